//! Losses, weights, groups, bounds, constraints and trimming, against their optimality conditions.

mod common;

use common::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Poisson;
use sr3::ndarray::{Array1, Axis, aview1, s};
use sr3::regression::Statistics;
use sr3::{Category, Dataset, Fit, Loss, Model, Regression, Saved};

const INF: f64 = f64::INFINITY;
const LOSSES: [Loss; 3] = [Loss::Squared, Loss::Logistic, Loss::Poisson];

/// A table for this loss, in which columns 1, 4 and 7 matter, with the signs +, − and +.
fn table(loss: Loss, rows: usize, columns: usize) -> Table {
    let mut coefficients = vec![0.0; columns];
    (coefficients[1], coefficients[4], coefficients[7]) = (2.0, -2.0, 2.0);
    let mut table = Table::new(rows, &coefficients, 0.3, 0.5, 1);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    for (y, u) in table.y.iter_mut().zip(table.x.dot(&aview1(&coefficients))) {
        match loss {
            Loss::Logistic => *y = rng.random_bool(1.0 / (1.0 + (-u).exp())).into(),
            Loss::Poisson => *y = rng.sample(Poisson::new((1.0 + u / 4.0).exp()).unwrap()),
            _ => {}
        }
    }
    table
}

/// Minus the loss's gradient in the coefficients. That in the intercept must vanish.
#[track_caller]
fn negative_gradient(table: &Table, model: &Model) -> Array1<f64> {
    let residuals = &aview1(&table.y) - &Array1::from(model.predict(table.x.view()).unwrap());
    assert!(residuals.sum().abs() < 1e-6, "{}", residuals.sum());
    table.x.t().dot(&residuals)
}

fn classic(loss: Loss, lambda: f64) -> Regression {
    Regression::new().loss(loss).standardize(false).lambda(lambda).kappa(INF).tol(1e-10)
}

/// Checks that c lies in λ∂|w|, plus the normal cone of the range.
#[track_caller]
fn check_entry(c: f64, w: f64, lambda: f64, [low, high]: [f64; 2]) {
    let least = if w > 0.0 { lambda } else { -lambda };
    let most = if w < 0.0 { -lambda } else { lambda };
    assert!(
        (low..=high).contains(&w)
            && (w == low || c >= least - 1e-6)
            && (w == high || c <= most + 1e-6),
        "{c} at {w}"
    );
}

#[test]
fn every_loss_meets_its_conditions_with_weights_groups_and_bounds() {
    for (loss, (rows, columns)) in
        LOSSES.into_iter().flat_map(|loss| [(loss, (150, 12)), (loss, (60, 90))])
    {
        let table = table(loss, rows, columns);
        let lambda = 2.0;
        let settings =
            classic(loss, lambda).keep("x0").penalty_weight("x2", 0.1).penalty_weight("x3", INF);
        let settings = settings
            .together(["x7", "x8", "x9"])
            .column_bounds("x1", -INF, 0.3)
            .column_bounds("x5", 0.2, 1.0);
        let fit = table.fit(settings.column_bounds("x4", 0.0, INF));
        assert!(fit.status.is_converged(), "{loss} {rows}: {}", fit.certificate);
        let w = aview1(fit.model.coefficients());
        let c = negative_gradient(&table, &fit.model);
        for j in (0..columns).filter(|j| !(7..10).contains(j)) {
            let range = [(-INF, INF), (-INF, 0.3), (-INF, INF), (0.0, 0.0), (0.0, INF), (0.2, 1.0)]
                .get(j)
                .copied();
            check_entry(
                c[j],
                w[j],
                lambda * [0.0, 1.0, 0.1].get(j).unwrap_or(&1.0),
                range.map_or([-INF, INF], Into::into),
            );
        }
        let group = w.slice(s![7..10]);
        let expected = &group * (lambda * 3f64.sqrt() / group.dot(&group).sqrt());
        assert_close(&c.slice(s![7..10]).to_vec(), &expected.to_vec(), 1e-6);
    }
}

