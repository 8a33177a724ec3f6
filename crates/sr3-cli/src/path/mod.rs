//! `sr3 path`.

mod args;
pub mod figure;
mod report;

use std::ops::ControlFlow;

use sr3::ops::Complex64;
use sr3::path::{End, Path};
use sr3::regression::Glm;
use sr3::solve::{Problem, Scalar};
use sr3::{Dataset, Fit, Loss};
use sr3_io::{Cell, Matrix, Vector};

use crate::columns::{Roles, Streaming};
use crate::failure::Failure;
use crate::operands::{Files, Operands, read_events};
use crate::options::Common;
use crate::output::{self, Outcome};
use crate::progress::Progress;
use crate::{fit, plot, text};
pub use args::Args;
use report::Found;

/// One run of the command.
struct Job<'a> {
    args: &'a Args,
    common: &'a Common,
    progress: Progress,
}

pub fn run(args: &Args, common: &Common) -> Result<Outcome, Failure> {
    args.check()?;
    args.regression(common).check()?;
    let inputs: Vec<_> = [&args.data, &args.a, &args.b].into_iter().flatten().collect();
    output::check_paths(inputs.iter().copied(), [&args.output, &args.plot])?;
    let job = Job { args, common, progress: Progress::new("tracing", common) };
    match inputs[..] {
        [a, b] => {
            let mut read = Outcome::default();
            let files = Files::read(&common.reading(), a, b, None, None, &mut read)?;
            let events = args
                .response
                .event
                .as_ref()
                .map(|file| read_events(&common.reading(), file.as_ref(), &mut read));
            let outcome = job.on_matrices(files, events.transpose()?.as_deref());
            Ok(outcome.map_err(|failure| failure.within(text::files([a, b])))?.after(read))
        }
        _ => job.on_table(inputs[0]),
    }
}

impl Job<'_> {
    fn on_table(&self, file: &std::path::Path) -> Result<Outcome, Failure> {
        let mut outcome = Outcome::default();
        let settings = self.args.regression(self.common);
        let response = &self.args.response;
        let streaming = response
            .is_plain()
            .then_some(Streaming { settings: &settings, folds: self.args.folds.unwrap_or(5) });
        let roles = Roles {
            response: Some(response),
            has_intercept: !self.args.no_intercept,
            streaming,
            ..Roles::default()
        };
        let table = self.args.columns.read(file, &roles, self.common, &mut outcome)?;
        let solve = || {
            let data = table.dataset(0)?;
            let paths = settings.path(&data, &self.args.grid(), |share| self.show(share))?;
            Ok((paths, self.choose(&data)?))
        };
        let (paths, choice) =
            solve().map_err(|error: sr3::Error| Failure::from(error).within(file.display()))?;
        let found = Found {
            path: &paths.path,
            drawn: &paths.standardized,
            table: Some((&table, &paths)),
            choice: choice.as_ref(),
        };
        self.deliver(&found, outcome)
    }

    fn on_matrices(&self, files: Files, events: Option<&[f64]>) -> Result<Outcome, Failure> {
        let choice = match (&files.a, &files.b) {
            _ if self.args.folds.is_none() => None,
            (Matrix::Real(a), Vector::Real(b)) => {
                self.choose(&with_events(Dataset::new(a.view(), b)?, events)?)?
            }
            (Matrix::SparseReal(a), Vector::Real(b)) => {
                self.choose(&with_events(Dataset::sparse(a, b)?, events)?)?
            }
            _ => {
                return Err(Failure::Input("cross-validation needs real data, not complex".into()));
            }
        };
        let loss = self.args.response.loss;
        let path = match (self.args.trace(), files.are_real()) {
            _ if loss != Loss::Squared => {
                let Operands { a, b, .. } = files.into_real_operands(loss)?;
                let penalty = &self.args.solver.penalty;
                let glm =
                    Glm { loss, a: &*a, b: &b, events, c: None, start: None, penalty, lambda: 0.0 };
                glm.path(&self.args.on_grid(), &self.args.grid(), self.args.positive, |share| {
                    self.show(share)
                })?
            }
            (Some(trace), true) => {
                let Operands { a, b, .. } = files.into_operands()?;
                let problem = Problem::new(&*a, &b)?;
                let mut tracer = trace.tracer(&problem)?;
                let lambda_max = tracer.lambda_max();
                tracer.observe(move |knot| self.show(knot.lambda / lambda_max));
                tracer.finish()
            }
            (Some(_), false) => {
                let cause = "the path of complex data is not piecewise linear; use --method grid";
                return Err(Failure::Input(cause.into()));
            }
            (None, true) => self.on_grid::<f64>(files)?,
            (None, false) => {
                let path = self.on_grid::<Complex64>(files)?;
                return self.deliver(&Found::of(&path, None), Outcome::default());
            }
        };
        self.deliver(&Found::of(&path, choice.as_ref()), Outcome::default())
    }

    fn on_grid<T: Scalar>(&self, files: Files) -> Result<Path<T>, Failure> {
        let penalty = &self.args.solver.penalty;
        let penalty = if self.args.positive { penalty.build_positive() } else { penalty.build() }?;
        let Operands { a, b, .. } = files.into_operands()?;
        let problem = Problem::new(&*a, &b)?;
        let mut solver = self.args.on_grid().solver(&problem, &*penalty)?;
        let lambda_max = solver.lambda_max();
        solver.observe(move |at| self.show(at.lambda / lambda_max));
        Ok(self.args.grid().run(&mut solver)?)
    }

    fn choose(&self, data: &Dataset) -> Result<Option<Fit>, sr3::Error> {
        let settings = self.args.regression(self.common);
        let observer = |done| {
            self.progress.update(done, || "cross-validating".into());
            ControlFlow::Continue(())
        };
        self.args.folds.map(|_| settings.fit_observed(data, observer)).transpose()
    }

    /// Shows how far λ has fallen, given its share of λmax.
    fn show(&self, share: f64) -> ControlFlow<()> {
        self.progress.update(sr3::path::share_done(share), || format!("λ/λmax = {share:.1e}"));
        ControlFlow::Continue(())
    }

    fn deliver<T: Scalar + Cell>(
        &self,
        found: &Found<T>,
        mut outcome: Outcome,
    ) -> Result<Outcome, Failure> {
        let args = self.args;
        let path = found.path;
        match path.end() {
            End::Complete if path.knots().iter().all(|knot| knot.terms.is_empty()) => {
                outcome.warn("no term enters this path")
            }
            End::TermLimit | End::LambdaLimit => outcome.note(format!("the path {}", path.end())),
            _ => {}
        }
        found.choice.into_iter().for_each(|fit| fit::warn_of_folds(fit, &mut outcome));
        outcome.record(path.status(), path.certificate());
        outcome.report = found.for_people(args);
        let wants = |extension| {
            args.output.as_ref().is_some_and(|file| output::has_extension(file, extension))
        };
        if self.common.json || wants("json") {
            outcome.json = found.as_json(args)?;
        }
        if let Some(file) = &args.output {
            let (names, rows) = found.as_table(!wants("npy"))?;
            outcome.save_table(file, &names, rows.view())?;
        }
        if let Some(file) = &args.plot {
            outcome.files.push((file.clone(), plot::draw(&found.panels(args), file)?));
        }
        Ok(outcome)
    }
}

fn with_events<'a>(
    data: Dataset<'a>,
    events: Option<&'a [f64]>,
) -> Result<Dataset<'a>, sr3::Error> {
    events.into_iter().try_fold(data, |data, events| data.with_events(events, "event"))
}
