//! An IBIS buffer. Its pin carries Ku(t)·Ipu + Kd(t)·Ipd and the clamps' currents, and each edge of an input starts the tables of K.

pub mod model;

use std::sync::Arc;

use self::model::Model;
use super::bank::{Bank, Instance, Kind, Loads, Moment, Prototype, Trust, Wiring};
use super::guard::Guard;

/// The terminals after the four references.
pub const PIN: usize = 4;
pub const RECEIVED: usize = 5;
const INPUT: usize = 6;
const ENABLE: usize = 7;
/// As in HSPICE, a digital input starts high above the middle of these, and flips when it passes the far one.
const LOGIC_LEVELS: [f64; 2] = [0.2, 0.8];
/// The received bit is a volt behind this conductance.
const RECEIVER_SIEMENS: f64 = 1e3;
/// No step passes over more than this change of a stage's share, unless it ends at the table's next point.
const SHARE_PER_STEP: f64 = 0.05;

#[derive(Clone)]
pub struct Buffer {
    pub model: Arc<Model>,
    pub has_enable: bool,
    pub receives: bool,
}

impl Prototype for Buffer {
    fn bank(&self, members: &[&Instance], wiring: &mut dyn Wiring) -> Box<dyn Bank> {
        let nodes = &members[0].nodes;
        let comparator =
            |terminal: usize, levels| Comparator { terminal, levels, is_high: false, guard: Guard::default() };
        let mut comparators = vec![comparator(INPUT, LOGIC_LEVELS), comparator(ENABLE, LOGIC_LEVELS)];
        comparators.extend(self.receives.then(|| comparator(PIN, self.model.thresholds)));
        let corners = |rail: usize| [(PIN, PIN), (rail, rail), (PIN, rail), (rail, PIN)];
        Box::new(State {
            buffer: self.clone(),
            multiplier: members[0].multiplier,
            positions: nodes.iter().map(|&node| wiring.position(node) as usize).collect(),
            rows: nodes[..=RECEIVED].iter().map(|&node| wiring.row(node)).collect(),
            entries: [0, 1, 2, 3]
                .map(|rail| corners(rail).map(|(row, column)| wiring.entry(nodes[row], nodes[column]))),
            of_received: wiring.entry(nodes[RECEIVED], nodes[RECEIVED]),
            comparators,
            edges: Vec::new(),
            time: 0.0,
            has_jumped: false,
        })
    }

    fn kind(&self) -> Kind {
        Kind::Behavioural
    }

    fn driven_terminals(&self, _: usize) -> usize {
        RECEIVED + 1
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        (0..PIN).map(|rail| (rail, PIN)).chain(self.receives.then_some((RECEIVED, 3))).collect()
    }
}

struct Comparator {
    terminal: usize,
    levels: [f64; 2],
    is_high: bool,
    guard: Guard,
}

impl Comparator {
    fn holding(&self) -> [f64; 2] {
        if self.is_high { [self.levels[0], f64::INFINITY] } else { [f64::NEG_INFINITY, self.levels[1]] }
    }
}

/// A stage on its way. Edges that overlap add up, so a driver that is clocked too fast keeps its delays.
struct Edge {
    start: f64,
    stage: usize,
    turns_on: bool,
}

struct State {
    buffer: Buffer,
    multiplier: f64,
    positions: Vec<usize>,
    rows: Vec<Option<u32>>,
    entries: [[Option<u32>; 4]; 4],
    of_received: Option<u32>,
    comparators: Vec<Comparator>,
    edges: Vec<Edge>,
    time: f64,
    has_jumped: bool,
}

impl State {
    /// Whether the pull-up and the pull-down are on, or on their way there.
    fn stages(&self) -> [bool; 2] {
        let model = &self.buffer.model;
        let is_enabled = !self.buffer.has_enable || self.comparators[1].is_high != model.is_enabled_low;
        let is_high = self.comparators[0].is_high != model.is_inverting;
        [is_enabled && is_high, is_enabled && !is_high]
    }

    fn table(&self, edge: &Edge) -> &crate::netlist::formula::Table {
        &self.buffer.model.edges[usize::from(edge.turns_on == (edge.stage == 1))][edge.stage]
    }
}

