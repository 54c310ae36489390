//! The vertical power MOSFET of LTspice and ngspice: a square law with weak inversion, a gate-drain capacitance that
//! collapses as the drain rises, and a body diode.

use std::f64::consts::{FRAC_PI_2, LN_2};

use pulp::Scalar;

use super::card::{Drifting, not_negative, refuse};
use super::diode::Values as Diode;
use super::junction::{DepletionCard, JunctionLimit};
use super::polarity::{across, signed};
use super::silicon::Warming;
use super::{Family, diode};
use crate::device::bank::Kind;
use crate::device::inspection::Inspection;
use crate::device::kernel::{Controls, Kernel, Port, trace};
use crate::device::lanes::{Dual, Mask, Pack, Simd, lane_values};
use crate::device::model::{Conditions, Model, Template};
use crate::device::noise::{Flicker, NoiseSource};
use crate::device::parameters::Parameters;
use crate::error::{Result, error};

pub const FAMILY: Family = Family {
    letter: b'm',
    kinds: &[("vdmos", 1.0), ("vdmosn", 1.0), ("vdmosp", -1.0)],
    currents: &["id", "ig", "is"],
    pins: &[],
    least_nodes: 3,
    tied_to: None,
    positional: &[],
    initial: &[(DRAIN, SOURCE), (GATE, SOURCE)],
    levels: &[1],
    other_levels: &[],
    read,
};

const DRAIN: usize = 0;
const GATE: usize = 1;
const SOURCE: usize = 2;
/// The body diode lies from its own inner node to the outer drain.
const ANODE: usize = 3;
const OUTER_DRAIN: usize = 4;
const OUTER_SOURCE: usize = 5;
const CONTROLS: Controls<2> = [(DRAIN, SOURCE), (GATE, SOURCE)];

