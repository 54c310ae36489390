//! Reads signals off a solution, those that were taken out of the unknowns included.

use std::ops::{AddAssign, Mul};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Equations;
use crate::circuit::{Link, VoltageBranch};
use crate::device::bank::Node;

/// One node's value less another's. A branch current is its branch less ground.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    pub plus: Node,
    pub minus: Node,
}

/// Signal, index and factor.
type Terms = Vec<(u32, u32, f64)>;

/// Each signal as a weighted sum over the parts of a [`Reading`].
#[derive(Default)]
pub struct Probes {
    /// For each signal, whether it is a source's current, which may jump.
    pub is_source_current: Vec<bool>,
    pub is_voltage: Vec<bool>,
    values: Terms,
    rates: Terms,
    devices: Terms,
    sources: Terms,
}

/// A solution with what belongs to it.
pub struct Reading<'a, T> {
    pub values: &'a [T],
    pub rates: &'a [T],
    /// The current into the devices, by place from the start of the boundary.
    pub devices: &'a [T],
    pub sources: &'a [T],
}

/// The signals that the current leaving a node counts towards, with their signs.
type Watchers = FxHashMap<Node, SmallVec<[(u32, f64); 2]>>;

impl Probes {
    /// With `is_ac`, resistors count with their `ac=` values.
    pub fn new(equations: &Equations, targets: &[Target], is_ac: bool) -> Self {
        let (circuit, reduction, mut probes) = (equations.circuit, &equations.reduction, Probes::default());
        let mut wanted: Watchers = FxHashMap::default();
        let kept: rustc_hash::FxHashSet<Node> = reduction.branches.iter().map(|branch| branch.current).collect();
        for (signal, target) in (0..).zip(targets) {
            let is_voltage = circuit.names.quantity(target.plus).is_voltage();
            probes.is_voltage.push(is_voltage);
            probes
                .is_source_current
                .push(!is_voltage && (equations.place(target.plus).is_none() || kept.contains(&target.plus)));
            for (node, sign) in
                [(target.plus, 1.0), (target.minus, -1.0)].into_iter().filter(|&(node, _)| node != Node::GROUND)
            {
                let node = circuit.names.representative(node);
                match (equations.place(node), reduction.middles.get(&node)) {
                    (Some(place), _) => probes.values.push((signal, place as u32, sign)),
                    (None, Some(middle)) => {
                        probes.values.push((signal, equations.position(middle.outer), sign));
                        probes.values.push((signal, equations.position(middle.current), sign * middle.ohms));
                    }
                    (None, None) => wanted.entry(node).or_default().push((signal, sign)),
                }
            }
        }
        if !wanted.is_empty() {
            probes.add_currents(equations, &watchers(&reduction.ties, &wanted), is_ac);
        }
        probes
    }

    /// A tie carries whatever leaves the nodes behind it by other ways.
    fn add_currents(&mut self, equations: &Equations, watchers: &Watchers, is_ac: bool) {
        let circuit = equations.circuit;
        let watching = |node: Node| watchers.get(&node).into_iter().flatten().copied();
        let mut stamp = |row: Node, column: Node, g: f64, c: f64| {
            for (signal, sign) in watching(row).filter(|_| column != Node::GROUND) {
                for (terms, value) in
                    [(&mut self.values, g), (&mut self.rates, c)].into_iter().filter(|(_, value)| *value != 0.0)
                {
                    terms.push((signal, equations.position(column), sign * value));
                }
            }
        };
        equations.reduction.for_each_stamp(circuit, &mut stamp);
        for &Link { a, b, value } in circuit.ac_conductances.iter().filter(|_| is_ac) {
            [(a, a, value), (b, b, value), (a, b, -value), (b, a, -value)]
                .into_iter()
                .for_each(|(row, column, g)| stamp(row, column, g, 0.0));
        }
        for (index, source) in (0..).zip(&circuit.sources) {
            for (node, factor) in [(source.from, source.multiplier), (source.to, -source.multiplier)] {
                self.sources.extend(watching(node).map(|(signal, sign)| (signal, index, sign * factor)));
            }
        }
        for &node in watchers.keys().filter(|node| equations.reduction.has_device[node.index()]) {
            let row = equations.position(node) - equations.interior as u32;
            self.devices.extend(watching(node).map(|(signal, sign)| (signal, row, sign)));
        }
        for terms in [&mut self.values, &mut self.rates] {
            terms.sort_by_key(|&(signal, index, _)| (signal, index));
            terms.dedup_by(|next, kept| {
                (next.0, next.1) == (kept.0, kept.1) && {
                    kept.2 += next.2;
                    true
                }
            });
        }
    }

