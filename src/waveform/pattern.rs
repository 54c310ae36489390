//! Names of signals with wildcards.

/// Whether `name` fits a `pattern` in which each `*` stands for any letters.
pub fn matches(pattern: &str, name: &str) -> bool {
    let mut parts = pattern.split('*');
    let (first, Some(last)) = (parts.next().unwrap_or(""), parts.next_back()) else { return pattern == name };
    let middle = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle
        .and_then(|middle| parts.try_fold(middle, |rest, part| rest.split_once(part).map(|(_, after)| after)))
        .is_some()
}
