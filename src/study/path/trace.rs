//! Finds the gates and the RC trees between two nodes.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::transistor::{Transistor, root};
use super::{Cell, Stage};
use crate::circuit::{Circuit, Quantity};
use crate::device::bank::{Kind, Node};
use crate::error::{Result, bail, error};

/// No static gate has more transistors in series.
const TALLEST_STACK: usize = 6;

/// A resistor, an inductor or a whole ladder, seen from one end.
#[derive(Clone, Copy)]
struct Branch {
    to: Node,
    ohms: f64,
    farads: f64,
    is_ladder: bool,
}

/// A node of an RC tree: the one before it, and the branch from there.
type Tree = Vec<(usize, Branch)>;

/// A gate on the path, and the tree from its output to `far`.
struct Step {
    input: Node,
    tree: Tree,
    far: usize,
    /// The transistors in series from the output to the supply, and to ground, with the rail that they end on.
    stacks: [(Vec<usize>, Node); 2],
}

struct Tracer<'a> {
    circuit: &'a Circuit,
    transistors: Vec<Transistor<'a>>,
    /// The transistors with a gate or an end of the channel at each node.
    touching: FxHashMap<Node, Vec<usize>>,
    branches: FxHashMap<Node, Vec<Branch>>,
    /// The capacitors at each node, less those that belong to ladders.
    lumped: FxHashMap<Node, f64>,
    rails: FxHashMap<Node, f64>,
}

/// The circuit's transistors must have been folded.
pub fn trace(circuit: &Circuit, ends: [&str; 2], mut is_rising: bool) -> Result<Vec<Stage>> {
    let (names, tracer) = (&circuit.names, Tracer::new(circuit));
    let find = |name: &str| {
        names.find(name).map(|node| names.representative(node)).ok_or_else(|| error!("there is no node named `{name}`"))
    };
    let Some(steps) = tracer.path(find(ends[0])?, find(ends[1])?)? else {
        bail!("no chain of static CMOS gates and wires leads from `{}` to `{}`", ends[0], ends[1]);
    };
    let mut input_volts = None;
    let stage = |step: Step| {
        is_rising = !is_rising;
        let volts = tracer.rails[&step.stacks[0].1] - tracer.rails[&step.stacks[1].1];
        // An nMOS gate is driven to the supply of the stage before.
        let high = input_volts.replace(volts).unwrap_or(volts);
        tracer.stage(&step, is_rising, volts, if is_rising { volts } else { high })
    };
    Ok(steps.into_iter().map(stage).collect())
}

