//! Restoring images, against the general solver on matrices that are written out.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3::Restoration;
use sr3::ndarray::{Array2, Array3, ArrayView3, array, s};
use sr3::ops::Boundary::{self, Periodic, Reflect};
use sr3::prox::{Grouped, Groups, Huber, L1, Penalty};
use sr3::restore::gaussian_kernel;
use sr3::solve::{Method, Problem, Sr3, Status};
use sr3::sprs::{CsMat, TriMat};

const INF: f64 = f64::INFINITY;

type Shape = (usize, usize, usize);

fn noise(shape: Shape, seed: u64) -> Array3<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Array3::from_shape_simple_fn(shape, || rng.sample(StandardNormal))
}

/// A disc and a bar on a slope.
fn shapes(shape @ (height, width, _): Shape) -> Array3<f64> {
    Array3::from_shape_fn(shape, |(i, j, channel)| {
        let y = i as f64 / height as f64;
        let x = j as f64 / width as f64;
        let disc = (x - 0.4).hypot(y - 0.4) < 0.25;
        let bar = (0.75..0.85).contains(&x);
        60.0 + 30.0 * y + (90.0 - 30.0 * channel as f64) * f64::from(disc) + 50.0 * f64::from(bar)
    })
}

fn distance(a: &Array3<f64>, b: &Array3<f64>) -> f64 {
    (a - b).pow2().mean().unwrap().sqrt()
}

/// A problem with its matrices made from their definitions.
#[derive(Clone)]
struct Case {
    shape: Shape,
    kernel: Option<Array2<f64>>,
    missing: Option<Array2<bool>>,
    boundary: Boundary,
}

impl Case {
    fn new(shape: Shape, kernel: Option<Array2<f64>>, is_masked: bool, boundary: Boundary) -> Self {
        let missing = is_masked
            .then(|| Array2::from_shape_fn((shape.0, shape.1), |(i, j)| (3 * i + j * j) % 4 == 1));
        Self { shape, kernel, missing, boundary }
    }

    fn index(&self, i: isize, j: isize, channel: usize) -> usize {
        let fold =
            |at: isize, len: usize| match (at.rem_euclid(2 * len as isize) as usize, self.boundary)
            {
                (at, Periodic) => at % len,
                (at, _) => at.min(2 * len - 1 - at),
            };
        (fold(i, self.shape.0) * self.shape.1 + fold(j, self.shape.1)) * self.shape.2 + channel
    }

    /// A, with zero rows for what is missing, and D, with the rows of each pixel together.
    fn matrices(&self) -> [CsMat<f64>; 2] {
        let len = self.shape.0 * self.shape.1 * self.shape.2;
        let kernel = self.kernel.clone().unwrap_or(array![[1.0]]);
        let mut a = TriMat::new((len, len));
        let mut d = TriMat::new((2 * len, len));
        for (row, (i, j, channel)) in sr3::ndarray::indices(self.shape).into_iter().enumerate() {
            let is_known = self.missing.as_ref().is_none_or(|missing| !missing[(i, j)]);
            let near = |down: isize, across: isize| {
                self.index(i as isize + down, j as isize + across, channel)
            };
            for ((p, q), &tap) in kernel.indexed_iter().filter(|_| is_known) {
                let from_centre = |at: usize, len: usize| (len / 2) as isize - at as isize;
                a.add_triplet(
                    row,
                    near(from_centre(p, kernel.nrows()), from_centre(q, kernel.ncols())),
                    tap,
                );
            }
            for (direction, next) in [near(0, 1), near(1, 0)].into_iter().enumerate() {
                d.add_triplet(2 * row + direction, next, 1.0);
                d.add_triplet(2 * row + direction, row, -1.0);
            }
        }
        [a.to_csr(), d.to_csr()]
    }

    fn observe(&self, truth: &Array3<f64>, deviation: f64) -> Array3<f64> {
        let [a, _] = self.matrices();
        let seen = (&a * &sr3::ndarray::Array1::from_iter(truth.iter().copied()))
            .into_shape_with_order(self.shape)
            .unwrap();
        let mut seen = seen + noise(self.shape, 1) * deviation;
        for ((i, j), _) in
            self.missing.iter().flat_map(|mask| mask.indexed_iter()).filter(|pixel| *pixel.1)
        {
            seen.slice_mut(s![i, j, ..]).fill(f64::NAN);
        }
        seen
    }

    fn settings(&self) -> Restoration {
        let settings =
            self.kernel.clone().into_iter().fold(Restoration::new(), Restoration::kernel);
        self.missing.clone().into_iter().fold(settings, Restoration::mask).boundary(self.boundary)
    }

    /// The image and the objective that the general solver finds.
    fn reference(
        &self,
        image: ArrayView3<f64>,
        penalty: &dyn Penalty,
        lambda: f64,
        solver: Sr3,
    ) -> (Array3<f64>, f64) {
        let [a, d] = self.matrices();
        let b = image.iter().map(|b| if b.is_nan() { 0.0 } else { *b }).collect::<Vec<_>>();
        let solution = solver
            .solve(&Problem::new(&a, &b).unwrap().with_c(&d).unwrap(), penalty, lambda)
            .unwrap();
        (Array3::from_shape_vec(self.shape, solution.x).unwrap(), solution.objective)
    }

