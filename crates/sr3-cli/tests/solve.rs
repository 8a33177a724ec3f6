//! `sr3 solve`, on problems small enough to solve by hand.

mod common;

use common::*;
use serde_json::json;
use sr3::ops::Complex64;

/// With A = I and κ = 1 the problem is ¼‖w − b‖² + λ‖w‖₁, so w is b shrunk by 2λ.
fn identity() -> Folder {
    Folder::with(&[
        ("a.txt", "1 0 0\n0 1 0\n0 0 1\n"),
        ("b.txt", "3\n-0.5\n-2\n"),
        ("short.txt", "1,2\n"),
    ])
}

#[test]
fn every_method_solves_the_objective_as_written() {
    for method in ["auto", "alternating", "accelerated"] {
        let found = identity()
            .json(&format!("solve --a a.txt --b b.txt --lambda 0.5 --tol 1e-14 --method {method}"));
        assert_close(&found["w"], &[2.0, 0.0, -1.0], 1e-6);
        assert_close(&found["x"], &[2.5, -0.25, -1.5], 1e-6);
        assert_close(&json!([found["objective"]]), &[0.25 * 2.25 + 1.5], 1e-12);
        assert_eq!(found["converged"], true);
    }
    let classic = identity().json("solve --a a.txt --b b.txt --lambda 0.5 --kappa inf");
    assert_close(&classic["w"], &[2.5, 0.0, -1.5], 1e-10);
    assert_eq!((&classic["x"], &classic["kappa"]), (&classic["w"], &json!("inf")));
}

#[test]
fn complex_entries_keep_their_phase() {
    let folder = identity();
    let b = [Complex64::new(3.0, 4.0), Complex64::new(0.0, 0.5), Complex64::ZERO];
    folder.write("b.npy", sr3_io::column_as_npy(&b).unwrap());
    let found = folder.json("solve --a a.txt --b b.npy --lambda 0.5");
    assert_close(&found["w"][0], &[2.4, 3.2], 1e-9);
    assert_eq!(found["w"][1], json!([0.0, 0.0]));
}

#[test]
fn an_unfinished_result_is_written_and_can_be_resumed() {
    let (folder, solve) =
        (identity(), "solve --a a.txt --b b.txt --lambda 0.5 --method alternating");
    for file in ["w.csv", "w.npy"] {
        assert_eq!(folder.run(&format!("{solve} --max-iter 2 -o {file} --plot p.svg")).status, 3);
        let resumed = folder.run(&format!("{solve} --max-iter 1 --start {file} --json"));
        folder.run(&format!("{solve} --max-iter 3 -o all.json"));
        let direct: serde_json::Value = serde_json::from_str(&folder.read("all.json")).unwrap();
        assert!(resumed.stdout.contains(&direct["w"].to_string()));
    }
    assert!(folder.read("p.svg").contains("Convergence"));
}

#[test]
fn bad_input_gets_one_line_and_touches_nothing() {
    for (options, status, words) in [
        ("--b short.txt --lambda 1", 1, "2 entries in b, but 3 rows in A"),
        ("--b a.txt --lambda 1", 1, "a.txt: expected one column or one row"),
        ("--b b.txt --lambda 1 --start short.txt", 1, "2 entries in the start"),
        ("--b b.txt --lambda -2", 2, "λ must be"),
        ("--b b.txt --lambda 1 --kappa inf --method alternating", 2, "finite κ"),
        ("--b b.txt", 2, "--lambda"),
    ] {
        identity().refuses(&format!("solve --a a.txt {options}"), status, words);
    }
}
