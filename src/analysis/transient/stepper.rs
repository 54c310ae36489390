//! One time step after another: predict, solve, estimate the local truncation error, then accept or try a shorter one.

use super::controller::Step;
use super::order::Limits;
use super::{Run, start};
use crate::analysis::operating_point;
use crate::analysis::solver::{Failure, Problem};
use crate::circuit::equations::Reading;
use crate::config::*;
use crate::device::bank::Moment;
use crate::device::stimulus::Shape;
use crate::error::Result;

/// Below this share of the tolerance a step is held back by a limit, and has no use for a wider tolerance.
const IDLE_ERROR: f64 = 0.01;

/// What a solved step's estimates come to.
struct Estimate {
    /// The local truncation error in tolerances, or NaN.
    error: f64,
    /// The third divided difference that sets the next step, in tolerances.
    third: f64,
}

impl Run<'_, '_> {
    /// Reports the first point, and passes over the time in which nothing can move.
    pub(super) fn begin(&mut self) -> Result<()> {
        let circuit = self.task.circuit;
        if self.timing.uses_initial_conditions {
            self.impulses = start::extra_charges(&self.solver, &self.history.values);
            self.share_charges()?;
        } else {
            let signals = &mut self.output.signals.next;
            operating_point::read(&self.solver, self.probes, &self.history.values, &self.drive.values, signals);
        }
        self.output.point(0.0)?;
        let is_at_rest = !self.timing.uses_initial_conditions && circuit.initial.held.is_empty();
        if self.has_gain {
            self.search_modes(is_at_rest);
        }
        let still = self.drive.shapes().map(Shape::still_until).fold(f64::INFINITY, f64::min);
        let may_skip = is_at_rest && !circuit.follows_time && self.timing.longest_step.is_none();
        if may_skip && still > 0.0 && still < self.timing.stop && self.longest_step() >= still {
            self.time = if self.timing.start > 0.0 { still.min(self.timing.start) } else { still };
            self.solver.accept(&self.moment(self.time));
            self.output.point(self.time)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn finish(&mut self) -> Result<()> {
        let stop = self.timing.stop;
        while self.time < stop {
            let same = self.same_time();
            let after = self.time + same;
            let from_banks = self.solver.devices.steering().iter().map(|bank| bank.next_breakpoint(after));
            let of_source = self.drive.next_breakpoint(after);
            let breakpoint = from_banks.fold(of_source, f64::min);
            let mut goal =
                breakpoint.min(self.event.time).min(if self.timing.start > after { self.timing.start } else { stop });
            if goal > stop - same {
                goal = stop;
            }
            let mut step = self.plan(goal - self.time, breakpoint.min(stop) - self.time);
            let end = if step.lands { goal } else { self.time + step.length };
            step.length = end - self.time;
            if self.try_step(step, end)? {
                if end + same >= of_source {
                    self.output.signals.expect_tails();
                }
                let is_at_breakpoint = step.lands && goal >= breakpoint - same;
                self.follow_step(step, is_at_breakpoint)?;
            } else {
                self.solver.statistics.rejected_steps += 1;
            }
        }
        self.check_runaway()
    }

    #[inline(never)]
    fn search_modes(&mut self, is_at_rest: bool) {
        self.impulses = self.stability.search(self.task, &mut self.solver, self.time, is_at_rest);
        if self.stability.shortest_step > self.controller.shortest {
            self.controller.stay_above(self.stability.shortest_step);
        }
    }

    /// What the rings and the growing modes allow at each order.
    #[inline(always)]
    fn limits(&self) -> Limits {
        self.oscillations.limits.min(self.stability.limits(self.time))
    }

    /// What the devices, the rings and the growing modes allow.
    #[inline(always)]
    fn longest_step(&self) -> f64 {
        let own = if self.order.is_fifth { self.limits().fifth } else { self.limits().second };
        let banks = self.solver.devices.steering().iter().map(|bank| bank.longest_step());
        banks.fold(own, f64::min).max(self.resolution())
    }

    /// The next step, with so many seconds to its goal and to the next breakpoint.
    #[inline(always)]
    fn plan(&mut self, remaining: f64, interval: f64) -> Step {
        let mut limit = self.longest_step();
        if !self.is_at_breakpoint {
            return self.controller.plan(&self.history, remaining, limit, self.order.is_fifth);
        }
        self.interval = interval;
        self.controller.usual = self.controller.usual.min(interval);
        if self.is_nonlinear {
            limit = limit.min((RESTART_MOVE * self.drive.fastest_swing(self.time, interval)).max(self.resolution()));
        }
        self.controller.plan_restart(remaining, limit)
    }

    #[inline(always)]
    pub(super) fn moment(&self, time: f64) -> Moment {
        let (reltol, vntol) = (self.task.options.relative_tolerance, self.task.options.voltage_tolerance);
        Moment { time, follows_breakpoint: self.is_at_breakpoint, reltol, vntol, ..Moment::default() }
    }

    #[inline(always)]
    pub(super) fn solve(&mut self, time: f64, alpha: f64, most_iterations: usize) -> std::result::Result<(), Failure> {
        self.drive.move_to(time);
        let problem = Problem {
            alpha,
            moment: self.moment(time),
            guess: &self.history.guess,
            rates: &self.history.offsets,
            sources: &self.drive.values,
            shunts: &[],
            longest_move: f64::INFINITY,
            impulses: &self.impulses,
            most_iterations,
            tolerances: Some(&self.tolerances.allowed[self.solver.equations.interior..]),
        };
        self.solver.solve(&problem, &mut self.solution)
    }

    /// Reads the signals of the solution just found.
    #[inline(always)]
    pub(super) fn read(&mut self, alpha: f64) {
        if self.probes.reads_flows() {
            let total = self.solver.equations.total;
            for place in self.probes.rate_places() {
                self.rates[place] = self.history.rate_of(place, self.solution[place], alpha);
            }
            for row in self.probes.device_rows().map(|row| row as usize) {
                let rate = self.history.rate_of(total + row, self.solution[total + row], alpha);
                self.flows[row] = self.solver.devices.loads.rows[row][0] + rate;
            }
        }
        let reading =
            Reading { values: &self.solution, rates: &self.rates, devices: &self.flows, sources: &self.drive.values };
        self.probes.read(&reading, &mut self.output.signals.next);
    }

    /// The predictor, then the corrector.
    #[inline(always)]
    fn solve_step(&mut self, step: Step, end: f64) -> std::result::Result<(), Failure> {
        if self.is_at_breakpoint {
            self.history.predict_from_rest(step.alpha);
            self.solve(self.time + 1.0 / step.alpha, step.alpha, ITERATIONS_PER_STEP)?;
            self.read(step.alpha);
            std::mem::swap(&mut self.output.signals.stage, &mut self.output.signals.next);
            self.history.predict_from_stage(&self.solution, step.length, step.alpha);
        } else if self.order.is_fifth {
            self.history.predict_fifth_order(step.length, step.alpha);
        } else {
            self.history.predict(step.length, step.alpha);
        }
        self.solve(end, step.alpha, ITERATIONS_PER_STEP)?;
        self.read(step.alpha);
        Ok(())
    }

    /// Milne's estimate, from the distance between the predictor and the corrector; and that of the judged signals.
    #[inline(always)]
    fn estimate(&self, step: Step) -> Estimate {
        let distance = self.tolerances.distance(&self.solution, &self.history.guess);
        // A restart's estimate is of second order, and is treated as the third difference that asks for the same step.
        let (mut error, mut third) = if self.is_at_breakpoint {
            let error = distance / RESTART_CAUTION;
            (error, self.controller.difference_for(step.length * SAFETY / error.sqrt()))
        } else if self.order.is_fifth {
            (distance * self.history.fifth_order_constant(step.length, step.alpha), 0.0)
        } else {
            let third = distance * self.history.third_difference(step.length);
            (third * self.history.error_constant(step.length, step.alpha), third)
        };
        let signals = &self.output.signals;
        if signals.is_any_judged() && error <= 1.0 {
            let longest = self.controller.difference_for(self.controller.longest.min(self.interval));
            let most = third.max(longest) * signals.shortening.powi(3);
            third =
                third.max(signals.third_difference(step.length, self.is_at_breakpoint, !self.order.is_fifth).min(most));
            let excess = third * SAFETY.powi(3) / self.controller.difference_for(step.length);
            if excess > SIGNAL_REJECTION && step.length > self.crossing_length() / EVENT_SHARE.sqrt() {
                error = if self.is_at_breakpoint { excess.powf(2.0 / 3.0) } else { excess };
            }
        }
        Estimate { error, third }
    }

    /// Returns whether the step was accepted as planned.
    #[inline(always)]
    fn try_step(&mut self, step: Step, end: f64) -> Result<bool> {
        let Estimate { error, third } = match self.solve_step(step, end) {
            Ok(()) => self.estimate(step),
            Err(Failure::Interrupted) => return Err(self.stuck(Failure::Interrupted)),
            Err(_) => Estimate { error: f64::NAN, third: f64::NAN },
        };
        if error.is_nan() || error > 1.0 && !self.controller.is_at_shortest() {
            let power = if self.order.is_fifth { 6.0 } else { 3.0 - f64::from(self.is_at_breakpoint) };
            let factor = if error.is_nan() { NEWTON_SHRINKING } else { error.powf(-1.0 / power) };
            if self.order.is_fifth && factor * step.length < 0.5 * self.limits().second {
                self.order.leave();
            }
            self.controller.reject(step, factor);
            if self.stability.suspects_artefact(self.controller.wanted) {
                self.search_modes(false);
            }
            return self.cross_if_discontinuous(step, error.is_nan()).map(|()| false);
        }
        if self.misses_event(step, end) {
            return Ok(false);
        }
        self.solver.accept(&self.moment(end));
        if error > IDLE_ERROR || step.length < self.controller.longest || self.solver.statistics.steps.is_multiple_of(8)
        {
            self.observe();
        }
        self.history.follow_higher(self.order.is_preparing.then_some(&self.solution), step.length);
        self.history.accept(&mut self.solution, step.length, step.alpha, self.is_at_breakpoint);
        match self.is_at_breakpoint {
            true => self.controller.accept_restart(step, third),
            false if self.order.is_fifth => self.controller.accept_fifth_order(step, error, third),
            false => self.controller.accept(step, third),
        }
        (self.time, self.crossings) = (end, 0);
        self.solver.statistics.steps += 1;
        let is_straight = self.solver.devices.steering().iter().any(|bank| bank.has_bent());
        self.output.step(end, self.is_at_breakpoint, is_straight).map(|()| true)
    }

    /// Widens the tolerances by the solution just found.
    #[inline(always)]
    pub(super) fn observe(&mut self) {
        if self.tolerances.observe(&self.solution) {
            self.output.signals.set_floors(&self.tolerances);
        }
    }

    /// What follows from an accepted step for those after it.
    #[inline(always)]
    fn follow_step(&mut self, step: Step, is_at_breakpoint: bool) -> Result<()> {
        self.is_at_breakpoint = is_at_breakpoint;
        self.event = Default::default();
        self.impulses.clear();
        self.oscillations.observe(self.time, &self.history.values, &self.tolerances.allowed, &self.stability.ringing);
        if is_at_breakpoint {
            self.order.restart();
            self.oscillations.note_breakpoint(self.time);
        } else {
            self.order.choose((step.length, self.controller.wanted), self.limits(), self.history.knows_fifth_order());
        }
        let (steps, start) = (self.solver.statistics.steps - self.epoch.0, self.epoch.1);
        if steps >= *EPOCH_STEPS.start() && (steps >= *EPOCH_STEPS.end() || self.time > (1.0 + EPOCH_SHARE) * start) {
            self.check_runaway()?;
            if steps < *EPOCH_STEPS.end() {
                self.stability.grant_search(self.solver.equations.unknowns);
            }
            self.begin_epoch();
        }
        if self.has_gain && self.stability.is_due_after(step.length) {
            self.search_modes(false);
        }
        if self.solver.devices.has_jumped() { self.cross_event() } else { Ok(()) }
    }
}
