//! The job: its settings, its checks and its result.

use std::ops::{ControlFlow, RangeInclusive};

use ndarray::Array2;

use super::constants::{
    HIGHEST_AUTOMATIC_DEGREE, HIGHEST_DEGREE, MOST_STATES, MOST_TERMS, WINDOW, WINDOWS_PER_TERM,
};
use super::data::{Samples, Trajectory};
use super::degree::{self, Chosen};
use super::diagnostics::{Diagnosis, Examined};
use super::domain;
use super::model::Dynamics;
use super::terms::{Library, Term, Variables, split_list};
use crate::Error;
use crate::error::check_memory;
use crate::features::Product;
use crate::progress::{Observer, Progress};

/// The settings of a search for differential equations.
///
/// With none, every column is a state, and the terms are their products up to a degree that is chosen.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Discovery {
    states: Option<Vec<String>>,
    inputs: Vec<String>,
    time: Option<String>,
    degree: Option<usize>,
    terms: Vec<String>,
}

/// Discovered equations, and what was learnt of the data on the way.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Discovered {
    /// The equations.
    pub model: Dynamics,
    /// The highest degree of the products in the model's library.
    pub degree: usize,
    /// The standard deviation of each state's noise.
    pub noise: Vec<f64>,
    /// The share of each derivative that is neither the model's nor measurement noise, by root mean squares.
    pub unexplained: Vec<f64>,
    /// The estimated true states, with a row for each sample of each trajectory. It is NaN for a sample
    /// that was left out.
    pub denoised: Vec<Array2<f64>>,
    /// The samples that were used. One is left out if it lacks its time, an input or every state, or has
    /// too few neighbours.
    pub samples: usize,
    /// The missing cells among those, which were estimated.
    pub missing: usize,
    /// What a user should know before trusting the equations.
    pub diagnoses: Vec<Diagnosis>,
    /// Whether the terms and their coefficients had stopped changing.
    pub converged: bool,
    /// The rounds that it took.
    pub iterations: usize,
}

fn owned(names: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}

impl Discovery {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the states, which are the first columns. By default they are `x0`, `x1` and so on.
    pub fn states(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { states: Some(owned(names)), ..self }
    }

    /// Names the inputs, which are the last columns. They take part in terms, but get no equation.
    pub fn inputs(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { inputs: owned(names), ..self }
    }

    /// Names the time, for use in a term. By default it is `t`.
    pub fn time(self, name: impl Into<String>) -> Self {
        Self { time: Some(name.into()), ..self }
    }

    /// Offers the products of states and inputs up to this degree. By default it is chosen, up to 5.
    pub fn degree(self, degree: usize) -> Self {
        Self { degree: Some(degree), ..self }
    }

    /// Offers a `list` of further terms, such as `"sin(angle), 1/x"`.
    ///
    /// A term may have numbers, `pi`, the states, the inputs and the time; `+ - * / ^` and brackets; and
    /// `sin`, `cos`, `tan`, `tanh`, `exp`, `log`, `log10`, `sqrt`, `abs` and `sign`. A name with spaces or
    /// signs goes between backticks.
    pub fn terms(mut self, list: &str) -> Self {
        for term in split_list(list).map(String::from) {
            if !self.terms.contains(&term) {
                self.terms.push(term);
            }
        }
        self
    }

    /// Finds the equations that the `trajectories` share.
    pub fn fit(&self, trajectories: &[Trajectory]) -> Result<Discovered, Error> {
        self.fit_observed(trajectories, |_| ControlFlow::Continue(()))
    }

