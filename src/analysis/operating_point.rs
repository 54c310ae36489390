//! The operating point: Newton's method, then gmin stepping, then source stepping, then a pseudo-transient.
//!
//! Devices marked `off` are held off through a first such search, as in SPICE. If all fails and there are switches or
//! comparisons, their states are held through each search, and changed between them.

use super::solver::{Failure, Problem, Shunt, Solver};
use super::{Sink, Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Purpose, Reading};
use crate::circuit::topology::{list, path_between};
use crate::device::bank::{Moment, Node};
use crate::error::{Result, error};

/// The conductance that holds a node at its `.ic` or `.nodeset` value.
pub(super) const HOLD: f64 = 1e10;
const STRONGEST_AID: f64 = 1e-2;
const WEAKEST_AID: f64 = 1e-13;
const ITERATIONS_PER_STAGE: usize = 40;
const MOST_STAGES: usize = 400;
/// In a circuit with more devices than this, plain Newton is tried only after damped Newton.
const MANY_DEVICES: usize = 500;
/// A damped iteration moves a node by at most this share of the highest supply.
const DAMPED_SHARE: f64 = 0.4;
const DAMPED_AID: f64 = 1e-9;
/// Logic settles by about a stage in each damped iteration, and nodes that only leakage decides take a few rounds of that.
const DAMPED_ITERATIONS: usize = 500;
/// The searches with held states: enough for a chain of comparators to settle one by one.
const MOST_ROUNDS: usize = 50;

/// Runs `.op`.
pub fn run(task: Task, sink: &mut Sink, statistics: &mut Statistics) -> Result<()> {
    super::dc::run(task, &[], &mut Vec::new(), sink, statistics)
}

type Found = std::result::Result<(), Failure>;

/// The search for one static solution.
pub(super) struct Search<'a, 'b> {
    solver: &'a mut Solver<'b>,
    sources: &'a [f64],
    /// The shunts that belong to the answer: leaks, and holds from `.ic`.
    fixed: Vec<Shunt>,
    longest_move: f64,
    /// What is held through the search.
    moment: Moment,
    zeros: Vec<f64>,
    trial: Vec<f64>,
}

fn holds<'a>(equations: &'a Equations, values: &'a [(Node, f64)]) -> impl Iterator<Item = Shunt> {
    let shunt = |&(node, target): &(Node, f64)| {
        let row = equations.unknown(node)?.checked_sub(equations.interior)?;
        equations.circuit.names.quantity(node).is_voltage().then_some(Shunt { row, conductance: HOLD, target })
    };
    // Of several values for one node, the last counts.
    let mut seen = rustc_hash::FxHashSet::default();
    values.iter().rev().filter_map(shunt).filter(move |shunt| seen.insert(shunt.row))
}

impl<'a, 'b> Search<'a, 'b> {
    /// With `obeys_ic`, the nodes of `.ic` are held.
    pub fn new(solver: &'a mut Solver<'b>, sources: &'a [f64], obeys_ic: bool) -> Self {
        let equations = solver.equations;
        let leak = |&(place, conductance): &(u32, f64)| {
            Some(Shunt { row: (place as usize).checked_sub(equations.interior)?, conductance, target: 0.0 })
        };
        let held = if obeys_ic { &equations.circuit.initial.held } else { &equations.circuit.initial.pinned };
        let fixed = equations.static_diagonal.iter().filter_map(leak).chain(holds(equations, held)).collect();
        let zeros = vec![0.0; solver.state_size()];
        let moment = Moment { is_static: true, ..Moment::default() };
        Search { solver, sources, fixed, moment, longest_move: f64::INFINITY, trial: zeros.clone(), zeros }
    }

