//! The circuit's equations in modified nodal form (MNA), numbered in the order in which they are solved.
//!
//! A solution vector has three parts: the passive **interior**, the **boundary** that devices and controlled sources
//! touch, and the **known** voltages of grounded sources, with ground last.

mod probes;
mod reduction;

pub use probes::{Probes, Reading, Target};

use std::sync::Arc;

use self::reduction::{ABSENT, Reduction};
use super::Circuit;
use crate::device::bank::Node;
use crate::linear::{Assembly, Condensation, Matrix, Pattern, Plans, Role};

/// At DC the inductors of a loop get at most this resistance, in proportion to their inductance. They then share
/// a current as they would have while it rose.
const LOOP_RESISTANCE: f64 = 1e-9;

/// An operating point needs more on the boundary than a transient does: inductors that are shorts, and held nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Static,
    Dynamic,
}

pub struct Equations<'a> {
    pub circuit: &'a Circuit,
    reduction: Arc<Reduction>,
    /// Where the interior ends, where the boundary ends, and where the known voltages end.
    pub interior: usize,
    pub unknowns: usize,
    pub total: usize,
    /// The place of each of the reduction's numbers.
    places: Vec<u32>,
    /// G and C. The rows of known voltages are empty.
    pub conductance: Matrix,
    pub capacitance: Matrix,
    /// What G's diagonal gains in an operating point.
    pub static_diagonal: Vec<(u32, f64)>,
    /// Source, place and factor: b, and in the known part the voltages themselves.
    pub feeds: Vec<(u32, u32, f64)>,
    pub condensation: Arc<Condensation>,
}

impl<'a> Equations<'a> {
    pub fn new(circuit: &'a Circuit, purpose: Purpose, plans: &Plans) -> Self {
        Self::assemble(circuit, Arc::new(Reduction::new(circuit, true)), purpose, plans)
    }

    /// Static equations in which every node and every branch is an unknown, so that any of them can be driven and read.
    pub fn unreduced(circuit: &'a Circuit, plans: &Plans) -> Self {
        Self::assemble(circuit, Arc::new(Reduction::new(circuit, false)), Purpose::Static, plans)
    }

    /// The equations of a transient, unless these static ones serve as well.
    pub fn for_transient(&self, plans: &Plans) -> Option<Self> {
        let [fixed, moving] =
            [Purpose::Static, Purpose::Dynamic].map(|purpose| roles(self.circuit, &self.reduction, purpose));
        let gained = fixed.iter().zip(&moving).filter(|(fixed, moving)| fixed != moving).count();
        (gained > 0 && self.unknowns > 16)
            .then(|| Self::assemble(self.circuit, self.reduction.clone(), Purpose::Dynamic, plans))
    }

    fn assemble(circuit: &'a Circuit, reduction: Arc<Reduction>, purpose: Purpose, plans: &Plans) -> Self {
        let (numbers, unknowns, total) = (&reduction.numbers, reduction.unknowns, reduction.total);
        let (mut conductance, mut capacitance) = (Assembly::new(total), Assembly::new(total));
        let mut stamp = |row: Node, column: Node, g: f64, c: f64| {
            let (row, column) = (numbers[row.index()], numbers[column.index()]);
            if (row as usize) < unknowns && column as usize + 1 != total {
                conductance.add(row, column, g);
                capacitance.add(row, column, c);
            }
        };
        reduction.for_each_stamp(circuit, &mut stamp);
        circuit
            .topology
            .islands
            .iter()
            .for_each(|island| stamp(reduction.anchor(island.node), reduction.anchor(island.node), island.leak, 0.0));
        let roles = roles(circuit, &reduction, purpose);
        let is_eliminable = |&(a, b): &(u32, u32)| {
            (b as usize) < unknowns && (roles[a as usize], roles[b as usize]) != (Role::Kept, Role::Kept)
        };
        let graph = Pattern::from_pairs(unknowns, conductance.pairs().chain(capacitance.pairs()).filter(is_eliminable));
        let condensation = plans.condensation(graph, roles);
        let mut places = condensation.positions();
        places.extend(unknowns as u32..total as u32);
        let (conductance, capacitance) = (conductance.finish(&places), capacitance.finish(&places));
        let mut equations = Equations {
            circuit,
            interior: condensation.interior,
            unknowns,
            total,
            places,
            conductance,
            capacitance,
            static_diagonal: Vec::new(),
            feeds: Vec::new(),
            condensation,
            reduction,
        };
        equations.static_diagonal = equations.find_static_diagonal();
        equations.feeds = equations.find_feeds();
        equations
    }

    fn find_static_diagonal(&self) -> Vec<(u32, f64)> {
        let (topology, inductors) = (&self.circuit.topology, &self.reduction.inductors);
        let leaks = topology.islands.iter().map(|island| (self.reduction.anchor(island.node), island.static_leak));
        let largest = inductors.iter().fold(f64::MIN_POSITIVE, |most, (inductor, _)| most.max(inductor.henries.abs()));
        let ideal = inductors.iter().filter(|(inductor, _)| topology.has_inductor_loop && inductor.ohms == 0.0);
        let resistances = ideal
            .map(|(inductor, current)| (*current, -LOOP_RESISTANCE * (inductor.henries.abs() / largest).max(1e-9)));
        leaks.chain(resistances).filter_map(|(node, value)| Some((self.unknown(node)? as u32, value))).collect()
    }

