//! The model file: exact, versioned, and refused when damaged.

mod common;

use common::*;
use sr3::features;
use sr3::ndarray::array;
use sr3::{Error, Model, Regression};

const VERSION_1: &str = include_str!("models/version-1.json");
const VERSION_2: &str = include_str!("models/version-2.json");

#[test]
fn version_1_opens_whole() {
    let model = Model::from_json(VERSION_1).unwrap();
    assert_eq!((model.target(), model.lambda(), model.kappa()), ("yield", 0.25, f64::INFINITY));
    assert_eq!(model.predict(array![[2.0, 7.0, 1.0]].view()).unwrap(), [9.0]);
    assert_eq!(model.without_unused_features().features(), ["rain", "wind"]);
    assert_eq!(model.to_json(), VERSION_1);
}

/// Complete; without rain; without soil; and on a new soil.
fn rows_with_unknowns() -> features::Table<'static> {
    let soils = ["loam", "peat"].map(String::from).into();
    let table =
        features::Table::new(4).with_numbers("rain", array![2.0, f64::NAN, 2.0, 2.0]).unwrap();
    table.with_codes("soil", soils, vec![Some(0), Some(0), None, Some(1)]).unwrap()
}

#[test]
fn version_2_opens_whole() {
    let model = Model::from_json(VERSION_2).unwrap();
    assert_eq!(model.predict_table(&rows_with_unknowns()).unwrap(), [13.0, 14.0, 19.0, 12.5]);
    assert_eq!(model.to_json(), VERSION_2);
    for (intact, damaged, words) in [
        ("\"format_version\": 2", "\"format_version\": 1", "version 1 has none"),
        ("6.0,", "", "fills for each feature"),
        ("\"missing\": [", "\"missing\": [\"snow\",", "does not name columns"),
        ("\"missing\": [", "\"missing\": [\"rain\",", "does not name columns"),
    ] {
        let message =
            Model::from_json(&VERSION_2.replace(intact, damaged)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn so_do_its_classes_products_and_offsets() {
    let mut rows = rows_with_unknowns();
    for (name, value) in [("sun", 1.0), ("known", 0.0), ("years", 3.0)] {
        rows = rows.with_numbers(name, sr3::ndarray::Array1::from_elem(4, value)).unwrap();
    }
    let classes = include_str!("models/version-2-classes.json");
    for (text, expected) in [
        (classes, vec![1.0 / 3.0; 12]),
        (include_str!("models/version-2-exposure.json"), vec![3.0; 4]),
    ] {
        let model = Model::from_json(text).unwrap();
        assert_close(&model.predict_table(&rows).unwrap(), &expected, 1e-15);
        assert_eq!(model.to_json(), text);
    }
    for (intact, damaged, words) in [
        ("      1\n", "      7\n", "products does not match"),
        ("rain*sun", "sun^2", "products does not match"),
        ("\"oats\",", "", "for each class"),
        ("multinomial", "logistic", "for each class"),
    ] {
        let message = Model::from_json(&classes.replace(intact, damaged)).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn version_1_fills_no_gaps() {
    let model = Model::from_json(VERSION_1).unwrap();
    let rows = rows_with_unknowns().with_numbers("wind", array![1.0, 1.0, 1.0, 1.0]).unwrap();
    let predictions = model.predict_table(&rows).unwrap();
    assert!(model.filling().is_none() && predictions[0] == 9.0 && predictions[1].is_nan());
}

#[test]
fn a_saved_model_reads_back_to_the_last_bit() {
    let model = Table::new(40, &[0.3; 30], 0.2, 1.0, 0)
        .fit(Regression::new().lambda(0.01).kappa(0.3))
        .model;
    assert_eq!(Model::from_json(&model.to_json()).unwrap(), model);
}

#[test]
fn a_newer_model_is_told_from_a_damaged_one() {
    let newer = Model::from_json(r#"{"format_version": 3, "terms": []}"#);
    assert_eq!(newer, Err(Error::NewerModel { found: 3, supported: 2 }));
    for (intact, damaged, words) in [
        ("\"format_version\": 1,", "", "format_version"),
        ("0.5,", "", "3 features, but 2 coefficients"),
        ("0.5,", "null,", "line 10"),
        ("10.0", "1e999", "out of range"),
        ("\"sun\"", "\"rain\"", "two features are named 'rain'"),
        ("\"inf\"", "\"big\"", "kappa must be"),
        ("0.25", "-1", "out of range"),
        ("elastic-net", "magic", "penalty 'magic:0.9'"),
        ("\"intercept\"", "\"constant\"", "unknown field `constant`"),
    ] {
        let message =
            Model::from_json(&VERSION_1.replace(intact, damaged)).unwrap_err().to_string();
        assert!(
            message.starts_with("not a valid sr3 model") && message.contains(words),
            "{message}"
        );
    }
    assert!((0..VERSION_1.trim().len()).all(|len| Model::from_json(&VERSION_1[..len]).is_err()));
}

#[test]
fn predicting_checks_its_rows() {
    let model = Model::from_json(VERSION_1).unwrap();
    let message = |x: sr3::ndarray::Array2<f64>| model.predict(x.view()).unwrap_err().to_string();
    assert!(message(array![[1.0, 2.0]]).contains("3 features"));
    assert!(message(array![[1.0, 2.0, f64::NAN]]).contains("column 'wind'"));
    assert!(message(array![[1.0, 2.0, 1e308]]).contains("overflows"));
}
