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
        let mut first = f64::INFINITY;
        for &[a, b] in &self.0 {
            // The parabola is v₀ + s·(rise + (s − 1)·bulge) for s from 0 to 1.
            let (plus, minus) = (history.arc(a, solution[a], length), history.arc(b, solution[b], length));
            let (rise, bulge) = (plus.0 - minus.0, plus.1 - minus.1);
            let beyond = bulge.abs() - rise.abs();
            if beyond > 0.0 && beyond * beyond > 4.0 * JUNCTION_VOLTS * bulge.abs() {
                first = first.min(0.5 * (1.0 - rise / bulge));
            }
        }
        first.is_finite().then_some(first * length)
    }
}
