//! `sr3 solve`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;
use sr3::ops::{Complex64, Operator};
use sr3::solve::{Problem, Scalar, Solution, Sr3};
use sr3_io::{Cell, Matrix, Vector};

use crate::failure::Failure;
use crate::json;
use crate::options::{self, Common, SetIf};
use crate::output::{self, Outcome};
use crate::plot::{self, Axis, Panel, Series, Stroke};
use crate::progress::Progress;
use crate::text::{self, LISTED, significant};

/// Minimise ½‖Ax − b‖² + λR(w) + (κ/2)‖x − w‖², as written
///
/// Nothing is centred, scaled or tuned. At κ = inf this is ½‖Ax − b‖² + λR(x), and w is x.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 solve --a A.npy --b b.npy --lambda 0.5 --kappa 100 -o w.csv"
)]
pub struct Args {
    /// The matrix A, as delimited text or .npy; - is standard input
    #[arg(long, value_name = "FILE")]
    a: PathBuf,
    /// The vector b
    #[arg(long, value_name = "FILE")]
    b: PathBuf,
    /// The weight of the penalty
    #[arg(long, allow_hyphen_values = true)]
    lambda: f64,
    /// How tightly w is tied to x; inf is the classic problem
    #[arg(long, default_value_t = 1.0, allow_hyphen_values = true)]
    kappa: f64,
    /// Write w as .npy or CSV, or the whole result as .json
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw x and w, and the certificate by iteration
    #[arg(long, value_name = "FILE.svg", value_parser = plot::svg_path)]
    plot: Option<PathBuf>,
    /// The algorithm
    #[arg(long, default_value = "auto", help_heading = "Solver")]
    method: Method,
    /// The first w [default: zero]
    #[arg(long, value_name = "FILE", help_heading = "Solver")]
    start: Option<PathBuf>,
    #[command(flatten)]
    solver: options::Solver,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// The fastest route that the problem allows
    Auto,
    /// Algorithm 2 of the SR3 paper
    Alternating,
    /// Algorithm 2 with momentum and restarts
    Accelerated,
}

impl Args {
    fn settings(&self) -> Sr3 {
        let method = match self.method {
            Method::Auto => sr3::solve::Method::Auto,
            Method::Alternating => sr3::solve::Method::Alternating,
            Method::Accelerated => sr3::solve::Method::Accelerated,
        };
        let settings = Sr3::new().kappa(self.kappa).method(method);
        settings.set_if(self.solver.tol, Sr3::tol).set_if(self.solver.max_iter, Sr3::max_iter)
    }

    fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.a, &self.b].into_iter().chain(&self.start)
    }
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    args.settings().check()?;
    // The start may be the last result, and be replaced by the next.
    output::check_paths([&args.a, &args.b], [&args.output, &args.plot])?;
    let (a, b) = (sr3_io::read_matrix(&args.a)?, sr3_io::read_vector(&args.b)?);
    let start = args.start.as_deref().map(sr3_io::read_vector).transpose()?;
    let outcome = match (a, b, start) {
        (Matrix::Real(a), Vector::Real(b), None) => solve(args, common, &a, &b, None),
        (Matrix::Real(a), Vector::Real(b), Some(Vector::Real(start))) => {
            solve(args, common, &a, &b, Some(start))
        }
        (a, b, start) => {
            let a = match a {
                Matrix::Real(a) => a.mapv(Complex64::from),
                Matrix::Complex(a) => a,
            };
            solve(args, common, &a, &b.into_complex(), start.map(Vector::into_complex))
        }
    };
    let files: Vec<_> = args.inputs().map(|path| path.display().to_string()).collect();
    outcome.map_err(|failure| failure.within(files.join(", ")))
}

