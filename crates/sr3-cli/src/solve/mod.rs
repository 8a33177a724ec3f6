//! `sr3 solve`.

mod report;

use std::ops::ControlFlow;
use std::path::PathBuf;

use serde_json::json;
use sr3::Loss;
use sr3::ops::Complex64;
use sr3::regression::Glm;
use sr3::solve::{Inner, Method, Problem, Scalar, Solution, Sr3};
use sr3_io::Cell;

use crate::failure::Failure;
use crate::operands::{Files, Operands, read_events};
use crate::options::{self, Common, SetIf};
use crate::output::{self, Outcome};
use crate::progress::Progress;
use crate::{json, plot, text};

/// Minimise ½‖Ax − b‖² + λR(w) + (κ/2)‖Cx − w‖², as written
///
/// Nothing is centred, scaled or tuned. At κ = inf this is ½‖Ax − b‖² + λR(Cx), and w is Cx.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sr3 solve --a A.npy --b b.npy --lambda 0.5 --kappa 100 -o w.csv\n  sr3 solve --a A.mtx --b b.mtx --c diff --lambda 0.1 --kappa inf --output-x x.csv"
)]
pub struct Args {
    /// The matrix A, in any format that `fit` reads; FILE.npz:NAME or FILE.mat:NAME picks one array, and - is standard input
    #[arg(long, value_name = "FILE")]
    a: PathBuf,
    /// The vector b; of a LIBSVM file, its labels
    #[arg(long, value_name = "FILE")]
    b: PathBuf,
    /// The matrix C, or `diff` for first differences [default: the identity]
    #[arg(long, value_name = "FILE|diff")]
    c: Option<PathBuf>,
    /// The weight of the penalty
    #[arg(long, allow_hyphen_values = true)]
    lambda: f64,
    /// How tightly w is tied to Cx; inf is the classic problem
    #[arg(long, default_value_t = 1.0, allow_hyphen_values = true)]
    kappa: f64,
    /// In place of the squares: huber at the scale 1, logistic, multinomial, poisson, gamma or cox
    #[arg(long, default_value = "squared")]
    loss: Loss,
    /// For cox, a vector that is 1 for an event and 0 if the time in b is censored
    #[arg(long, value_name = "FILE", required_if_eq("loss", "cox"))]
    event: Option<PathBuf>,
    /// Write w as .npy or CSV, or the whole result as .json
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write x, in the same way
    #[arg(long, value_name = "FILE")]
    output_x: Option<PathBuf>,
    /// Draw x and w, and the certificate by iteration
    #[arg(long, value_name = "FILE.svg|png", value_parser = plot::path)]
    plot: Option<PathBuf>,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = options::one_of(Method::NAMED, METHODS), help_heading = "Solver")]
    method: Method,
    /// How the x-step is solved
    #[arg(long, default_value = "auto", value_parser = options::one_of(Inner::NAMED, INNERS), help_heading = "Solver")]
    inner: Inner,
    /// Search for the step of prox-gradient or FISTA
    #[arg(long, help_heading = "Solver")]
    backtracking: bool,
    /// Fix the weight of ADMM [default: adaptive]
    #[arg(long, allow_hyphen_values = true, help_heading = "Solver")]
    rho: Option<f64>,
    /// IRL's estimate of the number of non-zeros [default: half the rows]
    #[arg(long, value_name = "S", help_heading = "Solver")]
    sparsity: Option<usize>,
    /// The first w [default: zero]
    #[arg(long, value_name = "FILE", help_heading = "Solver")]
    start: Option<PathBuf>,
    #[command(flatten)]
    solver: options::Solver,
}

const METHODS: [&str; 7] = [
    "The fastest route that the problem allows",
    "Algorithm 2 of the SR3 paper",
    "Algorithm 2 with momentum and restarts",
    "Prox-gradient; at --kappa inf it needs C = I",
    "Prox-gradient with momentum and restarts",
    "The alternating direction method of multipliers",
    "Reweighted least squares, for l1 or lp at --kappa inf",
];
const INNERS: [&str; 3] = [
    "Direct if the matrices' structure makes that affordable",
    "A dense or sparse factorisation",
    "Conjugate gradients",
];

impl Args {
    fn settings(&self) -> Sr3 {
        Sr3::new()
            .kappa(self.kappa)
            .method(self.method)
            .inner(self.inner)
            .backtracking(self.backtracking)
            .set_if(self.rho, Sr3::rho)
            .set_if(self.sparsity, Sr3::sparsity)
            .set_if(self.solver.limits.tol, Sr3::tol)
            .set_if(self.solver.limits.max_iter, Sr3::max_iter)
    }

