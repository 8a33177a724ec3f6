//! Finding features by a name that a person has typed.

use std::collections::HashMap;

use super::schema::Schema;

/// The features that each name stands for: a feature's own, or all of a text column's.
pub(crate) struct Names<'s>(HashMap<&'s str, Vec<usize>>);

impl Schema {
    pub(crate) fn names(&self) -> Names<'_> {
        let features = self.features().iter().enumerate().map(|(j, name)| (name.as_str(), vec![j]));
        let columns = self.categories().iter().map(|category| category.column.as_str());
        Names(features.chain(columns.zip(self.level_features())).collect())
    }
}

impl Names<'_> {
    /// Spaces around `name` and its case are forgiven, if only one name is then like it.
    pub fn features(&self, name: &str) -> Option<Vec<usize>> {
        let Self(known) = self;
        let only_alike = || {
            let lower = name.trim().to_lowercase();
            let mut alike = known.iter().filter(|(other, _)| other.to_lowercase() == lower);
            let (_, first) = alike.next()?;
            alike.next().is_none().then_some(first)
        };
        known.get(name).or_else(|| known.get(name.trim())).or_else(only_alike).cloned()
    }
}
