//! The bipolar transistor's card. Its terminals are collector, base, emitter and substrate.

mod kernel;

use self::kernel::{BASE, COLLECTOR, EMITTER, GummelPoon, Junction, Values};
use super::card::{inverse_or_zero, mode, not_negative, refuse, require_positive};
use super::junction::{DepletionCard, JunctionLimit};
use super::silicon::Warming;
use crate::device::model::{Conditions, Inductor, Model, Template};
use crate::device::parameters::Parameters;
use crate::error::Result;

/// What a card says of the emitter's or the collector's junction.
struct Side {
    emission: f64,
    gain: f64,
    leak_current: f64,
    leak_emission: f64,
    early_voltage: f64,
    knee_current: f64,
    transit_time: f64,
    depletion: DepletionCard,
}

struct Card {
    polarity: f64,
    is_lateral: bool,
    nominal_temperature: f64,
    saturation_current: f64,
    sides: [Side; 2],
    /// `rc`, `rb`, `re` and `rbm`.
    resistances: [f64; 4],
    half_current: f64,
    knee_exponent: f64,
    /// `xtf`, `itf` and `vtf`.
    transit: [f64; 3],
    excess_delay: f64,
    inner_share: f64,
    substrate: (f64, f64, DepletionCard),
    /// `eg`, `xti` and `xtb`.
    thermal: [f64; 3],
}

pub fn read(polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    mode(card, "level", 1, &[1])?;
    card.accept_unused("kf af vbe_max vbc_max vce_max pd_max ic_max ib_max te_max vceo icrating mfg");
    refuse(card, &["rco"], "quasi-saturation")?;
    refuse(card, &["ibe", "ibc"], "a saturation current for each junction")?;
    refuse(
        card,
        &["tlev", "tlevc", "trb1", "trb2", "trc1", "trc2", "tre1", "tre2", "trm1", "trm2", "tbf1", "tbf2"],
        "this law of temperature",
    )?;
    let any = |names: &[&str], default: f64| card.any(names).unwrap_or(default);
    let (saturation_current, knee_share) = (not_negative(card, "is", 1e-16)?, card.or("fc", 0.5));
    let depletion =
        |capacitance: &[&str], potential: &[&str], grading: &[&str], default_grading, knee_share| DepletionCard {
            capacitance: any(capacitance, 0.0),
            potential: any(potential, 0.75),
            grading: any(grading, default_grading),
            knee_share,
            linear_drift: None,
        };
    // SPICE2's `c2` and `c4` give the leaks as multiples of `is`.
    let leak = |name: &str, ratio: &str| card.or(name, card.or(ratio, 0.0) * saturation_current);
    let emitter = Side {
        emission: card.positive("nf", 1.0)?,
        gain: card.positive("bf", 100.0)?,
        leak_current: leak("ise", "c2"),
        leak_emission: card.positive("ne", 1.5)?,
        early_voltage: any(&["var", "vb"], 0.0),
        knee_current: any(&["ikf", "ik"], 0.0),
        transit_time: not_negative(card, "tf", 0.0)?,
        depletion: depletion(&["cje"], &["vje", "pe"], &["mje", "me"], 0.33, knee_share),
    };
    let collector = Side {
        emission: card.positive("nr", 1.0)?,
        gain: card.positive("br", 1.0)?,
        leak_current: leak("isc", "c4"),
        leak_emission: card.positive("nc", 2.0)?,
        early_voltage: any(&["vaf", "va"], 0.0),
        knee_current: card.or("ikr", 0.0),
        transit_time: not_negative(card, "tr", 0.0)?,
        depletion: depletion(&["cjc"], &["vjc", "pc"], &["mjc", "mc"], 0.33, knee_share),
    };
    let base = not_negative(card, "rb", 0.0)?;
    Ok(Box::new(Card {
        polarity,
        is_lateral: card.or("subs", polarity) < 0.0,
        nominal_temperature: conditions.nominal_temperature_of(card),
        saturation_current,
        resistances: [
            not_negative(card, "rc", 0.0)?,
            base,
            not_negative(card, "re", 0.0)?,
            not_negative(card, "rbm", base)?,
        ],
        half_current: card.or("irb", 0.0),
        knee_exponent: any(&["nkf", "nk"], 0.5),
        transit: [card.or("xtf", 0.0), card.or("itf", 0.0), card.or("vtf", 0.0)],
        excess_delay: not_negative(card, "ptf", 0.0)?.to_radians() * emitter.transit_time,
        inner_share: card.or("xcjc", 1.0).clamp(0.0, 1.0),
        substrate: (
            card.or("iss", 0.0),
            card.positive("ns", 1.0)?,
            depletion(&["cjs", "ccs", "csub"], &["vjs", "ps"], &["mjs", "ms"], 0.0, 0.0),
        ),
        thermal: [card.or("eg", 1.11), card.or("xti", 3.0), card.or("xtb", 0.0)],
        sides: [emitter, collector],
    }))
}

