//! Values as the JSON output spells them.

use serde_json::{Value, json};
use sr3::ndarray::ArrayView2;
use sr3::solve::{Certificate, Scalar};

/// A number that may be infinite, which JSON cannot say.
pub fn extended(value: f64) -> Value {
    if value == f64::INFINITY { "inf".into() } else { value.into() }
}

/// A list of numbers, each complex one as `[re, im]`.
pub fn vector<T: Scalar>(values: &[T]) -> Value {
    let entry =
        |&value: &T| if T::IS_REAL { json!(value.re()) } else { json!([value.re(), value.im()]) };
    values.iter().map(entry).collect()
}

pub fn certificate(certificate: Certificate) -> Value {
    json!({ "kind": certificate.kind(), "value": extended(certificate.value()) })
}

/// The classes of a target: numbers if all are.
pub fn classes(classes: &[String]) -> Vec<Value> {
    let numbers = classes.iter().map(|class| class.parse::<serde_json::Number>().map(Value::from));
    numbers
        .collect::<Result<_, _>>()
        .unwrap_or_else(|_| classes.iter().cloned().map(Value::from).collect())
}

/// One list, or if there are several `classes` a list for each.
pub fn by_class<T: Clone + Into<Value>>(values: Vec<T>, classes: usize) -> Value {
    match classes {
        ..=1 => values.into(),
        _ => values.chunks(values.len() / classes).collect(),
    }
}

/// One number, or a list of several.
pub fn one_or_all(values: &[f64]) -> Value {
    if let [only] = *values { only.into() } else { values.into() }
}

/// A list for each row.
pub fn rows(matrix: ArrayView2<f64>) -> Value {
    matrix.rows().into_iter().map(|row| json!(row.to_vec())).collect()
}
