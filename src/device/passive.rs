//! The value of a resistor, capacitor or inductor from its card, its size and its temperature.

use super::model::Conditions;
use super::noise::{Flicker, NoiseSource};
use super::parameters::Parameters;
use crate::error::{Result, bail};
use crate::units::{VACUUM_PERMEABILITY, VACUUM_PERMITTIVITY};

const OXIDE_PERMITTIVITY: f64 = 3.9;
const DEFAULT_SIZE: f64 = 10e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passive {
    Resistor,
    Capacitor,
    Inductor,
}

impl Passive {
    /// The keys that the value may have, the usual one first.
    pub fn value_names(self) -> &'static [&'static str] {
        match self {
            Passive::Resistor => &["r", "resistance", "res", "value"],
            Passive::Capacitor => &["c", "capacitance", "cap", "value"],
            Passive::Inductor => &["l", "inductance", "ind", "value"],
        }
    }

    pub fn card_kinds(self) -> &'static [&'static str] {
        match self {
            Passive::Resistor => &["r", "res"],
            Passive::Capacitor => &["c", "cap"],
            Passive::Inductor => &["l", "ind"],
        }
    }
}

/// The value that the card and the size give, if they give one, and the factor for temperature and `scale`.
pub fn scaled_value(
    kind: Passive,
    element: &Parameters,
    card: &Parameters,
    conditions: &Conditions,
) -> Result<(Option<f64>, f64)> {
    card.accept_unused("level bv_max");
    let rise = conditions.temperature_of(element)? - conditions.nominal_temperature_of(card);
    let pair = element.list("tc").unwrap_or_default();
    let coefficient = |index: usize, names: &[&str]| {
        element.any(names).or(pair.get(index).copied()).or(card.any(names)).unwrap_or(0.0)
    };
    let polynomial = 1.0 + rise * (coefficient(0, &["tc1", "tc1r"]) + rise * coefficient(1, &["tc2", "tc2r"]));
    let drift = element.get("tce").or(card.get("tce")).map_or(polynomial, |percent| 1.01f64.powf(percent * rise));
    let whole = card.any(kind.value_names());
    let value = match kind {
        Passive::Resistor => {
            let (length, width) = size(element, card, conditions, 2.0);
            match card.get("rsh").filter(|&ohms| ohms > 0.0) {
                Some(_) if length < 0.0 || width < 0.0 => {
                    bail!("the resistor has no size left after `narrow` and `short`")
                }
                sheet => sheet.map(|ohms| ohms * length / width).or(whole),
            }
        }
        Passive::Capacitor => {
            let (length, width) = size(element, card, conditions, 1.0);
            let permittivity = card.or("di", OXIDE_PERMITTIVITY) * VACUUM_PERMITTIVITY;
            let per_area = card.any(&["cj", "cox"]).or(card.get("thick").map(|thickness| permittivity / thickness));
            let per_edge = card.any(&["cjsw", "capsw"]);
            let drawn = per_area.unwrap_or(0.0) * length * width + per_edge.unwrap_or(0.0) * 2.0 * (length + width);
            whole.or(per_area.or(per_edge).map(|_| drawn))
        }
        Passive::Inductor => {
            // A long solenoid: L = µ·N²·A/l.
            let (turns, permeability) =
                (element.get("nt").or(card.get("nt")), card.or("mu", 1.0) * VACUUM_PERMEABILITY);
            let core = card.get("csect").zip(card.get("length")).zip(turns);
            whole.or(core.map(|((area, length), turns)| permeability * turns * turns * area / length))
        }
    };
    Ok((value, drift * element.or("scale", 1.0)))
}

/// What a resistor's noise needs beside its conductance.
#[derive(Clone, Copy)]
pub struct ResistorNoise {
    /// None with `noisy=0`.
    pub kelvin: Option<f64>,
    /// Of one copy, over the area L^lf·W^wf.
    pub flicker: Flicker,
    exponent: f64,
    pub ohms: f64,
    pub copies: f64,
}

impl ResistorNoise {
    pub fn read(element: &Parameters, card: &Parameters, conditions: &Conditions) -> Result<Self> {
        let ((length, width), mut flicker) = (size(element, card, conditions, 2.0), Flicker::read(card));
        let area = length.powf(card.or("lf", 1.0)) * width.powf(card.or("wf", 1.0));
        flicker.coefficient /= if element.has("l") || element.has("w") { area } else { 1.0 };
        let kelvin =
            Some(conditions.temperature_of(element)?).filter(|_| element.any(&["noisy", "noise"]) != Some(0.0));
        Ok(ResistorNoise { kelvin, flicker, exponent: card.or("ef", 1.0), ohms: f64::INFINITY, copies: 1.0 })
    }

    /// Its excess noise at this voltage.
    pub fn excess(&self, volts: f64) -> Option<NoiseSource> {
        self.kelvin
            .map(|_| NoiseSource::flicker([0, 1], self.copies * self.flicker.of(volts / self.ohms), self.exponent))
    }
}

/// Length and width, less `sides` times what etching takes.
fn size(element: &Parameters, card: &Parameters, conditions: &Conditions, sides: f64) -> (f64, f64) {
    let both = card.or("del", 0.0) * 2.0;
    let side = |name: &str, defaults: &[&str], losses: &[&str]| {
        let drawn =
            element.get(name).map(|size| size * conditions.scale).or(card.any(defaults)).unwrap_or(DEFAULT_SIZE);
        drawn - sides * card.any(losses).unwrap_or(0.0) - both
    };
    (side("l", &["l", "defl"], &["short", "dlr"]), side("w", &["w", "defw"], &["narrow", "dw"]))
}