    /// Leaves the solution in `state`, which with `is_warm` is also where the search starts.
    pub fn solve(&mut self, state: &mut Vec<f64>, is_warm: bool, most_iterations: usize) -> Result<()> {
        self.check_islands()?;
        if !is_warm {
            self.solver.equations.ensure_memory()?;
        }
        let warm = is_warm && self.attempt(state, 1.0, &[], false, most_iterations).is_ok();
        let outcome = match warm || is_warm && self.relax(state).is_ok() {
            true => Ok(()),
            false => self.solve_with_marks(state, most_iterations),
        };
        let has_states = self.solver.devices.banks.iter().any(|bank| bank.has_states());
        let outcome = outcome.or_else(|first| match has_states {
            true => self.solve_by_states(state, most_iterations).map_err(|_| first),
            false => Err(first),
        });
        self.solver.task.check_stop()?;
        if let Err(failure) = outcome {
            let cause = self.solver.explain(failure);
            return Err(match failure {
                Failure::Singular(_) => error!("{cause}"),
                _ => error!("there is no operating point: {cause}")
                    .with_note("gmin stepping, source stepping and a pseudo-transient failed too")
                    .with_help("give a starting point with `.nodeset`, or skip it with `uic`"),
            });
        }
        self.solver.accept(&Moment { is_static: true, ..Moment::default() });
        self.check_inductor_loops(state)
    }

    fn solve_with_marks(&mut self, state: &mut Vec<f64>, most_iterations: usize) -> Found {
        if self.solver.equations.circuit.instances.iter().any(|instance| instance.prototype.is_marked_off()) {
            self.moment.holds_off = true;
            let held = self.solve_cold(state, most_iterations);
            self.moment.holds_off = false;
            if held.is_ok()
                && (self.attempt(state, 1.0, &[], false, most_iterations).is_ok() || self.relax(state).is_ok())
            {
                return Ok(());
            }
        }
        self.solve_cold(state, most_iterations)
    }

    /// Solves with the states of switches and comparisons held, lets those follow their controls, and repeats.
    fn solve_by_states(&mut self, state: &mut Vec<f64>, most_iterations: usize) -> Found {
        self.moment.holds_states = true;
        for round in 0..MOST_ROUNDS {
            if round == 0 || self.attempt(state, 1.0, &[], false, most_iterations).is_err() {
                self.solve_cold(state, most_iterations)?;
            }
            self.solver.accept(&self.moment);
            if !self.solver.devices.has_jumped() {
                return Ok(());
            }
        }
        let warning = error!("no state of the switches and comparisons agrees with the operating point that it gives");
        self.solver
            .task
            .warn(warning.with_note("one of the points that they go round is taken").with_help("`.ic` chooses"));
        Ok(())
    }

    fn solve_cold(&mut self, state: &mut Vec<f64>, most_iterations: usize) -> Found {
        let equations = self.solver.equations;
        let hints: Vec<Shunt> = holds(equations, &equations.circuit.initial.hinted).collect();
        state.clone_from(&self.zeros);
        let is_hinted = !hints.is_empty() && self.attempt(state, 1.0, &hints, true, most_iterations).is_ok();
        if !is_hinted && equations.circuit.instances.len() > MANY_DEVICES && self.damp(state).is_ok() {
            return Ok(());
        }
        let Err(first) = self.attempt(state, 1.0, &[], !is_hinted, most_iterations) else { return Ok(()) };
        if self.solver.devices.banks.is_empty() {
            return Err(first);
        } else if is_hinted && self.relax(state).is_ok() {
            return Ok(());
        }
        for method in [Self::step_gmin, Self::step_sources, Self::relax_from_zero, Self::damp] {
            state.clone_from(&self.zeros);
            if method(self, state).is_ok() {
                return Ok(());
            }
        }
        Err(first)
    }

    /// Newton's method with the sources scaled and with extra shunts. `state` changes only on success.
    fn attempt(
        &mut self,
        state: &mut Vec<f64>,
        scale: f64,
        aids: &[Shunt],
        is_cold: bool,
        most_iterations: usize,
    ) -> Found {
        let sources: Vec<f64> = self.sources.iter().map(|value| scale * value).collect();
        let shunts: Vec<Shunt> = self
            .fixed
            .iter()
            .map(|shunt| Shunt { target: scale * shunt.target, ..*shunt })
            .chain(aids.iter().copied())
            .collect();
        let moment = Moment { is_cold, ..self.moment };
        let problem = Problem {
            alpha: 0.0,
            moment,
            guess: state,
            rates: &self.zeros,
            sources: &sources,
            shunts: &shunts,
            impulses: &[],
            longest_move: self.longest_move,
            most_iterations,
            tolerances: None,
        };
        self.solver.solve(&problem, &mut self.trial)?;
        if let Some(place) = self.trial[..self.solver.equations.total].iter().position(|value| !value.is_finite()) {
            return Err(Failure::NotFinite(place));
        }
        std::mem::swap(state, &mut self.trial);
        Ok(())
    }

