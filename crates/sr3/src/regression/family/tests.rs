//! What every loss must satisfy, so that a new one is checked as soon as it is named.

use super::{Loss, Response};

const WEIGHTS: [f64; 6] = [1.0, 2.0, 0.5, 1.0, 3.0, 1.5];
const U: [f64; 6] = [-1.2, 0.3, 2.0, -0.4, 0.9, 0.1];

fn response(loss: Loss) -> Response<'static> {
    let y: &[f64] = match loss.has_classes() {
        true => &[0.0, 1.0, 1.0, 0.0, 0.0, 1.0],
        false => &[1.0, 4.0, 2.0, 7.0, 3.0, 1.0],
    };
    Response { y, weights: Some(&WEIGHTS) }
}

#[test]
fn derivatives_agree_with_differences_of_the_deviance_and_of_the_value() {
    const H: f64 = 1e-4;
    for &loss in Loss::ALL {
        let family = loss.family();
        let response = response(loss);
        let half_deviance = |u: &[f64]| 0.5 * family.deviance(response, u);
        let value = |u: &[f64]| family.value(response, u);
        for f in [&half_deviance as &dyn Fn(&[f64]) -> f64, &value] {
            for (i, row) in family.derivatives(response, &U).into_iter().enumerate() {
                let [before, at, after] = [-H, 0.0, H].map(|step| {
                    let mut u = U;
                    u[i] += step;
                    f(&u) / WEIGHTS[i]
                });
                assert!(((before - after) / (2.0 * H) - row.residual).abs() < 1e-6, "{loss}");
                let curvature = (before - 2.0 * at + after) / (H * H);
                assert!((curvature - row.curvature).abs() < 1e-4, "{loss}");
            }
        }
    }
}

#[test]
fn the_rows_deviances_add_up() {
    for &loss in Loss::ALL {
        let family = loss.family();
        let response = response(loss);
        let rows = family.row_deviances(response, &U);
        let sum: f64 = rows.iter().zip(WEIGHTS).map(|(row, weight)| weight * row).sum();
        assert!((sum - family.deviance(response, &U)).abs() < 1e-12, "{loss}");
    }
}

#[test]
fn no_other_intercept_is_better_even_far_from_the_start() {
    for (&loss, spread) in Loss::ALL.iter().flat_map(|loss| [(loss, 1.0), (loss, 8.0)]) {
        let family = loss.family();
        let response = response(loss);
        let u = U.map(|u| spread * u);
        let best = family.best_intercept(response, &u);
        let deviance = |intercept: f64| family.deviance(response, &u.map(|u| u + intercept));
        assert!(deviance(best) <= deviance(best - 1e-4).min(deviance(best + 1e-4)), "{loss}");
    }
}

#[test]
fn a_loss_is_found_by_its_name() {
    for &loss in Loss::ALL {
        assert_eq!(loss.to_string().parse(), Ok(loss));
    }
}
