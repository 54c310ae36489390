//! How much more memory the process may take, so that a circuit which will not fit is refused instead of aborted.

use std::fmt::Display;

use crate::error::{Result, error};
use crate::units::engineering;

/// Asking the system takes longer than building a small circuit, so less than this is taken for granted.
const TRIFLE: u64 = 16 << 20;

/// The first number after `label` in a file of the system's.
fn figure(file: &str, label: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The bytes left under the limits of the machine, of the process and of its control group, where Linux tells them.
pub fn available() -> Option<u64> {
    let kilobytes = |file, label| figure(file, label).map(|count| 1024 * count);
    let of_machine =
        kilobytes("/proc/meminfo", "MemAvailable:").zip(kilobytes("/proc/meminfo", "SwapFree:")).map(|(a, b)| a + b);
    let left = |limit: Option<u64>, used| Some(limit?.saturating_sub(kilobytes("/proc/self/status", used)?));
    let of_process = [("Max address space", "VmSize:"), ("Max data size", "VmData:")]
        .map(|(limit, used)| left(figure("/proc/self/limits", limit), used));
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let folders = groups
        .lines()
        .filter_map(|line| line.strip_prefix("0::").or(line.split_once(":memory:").map(|(_, path)| path)));
    let limits = folders.flat_map(|folder| std::path::Path::new(folder).ancestors()).flat_map(|folder| {
        let folder = folder.display();
        [format!("/sys/fs/cgroup{folder}/memory.max"), format!("/sys/fs/cgroup/memory{folder}/memory.limit_in_bytes")]
    });
    let of_group = left(limits.filter_map(|file| figure(&file, "")).min(), "VmRSS:");
    of_process.into_iter().chain([of_machine, of_group]).flatten().min()
}

/// Fails unless there is room for so many more bytes, which are for `what`.
pub fn ensure(bytes: u64, what: impl Display) -> Result<()> {
    match (bytes > TRIFLE).then(available).flatten().filter(|&free| free < bytes) {
        Some(free) => {
            let [needed, free] = [bytes, free].map(|bytes| engineering(bytes as f64, "B"));
            Err(error!("{what} needs about {needed} of memory, and {free} is available"))
        }
        None => Ok(()),
    }
}
