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

/// The two classes of a target: numbers if both are.
pub fn classes(classes: &[String; 2]) -> [Value; 2] {
    match classes.each_ref().map(|class| class.parse::<serde_json::Number>()) {
        [Ok(no), Ok(yes)] => [no.into(), yes.into()],
        _ => classes.clone().map(Value::from),
    }
}

/// A list for each row.
pub fn rows(matrix: ArrayView2<f64>) -> Value {
    matrix.rows().into_iter().map(|row| json!(row.to_vec())).collect()
}
