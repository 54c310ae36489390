//! Finds the time at which a quantity leaves the interval in which a device keeps its discrete state.

use super::bank::Moment;
use crate::config::{NEAR_MISS, SLIDING_BAND, SLIDING_DEPTH, TURN_MARGIN};

/// The past of one such quantity: a switch's control, or the difference that a comparison tests.
#[derive(Clone, Copy, Default)]
pub struct Guard {
    time: f64,
    value: f64,
    /// The slope and the length of the last accepted step.
    slope: f64,
    age: f64,
    /// How far inside its interval the quantity was when it entered, and the farthest that it has been since.
    entry_depth: Option<f64>,
    deepest: f64,
    /// How far it must pass a bound to leave. That is zero except in a sliding mode.
    band: f64,
    largest: f64,
}

impl Guard {
    pub fn is_outside(&self, value: f64, [low, high]: [f64; 2]) -> bool {
        value < low - self.band || value > high + self.band
    }

    /// Where the step to `value` should end instead: where it leaves `interval`, or where it turns back outside of it
    /// or nearly so.
    pub fn exit_time(&self, moment: &Moment, value: f64, interval: [f64; 2]) -> Option<f64> {
        // The parabola is self.value + τ·(start_slope + τ·bend), for τ from 0 to the step's length.
        let length = moment.time - self.time;
        let slope = (value - self.value) / length;
        let bend = if moment.follows_breakpoint { 0.0 } else { (slope - self.slope) / (length + self.age) };
        let start_slope = slope - length * bend;
        if !self.is_outside(value, interval) {
            let turn = -0.5 * start_slope / bend;
            let is_inside_step = (TURN_MARGIN * length..(1.0 - TURN_MARGIN) * length).contains(&turn);
            let [first, nearest, last] = [self.value, self.value + 0.5 * turn * start_slope, value]
                .map(|value| depth(value, interval) + self.band);
            return (is_inside_step && nearest < NEAR_MISS * first.min(last)).then_some(self.time + turn);
        }
        let level = if value > interval[1] { interval[1] + self.band } else { interval[0] - self.band };
        let gap = level - self.value;
        let crossing_slope = (start_slope * start_slope + 4.0 * bend * gap).sqrt().copysign(value - level);
        let on_parabola = Some(2.0 * gap / (start_slope + crossing_slope)).filter(|time| (0.0..=length).contains(time));
        Some(self.time + on_parabola.unwrap_or(gap / slope).max(0.0))
    }

    /// Takes an accepted point, at which the quantity is in `interval`.
    pub fn accept(&mut self, moment: &Moment, value: f64, interval: [f64; 2]) {
        self.age = moment.time - self.time;
        self.slope = if self.age > 0.0 { (value - self.value) / self.age } else { 0.0 };
        (self.time, self.value, self.largest) = (moment.time, value, self.largest.max(value.abs()));
        self.deepest = self.deepest.max(depth(value, interval));
    }

    /// The quantity, a difference of terms as large as `terms`, has just entered `interval`.
    ///
    /// If each flip sends it straight back, the device is in a sliding mode, and would flip without end. It then gets a
    /// hysteresis that grows up to the tolerance, as a real comparator has one.
    pub fn enter(&mut self, moment: &Moment, value: f64, interval: [f64; 2], terms: f64) {
        let (entry, widest) = (depth(value, interval), SLIDING_BAND * moment.reltol * self.largest.max(terms));
        let is_sliding = self.entry_depth.is_some_and(|before| self.deepest <= before.max(SLIDING_DEPTH * widest));
        let wanted = 4.0 * entry.max(self.deepest);
        self.band = if is_sliding && entry <= 2.0 * widest { wanted.min(widest) } else { 0.0 };
        (self.entry_depth, self.deepest) = (Some(entry), entry);
    }
}

fn depth(value: f64, [low, high]: [f64; 2]) -> f64 {
    (value - low).min(high - value)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(time: f64) -> Moment {
        Moment { time, ..Moment::default() }
    }

    #[test]
    fn a_parabola_is_caught_where_it_leaves_and_where_it_only_visits() {
        let (mut guard, curve) = (Guard::default(), |time: f64| 1.0 - (time - 3.0) * (time - 3.0));
        let below = [f64::NEG_INFINITY, 0.0];
        [0.0, 1.0].into_iter().for_each(|time| guard.accept(&at(time), curve(time), below));
        assert_eq!(guard.exit_time(&at(1.5), curve(1.5), below), None);
        assert_eq!(guard.exit_time(&at(3.0), curve(3.0), below), Some(2.0));
        assert_eq!(guard.exit_time(&at(5.0), curve(5.0), below), Some(3.0));
    }
}
