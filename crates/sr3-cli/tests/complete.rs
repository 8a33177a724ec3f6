//! `sr3 complete`.

mod common;

use common::*;

/// Entry (i, j) of a matrix of rank 1, and whether it is hidden.
fn entry(i: usize, j: usize) -> (f64, bool) {
    (((i + 1) * (j + 2)) as f64, (i + 2 * j).is_multiple_of(5))
}

fn rows(range: std::ops::Range<usize>, gap: &str) -> Vec<String> {
    let cell = |i, j| if entry(i, j).1 { gap.into() } else { entry(i, j).0.to_string() };
    range.map(|i| (0..6).map(|j| cell(i, j)).collect::<Vec<_>>().join(",")).collect()
}

fn table(range: std::ops::Range<usize>) -> String {
    let lines = rows(range.clone(), "NA")
        .into_iter()
        .zip(range)
        .map(|(row, i)| format!("r{i},00{i},{row},\"a, b\"\n"));
    format!(",id,a,b,c,d,e,f,note\n{}", lines.collect::<String>())
}

#[track_caller]
fn check_table(text: &str, first: usize) {
    assert!(text.starts_with(",id,a,b,c,d,e,f,note\n"), "{text}");
    for (line, i) in text.lines().skip(1).zip(first..) {
        let numbers =
            line.strip_prefix(&format!("r{i},00{i},")).unwrap().strip_suffix(",\"a, b\"").unwrap();
        assert!(
            numbers
                .split(',')
                .enumerate()
                .all(|(j, x)| (x.parse::<f64>().unwrap() - entry(i, j).0).abs() < 1e-2),
            "{line}"
        );
    }
}

#[test]
fn a_table_keeps_its_header_and_labels_and_its_model_fills_new_rows() {
    let folder = Folder::with(&[("t.csv", &table(0..20)), ("new.csv", &table(20..24))]);
    let json = folder.json("complete t.csv -o full.csv --model m.json --plot p.svg");
    assert!(json["rank"] == 1 && json["converged"] == true && json["kappa"] == 1.0);
    assert!(json["held_out_error"].as_f64().unwrap() < 1e-2 && json["lambda"].is_f64());
    check_table(&folder.read("full.csv"), 0);
    check_table(&folder.run("predict m.json new.csv").stdout, 20);
    assert_eq!(folder.read("p.svg").matches("<image").count(), 2);
}

#[test]
fn empty_rows_and_columns_keep_their_place_and_get_a_warning() {
    let text = format!(",,,,,,\n{},\n,,,,,,\n", rows(0..12, "").join(",\n"));
    let folder = Folder::with(&[("t.csv", &text)]);
    let run = folder.run("complete t.csv -o - --keep-observed");
    assert!(run.stderr.contains("warning: 2 rows with no observation (0, 13)"), "{}", run.stderr);
    assert!(run.stderr.contains("warning: 1 column with no observation"));
    let cells: Vec<f64> =
        run.stdout.trim().split([',', '\n']).map(|x| x.parse().unwrap()).collect();
    assert_eq!((cells.len(), cells[8]), (14 * 7, 3.0));
    assert!(folder.run("complete t.csv -o - --leave-unknown").stdout.starts_with(",,,,,,\n"));
}

#[test]
fn complex_cells_stay_complex() {
    let folder = Folder::with(&[("t.csv", "1+1j,2+2j,3+3j\n2+2j,nan,6+6j\n3+3j,6+6j,9+9j\n")]);
    folder.json("complete t.csv --rank 1 --lambda 0 -o x.json");
    let saved: serde_json::Value = serde_json::from_str(&folder.read("x.json")).unwrap();
    assert_close(&saved["matrix"][1][1], &[4.0, 4.0], 1e-5);
}

#[test]
fn triplets_have_any_labels_and_predict_any_pair() {
    let cells = (0..20).flat_map(|i| (0..6).map(move |j| (i, j))).filter(|&(i, j)| !entry(i, j).1);
    let label = |j: usize| ["7", "007", "NA", "a b", "1e3", "1000"][j];
    let lines: String =
        cells.map(|(i, j)| format!("u{i}::{}::{}::99\n", label(j), entry(i, j).0)).collect();
    let pairs = "u0,7\nu3,007\nu1,NA\nstranger,007\n";
    let folder = Folder::with(&[
        ("r.dat", &lines),
        ("bare.csv", pairs),
        ("named.csv", &format!("user,item\n{pairs}")),
    ]);
    for file in ["bare.csv", "named.csv"] {
        let json = folder.json(&format!("complete r.dat --triplets --at {file} -o out.csv"));
        assert_close(&json["predictions"], &[2.0, 12.0, 8.0, 31.5], 1e-2);
    }
    assert!(folder.read("out.csv").starts_with("user,item,prediction\nu0,7,"));
}

