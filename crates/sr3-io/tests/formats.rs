//! Workbooks, Parquet, archives and compressed files, as `files/make.py` has other programs write them.

use std::io::Write;
use std::path::{Path, PathBuf};

use ndarray::array;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sr3_io::{Decimal, Image, Kind, Matrix, Reading, Table, Vector};

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name)
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

fn table(name: &str) -> Table {
    Table::read(&path(name)).unwrap()
}

/// A column as text, with a gap as nothing.
fn cells(table: &Table, name: &str) -> Vec<String> {
    let labels = table.labels(table.find(name).unwrap()).unwrap();
    (0..table.rows()).map(|row| labels.get(row).unwrap_or_default().into()).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, sr3_io::Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

fn trials() -> impl Iterator<Item = &'static str> {
    let all = [
        "trial.csv",
        "trial.xlsx",
        "trial.xls",
        "trial.xlsb",
        "trial.ods",
        "trial.parquet",
        "trial_polars.parquet",
    ];
    all.into_iter().filter(|name| cfg!(feature = "parquet") || !name.ends_with("parquet"))
}

#[test]
fn every_format_gives_the_same_table_packed_or_not() {
    let content = |table: &Table| {
        let columns = table.names().iter().enumerate();
        let column = |(j, name): (usize, &String)| {
            (name.clone(), table.kind(j), cells(table, name).join("|").to_lowercase())
        };
        columns.map(column).collect::<Vec<_>>()
    };
    let expected = content(&table("trial.csv"));
    let kinds: Vec<Kind> = expected.iter().map(|column| column.1).collect();
    assert_eq!(
        kinds,
        [Kind::Numbers, Kind::Numbers, Kind::Levels, Kind::Levels, Kind::Dates, Kind::Numbers]
    );
    for name in trials() {
        for packed in [bytes(name), gzip(&bytes(name)), zstd(&bytes(name))] {
            assert_eq!(content(&Table::parse(name, &packed).unwrap()), expected, "{name}");
        }
    }
}

#[test]
fn a_long_compressed_text_can_be_read_again_and_must_be_whole() {
    let text: String = (0..400_000).map(|i| format!("{i},0.5\n")).collect();
    let (first, rest) = text.as_bytes().split_at(1000);
    for pack in [gzip, zstd] {
        // Files that were joined by `cat` are one.
        let packed = [pack(first), pack(rest)].concat();
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&packed).unwrap();
        let batches = Reading::new().batches(file.path()).unwrap();
        assert!(batches.preview().unwrap().is_some());
        assert!(
            batches.whole().unwrap().column(0).unwrap().into_iter().eq((0..400_000).map(f64::from))
        );
        assert_refused(Table::parse("t", &packed[..packed.len() - 5]), "data is cut short");
    }
}

#[test]
fn limits_hold_as_a_file_unpacks() {
    let bomb =
        |start: &[u8], filler: u8| [zstd(start), zstd(&vec![filler; 1 << 24]).repeat(200)].concat();
    assert_refused(Table::parse("t", &bomb(b"a,b\n1,", b'1')), "over 64 MB long");
    assert_refused(Matrix::parse("t", &bomb(b"%%MatrixMarket", b' ')), "unpacks to more than 2 GB");
    let npy = sr3_io::as_npy(array![1.0].view()).unwrap();
    assert_refused(Matrix::parse("t", &bomb(&npy, 0)), "claims 8 bytes (1), but it holds more");
    let header = b"{'descr': '<f8', 'fortran_order': False, 'shape': (10000000, 10000000), }\n";
    let huge = [&b"\x93NUMPY\x01\x00"[..], &[header.len() as u8, 0], header].concat();
    assert_refused(Matrix::parse("t", &gzip(&huge)), "would need about 800 TB of memory");
}

#[test]
#[cfg(feature = "parquet")]
fn parquet_keeps_its_types() {
    let typed = Reading::new().na("-999.9").table(&path("types.parquet")).unwrap();
    for (name, expected) in [
        ("huge", ["9223372036854776000", "1", ""]),
        ("half", ["0.5", "-2", "3"]),
        ("money", ["-1.25", "1000.1", ""]),
        ("point.x", ["1.5", "", "3"]),
        ("marked", ["", "1", "2"]),
        ("when", ["1969-12-31 23:59:59.250", "2000-02-29", ""]),
        ("at", ["00:00:00", "13:05:01.000500", ""]),
        ("country", ["NA", "NA", ""]),
        ("code", ["01", "01", "2"]),
    ] {
        assert_eq!(cells(&typed, name), expected);
    }
    assert_eq!(typed.kind(typed.find("code").unwrap()), Kind::Levels);
    assert!(typed.notes().any(|note| note.ends_with("each cell is a list: 'tags'")));
    assert_eq!(table("category.parquet").kind(0), Kind::Levels);
    assert_refused(Table::read(&path("brotli.parquet")), "compressed with Brotli");
    assert_refused(Table::parse("t", &bytes("trial.parquet")[..2000]), "Parquet, but cut short");
}

