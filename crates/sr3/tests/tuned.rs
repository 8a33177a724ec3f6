//! The fit with no settings, on data whose truth is known.

mod common;

use std::ops::ControlFlow;
use std::sync::Mutex;

use common::*;
use sr3::regression::Selection;
use sr3::{Dataset, Error, Regression};

#[test]
fn it_finds_a_few_strong_terms_among_many() {
    let truth: Vec<usize> = (0..20).map(|k| k * k % 97 + k / 10).collect();
    let designs =
        [(200, 500, 0.0, 3.0), (200, 500, 0.7, 2.0), (120, 500, 0.0, 1.0), (300, 100, 0.9, 3.0)];
    let mut scores = Vec::new();
    for (rows, columns, correlation, noise) in designs {
        let effects = effects(columns, &truth);
        for seed in 0..4 {
            let fit = Table::new(rows, &effects, correlation, noise, seed).fit(Regression::new());
            assert!(fit.status.is_converged() && fit.tuning.unwrap().unconverged == 0);
            let found = fit.model.support();
            let real = effects.iter().filter(|&&effect| effect != 0.0).count();
            let hits = found.iter().filter(|j| truth.contains(j)).count();
            scores.push(2.0 * hits as f64 / (found.len() + real) as f64);
        }
    }
    assert!(scores.iter().sum::<f64>() / scores.len() as f64 >= 0.92, "{scores:?}");
}

#[test]
fn it_keeps_the_lasso_where_many_weak_effects_add_up() {
    for (rows, columns, strong) in [(300, 100, 0), (150, 300, 0), (300, 200, 5)] {
        let weak = |j: usize| 0.17 * (j as f64).powi(2).sin();
        let effects: Vec<f64> =
            (0..columns).map(|j| if j < strong { 2.0 } else { weak(j) }).collect();
        let mut ours = 0.0;
        let mut theirs = 0.0;
        for seed in 0..4 {
            let table = Table::new(rows + 1000, &effects, 0.5, 1.0, seed);
            let seen = table.rows(0..rows);
            let unseen = table.rows(rows..rows + 1000);
            ours += unseen.error(&seen.fit(Regression::new()).model);
            theirs += unseen.error(&seen.fit(lasso()).model);
        }
        assert!(ours <= 1.1 * theirs, "{ours} against {theirs}");
    }
}

#[test]
fn the_curve_is_the_error_of_leaving_each_row_out() {
    // Tall data goes through moments and wide through rows.
    for (rows, columns) in [(14, 4), (9, 15)] {
        let table = Table::new(rows, &effects(columns, &[0, 2]), 0.3, 0.5, 0);
        let tuning = table.fit(Regression::new().folds(rows)).tuning.unwrap();
        let curve = &tuning.curves[2];
        let index = 4;
        for (refit, scores) in [(false, &curve.shrunken), (true, &curve.refitted)] {
            let error = |left_out: usize| {
                let seen = table.rows((0..rows).filter(|&i| i != left_out));
                let settings = Regression::new().kappa(0.1 * (rows - 1) as f64);
                let lambda =
                    seen.fit(settings.clone().lambda(1e9)).lambda_max * curve.ratios[index];
                table.rows([left_out]).error(&seen.fit(settings.lambda(lambda).refit(refit)).model)
            };
            assert_close(
                &[scores[index].error],
                &[(0..rows).map(error).sum::<f64>() / rows as f64],
                1e-7,
            );
        }
    }
}

#[test]
fn the_reported_error_foretells_that_on_new_rows() {
    let table = Table::new(9000, &effects(10, &[0, 5]), 0.3, 2.0, 0);
    let fit = table.rows(0..3000).fit(Regression::new());
    let score = fit.tuning.unwrap().score;
    let unseen = table.rows(3000..9000).error(&fit.model);
    assert!((score.error / unseen - 1.0).abs() < 0.1 && score.standard_error < 0.1 * unseen);
}

#[test]
fn an_unrefitted_choice_is_reproduced_by_its_lambda_and_kappa() {
    let table = Table::new(60, &effects(20, &[1, 5, 9]), 0.5, 1.0, 0);
    let tuned = table.fit(Regression::new().refit(false));
    assert_eq!(tuned.tuning.unwrap().selection, Selection::Plain);
    let again =
        table.fit(Regression::new().lambda(tuned.model.lambda()).kappa(tuned.model.kappa()));
    assert_close(again.model.coefficients(), tuned.model.coefficients(), 1e-8);
}