#[test]
fn a_relaxed_fit_agrees_with_plain_alternation() {
    for loss in [Loss::Logistic, Loss::Poisson] {
        let table = table(loss, 80, 9);
        let lambda = 3.0;
        let kappa = 20.0;
        let settings = classic(loss, lambda).kappa(kappa).intercept(false);
        let mut x = Array1::<f64>::zeros(9);
        let mut w = Array1::<f64>::zeros(9);
        for _ in 0..20_000 {
            let means = table
                .x
                .dot(&x)
                .mapv(|u| if loss == Loss::Poisson { u.exp() } else { 1.0 / (1.0 + (-u).exp()) });
            x = &x + (table.x.t().dot(&(&aview1(&table.y) - means)) - (&x - &w) * kappa) * 5e-4;
            w = x.mapv(|x| x.signum() * (x.abs() - lambda / kappa).max(0.0));
        }
        assert_close(table.fit(settings).model.coefficients(), &w.to_vec(), 1e-7);
    }
}

#[test]
fn linear_constraints_have_multipliers() {
    for loss in LOSSES {
        let table = table(loss, 120, 10);
        let lambda = 1.0;
        let fit = table.fit(
            classic(loss, lambda)
                .constraint("x1 + 2*x4 = 1")
                .constraint("x7 - x0 <= 0.1")
                .constraint("x2 + x3 >= -50"),
        );
        let w = fit.model.coefficients();
        let mut c = negative_gradient(&table, &fit.model);
        assert!(fit.status.is_converged(), "{loss}: {}", fit.certificate);
        assert_close(&[w[1] + 2.0 * w[4], w[7] - w[0]], &[1.0, 0.1], 1e-10);
        let first = c[1] - lambda * w[1].signum();
        let second = c[7] - lambda * w[7].signum();
        assert!(second > 0.0 && w[1] != 0.0 && w[7] != 0.0);
        (c[1], c[4], c[7], c[0]) = (c[1] - first, c[4] - 2.0 * first, c[7] - second, c[0] + second);
        (0..10).for_each(|j| check_entry(c[j], w[j], lambda, [-INF, INF]));
    }
}

#[test]
fn constraints_hold_in_the_datas_units_however_the_fit_is_made() {
    for loss in LOSSES {
        let mut table = table(loss, 90, 9);
        table.x.column_mut(1).mapv_inplace(|x| 1e3 * x + 50.0);
        table.x.column_mut(7).mapv_inplace(|x| 1e-2 * x);
        let shaped = Regression::new()
            .loss(loss)
            .constraint("1000 x1 + x4 = 0.5")
            .constraint("0 <= x7/100 + x2 <= 0.3")
            .column_bounds("x4", -1.0, INF);
        let penalty = |name: &str| shaped.clone().penalty(name.parse().unwrap());
        let fixed = [
            shaped.clone().lambda(0.3),
            shaped.clone().lambda(2.0).refit(true),
            penalty("l0").lambda(0.5).kappa(INF),
            penalty("mcp").lambda(1.0).kappa(30.0),
        ];
        for (k, settings) in fixed
            .into_iter()
            .chain([shaped.clone(), shaped.clone().kappa(INF).trim(0.1).together(["x2", "x3"])])
            .enumerate()
        {
            let fit = table.fit(settings);
            let w = fit.model.coefficients();
            assert!(fit.status.is_converged(), "{loss} {k}: {}", fit.certificate);
            assert!(
                (1000.0 * w[1] + w[4] - 0.5).abs() < 1e-8
                    && (-1e-8..0.3 + 1e-8).contains(&(w[7] / 100.0 + w[2]))
                    && w[4] >= -1.0,
                "{loss} {k}: {w:?}"
            );
        }
    }
}