fn solve<T: Scalar + Cell>(
    args: &Args,
    common: &Common,
    a: &dyn Operator<T>,
    b: &[T],
    start: Option<Vec<T>>,
) -> Result<Outcome, Failure> {
    let (problem, penalty) = (Problem::new(a, b)?, args.solver.penalty.build());
    let (progress, mut history) = (Progress::new("solving", common), Vec::new());
    let mut solver = args.settings().solver(&problem, &*penalty)?;
    if let Some(start) = start {
        solver.start_from(&start)?;
    }
    solver.observe(|at| {
        // The certificate falls about geometrically, so its logarithm measures progress.
        let done = at.certificate.value().ln() / args.solver.tol.unwrap_or(1e-8).ln();
        progress.update(done.clamp(0.0, 1.0), || {
            format!("iteration {}, {}", at.iteration, at.certificate)
        });
        history.extend(
            args.plot.as_ref().map(|_| (at.iteration as f64, at.certificate.value().max(1e-17))),
        );
        ControlFlow::Continue(())
    });
    let (solution, lambda_max) = (solver.solve(args.lambda)?, solver.lambda_max());
    drop(solver);

    let json = json!({
        "x": json::vector(&solution.x),
        "w": json::vector(&solution.w),
        "objective": json::extended(solution.objective),
        "iterations": solution.iterations,
        "converged": solution.status.is_converged(),
        "certificate": json::certificate(solution.certificate),
        "penalty": args.solver.penalty.to_string(),
        "lambda": args.lambda,
        "lambda_max": json::extended(lambda_max),
        "kappa": json::extended(args.kappa),
    });
    let mut outcome =
        Outcome { json, report: report(args, &solution, lambda_max), ..Outcome::default() };
    if solution.support().is_empty() && args.lambda >= lambda_max {
        outcome.warn(text::nothing_left(args.lambda, lambda_max));
    }
    outcome.record(solution.status, solution.certificate);
    if let Some(path) = &args.output {
        outcome.save_vector(path, "w", &solution.w)?;
    }
    if let Some(path) = &args.plot {
        outcome.files.push((path.clone(), plot::draw(&panels(&solution, history))?));
    }
    Ok(outcome)
}

fn report<T: Scalar>(args: &Args, solution: &Solution<T>, lambda_max: f64) -> String {
    let number = |value: T| match (significant(value.re(), 6), significant(value.im().abs(), 6)) {
        (re, _) if T::IS_REAL => re,
        (re, im) => format!("{re} {} {im}i", if value.im() < 0.0 { '-' } else { '+' }),
    };
    let mut listed = solution.support();
    let heading = format!("w: {} of {} entries are not zero", listed.len(), solution.w.len());
    let unlisted = listed.len().saturating_sub(LISTED);
    listed.sort_by(|&i, &j| solution.w[j].modulus().total_cmp(&solution.w[i].modulus()));
    listed.truncate(LISTED);
    listed.sort_unstable();

    let mut rows = vec![["index", "w"].map(String::from)];
    rows.extend(listed.iter().map(|&j| [j.to_string(), number(solution.w[j])]));
    let mut table =
        if listed.is_empty() { String::new() } else { text::columns(&rows, [true; 2]) + "\n" };
    if unlisted > 0 {
        table.insert_str(
            table.len() - 1,
            &format!("  … and {unlisted} smaller (--json lists all)\n"),
        );
    }
    let facts = text::facts([
        ("objective", significant(solution.objective, 10)),
        ("penalty", text::weights(&args.solver.penalty, args.lambda, lambda_max, args.kappa)),
        (
            "certificate",
            text::certificate(solution.status, solution.certificate, solution.iterations),
        ),
    ]);
    format!("{heading}\n\n{table}{facts}")
}

fn panels<T: Scalar>(solution: &Solution<T>, history: Vec<(f64, f64)>) -> [Panel; 2] {
    let series = |label: &str, values: &[T], stroke| {
        let height = |value: T| if T::IS_REAL { value.re() } else { value.modulus() };
        let points =
            values.iter().enumerate().map(|(j, &value)| (j as f64, height(value))).collect();
        Series { label: Some(label.into()), points, stroke }
    };
    let answer = Panel {
        title: "The answer".into(),
        x: Axis::linear("index"),
        y: Axis::linear(if T::IS_REAL { "value" } else { "modulus" }),
        series: vec![
            series("w", &solution.w, Stroke::Solid(0)),
            series("x", &solution.x, Stroke::Faint),
        ],
        marker: None,
    };
    let last = Series {
        label: None,
        points: history.last().copied().into_iter().collect(),
        stroke: Stroke::Dots,
    };
    let convergence = Panel {
        title: "Convergence".into(),
        x: Axis::linear("iteration"),
        y: Axis::logarithmic("certificate"),
        series: vec![last, Series { label: None, points: history, stroke: Stroke::Solid(1) }],
        marker: None,
    };
    [answer, convergence]
}
