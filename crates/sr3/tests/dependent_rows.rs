//! Groups, series, row weights and the caller's own folds.

mod common;

use common::*;
use sr3::ndarray::{Array1, Array2, Axis, aview1, s};
use sr3::regression::{Diagnosis, Statistics, WeightKind};
use sr3::{Dataset, Fit, Loss, Regression};

/// Columns and noise that are AR(1) down the rows, and y = x·`effects` + noise.
fn series(rows: usize, effects: &[f64], rho: f64, seed: u64) -> Table {
    let mut table = Table::new(rows, effects, 0.0, 1.0, seed);
    let mut y = Array1::from(table.y) - 3.0;
    table.x.accumulate_axis_inplace(Axis(0), |before, x| *x += rho * before);
    y.accumulate_axis_inplace(Axis(0), |before, y| *y += rho * before);
    Table { x: table.x, y: y.to_vec() }
}

/// Forty subjects, each measured ten times with this much `noise` of its own.
fn subjects(effects: &[f64], noise: f64, seed: u64) -> (Table, Vec<usize>) {
    let labels = Vec::from_iter((0..400).map(|i| i % 40));
    let mut table = Table::new(40, effects, 0.0, 1.0, seed).rows(labels.clone());
    let own = Table::new(400, &[0.0], 0.0, noise, seed + 1000);
    table.y.iter_mut().zip(own.y).for_each(|(y, own)| *y += own);
    (table, labels)
}

fn data(table: &Table) -> Dataset<'_> {
    Dataset::new(table.x.view(), &table.y).unwrap()
}

fn fit(data: Result<Dataset, sr3::Error>) -> Fit {
    Regression::new().fit(&data.unwrap()).unwrap()
}

fn warns_of_correlation(fit: &Fit) -> bool {
    fit.diagnoses.iter().any(|it| matches!(it, Diagnosis::CorrelatedResiduals(_)))
}

#[test]
fn serial_noise_gives_a_warning_or_is_allowed_for() {
    for rho in [0.9, 1.0] {
        let mut alarms = 0;
        let mut exact = 0;
        for seed in 0..10 {
            let noise = series(200, &[0.0; 30], rho, seed);
            assert!(warns_of_correlation(&noise.fit(Regression::new())));
            alarms += usize::from(!fit(data(&noise).in_time_order()).model.support().is_empty());
            let found = fit(data(&series(200, &effects(30, &[3, 9]), rho, seed)).in_time_order());
            exact += usize::from(found.model.support() == [3, 9]);
            assert!(!warns_of_correlation(&found));
            assert_close(&[found.tuning.unwrap().noise_correlation.unwrap()], &[rho], 0.15);
        }
        assert!(alarms <= 2 && exact >= 8, "{alarms} alarms, {exact} exact at {rho}");
    }
}

#[test]
fn a_trend_with_white_noise_is_not_taken_for_serial_noise() {
    let mut table = Table::new(200, &[0.0; 6], 0.0, 1.0, 0);
    table.x.column_mut(2).assign(&Array1::linspace(0.0, 1.0, 200));
    table.y.iter_mut().enumerate().for_each(|(i, y)| *y += 0.05 * i as f64);
    let found = fit(data(&table).in_time_order());
    assert_eq!((found.model.support(), found.tuning.unwrap().noise_correlation), (vec![2], None));
}

#[test]
fn a_table_that_is_merely_sorted_keeps_its_fit() {
    let table = Table::new(200, &effects(12, &[1, 5]), 0.3, 2.0, 0);
    let mut order = Vec::from_iter(0..200);
    order.sort_by(|&i, &j| table.y[i].total_cmp(&table.y[j]));
    let unsorted = table.fit(Regression::new());
    assert!(unsorted.diagnoses.is_empty());
    assert_close(
        table.rows(order).fit(Regression::new()).model.coefficients(),
        unsorted.model.coefficients(),
        1e-9,
    );
}

#[test]
fn times_put_the_rows_in_order() {
    let table = series(150, &effects(10, &[3]), 0.8, 0);
    let order = Vec::from_iter((0..150).map(|i| i * 67 % 150));
    let times = Vec::from_iter(order.iter().map(|&i| i as f64));
    let shuffled = fit(data(&table.rows(order)).with_times(&times));
    assert_close(
        shuffled.model.coefficients(),
        fit(data(&table).in_time_order()).model.coefficients(),
        1e-10,
    );
}