#[test]
fn noiseless_data_is_fitted_exactly_with_every_selecting_penalty() {
    for ((rows, columns), penalty) in [(80, 12), (50, 100)]
        .into_iter()
        .flat_map(|shape| ["l1", "l0", "elastic-net:0.8"].map(|name| (shape, name)))
    {
        let mut effects = effects(columns, &[2, 3, 8]);
        effects[10] = 1e-3;
        let fit = Table::new(rows, &effects, 0.7, 0.0, 0)
            .fit(Regression::new().penalty(penalty.parse().unwrap()));
        assert_eq!(fit.model.support(), [2, 3, 8, 10], "{penalty}");
        assert_close(fit.model.coefficients(), &effects, 1e-11);
    }
}

#[test]
fn limits_and_the_one_standard_error_rule_give_fewer_terms() {
    let table = Table::new(100, &effects(30, &[1, 5, 9, 14, 20, 27]), 0.2, 2.0, 0);
    let size = |settings| table.fit(settings).model.support().len();
    assert!(size(lasso().one_se(true)) < size(lasso()));
    for limit in [0, 1, 4, 500] {
        assert_eq!(size(Regression::new().max_terms(limit)), limit.min(6));
        assert!(size(lasso().max_terms(limit)) <= limit);
    }
}

#[test]
fn the_seed_alone_decides_the_folds() {
    let table = Table::new(90, &effects(150, &[1, 5, 9]), 0.5, 2.0, 0);
    let fit = |seed| table.fit(Regression::new().seed(seed));
    assert_eq!(fit(7), fit(7));
    assert_ne!(fit(7).tuning, fit(8).tuning);
}

#[test]
fn progress_rises_to_one_and_can_cancel() {
    let table = Table::new(50, &effects(10, &[1]), 0.0, 1.0, 0);
    let data = Dataset::new(table.x.view(), &table.y).unwrap();
    let seen = Mutex::new(Vec::new());
    let record = |done| {
        seen.lock().unwrap().push(done);
        ControlFlow::Continue(())
    };
    Regression::new().fit_observed(&data, record).unwrap();
    let seen = seen.into_inner().unwrap();
    assert!(seen.is_sorted() && seen.ends_with(&[1.0]));
    let stop_early =
        |done| if done > 0.2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    assert_eq!(Regression::new().fit_observed(&data, stop_early), Err(Error::Cancelled));
}

#[test]
fn every_selecting_penalty_finds_the_terms() {
    for (rows, columns) in [(100, 20), (60, 120)] {
        let table = Table::new(rows, &effects(columns, &[2, 7, 11]), 0.4, 0.5, 0);
        for name in
            ["lp:0.5", "lp:0.8", "cad:0.5", "scad:3.7", "mcp:3", "log-sum:0.1", "mix:1:1:0.1"]
        {
            let fit = table.fit(Regression::new().penalty(name.parse().unwrap()));
            assert_eq!(
                (fit.model.support(), fit.tuning.unwrap().unconverged),
                (vec![2, 7, 11], 0),
                "{name}"
            );
        }
    }
}

#[test]
fn the_other_penalties_are_tuned_and_never_refitted() {
    let table = Table::new(80, &effects(8, &[2, 3]), 0.2, 0.5, 0);
    let fit = |name: &str| {
        let fit = table.fit(Regression::new().penalty(name.parse().unwrap()).keep_path(true));
        assert!(fit.status.is_converged() && !fit.model.is_refit(), "{name}");
        fit
    };
    for name in [
        "l2",
        "huber:0.1",
        "group:2",
        "linf",
        "tv",
        "sparse:2",
        "l1-ball:9",
        "l2-ball:9",
        "box:-3:3",
    ] {
        assert!(fit(name).r_squared > 0.9, "{name}");
    }
    assert!(fit("non-negative").model.coefficients().iter().all(|&coefficient| coefficient >= 0.0));
    assert_close(&[fit("simplex:2").standardized.iter().sum()], &[2.0], 1e-9);
    assert!(
        table
            .try_fit(Regression::new().penalty("non-negative".parse().unwrap()).refit(true))
            .is_err()
    );
}

