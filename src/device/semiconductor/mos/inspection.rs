//! The quantities that every MOSFET has. As in ngspice, they are those of the n type, with the drain above the source.

use pulp::Scalar;

use super::bias::{Bias, OfAll};
use super::limit::Frame;
use super::{BODY, DRAIN, GATE, SOURCE};
use crate::device::inspection::Inspection;
use crate::device::kernel::{Sheet, trace};
use crate::device::lanes::Pack;

impl Frame<Pack<Scalar>> {
    pub fn bias_at(&self, voltages: &[f64]) -> Bias<Scalar> {
        trace(voltages, |port| Bias::new(port, self.polarity)).0
    }

    /// The terminal voltages, the channel's `current` with its slopes, and the junctions on the terminals `bodies`.
    pub fn inspect(&self, voltages: &[f64], current: OfAll<Scalar>, bodies: [usize; 2], inspection: &mut Inspection) {
        let sign = self.polarity.raw;
        let across = |plus: usize, minus: usize| sign * (voltages[plus] - voltages[minus]);
        let [gmbs, gds, gm] = current.slopes.map(|slope| slope.raw);
        inspection.add([("id", current.value.raw), ("gm", gm), ("gds", gds), ("gmbs", gmbs), ("gmb", gmbs)]);
        inspection.set([("vgs", across(GATE, SOURCE)), ("vds", across(DRAIN, SOURCE))]);
        inspection.set([("vbs", across(BODY, SOURCE)), ("vbd", across(BODY, DRAIN))]);
        if inspection.is_brief {
            return;
        }
        let names = [["ibd", "gbd", "capbd", "qbd"], ["ibs", "gbs", "capbs", "qbs"]];
        for (side, (diffusion, [i, g, c, q])) in [DRAIN, SOURCE].into_iter().zip(names).enumerate() {
            let body = bodies[side];
            let ((), sheet) = trace(voltages, |port| self.diodes[side].report(port, self.polarity, body, diffusion));
            let ([current, charge], [conductance, capacitance]) = (sheet.flows[body], sheet.slopes[body][body]);
            inspection.add([(i, sign * current), (g, conductance), (c, capacitance), (q, sign * charge)]);
        }
    }

    /// The intrinsic charges on a `sheet`, and the capacitances cxy = ∂Qx/∂Vy.
    pub fn inspect_charges(&self, sheet: &Sheet<Scalar>, bias: &Bias<Scalar>, inspection: &mut Inspection) {
        let names = [
            ("qd", ["cdd", "cdg", "cds", "cdb"]),
            ("qg", ["cgd", "cgg", "cgs", "cgb"]),
            ("qs", ["csd", "csg", "css", "csb"]),
            ("qb", ["cbd", "cbg", "cbs", "cbb"]),
        ];
        let acting = if bias.is_reversed.any() { [SOURCE, GATE, DRAIN, BODY] } else { [DRAIN, GATE, SOURCE, BODY] };
        for (row, (charge, capacitances)) in acting.into_iter().zip(names) {
            inspection.add([(charge, self.polarity.raw * sheet.flows[row][1])]);
            inspection.add::<4>(std::array::from_fn(|k| (capacitances[k], sheet.slopes[row][acting[k]][1])));
        }
    }
}
