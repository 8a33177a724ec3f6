//! One table, saved in many ways.

use ndarray::array;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sr3_io::{Decimal, Error, Kind, Matrix, Reading, Table};

const BOOK: &[u8] = include_bytes!("files/book.xlsx");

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
        "a, \"b\"\n\n1.5, -2\n\n300, 4\n\n",
        "a,b,\n1.5,-2,\n300,4,\n",
        "a,b\n1.5,-2,\n300,4,\n",
        "# made by hand\na,b\n1.5,-2\n300,4\n",
        ",a,b\ntotal,1.5,-2\n2,300,4\nTotal,301.5,2\n",
        "# a b\n1.5 -2\n300 4\n",
        "a;b\n1,5;−2\n300,0;4\n",
        "a,b\n\"1,5\",(2)\n300,4\n",
        "a b\n1,5 -2,0\n300,0 4,0\n",
        "sep=|\na|b\n150%|2-\n$300|4 €\n",
        "Results, second run\n\na,b\n1.5,-2\n300,4\n",
        "Results,\n,\na,b\n1.5,-2\n0.3D+3,4\n",
        "Exported by;the lab\n\na;b\n1.5;-2\n300;4\n",
        "a,b\n(mg),(s)\n1.5,-2\n300,4\n",
        "a,b\n-,-\n1.5,-2\n300,4\n",
        "doses,doses\na,b\n1.5,-2\n300,4\n",
        "```csv\na,b\n1.5,-2\n300,4\n```\n",
        "a::b\n1.5::-2\n300::4\n",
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
        text.replace('é', "e\u{301}").into_bytes(),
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
        ("a;b\n1,500;2\n", "give --decimal comma or --decimal point"),
        ("a\n1,5\n2,25\n", "give --decimal comma"),
        ("a,b\n1,\"2\n3,4\n", "the quote that opens on line 2 is never closed"),
        ("a\nabout 12\n1\n2\n3\n", "line 2 (data row 1), column 'a': 'about 12'"),
        ("a,a\n1,2\n", "both named 'a'"),
        ("PK\u{3}\u{4}\0\0", "not a sound .xlsx"),
        ("\0\u{1}\u{2}\0", "binary"),
    ] {
        let found = read(text.as_bytes()).unwrap_err();
        assert!(found.contains(message), "{text:?}: {found}");
    }
}

#[test]
fn unused_columns_may_hold_anything() {
    let table = Table::parse("t", b"id,Dose,note\nA,1,\nB,2,late\n").unwrap();
    assert_eq!(table.column(table.find_name_or_index("1").unwrap()).unwrap(), [1.0, 2.0]);
    assert_eq!(table.find("dose"), Ok(1));
    assert!(table.column(3).is_err());
}

#[test]
fn a_matrix_never_loses_its_first_row_to_a_header() {
    assert_eq!(
        Matrix::parse("t", b"0,1\n0.5,2\n"),
        Ok(Matrix::Real(array![[0.0, 1.0], [0.5, 2.0]]))
    );
    assert_eq!(Matrix::parse("t", b"b\n1\n2\n"), Ok(Matrix::Real(array![[1.0], [2.0]])));
    for (text, words) in [
        ("1,2x\n3,4\n", "line 1, field 2: '2x'"),
        (",2\n3,4\n", "line 1"),
        ("nan\n1\n", "line 1"),
        ("#DIV/0!,2\n3,4\n", "line 1"),
    ] {
        assert!(
            Matrix::parse("t", text.as_bytes()).unwrap_err().to_string().contains(words),
            "{text:?}"
        );
    }
}

#[test]
fn thousands_follow_the_decimal_mark_that_the_file_shows() {
    let column = |reading: Reading, text: &str| {
        reading.parse_table("t", text.as_bytes()).unwrap().column(0).unwrap()
    };
    assert_eq!(column(Reading::new(), "a;b\n1.234;0,5\n"), [1234.0]);
    assert_eq!(column(Reading::new(), "a;b\n1.234;5\n"), [1.234]);
    assert_eq!(column(Reading::new(), "a,b\n\"1,234\",0.5\n"), [1234.0]);
    assert_eq!(column(Reading::new(), "a;b\n1\u{a0}234,5;1\n1.234.567,8;1\n"), [1234.5, 1234567.8]);
    assert_eq!(column(Reading::new().decimal(Decimal::Comma), "a;b\n1,234;5\n"), [1.234]);
    assert_eq!(column(Reading::new().decimal(Decimal::Comma), "a\n1,5\n2,25\n"), [1.5, 2.25]);
}

