//! Public data sets, read from the folder that `SR3_DATA` names.

mod common;

use common::*;
use sr3::Regression;
use sr3::path::{Method, Trace};
use sr3::regression::Selection;

fn read(file: &str, target: &str, features: std::ops::Range<usize>) -> (Table, sr3_io::Table) {
    let folder = std::path::PathBuf::from(std::env::var_os("SR3_DATA").expect("SR3_DATA is set"));
    let file = sr3_io::Table::read(&folder.join(file)).unwrap();
    let x = file.select(&features.collect::<Vec<_>>()).unwrap();
    (Table { x, y: file.column(file.find(target).unwrap()).unwrap() }, file)
}

#[test]
#[ignore = "needs SR3_DATA"]
fn prostate_gives_the_textbook_terms_and_least_squares() {
    let (table, file) = read("prostate.data", "lpsa", 0..8);
    let support = table.fit(Regression::new()).model.support();
    assert_eq!(
        support.iter().map(|&j| &file.names()[j]).collect::<Vec<_>>(),
        ["lcavol", "lweight", "svi"]
    );

    let train = file.column(file.find("train").unwrap()).unwrap();
    let part = |flag: f64| table.rows((0..97).filter(|&i| train[i] == flag));
    let fit = part(1.0).fit(Regression::new().lambda(0.0));
    // The book standardises with divisor n − 1.
    let coefficients: Vec<f64> =
        fit.standardized.iter().map(|w| w * (67.0f64 / 66.0).sqrt()).collect();
    assert_close(&coefficients, &[0.716, 0.293, -0.143, 0.212, 0.310, -0.289, -0.021, 0.277], 5e-4);
    assert_close(&[part(0.0).error(&fit.model)], &[0.521], 5e-4);
}

#[test]
#[ignore = "needs SR3_DATA"]
fn riboflavin_is_predicted_as_well_as_by_the_lasso() {
    let (table, _) = read("riboflavin.csv", "y", 1..4089);
    assert_eq!(table.fit(Regression::new()).tuning.unwrap().selection, Selection::Diffuse);
    let error = |settings: Regression| -> f64 {
        let part = |fold: usize, held_out: bool| {
            table.rows((0..71).filter(|i| (i % 10 == fold) == held_out))
        };
        (0..10)
            .map(|fold| part(fold, true).error(&part(fold, false).fit(settings.clone()).model))
            .sum()
    };
    assert!(error(Regression::new()) <= 1.1 * error(lasso()));
}

#[test]
#[ignore = "needs SR3_DATA"]
fn prostate_has_the_known_knots_of_inverse_scale_space() {
    let (table, file) = read("prostate.data", "lpsa", 0..8);
    let train = file.column(file.find("train").unwrap()).unwrap();
    let table = table.rows((0..97).filter(|&i| train[i] == 1.0));
    let settings = Regression::new().method(Trace::new(Method::Iss));
    let path = table.path(settings).path;
    // The known figures are for columns standardised with divisor n − 1.
    let times: Vec<f64> =
        path.knots().iter().map(|knot| knot.position * (67f64 / 66.0).sqrt()).collect();
    assert_close(&times, &[1.15, 2.22, 2.80, 4.77, 4.85, 16.72, 22.22, 204.41], 0.005);
}
