//! Discovering equations: systems whose terms are known, sampled by an integrator of the test's own.

use std::ops::ControlFlow;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3::discover::{Diagnosis, Dynamics, Halt, Trajectory};
use sr3::ndarray::{Array1, Array2, Axis, array, concatenate, s};
use sr3::{Discovered, Discovery, Error, Saved};

type System<'a> = &'a dyn Fn(f64, &Array1<f64>) -> Array1<f64>;
/// Each term as its equation, its name and its coefficient.
type Terms<'a> = &'a [(usize, &'a str, f64)];

const LORENZ: Terms = &[
    (0, "x0", -10.0),
    (0, "x1", 10.0),
    (1, "x0", 28.0),
    (1, "x1", -1.0),
    (1, "x0*x2", -1.0),
    (2, "x2", -8.0 / 3.0),
    (2, "x0*x1", 1.0),
];
const LORENZ_START: [f64; 3] = [-8.0, 8.0, 27.0];

fn lorenz(_: f64, x: &Array1<f64>) -> Array1<f64> {
    array![10.0 * (x[1] - x[0]), x[0] * (28.0 - x[2]) - x[1], x[0] * x[1] - 8.0 / 3.0 * x[2]]
}

fn even(count: usize, step: f64) -> Vec<f64> {
    (0..count).map(|k| k as f64 * step).collect()
}

/// With so many Runge-Kutta `steps` between two times.
fn solve_by(f: System, start: &[f64], times: &[f64], steps: usize) -> Array2<f64> {
    let mut x = Array1::from(start.to_vec());
    let mut all = x.clone().insert_axis(Axis(0));
    for ends in times.windows(2) {
        let h = (ends[1] - ends[0]) / steps as f64;
        for t in (0..steps).map(|k| ends[0] + k as f64 * h) {
            let k1 = f(t, &x);
            let k2 = f(t + h / 2.0, &(&x + h / 2.0 * &k1));
            let k3 = f(t + h / 2.0, &(&x + h / 2.0 * &k2));
            let k4 = f(t + h, &(&x + h * &k3));
            x += &(h / 6.0 * (k1 + 2.0 * (k2 + k3) + k4));
        }
        all.push_row(x.view()).unwrap();
    }
    all
}

fn solve(f: System, start: &[f64], times: &[f64]) -> Array2<f64> {
    solve_by(f, start, times, 12)
}

fn gaussian(shape: (usize, usize), seed: u64) -> Array2<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Array2::from_shape_simple_fn(shape, || rng.sample(StandardNormal))
}

fn noisy(states: &Array2<f64>, share: f64, seed: u64) -> Array2<f64> {
    gaussian(states.dim(), seed) * share * states.std_axis(Axis(0), 0.0) + states
}

fn try_fit(settings: Discovery, times: &[f64], values: Array2<f64>) -> Result<Discovered, Error> {
    settings.fit(&[Trajectory::new(times.to_vec(), values)?])
}

fn fit(settings: Discovery, times: &[f64], values: Array2<f64>) -> Discovered {
    try_fit(settings, times, values).unwrap()
}

/// Checks that exactly these terms were found, each within this relative `tolerance`.
#[track_caller]
fn assert_terms(found: &Discovered, expected: Terms, tolerance: f64) {
    let model = &found.model;
    let said = format!("{:?}, {:?}", model.equations(), found.diagnoses);
    assert!(found.converged, "{said}");
    assert_eq!(
        model.coefficients().iter().filter(|&&w| w != 0.0).count(),
        expected.len(),
        "{said}"
    );
    for &(equation, name, value) in expected {
        let term = model.terms().iter().position(|term| term == name).expect(name);
        assert!((model.coefficients()[(equation, term)] / value - 1.0).abs() < tolerance, "{said}");
    }
}

#[test]
fn lorenz_is_found_at_any_noise_with_its_degree_its_noise_and_its_states() {
    let times = even(1000, 0.015);
    let states = solve(&lorenz, &LORENZ_START, &times);
    for (share, tolerance) in [(0.0, 1e-6), (0.01, 0.01), (0.1, 0.1)] {
        let found = fit(Discovery::new(), &times, noisy(&states, share, 1));
        assert_terms(&found, LORENZ, tolerance);
        assert_eq!((found.degree, &found.diagnoses[..]), (2, &[][..]));
        for (i, deviation) in states.std_axis(Axis(0), 0.0).iter().enumerate() {
            assert!((found.noise[i] / deviation - share).abs() < 0.2 * share + 1e-6);
            let error = (&found.denoised[0].column(i) - &states.column(i)).std(0.0);
            assert!(error / deviation < 0.3 * share + 1e-6);
        }
    }
}

#[test]
fn standard_errors_are_the_spread_of_the_estimates() {
    let times = even(300, 0.015);
    let states = solve(&lorenz, &LORENZ_START, &times);
    let mut scores = Vec::new();
    for seed in 0..20 {
        let model = fit(Discovery::new().degree(2), &times, noisy(&states, 0.02, seed)).model;
        for &(equation, name, value) in LORENZ {
            let at = (equation, model.terms().iter().position(|term| term == name).unwrap());
            scores.push((model.coefficients()[at] - value) / model.standard_errors()[at]);
        }
    }
    let spread = Array1::from(scores).pow2().mean().unwrap().sqrt();
    assert!((0.8..1.25).contains(&spread), "{spread}");
}

#[test]
fn uneven_times_gaps_outliers_and_several_trajectories_are_ordinary() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let runs = [[-8.0, 8.0, 27.0], [1.0, 2.0, 20.0], [5.0, -3.0, 30.0]].map(|start| {
        let mut times = even(400, 0.01);
        times.retain(|&time| rng.random_bool(0.7) && !(2.0..2.4).contains(&time));
        let mut values = noisy(&solve(&lorenz, &start, &times), 0.01, rng.random());
        values.mapv_inplace(|value| match rng.random_range(0..100) {
            0..10 => f64::NAN,
            10 => value + 10.0,
            _ => value,
        });
        Trajectory::new(times, values).unwrap()
    });
    let found = Discovery::new().fit(&runs).unwrap();
    assert_terms(&found, LORENZ, 0.03);
    assert!(found.missing > 150 && found.denoised.len() == 3);
}

