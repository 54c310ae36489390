//! The transient: predict, solve, estimate the error, then accept the step or try a shorter one.

mod drive;
mod history;
mod limits;
mod logic;
mod output;
mod pace;
mod ring;
mod start;
mod tolerance;

use self::drive::Drive;
use self::history::History;
use self::limits::{longest_step, shortest_step};
use self::output::Output;
use self::pace::{Pace, Stride};
use self::ring::RingWatch;
use self::tolerance::Tolerances;
use super::operating_point::Search;
use super::solver::{Failure, Problem, Solver};
use super::{Sink, Statistics, Task};
use crate::circuit::Method;
use crate::circuit::equations::{Equations, Probes, Purpose, Reading};
use crate::device::bank::Moment;
use crate::device::stimulus::Shape;
use crate::error::{Error, Result, error};
use crate::linear::vectorized;
use crate::units::engineering;

pub const MOST_STEPS: f64 = 1e10;
const ITERATIONS_PER_STEP: usize = 12;
/// As shares of the run: times closer than the first are one, and an error that remains at the second is a jump.
const SAME_TIME: f64 = 1e-14;
const JUMP: f64 = 1e-9;
/// A restart's estimate is of second order, and this many times its true error.
const RESTART_CAUTION: f64 = 10.0;
const IDLE_ERROR: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// The print step, which also gives sources their default edges.
    pub step: f64,
    pub stop: f64,
    pub start: f64,
    pub longest_step: Option<f64>,
    pub uses_initial_conditions: bool,
}

impl Timing {
    /// From the operating point at zero, with no limit on the steps.
    pub fn plain(step: f64, stop: f64) -> Self {
        Timing { step, stop, start: 0.0, longest_step: None, uses_initial_conditions: false }
    }
}

pub fn run(task: Task, timing: &Timing, sink: &mut Sink, statistics: &mut Statistics) -> Result<()> {
    let drive = Drive::new(&task.circuit.sources, timing);
    let longest = longest_step(task, timing, &drive)?;
    let purpose = if timing.uses_initial_conditions { Purpose::Dynamic } else { Purpose::Static };
    let first = Equations::new(task.circuit, purpose, task.plans);
    let second = if timing.uses_initial_conditions { None } else { first.for_transient(task.plans) };
    let equations = second.as_ref().unwrap_or(&first);
    let probes = Probes::new(equations, task.targets, false);
    let mut solver = Solver::new(equations, task.options, &probes, task.plans);
    let mut state = Vec::new();
    if timing.uses_initial_conditions {
        state = start::given_state(&mut solver);
    } else if second.is_none() {
        Search::new(&mut solver, &drive.values, true).solve(&mut state, false, task.options.most_iterations)?;
    } else {
        let mut fixed = Solver::new(&first, task.options, &Probes::default(), task.plans);
        Search::new(&mut fixed, &drive.values, true).solve(&mut state, false, task.options.most_iterations)?;
        *statistics += Statistics { boundary: 0, ..fixed.statistics };
        state = equations.renumber(&first, &state);
        state.resize(solver.state_size(), 0.0);
        solver.settle_at(&mut state);
    }
    let output = Output::new(sink, &probes, timing.start, task.options.relative_tolerance);
    let mut run = Run::new(task, timing, solver, drive, state, (&probes, output), longest);
    let outcome = run.begin().and_then(|()| {
        vectorized(
            #[inline(always)]
            || run.finish(),
        )
    });
    *statistics += run.solver.statistics;
    outcome
}

struct Run<'a, 'b> {
    task: Task<'a>,
    timing: &'a Timing,
    solver: Solver<'a>,
    probes: &'a Probes,
    output: Output<'a, 'b>,
    drive: Drive,
    history: History,
    tolerances: Tolerances,
    pace: Pace,
    rings: RingWatch,
    time: f64,
    /// The past says nothing about what follows the last point.
    is_at_breakpoint: bool,
    /// Where a switch is expected to flip.
    event: f64,
    /// The step below which an error counts as a jump. It shrinks while one jump follows another.
    jump_length: f64,
    /// The last step before errors began to shorten it.
    easy_length: f64,
    solution: Vec<f64>,
    rates: Vec<f64>,
    flows: Vec<f64>,
    impulses: Vec<(usize, f64)>,
}

