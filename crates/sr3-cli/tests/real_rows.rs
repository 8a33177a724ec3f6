//! Tables as people have them: with gaps, new levels, row numbers, survey weights and dates.

mod common;

use common::*;
use serde_json::json;

/// A number between −½ and ½ that has no pattern in `i`, for each `stream`.
fn draw(stream: usize, i: usize) -> f64 {
    (1e4 * ((stream * 1_000_003 + i) as f64).sin()).rem_euclid(1.0) - 0.5
}

fn table(header: &str, rows: usize, line: impl FnMut(usize) -> String) -> String {
    format!("{header}\n{}\n", Vec::from_iter((0..rows).map(line)).join("\n"))
}

/// y = 2a + 3·[b is missing] + [site is west], where b is missing in one row of so many.
fn with_gaps(rows: usize, every: usize) -> String {
    table("a,b,site,y", rows, |i| {
        let b = if i % every == 0 { String::new() } else { draw(1, i).to_string() };
        let y = 2.0 * draw(0, i)
            + 3.0 * f64::from(b.is_empty())
            + f64::from(i % 2 == 1)
            + 0.01 * draw(2, i);
        format!("{},{b},{},{y}", draw(0, i), ["east", "west"][i % 2])
    })
}

#[test]
fn gaps_are_dropped_or_filled_and_the_worst_column_is_named() {
    let folder =
        Folder::with(&[("few.csv", &with_gaps(210, 21)), ("many.csv", &with_gaps(210, 7))]);
    for (line, rows, words) in [
        ("few.csv", 200, "dropped 10 rows of 210"),
        ("many.csv --missing drop", 180, "dropped 30 rows of 210"),
        ("few.csv --missing fill", 210, "filled the gaps in 10 rows"),
        ("many.csv", 210, "filled the gaps in 30 rows"),
    ] {
        let line = format!("fit {line} --target y");
        let said = folder.run(&line).stderr;
        assert!(said.contains(words) && said.contains("column 'b' has the most gaps"), "{said}");
        let fit = folder.json(&line);
        assert_eq!((&fit["rows"], &fit["stands_out"]), (&json!(rows), &fit["support"]));
        assert_close(
            &fit["coefficients"],
            &[2.0, 0.0, 1.0, 3.0][..3 + usize::from(rows == 210)],
            0.01,
        );
    }
}

#[test]
fn predict_answers_every_row_unless_it_is_strict() {
    let gap = "a,b,site\n1,,east\n";
    let level = "a,b,site\n1,0,north\n1,0,south\n";
    let folder =
        Folder::with(&[("t.csv", &with_gaps(210, 7)), ("gap.csv", gap), ("level.csv", level)]);
    folder.json("fit t.csv --target y -o m.json");
    assert_close(&folder.json("predict m.json gap.csv")["predictions"], &[5.0], 0.01);
    assert_close(&folder.json("predict m.json level.csv")["predictions"], &[2.5, 2.5], 0.01);
    let said = folder.run("predict m.json level.csv").stderr;
    assert!(
        said.lines().count() == 1 && said.contains("2 cells") && said.contains("'north'"),
        "{said}"
    );
    folder.refuses("predict m.json gap.csv --strict", 1, "line 2 (data row 1), column 'b'");
    folder.refuses("predict m.json level.csv --strict", 1, "never seen the level 'north'");
}

/// Eight random walks, and y = 2·x3 + another, with the row's number as `t`, in the order of `place`.
fn walks(rows: usize, place: impl Fn(usize) -> usize) -> String {
    let mut state = [0.0; 9];
    let step = |i: usize| {
        state.iter_mut().enumerate().for_each(|(j, x)| *x += draw(j, i));
        let x = Vec::from_iter(state[..8].iter().map(|x| {
            if i.is_multiple_of(9) && *x == state[7] { String::new() } else { format!("{x:.6}") }
        }));
        format!("{i},{},{:.6}", x.join(","), 2.0 * state[3] + state[8])
    };
    let lines = Vec::from_iter((0..rows).map(step));
    table("t,x0,x1,x2,x3,x4,x5,x6,x7,y", rows, |i| lines[place(i)].clone())
}

#[test]
fn a_series_is_warned_of_or_allowed_for() {
    let folder =
        Folder::with(&[("t.csv", &walks(300, |i| i)), ("mixed.csv", &walks(300, |i| i * 7 % 300))]);
    let said = folder.run("fit t.csv --target y").stderr;
    assert!(
        said.contains("--time for a series or --fold-column")
            && said.contains("'t' rises with the row"),
        "{said}"
    );
    let fit = folder.json("fit t.csv --target y --ignore t --time rows");
    assert_eq!(fit["support"], json!([3]));
    assert_close(
        &folder.json("fit mixed.csv --target y --time t")["coefficients"],
        &numbers(&fit["coefficients"]),
        1e-9,
    );
    folder.refuses("fit t.csv --target y --time when", 1, "no column is named 'when'");
}

#[test]
fn a_long_series_with_gaps_is_streamed_to_the_same_fit() {
    // A series that is out of order is held in memory.
    let rows = 90_000;
    let folder = Folder::with(&[
        ("t.csv", &walks(rows, |i| i)),
        ("back.csv", &walks(rows, |i| rows - 1 - i)),
    ]);
    let [streamed, whole] =
        ["t", "back"].map(|name| folder.json(&format!("fit {name}.csv --target y --time t")));
    assert_eq!(
        (&streamed["rows"], &streamed["features"][8]),
        (&json!(rows), &json!("x7 is missing"))
    );
    assert_close(&streamed["coefficients"], &numbers(&whole["coefficients"]), 1e-8);
    assert_eq!(streamed["support"], json!([3]));
}

#[test]
fn survey_weights_get_a_warning_that_names_their_flag() {
    let line = |i| {
        format!("{},{},{},{}", draw(0, i), draw(1, i), 1000 + i * i % 900, draw(0, i) + draw(2, i))
    };
    let folder = Folder::with(&[("t.csv", &table("a,b,w,y", 100, line))]);
    assert!(
        folder.run("fit t.csv --target y --weights w").stderr.contains("--weight-kind importance")
    );
    let line = "fit t.csv --target y --weights w --weight-kind importance";
    assert_eq!((&*folder.run(line).stderr, &folder.json(line)["support"]), ("", &json!([0])));
}

#[test]
fn stability_is_in_the_report_the_json_and_the_plot() {
    let folder = Folder::with(&[("t.csv", &with_gaps(210, 7))]);
    let report = folder.run("fit t.csv --target y --plot p.svg --stability").stdout;
    assert!(
        report.contains("of 100 halves: a, site=west, b is missing; the halves choose too many"),
        "{report}"
    );
    assert!(folder.read("p.svg").contains("Stability over 100 halves"));
    assert_close(
        &folder.json("fit t.csv --target y --stability 20")["stability"],
        &[1.0, 0.0, 1.0, 1.0],
        0.3,
    );
}
