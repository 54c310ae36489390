//! Diodes and transistors.

mod bipolar;
mod card;
mod diode;
mod jfet;
mod junction;
pub mod mos;
mod polarity;
mod silicon;
#[cfg(test)]
mod tests;
mod vdmos;

use super::model::{Conditions, Model};
use super::parameters::Parameters;
use crate::error::{Result, bail, error};

/// Every kind of device. Of those with one letter, the type of the card chooses.
const FAMILIES: [&Family; 5] = [&diode::FAMILY, &bipolar::FAMILY, &mos::FAMILY, &jfet::FAMILY, &vdmos::FAMILY];

/// A kind of device, as a deck writes it.
pub struct Family {
    pub letter: u8,
    /// The types of its cards, each with its polarity.
    pub kinds: &'static [(&'static str, f64)],
    /// ngspice's names for the currents into its terminals, and the names that extractors give those.
    pub currents: &'static [&'static str],
    pub pins: &'static [&'static [&'static str]],
    /// The fewest nodes, and the terminal that a missing last one is tied to, if that is not ground.
    pub least_nodes: usize,
    pub tied_to: Option<usize>,
    /// The values that may follow the model without a name.
    pub positional: &'static [&'static str],
    /// The terminals between which `ic=` gives voltages.
    pub initial: &'static [(usize, usize)],
    /// The levels that it has, and the names of some that it lacks.
    pub levels: &'static [u8],
    pub other_levels: &'static [(&'static [u8], &'static str)],
    pub read: fn(f64, &Parameters, &Conditions) -> Result<Box<dyn Model>>,
}

pub fn families(letter: u8) -> impl Iterator<Item = &'static Family> + Clone {
    FAMILIES.into_iter().filter(move |family| family.letter == letter)
}

pub fn terminal_currents(letter: u8) -> Option<&'static [&'static str]> {
    families(letter).next().map(|family| family.currents)
}

impl Family {
    pub fn has_kind(&self, kind: &str) -> bool {
        self.kinds.iter().any(|(known, _)| *known == kind)
    }

    /// Refuses a level that it lacks, by the model's name.
    pub fn check_level(&self, card: &Parameters) -> Result<()> {
        let level = card.peek("level").filter(|level| !self.levels.iter().any(|&known| f64::from(known) == *level));
        let Some(level) = level else { return Ok(()) };
        let named = self.other_levels.iter().find(|(levels, _)| levels.iter().any(|&known| f64::from(known) == level));
        let (name, choices) =
            (named.map_or(String::new(), |(_, name)| format!(" ({name})")), self.levels.iter().map(u8::to_string));
        Err(error!("`level={level}`{name} is not supported")
            .at(card.span("level"))
            .with_help(format!("`level` can be {}", choices.collect::<Vec<_>>().join(", "))))
    }
}

pub fn read_card(kind: &str, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    if conditions.nominal_temperature_of(card) <= 0.0 {
        bail!("`tnom` is below absolute zero");
    }
    let found =
        FAMILIES.iter().find_map(|family| Some((family, family.kinds.iter().find(|(known, _)| *known == kind)?.1)));
    let Some((family, polarity)) = found else { bail!("models of type `{kind}` are not supported") };
    family.check_level(card)?;
    card.accept_unused("level");
    let model = (family.read)(polarity, card, conditions);
    card.check().and(model)
}
