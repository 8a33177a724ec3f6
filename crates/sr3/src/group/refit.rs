//! Least squares on the pooled rows of each group.

use ndarray::{Array2, aview1};
use sr3_ops::linalg::{self, GrowingCholesky};

use super::Group;
use super::tasks::Tasks;

/// Each group's fit on these `tasks`, among so many `features`, and how many coefficients in all
/// its rows determine.
pub(super) fn refit(tasks: &Tasks, groups: &[Vec<usize>], features: usize) -> (Vec<Group>, usize) {
    let mut ranks = 0;
    let fit = |group: &Vec<usize>| {
        let (a, b) = tasks.pooled(group);
        let (x, rank) = least_norm(&a, &b);
        let errors = a.dot(&aview1(&x)) - aview1(&b);
        let mut coefficients = vec![0.0; features];
        let mut intercept = tasks.centre + x.get(tasks.columns.len()).unwrap_or(&0.0);
        for (&(j, made), x) in tasks.columns.iter().zip(&x) {
            coefficients[j] = x * made.factor;
            intercept -= coefficients[j] * made.centre;
        }
        ranks += rank;
        let rows = b.len();
        let residual = (errors.dot(&errors) / b.len() as f64).sqrt();
        Group {
            tasks: group.clone(),
            coefficients,
            intercept,
            rows,
            residual,
            is_determined: rank == x.len(),
        }
    };
    (groups.iter().map(fit).collect(), ranks)
}

/// The least-squares solution of least norm, and the rank of `a`.
///
/// With G = AᵀA and M = G slightly damped, x ← x + M⁻¹GM⁻¹Aᵀ(b − Ax) converges at once where A has
/// rank, and keeps rounding errors out of the directions where it has none.
fn least_norm(a: &Array2<f64>, b: &[f64]) -> (Vec<f64>, usize) {
    let d = a.ncols();
    let standard = a.as_standard_layout();
    let view = linalg::contiguous(standard.view()).expect("a standard layout is contiguous");
    let gram = linalg::gram(view);
    let mut factor = GrowingCholesky::default();
    let damping = 1e-10 * b.len() as f64;
    factor.extend(&Vec::from_iter(0..d), &|i, j| gram[(i, j)] + if i == j { damping } else { 0.0 });
    let mut x = vec![0.0; d];
    let mut damped = vec![0.0; d];
    for _ in 0..8 {
        let mut step = a.t().dot(&(&aview1(b) - a.dot(&aview1(&x)))).to_vec();
        factor.solve(&mut step);
        linalg::apply(gram.as_ref(), &step, &mut damped);
        factor.solve(&mut damped);
        x.iter_mut().zip(&damped).for_each(|(x, step)| *x += step);
    }
    // The trace of M⁻¹G counts the eigenvalues above the damping.
    let mut shares = gram;
    linalg::solve_cholesky(factor.lower(), shares.as_mut());
    (x, (0..d).map(|j| shares[(j, j)]).sum::<f64>().round() as usize)
}
