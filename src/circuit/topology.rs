//! Checks how the elements are connected, before any equation is solved.

use rustc_hash::FxHashMap;

use super::sets::Sets;
use super::{Circuit, Link, Quantity};
use crate::device::bank::Node;
use crate::error::{Error, Result, Span, error};

const MOST_NAMES_SHOWN: usize = 8;

/// Nodes that no direct current can leave.
#[derive(Clone, Debug)]
pub struct Island {
    /// The node that is tied to ground so that the island has a voltage: in an operating point, and always.
    pub node: Node,
    pub static_leak: f64,
    pub leak: f64,
    /// The sources that feed it, each with its sign, if nothing else could carry their current away.
    pub feeds: Vec<(usize, f64)>,
}

#[derive(Clone, Debug, Default)]
pub struct Topology {
    pub islands: Vec<Island>,
    /// Zero-volt sources across nodes that are joined already, by their branch. They carry no current.
    pub redundant: Vec<Node>,
    /// Whether inductors with no resistance close a loop, alone or with voltage sources.
    pub has_inductor_loop: bool,
    /// For each inductor, whether its current must stay in the part of the matrix that is pivoted.
    pub needs_pivoting: Vec<bool>,
    /// How many element terminals each node has.
    pub attachments: Vec<u32>,
}

/// "`a`, `b` and 3 more"
pub fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(MOST_NAMES_SHOWN).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Returns a warning if the wiring is unusual. The deck itself has `written` of the shorts.
pub(super) fn check(
    circuit: &mut Circuit,
    shorts: &[(Node, Node)],
    written: usize,
    references: &[(Node, Span)],
) -> Result<Option<Error>> {
    merge_shorts(circuit, shorts);
    circuit.topology.attachments = count_attachments(circuit);
    check_references(circuit, references, shorts)?;
    check_voltage_loops(circuit)?;
    let floating = find_islands(circuit);
    let (names, attachments) = (&circuit.names, &circuit.topology.attachments);
    let is_named = |node: &Node| names.quantity(*node) == Quantity::Voltage;
    let loose: Vec<Node> =
        names.nodes().skip(1).filter(|node| attachments[node.index()] == 1 && is_named(node)).collect();
    let driven: rustc_hash::FxHashSet<Node> =
        circuit.voltage_branches.iter().flat_map(|branch| [branch.plus, branch.minus]).collect();
    let loose: Vec<Node> = loose.into_iter().filter(|node| !driven.contains(node)).collect();
    let floating: Vec<Node> = floating.into_iter().filter(is_named).collect();
    let mut notes = Vec::new();
    for (nodes, what) in
        [(&floating, "no DC path to ground, so tied to it for the operating point"), (&loose, "only one connection")]
    {
        if !nodes.is_empty() {
            notes.push(format!("{what}: {}", list(nodes.iter().map(|&node| names.name(node)))));
        }
    }
    if written > 0 {
        notes.push(format!("zero-ohm resistors, whose nodes are joined: {written}"));
    }
    if !circuit.topology.redundant.is_empty() {
        let sources = list(circuit.topology.redundant.iter().map(|&branch| names.element(branch)));
        notes.push(format!(
            "zero-volt sources between nodes that are joined already, which carry no current: {sources}"
        ));
    }
    Ok((!notes.is_empty())
        .then(|| notes.into_iter().fold(error!("the circuit runs, but its wiring is unusual"), Error::with_note)))
}

impl Circuit {
    fn rename_nodes(&mut self, rename: impl Fn(&mut Node)) {
        let initial = &mut self.initial;
        let links =
            [&mut self.conductances, &mut self.capacitances, &mut self.ac_conductances, &mut initial.differences];
        let links = links.into_iter().flatten().chain(initial.charged.iter_mut().map(|(link, _)| link));
        let pairs = links.map(|link| [&mut link.a, &mut link.b]);
        let pairs = pairs.chain(self.inductors.iter_mut().map(|(inductor, _)| [&mut inductor.from, &mut inductor.to]));
        let pairs = pairs.chain(self.voltage_branches.iter_mut().map(|branch| [&mut branch.plus, &mut branch.minus]));
        let pairs = pairs.chain(self.sources.iter_mut().map(|source| [&mut source.from, &mut source.to]));
        let pairs = pairs.chain(self.stamps.iter_mut().map(|stamp| [&mut stamp.row, &mut stamp.column]));
        let pairs = pairs.chain(self.wires.iter_mut().map(|wire| [&mut wire.from, &mut wire.to]));
        let singles = initial.held.iter_mut().chain(&mut initial.hinted).map(|(node, _)| node);
        pairs
            .flatten()
            .chain(singles)
            .chain(self.instances.iter_mut().flat_map(|instance| &mut instance.nodes))
            .for_each(rename);
    }
}

