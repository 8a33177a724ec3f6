//! The time and the memory that a run has taken.

use std::time::Instant;

/// A process's peak resident memory in bytes, where the system tells it.
pub(super) fn peak_memory(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}

/// Two cells of the table.
pub(super) fn cost(start: Instant, peak: Option<f64>) -> String {
    let memory = peak.map_or("unknown".into(), |bytes| format!("{:.0} MB", bytes / 1e6));
    format!("{:.2} s | {memory}", start.elapsed().as_secs_f64())
}
