use sr3_ops::linalg::norm_squared;
use sr3_ops::{Operator, Spectrum};

use super::{Boxed, System, XStep};
use crate::Scalar;

/// The relative residual at which nothing more is to be had.
const BEST: f64 = 1e-14;
/// Every solve cuts the residual of its warm start by this factor, so that its error shrinks with
/// the outer steps.
const REDUCTION: f64 = 1e-2;

/// Conjugate gradients on Hx = Aᴴb + κCᴴw, from the previous x.
struct Cg<'p, T: Scalar> {
    system: System<'p, T>,
    /// The inverse of the diagonal of H.
    jacobi: Option<Vec<f64>>,
    residual: Vec<T>,
    direction: Vec<T>,
    image: Vec<T>,
    /// Cx, Ax and one more vector like x.
    scratch: [Vec<T>; 3],
}

pub(super) fn step<T: Scalar>(system: System<'_, T>) -> Boxed<'_, T> {
    let zeros = || vec![T::ZERO; system.problem.unknowns()];
    let scratch = [vec![T::ZERO; system.c.nrows()], Vec::new(), zeros()];
    Box::new(Cg {
        system,
        jacobi: jacobi(system),
        residual: zeros(),
        direction: zeros(),
        image: zeros(),
        scratch,
    })
}

/// Plain conjugate gradients give the solution of least norm if H is singular, and preconditioned
/// ones do not. So they are preconditioned only where H is seen to be regular: A or C has full
/// rank, or C annihilates just the constants and A does not.
fn jacobi<T: Scalar>(System { problem, c, kappa }: System<T>) -> Option<Vec<f64>> {
    let a = problem.rows()?.0;
    let d = problem.unknowns();
    // Most eigenvalues of H are then equal, and would be spread out.
    if problem.wide().is_some() && matches!(c.gram_spectrum(), Some(Spectrum::Constant(_))) {
        return None;
    }
    let image_of_ones = |operator: &dyn Operator<T>| {
        let mut image = vec![T::ZERO; operator.nrows()];
        operator.apply(&vec![T::from(1.0); d], &mut image);
        norm_squared(&image)
    };
    let nullity = |operator: &dyn Operator<T>| match operator.gram_spectrum()? {
        Spectrum::Constant(value) => Some(if value > 0.0 { 0 } else { d }),
        Spectrum::Diagonal(_, values) => {
            Some(values.iter().filter(|&&value| value < 1e-28).count())
        }
    };
    let diagonal = |operator: &dyn Operator<T>| match operator.gram_spectrum() {
        Some(Spectrum::Constant(value)) => Some(vec![value; d]),
        _ => operator.gram_diagonal(),
    };
    let of_a = diagonal(a)?;
    let is_regular = match nullity(c) {
        Some(0) => true,
        Some(1) if image_of_ones(c) == 0.0 => image_of_ones(a) > 1e-20 * of_a.iter().sum::<f64>(),
        _ => nullity(a) == Some(0),
    };
    is_regular.then(|| {
        Some(of_a.into_iter().zip(diagonal(c)?).map(|(a, c)| 1.0 / (a + kappa * c)).collect())
    })?
}

impl<T: Scalar> Cg<'_, T> {
    /// `image` ← H·`direction`.
    fn multiply(&mut self) {
        let System { problem, c, kappa } = self.system;
        let [cx, ax, coupling] = &mut self.scratch;
        problem.apply_gram(&self.direction, &mut self.image, ax);
        c.apply(&self.direction, cx);
        c.apply_adjoint(cx, coupling);
        T::axpy(kappa.into(), coupling, &mut self.image);
    }

    /// Turns the direction towards the preconditioned residual, and returns their product.
    fn turn(&mut self, previous: f64) -> f64 {
        let preconditioned = match &self.jacobi {
            None => &self.residual,
            Some(jacobi) => {
                let terms = self.image.iter_mut().zip(&self.residual).zip(jacobi);
                terms.for_each(|((out, &residual), &weight)| *out = residual * weight);
                &self.image
            }
        };
        let product = T::dot(&self.residual, preconditioned).re();
        let keep = product / previous;
        self.direction
            .iter_mut()
            .zip(preconditioned)
            .for_each(|(direction, &new)| *direction = new + *direction * keep);
        product
    }
}

impl<T: Scalar> XStep<T> for Cg<'_, T> {
    fn solve(&mut self, w: &[T], x: &mut [T], accuracy: f64) -> bool {
        self.system.right_side(w, &mut self.residual);
        self.direction.copy_from_slice(x);
        self.multiply();
        let scale = norm_squared(&self.residual).max(norm_squared(&self.image)).sqrt();
        T::axpy(T::from(-1.0), &self.image, &mut self.residual);
        let first = norm_squared(&self.residual).sqrt();
        let wanted = (accuracy * scale).min(REDUCTION * first).max(BEST * scale);

        // In exact arithmetic it ends within d steps; a residual that has not halved in several
        // times as many has stalled.
        let patience = (4 * x.len()).clamp(200, 20_000);
        let mut product = f64::INFINITY;
        let mut record = first;
        let mut waited = 0;
        loop {
            let size = norm_squared(&self.residual).sqrt();
            (record, waited) = if size < 0.5 * record { (size, 0) } else { (record, waited + 1) };
            if size <= wanted || waited > patience {
                return size <= wanted;
            }
            product = self.turn(product);
            self.multiply();
            let length = product / T::dot(&self.direction, &self.image).re();
            if !(length > 0.0 && length.is_finite()) {
                return false;
            }
            T::axpy(length.into(), &self.direction, x);
            T::axpy((-length).into(), &self.image, &mut self.residual);
        }
    }

    fn is_iterative(&self) -> bool {
        true
    }
}
