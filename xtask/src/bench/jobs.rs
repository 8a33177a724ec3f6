//! The jobs of the scale rows. Each makes its data at a share of the full size, and checks its answer.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use ndarray::{Array2, Array3, s};
use sr3::complete::Entries;
use sr3::discover::Trajectory;
use sr3::features::Table;
use sr3::ops::{FromFn, Operator};
use sr3::prox::L1;
use sr3::solve::{Problem, Sr3};
use sr3::sprs::CsMat;
use sr3::{Completion, Dataset, Discovery, Loss, Regression, Restoration, Steps};

use super::cost::{cost, peak_memory};
use super::simulated::Simulation;
use crate::designs::Draws;
use crate::discovery::is_exact;
use crate::flows::{Flow, noisy};
use crate::pictures;

pub(super) struct Job {
    pub name: &'static str,
    /// The most memory at full size, in megabytes.
    pub limit: Option<u32>,
    /// Returns the moment at which the data was ready.
    run: fn(f64) -> Result<Instant>,
}

/// Fourteen buffers of 4096 × 4096.
const IMAGES: Option<u32> = Some(1879);

pub(super) const JOBS: [Job; 15] = [
    Job {
        name: "sparse-classic",
        limit: Some(2000),
        run: |share| sparse(share, Some(f64::INFINITY)),
    },
    Job { name: "sparse-relaxed", limit: Some(2000), run: |share| sparse(share, Some(1.0)) },
    Job { name: "sparse-tuned", limit: Some(2000), run: |share| sparse(share, None) },
    Job { name: "logistic", limit: Some(1600), run: logistic },
    Job { name: "text-columns", limit: Some(2000), run: text_columns },
    Job { name: "deblur", limit: IMAGES, run: |share| deblur(share, pictures::kernel()) },
    Job { name: "deblur-motion", limit: IMAGES, run: |share| deblur(share, Array2::eye(7) / 7.0) },
    Job { name: "complete", limit: Some(1500), run: complete },
    Job { name: "matrix-free", limit: None, run: matrix_free },
    Job {
        name: "discover",
        limit: Some(1000),
        run: |share| discover(&Flow::lorenz(), 1e6 * share),
    },
    Job {
        name: "discover-wide",
        limit: None,
        run: |share| discover(&Flow::lorenz_96(20, 2), 2e4 * share),
    },
    Job { name: "levels", limit: None, run: |share| steps(share, 1) },
    Job { name: "slopes", limit: None, run: |share| steps(share, 2) },
    Job { name: "colour-denoise", limit: None, run: |share| colour(share, false) },
    Job { name: "colour-deblur", limit: None, run: |share| colour(share, true) },
];

/// Runs a job, and prints what it cost.
pub(super) fn run(name: &str, share: f64) -> Result<()> {
    let job = JOBS.iter().find(|job| job.name == name).context("no such job")?;
    let start = (job.run)(share)?;
    println!("{}", cost(start, peak_memory(std::process::id())));
    Ok(())
}

/// 100,000 × 1,000,000 with ten entries a column and 1000 true terms, at λmax/10 or tuned.
fn sparse(share: f64, kappa: Option<f64>) -> Result<Instant> {
    let rows = (1e5 * share) as usize;
    let columns = (1e6 * share) as usize;
    let mut draws = Draws::new(0);
    let place = |k: usize| (k % 10) * (rows / 10) + draws.below(rows / 10);
    let indices: Vec<usize> = (0..10 * columns).map(place).collect();
    let values = indices.iter().map(|_| draws.normal()).collect();
    let a =
        CsMat::new_csc((rows, columns), (0..=columns).map(|j| 10 * j).collect(), indices, values);
    let truth: Vec<f64> =
        (0..columns).map(|j| if j % 1000 == 0 { 2.0 * draws.sign() } else { 0.0 }).collect();
    let mut b = vec![0.0; rows];
    a.apply(&truth, &mut b);
    b.iter_mut().for_each(|b| *b += 0.1 * draws.normal());

    let start = Instant::now();
    let (support, status) = match kappa {
        Some(kappa) => {
            let problem = Problem::new(&a, &b)?;
            let mut solver = Sr3::new().kappa(kappa).solver(&problem, &L1)?;
            let solution = solver.solve(0.1 * solver.lambda_max())?;
            (solution.support(), solution.status)
        }
        None => Regression::new()
            .fit(&Dataset::sparse(&a, &b)?)
            .map(|fit| (fit.model.support(), fit.status))?,
    };
    let found = support.iter().filter(|&&j| truth[j] != 0.0).count();
    eprintln!("  {} terms, {found} of them true", support.len());
    ensure!(status.is_converged() && found > columns / 2000, "it {status}");
    Ok(start)
}

