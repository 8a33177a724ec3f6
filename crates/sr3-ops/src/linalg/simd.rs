//! Vector kernels, compiled for each instruction set and chosen at run time.

use num_complex::Complex64;
use pulp::{Simd, WithSimd};

/// Σ conj(xᵢ)·yᵢ.
pub struct Dot<'a, T>(pub &'a [T], pub &'a [T]);

/// y ← y + Σₖ αₖ·xₖ, for N vectors in one pass over y.
pub struct Axpy<'a, T, const N: usize>(pub [(T, &'a [T]); N], pub &'a mut [T]);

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
