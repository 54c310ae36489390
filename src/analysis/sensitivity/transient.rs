//! The adjoint of a transient. On the points of a finished run, the sensitivity s obeys d/dt (C·s + Δq) + G·s + Δf = 0, with the
//! derivative by the second backward difference formula. The transpose of those equations is solved from the last point to the first.

use rustc_hash::FxHashSet;

use crate::analysis::devices::{Devices, banks};
use crate::analysis::operating_point::HOLD;
use crate::analysis::small_signal::Layout;
use crate::analysis::solver::Failure;
use crate::analysis::transient::{self, Timing};
use crate::analysis::{Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Target};
use crate::circuit::{Circuit, Difference, Link, Source};
use crate::device::bank::{Bank, Instance, Kind, Loads, Moment, Node, Trust, Wiring};
use crate::error::{Result, error};
use crate::linear::Singular;

/// After a step that is this many times the one before, the formula is backward Euler, since the second one is not stable.
const STEEPEST_GROWTH: f64 = 3.0;
/// A device's limiting lets it reach any voltage in a few loads.
const MOST_LOADS: usize = 50;

/// Every unknown of the unreduced equations at every point of a run.
pub struct Trajectory<'a> {
    task: Task<'a>,
    timing: &'a Timing,
    equations: Equations<'a>,
    pub times: Vec<f64>,
    states: Vec<f64>,
}

/// The slope of an output by a signal at one point.
pub struct Weight {
    pub point: usize,
    pub signal: Target,
    pub slope: f64,
}

/// Lines have a past, and switches and comparisons have instants, which the adjoint does not follow.
pub fn applies_to(task: Task) -> bool {
    let equations = Equations::unreduced(task.circuit, task.plans);
    task.circuit.instances.iter().all(|instance| instance.prototype.kind() != Kind::Line)
        && Devices::new(&equations, &Probes::default(), false).banks.iter().all(|bank| !bank.has_states())
}

/// Gives each instance rows of its own.
struct Apart(Vec<u32>);

impl Wiring for Apart {
    fn position(&self, node: Node) -> u32 {
        self.0[node.index()]
    }

    fn row(&mut self, node: Node) -> Option<u32> {
        Some(node.0)
    }

    fn entry(&mut self, _: Node, _: Node) -> Option<u32> {
        None
    }
}

/// Instances whose currents and charges are read one by one.
struct Bench {
    banks: Vec<Box<dyn Bank>>,
    loads: Loads,
    /// The place in a solution of each row, and the first row of each instance.
    places: Vec<u32>,
    starts: Vec<usize>,
}

impl Bench {
    fn new<'i>(equations: &Equations, instances: impl Iterator<Item = &'i Instance>) -> Self {
        let (mut wiring, mut starts, mut copies) = (Apart(Vec::new()), Vec::new(), Vec::new());
        for instance in instances {
            let first = wiring.0.len() as u32;
            starts.push(first as usize);
            wiring.0.extend(instance.nodes.iter().map(|&node| equations.position(node)));
            copies.push(Instance { nodes: (first..wiring.0.len() as u32).map(Node).collect(), ..instance.clone() });
        }
        let loads = Loads { rows: vec![[0.0; 2]; wiring.0.len().next_multiple_of(4)], ..Loads::default() };
        Bench { banks: banks(&copies, &mut wiring), loads, places: wiring.0, starts }
    }

    fn follow(&mut self, x: &[f64], moment: &Moment) {
        for _ in 0..MOST_LOADS {
            self.loads.rows.fill([0.0; 2]);
            if self.banks.iter_mut().map(|bank| bank.load(x, moment, &mut self.loads)).max() != Some(Trust::Limited) {
                break;
            }
        }
        self.banks.iter_mut().for_each(|bank| bank.accept(x, moment));
    }
}

impl<'a> Trajectory<'a> {
    /// Runs the transient. The task's targets are the signals that measures read.
    pub fn run(task: Task<'a>, timing: &'a Timing, statistics: &mut Statistics) -> Result<Self> {
        let equations = Equations::unreduced(task.circuit, task.plans);
        let mut targets: Vec<Target> =
            equations.nodes().into_iter().map(|plus| Target { plus, minus: Node::GROUND }).collect();
        // A source's current would shorten the steps, so it is left at zero unless something reads it.
        let circuit = task.circuit;
        let read = circuit.stamps.iter().map(|stamp| stamp.column).chain(task.targets.iter().map(|target| target.plus));
        let read: FxHashSet<Node> =
            read.chain(circuit.instances.iter().flat_map(|instance| instance.nodes.clone())).collect();
        for branch in circuit.voltage_branches.iter().filter(|branch| !read.contains(&branch.current)) {
            targets[equations.position(branch.current) as usize].plus = Node::GROUND;
        }
        let measured: Vec<usize> = (equations.total..).take(task.targets.len()).collect();
        targets.extend(task.targets);
        let (mut times, mut states) = (Vec::new(), Vec::new());
        let keep = &mut |time, values: &[f64]| {
            if states.len() + equations.total > states.capacity() {
                crate::memory::ensure(
                    4 * size_of_val(&states[..]) as u64,
                    format_args!("keeping the run for its adjoint"),
                )?;
            }
            times.push(time);
            states.extend(&values[..equations.total]);
            task.check_stop()
        };
        transient::run(
            Task { targets: &targets, measured: &measured, ..task },
            &Timing { start: 0.0, ..*timing },
            keep,
            statistics,
        )?;
        Ok(Trajectory { task, timing, equations, times, states })
    }

