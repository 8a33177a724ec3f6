//! Filling holes so that slopes go on into them: the surface of least bending under a little tension.
//!
//! It minimises ‖Δx‖² + τ‖Dx‖² over the holes, by conjugate gradients.

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use sr3_ops::linalg::{Kernels, norm_squared};

/// τ. This much changes nothing in a scratch, and keeps a slope from running on through a wide hole.
const TENSION: f64 = 0.1;
/// Pixels that are deeper than this inside a hole keep the values that they have.
const DEPTH: usize = 16;
/// The relative residual at which a fill is exact to far below a grey level, and the most iterations.
const TOLERANCE: f64 = 1e-6;
const MOST_ITERATIONS: usize = 2000;

/// The holes of one shape, as a system of equations for their pixels.
pub(super) struct Holes {
    /// The pixels to fill come first, and then those that touch one.
    pixels: Vec<(usize, usize)>,
    unknowns: usize,
    /// For each of those, its four neighbours. At the frame a pixel is its own neighbour.
    neighbours: Vec<[(usize, usize); 4]>,
    /// The same as places among `pixels`, or else one past the last.
    places: Vec<[u32; 4]>,
}

impl Holes {
    pub fn new(missing: ArrayView2<bool>) -> Self {
        let (height, width) = missing.dim();
        let around = |(i, j): (usize, usize)| {
            [
                (i.saturating_sub(1), j),
                ((i + 1).min(height - 1), j),
                (i, j.saturating_sub(1)),
                (i, (j + 1).min(width - 1)),
            ]
        };
        const UNPLACED: u32 = u32::MAX;
        let mut place = Array2::from_elem((height, width), UNPLACED);
        let mut pixels = Vec::new();
        let mut admit = |candidates: Vec<(usize, usize)>, pixels: &mut Vec<(usize, usize)>| {
            for at in candidates {
                if place[at] == UNPLACED {
                    place[at] = pixels.len() as u32;
                    pixels.push(at);
                }
            }
        };
        // Layer by layer, from the rims of the holes inwards.
        let rim = missing
            .indexed_iter()
            .filter(|&(at, &is_missing)| is_missing && around(at).iter().any(|&it| !missing[it]));
        let mut layer = Vec::from_iter(rim.map(|(at, _)| at));
        for _ in 0..DEPTH {
            let first = pixels.len();
            admit(layer, &mut pixels);
            layer = pixels[first..]
                .iter()
                .flat_map(|&at| around(at))
                .filter(|&at| missing[at])
                .collect();
        }
        let unknowns = pixels.len();
        admit(pixels.iter().flat_map(|&at| around(at)).collect(), &mut pixels);
        let neighbours = Vec::from_iter(pixels.iter().map(|&at| around(at)));
        let places = neighbours
            .iter()
            .map(|four| four.map(|at| place[at].min(pixels.len() as u32)))
            .collect();
        Self { pixels, unknowns, neighbours, places }
    }

    /// −Δ of `values` at the pixel with this index.
    fn laplacian(&self, values: &[f64], k: usize) -> f64 {
        4.0 * values[k] - self.places[k].iter().map(|&it| values[it as usize]).sum::<f64>()
    }

    /// The gradient of the energy at each unknown, given −Δx at all pixels.
    fn gradient(&self, bending: &[f64], out: &mut [f64]) {
        (0..self.unknowns).for_each(|k| out[k] = self.laplacian(bending, k) + TENSION * bending[k]);
    }

    /// Fills one `channel`, starting from the finite values that its holes have. The fill stays within `ends`.
    pub fn fill(&self, mut channel: ArrayViewMut2<f64>, [low, high]: [f64; 2]) {
        let count = self.pixels.len();
        let of_image = |k: usize| {
            self.neighbours[k].iter().map(|&it| channel[self.pixels[k]] - channel[it]).sum::<f64>()
        };
        let mut bending = Vec::from_iter((0..count).map(of_image));
        let mut residual = vec![0.0; self.unknowns];
        self.gradient(&bending, &mut residual);
        // It is zero at the known pixels, and in the entry past the last.
        let mut direction = [&residual[..], &vec![0.0; count + 1 - self.unknowns]].concat();
        let mut image = residual.clone();
        let mut change = vec![0.0; self.unknowns];
        let mut square = norm_squared(&residual);
        let enough = TOLERANCE * TOLERANCE * square;
        for _ in 0..MOST_ITERATIONS {
            if square <= enough {
                break;
            }
            (0..count).for_each(|k| bending[k] = self.laplacian(&direction, k));
            self.gradient(&bending, &mut image);
            let direction = &mut direction[..self.unknowns];
            let step = square / f64::dot(direction, &image);
            f64::axpy(-step, direction, &mut change);
            f64::axpy(-step, &image, &mut residual);
            let carry = norm_squared(&residual) / square;
            square *= carry;
            direction
                .iter_mut()
                .zip(&residual)
                .for_each(|(direction, residual)| *direction = residual + carry * *direction);
        }
        self.pixels
            .iter()
            .zip(change)
            .for_each(|(&at, change)| channel[at] = (channel[at] + change).max(low).min(high));
    }
}