impl<'a, 'b> Run<'a, 'b> {
    fn new(
        task: Task<'a>,
        timing: &'a Timing,
        mut solver: Solver<'a>,
        drive: Drive,
        state: Vec<f64>,
        (probes, output): (&'a Probes, Output<'a, 'b>),
        longest: f64,
    ) -> Self {
        let equations = solver.equations;
        let swings: Vec<f64> = drive.shapes().map(|shape| shape.swing(timing.stop)).collect();
        let is_voltage_source =
            |source: usize| !task.circuit.names.quantity(task.circuit.sources[source].to).is_voltage();
        let volts = drive
            .varying
            .iter()
            .filter(|term| is_voltage_source(term.0))
            .map(|&(_, shape, _, gain)| swings[shape] * gain.abs());
        let mut supplies = logic::supplies(equations, &state);
        // What is reported is judged by its own swing, as crosstalk on a quiet net must be.
        probes.places().for_each(|place| supplies[place as usize] = 0.0);
        let rings = RingWatch::of(equations, &mut supplies, timing.stop);
        solver.expect_logic(&supplies);
        let (first, shortest) = (timing.step.min(longest) / 4.0, shortest_step(equations, timing));
        let method = if shortest > 0.0 { Method::Gear } else { task.options.method };

        Run {
            tolerances: Tolerances::new(equations, task.options, &state, volts.fold(0.0, f64::max), &supplies),
            pace: Pace::new(method, shortest..longest, first, equations.condensation.size()),
            rings,
            time: 0.0,
            is_at_breakpoint: true,
            event: f64::INFINITY,
            jump_length: JUMP * timing.stop,
            easy_length: first,
            solution: state.clone(),
            rates: vec![0.0; state.len()],
            flows: vec![0.0; state.len() - equations.total],
            impulses: Vec::new(),
            history: History::new(state, equations.interior..equations.total),
            task,
            timing,
            solver,
            probes,
            output,
            drive,
        }
    }

    /// Reports the first point, and passes over the time in which nothing can move.
    fn begin(&mut self) -> Result<()> {
        if self.timing.uses_initial_conditions {
            // The first instant shares out charge and flux, and the second gives currents free of that impulse.
            self.impulses = start::extra_charges(&self.solver, &self.history.values);
            for _ in 0..2 {
                self.leap(0.0, self.jump_length.min(1e-6 * self.timing.step)).map_err(|failure| self.stuck(failure))?;
                self.impulses.clear();
            }
            self.solver.settle_at(&mut self.history.values);
            return self.output.point(0.0);
        }
        super::operating_point::read(
            &self.solver,
            self.probes,
            &self.history.values,
            &self.drive.values,
            &mut self.output.next,
        );
        self.output.point(0.0)?;
        let still = self.drive.shapes().map(Shape::still_until).fold(f64::INFINITY, f64::min);
        let is_at_rest = self.task.circuit.initial.held.is_empty()
            && !self.task.circuit.follows_time
            && self.timing.longest_step.is_none();
        if is_at_rest
            && still > 0.0
            && still < self.timing.stop
            && self.solver.devices.steering().iter().all(|bank| bank.longest_step() >= still)
        {
            self.time = if self.timing.start > 0.0 { still.min(self.timing.start) } else { still };
            self.solver.accept(&self.moment(self.time));
            self.output.point(self.time)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn finish(&mut self) -> Result<()> {
        let (stop, same) = (self.timing.stop, SAME_TIME * self.timing.stop);
        while self.time < stop {
            let (banks, after) = (self.solver.devices.steering(), self.time + same);
            let limit = banks
                .iter()
                .fold(self.rings.longest_step.max(1e3 * self.jump_length).max(self.pace.shortest), |limit, bank| {
                    limit.min(bank.longest_step())
                });
            let breakpoint = banks.iter().fold(self.drive.next_breakpoint(after), |breakpoint, bank| {
                breakpoint.min(bank.next_breakpoint(after))
            });
            let mut goal =
                breakpoint.min(self.event).min(if self.timing.start > after { self.timing.start } else { stop });
            if goal > stop - same {
                goal = stop;
            }
            let stride = match self.is_at_breakpoint {
                true => self.pace.restart(goal - self.time, limit),
                false => self.pace.stride(&self.history, goal - self.time, limit),
            };
            let end = if stride.lands { goal } else { self.time + stride.length };
            if self.try_step(stride, end)? {
                let has_jumped = self.solver.devices.steering().iter().any(|bank| bank.has_jumped());
                self.is_at_breakpoint = stride.lands && goal >= breakpoint - same || has_jumped;
                self.rings.observe(self.time, &self.history.values, &self.tolerances.allowed);
                self.event = f64::INFINITY;
                if has_jumped {
                    let room = self.drive.next_breakpoint(self.time + same) - self.time;
                    self.jump(room.min(self.jump_length))?;
                }
            } else {
                self.solver.statistics.rejected_steps += 1;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn moment(&self, time: f64) -> Moment {
        Moment { time, follows_breakpoint: self.is_at_breakpoint, bypass: self.tolerances.bypass, ..Moment::default() }
    }

    #[inline(always)]
    fn solve(&mut self, time: f64, alpha: f64, most_iterations: usize) -> std::result::Result<(), Failure> {
        self.drive.move_to(time);
        let problem = Problem {
            alpha,
            moment: self.moment(time),
            guess: &self.history.guess,
            rates: &self.history.offsets,
            sources: &self.drive.values,
            springs: &[],
            longest_move: f64::INFINITY,
            impulses: &self.impulses,
            most_iterations,
            tolerances: Some(&self.tolerances.allowed[self.solver.equations.interior..]),
        };
        self.solver.solve(&problem, &mut self.solution)
    }

    /// Reads the signals of the solution just found.
    #[inline(always)]
    fn read(&mut self, alpha: f64) {
        if self.probes.reads_flows() {
            self.history.rates_of(&self.solution, alpha, &mut self.rates);
            let parts = self.solver.devices.loads.rows.iter().zip(&self.rates[self.solver.equations.total..]);
            self.flows.iter_mut().zip(parts).for_each(|(flow, (row, rate))| *flow = row[0] + rate);
        }
        let reading =
            Reading { values: &self.solution, rates: &self.rates, devices: &self.flows, sources: &self.drive.values };
        self.probes.read(&reading, &mut self.output.next);
    }

    #[inline(always)]
    fn solve_stride(&mut self, stride: Stride, end: f64) -> std::result::Result<(), Failure> {
        if self.is_at_breakpoint {
            self.history.predict_from_rest(stride.alpha);
            self.solve(self.time + 1.0 / stride.alpha, stride.alpha, ITERATIONS_PER_STEP)?;
            self.read(stride.alpha);
            std::mem::swap(&mut self.output.stage, &mut self.output.next);
            self.history.predict_from_stage(&self.solution, stride.length, stride.alpha);
        } else {
            self.history.predict(stride.length, stride.alpha);
        }
        self.solve(end, stride.alpha, ITERATIONS_PER_STEP)
    }

    /// Returns whether the step was accepted as planned.
    #[inline(always)]
    fn try_step(&mut self, stride: Stride, end: f64) -> Result<bool> {
        let distance = match self.solve_stride(stride, end) {
            Ok(()) => self.tolerances.distance(&self.solution, &self.history.guess),
            Err(_) => f64::NAN,
        };
        let third = distance * self.history.third_difference(stride.length);
        let error = if self.is_at_breakpoint {
            distance / RESTART_CAUTION
        } else {
            third * self.history.error_constant(stride.length, stride.alpha)
        };
        if error.is_nan() || error > 1.0 && !self.pace.is_at_shortest() {
            match stride.length <= self.jump_length || self.pace.is_at_shortest() {
                true => self.jump(stride.length)?,
                false if error.is_nan() => self.pace.reject(stride, 0.2),
                false => {
                    self.pace.reject(stride, 1.0 / if self.is_at_breakpoint { error.sqrt() } else { error.cbrt() })
                }
            }
            return Ok(false);
        }
        let (moment, resolution) = (self.moment(end), 10.0 * self.jump_length);
        if let Some(event) = self.solver.missed_event(&moment).filter(|event| end - event > resolution) {
            self.event = event.max(self.time) + resolution / 2.0;
            return Ok(false);
        }
        self.solver.accept(&moment);
        self.read(stride.alpha);
        // Steps that a limit holds far below the tolerance have no use for a wider one.
        if error > IDLE_ERROR || stride.length < self.pace.longest || self.solver.statistics.steps.is_multiple_of(8) {
            self.tolerances.observe(&self.solution);
        }
        self.history.accept(&mut self.solution, stride.length, stride.alpha, self.is_at_breakpoint);
        if self.is_at_breakpoint {
            self.pace.accept_restart(stride, error)
        } else {
            self.pace.accept(stride, third)
        }
        self.easy_length = self.pace.wanted.max(0.7 * self.easy_length);
        if stride.length > 1e3 * self.jump_length {
            self.jump_length = (2.0 * self.jump_length).min(JUMP * self.timing.stop);
        }
        self.time = end;
        self.solver.statistics.steps += 1;
        self.output.step(end, self.is_at_breakpoint, self.tolerances.largest_swings()).map(|()| true)
    }

    /// One backward Euler step with no test of its error.
    fn leap(&mut self, end: f64, length: f64) -> std::result::Result<(), Failure> {
        self.history.predict_from_rest(1.0 / length);
        self.solve(end, 1.0 / length, self.task.options.most_iterations)?;
        if !self.tolerances.distance(&self.solution, &self.history.guess).is_finite() {
            return Err(Failure::NotFinite(self.tolerances.worst(&self.solution, &self.history.guess)));
        }
        self.solver.accept(&self.moment(end));
        self.read(1.0 / length);
        self.tolerances.observe(&self.solution);
        self.history.accept(&mut self.solution, length, 1.0 / length, true);
        Ok(())
    }

    /// Crosses a discontinuity. Each of several in a row is given less time, so that what is only very fast gets
    /// resolved after all.
    fn jump(&mut self, length: f64) -> Result<()> {
        if self.jump_length < SAME_TIME * self.timing.stop {
            let place = self.tolerances.worst(&self.solution, &self.history.guess);
            let what = self.task.circuit.names.describe(self.solver.equations.nodes()[place]);
            return Err(self.stopped(format!("{what} changes faster than any step can follow")));
        }
        let end = (self.time + length).min(self.timing.stop);
        self.leap(end, length).map_err(|failure| self.stuck(failure))?;
        self.pace.resume(self.easy_length / 8.0);
        (self.time, self.is_at_breakpoint, self.event, self.jump_length) =
            (end, true, f64::INFINITY, self.jump_length / 2.0);
        self.solver.statistics.steps += 1;
        self.output.point(end)?;
        match self.solver.devices.steering().iter().any(|bank| bank.has_jumped()) && end < self.timing.stop {
            true => self.jump(self.jump_length.min(length)),
            false => Ok(()),
        }
    }

    fn stuck(&self, failure: Failure) -> Error {
        self.stopped(self.solver.explain(failure))
    }

    fn stopped(&self, cause: String) -> Error {
        error!("the transient cannot go on at {}: {cause}", engineering(self.time, "s"))
    }
}