    fn place(&self, node: Node) -> usize {
        self.equations.position(node) as usize
    }

    fn state(&self, point: usize) -> &[f64] {
        &self.states[point * self.equations.total..][..self.equations.total]
    }

    pub fn signal(&self, target: Target) -> Vec<f64> {
        (0..self.times.len())
            .map(|point| self.state(point)[self.place(target.plus)] - self.state(point)[self.place(target.minus)])
            .collect()
    }

    fn moment(&self, point: usize) -> Moment {
        Moment { time: self.times[point], is_static: point == 0, ..Moment::default() }
    }

    /// The weights of a point and the two before it in the derivative there.
    fn formula(&self, point: usize) -> [f64; 3] {
        let step = |point: usize| self.times[point] - self.times[point - 1];
        if point == 0 || point >= self.times.len() {
            return [0.0; 3];
        }
        let ratio = if point > 1 && step(point) < STEEPEST_GROWTH * step(point - 1) {
            step(point) / step(point - 1)
        } else {
            0.0
        };
        [(1.0 + 2.0 * ratio) / (1.0 + ratio), -(1.0 + ratio), ratio * ratio / (1.0 + ratio)]
            .map(|weight| weight / step(point))
    }

    /// The adjoint of the charges at a point, from that of the currents there and after it. With `later` only the latter count.
    fn charge_adjoint(&self, adjoint: &[f64], point: usize, later: usize, sums: &mut [f64]) {
        sums.fill(0.0);
        for (lag, values) in adjoint[point * sums.len()..].chunks(sums.len()).enumerate().take(3).skip(later) {
            let weight = self.formula(point + lag)[lag];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
        }
    }

    /// For each output, its adjoint at the first `count` points.
    fn adjoints(&self, outputs: &[Vec<Weight>], count: usize) -> Result<Vec<Vec<f64>>> {
        let (Equations { interior, unknowns, total, circuit, .. }, task) = (&self.equations, self.task);
        let mut devices = Devices::new(&self.equations, &Probes::default(), false);
        let holds: Vec<Link> =
            circuit.initial.held.iter().map(|&(a, _)| Link { a, b: Node::GROUND, value: HOLD }).collect();
        let (layout, width) = (Layout::new(task, &self.equations, &devices, &holds), devices.pairs.len());
        crate::memory::ensure(
            (8 * count * (2 * width + outputs.len() * total)) as u64,
            format_args!("the adjoint of {count} points"),
        )?;
        let mut slopes = Vec::with_capacity(count * width);
        for point in 0..count {
            let (x, moment) = (&self.state(point)[*interior..], self.moment(point));
            (0..MOST_LOADS).find(|_| devices.load(x, &moment) != Trust::Limited);
            devices.accept(x, &moment);
            slopes.extend_from_slice(&devices.loads.entries[..width]);
        }
        let mut adjoints = vec![vec![0.0; count * total]; outputs.len()];
        for (adjoint, weights) in adjoints.iter_mut().zip(outputs) {
            for Weight { point, signal, slope } in weights {
                adjoint[point * total + self.place(signal.plus)] += slope;
                adjoint[point * total + self.place(signal.minus)] -= slope;
            }
        }
        let (mut lu, mut later, mut values) = (layout.lu::<f64>(), vec![0.0; *total], Vec::new());
        let only_at_rest = layout.first_static - 4 * holds.len()..layout.constants.len();
        for point in (0..count).rev() {
            let entries = || layout.constants.iter().chain(&slopes[point * width..][..width]);
            let (alpha, is_given) = (self.formula(point)[0], point == 0 && self.timing.uses_initial_conditions);
            values.clear();
            values.extend(entries().map(|[g, c]| g + alpha * c));
            values[only_at_rest.clone()].iter_mut().filter(|_| point > 0).for_each(|value| *value = 0.0);
            if !is_given {
                layout
                    .factor(&mut lu, &values)
                    .map_err(|Singular(place)| error!("{}", Failure::Singular(place).describe(&self.equations)))?;
            }
            for adjoint in &mut adjoints {
                self.charge_adjoint(adjoint, point, 1, &mut later);
                let own = &mut adjoint[point * total..][..*total];
                layout
                    .pairs
                    .iter()
                    .zip(entries())
                    .for_each(|(&(row, column), [_, c])| own[column as usize] -= c * later[row as usize]);
                if !is_given {
                    lu.solve_transposed(&mut own[..*unknowns]);
                }
                own[*unknowns..].fill(0.0);
            }
            task.check_stop()?;
        }
        Ok(adjoints)
    }