    /// A shunt on every boundary node, towards its value in `anchor`.
    fn aids(&self, conductance: f64, anchor: &[f64]) -> Vec<Shunt> {
        let Equations { interior, unknowns, .. } = *self.solver.equations;
        let nodes = (interior..unknowns).filter(|&place| self.solver.is_voltage[place]);
        nodes.map(|place| Shunt { row: place - interior, conductance, target: anchor[place] }).collect()
    }

    /// Moves a share from 0 to 1, in strides that grow while `stage` succeeds and shrink when it fails.
    fn continuation(&mut self, state: &mut Vec<f64>, stage: impl Fn(&mut Self, &mut Vec<f64>, f64) -> Found) -> Found {
        stage(self, state, 0.0)?;
        let (mut done, mut stride) = (0.0, 0.1);
        for _ in 0..MOST_STAGES {
            let share = f64::min(done + stride, 1.0);
            match stage(self, state, share) {
                Ok(()) if share == 1.0 => break,
                Ok(()) => (done, stride) = (share, 1.5 * stride),
                Err(failure) if stride < 1e-4 => return Err(failure),
                Err(_) => stride /= 4.0,
            }
        }
        self.attempt(state, 1.0, &[], false, ITERATIONS_PER_STAGE)
    }

    /// Newton's method with a limit on each node's move: first with a weak shunt on every node, and then without.
    fn damp(&mut self, state: &mut Vec<f64>) -> Found {
        let branches = self.solver.equations.circuit.voltage_branches.iter().filter_map(|branch| branch.source);
        self.longest_move =
            DAMPED_SHARE * branches.fold(1.0, |highest: f64, source| highest.max(self.sources[source].abs()));
        let aids = self.aids(DAMPED_AID, &self.zeros);
        let outcome = self
            .attempt(state, 1.0, &aids, true, DAMPED_ITERATIONS)
            .and_then(|()| self.attempt(state, 1.0, &[], false, DAMPED_ITERATIONS));
        self.longest_move = f64::INFINITY;
        outcome
    }

    fn step_gmin(&mut self, state: &mut Vec<f64>) -> Found {
        self.continuation(state, |search, state, share| {
            let aids = search.aids(STRONGEST_AID * (WEAKEST_AID / STRONGEST_AID).powf(share), &search.zeros);
            search.attempt(state, 1.0, &aids, share == 0.0, ITERATIONS_PER_STAGE * if share == 0.0 { 3 } else { 1 })
        })
    }

    fn step_sources(&mut self, state: &mut Vec<f64>) -> Found {
        self.continuation(state, |search, state, share| {
            search.attempt(state, share, &[], share == 0.0, ITERATIONS_PER_STAGE)
        })
    }

    fn relax_from_zero(&mut self, state: &mut Vec<f64>) -> Found {
        self.attempt(state, 1.0, &self.aids(1e3, &self.zeros), true, 3 * ITERATIONS_PER_STAGE)?;
        self.relax(state)
    }

    /// Backward Euler with the same capacitance on every node and ever longer steps. It passes the folds at which a
    /// continuation ends, as the circuit itself would.
    fn relax(&mut self, state: &mut Vec<f64>) -> Found {
        let mut conductance = STRONGEST_AID;
        for _ in 0..5 * MOST_STAGES {
            match self.attempt(state, 1.0, &self.aids(conductance, state), false, ITERATIONS_PER_STAGE / 2) {
                Ok(()) if conductance < WEAKEST_AID => break,
                Ok(()) => conductance /= 2.0,
                Err(failure) if conductance > 1e6 => return Err(failure),
                Err(_) => conductance *= 8.0,
            }
        }
        self.attempt(state, 1.0, &[], false, ITERATIONS_PER_STAGE)
    }

