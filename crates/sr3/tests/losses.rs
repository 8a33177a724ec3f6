//! Every loss at its optimum, and what goes with the losses: offsets, class weights and products.

mod common;

use common::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, Gamma, Gumbel, Poisson, StudentT};
use sr3::ndarray::{Array2, ArrayView2, Axis, aview1, s};
use sr3::sprs::CsMat;
use sr3::{Dataset, Fit, Loss, Model, Regression};

const LOSSES: [Loss; 6] =
    [Loss::Logistic, Loss::Poisson, Loss::Multinomial, Loss::Cox, Loss::Gamma, Loss::Huber];
const CLASSES: usize = 3;

/// Targets of one loss, which depend on the first two columns.
struct Sample {
    loss: Loss,
    x: Array2<f64>,
    y: Vec<f64>,
    events: Vec<f64>,
    weights: Vec<f64>,
    offsets: Vec<f64>,
}

impl Sample {
    fn new(loss: Loss, rows: usize, columns: usize, seed: u64) -> Self {
        let x = Table::new(rows, &vec![0.0; columns], 0.3, 1.0, seed).x;
        let mut rng = ChaCha8Rng::seed_from_u64(seed + 1);
        let has_offsets = loss != Loss::Multinomial;
        let offsets: Vec<f64> =
            (0..rows).map(|_| f64::from(has_offsets) * rng.random_range(-1.0..1.0)).collect();
        let gumbel = Gumbel::new(0.0, 1.0).unwrap();
        let mut target = |i: usize| {
            let u = x[(i, 0)] - x[(i, 1)] + offsets[i];
            match loss {
                Loss::Logistic => f64::from(rng.random_bool(1.0 / (1.0 + (-2.0 * u).exp()))),
                Loss::Poisson => rng.sample(Poisson::new(u.exp()).unwrap()),
                Loss::Gamma => rng.sample(Gamma::new(2.0, u.exp()).unwrap()),
                Loss::Huber => 2.0 * u + rng.sample(StudentT::new(1.5).unwrap()),
                Loss::Cox => (8.0 * rng.sample::<f64, _>(Exp1) / u.exp()).ceil(),
                _ => {
                    let draws =
                        [2.0 * x[(i, 0)], 2.0 * x[(i, 1)], 0.0].map(|u| u + rng.sample(gumbel));
                    (0..CLASSES).max_by(|&a, &b| draws[a].total_cmp(&draws[b])).unwrap() as f64
                }
            }
        };
        let y = (0..rows).map(&mut target).collect();
        let events = (0..rows).map(|_| f64::from(rng.random_bool(0.8))).collect();
        Self { loss, x, y, events, weights: vec![1.0; rows], offsets }
    }

    fn describe<'a>(&'a self, data: Dataset<'a>) -> Dataset<'a> {
        let data = data.with_weights(&self.weights).unwrap();
        match self.loss {
            Loss::Multinomial => Ok(data),
            Loss::Cox => {
                data.with_events(&self.events, "died").unwrap().with_offsets(&self.offsets, "known")
            }
            _ => data.with_offsets(&self.offsets, "known"),
        }
        .unwrap()
    }

    fn try_fit(&self, settings: Regression) -> Result<Fit, sr3::Error> {
        settings.loss(self.loss).fit(&self.describe(Dataset::new(self.x.view(), &self.y).unwrap()))
    }

    /// The loss from its definition, with a row of `u` for each linear predictor.
    fn value(&self, u: ArrayView2<f64>, scale: f64) -> f64 {
        let Self { y, weights, events, .. } = self;
        let of_row = |i: usize| {
            let own = u[(0, i)];
            match self.loss {
                Loss::Logistic => own.exp().ln_1p() - y[i] * own,
                Loss::Poisson => own.exp() - y[i] * own,
                Loss::Gamma => y[i] / own.exp() + own,
                Loss::Multinomial => u.column(i).exp().sum().ln() - u[(y[i] as usize, i)],
                Loss::Huber => match ((y[i] - own).abs(), 1.345 * scale) {
                    (r, delta) if r <= delta => 0.5 * r * r,
                    (r, delta) => delta * (r - 0.5 * delta),
                },
                _ => {
                    let sum = |of: &dyn Fn(usize) -> f64| {
                        (0..y.len()).map(|j| weights[j] * of(j)).sum::<f64>()
                    };
                    let is_tied = |j: usize| events[j] * f64::from(y[j] == y[i]);
                    let at_risk = sum(&|j| f64::from(y[j] >= y[i]) * u[(0, j)].exp());
                    let [tied, count] = [sum(&|j| is_tied(j) * u[(0, j)].exp()), sum(&is_tied)];
                    let terms = (0..count as usize)
                        .map(|l| (at_risk - l as f64 / count * tied).ln() / count);
                    events[i] * (terms.sum::<f64>() - own)
                }
            }
        };
        (0..y.len()).map(|i| weights[i] * of_row(i)).sum()
    }

