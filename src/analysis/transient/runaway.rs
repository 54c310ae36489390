//! Stops a run whose voltages have left what its circuit could reach.

use super::parts::Parts;
use super::tolerance::Tolerances;
use crate::circuit::equations::Equations;
use crate::config::{HIGHEST_VOLTS, LINEAR_RUNAWAY, MOST_PUMP_STAGES};
use crate::device::bank::{Kind, Node};
use crate::linear::entries;

pub struct Ceilings {
    /// How many times the highest source each part can reach.
    gains: Vec<f64>,
    /// The highest source or initial voltage so far.
    volts: f64,
}

impl Ceilings {
    /// Where there are only resistors, capacitors, semiconductors and grounded sources, each capacitor or transistor can
    /// at most stack the whole span of the sources once more.
    pub fn new(equations: &Equations, parts: &Parts, state: &[f64], is_voltage: &[bool]) -> Self {
        let (circuit, mut stages) = (equations.circuit, vec![1.0; parts.count]);
        let part = |node: Node| equations.unknown(node).map(|place| parts.of_place[place] as usize);
        for instance in &circuit.instances {
            let is_bounded = matches!(instance.prototype.kind(), Kind::Diode | Kind::Bipolar | Kind::Mosfet);
            let own = instance.nodes.iter().find_map(|&node| part(node));
            own.into_iter().for_each(|own| stages[own] += if is_bounded { 1.0 } else { f64::INFINITY });
        }
        let couplings = entries(&equations.capacitance).filter(|(row, column, _)| row < column);
        couplings.for_each(|(row, ..)| stages[parts.of_place[row as usize] as usize] += 1.0);
        let negative = circuit.conductances.iter().chain(&circuit.capacitances).filter(|link| link.value < 0.0);
        let active = circuit.stamps.iter().map(|stamp| stamp.row).chain(negative.flat_map(|link| [link.a, link.b]));
        let currents = (0..equations.unknowns).filter(|&place| !is_voltage[place]);
        let fed = equations.feeds.iter().map(|feed| feed.1 as usize).filter(|&place| place < equations.unknowns);
        for unbounded in active.filter_map(part).chain(currents.chain(fed).map(|place| parts.of_place[place] as usize))
        {
            stages[unbounded] = f64::INFINITY;
        }
        let gain = |stages: f64| if stages.is_finite() { 4.0 * stages.min(MOST_PUMP_STAGES) } else { stages };
        let given = circuit.initial.charged.iter().map(|(_, volts)| volts).chain(&state[..equations.total]);
        Ceilings { gains: stages.into_iter().map(gain).collect(), volts: given.fold(1.0, |most, v| v.abs().max(most)) }
    }

    /// The place that is farthest beyond its ceiling. `is_unbounded` says that a mode grows with nothing to stop it.
    pub fn breach(
        &mut self,
        equations: &Equations,
        (parts, tolerances): (&Parts, &Tolerances),
        is_unbounded: bool,
    ) -> Option<usize> {
        let known = (equations.unknowns..equations.total).map(|place| tolerances.reach(place));
        self.volts = known.fold(self.volts, f64::max);
        let highest = if is_unbounded { LINEAR_RUNAWAY * self.volts } else { HIGHEST_VOLTS };
        let ceiling = |place: usize| (self.gains[parts.of_place[place] as usize] * self.volts).min(highest);
        let beyond = (0..equations.unknowns).filter(|&place| tolerances.reach(place) > ceiling(place));
        beyond.max_by(|&a, &b| tolerances.reach(a).total_cmp(&tolerances.reach(b)))
    }
}
