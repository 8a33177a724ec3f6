//! A minimiser that knows nothing about proximal operators.

/// The least value of `f` found on the cube of half-width `radius`: a full grid that holds the
/// axes, then a pattern search from each of the best grid points.
pub fn minimum(f: impl Fn(&[f64]) -> f64, dimension: usize, radius: f64) -> f64 {
    let half: usize = [400, 24, 7, 3][dimension - 1];
    let spacing = radius / half as f64;
    let mut points: Vec<(f64, Vec<f64>)> = lattice(dimension, half)
        .map(|point| point.iter().map(|step| step * spacing).collect::<Vec<_>>())
        .map(|point| (f(&point), point))
        .collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let directions: Vec<_> = lattice(dimension, 1).collect();
    points
        .into_iter()
        .take(4)
        .map(|(value, point)| descend(&f, point, value, spacing, &directions))
        .fold(f64::INFINITY, f64::min)
}

/// Every integer point with coordinates from `−half` to `half`.
fn lattice(dimension: usize, half: usize) -> impl Iterator<Item = Vec<f64>> {
    let side = 2 * half + 1;
    (0..side.pow(dimension as u32)).map(move |index| {
        (0..dimension as u32)
            .map(|axis| (index / side.pow(axis) % side) as f64 - half as f64)
            .collect()
    })
}

fn descend(
    f: &impl Fn(&[f64]) -> f64,
    mut point: Vec<f64>,
    mut value: f64,
    mut stride: f64,
    directions: &[Vec<f64>],
) -> f64 {
    let mut trial = point.clone();
    for _ in 0..60 {
        let before = value;
        for direction in directions {
            for ((t, p), d) in trial.iter_mut().zip(&point).zip(direction) {
                *t = p + stride * d;
            }
            let found = f(&trial);
            if found < value {
                value = found;
                point.copy_from_slice(&trial);
            }
        }
        if value == before {
            stride /= 2.0;
        }
    }
    value
}
