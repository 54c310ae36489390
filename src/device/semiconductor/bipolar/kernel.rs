//! The Gummel–Poon equations, written for the npn type.

use pulp::Scalar;

use crate::device::bank::Kind;
use crate::device::inspection::Inspection;
use crate::device::kernel::{Kernel, Port, trace};
use crate::device::lanes::{Dual, Mask, Pack, Simd, lane_values};
use crate::device::noise::{Flicker, NoiseSource};
use crate::device::semiconductor::junction::{Depletion, JunctionLimit, shockley};
use crate::device::semiconductor::polarity::{across, signed};

pub const COLLECTOR: usize = 0;
pub const BASE: usize = 1;
pub const EMITTER: usize = 2;
const SUBSTRATE: usize = 3;
const OUTER_BASE: usize = 4;
/// The two ends of the network that delays the forward current.
const DELAY_IN: usize = 5;
const DELAY_OUT: usize = 6;

lane_values! {
    /// One of the two junctions, with the ideal current Is·(exp(v/nVt) − 1) and a leak of the same form.
    pub struct Junction {
        saturation_current, inverse_slope, leak_current, inverse_leak_slope, inverse_gain, inverse_early, inverse_knee,
        transit_time, depletion: Depletion, limit: JunctionLimit,
    }
}

