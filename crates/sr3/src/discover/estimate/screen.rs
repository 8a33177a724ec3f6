//! Proposing the few terms of one equation that are worth fitting jointly with the other equations.

use ndarray::Array2;
use sr3_path::{Method, Trace};
use sr3_solve::Problem;

use super::prices::Prices;
use super::search::Search;
use super::system::System;
use crate::discover::terms::Library;
use crate::subsets::{InactiveSet, LeastSquares, Subset};

/// κ for columns of length 1. One this small takes out most of the correlation among products.
const KAPPA: f64 = 0.01;
/// The sizes of the supports on the path that the search starts from.
const SIZES: [usize; 4] = [5, 10, 20, 40];
/// So many of the strongest terms outside the best support are proposed too.
const RUNNERS_UP: usize = 8;

/// The unknowns that `system`, which is that of one equation, proposes. They include the present ones.
pub fn candidates(system: &System, library: &Library, prices: Prices) -> Vec<usize> {
    let mut search = Search::new(system, library, prices);
    supports_on_path(system).into_iter().flatten().for_each(|support| search.start_from(support));

    let subset = Subset::new(system, &search.best.support);
    let mut gains =
        InactiveSet::new(system, &subset, &system.gram_columns(&subset.support)).gains();
    gains.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let runners_up = gains.into_iter().take(RUNNERS_UP).map(|(j, _)| j);
    let columns = subset.support.into_iter().chain(system.support()).chain(runners_up);
    columns.map(|j| system.unknowns[j]).collect()
}

/// From the exact path of SR3 with ℓ1. The search does without if that cannot be traced.
fn supports_on_path(system: &System) -> Option<Vec<Vec<usize>>> {
    let lengths = Vec::from_iter(system.squared_norms().iter().map(|square| square.sqrt()));
    let width = lengths.len();
    let gram = Array2::from_shape_fn((width, width), |(i, j)| {
        system.gram[(j, i)] / (lengths[i] * lengths[j])
    });
    let atb =
        Vec::from_iter(system.atb().iter().zip(&lengths).map(|(product, length)| product / length));
    let problem = Problem::from_gram(gram.view(), &atb, system.btb()).ok()?;
    let trace = Trace::new(Method::Lars).kappa(KAPPA).max_terms(SIZES[SIZES.len() - 1]);
    let path = trace.run(&problem).ok()?;
    let support = |&size: &usize| {
        let knot = path.knots().iter().rfind(|knot| knot.terms.len() <= size)?;
        Some(knot.terms.iter().map(|&(j, _)| j).collect())
    };
    SIZES.iter().map(support).collect()
}