/// 2,000,000 × 50 with ten effects, tuned.
fn logistic(share: f64) -> Result<Instant> {
    let task = Simulation::dense(Loss::Logistic, (2e6 * share) as usize, 50, 10).draw(0);
    let start = Instant::now();
    let fit = Regression::new().loss(task.loss).fit(&task.dataset()?)?;
    ensure!(fit.status.is_converged() && fit.model.support().len() == 10, "it {}", fit.status);
    Ok(start)
}

/// 200,000 rows of 20 text columns with 1000 levels each, of which three matter, tuned.
fn text_columns(share: f64) -> Result<Instant> {
    const LEVELS: usize = 1000;
    let rows = (2e5 * share) as usize;
    let mut draws = Draws::new(0);
    let mut y = draws.gaussian(rows, 1).column(0).to_owned();
    let mut table = Table::new(rows);
    for column in 0..20 {
        let effects = draws.gaussian(LEVELS, 1) * f64::from(column < 3);
        let levels = Vec::from_iter((0..rows).map(|_| draws.below(LEVELS)));
        y.iter_mut().zip(&levels).for_each(|(y, &level)| *y += effects[(level, 0)]);
        table = table.with_text(format!("c{column}"), levels.iter().map(usize::to_string))?;
    }
    let table = table.with_numbers("y", y)?;
    let start = Instant::now();
    let fit = Regression::new().fit_table(&table, "y")?;
    eprintln!("  {} terms, R² {:.3}", fit.model.support().len(), fit.r_squared);
    ensure!(fit.status.is_converged() && fit.r_squared > 0.7, "it {}", fit.status);
    Ok(start)
}

/// The picture, tiled.
fn tiled(side: usize) -> Result<Array2<f64>> {
    let (picture, _) = pictures::picture()?;
    Ok(Array2::from_shape_fn((side, side), |(i, j)| picture[(i % 512, j % 512)]))
}

/// 4096 × 4096, at the paper's λ and κ and with a reflecting boundary.
fn deblur(share: f64, kernel: Array2<f64>) -> Result<Instant> {
    let side = ((4096.0 * share.sqrt()) as usize).next_multiple_of(16);
    let sharp = tiled(side + kernel.nrows())?;
    let mut draws = Draws::new(0);
    let mut image = Array2::from_shape_simple_fn((side, side), || 2.0 * draws.normal());
    for ((i, j), &tap) in kernel.indexed_iter().filter(|tap| *tap.1 != 0.0) {
        image.scaled_add(tap, &sharp.slice(s![i..i + side, j..j + side]));
    }
    drop(sharp);
    let start = Instant::now();
    let settings =
        Restoration::new().kernel(kernel).lambda(pictures::LAMBDA).kappa(pictures::KAPPA);
    let restored = settings.restore(image.view())?;
    eprintln!("  {} iterations", restored.iterations);
    ensure!(restored.status.is_converged(), "it {}", restored.status);
    Ok(start)
}