impl<'a> Tracer<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        let mosfets = circuit
            .instances
            .iter()
            .filter(|instance| instance.prototype.kind() == Kind::Mosfet && instance.nodes.len() == 4);
        let (touching, branches, lumped, rails) = Default::default();
        let mut tracer = Tracer { circuit, transistors: Vec::new(), touching, branches, lumped, rails };
        for instance in mosfets {
            for (_, &node) in
                instance.nodes[..3].iter().enumerate().filter(|(k, node)| !instance.nodes[..*k].contains(node))
            {
                tracer.touching.entry(node).or_default().push(tracer.transistors.len());
            }
            tracer.transistors.push(Transistor::new(instance));
        }
        tracer.rails.insert(Node::GROUND, 0.0);
        for branch in circuit.voltage_branches.iter().filter(|branch| branch.minus == Node::GROUND) {
            tracer.rails.extend(branch.source.map(|source| (branch.plus, circuit.sources[source].dc_value())));
        }
        for link in &circuit.capacitances {
            [link.a, link.b].into_iter().for_each(|node| *tracer.lumped.entry(node).or_default() += link.value);
        }
        for wire in &circuit.wires {
            [wire.from, wire.to]
                .into_iter()
                .for_each(|end| *tracer.lumped.entry(end).or_default() -= wire.farads / (2.0 * wire.sections));
        }
        let ladders = circuit.wires.iter().map(|wire| (wire.from, wire.to, wire.ohms, wire.farads, true));
        let resistors = circuit.conductances.iter().map(|link| (link.a, link.b, link.value.recip(), 0.0, false));
        let coils =
            circuit.inductors.iter().map(|(inductor, _)| (inductor.from, inductor.to, inductor.ohms, 0.0, false));
        let is_net =
            |node: Node| circuit.names.quantity(node) == Quantity::Voltage && !tracer.rails.contains_key(&node);
        for (a, b, ohms, farads, is_ladder) in
            ladders.chain(resistors).chain(coils).filter(|&(a, b, ..)| is_net(a) && is_net(b))
        {
            for (from, to) in [(a, b), (b, a)] {
                let own = tracer.branches.entry(from).or_default();
                // A ladder of one section is among the resistors too.
                if is_ladder || !own.iter().any(|known| known.is_ladder && known.to == to) {
                    own.push(Branch { to, ohms, farads, is_ladder });
                }
            }
        }
        tracer
    }

    fn at(&self, node: Node) -> impl Iterator<Item = (usize, &Transistor<'a>)> {
        self.touching.get(&node).into_iter().flatten().map(|&index| (index, &self.transistors[index]))
    }

    fn tree(&self, root: Node) -> Result<Tree> {
        let mut tree = vec![(0, Branch { to: root, ohms: 0.0, farads: 0.0, is_ladder: false })];
        let (mut seen, mut next) = (FxHashSet::from_iter([root]), 0);
        while let Some(&(parent, Branch { to: node, .. })) = tree.get(next) {
            let mut way_back = (next > 0).then(|| tree[parent].1.to);
            for &branch in self.branches.get(&node).into_iter().flatten() {
                if way_back.take_if(|back| *back == branch.to).is_some() {
                    continue;
                } else if !seen.insert(branch.to) {
                    bail!("the wire at `{}` has a loop, and the model takes only trees", self.circuit.names.name(node));
                }
                tree.push((next, branch));
            }
            next += 1;
        }
        Ok(tree)
    }

    /// The shortest chain of transistors of one polarity from `node` to a rail, in which `input` drives one.
    fn stack(&self, node: Node, polarity: f64, input: Node) -> Option<(Vec<usize>, Node)> {
        let mut open = vec![(Vec::<usize>::new(), node)];
        for _ in 0..TALLEST_STACK {
            let longer = |(chain, end): &(Vec<usize>, Node)| {
                let fresh = self
                    .at(*end)
                    .filter(|(index, transistor)| transistor.polarity == polarity && !chain.contains(index));
                fresh
                    .filter_map(|(index, transistor)| {
                        Some(([&chain[..], &[index]].concat(), transistor.across_from(*end)?))
                    })
                    .collect::<Vec<_>>()
            };
            open = open
                .iter()
                .filter(|(_, end)| !self.rails.contains_key(end))
                .flat_map(longer)
                .filter(|(_, end)| *end != node)
                .collect();
            let is_whole = |(chain, end): &&(Vec<usize>, Node)| {
                self.rails.contains_key(end) && chain.iter().any(|&index| self.transistors[index].gate() == input)
            };
            if let Some(found) = open.iter().find(is_whole) {
                return Some(found.clone());
            }
        }
        None
    }

    /// The ways in which an input of a gate can move `node`.
    fn drivers(&self, node: Node) -> Result<Vec<Step>> {
        let has_channel = |node: Node, polarity: f64| {
            self.at(node).any(|(_, own)| own.polarity == polarity && own.across_from(node).is_some())
        };
        let Some(output) = self
            .tree(node)?
            .into_iter()
            .map(|(_, branch)| branch.to)
            .find(|&node| has_channel(node, 1.0) && has_channel(node, -1.0))
        else {
            return Ok(Vec::new());
        };
        // Each input of a static gate drives a transistor on one side that touches the output, or else one next to such.
        let ends =
            self.at(output).filter_map(|(_, own)| own.across_from(output)).filter(|end| !self.rails.contains_key(end));
        let near = [output]
            .into_iter()
            .chain(ends)
            .flat_map(|end| self.at(end).filter(move |(_, own)| own.across_from(end).is_some()));
        let mut inputs: Vec<Node> = near.map(|(_, own)| own.gate()).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let tree = self.tree(output)?;
        let far = tree.iter().position(|(_, branch)| branch.to == node).unwrap_or(0);
        let step = |input| {
            Some(Step {
                input,
                tree: tree.clone(),
                far,
                stacks: [self.stack(output, -1.0, input)?, self.stack(output, 1.0, input)?],
            })
        };
        Ok(inputs.into_iter().filter_map(step).collect())
    }

    /// The path with the fewest gates. It is sought backwards, since a node has one driver but may have many loads.
    fn path(&self, start: Node, end: Node) -> Result<Option<Vec<Step>>> {
        let (mut onward, mut open) =
            (FxHashMap::<Node, (Step, Node)>::default(), std::collections::VecDeque::from([end]));
        while let Some(node) = open.pop_front().filter(|_| !onward.contains_key(&start)) {
            for step in self.drivers(node)? {
                if let Entry::Vacant(entry) = onward.entry(step.input) {
                    open.push_back(step.input);
                    entry.insert((step, node));
                }
            }
        }
        let (mut steps, mut node) = (Vec::new(), start);
        while let Some((step, next)) = onward.remove(&node).filter(|_| node != end || steps.is_empty()) {
            steps.push(step);
            node = next;
        }
        Ok((!steps.is_empty()).then_some(steps))
    }

    fn stage(&self, step: &Step, is_rising: bool, volts: f64, gate_volts: f64) -> Stage {
        let (stack, tree) = (&step.stacks[usize::from(!is_rising)].0, &step.tree);
        let is_switched = |index: &&usize| self.transistors[**index].gate() == step.input;
        let switched = *stack.iter().find(is_switched).unwrap_or(&stack[0]);
        let twins = self.at(tree[0].1.to).filter(|&(index, own)| {
            stack.len() == 1
                && index != switched
                && own.gate() == step.input
                && own.across_from(tree[0].1.to) == Some(step.stacks[usize::from(!is_rising)].1)
        });
        let laws: Vec<_> = [&self.transistors[switched]]
            .into_iter()
            .chain(twins.map(|(_, own)| own))
            .map(|own| own.law(volts))
            .collect();
        // The others of a stack are on already, and take their drop from the drive.
        let others: f64 = stack
            .iter()
            .filter(|index| !is_switched(index))
            .map(|&index| self.transistors[index].channel_siemens(volts).recip())
            .sum();
        let current = |drop: f64| {
            laws.iter().map(|law| law.gain * (gate_volts - law.threshold - drop).max(0.0).powf(law.alpha)).sum::<f64>()
        };
        let drop = if others > 0.0 { root(0.0, volts, |drop| drop - others * current(drop)) } else { 0.0 };
        let lumped = |node: Node| {
            let own = |(_, own): (usize, &Transistor)| {
                let gate = if own.gate() == node { own.law(volts).gate_farads } else { 0.0 };
                gate + own.across_from(node).map_or(0.0, |_| own.drain_farads(volts))
            };
            self.lumped.get(&node).copied().unwrap_or(0.0) + self.at(node).map(own).sum::<f64>()
        };
        // The lumped and the distributed capacitance beyond each node.
        let mut beyond: Vec<[f64; 2]> = tree.iter().map(|(_, branch)| [lumped(branch.to), 0.0]).collect();
        let load_farads = beyond[step.far][0];
        for (index, &(parent, branch)) in tree.iter().enumerate().skip(1).rev() {
            beyond[parent] =
                [beyond[parent][0] + beyond[index][0], beyond[parent][1] + beyond[index][1] + branch.farads];
        }
        let way = || std::iter::successors(Some(step.far), |&index| Some(tree[index].0)).take_while(|&index| index > 0);
        let wire_delay = |index: usize| {
            tree[index].1.ohms * (0.7 * (beyond[index][0] + beyond[index][1]) + 0.4 * tree[index].1.farads)
        };
        let [up, down] = step.stacks.each_ref().map(|(stack, _)| stack);
        let is_outer = |stack: &[usize]| self.transistors[stack[0]].gate() != step.input;
        Stage {
            cell: match (up.len(), down.len()) {
                (1, 1) => Cell::Inverter,
                (above, below) if below >= above => Cell::Nand(is_outer(down)),
                _ => Cell::Nor(is_outer(up)),
            },
            is_rising,
            law: laws[0],
            driver_ohms: volts / current(drop),
            wire_ohms: way().map(|index| tree[index].1.ohms).sum(),
            wire_delay: way().map(wire_delay).sum(),
            wire_farads: beyond[0][1],
            lumped_farads: beyond[0][0],
            load_farads,
        }
    }
}