#[test]
fn a_sparse_table_gives_the_fit_of_its_dense_copy() {
    for (rows, columns) in [(200, 15), (60, 150)] {
        let mut table = Table::new(rows, &effects(columns, &[1, 4, 7]), 0.0, 0.3, 0);
        table.x.mapv_inplace(|value| if value > -0.2 { value } else { 0.0 });
        table.x.column_mut(2).fill(0.0);
        table.x.column_mut(3).fill(0.7);
        table.x.column_mut(4).mapv_inplace(|value| value + 1e7);
        let mut sparse = sr3::sprs::TriMat::new((rows, columns));
        table
            .x
            .indexed_iter()
            .filter(|entry| *entry.1 != 0.0)
            .for_each(|((i, j), &value)| sparse.add_triplet(i, j, value));
        for settings in
            [Regression::new(), lasso(), Regression::new().lambda(0.05), lasso().standardize(false)]
        {
            let found =
                settings.fit(&Dataset::sparse(&sparse.to_csr(), &table.y).unwrap()).unwrap();
            let expected = table.fit(settings);
            assert_close(found.model.coefficients(), expected.model.coefficients(), 1e-7);
            let summary = |fit: sr3::Fit| {
                [fit.r_squared, fit.tuning.map_or(0.0, |tuning| tuning.score.error)]
            };
            assert_close(&summary(found), &summary(expected), 1e-7);
        }
    }
}

#[test]
fn pure_noise_gives_no_terms_even_if_it_is_skewed() {
    for is_skewed in [false, true] {
        let alarms = (0..40).filter(|&seed| {
            let mut table = Table::new(100, &[0.0; 40], 0.0, 1.0, seed);
            table.x.iter_mut().chain(&mut table.y).filter(|_| is_skewed).for_each(|x| *x = x.exp());
            !table.fit(Regression::new()).model.support().is_empty()
        });
        assert!(alarms.count() <= 5);
    }
}

#[test]
fn a_relaxed_fit_is_the_blend_that_it_reports_and_marks_its_strong_terms() {
    let effects = Vec::from_iter((0..60).map(|j| {
        if j < 2 {
            2.0
        } else if j < 25 {
            0.2
        } else {
            0.0
        }
    }));
    let mut blends = Vec::new();
    for seed in 0..8 {
        let table = Table::new(150, &effects, 0.0, 1.0, seed);
        let fit = table.fit(Regression::new());
        let tuning = fit.tuning.unwrap();
        assert_eq!(tuning.selection, Selection::Diffuse);
        let stands_out = fit.stands_out.unwrap();
        assert!(stands_out.starts_with(&[0, 1]) && stands_out.len() < fit.model.support().len());
        let [shrunken, refitted] = [false, true]
            .map(|refit| table.fit(lasso().lambda(fit.model.lambda()).refit(refit)).model);
        let parts = shrunken.coefficients().iter().zip(refitted.coefficients());
        let expected = Vec::from_iter(parts.map(|(w, refit)| w + tuning.blend * (refit - w)));
        assert_close(fit.model.coefficients(), &expected, 1e-7);
        blends.push(tuning.blend);
    }
    assert!(blends.iter().any(|blend| (0.1..0.9).contains(blend)), "{blends:?}");
}

#[test]
fn classes_that_a_few_terms_separate_by_chance_are_not_refitted() {
    let effects = Vec::from_iter((0..30).map(|j| if j < 6 { 2.0 } else { 0.0 }));
    for seed in 0..20 {
        let mut table = Table::new(60, &effects, 0.3, 1.0, seed);
        table.y.iter_mut().for_each(|y| *y = f64::from(*y > 3.0));
        let fit = table.fit(Regression::new().loss(sr3::Loss::Logistic));
        let tuning = fit.tuning.unwrap();
        let has_diverged = tuning.score.error > 2.0 * tuning.curves[0].shrunken[0].error;
        assert!(!(has_diverged && fit.r_squared > 0.99), "{seed}");
    }
}

#[test]
fn targets_that_share_their_features_get_the_fits_that_they_would_alone() {
    for (rows, columns) in [(600, 40), (50, 90)] {
        let tables = [&[0, 7][..], &[3], &[], &[1, 2, 30]]
            .map(|places| Table::new(rows, &effects(columns, places), 0.5, 1.0, 4));
        let datasets =
            tables.each_ref().map(|table| Dataset::new(tables[0].x.view(), &table.y).unwrap());
        let together = Regression::new().fit_each(&datasets, |_| ControlFlow::Continue(()));
        for (found, table) in together.unwrap().iter().zip(&tables) {
            let alone = table.fit(Regression::new());
            assert_close(&table.residuals(&found.model), &table.residuals(&alone.model), 1e-8);
            assert!((found.model.lambda() / alone.model.lambda() - 1.0).abs() < 1e-8);
        }
        let stopped = Regression::new().fit_each(&datasets, |_| ControlFlow::Break(()));
        assert!(matches!(stopped, Err(Error::Cancelled)));
    }
}

#[test]
fn a_screened_search_finds_the_terms_of_a_very_wide_table() {
    let truth = [5, 4000, 8999];
    let fit = Table::new(100, &effects(9000, &truth), 0.5, 1.0, 0).fit(Regression::new());
    assert_eq!(fit.model.support(), truth);
}
