//! The plot of a completion.

use std::path::Path;

use sr3::Completed;
use sr3::complete::Tuning;
use sr3::ndarray::{Array2, Axis as Along};
use sr3::solve::Scalar;

use crate::plot::{Axis, Panel, Pictures, Series, Stroke};

/// The rows or the columns to draw: all of them, or in their order those with the most entries.
fn fullest(counts: &[usize]) -> Vec<usize> {
    let mut lines: Vec<usize> = (0..counts.len()).collect();
    lines.sort_by_key(|&line| std::cmp::Reverse(counts[line]));
    lines.truncate(Pictures::MOST);
    lines.sort_unstable();
    lines
}

pub fn draw<T: Scalar>(completed: &Completed<T>, path: &Path) -> Result<Vec<u8>, sr3_io::Error> {
    let observed = completed.observed();
    let rows = fullest(&observed.row_counts());
    let columns = fullest(&observed.column_counts());
    let shape = (rows.len(), columns.len());
    let picture = |entry: &dyn Fn(usize, usize) -> Option<T>| {
        Array2::from_shape_fn(shape, |(i, j)| entry(rows[i], columns[j]).map_or(f64::NAN, T::re))
    };
    let mut data = picture(&|i, j| observed.get(i, j));
    let mut result = picture(&|i, j| Some(completed.at(i, j)));
    let mut caption = String::from("Dark cells are missing.");
    if completed.is_standardized() {
        let known = result.mapv(|value| if value.is_nan() { 0.0 } else { value });
        let mean = known.sum_axis(Along(0)) / shape.0 as f64;
        let deviation = known.std_axis(Along(0), 0.0);
        let deviation = deviation.mapv(|deviation| if deviation > 0.0 { deviation } else { 1.0 });
        (data, result) = ((data - &mean) / &deviation, (result - &mean) / &deviation);
        caption += " Each column is standardised.";
    }
    if !T::IS_REAL {
        caption += " The real part is shown.";
    }
    if shape != observed.shape() {
        caption += &format!(
            " These are the {} rows and {} columns with the most entries.",
            shape.0, shape.1
        );
    }

    let series = |points, stroke| vec![Series { label: None, points, stroke }];
    let values = (1..).map(f64::from).zip(completed.singular_values()).collect();
    let mut panels = vec![Panel {
        title: format!("Singular values: rank {}", completed.rank()),
        x: Axis::linear("number"),
        y: Axis::logarithmic("singular value"),
        series: series(values, Stroke::Dots),
        marker: None,
    }];
    panels.truncate(completed.rank());
    // An unshrunk fit has a λ that is not among those of the curve.
    let is_on_curve =
        |tuning: &Tuning| tuning.rungs.iter().any(|rung| rung.lambda == completed.lambda);
    panels.extend(completed.tuning.iter().filter(|tuning| !tuning.rungs.is_empty()).map(
        |tuning| Panel {
            title: "Held-out error".into(),
            x: Axis::logarithmic("λ"),
            y: Axis::logarithmic("root mean square"),
            series: series(
                tuning.rungs.iter().map(|rung| (rung.lambda, rung.error)).collect(),
                Stroke::Solid(0),
            ),
            marker: is_on_curve(tuning).then_some((completed.lambda, "chosen")),
        },
    ));
    Pictures { matrices: [("Observed".into(), data), ("Completed".into(), result)], caption }
        .draw(&panels, path)
}