fn merge_shorts(circuit: &mut Circuit, shorts: &[(Node, Node)]) {
    if !shorts.is_empty() {
        let mut sets = Sets::new(circuit.names.count());
        shorts.iter().for_each(|(a, b)| _ = sets.join(a.0, b.0));
        let merged: Vec<Node> =
            circuit.names.nodes().map(|node| Node(sets.root(circuit.names.representative(node).0))).collect();
        circuit.rename_nodes(|node| *node = merged[node.index()]);
        circuit.names.merged = merged;
    }
}

fn count_attachments(circuit: &Circuit) -> Vec<u32> {
    let mut counts = vec![0; circuit.names.count()];
    let mut attach = |nodes: &[Node]| nodes.iter().for_each(|node| counts[node.index()] += 1);
    let links = [&circuit.conductances, &circuit.capacitances, &circuit.ac_conductances];
    links.into_iter().flatten().for_each(|link| attach(&[link.a, link.b]));
    circuit.inductors.iter().for_each(|(inductor, current)| attach(&[inductor.from, inductor.to, *current]));
    circuit.voltage_branches.iter().for_each(|branch| attach(&[branch.plus, branch.minus, branch.current]));
    circuit.sources.iter().for_each(|source| attach(&[source.from, source.to]));
    circuit.stamps.iter().for_each(|stamp| attach(&[stamp.row, stamp.column]));
    circuit.instances.iter().for_each(|instance| attach(&instance.nodes));
    counts
}

/// A name that is read but belongs to no element is a slip of the pen.
fn check_references(circuit: &Circuit, references: &[(Node, Span)], shorts: &[(Node, Node)]) -> Result<()> {
    if references.is_empty() {
        return Ok(());
    }
    let (names, mut exists) = (&circuit.names, vec![false; circuit.names.count()]);
    let mut mark = |nodes: &[Node]| nodes.iter().for_each(|node| exists[node.index()] = true);
    mark(&[Node::GROUND]);
    shorts.iter().for_each(|&(a, b)| mark(&[a, b]));
    circuit.conductances.iter().chain(&circuit.capacitances).for_each(|link| mark(&[link.a, link.b]));
    circuit.inductors.iter().for_each(|(inductor, current)| mark(&[inductor.from, inductor.to, *current]));
    circuit.voltage_branches.iter().for_each(|branch| mark(&[branch.plus, branch.minus, branch.current]));
    circuit.sources.iter().for_each(|source| mark(&[source.from, source.to]));
    circuit.stamps.iter().for_each(|stamp| mark(&[stamp.row]));
    circuit
        .instances
        .iter()
        .for_each(|instance| mark(&instance.nodes[..instance.prototype.driven_terminals(instance.nodes.len())]));
    let Some(&(node, span)) = references.iter().find(|(node, _)| !exists[node.index()]) else { return Ok(()) };
    let (name, quantity) = (names.element(node), names.quantity(node));
    let known = names.nodes().filter(|&other| exists[other.index()] && names.quantity(other) == quantity);
    let what = if quantity.is_voltage() { "node" } else { "voltage source or inductor" };
    Err(error!("there is no {what} named `{name}`").at(span).suggesting(name, known.map(|other| names.element(other))))
}

fn check_voltage_loops(circuit: &mut Circuit) -> Result<()> {
    let mut sets = Sets::new(circuit.names.count());
    let is_zero =
        |index: &usize| circuit.voltage_branches[*index].source.is_some_and(|source| circuit.sources[source].is_zero());
    let (zero, others): (Vec<usize>, Vec<usize>) = (0..circuit.voltage_branches.len()).partition(is_zero);
    let (mut tree, mut redundant) = (Vec::new(), Vec::new());
    for (rank, &index) in zero.iter().chain(&others).enumerate() {
        let branch = circuit.voltage_branches[index];
        if sets.join(branch.plus.0, branch.minus.0) {
            tree.push((branch.plus, branch.minus, branch.current));
        } else if rank < zero.len() {
            redundant.push(branch.current);
        } else {
            let mut around = path_between(&tree, branch.plus, branch.minus);
            around.push(branch.current);
            let names = list(around.iter().map(|&current| circuit.names.element(current)));
            let failure = match around.len() {
                1 => error!("both ends of the voltage source {names} are the same node"),
                _ => error!("the voltage sources {names} form a loop, so nothing decides their currents"),
            };
            return Err(failure.at(branch.span).with_help("remove one, or put a resistance in the loop"));
        }
    }
    let mut ideal = circuit.inductors.iter().filter(|(inductor, _)| inductor.ohms == 0.0);
    circuit.topology.has_inductor_loop = ideal.any(|(inductor, _)| !sets.join(inductor.from.0, inductor.to.0));
    circuit.topology.redundant = redundant;
    Ok(())
}