    /// How far each difference moves each output.
    pub fn changes(&self, outputs: &[Vec<Weight>], differences: &[Difference]) -> Result<Vec<Vec<f64>>> {
        let count = outputs.iter().flatten().map(|weight| weight.point + 1).max().unwrap_or(0);
        let adjoints = self.adjoints(outputs, count)?;
        let (first, second) = differences.split_at(differences.len() / 2);
        let (mut changes, more) =
            rayon::join(|| self.sum(&adjoints, count, first), || self.sum(&adjoints, count, second));
        changes.iter_mut().zip(more).for_each(|(changes, more)| changes.extend(more));
        self.task.check_stop().map(|()| changes)
    }

    /// −Σ (λ·Δf + ν·Δq) over the points, with λ and ν the adjoints of the currents and the charges.
    fn sum(&self, adjoints: &[Vec<f64>], count: usize, differences: &[Difference]) -> Vec<Vec<f64>> {
        let (circuit, total): (&Circuit, _) = (self.task.circuit, self.equations.total);
        let devices: Vec<_> = differences
            .iter()
            .enumerate()
            .flat_map(|(rank, difference)| difference.instances.iter().map(move |(index, new)| (rank, *index, new)))
            .collect();
        let mut old = Bench::new(&self.equations, circuit.instances.iter().filter(|_| !devices.is_empty()));
        let mut new = Bench::new(&self.equations, devices.iter().map(|&(.., new)| new));
        let stamps: Vec<_> = differences
            .iter()
            .enumerate()
            .flat_map(|(rank, difference)| {
                difference.stamps.iter().map(move |stamp| {
                    (rank, self.place(stamp.row), self.place(stamp.column), stamp.conductance, stamp.capacitance)
                })
            })
            .collect();
        let drive = |source: &Source| {
            (
                source.stimulus.as_ref().map(|stimulus| stimulus.waveform(self.timing.step, self.timing.stop)),
                source.dc_value(),
                source.multiplier,
            )
        };
        let sources: Vec<_> = differences
            .iter()
            .enumerate()
            .flat_map(|(rank, difference)| {
                difference
                    .sources
                    .iter()
                    .map(move |(index, new)| (rank, new, [&circuit.sources[*index], new].map(drive)))
            })
            .collect();
        let (mut changes, mut of_charges) = (vec![vec![0.0; differences.len()]; adjoints.len()], vec![0.0; total]);
        for point in (0..count).take_while(|_| self.task.check_stop().is_ok()) {
            let (x, is_given) = (self.state(point), point == 0 && self.timing.uses_initial_conditions);
            [&mut old, &mut new].into_iter().for_each(|bench| bench.follow(x, &self.moment(point)));
            for (adjoint, changes) in adjoints.iter().zip(&mut changes) {
                let (own, zeros) = (&adjoint[point * total..][..total], vec![0.0; if is_given { total } else { 0 }]);
                let of_currents = if is_given { &zeros } else { own };
                self.charge_adjoint(adjoint, point, 0, &mut of_charges);
                stamps.iter().for_each(|&(rank, row, column, g, c)| {
                    changes[rank] -= (of_currents[row] * g + of_charges[row] * c) * x[column]
                });
                for (&(rank, index, instance), &start) in devices.iter().zip(&new.starts) {
                    for (k, ([f, q], [old_f, old_q])) in new.loads.rows[start..]
                        .iter()
                        .zip(&old.loads.rows[old.starts[index]..])
                        .take(instance.nodes.len())
                        .enumerate()
                    {
                        let place = new.places[start + k] as usize;
                        changes[rank] -= of_currents[place] * (f - old_f) + of_charges[place] * (q - old_q);
                    }
                }
                for (rank, source, drives) in &sources {
                    let [before, after] = drives.each_ref().map(|(waveform, dc, copies)| {
                        copies * waveform.as_ref().map_or(*dc, |waveform| waveform.at(self.times[point]))
                    });
                    changes[*rank] +=
                        (of_currents[self.place(source.to)] - of_currents[self.place(source.from)]) * (after - before);
                }
                for (change, difference) in changes.iter_mut().zip(differences).filter(|_| point == 0) {
                    *change += difference
                        .held
                        .iter()
                        .map(|&(node, volts)| own[self.place(node)] * volts * if is_given { 1.0 } else { HOLD })
                        .sum::<f64>();
                }
            }
        }
        changes
    }
}
