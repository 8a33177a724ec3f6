//! The whitened least-squares problem for some of the coefficients.

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;
use sr3_ops::linalg::{self, BandCholesky, GrowingCholesky, Kernels};

use super::weak_form::WeakForm;
use crate::discover::constants::PRIOR_DEVIATION;
use crate::discover::data::Samples;
use crate::discover::terms::Library;
use crate::subsets::LeastSquares;

/// The weak forms of all segments at some coefficients, and a factor of each one's covariance for some
/// equations.
pub struct Whitened<'a> {
    pub samples: &'a Samples,
    pub library: &'a Library,
    pub coefficients: &'a [f64],
    pub forms: &'a [WeakForm<'a>],
    pub equations: Range<usize>,
    pub factors: Vec<BandCholesky>,
}

/// χ² as a function of some coefficients, with the others at 0. Its *columns* are terms of mean square 1.
///
/// On clean data χ² falls from 10¹⁸ to the number of samples. So it is expanded about the present
/// coefficients, where rounding costs nothing, and not about 0.
pub struct System {
    /// The unknown of each column, ascending.
    pub unknowns: Vec<usize>,
    /// The root mean square of each column's term.
    pub sizes: Vec<f64>,
    pub gram: Mat<f64>,
    diagonal: Vec<f64>,
    /// The present coefficients, and χ² and half its negative gradient there.
    centre: Vec<f64>,
    pub chi_squared: f64,
    descent: Vec<f64>,
    atb: Vec<f64>,
    btb: f64,
}

impl Whitened<'_> {
    pub fn ln_determinant(&self) -> f64 {
        self.factors.iter().map(BandCholesky::ln_determinant).sum()
    }

    /// `unknowns` ascend, and include those of the equations that are not 0. None if anything overflows.
    pub fn system(&self, unknowns: Vec<usize>) -> Option<System> {
        let width = unknowns.len();
        // Each thread sums its own segments, so that the order of the sums is fixed.
        let share = self.forms.len().div_ceil(rayon::current_num_threads());
        let shares = self.forms.par_chunks(share).zip(self.factors.par_chunks(share));
        let sums: Vec<Sums> =
            shares.map(|(forms, factors)| self.sums(&unknowns, forms, factors)).collect();
        let Sums { mut products, squares } = sums.into_iter().reduce(|mut total, part| {
            total.products += part.products;
            f64::axpy(1.0, &part.squares, &mut total.squares);
            total
        })?;
        linalg::mirror_lower(products.as_mut());
        let windows = self.samples.windows() as f64;
        let size = |squares: &f64| if *squares > 0.0 { (squares / windows).sqrt() } else { 1.0 };
        let sizes = Vec::from_iter(squares.iter().map(size));
        let centre = Vec::from_iter(
            unknowns.iter().zip(&sizes).map(|(&j, size)| self.coefficients[j] * size),
        );

        let mut gram = Mat::from_fn(width, width, |i, j| products[(i, j)] / (sizes[i] * sizes[j]));
        let mut descent = Vec::from_iter((0..width).map(|j| products[(j, width)] / sizes[j]));
        let mut chi_squared = products[(width, width)];
        // Terms cancel each other where a variable is far from 0, and so need larger coefficients.
        let offset = self
            .samples
            .summaries
            .iter()
            .map(|it| it.mean.abs() / it.deviation)
            .fold(1.0, f64::max);
        for (j, &unknown) in unknowns.iter().enumerate() {
            let speed = self.samples.summaries[self.library.equation_of(unknown)].speed;
            let precision = (PRIOR_DEVIATION * offset * speed).powi(-2);
            gram[(j, j)] += precision;
            descent[j] -= precision * centre[j];
            chi_squared += precision * centre[j].powi(2);
        }
        let mut atb = descent.clone();
        linalg::accumulate(
            centre.iter().enumerate().map(|(j, &w)| (w, gram.col_as_slice(j))),
            &mut atb,
        );
        let btb = chi_squared + f64::dot(&centre, &descent) + f64::dot(&centre, &atb);
        let diagonal = (0..width).map(|j| gram[(j, j)]).collect();
        (gram.is_all_finite() && btb.is_finite()).then_some(System {
            unknowns,
            sizes,
            gram,
            diagonal,
            centre,
            chi_squared,
            descent,
            atb,
            btb,
        })
    }

    fn sums(&self, unknowns: &[usize], forms: &[WeakForm], factors: &[BandCholesky]) -> Sums {
        let width = unknowns.len();
        let mut terms = Vec::from_iter(unknowns.iter().map(|&j| self.library.term_of(j)));
        terms.dedup();
        let place =
            |j: usize| terms.partition_point(|&term| term < self.library.term_of(unknowns[j]));
        // For each equation, its columns and the places of their terms.
        let columns = Vec::from_iter(self.equations.clone().map(|i| {
            let own = (0..width).filter(|&j| self.library.equation_of(unknowns[j]) == i);
            Vec::from_iter(own.map(|j| (j, place(j))))
        }));

        let mut products = Mat::zeros(width + 1, width + 1);
        let mut squares = vec![0.0; terms.len()];
        for (form, factor) in forms.iter().zip(factors) {
            let mut values = vec![0.0; form.points.nrows()];
            let means = Vec::from_iter(terms.iter().zip(&mut squares).map(|(&term, squares)| {
                self.library.terms[term].evaluate(form.points, &mut values);
                let means = form.segment.stencil.mean.sums(&values);
                *squares += linalg::norm_squared(&means);
                means
            }));
            factor.add_whitened_gram(products.as_mut(), &|index, row| {
                let window = index / columns.len();
                let equation = index % columns.len();
                columns[equation].iter().for_each(|&(j, place)| row[j] = means[place][window]);
                row[width] = form.residuals[(window, self.equations.start + equation)];
            });
        }
        Sums { products, squares: (0..width).map(|j| squares[place(j)]).collect() }
    }
}

