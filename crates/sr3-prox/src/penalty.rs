use crate::{Entry, Error};

/// A regulariser R with a proximal operator.
///
/// λ and the step are separate arguments because the shape of some penalties moves with λ.
/// Both are finite, with λ ≥ 0 and step > 0.
pub trait Penalty<T: Entry = f64>: Send + Sync {
    /// λR(w), which is infinite outside a constraint set.
    fn value(&self, w: &[T], lambda: f64) -> f64;

    /// Replaces `z` by the global minimiser of `step·λR(w) + ½‖w − z‖²`.
    fn prox(&self, z: &mut [T], lambda: f64, step: f64);

    /// Whether R is convex. Solvers take fewer precautions if it is.
    fn is_convex(&self) -> bool;

    /// Checks that the penalty applies to vectors of this length. Solvers call this first;
    /// the other methods may panic on a length that it refuses.
    fn check_len(&self, _len: usize) -> Result<(), Error> {
        Ok(())
    }

    /// Scales `v` into the domain of the conjugate of λR and evaluates it there, which gives a
    /// solver its duality gap. `None` if R is not convex, or if scaling cannot reach the domain.
    fn dual(&self, _v: &[T], _lambda: f64) -> Option<Dual> {
        None
    }

    /// The least λ whose prox sends `z` to zero, or infinity if there is none.
    fn lambda_to_zero(&self, z: &[T], step: f64) -> f64 {
        let mut w = z.to_vec();
        least_lambda(|lambda| {
            w.copy_from_slice(z);
            self.prox(&mut w, lambda, step);
            w.iter().all(|&entry| entry == T::from(0.0))
        })
    }

    /// q, if the penalty is Σ|wⱼ|^q with 0 < q ≤ 1, which reweighted least squares needs.
    fn exponent(&self) -> Option<f64> {
        None
    }

    /// The penalty entry by entry, if it is a sum over entries. That opens the fast path.
    fn separable(&self) -> Option<&dyn Separable<T>> {
        None
    }
}

/// A penalty Σⱼ rⱼ(wⱼ), one entry at a time, and perhaps a function of the norm of some
/// [`blocks`](Self::blocks) of entries.
pub trait Separable<T: Entry = f64>: Send + Sync {
    /// λrⱼ(w).
    fn value_at(&self, j: usize, w: T, lambda: f64) -> f64;

    /// The global minimiser of `step·λrⱼ(w) + ½|w − z|²`.
    fn prox_at(&self, j: usize, z: T, lambda: f64, step: f64) -> T;

    /// A quadratic that touches λrⱼ at the modulus t > 0 and is nowhere below it in its range. That allows
    /// Newton steps, which are exact if λrⱼ is itself that quadratic.
    fn majorant_at(&self, _j: usize, _t: f64, _lambda: f64) -> Option<Quadratic> {
        None
    }

    /// The range to which a real entry is held, at whose ends a Newton step must stop.
    fn range_at(&self, _j: usize) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    /// Disjoint sets of entries that are penalised together. For a member, `value_at` tells only
    /// whether it is in range, `prox_at` is not used, and `majorant_at` is in the block's norm.
    fn blocks(&self) -> &[Vec<usize>] {
        &[]
    }

    /// The penalty on the entries `w` of a block.
    fn value_of_block(&self, _block: usize, _w: &[T], _lambda: f64) -> f64 {
        0.0
    }

    /// The prox on the entries `z` of a block.
    fn prox_of_block(&self, _block: usize, _z: &mut [T], _lambda: f64, _step: f64) {}
}

/// A point `scale·v` in the domain of the conjugate of λR.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dual {
    /// The factor, in (0, 1].
    pub scale: f64,
    /// (λR)*(scale·v).
    pub conjugate: f64,
}

impl Dual {
    /// For λ times a norm, given the dual norm of v.
    pub(crate) fn of_norm(dual_norm: f64, lambda: f64) -> Option<Self> {
        (lambda > 0.0).then(|| Self { scale: (lambda / dual_norm).min(1.0), conjugate: 0.0 })
    }
}

/// `slope·|w| + ½·curvature·|w|²`, plus a constant. Neither weight is negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quadratic {
    /// The weight of |w|.
    pub slope: f64,
    /// The weight of ½|w|².
    pub curvature: f64,
}

/// The least λ at which `zeroes` turns true, to the last bit.
///
/// Non-negative floats are ordered like their bit patterns, so this bisects those.
pub(crate) fn least_lambda(mut zeroes: impl FnMut(f64) -> bool) -> f64 {
    // Beyond this, a smooth penalty would reach zero by underflow alone.
    const LARGEST: f64 = 1e150;
    if zeroes(0.0) {
        return 0.0;
    }
    if !zeroes(LARGEST) {
        return f64::INFINITY;
    }
    let mut low = 0;
    let mut high = LARGEST.to_bits();
    while high - low > 1 {
        let middle = low.midpoint(high);
        if zeroes(f64::from_bits(middle)) {
            high = middle;
        } else {
            low = middle;
        }
    }
    f64::from_bits(high)
}