lane_values! {
    pub struct Values {
        polarity, threshold, beta, lambda, theta, triode, shift, slope, starts_on,
        /// Cgd = middle + swing·tanh(steepness·Vgd), and below zero the same with atan.
        middle, swing, steepness,
        /// With quasi-saturation, Rd = drain_ohms + added_ohms·Vds/(Vds + knee).
        drain_ohms, added_ohms, knee,
        diode: Diode,
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Vdmos {
    saturates: bool,
}

/// Three halvings of the angle bring the argument below 0.2, where ten terms of the series reach rounding.
#[inline(always)]
fn arctangent<S: Simd>(mut x: Pack<S>) -> Pack<S> {
    for _ in 0..3 {
        x = x / (1.0 + (1.0 + x * x).sqrt());
    }
    let mut sum = x.constant(0.0);
    for term in (0..10).rev() {
        sum = 1.0 / f64::from(2 * term + 1) - x * x * sum;
    }
    8.0 * x * sum
}

impl<S: Simd> Values<Pack<S>> {
    #[inline(always)]
    fn channel(&self, port: &Port<S>) -> Dual<S, 2> {
        let [drain, gate] = port.variables(CONTROLS);
        let (drain, gate) = (signed(self.polarity, drain), signed(self.polarity, gate));
        let drive = gate - drain.min(0.0) - self.threshold;
        let soft = ((drive - self.shift) / self.slope).softplus() * self.slope;
        let drop = (drain.abs() * self.triode).min(soft);
        let size =
            drop * (soft - 0.5 * drop) * (1.0 + drain * self.lambda) * self.beta / (1.0 + drive.max(0.0) * self.theta);
        drain.below(0.0).select(-size, size)
    }

    #[inline(always)]
    fn miller_charge(&self, voltage: Dual<S, 1>) -> Dual<S, 1> {
        let x = voltage.value * self.steepness;
        let (angle, decay) = (arctangent(x), (-2.0 * x.abs()).exp());
        let shape = x.above(0.0).pick((1.0 - decay) / (1.0 + decay), angle);
        let integral = x.above(0.0).pick(x + (1.0 + decay).ln() - LN_2, x * angle - 0.5 * (1.0 + x * x).ln());
        voltage.apply(
            self.middle * voltage.value + self.swing * integral / self.steepness,
            self.middle + self.swing * shape,
        )
    }
}

impl Kernel for Vdmos {
    type Values = Values;
    type Details = Flicker;

    const KIND: Kind = Kind::Bipolar;

    fn terminals(&self) -> usize {
        6
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        vec![(DRAIN, SOURCE), (ANODE, OUTER_DRAIN), (OUTER_DRAIN, DRAIN)]
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, values: &Values<Pack<S>>, port: &mut Port<S>) {
        let sign = values.polarity;
        port.current(DRAIN, SOURCE, CONTROLS, signed(sign, values.channel(port)));
        port.charge(GATE, DRAIN, [(GATE, DRAIN)], signed(sign, values.miller_charge(across(port, sign, GATE, DRAIN))));
        let [current, charge] = values.diode.flows(across(port, sign, ANODE, OUTER_DRAIN));
        port.current(ANODE, OUTER_DRAIN, [(ANODE, OUTER_DRAIN)], signed(sign, current));
        port.charge(ANODE, OUTER_DRAIN, [(ANODE, OUTER_DRAIN)], signed(sign, charge));
        if self.saturates {
            let controls = [(OUTER_DRAIN, OUTER_SOURCE), (OUTER_DRAIN, DRAIN)];
            let [whole, drop] = port.variables(controls);
            let whole = signed(sign, whole).max(0.0);
            let ohms = values.drain_ohms + whole / (whole + values.knee) * values.added_ohms;
            port.current(OUTER_DRAIN, DRAIN, controls, signed(sign, signed(sign, drop) / ohms));
        }
    }

    fn inspect(&self, values: &Values<Pack<Scalar>>, flicker: &Flicker, voltages: &[f64], inspection: &mut Inspection) {
        let (sign, (channel, _)) = (values.polarity.raw, trace(voltages, |port| values.channel(port)));
        let ((), sheet) = trace(voltages, |port| self.evaluate(values, port));
        let ([vds, vgs], [gds, gm]) =
            (CONTROLS.map(|(a, b)| sign * (voltages[a] - voltages[b])), channel.slopes.map(|slope| slope.raw));
        inspection.set([
            ("vds", vds),
            ("vgs", vgs),
            ("von", sign * values.threshold.raw),
            ("vth", values.threshold.raw),
        ]);
        inspection.add([("id", channel.value.raw), ("gm", gm), ("gds", gds), ("cgd", sheet.slopes[GATE][GATE][1])]);
        inspection.add([("cds", sheet.slopes[ANODE][ANODE][1]), ("idio", sign * sheet.flows[ANODE][0])]);
        inspection.thermal("id", [DRAIN, SOURCE], 2.0 / 3.0 * gm.abs());
        inspection.thermal("rd", [OUTER_DRAIN, DRAIN], -sheet.slopes[OUTER_DRAIN][DRAIN][0]);
        inspection.noise(NoiseSource::flicker([DRAIN, SOURCE], flicker.of(channel.value.raw), 1.0));
    }

    /// A gate that was off comes on by at most a volt, and the body diode is limited as any other.
    #[inline(always)]
    fn limit<S: Simd>(&self, values: &Values<Pack<S>>, old: &[Pack<S>], new: &mut [Pack<S>]) {
        let sign = values.polarity;
        let (from, to) =
            ((old[GATE] - old[SOURCE]) * sign - values.threshold, (new[GATE] - new[SOURCE]) * sign - values.threshold);
        new[GATE] += -(to - (2.0 * from.max(0.0) + 1.0)).max(0.0) * sign;
        new[ANODE] +=
            -values.diode.excess((old[ANODE] - old[OUTER_DRAIN]) * sign, (new[ANODE] - new[OUTER_DRAIN]) * sign) * sign;
    }

    #[inline(always)]
    fn is_marked_off<S: Simd>(&self, values: &Values<Pack<S>>) -> Mask<S> {
        values.starts_on.below(0.5)
    }

    #[inline(always)]
    fn first_guess<S: Simd>(&self, values: &Values<Pack<S>>, voltages: &mut [Pack<S>]) {
        voltages[GATE] = voltages[SOURCE] + values.polarity * values.starts_on * (values.threshold + 0.1);
        (voltages[DRAIN], voltages[ANODE]) = (voltages[SOURCE], voltages[OUTER_DRAIN]);
    }
}

struct Card {
    values: Values,
    nominal_temperature: f64,
    threshold_drift: f64,
    /// The powers of the temperature in β, in `rd` if that has one, and in `rq`.
    exponents: (f64, Option<f64>, f64),
    slope: Drifting,
    /// `rd`, `rg`, `rs` and `rb`.
    resistances: [Drifting; 4],
    gate_farads: f64,
    leak_ohms: Option<f64>,
    /// The diode's `is`, `n`, `eg`, `xti`, `tt`, `ibv` and `nbv`.
    diode: [f64; 7],
    breakdown: Option<f64>,
    depletion: DepletionCard,
    flicker: Flicker,
}

fn read(polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    // Ratings for a catalogue, and what only self-heating reads.
    card.accept_unused("nchan mfg vds ron qg phi rthjc rthca cthj rth_ext derating vgs_max vgd_max vds_max vgsr_max vgdr_max pd_max id_max idr_max te_max");
    refuse(card, &["vp"], "soft reverse recovery")?;
    let polarity = if card.has("pchan") { -1.0 } else { polarity };
    let (least, most) = (card.or("cgdmin", 2e-11), card.or("cgdmax", 2e-9));
    let (swing, knee, added_ohms) = ((most - least) / (1.0 + FRAC_PI_2), card.or("vq", 0.0).abs(), card.or("rq", 0.0));
    let values = Values {
        polarity,
        threshold: polarity * card.any(&["vth0"]).unwrap_or(card.or("vto", 3.0 * polarity)),
        beta: card.or("kp", 15.0 + 5.0 * polarity),
        lambda: card.or("lambda", 0.0),
        theta: card.or("theta", 0.0),
        triode: card.positive("mtriode", 1.0)?,
        shift: card.or("subshift", 0.0),
        middle: most - swing,
        swing,
        steepness: card.positive("a", 1.0)?,
        added_ohms: if knee > 0.0 { added_ohms } else { 0.0 },
        knee,
        ..Values::default()
    };
    let resistance = |name: &str| -> Result<_> {
        Ok(Drifting::read(card, not_negative(card, name, 0.0)?, &[&format!("t{name}1")], &format!("t{name}2")))
    };
    let diode = [("is", 1e-14), ("n", 1.0), ("eg", 1.11), ("xti", 3.0), ("tt", 0.0), ("ibv", 1e-10), ("nbv", 1.0)];
    Ok(Box::new(Card {
        values,
        nominal_temperature: conditions.nominal_temperature_of(card),
        threshold_drift: polarity * card.any(&["tcvth", "vtotc"]).unwrap_or(0.0),
        exponents: (card.any(&["mu", "bex"]).unwrap_or(-1.5), card.get("texp0"), card.or("texp1", 0.3)),
        slope: Drifting::read(card, card.positive("ksubthres", 0.1)?, &["tksubthres1"], "tksubthres2"),
        resistances: [resistance("rd")?, resistance("rg")?, resistance("rs")?, resistance("rb")?],
        gate_farads: card.or("cgs", 1.4e-9),
        leak_ohms: card.get("rds").filter(|&ohms| ohms > 0.0),
        diode: diode.map(|(name, default)| card.or(name, default)),
        breakdown: card.get("bv").map(f64::abs),
        depletion: DepletionCard {
            capacitance: card.or("cjo", 5e-10),
            potential: card.or("vj", 0.8),
            grading: card.or("m", 0.5),
            knee_share: card.or("fc", 0.5),
            linear_drift: None,
        },
        flicker: Flicker::read(card),
    }))
}

impl Model for Card {
    fn instantiate(&self, element: &Parameters, conditions: &Conditions) -> Result<Template> {
        if element.has("thermal") {
            return Err(error!("self-heating is not supported").at(element.span("thermal")));
        }
        let warming = Warming::new(self.nominal_temperature, conditions.temperature_of(element)?);
        let (rise, ratio, thermal) = (warming.rise(), warming.ratio(), warming.thermal_voltage());
        let [saturation, emission, gap, exponent, transit_time, breakdown_current, breakdown_emission] = self.diode;
        let saturation = saturation.max(1e-28) * (warming.growth(gap, exponent) / emission).exp();
        let mut body = Diode {
            transit_time,
            ..Diode::ideal(saturation, emission * thermal, conditions.gmin, self.depletion.fit(1.0, warming)?)
        };
        if let Some(rated) = self.breakdown {
            body.breakdown_voltage =
                diode::breakdown_onset(rated, breakdown_current / saturation, breakdown_emission, thermal);
            (body.breakdown.current, body.breakdown.inverse_slope) = (saturation, 1.0 / (breakdown_emission * thermal));
            body.reverse_limit = JunctionLimit::new(saturation, breakdown_emission * thermal);
        }
        let [drain, gate, source, anode] = self.resistances.map(|ohms| ohms.at(rise));
        let values = Values {
            threshold: self.values.threshold + self.threshold_drift * rise,
            beta: self.values.beta * ratio.powf(self.exponents.0),
            slope: self.slope.at(rise),
            starts_on: f64::from(!element.has("off")),
            drain_ohms: self.exponents.1.map_or(drain, |power| self.resistances[0].nominal * ratio.powf(power)),
            added_ohms: self.values.added_ohms * ratio.powf(self.exponents.2),
            diode: body,
            ..self.values
        };
        let (mut template, kernel) = (Template::new(3), Vdmos { saturates: values.added_ohms > 0.0 && drain > 0.0 });
        let nodes = [
            if kernel.saturates {
                template.inner_node("drain")
            } else {
                template.behind_resistance(DRAIN, values.drain_ohms, "drain")
            },
            template.behind_resistance(GATE, gate, "gate"),
            template.behind_resistance(SOURCE, source, "source"),
            template.behind_resistance(SOURCE, anode, "body"),
            DRAIN,
            SOURCE,
        ];
        template.capacitances.push((nodes[GATE], nodes[SOURCE], self.gate_farads));
        template.conductances.extend(self.leak_ohms.map(|ohms| (DRAIN, SOURCE, 1.0 / ohms)));
        template.add_kernel(kernel, &values, self.flicker, &nodes).map(|()| template)
    }
}
