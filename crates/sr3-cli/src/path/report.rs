//! What a path says, to people and to programs.

use serde_json::{Value, json};
use sr3::Fit;
use sr3::ndarray::Array2;
use sr3::path::{Knot, Method, Path, Scale};
use sr3::regression::TablePath;
use sr3::solve::Scalar;

use super::{Args, figure};
use crate::columns::Observations;
use crate::failure::Failure;
use crate::plot::Panel;
use crate::text::{self, LISTED, counted, printable, significant};
use crate::{fit, json};

/// The most coefficients that are written out, zeros and all.
const MOST_CELLS: usize = 50_000_000;

pub struct Found<'a, T> {
    pub path: &'a Path<T>,
    /// The same path, in units in which its terms compare.
    pub drawn: &'a Path<T>,
    pub table: Option<(&'a Observations, &'a TablePath)>,
    pub choice: Option<&'a Fit>,
}

impl<'a, T: Scalar> Found<'a, T> {
    pub fn of(path: &'a Path<T>, choice: Option<&'a Fit>) -> Self {
        Self { path, drawn: path, table: None, choice }
    }

    /// Those that each have their own coefficients, if any do.
    fn classes(&self) -> &[String] {
        match self.table {
            Some((table, paths)) if self.path.unknowns() > table.features().len() => &paths.classes,
            _ => &[],
        }
    }

    /// Those of a table, at a knot.
    fn intercepts(&self, index: usize) -> &[f64] {
        let count = self.classes().len().max(1);
        self.table.map_or(&[], |(_, paths)| &paths.intercepts[index * count..][..count])
    }

    fn name(&self, j: usize) -> String {
        self.table.map_or_else(
            || format!("w{j}"),
            |(table, _)| fit::coefficient_name(table.features(), self.classes(), j),
        )
    }

    fn title(&self, args: &Args) -> String {
        let subject = self.table.map(|(table, _)| &*table.targets[0]);
        figure::title(self.path.method(), &args.solver.penalty, subject, args.kappa)
    }

    /// A few of `terms` by name.
    fn list(&self, terms: &[usize]) -> String {
        text::some_of(terms.iter().map(|&j| self.name(j)), 4)
    }

    pub fn for_people(&self, args: &Args) -> String {
        let path = self.path;
        let mut terms = 0;
        let mut rows =
            vec![["knot", symbol(path.scale()), "terms", "enters", "leaves"].map(String::from)];
        for (index, knot) in path.knots().iter().enumerate() {
            let entering = path.entering(index);
            let leaving = path.leaving(index);
            terms = terms + entering.len() - leaving.len();
            if entering.len() + leaving.len() > 0 || index + 1 == path.knots().len() {
                let entering = self.list(&entering);
                let leaving = self.list(&leaving);
                rows.push([
                    index.to_string(),
                    significant(knot.position, 5),
                    terms.to_string(),
                    entering,
                    leaving,
                ]);
            }
        }
        if rows.len() > LISTED + 3 {
            let left_out = format!("{} more (--json lists all)", rows.len() - LISTED - 2);
            let gap = ["…".into(), String::new(), String::new(), left_out, String::new()];
            rows.splice(LISTED + 1..rows.len() - 1, [gap]);
        }
        let mut facts = vec![("end", path.end().to_string())];
        facts.extend(self.choice.map(|fit| {
            let coefficients = fit.model.coefficients();
            let support =
                Vec::from_iter((0..coefficients.len()).filter(|&j| coefficients[j] != 0.0));
            let lambda = fit.model.lambda();
            let place = figure::position(path, lambda).filter(|_| path.scale() != Scale::Lambda);
            let place = place.map_or(String::new(), |at| {
                format!("{} = {}, ", symbol(path.scale()), significant(at, 4))
            });
            let size = counted(support.len(), "term");
            (
                "chosen",
                format!(
                    "{place}λ = {}, with {size}: {}",
                    significant(lambda, 4),
                    self.list(&support)
                ),
            )
        }));
        facts.extend(
            self.choice
                .and_then(|fit| fit.tuning.as_ref())
                .map(|tuning| fit::error_fact(tuning, args.response.loss)),
        );
        facts.push((
            "certificate",
            text::certificate(path.status(), path.certificate(), path.iterations()),
        ));
        let knots = counted(path.knots().len(), "knot");
        let table = text::columns(&rows, [true, true, true, false, false]);
        format!("{}: {knots}\n\n{table}\n{}", printable(&self.title(args)), text::facts(facts))
    }

