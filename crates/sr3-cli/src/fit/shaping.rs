//! The options that shape a fit.

use clap::ValueEnum;
use sr3::{Regression, features, regression};

use crate::options::SetIf;

#[derive(clap::Args)]
#[command(next_help_heading = "Shaping the fit")]
pub struct Shaping {
    /// Also offer the products of numeric columns up to this degree, such as a*b and a^2
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    degree: Option<usize>,
    /// Offer only the products of different columns: of two, unless --degree is given
    #[arg(long)]
    interactions: bool,
    /// A column of row weights
    #[arg(long, value_name = "COL")]
    pub weights: Option<String>,
    /// What the weights mean [default: counts if they are whole numbers]
    #[arg(long, value_name = "KIND", requires = "weights")]
    weight_kind: Option<WeightKind>,
    /// Weight the rows by their class
    #[arg(long, value_name = "RULE")]
    class_weight: Option<ClassWeight>,
    /// What to do with rows that have a missing cell
    #[arg(long, default_value = "auto")]
    missing: Missing,
    /// The rows are a series, ordered by this column or as they stand; the noise may be serially correlated
    #[arg(long, value_name = "COL|rows")]
    pub time: Option<String>,
    /// Rows with one value in this column are a group: they stay in one fold, and their noise may be correlated
    #[arg(long, value_name = "COL")]
    pub fold_column: Option<String>,
    /// Columns that are not penalised, separated by commas
    #[arg(long, value_name = "COLS")]
    keep: Vec<String>,
    /// Multiply λ for one column, by anything from 0 to inf (repeatable)
    #[arg(long, value_name = "COL=W", value_parser = weight)]
    penalty_weight: Vec<(String, f64)>,
    /// Columns that enter or leave as one (repeatable); the levels of a text column do so anyway
    #[arg(long, value_name = "COLS")]
    together: Vec<String>,
    /// Hold every coefficient at or above zero
    #[arg(long)]
    positive: bool,
    /// Hold one coefficient, or all, within a range; an end may be left out (repeatable)
    #[arg(long, value_name = "[COL=]LOW:HIGH", value_parser = bounds, allow_hyphen_values = true)]
    bounds: Vec<Bounds>,
    /// A linear constraint on the coefficients, such as "a + 2*b <= 6" or "a = b" (repeatable)
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    constraint: Vec<String>,
    /// Leave out this share of the rows, those that fit worst
    #[arg(long, value_name = "FRACTION", allow_hyphen_values = true)]
    trim: Option<f64>,
}

#[derive(Clone, Copy, ValueEnum)]
enum WeightKind {
    /// How often each row was observed
    Counts,
    /// How much each row matters, as in a survey; their scale changes nothing
    Importance,
}

#[derive(Clone, Copy, ValueEnum)]
enum ClassWeight {
    /// Importance weights that give each class the same total
    Balanced,
}

#[derive(Clone, Copy, ValueEnum)]
enum Missing {
    /// Drop them if they are at most 5% of the rows, and otherwise fill
    Auto,
    /// Leave them out
    Drop,
    /// Make a gap in text a level, and fill one in numbers with the mean beside a term "COL is missing"
    Fill,
}

#[derive(Clone)]
struct Bounds {
    column: Option<String>,
    low: f64,
    high: f64,
}

fn weight(text: &str) -> Result<(String, f64), &'static str> {
    let parsed = text
        .rsplit_once('=')
        .and_then(|(column, weight)| Some((column.into(), weight.trim().parse().ok()?)));
    parsed.ok_or("expected a column and a number, such as age=0.5")
}

fn bounds(text: &str) -> Result<Bounds, &'static str> {
    let (column, range) =
        text.rsplit_once('=').map_or((None, text), |(column, range)| (Some(column.into()), range));
    let bounds = crate::options::Range::parse(range).map(|range| Bounds {
        column,
        low: range.low,
        high: range.high,
    });
    bounds.or(Err("expected a range, such as 0:1, -2: or age=:0"))
}

impl Shaping {
    pub fn missing(&self) -> features::Missing {
        match self.missing {
            Missing::Auto => features::Missing::Auto,
            Missing::Drop => features::Missing::Drop,
            Missing::Fill => features::Missing::Fill,
        }
    }

    /// Whether a table's cross-products would not be enough.
    pub fn needs_rows(&self) -> bool {
        self.interactions
            || self.degree.is_some_and(|degree| degree > 1)
            || self.trim.is_some_and(|trim| trim > 0.0)
    }

    /// The columns that are named.
    pub fn named(&self) -> Vec<&str> {
        let lists = self
            .keep
            .iter()
            .chain(&self.together)
            .flat_map(|list| list.split(',').chain([list.as_str()]));
        let alone = self
            .penalty_weight
            .iter()
            .map(|entry| &entry.0)
            .chain(self.bounds.iter().flat_map(|bounds| &bounds.column));
        lists.chain(alone.map(String::as_str)).collect()
    }

    /// `settings` with this shape. A list that is one of the `features` is not split at its commas.
    pub fn apply(&self, settings: Regression, features: &[String]) -> Regression {
        let split = |list: &'_ String| -> Vec<String> {
            if features.contains(list) {
                vec![list.clone()]
            } else {
                list.split(',').map(String::from).collect()
            }
        };
        let weight_kind = self.weight_kind.map(|kind| match kind {
            WeightKind::Counts => regression::WeightKind::Counts,
            WeightKind::Importance => regression::WeightKind::Importance,
        });
        let mut settings = settings
            .set_if(weight_kind, Regression::weight_kind)
            .set_if(self.degree, Regression::degree)
            .interactions(self.interactions)
            .balance_classes(self.class_weight.is_some())
            .positive(self.positive)
            .set_if(self.trim, Regression::trim);
        settings = self
            .keep
            .iter()
            .flat_map(split)
            .fold(settings, |settings, column| settings.keep(&column));
        settings = self
            .penalty_weight
            .iter()
            .fold(settings, |settings, (column, weight)| settings.penalty_weight(column, *weight));
        settings = self.together.iter().map(split).fold(settings, Regression::together);
        settings =
            self.bounds.iter().fold(settings, |settings, &Bounds { ref column, low, high }| {
                match column {
                    Some(column) => settings.column_bounds(column, low, high),
                    None => settings.bounds(low, high),
                }
            });
        self.constraint.iter().fold(settings, |settings, formula| settings.constraint(formula))
    }
}