#[test]
fn what_is_given_overrules_what_is_found() {
    let table =
        Reading::new().encoding("cp1251").unwrap().parse_table("t", b"\xe4\xe0,b\n1,2\n").unwrap();
    assert_eq!(table.names(), ["да", "b"]);
    let reading = Reading::new().skip_rows(1).header(true).na("-999");
    let table = reading.parse_table("t", b"9,9\n10,20\n1,-999\n3,4\n").unwrap();
    assert_eq!(table.names(), ["10", "20"]);
    assert!(table.first_gap(&[0, 1]).unwrap().starts_with("line 3 (data row 1), column '20'"));
}

#[test]
fn columns_are_told_apart() {
    use Kind::*;
    let text = "id,name,when,site,dose,blank,index\n1,Al,31.01.2024,n,1,,0.5\n2,Bo,01.02.2024,s,x,,0.7\n3,Cy,01.02.2024,n,3,NA,1\n";
    let table = Table::parse("t", text.as_bytes()).unwrap();
    let kinds: Vec<Kind> = (0..7).map(|j| table.kind(j)).collect();
    assert_eq!(kinds, [Identifiers, Identifiers, Dates, Levels, Numbers, Empty, Numbers]);
    assert_eq!(table.levels(3), ["n", "s"]);
    let years = Table::parse("t", b"land,2019,2020\nChad,5,3\nPeru,1,9\n").unwrap();
    assert_eq!(years.names(), ["land", "2019", "2020"]);
}

#[test]
fn a_sheet_is_read_like_text() {
    let table = Table::parse("t.xlsx", BOOK).unwrap();
    assert_eq!(table.select(&[0, 1]).unwrap(), array![[1.5, -2.0], [300.0, 4.0]]);
    assert_eq!(
        (table.kind(2), table.levels(3)),
        (Kind::Dates, vec!["north".into(), "say \"x\"".into()])
    );
    let message = |name| Matrix::parse(name, BOOK).unwrap_err().to_string();
    assert!(message("t.xlsx:faulty").contains("line 4 (data row 3), column 'b': '#DIV/0!'"));
    assert!(message("t.xlsx:Other").contains("it has 'Cover', 'Trial', 'Faulty'"));
}

#[test]
fn batches_hold_every_row_once_and_know_their_lines() {
    let rows = 150_000;
    let line = |i: usize| format!("{i},\"one\r\n\"\"{}\"\", two\",5\" nail\r\n", i / 50_000);
    let text =
        format!("a,b,c\r\n{}NA,x,y\r\nTotal,,\r\n\r\n", (0..rows).map(line).collect::<String>());
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.as_bytes(), &utf16] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        let batches = Reading::new().batches(file.path()).unwrap();
        let mut seen = Vec::new();
        let first_column =
            |batch: &Table| Ok::<_, Error>((batch.first_row(), batch.select_with_gaps(&[0])?));
        let survey = batches.fold(first_column, |(first, values)| {
            assert!(first == seen.len() && values.len() < rows);
            seen.extend(values);
            Ok(())
        });
        let survey = survey.unwrap();
        assert!(
            seen.len() == rows + 1 && seen[..rows].iter().zip(0..).all(|(&x, i)| x == f64::from(i))
        );
        assert!(survey.first_gap(&[0]).unwrap().starts_with("line 300002 (data row 150001)"));
        assert_eq!(
            (survey.levels(1).len(), survey.levels(1)),
            (4, batches.whole().unwrap().levels(1))
        );
    }
}

proptest! {
    #![proptest_config(Config { cases: 4000, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() })]

    #[test]
    fn damage_gives_an_error_or_a_table(
        file in prop::sample::select(vec![
            "Title\n\n,a,\"b c\",id\nr,1.5,x,1\ns,NA,\"y\"\"\",2\nTotal,1,,\n".as_bytes(),
            "sep=;\r\na;b\r\n(g);(s)\r\n1.234,5;−2%\r\n1+2j;(3)\r\n".as_bytes(),
            b"# a b\n1::2::3\n4::5::6\n",
            b"\xff\xfea\0\t\0b\0\n\x001\0\t\x002\0",
            BOOK,
        ]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(b" \n\r\t,;\"#.1".to_vec())]), 1..6),
        cut in any::<prop::sample::Index>(),
    ) {
        let mut bytes = file.to_vec();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        for bytes in [&bytes[..], &bytes[..cut.index(bytes.len())]] {
            let _ = Matrix::parse("t", bytes);
            match Table::parse("t", bytes) {
                Ok(table) => for j in 0..table.names().len() {
                    prop_assert!(table.kind(j) != Kind::Levels || !table.levels(j).is_empty());
                    prop_assert!(table.labels(j).is_ok_and(|labels| labels.codes.len() == table.rows()) || table.column(j).is_err());
                },
                Err(error) => prop_assert!(error.to_string().starts_with("t: ")),
            }
        }
    }
}
