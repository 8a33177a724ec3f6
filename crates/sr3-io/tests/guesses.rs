//! Tables in which a row, a header or a number could be taken in two ways.

use std::io::Write;

use ndarray::{Array2, array};
use sr3_io::{Matrix, Reading, Table, as_npy};

fn table(text: &str) -> Table {
    Table::parse("t", text.as_bytes()).unwrap()
}

/// Every cell, with a gap as −1.
fn cells(table: &Table) -> Array2<f64> {
    let values = table.select_with_gaps(&Vec::from_iter(0..table.names().len())).unwrap();
    values.mapv(|value| if value.is_nan() { -1.0 } else { value })
}

fn has_note(table: &Table, words: &str) -> bool {
    table.notes().any(|note| note.contains(words))
}

fn saved(content: &[u8]) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(content).unwrap();
    file
}

#[test]
fn a_numeric_marker_matches_by_value_in_every_format() {
    let reading = Reading::new().na("-999");
    for content in [
        &b"1,-999.0\n-9.99e2,4\n"[..],
        b"1;-999,00\n-999;4,0\n",
        b"%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 1\n1 2 -999\n2 1 -999\n2 2 4\n",
        &as_npy(array![[1.0, -999.0], [-999.0, 4.0]].view()).unwrap(),
    ] {
        let file = saved(content);
        let table = reading.table(file.path()).unwrap();
        assert_eq!(
            (cells(&table), table.check_numbers(&[0, 1])),
            (array![[1.0, -1.0], [-1.0, 4.0]], Ok(()))
        );
        let gappy = match reading.gappy(file.path(), &[]).unwrap().matrix {
            Matrix::Real(a) => a,
            Matrix::SparseReal(a) => a.to_dense(),
            _ => panic!("it is real"),
        };
        assert_eq!(gappy.mapv(f64::is_nan), array![[false, true], [true, false]]);
        assert!(
            reading.matrix(file.path()).unwrap_err().to_string().contains("is a missing value")
        );
    }
}

#[test]
fn a_row_of_empty_cells_is_a_row() {
    let expected = array![[1.0, 2.0], [-1.0, -1.0], [3.0, 4.0], [-1.0, -1.0]];
    assert_eq!(cells(&table("a,b\n1,2\n,\n\n3,4\n,\n\n")), expected);
    for text in ["v\n1\n2\n\"\"\n4\n", "v\r\n1\r\n2\r\n\r\n4\r\n\r\n"] {
        assert_eq!(cells(&table(text)), array![[1.0], [2.0], [-1.0], [4.0]]);
    }
    assert_eq!(cells(&table("v\n\n1\n\n2\n\n3\n")), array![[1.0], [2.0], [3.0]]);
    // A matrix cannot have gaps, so empty rows round it are only margins.
    assert_eq!(
        Matrix::parse("t", b",\n1,2\n3,4\n,\n"),
        Ok(Matrix::Real(array![[1.0, 2.0], [3.0, 4.0]]))
    );
    assert!(Matrix::parse("t", b"1,2\n,\n3,4\n").unwrap_err().to_string().contains("line 2"));
}

#[test]
fn gaps_keep_their_places_across_blocks() {
    let value = |i: u32| if i % 3 == 2 { -1.0 } else { f64::from(i) };
    let line = |i| if value(i) < 0.0 { "\n".into() } else { format!("{i}\n") };
    let long = table(&format!("v\n{}", (0..1_000_000).map(line).collect::<String>()));
    assert!(cells(&long).into_iter().eq((0..1_000_000).map(value)));
}

#[test]
fn a_list_of_answers_does_not_make_thousands_of_another_column() {
    let answers = table("dose,answers\n6.096,\"1,2\"\n3.158,3\n1.328,\"2,3\"\n");
    assert_eq!(answers.column(0), Ok(vec![6.096, 3.158, 1.328]));
    assert!(has_note(&answers, "if it is a list, give --categorical"));
    let prices = table("stock,price\n6.096,\"12,50\"\n3.158,\"0,99\"\n");
    assert_eq!(prices.column(0), Ok(vec![6096.0, 3158.0]));
    assert!(has_note(&prices, "'6.096' in column 'stock' is read as thousands"));
}

#[test]
fn numbers_are_a_header_only_where_they_could_not_be_data() {
    let rows = "0.31,0.22,0.35\n0.65,0.47,0.68\n0.84,0.62,0.88\n";
    for header in ["400.5,402.3,404.2", "0,1,2"] {
        let spectra = table(&format!("{header}\n{rows}"));
        assert_eq!((spectra.names().join(","), spectra.rows()), (header.into(), 3));
        assert!(has_note(&spectra, "are taken to be a header"));
    }
    assert_eq!(table(&format!("0.1,0.2,0.3\n{rows}")).rows(), 4);
    for text in ["0,1,2\n1.5,0,1\n2,1,0\n", "0\n4.85\n5.16\n"] {
        let matrix = Reading::new().noted_matrix(saved(text.as_bytes()).path()).unwrap();
        assert_eq!(matrix.value.shape().0, 3);
        assert!(matrix.notes[0].contains("it has no header, so line 1 is data"));
    }
}

#[test]
fn a_hash_starts_a_comment_unless_it_starts_a_cell() {
    let footer = table("# a b c d\n1 2 3 4\n# 9 9 9\n5 6 7 8\n# end\n");
    assert_eq!(footer.column(3), Ok(vec![4.0, 8.0]));
    assert!(has_note(&footer, "left out as comments"));
    assert_eq!(table("rank,v\n#1,5\n#2,6\n").column(1), Ok(vec![5.0, 6.0]));
    assert_eq!(table("a,v\n1,5\n#NV,6\n2,7\n").column(1), Ok(vec![5.0, 6.0, 7.0]));
}

#[test]
fn a_time_of_day_is_no_libsvm_pair() {
    assert_eq!(table("1 12:30 6.1 8\n2 12:31 3.2 9\n").column(3), Ok(vec![8.0, 9.0]));
    assert_eq!(table("1 12:59\n2 13:00\n").label(), None);
    assert_eq!(table("1 12:59\n2 13:1\n").label(), Some(0));
}

#[test]
fn a_sparse_table_has_only_the_columns_that_occur() {
    let hashed = table("1 7:2 4000000000:3\n0 7:1\n");
    assert_eq!(hashed.names(), ["y", "x7", "x4000000000"]);
    assert_eq!(cells(&hashed), array![[1.0, 2.0, 3.0], [0.0, 1.0, 0.0]]);
    assert_eq!(hashed.find_feature("x8"), Ok(None));
    let wide = table(
        "%%MatrixMarket matrix coordinate unsigned-integer general\n2 1000000 2\n1 6 1\n2 999 5\n",
    );
    assert_eq!(wide.column(wide.find_name_or_index("998").unwrap()), Ok(vec![0.0, 5.0]));
}

#[test]
fn nan_in_a_matrix_market_file_is_a_gap_where_gaps_are_wanted() {
    let file = saved(b"%%MatrixMarket matrix array real general\n2 1\nNaN\n4\n");
    let gappy = Reading::new().gappy(file.path(), &[]).unwrap().matrix;
    assert!(matches!(gappy, Matrix::Real(a) if a[(0, 0)].is_nan() && a[(1, 0)] == 4.0));
}
