//! Keeps the steps from passing over a mode that grows.
//!
//! An implicit formula damps whatever is faster than its step, stable or not, and the truncation error shows nothing of a
//! mode that is still smaller than the tolerance. So a circuit with gain is searched for such modes, at the start and
//! whenever its slopes have changed. One that is found gets a seed, and steps short enough to let it grow.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Timing;
use super::order::Limits;
use crate::analysis::Task;
use crate::analysis::modes::{self, Mode};
use crate::analysis::solver::Solver;
use crate::circuit::Quantity;
use crate::circuit::equations::Equations;
use crate::config::*;
use crate::device::bank::Kind;
use crate::error::{Error, error};
use crate::units::engineering;

pub struct Stability {
    timing: Timing,
    /// Steps must be this long to stay blind to a mode that no real circuit has.
    pub shortest_step: f64,
    reltol: f64,
    /// The outputs of linear controlled sources, unless a diode or an expression may limit them.
    ideal_outputs: Vec<usize>,
    /// The devices' slopes at the last search.
    slopes: Option<Vec<[f64; 2]>>,
    /// The solves that must pass before the next search.
    debt: f64,
    searches: f64,
    /// The longest steps, and the time until which those hold.
    limits: (Limits, f64),
    /// The λ of every mode that has been seen to ring.
    pub ringing: Vec<Complex64>,
    pub has_grown: bool,
    has_warned: bool,
}

impl Stability {
    pub fn new(equations: &Equations, task: Task, timing: &Timing, shortest_step: f64) -> Self {
        let circuit = task.circuit;
        let limits = |kind: Kind| matches!(kind, Kind::Diode | Kind::Behavioural);
        let is_limited = circuit.instances.iter().any(|instance| limits(instance.prototype.kind()));
        let branches = circuit.voltage_branches.iter().filter(|branch| branch.source.is_none());
        let outputs = branches.flat_map(|branch| [branch.plus, branch.minus]);
        let has_transistors = circuit.instances.iter().any(|instance| !instance.prototype.kind().is_linear());
        let outputs = outputs.chain(circuit.stamps.iter().map(|stamp| stamp.row).filter(|_| !has_transistors));
        Stability {
            timing: *timing,
            shortest_step,
            reltol: task.options.relative_tolerance,
            ideal_outputs: outputs.filter(|_| !is_limited).filter_map(|node| equations.unknown(node)).collect(),
            slopes: None,
            debt: 0.0,
            searches: 0.0,
            limits: (Limits::NONE, 0.0),
            ringing: Vec::new(),
            has_grown: false,
            has_warned: false,
        }
    }

    #[inline(always)]
    pub fn limits(&self, time: f64) -> Limits {
        if time < self.limits.1 { self.limits.0 } else { Limits::NONE }
    }

    /// Counts a step of this length, and returns whether a search is due.
    #[inline(always)]
    pub fn is_due_after(&mut self, length: f64) -> bool {
        self.debt -= SEARCH_SHARE * (length / self.timing.step).clamp(1.0, MOST_STEP_WEIGHT);
        self.debt <= 0.0
    }

    /// After an epoch of few steps, in which a mode may have begun to grow.
    pub fn grant_search(&mut self, unknowns: usize) {
        self.debt -= SEARCH_CREDIT / unknowns as f64;
    }

    /// Whether steps that shrink to this length may be closing in on an ideal amplifier's artefact.
    pub fn suspects_artefact(&self, length: f64) -> bool {
        !self.ideal_outputs.is_empty() && self.shortest_step == 0.0 && length * BLIND_STEPS < self.timing.step
    }

