//! Numbers, names and columns for people to read.

use std::fmt::Write;
use std::path::PathBuf;

use sr3::solve::{Certificate, Status};
pub use sr3::text::significant;
use unicode_width::UnicodeWidthStr;

/// The most entries that a report lists.
pub const LISTED: usize = 30;

/// `text` with control characters spelled out, so that a name in a file cannot steer a terminal
/// or break an SVG.
pub fn printable(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars()
        .map(|c| if is_unsafe(c) { c.escape_default().to_string() } else { c.into() })
        .collect()
}

/// The same for many lines, whose ends and tabs are kept.
pub fn for_a_terminal(text: &str) -> String {
    let line = |line: &str| line.split('\t').map(printable).collect::<Vec<_>>().join("\t");
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// A count with its noun: "1 term", "2 terms".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The files that an error may belong to.
pub fn files<'p>(paths: impl IntoIterator<Item = &'p PathBuf>) -> String {
    paths.into_iter().map(|path| path.display().to_string()).collect::<Vec<_>>().join(", ")
}

/// The first few `names`, and how many more there are.
pub fn some_of(names: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    sr3::text::some_of(names.map(|name| printable(&name)), most)
}

/// Lays out `rows` indented, with each column padded to the side that `to_right` gives.
pub fn columns<const N: usize>(rows: &[[String; N]], to_right: [bool; N]) -> String {
    some_columns(rows, to_right, [true; N])
}

/// The same without the columns that are empty in the first row.
pub fn headed_columns<const N: usize>(rows: &[[String; N]], to_right: [bool; N]) -> String {
    some_columns(rows, to_right, rows[0].each_ref().map(|heading| !heading.is_empty()))
}

fn some_columns<const N: usize>(
    rows: &[[String; N]],
    to_right: [bool; N],
    are_shown: [bool; N],
) -> String {
    let widths: [usize; N] =
        std::array::from_fn(|j| rows.iter().map(|row| row[j].width()).max().unwrap_or(0));
    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (j, cell) in row.iter().enumerate().filter(|&(j, _)| are_shown[j]) {
            let padding = " ".repeat(widths[j] - cell.width());
            let _ = if to_right[j] {
                write!(line, "  {padding}{cell}")
            } else {
                write!(line, "  {cell}{padding}")
            };
        }
        text += line.trim_end();
        text.push('\n');
    }
    text
}

/// Lays out labelled facts.
pub fn facts(facts: impl IntoIterator<Item = (&'static str, String)>) -> String {
    let rows: Vec<_> = facts.into_iter().map(|(label, fact)| [label.into(), fact]).collect();
    columns(&rows, [false; 2])
}

/// The penalty and its weights, with λ placed against λmax.
pub fn weights(penalty: &sr3::NamedPenalty, lambda: f64, lambda_max: f64, kappa: f64) -> String {
    let top = if lambda_max.is_finite() {
        format!(" (λmax = {})", significant(lambda_max, 4))
    } else {
        String::new()
    };
    format!("{penalty}, λ = {}{top}, κ = {}", significant(lambda, 4), significant(kappa, 4))
}

pub fn certificate(status: Status, certificate: Certificate, iterations: usize) -> String {
    let verdict =
        if status.is_converged() { status.to_string() } else { format!("NOT converged, {status}") };
    format!("{verdict}: {certificate} after {}", counted(iterations, "iteration"))
}

/// The warning for a λ that leaves nothing.
pub fn nothing_left(lambda: f64, lambda_max: f64) -> String {
    format!(
        "λ = {} removes every term; λmax is {}",
        significant(lambda, 6),
        significant(lambda_max, 6)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_and_short() {
        let cases = [
            (28.00004, "28"),
            (-0.0123456, "-0.01235"),
            (99999.0, "100000"),
            (1.5e-9, "1.5e-9"),
            (-0.0, "0"),
        ];
        for (value, text) in cases {
            assert_eq!(significant(value, 4), text);
        }
    }

    #[test]
    fn wide_letters_keep_columns_aligned() {
        let rows = [["温度".into(), "1".into()], ["t".into(), "-20".into()]];
        assert_eq!(columns(&rows, [false, true]), "  温度    1\n  t     -20\n");
    }
}
