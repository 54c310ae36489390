//! Keeps Newton's method on course far from an operating point, with a limit on each node's move.
//!
//! In deep logic a full correction is multiplied by the gain of every stage, and a node that only leakage decides is thrown
//! to and fro. So each node gets a shunt of |residual| / limit in the matrix alone, as in Levenberg's method. That turns its
//! move the way its current would charge it, and vanishes at the solution. What is still too long is cut.

use super::Shunt;

/// A limit shrinks by this factor when its node turns round, and grows by that one while it does not. A cycle of up to
/// eight iterations then dies away.
const SHRINKING: f64 = 0.5;
const GROWTH: f64 = 1.2;
/// The shortest limit as a share of the longest. That is millivolts, far above the tolerance.
const SHORTEST: f64 = 1e-3;
/// A shunt keeps this share of its last value, since a node that was just thrown is likely to be thrown again.
const MEMORY: f64 = 0.5;
/// A shunt's current counts for nothing below this, in amperes: a microvolt across `gmin`.
const LEAST_CURRENT: f64 = 1e-18;

pub struct Damping {
    longest: f64,
    /// For the matrix: the caller's, then one for each voltage.
    pub shunts: Vec<Shunt>,
    /// For each voltage, its limit with the sign of its last move, and the size of its residual.
    nodes: Vec<(f64, f64)>,
}

impl Damping {
    pub fn new(longest: f64, given: &[Shunt], is_voltage: &[bool]) -> Self {
        let own = (0..is_voltage.len()).filter(|&row| is_voltage[row]).map(|row| Shunt {
            row,
            conductance: 0.0,
            target: 0.0,
        });
        let shunts: Vec<Shunt> = given.iter().copied().chain(own).collect();
        Damping { longest, nodes: vec![(longest, 0.0); shunts.len() - given.len()], shunts }
    }

    pub fn weigh(&mut self, residuals: &[f64]) {
        for (shunt, (limit, residual)) in self.shunts.iter_mut().rev().zip(&mut self.nodes) {
            *residual = residuals[shunt.row].abs();
            shunt.conductance = (*residual / limit.abs()).max(MEMORY * shunt.conductance);
        }
    }

    /// Cuts the moves to their limits. Returns whether any may have been held back, by that or by its shunt.
    pub fn shorten(&mut self, corrections: &mut [f64]) -> bool {
        let (mut is_held_back, shortest) = (false, SHORTEST * self.longest);
        for (shunt, (limit, residual)) in self.shunts.iter().rev().zip(&mut self.nodes) {
            let correction = corrections[shunt.row].clamp(-limit.abs(), limit.abs());
            let is_long = correction.abs() > 0.5 * shortest;
            let factor = if is_long && *limit * correction < 0.0 { SHRINKING } else { GROWTH };
            *limit = (limit.abs() * factor).clamp(shortest, self.longest).copysign(correction);
            is_held_back |= is_long || shunt.conductance * correction.abs() > (0.5 * *residual).max(LEAST_CURRENT);
            corrections[shunt.row] = correction;
        }
        is_held_back
    }
}
