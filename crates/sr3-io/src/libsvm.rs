//! LIBSVM: on each line a label, and then `index:value` for each feature that is not zero.

use crate::Matrix;
use crate::error::quoted;
use crate::sparse::Triplets;

pub(crate) struct Libsvm {
    pub labels: Vec<f64>,
    /// The features, with columns counted from 0.
    pub entries: Triplets,
    pub width: usize,
    /// The file's index for the first column: 1, unless it uses 0.
    pub first_index: usize,
}

impl Libsvm {
    pub fn into_matrix(self) -> Result<Matrix, String> {
        self.entries.into_matrix((self.labels.len(), self.width))
    }
}

/// The lines that hold something, without their comments, each with its number.
fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim())
        .zip(1..)
        .filter(|line| !line.0.is_empty())
}

/// Whether the lines are a label and then `index:value`. A time of day looks like such a pair, but
/// has other columns beside it or, sooner or later, a leading zero.
pub(crate) fn is_libsvm(text: &str) -> bool {
    let is_pair = |word: &str| {
        word.split_once(':').is_some_and(|(index, value)| {
            (index == "qid" || index.parse::<usize>().is_ok()) && value.parse::<f64>().is_ok()
        })
    };
    let is_clock = |word: &str| {
        matches!(word.as_bytes(), [b'0', b'0'..=b'9', b':', _, _] | [.., b':', b'0', b'0'..=b'9'])
    };
    let lines = lines(text).map(|line| line.0).filter(|line| line.parse::<f64>().is_err());
    let lines: Vec<Vec<&str>> =
        lines.take(100).map(|line| line.split_whitespace().collect()).collect();
    let words = || lines.iter().flat_map(|words| &words[1..]);
    let Some([label, pairs @ ..]) = lines.first().map(Vec::as_slice) else { return false };
    let are_mostly_pairs = 2 * words().filter(|word| is_pair(word)).count() > words().count();
    label.parse::<f64>().is_ok()
        && pairs.first().is_some_and(|word| is_pair(word))
        && (are_mostly_pairs || pairs.iter().all(|word| is_pair(word)))
        && !words().any(|word| is_clock(word))
}

pub(crate) fn parse(text: &str) -> Result<Libsvm, String> {
    let mut labels = Vec::new();
    let mut triplets = Triplets::default();
    let mut indices = Vec::new();
    for (line, number) in lines(text) {
        let finite = |word: &str| word.parse().ok().filter(|value: &f64| value.is_finite());
        let mut words = line.split_whitespace();
        let label = words.next().unwrap_or_default();
        let start = triplets.columns.len();
        for word in words.filter(|word| !word.starts_with("qid:")) {
            let pair = word
                .split_once(':')
                .and_then(|(index, value)| Some((index.parse::<u32>().ok()?, finite(value)?)));
            let (index, value) = pair.ok_or_else(|| {
                format!(
                    "line {number}: {} is not an index and a finite value, like 3:0.5",
                    quoted(word)
                )
            })?;
            triplets.push(labels.len(), index as usize, value);
        }
        triplets.columns[start..].clone_into(&mut indices);
        indices.sort_unstable();
        if let Some(pair) = indices.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("line {number} has the index {} twice", pair[0]));
        }
        labels.push(finite(label).ok_or_else(|| {
            format!("line {number}: the label {} is not a finite number", quoted(label))
        })?);
    }
    let first_index = usize::from(!triplets.columns.contains(&0));
    triplets.columns.iter_mut().for_each(|index| *index -= first_index);
    let width = triplets.columns.iter().max().map_or(0, |last| last + 1);
    Ok(Libsvm { labels, entries: triplets, width, first_index })
}
