//! The waves that have entered a delay and not yet left it.

use std::collections::VecDeque;

use crate::config::STRAIGHT_TOLERANCES;
use crate::device::bank::Moment;

/// A step passes over at most so many stored points, which bounds the cost of looking.
const LOOK_AHEAD: usize = 16;
/// An edge that has only begun is expected to move this many times as far as in its first step.
const STEPS_PER_EDGE: f64 = 10.0;

/// The swing of a wave, in amperes, below which its detail is less than `vntol`. Rounding alone stays far below that.
fn least_swing(moment: &Moment, impedance: f64) -> f64 {
    moment.vntol / (moment.reltol * impedance)
}

/// Vectors of one width, at rising times.
pub struct Past {
    width: usize,
    times: VecDeque<f64>,
    values: VecDeque<f64>,
    is_breakpoint: VecDeque<bool>,
    first: Vec<f64>,
    /// The largest distance from those so far, and at least what `vntol` makes a tolerance of.
    swing: f64,
}

impl Past {
    /// A past that has always been `waves`, as far back as `reach`.
    pub fn steady(time: f64, waves: &[f64], reach: f64) -> Self {
        let times = [time - 2.0 * reach, time - reach, time].into();
        let (values, is_breakpoint) = (waves.repeat(3).into(), [false; 3].into());
        Past { width: waves.len(), times, values, is_breakpoint, first: waves.into(), swing: 0.0 }
    }

    pub fn last_time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Adds a point, and forgets those that a delay of `reach` no longer needs.
    pub fn push(&mut self, moment: &Moment, waves: &[f64], impedance: f64, reach: f64) {
        let Moment { time, follows_breakpoint, .. } = *moment;
        self.swing = self.swing.max(least_swing(moment, impedance));
        self.is_breakpoint[self.times.len() - 1] = follows_breakpoint;
        self.is_breakpoint.push_back(false);
        self.times.push_back(time);
        self.values.extend(waves);
        self.swing =
            waves.iter().zip(&self.first).fold(self.swing, |swing, (now, first)| swing.max((now - first).abs()));
        while self.times[3] < time - reach {
            self.times.pop_front();
            self.is_breakpoint.pop_front();
            self.values.drain(..self.width);
        }
    }

    fn value(&self, point: usize, k: usize) -> f64 {
        self.values[point * self.width + k]
    }

    /// From `point` to the next.
    fn slope(&self, point: usize, k: usize) -> f64 {
        (self.value(point + 1, k) - self.value(point, k)) / (self.times[point + 1] - self.times[point])
    }

    fn bend(&self, point: usize, k: usize) -> f64 {
        (self.slope(point, k) - self.slope(point - 1, k)) / (self.times[point + 1] - self.times[point - 1])
    }

    /// The time of the last point but one, and the longer of the steps beside it.
    pub fn last_joint(&self) -> (f64, f64) {
        let [before, joint, after] = [3, 2, 1].map(|back| self.times[self.times.len() - back]);
        (joint, (joint - before).max(after - joint))
    }

    /// The change of a wave's slope there, as a share of the swing per second.
    pub fn last_kink(&self, k: usize) -> f64 {
        let joint = self.times.len() - 2;
        let (before, after) = (self.times[joint] - self.times[joint - 1], self.times[joint + 1] - self.times[joint]);
        let change = self.slope(joint, k) - self.slope(joint - 1, k);
        // A wave that was bending goes on doing so, and that part of the change is no kink.
        let smooth =
            if joint >= 2 && !self.is_breakpoint[joint - 1] { self.bend(joint - 1, k) * (before + after) } else { 0.0 };
        (change - smooth.clamp(change.min(0.0), change.max(0.0))) / self.swing
    }

    /// The largest such change at the last point if `waves` followed at this moment.
    pub fn next_kink(&self, moment: &Moment, waves: &[f64], impedance: f64) -> f64 {
        let (last, time) = (self.times.len() - 1, moment.time);
        let (mut kink, mut swing) = (0.0f64, self.swing.max(least_swing(moment, impedance)));
        for (k, wave) in waves.iter().enumerate() {
            let rise = wave - self.value(last, k);
            kink = kink.max((rise / (time - self.times[last]) - self.slope(last - 1, k)).abs());
            swing = swing.max(STEPS_PER_EDGE * rise.abs());
        }
        kink / swing
    }

