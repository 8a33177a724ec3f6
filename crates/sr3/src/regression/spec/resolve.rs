//! From constraints as they were given, on columns, to constraints on the indices of features.

use std::collections::HashMap;

use super::constraints::{Constraints, LinearConstraint};
use super::formula;
use super::interval::Interval;
use crate::Error;
use crate::features::{Names, Schema};

/// What a constraint is on. A text column stands for the features of all its levels.
#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    /// A column or a feature, by its name.
    Name(String),
    /// A column, by its index in the schema.
    Column(usize),
    /// A feature, by its index.
    Feature(usize),
}

/// One thing that is asked of the coefficients, in the data's units.
#[derive(Clone, Debug, PartialEq)]
pub enum Constraint {
    /// What multiplies λ.
    PenaltyWeight(Key, f64),
    /// These enter and leave as one.
    Together(Vec<Key>),
    /// On one column, or on all.
    Bounds(Option<Key>, Interval),
    /// Linear constraints as text.
    Formula(String),
    /// A range for Σ factor × coefficient.
    Linear(Vec<(Key, f64)>, Interval),
}

fn refuse<T>(cause: String) -> Result<T, Error> {
    Err(Error::Setting(cause))
}

impl Key {
    fn describe(&self, schema: Option<&Schema>) -> String {
        match (self, schema) {
            (Self::Name(name), _) => format!("'{name}'"),
            (&Self::Feature(j), Some(schema)) if j < schema.features().len() => {
                format!("'{}'", schema.features()[j])
            }
            (Self::Feature(j), _) => format!("feature {j}"),
            (Self::Column(k), _) => format!("column {k}"),
        }
    }
}

impl Constraint {
    /// Checks what does not depend on the data. A `schema` only names the features.
    pub(super) fn check(&self, schema: Option<&Schema>) -> Result<(), Error> {
        match self {
            Self::PenaltyWeight(key, weight) if weight.is_nan() || *weight < 0.0 => {
                refuse(format!(
                    "the penalty weight of {} must be from 0 to inf, but is {weight}",
                    key.describe(schema)
                ))
            }
            Self::Bounds(_, range) | Self::Linear(_, range) if range.is_empty() => {
                refuse(format!("the bounds {range} conflict: no number lies between them"))
            }
            Self::Linear(terms, _) if terms.iter().any(|(_, factor)| !factor.is_finite()) => {
                refuse("the factors of a constraint must be finite".into())
            }
            _ => Ok(()),
        }
    }

    /// Its kind, for a message.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::PenaltyWeight(..) => "keeping or weighting a column",
            Self::Together(_) => "holding columns together",
            Self::Bounds(..) => "a bound",
            Self::Formula(_) | Self::Linear(..) => "a constraint",
        }
    }
}

impl Constraints {
    /// These constraints with the `given` ones added, on the features of `schema`.
    pub fn resolve(self, given: &[Constraint], schema: &Schema) -> Result<Self, Error> {
        if given.is_empty() {
            return Ok(self);
        }
        let mut resolver =
            Resolver { schema, names: schema.names(), constraints: self, weights: HashMap::new() };
        given.iter().try_for_each(|constraint| resolver.add(constraint))?;
        resolver.merge_groups();
        resolver.set_weights()?;
        resolver.simplify_linear()?;
        Ok(resolver.constraints)
    }
}

struct Resolver<'s> {
    schema: &'s Schema,
    names: Names<'s>,
    constraints: Constraints,
    /// The penalty weights that were given.
    weights: HashMap<usize, f64>,
}

