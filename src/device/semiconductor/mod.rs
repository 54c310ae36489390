//! Diodes and transistors.

mod bipolar;
mod card;
mod diode;
mod junction;
pub mod mos;
mod polarity;
mod silicon;
#[cfg(test)]
mod tests;

use super::model::{Conditions, Model};
use super::parameters::Parameters;
use crate::error::{Result, bail};

/// ngspice's names for the currents into the terminals of the devices with this letter.
pub fn terminal_currents(letter: u8) -> Option<&'static [&'static str]> {
    match letter {
        b'd' => Some(&["id"]),
        b'q' => Some(&["ic", "ib", "ie", "is"]),
        b'm' => Some(&["id", "ig", "is", "ib"]),
        _ => None,
    }
}

/// Reads a card of type `d`, `npn`, `pnp`, `nmos` or `pmos`.
pub fn read_card(kind: &str, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    if conditions.nominal_temperature_of(card) <= 0.0 {
        bail!("`tnom` is below absolute zero");
    }
    let model = match kind {
        "d" => diode::read(card, conditions),
        "npn" => bipolar::read(1.0, card, conditions),
        "pnp" => bipolar::read(-1.0, card, conditions),
        "nmos" => mos::read(1.0, card, conditions),
        "pmos" => mos::read(-1.0, card, conditions),
        _ => bail!("models of type `{kind}` are not supported"),
    };
    card.check().and(model)
}
