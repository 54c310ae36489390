//! Puts the effects together. The first four terminals are the channel's own, and modes add more after them.

use super::channel::Channel;
use super::charge::{ChargeModes, Charges};
use super::gidl::InducedLeakage;
use super::inspection::Details;
use super::junctions::Traps;
use super::mobility::MobilityLaw;
use super::overlap::Overlap;
use super::series::Series;
use super::terminals::InputResistance;
use super::tunnelling::Tunnelling;
use crate::device::bank::Kind;
use crate::device::inspection::Inspection;
use crate::device::kernel::{Kernel, Port};
use crate::device::lanes::{Mask, Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::Bias;
use crate::device::semiconductor::mos::limit::Frame;
use crate::device::semiconductor::mos::{BODY, DRAIN, GATE, SOURCE};

const DIFFUSIONS: [usize; 2] = [DRAIN, SOURCE];

lane_values! {
    /// Pairs are the drain's, then the source's.
    pub struct Values {
        frame: Frame,
        channel: Channel,
        charges: Charges,
        overlaps: Overlap[2],
        tunnelling: Tunnelling,
        induced: InducedLeakage[2],
        traps: Traps[2],
        ends: Series[2],
        input: InputResistance,
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Bsim {
    pub is_bsim4: bool,
    pub mobility: MobilityLaw,
    pub charges: ChargeModes,
    /// Whether tunnelling goes with the applied voltages, as from version 4.8, instead of the effective ones.
    pub tunnels_by_applied_bias: bool,
    pub has_second_gidl_form: bool,
    pub terminals: usize,
    /// The terminals on the body's side of the junctions, and on the gate's side of the overlaps.
    pub junction_bodies: [usize; 2],
    pub overlap_gate: usize,
    /// The terminals beyond the resistances that depend on the bias.
    pub outer_gate: Option<usize>,
    pub outer_diffusions: Option<[usize; 2]>,
}

impl Bsim {
    /// Moves each added terminal as far as the channel's terminal that it leads to.
    #[inline(always)]
    fn follow<S: Simd>(&self, voltages: &mut [Pack<S>], before: [Pack<S>; 4]) {
        if let Some(outer) = self.outer_gate {
            voltages[outer] += voltages[GATE] - before[GATE];
        }
        if let Some([outer, _]) = self.outer_diffusions {
            voltages[outer] += voltages[DRAIN] - before[DRAIN];
        }
        if self.junction_bodies[0] != BODY {
            for body in self.junction_bodies {
                voltages[body] += voltages[BODY] - before[BODY];
            }
        }
    }
}

impl Kernel for Bsim {
    type Values = Values;
    type Details = Details;

    const KIND: Kind = Kind::Mosfet;

    fn terminals(&self) -> usize {
        self.terminals
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        let mut paths = vec![(DRAIN, SOURCE)];
        paths.extend(self.junction_bodies.into_iter().zip(DIFFUSIONS));
        paths.extend(self.outer_diffusions.into_iter().flatten().zip(DIFFUSIONS));
        paths.extend(self.outer_gate.map(|outer| (outer, GATE)));
        paths
    }

    /// The charges touch every entry among the first four terminals, and the diodes those of the junctions. So
    /// currents there can go unreported when they are zero.
    #[inline(always)]
    fn evaluate<S: Simd>(&self, values: &Values<Pack<S>>, port: &mut Port<S>) {
        let (polarity, tunnelling) = (values.frame.polarity, &values.tunnelling);
        let bias = Bias::new(port, polarity);
        let flow = values.channel.flow(self.is_bsim4, self.mobility, &bias);
        if self.is_bsim4 && (tunnelling.channel.scale + tunnelling.accumulation.scale).is_used() {
            let gate = tunnelling.currents(self.tunnels_by_applied_bias, &bias, &flow);
            let substrate = flow.substrate_current.unwrap_or(flow.current.constant(0.0));
            let others = [(BODY, -(substrate + gate.body)), (GATE, gate.drain + gate.source + gate.body)];
            bias.report_currents(port, flow.current + substrate - gate.drain, others);
        } else if let Some(substrate) = flow.substrate_current {
            bias.report_currents(port, flow.current + substrate, [(BODY, -substrate)]);
        } else {
            bias.report_currents(port, flow.current, []);
        }
        if let Some(outer) = self.outer_gate {
            values.input.report(port, polarity, outer, &bias, &flow);
        }
        values.charges.report(port, (self.is_bsim4, self.charges), &values.channel, &bias, &flow);
        for (side, diffusion) in DIFFUSIONS.into_iter().enumerate() {
            values.frame.diodes[side].report(port, polarity, self.junction_bodies[side], diffusion);
            values.overlaps[side].report(port, polarity, self.overlap_gate, diffusion);
            if !self.is_bsim4 {
                continue;
            }
            values.traps[side].report(port, polarity, self.junction_bodies[side], diffusion);
            if tunnelling.edges[side].scale.is_used() {
                tunnelling.report_edge(port, polarity, side, diffusion);
            }
            let (form, other) = ((polarity, self.has_second_gidl_form), DIFFUSIONS[1 - side]);
            values.induced[side].report(port, form, &values.channel.gate_depletion, diffusion, other);
            if let Some(outer) = self.outer_diffusions {
                values.ends[side].report(port, polarity, outer[side], diffusion);
            }
        }
    }

    fn inspect(
        &self,
        values: &Values<Pack<pulp::Scalar>>,
        details: &Details,
        voltages: &[f64],
        inspection: &mut Inspection,
    ) {
        self.inspect_at(values, details, voltages, inspection);
    }

    #[inline(always)]
    fn limit<S: Simd>(&self, values: &Values<Pack<S>>, old: &[Pack<S>], new: &mut [Pack<S>]) {
        let (frame, proposed) = (&values.frame, [new[0], new[1], new[2], new[3]]);
        frame.limit(old, new);
        self.follow(new, proposed);
        if self.junction_bodies[0] != BODY {
            for (side, diffusion) in DIFFUSIONS.into_iter().enumerate() {
                let body = self.junction_bodies[side];
                let (from, to) = (old[body] - old[diffusion], new[body] - new[diffusion]);
                let excess = frame.diodes[side].limit.excess(from * frame.polarity, to * frame.polarity);
                new[body] += -excess * frame.polarity;
            }
        }
    }

    #[inline(always)]
    fn is_marked_off<S: Simd>(&self, values: &Values<Pack<S>>) -> Mask<S> {
        values.frame.starts_on.below(0.5)
    }

    #[inline(always)]
    fn first_guess<S: Simd>(&self, values: &Values<Pack<S>>, voltages: &mut [Pack<S>]) {
        let before = [voltages[0], voltages[1], voltages[2], voltages[3]];
        values.frame.first_guess(voltages);
        self.follow(voltages, before);
    }
}
