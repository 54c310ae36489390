//! The small negative capacitors of an extractor's corrections, each of which is an unstable pole far above any signal.

use std::collections::{BTreeMap, VecDeque};

use super::{Circuit, Link};
use crate::device::bank::Node;
use crate::error::{Result, bail};

/// Negative capacitance beyond this share of the positive is no correction.
const LARGEST_SHARE: f64 = 0.1;
/// What is left of it below this share is dropped.
const NEGLIGIBLE: f64 = 1e-9;

impl Circuit {
    /// Hands a node's negative capacitance to its neighbours in proportion to their conductances, until positive capacitance
    /// or a source takes it up. That keeps the Elmore delay of every other node, and moves its own by less than |C|/ΣG.
    pub fn absorb_negative_capacitance(&mut self) -> Result<()> {
        if self.capacitances.iter().all(|link| link.value >= 0.0) {
            return Ok(());
        }
        let (mut grounded, mut between) = (vec![0.0; self.names.count()], BTreeMap::<_, f64>::new());
        for link in &self.capacitances {
            match (link.a.0.min(link.b.0), link.a.0.max(link.b.0)) {
                (0, node) => grounded[node as usize] += link.value,
                ends => *between.entry(ends).or_default() += link.value,
            }
        }
        let sum =
            |sign: f64| grounded.iter().chain(between.values()).map(|farads| (sign * farads).max(0.0)).sum::<f64>();
        let (positive, negative) = (sum(1.0), sum(-1.0));
        if negative > LARGEST_SHARE * positive {
            bail!(
                "its negative capacitance is more than {} % of the positive, which makes it unstable",
                100.0 * LARGEST_SHARE
            );
        }
        let mut neighbours = vec![Vec::new(); grounded.len()];
        for link in &self.conductances {
            neighbours[link.a.index()].push((link.b.index(), link.value));
            neighbours[link.b.index()].push((link.a.index(), link.value));
        }
        let held = self.voltage_branches.iter().filter(|branch| branch.minus == Node::GROUND).map(|branch| branch.plus);
        held.chain([Node::GROUND]).for_each(|node| neighbours[node.index()].clear());
        let least = -NEGLIGIBLE * positive;
        let mut waiting: VecDeque<usize> = (0..grounded.len()).filter(|&node| grounded[node] < least).collect();
        while let Some(node) = waiting.pop_front() {
            let farads = grounded[node].min(0.0);
            let total: f64 = neighbours[node].iter().map(|(_, siemens)| siemens).sum();
            grounded[node] -= farads;
            for &(next, siemens) in &neighbours[node] {
                let was_waiting = grounded[next] < least;
                grounded[next] += farads * siemens / total;
                waiting.extend((grounded[next] < least && !was_waiting).then_some(next));
            }
        }
        let grounded = grounded.into_iter().enumerate().map(|(node, farads)| ((0, node as u32), farads));
        let links = grounded.chain(between).filter(|&((a, b), value)| value > 0.0 && a != b);
        self.capacitances = links.map(|((b, a), value)| Link { a: Node(a), b: Node(b), value }).collect();
        Ok(())
    }
}