impl Card {
    /// `inner_share` of the junction's depletion capacitance lies behind the base resistance.
    fn junction(&self, side: &Side, area: f64, inner_share: f64, warming: Warming) -> Result<Junction> {
        let (growth, gain_factor) =
            (warming.growth(self.thermal[0], self.thermal[1]), warming.ratio().powf(self.thermal[2]));
        let (saturation_current, thermal) = (area * self.saturation_current * growth.exp(), warming.thermal_voltage());
        Ok(Junction {
            saturation_current,
            inverse_slope: 1.0 / (side.emission * thermal),
            leak_current: area * side.leak_current * (growth / side.leak_emission).exp() / gain_factor,
            inverse_leak_slope: 1.0 / (side.leak_emission * thermal),
            inverse_gain: 1.0 / (side.gain * gain_factor),
            inverse_early: inverse_or_zero(side.early_voltage),
            inverse_knee: inverse_or_zero(side.knee_current * area),
            transit_time: side.transit_time,
            depletion: side.depletion.fit(area * inner_share, warming)?,
            limit: JunctionLimit::new(saturation_current.max(1e-40), thermal),
        })
    }
}

impl Model for Card {
    fn instantiate(&self, element: &Parameters, conditions: &Conditions) -> Result<Template> {
        let (area, warming) = (
            require_positive("`area`", element.or("area", 1.0))?,
            Warming::new(self.nominal_temperature, conditions.temperature_of(element)?),
        );
        let [collector, base, emitter, least_base] = self.resistances.map(|ohms| ohms / area);
        let (junction, (substrate_current, substrate_emission, substrate)) =
            (self.junction(&self.sides[0], area, 1.0, warming)?, self.substrate);
        let substrate_current = area * substrate_current * warming.growth(self.thermal[0], self.thermal[1]).exp();
        let substrate_slope = substrate_emission * warming.thermal_voltage();
        let values = Values {
            polarity: self.polarity,
            substrate_polarity: if self.is_lateral { -self.polarity } else { self.polarity },
            gmin: conditions.gmin,
            knee_exponent: self.knee_exponent,
            emitter: junction,
            collector: self.junction(&self.sides[1], area, self.inner_share, warming)?,
            transit_rise: self.transit[0],
            transit_current: self.transit[1] * area + 1e-40,
            inverse_transit_voltage: inverse_or_zero(1.44 * self.transit[2]),
            least_base_resistance: least_base,
            base_resistance_span: base - least_base,
            inverse_half_current: inverse_or_zero(self.half_current * area),
            outer_depletion: self.sides[1].depletion.fit(area * (1.0 - self.inner_share), warming)?,
            substrate_depletion: substrate.fit(area, warming)?,
            substrate_current,
            inverse_substrate_slope: 1.0 / substrate_slope,
            substrate_limit: JunctionLimit::new(substrate_current, substrate_slope),
            first_voltage: if element.has("off") { 0.0 } else { junction.limit.critical },
        };
        let over_substrate = if self.is_lateral { BASE } else { COLLECTOR };
        let kernel = GummelPoon {
            over_substrate,
            modulates_base: base > 0.0 && base != least_base,
            has_excess_phase: self.excess_delay > 0.0,
        };
        let mut template = Template::new(4);
        let mut nodes = vec![
            template.behind_resistance(COLLECTOR, collector, "collector"),
            if kernel.modulates_base {
                template.inner_node("base")
            } else {
                template.behind_resistance(BASE, base, "base")
            },
            template.behind_resistance(EMITTER, emitter, "emitter"),
            3,
            BASE,
        ];
        if kernel.has_excess_phase {
            // C, L and one ohm make Bessel's 1/(1 + s·τ + (s·τ)²/3), and the volts across the ohm are the delayed amperes.
            let [from, to] = ["delay_in", "delay_out"].map(|name| template.inner_node(name));
            template.capacitances.push((from, nodes[EMITTER], self.excess_delay));
            template.inductors.push(Inductor { from, to, henries: self.excess_delay / 3.0, ohms: 0.0 });
            template.conductances.push((to, nodes[EMITTER], 1.0));
            nodes.extend([from, to]);
        }
        template.add_kernel(kernel, &values, (), &nodes).map(|()| template)
    }
}
