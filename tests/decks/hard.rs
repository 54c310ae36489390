//! The decks of `tests/hard`, each chosen where a shortcut might hurt. A comment in each gives its measures' true values.

use std::path::{Path, PathBuf};

use heaviside::{Deck, Dialect, Settings};

use crate::common::Readings;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/hard")
}

/// The cards and macromodels that those decks share.
pub fn models() -> String {
    std::fs::read_to_string(folder().join("models.inc")).unwrap()
}

/// Every signal is saved, and then one alone, which must make no difference.
#[test]
fn every_hard_deck_is_right_at_the_defaults_whatever_is_saved() {
    let decks = folder().read_dir().unwrap().map(|entry| entry.unwrap().path());
    let (mut misses, mut count) = (Vec::new(), 0);
    for path in decks.filter(|path| path.extension().is_some_and(|end| end == "sp")) {
        let text = std::fs::read_to_string(&path).unwrap();
        let (_, values) =
            text.lines().rfind(|line| line.starts_with('*')).and_then(|line| line.split_once(": ")).unwrap();
        let (deck, mut settings) = (Deck::read(&path, Dialect::Ngspice).unwrap(), Settings::default());
        for _ in 0..2 {
            let results = deck.run(&settings).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
            for (name, want) in values.split(' ').map(|pair| pair.split_once('=').unwrap()) {
                let error = results.measure(name) / want.parse::<f64>().unwrap() - 1.0;
                misses.extend((error.abs() > 0.01).then(|| format!("{}: {name} is off by {error:.3}", path.display())));
            }
            settings.saves = vec![results.waves[0].signals[0].name.clone()];
        }
        count += 1;
    }
    assert!(misses.is_empty() && count > 50, "{misses:#?}");
}