impl Resolver<'_> {
    fn features(&self, key: &Key) -> Result<Vec<usize>, Error> {
        let found = match *key {
            Key::Name(ref name) => self.names.features(name),
            Key::Column(k) => self.schema.features_of_column(k),
            Key::Feature(j) => (j < self.constraints.width()).then(|| vec![j]),
        };
        found.ok_or_else(|| match key {
            Key::Name(name) => Error::Setting(format!("no feature is named '{name}'")),
            _ => Error::Setting(format!("there is no {}", key.describe(None))),
        })
    }

    fn add(&mut self, constraint: &Constraint) -> Result<(), Error> {
        constraint.check(Some(self.schema))?;
        match constraint {
            Constraint::PenaltyWeight(key, weight) => {
                for j in self.features(key)? {
                    if let Some(other) = self.weights.insert(j, *weight).filter(|w| w != weight) {
                        let name = key.describe(Some(self.schema));
                        return refuse(format!(
                            "the penalty weights {other} and {weight} of {name} conflict"
                        ));
                    }
                }
            }
            Constraint::Together(keys) => {
                let members: Result<Vec<_>, _> =
                    keys.iter().map(|key| self.features(key)).collect();
                self.constraints.groups.push(members?.concat());
            }
            Constraint::Bounds(key, range) => {
                let all = || Ok((0..self.constraints.width()).collect());
                for j in key.as_ref().map_or_else(all, |key| self.features(key))? {
                    self.narrow(j, *range)?;
                }
            }
            Constraint::Formula(text) => match formula::parse(text, self.schema.features()) {
                Ok(parsed) => self.constraints.linear.extend(parsed),
                Err(cause) => return refuse(format!("the constraint '{text}': {cause}")),
            },
            Constraint::Linear(factors, range) => {
                let mut terms = Vec::new();
                for (key, factor) in factors {
                    terms.extend(self.features(key)?.into_iter().map(|j| (j, *factor)));
                }
                self.constraints.linear.push(LinearConstraint { terms, range: *range });
            }
        }
        Ok(())
    }

    fn narrow(&mut self, j: usize, range: Interval) -> Result<(), Error> {
        let old = self.constraints.bounds[j];
        self.constraints.bounds[j] = old.intersection(range);
        if self.constraints.bounds[j].is_empty() {
            let name = &self.schema.features()[j];
            return refuse(format!(
                "the bounds on '{name}' conflict: it cannot lie in both {old} and {range}"
            ));
        }
        Ok(())
    }

    /// Groups that share a member are one.
    fn merge_groups(&mut self) {
        let disjoint = &mut self.constraints.groups;
        for mut group in std::mem::take(disjoint) {
            let overlaps =
                |other: &mut Vec<usize>| group.iter().any(|j| other.binary_search(j).is_ok());
            let overlapping: Vec<_> = disjoint.extract_if(.., overlaps).collect();
            group.extend(overlapping.concat());
            group.sort_unstable();
            group.dedup();
            disjoint.extend((group.len() > 1).then_some(group));
        }
    }

    /// A weight that is given for a member holds for its group, and an infinite one is a bound.
    fn set_weights(&mut self) -> Result<(), Error> {
        let names = self.schema.features();
        for group in &self.constraints.groups {
            let mut given = group.iter().filter_map(|j| Some((&names[*j], *self.weights.get(j)?)));
            let Some((first, weight)) = given.next() else { continue };
            if let Some((other, _)) = given.find(|&(_, other)| other != weight) {
                return refuse(format!(
                    "'{first}' and '{other}' are together, so their penalty weights conflict"
                ));
            }
            self.weights.extend(group.iter().map(|&j| (j, weight)));
        }
        for j in 0..self.constraints.width() {
            match self.weights.get(&j) {
                Some(&f64::INFINITY) => self.narrow(j, Interval::ZERO)?,
                Some(&weight) => self.constraints.penalty_weights[j] = weight,
                None => {}
            }
        }
        Ok(())
    }

    /// Gathers like terms, and turns a constraint on one feature into its bounds.
    fn simplify_linear(&mut self) -> Result<(), Error> {
        for LinearConstraint { mut terms, range } in std::mem::take(&mut self.constraints.linear) {
            terms.sort_by_key(|&(j, _)| j);
            let sum =
                |like: &[(usize, f64)]| (like[0].0, like.iter().map(|(_, factor)| factor).sum());
            let mut terms: Vec<(usize, f64)> = terms.chunk_by(|a, b| a.0 == b.0).map(sum).collect();
            terms.retain(|&(_, factor)| factor != 0.0);
            match terms[..] {
                [] if range.contains(0.0) => {}
                [] => {
                    return refuse(
                        "a constraint with no feature in it conflicts with itself".into(),
                    );
                }
                [(j, factor)] => self.narrow(j, range.divided(factor))?,
                _ if range == Interval::ALL => {}
                _ => self.constraints.linear.push(LinearConstraint { terms, range }),
            }
        }
        Ok(())
    }
}
