//! Events, and the backward Euler steps that cross a discontinuity, where no error can be estimated.

use super::Run;
use super::controller::Step;
use crate::analysis::solver::Failure;
use crate::config::*;
use crate::error::Result;

/// Where a step that passed an event is to end instead.
pub struct Event {
    pub time: f64,
    /// By how much the last try passed it.
    overshoot: f64,
}

impl Default for Event {
    fn default() -> Self {
        Event { time: f64::INFINITY, overshoot: f64::INFINITY }
    }
}

impl Run<'_, '_> {
    /// Breakpoints that are closer than this are one.
    #[inline(always)]
    pub(super) fn same_time(&self) -> f64 {
        (SAME_TIME * self.time).max(1e-3 * self.finest)
    }

    /// The shortest step.
    #[inline(always)]
    pub(super) fn resolution(&self) -> f64 {
        (2.0 * SAME_TIME * self.time).max(self.finest)
    }

    /// A time that is as nothing beside the present steps.
    #[inline(always)]
    pub(super) fn crossing_length(&self) -> f64 {
        (EVENT_SHARE * self.controller.usual).max(self.resolution())
    }

    /// Whether the step just solved passes an event. If so, the next try is aimed just beyond that.
    #[inline(always)]
    pub(super) fn misses_event(&mut self, step: Step, end: f64) -> bool {
        let turn =
            self.junctions.hidden_turn(&self.history, &self.solution, step.length).filter(|_| !self.is_at_breakpoint);
        let (moment, precision) = (self.moment(end), (EVENT_SHARE * self.controller.wanted).max(self.resolution()));
        let events = self.solver.missed_event(&moment).into_iter().chain(turn.map(|elapsed| self.time + elapsed));
        let Some(mut time) = events.reduce(f64::min).filter(|time| end - time > precision) else { return false };
        // Where interpolation creeps, the step is halved.
        let overshoot = end - time;
        if overshoot > 0.5 * self.event.overshoot {
            time = time.min(self.time + 0.5 * step.length);
        }
        self.event = Event { time: time.max(self.time) + 0.5 * precision, overshoot };
        true
    }

    /// With `uic`, the first instant shares out charge and flux, and the next gives currents free of that impulse. Further
    /// ones follow while switches flip.
    pub(super) fn share_charges(&mut self) -> Result<()> {
        let length = (RESOLUTION_SHARE * self.timing.stop).min(1e-6 * self.timing.step);
        for instant in 0..MOST_CROSSINGS {
            self.solve_euler(0.0, length).map_err(|failure| self.stuck(failure))?;
            self.accept_euler(0.0, length);
            if instant > 0 && !self.solver.devices.has_jumped() {
                break;
            }
        }
        self.solver.settle_at(&mut self.history.values);
        Ok(())
    }

    fn solve_euler(&mut self, end: f64, length: f64) -> std::result::Result<(), Failure> {
        self.history.predict_from_rest(1.0 / length);
        self.solve(end, 1.0 / length, self.task.options.most_iterations)?;
        match self.tolerances.distance(&self.solution, &self.history.guess).is_finite() {
            true => Ok(()),
            false => Err(Failure::NotFinite(self.tolerances.worst(&self.solution, &self.history.guess))),
        }
    }

    fn accept_euler(&mut self, end: f64, length: f64) {
        self.solver.accept(&self.moment(end));
        self.read(1.0 / length);
        self.observe();
        self.history.accept(&mut self.solution, length, 1.0 / length, true);
        self.impulses.clear();
    }