    fn total_variation(&self) -> Grouped<L1> {
        Grouped::new(L1, Groups::runs(2 * self.shape.2).unwrap())
    }
}

fn cases() -> Vec<Case> {
    let symmetric = array![[0.05, 0.1, 0.05], [0.15, 0.4, 0.15], [0.05, 0.1, 0.05]];
    let lopsided = array![[0.5, 0.2, 0.0, 0.1], [0.0, 0.0, 0.3, 0.1]];
    let mut cases = Vec::new();
    for (boundary, shape) in [(Reflect, (7, 10, 1)), (Periodic, (6, 5, 3)), (Reflect, (5, 6, 2))] {
        for kernel in [None, Some(symmetric.clone()), Some(lopsided.clone())] {
            cases.extend(
                [false, true]
                    .map(|is_masked| Case::new(shape, kernel.clone(), is_masked, boundary)),
            );
        }
    }
    cases.extend(
        [(1, 9, 1), (9, 1, 3), (2, 2, 1)].map(|shape| Case::new(shape, None, false, Reflect)),
    );
    cases
}

#[test]
fn every_kind_of_damage_gives_the_general_solvers_answer() {
    for (number, case) in cases().iter().enumerate() {
        let image = case.observe(&shapes(case.shape), 5.0);
        for (lambda, kappa) in [(4.0, INF), (4.0, 0.7), (0.02, 1.0)] {
            let solver = Sr3::new().kappa(kappa).method(Method::Admm).tol(1e-12).max_iter(30_000);
            let (expected, least) =
                case.reference(image.view(), &case.total_variation(), lambda, solver);
            let settings = case.settings().lambda(lambda).kappa(kappa);
            let found = settings.restore(image.view()).unwrap();
            assert!(found.status.is_converged(), "case {number} at λ = {lambda}, κ = {kappa}");
            assert!(
                (found.objective / least - 1.0).abs() <= 1e-5,
                "case {number}: {} for {least}",
                found.objective
            );
            // Where pixels are missing, several images may share the least objective.
            if case.missing.is_none() {
                let tight = settings.tol(1e-12).max_iter(30_000).restore(image.view()).unwrap();
                assert!(
                    distance(&tight.image, &expected) <= 1e-5 * 100.0,
                    "case {number} at λ = {lambda}, κ = {kappa}"
                );
            }
        }
    }
}

#[test]
fn the_gap_bounds_the_error_at_every_iteration() {
    for case in cases().iter().filter(|case| case.missing.is_none()).take(5) {
        let image = case.observe(&shapes(case.shape), 5.0);
        for (kappa, method) in
            [(INF, Method::Auto), (0.5, Method::Accelerated), (0.5, Method::Admm)]
        {
            let settings = case.settings().lambda(3.0).kappa(kappa).method(method);
            let least = settings.clone().tol(1e-11).restore(image.view()).unwrap().objective;
            for at in settings.check_every(1).restore(image.view()).unwrap().history {
                if let sr3::solve::Certificate::DualityGap(gap) = at.certificate {
                    assert!(
                        at.objective - least <= (gap + 1e-9) * at.objective
                            && at.objective >= least * (1.0 - 1e-8)
                    );
                }
            }
        }
    }
}

#[test]
fn algorithm_2_has_the_general_solvers_iterates_for_any_penalty() {
    let case = &cases()[2];
    let image = case.observe(&shapes(case.shape), 5.0);
    let runs = || Groups::runs(2).unwrap();
    let penalties: [(_, &dyn Penalty); 3] = [
        ("l1", &case.total_variation()),
        ("l0", &Grouped::new(sr3::prox::L0, runs())),
        ("huber:4", &Grouped::new(Huber::new(4.0).unwrap(), runs())),
    ];
    for (name, penalty) in penalties {
        let solver = Sr3::new().kappa(0.5).method(Method::Alternating).tol(0.0).max_iter(7);
        let (expected, _) = case.reference(image.view(), penalty, 6.0, solver);
        let settings = case.settings().penalty(name.parse().unwrap()).lambda(6.0).kappa(0.5);
        let found = settings
            .method(Method::Alternating)
            .tol(0.0)
            .max_iter(7)
            .restore(image.view())
            .unwrap();
        assert!(
            found.status == Status::IterationLimit && distance(&found.image, &expected) < 1e-9,
            "{name}"
        );
    }
}

#[test]
fn a_nonconvex_objective_never_rises() {
    for case in cases().iter().take(6) {
        let settings =
            case.settings().penalty("lp:0.5".parse().unwrap()).lambda(10.0).check_every(1);
        let found = settings.restore(case.observe(&shapes(case.shape), 5.0).view()).unwrap();
        assert!(found.status.is_converged());
        assert!(
            found
                .history
                .windows(2)
                .all(|pair| pair[1].objective <= pair[0].objective * (1.0 + 1e-9))
        );
    }
}

