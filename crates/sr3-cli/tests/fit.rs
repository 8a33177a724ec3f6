//! `sr3 fit` and `sr3 predict`.

mod common;

use common::*;
use serde_json::json;

/// y = 1 + 2a − c exactly.
const EXACT: &str = "id,a,b,c,y\np,1,5,2,1\nq,2,3,1,4\nr,4,4,7,2\ns,3,9,0,7\nt,7,1,3,12\nu,5,6,8,3\nv,0,2,4,-3\nw,6,8,5,8\n";

#[test]
fn the_sample_gives_the_lorenz_equation() {
    let folder = Folder::with(&[("lorenz.csv", LORENZ)]);
    let fit = folder.json("fit lorenz.csv --target dy");
    let truth = |name: &serde_json::Value| match name.as_str().unwrap() {
        "x" => 28.0,
        "y" | "x*z" => -1.0,
        _ => 0.0,
    };
    assert_close(
        &fit["coefficients"],
        &fit["features"].as_array().unwrap().iter().map(truth).collect::<Vec<_>>(),
        0.05,
    );
    assert_eq!((numbers(&fit["support"]).len(), &fit["converged"]), (3, &json!(true)));

    let run = folder.run("fit lorenz.csv --target dy");
    for words in ["dy: 3 of 34 terms", "x*z", "λ = ", "κ = ", "cross-validated", "duality gap"] {
        assert!(run.stdout.contains(words), "{}", run.stdout);
    }
    assert_eq!(run.stderr, "");
}

#[test]
fn a_saved_model_predicts_by_column_name() {
    let folder =
        Folder::with(&[("t.csv", EXACT), ("new.csv", "c;note;a\n1;first;10\n-2;second;0\n")]);
    assert_eq!(folder.run("fit - --target y --ignore id -o model.json --quiet <t.csv").stdout, "");
    assert_close(&folder.json("predict model.json new.csv")["predictions"], &[20.0, 3.0], 1e-10);
    let printed = folder.run("predict model.json new.csv").stdout;
    folder.run("predict model.json new.csv -o out.csv");
    assert!(printed.starts_with("prediction\n") && printed == folder.read("out.csv"));
}

#[test]
fn options_reach_the_fit() {
    let folder = Folder::with(&[("t.csv", EXACT)]);
    let fit = |options: &str| folder.json(&format!("fit t.csv --target y --ignore id,b {options}"));
    assert_eq!(fit("--lambda 0.5")["kappa"], 1.0);
    assert_eq!(fit("--lambda 0.5 --kappa inf")["kappa"], "inf");
    assert_close(&fit("--lambda 0.5 --refit")["coefficients"], &[2.0, -1.0], 1e-10);
    assert_eq!(fit("--threshold 0.5 --kappa 2 --threads 1")["lambda"], 1.0);
    assert_eq!(fit("--no-intercept --no-standardize")["intercept"], 0.0);
    assert_eq!(fit("--max-terms 1")["support"], json!([0]));
    assert_eq!(fit("--folds 4 --one-se --seed 3")["cross_validation"]["folds"], 4);
    assert_eq!(fit("--no-refit --penalty l0")["refit"], false);
}

#[test]
fn warnings_say_what_to_change() {
    let folder = Folder::with(&[("lorenz.csv", LORENZ)]);
    let empty = folder.run("fit lorenz.csv --target dy --lambda 1e6");
    assert!(empty.status == 0 && empty.stderr.contains("removes every term; λmax is"));
    let short = folder.run("fit lorenz.csv --target dy --max-iter 1 -o model.json");
    assert!(short.stderr.contains("inside the folds did not converge"));
    let short = folder.run("fit lorenz.csv --target dy --lambda 0.01 --max-iter 1 -o short.json");
    assert!(short.status == 3 && short.stdout.contains("NOT converged"));
    assert!(folder.read("short.json").contains("format_version"));
}

#[test]
fn names_stay_text_in_plots_and_reports() {
    let folder = Folder::with(&[("t.csv", &EXACT.replace(",a,", ",<a&\u{1b}[2J>,"))]);
    for options in ["--seed 0", "--lambda 0.1", "--lambda 0", "--lambda 0.1 --penalty l2"] {
        let run = folder.run(&format!("fit t.csv --target y --ignore id --plot fit.svg {options}"));
        let svg = folder.read("fit.svg");
        assert!(
            svg.contains("&lt;a&amp;") && !svg.contains('\u{1b}') && !run.stdout.contains('\u{1b}')
        );
        assert_eq!(svg.contains("Cross-validation"), options == "--seed 0");
    }
}

#[test]
fn bad_input_gets_one_line_and_touches_nothing() {
    let folder = Folder::with(&[
        ("t.csv", EXACT),
        ("ragged.csv", ",a,y\n1,1,2\n2,3\n"),
        ("nan.csv", "a,y\n1,2\nnan,3\n"),
        ("alone.csv", "y\n1\n2\n"),
        ("cut.json", "{\"format_version\": 1, \"tar"),
        ("newer.json", "{\"format_version\": 99}"),
    ]);
    folder.run("fit t.csv --target y --ignore id -o model.json");
    for (line, status, words) in [
        ("fit absent.csv --target y", 1, "absent.csv: cannot be read"),
        ("fit t.csv --target z", 1, "t.csv: no column is named 'z'"),
        ("fit t.csv --target y --ignore id,z", 1, "no column is named 'z'"),
        ("fit t.csv --target id", 1, "line 2 (data row 1), column 'id': 'p' is not a number"),
        ("fit ragged.csv --target y", 1, "line 3 has 2 fields"),
        ("fit nan.csv --target y", 1, "line 3 (data row 2), column 'a'"),
        ("fit alone.csv --target y", 1, "alone.csv: nothing to fit"),
        ("fit t.csv --target y --lambda -1", 2, "λ must be finite and at least 0"),
        ("fit t.csv --target y --lambda -1e-3", 2, "λ must be"),
        ("fit t.csv --target y --kappa 0", 2, "κ must be above 0"),
        ("fit t.csv --target y --penalty l3", 2, "penalty 'l3'"),
        ("fit t.csv --target y --plot a.pdf", 2, ".svg or .png"),
        ("fit t.csv --target y --ignore id --plot absent/a.svg", 1, "no folder absent"),
        ("fit kept --target y", 2, "would be lost"),
        ("fit t.csv", 2, "--target"),
        ("predict cut.json t.csv", 1, "cut.json: not a valid sr3 model"),
        ("predict newer.json t.csv", 1, "format version 99"),
        ("predict model.json nan.csv", 1, "nan.csv: no column is named 'c'"),
    ] {
        folder.refuses(line, status, words);
    }
}

#[test]
fn each_help_shows_an_example() {
    for command in ["fit", "predict", "solve"] {
        let help = Folder::with(&[]).run(&format!("{command} --help"));
        assert!(help.status == 0 && help.stdout.contains(&format!("Example:\n  sr3 {command} ")));
    }
}