#[test]
fn bad_input_is_named() {
    let folder = Folder::with(&[
        ("none.csv", "nan,nan\nnan,nan\n"),
        ("inf.csv", "1,2\n3,inf\n"),
        ("wide.csv", "1,2,3\n4,,6\n"),
        ("twice.csv", "ann,tea,1\nbob,tea,2\nann,tea,3\n"),
        ("word.csv", "a,b\n1,2\n3,4\n5,six\n"),
    ]);
    folder.refuses("complete none.csv", 1, "nothing is observed");
    folder.refuses("complete inf.csv", 1, "line 2 (data row 2), column 'x1': 'inf' is not finite");
    folder.refuses(
        "complete wide.csv --midpoint-offset",
        1,
        "square matrix, but this one is 2 × 3",
    );
    folder.refuses("complete wide.csv --hermitian", 1, "must be square");
    folder.refuses(
        "complete twice.csv --triplets",
        1,
        "'ann', 'tea' disagree: 1.0 in data row 1 and 3.0 in data row 3",
    );
    folder.refuses("complete word.csv", 1, "'six' is not a number");
    folder.refuses("complete wide.csv --rank 0", 2, "the rank must be at least 1");
    folder.refuses("complete wide.csv --penalty l2", 2, "never lowers the rank");
    assert_eq!(folder.run("complete wide.csv --lambda 0.01 --max-iter 1 -o x.npy").status, 3);
    assert!(folder.bytes("x.npy").starts_with(b"\x93NUMPY"));
}

#[test]
fn a_range_holds_fills_and_refuses_what_lies_outside() {
    let folder = Folder::with(&[("t.csv", &table(0..20)), ("new.csv", &table(20..24))]);
    // The least entry, 2, is hidden.
    let filled = folder.run("complete t.csv --range 3:140 -o - --model m.json").stdout;
    assert!(filled.contains("\nr0,000,3"), "{filled}");
    folder.refuses("complete t.csv --range :100", 1, "row 14, column 'f' is 105, outside");
    folder.refuses("predict m.json new.csv", 1, "column 'f' is 154, outside");
    folder.refuses("complete t.csv --range -1", 2, "expected a range");
    folder.refuses("complete t.csv --range 5:1", 2, "must rise");
}

#[test]
fn conditional_means_are_reported_and_fill_new_rows() {
    let folder = Folder::with(&[("t.csv", &table(0..60)), ("new.csv", &table(60..64))]);
    let line =
        "complete t.csv --conditional-mean --tol 1e-9 -o full.csv --model m.json --plot p.svg";
    let json = folder.json(line);
    assert!(json["conditional_mean"] == true && json["converged"] == true, "{json}");
    assert!(folder.run(line).stdout.contains("conditional means of a Gaussian"));
    assert_eq!(folder.run("predict m.json t.csv").stdout.lines().count(), 61);
    folder.refuses("complete t.csv --conditional-mean --rank 2", 2, "a given rank");
}

#[test]
fn stopping_early_is_said_and_is_no_failure() {
    // A smooth kernel has no exact rank, and a sixth of its cells determine little of it.
    let cell = |i: usize, j: usize| match (i * i * 31 + j * j * 17 + i * j * 7 + j) % 101 < 16 {
        true => (1.0 / (1.0 + i.abs_diff(j) as f64 / 4.0)).to_string(),
        false => "NA".into(),
    };
    let row = |i| Vec::from_iter((0..100).map(|j| cell(i, j))).join(",") + "\n";
    let folder = Folder::with(&[("k.csv", &String::from_iter((0..100).map(row)))]);
    let json = folder.json("complete k.csv --rank 40");
    assert!(json["stopped_early"] == true && json["converged"] == false && json["rank"] == 40);
    assert!(folder.run("complete k.csv --rank 40").stderr.contains("note: stopped early"));
}