#[test]
fn bands_of_threads_change_nothing() {
    let shape = (151, 150, 3);
    let image = shapes(shape) + noise(shape, 2) * 10.0;
    let blurred = Restoration::new().kernel(gaussian_kernel(1.0).unwrap());
    for boundary in [Reflect, Periodic] {
        for settings in [Restoration::new().kappa(INF), blurred.clone().kappa(INF), blurred.clone()]
        {
            let [one, three] = [1, 3].map(|threads| {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
                let settings = settings.clone();
                let run =
                    || settings.boundary(boundary).lambda(8.0).max_iter(9).restore(image.view());
                pool.build().unwrap().install(run).unwrap().image
            });
            assert!(distance(&one, &three) < 1e-9);
        }
    }
}

#[test]
fn the_tuned_lambda_is_within_a_decibel_of_the_best() {
    let shape = (64, 64, 1);
    let ripples = Array3::from_shape_fn(shape, |(i, j, _)| 20.0 * ((i * j) as f64 / 90.0).sin());
    let blur = Some(gaussian_kernel(1.0).unwrap());
    for truth in [shapes(shape), shapes(shape) + ripples] {
        for (kernel, deviation) in [(None, 15.0), (blur.clone(), 3.0)] {
            let case = Case::new(shape, kernel, false, Reflect);
            let image = case.observe(&truth, deviation);
            let settings = case.settings().max_iter(120);
            let tuned = settings.restore(image.view()).unwrap();
            let at = |step: i32| {
                settings
                    .clone()
                    .kappa(INF)
                    .lambda(tuned.lambda * 1.5f64.powi(step))
                    .restore(image.view())
            };
            let best =
                (-3..=3).map(|step| distance(&at(step).unwrap().image, &truth)).fold(INF, f64::min);
            assert!(20.0 * (distance(&tuned.image, &truth) / best).log10() < 1.0);
            assert!(
                (tuned.tuning.unwrap().noise / deviation - 1.0).abs() < 0.15 && tuned.kappa == INF
            );
        }
    }
}

#[test]
fn other_penalties_and_a_finite_kappa_are_tuned_to_a_gain() {
    let shape = (48, 48, 1);
    let blur = Some(gaussian_kernel(1.0).unwrap());
    for (kernel, deviation) in [(None, 15.0), (blur, 2.0)] {
        let case = Case::new(shape, kernel, false, Reflect);
        let truth = shapes(shape);
        let image = case.observe(&truth, deviation);
        let plain = case.settings().max_iter(600);
        let with = |name: &str| plain.clone().penalty(name.parse().unwrap());
        let share_left = |settings: Restoration| {
            distance(&settings.restore(image.view()).unwrap().image, &truth)
                / distance(&image, &truth)
        };
        let others = [plain.clone().kappa(2.0), plain.clone().method(Method::Accelerated)];
        let shares = [with("lp:0.5"), with("huber:2")].into_iter().chain(others).map(share_left);
        assert!(shares.fold(0.0, f64::max) < 0.8);
        // Under a blur ℓ0 frees few edges, and does little more than a quadratic penalty.
        assert!(share_left(with("l0")) < if case.kernel.is_some() { 1.0 } else { 0.8 });
    }
}

#[test]
fn extremes_of_lambda_and_of_scale_are_ordinary() {
    let case = &cases()[0];
    let image = case.observe(&shapes(case.shape), 5.0);
    let exact = Restoration::new().kappa(INF);
    let solve = |settings: Restoration, image: &Array3<f64>| {
        let found = settings.restore(image.view()).unwrap();
        assert!(found.status.is_converged(), "{settings:?}");
        found.image
    };
    let flat = Array3::from_elem(case.shape, image.mean().unwrap());
    assert!(distance(&solve(exact.clone().lambda(0.0), &image), &image) < 1e-9);
    assert!(distance(&solve(exact.clone().lambda(1e12), &image), &flat) < 1e-9);
    for settings in [
        Restoration::new().kernel(gaussian_kernel(0.5).unwrap()),
        cases()[1].settings(),
        Restoration::new(),
    ] {
        assert!(distance(&solve(settings.clone(), &flat), &flat) < 1e-9);
        assert!(distance(&solve(settings.clone().kappa(INF).lambda(1e9), &image), &flat) < 5.0);
        solve(settings.lambda(0.0), &image);
    }
    let plain = solve(Restoration::new(), &image);
    for (scale, offset) in [(1e-12, 0.0), (1e12, 0.0), (1.0, 1e9)] {
        assert!(
            distance(
                &((solve(Restoration::new(), &(&image * scale + offset)) - offset) / scale),
                &plain
            ) < 1e-2
        );
    }
    assert_eq!(solve(Restoration::new(), &Array3::from_elem((1, 1, 1), 7.0))[(0, 0, 0)], 7.0);
}
