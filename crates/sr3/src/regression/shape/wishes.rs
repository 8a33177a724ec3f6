//! From what was asked for by name to a shape.

use std::collections::HashMap;

use super::{FREE, Linear, Shape, formula};
use crate::regression::Regression;
use crate::{Category, Error};

/// One thing that was asked of the coefficients.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::regression) enum Wish {
    Weight(String, f64),
    Together(Vec<String>),
    /// Of one column, or of all.
    Bounds(Option<String>, (f64, f64)),
    Formula(String),
    Linear(Vec<(String, f64)>, (f64, f64)),
}

fn refuse<T>(cause: String) -> Result<T, Error> {
    Err(Error::Setting(cause))
}

fn is_empty((low, high): (f64, f64)) -> bool {
    low.is_nan() || high.is_nan() || low > high || low == f64::INFINITY || high == f64::NEG_INFINITY
}

impl Wish {
    /// Checks what does not depend on the data.
    pub fn check(&self) -> Result<(), Error> {
        match self {
            Self::Weight(name, weight) if weight.is_nan() || *weight < 0.0 => refuse(format!(
                "the penalty weight of '{name}' must be from 0 to inf, but is {weight}"
            )),
            Self::Bounds(_, range) | Self::Linear(_, range) if is_empty(*range) => refuse(format!(
                "the bounds {}:{} conflict: no number lies between them",
                range.0, range.1
            )),
            Self::Linear(terms, _) if terms.iter().any(|term| !term.1.is_finite()) => {
                refuse("the factors of a constraint must be finite".into())
            }
            _ => Ok(()),
        }
    }
}

struct Names<'d> {
    features: &'d [String],
    /// The features of each name: one, or the levels of a text column.
    meanings: HashMap<&'d str, Vec<usize>>,
}

impl Names<'_> {
    fn find(&self, name: &str) -> Result<&[usize], Error> {
        let mut alike = self
            .meanings
            .iter()
            .filter(|entry| entry.0.to_lowercase() == name.trim().to_lowercase());
        let found = (self.meanings.get(name))
            .or_else(|| self.meanings.get(name.trim()))
            .or_else(|| alike.next().filter(|_| alike.next().is_none()).map(|entry| entry.1));
        found
            .map(Vec::as_slice)
            .ok_or_else(|| Error::Setting(format!("no feature is named '{name}'")))
    }
}

/// The shape that `settings` ask for, in the data's units.
pub(in crate::regression) fn resolve(
    settings: &Regression,
    features: &[String],
    categories: &[Category],
) -> Result<Shape, Error> {
    let mut shape = Shape::plain(features.len());
    if settings.positive {
        shape.ranges.fill((0.0, f64::INFINITY));
    }
    if settings.wishes.is_empty() && categories.is_empty() {
        return Ok(shape);
    }
    let mut names = Names { features, meanings: HashMap::new() };
    names.meanings.extend(features.iter().zip(0..).map(|(name, j)| (name.as_str(), vec![j])));
    let mut groups = Vec::new();
    for category in categories {
        let levels = category
            .levels
            .iter()
            .filter_map(|level| names.meanings.get(&*category.feature(level)));
        let levels: Vec<usize> = levels.flatten().copied().collect();
        groups.extend(settings.can_shape().then(|| levels.clone()));
        names.meanings.insert(&category.column, levels);
    }

    let mut given: HashMap<usize, f64> = HashMap::new();
    let all: Vec<usize> = (0..features.len()).collect();
    for wish in &settings.wishes {
        match wish {
            Wish::Weight(name, weight) => {
                for &j in names.find(name)? {
                    if let Some(other) = given.insert(j, *weight).filter(|other| other != weight) {
                        return refuse(format!(
                            "the penalty weights {other} and {weight} of '{name}' conflict"
                        ));
                    }
                }
            }
            Wish::Together(members) => {
                groups.push(
                    members
                        .iter()
                        .map(|name| names.find(name))
                        .collect::<Result<Vec<_>, _>>()?
                        .concat(),
                );
            }
            Wish::Bounds(name, range) => {
                for &j in name.as_ref().map_or(Ok(&all[..]), |name| names.find(name))? {
                    narrow(&mut shape, &names, j, *range)?;
                }
            }
            Wish::Formula(text) => {
                let parsed = formula::parse(text, names.features);
                shape.constraints.extend(
                    parsed.or_else(|cause| refuse(format!("the constraint '{text}': {cause}")))?,
                );
            }
            Wish::Linear(terms, range) => {
                let mut linear = Linear { terms: Vec::new(), range: *range };
                for (name, factor) in terms {
                    linear.terms.extend(names.find(name)?.iter().map(|&j| (j, *factor)));
                }
                shape.constraints.push(linear);
            }
        }
    }
    shape.groups = merged(groups);
    weigh(&mut shape, &names, given)?;
    simplify(&mut shape, &names)?;
    Ok(shape)
}

