//! `sr3 path`, and `sr3 fit` along a path.

mod common;

use common::*;
use serde_json::json;

const SYSTEM: &str = "path --a a.csv --b b.csv";

fn folder() -> Folder {
    Folder::with(&[("a.csv", "1,0\n0,2\n0,0\n"), ("b.csv", "3\n-0.5\n1\n"), ("lorenz.csv", LORENZ)])
}

#[test]
fn each_method_has_the_knots_worked_out_by_hand() {
    let folder = folder();
    let cases = [
        ("lars", &[3.0, 1.0, 0.0][..], [3.0, -0.25]),
        ("lars --positive", &[3.0, 0.0], [3.0, 0.0]),
        ("lars --lambda 0.5", &[3.0, 1.0, 0.5], [2.5, -0.125]),
        ("lars --kappa 1", &[1.5, 0.2, 0.0], [3.0, -0.25]),
        ("sgmc --rho 0.5", &[3.0, 1.5, 1.0, 0.5, 0.0], [3.0, -0.25]),
        ("iss", &[1.0, 3.0], [3.0, -0.25]),
        ("omp", &[1.0, 2.0], [3.0, -0.25]),
        ("grid --lambdas 0.5,2", &[2.0, 0.5], [2.5, -0.125]),
        ("grid --points 2 --positive", &[3.0, 0.03], [2.97, 0.0]),
    ];
    for (method, knots, last) in cases {
        let result = folder.json(&format!("{SYSTEM} --method {method}"));
        assert_close(&result["knots"], knots, 1e-12);
        assert_close(&result["coefficients"][knots.len() - 1], &last, 1e-9);
        assert_eq!(result["z"].is_array(), method.starts_with("sgmc"));
    }
    for method in ["bregman", "linearized-bregman"] {
        let result = folder.json(&format!("{SYSTEM} --method {method}"));
        assert_close(
            result["coefficients"].as_array().unwrap().last().unwrap(),
            &[3.0, -0.25],
            1e-6,
        );
    }
}

#[test]
fn a_path_that_is_stopped_says_so() {
    let folder = folder();
    let line = format!("{SYSTEM} --method lars --max-terms 1");
    assert_eq!(folder.json(&line)["end"], "max_terms");
    assert!(folder.run(&line).stderr.contains("stopped at the limit on terms"));
    let run = folder.run(&format!("{SYSTEM} --method lars --max-iter 1 -o cut.csv"));
    assert!(run.status == 3 && run.stdout.contains("stopped at the iteration limit"));
    assert_eq!(folder.read("cut.csv"), "lambda,w0,w1\n3.0,0.0,0.0\n1.0,2.0,0.0\n");
}

#[test]
fn a_table_is_traced_chosen_from_and_drawn() {
    let folder = folder();
    let result = folder.json("path lorenz.csv --target dy --method sgmc --folds 5 --plot p.svg");
    assert_eq!(result["features"].as_array().unwrap().len(), 34);
    assert_eq!((&result["end"], &result["converged"]), (&json!("complete"), &json!(true)));
    let fit = folder.json("fit lorenz.csv --target dy --method sgmc -o m.json");
    assert_eq!(
        (&fit["coefficients"], &fit["method"]),
        (&result["chosen"]["coefficients"], &json!("sgmc"))
    );
    assert_eq!(folder.run("predict m.json lorenz.csv").status, 0);
    assert!(
        folder.read("p.svg").contains("x*z") && folder.read("p.svg").contains("Cross-validation")
    );
}

#[test]
fn names_stay_text_in_a_spreadsheet() {
    let folder = Folder::with(&[("t.csv", "=1+1,\"a,\"\"b\",y\n1,2,3\n2,1,5\n4,4,4\n")]);
    let run = folder.run("path t.csv --target y --method omp -o -");
    assert_eq!(run.stdout.lines().next(), Some("step,(intercept),'=1+1,\"a,\"\"b\""));
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    let folder = folder();
    folder.write("z.csv", "1+2j\n3\n4\n");
    let cases = [
        ("--method sgmc --rho 1", "ρ must be"),
        ("--method lars --rho 0.5", "--rho needs --method sgmc"),
        ("--method lars --penalty l0", "no penalty but l1"),
        ("--method linearized-bregman --step 1000", "stable"),
        ("--penalty l2", "values of λ must be given"),
        ("--penalty tv --positive", "sign constraint"),
        ("--target y", "cannot be used with"),
    ];
    cases
        .iter()
        .for_each(|(options, words)| folder.refuses(&format!("{SYSTEM} {options}"), 2, words));
    folder.refuses("path --a a.csv --b z.csv --method lars", 1, "--method grid");
    assert!(folder.json("path --a a.csv --b z.csv")["coefficients"][99][0].is_array());
}