    /// Holds a lasso to its optimality conditions, with derivatives by differences.
    #[track_caller]
    fn assert_optimal(&self, fit: &Fit, ridge: bool) {
        const H: f64 = 1e-5;
        let model = &fit.model;
        assert!(fit.status.is_converged(), "{}: {:?}", self.loss, fit.certificate);
        let w = Array2::from_shape_vec(
            (model.intercepts().len(), self.x.ncols()),
            model.coefficients().to_vec(),
        )
        .unwrap();
        let u = w.dot(&self.x.t())
            + aview1(model.intercepts()).insert_axis(Axis(1))
            + aview1(&self.offsets);
        let residuals = Array2::from_shape_fn(u.dim(), |at| {
            let [before, after] = [-H, H].map(|step| {
                let mut u = u.clone();
                u[at] += step;
                self.value(u.view(), fit.scale.unwrap_or(1.0))
            });
            (before - after) / (2.0 * H)
        });
        assert!(
            residuals.sum_axis(Axis(1)).iter().all(|slope| slope.abs() < 1e-5),
            "{}",
            self.loss
        );
        let lambda = model.lambda();
        for (&c, &w) in residuals.dot(&self.x).iter().zip(&w) {
            let excess = match w {
                _ if ridge => (c - lambda * w).abs(),
                0.0 => c.abs() - lambda,
                _ => (c - lambda * w.signum()).abs(),
            };
            assert!(excess < 1e-5, "{}: {c} at {w}", self.loss);
        }
    }
}

fn classic(lambda: f64) -> Regression {
    Regression::new().lambda(lambda).kappa(f64::INFINITY).standardize(false)
}

#[test]
fn every_loss_meets_its_optimality_conditions_tall_wide_and_sparse() {
    for (loss, seed) in LOSSES.into_iter().flat_map(|loss| (0..3).map(move |seed| (loss, seed))) {
        let (rows, columns) = [(40, 4), (24, 90), (40, 25)][seed as usize];
        let mut sample = Sample::new(loss, rows, columns, seed);
        sample.weights = (0..rows).map(|i| [1.0, 2.0, 0.0, 1.0, 3.0][i % 5]).collect();
        sample.x.mapv_inplace(|value| if seed == 2 && value.abs() < 0.8 { 0.0 } else { value });
        let lambda = if loss == Loss::Huber { 12.0 } else { 3.0 };
        let dense = sample.try_fit(classic(lambda)).unwrap();
        assert!(!dense.model.support().is_empty(), "{loss}");
        sample.assert_optimal(&dense, false);
        let x = CsMat::csc_from_dense(sample.x.view(), 0.0);
        let data = sample.describe(Dataset::sparse(&x, &sample.y).unwrap());
        sample.assert_optimal(&classic(lambda).loss(loss).fit(&data).unwrap(), false);
        let ridge = classic(20.0 * lambda).penalty("l2".parse().unwrap());
        sample.assert_optimal(&sample.try_fit(ridge).unwrap(), true);
    }
}

#[test]
fn a_large_kappa_comes_close_to_the_classic_fit() {
    for loss in LOSSES {
        let sample = Sample::new(loss, 80, 6, 3);
        let [classic, relaxed] =
            [f64::INFINITY, 1e6].map(|kappa| sample.try_fit(classic(4.0).kappa(kappa)).unwrap());
        assert!(relaxed.status.is_converged(), "{loss}");
        assert_close(relaxed.model.coefficients(), classic.model.coefficients(), 1e-4);
    }
}

