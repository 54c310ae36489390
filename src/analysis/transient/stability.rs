//! Keeps the steps from passing over a mode that grows.
//!
//! An implicit formula damps whatever is faster than its step, stable or not, and the truncation error shows nothing of a
//! mode that is still smaller than the tolerance. So a circuit with gain is searched for such modes, at the start and
//! whenever its slopes have changed. One that is found gets a seed, and steps short enough to let it grow.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Timing;
use crate::analysis::Task;
use crate::analysis::modes::{self, Mode};
use crate::analysis::solver::Solver;
use crate::circuit::Quantity;
use crate::config::*;
use crate::device::bank::Kind;
use crate::error::{Error, error};
use crate::units::engineering;

pub struct Stability {
    timing: Timing,
    /// Modes that are faster than this are left to the negative capacitors' long steps.
    fastest: f64,
    root_reltol: f64,
    /// Whether nothing but linear controlled sources has gain.
    is_ideal: bool,
    /// The devices' slopes at the last search.
    slopes: Option<Vec<[f64; 2]>>,
    /// The solves that must pass before the next search.
    debt: f64,
    /// The longest step, and the time until which that holds.
    limit: (f64, f64),
    /// The λ of every mode that has been seen to ring.
    pub ringing: Vec<Complex64>,
    pub has_grown: bool,
    has_warned: bool,
}

impl Stability {
    pub fn new(task: Task, timing: &Timing, shortest_step: f64) -> Self {
        let kinds = || task.circuit.instances.iter().map(|instance| instance.prototype.kind());
        Stability {
            timing: *timing,
            fastest: if shortest_step > 0.0 { 1.0 / timing.step } else { f64::INFINITY },
            root_reltol: task.options.relative_tolerance.sqrt(),
            is_ideal: kinds().all(|kind| matches!(kind, Kind::Passive | Kind::Diode)),
            slopes: None,
            debt: 0.0,
            limit: (f64::INFINITY, 0.0),
            ringing: Vec::new(),
            has_grown: false,
            has_warned: false,
        }
    }

    #[inline(always)]
    pub fn longest_step(&self, time: f64) -> f64 {
        if time < self.limit.1 { self.limit.0 } else { f64::INFINITY }
    }

    /// Counts a step of this length, and returns whether a search is due.
    #[inline(always)]
    pub fn is_due_after(&mut self, length: f64) -> bool {
        self.debt -= SEARCH_SHARE * (length / self.timing.step).clamp(1.0, MOST_STEP_WEIGHT);
        self.debt <= 0.0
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
        let found = modes::find(solver, LEAST_GROWTH / remaining);
        (self.debt, self.limit) = (found.solves as f64, (f64::INFINITY, 0.0));
        found.ringing.into_iter().for_each(|rate| self.note_ringing(rate));
        for mode in found.growing.iter().filter(|mode| mode.rate.norm() < self.fastest) {
            let Complex64 { re: growth, im: omega } = mode.rate;
            let has_many_cycles = omega * remaining > TAU * MOST_CYCLES && omega * self.timing.step > TAU;
            if has_many_cycles || self.is_ideal && growth * self.timing.step > IDEAL_POLE {
                if !std::mem::replace(&mut self.has_warned, true) {
                    let warning = describe(solver, mode, "the circuit is unstable, and this run steps over that");
                    task.warn(warning.with_help("a shorter print step follows it"));
                }
                continue;
            }
            if is_at_rest {
                task.warn(
                    describe(solver, mode, "the operating point is unstable, and the run leaves it").into_remark(),
                );
            }
            let share = if omega > growth { OSCILLATING_MODE_STEP } else { REAL_MODE_STEP };
            self.limit = (share * self.root_reltol / mode.rate.norm(), time + FOLLOWED_GROWTH / growth);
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

/// Names the node that moves most in a mode.
fn describe(solver: &Solver, mode: &Mode, finding: &str) -> Error {
    let (names, nodes) = (&solver.equations.circuit.names, solver.equations.nodes());
    let rank = |&place: &usize| (names.quantity(nodes[place]) == Quantity::Voltage, mode.shape[place].abs().to_bits());
    let node = names.describe(nodes[(0..solver.equations.unknowns).max_by_key(rank).unwrap_or(0)]);
    let time = engineering(1.0 / mode.rate.re, "s");
    error!("{finding}").with_note(match mode.rate.im > 0.0 {
        true => format!("{node} oscillates at {}, and grows by e in {time}", engineering(mode.rate.im / TAU, "Hz")),
        false => format!("{node} moves away, by a factor of e in {time}"),
    })
}
