//! `sr3 restore`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;
use sr3::ndarray::{Array2, Axis as Along, Ix3};
use sr3::restore::Noise;
use sr3::{Restoration, Restored};
use sr3_io::{Image, Plane};

use crate::failure::Failure;
use crate::json;
use crate::options::{Common, SetIf, one_of};
use crate::output::{self, Outcome};
use crate::plot::{self, Axis, Panel, Series, Stroke};
use crate::progress::Progress;
use crate::text::{self, printable, significant};

/// Denoise, deblur or inpaint an image by total variation
///
/// Without --lambda it chooses λ from the image, for exact total variation. The result keeps the
/// image's depth, range and alpha.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 restore noisy.png -o clean.png\n  sr3 restore blurred.tif --blur gaussian:1.5 -o sharp.tif\n  sr3 restore scratched.png --mask scratches.png -o mended.png"
)]
pub struct Args {
    /// PNG, JPEG, TIFF, .npy or FILE.npz:NAME; - is standard input
    image: PathBuf,
    /// Write the image as .png, .jpg, .tif or, unrounded, .npy
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the search for λ and the certificate by iteration
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    plot: Option<PathBuf>,

    /// Undo a Gaussian blur of this standard deviation, in pixels
    #[arg(long, value_name = "gaussian:SIGMA", value_parser = gaussian, help_heading = "Damage")]
    blur: Option<f64>,
    /// Undo a convolution with this matrix, or with this picture scaled to sum to 1
    #[arg(long, value_name = "FILE", conflicts_with = "blur", help_heading = "Damage")]
    kernel: Option<PathBuf>,
    /// Fill in the pixels at which this picture or matrix is not zero
    #[arg(long, value_name = "FILE", help_heading = "Damage")]
    mask: Option<PathBuf>,
    /// Which pixels the mask marks [default: missing, unless the image is blank at all the others]
    #[arg(long, requires = "mask", help_heading = "Damage")]
    mask_marks: Option<Marks>,
    /// What lies beyond the edges
    #[arg(long, default_value = "reflect", help_heading = "Damage")]
    boundary: Boundary,
    /// The kind of noise
    #[arg(long, default_value = "auto", help_heading = "Damage", value_parser = one_of(Noise::NAMED, [
        "What the image shows, correlated or not",
        "Independent, and of one variance everywhere",
        "Counts, or a multiple of counts",
        "Dead pixels, or salt and pepper",
    ]))]
    noise: Noise,

    /// Multiply the λ that is chosen, to smooth more or less
    #[arg(
        long,
        value_name = "F",
        allow_hyphen_values = true,
        conflicts_with = "lambda",
        help_heading = "Model"
    )]
    strength: Option<f64>,
    /// The weight of the penalty, in the image's own units [default: tuned]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    lambda: Option<f64>,
    /// How tightly w is tied to the gradient; inf is exact total variation [default: inf, 1 if λ is given, or tuned if the penalty is not convex]
    #[arg(long, allow_hyphen_values = true, help_heading = "Model")]
    kappa: Option<f64>,
    /// The penalty on each pixel's gradient norm, such as l1, huber:DELTA, lp:P or l0
    #[arg(long, default_value = "l1", help_heading = "Model")]
    penalty: sr3::NamedPenalty,
    /// The algorithm
    #[arg(long, default_value = "auto", help_heading = "Solver")]
    method: Method,
    /// The bound on the duality gap relative to the objective at w = 0, or on the stationarity residual [default: enough for five digits of the objective]
    #[arg(long, allow_hyphen_values = true, help_heading = "Solver")]
    tol: Option<f64>,
    /// The most iterations [default: 100000]
    #[arg(long, value_name = "N", allow_negative_numbers = true, help_heading = "Solver")]
    max_iter: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Marks {
    /// Those to fill in
    Missing,
    /// Those to keep
    Known,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Boundary {
    /// The mirror image
    Reflect,
    /// The other side
    Periodic,
    /// More of the scene, as in any blurred photograph
    Unknown,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// The fastest for the problem
    Auto,
    /// Algorithm 2 of the SR3 paper
    Alternating,
    /// Algorithm 4: the same with momentum and restarts
    Accelerated,
    /// The alternating direction method of multipliers
    Admm,
}

fn gaussian(text: &str) -> Result<f64, &'static str> {
    let sigma = text.strip_prefix("gaussian:").and_then(|sigma| sigma.parse().ok());
    sigma.ok_or("expected gaussian:SIGMA, such as gaussian:1.5")
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    let mut settings = Restoration::new()
        .penalty(args.penalty.clone())
        .boundary(match args.boundary {
            Boundary::Reflect | Boundary::Unknown => sr3::ops::Boundary::Reflect,
            Boundary::Periodic => sr3::ops::Boundary::Periodic,
        })
        .method(match args.method {
            Method::Auto => sr3::solve::Method::Auto,
            Method::Alternating => sr3::solve::Method::Alternating,
            Method::Accelerated => sr3::solve::Method::Accelerated,
            Method::Admm => sr3::solve::Method::Admm,
        })
        .seed(common.seed)
        .noise(args.noise)
        .set_if(args.strength, Restoration::strength)
        .set_if(args.blur.map(sr3::restore::gaussian_kernel).transpose()?, Restoration::kernel)
        .set_if(args.lambda, Restoration::lambda)
        .set_if(args.kappa, Restoration::kappa)
        .set_if(args.tol, Restoration::tol)
        .set_if(args.max_iter, Restoration::max_iter);
    if args.boundary == Boundary::Unknown {
        settings = settings.unknown_boundary();
    }
    settings.check()?;
    let inputs: Vec<_> = [&args.image].into_iter().chain(&args.kernel).chain(&args.mask).collect();
    output::check_paths(inputs.iter().copied(), [&args.output, &args.plot])?;

    let mut outcome = Outcome::default();
    let reading = common.reading();
    let image = reading.image(&args.image)?;
    let unsuited = |error: sr3_io::Error| Failure::Usage(error.to_string());
    args.output.iter().try_for_each(|path| image.check_format(path)).map_err(unsuited)?;
    if let Some(path) = &args.kernel {
        let Plane { values, is_picture, notes, .. } = reading.plane(path)?;
        notes.iter().for_each(|note| outcome.note(note));
        let sum = values.sum();
        if !is_picture && (sum - 1.0).abs() > 0.01 {
            outcome.warn(format!(
                "the kernel sums to {}, so the result's brightness is divided by that",
                significant(sum, 4)
            ));
        }
        settings = settings.kernel(if is_picture && sum > 0.0 { values / sum } else { values });
    }
    let plane = args.mask.as_ref().map(|path| reading.plane(path)).transpose()?;
    let mut mask = plane.map(|plane| missing_pixels(plane, args.mask_marks, &image, &mut outcome));
    if let Some(gaps) = image.gaps() {
        let count = text::counted(gaps.iter().filter(|&&is_gap| is_gap).count(), "pixel");
        outcome.note(format!("{}: {count} with no data, filled in", args.image.display()));
        // A mask of another shape is left for the job to refuse.
        let mask = mask.get_or_insert_with(|| gaps.to_owned());
        if mask.dim() == gaps.dim() {
            *mask |= &gaps;
        }
    }
    settings = settings.set_if(mask, Restoration::mask);

    let progress = Progress::new("restoring", common);
    let restored = settings.restore_observed(image.colours(), |done| {
        progress.update(done, String::new);
        ControlFlow::Continue(())
    });
    let restored = restored.map_err(|error| Failure::from(error).within(text::files(inputs)))?;

    outcome.record(restored.status, restored.certificate);
    if is_untouched(args, &image, &restored) {
        outcome.note("if the image does look noisy, give --lambda near the noise's deviation with --kappa inf, or name the --noise");
    }
    outcome.report = for_people(args, &image, &restored);
    outcome.json = json!({
        "shape": restored.image.shape(),
        "penalty": args.penalty.to_string(),
        "lambda": restored.lambda,
        "kappa": json::extended(restored.kappa),
        "noise": restored.tuning.as_ref().map(|tuning| tuning.noise),
        "correlated": restored.tuning.as_ref().map(|tuning| tuning.is_correlated),
        "change": restored.change,
        "impulses": restored.impulses,
        "objective": restored.objective,
        "iterations": restored.iterations,
        "converged": restored.status.is_converged(),
        "certificate": json::certificate(restored.certificate),
    });
    match (&args.output, image.with_colours(restored.image.view())) {
        (Some(path), Some(image)) => outcome.files.push((path.clone(), image.encode(path)?)),
        _ => outcome.note("the image is not saved; give -o FILE"),
    }
    if let Some(path) = &args.plot {
        outcome.files.push((path.clone(), plot::draw(&panels(&restored), path)?));
    }
    Ok(outcome)
}