    /// Searches the circuit as it is at `time`. Returns the charges that seed a growing mode.
    #[inline(never)]
    pub fn search(&mut self, task: Task, solver: &mut Solver, time: f64, is_at_rest: bool) -> Vec<(usize, f64)> {
        let slopes = &solver.devices.loads.entries;
        let has_stayed = |(new, old): (&f64, &f64)| (new - old).abs() <= LARGEST_DRIFT * old.abs();
        let is_same = |old: &Vec<[f64; 2]>| slopes.as_flattened().iter().zip(old.as_flattened()).all(has_stayed);
        self.debt = 1.0;
        if self.slopes.as_ref().is_some_and(is_same) {
            return Vec::new();
        }
        self.slopes = Some(slopes.clone());
        let remaining = (self.timing.stop - time).max(self.timing.stop / FEWEST_STEPS);
        let fastest = if self.ideal_outputs.is_empty() { FASTEST_MODE } else { FASTEST_ARTEFACT };
        let found = modes::find(solver, LEAST_GROWTH / remaining..fastest);
        self.searches += 1.0;
        let patience = (self.searches / EAGER_SEARCHES).clamp(1.0, MOST_STEP_WEIGHT);
        (self.debt, self.limits) = (patience * found.solves as f64, (Limits::NONE, 0.0));
        found.ringing.into_iter().for_each(|rate| self.note_ringing(rate));
        for mode in &found.growing {
            let Complex64 { re: growth, im: omega } = mode.rate;
            let (speed, step) = (mode.rate.norm(), self.timing.step);
            // An ideal amplifier with its inputs exchanged, or round a transistor's own delay, has a pole that no deck means.
            let is_artefact = growth * step > BLIND_STEPS && self.ideal_outputs.contains(&loudest(solver, mode));
            if speed * self.shortest_step > 1.0 && !is_artefact {
                continue;
            } else if is_artefact || omega * remaining > TAU * MOST_CYCLES && omega * step > TAU {
                if !std::mem::replace(&mut self.has_warned, true) {
                    let warning = describe(solver, mode, "the circuit is unstable, and this run steps over that");
                    task.warn(warning.with_help("a shorter print step follows it"));
                }
                if is_artefact {
                    self.shortest_step = self.shortest_step.max(BLIND_STEPS / speed).max(step / BLIND_STEPS);
                }
                continue;
            }
            if is_at_rest {
                task.warn(
                    describe(solver, mode, "the operating point is unstable, and the run leaves it").into_remark(),
                );
            }
            let limits = match omega > growth {
                true => [OSCILLATING_MODE_STEP * self.reltol.sqrt(), FIFTH_ORDER_MODE_STEP * self.reltol.powf(0.2)],
                false => [REAL_MODE_STEP * self.reltol.sqrt(); 2],
            };
            self.limits =
                (Limits { second: limits[0] / speed, fifth: limits[1] / speed }, time + FOLLOWED_GROWTH / growth);
            self.has_grown = true;
            return seed(solver, mode);
        }
        Vec::new()
    }

    /// Keeps the least damped of the modes of each frequency.
    fn note_ringing(&mut self, rate: Complex64) {
        match self.ringing.iter_mut().find(|known| (known.im / rate.im).ln().abs() < SAME_PACE.ln()) {
            Some(known) if known.re < rate.re => *known = rate,
            Some(_) => {}
            None => self.ringing.push(rate),
        }
    }
}

fn seed(solver: &Solver, mode: &Mode) -> Vec<(usize, f64)> {
    let scale = SEED_VOLTS / mode.shape.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let charges = solver.charges(&mode.shape).into_iter().map(|charge| scale * charge);
    charges.enumerate().filter(|(_, charge)| *charge != 0.0).collect()
}

/// The place of the node that moves most in a mode.
fn loudest(solver: &Solver, mode: &Mode) -> usize {
    let (names, nodes) = (&solver.equations.circuit.names, solver.equations.nodes());
    let rank = |&place: &usize| (names.quantity(nodes[place]) == Quantity::Voltage, mode.shape[place].abs().to_bits());
    (0..solver.equations.unknowns).max_by_key(rank).unwrap_or(0)
}

fn describe(solver: &Solver, mode: &Mode, finding: &str) -> Error {
    let node = solver.equations.circuit.names.describe(solver.equations.nodes()[loudest(solver, mode)]);
    let time = engineering(1.0 / mode.rate.re, "s");
    error!("{finding}").with_note(match mode.rate.im > 0.0 {
        true => format!("{node} oscillates at {}, and grows by e in {time}", engineering(mode.rate.im / TAU, "Hz")),
        false => format!("{node} moves away, by a factor of e in {time}"),
    })
}