/// 100,000 × 20,000 from 5,000,000 entries, at the rank 20 that it has, with noise of a tenth.
fn complete(share: f64) -> Result<Instant> {
    let rows = (1e5 * share) as usize;
    let columns = (2e4 * share) as usize;
    let mut draws = Draws::new(0);
    let u = draws.gaussian(rows, 20);
    let v = draws.gaussian(columns, 20) / 20f64.sqrt();
    let truth = |i: usize, j: usize| u.row(i).dot(&v.row(j));
    let entry = |k: usize| {
        let i = k / 50;
        let j = (k % 50) * (columns / 50) + draws.below(columns / 50);
        (i, j, truth(i, j) + 0.1 * draws.normal())
    };
    let entries = Entries::new((rows, columns), (0..50 * rows).map(entry))?;
    let start = Instant::now();
    let completed = Completion::new().rank(20).complete_entries(entries)?;
    let squares = (0..columns).map(|j| (completed.at(j, j) - truth(j, j)).powi(2));
    let error = (squares.sum::<f64>() / columns as f64).sqrt();
    eprintln!("  an error of {error:.3} after {} iterations", completed.iterations);
    ensure!(completed.status.is_converged() && error < 0.2, "it {}", completed.status);
    Ok(start)
}

/// A million spikes seen through a blur that is known only by its product.
fn matrix_free(share: f64) -> Result<Instant> {
    let d = (1e6 * share) as usize;
    let blur = |x: &[f64], out: &mut [f64]| {
        (0..d).for_each(|j| out[j] = x[j] + 0.4 * (x[(j + 1) % d] + x[(j + d - 1) % d]));
    };
    let a = FromFn::new(d, d, blur, blur);
    let mut b = vec![0.0; d];
    a.apply(&(0..d).map(|j| f64::from(j % 100 == 0)).collect::<Vec<_>>(), &mut b);
    let start = Instant::now();
    let solution = Sr3::new().tol(1e-6).solve(&Problem::new(&a, &b)?, &L1, 0.05)?;
    ensure!(solution.status.is_converged(), "it {}", solution.status);
    Ok(start)
}

/// A million samples in a hundred pieces, tuned.
fn steps(share: f64, order: usize) -> Result<Instant> {
    let piece = (1e4 * share) as usize;
    let mut draws = Draws::new(0);
    let saw = |i: usize| (i % (2 * piece)).abs_diff(piece) as f64 / piece as f64;
    let signal = |i: usize| if order == 1 { (i / piece % 2) as f64 } else { saw(i) };
    let series: Vec<f64> = (0..100 * piece).map(|i| 5.0 * signal(i) + draws.normal()).collect();
    let start = Instant::now();
    let breaks = Steps::new().order(order).of_series(&series)?.breaks.len();
    ensure!(breaks.abs_diff(99) < 5, "{breaks} breaks");
    Ok(start)
}

/// 2048 × 2048 in colour, tuned.
fn colour(share: f64, is_blurred: bool) -> Result<Instant> {
    let side = ((2048.0 * share.sqrt()) as usize).next_multiple_of(16);
    let mut grey = tiled(side)?;
    let mut settings = Restoration::new();
    let mut noise = 20.0;
    if is_blurred {
        (grey, settings, noise) =
            (pictures::blurred(&grey)?, settings.kernel(pictures::kernel()), 2.0);
    }
    let mut draws = Draws::new(0);
    let image = Array3::from_shape_fn((side, side, 3), |(i, j, channel)| {
        grey[(i, j)] * (1.0 - 0.2 * channel as f64) + noise * draws.normal()
    });
    let start = Instant::now();
    ensure!(settings.restore(image.view())?.status.is_converged(), "it did not converge");
    Ok(start)
}

fn discover(flow: &Flow, samples: f64) -> Result<Instant> {
    let samples = samples as usize;
    let states = noisy(&flow.solution(samples, 8), 0.05, &mut Draws::new(0));
    let trajectories = [Trajectory::new(flow.times(samples), states)?];
    let start = Instant::now();
    let found = Discovery::new().degree(flow.degree).fit(&trajectories)?;
    ensure!(is_exact(flow, &found), "{} gave {:?}", flow.name, found.model.equations());
    Ok(start)
}