#[test]
fn the_evidence_counts_groups_and_not_rows() {
    for noise in [0.0, 0.3] {
        let exact = (0..10).filter(|&seed| {
            let (table, labels) = subjects(&effects(20, &[4]), noise, seed);
            assert!(table.fit(Regression::new()).model.support().len() > 5);
            fit(data(&table).with_fold_labels(&labels)).model.support() == [4]
        });
        assert!(exact.count() >= 8, "{noise}");
    }
}

#[test]
fn classes_in_groups_bring_in_no_false_terms() {
    let alarms = (0..10).filter(|&seed| {
        let (mut table, labels) = subjects(&[0.0; 10], 0.5, seed);
        table.y.iter_mut().for_each(|y| *y = f64::from(*y > 6.0));
        let data = data(&table).with_fold_labels(&labels).unwrap();
        !Regression::new().loss(Loss::Logistic).fit(&data).unwrap().model.support().is_empty()
    });
    assert!(alarms.count() <= 2);
}

/// The slope of generalised least squares on one column, with an intercept.
fn slope(x: &Array1<f64>, y: &[f64], precision: &Array2<f64>) -> f64 {
    let of_ones = precision.sum_axis(Axis(0));
    let centred = x - of_ones.dot(x) / of_ones.sum();
    let weighted = precision.dot(&centred);
    weighted.dot(&aview1(y)) / weighted.dot(&centred)
}

#[test]
fn a_whitened_refit_is_generalised_least_squares() {
    let table = series(100, &[2.0], 0.8, 1);
    let found = fit(data(&table).in_time_order());
    let rho = found.tuning.unwrap().noise_correlation.unwrap();
    // Each of the five folds is whitened as a series of its own.
    let precision = Array2::from_shape_fn((100, 100), |(i, j)| match i.abs_diff(j) {
        0 if i % 20 == 0 || i % 20 == 19 => 1.0,
        0 => 1.0 + rho * rho,
        1 if i / 20 == j / 20 => -rho,
        _ => 0.0,
    });
    assert_close(
        found.model.coefficients(),
        &[slope(&table.x.column(0).to_owned(), &table.y, &precision)],
        1e-9,
    );
    assert_close(&[table.residuals(&found.model).iter().sum()], &[0.0], 1e-9);

    let labels = Vec::from_iter((0..100usize).map(|i| i.isqrt()));
    let found = fit(data(&table).with_fold_labels(&labels));
    let rho = found.tuning.unwrap().noise_correlation.unwrap();
    let size = |i: usize| (2 * labels[i] + 1) as f64;
    let shared = |i: usize| rho / (1.0 + (size(i) - 1.0) * rho);
    let precision = Array2::from_shape_fn((100, 100), |(i, j)| {
        f64::from(i == j) - f64::from(labels[i] == labels[j]) * shared(i)
    });
    assert_close(
        found.model.coefficients(),
        &[slope(&table.x.column(0).to_owned(), &table.y, &precision)],
        1e-9,
    );
}

#[test]
fn streamed_rows_give_the_same_fit_and_the_same_warnings() {
    let table = series(9000, &effects(8, &[3]), 0.8, 0);
    let labels = Vec::from_iter((0..9000).map(|i| i / 30));
    let settings = Regression::new();
    for (is_series, is_grouped) in [(false, false), (true, false), (false, true)] {
        let part = |start: usize, end: usize| {
            let data =
                Dataset::new(table.x.slice(s![start..end, ..]), &table.y[start..end]).unwrap();
            if is_grouped { data.with_fold_labels(&labels[start..end]).unwrap() } else { data }
        };
        let sum = |start: usize, end: usize| {
            let mut own = Statistics::new(&settings, 8)
                .after(start, if is_grouped { start.div_ceil(30) } else { 0 });
            own = if is_series { own.of_series(9000) } else { own };
            own.add(&part(start, end)).map(|()| own).unwrap()
        };
        let mut statistics = sum(2500, 7001);
        statistics.merge(&sum(0, 2500)).and_then(|()| statistics.add(&part(7001, 9000))).unwrap();
        let streamed = fit(Dataset::from_statistics(&statistics));
        let whole = fit(if is_series { part(0, 9000).in_time_order() } else { Ok(part(0, 9000)) });
        assert_close(streamed.model.coefficients(), whole.model.coefficients(), 1e-9);
        assert_eq!(streamed.diagnoses.len(), whole.diagnoses.len());
        assert_eq!(warns_of_correlation(&streamed), !is_series && !is_grouped);
    }
}

