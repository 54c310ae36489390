//! Takes out of the unknowns what follows from others: grounded sources, 0 V sources and the middle of R–L pairs.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::circuit::sets::Sets;
use crate::circuit::{Circuit, Link, VoltageBranch};
use crate::device::bank::Node;
use crate::device::model::Inductor;

/// Marks a node that is no unknown and has no known value either.
pub const ABSENT: u32 = u32::MAX;
/// Recovering a source's current sums over the nodes behind it, so only so many are joined into one.
const LARGEST_CLUSTER: u32 = 64;

/// The node between a resistor and an inductor: v = v(`outer`) + `ohms`·i.
#[derive(Clone, Copy)]
pub struct Middle {
    pub outer: Node,
    pub current: Node,
    pub ohms: f64,
}

pub struct Reduction {
    /// The number of each node's unknown. Known voltages come after the unknowns, and ground is last.
    pub numbers: Vec<u32>,
    pub unknowns: usize,
    pub total: usize,
    /// The inductors with their series resistors in them, and for each conductance whether it went into one.
    pub inductors: Vec<(Inductor<Node>, Node)>,
    is_absorbed: Vec<bool>,
    pub middles: FxHashMap<Node, Middle>,
    /// The voltage sources that need no unknown, and those that do.
    pub ties: Vec<VoltageBranch>,
    pub branches: Vec<VoltageBranch>,
    pub has_device: Vec<bool>,
}

#[derive(Clone, Copy)]
struct Cluster {
    size: u32,
    is_known: bool,
    has_device: bool,
}

impl Reduction {
    pub fn new(circuit: &Circuit, reduces: bool) -> Self {
        let count = circuit.names.count();
        let mut reduction = Reduction {
            numbers: vec![0; count],
            unknowns: 0,
            total: 0,
            inductors: circuit.inductors.clone(),
            is_absorbed: vec![false; circuit.conductances.len()],
            middles: FxHashMap::default(),
            ties: Vec::new(),
            branches: Vec::new(),
            has_device: vec![false; count],
        };
        circuit
            .instances
            .iter()
            .flat_map(|instance| &instance.nodes)
            .for_each(|node| reduction.has_device[node.index()] = true);
        if reduces {
            reduction.absorb_resistors(circuit);
        }
        let (sets, clusters) = reduction.tie_sources(circuit, reduces);
        reduction.number(circuit, sets, &clusters);
        reduction
    }

    fn absorb_resistors(&mut self, circuit: &Circuit) {
        if self.inductors.is_empty() {
            return;
        }
        let initial = &circuit.initial;
        let pinned: FxHashSet<Node> = initial.held.iter().chain(&initial.hinted).map(|&(node, _)| node).collect();
        let mut resistor_at = vec![ABSENT; circuit.names.count()];
        for (index, link) in (0..).zip(&circuit.conductances).filter(|(_, link)| link.value > 0.0) {
            (resistor_at[link.a.index()], resistor_at[link.b.index()]) = (index, index);
        }
        for (inductor, current) in &mut self.inductors {
            for (end, sign) in [(&mut inductor.from, -1.0), (&mut inductor.to, 1.0)] {
                let index = resistor_at[end.index()] as usize;
                let is_middle =
                    *end != Node::GROUND && circuit.topology.attachments[end.index()] == 2 && !pinned.contains(end);
                if is_middle && self.is_absorbed.get(index) == Some(&false) {
                    let Link { a, b, value } = circuit.conductances[index];
                    let outer = if a == *end { b } else { a };
                    self.middles
                        .insert(std::mem::replace(end, outer), Middle { outer, current: *current, ohms: sign / value });
                    self.is_absorbed[index] = true;
                    inductor.ohms += 1.0 / value;
                }
            }
        }
    }