#[test]
fn tuning_finds_the_terms_under_every_loss_and_shape() {
    for loss in LOSSES {
        let mut table = table(loss, 400, 20);
        let new = Regression::new().loss(loss);
        let support = |table: &Table, settings| table.fit(settings).model.support();
        assert_eq!(
            support(&table, new.clone().keep("x10").together(["x7", "x12"])),
            [1, 4, 7, 10, 12],
            "{loss}"
        );
        assert_eq!(support(&table, new.clone().positive(true)), [1, 7], "{loss}");
        assert_eq!(
            support(&table, new.clone().penalty("mcp".parse().unwrap()).kappa(INF)),
            [1, 4, 7],
            "{loss}"
        );
        assert_eq!(support(&table, new.clone().max_terms(2).kappa(INF)).len(), 2, "{loss}");
        table.x.column_mut(1).mapv_inplace(|x| x * 1e-12);
        table.x.column_mut(2).mapv_inplace(|x| x * 1e12);
        assert_eq!(support(&table, new), [1, 4, 7], "{loss}");
    }
}

#[test]
fn lambda_max_is_where_the_first_free_term_enters() {
    for (loss, kappa) in LOSSES.into_iter().flat_map(|loss| [(loss, INF), (loss, 10.0)]) {
        let table = table(loss, 100, 10);
        let base = Regression::new().loss(loss).kappa(kappa);
        for (settings, forced) in [
            (base.clone().keep("x1"), 1),
            (base.clone().positive(true), 0),
            (base.together(["x1", "x2"]), 0),
        ] {
            let fit = |lambda| table.fit(settings.clone().lambda(lambda));
            let top = fit(1.0).lambda_max;
            assert!(
                fit(top).model.support().len() == forced
                    && fit(0.999 * top).model.support().len() > forced,
                "{loss} {settings:?}"
            );
        }
    }
}

#[test]
fn whole_weights_equal_repeated_rows() {
    for (loss, (rows, columns)) in
        LOSSES.into_iter().flat_map(|loss| [(loss, (90, 9)), (loss, (40, 70))])
    {
        let table = table(loss, rows, columns);
        let (weights, labels): (Vec<f64>, Vec<usize>) =
            (0..rows).map(|i| ((i * i % 7 % 4) as f64, i % 4)).unzip();
        let places: Vec<usize> = (0..rows).flat_map(|i| vec![i; weights[i] as usize]).collect();
        let repeated = table.rows(places.clone());
        let repeated_labels = places.iter().map(|i| i % 4).collect::<Vec<_>>();
        let sparse = sr3::sprs::CsMat::csc_from_dense(table.x.view(), 0.0);
        let new = Regression::new().loss(loss).tol(1e-10);
        for settings in [
            new.clone().lambda(1.0),
            new.clone().lambda(5.0).kappa(INF).refit(true),
            new.kappa(INF),
        ] {
            let fit = |data: Result<Dataset, _>| settings.fit(&data.unwrap()).unwrap().model;
            let expected = fit(Dataset::new(repeated.x.view(), &repeated.y)
                .unwrap()
                .with_fold_labels(&repeated_labels));
            for data in [Dataset::new(table.x.view(), &table.y), Dataset::sparse(&sparse, &table.y)]
            {
                let found =
                    fit(data.unwrap().with_weights(&weights).unwrap().with_fold_labels(&labels));
                // Separated classes have no finite best refit to agree on.
                if expected.coefficients().iter().all(|w| w.abs() < 10.0) {
                    assert_close(found.coefficients(), expected.coefficients(), 1e-6);
                    assert_close(&[found.intercept()], &[expected.intercept()], 1e-6);
                }
                assert_eq!(found.support(), expected.support());
            }
        }
    }
}

#[test]
fn rows_with_one_label_stay_in_one_fold() {
    // Each row comes four times, so a fold that has seen its twins can learn the noise.
    let table = Table::new(30, &[0.0; 60], 0.0, 1.0, 0).rows((0..120).map(|i| i / 4));
    let data = Dataset::new(table.x.view(), &table.y).unwrap();
    let labels = (0..120).map(|i| i / 4).collect::<Vec<_>>();
    let error = |data: &Dataset| {
        Regression::new().refit(false).fit(data).unwrap().tuning.unwrap().score.error
    };
    assert!(error(&data) < 0.01 && error(&data.with_fold_labels(&labels).unwrap()) > 0.5);
}

