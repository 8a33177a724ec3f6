//! The misfit as a quadratic in w, with x minimised out.

use faer::{Mat, MatRef};
use sr3_ops::linalg::{self, Kernels};

use crate::Error;
use crate::regression::design::Design;

/// The most features, since their whole Gram matrix is formed.
pub(super) const MOST_FEATURES: usize = 3000;

/// ½wᵀQw − qᵀw + ½`constant`.
pub(super) struct Quadratic {
    pub gram: Mat<f64>,
    pub q: Vec<f64>,
    pub constant: f64,
    /// None at κ = ∞.
    relaxation: Option<Relaxation>,
}

struct Relaxation {
    kappa: f64,
    /// The Cholesky factor of H = AᵀA + κI.
    factor: Mat<f64>,
}

impl Quadratic {
    /// ½‖w‖².
    pub fn identity(len: usize) -> Self {
        Self { gram: Mat::identity(len, len), q: vec![0.0; len], constant: 0.0, relaxation: None }
    }

    pub fn of(design: &Design, kappa: f64) -> Result<Self, Error> {
        let d = design.width();
        if d > MOST_FEATURES {
            return Err(Error::Setting(format!(
                "linear constraints take at most {MOST_FEATURES} features, not {d}"
            )));
        }
        let mut gram = design.gram();
        let mut q = design.atb.clone();
        if kappa.is_infinite() {
            return Ok(Self { gram, q, constant: design.btb, relaxation: None });
        }
        if let Some((a, b)) = design.dense_rows().filter(|_| !keeps_kappa(gram.as_ref(), kappa)) {
            return Ok(Self::by_qr(a, b, kappa));
        }
        let factor =
            shifted_factor(gram.as_ref(), kappa).ok_or(sr3_solve::Error::Singular { kappa })?;
        // Q = κH⁻¹AᵀA and q = κH⁻¹Aᵀb.
        for mut part in [gram.as_mut(), linalg::column_mut(&mut q)] {
            linalg::solve_cholesky(factor.as_ref(), part.as_mut());
            linalg::scale(part, kappa);
        }
        linalg::mirror_lower(gram.as_mut());
        let constant =
            (design.btb - f64::dot(&design.atb, &q) / kappa).max(f64::dot(&q, &q) / kappa);
        Ok(Self { gram, q, constant, relaxation: Some(Relaxation { kappa, factor }) })
    }

    /// With [A; √κI] = [U; V]R, the quadratic is ½(‖b‖² + κ‖w‖² − ‖Uᵀb + √κVᵀw‖²).
    fn by_qr(a: MatRef<f64>, b: &[f64], kappa: f64) -> Self {
        /// The least curvature, as a share of κ. It keeps Newton's step from following rounding
        /// errors along columns that depend on each other.
        const FLOOR: f64 = 1e-10;
        let (m, d) = a.shape();
        let stacked = Mat::from_fn(m + d, d, |i, j| match i.checked_sub(m) {
            None => a[(i, j)],
            Some(k) => kappa.sqrt() * f64::from(k == j),
        });
        let (both, r) = f64::qr(stacked.as_ref());
        let (u, v) = both.split_at_row(m);
        let mut gram = linalg::outer_gram(v);
        for (i, j) in (0..d).flat_map(|j| (0..d).map(move |i| (i, j))) {
            gram[(i, j)] = kappa * ((1.0 + FLOOR) * f64::from(i == j) - gram[(i, j)]);
        }
        let mut utb = vec![0.0; d];
        let mut q = vec![0.0; d];
        linalg::apply_adjoint(u, b, &mut utb);
        linalg::apply(v, &utb, &mut q);
        q.iter_mut().for_each(|q| *q *= kappa.sqrt());
        let constant = (f64::dot(b, b) - f64::dot(&utb, &utb)).max(f64::dot(&q, &q) / kappa);
        Self {
            gram,
            q,
            constant,
            relaxation: Some(Relaxation { kappa, factor: r.transpose().to_owned() }),
        }
    }

    /// The best x for `w`.
    pub fn x(&self, w: &[f64]) -> Vec<f64> {
        let Some(Relaxation { kappa, factor }) = &self.relaxation else { return w.to_vec() };
        let mut x = w.to_vec();
        linalg::solve_cholesky(factor.as_ref(), linalg::column_mut(&mut x));
        x.iter().zip(&self.q).map(|(x, q)| kappa * x + q / kappa).collect()
    }
}

/// Whether the factor of `gram` + κI keeps half of its digits. If columns depend on each other and
/// are large, κ is lost in the rounding of their products, and the rows must be used.
pub fn keeps_kappa(gram: MatRef<f64>, kappa: f64) -> bool {
    let keeps_digits = |factor: Mat<f64>| {
        (0..gram.nrows()).all(|j| factor[(j, j)].powi(2) > 1e-8 * (gram[(j, j)] + kappa))
    };
    kappa.is_infinite() || shifted_factor(gram, kappa).is_some_and(keeps_digits)
}

fn shifted_factor(gram: MatRef<f64>, kappa: f64) -> Option<Mat<f64>> {
    let mut factor = gram.to_owned();
    (0..gram.nrows()).for_each(|j| factor[(j, j)] += kappa);
    f64::cholesky(factor.as_mut()).then_some(factor)
}