    pub fn count(&self) -> usize {
        self.is_voltage.len()
    }

    /// Each signal that is no source's current, with a place of [`Reading::values`] that it reads.
    pub fn plain_places(&self) -> impl Iterator<Item = (usize, u32)> {
        self.values
            .iter()
            .map(|&(signal, place, _)| (signal as usize, place))
            .filter(|&(signal, _)| !self.is_source_current[signal])
    }

    /// The places of [`Reading::rates`] that are read.
    pub fn rate_places(&self) -> impl Iterator<Item = usize> {
        self.rates.iter().map(|&(_, place, _)| place as usize)
    }

    /// The rows of [`Reading::devices`] that are read.
    pub fn device_rows(&self) -> impl Iterator<Item = u32> {
        self.devices.iter().map(|&(_, row, _)| row)
    }

    /// Whether any signal depends on [`Reading::rates`] or [`Reading::devices`].
    pub fn reads_flows(&self) -> bool {
        !(self.rates.is_empty() && self.devices.is_empty())
    }

    /// Reads signals that are voltages or inductors' currents.
    pub fn read_values(&self, values: &[f64], signals: &mut [f64]) {
        self.read(&Reading { values, rates: &[], devices: &[], sources: &[] }, signals);
    }

    pub fn read<T: Copy + Default + AddAssign + Mul<f64, Output = T>>(&self, reading: &Reading<T>, signals: &mut [T]) {
        signals.fill(T::default());
        let parts = [
            (&self.values, reading.values),
            (&self.rates, reading.rates),
            (&self.devices, reading.devices),
            (&self.sources, reading.sources),
        ];
        for (terms, part) in parts {
            terms.iter().for_each(|&(signal, index, factor)| signals[signal as usize] += part[index as usize] * factor);
        }
    }
}

/// Roots each tree of ties, at ground if it reaches there, and hands each wanted current down to the nodes behind it.
fn watchers(ties: &[VoltageBranch], wanted: &Watchers) -> Watchers {
    let mut touching: FxHashMap<Node, SmallVec<[&VoltageBranch; 2]>> = FxHashMap::default();
    ties.iter()
        .for_each(|tie| [tie.plus, tie.minus].into_iter().for_each(|end| touching.entry(end).or_default().push(tie)));
    let mut watchers = Watchers::default();
    for root in [Node::GROUND].into_iter().chain(ties.iter().map(|tie| tie.minus)) {
        let mut open = vec![root];
        while let Some(node) = open.pop() {
            for tie in touching.remove(&node).unwrap_or_default() {
                // The current flows into the source at its plus end.
                let (child, direction) = if tie.plus == node { (tie.minus, 1.0) } else { (tie.plus, -1.0) };
                if touching.contains_key(&child) {
                    let mut signals = watchers.get(&node).cloned().unwrap_or_default();
                    signals.extend(
                        wanted
                            .get(&tie.current)
                            .into_iter()
                            .flatten()
                            .map(|&(signal, sign)| (signal, sign * direction)),
                    );
                    watchers.extend((!signals.is_empty()).then_some((child, signals)));
                    open.push(child);
                }
            }
        }
    }
    watchers
}
