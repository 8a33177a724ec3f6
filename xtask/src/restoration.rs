//! How near `restore` comes to the best λ, on damaged crops of scikit-image's photographs.

use anyhow::Result;
use ndarray::{Array2, Array3, ArrayView3, Axis, s};
use serde_json::json;
use sr3::Restoration;
use sr3::restore::{Noise, gaussian_kernel};

use crate::peers::Peers;

const PHOTOGRAPHS: [&str; 12] = [
    "astronaut",
    "brick",
    "camera",
    "cat",
    "cell",
    "coffee",
    "coins",
    "grass",
    "gravel",
    "immunohistochemistry",
    "moon",
    "rocket",
];

/// Score the untuned `restore` on damaged photographs
#[derive(clap::Args)]
pub struct Args {
    /// Run only the rows whose names contain one of these
    names: Vec<String>,
}

/// Each row's name, and the arguments of `with_skimage.damaged`.
const ROWS: [(&str, &str, f64, f64); 14] = [
    ("white, σ 2", "white", 2.0, 0.0),
    ("white, σ 5", "white", 5.0, 0.0),
    ("white, σ 15", "white", 15.0, 0.0),
    ("σ 15, then JPEG at quality 50", "jpeg", 15.0, 50.0),
    ("σ 8, then JPEG at quality 75", "jpeg", 8.0, 75.0),
    ("σ 15, correlated over 0.7 pixels", "correlated", 15.0, 0.7),
    ("σ 15, with black bars", "bars", 15.0, 0.2),
    ("σ 15, with 30% blown out", "blown", 15.0, 0.3),
    ("Poisson, peak 4", "poisson", 4.0, 0.0),
    ("5% salt and pepper", "impulse", 0.05, 0.0),
    ("scratches, beside the biharmonic fill", "scratches", 8.0, 0.0),
    ("blur of 1.5, then JPEG at quality 75", "blurred_jpeg", 1.5, 75.0),
    ("a crop of a streak of 13 pixels, σ 1", "streak", 1.0, 13.0),
    ("no noise", "white", 0.0, 0.0),
];

/// An image on 0–255, its damaged form, and for scratches scikit-image's fill.
struct Case {
    truth: Array3<f64>,
    damaged: Array3<f64>,
    filled: Array3<f64>,
}

impl Case {
    fn new(peers: &mut Peers, photograph: &str, kind: &str, amounts: [f64; 2]) -> Result<Self> {
        let settings =
            json!({ "name": photograph, "kind": kind, "size": amounts[0], "other": amounts[1] });
        let rows = peers.call("with_skimage.damaged", &[], &settings, false)?.values;
        // Three square images, one below another.
        let side = rows.nrows() / 3;
        let shape = (3 * side, side, rows.ncols() / side);
        let all = rows.as_standard_layout().into_owned().into_shape_with_order(shape)?;
        let [truth, damaged, filled] =
            [0, 1, 2].map(|k| all.slice(s![k * side..(k + 1) * side, .., ..]).to_owned());
        Ok(Self { truth, damaged, filled })
    }

    fn psnr(&self, image: ArrayView3<f64>) -> f64 {
        10.0 * (255.0 * 255.0 / (&image - &self.truth).pow2().mean().unwrap_or(f64::NAN)).log10()
    }

    fn restored(&self, settings: &Restoration) -> Result<f64> {
        Ok(self.psnr(settings.restore(self.damaged.view())?.image.view()))
    }

    /// The PSNR at the best λ, which is looked for from `first` down.
    fn best(&self, settings: &Restoration, first: f64) -> Result<f64> {
        let mut best = f64::NEG_INFINITY;
        let mut lambda = first;
        let mut worse = 0;
        while worse < 2 && lambda > 1e-4 * first {
            let psnr =
                self.restored(&settings.clone().lambda(lambda).kappa(f64::INFINITY).max_iter(100))?;
            worse = if psnr < best - 0.01 { worse + 1 } else { 0 };
            best = best.max(psnr);
            lambda /= std::f64::consts::SQRT_2;
        }
        Ok(best)
    }
}

pub fn run(args: &Args) -> Result<()> {
    let mut peers = Peers::new()?;
    println!(
        "| mean PSNR in dB | input | `--noise white` | `restore` | best λ | worst loss |\n|---|--:|--:|--:|--:|--:|"
    );
    let is_wanted =
        |name: &str| args.names.is_empty() || args.names.iter().any(|part| name.contains(part));
    for (name, kind, size, other) in ROWS.into_iter().filter(|row| is_wanted(row.0)) {
        let mut scores = Array2::zeros((0, 4));
        for photograph in PHOTOGRAPHS {
            let case = Case::new(&mut peers, photograph, kind, [size, other])?;
            let plain = match kind {
                "scratches" => {
                    Restoration::new().mask(case.damaged.index_axis(Axis(2), 0).mapv(|it| it < 0.0))
                }
                "blurred_jpeg" => Restoration::new().kernel(gaussian_kernel(size)?),
                "streak" => Restoration::new().kernel(Array2::eye(other as usize) / other),
                _ => Restoration::new(),
            };
            // Long past the point at which the picture stops changing.
            let plain = plain.max_iter(300);
            let own = match kind {
                "poisson" => plain.clone().noise(Noise::Poisson),
                "impulse" => plain.clone().noise(Noise::Impulse),
                "streak" => plain.clone().unknown_boundary(),
                _ => plain.clone(),
            };
            let best = match kind {
                "scratches" => case.psnr(case.filled.view()),
                "poisson" => case.best(&own, 8.0)?.max(case.best(&plain, 400.0)?),
                "blurred_jpeg" => case.best(&own, 1.0)?,
                _ if size == 0.0 || ["impulse", "streak"].contains(&kind) => f64::NAN,
                _ => case.best(&own, 8.0 * size)?,
            };
            let row = [
                case.psnr(case.damaged.view()),
                case.restored(&plain.noise(Noise::White))?,
                case.restored(&own)?,
                best,
            ];
            scores.push_row(ndarray::aview1(&row))?;
        }
        let worst = scores.rows().into_iter().map(|row| row[3] - row[2]).fold(f64::NAN, f64::max);
        let cells = scores
            .columns()
            .into_iter()
            .map(|column| column.sum() / column.len() as f64)
            .chain([worst]);
        let cells = Vec::from_iter(
            cells.map(|it| if it.is_finite() { format!("{it:.1}") } else { String::new() }),
        );
        println!("| {name} | {} |", cells.join(" | "));
    }
    Ok(())
}
