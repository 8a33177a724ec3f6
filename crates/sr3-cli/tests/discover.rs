//! `sr3 discover`, and `simulate` and `predict` with its model.

mod common;

use common::*;
use serde_json::json;

#[test]
fn runs_with_an_input_are_discovered_saved_predicted_and_simulated() {
    let folder = Folder::with_examples();
    let found = folder.json(
        "discover runs.csv --trajectory run --inputs force --terms sin(x) -o m.json --plot p.svg",
    );
    assert_eq!(found["equations"], json!(["x' = -x + force"]));
    assert_eq!(found["terms"], json!(["1", "x", "force", "x^2", "x*force", "force^2", "sin(x)"]));
    assert_eq!((&found["powers"][4], &found["powers"][6]), (&json!([1, 1]), &json!(null)));
    assert_close(&found["coefficients"][0], &[0.0, -1.0, 1.0, 0.0, 0.0, 0.0, 0.0], 1e-6);
    assert!(folder.read("p.svg").contains("model, from the start"));

    folder.write("new.csv", "force,x\n5,2\n1,\n");
    let run = folder.run("predict m.json new.csv");
    assert!(run.stdout.starts_with("x'\n") && run.stderr.contains("the first is data row 2"));
    assert_close(&folder.json("predict m.json new.csv")["predictions"][0], &[3.0], 1e-6);
    folder.refuses("predict m.json new.csv --strict", 1, "--strict refuses 1 row");

    folder.write("push.csv", "time,force\n10,1\n20,1\n");
    let solution =
        folder.json("simulate m.json --start -1 --until 11.25 --dt 0.5 --inputs push.csv");
    assert_eq!(solution["times"], json!([10.0, 10.5, 11.0, 11.25]));
    assert_close(&solution["values"][3], &[1.0 - 2.0 * (-1.25_f64).exp()], 1e-6);
    folder.refuses("simulate m.json --start 0 --until 1", 2, "needs --inputs, a table of force");
    folder.refuses(
        "simulate m.json --start 0 --until 21 --inputs push.csv",
        1,
        "from time 10 to 20",
    );
    folder.refuses("simulate m.json --start 0,1 --until 11 --inputs push.csv", 2, "for each of x");
    folder.refuses("simulate m.json --start 0 --until 1e12 --inputs push.csv", 2, "raise --dt");
}

#[test]
fn dates_are_counted_in_days_and_a_blow_up_is_reported() {
    let row = |day: u32| format!("2024-03-{day:02},{}\n", 1.0 / (50.0 - f64::from(day)));
    let folder =
        Folder::with(&[("d.csv", &format!("date,x\n{}", String::from_iter((1..=31).map(row))))]);
    let run = folder.run("discover d.csv --time date -o m.json");
    assert!(
        run.stdout.contains("x' = x^2\n") && run.stderr.contains("counted in days"),
        "{}",
        run.stdout
    );

    let run = folder.run("simulate m.json --start 0.4 --until 10");
    assert_eq!((run.status, run.stdout.lines().count()), (3, 4));
    assert!(run.stderr.contains("blows up at time 2.5"), "{}", run.stderr);
}

#[test]
fn mistakes_name_their_cause_and_their_row() {
    let folder = Folder::with_examples();
    folder.refuses("discover runs.csv", 1, "data row 61: the time runs backwards");
    folder.refuses("discover data.csv", 2, "name the time with --time, or give the step with --dt");
    folder.refuses("discover data.csv --dt 0", 2, "a positive number");
    folder.refuses("discover runs.csv --states x --inputs x", 2, "'x' is given twice");
    folder.refuses("discover runs.csv --states run", 1, "'r0' is not a number");
    folder.refuses(
        "discover pendulum.csv --terms log(angle)",
        1,
        "undefined at data row 1, angle = -2.6",
    );
    folder.refuses(
        "discover pendulum.csv --terms sin(angel)",
        2,
        "'angel' is none of angle, speed, t",
    );
    folder.json("fit data.csv --target y -o fit.json");
    folder.refuses(
        "simulate fit.json --start 1 --until 1",
        1,
        "a regression, not a system of equations",
    );
}