/// The pixels that a mask says are missing.
fn missing_pixels(
    mask: Plane,
    marks: Option<Marks>,
    image: &Image,
    outcome: &mut Outcome,
) -> Array2<bool> {
    let Plane { values, is_picture, notes, .. } = mask;
    notes.iter().for_each(|note| outcome.note(note));
    // Compression and smoothed brushes leave grey round a mark.
    let threshold =
        if is_picture { 0.25 * values.fold(0.0, |top, value| value.max(top)) } else { 0.0 };
    let marked = values.mapv(|value| value.abs() > threshold || value.is_nan());
    let is_blank =
        image.colours().map_axis(Along(2), |pixel| pixel.iter().all(|x| *x == 0.0 || x.is_nan()));
    let is_all_blank =
        |mark: bool| marked.iter().zip(&is_blank).all(|(&marked, &blank)| marked != mark || blank);
    let looks_inverted =
        marked.iter().any(|marked| !marked) && is_all_blank(false) && !is_all_blank(true);
    let is_guessed = looks_inverted && marks.is_none();
    let marks = marks.unwrap_or(if is_guessed { Marks::Known } else { Marks::Missing });
    if is_guessed {
        outcome.note("the image is blank wherever the mask is zero, so those pixels are filled in; --mask-marks settles it");
    }
    marked.mapv(|marked| marked == (marks == Marks::Missing))
}

