//! What a small change of a parameter does to the parts of an element.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Circuit, Link, Source, Stamp};
use crate::device::bank::{Instance, Node};

/// An element's places in the circuit's lists.
#[derive(Clone, Default, PartialEq)]
pub struct Parts {
    pub conductances: Range<usize>,
    pub capacitances: Range<usize>,
    pub inductors: Range<usize>,
    pub mutuals: Range<usize>,
    pub stamps: Range<usize>,
    pub sources: Range<usize>,
    pub instances: Range<usize>,
    /// Among the mutuals of K elements, which come after all others.
    pub couplings: Range<usize>,
}

/// A change of one parameter in every element, or in every card, that has it.
#[derive(Clone)]
pub struct Nudge {
    pub parameter: String,
    pub is_of_models: bool,
    /// A share of the value, or if the parameter is a shift, the amount itself.
    pub step: f64,
    /// The one element that it is for, if there is only one.
    pub only: Option<String>,
}

impl Nudge {
    pub fn is_shift(parameter: &str) -> bool {
        matches!(parameter, "dc" | "acmag" | "delvto")
    }

    /// The factor and the shift of its parameter.
    pub(super) fn change(&self) -> (f64, f64) {
        if Self::is_shift(&self.parameter) { (1.0, self.step) } else { (1.0 + self.step, 0.0) }
    }
}

/// The new less the old for what is linear, and for the rest the new with the index of the old.
#[derive(Default)]
pub struct Difference {
    pub stamps: Vec<Stamp>,
    pub sources: Vec<(usize, Source)>,
    pub instances: Vec<(usize, Instance)>,
    /// Of the values of `.ic`.
    pub held: Vec<(Node, f64)>,
}

impl Parts {
    /// Everything that a circuit has gained since it had `before`.
    pub(super) fn since(before: &Parts, circuit: &Circuit, couplings: usize) -> Self {
        Parts {
            conductances: before.conductances.end..circuit.conductances.len(),
            capacitances: before.capacitances.end..circuit.capacitances.len(),
            inductors: before.inductors.end..circuit.inductors.len(),
            mutuals: before.mutuals.end..circuit.mutuals.len(),
            stamps: before.stamps.end..circuit.stamps.len(),
            sources: before.sources.end..circuit.sources.len(),
            instances: before.instances.end..circuit.instances.len(),
            couplings: before.couplings.end..couplings,
        }
    }

    pub(super) fn has_losses(&self) -> bool {
        !(self.conductances.is_empty() && self.inductors.is_empty())
    }
}

/// Two builds of one deck that have the same parts.
pub struct Comparison<'a> {
    old: &'a Circuit,
    new: &'a Circuit,
    /// The K elements' mutuals at each inductor.
    coupled: FxHashMap<usize, Vec<usize>>,
}

impl<'a> Comparison<'a> {
    pub fn new(old: &'a Circuit, new: &'a Circuit) -> Option<Self> {
        let whole = |circuit| Parts::since(&Parts::default(), circuit, 0);
        let mut coupled = FxHashMap::<usize, Vec<usize>>::default();
        for (index, mutual) in old.mutuals.iter().enumerate().skip(old.first_coupling) {
            [mutual.first, mutual.second]
                .into_iter()
                .for_each(|inductor| coupled.entry(inductor).or_default().push(index));
        }
        (old.names.count() == new.names.count() && whole(old) == whole(new)).then_some(Comparison { old, new, coupled })
    }

    fn add_mutual(&self, index: usize, [ohms, henries]: [f64; 2], stamps: &mut Vec<Stamp>) {
        let [first, second] = [self.old.mutuals[index].first, self.old.mutuals[index].second]
            .map(|inductor| self.old.inductors[inductor].1);
        stamps.extend([(first, second), (second, first)].map(|(row, column)| Stamp {
            row,
            column,
            conductance: -ohms,
            capacitance: -henries,
        }));
    }

    /// Of a watched element. A mutual inductance k·√(L₁·L₂) is shared out among its three elements.
    pub fn of_element(&self, element: usize) -> Difference {
        let (old, parts) = (self.old, &self.old.watched[element].parts);
        let mut difference = self.of_parts(parts);
        for inductor in parts.inductors.clone() {
            let share = 0.5 * (self.new.inductors[inductor].0.henries / old.inductors[inductor].0.henries - 1.0);
            for &index in self.coupled.get(&inductor).into_iter().flatten().filter(|_| share != 0.0) {
                self.add_mutual(index, [0.0, share * old.mutuals[index].henries], &mut difference.stamps);
            }
        }
        let coefficient = |circuit: &Circuit| circuit.watched[element].parameter("k").map_or(0.0, |values| values[0]);
        for index in parts.couplings.clone().map(|rank| old.first_coupling + rank) {
            let product: f64 = [old.mutuals[index].first, old.mutuals[index].second]
                .iter()
                .map(|&k| old.inductors[k].0.henries)
                .product();
            self.add_mutual(
                index,
                [0.0, (coefficient(self.new) - coefficient(old)) * product.sqrt()],
                &mut difference.stamps,
            );
        }
        difference
    }

    pub fn of_everything(&self) -> Difference {
        let held =
            self.old.initial.held.iter().zip(&self.new.initial.held).map(|(&(node, old), (_, new))| (node, new - old));
        Difference { held: held.collect(), ..self.of_parts(&Parts::since(&Parts::default(), self.old, 0)) }
    }

    fn of_parts(&self, parts: &Parts) -> Difference {
        let (old, new, mut stamps) = (self.old, self.new, Vec::new());
        let mut link = |&Link { a, b, .. }: &Link, g: f64, c: f64| {
            let signs = [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)];
            stamps.extend(signs.map(|(row, column, sign)| Stamp {
                row,
                column,
                conductance: sign * g,
                capacitance: sign * c,
            }));
        };
        parts
            .conductances
            .clone()
            .for_each(|k| link(&old.conductances[k], new.conductances[k].value - old.conductances[k].value, 0.0));
        parts
            .capacitances
            .clone()
            .for_each(|k| link(&old.capacitances[k], 0.0, new.capacitances[k].value - old.capacitances[k].value));
        for ((before, current), (after, _)) in parts.inductors.clone().map(|k| (&old.inductors[k], &new.inductors[k])) {
            stamps.push(Stamp {
                row: *current,
                column: *current,
                conductance: before.ohms - after.ohms,
                capacitance: before.henries - after.henries,
            });
        }
        for index in parts.mutuals.clone() {
            let (before, after) = (old.mutuals[index], new.mutuals[index]);
            self.add_mutual(index, [after.ohms - before.ohms, after.henries - before.henries], &mut stamps);
        }
        for (before, after) in parts.stamps.clone().map(|k| (old.stamps[k], new.stamps[k])) {
            stamps.push(Stamp {
                conductance: after.conductance - before.conductance,
                capacitance: after.capacitance - before.capacitance,
                ..before
            });
        }
        stamps.retain(|stamp| {
            (stamp.conductance, stamp.capacitance) != (0.0, 0.0)
                && stamp.row != Node::GROUND
                && stamp.column != Node::GROUND
        });
        Difference {
            stamps,
            sources: parts.sources.clone().map(|k| (k, new.sources[k].clone())).collect(),
            instances: parts.instances.clone().map(|k| (k, new.instances[k].clone())).collect(),
            held: Vec::new(),
        }
    }
}
