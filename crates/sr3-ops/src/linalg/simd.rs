//! Vector kernels, compiled for each instruction set and chosen at run time.

use faer::{ContiguousFwd, MatRef};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

/// Σ conj(xᵢ)·yᵢ.
pub struct Dot<'a, T>(pub &'a [T], pub &'a [T]);

/// y ← y + Σₖ αₖ·xₖ, for N vectors in one pass over y.
pub struct Axpy<'a, T, const N: usize>(pub [(T, &'a [T]); N], pub &'a mut [T]);

/// Some columns of a matrix, by index.
pub struct Picked<'a, T>(pub MatRef<'a, T, usize, usize, ContiguousFwd>, pub &'a [u32]);

/// y ← Σₖ αₖ·xₖ over picked columns.
pub struct Gather<'a, T>(pub &'a [T], pub Picked<'a, T>, pub &'a mut [T]);

/// yₖ ← yₖ − uᴴxₖ for each picked column.
pub struct Dots<'a, T>(pub &'a [T], pub Picked<'a, T>, pub &'a mut [T]);

impl<'a, T> Picked<'a, T> {
    #[inline(always)]
    fn columns(&self) -> impl Iterator<Item = &'a [T]> {
        let a = self.0;
        self.1.iter().map(move |&j| a.col(j as usize).as_slice())
    }
}

macro_rules! kernels {
    ($t:ty, $zero:expr, $split:ident, $split_mut:ident, $splat:ident, $add:ident,
     $mul_add:ident, $conj_mul_add:ident, $load:ident, $sum:ident) => {
        impl WithSimd for Dot<'_, $t> {
            type Output = $t;

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> $t {
                let ((x, x_tail), (y, y_tail)) = (S::$split(self.0), S::$split(self.1));
                let ((x_fours, x_rest), (y_fours, y_rest)) =
                    (x.as_chunks::<4>(), y.as_chunks::<4>());
                // Four sums hide the latency of the fused multiply-add.
                let mut sums = [simd.$splat($zero); 4];
                for (x, y) in x_fours.iter().zip(y_fours) {
                    for k in 0..4 {
                        sums[k] = simd.$conj_mul_add(x[k], y[k], sums[k]);
                    }
                }
                for (&x, &y) in x_rest.iter().zip(y_rest) {
                    sums[0] = simd.$conj_mul_add(x, y, sums[0]);
                }
                sums[1] = simd.$conj_mul_add(simd.$load(x_tail), simd.$load(y_tail), sums[1]);
                simd.$sum(simd.$add(simd.$add(sums[0], sums[1]), simd.$add(sums[2], sums[3])))
            }
        }

        impl WithSimd for Gather<'_, $t> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                /// Sums N vectors of each column in registers.
                #[inline(always)]
                fn strip<S: Simd, const N: usize>(
                    simd: S,
                    Gather(weights, picked, y): &mut Gather<$t>,
                    first: usize,
                ) {
                    let mut sums = [simd.$splat($zero); N];
                    for (&weight, x) in weights.iter().zip(picked.columns()) {
                        let (weight, x) = (simd.$splat(weight), &S::$split(x).0[first..first + N]);
                        for k in 0..N {
                            sums[k] = simd.$mul_add(weight, x[k], sums[k]);
                        }
                    }
                    S::$split_mut(y).0[first..first + N].copy_from_slice(&sums);
                }

                let mut this = self;
                let (vectors, tail) = S::$split(this.2);
                let (count, whole) = (vectors.len(), this.2.len() - tail.len());
                for first in (0..count).step_by(6) {
                    match count - first {
                        1 => strip::<S, 1>(simd, &mut this, first),
                        2 => strip::<S, 2>(simd, &mut this, first),
                        3 => strip::<S, 3>(simd, &mut this, first),
                        4 => strip::<S, 4>(simd, &mut this, first),
                        5 => strip::<S, 5>(simd, &mut this, first),
                        _ => strip::<S, 6>(simd, &mut this, first),
                    }
                }
                let Self(weights, picked, y) = this;
                for (i, y) in y.iter_mut().enumerate().skip(whole) {
                    *y = $zero;
                    for (&weight, x) in weights.iter().zip(picked.columns()) {
                        *y += weight * x[i];
                    }
                }
            }
        }

        impl WithSimd for Dots<'_, $t> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self(u, picked, y) = self;
                let (u, tail) = S::$split(u);
                let last = simd.$load(tail);
                for (y, x) in y.iter_mut().zip(picked.columns()) {
                    let (x, x_tail) = S::$split(x);
                    let mut sum = simd.$conj_mul_add(last, simd.$load(x_tail), simd.$splat($zero));
                    for (&u, &x) in u.iter().zip(x) {
                        sum = simd.$conj_mul_add(u, x, sum);
                    }
                    *y -= simd.$sum(sum);
                }
            }
        }

        impl<const N: usize> WithSimd for Axpy<'_, $t, N> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self(terms, y) = self;
                let (y, y_tail) = S::$split_mut(y);
                let mut lanes = [(simd.$splat($zero), &[][..]); N];
                for (lane, (alpha, x)) in lanes.iter_mut().zip(terms) {
                    let (x, x_tail) = S::$split(x);
                    *lane = (simd.$splat(alpha), &x[..y.len()]);
                    for (y, &x) in y_tail.iter_mut().zip(x_tail) {
                        *y += alpha * x;
                    }
                }
                for (i, y) in y.iter_mut().enumerate() {
                    let mut sum = *y;
                    for (alpha, x) in lanes {
                        sum = simd.$mul_add(alpha, x[i], sum);
                    }
                    *y = sum;
                }
            }
        }
    };
}

#[rustfmt::skip]
kernels!(f64, 0.0, as_simd_f64s, as_mut_simd_f64s, splat_f64s, add_f64s,
    mul_add_e_f64s, mul_add_e_f64s, partial_load_f64s, reduce_sum_f64s);
#[rustfmt::skip]
kernels!(Complex64, Complex64::ZERO, as_simd_c64s, as_mut_simd_c64s, splat_c64s, add_c64s,
    mul_add_e_c64s, conj_mul_add_e_c64s, partial_load_c64s, reduce_sum_c64s);
