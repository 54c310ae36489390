//! The junctions to the body: their parameters, their temperature laws, and tunnelling through traps.

use super::device::Device;
use super::diffusion::Shape;
use super::smooth::bounded_exp;
use super::table::Context;
use crate::device::kernel::Port;
use crate::device::lanes::{Pack, Simd, lane_values};
use crate::device::parameters::Parameters;
use crate::device::semiconductor::junction::Depletion;
use crate::device::semiconductor::mos::body_diode::{BodyDiode, UNLIMITED_CURRENT};
use crate::device::semiconductor::polarity::{across, signed};
use crate::error::{Result, bail};

/// The saturation current of a junction of no size, before version 4.6.
const DEFAULT_SATURATION: f64 = 1e-14;

/// The names of one side's parameters, in the order of the fields of [`JunctionCard`]. A dash is one that the model
/// lacks.
struct Names {
    law: [&'static str; 6],
    walls: [[&'static str; 4]; 3],
    traps: [[&'static str; 5]; 3],
}

const THIRD: Names = Names {
    law: ["nj", "xti", "ijth", "-", "-", "-"],
    walls: [["js", "cj", "pb", "mj"], ["jsw", "cjsw", "pbsw", "mjsw"], ["-", "cjswg", "pbswg", "mjswg"]],
    traps: [["-"; 5]; 3],
};
const HSPICE: Names = Names {
    law: ["n", "xti", "ijth", "-", "-", "-"],
    walls: [["js", "cj", "pb", "mj"], ["jsw", "cjsw", "php", "mjsw"], ["-", "cjgate", "php", "mjsw"]],
    ..THIRD
};
const SOURCE: Names = Names {
    law: ["njs", "xtis", "ijthsfwd", "ijthsrev", "bvs", "xjbvs"],
    walls: [["jss", "cjs", "pbs", "mjs"], ["jsws", "cjsws", "pbsws", "mjsws"], ["jswgs", "cjswgs", "pbswgs", "mjswgs"]],
    traps: [
        ["jtss", "njts", "tnjts", "xtss", "vtss"],
        ["jtssws", "njtssw", "tnjtssw", "xtssws", "vtssws"],
        ["jtsswgs", "njtsswg", "tnjtsswg", "xtsswgs", "vtsswgs"],
    ],
};
const DRAIN: Names = Names {
    law: ["njd", "xtid", "ijthdfwd", "ijthdrev", "bvd", "xjbvd"],
    walls: [["jsd", "cjd", "pbd", "mjd"], ["jswd", "cjswd", "pbswd", "mjswd"], ["jswgd", "cjswgd", "pbswgd", "mjswgd"]],
    traps: [
        ["jtsd", "njtsd", "tnjtsd", "xtsd", "vtsd"],
        ["jtsswd", "njtsswd", "tnjtsswd", "xtsswd", "vtsswd"],
        ["jtsswgd", "njtsswgd", "tnjtsswgd", "xtsswgd", "vtsswgd"],
    ],
};

/// One junction's parameters. Its walls are the bottom, the sidewall and the sidewall under the gate.
#[derive(Clone, Copy)]
pub struct JunctionCard {
    /// Emission coefficient, temperature exponent, largest forward and reverse currents, breakdown voltage and scale.
    law: [f64; 6],
    /// Current density, capacitance, potential and grading.
    walls: [[f64; 4]; 3],
    /// Current density, emission coefficient and its drift, the band gap's weight, and the voltage scale.
    traps: [[f64; 5]; 3],
    /// Per kelvin, the capacitance's relative rise and the potential's fall.
    drifts: [[f64; 2]; 3],
}

fn read_each<const N: usize>(card: &Parameters, names: [&str; N], defaults: [f64; N]) -> [f64; N] {
    std::array::from_fn(|k| if names[k] == "-" { defaults[k] } else { card.or(names[k], defaults[k]) })
}

impl JunctionCard {
    /// The drain's, then the source's.
    pub fn read(context: &Context, has_hspice_names: bool) -> [Self; 2] {
        let card = context.card;
        let drifts = [["tcj", "tpb"], ["tcjsw", "tpbsw"], ["tcjswg", "tpbswg"]];
        let mut source = JunctionCard {
            law: [1.0, 3.0, 0.1, 0.1, 10.0, 1.0],
            walls: [[1e-4, 5e-4, 1.0, 0.5], [0.0, 5e-10, 1.0, 0.33], [0.0; 4]],
            traps: [[0.0, 20.0, 0.0, 0.02, 10.0]; 3],
            drifts: drifts.map(|names| read_each(card, names, [0.0; 2])),
        };
        let names = if context.is_bsim4 { &SOURCE } else { &THIRD };
        source.walls[2] = read_each(card, names.walls[1], source.walls[1]);
        source.walls[2][0] = 0.0;
        source = source.overridden(card, names);
        if has_hspice_names {
            source = source.overridden(card, &HSPICE);
            let drifts = [["cta", "pta"], ["ctp", "ptp"], ["ctp", "ptp"]].map(|names| read_each(card, names, [0.0; 2]));
            if card.or("tlevc", 0.0) == 1.0 {
                source.drifts = drifts;
            }
        }
        [if context.is_bsim4 { source.overridden(card, &DRAIN) } else { source }, source]
    }

    fn overridden(self, card: &Parameters, names: &Names) -> Self {
        JunctionCard {
            law: read_each(card, names.law, self.law),
            walls: [0, 1, 2].map(|wall| read_each(card, names.walls[wall], self.walls[wall])),
            traps: [0, 1, 2].map(|wall| read_each(card, names.traps[wall], self.traps[wall])),
            drifts: self.drifts,
        }
    }

    fn saturation_current(&self, device: &Device, shape: &Shape) -> f64 {
        let (card, warming, [emission, exponent, ..]) = (device.card, device.warming, self.law);
        let total: f64 = self.walls.iter().zip(shape.conducting).map(|(wall, size)| wall[0].max(0.0) * size).sum();
        let has_no_size = if card.acm % 10 == 0 { shape.conducting[..2] == [0.0; 2] } else { total == 0.0 };
        if has_no_size {
            return if card.version < 460 { DEFAULT_SATURATION } else { 0.0 };
        }
        let gap = card.materials.gap;
        let activation = gap.at(warming.nominal) / device.nominal_thermal - gap.at(warming.actual) / device.thermal;
        total * ((activation + exponent * warming.ratio().ln()) / emission).exp()
    }

    pub fn diode(&self, device: &Device, shape: &Shape, gmin: f64) -> Result<BodyDiode> {
        let (card, rise) = (device.card, device.warming.rise());
        let [emission, _, forward, reverse, breakdown, breakdown_scale] = self.law;
        if emission <= 0.0 {
            bail!("a junction's emission coefficient must be above zero, but is {emission}");
        }
        let walls = [0, 1, 2].map(|wall| {
            let ([_, capacitance, potential, grading], [gain, fall]) = (self.walls[wall], self.drifts[wall]);
            let capacitance = capacitance.max(0.0) * shape.storing[wall] * (1.0 + gain * rise).max(0.0);
            let grading = if card.is_bsim4 { grading.min(0.99) } else { grading };
            Depletion::new(capacitance, (potential.max(0.1) - fall * rise).max(0.01), grading, 0.0)
        });
        let (saturation, slope) = (self.saturation_current(device, shape), emission * device.thermal);
        let is_limited = !card.is_bsim4 || card.modes.diomod > 0;
        let largest = |current: f64| if is_limited && current > 0.0 { current } else { UNLIMITED_CURRENT };
        let mut diode = BodyDiode::new(saturation, slope, largest(forward), gmin, walls);
        if card.version < 320 {
            diode.highest = 0.5;
        }
        if card.is_bsim4 && card.modes.diomod != 1 && saturation * breakdown_scale > 0.0 {
            diode.breakdown_current = saturation * breakdown_scale;
            diode.breakdown_voltage = breakdown.max(0.0);
            diode.lowest = -breakdown - slope * ((largest(reverse) / saturation - 1.0).max(9.0) / breakdown_scale).ln();
        }
        Ok(diode)
    }

    pub fn traps(&self, device: &Device, shape: &Shape) -> Traps {
        let (card, rise) = (device.card, device.relative_rise());
        let narrow_gain = 1.0 + (card.fourth_fixed.jtweff.max(0.0) / device.sizes.junction_width).sqrt();
        let activation = card.materials.gap.at(device.warming.nominal) / device.thermal * rise;
        let walls = [0, 1, 2].map(|wall| {
            let [density, emission, drift, weight, voltage] = self.traps[wall];
            let current = density * shape.conducting[wall] * if wall == 2 { narrow_gain } else { 1.0 };
            match current * voltage {
                0.0 => Trap { current: 0.0, rate: 0.0, voltage: 1.0 },
                _ => Trap {
                    current: current * (weight * activation).exp(),
                    rate: -voltage / (device.nominal_thermal * emission * (1.0 + drift * rise)),
                    voltage,
                },
            }
        });
        Traps { walls }
    }
}

lane_values! {
    /// A reverse current of current·(exp(rate·v/(voltage − v)) − 1).
    pub struct Trap { current, rate, voltage }
}

lane_values! {
    pub struct Traps { walls: Trap[3] }
}

impl<S: Simd> Traps<Pack<S>> {
    /// Reports the currents that there are, between the terminals `body` and `diffusion`.
    #[inline(always)]
    pub fn report(&self, port: &mut Port<S>, polarity: Pack<S>, body: usize, diffusion: usize) {
        for wall in &self.walls {
            if wall.current.is_used() {
                let v = across(port, polarity, body, diffusion);
                let exponent = v * wall.rate / (wall.voltage - v).max(1e-3 * wall.voltage);
                let current = (1.0 - bounded_exp(exponent)) * wall.current;
                port.current(body, diffusion, [(body, diffusion)], signed(polarity, current));
            }
        }
    }
}
