//! What a completion says, to people and to programs.

use serde_json::{Value, json};
use sr3::Completed;
use sr3::solve::{Scalar, Status};

use super::Args;
use crate::json;
use crate::output::Outcome;
use crate::text::{self, counted, printable, significant, some_of};

/// Says what the data could not determine. `name` names a row or a column by its side and index.
pub fn warn<T: Scalar>(
    args: &Args,
    completed: &Completed<T>,
    name: impl Fn(usize, usize) -> String,
    outcome: &mut Outcome,
) {
    let (rows, columns) = completed.observed().shape();
    let fate = if args.leave_unknown { "left missing" } else { "given average values" };
    for (side, (noun, empty)) in
        ["row", "column"].into_iter().zip(completed.unobserved()).enumerate()
    {
        let lines = counted(empty.len(), noun);
        let names = some_of(empty.iter().map(|&k| name(side, k)), 5);
        match empty.len() {
            0 => {}
            _ if args.midpoint_offset => outcome.note(format!(
                "{lines} with no observation ({names}), interpolated along midpoint and offset"
            )),
            _ => outcome.warn(format!(
                "{lines} with no observation ({names}) cannot be determined: {fate}"
            )),
        }
    }
    if args.midpoint_offset && !args.triplets {
        let cells = (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j)));
        let unknown = cells.filter(|&(i, j)| !completed.is_determined(i, j)).count();
        if unknown > 0 {
            let cells = counted(unknown, "cell");
            outcome.warn(format!(
                "{cells} whose midpoint or offset has no observation cannot be determined: {fate}"
            ));
        }
    }
    let rank = completed.rank();
    if rank == 0 && completed.tuning.is_none() && !completed.has_conditional_means() {
        let lambda = significant(completed.lambda, 6);
        let top = significant(completed.lambda_max, 6);
        outcome.warn(format!("λ = {lambda} leaves no low-rank part; λmax is {top}"));
    } else if let Some(asked) = args.rank.filter(|&asked| rank < asked) {
        let cause = if args.lambda.is_some_and(|lambda| lambda > 0.0) {
            "this λ leaves"
        } else {
            "the data has"
        };
        outcome.warn(format!("rank {asked} was asked for, but {cause} only {rank}"));
    }
}

pub fn for_people<T: Scalar>(args: &Args, completed: &Completed<T>) -> String {
    let (rows, columns) = completed.observed().shape();
    let count = completed.observed().values().len();
    let share = significant(100.0 * count as f64 / rows as f64 / columns as f64, 3);
    let name = printable(&args.matrix.display().to_string());
    let kind = if T::IS_REAL { "" } else { ", complex" };
    let parts = [
        (completed.has_offsets(), ", beside row and column offsets"),
        (completed.is_standardized(), ", on standardised columns"),
        (args.midpoint_offset, ", in midpoint-offset coordinates"),
    ];
    let parts: String = parts.iter().filter(|part| part.0).map(|part| part.1).collect();
    let is_low_rank = !completed.has_conditional_means();
    let mut facts = vec![match is_low_rank {
        true => ("rank", format!("{}{parts}", completed.rank())),
        false => ("model", "conditional means of a Gaussian, fitted by EM".into()),
    }];
    if is_low_rank && completed.rank() > 0 {
        let values = completed.singular_values().into_iter().map(|value| significant(value, 3));
        facts.push(("singular values", some_of(values, 6)));
    }
    facts.extend(completed.tuning.iter().map(|tuning| {
        let error = significant(tuning.error, 4);
        let cells = counted(tuning.held_out, "cell");
        ("held-out error", format!("{error}, root mean square over {cells}"))
    }));
    if is_low_rank {
        let Completed { lambda, lambda_max, kappa, .. } = *completed;
        facts.push(("penalty", text::weights(&args.penalty, lambda, lambda_max, kappa)));
    }
    facts.push((
        "certificate",
        text::certificate(completed.status, completed.certificate, completed.iterations),
    ));
    format!(
        "{name}: {rows} × {columns}{kind}, {count} observed ({share}%)\n\n{}",
        text::facts(facts)
    )
}

pub fn as_json<T: Scalar>(args: &Args, completed: &Completed<T>) -> Value {
    json!({
        "shape": completed.observed().shape(),
        "observed": completed.observed().values().len(),
        "rank": completed.rank(),
        "singular_values": completed.singular_values(),
        "offsets": completed.has_offsets(),
        "standardized": completed.is_standardized(),
        "conditional_mean": completed.has_conditional_means(),
        "held_out_error": completed.tuning.as_ref().map(|tuning| tuning.error),
        "penalty": args.penalty.to_string(),
        "lambda": completed.lambda,
        "lambda_max": json::extended(completed.lambda_max),
        "kappa": json::extended(completed.kappa),
        "objective": completed.objective,
        "iterations": completed.iterations,
        "converged": completed.status.is_converged(),
        "stopped_early": completed.status == Status::StoppedEarly,
        "certificate": json::certificate(completed.certificate),
    })
}
