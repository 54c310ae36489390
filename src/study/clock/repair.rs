//! Skew repair: swaps buffers of the last stage for dummies where the clock comes early, judged by AWE.
//!
//! The network is built and ordered once. A swap changes one conductance, and the next timing refactors.

use std::collections::BTreeSet;

use super::layout::Layout;
use super::network::Network;
use super::specification::Specification;
use crate::analysis::Task;
use crate::analysis::awe::{Accuracy, Input, Timer, inputs};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Options};
use crate::device::bank::Node;
use crate::device::stimulus::Stimulus;
use crate::error::Result;
use crate::linear::Plans;
use crate::study::skew::spread;
use crate::waveform::bounds;

/// The paper's two steps: the share of the flip-flops that count as earliest, and the buffers swapped in each region.
const STEPS: [(f64, usize); 2] = [(0.03, 2), (0.0, 1)];
/// So many rounds in a row may fail to pay before the gain has stopped.
const PATIENCE: usize = 8;
/// The sensitivity is that of a soft maximum less a soft minimum, which reach this share of the skew inwards.
const SOFTNESS: f64 = 0.05;

/// By sensitivity, one in so many buffers is swapped in a round.
const BATCHES: usize = 50;
const THINNING: usize = 6;

#[derive(Clone)]
pub struct Repair {
    pub is_dummy: Vec<bool>,
    pub skew_before: f64,
    pub skew: f64,
    /// Why the search went no further, if it has not met its target.
    pub obstacle: &'static str,
    delays: Vec<f64>,
}

impl Repair {
    pub fn dummies(&self) -> usize {
        self.is_dummy.iter().filter(|&&is_dummy| is_dummy).count()
    }
}

struct Bench<'a> {
    specification: &'a Specification,
    timer: Timer<'a>,
    step: Vec<Input>,
    source: Node,
    taps: Vec<Node>,
    siemens: f64,
}

/// By the paper's regions, and by sensitivity.
pub fn repair(
    specification: &Specification,
    layout: &Layout,
    network: &Network,
    ohms: f64,
    options: &Options,
) -> Result<[Repair; 2]> {
    let mut circuit = Circuit::default();
    let nodes = network.add_to(&mut circuit, "", &[]);
    let (source, _) = circuit.driven("step", 0.0, Some(Stimulus::lines(vec![0.0, 0.0, 1e-18, 1.0])));
    let taps: Vec<Node> = network.taps.iter().map(|&tap| nodes[tap]).collect();
    taps.iter().for_each(|&tap| circuit.resistor(source, tap, ohms));
    circuit.check()?;
    let (targets, plans): (Vec<_>, _) =
        (nodes[..network.flops].iter().map(|&plus| Target { plus, minus: Node::GROUND }).collect(), Plans::default());
    let timer = Timer::new(Task::new(&circuit, options, &plans, &targets))?;
    let mut bench =
        Bench { specification, timer, step: inputs(&circuit, 1e-12, 1e-9), source, taps, siemens: 1.0 / ohms };
    let is_dummy = vec![false; bench.taps.len()];
    let (delays, _) = bench.time(&is_dummy)?;
    let start = Repair { is_dummy, skew_before: spread(&delays), skew: spread(&delays), obstacle: "", delays };
    let batch = bench.taps.len().div_ceil(BATCHES);
    let by_region = STEPS.into_iter().try_fold(start.clone(), |best, step| {
        bench.search(best, PATIENCE, |_, present| Ok(in_early_regions(specification, layout, present, step)))
    })?;
    Ok([by_region, bench.search(start, BATCHES / 2, |bench, present| bench.most_helpful(present, batch))?])
}

