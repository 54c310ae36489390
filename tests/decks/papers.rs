//! Holds the results on the pages of `docs/papers` to what their decks give.

use std::collections::HashMap;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// The pages write plain numbers, percent, nanohenries, picoseconds and megahertz.
const SCALES: [f64; 5] = [1.0, 1e2, 1e9, 1e12, 1e-6];

/// Every printed value of a deck by its name, without the repeats of one step.
fn results(paper: &str, deck: &str) -> HashMap<String, Vec<f64>> {
    let done = std::process::Command::new(env!("CARGO_BIN_EXE_heaviside"))
        .args(["run", &format!("{ROOT}/netlists/{paper}/{deck}.sp")])
        .output()
        .unwrap();
    assert!(done.status.success(), "{deck}: {}", String::from_utf8_lossy(&done.stderr));
    let mut values: HashMap<String, Vec<f64>> = HashMap::new();
    for line in String::from_utf8_lossy(&done.stdout).lines() {
        if let Some((name, Ok(value))) = line.split_once(" = ").map(|(name, value)| (name.trim(), value.parse())) {
            values.entry(name.into()).or_default().push(value);
        }
    }
    values.values_mut().for_each(Vec::dedup);
    values
}

/// The text after the pieces of `passage`, which follow one another in it.
fn after<'a>(text: &'a str, passage: &str) -> Option<&'a str> {
    passage.split('…').try_fold(text, |rest, piece| Some(rest.split_once(piece.trim())?.1))
}

#[test]
fn the_pages_state_what_the_decks_give() {
    let (mut paper, mut page, mut decks, mut stale) = ("", String::new(), HashMap::new(), Vec::new());
    for line in include_str!("../papers.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if let Some(name) = line.strip_prefix("= ") {
            let text = std::fs::read_to_string(format!("{ROOT}/docs/papers/{name}.md")).unwrap();
            (paper, page) = (name, text.replace('\n', " "));
            continue;
        }
        let mut rest = page.as_str();
        for (passage, hole) in line.split('}').filter_map(|part| part.split_once('{')) {
            rest =
                after(rest, passage).unwrap_or_else(|| panic!("{paper}.md lacks `{passage}` of `{line}`")).trim_start();
            let length = rest.find(|letter: char| !matches!(letter, '0'..='9' | '.' | ',')).unwrap();
            let written = rest[..length].trim_end_matches(['.', ',']);
            rest = &rest[written.len()..];
            let words: Vec<&str> = hole.trim_start_matches('~').split(' ').collect();
            let step: usize = words.get(2).map_or(1, |step| step.parse().unwrap());
            let value = decks.entry((paper, words[0])).or_insert_with(|| results(paper, words[0]))[words[1]][step - 1];
            let stated: f64 = written.replace(',', "").parse().unwrap_or_else(|_| panic!("no number for {hole}"));
            let last_digit = 0.1f64.powi(written.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32));
            // Rounding, and the default `reltol`.
            let allowed = last_digit / 2.0 + stated * if hole.starts_with('~') { 0.1 } else { 1e-3 };
            if !SCALES.iter().any(|scale| (scale * value - stated).abs() <= allowed) {
                stale.push(format!("{paper}.md has {written} for {hole}, which is {value:e}"));
            }
        }
    }
    assert!(stale.is_empty() && !decks.is_empty(), "{stale:#?}");
}
