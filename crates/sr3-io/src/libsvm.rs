//! LIBSVM: on each line a label, and then `index:value` for each feature that is not zero.

use sprs::CsMat;

use crate::Matrix;
use crate::error::quoted;
use crate::sparse::Triplets;

pub(crate) struct Libsvm {
    pub labels: Vec<f64>,
    /// Compressed by columns.
    pub features: CsMat<f64>,
    /// The file's index for the first column: 1, unless it uses 0.
    pub first_index: usize,
}

/// The lines that hold something, without their comments, each with its number.
fn lines(text: &str) -> impl Iterator<Item = (&str, usize)> {
    text.lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim())
        .zip(1..)
        .filter(|line| !line.0.is_empty())
}

/// Whether the first line with more than a label goes on with `index:value`.
pub(crate) fn is_libsvm(text: &str) -> bool {
    let first = lines(text).take(1000).map(|line| line.0).find(|line| line.parse::<f64>().is_err());
    let mut words = first.unwrap_or_default().split_whitespace();
    let is_pair = |word: &str| {
        word.split_once(':').is_some_and(|(index, value)| {
            (index == "qid" || index.parse::<usize>().is_ok()) && value.parse::<f64>().is_ok()
        })
    };
    words.next().is_some_and(|label| label.parse::<f64>().is_ok())
        && words.next().is_some_and(is_pair)
}

pub(crate) fn parse(text: &str) -> Result<Libsvm, String> {
    let (mut labels, mut triplets, mut indices) = (Vec::new(), Triplets::default(), Vec::new());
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
    let shape = (labels.len(), triplets.columns.iter().max().map_or(0, |last| last + 1));
    let Matrix::SparseReal(features) = triplets.into_matrix(shape)? else {
        return Err("it is not real".into());
    };
    Ok(Libsvm { labels, features, first_index })
}