    /// The same, telling `observer` how much is done, from 0 to 1. If it breaks, the job ends with
    /// [`Error::Cancelled`].
    pub fn fit_observed(
        &self,
        trajectories: &[Trajectory],
        observer: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Discovered, Error> {
        // Its many short parallel steps would each have to wake the pool from outside.
        rayon::scope(|_| self.run(trajectories, &observer))
    }

    fn run(&self, trajectories: &[Trajectory], observer: Observer) -> Result<Discovered, Error> {
        let variables = self.variables(trajectories)?;
        let formulas =
            self.terms.iter().map(|text| Term::parse(text, &variables).map_err(Error::Setting));
        let formulas = formulas.collect::<Result<Vec<_>, _>>()?;
        self.check_size(&variables, trajectories)?;
        let samples =
            Samples::new(trajectories, &variables.names[..variables.time()], variables.states)?;
        let degrees = self.degrees(&variables, &samples)?;
        let library_of = |degree| Library::new(&variables, degree, &formulas);
        domain::check(&library_of(*degrees.end()), &variables, &samples, trajectories)?;

        let progress = Progress::new(observer, degrees.clone().count());
        let Chosen { degree, library, estimate } =
            degree::choose(&samples, degrees, &library_of, &progress)?;
        progress.finish()?;

        let states = variables.states;
        let examined = Examined {
            variables: &variables,
            samples: &samples,
            library: &library,
            estimate: &estimate,
        };
        let blank = |it: &Trajectory| Array2::from_elem((it.times().len(), states), f64::NAN);
        let mut denoised = Vec::from_iter(trajectories.iter().map(blank));
        for (segment, points) in samples.segments.iter().zip(&estimate.points) {
            for (k, &sample) in segment.samples.iter().enumerate() {
                (0..states)
                    .for_each(|i| denoised[segment.trajectory][(sample, i)] = points[(k, i)]);
            }
        }
        let mut order = Vec::from_iter(0..library.terms.len());
        order.sort_by_key(|&term| matches!(library.terms[term], Term::Formula { .. }));
        let in_order = |entries: &[f64]| {
            order.iter().flat_map(|term| &entries[term * states..][..states]).copied().collect()
        };
        Ok(Discovered {
            degree,
            noise: samples.summaries[..states].iter().map(|summary| summary.noise).collect(),
            unexplained: (0..states).map(|i| examined.unexplained(i)).collect(),
            denoised,
            samples: samples.count,
            missing: samples.missing,
            diagnoses: examined.diagnoses(),
            converged: estimate.converged,
            iterations: estimate.rounds,
            model: Dynamics {
                terms: order.iter().map(|&term| library.terms[term].clone()).collect(),
                coefficients: in_order(&estimate.coefficients),
                standard_errors: in_order(&estimate.standard_errors),
                step: samples.step,
                variables,
            },
        })
    }

    fn variables(&self, trajectories: &[Trajectory]) -> Result<Variables, Error> {
        let first =
            trajectories.first().ok_or_else(|| Error::Data("there is no trajectory".into()))?;
        let unnamed = first.values().ncols().saturating_sub(self.inputs.len());
        let mut names =
            self.states.clone().unwrap_or_else(|| (0..unnamed).map(|i| format!("x{i}")).collect());
        let states = names.len();
        if !(1..=MOST_STATES).contains(&states) {
            return Err(Error::Data(format!(
                "there must be from 1 to {MOST_STATES} states, each in a column, but there are {states}"
            )));
        }
        names.extend_from_slice(&self.inputs);
        // A state may have the time's usual name.
        let usual = || {
            std::iter::successors(Some("t".to_string()), |it| Some(format!("{it}_")))
                .find(|it| !names.contains(it))
        };
        names.extend(self.time.clone().or_else(usual));
        if let Some((_, name)) =
            names.iter().enumerate().find(|&(j, name)| names[..j].contains(name))
        {
            return Err(Error::Setting(format!(
                "'{name}' names more than one of the states, the inputs and the time"
            )));
        }
        Ok(Variables { names, states })
    }

    fn library_size(&self, variables: &Variables, degree: usize) -> f64 {
        Product::count(variables.time(), degree) + self.terms.len() as f64
    }

    fn check_size(&self, variables: &Variables, trajectories: &[Trajectory]) -> Result<(), Error> {
        let degree = self.degree.unwrap_or(1);
        if degree > HIGHEST_DEGREE {
            return Err(Error::Setting(format!(
                "the degree must be at most {HIGHEST_DEGREE}, not {degree}"
            )));
        }
        let size = self.library_size(variables, degree);
        if size > MOST_TERMS as f64 {
            return Err(Error::Setting(format!(
                "the library of degree {degree} in {} variables has {size:.0} terms, above the limit of {MOST_TERMS}; lower the degree, or use fewer variables",
                variables.time()
            )));
        }
        // For each sample: the factor of the covariance, the Jacobian, and a few copies of the variables.
        let each = (WINDOW + 1) * variables.states * variables.time() + 10 * variables.names.len();
        let count: usize = trajectories.iter().map(|it| it.times().len()).sum();
        check_memory(count as f64 * each as f64, || {
            format!("discovering {} states from {count} samples", variables.states)
        })
    }

    /// The degrees to try.
    fn degrees(
        &self,
        variables: &Variables,
        samples: &Samples,
    ) -> Result<RangeInclusive<usize>, Error> {
        let least = self.degree.unwrap_or(1);
        let size = self.library_size(variables, least) as usize;
        if samples.windows() <= size {
            return Err(Error::Data(format!(
                "too few samples for the library: its {size} terms at degree {least} need at least {}, and there are {}",
                samples.count + size + 1 - samples.windows(),
                samples.count
            )));
        }
        let most = MOST_TERMS.min(samples.windows() / WINDOWS_PER_TERM) as f64;
        let fits =
            |&degree: &usize| self.degree.is_none() && self.library_size(variables, degree) <= most;
        // Few systems are linear, and the search finds those among the quadratic terms.
        Ok((2..=HIGHEST_AUTOMATIC_DEGREE).rfind(fits).map_or(least..=least, |highest| 2..=highest))
    }
}