#[test]
fn trimming_sees_through_gross_errors() {
    for (rows, columns, moves_features) in [(200, 10, false), (200, 10, true), (100, 150, false)] {
        let mut table = table(Loss::Squared, rows, columns);
        for i in (3..rows).step_by(10) {
            table.y[i] += 60.0 + i as f64;
            table.x.row_mut(i).mapv_inplace(|x| if moves_features { x + 15.0 } else { x });
        }
        for settings in [Regression::new(), Regression::new().lambda(20.0).kappa(INF).refit(true)] {
            let Fit { model, trimmed_rows, .. } = table.fit(settings.trim(0.15));
            assert!(
                trimmed_rows.len() == rows * 15 / 100
                    && (3..rows).step_by(10).all(|i| trimmed_rows.contains(&i))
            );
            assert_close(
                &aview1(model.coefficients()).select(Axis(0), &[1, 4, 7]).to_vec(),
                &[2.0, -2.0, 2.0],
                0.2,
            );
            let kept = table.rows((0..rows).filter(|i| !trimmed_rows.contains(i)));
            assert!(
                model.support().iter().all(|&j| negative_gradient(&kept, &model)[j].abs() < 1e-6)
            );
        }
    }
}

#[test]
fn separable_and_rare_classes_get_finite_models() {
    let mut table = table(Loss::Logistic, 100, 10);
    table.y = table.x.column(3).iter().map(|&x| if x > 0.0 { 1.0 } else { -1.0 }).collect();
    let logistic = Regression::new().loss(Loss::Logistic);
    for settings in [
        logistic.clone(),
        logistic.clone().lambda(0.0).kappa(INF),
        logistic.clone().lambda(1.0).refit(true),
        logistic.clone().lambda(0.1).penalty("l0".parse().unwrap()),
        logistic.clone().kappa(INF).penalty("mcp".parse().unwrap()),
    ] {
        let Fit { model, status, .. } = table.fit(settings.clone());
        assert!(status.is_converged() && model.classes().unwrap() == &["-1", "1"]);
        assert!(
            model
                .predict(table.x.view())
                .unwrap()
                .iter()
                .zip(&table.y)
                .all(|(p, y)| (p - 0.5) * y > 0.0),
            "{settings:?}"
        );
    }
    for members in 1..4 {
        table.y = (0..100).map(|i| f64::from(i < members)).collect();
        let fit = table.fit(logistic.clone());
        assert!(fit.status.is_converged() && fit.model.intercept().is_finite());
    }
}

#[test]
fn statistics_give_the_fit_of_their_rows() {
    let table = table(Loss::Squared, 300, 10);
    let weights = (0..300).map(|i| f64::from(i % 3) * 0.7).collect::<Vec<_>>();
    let settings = Regression::new().refit(false).keep("x0");
    let mut statistics = Statistics::new(&settings, 10);
    for rows in [0..1, 1..4, 4..131, 131..300] {
        let batch = table.rows(rows.clone());
        statistics
            .add(
                &Dataset::new(batch.x.view(), &batch.y)
                    .unwrap()
                    .with_weights(&weights[rows])
                    .unwrap(),
            )
            .unwrap();
    }
    let summed = Dataset::from_statistics(&statistics).unwrap();
    let whole = Dataset::new(table.x.view(), &table.y).unwrap();
    let expected = settings.fit(&whole.with_weights(&weights).unwrap()).unwrap().model;
    assert_close(
        settings.fit(&summed).unwrap().model.coefficients(),
        expected.coefficients(),
        1e-9,
    );
    assert!(settings.trim(0.1).fit(&summed).unwrap_err().to_string().contains("needs the rows"));
}

