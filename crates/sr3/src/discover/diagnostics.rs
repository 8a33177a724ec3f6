//! Where the data breaks an assumption of the method.

use std::fmt;

use faer::Mat;
use sr3_ops::linalg::{self, Kernels};

use super::data::Samples;
use super::estimate::{Estimate, Rival};
use super::model::sum;
use super::terms::{Field, Library, Term, Variables};
use crate::text::{significant, some_of};

/// A model error above this share of a derivative is more than integrators and sensors leave.
const UNEXPLAINED: f64 = 0.05;
/// A state that moves by more than this share of its deviation from one sample to the next has fewer than
/// about eight samples in a period.
const LONGEST_MOVE: f64 = 0.8;
/// A stencil that errs by this share of a derivative is missing fast events.
const MOST_TRUNCATION: f64 = 0.1;
/// A variable with more than this share of noise has no smooth signal that the samples resolve.
const ROUGH: f64 = 0.5;
/// A mean of so many deviations leaves a variable's square within 10⁻⁶ of a straight line.
const FAR_FROM_ZERO: f64 = 1000.0;
/// A relation among terms holds if it is this close, as a share of what the noise would leave of it, and
/// within these shares of a term's deviation.
const RELATION_SHARE_OF_NOISE: f64 = 0.2;
const RELATION_TOLERANCES: [f64; 2] = [1e-4, 5e-3];
/// A relation is looked for at so many samples, and among so many of the simplest terms.
const RELATION_SAMPLES: usize = 4096;
const RELATION_TERMS: usize = 250;

/// The most names that a sentence lists.
const LISTED: usize = 6;

/// Something that a user should know of discovered equations. It displays as a sentence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// The equations of these states leave structure unexplained. Each has the share of its derivative.
    Unexplained(Vec<(String, f64)>),
    /// These states change too much from one sample to the next.
    SparseSamples(Vec<String>),
    /// These states or inputs are mostly noise, or are sampled far too sparsely.
    Rough(Vec<String>),
    /// The mean of these states or inputs dwarfs their changes.
    FarFromZero(Vec<String>),
    /// This relation among terms holds all along the data.
    Relation(String),
    /// Other terms would serve about as well as some that were chosen.
    #[non_exhaustive]
    Rival {
        /// Those that were chosen, equation by equation, as in `x and x*y in z'`.
        chosen: Vec<String>,
        /// The others.
        others: Vec<String>,
    },
    /// These terms are significant but were left out as negligible.
    Negligible(Vec<String>),
}

impl Diagnosis {
    /// Whether it is a reason to doubt the equations, and not only a remark.
    pub fn is_warning(&self) -> bool {
        !matches!(self, Self::Negligible(_))
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |names: &[String]| some_of(names.iter().cloned(), LISTED);
        match self {
            Self::Unexplained(shares) => {
                let parts = shares.iter().map(|(state, share)| {
                    format!("{}% of {state}'", significant(100.0 * share, 2))
                });
                write!(
                    f,
                    "the model leaves structure unexplained ({}): a state, an input or a term may be missing, or the noise may be correlated or drive the system",
                    some_of(parts, LISTED)
                )
            }
            Self::SparseSamples(states) => write!(
                f,
                "the samples are too sparse for the dynamics of {}, so the terms may be wrong; sample more often",
                names(states)
            ),
            Self::Rough(variables) => write!(
                f,
                "no smooth signal shows in {}: that is mostly noise, or the samples are too sparse for the dynamics",
                names(variables)
            ),
            Self::FarFromZero(variables) => write!(
                f,
                "the mean of {} is so large beside the changes that terms cannot be told apart; subtract it first",
                names(variables)
            ),
            Self::Relation(relation) => write!(
                f,
                "some terms cannot be told apart, since {relation} is conserved all along the data; other equations fit as well, and a trajectory from another start would decide"
            ),
            Self::Rival { chosen, others } if chosen.is_empty() => {
                write!(f, "the data nearly calls for more terms: {}", names(others))
            }
            Self::Rival { chosen, others } if others.is_empty() => {
                write!(f, "the data only just calls for {}", names(chosen))
            }
            Self::Rival { chosen, others } => write!(
                f,
                "some terms cannot be told apart: {} would fit about as well as {}",
                names(others),
                names(chosen)
            ),
            Self::Negligible(terms) => {
                write!(f, "left out, as no larger than a systematic error may be: {}", names(terms))
            }
        }
    }
}

pub struct Examined<'a> {
    pub variables: &'a Variables,
    pub samples: &'a Samples,
    pub library: &'a Library,
    pub estimate: &'a Estimate,
}

