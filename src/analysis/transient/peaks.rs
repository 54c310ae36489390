//! Keeps a step from passing over the peak of a junction's voltage.
//!
//! A rectifier may conduct for a hundredth of a cycle. If both ends of a step find it blocking, no error shows.

use super::history::History;
use crate::circuit::equations::Equations;
use crate::config::JUNCTION_VOLTS;
use crate::device::bank::Kind;

/// The places on the two sides of each junction of a diode or a bipolar transistor.
pub struct Junctions(Vec<[usize; 2]>);

impl Junctions {
    pub fn of(equations: &Equations) -> Self {
        let instances = equations.circuit.instances.iter();
        let devices = instances.filter(|instance| matches!(instance.prototype.kind(), Kind::Diode | Kind::Bipolar));
        let mut pairs = Vec::new();
        for instance in devices {
            let place = |terminal: usize| equations.position(instance.nodes[terminal]) as usize;
            pairs.extend(instance.prototype.dc_paths().into_iter().map(|(a, b)| [place(a), place(b)]));
        }
        pairs.sort_unstable();
        pairs.dedup();
        Junctions(pairs)
    }

    /// How far into the step to `solution` a junction first turns more than kT/q beyond both its ends, either way.
    #[inline(always)]
    pub fn hidden_turn(&self, history: &History, solution: &[f64], length: f64) -> Option<f64> {
        let turn = |&[a, b]: &[usize; 2]| {
            // The parabola is v₀ + s·(rise + (s − 1)·bulge) for s from 0 to 1.
            let [(rise_a, bulge_a), (rise_b, bulge_b)] =
                [a, b].map(|place| history.arc(place, solution[place], length));
            let (rise, bulge) = (rise_a - rise_b, bulge_a - bulge_b);
            let beyond = bulge.abs() - rise.abs();
            (beyond > 0.0 && beyond * beyond > 4.0 * JUNCTION_VOLTS * bulge.abs()).then(|| 0.5 * (1.0 - rise / bulge))
        };
        self.0.iter().filter_map(turn).reduce(f64::min).map(|share| share * length)
    }
}
