//! The alpha-power equations as expressions for B sources.

use super::{BODY, DRAIN, GATE, SOURCE, SURFACE_ROUNDING, Values};
use crate::device::bank::Plain;
use crate::device::lanes::Pack;
use crate::device::semiconductor::junction::Depletion;
use crate::netlist::spelling::number;

type Number = Pack<pulp::Scalar>;

fn spelt<const N: usize>(values: [Number; N]) -> [String; N] {
    values.map(|value| number(value.raw))
}

/// A wall's charge in units of `farads`.
fn depletion_charge(wall: &Depletion<Number>, volts: &str, farads: f64) -> String {
    let [scale, inverse, power, knee] =
        spelt([wall.charge_scale / farads, wall.inverse_potential, 1.0 - wall.grading, wall.knee]);
    let [at_knee, slope] = spelt([wall.capacitance * wall.knee_factor / farads, 0.5 * wall.knee_slope / farads]);
    let beyond = format!("max({volts}-{knee},0)");
    format!("{scale}*(1-pow(1-min({volts},{knee})*{inverse},{power}))+{beyond}*({at_knee}+{slope}*{beyond})")
}

pub(super) fn parts(values: &Values<Number>, voltages: &[String]) -> Vec<Plain> {
    let [sign, threshold, built_in, gamma, phi] =
        spelt([values.frame.polarity, values.frame.threshold, values.built_in, values.gamma, values.phi]);
    let [dibl, modulation, half_alpha, gain] = spelt([values.dibl, values.modulation, 0.5 * values.alpha, values.gain]);
    let [factor, least, softness] = spelt([values.saturation_factor, values.least_saturation, values.softness]);
    let across = |plus: usize, minus: usize| format!("({sign}*({}-{}))", voltages[plus], voltages[minus]);
    let soft = |volts: String| format!("({softness}*ln(1+exp(({volts})/{softness}))+1e-12)");
    let drive = |end: usize| {
        let (surface, rounding) = (format!("({phi}-{})", across(BODY, end)), SURFACE_ROUNDING.powi(2));
        format!("{}-{built_in}-{gamma}*sqrt(0.5*({surface}+sqrt({surface}*{surface}+{rounding:e})))", across(GATE, end))
    };
    let mut parts = Vec::new();
    for end in [DRAIN, SOURCE] {
        let lowered = soft(format!("{}+{dibl}*{}", drive(end), across(DRAIN + SOURCE - end, end)));
        parts.push(Plain::Shared(format!("@drive{end}"), soft(drive(end))));
        parts.push(Plain::Shared(format!("@root{end}"), format!("pow({lowered},{half_alpha})")));
    }
    let current = |high: usize, low: usize| {
        let (drain, root) = (across(high, low), format!("@root{low}"));
        let share = format!("min({drain}/({factor}*{root}+{least}),1)");
        format!("{gain}*{root}*{root}*(1+{modulation}*{drain})*{share}*(2-{share})")
    };
    let channel = |own: usize, other: usize| {
        let (a, b) = (format!("@drive{own}"), format!("@drive{other}"));
        format!("{sign}*2/15*({a}*{a}*(3*{a}+6*{b})+{b}*{b}*(4*{a}+2*{b}))/(({a}+{b})*({a}+{b})+1e-24)")
    };
    let (oxide, flow) = (values.oxide_capacitance.raw, across(DRAIN, SOURCE));
    let depleted = soft(format!("{threshold}-{}", across(GATE, BODY)));
    parts.extend([
        Plain::Current(
            [DRAIN, SOURCE],
            format!("{sign}*({flow}>0 ? {} : -{})", current(DRAIN, SOURCE), current(SOURCE, DRAIN)),
        ),
        Plain::Charge([GATE, SOURCE], oxide, channel(SOURCE, DRAIN)),
        Plain::Charge([GATE, DRAIN], oxide, channel(DRAIN, SOURCE)),
        Plain::Charge([BODY, GATE], values.depletion_capacitance.raw, format!("{sign}*{depleted}")),
    ]);
    for (diode, end) in values.frame.diodes.iter().zip([DRAIN, SOURCE]) {
        let ([saturation, inverse, highest, gmin], volts) =
            (spelt([diode.saturation_current, diode.inverse_slope, diode.highest, diode.gmin]), across(BODY, end));
        let rise = format!("exp(min({volts},{highest})*{inverse})*(1+max({volts}-{highest},0)*{inverse})");
        parts.push(Plain::Current([BODY, end], format!("{sign}*({saturation}*({rise}-1)+{gmin}*{volts})")));
        let walls = diode.walls.iter().filter(|wall| wall.capacitance.raw != 0.0);
        let charges: Vec<String> = walls.map(|wall| depletion_charge(wall, &volts, oxide)).collect();
        parts.extend(
            (!charges.is_empty()).then(|| Plain::Charge([BODY, end], oxide, format!("{sign}*({})", charges.join("+")))),
        );
    }
    parts
}