impl Bank for State {
    fn load(&mut self, x: &[f64], moment: &Moment, loads: &mut Loads) -> Trust {
        let mut trust = Trust::Unknown;
        for comparator in self.comparators.iter_mut().filter(|_| moment.frees_states()) {
            let is_high = x[self.positions[comparator.terminal]] > 0.5 * (comparator.levels[0] + comparator.levels[1]);
            trust = if std::mem::replace(&mut comparator.is_high, is_high) == is_high { trust } else { Trust::Limited };
        }
        let [up, down] = self.stages().map(f64::from);
        let mut shares = [up, down, 1.0, 1.0];
        for edge in self.edges.iter().filter(|_| !moment.is_static) {
            shares[edge.stage] +=
                self.table(edge).value_and_slope(moment.time - edge.start).0 - f64::from(edge.turns_on);
        }
        for (rail, share) in shares.into_iter().enumerate() {
            let (current, slope) = self.buffer.model.current(rail, x[self.positions[PIN]] - x[self.positions[rail]]);
            loads.add_row(self.rows[PIN], self.multiplier * share * current);
            loads.add_row(self.rows[rail], -self.multiplier * share * current);
            for (entry, sign) in self.entries[rail].into_iter().zip([1.0, 1.0, -1.0, -1.0]) {
                loads.add_entry(entry, sign * self.multiplier * share * slope);
            }
        }
        if let Some(receiver) = self.comparators.get(2) {
            let bit = f64::from(receiver.is_high != self.buffer.model.is_inverting);
            loads.add_row(self.rows[RECEIVED], RECEIVER_SIEMENS * (x[self.positions[RECEIVED]] - bit));
            loads.add_entry(self.of_received, RECEIVER_SIEMENS);
        }
        trust
    }

    fn accept(&mut self, x: &[f64], moment: &Moment) {
        let before = self.stages();
        (self.time, self.has_jumped) = (moment.time, false);
        for comparator in &mut self.comparators {
            let volts = x[self.positions[comparator.terminal]];
            let flips = !moment.is_static && comparator.guard.is_outside(volts, comparator.holding());
            comparator.is_high ^= flips;
            comparator.guard.accept(moment, volts, comparator.holding());
            self.has_jumped |= flips && comparator.terminal == PIN;
        }
        let (after, mut edges) = (self.stages(), std::mem::take(&mut self.edges));
        let is_under_way = |edge: &Edge| {
            self.table(edge)
                .points
                .iter()
                .rfind(|point| point.0 < f64::MAX)
                .is_some_and(|last| moment.time - edge.start < last.0)
        };
        edges.retain(|edge| !moment.is_static && is_under_way(edge));
        // With `uic` the inputs get their first values at time zero, which is no edge.
        let changed = (0..2).filter(|&stage| before[stage] != after[stage] && moment.time > 0.0);
        edges.extend(changed.map(|stage| Edge { start: moment.time, stage, turns_on: after[stage] }));
        self.edges = edges;
    }

    fn has_states(&self) -> bool {
        true
    }

    fn steers_steps(&self) -> bool {
        true
    }

    fn longest_step(&self) -> f64 {
        let longest = |edge: &Edge| {
            let (table, age) = (self.table(edge), self.time - edge.start);
            let (share, ahead) =
                (table.value_and_slope(age).0, &table.points[table.points.partition_point(|point| point.0 <= age)..]);
            let far = ahead.iter().position(|point| (point.1 - share).abs() > SHARE_PER_STEP);
            far.map_or(f64::INFINITY, |far| {
                (ahead[far].0 - age)
                    * (SHARE_PER_STEP / (ahead[far].1 - share).abs()).max(if far > 0 {
                        (ahead[far - 1].0 - age) / (ahead[far].0 - age)
                    } else {
                        0.0
                    })
            })
        };
        self.edges.iter().map(longest).fold(f64::INFINITY, f64::min)
    }

    fn has_jumped(&self) -> bool {
        self.has_jumped
    }

    fn missed_event(&mut self, x: &[f64], moment: &Moment) -> Option<f64> {
        let exit = |comparator: &Comparator| {
            comparator.guard.exit_time(moment, x[self.positions[comparator.terminal]], comparator.holding())
        };
        self.comparators.iter().filter_map(exit).reduce(f64::min)
    }
}
