//! `.npy` files, built byte by byte from the format's description.

use ndarray::array;
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sr3_io::{Matrix, Table, as_npy};

fn npy(
    descriptor: &str,
    fortran: &str,
    shape: &str,
    data: impl IntoIterator<Item = u8>,
) -> Vec<u8> {
    let header =
        format!("{{'descr': '{descriptor}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
    let start = b"\x93NUMPY\x01\x00".iter().copied().chain((header.len() as u16).to_le_bytes());
    start.chain(header.bytes()).chain(data).collect()
}

#[test]
fn types_byte_orders_and_layouts_are_read() {
    for bytes in [
        npy("<f8", "False", "2, 2", [1.0f64, -2.0, 3.0, 4.0].map(f64::to_le_bytes).concat()),
        npy(">f4", "True", "2, 2", [1.0f32, 3.0, -2.0, 4.0].map(f32::to_be_bytes).concat()),
        npy("<i2", "False", "2, 2", [1i16, -2, 3, 4].map(i16::to_le_bytes).concat()),
    ] {
        assert_eq!(Matrix::parse("t", &bytes), Ok(Matrix::Real(array![[1.0, -2.0], [3.0, 4.0]])));
        assert_eq!(Table::parse("t", &bytes).unwrap().names(), ["x0", "x1"]);
    }
}

#[test]
fn what_is_written_reads_back() {
    let value = Complex64::new(0.1, -3.0);
    assert_eq!(
        Matrix::parse("t", &as_npy(ndarray::aview1(&[value])).unwrap()),
        Ok(Matrix::Complex(array![[value]]))
    );
}

#[test]
fn bad_files_are_refused_by_cause() {
    for (bytes, words) in [
        (npy("<f8", "False", "4000000000000, 4000000000000", [0; 8]), "but it holds 8"),
        (npy("<f8", "False", "1,", [0; 9]), "claims 8 bytes"),
        (npy("<f8", "False", "1, 1, 1", [0; 8]), "at most 2 dimensions"),
        (npy("<f8", "False", "0, 3", []), "empty"),
        (npy("|O", "False", "1,", [0; 8]), "its type is |O"),
        (npy("<f8", "False", &"(".repeat(3000), []), "no plain array"),
        (
            npy("<f8", "False", "2,", [1.0, f64::NAN].map(f64::to_le_bytes).concat()),
            "row 1, column 0",
        ),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "ends inside"),
    ] {
        let message = Matrix::parse("t", &bytes).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn damage_gives_an_error_or_finite_numbers(
        mut bytes in prop::sample::select(vec![
            npy("<f8", "False", "2, 2", [7; 32]),
            b"# c\n\"\",a,\"b\"\r\n1,2.5,3\n2,-4,5e1\n".to_vec(),
            b"a b\n\"1\" 2 3\n\"2\" 4 5\n".to_vec(),
        ]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(b",;\t \n\r\"#9".to_vec())]), 1..5),
        cut in any::<prop::sample::Index>(),
    ) {
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        for bytes in [&bytes[..], &bytes[..cut.index(bytes.len())]] {
            match Matrix::parse("t", bytes) {
                Ok(Matrix::Real(a)) => prop_assert!(a.iter().all(|value| value.is_finite())),
                Ok(other) => prop_assert!(other.shape().0 > 0),
                Err(error) => prop_assert!(error.to_string().starts_with("t: ")),
            }
        }
    }
}
