//! Variables, which hold a word or a list of words.

use std::collections::BTreeMap;

use crate::netlist::{Dialect, parse_number};

#[derive(Default)]
pub struct Variables(BTreeMap<String, Vec<String>>);

impl Variables {
    pub fn set(&mut self, name: &str, words: Vec<String>) {
        self.0.insert(name.to_ascii_lowercase(), words);
    }

    pub fn unset(&mut self, name: &str) {
        self.0.remove(&name.to_ascii_lowercase());
    }

    pub fn get(&self, name: &str) -> Option<&Vec<String>> {
        self.0.get(name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The first word, in lower case.
    pub fn word(&self, name: &str) -> Option<String> {
        self.get(name)?.first().map(|word| word.to_ascii_lowercase())
    }

    pub fn number(&self, name: &str) -> Option<f64> {
        parse_number(&self.word(name)?, Dialect::Ngspice)
    }

    /// A whole number of at most `most`.
    pub fn count(&self, name: &str, default: usize, most: usize) -> usize {
        self.number(name).map_or(default, |number| number as usize).min(most)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&String, &Vec<String>)> {
        self.0.iter()
    }
}

/// As C's `%G`, in which ngspice spells a number that becomes a word.
pub fn general(value: f64, digits: usize) -> String {
    let text = format!("{value:.*E}", digits.max(1) - 1);
    let Some((mantissa, Ok(exponent))) = text.split_once('E').map(|(front, back)| (front, back.parse::<i32>())) else {
        return text;
    };
    let trimmed = |number: &str| {
        if number.contains('.') { number.trim_end_matches('0').trim_end_matches('.') } else { number }.to_owned()
    };
    match exponent {
        -4.. if exponent < digits as i32 => trimmed(&format!("{value:.*}", (digits as i32 - 1 - exponent) as usize)),
        _ => format!("{}E{exponent:+03}", trimmed(mantissa)),
    }
}
