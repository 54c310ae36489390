//! How far Newton may move a MOSFET in one iteration. Moves of up to half a volt are left alone, unless they drive
//! a junction forward.
//!
//! The stops are SPICE's. Which state of a latch or a Schmitt trigger an operating point finds depends on Newton's
//! path, and decks are written for the state that SPICE finds.

use super::body_diode::BodyDiode;
use super::{BODY, DRAIN, GATE, SOURCE};
use crate::device::lanes::{Pack, Simd, lane_values};

const FREE_MOVE: f64 = 0.5;

lane_values! {
    /// What every MOSFET has beside its channel.
    pub struct Frame {
        polarity,
        /// The n type's threshold at zero bias.
        threshold,
        /// 1 for a transistor that starts an operating point conducting, 0 for one marked `off`.
        starts_on,
        /// Of the drain, then of the source.
        diodes: BodyDiode[2],
    }
}

impl<S: Simd> Frame<Pack<S>> {
    /// The n type's Vgs, Vds and Vbs.
    #[inline(always)]
    fn bias(&self, voltages: &[Pack<S>]) -> [Pack<S>; 3] {
        let source = voltages[SOURCE];
        let polarity = self.polarity;
        [
            (voltages[GATE] - source) * polarity,
            (voltages[DRAIN] - source) * polarity,
            (voltages[BODY] - source) * polarity,
        ]
    }

    /// Moves the gate, the drain and the body; the source stays.
    #[inline(always)]
    pub fn limit(&self, old: &[Pack<S>], new: &mut [Pack<S>]) {
        self.limit_around(self.threshold, old, new);
    }

    /// The same, for a model that knows the gate voltage at which it turned on at the last evaluation.
    #[inline(always)]
    pub fn limit_around(&self, turn_on: Pack<S>, old: &[Pack<S>], new: &mut [Pack<S>]) {
        let ([old_gate, old_drain, old_body], [gate, drain, body]) = (self.bias(old), self.bias(new));
        let (mut safe_gate, mut safe_drain, mut safe_body) = (gate, drain, body);
        let is_far = (gate - old_gate).abs().max((drain - old_drain).abs()).above(FREE_MOVE);
        if is_far.any() {
            // The drive is measured from the end that acted as the source. The gate keeps its voltage to the other.
            let was_reversed = old_drain.below(0.0);
            let direction = was_reversed.pick(-1.0, 1.0);
            let drive = gate - was_reversed.pick(drain, 0.0) - turn_on;
            let overshoot = drive - limit_drive(old_gate - old_drain.min(0.0) - turn_on, drive);
            let channel = direction * limit_channel(old_drain.abs(), direction * drain - overshoot);
            safe_drain = is_far.pick(channel, drain);
            safe_gate = is_far.pick(gate - overshoot + was_reversed.pick(channel - drain, 0.0), gate);
            safe_body = body + safe_drain.below(0.0).pick(safe_drain - drain, 0.0);
        }
        let drain_excess = self.diodes[0].limit.excess(old_body - old_drain, safe_body - safe_drain);
        safe_body = safe_body - drain_excess.max(self.diodes[1].limit.excess(old_body, safe_body));
        new[GATE] += (safe_gate - gate) * self.polarity;
        new[DRAIN] += (safe_drain - drain) * self.polarity;
        new[BODY] += (safe_body - body) * self.polarity;
    }

    /// Just above the threshold, where the channel ties its two ends together.
    #[inline(always)]
    pub fn first_guess(&self, voltages: &mut [Pack<S>]) {
        self.start_at([self.threshold + 0.1, self.threshold.constant(0.1), self.threshold.constant(0.0)], voltages);
    }

    /// Sets the n type's Vgs, Vds and Vbs, or zeros for a transistor marked `off`.
    #[inline(always)]
    pub fn start_at(&self, [gate, drain, body]: [Pack<S>; 3], voltages: &mut [Pack<S>]) {
        let sign = self.polarity * self.starts_on;
        voltages[GATE] = voltages[SOURCE] + sign * gate;
        voltages[DRAIN] = voltages[SOURCE] + sign * drain;
        voltages[BODY] = voltages[SOURCE] + sign * body;
    }
}

/// SPICE's fetlim: Vgs − Vth stops at half a volt past zero, at 4 V on its way up and at 2 V on its way down. Elsewhere it may about
/// triple.
#[inline(always)]
fn limit_drive<S: Simd>(old: Pack<S>, new: Pack<S>) -> Pack<S> {
    let (was_off, was_full) = (old.below(0.0), !old.below(3.5));
    let reach = old.abs().mul_add(3.0, 2.0);
    let highest = was_off.pick(FREE_MOVE, was_full.pick(reach, 4.0));
    new.min(highest).max(was_off.pick(-reach, was_full.pick(2.0, -FREE_MOVE)))
}

/// SPICE's limvds: Vds, which was not negative, stops at the same places.
#[inline(always)]
fn limit_channel<S: Simd>(old: Pack<S>, new: Pack<S>) -> Pack<S> {
    let was_full = !old.below(3.5);
    new.min(was_full.pick(old.mul_add(3.0, 2.0), 4.0)).max(was_full.pick(2.0, -FREE_MOVE))
}