    fn check_size(&self) -> Result<(), Failure> {
        let knots = self.path.knots().len();
        let unknowns = self.path.unknowns();
        if knots.saturating_mul(unknowns) <= MOST_CELLS {
            return Ok(());
        }
        Err(Failure::Input(format!(
            "{knots} knots of {unknowns} coefficients are more than the {MOST_CELLS} that can be written; shorten the path with --max-terms or --lambda"
        )))
    }

    pub fn as_json(&self, args: &Args) -> Result<Value, Failure> {
        self.check_size()?;
        let path = self.path;
        let knots = self.path.knots();
        let each = |part: &dyn Fn(usize, &Knot<T>) -> Value| -> Value {
            knots.iter().enumerate().map(|(index, knot)| part(index, knot)).collect()
        };
        let mut json = json!({
            "method": path.method().map_or("grid".into(), |method| method.to_string()),
            "loss": args.response.loss.to_string(),
            "penalty": args.solver.penalty.to_string(),
            "kappa": json::extended(args.kappa),
            "knots": each(&|_, knot| knot.position.into()),
            "lambdas": each(&|_, knot| knot.lambda.into()),
            "entering": each(&|index, _| path.entering(index).into()),
            "leaving": each(&|index, _| path.leaving(index).into()),
            "end": path.end().name(),
            "converged": path.status().is_converged(),
            "certificate": json::certificate(path.certificate()),
            "iterations": path.iterations(),
        });
        // These are large, and the macro would copy them.
        json["coefficients"] =
            each(&|_, knot| match (path.to_dense(&knot.terms), self.classes().len()) {
                (all, 0) => json::vector(&all),
                (all, classes) => json::by_class(all.iter().map(|it| it.re()).collect(), classes),
            });
        if path.method() == Some(Method::Sgmc) {
            json["z"] = each(&|_, knot| json::vector(&path.to_dense(&knot.z)));
        }
        if let Some((table, paths)) = self.table {
            (json["target"], json["features"]) = (json!(table.targets[0]), json!(table.features()));
            json["intercepts"] = each(&|index, _| json::one_or_all(self.intercepts(index)));
            if !paths.classes.is_empty() {
                json["classes"] = json::classes(&paths.classes).into();
            }
        }
        if let Some(fit) = self.choice {
            json["chosen"] = json!({
                "lambda": fit.model.lambda(),
                "coefficients": json::by_class(fit.model.coefficients().to_vec(), self.classes().len()),
                "intercept": json::one_or_all(fit.model.intercepts()),
                "support": fit.model.support(),
                "cross_validation": fit.tuning.as_ref().map(fit::cross_validation_as_json),
            });
        }
        Ok(json)
    }

    /// A row of coefficients for each knot, after its position and intercept if it is `labelled`.
    pub fn as_table(&self, labelled: bool) -> Result<(Vec<String>, Array2<T>), Failure> {
        self.check_size()?;
        let position =
            if self.path.scale() == Scale::Lambda { "lambda" } else { symbol(self.path.scale()) };
        let intercepts = (0..self.intercepts(0).len())
            .map(|k| fit::coefficient_name(&["(intercept)".into()], self.classes(), k));
        let labels = [position.into()].into_iter().chain(intercepts);
        let first = if labelled { 1 + self.intercepts(0).len() } else { 0 };
        let names = labels.take(first).chain((0..self.path.unknowns()).map(|j| self.name(j)));
        let mut rows =
            Array2::from_elem((self.path.knots().len(), first + self.path.unknowns()), T::ZERO);
        for (index, knot) in self.path.knots().iter().enumerate() {
            let labels = [&[knot.position], self.intercepts(index)].concat();
            (0..first).for_each(|j| rows[(index, j)] = labels[j].into());
            knot.terms.iter().for_each(|&(j, w)| rows[(index, first + j)] = w);
        }
        Ok((names.collect(), rows))
    }

    pub fn panels(&self, args: &Args) -> Vec<Panel> {
        let order = (0..self.path.knots().len()).flat_map(|index| self.path.entering(index));
        let labelled = order.map(|j| (j, self.name(j)));
        let is_standardised = self.table.is_some() && !args.no_standardize;
        let chosen = self.choice.map(|fit| fit.model.lambda());
        let mut panels =
            vec![figure::panel(self.drawn, self.title(args), is_standardised, labelled, chosen)];
        panels.extend(self.choice.and_then(fit::cross_validation_panel));
        panels
    }
}

fn symbol(scale: Scale) -> &'static str {
    match scale {
        Scale::Time => "t",
        Scale::Steps => "step",
        _ => "λ",
    }
}
