//! The bipolar transistor's card. Its terminals are collector, base, emitter and substrate.

mod kernel;

use self::kernel::{BASE, COLLECTOR, EMITTER, GummelPoon, Junction, Values};
use super::Family;
use super::card::{Drifting, inverse_or_zero, mode, not_negative, refuse, require_positive};
use super::junction::{Depletion, DepletionCard, JunctionLimit};
use super::silicon::Warming;
use crate::device::model::{Conditions, Inductor, Model, Template};
use crate::device::noise::Flicker;
use crate::device::parameters::Parameters;
use crate::error::Result;

/// A pnp is lateral unless `subs` says otherwise, so PSpice's `lpnp` is the same.
pub const FAMILY: Family = Family {
    letter: b'q',
    kinds: &[("npn", 1.0), ("pnp", -1.0), ("lpnp", -1.0)],
    currents: &["ic", "ib", "ie", "is"],
    pins: &[&["c", "coll"], &["b", "base"], &["e", "emit"]],
    least_nodes: 3,
    tied_to: None,
    positional: &["area"],
    initial: &[(BASE, EMITTER), (COLLECTOR, EMITTER)],
    levels: &[1],
    other_levels: &[(&[11, 12], "VBIC"), (&[8], "HICUM"), (&[6], "MEXTRAM")],
    read,
};

/// A saturation current, with the coefficients of its exponent under `tlev=3`.
#[derive(Clone, Copy)]
struct Saturation {
    nominal: f64,
    exponent: Drifting,
}

/// A depletion capacitance whose grading drifts.
#[derive(Clone, Copy)]
struct Wall {
    depletion: DepletionCard,
    grading: Drifting,
}

/// What a card says of the emitter's or the collector's junction.
struct Side {
    saturation: Saturation,
    emission: Drifting,
    gain: Drifting,
    /// Whether the gain has coefficients of its own, in place of `xtb`.
    has_gain_drift: bool,
    leak: Saturation,
    leak_emission: Drifting,
    early_voltage: Drifting,
    knee_current: Drifting,
    transit_time: Drifting,
    wall: Wall,
}

struct Card {
    polarity: f64,
    is_lateral: bool,
    nominal_temperature: f64,
    sides: [Side; 2],
    /// Whether `ibe` and `ibc` give each junction a saturation current of its own.
    has_two_currents: bool,
    /// `rc`, `rb`, `re` and `rbm`.
    resistances: [Drifting; 4],
    half_current: Drifting,
    knee_exponent: f64,
    /// `xtf`, `vtf` and `itf`.
    transit: (f64, f64, Drifting),
    excess_delay: f64,
    inner_share: f64,
    substrate: (Saturation, Drifting, Wall),
    /// `eg`, `xti` and `xtb`.
    thermal: [f64; 3],
    temperature_law: u8,
    flicker: Flicker,
}

