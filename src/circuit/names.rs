//! The name of every node and branch, and the way back from a name.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::device::bank::Node;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// The voltage of a node that the deck names.
    Voltage,
    /// The current of a source or an inductor that the deck names, as `name#branch`.
    Current,
    /// Unknowns inside an element, as `element#name`.
    InnerVoltage,
    InnerCurrent,
}

impl Quantity {
    pub fn is_inner(self) -> bool {
        matches!(self, Quantity::InnerVoltage | Quantity::InnerCurrent)
    }

    pub fn is_voltage(self) -> bool {
        matches!(self, Quantity::Voltage | Quantity::InnerVoltage)
    }
}

pub struct Names {
    /// All the names, one after another.
    joined: String,
    ends: Vec<usize>,
    quantities: Vec<Quantity>,
    /// Each node with half of its name's hash, which spares reading the names when the table grows.
    table: HashTable<(Node, u32)>,
    /// The node that each has become through zero-ohm resistors; empty if there are none.
    pub(super) merged: Vec<Node>,
    /// The second names that pins of instances give to nodes and to their meters' currents.
    pub(super) aliases: FxHashMap<String, Node>,
}

impl Default for Names {
    fn default() -> Self {
        let mut names = Names {
            joined: String::new(),
            ends: vec![0],
            quantities: Vec::new(),
            table: HashTable::new(),
            merged: Vec::new(),
            aliases: FxHashMap::default(),
        };
        names.intern("0", Quantity::Voltage);
        names
    }
}

pub fn is_ground(name: &str) -> bool {
    matches!(name, "0" | "gnd" | "gnd!")
}

fn short_hash(name: &str) -> u32 {
    FxBuildHasher.hash_one(name.as_bytes()) as u32
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Names {
    pub(super) fn reserve(&mut self, count: usize) {
        self.table.reserve(count, |&(_, hash)| spread(hash));
    }

    pub fn count(&self) -> usize {
        self.quantities.len()
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        (0..self.count() as u32).map(Node)
    }

    pub fn name(&self, node: Node) -> &str {
        &self.joined[self.ends[node.index()]..self.ends[node.index() + 1]]
    }

    pub fn quantity(&self, node: Node) -> Quantity {
        self.quantities[node.index()]
    }

    /// The element that a branch current belongs to.
    pub fn element(&self, branch: Node) -> &str {
        self.name(branch).trim_end_matches("#branch")
    }

    /// For a message: "node `out`" or "the current of `v1`".
    pub fn describe(&self, node: Node) -> String {
        match self.quantity(node).is_voltage() {
            true => format!("node `{}`", self.name(node)),
            false => format!("the current of `{}`", self.element(node)),
        }
    }

    /// The node that stands for `node` in the circuit's elements.
    pub fn representative(&self, node: Node) -> Node {
        self.merged.get(node.index()).copied().unwrap_or(node)
    }

    pub fn find(&self, name: &str) -> Option<Node> {
        let name = if is_ground(name) { "0" } else { name };
        self.find_hashed(name, short_hash(name)).or_else(|| self.aliases.get(name).copied())
    }

    fn find_hashed(&self, name: &str, hash: u32) -> Option<Node> {
        self.table.find(spread(hash), |&(node, other)| other == hash && self.name(node) == name).map(|entry| entry.0)
    }

    pub(super) fn intern(&mut self, name: &str, quantity: Quantity) -> Node {
        let hash = short_hash(name);
        self.find_hashed(name, hash).unwrap_or_else(|| self.add(name, hash, quantity))
    }

    /// A new node, even if the name is taken.
    pub(super) fn fresh(&mut self, name: &str, quantity: Quantity) -> Node {
        self.add(name, short_hash(name), quantity)
    }

    fn add(&mut self, name: &str, hash: u32, quantity: Quantity) -> Node {
        let node = Node(self.count() as u32);
        self.joined.push_str(name);
        self.ends.push(self.joined.len());
        self.quantities.push(quantity);
        self.table.insert_unique(spread(hash), (node, hash), |&(_, hash)| spread(hash));
        node
    }
}
