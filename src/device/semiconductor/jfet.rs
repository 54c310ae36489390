//! The junction FET: Shichman and Hodges's square law with Parker and Skellern's doping tail `b`, and two gate junctions.

use pulp::Scalar;

use super::Family;
use super::card::{mode, not_negative};
use super::junction::{Depletion, DepletionCard, JunctionLimit, shockley};
use super::polarity::{across, signed};
use super::silicon::Warming;
use crate::device::bank::Kind;
use crate::device::inspection::Inspection;
use crate::device::kernel::{Controls, Kernel, Port, trace};
use crate::device::lanes::{Dual, Mask, Pack, Simd, lane_values};
use crate::device::model::{Conditions, Model, Template};
use crate::device::noise::{Flicker, NoiseSource, square_law_conductance};
use crate::device::parameters::Parameters;
use crate::error::Result;

pub const FAMILY: Family = Family {
    letter: b'j',
    kinds: &[("njf", 1.0), ("pjf", -1.0)],
    currents: &["id", "ig", "is"],
    pins: &[&["d", "drain"], &["g", "gate"], &["s", "source"]],
    least_nodes: 3,
    tied_to: None,
    positional: &["area"],
    initial: &[(DRAIN, SOURCE), (GATE, SOURCE)],
    levels: &[1],
    other_levels: &[(&[2], "Parker–Skellern")],
    read,
};

const DRAIN: usize = 0;
const GATE: usize = 1;
const SOURCE: usize = 2;
const CONTROLS: Controls<2> = [(GATE, DRAIN), (GATE, SOURCE)];

lane_values! {
    /// The depletion layers are the drain's, then the source's.
    pub struct Values {
        polarity, threshold, beta, lambda, tail, cubic, saturation_current, inverse_slope, gmin, starts_on,
        walls: Depletion[2], limit: JunctionLimit,
    }
}

#[derive(Clone, Copy)]
pub struct Noise {
    flicker: Flicker,
    /// With `nlev=3`, the factor on the square law's thermal noise. Otherwise that is ⅔·gm.
    square_law: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
struct Jfet;

impl<S: Simd> Values<Pack<S>> {
    /// I = β·(1 + λ·|Vds|)·(F(Vgs − Vt) − F(Vgd − Vt)), with F(v) = v²·(b + v·(1 − b)/(φ − Vt)) above zero.
    #[inline(always)]
    fn channel(&self, port: &Port<S>) -> Dual<S, 2> {
        let [to_drain, to_source] = port.variables(CONTROLS);
        let (to_drain, to_source) = (signed(self.polarity, to_drain), signed(self.polarity, to_source));
        let (reverse, forward) = ((to_drain - self.threshold).max(0.0), (to_source - self.threshold).max(0.0));
        let difference = forward.square() * (forward * self.cubic + self.tail)
            - reverse.square() * (reverse * self.cubic + self.tail);
        difference * (1.0 + (to_source - to_drain).abs() * self.lambda) * self.beta
    }

    #[inline(always)]
    fn junction(&self, port: &Port<S>, side: usize) -> [Dual<S, 1>; 2] {
        let voltage = across(port, self.polarity, GATE, CONTROLS[side].1);
        [
            self.saturation_current * shockley(voltage * self.inverse_slope) + voltage * self.gmin,
            self.walls[side].charge(voltage),
        ]
    }
}

impl Kernel for Jfet {
    type Values = Values;
    type Details = Noise;

    const KIND: Kind = Kind::Bipolar;

    fn terminals(&self) -> usize {
        3
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        CONTROLS.into()
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, values: &Values<Pack<S>>, port: &mut Port<S>) {
        port.current(DRAIN, SOURCE, CONTROLS, signed(values.polarity, values.channel(port)));
        for (side, ends) in CONTROLS.into_iter().enumerate() {
            let [current, charge] = values.junction(port, side);
            port.current(GATE, ends.1, [ends], signed(values.polarity, current));
            port.charge(GATE, ends.1, [ends], signed(values.polarity, charge));
        }
    }

    fn inspect(&self, values: &Values<Pack<Scalar>>, noise: &Noise, voltages: &[f64], inspection: &mut Inspection) {
        let ((channel, junctions), _) =
            trace(voltages, |port| (values.channel(port), [0, 1].map(|side| values.junction(port, side))));
        let [vgd, vgs] = CONTROLS.map(|(gate, end)| values.polarity.raw * (voltages[gate] - voltages[end]));
        let ([by_drain, by_source], current) =
            (channel.slopes.map(|slope| slope.raw), channel.value.raw - junctions[0][0].value.raw);
        inspection.set([("vgs", vgs), ("vgd", vgd), ("vds", vgs - vgd)]);
        inspection.add([("id", current), ("gm", by_drain + by_source), ("gds", -by_drain)]);
        for ([leak, charge], [i, g, c, q]) in
            junctions.into_iter().zip([["igd", "ggd", "cgd", "qgd"], ["igs", "ggs", "cgs", "qgs"]])
        {
            inspection.add([
                (i, leak.value.raw),
                (g, leak.slopes[0].raw),
                (c, charge.slopes[0].raw),
                (q, charge.value.raw),
            ]);
        }
        let square_law = |factor| {
            factor * square_law_conductance(values.beta.raw, vgs.max(vgd) - values.threshold.raw, (vgs - vgd).abs())
        };
        inspection.thermal(
            "id",
            [DRAIN, SOURCE],
            noise.square_law.map_or(2.0 / 3.0 * (by_drain + by_source).abs(), square_law),
        );
        inspection.noise(NoiseSource::flicker([DRAIN, SOURCE], noise.flicker.of(current), 1.0));
    }

