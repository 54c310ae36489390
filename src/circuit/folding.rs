//! Takes the transistors' inner nodes out of the circuit, where the devices can solve for those themselves.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Circuit, Link};
use crate::device::bank::{Node, Prototype};

impl Circuit {
    /// Folds each transistor whose inner time constants are no longer than `longest`. An inner node then reads as the
    /// terminal that it hangs from, so one that is `kept` for reading stays as it is.
    pub fn fold_transistors(&mut self, longest: f64, kept: impl Iterator<Item = Node>) {
        let (mut is_kept, mut is_folded) = (vec![false; self.names.count()], vec![false; self.names.count()]);
        let (initial, mut known) = (&self.initial, FxHashMap::<*const (), Option<Arc<dyn Prototype>>>::default());
        let named = initial.held.iter().chain(&initial.hinted).map(|&(node, _)| node);
        kept.chain(named)
            .chain(self.stamps.iter().map(|stamp| stamp.column))
            .for_each(|node| is_kept[node.index()] = true);
        let mut folds = Vec::new();
        for (index, instance) in self.instances.iter().enumerate() {
            let prototype = &instance.prototype;
            let Some(folded) = known.entry(Arc::as_ptr(prototype).cast()).or_insert_with(|| prototype.folded(longest))
            else {
                continue;
            };
            let inner = || folded.inner_terminals().into_iter().map(|terminal| instance.nodes[terminal].index());
            if !inner().any(|node| is_kept[node]) {
                inner().for_each(|node| is_folded[node] = true);
                folds.push((index, folded.clone()));
            }
        }
        if folds.is_empty() {
            return;
        }
        let is_inside = |link: &Link| is_folded[link.a.index()] || is_folded[link.b.index()];
        let mut parents: Vec<Node> = self.names.nodes().map(|node| self.names.representative(node)).collect();
        // An inner node is at most two resistors from its terminal.
        for link in std::iter::repeat_n(&self.conductances, 2).flatten().filter(|link| is_inside(link)) {
            for (own, other) in [(link.a, link.b), (link.b, link.a)] {
                if is_folded[own.index()] && !is_folded[parents[other.index()].index()] {
                    parents[own.index()] = parents[other.index()];
                }
            }
        }
        // One that hangs from no resistor of the circuit's reads as zero.
        parents.iter_mut().filter(|parent| is_folded[parent.index()]).for_each(|parent| *parent = Node::GROUND);
        self.conductances.retain(|link| !is_inside(link));
        self.capacitances.retain(|link| !is_inside(link));
        for (index, prototype) in folds {
            let instance = &mut self.instances[index];
            instance.nodes = instance.nodes[..4].iter().map(|node| parents[node.index()]).collect();
            instance.prototype = prototype;
        }
        self.names.merged = parents;
    }
}