#[test]
fn the_scale_of_importance_weights_changes_nothing() {
    let mut table = Table::new(200, &effects(15, &[1, 5]), 0.2, 2.0, 0);
    table.y.iter_mut().for_each(|y| *y = f64::from(*y > 3.0));
    let weights = |scale: f64| Vec::from_iter((0..200).map(|i| scale * f64::from(1 + i * i % 7)));
    for loss in [Loss::Squared, Loss::Logistic, Loss::Poisson] {
        let tuned = Regression::new().loss(loss);
        let named = tuned.clone().weight_kind(WeightKind::Importance);
        for (settings, scales) in [
            (tuned, [1e-4, 37.3]),
            (named.clone(), [1e-4, 1e3]),
            (named.lambda(2.0).kappa(f64::INFINITY), [1e-4, 1e3]),
        ] {
            let [small, large] = scales.map(|scale| {
                settings.fit(&data(&table).with_weights(&weights(scale)).unwrap()).unwrap()
            });
            assert_close(small.model.coefficients(), large.model.coefficients(), 1e-6);
            assert!(small.model.support().contains(&1), "{loss}: {:?}", small.model.coefficients());
            assert_eq!(large.diagnoses, [], "{loss}");
        }
    }
    let surveyed = fit(data(&table).with_weights(&weights(500.0)));
    assert!(matches!(surveyed.diagnoses[..], [Diagnosis::SurveyWeights(_)]));
    assert!(fit(data(&table).with_weights(&weights(1.0))).diagnoses.is_empty());
    let as_counts = Regression::new()
        .weight_kind(WeightKind::Counts)
        .fit(&data(&table).with_weights(&weights(0.5)).unwrap());
    assert!(as_counts.unwrap_err().to_string().contains("whole numbers"));
}

#[test]
fn any_splits_are_scored_as_they_are_given() {
    for (rows, columns) in [(90, 6), (30, 40)] {
        let table = Table::new(rows, &effects(columns, &[1, 4]), 0.2, 1.0, 0);
        let forward = |k: usize| {
            (Vec::from_iter(0..k * rows / 3), Vec::from_iter(k * rows / 3..(k + 1) * rows / 3))
        };
        let shuffled =
            |k: usize| (0..rows).partition(|i| !(i * i + i / (k + 1)).is_multiple_of(k + 3));
        for splits in
            [vec![forward(2)], vec![forward(1), forward(2)], (0..6).map(shuffled).collect()]
        {
            let tuning =
                lasso().fit(&data(&table).with_splits(&splits).unwrap()).unwrap().tuning.unwrap();
            let mut sum = 0.0;
            for (training, held_out) in &splits {
                let training = table.rows(training.clone());
                let lambda = tuning.ratio * training.fit(lasso().lambda(1e9)).lambda_max;
                sum += held_out.len() as f64
                    * table
                        .rows(held_out.clone())
                        .error(&training.fit(lasso().lambda(lambda)).model);
            }
            let count: usize = splits.iter().map(|(_, held_out)| held_out.len()).sum();
            assert_close(&[tuning.score.error], &[sum / count as f64], 1e-6);
            assert!(
                tuning.folds == splits.len() && tuning.score.standard_error < tuning.score.error
            );
        }
        assert!(data(&table).with_splits(&[(vec![0], vec![rows])]).is_err());
    }
}

#[test]
fn stability_tells_true_terms_from_those_of_chance() {
    let settings = Regression::new().stability(20);
    let table = Table::new(200, &effects(20, &[4]), 0.2, 1.0, 0);
    let mut statistics = Statistics::new(&settings, 20);
    statistics.add(&data(&table)).unwrap();
    let (grouped, labels) = subjects(&effects(20, &[4]), 0.3, 0);
    let serial = series(200, &effects(20, &[4]), 0.9, 0);
    for data in [
        Ok(data(&table)),
        Dataset::from_statistics(&statistics),
        data(&grouped).with_fold_labels(&labels),
        data(&serial).in_time_order(),
    ] {
        let found = settings.fit(data.as_ref().unwrap()).unwrap();
        let stability = found.stability.unwrap();
        let stable = (0..20).filter(|&j| stability.frequencies[j] >= 0.75);
        assert_eq!((Vec::from_iter(stable), stability.halves), (vec![4], 20));
        assert!(stability.false_terms(0.75) < 1.0);
        assert_close(found.model.coefficients(), fit(data).model.coefficients(), 1e-10);
    }
}
