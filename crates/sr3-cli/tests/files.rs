//! What the commands make of the files that people bring.

mod common;

use common::*;

fn with_samples(names: &[&str]) -> Folder {
    let folder = Folder::with(&[]);
    let samples = concat!(env!("CARGO_MANIFEST_DIR"), "/../sr3-io/tests/files");
    names
        .iter()
        .for_each(|name| folder.write(name, std::fs::read(format!("{samples}/{name}")).unwrap()));
    folder
}

#[test]
#[cfg(all(unix, feature = "parquet"))]
fn a_table_gives_one_fit_in_every_format_and_its_model_predicts_from_any() {
    let names = [
        "trial.csv",
        "trial.xlsx",
        "trial.xls",
        "trial.xlsb",
        "trial.ods",
        "trial.parquet",
        "trial_polars.parquet",
    ];
    let folder = with_samples(&names);
    assert_eq!(folder.shell("gzip <trial.csv >trial.csv.gz").status, 0);
    let expected = folder.json("fit trial.csv --target y")["coefficients"].clone();
    assert_close(&expected, &[3.0, 0.0, 0.0, -1.0, 2.0], 0.03);
    folder.json("fit trial.xlsx --target y -o m.json");
    let predictions = folder.json("predict m.json trial.xlsx");
    for name in names.into_iter().chain(["trial.csv.gz"]) {
        assert_eq!(
            folder.json(&format!("fit {name} --target y"))["coefficients"],
            expected,
            "{name}"
        );
        assert_eq!(folder.json(&format!("predict m.json - <{name}")), predictions, "{name}");
    }
}

#[test]
fn an_empty_row_keeps_its_place() {
    let folder = Folder::with(&[
        ("t.csv", "a,b,y\n1,0,2\n2,1,4\n3,0,6\n4,1,8\n5,1,10\n"),
        ("new.csv", "a,b\n1,0\n,\n3,0\n"),
        ("s.csv", "v\n1\n\"\"\n1\n5\n5\n"),
    ]);
    folder.json("fit t.csv --target y -o m.json");
    assert_eq!(folder.run("predict m.json new.csv").stdout.lines().nth(2), Some("6.0"));
    assert_eq!(folder.json("steps s.csv")["breaks"], serde_json::json!([3]));
}

#[test]
fn every_command_prints_the_readers_notes() {
    let folder = Folder::with(&[("a.csv", "0,1,2\n1.5,0,1\n2,1,0\n"), ("b.csv", "0\n2\n3\n")]);
    folder.write("i.npy", sr3_io::as_npy(sr3::ndarray::Array2::<f64>::eye(3).view()).unwrap());
    for line in [
        "solve --a i.npy --b b.csv --c a.csv --lambda 0.1",
        "path --a a.csv --b b.csv",
        "steps --a a.csv --b b.csv",
        "steps b.csv",
        "restore i.npy --mask a.csv --lambda 1",
        "complete a.csv",
    ] {
        let run = folder.run(line);
        assert!(
            run.stderr.contains("it has no header, so line 1 is data"),
            "{line}: {}",
            run.stderr
        );
    }
}

#[test]
fn pixels_with_no_data_are_filled_in() {
    let folder = with_samples(&["no_data.tif"]);
    folder.json("restore no_data.tif --lambda 0.001 -o o.npy");
    let image = sr3_io::Image::parse("o", &folder.bytes("o.npy")).unwrap();
    assert!(image.colours().iter().all(|value| (0.0..=5.0).contains(value)));
}

#[test]
fn tasks_that_differ_only_in_case_get_a_warning() {
    let rows = (0..12).map(|i| format!("{},{i},{}\n", ["north", "NORTH"][i % 2], 2 * i));
    let folder = Folder::with(&[("t.csv", &format!("site,x,y\n{}", rows.collect::<String>()))]);
    assert!(
        folder.run("group t.csv --target y --task site").stderr.contains("'NORTH' and 'north'")
    );
}

#[test]
fn printed_predictions_cannot_steer_a_terminal() {
    let folder = Folder::with(&[("t.csv", "x,\x1b[31my,z\n1,2,3\n2,4,6\n3,6,9\n4,8,12\n")]);
    folder.json("fit t.csv --target 1,2 -o m.json");
    assert!(folder.run("predict m.json t.csv").stdout.starts_with("\\u{1b}[31my,z\n"));
}

#[test]
fn a_sparse_file_costs_what_its_entries_do() {
    let line = |i: usize| format!("{} 16777215:{i} {}:1\n", 2 * i, 9_000_000 + i % 3);
    let entries = (1..=20).map(|i| format!("{0} 1 {1}\n{0} 9999999 {i}\n", 1001 * i, 3 * i));
    let banner = "%%MatrixMarket matrix coordinate real general\n10000000 10000000 40\n";
    let folder = Folder::with(&[
        ("t.svm", &((1..30).map(line).collect::<String>() + "5 16777215:-999\n")),
        ("t.mtx", &(banner.to_owned() + &entries.collect::<String>())),
        ("new.svm", "0 3:1 16777215:4\n0 3:1\n"),
    ]);
    assert_close(
        &folder.json("fit t.svm --na -999 -o m.json")["coefficients"],
        &[0.0, 0.0, 0.0, 2.0],
        1e-9,
    );
    assert_close(&folder.json("predict m.json new.svm")["predictions"], &[8.0, 0.0], 1e-9);
    assert_close(&folder.json("fit t.mtx --target 0")["coefficients"], &[3.0], 1e-9);
}
