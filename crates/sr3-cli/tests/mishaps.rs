//! A full disk, an interruption, a closed pipe and input beyond the limits.
#![cfg(unix)]

mod common;

use common::*;

#[test]
fn a_full_disk_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::with(&[("t.csv", LORENZ), ("m.json", "precious")]);
    // A limit on the size of files makes writing fail part of the way through.
    let run = folder
        .shell("trap '' XFSZ; ulimit -f 1; $SR3 fit t.csv --target dy -o m.json --plot p.svg");
    assert!(run.status == 1 && run.stderr.contains("cannot be written"), "{}", run.stderr);
    assert_eq!(
        (folder.read("m.json"), folder.names()),
        ("precious".into(), vec!["m.json".into(), "t.csv".into()])
    );
}

#[test]
fn an_interruption_leaves_the_old_file() {
    let folder = Folder::with(&[("t.csv", LORENZ), ("m.json", "precious")]);
    // The input stays open until the signal is sent, so the fit cannot have ended.
    let job = "sh -c 'echo $$ >pid; exec $SR3 fit - --target dy -o m.json'";
    folder.shell(&format!("(cat t.csv; until [ -s pid ]; do sleep 0.01; done; kill -INT $(cat pid); kill $(cat pid)) | {job}"));
    assert_eq!(folder.read("m.json"), "precious");
}

#[test]
fn a_closed_pipe_is_no_crash() {
    let rows: String = (0..40_000).map(|i| format!("{i},{}\n", i % 7)).collect();
    let folder = Folder::with(&[("t.csv", &format!("a,y\n{rows}"))]);
    folder.json("fit t.csv --target y --lambda 0 -o m.json");
    let run = folder.shell("($SR3 predict m.json t.csv; echo $? >&2) | head -n 1");
    assert_eq!((&*run.stdout, &*run.stderr), ("prediction\n", "0\n"));
}

#[test]
fn input_beyond_the_limits_is_refused() {
    let nested = format!(
        "{{\"format_version\": 1, \"kappa\": {}1{}}}",
        "[".repeat(100_000),
        "]".repeat(100_000)
    );
    let folder = Folder::with(&[("deep.json", &nested), ("t.csv", LORENZ)]);
    folder.write("long.csv", format!("a,y\n1,\"{}", "x".repeat(70 << 20)));
    folder.refuses("predict deep.json t.csv", 1, "not a valid sr3 model");
    folder.refuses("fit long.csv --target y", 1, "starts on line 2 is over 64 MB long");
    folder.refuses("fit t.csv --target dy --folds 99999999999", 2, "folds need as many rows");
}

#[test]
#[cfg(target_os = "linux")]
fn a_job_beyond_the_memory_is_refused_with_its_size() {
    let level = |i: usize, j: usize| format!("L{},", (i + j * (i / 1000)) % 1000);
    let row = |i| (0..20).map(|j| level(i, j)).collect::<String>() + &format!("{}\n", i % 7);
    let header = (0..20).map(|j| format!("c{j},")).collect::<String>() + "y\n";
    let levels = header + &(0..20_000).map(row).collect::<String>();
    let folder = Folder::with(&[("t.csv", LORENZ), ("levels.csv", &levels)]);
    for (arguments, cause) in [
        ("group levels.csv --target y --task c0", "20000 rows of 18981 features"),
        ("fit t.csv --target dy --threads 1024", "1024 threads"),
        ("fit t.csv --target dy $(seq -f '--constraint=x+y<=%g' 100 30099)", "30000 constraints"),
    ] {
        let run = folder.shell(&format!("ulimit -v 2000000; $SR3 {arguments}"));
        let is_clear = run.stderr.contains(cause) && run.stderr.contains("GB of memory, but only");
        assert!(run.status == 1 && is_clear && run.stderr.lines().count() == 1, "{}", run.stderr);
    }
}

#[test]
fn absurd_folds_and_weights_are_refused_first() {
    let folder =
        Folder::with(&[("t.csv", LORENZ), ("w.csv", "x,w,y\n1,0,2\n2,0,3\n3,0,5\n4,0,4\n")]);
    folder.refuses("fit t.csv --target dy --folds 1000000000", 2, "folds need as many rows");
    folder.refuses("fit w.csv --target y --weights w --trim 0.25", 1, "every row's weight is zero");
}
