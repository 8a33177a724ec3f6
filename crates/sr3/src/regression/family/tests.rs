//! What every loss must satisfy, so that a new one is checked as soon as it is named.

use std::sync::LazyLock;

use super::{Companion, Loss, Response, Target, concordance};

/// The last row does not count.
const WEIGHTS: [f64; 8] = [1.0, 2.0, 4.0, 1.0, 3.0, 1.0, 2.0, 0.0];
const EVENTS: [f64; 8] = [1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0];
static CLASSES: LazyLock<[String; 3]> = LazyLock::new(|| ["a", "b", "c"].map(String::from));

/// With some linear predictors.
fn case(loss: Loss) -> (Response<'static>, Vec<f64>) {
    let y: &[f64] = match loss {
        Loss::Logistic => &[0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0],
        Loss::Multinomial => &[0.0, 1.0, 2.0, 0.0, 2.0, 1.0, 0.0, 1.0],
        _ => &[1.0, 4.0, 2.0, 7.0, 2.0, 1.0, 2.0, 5.0],
    };
    let events = Some(Companion { name: "event", values: &EVENTS });
    let target = Target { classes: &*CLASSES, events, scale: 4.0, ..Target::named("y") };
    let mut response = Response::new(target, y, Some(&WEIGHTS));
    loss.family().arrange(&mut response);
    let len = y.len() * loss.family().predictors(&target);
    (response, (0..len).map(|i| (2.3 * i as f64).sin()).collect())
}

fn moved(u: &[f64], i: usize, step: f64) -> Vec<f64> {
    let mut u = u.to_vec();
    u[i] += step;
    u
}

#[test]
fn derivatives_agree_with_differences_of_the_deviance_and_of_the_value() {
    const H: f64 = 1e-5;
    for &loss in Loss::ALL {
        let family = loss.family();
        let (response, u) = case(loss);
        let at = family.expand(&response, &u);
        assert!((at.deviance - family.deviance(&response, &u)).abs() < 1e-12, "{loss}");
        for i in 0..u.len() {
            let [before, after] = [-H, H].map(|step| moved(&u, i, step));
            let by_value = family.value(&response, &before) - family.value(&response, &after);
            let [before, after] = [before, after].map(|u| family.expand(&response, &u));
            for fall in [by_value, 0.5 * (before.deviance - after.deviance)] {
                assert!((fall / (2.0 * H) - at.residuals[i]).abs() < 1e-6, "{loss}");
            }
            let column = at.curvature.apply(&moved(&vec![0.0; u.len()], i, 1.0));
            assert!((column[i] - at.curvature.diagonal[i]).abs() < 1e-9, "{loss}");
            // Huber's straight part is given a little curvature.
            let tol = if loss == Loss::Huber { 1e-3 } else { 1e-6 };
            for (j, entry) in column.into_iter().enumerate() {
                let slope = (before.residuals[j] - after.residuals[j]) / (2.0 * H);
                assert!((slope - entry).abs() < tol, "{loss} at {i}, {j}");
            }
        }
    }
}

#[test]
fn a_row_of_weight_k_is_k_rows() {
    for &loss in Loss::ALL {
        let family = loss.family();
        let (response, u) = case(loss);
        let repeated = |values: &[f64]| -> Vec<f64> {
            let weights = WEIGHTS.iter().cycle();
            values.iter().zip(weights).flat_map(|(&it, &k)| vec![it; k as usize]).collect()
        };
        let [y, events] = [response.y, &EVENTS].map(repeated);
        let events = Some(Companion { name: "event", values: &events });
        let mut long = Response::new(Target { events, ..response.target }, &y, None);
        family.arrange(&mut long);
        let difference = family.deviance(&long, &repeated(&u)) - family.deviance(&response, &u);
        assert!(difference.abs() < 1e-11, "{loss}");
    }
}

#[test]
fn no_other_intercept_is_better_even_far_from_the_start() {
    for (&loss, spread) in Loss::ALL.iter().flat_map(|loss| [(loss, 1.0), (loss, 16.0)]) {
        let family = loss.family();
        let (response, mut u) = case(loss);
        u.iter_mut().for_each(|u| *u *= spread);
        let best = family.best_intercepts(&response, &u);
        let deviance = |intercepts: &[f64]| {
            let shifted = u.iter().enumerate().map(|(i, u)| u + intercepts[i / WEIGHTS.len()]);
            family.deviance(&response, &Vec::from_iter(shifted))
        };
        for (k, step) in (0..best.len()).flat_map(|k| [(k, -1e-4), (k, 1e-4)]) {
            assert!(deviance(&best) <= deviance(&moved(&best, k, step)) + 1e-12, "{loss}");
        }
    }
}

#[test]
fn a_score_of_cox_is_the_effect_of_the_weight_of_its_row() {
    let family = Loss::Cox.family();
    let times = [3.0, 1.0, 4.0, 1.5, 5.0, 9.0, 2.0, 6.0];
    let (Response { target, .. }, u) = case(Loss::Cox);
    let target = Target { are_counts: false, ..target };
    let column: Vec<f64> = (0..8).map(|i| f64::from(i).cos()).collect();
    let arranged = |weights| {
        let mut response = Response::new(target, &times, Some(weights));
        family.arrange(&mut response);
        response
    };
    let scores = family.scores(&arranged(&WEIGHTS), &u, &column).unwrap();
    let changed: Vec<_> =
        (0..8).map(|i| [-1e-6, 1e-6].map(|step| moved(&WEIGHTS, i, step * WEIGHTS[i]))).collect();
    for (score, weights) in scores.into_iter().zip(&changed) {
        let [less, more] = weights.each_ref().map(|weights| {
            let residuals = family.expand(&arranged(weights), &u).residuals;
            residuals.iter().zip(&column).map(|(r, x)| r * x).sum::<f64>()
        });
        assert!(((more - less) / 2e-6 - score).abs() < 1e-7);
    }
}

#[test]
fn concordance_counts_the_pairs_that_can_be_compared() {
    let (Response { y, .. }, u) = case(Loss::Cox);
    let hazards: Vec<f64> = u.iter().map(|u| u.round()).collect();
    let mut right = 0.0;
    let mut total = 0.0;
    for (i, j) in (0..8).flat_map(|i| (0..8).map(move |j| (i, j))) {
        if EVENTS[i] == 1.0 && (y[i] < y[j] || (y[i] == y[j] && EVENTS[j] == 0.0)) {
            let share =
                f64::from(hazards[i] > hazards[j]).midpoint(f64::from(hazards[i] >= hazards[j]));
            right += WEIGHTS[i] * WEIGHTS[j] * share;
            total += WEIGHTS[i] * WEIGHTS[j];
        }
    }
    assert_eq!(concordance(y, &EVENTS, &hazards, Some(&WEIGHTS)), Ok(Some(right / total)));
}

#[test]
fn a_loss_is_found_by_its_name() {
    for &loss in Loss::ALL {
        assert_eq!(loss.to_string().parse(), Ok(loss));
    }
}
