//! The seismic slice that is measured.

use anyhow::{Result, bail};
use ndarray::Array2;
use sr3::lowrank::{Entries, MidpointOffset};
use sr3::ops::Complex64;
use sr3_io::{Matrix, Reading};

use crate::designs::{Draws, real_data};

/// `seismic_slice.npy` and its name, or without the real data a simulated slice of this side.
pub fn slice(side: usize) -> Result<(Array2<Complex64>, &'static str)> {
    if let Some(path) = real_data("seismic_slice.npy") {
        let Matrix::Complex(slice) = Reading::new().matrix(&path)? else {
            bail!("the slice is not complex")
        };
        return Ok((slice, "seismic"));
    }
    // One frequency of the echoes from a few rolling layers, each a hyperbola in offset.
    let echoes = |(source, receiver): (usize, usize)| {
        let midpoint = (source + receiver) as f64 / side as f64;
        let offset = (source as f64 - receiver as f64) / side as f64;
        let echo = |layer: f64| {
            let depth = 0.08 * layer * (1.0 + 0.06 * (layer * (1.5 * midpoint + 1.0)).sin());
            let distance = depth.hypot(offset);
            Complex64::from_polar(30.0 / distance, 90.0 * distance / (1.0 + 0.1 * layer))
        };
        (1..=6).map(|layer| echo(layer.into())).sum()
    };
    Ok((Array2::from_shape_fn((side, side), echoes), "simulated"))
}

/// `slice` with 85% of its entries missing.
pub fn thinned(slice: &Array2<Complex64>) -> Array2<Complex64> {
    let mut draws = Draws::new(0);
    slice.mapv(|entry| if draws.chance(0.15) { entry } else { f64::NAN.into() })
}

/// `slice` without one source of each pair.
pub fn jittered(slice: &Array2<Complex64>) -> Array2<Complex64> {
    let mut draws = Draws::new(0);
    let mut gappy = slice.clone();
    for pair in 0..slice.nrows() / 2 {
        gappy.row_mut(2 * pair + usize::from(draws.chance(0.5))).fill(f64::NAN.into());
    }
    gappy
}

/// The observed entries in midpoint-offset coordinates.
pub fn turned(gappy: &Array2<Complex64>) -> Result<Entries<Complex64>> {
    let transform = MidpointOffset(gappy.nrows());
    let entries = gappy.indexed_iter().map(|((source, receiver), &value)| {
        let (i, j) = transform.place(source, receiver);
        (i, j, value)
    });
    Ok(Entries::new(transform.shape(), entries)?)
}
