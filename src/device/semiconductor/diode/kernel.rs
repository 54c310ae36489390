//! The equations of one junction between two terminals.

use pulp::Scalar;

use crate::config::JUNCTION_VOLTS;
use crate::device::bank::Kind;
use crate::device::inspection::Inspection;
use crate::device::kernel::{Kernel, Port, trace};
use crate::device::lanes::{Dual, Mask, Pack, Simd, lane_values};
use crate::device::noise::{Flicker, NoiseSource};
use crate::device::semiconductor::junction::{Depletion, JunctionLimit, shockley};

const ANODE: usize = 0;
const CATHODE: usize = 1;
const ACROSS: [(usize, usize); 1] = [(ANODE, CATHODE)];

lane_values! {
    /// A saturation current and the 1/(n·kT/q) that goes with it.
    pub struct Exponential { current, inverse_slope }
}

lane_values! {
    pub struct Values {
        diffusion: Exponential,
        recombination: Exponential,
        /// 1/φ and m/2 of the depletion width, in which carriers recombine.
        inverse_potential,
        half_grading,
        tunnelling: Exponential,
        breakdown: Exponential,
        breakdown_voltage,
        inverse_forward_knee,
        inverse_reverse_knee,
        gmin,
        transit_time,
        depletion: Depletion,
        forward_limit: JunctionLimit,
        reverse_limit: JunctionLimit,
        first_voltage,
    }
}

impl Values {
    /// An ideal junction that never breaks down.
    pub fn ideal(saturation_current: f64, slope: f64, gmin: f64, depletion: Depletion) -> Self {
        let limit = JunctionLimit::new(saturation_current, slope);
        Values {
            diffusion: Exponential { current: saturation_current, inverse_slope: 1.0 / slope },
            breakdown_voltage: 1e30,
            gmin,
            depletion,
            forward_limit: limit,
            reverse_limit: limit,
            ..Values::default()
        }
    }
}

impl<S: Simd> Values<Pack<S>> {
    /// The current and the charge.
    #[inline(always)]
    pub fn flows(&self, voltage: Dual<S, 1>) -> [Dual<S, 1>; 2] {
        let current = self.current(voltage);
        [current, current * self.transit_time + self.depletion.charge(voltage)]
    }

    /// By how much a step of Newton's goes too far up either exponential.
    #[inline(always)]
    pub fn excess(&self, from: Pack<S>, to: Pack<S>) -> Pack<S> {
        self.forward_limit.excess(from, to)
            - self.reverse_limit.excess(-from - self.breakdown_voltage, -to - self.breakdown_voltage)
    }

    #[inline(always)]
    fn current(&self, voltage: Dual<S, 1>) -> Dual<S, 1> {
        let mut current = self.diffusion.current * shockley(voltage * self.diffusion.inverse_slope);
        let is_broken = voltage.below(-self.breakdown_voltage);
        if is_broken.any() {
            let avalanche = (-(voltage + self.breakdown_voltage) * self.breakdown.inverse_slope).exp();
            current = is_broken.select(-self.breakdown.current * avalanche, current);
        }
        if self.recombination.current.is_used() {
            let voltage = voltage.max(-3.0 / self.diffusion.inverse_slope);
            let width = ((1.0 - voltage * self.inverse_potential).square() + 0.005).powf(self.half_grading);
            current += self.recombination.current * ((voltage * self.recombination.inverse_slope).exp() - 1.0) * width;
        }
        if self.tunnelling.current.is_used() {
            current += self.tunnelling.current * (1.0 - (-voltage * self.tunnelling.inverse_slope).exp());
        }
        if (self.inverse_forward_knee + self.inverse_reverse_knee).is_used() {
            let injection = current * current.above(0.0).pick(self.inverse_forward_knee, -self.inverse_reverse_knee);
            current = current / (1.0 + injection.max(1e-30).sqrt());
        }
        current + voltage * self.gmin
    }
}

/// I = Is·(exp(v/nVt) − 1) with recombination, tunnelling, breakdown and high injection; Q = tt·I + depletion.
#[derive(Clone, Copy, PartialEq)]
pub struct Diode;

impl Kernel for Diode {
    type Values = Values;
    /// With the names of the shot noise and the flicker noise.
    type Details = (Flicker, [&'static str; 2]);

    const KIND: Kind = Kind::Diode;

    fn terminals(&self) -> usize {
        2
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        ACROSS.into()
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, values: &Values<Pack<S>>, port: &mut Port<S>) {
        let [current, charge] = values.flows(port.variables(ACROSS)[0]);
        port.current(ANODE, CATHODE, ACROSS, current);
        port.charge(ANODE, CATHODE, ACROSS, charge);
    }

    fn inspect(
        &self,
        values: &Values<Pack<Scalar>>,
        (flicker, names): &Self::Details,
        voltages: &[f64],
        inspection: &mut Inspection,
    ) {
        let ((), sheet) = trace(voltages, |port| self.evaluate(values, port));
        let ([current, charge], [conductance, capacitance]) = (sheet.flows[ANODE], sheet.slopes[ANODE][ANODE]);
        inspection.set([("vd", voltages[ANODE] - voltages[CATHODE])]);
        inspection.add([("id", current), ("gd", conductance), ("cd", capacitance), ("qd", charge), ("charge", charge)]);
        inspection.shot(names[0], [ANODE, CATHODE], current);
        inspection
            .noise(NoiseSource { name: names[1], ..NoiseSource::flicker([ANODE, CATHODE], flicker.of(current), 1.0) });
    }

    #[inline(always)]
    fn limit<S: Simd>(&self, values: &Values<Pack<S>>, old: &[Pack<S>], new: &mut [Pack<S>]) {
        new[ANODE] += -values.excess(old[ANODE] - old[CATHODE], new[ANODE] - new[CATHODE]);
    }

    /// A blocking junction bends over its distance from conducting either way. Tunnelling has no such calm.
    #[inline(always)]
    fn bending_volts<S: Simd>(&self, values: &Values<Pack<S>>, voltages: &[Pack<S>]) -> Pack<S> {
        let reverse = voltages[CATHODE] - voltages[ANODE];
        let calm = if values.tunnelling.current.is_used() {
            reverse.constant(0.0)
        } else {
            reverse.min(values.breakdown_voltage - reverse)
        };
        calm.max(JUNCTION_VOLTS)
    }

    #[inline(always)]
    fn is_marked_off<S: Simd>(&self, values: &Values<Pack<S>>) -> Mask<S> {
        !values.first_voltage.above(0.0)
    }

    #[inline(always)]
    fn first_guess<S: Simd>(&self, values: &Values<Pack<S>>, voltages: &mut [Pack<S>]) {
        voltages[ANODE] = voltages[CATHODE] + values.first_voltage;
    }
}
