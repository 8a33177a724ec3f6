use std::f64::consts::PI;

use sprs::CsMat;

use crate::error::check_shape;
use crate::{Basis, Boundary, Error, Operator, Scalar, Spectrum, grid, linalg};

/// Forward differences of some order along each axis of a grid, one axis after another.
///
/// Of order 1 this is the gradient, with xᵢ₊₁ − xᵢ at i. At the far edge a
/// [`Valid`](Boundary::Valid) boundary leaves out the differences that do not fit, and a
/// [`Reflect`](Boundary::Reflect) one sets them to zero, so that each axis gives a whole plane.
#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    shape: Vec<usize>,
    axes: std::ops::Range<usize>,
    boundary: Boundary,
    /// Binomial coefficients of alternating sign.
    stencil: Vec<f64>,
}

/// Adds `weight` times a run of `len` entries of x to a run of the output.
struct Run {
    output: usize,
    input: usize,
    len: usize,
    weight: f64,
}

impl Difference {
    /// Differences of this `order` along every axis of a grid.
    pub fn new(shape: &[usize], order: usize, boundary: Boundary) -> Result<Self, Error> {
        grid::size(shape)?;
        let longest = shape.iter().copied().max().unwrap_or(0);
        check_shape((1..=32).contains(&order), || {
            format!("the order of a difference must be from 1 to 32, not {order}")
        })?;
        check_shape(order < longest || boundary != Boundary::Valid, || {
            format!("a difference of order {order} needs more than {longest} points")
        })?;
        let mut stencil = vec![1.0];
        for _ in 0..order {
            stencil = (0..=stencil.len())
                .map(|k| {
                    stencil.get(k.wrapping_sub(1)).unwrap_or(&0.0) - stencil.get(k).unwrap_or(&0.0)
                })
                .collect();
        }
        Ok(Self { shape: shape.to_vec(), axes: 0..shape.len(), boundary, stencil })
    }

    /// Only the differences along one axis.
    pub fn along(self, axis: usize) -> Result<Self, Error> {
        check_shape(axis < self.shape.len(), || {
            format!("a grid of shape {:?} has no axis {axis}", self.shape)
        })?;
        Ok(Self { axes: axis..axis + 1, ..self })
    }

    fn order(&self) -> usize {
        self.stencil.len() - 1
    }

    /// The length of the output along `axis`.
    fn output_len(&self, axis: usize) -> usize {
        self.shape[axis].saturating_sub(if self.boundary == Boundary::Valid {
            self.order()
        } else {
            0
        })
    }

    /// The whole operator as contiguous runs, which the products and the matrix share.
    fn for_each_run(&self, mut visit: impl FnMut(Run)) {
        let mut output = 0;
        for axis in self.axes.clone() {
            let len = self.shape[axis];
            let stride = grid::stride(&self.shape, axis);
            for slab in 0..self.shape[..axis].iter().product() {
                let input = slab * len * stride;
                for (shift, &weight) in self.stencil.iter().enumerate() {
                    let mut run = |to: usize, from: usize, count: usize| {
                        if count > 0 {
                            visit(Run {
                                output: output + to * stride,
                                input: input + from * stride,
                                len: count * stride,
                                weight,
                            });
                        }
                    };
                    if self.boundary == Boundary::Periodic {
                        run(0, shift % len, len - shift % len);
                        run(len - shift % len, 0, shift % len);
                    } else {
                        run(0, shift, len.saturating_sub(self.order()));
                    }
                }
                output += self.output_len(axis) * stride;
            }
        }
    }
}

impl<T: Scalar> Operator<T> for Difference {
    fn nrows(&self) -> usize {
        let size: usize = self.shape.iter().product();
        self.axes.clone().map(|axis| size / self.shape[axis] * self.output_len(axis)).sum()
    }

    fn ncols(&self) -> usize {
        self.shape.iter().product()
    }

    fn apply(&self, x: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        self.for_each_run(|run| {
            T::axpy(
                run.weight.into(),
                &x[run.input..][..run.len],
                &mut out[run.output..][..run.len],
            )
        });
    }

    fn apply_adjoint(&self, y: &[T], out: &mut [T]) {
        out.fill(T::ZERO);
        self.for_each_run(|run| {
            T::axpy(
                run.weight.into(),
                &y[run.output..][..run.len],
                &mut out[run.input..][..run.len],
            )
        });
    }

    fn gram_spectrum(&self) -> Option<Spectrum> {
        let (basis, period) = match self.boundary {
            Boundary::Periodic => (Basis::Fourier(self.shape.clone()), 1.0),
            _ if self.order() == 1 => (Basis::Cosine(self.shape.clone()), 2.0),
            _ => return None,
        };
        let along = |(axis, &len): (usize, &usize)| {
            let value = |k| {
                (2.0 * (PI * k as f64 / (period * len as f64)).sin()).powi(2 * self.order() as i32)
            };
            (0..len).map(|k| if self.axes.contains(&axis) { value(k) } else { 0.0 }).collect()
        };
        Some(Spectrum::Diagonal(
            basis,
            grid::outer(self.shape.iter().enumerate().map(along), 0.0, |a, b| a + b),
        ))
    }

    fn to_sparse(&self) -> Option<CsMat<T>> {
        let mut entries = Vec::new();
        self.for_each_run(|run| {
            entries.extend((0..run.len).map(|k| (run.output + k, run.input + k, run.weight)))
        });
        entries.sort_unstable_by_key(|entry| entry.0);
        let mut entries = entries.into_iter().peekable();
        Some(linalg::sparse_from_rows(
            (Operator::<T>::nrows(self), Operator::<T>::ncols(self)),
            |i, add| {
                while let Some((_, j, weight)) = entries.next_if(|entry| entry.0 == i) {
                    add(j, weight.into());
                }
            },
        ))
    }
}