/// Its Hessian would cost too much, so each step is inexact.
#[test]
fn large_sparse_classes_and_times_converge() {
    for loss in [Loss::Multinomial, Loss::Cox] {
        let mut sample = Sample::new(loss, 1500, 1400, 4);
        sample.x.slice_mut(s![.., 2..]).mapv_inplace(|value| f64::from(value > 2.6));
        let x = CsMat::csc_from_dense(sample.x.view(), 0.0);
        let data = sample.describe(Dataset::sparse(&x, &sample.y).unwrap());
        let settings = classic(1.0).penalty("l2".parse().unwrap()).loss(loss);
        let fit = settings.fit(&data).unwrap();
        assert!(fit.status.is_converged(), "{loss}: {:?}", fit.certificate);
    }
}

#[test]
fn tuning_finds_the_terms_under_every_loss_and_the_model_reads_back() {
    for loss in LOSSES {
        let sample = Sample::new(loss, 500, 20, 5);
        let fit = sample.try_fit(Regression::new()).unwrap();
        assert!(fit.status.is_converged(), "{loss}");
        assert_eq!(fit.model.support(), [0, 1], "{loss}");
        assert_eq!(Model::from_json(&fit.model.to_json()).unwrap(), fit.model);
        let tuning = fit.tuning.unwrap();
        let is_good = |share: Option<f64>| share.map(|share| (0.65..0.97).contains(&share));
        assert_eq!(
            [tuning.accuracy, tuning.auc].map(is_good),
            [loss.has_classes().then_some(true); 2],
            "{loss}"
        );
        assert_eq!(is_good(tuning.concordance), (loss == Loss::Cox).then_some(true));
    }
}

#[test]
fn folds_of_one_row_still_score_a_cox_model() {
    let fit = Sample::new(Loss::Cox, 60, 5, 6).try_fit(Regression::new().folds(60)).unwrap();
    assert_eq!(fit.stands_out.unwrap(), [0, 1]);
    assert_eq!(fit.tuning.unwrap().concordance, None);
}

#[test]
fn overdispersed_counts_bring_in_few_false_terms() {
    let false_terms = |seed: u64| {
        let mut sample = Sample::new(Loss::Poisson, 400, 30, seed);
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for (i, y) in sample.y.iter_mut().enumerate() {
            let mean = (0.6 * sample.x[(i, 0)] + sample.offsets[i]).exp()
                * rng.sample(Gamma::new(0.7, 8.0).unwrap());
            *y = rng.sample(Poisson::new(mean + 1e-9).unwrap());
        }
        let support = sample.try_fit(Regression::new()).unwrap().model.support();
        assert!(support.contains(&0));
        support.len() - 1
    };
    assert!((0..12).map(false_terms).sum::<usize>() <= 3);
}

#[test]
fn an_offset_is_needed_to_predict_and_an_exposure_is_its_exponential() {
    let Sample { x, y, offsets, .. } = Sample::new(Loss::Poisson, 100, 3, 7);
    let exposures = aview1(&offsets).exp().to_vec();
    for loss in [Loss::Squared, Loss::Poisson] {
        let data = Dataset::new(x.view(), &y).unwrap();
        let fit =
            |data: Result<Dataset, _>| classic(2.0).loss(loss).fit(&data.unwrap()).unwrap().model;
        let model = fit(data.clone().with_offsets(&offsets, "known"));
        let other = fit(data.with_exposures(&exposures, "years"));
        assert_close(model.coefficients(), other.coefficients(), 1e-9);
        assert!(other.predict(x.view()).unwrap_err().to_string().contains("'years'"));
        // The intercept makes the residuals sum to zero.
        let predicted: f64 = model.predict_with_offsets(x.view(), &offsets).unwrap().iter().sum();
        assert!((predicted - y.iter().sum::<f64>()).abs() < 1e-6);
    }
}

#[test]
fn balanced_classes_are_equally_likely_with_no_term() {
    let mut sample = Sample::new(Loss::Multinomial, 90, 3, 8);
    sample.y[..40].fill(0.0);
    let model = sample.try_fit(classic(1e9).balance_classes(true)).unwrap().model;
    assert_close(&model.predict(sample.x.slice(s![..1, ..])).unwrap(), &[1.0 / 3.0; 3], 1e-9);
}

