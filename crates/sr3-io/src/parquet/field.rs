//! What the columns of a Parquet file hold.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::ColumnDescriptor;

use crate::Reading;
use crate::calendar::{DAY, SECOND};
use crate::error::listed;
use crate::reading::Purpose;
use crate::source::{as_text, trimmed};
use crate::table::{Declared, default_name, is_label_name, position_of};

/// How pandas names an index that has no name.
const UNNAMED_INDEX: &str = "__index_level_";

/// What a column's stored values stand for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    /// What they are: numbers, or truth values.
    Plain,
    Unsigned,
    /// Whole numbers with this many of their digits after the point.
    Decimal(i32),
    Float16,
    Text,
    /// Bytes that only name something.
    Opaque,
    /// Steps of so many nanoseconds since 1970.
    Moment(i128),
    /// Steps of so many nanoseconds since midnight.
    Clock(i128),
}

pub(super) struct Field {
    pub name: String,
    /// Its place among the file's columns.
    pub leaf: usize,
    pub meaning: Meaning,
    /// The definition level of a cell that is not null.
    pub present: i16,
    pub declared: Declared,
    pub keeps_text: bool,
}

impl Field {
    /// The columns that have one value in each row. The others are named in the `notes`.
    pub fn all(file: &FileMetaData, reading: &Reading, notes: &mut Vec<String>) -> Vec<Self> {
        let categorical = pandas_categories(file);
        let mut fields = Vec::new();
        let mut lists = Vec::new();
        for (leaf, column) in file.schema_descr().columns().iter().enumerate() {
            let path = column.path().string();
            let is_index = path.starts_with(UNNAMED_INDEX);
            if column.max_rep_level() > 0 {
                lists.extend(column.path().parts().first().cloned());
                continue;
            }
            if is_index && reading.purpose != Purpose::Gappy {
                notes.push("its index has no name, so it is left out".into());
                continue;
            }
            let meaning = Meaning::of(column);
            let declared = match meaning {
                _ if is_index || categorical.contains(&path) => Declared::Levels,
                Meaning::Text => Declared::Text,
                _ => Declared::Nothing,
            };
            let name = match trimmed(&as_text(path.as_bytes())) {
                "" => default_name(fields.len()),
                name => name.into(),
            };
            let is_label = reading.purpose == Purpose::Triplets && fields.len() < 2;
            let is_numbers = matches!(
                meaning,
                Meaning::Plain | Meaning::Unsigned | Meaning::Decimal(_) | Meaning::Float16
            ) && column.physical_type() != Physical::BOOLEAN;
            let keeps_text =
                !is_numbers || is_label || declared != Declared::Nothing || is_label_name(&name);
            fields.push(Self {
                name,
                leaf,
                meaning,
                present: column.max_def_level(),
                declared,
                keeps_text,
            });
        }
        notes.dedup();
        lists.dedup();
        if !lists.is_empty() {
            notes.push(format!("left out, since each cell is a list: {}", listed(&lists)));
        }
        let names: Vec<String> = fields.iter().map(|field| field.name.clone()).collect();
        let asked = reading.as_text.iter().filter_map(|key| position_of(&names, key));
        asked.for_each(|j| fields[j].keeps_text = true);
        fields
    }
}

/// The columns that were categorical in pandas. Parquet itself keeps that only for text.
fn pandas_categories(file: &FileMetaData) -> Vec<String> {
    let entry = file.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let frame = entry.and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok());
    let frame: serde_json::Value = frame.unwrap_or_default();
    let columns = frame["columns"].as_array().into_iter().flatten();
    let categorical = columns.filter(|column| column["pandas_type"] == "categorical");
    categorical.filter_map(|column| column["field_name"].as_str().map(String::from)).collect()
}

impl Meaning {
    /// Old writers give only the converted type, and new ones have logical types that it lacks.
    fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Old;
        let step = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => SECOND / 1000,
            TimeUnit::MICROS => SECOND / 1_000_000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type(), column.physical_type()) {
            (Some(LogicalType::Timestamp(time)), ..) => Self::Moment(step(&time.unit)),
            (Some(LogicalType::Time(time)), ..) => Self::Clock(step(&time.unit)),
            (Some(LogicalType::Float16), ..) => Self::Float16,
            (_, Old::DECIMAL, _) => Self::Decimal(column.type_scale()),
            (_, Old::DATE, _) => Self::Moment(DAY),
            (_, Old::TIMESTAMP_MILLIS, _) => Self::Moment(step(&TimeUnit::MILLIS)),
            (_, Old::TIMESTAMP_MICROS, _) => Self::Moment(step(&TimeUnit::MICROS)),
            (_, Old::TIME_MILLIS, _) => Self::Clock(step(&TimeUnit::MILLIS)),
            (_, Old::TIME_MICROS, _) => Self::Clock(step(&TimeUnit::MICROS)),
            (_, Old::UINT_32 | Old::UINT_64, _) => Self::Unsigned,
            (.., Physical::INT96) => Self::Moment(1),
            (.., Physical::BYTE_ARRAY) => Self::Text,
            (.., Physical::FIXED_LEN_BYTE_ARRAY) => Self::Opaque,
            _ => Self::Plain,
        }
    }
}
