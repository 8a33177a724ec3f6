//! Paths of a table, and fits that are chosen along them.

mod common;

use common::*;
use sr3::path::{Method, Trace};
use sr3::{Model, Regression};

const METHODS: [Method; 4] = [Method::Lars, Method::Sgmc, Method::Iss, Method::Omp];

fn along(method: Method) -> Regression {
    Regression::new().method(Trace::new(method))
}

fn table(rows: usize, columns: usize) -> Table {
    let mut table = Table::new(rows, &effects(columns, &[1, 5, 8]), 0.4, 0.5, 3);
    table.x.column_mut(5).mapv_inplace(|x| 1e4 * x + 7e5);
    table
}

#[test]
fn a_path_ends_at_least_squares_in_the_datas_units() {
    let table = table(60, 10);
    let model = table.fit(Regression::new().lambda(0.0).kappa(f64::INFINITY).tol(1e-14)).model;
    for method in METHODS {
        let found = table.path(along(method));
        let last = found.path.knots().len() - 1;
        let coefficients = found.path.to_dense(&found.path.knots()[last].terms);
        assert_close(&coefficients, model.coefficients(), 1e-8);
        assert_close(&found.intercepts[last..], &[model.intercept()], 1e-6);
    }
}

#[test]
fn lars_gives_the_solvers_fit_at_a_fixed_and_at_a_tuned_lambda() {
    for (table, kappa) in [(table(80, 60), f64::INFINITY), (table(40, 90), 7.0)] {
        let plain = Regression::new().kappa(kappa).refit(false).tol(1e-13);
        for settings in [plain.clone().lambda(1.5), plain.clone(), plain.positive(true)] {
            let traced = table.fit(settings.clone().method(Trace::new(Method::Lars))).model;
            let solved = table.fit(settings).model;
            assert_close(&[traced.lambda()], &[solved.lambda()], 1e-9);
            assert_close(traced.coefficients(), solved.coefficients(), 1e-7);
        }
    }
}

#[test]
fn folds_of_few_columns_are_traced_to_the_same_curves() {
    let table = table(70, 20);
    let curves = |settings| table.fit(settings).tuning.unwrap().curves;
    let errors = |curve: &sr3::regression::Curve| -> Vec<f64> {
        curve.shrunken.iter().map(|score| score.error).collect()
    };
    for (traced, solved) in
        curves(Regression::new()).iter().zip(curves(Regression::new().tol(1e-13)))
    {
        assert_close(&errors(traced), &errors(&solved), 1e-7);
    }
}

#[test]
fn the_unbiased_paths_cross_validate_to_the_true_terms() {
    for table in [table(150, 30), table(80, 200)] {
        for method in &METHODS[1..] {
            let fit = table.fit(along(*method).one_se(true));
            assert_eq!(fit.model.support(), [1, 5, 8], "{method}");
            assert!(fit.status.is_converged() && fit.model.kappa().is_infinite());
            assert_eq!(Model::from_json(&fit.model.to_json()).unwrap().method(), Some(*method));
        }
    }
}

#[test]
fn a_limit_on_terms_and_a_refit_apply() {
    let table = table(100, 30);
    for method in METHODS {
        assert_eq!(table.fit(along(method).max_terms(2)).model.support().len(), 2, "{method}");
        let model = table.fit(along(method).refit(true)).model;
        let residuals = table.residuals(&model);
        let correlation = table.x.column(1).dot(&sr3::ndarray::aview1(&residuals));
        assert!(model.is_refit() && correlation.abs() < 1e-7);
    }
    let refused = table.try_fit(along(Method::Iss).penalty("l0".parse().unwrap()));
    assert!(refused.unwrap_err().to_string().contains("no penalty but l1"));
}