    /// Whether no charge or flux has moved by more than a few tolerances. The step's error is less than that move.
    fn holds_charges(&self) -> bool {
        let (equations, old) = (self.solver.equations, &self.history.values);
        let moves: Vec<f64> = self.solution.iter().zip(old).map(|(new, old)| new - old).collect();
        let mut charges = crate::linear::multiply(&equations.capacitance, 1.0, &moves[..equations.total]);
        let of_devices = charges[equations.interior..equations.unknowns].iter_mut().zip(&moves[equations.total..]);
        of_devices.for_each(|(charge, device)| *charge += device);
        let limits = self.solver.own_capacitances().into_iter().zip(&self.tolerances.allowed);
        let holds = |(charge, (farads, &allowed)): (&f64, (f64, &f32))| {
            farads == 0.0 || charge.abs() <= CROSSING_TOLERANCES * farads * f64::from(allowed)
        };
        charges[..equations.unknowns].iter().zip(limits).all(holds)
    }

    /// Crosses the jump of a switch or a comparison, and those that it sets off. What is only very fast is left to the
    /// steps that follow.
    pub(super) fn cross_event(&mut self) -> Result<()> {
        while self.solver.devices.has_jumped() && self.time < self.timing.stop {
            let room = self.drive.next_breakpoint(self.time + self.same_time()).min(self.timing.stop) - self.time;
            let first = level(self.crossing_length()).min(room);
            let mut length = first;
            let mut outcome = self.solve_euler(self.time + length, length);
            while length > self.resolution() && !(outcome.is_ok() && self.holds_charges()) {
                let (longer, was_solved) = (length, outcome.is_ok());
                length = (CROSSING_SHRINKING * length).max(self.resolution());
                outcome = self.solve_euler(self.time + length, length);
                if outcome.is_err() && was_solved {
                    // The capacitances have swamped the conductances in rounding.
                    (length, outcome) = (longer, self.solve_euler(self.time + longer, longer));
                    break;
                }
            }
            outcome.map_err(|failure| self.stuck(failure))?;
            self.finish_crossing(length)?;
            if length < first {
                self.controller.resume(length / CROSSING_SHRINKING);
            }
        }
        Ok(())
    }

    /// After a rejected step. If that was next to nothing already, and either moves no charge or cannot be shorter, the
    /// solution jumps within it. If it `has_failed` where rounding may be the cause, only a longer one can help.
    pub(super) fn cross_if_discontinuous(&mut self, step: Step, has_failed: bool) -> Result<()> {
        let is_shortest = step.length <= self.resolution() || self.controller.is_at_shortest();
        if (has_failed || is_shortest) && step.length < self.rounding_length {
            let length = self.rounding_length.min(self.timing.stop - self.time);
            if self.solve_euler(self.time + length, length).is_ok() {
                self.controller.usual = self.controller.usual.max(length / CROSSING_SHRINKING);
                return self.finish_crossing(length).and_then(|()| self.cross_event());
            }
        }
        if !is_shortest && step.length > self.crossing_length() {
            return Ok(());
        }
        match self.solve_euler(self.time + step.length, step.length) {
            Ok(()) if is_shortest || self.holds_charges() => {
                self.finish_crossing(step.length).and_then(|()| self.cross_event())
            }
            Err(failure) if is_shortest => Err(self.stuck(failure)),
            _ => Ok(()),
        }
    }

    fn finish_crossing(&mut self, length: f64) -> Result<()> {
        self.crossings += 1;
        if self.crossings > MOST_CROSSINGS {
            let what = self.describe(self.tolerances.worst(&self.solution, &self.history.guess));
            return Err(self.stopped(format!("{what} changes faster than any step can follow")));
        }
        let end = (self.time + length).min(self.timing.stop);
        self.accept_euler(end, length);
        self.controller.resume(self.controller.usual / 8.0);
        (self.time, self.is_at_breakpoint, self.event) = (end, true, Event::default());
        self.order.restart();
        self.output.signals.expect_tails();
        self.oscillations.note_breakpoint(end);
        self.solver.statistics.steps += 1;
        self.output.point(end)
    }
}

/// The power of two at or above a length, so that crossings share their factors.
fn level(length: f64) -> f64 {
    length.log2().ceil().exp2()
}
