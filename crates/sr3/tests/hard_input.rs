//! Degenerate tables get the right answer, and bad ones a message.

mod common;

use common::*;
use sr3::ndarray::Array2;
use sr3::{Dataset, Regression};

/// Tall data goes through moments and wide through rows.
fn both_shapes() -> [Table; 2] {
    [(600, 12), (50, 80)]
        .map(|(rows, columns)| Table::new(rows, &effects(columns, &[1, 4, 7]), 0.3, 0.5, 0))
}

#[test]
fn rescaling_or_shifting_changes_no_support() {
    for table in both_shapes() {
        let expected = table.fit(Regression::new()).model;
        assert_eq!(expected.support(), [1, 4, 7]);
        for scale in [1e-12, 1e12] {
            let mut scaled = table.clone();
            scaled.x.column_mut(1).mapv_inplace(|value| value * scale);
            scaled.x.column_mut(2).mapv_inplace(|value| value / scale);
            scaled.x.column_mut(4).mapv_inplace(|value| value + 1e9);
            scaled.y.iter_mut().for_each(|y| *y = (*y + 1e8) * scale);
            let found = scaled.fit(Regression::new()).model;
            assert_eq!(found.support(), [1, 4, 7]);
            let unscaled = [found.coefficients()[1], found.coefficients()[4] / scale];
            assert_close(
                &unscaled,
                &[expected.coefficients()[1], expected.coefficients()[4]],
                1e-6,
            );
        }
    }
}

#[test]
fn constant_and_repeated_columns_are_left_at_zero() {
    for mut table in both_shapes() {
        for (i, mut row) in table.x.rows_mut().into_iter().enumerate() {
            (row[0], row[2], row[3]) = (0.1, if i % 2 == 0 { 0.3 } else { 0.1 + 0.2 }, 0.0);
            (row[9], row[10]) = (row[1], f64::from(i == 3));
        }
        let support = table.fit(Regression::new()).model.support();
        assert!(support == [1, 4, 7] || support == [4, 7, 9], "{support:?}");
        let loose = table.fit(Regression::new().lambda(1e-4)).model;
        assert!([0, 2, 3].iter().all(|&j| loose.coefficients()[j] == 0.0));
    }
}

#[test]
fn without_an_intercept_a_constant_column_is_a_term() {
    for mut table in both_shapes() {
        table.x.column_mut(0).fill(1.0);
        let model = table.fit(Regression::new().intercept(false)).model;
        assert_eq!((model.support(), model.intercept()), (vec![0, 1, 4, 7], 0.0));
    }
}

#[test]
fn a_constant_target_is_an_intercept() {
    for mut table in both_shapes() {
        table.y.fill(0.7);
        for table in [table.rows([0]), table] {
            let fit = table.fit(Regression::new().keep_path(true));
            assert!(fit.status.is_converged() && fit.model.support().is_empty());
            assert_eq!(fit.model.intercept(), 0.7);
        }
    }
}

#[test]
fn every_tiny_table_gets_a_finite_model() {
    for (rows, columns) in (2..9).flat_map(|rows| [1, 2, 5, 12].map(|columns| (rows, columns))) {
        let table = Table::new(rows, &effects(columns, &[0]), 0.0, 0.3, rows as u64);
        for (penalty, intercept) in [("l1", true), ("l1", false), ("l0", true), ("l2", true)] {
            let fit = table.fit(
                Regression::new()
                    .penalty(penalty.parse().unwrap())
                    .intercept(intercept)
                    .keep_path(true),
            );
            assert!(
                fit.status.is_converged() && table.error(&fit.model).is_finite(),
                "{rows} × {columns}, {penalty}"
            );
        }
    }
}

#[test]
fn bad_values_are_named_with_their_place() {
    for table in both_shapes() {
        for (settings, bad) in
            [(Regression::new(), f64::NAN), (Regression::new().lambda(1.0), f64::INFINITY)]
        {
            let message = |table: Table| table.try_fit(settings.clone()).unwrap_err().to_string();
            let [mut in_x, mut in_y, mut huge] = [0; 3].map(|_| table.clone());
            (in_x.x[(0, 5)], in_y.y[9], huge.x[(4, 2)]) = (bad, bad, 1e200);
            assert!(message(in_x).starts_with("row 0 (counting from 0), column 'x5'"));
            assert!(message(in_y).starts_with("row 9 (counting from 0), column 'y'"));
            assert!(message(huge).contains("smaller range"));
        }
    }
}

#[test]
fn bad_settings_and_shapes_are_named() {
    let table = Table::new(8, &[1.0; 20], 0.0, 1.0, 0);
    let new = Regression::new;
    for (settings, words) in [
        (new().lambda(-1.0), "λ must be"),
        (new().threshold(f64::NAN), "threshold must be"),
        (new().kappa(0.0), "κ must be"),
        (new().folds(1), "at least 2 folds"),
        (new().folds(9), "there are 8"),
        (new().lambda(1.0).max_terms(2), "cannot be given too"),
        (new().penalty("l2".parse().unwrap()).threshold(1.0), "no such threshold"),
        (new().penalty("l2".parse().unwrap()).max_terms(2), "never gives so few"),
        (new().penalty("l2".parse().unwrap()).lambda(1.0).refit(true), "cannot be refitted"),
        (new().penalty("l2".parse().unwrap()).refit(true), "cannot be refitted"),
    ] {
        let message = table.try_fit(settings).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let x = Array2::zeros((2, 2));
    assert_eq!(
        Dataset::new(x.view(), &[1.0]).unwrap_err().to_string(),
        "2 rows of features, but 1 targets"
    );
    assert!(
        Dataset::new(x.view(), &[1.0; 2]).unwrap().with_names(vec!["a".into(); 2], "y").is_err()
    );
}
