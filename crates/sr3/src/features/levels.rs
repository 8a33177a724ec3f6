//! Finding a cell among the levels of a text column, whichever program wrote either.

use std::collections::{HashMap, HashSet};

pub(super) struct LevelIndex<'l> {
    exact: HashMap<&'l str, usize>,
    by_meaning: HashMap<&'l str, usize>,
}

impl<'l> LevelIndex<'l> {
    pub fn new(levels: &'l [String]) -> Self {
        let places = || levels.iter().map(String::as_str).zip(0..);
        let by_meaning = places().map(|(level, place)| (meaning(level), place)).collect();
        Self { exact: places().collect(), by_meaning }
    }

    /// The place of the level that is spelled as `text` is or, failing that, means the same.
    pub fn place(&self, text: &str) -> Option<usize> {
        self.exact.get(text).or_else(|| self.by_meaning.get(meaning(text))).copied()
    }
}

/// The `texts` without those that only spell an earlier one differently.
pub fn one_spelling_each(texts: &[String]) -> Vec<String> {
    let mut seen = HashSet::new();
    texts.iter().filter(|text| seen.insert(meaning(text))).cloned().collect()
}

/// One spelling for what programs spell differently: Excel's FALSE is Python's False, and pandas
/// writes 3 as 3.0 in a column with gaps.
fn meaning(text: &str) -> &str {
    let truth = ["false", "true"].into_iter().find(|truth| truth.eq_ignore_ascii_case(text));
    let whole = text.strip_suffix(".0").filter(|whole| whole.parse::<i64>().is_ok());
    truth.or(whole).unwrap_or(text)
}