    /// A cluster of tied nodes has at most one known voltage, and at most one node with devices, whose currents are
    /// only known as a sum.
    fn tie_sources(&mut self, circuit: &Circuit, reduces: bool) -> (Sets, Vec<Cluster>) {
        let read: FxHashSet<Node> = circuit.stamps.iter().map(|stamp| stamp.column).collect();
        let redundant: FxHashSet<Node> = circuit.topology.redundant.iter().copied().collect();
        let mut sets = Sets::new(circuit.names.count());
        let mut clusters: Vec<_> =
            self.has_device.iter().map(|&has_device| Cluster { size: 1, is_known: false, has_device }).collect();
        let is_grounded = |branch: &VoltageBranch| branch.plus == Node::GROUND || branch.minus == Node::GROUND;
        let mut branches: Vec<_> =
            circuit.voltage_branches.iter().filter(|branch| !redundant.contains(&branch.current)).collect();
        branches.sort_by_key(|branch| !is_grounded(branch));
        for branch in branches {
            let is_read = read.contains(&branch.current) || self.has_device[branch.current.index()];
            let source = branch.source.filter(|_| reduces && !is_read).map(|source| &circuit.sources[source]);
            let (a, b) = (sets.root(branch.plus.0) as usize, sets.root(branch.minus.0) as usize);
            let (first, second) = (clusters[a], clusters[b]);
            let can_join = !(first.is_known && second.is_known || first.has_device && second.has_device);
            match source {
                Some(_) if is_grounded(branch) => clusters[a.max(b)].is_known = true,
                Some(source) if source.is_zero() && can_join && first.size + second.size <= LARGEST_CLUSTER => {
                    sets.join(a as u32, b as u32);
                    let (is_known, has_device) =
                        (first.is_known || second.is_known, first.has_device || second.has_device);
                    clusters[a.min(b)] = Cluster { size: first.size + second.size, is_known, has_device };
                }
                _ => {
                    self.branches.push(*branch);
                    continue;
                }
            }
            self.ties.push(*branch);
        }
        (sets, clusters)
    }

    fn number(&mut self, circuit: &Circuit, mut sets: Sets, clusters: &[Cluster]) {
        let names = &circuit.names;
        let tied = self.ties.iter().map(|tie| &tie.current);
        tied.chain(self.middles.keys())
            .chain(&circuit.topology.redundant)
            .for_each(|node| self.numbers[node.index()] = ABSENT);
        for wants_known in [false, true] {
            self.unknowns = self.total;
            for node in names.nodes().skip(1).filter(|node| clusters[node.index()].is_known == wants_known) {
                if self.numbers[node.index()] != ABSENT
                    && sets.root(node.0) == node.0
                    && names.representative(node) == node
                {
                    self.numbers[node.index()] = self.total as u32;
                    self.total += 1;
                }
            }
        }
        self.numbers[0] = self.total as u32;
        self.total += 1;
        for node in names.nodes() {
            self.numbers[node.index()] = self.numbers[sets.root(names.representative(node).0) as usize];
        }
        // An element that reads the current of a redundant source reads zero.
        circuit.topology.redundant.iter().for_each(|node| self.numbers[node.index()] = self.numbers[0]);
    }

    /// Calls `stamp(row, column, g, c)` for every constant entry of G and C.
    #[inline]
    pub fn for_each_stamp(&self, circuit: &Circuit, mut stamp: impl FnMut(Node, Node, f64, f64)) {
        let mut link = |&Link { a, b, .. }: &Link, g: f64, c: f64| {
            // Between tied nodes nothing flows, and the stamps would only cancel with a loss of digits.
            if self.numbers[a.index()] != self.numbers[b.index()] {
                for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                    stamp(row, column, sign * g, sign * c);
                }
            }
        };
        let resistors = circuit.conductances.iter().zip(&self.is_absorbed).filter(|(_, is_absorbed)| !**is_absorbed);
        resistors.for_each(|(resistor, _)| link(resistor, resistor.value, 0.0));
        circuit.capacitances.iter().for_each(|capacitor| link(capacitor, 0.0, capacitor.value));
        let inductors = self.inductors.iter().map(|(inductor, current)| (inductor.from, inductor.to, *current));
        for (plus, minus, current) in
            inductors.chain(self.branches.iter().map(|branch| (branch.plus, branch.minus, branch.current)))
        {
            for (row, column, sign) in
                [(plus, current, 1.0), (minus, current, -1.0), (current, plus, 1.0), (current, minus, -1.0)]
            {
                stamp(row, column, sign, 0.0);
            }
        }
        self.inductors
            .iter()
            .for_each(|(inductor, current)| stamp(*current, *current, -inductor.ohms, -inductor.henries));
        for mutual in &circuit.mutuals {
            let (first, second) = (self.inductors[mutual.first].1, self.inductors[mutual.second].1);
            stamp(first, second, -mutual.ohms, -mutual.henries);
            stamp(second, first, -mutual.ohms, -mutual.henries);
        }
        circuit.stamps.iter().for_each(|entry| stamp(entry.row, entry.column, entry.conductance, entry.capacitance));
    }
}
