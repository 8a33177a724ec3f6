//! Seeded designs, ordinary and degenerate, and conditions checked with `ndarray` alone.

use ndarray::{Array1, Array2, Axis, aview1, concatenate, s};
use proptest::prelude::{Strategy, any};
use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use sr3_path::solve::Problem;
use sr3_path::{End, Path, Trace};

pub const INF: f64 = f64::INFINITY;

/// So many cases, unless `PROPTEST_CASES` asks for more.
pub fn cases(cases: u32) -> Config {
    let cases =
        if std::env::var_os("PROPTEST_CASES").is_some() { Config::default().cases } else { cases };
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Correlated,
    Noiseless,
    /// Columns that are repeated, negated or zero.
    Repeated,
    /// Columns that are the mean of two others.
    Averaged,
    /// Entries of −1, 0 and 1, which tie all the time.
    Ternary,
    /// Entries of 0 and 1, and a noiseless b.
    Binary,
    LowRank,
    /// Pairs of columns that differ by 1e-2 to 1e-4, or by 1e-10 to 1e-14.
    NearlyRepeated,
    /// Column lengths from 1e-12 to 1e12.
    Scaled,
}

pub const KINDS: [Kind; 9] = {
    use Kind::*;
    [Correlated, Noiseless, Repeated, Averaged, Ternary, Binary, LowRank, NearlyRepeated, Scaled]
};

/// The kind, rows, columns and seed of a design. Some have more columns than a first working set.
pub fn recipes(kinds: &'static [Kind]) -> impl Strategy<Value = (Kind, usize, usize, u64)> {
    (0..kinds.len(), 1..16usize, 1..16usize, any::<u64>()).prop_map(|(kind, m, d, seed)| {
        let (m, d) = [(6 * m, 8 * d), (m, 10 * d), (m, d), (m, d)][seed as usize % 4];
        (kinds[kind], m, d, seed)
    })
}

#[derive(Clone)]
pub struct Case {
    pub a: Array2<f64>,
    pub b: Vec<f64>,
}

impl Case {
    pub fn new((kind, m, d, seed): (Kind, usize, usize, u64)) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut gaussian =
            |m, d| Array2::from_shape_simple_fn((m, d), || rng.sample::<f64, _>(StandardNormal));
        let mut a = gaussian(m, d);
        let mut noise = gaussian(m, 1).remove_axis(Axis(1));
        match kind {
            Kind::Correlated => a.accumulate_axis_inplace(Axis(1), |before, a| *a += 0.8 * before),
            Kind::Ternary => (a, noise) = (a.mapv(|a| a.round().clamp(-1.0, 1.0)), noise.round()),
            Kind::Binary => a.mapv_inplace(|a| f64::from(a > 0.0)),
            Kind::LowRank => a = gaussian(m, 1 + m.min(d) / 2).dot(&gaussian(1 + m.min(d) / 2, d)),
            _ => {}
        }
        for j in (1..d).filter(|j| j % 3 != 0) {
            let own = a.column(j);
            let last = a.column(j - 1);
            let first = a.column(j / 3 * 3);
            let column = match kind {
                Kind::Repeated => &first * [1.0, -1.0, 0.0, 1.0][j % 4],
                Kind::Averaged if j % 3 == 2 => (&first + &last) / 2.0,
                Kind::NearlyRepeated if j % 3 == 1 => {
                    &last
                        + &own * 0.1f64.powi([2, 3, 4, 10, 11, 12, 13, 14][rng.random_range(0..8)])
                }
                _ => continue,
            };
            a.column_mut(j).assign(&column);
        }
        let truth =
            Array1::from_shape_fn(d, |j| if j < 8 { [2.0, 1.0, 0.0, -2.0][j % 4] } else { 0.0 });
        let b = a.dot(&truth) + noise * f64::from(!matches!(kind, Kind::Noiseless | Kind::Binary));
        if kind == Kind::Scaled {
            a *= &Array1::from_shape_simple_fn(d, || 10f64.powi(rng.random_range(-12..=12)));
        }
        Self { a, b: b.to_vec() }
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem::new(&self.a, &self.b).unwrap()
    }

    /// The path, which must be complete and certified.
    #[track_caller]
    pub fn trace(&self, settings: Trace) -> Path {
        let path = settings.run(&self.problem()).unwrap();
        assert_eq!(path.end(), End::Complete);
        assert!(path.status().is_converged(), "{}", path.certificate());
        path
    }

    /// (L⁻¹A, L⁻¹b) for LLᵀ = I + AAᵀ/κ, by elimination.
    pub fn whitened(&self, kappa: f64) -> Self {
        let (m, d) = self.a.dim();
        let square = Array2::<f64>::eye(m) + self.a.dot(&self.a.t()) / kappa;
        let mut rows = concatenate![Axis(1), square, self.a, aview1(&self.b).insert_axis(Axis(1))];
        for i in 0..m {
            let pivot_row = &rows.row(i) / rows[(i, i)].sqrt();
            rows.row_mut(i).assign(&pivot_row);
            (i + 1..m).for_each(|k| rows.row_mut(k).scaled_add(-pivot_row[k], &pivot_row));
        }
        Self { a: rows.slice(s![.., m..m + d]).to_owned(), b: rows.column(m + d).to_vec() }
    }

    /// Aᵀ(b − Aw).
    pub fn correlations(&self, w: &[f64]) -> Array1<f64> {
        let mut c = Array1::zeros(w.len());
        for (row, b) in self.a.rows().into_iter().zip(&self.b) {
            c.scaled_add(b - row.dot(&aview1(w)), &row);
        }
        c
    }

    /// The scale of the correlations: λmax, unless that is rounding error.
    pub fn scale(&self) -> f64 {
        let size = largest(self.a.iter().copied()) * largest(self.b.iter().copied());
        largest(self.correlations(&vec![0.0; self.a.ncols()])).max(1e-4 * size).max(1e-300)
    }

    /// How far `c` is from λ∂‖w‖₁, as a share of λmax.
    pub fn violation(&self, c: &Array1<f64>, w: &[f64], lambda: f64, positive: bool) -> f64 {
        let entry = |(&c, &w): (&f64, &f64)| match w {
            0.0 => (if positive { c } else { c.abs() } - lambda).max(0.0),
            ..0.0 if positive => INF,
            _ => c - lambda * w.signum(),
        };
        largest(c.iter().zip(w).map(entry)) / self.scale()
    }
}

/// The largest modulus, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    largest(&aview1(a) - &aview1(b))
}

/// The position of every knot, and of a point inside every piece.
pub fn probes(path: &Path) -> Vec<f64> {
    let knots = path.knots().iter().map(|knot| knot.position);
    let inside =
        path.knots().windows(2).map(|pair| 0.3 * pair[0].position + 0.7 * pair[1].position);
    knots.chain(inside).collect()
}
