//! Numbers and lists for people to read. It is not part of the stable interface.

/// `value` to so many significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    if value == f64::INFINITY {
        return "∞".into();
    }
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// The first few `names`, and how many more there are.
pub fn some_of(names: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let more =
        names.len().checked_sub(most).filter(|&more| more > 0).map(|more| format!("{more} more"));
    names.take(most).chain(more).collect::<Vec<_>>().join(", ")
}
