//! Settings by their Python names. One that is `None` keeps the default of the `sr3` crate.

use std::fmt::Display;
use std::str::FromStr;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sr3::path::Trace;
use sr3::solve::Method;

use crate::runner::{Runner, value_error};

#[derive(FromPyObject)]
pub struct Options<'py>(Bound<'py, PyDict>);

/// Applies each option that was given, as in `"name" => setter`. With `parsed` before the setter,
/// the option is text for `FromStr`.
macro_rules! configure {
    ($options:expr, $settings:expr; $($name:literal => $([$how:ident])? $setter:ident),* $(,)?) => {{
        let mut settings = $settings;
        $(if let Some(value) = $crate::options::configure!(@read $options, $name $(, $how)?) {
            settings = settings.$setter(value);
        })*
        settings
    }};
    (@read $options:expr, $name:literal) => { $options.get($name)? };
    (@read $options:expr, $name:literal, $how:ident) => { $options.$how($name)? };
}
pub(crate) use configure;

/// The number that a setting plainly means, although it has another type: `"inf"`, as JSON and the
/// command line spell it, or a count that is written `1e4`.
fn as_number<'py>(value: &Bound<'py, PyAny>) -> Option<Bound<'py, PyAny>> {
    let number = match value.extract::<String>() {
        Ok(text) => text.trim().parse().ok().filter(|number: &f64| number.is_infinite())?,
        Err(_) => value.extract().ok()?,
    };
    let is_count = number.fract() == 0.0 && number.abs() < 2f64.powi(63);
    let py = value.py();
    if is_count { (number as i64).into_bound_py_any(py) } else { number.into_bound_py_any(py) }.ok()
}

impl<'py> Options<'py> {
    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    pub fn runner(&self) -> PyResult<Runner<'py>> {
        let verbose = self.get::<Bound<PyAny>>("verbose")?;
        Runner::new(
            self.py(),
            self.get("threads")?,
            verbose.map_or(Ok(false), |it| it.is_truthy())?,
        )
    }

    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)?.filter(|value| !value.is_none()) else {
            return Ok(None);
        };
        let extract = |value: &Bound<'py, PyAny>| value.extract::<T>().map_err(Into::<PyErr>::into);
        let extracted = extract(&value).or_else(|error| {
            as_number(&value).and_then(|number| extract(&number).ok()).ok_or(error)
        });
        extracted.map(Some).map_err(|error| {
            let py = self.py();
            match error.is_instance_of::<PyOverflowError>(py) {
                true => {
                    value_error(format!("{name} cannot be {value}: it is negative or too large"))
                }
                false => {
                    PyTypeError::new_err(format!("{name} cannot be {value:?}: {}", error.value(py)))
                }
            }
        })
    }

    pub fn require<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<T> {
        self.get(name)?.ok_or_else(|| PyTypeError::new_err(format!("{name} cannot be None")))
    }

    pub fn parsed<T: FromStr<Err: Display>>(&self, name: &str) -> PyResult<Option<T>> {
        self.get::<String>(name)?.map(|text| text.parse().map_err(value_error)).transpose()
    }

    /// The meaning of an option that is one of some words.
    pub fn choice<T: Copy>(&self, name: &str, words: &[(&str, T)]) -> PyResult<Option<T>> {
        let Some(text) = self.get::<String>(name)? else { return Ok(None) };
        let known =
            || words.iter().map(|word| format!("'{}'", word.0)).collect::<Vec<_>>().join(", ");
        let found = words.iter().find(|word| word.0 == text.replace('_', "-"));
        let unknown = || value_error(format!("{name} must be one of {}, not '{text}'", known()));
        found.map(|word| Some(word.1)).ok_or_else(unknown)
    }

    pub fn method(&self, name: &str) -> PyResult<Option<Method>> {
        self.choice(name, &Method::NAMED)
    }

    /// The exact path that the option `method` names, unless that is `plain`.
    pub fn trace(&self, plain: &'static str) -> PyResult<Option<Trace>> {
        use sr3::path::Method::{self, Bregman, LinearizedBregman, Sgmc};
        let exact = Method::NAMED.into_iter().map(|(word, method)| (word, Some(method)));
        let words: Vec<_> = [(plain, None)].into_iter().chain(exact).collect();
        let method = self.choice("method", &words)?.flatten();
        let special: [(_, &[_]); 5] = [
            ("rho", &[Some(Sgmc)]),
            ("step", &[Some(Bregman), Some(LinearizedBregman)]),
            ("alpha", &[Some(LinearizedBregman)]),
            ("points", &[None]),
            ("lambdas", &[None]),
        ];
        for (name, methods) in special {
            if self.get::<Bound<PyAny>>(name)?.is_some() && !methods.contains(&method) {
                let word = method.map_or(plain.into(), |method| method.to_string());
                return Err(value_error(format!("the method '{word}' takes no {name}")));
            }
        }
        let Some(method) = method else { return Ok(None) };
        Ok(Some(configure!(self, Trace::new(method);
            "rho" => rho, "step" => step, "alpha" => alpha, "tol" => tol, "max_iter" => max_iter,
        )))
    }
}