#[test]
fn units_change_only_the_coefficients() {
    let times = even(500, 0.015);
    let values = noisy(&solve(&lorenz, &LORENZ_START, &times), 0.01, 0);
    let plain = fit(Discovery::new(), &times, values.clone());
    let later = Vec::from_iter(times.iter().map(|time| 1e12 + 1e9 * time));
    let scaled = fit(Discovery::new(), &later, values * array![1e-12, 1.0, 1e12]);
    let factors = [1.0, 1e-12, 1e12, 1.0, 1.0, 1.0, 1e24];
    let chosen = |found: &Discovered| {
        Vec::from_iter(found.model.coefficients().into_iter().copied().filter(|&w| w != 0.0))
    };
    assert_eq!(chosen(&scaled).len(), 7);
    for ((scaled, plain), factor) in chosen(&scaled).iter().zip(chosen(&plain)).zip(factors) {
        assert!((scaled / (plain * factor * 1e-9) - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_fixed_step_integrator_earns_no_false_terms() {
    for (step, share) in [(0.01, 0.0), (0.02, 0.0), (0.05, 0.0), (0.035, 0.002)] {
        let times = even(600, step);
        let values = noisy(&solve_by(&lorenz, &LORENZ_START, &times, 1), share, 0);
        assert_terms(&fit(Discovery::new(), &times, values), LORENZ, 0.1);
    }
}

#[test]
fn long_noisy_data_earns_none_either() {
    let times = even(20_000, 0.015);
    let values = noisy(&solve_by(&lorenz, &LORENZ_START, &times, 3), 0.2, 0);
    assert_terms(&fit(Discovery::new().degree(3), &times, values), LORENZ, 0.05);
}

#[test]
fn the_degree_rises_as_far_as_the_system_needs() {
    let times = even(600, 0.04);
    let quintic = |_, x: &Array1<f64>| array![x[1], -x[0] - x[0].powi(5) - 0.1 * x[1]];
    let found =
        fit(Discovery::new(), &times, noisy(&solve(&quintic, &[1.5, 0.0], &times), 0.01, 0));
    assert_terms(
        &found,
        &[(0, "x1", 1.0), (1, "x0", -1.0), (1, "x1", -0.1), (1, "x0^5", -1.0)],
        0.02,
    );
    assert_eq!(found.degree, 5);
}

#[test]
fn many_states_are_screened_equation_by_equation() {
    const N: usize = 10;
    let ring = |_, x: &Array1<f64>| {
        Array1::from_shape_fn(N, |i| {
            (x[(i + 1) % N] - x[(i + N - 2) % N]) * x[(i + N - 1) % N] - x[i] + 8.0
        })
    };
    let times = even(500, 0.02);
    let start = (3.0 * gaussian((1, N), 0)).into_raw_vec_and_offset().0;
    let states = solve(&ring, &start, &times);
    let model = fit(Discovery::new().degree(2), &times, noisy(&states, 0.02, 1)).model;
    assert_eq!(model.coefficients().iter().filter(|&&w| w != 0.0).count(), 4 * N);
    let elsewhere = 3.0 * gaussian((1, N), 2);
    let error = &model.predict(elsewhere.view(), None).unwrap().row(0)
        - ring(0.0, &elsewhere.row(0).to_owned());
    assert!(error.iter().all(|error| error.abs() < 0.2), "{error}");
}

#[test]
fn inputs_and_own_terms_are_found_saved_and_simulated() {
    let times = even(600, 0.03);
    let smooth: fn(f64) -> f64 = |t| (1.3 * t).sin() + (0.4 * t).cos();
    for push in [smooth, |t| (0.9 * t + 0.1).sin().signum()] {
        let pendulum = |t: f64, x: &Array1<f64>| {
            array![x[1], -9.0 * x[0].sin() - 0.3 * x[1] + 2.0 * push(t) + (2.0 * t).cos()]
        };
        let states = solve(&pendulum, &[2.0, 0.0], &times);
        let inputs = Array2::from_shape_fn((times.len(), 1), |(k, _)| push(times[k]));
        let values = concatenate![Axis(1), noisy(&states, 0.01, 0), inputs];
        let settings = Discovery::new().states(["angle", "speed"]).inputs(["u"]);
        let found = fit(settings.terms("sin(angle), cos(2*t), exp(speed)"), &times, values);
        let expected = [
            (0, "speed", 1.0),
            (1, "speed", -0.3),
            (1, "u", 2.0),
            (1, "sin(angle)", -9.0),
            (1, "cos(2*t)", 1.0),
        ];
        assert_terms(&found, &expected, 0.02);

        let Saved::Equations(model) = Saved::from_json(&found.model.to_json()).unwrap() else {
            panic!()
        };
        assert_eq!(model, found.model);
        let inputs = Trajectory::new(times.clone(), inputs).unwrap();
        let own = model.simulate(&[2.0, 0.0], &times, Some(&inputs)).unwrap();
        assert!((own.states - states).iter().all(|error| error.abs() < 0.15));
    }
}

#[test]
fn white_noise_and_random_walks_give_no_terms() {
    for (seed, states) in (0..9).zip([1, 2, 3].into_iter().cycle()) {
        let mut values = gaussian((400, states), seed);
        for _ in ["white", "walk"] {
            let found = fit(Discovery::new(), &even(400, 1.0), values.clone());
            assert_terms(&found, &[], 0.0);
            assert!(found.diagnoses.iter().any(Diagnosis::is_warning));
            values.accumulate_axis_inplace(Axis(0), |before, value| *value += before);
        }
    }
}

#[test]
fn broken_assumptions_are_named() {
    let said = |times: &[f64], values: &Array2<f64>| {
        let found = fit(Discovery::new().degree(2), times, noisy(values, 0.01, 0));
        String::from_iter(found.diagnoses.iter().map(ToString::to_string))
    };
    let times = even(600, 0.015);
    let states = solve(&lorenz, &LORENZ_START, &times);
    assert!(said(&times, &states.slice(s![.., ..2]).to_owned()).contains("structure unexplained"));
    assert!(said(&times, &(states + 1e6)).contains("subtract it first"));

    let times = even(200, 0.16);
    assert!(said(&times, &solve(&lorenz, &LORENZ_START, &times)).contains("too sparse"));

    let times = even(400, 0.3);
    let epidemic =
        |_, x: &Array1<f64>| array![-0.3 * x[0] * x[1], (0.3 * x[0] - 0.1) * x[1], 0.1 * x[1]];
    let text = said(&times, &solve(&epidemic, &[0.99, 0.01, 0.0], &times));
    assert!(text.contains("x1 + x2 is conserved"), "{text}");
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let times = even(50, 0.1);
    let values = Array2::from_shape_fn((50, 2), |(k, j)| (times[k] + 0.05 + j as f64).cos());
    let refuses = |settings: Discovery, times: &[f64], values: Array2<f64>, words: &str| {
        let message = try_fit(settings, times, values).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    let new = Discovery::new;
    for (time, words) in
        [(times[6], "sample 7 (counting from 0): the time 0.6"), (0.0, "runs backwards")]
    {
        refuses(new(), &[&times[..7], &[time], &times[8..]].concat(), values.clone(), words);
    }
    refuses(new(), &times, &values * &array![1.0, 0.0], "'x1' is constant");
    refuses(new(), &times, &values * 1e200, "other units");
    refuses(new(), &times, &values / 0.0, "'x0' is inf");
    refuses(new(), &times[..4], values.slice(s![..4, ..]).to_owned(), "too few samples");
    refuses(new(), &times, gaussian((50, 101), 0), "from 1 to 100 states");
    refuses(new().degree(3), &times, gaussian((50, 30), 0), "5456 terms, above the limit of 2000");
    for (settings, words) in [
        (new().degree(9), "55 terms at degree 9 need at least 60, and there are 50"),
        (new().degree(usize::MAX), "at most 10"),
        (new().terms("log(x0)"), "'log(x0)' is undefined at sample 16"),
        (new().terms("1/x0"), "divides by zero just before sample 16"),
        (new().terms("sin(y)"), "'y' is none of x0, x1, t"),
        (new().states(["a", "a"]), "'a' names more than one"),
        (new().states(["a"]), "has 2 columns, but needs 1"),
    ] {
        refuses(settings, &times, values.clone(), words);
    }
    let run = [Trajectory::new(times, values).unwrap()];
    assert_eq!(new().fit_observed(&run, |_| ControlFlow::Break(())), Err(Error::Cancelled));
}

const SAVED: &str = include_str!("models/version-2-equations.json");

#[test]
fn a_saved_model_opens_whole_and_a_damaged_one_is_refused() {
    let model = Dynamics::from_json(SAVED).unwrap();
    assert_eq!(model.to_json(), SAVED);
    assert_eq!(model.equations(), ["x' = x^2", "theta' = 1.5e-5 - 2/theta"]);
    assert!(
        model.latex().contains(r"\frac{d\theta}{dt} &= 1.5 \times 10^{-5} - 2\,\frac{1}{\theta}")
    );
    assert_eq!(
        model.predict(array![[3.0, 4.0]].view(), None).unwrap(),
        array![[9.0, 1.5e-5 - 0.5]]
    );
    for (from, to) in [
        ("x^2", "x^3"),
        ("1/theta", "1/phi"),
        ("-2.0", "-2.0, 1.0"),
        ("0.1,", "0,"),
        (": 2,", ": 1,"),
    ] {
        assert!(
            matches!(Dynamics::from_json(&SAVED.replace(from, to)), Err(Error::DamagedModel(_))),
            "{to}"
        );
    }
}

#[test]
fn a_simulation_follows_the_exact_solution_until_it_blows_up() {
    let solution =
        Dynamics::from_json(SAVED).unwrap().simulate(&[0.5, 10.0], &even(10, 0.3), None).unwrap();
    assert_eq!(solution.states.nrows(), 7);
    for (x, t) in solution.states.column(0).iter().zip(even(7, 0.3)) {
        assert!((x * (2.0 - t) - 1.0).abs() < 1e-8);
    }
    assert!(matches!(solution.halt, Some(Halt::BlewUp(time)) if (time - 2.0).abs() < 1e-6));
}

fn measured(file: &str, settings: Discovery) -> Discovered {
    let folder = std::path::PathBuf::from(std::env::var_os("SR3_DATA").expect("SR3_DATA is set"));
    let table = sr3_io::Table::read(&folder.join(file)).unwrap();
    fit(
        settings.states(&table.names()[1..]),
        &table.column(0).unwrap(),
        table.select(&[1, 2]).unwrap(),
    )
}

#[test]
#[ignore = "needs SR3_DATA"]
fn the_pelts_follow_lotka_and_volterra_and_the_pendulum_its_builders() {
    let lotka_volterra =
        [(0, "hare", 0.48), (0, "hare*lynx", -0.025), (1, "lynx", -0.93), (1, "hare*lynx", 0.028)];
    assert_terms(&measured("pelts.csv", Discovery::new().degree(2)), &lotka_volterra, 0.1);

    let model = measured("pendulum.csv", Discovery::new().terms("sin(angle)")).model;
    assert!((model.coefficients()[(1, model.terms().len() - 1)] / -64.2 - 1.0).abs() < 0.01);
}