fn read(polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    card.accept_unused("vbe_max vbc_max vce_max pd_max ic_max ib_max te_max vceo icrating mfg");
    refuse(card, &["rco"], "quasi-saturation")?;
    let either = |name: &str, others: &[&str], default: f64| card.or(name, card.any(others).unwrap_or(default));
    // The coefficients of `x` are `tx1` and `tx2`.
    let drifting = |name: &str, value: f64| Drifting::read(card, value, &[&format!("t{name}1")], &format!("t{name}2"));
    let positive = |name: &str, default: f64| card.positive(name, default).map(|value| drifting(name, value));
    let saturation = |name: &str, nominal: f64| Saturation { nominal, exponent: drifting(name, 1.0) };
    let drifts_linearly = mode(card, "tlevc", 0, &[0, 1])? == 1;
    let wall = |end: char, others: &[&str], default_grading: f64, knee_share: f64| {
        let name = |start: &str| format!("{start}{end}");
        let (drift, grading) = (
            (card.or(&name("ct"), 0.0), card.or(&name("tvj"), 0.0)),
            either(&name("mj"), &[&name("m")], default_grading),
        );
        let (capacitance, potential) = (either(&name("cj"), others, 0.0), either(&name("vj"), &[&name("p")], 0.75));
        let depletion = DepletionCard {
            capacitance,
            potential,
            grading,
            knee_share,
            linear_drift: drifts_linearly.then_some(drift),
        };
        Wall { depletion, grading: drifting(&name("mj"), grading) }
    };
    let (shared, knee_share, own) =
        (not_negative(card, "is", 1e-16)?, card.or("fc", 0.5), card.get("ibe").zip(card.get("ibc")));
    let own = own.filter(|&(emitter, collector)| emitter > 0.0 && collector > 0.0);
    // SPICE2's `c2` and `c4` give the leaks as multiples of `is`.
    let leak = |name: &str, ratio: &str| saturation(name, card.or(name, card.or(ratio, 0.0) * shared));
    let has_drift = |name: &str| card.has(&format!("t{name}1")) || card.has(&format!("t{name}2"));
    let emitter = Side {
        saturation: saturation("is", own.map_or(shared, |own| own.0)),
        emission: positive("nf", 1.0)?,
        gain: positive("bf", 100.0)?,
        has_gain_drift: has_drift("bf"),
        leak: leak("ise", "c2"),
        leak_emission: positive("ne", 1.5)?,
        early_voltage: drifting("var", either("var", &["vb"], 0.0)),
        knee_current: drifting("ikf", either("ikf", &["ik"], 0.0)),
        transit_time: drifting("tf", not_negative(card, "tf", 0.0)?),
        wall: wall('e', &[], 0.33, knee_share),
    };
    let collector = Side {
        saturation: saturation("is", own.map_or(shared, |own| own.1)),
        emission: positive("nr", 1.0)?,
        gain: positive("br", 1.0)?,
        has_gain_drift: has_drift("br"),
        leak: leak("isc", "c4"),
        leak_emission: positive("nc", 2.0)?,
        early_voltage: drifting("vaf", either("vaf", &["va"], 0.0)),
        knee_current: drifting("ikr", card.or("ikr", 0.0)),
        transit_time: drifting("tr", not_negative(card, "tr", 0.0)?),
        wall: wall('c', &[], 0.33, knee_share),
    };
    let resistance = |name: &str| -> Result<_> {
        Ok(Drifting::read(
            card,
            not_negative(card, name, 0.0)?,
            &[&format!("t{name}1"), &format!("t{name}")],
            &format!("t{name}2"),
        ))
    };
    let base = resistance("rb")?;
    let least_base = drifting("rm", not_negative(card, "rbm", base.nominal)?);
    Ok(Box::new(Card {
        polarity,
        is_lateral: card.or("subs", polarity) < 0.0,
        nominal_temperature: conditions.nominal_temperature_of(card),
        has_two_currents: own.is_some(),
        resistances: [resistance("rc")?, base, resistance("re")?, least_base],
        half_current: drifting("irb", card.or("irb", 0.0)),
        knee_exponent: either("nkf", &["nk"], 0.5),
        transit: (card.or("xtf", 0.0), card.or("vtf", 0.0), drifting("itf", card.or("itf", 0.0))),
        excess_delay: not_negative(card, "ptf", 0.0)?.to_radians() * emitter.transit_time.nominal,
        inner_share: card.or("xcjc", 1.0).clamp(0.0, 1.0),
        substrate: (
            saturation("iss", card.or("iss", 0.0)),
            positive("ns", 1.0)?,
            wall('s', &["ccs", "csub"], 0.0, 0.0),
        ),
        thermal: [card.or("eg", 1.11), card.or("xti", 3.0), card.or("xtb", 0.0)],
        temperature_law: mode(card, "tlev", 0, &[0, 1, 3])?,
        flicker: Flicker::read(card),
        sides: [emitter, collector],
    }))
}