/// Whether the job was only to denoise, and the λ that was chosen has changed nothing that one could see.
fn is_untouched(args: &Args, image: &Image, restored: &Restored<Ix3>) -> bool {
    /// Half a level of 256.
    const VISIBLE: f64 = 0.002;
    let has_damage = args.blur.is_some()
        || args.kernel.is_some()
        || args.mask.is_some()
        || image.gaps().is_some();
    !has_damage && restored.tuning.is_some() && restored.impulses == 0 && restored.change < VISIBLE
}

fn for_people(args: &Args, image: &Image, restored: &Restored<Ix3>) -> String {
    let (height, width, _) = restored.image.dim();
    let jobs = match (
        args.blur.is_some() || args.kernel.is_some(),
        args.mask.is_some() || image.gaps().is_some(),
    ) {
        _ if is_untouched(args, image, restored) => "next to no noise found, so left as it was",
        (false, false) => "denoised",
        (true, false) => "deblurred",
        (false, true) => "inpainted",
        (true, true) => "deblurred and inpainted",
    };
    let noise = restored.tuning.iter().map(|tuning| {
        let level = significant(tuning.noise, 3);
        let fact = match args.noise {
            Noise::Poisson => "that of counts".into(),
            _ if tuning.is_correlated => format!("about {level}, and correlated"),
            _ => format!("about {level}, if it is white"),
        };
        ("noise", fact)
    });
    let impulses = (args.noise == Noise::Impulse)
        .then(|| ("impulses", format!("{} replaced", text::counted(restored.impulses, "sample"))));
    let facts = noise.chain(impulses).chain([
        ("penalty", text::weights(&args.penalty, restored.lambda, f64::INFINITY, restored.kappa)),
        ("objective", significant(restored.objective, 8)),
        (
            "certificate",
            text::certificate(restored.status, restored.certificate, restored.iterations),
        ),
    ]);
    let name = printable(&args.image.display().to_string());
    format!("{name}: {width} × {height}, {}, {jobs}\n\n{}", image.kind(), text::facts(facts))
}

fn panels(restored: &Restored<Ix3>) -> Vec<Panel> {
    let line = |points| vec![Series { label: None, points, stroke: Stroke::Solid(0) }];
    let search = restored.tuning.iter().map(|tuning| Panel {
        title: "The search for λ".into(),
        x: Axis::logarithmic("λ"),
        y: Axis::logarithmic("estimated mean squared error"),
        series: line(tuning.scores.clone()),
        marker: Some((restored.lambda, "chosen")),
    });
    let history = restored.history.iter().map(|at| (at.iteration as f64, at.certificate.value()));
    let x = Axis::linear("iteration");
    let y = Axis::logarithmic("certificate");
    search
        .chain([Panel {
            title: "Convergence".into(),
            x,
            y,
            series: line(history.collect()),
            marker: None,
        }])
        .collect()
}
