//! The least-squares problem of a signal's differences.

use faer::Mat;
use sr3_ops::Operator;
use sr3_ops::linalg::{self, Kernels};

/// Replaces `x` by its running sum, `order` times.
fn integrate(x: &mut [f64], order: usize, backwards: bool) -> &mut [f64] {
    for _ in 0..order {
        let mut sum = 0.0;
        let mut add = |x: &mut f64| {
            sum += *x;
            *x = sum;
        };
        if backwards {
            x.iter_mut().rev().for_each(&mut add)
        } else {
            x.iter_mut().for_each(&mut add)
        }
    }
    x
}

/// ½‖Ax − b‖² as a function of the differences w of x, with the constant or the line that they
/// leave open fitted by least squares. Entry j of w is a break at j + 1.
pub(super) struct Integrated<'a> {
    pub a: &'a dyn Operator<f64>,
    pub b: &'a [f64],
    pub order: usize,
    /// Signals with no differences, each with its image under A. The images are orthonormal.
    trends: Vec<(Vec<f64>, Vec<f64>)>,
}

impl<'a> Integrated<'a> {
    pub fn new(a: &'a dyn Operator<f64>, b: &'a [f64], order: usize) -> Self {
        let mut own = Self { a, b, order, trends: Vec::new() };
        let d = a.ncols();
        let probe = linalg::probe(d);
        let gain = linalg::norm_squared(&own.image(&probe)) / linalg::norm_squared(&probe);
        for power in 0..order.min(d) {
            let mut x: Vec<f64> =
                (0..d).map(|i| (i as f64 - 0.5 * (d - 1) as f64).powi(power as i32)).collect();
            let mut image = own.image(&x);
            for (trend, its_image) in &own.trends {
                let share = f64::dot(its_image, &image);
                f64::axpy(-share, trend, &mut x);
                f64::axpy(-share, its_image, &mut image);
            }
            // What A does not see is left at zero.
            let square = linalg::norm_squared(&image);
            if square > 1e-24 * gain * linalg::norm_squared(&x) {
                x.iter_mut().chain(&mut image).for_each(|entry| *entry /= square.sqrt());
                own.trends.push((x, image));
            }
        }
        own
    }

    pub fn image(&self, x: &[f64]) -> Vec<f64> {
        let mut image = vec![0.0; self.b.len()];
        self.a.apply(x, &mut image);
        image
    }

    /// The length of w.
    pub fn places(&self) -> usize {
        self.a.ncols().saturating_sub(self.order)
    }

    /// The rows that the trend leaves.
    pub fn degrees_of_freedom(&self) -> usize {
        self.b.len().saturating_sub(self.trends.len())
    }

    /// `y` without its part along the trends' images.
    pub fn detrended(&self, mut y: Vec<f64>) -> Vec<f64> {
        self.trends.iter().for_each(|(_, image)| f64::axpy(-f64::dot(image, &y), image, &mut y));
        y
    }

    fn integral(&self, w: &[f64]) -> Vec<f64> {
        let mut x = [&vec![0.0; self.a.ncols() - w.len()], w].concat();
        integrate(&mut x, self.order, false);
        x
    }

    /// The signal with differences `w` that fits best.
    pub fn signal(&self, w: &[f64]) -> Vec<f64> {
        let mut x = self.integral(w);
        let image = self.image(&x);
        for (trend, its_image) in &self.trends {
            f64::axpy(f64::dot(its_image, self.b) - f64::dot(its_image, &image), trend, &mut x);
        }
        x
    }

    pub fn residual_sum(&self, x: &[f64]) -> f64 {
        self.image(x).iter().zip(self.b).map(|(fitted, b)| (b - fitted).powi(2)).sum()
    }

    /// The least λ at which ℓ1 leaves no break at κ = ∞.
    pub fn lambda_max(&self) -> f64 {
        let mut c = vec![0.0; self.a.ncols()];
        self.a.apply_adjoint(&self.detrended(self.b.to_vec()), &mut c);
        integrate(&mut c, self.order, true)
            .iter()
            .skip(self.order)
            .fold(0.0, |top, c| c.abs().max(top))
    }

    /// The matrix that takes w to the detrended image of its signal, for these entries of w.
    pub fn columns(&self, places: &[usize]) -> Mat<f64> {
        let mut columns = Mat::zeros(self.b.len(), places.len());
        let mut w = vec![0.0; self.places()];
        for (k, &j) in places.iter().enumerate() {
            w[j] = 1.0;
            columns
                .col_as_slice_mut(k)
                .copy_from_slice(&self.detrended(self.image(&self.integral(&w))));
            w[j] = 0.0;
        }
        columns
    }

    /// The whole of that matrix, in time linear in its size.
    pub fn matrix(&self) -> Mat<f64> {
        let mut a = sr3_ops::to_dense(self.a).as_standard_layout().into_owned();
        a.rows_mut()
            .into_iter()
            .filter_map(|row| row.into_slice())
            .for_each(|row| _ = integrate(row, self.order, true));
        let mut matrix = Mat::zeros(self.b.len(), self.places());
        for j in 0..self.places() {
            matrix
                .col_as_slice_mut(j)
                .copy_from_slice(&self.detrended(a.column(j + self.order).to_vec()));
        }
        matrix
    }
}