impl Wall {
    fn fit(self, size: f64, warming: Warming) -> Result<Depletion> {
        DepletionCard { grading: self.grading.at(warming.rise()), ..self.depletion }.fit(size, warming)
    }
}

impl Card {
    /// A saturation current at the element's temperature. `emission` divides the logarithm of its growth.
    fn warmed(&self, current: Saturation, emission: f64, warming: Warming) -> f64 {
        match self.temperature_law {
            3 => current.nominal.powf(current.exponent.at(warming.rise())),
            _ => current.nominal * (warming.growth(self.thermal[0], self.thermal[1]) / emission).exp(),
        }
    }

    /// `own_area` is the junction's, and `inner_share` of its depletion capacitance lies behind the base resistance.
    fn junction(
        &self,
        side: &Side,
        [area, own_area]: [f64; 2],
        inner_share: f64,
        warming: Warming,
    ) -> Result<Junction> {
        let (rise, thermal) = (warming.rise(), warming.thermal_voltage());
        let gain_factor = match self.temperature_law {
            0 => warming.ratio().powf(self.thermal[2]),
            1 => 1.0 + self.thermal[2] * rise,
            _ => 1.0,
        };
        let gain = if side.has_gain_drift { side.gain.at(rise) } else { side.gain.nominal * gain_factor };
        let saturation_current = match self.has_two_currents {
            true => own_area * self.warmed(side.saturation, side.emission.nominal, warming),
            false => area * self.warmed(side.saturation, 1.0, warming),
        };
        Ok(Junction {
            saturation_current,
            inverse_slope: 1.0 / (side.emission.at(rise) * thermal),
            leak_current: own_area * self.warmed(side.leak, side.leak_emission.nominal, warming) / gain_factor,
            inverse_leak_slope: 1.0 / (side.leak_emission.at(rise) * thermal),
            inverse_gain: 1.0 / require_positive("the gain at this temperature", gain)?,
            inverse_early: inverse_or_zero(side.early_voltage.at(rise)),
            inverse_knee: inverse_or_zero(side.knee_current.at(rise) * area),
            transit_time: side.transit_time.at(rise),
            depletion: side.wall.fit(own_area * inner_share, warming)?,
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
        let [of_base, of_collector] = [element.positive("areab", area)?, element.positive("areac", area)?];
        let (collector_area, substrate_area) =
            if self.is_lateral { (of_collector, of_base) } else { (of_base, of_collector) };
        let [collector, base, emitter, least_base] = self.resistances.map(|ohms| ohms.at(warming.rise()) / area);
        let (junction, (substrate_current, substrate_emission, substrate)) =
            (self.junction(&self.sides[0], [area; 2], 1.0, warming)?, self.substrate);
        let substrate_current = area * self.warmed(substrate_current, 1.0, warming);
        let substrate_slope = substrate_emission.at(warming.rise()) * warming.thermal_voltage();
        let values = Values {
            polarity: self.polarity,
            substrate_polarity: if self.is_lateral { -self.polarity } else { self.polarity },
            gmin: conditions.gmin,
            knee_exponent: self.knee_exponent,
            emitter: junction,
            collector: self.junction(&self.sides[1], [area, collector_area], self.inner_share, warming)?,
            transit_rise: self.transit.0,
            transit_current: self.transit.2.at(warming.rise()) * area + 1e-40,
            inverse_transit_voltage: inverse_or_zero(1.44 * self.transit.1),
            least_base_resistance: least_base,
            base_resistance_span: base - least_base,
            inverse_half_current: inverse_or_zero(self.half_current.at(warming.rise()) * area),
            outer_depletion: self.sides[1].wall.fit(collector_area * (1.0 - self.inner_share), warming)?,
            substrate_depletion: substrate.fit(substrate_area, warming)?,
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
        template.add_kernel(kernel, &values, self.flicker, &nodes).map(|()| template)
    }
}