lane_values! {
    pub struct Values {
        polarity,
        /// The sign that makes the substrate junction's forward voltage positive.
        substrate_polarity,
        gmin,
        knee_exponent,
        emitter: Junction,
        collector: Junction,
        /// The forward transit time grows by the share xtf·(If/(If + itf))²·exp(vbc/(1.44·vtf)).
        transit_rise, transit_current, inverse_transit_voltage,
        least_base_resistance, base_resistance_span, inverse_half_current,
        outer_depletion: Depletion,
        substrate_depletion: Depletion,
        substrate_current, inverse_substrate_slope, substrate_limit: JunctionLimit,
        first_voltage,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct GummelPoon {
    /// The inner node that the substrate lies against: the collector of a vertical device, the base of a lateral one.
    pub over_substrate: usize,
    pub modulates_base: bool,
    pub has_excess_phase: bool,
}

impl<S: Simd> Junction<Pack<S>> {
    /// The ideal current, and the base current.
    #[inline(always)]
    fn currents(&self, voltage: Dual<S, 1>, gmin: Pack<S>) -> (Dual<S, 1>, Dual<S, 1>) {
        let ideal = self.saturation_current * shockley(voltage * self.inverse_slope);
        let mut base = ideal * self.inverse_gain + voltage * gmin;
        if self.leak_current.is_used() {
            base += self.leak_current * shockley(voltage * self.inverse_leak_slope);
        }
        (ideal, base)
    }
}

impl<S: Simd> Values<Pack<S>> {
    /// With `irb`, Rb = rbm + 3·(rb − rbm)·(tan z − z)/(z·tan² z). Otherwise it falls with the base charge.
    #[inline(always)]
    fn base_resistance(&self, base_current: Dual<S, 2>, inverse_charge: Dual<S, 2>) -> Dual<S, 2> {
        let crowding = (base_current * self.inverse_half_current).max(1e-9);
        let z = ((1.0 + 14.590_25 * crowding).sqrt() - 1.0) / (2.4317 * crowding.sqrt());
        // z·cot z = 1 − z²/d, by Lambert's continued fraction, and the share is z·cot z/d.
        let (square, mut d) = (z.square(), z.constant(13.0));
        for odd in [11.0, 9.0, 7.0, 5.0, 3.0] {
            d = odd - square / d;
        }
        let share = self.inverse_half_current.above(0.0).select(3.0 * (1.0 - square / d) / d, inverse_charge);
        self.least_base_resistance + self.base_resistance_span * share
    }
}

impl GummelPoon {
    /// The base resistance that is a constant part of the template; infinite if there is none.
    fn fixed_base_resistance(&self, values: &Values<Pack<Scalar>>) -> f64 {
        Some(values.least_base_resistance.raw)
            .filter(|&ohms| !self.modulates_base && ohms > 0.0)
            .unwrap_or(f64::INFINITY)
    }
}

impl Kernel for GummelPoon {
    type Values = Values;
    type Details = Flicker;

    const KIND: Kind = Kind::Bipolar;

    fn terminals(&self) -> usize {
        if self.has_excess_phase { 7 } else { 5 }
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        vec![(BASE, EMITTER), (BASE, COLLECTOR), (OUTER_BASE, BASE), (SUBSTRATE, self.over_substrate)]
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, values: &Values<Pack<S>>, port: &mut Port<S>) {
        let (sign, controls) = (values.polarity, [(BASE, EMITTER), (BASE, COLLECTOR)]);
        let [vbe, vbc] = port.variables(controls);
        let (vbe, vbc) = (signed(sign, vbe), signed(sign, vbc));
        let (forward, into_emitter) = values.emitter.currents(vbe.alone(), values.gmin);
        let (reverse, into_collector) = values.collector.currents(vbc.alone(), values.gmin);
        let stored = values.collector.depletion.charge(vbc.alone()) + reverse * values.collector.transit_time;
        port.current(BASE, EMITTER, [controls[0]], signed(sign, into_emitter));
        port.current(BASE, COLLECTOR, [controls[1]], signed(sign, into_collector));
        port.charge(BASE, COLLECTOR, [controls[1]], signed(sign, stored));

        // The base charge over its value at zero bias: the Early effect, and high injection.
        let (forward, reverse) = (vbe.chain(forward), vbc.chain(reverse));
        let injection =
            (1.0 + 4.0 * (forward * values.emitter.inverse_knee + reverse * values.collector.inverse_knee)).max(1e-12);
        let early = 1.0 - vbc * values.collector.inverse_early - vbe * values.emitter.inverse_early;
        let inverse_charge = 2.0 * early / (1.0 + injection.powf(values.knee_exponent));
        let mut transport = -reverse * inverse_charge;
        if self.has_excess_phase {
            port.current(EMITTER, DELAY_IN, controls, signed(sign, forward * inverse_charge));
            let [delayed] = port.variables([(DELAY_OUT, EMITTER)]);
            port.current(COLLECTOR, EMITTER, [(DELAY_OUT, EMITTER)], delayed);
        } else {
            transport += forward * inverse_charge;
        }
        port.current(COLLECTOR, EMITTER, controls, signed(sign, transport));

        let mut diffusion = forward * inverse_charge;
        if values.transit_rise.is_used() {
            let share = forward / (forward + values.transit_current);
            diffusion =
                diffusion * (1.0 + values.transit_rise * share.square() * (vbc * values.inverse_transit_voltage).exp());
        }
        let stored = vbe.chain(values.emitter.depletion.charge(vbe.alone()))
            + vbe.above(0.0).select(diffusion, forward) * values.emitter.transit_time;
        port.charge(BASE, EMITTER, controls, signed(sign, stored));

        if self.modulates_base {
            let controls = [controls[0], controls[1], (OUTER_BASE, BASE)];
            let resistance =
                values.base_resistance(vbe.chain(into_emitter) + vbc.chain(into_collector), inverse_charge);
            let drop = signed(sign, port.variables(controls)[2]);
            port.current(OUTER_BASE, BASE, controls, signed(sign, drop / resistance.max(1e-6).widen::<3>()));
        }
        let outer = values.outer_depletion.charge(across(port, sign, OUTER_BASE, COLLECTOR));
        port.charge(OUTER_BASE, COLLECTOR, [(OUTER_BASE, COLLECTOR)], signed(sign, outer));

        let (sign, ends) = (values.substrate_polarity, (SUBSTRATE, self.over_substrate));
        let voltage = across(port, sign, ends.0, ends.1);
        let mut leak = voltage * values.gmin;
        if values.substrate_current.is_used() {
            leak += values.substrate_current * shockley(voltage * values.inverse_substrate_slope);
        }
        port.current(ends.0, ends.1, [ends], signed(sign, leak));
        port.charge(ends.0, ends.1, [ends], signed(sign, values.substrate_depletion.charge(voltage)));
    }

    /// The hybrid-π model, from the slopes of the intrinsic transistor.
    fn inspect(&self, values: &Values<Pack<Scalar>>, flicker: &Flicker, voltages: &[f64], inspection: &mut Inspection) {
        let (sign, zero) =
            (values.polarity.raw, Depletion { capacitance: values.gmin.constant(0.0), ..values.outer_depletion });
        let bare = Values { outer_depletion: zero, substrate_depletion: zero, ..*values };
        let intrinsic = GummelPoon { modulates_base: false, has_excess_phase: false, over_substrate: SUBSTRATE };
        let ((), inner) = trace(voltages, |port| intrinsic.evaluate(&bare, port));
        let ((), whole) = trace(voltages, |port| self.evaluate(values, port));
        let ([gpi, _], [gmu, _]) = (inner.slopes[BASE][EMITTER], inner.slopes[BASE][COLLECTOR]);
        let ([by_emitter, cpi], [go, cross]) = (inner.slopes[EMITTER][EMITTER], inner.slopes[EMITTER][COLLECTOR]);
        let across = |end: usize| sign * (voltages[BASE] - voltages[end]);
        inspection.set([("vbe", across(EMITTER)), ("vbc", across(COLLECTOR))]);
        inspection.add([
            ("gm", by_emitter + gpi + go),
            ("gpi", -gpi),
            ("gmu", -gmu),
            ("go", -go),
            ("gx", whole.slopes[OUTER_BASE][OUTER_BASE][0] + 1.0 / self.fixed_base_resistance(values)),
            ("cpi", cpi),
            ("cmu", inner.slopes[COLLECTOR][COLLECTOR][1]),
            ("geqcb", cross),
            ("cbx", whole.slopes[OUTER_BASE][OUTER_BASE][1]),
            ("csub", whole.slopes[SUBSTRATE][SUBSTRATE][1]),
            ("qbe", -sign * inner.flows[EMITTER][1]),
            ("qbc", -sign * inner.flows[COLLECTOR][1]),
            ("qbx", sign * whole.flows[OUTER_BASE][1]),
            ("qsub", sign * whole.flows[SUBSTRATE][1]),
        ]);
        inspection.shot("ic", [COLLECTOR, EMITTER], inner.flows[COLLECTOR][0]);
        inspection.shot("ib", [BASE, EMITTER], inner.flows[BASE][0]);
        inspection.thermal("rb", [OUTER_BASE, BASE], whole.slopes[OUTER_BASE][OUTER_BASE][0]);
        inspection.noise(NoiseSource::flicker([BASE, EMITTER], flicker.of(inner.flows[BASE][0]), 1.0));
    }

    /// The base stays, and the other ends move.
    #[inline(always)]
    fn limit<S: Simd>(&self, values: &Values<Pack<S>>, old: &[Pack<S>], new: &mut [Pack<S>]) {
        for (junction, end) in [(&values.emitter, EMITTER), (&values.collector, COLLECTOR)] {
            let sign = values.polarity;
            new[end] += junction.limit.excess((old[BASE] - old[end]) * sign, (new[BASE] - new[end]) * sign) * sign;
        }
        let (sign, inner) = (values.substrate_polarity, self.over_substrate);
        new[SUBSTRATE] +=
            -values.substrate_limit.excess((old[SUBSTRATE] - old[inner]) * sign, (new[SUBSTRATE] - new[inner]) * sign)
                * sign;
    }

    #[inline(always)]
    fn is_marked_off<S: Simd>(&self, values: &Values<Pack<S>>) -> Mask<S> {
        !values.first_voltage.above(0.0)
    }

    #[inline(always)]
    fn first_guess<S: Simd>(&self, values: &Values<Pack<S>>, voltages: &mut [Pack<S>]) {
        let base = voltages[BASE];
        (voltages[COLLECTOR], voltages[SUBSTRATE], voltages[OUTER_BASE]) = (base, base, base);
        voltages[EMITTER] = base - values.polarity * values.first_voltage;
    }
}
