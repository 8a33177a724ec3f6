//! The model file: exact, versioned, and refused when damaged.

mod common;

use common::*;
use sr3::ndarray::array;
use sr3::{Error, Model, Regression};

const VERSION_1: &str = include_str!("models/version-1.json");

#[test]
fn version_1_opens_whole() {
    let model = Model::from_json(VERSION_1).unwrap();
    assert_eq!((model.target(), model.lambda(), model.kappa()), ("yield", 0.25, f64::INFINITY));
    assert_eq!(model.predict(array![[2.0, 7.0, 1.0]].view()).unwrap(), [9.0]);
    assert_eq!(model.without_unused_features().features(), ["rain", "wind"]);
    assert_eq!(model.to_json(), VERSION_1);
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
    let newer = Model::from_json(r#"{"format_version": 2, "terms": []}"#);
    assert_eq!(newer, Err(Error::NewerModel { found: 2, supported: 1 }));
    for (intact, damaged, words) in [
        ("\"format_version\": 1,", "", "format_version"),
        ("0.5,", "", "3 features, but 2 coefficients"),
        ("0.5,", "null,", "line 10"),
        ("10.0", "1e999", "out of range"),
        ("\"sun\"", "\"rain\"", "two features are named 'rain'"),
        ("\"inf\"", "\"big\"", "kappa must be"),
        ("0.25", "-1", "out of range"),
        ("elastic-net", "magic", "penalty 'magic:0.9'"),
        ("\"intercept\"", "\"offset\"", "unknown field `offset`"),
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
