//! `sr3 steps` and `sr3 group`.

mod common;

use common::*;
use serde_json::json;

#[test]
fn steps_of_a_column_a_row_and_a_system() {
    let folder = Folder::with(&[
        ("t.csv", "day,level\na,1\nb,1\nc,1\nd,4\ne,4\nf,4\n"),
        ("two.csv", "u,v\n1,2\n3,4\n"),
        ("row.csv", "0 1 2 3 2 1 0\n"),
        ("a.csv", "1,0,0,0\n1,1,0,0\n1,1,1,0\n1,1,1,1\n"),
        ("b.csv", "2\n4\n9\n14\n"),
    ]);
    let result = folder.json("steps t.csv --column level --plot p.svg");
    assert_eq!(
        (&result["breaks"], &result["signal"]),
        (&json!([3]), &json!([1.0, 1.0, 1.0, 4.0, 4.0, 4.0]))
    );
    assert!(folder.read("p.svg").contains("1 break"));

    let result = folder.json("steps row.csv --order 2 -o out.csv");
    assert_eq!(result["breaks"], json!([3]));
    assert_close(&result["derivative"], &[1.0, 1.0, 1.0, -1.0, -1.0, -1.0, -1.0], 1e-12);
    assert!(folder.read("out.csv").starts_with("signal,derivative\n"));

    let result = folder.json("steps --a a.csv --b b.csv");
    assert_eq!(result["breaks"], json!([2]));
    assert_close(&result["signal"], &[2.0, 2.0, 5.0, 5.0], 1e-12);

    assert_eq!(folder.json("steps t.csv")["breaks"], json!([3]));
    folder.refuses("steps two.csv", 2, "--column");
    folder.refuses("steps t.csv --column day", 1, "line 2");
    folder.refuses("steps row.csv --order 3", 2, "1 or 2");
    folder.refuses("steps --a a.csv --b row.csv", 1, "7 entries in b");
}

#[test]
fn dates_gaps_and_channels_reach_the_report_the_output_and_the_plot() {
    let row = |day: usize| {
        let u = if day == 3 { "nan".into() } else { (day / 16).to_string() };
        format!("2024-02-{day:02},{u},{}\n", if day == 9 { 90 } else { 7 - 2 * (day / 16) })
    };
    let folder =
        Folder::with(&[("t.csv", &format!("date,u,v\n{}", String::from_iter((1..=28).map(row))))]);
    let result = folder.json("steps t.csv --time date --column u,v -o out.csv --plot p.svg");
    assert_eq!((&result["breaks"], &result["break_times"]), (&json!([15]), &json!(["2024-02-16"])));
    assert_eq!((&result["spikes"], &result["signal"][2]), (&json!([[], [8]]), &json!([0.0, 7.0])));
    assert!(folder.read("out.csv").starts_with("date,u,v\n2024-02-01,0.0,7.0\n"));
    assert!(folder.read("p.svg").contains("2024-02-"));
    assert!(
        folder
            .run("steps t.csv --time date --column v")
            .stdout
            .contains("1 set aside, at 2024-02-09")
    );
    assert_eq!(folder.json("steps t.csv --column v --noise white")["breaks"], json!([8, 9, 15]));
    folder.refuses("steps t.csv --column u,u", 2, "given twice");
}

#[test]
fn groups_keep_their_labels_as_written() {
    let rows = (0..36).map(|i| {
        let x = f64::from(i).sin();
        let (label, slope) = [("007", 2.0), ("=b", -1.0), ("7", 2.0)][i as usize % 3];
        format!("{label},{x},{}\n", slope * x)
    });
    let table = format!("site,x,y\n{}", rows.collect::<String>());
    let folder = Folder::with(&[("t.csv", &table), ("gap.csv", "site,x,y\na,1,2\n,2,3\n")]);
    let result = folder.json("group t.csv --target y --task site -o out.csv --plot p.svg");
    assert_eq!(result["groups"], json!([["007", "7"], ["=b"]]));
    assert_close(&result["coefficients"]["=b"], &[-1.0], 1e-12);
    assert!(folder.read("out.csv").starts_with("site,(group),(intercept),x\n007,0,0.0,"));
    assert!(folder.read("out.csv").contains("\n'=b,1,") && folder.read("p.svg").contains("007"));

    folder.refuses("group t.csv --target y --task y", 2, "the same column");
    folder.refuses("group t.csv --target y --task place", 1, "no column is named 'place'");
    let remarks = folder.run("group gap.csv --target y --task site").stderr;
    assert!(remarks.contains("dropped 1 row"), "{remarks}");
}
