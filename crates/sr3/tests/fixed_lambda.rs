//! Fits at a given λ, against the solver on columns standardised here.

mod common;

use common::*;
use sr3::Regression;
use sr3::ndarray::{Axis, aview1};
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};

#[test]
fn the_coefficients_are_w_in_the_datas_units() {
    for (rows, columns) in [(700, 12), (25, 40)] {
        let mut table = Table::new(rows, &effects(columns, &[1, 4, 7]), 0.5, 1.0, 0);
        for (j, mut column) in table.x.columns_mut().into_iter().enumerate() {
            column.mapv_inplace(|value| (value + 2.0) * (1.0 + j as f64));
        }
        for (intercept, standardize) in [(true, true), (true, false), (false, true), (false, false)]
        {
            let centre = table.x.mean_axis(Axis(0)).unwrap() * f64::from(intercept);
            let mean = aview1(&table.y).mean().unwrap() * f64::from(intercept);
            let spread = (&table.x - &centre).pow2().mean_axis(Axis(0)).unwrap().sqrt();
            let spread = spread.mapv(|spread| if standardize { spread } else { 1.0 });
            let a = (&table.x - &centre) / &spread;
            let b = (&aview1(&table.y) - mean).to_vec();
            let w = Sr3::new().solve(&Problem::new(&a, &b).unwrap(), &L1, 0.1).unwrap().w;
            let expected = &aview1(&w) / &spread;

            let fit = table
                .fit(Regression::new().lambda(0.1).intercept(intercept).standardize(standardize));
            assert_eq!((fit.model.kappa(), fit.model.is_refit()), (1.0, false));
            assert_close(fit.model.coefficients(), &expected.to_vec(), 1e-8);
            assert_close(&[fit.model.intercept()], &[mean - expected.dot(&centre)], 1e-7);
            let total = aview1(&b).dot(&aview1(&b)) / rows as f64;
            assert_close(&[fit.r_squared], &[1.0 - table.error(&fit.model) / total], 1e-9);
        }
    }
}

#[test]
fn a_refit_leaves_residuals_orthogonal_to_its_terms() {
    for (rows, columns) in [(60, 10), (30, 50)] {
        let table = Table::new(rows, &effects(columns, &[1, 4, 7]), 0.6, 1.0, 0);
        let settings = Regression::new().lambda(20.0).kappa(f64::INFINITY);
        let plain = table.fit(settings.clone()).model;
        let model = table.fit(settings.refit(true)).model;
        assert!(!model.support().is_empty() && plain.support() == model.support());
        let residuals = table.residuals(&model);
        let products = table.x.select(Axis(1), &model.support()).t().dot(&aview1(&residuals));
        assert!(
            products.iter().chain([&residuals.iter().sum()]).all(|product| product.abs() < 1e-10)
        );
    }
}

#[test]
fn a_threshold_sets_the_lambda_whose_prox_has_it() {
    let table = Table::new(50, &effects(6, &[1]), 0.0, 1.0, 0);
    for (penalty, kappa, expected) in [
        ("l1", 4.0, 2.0),
        ("l0", 4.0, 0.5),
        ("l1", f64::INFINITY, 25.0),
        ("elastic-net:0.5", 1.0, 1.0),
    ] {
        let fit = table
            .fit(Regression::new().penalty(penalty.parse().unwrap()).kappa(kappa).threshold(0.5));
        assert_close(&[fit.model.lambda()], &[expected], 1e-12);
        assert_eq!(fit.model.support(), [1]);
    }
}

#[test]
fn lambda_max_is_where_the_last_term_leaves() {
    let table = Table::new(40, &effects(6, &[1, 3]), 0.3, 1.0, 0);
    for penalty in ["l1", "l0"] {
        let at =
            |lambda| table.fit(Regression::new().penalty(penalty.parse().unwrap()).lambda(lambda));
        let top = at(0.0).lambda_max;
        assert!(at(top).model.support().is_empty());
        assert_eq!(at(0.99 * top).model.support().len(), 1);
    }
}

#[test]
fn gamma_means_what_it_does_for_a_mean_over_rows() {
    // One standardised column with the least-squares coefficient 2, and λ/m = 1.
    let x = sr3::ndarray::array![[1.0], [-1.0], [1.0], [-1.0]];
    let table = Table { y: x.iter().map(|x| 2.0 * x).collect(), x };
    let fit = |name: &str, lambda| {
        table.fit(
            Regression::new().penalty(name.parse().unwrap()).kappa(f64::INFINITY).lambda(lambda),
        )
    };
    assert_close(fit("mcp:3", 4.0).model.coefficients(), &[(2.0 - 1.0) / (1.0 - 1.0 / 3.0)], 1e-7);
    assert_close(
        fit("scad:3.7", 3.0).model.coefficients(),
        &[(2.7 * 2.0 - 3.7 * 0.75) / 1.7],
        1e-7,
    );
}
