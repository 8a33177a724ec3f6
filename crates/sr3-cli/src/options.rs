//! Options that several commands share.

use clap::builder::{BoolishValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use sr3::path::Trace;
use sr3::{Loss, NamedPenalty};
use sr3_io::{Decimal, Reading};

use crate::failure::Failure;

#[derive(clap::Args)]
#[command(next_help_heading = "General")]
pub struct Common {
    /// Print one JSON object instead of the report
    #[arg(long, global = true)]
    pub json: bool,
    /// Show no progress or warnings, and no report when writing to a file
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The seed of every random choice, such as the folds
    #[arg(long, global = true, default_value_t = 0, value_name = "N")]
    pub seed: u64,
    #[command(flatten)]
    layout: Layout,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading tables (worked out from the file unless given)")]
struct Layout {
    /// The encoding, such as cp1251, gbk or shift_jis
    #[arg(long, global = true, value_name = "NAME", value_parser = encoding)]
    encoding: Option<Reading>,
    /// The character between fields, or tab or space
    #[arg(long, global = true, value_name = "CHAR", value_parser = separator)]
    separator: Option<u8>,
    /// The decimal mark; the other one may group thousands
    #[arg(long, global = true, value_name = "point|comma", value_parser = decimal)]
    decimal: Option<Decimal>,
    /// The number of lines above the table
    #[arg(long, global = true, value_name = "N")]
    skip_rows: Option<usize>,
    /// Whether the table starts with the names of its columns
    #[arg(long, global = true, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// One more way in which a missing value is written, such as -999 or NaN; a number matches by value (repeatable)
    #[arg(long, global = true, value_name = "TEXT", allow_hyphen_values = true)]
    na: Vec<String>,
}

fn encoding(name: &str) -> Result<Reading, &'static str> {
    Reading::new()
        .encoding(name)
        .ok_or("expected an encoding such as utf-8, cp1251, gbk or shift_jis")
}

fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        b"space" | b" " => Ok(b' '),
        &[mark] if mark.is_ascii_punctuation() && mark != b'"' => Ok(mark),
        _ => Err("expected one mark of punctuation, tab or space"),
    }
}

fn decimal(text: &str) -> Result<Decimal, &'static str> {
    match text {
        "point" | "." => Ok(Decimal::Point),
        "comma" | "," => Ok(Decimal::Comma),
        _ => Err("expected point or comma"),
    }
}

impl Common {
    /// How tables are to be read.
    pub fn reading(&self) -> Reading {
        let Layout { encoding, separator, decimal, skip_rows, header, na } = &self.layout;
        let reading =
            na.iter().fold(encoding.clone().unwrap_or_default(), |reading, text| reading.na(text));
        reading
            .set_if(*separator, Reading::separator)
            .set_if(*decimal, Reading::decimal)
            .set_if(*skip_rows, Reading::skip_rows)
            .set_if(*header, Reading::header)
    }

    /// The same for samples in time, in which NaN is how instruments and NumPy write a gap.
    pub fn reading_series(&self) -> Reading {
        self.reading().na("NaN")
    }
}

/// A parser of the `named` values, each with its line of help.
pub fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    named: [(&'static str, T); N],
    helps: [&'static str; N],
) -> impl TypedValueParser<Value = T> {
    let values =
        named.iter().zip(helps).map(|(entry, help)| PossibleValue::new(entry.0).help(help));
    PossibleValuesParser::new(values).try_map(move |name| {
        named.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or("unknown")
    })
}

/// The names in lists that are separated by commas.
pub fn listed(lists: &[String]) -> impl Iterator<Item = &str> {
    lists.iter().flat_map(|list| list.split(','))
}

/// A choice between a flag and its opposite, if either was given.
pub fn either(yes: bool, no: bool) -> Option<bool> {
    (yes || no).then_some(yes)
}

/// The loss of a table, and the columns that go with its target.
#[derive(clap::Args)]
#[command(next_help_heading = "Loss")]
pub struct Response {
    /// squared, huber for outliers, logistic or multinomial for classes, poisson for counts, gamma for positive amounts, or cox for survival times
    #[arg(long, default_value = "squared")]
    pub loss: Loss,
    /// For cox, the column that is 1 for an event and 0 if the time is censored
    #[arg(long, value_name = "COL", required_if_eq("loss", "cox"))]
    pub event: Option<String>,
    /// A column that is added to the linear predictor
    #[arg(long, value_name = "COL")]
    pub offset: Option<String>,
    /// A column whose logarithm is added to it, such as the time over which each count was made
    #[arg(long, value_name = "COL")]
    pub exposure: Option<String>,
}

impl Response {
    pub fn check(&self) -> Result<(), Failure> {
        match self.event.is_some() && self.loss != Loss::Cox {
            true => Err(Failure::Usage("--event needs --loss cox".into())),
            false => Ok(()),
        }
    }

    /// Whether the table's cross-products are all that a fit needs.
    pub fn is_plain(&self) -> bool {
        self.loss == Loss::Squared && self.offset.is_none() && self.exposure.is_none()
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct Solver {
    #[arg(long, default_value = "l1", help = format!("One of {}", NamedPenalty::NAMES))]
    pub penalty: NamedPenalty,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct Limits {
    /// The bound on the relative duality gap, or on the stationarity residual where there is no gap [default: 1e-8]
    #[arg(long, allow_hyphen_values = true)]
    pub tol: Option<f64>,
    /// The most iterations for one λ, or steps of an exact path [default: 100000]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub max_iter: Option<usize>,
}

impl Limits {
    /// `trace` with the tolerance and the iteration limit, if they were given.
    pub fn limit_trace(&self, trace: Trace) -> Trace {
        trace.set_if(self.tol, Trace::tol).set_if(self.max_iter, Trace::max_iter)
    }
}

/// Applies a builder's `setter` if the option was given.
pub trait SetIf: Sized {
    fn set_if<T>(self, option: Option<T>, setter: impl FnOnce(Self, T) -> Self) -> Self {
        match option {
            Some(value) => setter(self, value),
            None => self,
        }
    }
}

impl<Builder> SetIf for Builder {}

/// `LOW:HIGH`, where an end that is left out is infinite.
#[derive(Clone, Copy)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let end = |text: &str, open: f64| {
            if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() }
        };
        let ends = text
            .split_once(':')
            .and_then(|(low, high)| end(low, f64::NEG_INFINITY).zip(end(high, f64::INFINITY)));
        ends.map(|(low, high)| Self { low, high })
            .ok_or("expected a range, such as 1:5, 0: or :100")
    }
}