impl Bench<'_> {
    fn swap(&mut self, is_dummy: &[bool]) {
        let buffers: Vec<_> = self.taps.iter().zip(is_dummy).collect();
        for shared in buffers.chunk_by(|a, b| a.0 == b.0) {
            self.timer.set_drive(
                *shared[0].0,
                self.source,
                self.siemens * shared.iter().filter(|(_, is_dummy)| !**is_dummy).count() as f64,
            );
        }
    }

    /// The delays and the slowest slew.
    fn time(&mut self, is_dummy: &[bool]) -> Result<(Vec<f64>, f64)> {
        self.swap(is_dummy);
        let delays = self.timer.time(&self.step, Accuracy::default())?.delays;
        Ok((delays.iter().map(|delay| delay.time).collect(), bounds(delays.iter().map(|delay| delay.slew)).1))
    }

    /// `from` with more dummies, unless that leaves no buffer or too slow an edge.
    fn attempt(&mut self, from: &Repair, swapped: &[usize]) -> Result<std::result::Result<Repair, &'static str>> {
        let mut is_dummy = from.is_dummy.clone();
        swapped.iter().for_each(|&buffer| is_dummy[buffer] = true);
        if swapped.is_empty() || !is_dummy.contains(&false) {
            return Ok(Err("no buffer is left to swap where the clock comes early"));
        }
        let (delays, slew) = self.time(&is_dummy)?;
        let next = Repair { is_dummy, skew: spread(&delays), delays, ..*from };
        Ok(if slew <= self.specification.slowest_slew {
            Ok(next)
        } else {
            Err("another swap would make an edge slower than `slew`")
        })
    }

    fn pays(&self, new: &Repair, old: &Repair) -> bool {
        let swapped = (new.dummies() - old.dummies()) as f64 / self.taps.len() as f64;
        old.skew - new.skew > self.specification.least_gain * swapped * old.skew_before
    }

    /// Goes on swapping what `choose` names, and returns the last state that paid.
    fn search(
        &mut self,
        mut best: Repair,
        patience: usize,
        choose: impl Fn(&mut Self, &Repair) -> Result<Vec<usize>>,
    ) -> Result<Repair> {
        let (mut present, mut failures) = (best.clone(), 0);
        while best.skew > self.specification.target && failures <= patience {
            let swapped = choose(self, &present)?;
            let next = match self.attempt(&present, &swapped)? {
                Ok(next) => next,
                Err(obstacle) => return Ok(Repair { obstacle, ..best }),
            };
            (present, failures) = (next, failures + 1);
            if self.pays(&present, &best) {
                (best, failures) = (present.clone(), 0);
            }
        }
        Ok(Repair { obstacle: "further swaps gain less than `gain`", ..best })
    }

    /// The `count` buffers whose loss helps most.
    fn most_helpful(&mut self, present: &Repair, count: usize) -> Result<Vec<usize>> {
        let ((earliest, latest), reach) = (bounds(present.delays.iter().copied()), SOFTNESS * present.skew);
        let [late, early] = [latest, earliest]
            .map(|end| present.delays.iter().map(|delay| (-(delay - end).abs() / reach).exp()).collect::<Vec<f64>>());
        let sums = [&late, &early].map(|weights| weights.iter().sum::<f64>());
        let weights: Vec<f64> = late.iter().zip(&early).map(|(late, early)| late / sums[0] - early / sums[1]).collect();
        self.swap(&present.is_dummy);
        let slopes = self.timer.sensitivities(&self.step[0], &weights, &self.taps)?;
        let mut helpful: Vec<usize> =
            (0..slopes.len()).filter(|&buffer| !present.is_dummy[buffer] && slopes[buffer] > 0.0).collect();
        helpful.sort_by(|&a, &b| slopes[b].total_cmp(&slopes[a]));
        // The slopes hold for one swap at a time, and neighbours that go together would leave a hole.
        helpful.truncate(THINNING * count);
        helpful.sort_unstable();
        Ok(helpful.into_iter().step_by(THINNING).collect())
    }
}

/// The buffers nearest the middle of each region that has one of the earliest flip-flops.
fn in_early_regions(
    specification: &Specification,
    layout: &Layout,
    present: &Repair,
    (share, per_region): (f64, usize),
) -> Vec<usize> {
    let places = &specification.placement.places;
    let (mut flops, count): (Vec<usize>, _) =
        ((0..places.len()).collect(), ((share * places.len() as f64) as usize).max(1));
    flops.select_nth_unstable_by(count - 1, |&a, &b| present.delays[a].total_cmp(&present.delays[b]).then(a.cmp(&b)));
    let regions: BTreeSet<_> =
        flops[..count].iter().map(|&flop| (layout.trunk(places[flop].0), layout.row(places[flop].1))).collect();
    let (buffers, mut swapped) = (layout.final_buffers(), Vec::new());
    let per_trunk = buffers.len() / layout.trunks.len();
    for (trunk, row) in regions {
        let mut left: Vec<usize> = (trunk * per_trunk..(trunk + 1) * per_trunk)
            .filter(|buffer| !present.is_dummy[*buffer] && !swapped.contains(buffer))
            .filter(|&buffer| specification.borrows || layout.row(buffers[buffer].1) == row)
            .collect();
        left.sort_by(|&a, &b| {
            (buffers[a].1 - layout.rows[row]).abs().total_cmp(&(buffers[b].1 - layout.rows[row]).abs())
        });
        swapped.extend(left.into_iter().take(per_region));
    }
    swapped
}