    fn data(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.a, &self.b].into_iter().chain(&self.c).chain(&self.event)
    }
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    args.settings().check()?;
    // The start may be the last result, and be replaced by the next.
    output::check_paths(args.data(), [&args.output, &args.output_x, &args.plot])?;
    let c = args.c.as_deref();
    let start = args.start.as_deref();
    let mut read = Outcome::default();
    let files = Files::read(&common.reading(), &args.a, &args.b, c, start, &mut read)?;
    let events = args
        .event
        .as_ref()
        .map(|file| read_events(&common.reading(), file, &mut read))
        .transpose()?;
    let outcome = if args.loss != Loss::Squared || events.is_some() {
        with_loss(args, common, files, events.as_deref())
    } else if files.are_real() {
        solve::<f64>(args, common, files)
    } else {
        solve::<Complex64>(args, common, files)
    };
    let names = text::files(args.data().chain(&args.start));
    Ok(outcome.map_err(|failure| failure.within(names))?.after(read))
}

fn with_loss(
    args: &Args,
    common: &Common,
    files: Files,
    events: Option<&[f64]>,
) -> Result<Outcome, Failure> {
    let Args { loss, lambda, solver: options::Solver { ref penalty, .. }, .. } = *args;
    let Operands { a, b, c, start } = files.into_real_operands(loss)?;
    let glm = Glm {
        loss,
        a: &*a,
        b: &b,
        events,
        c: c.as_deref(),
        start: start.as_deref(),
        penalty,
        lambda,
    };
    let progress = Progress::new("solving", common);
    let solution = glm.solve(&args.settings(), || {
        progress.count(String::new);
        ControlFlow::Continue(())
    })?;
    let history = vec![(solution.iterations as f64, solution.certificate.value().max(1e-17))];
    deliver(args, &solution, glm.lambda_max(&args.settings())?, history)
}

fn solve<T: Scalar + Cell>(args: &Args, common: &Common, files: Files) -> Result<Outcome, Failure> {
    let operands = files.into_operands::<T>()?;
    let penalty = args.solver.penalty.build()?;
    let mut problem = Problem::new(&*operands.a, &operands.b)?;
    if let Some(c) = &operands.c {
        problem = problem.with_c(&**c)?;
    }
    let progress = Progress::new("solving", common);
    let mut history = Vec::new();
    let mut solver = args.settings().solver(&problem, &*penalty)?;
    if let Some(start) = &operands.start {
        solver.start_from(start)?;
    }
    solver.observe(|at| {
        progress.update(at.share_done(args.solver.limits.tol.unwrap_or(1e-8)), || {
            format!("iteration {}, {}", at.iteration, at.certificate)
        });
        history.extend(
            args.plot.as_ref().map(|_| (at.iteration as f64, at.certificate.value().max(1e-17))),
        );
        ControlFlow::Continue(())
    });
    let solution = solver.solve(args.lambda)?;
    let lambda_max = solver.lambda_max();
    drop(solver);
    deliver(args, &solution, lambda_max, history)
}

/// `history` is the certificate by iteration.
fn deliver<T: Scalar + Cell>(
    args: &Args,
    solution: &Solution<T>,
    lambda_max: f64,
    history: Vec<(f64, f64)>,
) -> Result<Outcome, Failure> {
    let json = json!({
        "x": json::vector(&solution.x),
        "w": json::vector(&solution.w),
        "objective": json::extended(solution.objective),
        "iterations": solution.iterations,
        "converged": solution.status.is_converged(),
        "certificate": json::certificate(solution.certificate),
        "loss": args.loss.to_string(),
        "penalty": args.solver.penalty.to_string(),
        "lambda": args.lambda,
        "lambda_max": json::extended(lambda_max),
        "kappa": json::extended(args.kappa),
    });
    let mut outcome = Outcome {
        json,
        report: report::for_people(args, solution, lambda_max),
        ..Outcome::default()
    };
    if solution.support().is_empty() && args.lambda >= lambda_max {
        outcome.warn(text::nothing_left(args.lambda, lambda_max));
    }
    outcome.record(solution.status, solution.certificate);
    if let Some(path) = &args.output {
        outcome.save_vector(path, "w", &solution.w)?;
    }
    if let Some(path) = &args.output_x {
        outcome.save_vector(path, "x", &solution.x)?;
    }
    if let Some(path) = &args.plot {
        outcome.files.push((path.clone(), plot::draw(&report::panels(solution, history), path)?));
    }
    Ok(outcome)
}