    /// The gate stays. A channel that was off comes on by at most a volt.
    #[inline(always)]
    fn limit<S: Simd>(&self, values: &Values<Pack<S>>, old: &[Pack<S>], new: &mut [Pack<S>]) {
        for end in [DRAIN, SOURCE] {
            let (from, to) = ((old[GATE] - old[end]) * values.polarity, (new[GATE] - new[end]) * values.polarity);
            let beyond = (to - (from.max(values.threshold) + 1.0)).max(0.0);
            new[end] += (beyond + values.limit.excess(from, to - beyond)) * values.polarity;
        }
    }

    #[inline(always)]
    fn is_marked_off<S: Simd>(&self, values: &Values<Pack<S>>) -> Mask<S> {
        values.starts_on.below(0.5)
    }

    #[inline(always)]
    fn first_guess<S: Simd>(&self, values: &Values<Pack<S>>, voltages: &mut [Pack<S>]) {
        let ends = voltages[GATE] - values.polarity * values.threshold * (1.0 - 0.5 * values.starts_on);
        (voltages[DRAIN], voltages[SOURCE]) = (ends, ends);
    }
}

struct Card {
    /// At the nominal temperature, for an area of one.
    values: Values,
    nominal_temperature: f64,
    emission: f64,
    /// The threshold's rise per kelvin, and β's power of the temperature or its percent per kelvin.
    threshold_drift: f64,
    beta_exponent: f64,
    beta_percent: Option<f64>,
    /// `eg` and `xti`.
    thermal: [f64; 2],
    walls: [DepletionCard; 2],
    resistances: [f64; 2],
    noise: Noise,
}

fn read(polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    card.accept_unused("mfg");
    let (threshold, potential, tail) =
        (card.any(&["vt0"]).unwrap_or(card.or("vto", -2.0)), card.positive("pb", 1.0)?, card.or("b", 1.0));
    let wall = |name| DepletionCard {
        capacitance: card.or(name, 0.0),
        potential,
        grading: 0.5,
        knee_share: card.or("fc", 0.5).min(0.95),
        linear_drift: None,
    };
    let values = Values {
        polarity,
        threshold,
        beta: card.or("beta", 1e-4),
        lambda: card.or("lambda", 0.0),
        tail,
        cubic: if tail == 1.0 { 0.0 } else { (1.0 - tail) / (potential - threshold) },
        saturation_current: not_negative(card, "is", 1e-14)?,
        ..Values::default()
    };
    let square_law = (card.or("gdsnoi", 1.0), mode(card, "nlev", 2, &[0, 1, 2, 3])?);
    Ok(Box::new(Card {
        values,
        nominal_temperature: conditions.nominal_temperature_of(card),
        emission: card.positive("n", 1.0)?,
        threshold_drift: card.get("vtotc").unwrap_or(-card.or("tcv", 0.0)),
        beta_exponent: card.or("bex", 0.0),
        beta_percent: card.get("betatce"),
        thermal: [card.or("eg", 1.11), card.or("xti", 0.0)],
        walls: [wall("cgd"), wall("cgs")],
        resistances: [not_negative(card, "rd", 0.0)?, not_negative(card, "rs", 0.0)?],
        noise: Noise { flicker: Flicker::read(card), square_law: (square_law.1 == 3).then_some(square_law.0) },
    }))
}

impl Model for Card {
    fn instantiate(&self, element: &Parameters, conditions: &Conditions) -> Result<Template> {
        let (area, warming) = (
            element.positive("area", 1.0)?,
            Warming::new(self.nominal_temperature, conditions.temperature_of(element)?),
        );
        let (slope, rise) = (self.emission * warming.thermal_voltage(), warming.rise());
        let saturation_current = area
            * self.values.saturation_current
            * warming.growth(self.thermal[0] / self.emission, self.thermal[1]).exp();
        let gain =
            self.beta_percent.map_or(warming.ratio().powf(self.beta_exponent), |percent| 1.01f64.powf(percent * rise));
        let values = Values {
            threshold: self.values.threshold + self.threshold_drift * rise,
            beta: area * self.values.beta * gain,
            saturation_current,
            inverse_slope: 1.0 / slope,
            gmin: conditions.gmin,
            starts_on: f64::from(!element.has("off")),
            walls: [self.walls[0].fit(area, warming)?, self.walls[1].fit(area, warming)?],
            limit: JunctionLimit::new(saturation_current, slope),
            ..self.values
        };
        let mut template = Template::new(3);
        let drain = template.behind_resistance(DRAIN, self.resistances[0] / area, "drain");
        let source = template.behind_resistance(SOURCE, self.resistances[1] / area, "source");
        template.add_kernel(Jfet, &values, self.noise, &[drain, GATE, source]).map(|()| template)
    }
}
