//! The quantities of a BSIM transistor.

use pulp::Scalar;

use super::kernel::{Bsim, Values};
use super::noise::{Biased, Noise};
use crate::device::inspection::Inspection;
use crate::device::kernel::trace;
use crate::device::lanes::Pack;
use crate::device::semiconductor::mos::{DRAIN, GATE, SOURCE};

/// What only an inspection needs of a size.
#[derive(Clone)]
pub struct Details {
    pub length: f64,
    /// The constant capacitances from the gate to the drain, the source and the body.
    pub overlaps: [f64; 3],
    pub noise: Noise,
}

impl Bsim {
    pub(super) fn inspect_at(
        &self,
        values: &Values<Pack<Scalar>>,
        details: &Details,
        voltages: &[f64],
        inspection: &mut Inspection,
    ) {
        let (frame, channel) = (&values.frame, &values.channel);
        let (bias, polarity) = (frame.bias_at(voltages), frame.polarity);
        let flow = channel.flow(self.is_bsim4, self.mobility, &bias);
        frame.inspect(voltages, flow.current, self.junction_bodies, inspection);
        inspection.set([
            ("vth", flow.surface.threshold.value.raw),
            ("vdsat", flow.saturation.raw),
            ("vgsteff", flow.overdrive.value.raw),
            ("vdseff", flow.drain.value.raw),
            ("weff", channel.width.raw),
            ("leff", details.length),
        ]);
        if inspection.is_brief {
            return;
        }
        let modes = (self.is_bsim4, self.charges);
        let ((), charges) = trace(voltages, |port| values.charges.report(port, modes, channel, &bias, &flow));
        frame.inspect_charges(&charges, &bias, inspection);
        let [to_drain, to_source, to_body] = details.overlaps;
        inspection.add([("cgbo", to_body), ("isub", flow.substrate_current.map_or(0.0, |current| current.value.raw))]);
        let inversion = -polarity.raw * (charges.flows[DRAIN][1] + charges.flows[SOURCE][1]);
        inspection.add([("qinv", inversion)]);
        inspection.has_dotted_names = true;
        Biased { kernel: self, values, noise: &details.noise, voltages, bias: &bias, flow: &flow }.report(
            inversion,
            details.overlaps,
            inspection,
        );
        let gate = values.tunnelling.currents(self.tunnels_by_applied_bias, &bias, &flow);
        inspection.add([("igcd", gate.drain.value.raw), ("igcs", gate.source.value.raw), ("igb", gate.body.value.raw)]);
        let sides =
            [(DRAIN, SOURCE, to_drain, ["cgdo", "igd", "igidl"]), (SOURCE, DRAIN, to_source, ["cgso", "igs", "igisl"])];
        for (side, (own, other, constant, [overlap, edge, induced])) in sides.into_iter().enumerate() {
            let ((), sheet) = trace(voltages, |port| {
                values.overlaps[side].report(port, polarity, GATE, own);
                if self.is_bsim4 {
                    values.tunnelling.report_edge(port, polarity, side, own);
                    let form = (polarity, self.has_second_gidl_form);
                    values.induced[side].report(port, form, &channel.gate_depletion, own, other);
                }
            });
            let [through_oxide, into_diffusion] = [GATE, own].map(|terminal| polarity.raw * sheet.flows[terminal][0]);
            inspection.add([
                (overlap, constant + sheet.slopes[GATE][GATE][1]),
                (edge, through_oxide),
                (induced, into_diffusion + through_oxide),
            ]);
        }
    }
}
