//! Telling the user which columns and rows were not used, and which levels look like slips.

use std::collections::HashMap;

use sr3::features::{Gaps, one_spelling_each};
use sr3_io::{Kind, Survey};

use super::{ColumnPlan, Time};
use crate::failure::Failure;
use crate::output::Outcome;
use crate::text::{counted, some_of};

impl ColumnPlan {
    /// Says what was left out, given how many rows were `kept`.
    pub fn report(
        &self,
        survey: &Survey,
        kept: usize,
        gaps: &Gaps,
        outcome: &mut Outcome,
    ) -> Result<(), Failure> {
        let name = |column: usize| format!("'{}'", survey.names()[column]);
        survey.notes().for_each(|note| outcome.note(note));
        for (kind, what) in
            [(Kind::Identifiers, "identifiers"), (Kind::Dates, "dates"), (Kind::Empty, "empty")]
        {
            let names: Vec<String> = self
                .left_out
                .iter()
                .filter(|entry| entry.1 == kind)
                .map(|entry| name(entry.0))
                .collect();
            if !names.is_empty() {
                let remedy =
                    if kind == Kind::Empty { "" } else { "; --include uses a column anyway" };
                outcome.note(format!(
                    "left out as {what}: {}{remedy}",
                    some_of(names.into_iter(), 20)
                ));
            }
        }
        let labels = self.labels.map(|column| (column, one_spelling_each(&survey.levels(column))));
        let labels = labels.as_ref().map(|(column, levels)| (*column, &levels[..]));
        let features = self.inputs.iter().zip(self.schema.columns());
        let texts = features.filter_map(|(&index, column)| Some((index, column.levels?)));
        for (column, levels) in texts.chain(labels) {
            if let Some([a, b]) = look_alike(levels) {
                outcome.warn(format!(
                    "column {} has the levels '{a}' and '{b}', which are taken to differ",
                    name(column)
                ));
            }
        }
        self.report_gaps(survey, kept, gaps, outcome)
    }

    fn report_gaps(
        &self,
        survey: &Survey,
        kept: usize,
        gaps: &Gaps,
        outcome: &mut Outcome,
    ) -> Result<(), Failure> {
        let rows = survey.rows();
        let is_filled = self.filling(gaps).is_some();
        let worst = gaps
            .worst_column(&self.schema)
            .map(|(name, count)| format!("column '{name}' has the most gaps, {count}"));
        let mut used: Vec<usize> = self.targets.iter().map(|input| input.column).collect();
        used.extend([self.labels, self.time.and_then(Time::column)].into_iter().flatten());
        used.extend(self.companions.iter().map(|(_, input)| input.column));
        used.extend(self.inputs.iter().filter(|_| !is_filled));
        let first = survey.first_gap(&used).map(|gap| format!("the first is at {gap}"));
        let remedy = self
            .missing
            .and(worst.as_ref())
            .map(|_| format!("--missing fill would keep {}", gaps.incomplete_rows()));
        let of_features = [worst.clone(), remedy].into_iter().filter(|_| !is_filled);
        let details: String = [first]
            .into_iter()
            .chain(of_features)
            .flatten()
            .map(|detail| format!("; {detail}"))
            .collect();
        match rows - kept {
            0 => {}
            _ if kept == 0 => {
                return Err(survey.error(format!("every row has a missing cell{details}")).into());
            }
            dropped => outcome.warn(format!(
                "dropped {} of {rows} with missing cells{details}",
                counted(dropped, "row")
            )),
        }
        if let Some(worst) = worst.filter(|_| is_filled) {
            let filled = counted(gaps.incomplete_rows(), "row");
            outcome.note(format!("filled the gaps in {filled} of {rows}; {worst}; --missing drop leaves such rows out"));
        }
        Ok(())
    }
}

/// The first two levels that differ only in case, in spaces, in a closing point or in the width of
/// their letters.
fn look_alike(levels: &[String]) -> Option<[&String; 2]> {
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) { (c as u32 - 0xfee0) as u8 as char } else { c }
    };
    let bare = |level: &String| {
        let letters = level.trim_end_matches('.').chars().filter(|c| !c.is_whitespace());
        letters.map(narrow).collect::<String>().to_lowercase()
    };
    let mut seen = HashMap::new();
    levels.iter().find_map(|level| Some([seen.insert(bare(level), level)?, level]))
}
