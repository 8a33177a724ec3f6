//! `sr3 fit` and `sr3 predict` with shaping options, on tables as people save them.

mod common;

use common::*;
use serde_json::json;

/// y = 1 + 3·dose + 2 in the south − 1 in the west, with a little noise; `cured` follows its sign.
fn row(i: usize, site: &str) -> String {
    let wave = |step: f64| (1000.0 * (step * i as f64).sin()).round() / 1000.0;
    let dose = wave(0.7);
    let other = wave(1.3);
    let y = 1.0
        + 3.0 * dose
        + [("south", 2.0), ("west", -1.0)]
            .iter()
            .find(|shift| shift.0 == site)
            .map_or(0.0, |shift| shift.1)
        + 0.01 * wave(2.9);
    let cured = if y + 2.0 * wave(5.3) > 1.0 { "yes" } else { "no" };
    format!(
        "{i},2024-03-{:02},{site},{dose},{other},{},{y:.5},{:.2},{cured}\n",
        1 + i % 28,
        1 + i % 3,
        1e3 * other
    )
}

fn trial(rows: usize) -> String {
    let lines = (0..rows).map(|i| row(i, ["north", "south", "west", "north"][i % 4]));
    format!("id,date,site,dose,other,count,y,z,cured\n{}", lines.collect::<String>())
}

#[test]
fn text_becomes_levels_and_labels_and_gaps_are_left_out_aloud() {
    let gappy =
        format!("{}98,2024-01-01,NA,1,1,1,99,1,no\n99,2024-01-01,west,,1,1,99,1,no\n", trial(80));
    let folder = Folder::with(&[
        ("t.csv", &trial(80)),
        ("gappy.csv", &gappy),
        ("new.csv", "DOSE,site\n1,south\n0,north\nNA,west\n"),
        ("odd.csv", "dose,site\n1,east\n"),
    ]);
    let fit = folder.json("fit t.csv --target y --ignore z,cured -o m.json");
    assert_eq!(fit["features"], json!(["site=south", "site=west", "dose", "other", "count"]));
    assert_close(&fit["coefficients"], &[2.0, -1.0, 3.0, 0.0, 0.0], 0.01);
    assert_eq!(folder.json("fit gappy.csv --target y --ignore z,cured"), fit);
    let remarks = folder.run("fit gappy.csv --target y --ignore z,cured").stderr;
    assert!(
        ["identifiers: 'id'", "dates: 'date'", "dropped 2 rows of 82", "line 82"]
            .iter()
            .all(|words| remarks.contains(words)),
        "{remarks}"
    );

    // The mean dose fills the gap.
    let doses = folder
        .read("t.csv")
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(3).unwrap().parse::<f64>().unwrap())
        .sum::<f64>();
    assert_close(
        &folder.json("predict m.json new.csv")["predictions"],
        &[6.0, 1.0, 3.0 * doses / 80.0],
        0.01,
    );
    folder.refuses(
        "predict m.json odd.csv --strict",
        1,
        "data row 1, column 'site': the model has never seen the level 'east'",
    );
    let coded =
        folder.json("fit t.csv --target y --ignore z,cured,site --categorical count --keep id");
    assert_eq!(coded["features"], json!(["id", "dose", "other", "count=2", "count=3"]));
}

#[test]
fn another_style_gives_exactly_the_same_fit() {
    let german = format!(
        "Versuch 7\r\n\r\n{}",
        trial(60).replace(',', ";").replace('.', ",").replace('\n', "\r\n")
    );
    let folder = Folder::with(&[("t.csv", &trial(60))]);
    folder.write(
        "german.csv",
        format!("\u{feff}{german}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    assert_eq!(folder.json("fit german.csv --target y"), folder.json("fit - --target y <t.csv"));
}

#[test]
fn classes_may_be_words_and_come_back_with_probabilities() {
    let folder =
        Folder::with(&[("t.csv", &trial(200)), ("new.csv", "dose,site\n1,south\n-1,west\n")]);
    assert_eq!(
        folder.json("fit t.csv --target cured --ignore y,z --loss logistic -o m.json --plot p.svg")
            ["classes"],
        json!(["no", "yes"])
    );
    let predicted = folder.json("predict m.json new.csv");
    assert_eq!(predicted["predictions"], json!(["yes", "no"]));
    assert_close(&predicted["probabilities"], &[1.0, 0.0], 0.05);
    assert!(
        folder.run("predict m.json new.csv").stdout.starts_with("prediction,probability\nyes,")
    );
    folder.refuses("fit t.csv --target cured", 1, "--loss logistic");
}

#[test]
fn several_targets_are_each_fitted_at_their_own_scale() {
    let folder = Folder::with(&[("t.csv", &trial(80))]);
    let fits = folder.json("fit t.csv --target y,z --ignore cured -o m.json");
    assert_eq!(fits["targets"]["y"], folder.json("fit t.csv --target y --ignore z,cured"));
    assert_close(&fits["targets"]["z"]["coefficients"], &[0.0, 0.0, 0.0, 1000.0, 0.0], 1e-6);
    assert_eq!(
        numbers(&folder.json("predict m.json t.csv")["targets"]["z"]["predictions"]).len(),
        80
    );
    assert!(folder.run("predict m.json t.csv").stdout.starts_with("y,z\n"));
}

#[test]
fn the_options_reach_the_fit() {
    let folder = Folder::with(&[(
        "t.csv",
        &format!("{}NA,,,,,,,,\n81,2024-01-01,west,0,0,1,500,0,no\n", trial(80)),
    )]);
    let base = "fit t.csv --target y --ignore z,cured --weights count --fold-column date";
    let fit = folder.json(&format!("{base} --trim 0.02 --bounds -0.5: --constraint dose+other<=2.5 --keep other --penalty-weight site=0.5"));
    let w = numbers(&fit["coefficients"]);
    assert!(w.len() == 4 && w[1] == -0.5 && (w[2] + w[3] - 2.5).abs() < 1e-8, "{w:?}");
    assert!(fit["trimmed_rows"].as_array().unwrap().contains(&json!(81)));
    folder.refuses(
        &format!("{base} --positive --bounds dose=:-1"),
        2,
        "the bounds on 'dose' conflict",
    );
    folder.refuses(&format!("{base} --bounds 1"), 2, "expected a range");
    folder.refuses(
        "fit t.csv --target y --weights dose",
        1,
        "data row 6, column 'dose': the weight -0.351 is negative",
    );
}

#[test]
fn a_long_table_is_streamed_to_the_same_fit() {
    // The level west first comes after the first block, and so does a gap.
    let lines =
        (0..90_000).map(|i| row(i, if i > 80_000 { "west" } else { ["north", "south"][i % 2] }));
    let text =
        format!("{}{}7,2024-01-01,west,NA,1,1,1,1,no\n", trial(0), lines.collect::<String>());
    let folder = Folder::with(&[("t.csv", &text)]);
    let base = "fit t.csv --target y --ignore z,cured --weights count --no-refit --kappa inf";
    // So small a share trims nothing, but needs the rows.
    let streamed = folder.json(base);
    let whole = folder.json(&format!("{base} --trim 1e-9"));
    assert_eq!((&streamed["rows"], &streamed["features"]), (&json!(90_000), &whole["features"]));
    assert_close(&streamed["coefficients"], &numbers(&whole["coefficients"]), 1e-9);
    assert_close(&streamed["coefficients"], &[2.0, -1.0, 3.0, 0.0], 0.01);
}