impl Examined<'_> {
    pub fn diagnoses(&self) -> Vec<Diagnosis> {
        let Self { variables, samples, library, estimate } = *self;
        let summaries = &samples.summaries;
        let name = |j: usize| variables.names[j].clone();
        let terms = |unknowns: &[usize]| {
            let of_equation = |i: usize| {
                let own = unknowns.iter().filter(|&&j| library.equation_of(j) == i);
                let own =
                    Vec::from_iter(own.map(|&j| library.terms[library.term_of(j)].name(variables)));
                (!own.is_empty()).then(|| format!("{} in {}'", own.join(" and "), name(i)))
            };
            Vec::from_iter((0..samples.states).filter_map(of_equation))
        };
        let those = |count: usize, test: &dyn Fn(usize) -> bool| {
            Some(Vec::from_iter((0..count).filter(|&j| test(j)).map(name)))
                .filter(|it| !it.is_empty())
        };
        let is_rough = |j: usize| summaries[j].noise > ROUGH * summaries[j].deviation;
        let is_sparse = |i: usize| {
            let equation = estimate.equations[i];
            equation.speed * samples.step > LONGEST_MOVE * summaries[i].deviation
                || equation.truncation > MOST_TRUNCATION * equation.measured_speed
        };
        let is_far = |j: usize| summaries[j].mean.abs() > FAR_FROM_ZERO * summaries[j].deviation;
        let shares = (0..samples.states).map(|i| (name(i), self.unexplained(i)));
        let shares = Vec::from_iter(shares.filter(|&(_, share)| share > UNEXPLAINED));
        let negligible = terms(&estimate.negligible);
        let rival = |Rival { chosen, others }: &Rival| Diagnosis::Rival {
            chosen: terms(chosen),
            others: terms(others),
        };

        let mut found = Vec::new();
        found.extend(those(summaries.len(), &is_rough).map(Diagnosis::Rough));
        found.extend(
            those(samples.states, &|i| is_sparse(i) && !is_rough(i)).map(Diagnosis::SparseSamples),
        );
        found.extend((!shares.is_empty()).then_some(Diagnosis::Unexplained(shares)));
        // One reason why terms cannot be told apart is enough, and the first is the most telling.
        match those(summaries.len(), &is_far)
            .map(Diagnosis::FarFromZero)
            .or_else(|| self.relation())
        {
            Some(reason) => found.push(reason),
            None => found.extend(estimate.rivals.iter().take(3).map(rival)),
        }
        found.extend((!negligible.is_empty()).then_some(Diagnosis::Negligible(negligible)));
        found
    }

    /// The model error's share of the root mean square of a derivative.
    pub fn unexplained(&self, equation: usize) -> f64 {
        let equation = self.estimate.equations[equation];
        let error = equation.shown_error(self.estimate.systematic).sqrt();
        if error > 0.0 { error / error.hypot(equation.speed) } else { 0.0 }
    }

    /// The first term, of no higher a degree than the model has, that earlier ones make up.
    fn relation(&self) -> Option<Diagnosis> {
        let Self { variables, samples, library, estimate } = *self;
        let grade = estimate.support().into_iter().map(|j| library.grade_of(j)).max()?;
        let count = library.count_up_to(grade).min(RELATION_TERMS);
        let rows = estimate.points.iter().flat_map(|points| points.row_iter());
        let rows = Vec::from_iter(rows.step_by(samples.count.div_ceil(RELATION_SAMPLES)));
        let points = Mat::from_fn(rows.len(), variables.names.len(), |k, j| rows[k][j]);
        // The powers of an input with few levels depend on each other, and that is no news.
        let is_plain = |&term: &usize| match &library.terms[term] {
            Term::Product(product) => {
                product.factors().all(|(j, power)| j < samples.states || power == 1)
            }
            Term::Formula { .. } => true,
        };
        let terms = Vec::from_iter((0..count).filter(is_plain).take(rows.len() / 2));
        let mut values = Mat::zeros(rows.len(), terms.len());
        for (j, &term) in terms.iter().enumerate() {
            library.terms[term].evaluate(&points, values.col_as_slice_mut(j));
        }
        let upper = f64::qr(values.as_ref()).1;
        (1..terms.len()).find_map(|j| {
            let spread = upper.get(1..j + 1, j).norm_l2();
            let left = upper[(j, j)].abs();
            if left > RELATION_TOLERANCES[1] * spread {
                return None;
            }
            let mut weights = Vec::from_iter(upper.get(..j, j).iter().map(|entry| -entry));
            f64::solve_lower_adjoint(
                upper.get(..j, ..j).transpose(),
                linalg::column_mut(&mut weights),
            );
            weights.push(1.0);
            let mut coefficients = vec![0.0; count];
            terms.iter().zip(&weights).for_each(|(&term, &weight)| coefficients[term] = weight);
            let slopes = Field::new(&library.terms, &coefficients, 1).jacobian(&points);
            let noise = slopes.iter().map(|it| {
                linalg::norm_squared(&it.values) * samples.summaries[it.variable].noise.powi(2)
            });
            if left
                > (RELATION_SHARE_OF_NOISE * noise.sum::<f64>().sqrt())
                    .max(RELATION_TOLERANCES[0] * spread)
            {
                return None;
            }
            // Terms that are not well above the relation's own error are no part of it.
            let parts = (1..=j).filter(|&k| {
                k == j
                    || weights[k].abs() * upper.get(1..k + 1, k).norm_l2()
                        > 10.0 * left + 1e-9 * spread
            });
            let parts = parts.map(|k| (weights[k], library.terms[terms[k]].name(variables)));
            Some(Diagnosis::Relation(sum(parts, |number, name| format!("{number} {name}"))))
        })
    }
}
