//! Blur kernels.

use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::Error;

/// The Gaussian kernel of standard deviation `sigma`, in pixels. It has radius ⌈4σ⌉ and sums to 1.
pub fn gaussian_kernel(sigma: f64) -> Result<Array2<f64>, Error> {
    if !(sigma > 0.0 && sigma <= 500.0) {
        return Err(Error::Setting(format!(
            "a Gaussian's σ must be above 0 and at most 500, but is {sigma}"
        )));
    }
    let radius = (4.0 * sigma).ceil();
    let profile =
        Array1::range(-radius, radius + 0.5, 1.0).mapv(|at| (-0.5 * (at / sigma).powi(2)).exp());
    let profile = &profile / profile.sum();
    Ok(&profile.view().insert_axis(Axis(1)) * &profile)
}

/// Checks that `kernel` can blur an image of this height and width.
pub(super) fn check(kernel: ArrayView2<f64>, (height, width): (usize, usize)) -> Result<(), Error> {
    let (rows, columns) = kernel.dim();
    if rows > height || columns > width {
        return Err(Error::Data(format!(
            "the kernel has {rows} rows and {columns} columns, which is larger than the image's {height} and {width}"
        )));
    }
    if let Some(((i, j), value)) = kernel.indexed_iter().find(|entry| !entry.1.is_finite()) {
        return Err(Error::Data(format!(
            "the kernel at row {i}, column {j} (counting from 0): {value} is not finite"
        )));
    }
    // Kernels that are saved in single precision sum to zero only to its rounding.
    if kernel.sum().abs() <= 1e-6 * kernel.mapv(f64::abs).sum() {
        return Err(Error::Data(
            "the kernel sums to zero, so the image's brightness is lost".into(),
        ));
    }
    Ok(())
}