/// Of the whitened terms and residuals together, and of each term as it is.
struct Sums {
    products: Mat<f64>,
    squares: Vec<f64>,
}

impl System {
    /// The columns whose present coefficients are not 0.
    pub fn support(&self) -> Vec<usize> {
        (0..self.centre.len()).filter(|&j| self.centre[j] != 0.0).collect()
    }

    /// The fit on all columns, as a change in each of so many `unknowns` of the library.
    pub fn change_to_full_fit(&self, unknowns: usize) -> Vec<f64> {
        let mut factor = GrowingCholesky::default();
        factor.extend(&Vec::from_iter(0..self.centre.len()), &|i, j| self.gram[(i, j)]);
        let mut step = self.descent.clone();
        factor.solve(&mut step);
        self.in_library(step.into_iter().enumerate(), unknowns)
    }

    /// The `values` of some columns, in the library's units and among so many of its `unknowns`.
    pub fn in_library(
        &self,
        values: impl Iterator<Item = (usize, f64)>,
        unknowns: usize,
    ) -> Vec<f64> {
        let mut all = vec![0.0; unknowns];
        values.for_each(|(j, value)| all[self.unknowns[j]] = value / self.sizes[j]);
        all
    }
}

impl LeastSquares for System {
    fn squared_norms(&self) -> &[f64] {
        &self.diagonal
    }

    fn atb(&self) -> &[f64] {
        &self.atb
    }

    fn btb(&self) -> f64 {
        self.btb
    }

    fn gram_entry(&self, i: usize, j: usize) -> f64 {
        self.gram[(i, j)]
    }

    fn gram_columns(&self, chosen: &[usize]) -> Mat<f64> {
        let mut columns = Mat::zeros(self.gram.nrows(), chosen.len());
        linalg::gather_columns(self.gram.as_ref(), chosen, columns.as_mut());
        columns
    }

    fn residual_sum(&self, terms: &[(usize, f64)]) -> f64 {
        let mut step = Vec::from_iter(self.centre.iter().map(|w| -w));
        terms.iter().for_each(|&(j, w)| step[j] += w);
        let moved = (0..step.len()).filter(|&j| step[j] != 0.0);
        let change = |j: usize| {
            step[j] * (f64::dot(self.gram.col_as_slice(j), &step) - 2.0 * self.descent[j])
        };
        self.chi_squared + moved.map(change).sum::<f64>()
    }
}
