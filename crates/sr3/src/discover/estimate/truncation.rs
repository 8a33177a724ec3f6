//! The stencil's own error: what it leaves on the model's solution from each window's first state.

use std::ops::Range;

use faer::Mat;
use sr3_ops::linalg::vectorised;

use crate::discover::constants::WINDOW;
use crate::discover::data::Segment;
use crate::discover::terms::Field;

/// The windows that are integrated side by side.
const BLOCK: usize = 128;
/// Runge-Kutta steps between two samples. One is enough to show that the error is harmless, and with
/// four the integrator errs less than the stencil wherever that matters.
const SUBSTEPS: [usize; 2] = [1, 4];

/// The range in which one equation's error is worth knowing.
#[derive(Clone, Copy)]
pub struct Relevant {
    pub least: f64,
    pub most: f64,
}

/// δ², with a row for each window and a column for each equation. It is a mean over three windows,
/// since it may pass through zero by chance.
pub fn variances(
    segment: &Segment,
    points: &Mat<f64>,
    field: &Field,
    ranges: &[Relevant],
) -> Mat<f64> {
    let windows = segment.windows();
    let mut squares = Mat::zeros(windows, field.equations);
    for first in (0..windows).step_by(BLOCK).filter(|_| !field.is_zero()) {
        let mut block = Block::new(segment, points, field, first..windows.min(first + BLOCK));
        for substeps in SUBSTEPS {
            let errors = block.errors(substeps);
            let mut is_harmless = true;
            for (i, Relevant { least, most }) in ranges.iter().enumerate() {
                for (square, error) in
                    squares.col_as_slice_mut(i)[first..].iter_mut().zip(errors.col_as_slice(i))
                {
                    // A solution that has blown up gives NaN, which `min` turns into the most.
                    *square = error.abs().min(*most).powi(2);
                    is_harmless &= error.abs() <= *least;
                }
            }
            if is_harmless {
                break;
            }
        }
    }
    Mat::from_fn(windows, field.equations, |k, i| {
        (squares[(k.saturating_sub(1), i)]
            + squares[(k, i)]
            + squares[((k + 1).min(windows - 1), i)])
            / 3.0
    })
}

/// Some windows, each integrated by the classic Runge-Kutta method.
struct Block<'a> {
    segment: &'a Segment,
    points: &'a Mat<f64>,
    field: &'a Field<'a>,
    windows: Range<usize>,
    /// Where the field is evaluated, and its value there.
    stage: Mat<f64>,
    slopes: Mat<f64>,
    scratch: Vec<f64>,
}

impl<'a> Block<'a> {
    fn new(
        segment: &'a Segment,
        points: &'a Mat<f64>,
        field: &'a Field,
        windows: Range<usize>,
    ) -> Self {
        let stage = Mat::zeros(windows.len(), points.ncols());
        let slopes = Mat::zeros(windows.len(), field.equations);
        Self { segment, points, field, scratch: vec![0.0; windows.len()], windows, stage, slopes }
    }

    fn errors(&mut self, substeps: usize) -> Mat<f64> {
        let Range { start: first, end } = self.windows;
        let equations = self.field.equations;
        let stencil = &self.segment.stencil;
        let times = &self.segment.times()[first..];
        let mut states = self.points.get(first..end, ..equations).to_owned();
        let mut next = states.clone();
        let mut errors = Mat::zeros(end - first, equations);
        let mut steps = vec![0.0; end - first];
        for j in 0..WINDOW {
            self.evaluate(&states, &steps, 0.0, j as f64);
            add(&mut errors, 1.0, &stencil.difference.of(j)[first..], &states);
            add(&mut errors, -1.0, &stencil.mean.of(j)[first..], &self.slopes);
            if j + 1 == WINDOW {
                break;
            }
            for (step, ends) in steps.iter_mut().zip(times[j..].windows(2)) {
                *step = (ends[1] - ends[0]) / substeps as f64;
            }
            for substep in 0..substeps {
                let position = |share: f64| j as f64 + (substep as f64 + share) / substeps as f64;
                if substep > 0 {
                    self.evaluate(&states, &steps, 0.0, position(0.0));
                }
                add(&mut next, 1.0 / 6.0, &steps, &self.slopes);
                for (share, weight) in [(0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)] {
                    self.evaluate(&states, &steps, share, position(share));
                    add(&mut next, weight, &steps, &self.slopes);
                }
                states.copy_from(&next);
            }
        }
        errors
    }

    /// Takes new slopes at this `share` of a step from `states`, along the last slopes. `position` counts
    /// samples from the start of each window.
    fn evaluate(&mut self, states: &Mat<f64>, steps: &[f64], share: f64, position: f64) {
        for i in 0..states.ncols() {
            self.stage.col_as_slice_mut(i).copy_from_slice(states.col_as_slice(i));
        }
        if share > 0.0 {
            add(&mut self.stage, share, steps, &self.slopes);
        }
        for variable in (states.ncols()..self.points.ncols()).filter(|&j| self.field.uses(j)) {
            let times = self.segment.times().windows(WINDOW);
            let windows = times.zip(self.points.col_as_slice(variable).windows(WINDOW));
            let column = self.stage.col_as_slice_mut(variable).iter_mut();
            for (value, (times, values)) in column.zip(windows.skip(self.windows.start)) {
                *value = interpolate(times, values, position);
            }
        }
        self.field.evaluate(&self.stage, &mut self.slopes, &mut self.scratch);
    }
}

/// Adds each row of `terms`, times `factor` and its own weight, to the first columns of `sums`.
fn add(sums: &mut Mat<f64>, factor: f64, weights: &[f64], terms: &Mat<f64>) {
    vectorised(
        #[inline(always)]
        || {
            for i in 0..terms.ncols() {
                let terms = weights.iter().zip(terms.col_as_slice(i));
                for (sum, (weight, term)) in sums.col_as_slice_mut(i).iter_mut().zip(terms) {
                    *sum += factor * weight * term;
                }
            }
        },
    );
}

/// The polynomial through a window's samples, at a `position` that counts them (Neville's scheme).
fn interpolate(times: &[f64], values: &[f64], position: f64) -> f64 {
    let before = (position as usize).min(WINDOW - 2);
    let time = times[before] + (position - before as f64) * (times[before + 1] - times[before]);
    let mut table: [f64; WINDOW] = std::array::from_fn(|j| values[j]);
    for reach in 1..WINDOW {
        for j in 0..WINDOW - reach {
            table[j] +=
                (table[j + 1] - table[j]) * (time - times[j]) / (times[j + reach] - times[j]);
        }
    }
    table[0]
}
