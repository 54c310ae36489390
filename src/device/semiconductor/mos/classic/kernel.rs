//! A channel of level 1, 2 or 3 with Meyer's capacitances and two junctions.

use pulp::Scalar;

use super::{Geometry, meyer};
use crate::device::bank::Kind;
use crate::device::inspection::Inspection;
use crate::device::kernel::{Kernel, Packed, Port, trace};
use crate::device::lanes::{Dual, LaneValues, Mask, Pack, Simd, lane_values};
use crate::device::noise::square_law_conductance;
use crate::device::parameters::Parameters;
use crate::device::semiconductor::mos::bias::{Bias, OfAll};
use crate::device::semiconductor::mos::limit::Frame;
use crate::device::semiconductor::mos::noise::ChannelNoise;
use crate::device::semiconductor::mos::{BODY, CHANNEL_AND_JUNCTIONS, DRAIN, GATE, SOURCE};
use crate::error::Result;

lane_values! {
    /// The square law that all three levels start from, with Vth = built_in + γ·√(φ − Vbs).
    pub struct Square { beta, built_in, gamma, phi, root_phi, inverse_phi }
}

impl<S: Simd> Square<Pack<S>> {
    /// √(φ − v), continued for v > 0 by a hyperbola that stays positive.
    #[inline(always)]
    pub fn depletion_root<const N: usize>(&self, voltage: Dual<S, N>) -> Dual<S, N> {
        let (root, is_forward) = ((self.phi - voltage).sqrt(), voltage.above(0.0));
        if !is_forward.any() {
            return root;
        }
        is_forward.select(self.root_phi / (1.0 + voltage * (0.5 * self.inverse_phi)), root)
    }
}

lane_values! {
    pub struct Values { frame: Frame, square: Square, oxide_capacitance }
}

/// The channel's current, and the voltages that set Meyer's capacitances.
pub struct Conduction<S: Simd> {
    pub current: OfAll<S>,
    pub turn_on: Pack<S>,
    pub saturation: Pack<S>,
}

/// Where the last evaluation's note lies, after the terminals' voltages.
const NOTE: usize = 4;

/// What makes a level.
pub trait Channel: Copy + Default + PartialEq + Send + Sync + 'static {
    type Card;
    type Values: LaneValues;

    fn read(card: &Parameters) -> Result<Self::Card>;

    fn fit(card: &Self::Card, geometry: &Geometry) -> Self::Values;

    fn conduct<S: Simd>(
        values: &<Self::Values as LaneValues>::Packed<S>,
        square: &Square<Pack<S>>,
        bias: &Bias<S>,
    ) -> Conduction<S>;
}

#[derive(Clone, Copy, PartialEq)]
pub struct Classic<C> {
    pub channel: C,
    pub has_oxide: bool,
}

impl<C: Channel> Kernel for Classic<C> {
    type Values = (Values, C::Values);
    type Details = ChannelNoise;

    const KIND: Kind = Kind::Mosfet;

    fn terminals(&self) -> usize {
        4
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        CHANNEL_AND_JUNCTIONS.into()
    }

    fn memory(&self) -> usize {
        if self.has_oxide { meyer::MEMORY } else { 0 }
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, (values, channel): &Packed<Self, S>, port: &mut Port<S>) {
        let frame = &values.frame;
        let bias = Bias::new(port, frame.polarity);
        let conduction = C::conduct(channel, &values.square, &bias);
        bias.report_currents(port, conduction.current, []);
        frame.diodes[0].report(port, frame.polarity, BODY, DRAIN);
        frame.diodes[1].report(port, frame.polarity, BODY, SOURCE);
        port.note(conduction.turn_on);
        if self.has_oxide {
            meyer::report(port, &bias, &conduction, values.oxide_capacitance, values.square.inverse_phi);
        }
    }

    fn inspect(&self, all: &Packed<Self, Scalar>, noise: &ChannelNoise, voltages: &[f64], inspection: &mut Inspection) {
        let ((values, channel), sign) = (all, all.0.frame.polarity.raw);
        let bias = values.frame.bias_at(voltages);
        let conduction = C::conduct(channel, &values.square, &bias);
        values.frame.inspect(voltages, conduction.current, [BODY; 2], inspection);
        let turn_on = conduction.turn_on.raw;
        inspection.set([("von", sign * turn_on), ("vth", turn_on), ("vdsat", sign * conduction.saturation.raw)]);
        let any_region =
            square_law_conductance(values.square.beta.raw, bias.gate.value.raw - turn_on, bias.drain.value.raw);
        noise.inspect(conduction.current, any_region, inspection);
        let ((), sheet) = trace(voltages, |port| self.evaluate(all, port));
        let between = |a: usize, b: usize| -sheet.slopes[a][b][1];
        inspection.add([("cgs", between(GATE, SOURCE)), ("cgd", between(GATE, DRAIN)), ("cgb", between(GATE, BODY))]);
        inspection.add([("cgg", -between(GATE, GATE)), ("cbd", between(BODY, DRAIN)), ("cbs", between(BODY, SOURCE))]);
    }

    #[inline(always)]
    fn limit<S: Simd>(&self, (values, _): &Packed<Self, S>, old: &[Pack<S>], new: &mut [Pack<S>]) {
        values.frame.limit_around(old[NOTE], old, new);
    }

    #[inline(always)]
    fn is_marked_off<S: Simd>(&self, (values, _): &Packed<Self, S>) -> Mask<S> {
        values.frame.starts_on.below(0.5)
    }

    #[inline(always)]
    fn first_guess<S: Simd>(&self, (values, _): &Packed<Self, S>, voltages: &mut [Pack<S>]) {
        let threshold = values.frame.threshold;
        values.frame.start_at([threshold, threshold.constant(0.0), threshold.constant(-1.0)], voltages);
    }
}