/// The labels of the edges of a forest that lead from `start` to `goal`.
pub fn path_between(edges: &[(Node, Node, Node)], start: Node, goal: Node) -> Vec<Node> {
    let mut neighbours: FxHashMap<Node, Vec<(Node, Node)>> = FxHashMap::default();
    for &(a, b, label) in edges {
        neighbours.entry(a).or_default().push((b, label));
        neighbours.entry(b).or_default().push((a, label));
    }
    let (mut came_from, mut open) = (FxHashMap::default(), vec![start]);
    while let Some(node) = open.pop() {
        for (next, label) in neighbours.remove(&node).unwrap_or_default() {
            if next != start && !came_from.contains_key(&next) {
                came_from.insert(next, (node, label));
                open.push(next);
            }
        }
    }
    std::iter::successors(came_from.get(&goal), |(node, _)| came_from.get(node)).map(|&(_, label)| label).collect()
}

/// Ties every island to ground, and returns the nodes on islands.
fn find_islands(circuit: &mut Circuit) -> Vec<Node> {
    let mut direct = Sets::new(circuit.names.count());
    let join_links = |sets: &mut Sets, links: &[Link]| {
        links.iter().filter(|link| link.value != 0.0).for_each(|link| _ = sets.join(link.a.0, link.b.0))
    };
    join_links(&mut direct, &circuit.conductances);
    circuit.inductors.iter().for_each(|(inductor, _)| _ = direct.join(inductor.from.0, inductor.to.0));
    circuit.voltage_branches.iter().for_each(|branch| _ = direct.join(branch.plus.0, branch.minus.0));
    for instance in &circuit.instances {
        instance
            .prototype
            .dc_paths()
            .into_iter()
            .for_each(|(a, b)| _ = direct.join(instance.nodes[a].0, instance.nodes[b].0));
    }
    let names = &circuit.names;
    let is_real = |&node: &Node| names.quantity(node).is_voltage() && names.representative(node) == node;
    let floating: Vec<Node> = names.nodes().filter(is_real).filter(|node| direct.root(node.0) != 0).collect();
    if floating.is_empty() {
        return floating;
    }
    let mut any = direct.clone();
    join_links(&mut any, &circuit.capacitances);
    let count = names.count();
    let (mut strongest, mut is_active, mut feeds) =
        (vec![0.0f64; count], vec![false; count], FxHashMap::<u32, Vec<_>>::default());
    for link in &circuit.conductances {
        let root = direct.root(link.a.0) as usize;
        strongest[root] = strongest[root].max(link.value.abs());
    }
    let active = circuit
        .stamps
        .iter()
        .map(|stamp| &stamp.row)
        .chain(circuit.instances.iter().flat_map(|instance| &instance.nodes));
    active.for_each(|node| is_active[direct.root(node.0) as usize] = true);
    for (index, source) in circuit.sources.iter().enumerate() {
        let (from, to) = (direct.root(source.from.0), direct.root(source.to.0));
        for (root, sign) in [(from, -1.0), (to, 1.0)].into_iter().filter(|&(root, _)| root != 0 && from != to) {
            feeds.entry(root).or_default().push((index, sign));
        }
    }
    let mut is_fed = vec![false; count];
    (0..count as u32)
        .filter(|&root| is_active[root as usize] || feeds.contains_key(&root))
        .for_each(|root| is_fed[any.root(root) as usize] = true);
    // A leak at a held node takes its current from the hold, and leaves the rest of the island alone.
    let held: FxHashMap<u32, Node> =
        circuit.initial.held.iter().map(|&(node, _)| (direct.root(node.0), node)).collect();
    let (mut has_static_leak, mut has_leak) = (vec![false; count], vec![false; count]);
    has_leak[0] = true;
    for &first in &floating {
        let (root, whole) = (direct.root(first.0), any.root(first.0) as usize);
        if std::mem::replace(&mut has_static_leak[root as usize], true) {
            continue;
        }
        // A current source into an open node drives one ohm, as in ngspice.
        if circuit.topology.attachments[first.index()] == 1 && feeds.remove(&root).is_some() {
            circuit.topology.islands.push(Island { node: first, static_leak: 0.0, leak: 1.0, feeds: Vec::new() });
            continue;
        }
        // A leak that can carry no current may be strong. Otherwise it is just strong enough to outlast rounding.
        let (is_active, strongest, feeds) = (is_active[root as usize], strongest[root as usize], feeds.remove(&root));
        let leak = if is_fed[whole] { (1e-11 * strongest).max(1e-18) } else { 1.0 };
        circuit.topology.islands.push(Island {
            node: held.get(&root).copied().unwrap_or(first),
            static_leak: if is_active || feeds.is_some() { (1e-9 * strongest).max(1e-12) } else { 1.0 },
            leak: if std::mem::replace(&mut has_leak[whole], true) { 0.0 } else { leak },
            feeds: feeds.filter(|_| !is_active && !held.contains_key(&root)).unwrap_or_default(),
        });
    }
    floating
}