#[test]
fn a_constraint_reads_the_longest_name_that_fits() {
    let table = table(Loss::Squared, 50, 8);
    let names =
        ["x", "x*z", "z", "dose (mg)", "2", "site=b", "site=c", "e"].map(String::from).to_vec();
    let data = Dataset::new(table.x.view(), &table.y).unwrap().with_names(names, "y").unwrap();
    let data = data
        .with_categories(vec![Category::new("site", ["a", "b", "c"].map(String::from).to_vec())]);
    let fit = |formula: &str| {
        Regression::new().lambda(0.1).constraint(formula).fit(&data).map(|fit| fit.model)
    };
    let model = fit("2*x*z - dose (mg)/4 + 1e-1 == `2` + 2 + site=b + 3e").unwrap();
    let w = model.coefficients();
    assert_close(&[2.0 * w[1] - w[3] / 4.0 + 0.1], &[w[4] + 2.0 + w[5] + 3.0 * w[7]], 1e-10);
    for (formula, words) in [
        ("z*x = 1", "not linear"),
        ("x + y <= 1", "at 'y <= 1'"),
        ("x + z", "at its end"),
        ("x/0 = 1", "finite"),
    ] {
        assert!(fit(formula).unwrap_err().to_string().contains(words), "{formula}");
    }
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let pieces =
        ["x", "z", "*", "/", "-", "+", "<=", "=", "≥", " ", "1", "e", ".", "`", "é", "1e308"];
    for _ in 0..3000 {
        let formula: String = (0..rng.random_range(0..9))
            .map(|_| pieces[rng.random_range(0..pieces.len())])
            .collect();
        assert!(
            fit(&formula).map_or(true, |model| model.coefficients().iter().all(|w| w.is_finite())),
            "{formula}"
        );
    }
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    let table = table(Loss::Squared, 40, 8);
    let new = Regression::new;
    for (settings, words) in [
        (new().constraint("x1 + x2 >= 2").constraint("x1 + x2 <= 1"), "'x1', 'x2' conflict"),
        (new().constraint("x1 + x2 = 1").constraint("2*x1 + 2*x2 = 3"), "conflict"),
        (new().positive(true).constraint("x1 + x2 <= -1"), "conflict"),
        (new().positive(true).column_bounds("x1", -2.0, -1.0), "the bounds on 'x1' conflict"),
        (new().keep("x1").penalty_weight("x1", 2.0), "conflict"),
        (new().keep("x1").keep("x2").max_terms(1), "conflicts with a limit of 1"),
        (new().keep("nobody"), "no feature is named 'nobody'"),
        (new().keep("x1").penalty("tv".parse().unwrap()), "keeping or weighting a column needs"),
        (
            new().loss(Loss::Poisson).method(sr3::path::Trace::new(sr3::path::Method::Lars)),
            "lars cannot be combined with the poisson loss",
        ),
        (new().loss(Loss::Logistic), "too many for classes"),
        (new().loss(Loss::Poisson), "is negative"),
        (new().trim(0.7), "from 0 to 0.5"),
    ] {
        let message = table.try_fit(settings).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn version_1_of_a_file_of_several_targets_opens_whole() {
    const FILE: &str = include_str!("models/version-1-targets.json");
    let saved = Saved::from_json(FILE).unwrap();
    assert_eq!(saved.to_json(), FILE);
    let Saved::Regressions(models) = saved else { panic!() };
    let row = sr3::ndarray::array![[2.0, 1.0]];
    assert_eq!(
        models.iter().map(|model| model.predict(row.view()).unwrap()).collect::<Vec<_>>(),
        [[0.5], [1.0]]
    );
    assert_eq!(models[0].categories()[0].levels, ["north", "south"]);
}

#[test]
#[ignore = "needs SR3_DATA"]
fn heart_scale_meets_its_optimality_conditions() {
    let file = sr3_io::Table::read(
        &std::path::Path::new(&std::env::var_os("SR3_DATA").unwrap()).join("heart_scale"),
    )
    .unwrap();
    let columns = Vec::from_iter(1..14);
    let y = file.column(0).unwrap();
    let table =
        Table { x: file.select(&columns).unwrap(), y: y.iter().map(|y| y.max(0.0)).collect() };
    let sparse = file.select_sparse(&columns).unwrap().unwrap();
    for lambda in [0.1, 1.0, 10.0] {
        let settings =
            Regression::new().loss(Loss::Logistic).standardize(false).lambda(lambda).kappa(INF);
        let model = settings.fit(&Dataset::sparse(&sparse, &y).unwrap()).unwrap().model;
        negative_gradient(&table, &model)
            .iter()
            .zip(model.coefficients())
            .for_each(|(&c, &w)| check_entry(c, w, lambda, [-INF, INF]));
    }
}