fn narrow(
    shape: &mut Shape,
    names: &Names,
    j: usize,
    (low, high): (f64, f64),
) -> Result<(), Error> {
    let (old, name) = (shape.ranges[j], &names.features[j]);
    shape.ranges[j] = (old.0.max(low) + 0.0, old.1.min(high) + 0.0);
    if is_empty(shape.ranges[j]) {
        return refuse(format!(
            "the bounds on '{name}' conflict: it cannot lie in both {}:{} and {low}:{high}",
            old.0, old.1
        ));
    }
    Ok(())
}

/// Groups that share a member are one.
fn merged(groups: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    let mut disjoint: Vec<Vec<usize>> = Vec::new();
    for mut group in groups {
        let touching: Vec<_> = disjoint
            .extract_if(.., |other| group.iter().any(|j| other.binary_search(j).is_ok()))
            .collect();
        group.extend(touching.concat());
        group.sort_unstable();
        group.dedup();
        disjoint.extend((group.len() > 1).then_some(group));
    }
    disjoint
}

/// Sets the weights. One that is given for a member holds for its group, and an infinite one is a
/// bound.
fn weigh(shape: &mut Shape, names: &Names, mut given: HashMap<usize, f64>) -> Result<(), Error> {
    for group in &shape.groups {
        let mut own = group.iter().filter_map(|j| Some((&names.features[*j], *given.get(j)?)));
        let Some((first, weight)) = own.next() else { continue };
        if let Some((other, _)) = own.find(|other| other.1 != weight) {
            return refuse(format!(
                "'{first}' and '{other}' are together, so their penalty weights conflict"
            ));
        }
        given.extend(group.iter().map(|&j| (j, weight)));
    }
    for j in 0..shape.weights.len() {
        match given.get(&j) {
            Some(&f64::INFINITY) => narrow(shape, names, j, (0.0, 0.0))?,
            weight => shape.weights[j] = weight.copied().unwrap_or(1.0),
        }
    }
    Ok(())
}

/// Gathers like terms, and turns a constraint on one feature into its bounds.
fn simplify(shape: &mut Shape, names: &Names) -> Result<(), Error> {
    for Linear { mut terms, range: (low, high) } in std::mem::take(&mut shape.constraints) {
        terms.sort_by_key(|term| term.0);
        let sums = terms
            .chunk_by(|a, b| a.0 == b.0)
            .map(|like| (like[0].0, like.iter().map(|term| term.1).sum::<f64>()));
        let terms: Vec<_> = sums.filter(|term| term.1 != 0.0).collect();
        match terms[..] {
            [] if low > 0.0 || high < 0.0 => {
                return refuse("a constraint with no feature in it conflicts with itself".into());
            }
            [] => {}
            [(j, factor)] => {
                let (a, b) = (low / factor, high / factor);
                narrow(shape, names, j, (a.min(b), a.max(b)))?;
            }
            _ if (low, high) == FREE => {}
            _ => shape.constraints.push(Linear { terms, range: (low, high) }),
        }
    }
    Ok(())
}
