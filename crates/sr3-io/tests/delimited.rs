//! One table, saved in many ways.

use ndarray::array;
use sr3_io::{Matrix, Table};

fn read(bytes: &[u8]) -> Result<(Vec<String>, Vec<f64>), String> {
    let table = Table::parse("t", bytes).map_err(|error| error.to_string())?;
    let values = table
        .select(&(0..table.names().len()).collect::<Vec<_>>())
        .map_err(|error| error.to_string())?;
    Ok((table.names().to_vec(), values.into_iter().collect()))
}

fn expected(names: [&str; 2]) -> Result<(Vec<String>, Vec<f64>), String> {
    Ok((names.map(String::from).to_vec(), vec![1.5, -2.0, 300.0, 4.0]))
}

#[test]
fn every_layout_gives_the_same_table() {
    for text in [
        "a,b\n1.5,-2\n3e2,4\n",
        "\u{feff}a;b\r\n1.5;-2\r\n300;+4",
        "a|b\r1.5|-2\r300|4\r",
        "\ta\tb\n1\t 1.5\t -2\n2\t300\t  4\n",
        "  a    b\n  1.5  -2\n300     4\n",
        "\"a\" \"b\"\n\"1\" 1.5 -2\n\"2\" 300 4\n",
        "\"\",\"a\",\"b\"\n\"first, one\",1.5,-2\n\"second\",300,4\n",
        "a, \"b\"\n\n1.5, -2\n,\n300, 4\n\n",
        "a,b,\n1.5,-2,\n300,4,\n",
        "a,b\n1.5,-2,\n300,4,\n",
        "# made by hand\na,b\n1.5,-2\n300,4\n",
        ",a,b\ntotal,1.5,-2\n2,300,4\nTotal,301.5,2\n",
        "# a b\n1.5 -2\n300 4\n",
    ] {
        assert_eq!(read(text.as_bytes()), expected(["a", "b"]), "{text:?}");
    }
    assert_eq!(read(b"1.5,-2\n300,4\n"), expected(["x0", "x1"]));
    assert_eq!(read(b",0,1\n0,1.5,-2\n1,300,4\n"), expected(["0", "1"]));
    assert_eq!(read(b"dose (mg),\"b; c\"\n1.5,-2\n300,4\n"), expected(["dose (mg)", "b; c"]));
}

#[test]
fn encodings_are_recognised() {
    let text = "é,b\n1.5,-2\n300,4\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    let latin = text.chars().map(|c| c as u8).collect();
    for bytes in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        latin,
    ] {
        assert_eq!(read(&bytes), expected(["é", "b"]));
    }
}

#[test]
fn faults_are_named_with_their_place() {
    for (text, message) in [
        ("", "t: it holds no data"),
        ("a,b\n", "no rows"),
        ("a,b\r\n\r\n1,2\r\n3\r\n5,6\r\n", "line 4 has 1 field"),
        ("a,b\n1,2\n3,4,5\n", "line 3 has 3 fields"),
        ("a,b\n1,2,3\n4,5\n6,7\n", "line 2 has 3 fields"),
        ("a,b\n1,2,3\n1,5,6\n", "line 2 has 3 fields"),
        ("# note\na,b\n1,2\n3,NaN\n", "line 4 (data row 2), column 'b': 'NaN' is not finite"),
        ("a,b\n1,2\n,4\n", "line 3 (data row 2), column 'a': the cell is empty"),
        ("a,b\n1,2\n#N/A,4\n", "'#N/A' is a missing value"),
        ("a,b\n1,1e999\n", "'1e999' is not finite"),
        ("a;b\n1,5;2\n", "decimal point"),
        ("a,a\n1,2\n", "both named 'a'"),
        ("PK\u{3}\u{4}\0\0", "binary"),
    ] {
        let found = read(text.as_bytes()).unwrap_err();
        assert!(found.contains(message), "{text:?}: {found}");
    }
}

#[test]
fn unused_columns_may_hold_anything() {
    let table = Table::parse("t", b"id,Dose,note\nA,1,\nB,2,late\n").unwrap();
    assert_eq!(table.column(table.find_name_or_index("1").unwrap()).unwrap(), [1.0, 2.0]);
    assert!(table.find("dose").unwrap_err().to_string().ends_with("did you mean 'Dose'?"));
    assert!(table.column(3).is_err());
}

#[test]
fn a_matrix_never_loses_its_first_row_to_a_header() {
    assert_eq!(
        Matrix::parse("t", b"0,1\n0.5,2\n"),
        Ok(Matrix::Real(array![[0.0, 1.0], [0.5, 2.0]]))
    );
    assert_eq!(Matrix::parse("t", b"b\n1\n2\n"), Ok(Matrix::Real(array![[1.0], [2.0]])));
    for (text, words) in
        [("1,2x\n3,4\n", "line 1, field 2: '2x'"), (",2\n3,4\n", "line 1"), ("nan\n1\n", "line 1")]
    {
        assert!(
            Matrix::parse("t", text.as_bytes()).unwrap_err().to_string().contains(words),
            "{text:?}"
        );
    }
}