    fn check_islands(&self) -> Result<()> {
        let circuit = self.solver.equations.circuit;
        for island in &circuit.topology.islands {
            let currents = island
                .feeds
                .iter()
                .map(|&(source, sign)| sign * self.sources[source] * circuit.sources[source].multiplier);
            if currents.clone().sum::<f64>().abs() > 1e-12 * currents.map(f64::abs).sum::<f64>() {
                let names = list(island.feeds.iter().map(|&(source, _)| &*circuit.sources[source].name));
                let failure = error!(
                    "{names} drives a direct current into {}, which has no DC path to ground",
                    circuit.names.describe(island.node)
                );
                return Err(failure
                    .at(circuit.sources[island.feeds[0].0].span)
                    .with_help("add a resistor, or start with `.ic` or `uic`"));
            }
        }
        Ok(())
    }

    /// A voltage across an inductor with no resistance would drive a current without bound.
    fn check_inductor_loops(&self, state: &[f64]) -> Result<()> {
        let (equations, circuit) = (self.solver.equations, self.solver.equations.circuit);
        let is_shorting = |&&(place, ohms): &&(u32, f64)| ohms < 0.0 && (ohms * state[place as usize]).abs() > 1e-6;
        let Some(&(place, _)) = equations.static_diagonal.iter().find(is_shorting) else { return Ok(()) };
        let inductors = circuit.inductors.iter().map(|(inductor, current)| (inductor.from, inductor.to, *current));
        let mut edges: Vec<_> = inductors
            .chain(circuit.voltage_branches.iter().map(|branch| (branch.plus, branch.minus, branch.current)))
            .collect();
        let (from, to, current) = edges
            .swap_remove(edges.iter().position(|edge| equations.place(edge.2) == Some(place as usize)).unwrap_or(0));
        let names = list(
            path_between(&edges, from, to).into_iter().chain([current]).map(|current| circuit.names.element(current)),
        );
        Err(error!("{names} form a loop with a voltage and no resistance, so there is no operating point")
            .with_help("add a resistance, or start with `uic`"))
    }
}

/// The equations of a static analysis, with the probes of its targets.
pub(super) fn prepare<'a>(task: Task<'a>) -> (Equations<'a>, Probes) {
    let equations = Equations::new(task.circuit, Purpose::Static, task.plans);
    let probes = Probes::new(&equations, task.targets, false);
    (equations, probes)
}

/// Reads the signals of the static solution that `solver` has just found.
pub(super) fn read(solver: &Solver, probes: &Probes, state: &[f64], sources: &[f64], signals: &mut [f64]) {
    let devices: Vec<f64> = solver.devices.loads.rows.iter().map(|row| row[0]).collect();
    let rates = vec![0.0; if probes.reads_flows() { state.len() } else { 0 }];
    probes.read(&Reading { values: state, rates: &rates, devices: &devices, sources }, signals);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::circuit::{Circuit, Context, Options, Scope, Setup, Source};
    use crate::linear::Plans;
    use crate::netlist::{Dialect, Netlist};

    /// 1 mA through five junctions, whose voltage is 5·kT/q·ln(1 + I/Is).
    #[test]
    fn every_fallback_finds_the_point_by_itself() {
        let junctions: String = (0..5).map(|k| format!("d{k} n{k} n{} d\n", k + 1)).collect();
        let deck = format!("t\n.model d d is=1e-14\ni1 0 n0 1m\n{junctions}v1 n5 0 2\n.op");
        let (netlist, setup) = (Netlist::parse("deck".as_ref(), deck, Dialect::Ngspice).unwrap(), Setup::default());
        let context = Context::new(&netlist.text, &setup);
        let scope = Scope::top(&context, &netlist.variants[0]);
        let (options, plans) = (Options::read(&scope).unwrap(), Plans::default());
        let circuit = Circuit::build(&scope, &options).unwrap();
        let task = Task::new(&circuit, &options, &plans, &[]);
        let (equations, probes) = prepare(task);
        let sources: Vec<f64> = circuit.sources.iter().map(Source::dc_value).collect();
        for method in 0..4 {
            let mut solver = Solver::new(&equations, task, &probes);
            let mut search = Search::new(&mut solver, &sources, false);
            let mut state = search.zeros.clone();
            [Search::damp, Search::step_gmin, Search::step_sources, Search::relax_from_zero][method](
                &mut search,
                &mut state,
            )
            .unwrap();
            let top = state[equations.position(circuit.names.find("n0").unwrap()) as usize];
            assert!((top - 2.0 - 5.0 * 0.025_865 * 1e11f64.ln()).abs() < 1e-3, "method {method}: {top}");
        }
    }
}