    fn find_feeds(&self) -> Vec<(u32, u32, f64)> {
        let mut feeds = Vec::new();
        for (index, source) in (0..).zip(&self.circuit.sources) {
            let ends = [(source.from, -source.multiplier), (source.to, source.multiplier)];
            feeds.extend(
                ends.into_iter().filter_map(|(node, factor)| Some((index, self.unknown(node)? as u32, factor))),
            );
        }
        for tie in &self.reduction.ties {
            match (tie.source, tie.plus, tie.minus) {
                (Some(source), node, Node::GROUND) => feeds.push((source as u32, self.position(node), 1.0)),
                (Some(source), Node::GROUND, node) => feeds.push((source as u32, self.position(node), -1.0)),
                _ => {}
            }
        }
        feeds
    }

    /// Sets the conductance between a node and a known voltage, which must be the only one between them. The pattern stays.
    pub fn set_drive(&mut self, node: Node, known: Node, siemens: f64) {
        let (row, column) = (self.position(node) as usize, self.position(known) as usize);
        let old = self.conductance.get_mut(row, column).map_or(0.0, |entry| -std::mem::replace(entry, -siemens));
        self.conductance.get_mut(row, row).into_iter().for_each(|entry| *entry += siemens - old);
    }

    /// The place in a solution of a node that has one, as every terminal of a device does.
    pub fn position(&self, node: Node) -> u32 {
        self.places[self.reduction.numbers[node.index()] as usize]
    }

    /// The place of a node in a solution, whether it is unknown or known.
    pub fn place(&self, node: Node) -> Option<usize> {
        (self.reduction.numbers[node.index()] != ABSENT).then(|| self.position(node) as usize)
    }

    /// The place of a node that has to be solved for.
    pub fn unknown(&self, node: Node) -> Option<usize> {
        self.place(node).filter(|&place| place < self.unknowns)
    }

    /// For each place, a node that is there.
    pub fn nodes(&self) -> Vec<Node> {
        let mut nodes = vec![Node::GROUND; self.total];
        for node in (1..self.circuit.names.count() as u32).rev().map(Node) {
            self.place(node).filter(|&place| place + 1 < self.total).into_iter().for_each(|place| nodes[place] = node);
        }
        nodes
    }

    /// Fails unless there is room for two sets of the interior's factors, which is the fewest that an analysis keeps.
    pub fn ensure_memory(&self) -> crate::Result<()> {
        let bytes = 2 * size_of::<f64>() * self.condensation.size();
        crate::memory::ensure(bytes as u64, format_args!("factoring the equations of {} unknowns", self.unknowns))
    }

    /// A solution of `other`, which are the same circuit's equations, in this numbering.
    pub fn renumber(&self, other: &Equations, solution: &[f64]) -> Vec<f64> {
        let mut renumbered = vec![0.0; self.total];
        self.places
            .iter()
            .zip(&other.places)
            .for_each(|(&to, &from)| renumbered[to as usize] = solution[from as usize]);
        renumbered
    }
}

impl Reduction {
    /// The node itself, or for the middle of an R–L pair its neighbour.
    fn anchor(&self, node: Node) -> Node {
        self.middles.get(&node).map_or(node, |middle| middle.outer)
    }
}

/// Only what is symmetric and passive can be eliminated without pivoting.
fn roles(circuit: &Circuit, reduction: &Reduction, purpose: Purpose) -> Vec<Role> {
    let mut roles = vec![Role::Free; reduction.unknowns];
    let mut assign = |nodes: &[Node], role: Role| {
        for node in nodes {
            roles.get_mut(reduction.numbers[node.index()] as usize).into_iter().for_each(|slot| *slot = role);
        }
    };
    reduction.inductors.iter().for_each(|(_, current)| assign(&[*current], Role::First));
    for ((inductor, current), &needs_pivoting) in reduction.inductors.iter().zip(&circuit.topology.needs_pivoting) {
        if needs_pivoting || purpose == Purpose::Static && inductor.ohms == 0.0 {
            assign(&[*current, inductor.from, inductor.to], Role::Kept);
        }
    }
    circuit.instances.iter().for_each(|instance| assign(&instance.nodes, Role::Kept));
    circuit.stamps.iter().for_each(|stamp| assign(&[stamp.row, stamp.column], Role::Kept));
    reduction.branches.iter().for_each(|branch| assign(&[branch.plus, branch.minus, branch.current], Role::Kept));
    let links = circuit.conductances.iter().chain(&circuit.capacitances);
    links.filter(|link| link.value < 0.0).for_each(|link| assign(&[link.a, link.b], Role::Kept));
    if purpose == Purpose::Static {
        circuit.initial.held.iter().chain(&circuit.initial.hinted).for_each(|&(node, _)| assign(&[node], Role::Kept));
    }
    roles
}
