//! Matrix Market, LIBSVM and MATLAB files. The last were written by SciPy's `savemat`.

use ndarray::{Array2, array};
use num_complex::Complex64;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sr3_io::{Matrix, Table, Vector};

const PLAIN: &[u8] = include_bytes!("files/plain.mat");
const COMPRESSED: &[u8] = include_bytes!("files/compressed.mat");
const COORDINATE: &str = "%%MatrixMarket matrix coordinate real general\n% a remark\n2 3 3\n1 1 1\n2 2 3\n\n1 3 -2.5D0\n";
const LIBSVM: &str = "+1 1:1 3:-2.5 # a remark\n-1 qid:4 2:3\n";

/// The entries, and whether they were stored sparsely.
fn entries(name: &str, bytes: impl AsRef<[u8]>) -> (Array2<Complex64>, bool) {
    match Matrix::parse(name, bytes.as_ref()).unwrap() {
        Matrix::Real(a) => (a.mapv(Complex64::from), false),
        Matrix::Complex(a) => (a, false),
        Matrix::SparseReal(a) => (a.to_dense().mapv(Complex64::from), true),
        Matrix::SparseComplex(a) => (a.to_dense(), true),
    }
}

fn real(a: Array2<f64>) -> Array2<Complex64> {
    a.mapv(Complex64::from)
}

#[test]
fn every_format_gives_the_same_matrix() {
    let a = real(array![[1.0, 0.0, -2.5], [0.0, 3.0, 0.0]]);
    let z = &a * Complex64::new(1.0, 2.0);
    assert_eq!(entries("t", COORDINATE), (a.clone(), true));
    assert_eq!(
        entries(
            "t",
            "%%MatrixMarket matrix array real general\r\n2 3\r\n1\r\n0\r\n0\r\n3\r\n-2.5\r\n0\r\n"
        ),
        (a.clone(), false)
    );
    assert_eq!(entries("t", LIBSVM), (a.clone(), true));
    assert_eq!(entries("t", "1 0:1 2:-2.5\n2 1:3"), (a.clone(), true));
    assert_eq!(entries("t", "1+2j,0,(-2.5-5j)\n0,3+6i,0\n"), (z.clone(), false));
    for file in [PLAIN, COMPRESSED] {
        for (name, expected, is_sparse) in
            [("A", &a, false), ("S", &a, true), ("Z", &z, false), ("SZ", &z, true)]
        {
            assert_eq!(entries(&format!("t.mat:{name}"), file), (expected.clone(), is_sparse));
        }
        assert_eq!(entries("t.mat:flags", file).0, real(array![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]));
        assert_eq!(Vector::parse("t.mat:counts", file), Ok(Vector::Real(vec![1.0, 300.0])));
    }
}

#[test]
fn symmetries_fill_the_other_triangle() {
    let market = |rest: &str| entries("t", format!("%%MatrixMarket matrix {rest}")).0;
    assert_eq!(
        market("coordinate pattern symmetric\n2 2 2\n1 1\n2 1"),
        real(array![[1.0, 1.0], [1.0, 0.0]])
    );
    assert_eq!(
        market("array integer symmetric\n2 2\n1\n2\n3"),
        real(array![[1.0, 2.0], [2.0, 3.0]])
    );
    assert_eq!(market("array real skew-symmetric\n2 2\n5"), real(array![[0.0, -5.0], [5.0, 0.0]]));
    assert_eq!(market("coordinate complex hermitian\n2 2 1\n2 1 0 1")[(0, 1)], -Complex64::I);
}

#[test]
fn a_libsvm_file_is_a_table_with_a_label() {
    let table = Table::parse("t", LIBSVM.as_bytes()).unwrap();
    assert_eq!((table.names().join(" "), table.label()), ("y x1 x2 x3".into(), Some(0)));
    assert_eq!(
        table.select_sparse(&[3, 1]).unwrap().unwrap().to_dense(),
        array![[-2.5, 1.0], [0.0, 0.0]]
    );
    assert_eq!((table.find_feature("x9"), table.find_feature("x2")), (Ok(None), Ok(Some(2))));
    assert_eq!(Vector::parse("t", LIBSVM.as_bytes()), Ok(Vector::Real(vec![1.0, -1.0])));
}

#[test]
fn bad_files_are_refused_by_cause() {
    let market = |from: &str, to: &str| ("t", COORDINATE.replace(from, to).into_bytes());
    let mut huge = PLAIN.to_vec();
    huge[160..168].copy_from_slice(&[0xff, 0xff, 0xff, 0x7f].repeat(2));
    let mut hdf5 = PLAIN.to_vec();
    hdf5[125] = 2;
    for ((name, bytes), words) in [
        (
            market("2 3 3", "2 3 9000000000000"),
            "claims 9000000000000 entries, but the file holds 3",
        ),
        (market("2 3 3", "2 90000000000 3"), "a side may be at most"),
        (market("2 2 3", "3 2 3"), "line 5: (3, 2) is outside"),
        (market("2 2 3", "2 2 nan"), "line 5: 'nan' is not a finite number"),
        (market("2 2 3", "2 2"), "line 5 should have 3 numbers"),
        (market("general", "symmetric"), "must be square"),
        (market("real", "quaternion"), "first line"),
        (
            ("t", b"%%MatrixMarket matrix array real general\n4000000000 4000000000\n1".to_vec()),
            "the file holds 1",
        ),
        (("t", b"1 1:2\n1 2:1 2:3\n".to_vec()), "line 2 has the index 2 twice"),
        (("t", b"1 1:2\n1 2=1\n".to_vec()), "line 2: '2=1'"),
        (("t", b"1 4000000000:2\n".to_vec()), "a side may be at most"),
        (("t.mat", PLAIN.to_vec()), "choose one, as FILE.mat:NAME"),
        (("t.mat:B", PLAIN.to_vec()), "it has no 'B', only 'A', 'S'"),
        (("t.mat:note", COMPRESSED.to_vec()), "not a numeric matrix"),
        (("t.mat:cube", COMPRESSED.to_vec()), "has shape [2, 2, 2]"),
        (("t.mat:A", PLAIN[..200].to_vec()), "claims more bytes"),
        (("t.mat:A", huge), "but holds 6"),
        (("t.mat:A", hdf5), "-v7"),
    ] {
        let message = Matrix::parse(name, &bytes).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 6000, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn damage_gives_an_error_or_a_matrix(
        (name, file) in prop::sample::select(vec![
            ("t", COORDINATE.as_bytes()), ("t", LIBSVM.as_bytes()), ("t.mat:Z", PLAIN), ("t.mat:SZ", PLAIN), ("t.mat:S", COMPRESSED),
        ]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(b" \n:019\0".to_vec())]), 1..4),
        cut in any::<prop::sample::Index>(),
    ) {
        let mut bytes = file.to_vec();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        for bytes in [&bytes[..], &bytes[..cut.index(bytes.len())]] {
            match Matrix::parse(name, bytes) {
                Ok(matrix) => prop_assert!(matrix.shape().0 > 0),
                Err(error) => prop_assert!(error.to_string().starts_with(name)),
            }
        }
    }
}
