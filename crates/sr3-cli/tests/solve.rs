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
    for method in
        ["auto", "alternating", "accelerated", "prox-gradient", "fista", "admm", "auto --inner cg"]
    {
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
    folder.write("b.npy", sr3_io::as_npy(sr3::ndarray::aview1(&b)).unwrap());
    let found = folder.json("solve --a a.txt --b b.npy --lambda 0.5");
    assert_close(&found["w"][0], &[2.4, 3.2], 1e-9);
    assert_eq!(found["w"][1], json!([0.0, 0.0]));
}

#[test]
fn an_unfinished_result_is_written_and_can_be_resumed() {
    let folder = identity();
    let solve = "solve --a a.txt --b b.txt --lambda 0.5 --method alternating";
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
        ("--b b.txt --lambda 1 --c short.txt", 1, "2 columns in C, but 3 in A"),
        ("--b b.txt --lambda 1 --method irl", 2, "needs κ = ∞"),
        ("--b b.txt --lambda 1 --c diff --kappa inf --method fista", 2, "need C = I"),
        ("--b b.txt --lambda 1 --penalty lp:2", 2, "above 0 and below 1"),
        ("--b b.txt --lambda 1 --penalty group:2", 2, "a multiple of 2"),
        ("--b b.txt", 2, "--lambda"),
    ] {
        identity().refuses(&format!("solve --a a.txt {options}"), status, words);
    }
}

#[test]
fn c_is_a_file_or_the_differences() {
    let folder = identity();
    folder.write(
        "c.mtx",
        "%%MatrixMarket matrix coordinate integer general\n2 3 4\n1 1 -1\n1 2 1\n2 2 -1\n2 3 1\n",
    );
    for options in [
        "--c diff",
        "--c c.mtx --inner cg",
        "--c diff --method admm --rho 1",
        "--c c.mtx --method irl",
    ] {
        // The series falls throughout, so total variation moves only its ends, each by λ.
        let found = folder.json(&format!("solve --a a.txt --b b.txt --lambda 0.5 --kappa inf --tol 1e-12 --output-x x.csv {options}"));
        assert_close(&found["x"], &[2.5, -0.5, -1.5], 1e-5);
        assert_close(&found["w"], &[-3.0, -1.0], 1e-5);
        assert_eq!(folder.read("x.csv").lines().count(), 4);
    }
}

#[test]
fn a_libsvm_file_is_solved_fitted_and_predicted() {
    let folder = Folder::with(&[
        ("t.svm", "2 1:1\n-3 2:1\n-1 1:1 2:1\n4 1:2 3:5\n0 3:1\n-6 2:2\n3 1:3 2:1\n"),
        ("new.svm", "0 1:4\n"),
    ]);
    assert_close(
        &folder.json("solve --a t.svm --b t.svm --lambda 0 --kappa inf")["x"],
        &[2.0, -3.0, 0.0],
        1e-7,
    );
    assert_eq!(folder.json("fit t.svm -o model.json")["features"], json!(["x1", "x2", "x3"]));
    assert_close(&folder.json("predict model.json new.svm")["predictions"], &[8.0], 1e-9);
}

#[test]
#[ignore = "needs SR3_DATA"]
fn well1850_is_solved_by_the_sparse_factor_and_by_conjugate_gradients() {
    let folder = identity();
    let data = std::path::PathBuf::from(std::env::var_os("SR3_DATA").unwrap());
    for name in ["well1850.mtx", "well1850_rhs1.mtx"] {
        folder.write(name, std::fs::read(data.join(name)).unwrap());
    }
    for options in ["--kappa 1", "--kappa 0.1 --c diff"] {
        let solve = |inner| {
            folder.json(&format!("solve --a well1850.mtx --b well1850_rhs1.mtx --lambda 1 --tol 1e-11 {options} --inner {inner}"))
        };
        let direct = solve("direct");
        let expected = solve("auto");
        for found in [direct, solve("cg")] {
            let scale = numbers(&expected["x"]).iter().fold(0.0, |top, x| x.abs().max(top));
            assert_close(&found["x"], &numbers(&expected["x"]), 1e-6 * scale);
        }
    }
}
