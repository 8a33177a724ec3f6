//! Classes, survival times, offsets and products on the command line.

mod common;

use common::*;
use serde_json::json;

#[test]
fn several_classes_are_fitted_saved_predicted_and_drawn() {
    let folder = Folder::with_examples();
    let fit =
        folder.json("fit penguins.csv --target species --loss logistic -o m.json --plot p.svg");
    assert_eq!(
        (&fit["loss"], &fit["classes"]),
        (&json!("multinomial"), &json!(["Adelie", "Chinstrap", "Gentoo"]))
    );
    assert_eq!((numbers(&fit["coefficients"][2]).len(), numbers(&fit["intercept"]).len()), (3, 3));
    assert!(numbers(&fit["stands_out"]).starts_with(&[0.0, 1.0]));
    assert!(folder.read("p.svg").contains("Adelie: bill"));
    let report = folder
        .run("fit penguins.csv --target species --loss multinomial --class-weight balanced")
        .stdout;
    assert!(
        ["Gentoo", "odds ratio", "accuracy", "AUC"].iter().all(|word| report.contains(word)),
        "{report}"
    );

    folder.write("n.csv", "mass,flipper,bill\n0,0,-3\n0,3,3\n");
    let predicted = folder.json("predict m.json n.csv");
    assert_eq!(predicted["predictions"], json!(["Adelie", "Gentoo"]));
    assert!((numbers(&predicted["probabilities"][1]).iter().sum::<f64>() - 1.0).abs() < 1e-12);
    assert!(
        folder.run("predict m.json n.csv").stdout.starts_with("prediction,probability of Adelie,")
    );
    folder.refuses("fit penguins.csv --target species", 1, "--loss multinomial");
}

#[test]
fn survival_times_give_hazard_ratios_and_log_hazards() {
    let folder = Folder::with_examples();
    let line = "fit survival.csv --target days --loss cox --event died";
    let fit = folder.json(&format!("{line} -o m.json"));
    let karno = numbers(&fit["coefficients"])[1];
    assert_close(&fit["hazard_ratios"], &[1.0, karno.exp(), 1.0], 1e-12);
    assert!(karno < -1.0 && fit["cross_validation"]["concordance"].as_f64().unwrap() > 0.75);
    let report = folder.run(line).stdout;
    assert!(
        report.contains("hazard ratio")
            && report.contains("concordance")
            && !report.contains("intercept")
    );
    folder.write("n.csv", "karno\n2\n");
    assert_close(&folder.json("predict m.json n.csv")["predictions"], &[2.0 * karno], 1e-12);

    // As R writes a logical column.
    folder.write(
        "r.csv",
        folder.read("survival.csv").replace(",1\n", ",TRUE\n").replace(",0\n", ",FALSE\n"),
    );
    assert_eq!(folder.json(&line.replace("survival", "r"))["coefficients"], fit["coefficients"]);
    // The row is that of the file, whichever others were dropped.
    folder.write("bad.csv", "a,days,died\n1,NA,1\n2,3,1\n3,4,2\n");
    folder.refuses(&line.replace("survival", "bad"), 1, "row 2 (counting from 0), column 'died'");
    folder.refuses("fit survival.csv --target days --loss cox", 2, "--event");
    folder.refuses("fit survival.csv --target days --event died", 2, "--loss cox");
}

#[test]
fn an_exposure_is_no_feature_and_predict_needs_it() {
    let folder = Folder::with_examples();
    let fit =
        folder.json("fit claims.csv --target claims --loss poisson --exposure holders -o m.json");
    assert_close(&fit["coefficients"], &[1.0, 0.0, 0.0], 0.1);
    folder.write("n.csv", "a,holders\n0,10\n0,30\n0,NA\n");
    let predictions = &folder.json("predict m.json n.csv")["predictions"];
    assert!(
        (predictions[1].as_f64().unwrap() - 3.0 * predictions[0].as_f64().unwrap()).abs() < 1e-12
    );
    assert!(predictions[2].is_null());
    folder.refuses("predict m.json n.csv --strict", 1, "exposure");
    folder.refuses("predict m.json new.csv", 1, "holders");
    folder.refuses("fit claims.csv --target claims --loss poisson --exposure a", 1, "column 'a'");
}

#[test]
fn products_are_formed_again_from_the_columns_with_their_gaps_filled() {
    let rows = (0..90).map(|i| {
        let [a, b, c] = [0.7, 1.3, 2.9].map(|step| (step * f64::from(i)).sin());
        format!("{a},{b},{c},{}\n", 1.0 + 2.0 * a * b)
    });
    let folder = Folder::with(&[
        ("t.csv", &format!("a,b,c,y\n{}", rows.collect::<String>())),
        ("n.csv", "b,a\n2,3\n0,NA\n"),
    ]);
    let fit = folder.json("fit t.csv --target y --interactions -o m.json");
    assert_eq!(fit["features"], json!(["a", "b", "c", "a*b", "a*c", "b*c"]));
    assert_close(&folder.json("predict m.json n.csv")["predictions"], &[13.0, 1.0], 1e-9);
    assert_eq!(folder.json("fit t.csv --target y --degree 2 --keep c^2")["features"][8], "c^2");
    folder.refuses("fit t.csv --target y --degree 0", 2, "degree");
}

#[test]
fn a_path_and_a_solve_with_a_loss_agree_with_the_fit() {
    let folder = Folder::with_examples();
    for table in [
        "survival.csv --target days --loss cox --event died",
        "penguins.csv --target species --loss multinomial",
    ] {
        let path =
            folder.json(&format!("path {table} --lambdas 9,3 --folds 3 -o p.csv --plot p.svg"));
        let fit = folder.json(&format!("fit {table} --lambda 3 --kappa inf"));
        let last = |list: &serde_json::Value| {
            if list[0].is_array() { list[2].clone() } else { list.clone() }
        };
        assert_close(&last(&path["coefficients"][1]), &numbers(&last(&fit["coefficients"])), 1e-7);
    }
    let counts: String = (0..40).map(|i| format!("{}\n", 1 + i * i % 7)).collect();
    folder.write("c.csv", counts);
    folder.write("e.csv", "1\n0\n1\n1\n".repeat(10));
    for loss in ["poisson", "gamma", "huber", "multinomial", "cox --event e.csv"] {
        let arrays = format!("--a A.npy --b c.csv --kappa inf --loss {loss}");
        let solved = folder.json(&format!("solve {arrays} --lambda 2"));
        assert_close(
            &folder.json(&format!("path {arrays} --lambdas 2"))["coefficients"][0],
            &numbers(&solved["w"]),
            1e-6,
        );
        let by_gradients = folder.json(&format!("solve {arrays} --lambda 2 --method fista"));
        assert!(
            (by_gradients["objective"].as_f64().unwrap() - solved["objective"].as_f64().unwrap())
                .abs()
                < 1e-6
        );
    }
    folder.refuses("path penguins.csv --target species --loss logistic --method lars", 2, "lars");
}