    /// How far `waves` at `time` lie from the parabola through the last three points, as a share of the swing or of `least`.
    pub fn surprise(&self, time: f64, waves: &[f64], least: f64) -> f64 {
        let last = self.times.len() - 1;
        let (step, reach) = (time - self.times[last], time - self.times[last - 1]);
        let distance = |(k, wave): (usize, &f64)| {
            (wave - self.value(last, k) - step * (self.slope(last - 1, k) + reach * self.bend(last - 1, k))).abs()
        };
        waves.iter().enumerate().map(distance).fold(0.0, f64::max) / self.swing.max(least)
    }

    /// The two points whose bends tell that of the interval after `point`: its own ends, unless those are breakpoints.
    fn witnesses(&self, point: usize) -> Option<(usize, usize)> {
        let is_smooth = |&point: &usize| (1..self.times.len() - 1).contains(&point) && !self.is_breakpoint[point];
        let beyond = [(point, point.wrapping_sub(1)), (point + 1, point + 2)];
        let beyond = beyond.into_iter().filter(|(end, _)| is_smooth(end)).map(|(_, next)| next);
        let mut found = [point, point + 1].into_iter().chain(beyond).filter(is_smooth);
        found.next().zip(found.next())
    }

    /// The stored interval that holds `time`.
    fn interval(&self, time: f64) -> usize {
        self.times.partition_point(|&stored| stored <= time).clamp(1, self.times.len() - 1) - 1
    }

    /// The waves at `time` are `known` plus the returned weight times those of `moment`, which is not yet stored.
    pub fn read(&self, time: f64, moment: &Moment, known: &mut [f64]) -> f64 {
        let (last, now) = (self.times.len() - 1, moment.time);
        if time > self.times[last] {
            // The line is shorter than the step: a parabola through the last two points and the present, or a
            // straight line from a breakpoint.
            let (a, b) = (self.times[last - 1], self.times[last]);
            let weight = (time - b) / (now - b) * if moment.follows_breakpoint { 1.0 } else { (time - a) / (now - a) };
            let lever = time - b - weight * (now - b);
            known
                .iter_mut()
                .enumerate()
                .for_each(|(k, value)| *value = (1.0 - weight) * self.value(last, k) + lever * self.slope(last - 1, k));
            return weight;
        }
        let point = self.interval(time);
        let (since, until) = (time - self.times[point], time - self.times[point + 1]);
        let witnesses = self.witnesses(point);
        for (k, value) in known.iter_mut().enumerate() {
            // The gentler of the two bends, so that an unmarked breakpoint causes no overshoot.
            let (before, after) = witnesses.map_or((0.0, 0.0), |(a, b)| (self.bend(a, k), self.bend(b, k)));
            let bend = if before * after <= 0.0 {
                0.0
            } else if before.abs() < after.abs() {
                before
            } else {
                after
            };
            *value = self.value(point, k) + since * (self.slope(point, k) + until * bend);
        }
        0.0
    }

    /// For how long after `time` the waves hold no detail that a step could stride over.
    pub fn smooth_for(&self, time: f64, reltol: f64) -> f64 {
        let (point, allowed) = (self.interval(time), STRAIGHT_TOLERANCES * reltol * self.swing);
        let strays = |&later: &usize| {
            let line = |k| self.value(point, k) + self.slope(point, k) * (self.times[later] - self.times[point]);
            later > point + LOOK_AHEAD || (0..self.width).any(|k| (self.value(later, k) - line(k)).abs() > allowed)
        };
        match (point + 2..self.times.len()).find(strays) {
            Some(later) => (self.times[later - 1] - time).max(self.times[later] - self.times[later - 1]),
            None => f64::INFINITY,
        }
    }
}