#[test]
fn products_are_formed_for_fitting_and_predicting() {
    let mut table = Table::new(200, &[0.0, 0.0, 1.0, 0.0], 0.2, 0.1, 9);
    table.x.column_mut(3).mapv_inplace(|value| f64::from(value > 0.0));
    table.y.iter_mut().zip(table.x.rows()).for_each(|(y, x)| *y += x[0] * x[3] - x[1] * x[1]);
    let model = table.fit(Regression::new().degree(2)).model;
    // A column of two values is its own square.
    assert_eq!(model.features().len(), 4 + 9);
    let small = Model::from_json(&model.without_unused_features().to_json()).unwrap();
    assert_eq!(
        Vec::from_iter(small.support().iter().map(|&j| &small.features()[j])),
        ["x2", "x0*x3", "x1^2"]
    );
    assert!(table.error(&model) < 0.012);
    assert_close(
        &small.predict(table.x.view()).unwrap(),
        &model.predict(table.x.view()).unwrap(),
        1e-12,
    );

    let x = CsMat::csr_from_dense(table.x.view(), 0.0);
    let sparse =
        Regression::new().degree(2).fit(&Dataset::sparse(&x, &table.y).unwrap()).unwrap().model;
    assert_close(
        &sparse.predict_sparse(&x).unwrap(),
        &model.predict(table.x.view()).unwrap(),
        1e-9,
    );
    assert_eq!(table.fit(Regression::new().interactions(true)).model.features().len(), 4 + 6);
    let without = table.fit(Regression::new().degree(2).penalty_weight("x1", f64::INFINITY)).model;
    assert!(without.support().iter().all(|&j| !without.features()[j].contains("x1")));
}

#[test]
fn a_product_needs_more_evidence_than_a_column() {
    // The same feature, with a χ² between the thresholds 11 and 15, is found as a column and not as a product.
    let mut table = Table::new(400, &[0.0; 12], 0.0, 1.0, 10);
    let product = &table.x.column(0) * &table.x.column(1);
    let centred = &product - product.mean().unwrap();
    let length = centred.dot(&centred).sqrt();
    let change = 13f64.sqrt() - centred.dot(&aview1(&table.y)) / length;
    table.y.iter_mut().zip(&centred).for_each(|(y, x)| *y += change * x / length);
    assert!(table.fit(Regression::new().degree(3)).stands_out.unwrap().is_empty());
    table.x.column_mut(0).assign(&product);
    assert_eq!(table.fit(Regression::new()).stands_out.unwrap(), [0]);
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    let refuses = |loss, settings: Regression, change: &dyn Fn(&mut Sample), words: &str| {
        let mut sample = Sample::new(loss, 50, 30, 11);
        change(&mut sample);
        let message = sample.try_fit(settings).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    let new = Regression::new;
    refuses(
        Loss::Cox,
        new(),
        &|it| it.y[7] = 0.0,
        "row 7 (counting from 0), column 'y': 0 is not positive",
    );
    refuses(
        Loss::Cox,
        new(),
        &|it| it.events[8] = 2.0,
        "row 8 (counting from 0), column 'died': 2 is neither",
    );
    refuses(Loss::Cox, new(), &|it| it.events.fill(0.0), "needs an event");
    refuses(
        Loss::Cox,
        new(),
        &|it| it.events = (0..50).map(|i| f64::from(i == 4)).collect(),
        "from row 4",
    );
    refuses(Loss::Cox, new().trim(0.1), &|_| {}, "trimming");
    refuses(Loss::Gamma, new(), &|it| it.y[3] = 0.0, "row 3");
    refuses(Loss::Gamma, new(), &|it| it.offsets[2] = f64::NAN, "column 'known'");
    refuses(Loss::Gamma, new().balance_classes(true), &|_| {}, "class weights");
    refuses(
        Loss::Multinomial,
        new(),
        &|it| it.y[9] = 7.0,
        "'7' of 'y' is too small for the folds: it has only row 9",
    );
    refuses(Loss::Multinomial, new(), &|it| it.y = it.x.column(0).to_vec(), "too many for classes");
    refuses(Loss::Multinomial, new().penalty("sparse:2".parse().unwrap()), &|_| {}, "multinomial");
    refuses(Loss::Logistic, new(), &|it| it.y[..9].fill(2.0), "no offset");
    refuses(Loss::Huber, new().degree(5), &|_| {}, "324601 products");
}

#[test]
fn classes_of_two_members_are_enough_for_any_seed() {
    let mut sample = Sample::new(Loss::Multinomial, 60, 3, 12);
    sample.y[..8].copy_from_slice(&[3.0, 3.0, 4.0, 4.0, 5.0, 5.0, 6.0, 6.0]);
    for seed in 0..8 {
        assert_eq!(
            sample.try_fit(Regression::new().seed(seed)).unwrap().model.class_names().len(),
            7
        );
    }
}
