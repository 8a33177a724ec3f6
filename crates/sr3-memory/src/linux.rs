//! The limits that Linux publishes under `/proc` and `/sys`. Other systems have no such files, and
//! get no answer.

use std::fs::read_to_string;
use std::path::Path;

/// The bytes that are left under the tightest limit.
pub(crate) fn available() -> Option<f64> {
    let machine = read_to_string("/proc/meminfo").ok()?;
    let free = entry(&machine, "MemAvailable:")? + entry(&machine, "SwapFree:").unwrap_or(0.0);
    let limits = [address_space_left(), left_under("Max data size", "VmData:"), container()];
    Some(limits.into_iter().flatten().fold(1024.0 * free, f64::min))
}

pub(crate) fn address_space_left() -> Option<f64> {
    left_under("Max address space", "VmSize:")
}

/// A limit of the process, less what it has used of it.
fn left_under(limit: &str, usage: &str) -> Option<f64> {
    let limit = entry(&read_to_string("/proc/self/limits").ok()?, limit)?;
    let used = 1024.0 * entry(&read_to_string("/proc/self/status").ok()?, usage)?;
    Some((limit - used).max(0.0))
}

/// What is left to the process's control group and to those above it, in either version. Only
/// anonymous memory counts as used, since cached files give way.
fn container() -> Option<f64> {
    let left = |folder: &Path, limit: &str, usage: &str| {
        let limit = entry(&read_to_string(folder.join(limit)).ok()?, "")?;
        let used = entry(&read_to_string(folder.join("memory.stat")).ok()?, usage)?;
        Some((limit - used).max(0.0))
    };
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let tightest = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, usage) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max", "anon "),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        let folders = Path::new(group.trim_start_matches('/')).ancestors();
        folders.filter_map(|up| left(&Path::new(root).join(up), limit, usage)).reduce(f64::min)
    };
    groups.lines().filter_map(tightest).reduce(f64::min)
}

/// The number that follows `key` at the start of a line. None for "unlimited" or "max".
fn entry(text: &str, key: &str) -> Option<f64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}