#[test]
fn a_merged_cell_has_its_value_throughout() {
    let merged = table("sheets.xlsx:merged");
    assert_eq!(cells(&merged, "group"), ["x", "x", "z"]);
    assert_eq!(merged.select(&[1, 2]).unwrap(), array![[10.0, 1.0], [10.0, 2.0], [7.0, 7.0]]);
    let expected = array![[1.0, 1.0, 10.0], [2.0, 2.0, 10.0]];
    assert_eq!(Reading::new().matrix(&path("merged.ods")), Ok(Matrix::Real(expected)));
}

#[test]
fn times_are_as_in_the_sheet() {
    let times = table("sheets.xlsx:times");
    let found = ["when", "at", "for"].map(|name| cells(&times, name).remove(0));
    assert_eq!(found, ["2024-01-02 03:04:05.678", "09:30:00", "30:00:00"]);
}

#[test]
fn the_decimal_mark_applies_to_the_text_in_a_sheet_and_not_to_its_numbers() {
    let read = |reading: Reading| reading.table(&path("sheets.xlsx:text"))?.select(&[0, 1]);
    assert_eq!(
        read(Reading::new().decimal(Decimal::Comma)),
        Ok(array![[1.234, 1.234], [2.5, 2.0]])
    );
    assert_eq!(
        read(Reading::new().decimal(Decimal::Point)),
        Ok(array![[1.234, 1234.0], [2.5, 2000.0]])
    );
    assert_refused(read(Reading::new()), "give --decimal");
}

#[test]
fn what_is_odd_in_a_workbook_is_named() {
    assert_eq!(cells(&table("sheets.xlsx:gap"), "a"), ["1", "", "3"]);
    assert_refused(table("sheets.xlsx:formula").column(1), "formula whose value was never saved");
    assert_refused(Table::read(&path("sheets.xlsx")), "of the sheets 'Cover', 'merged'");
    let stray = table("sheets.xlsx:stray");
    assert_eq!(stray.names(), ["a", "b"]);
    assert!(stray.notes().any(|note| note.contains("the cell XFD1 is far from the table")));
}

#[test]
fn arrays_are_picked_from_archives() {
    let reading = Reading::new();
    let a = array![[1.0, 0.0, -2.0], [0.0, 0.5, 0.0]];
    assert_eq!(reading.matrix(&path("two.npz:A")), Ok(Matrix::Real(a.clone())));
    assert_eq!(reading.vector(&path("two.npz:b")), Ok(Vector::Real(vec![3.0, 4.0])));
    assert_eq!(Image::read(&path("two.npz:A")).unwrap().colours().sum(), -0.5);
    assert_refused(reading.matrix(&path("two.npz")), "it holds 'A', 'b'; choose one");
    let dense = |name| match reading.matrix(&path(name)) {
        Ok(Matrix::SparseReal(sparse)) => sparse.to_dense(),
        other => panic!("{other:?}"),
    };
    assert_eq!(dense("csr.npz"), a);
    assert_eq!(dense("kinds.mat:flags"), array![[1.0, 0.0], [0.0, 0.0]]);
    assert_refused(reading.matrix(&path("kinds.mat:run.A")), "a struct; in MATLAB, save");
}

#[test]
fn other_formats_are_refused_by_name() {
    let segy = [vec![0x40; 3200], vec![0; 24], vec![0, 5], vec![0; 374]].concat();
    for (content, name) in [
        (&bytes("old.mat")[..], "MATLAB file of version 4"),
        (&bytes("small.dta"), "Stata"),
        (&bytes("frames.png"), "PNG image"),
        (&segy, "SEG-Y"),
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
        (b"CDF\x01\0\0\0\0", "NetCDF"),
        (b"ARROW1\0\0\xff\xff", "Feather"),
        (&gzip(b"X\n\0\0\0\x03"), "an R object"),
        (b"[\n  {\"a\": 1},\n  {\"a\": 2}\n]", "JSON, which"),
        (b"{\"a\": 1}\n{\"a\": 2}\n", "JSON with a record on each line"),
        (b"[1.5, 2, 3]", "JSON"),
    ] {
        assert_refused(Table::parse("t", content), name);
    }
    for text in ["[mg],[s]\n1,2\n", "[1],[2]\n1,2\n", "PAR1,CDF\n1,2\n", "ORC x\n1 2\n"] {
        assert_eq!(Table::parse("t", text.as_bytes()).unwrap().column(1), Ok(vec![2.0]));
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(0), cases: 500, failure_persistence: None, ..Config::default() })]

    #[test]
    fn damage_is_an_error_and_never_a_panic(which: prop::sample::Index, edits: [(prop::sample::Index, u8); 3]) {
        let names: Vec<_> = trials().chain(["types.parquet", "two.npz", "csr.npz", "kinds.mat"]).collect();
        let mut content = bytes(names[which.index(names.len())]);
        edits.iter().for_each(|(at, byte)| *at.get_mut(&mut content) = *byte);
        if let Err(error) = Table::parse("t", &content) {
            prop_assert!(error.to_string().starts_with("t: "));
        }
    }
}
