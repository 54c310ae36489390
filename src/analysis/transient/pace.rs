//! Chooses each step's length and its α, from a ladder of values whose factors can be kept.

use super::history::{GAMMA, History};
use crate::circuit::Method;

const SAFETY: f64 = 0.8;
/// A step may be stretched by this much to reach a breakpoint.
const STRETCH: f64 = 1.1;
/// Trapezoidal steps before the first damping one. The wait grows while nothing happens, so a steady ring loses
/// nothing that can be seen.
const FIRST_WAIT: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Stride {
    pub length: f64,
    pub alpha: f64,
    pub lands: bool,
}

pub struct Pace {
    /// α·h of a full step, and its error per h³ of third divided difference.
    lead: f64,
    error_constant: f64,
    fastest_growth: f64,
    pub shortest: f64,
    pub longest: f64,
    rungs_per_octave: f64,
    /// The length that the error allows, and the rung at or below it with the next one up.
    pub wanted: f64,
    rung: (f64, f64),
    /// What the last restart would have allowed.
    restart_wanted: f64,
    wait: usize,
    until_damping: usize,
}

impl Pace {
    /// `factor_size` is how many numbers a set of factors has: the more, the coarser the ladder.
    pub fn new(method: Method, lengths: std::ops::Range<f64>, first: f64, factor_size: usize) -> Self {
        let (shortest, longest) = (lengths.start, lengths.end);
        let (lead, error_constant, fastest_growth) = match method {
            Method::Trapezoidal => (2.0, 0.5, 4.0),
            Method::Gear => (1.5, 4.0 / 3.0, 2.0),
        };

        let rungs_per_octave = match factor_size {
            0..2_000 => 8.0,
            2_000..100_000 => 3.0,
            _ => 1.0,
        };
        let wait = if method == Method::Gear { usize::MAX } else { FIRST_WAIT };
        let (wanted, restart_wanted) = (first, f64::INFINITY);
        Pace {
            lead,
            error_constant,
            fastest_growth,
            shortest,
            longest,
            rungs_per_octave,
            wanted,
            rung: (0.0, 0.0),
            restart_wanted,
            wait,
            until_damping: wait,
        }
    }

    /// Whether the error cannot be made smaller, since no shorter step is allowed.
    pub fn is_at_shortest(&self) -> bool {
        self.wanted <= self.shortest
    }

    fn rung_below(&mut self, length: f64) -> f64 {
        let length = length.min(self.longest);
        if !(self.rung.0..self.rung.1).contains(&length) {
            let rung = (self.rungs_per_octave * (self.longest / length).log2() - 1e-9).ceil().max(0.0);
            let at = |rung: f64| self.longest * (-rung / self.rungs_per_octave).exp2();
            self.rung = (at(rung), at(rung - 1.0));
        }
        self.rung.0
    }

    /// The next step, with `remaining` seconds to the next breakpoint and a device's limit on its length.
    pub fn stride(&mut self, history: &History, remaining: f64, limit: f64) -> Stride {
        let full = self.rung_below(self.wanted.max(self.shortest).min(limit));
        let alpha = self.lead / full;
        let length = if self.until_damping == 0 { history.damping_length(alpha) } else { full };
        if remaining <= (STRETCH * full).min(limit).min(self.longest * (1.0 + 1e-9)) {
            return Stride { length: remaining, alpha, lands: true };
        }
        Stride { length: length.min(remaining - 0.25 * full), alpha, lands: false }
    }

    /// The same for the first step after a breakpoint.
    pub fn restart(&mut self, remaining: f64, limit: f64) -> Stride {
        let (reach, limit) = (1.0 / (GAMMA * self.lead), limit.min(self.longest));
        self.wanted = self.wanted.min(self.restart_wanted);
        let most = (reach * self.wanted.max(self.shortest)).min(limit);
        if remaining <= most {
            // Rounded, so that intervals which are equal but for the last digits share their factors.
            return Stride {
                length: remaining,
                alpha: f64::from_bits((1.0 / (GAMMA * remaining)).to_bits().next_multiple_of(1 << 20)),
                lands: true,
            };
        }
        let full = self.rung_below(most.min(0.9 * remaining) / reach);
        Stride { length: reach * full, alpha: self.lead / full, lands: false }
    }

    /// After an accepted step whose third divided difference is `third` tolerances.
    pub fn accept(&mut self, stride: Stride, third: f64) {
        let (full, before) = (self.lead / stride.alpha, self.wanted);
        let most = (self.fastest_growth * full).min(self.longest);
        let is_free = third * self.error_constant * most.powi(3) <= SAFETY.powi(3);
        self.wanted = if is_free { most } else { SAFETY / (third * self.error_constant).cbrt() };
        if self.until_damping == 0 {
            self.wait *= 4;
            self.until_damping = self.wait;
        } else if self.wait != usize::MAX {
            if self.wanted < 0.8 * before || self.wanted > 1.5 * before {
                self.wait = FIRST_WAIT;
            }
            self.until_damping = self.until_damping.min(self.wait) - 1;
        }
    }

    /// After a restart whose second-order estimate is `error` of what is allowed.
    pub fn accept_restart(&mut self, stride: Stride, error: f64) {
        let allowed = self.lead / stride.alpha * SAFETY / error.sqrt();
        self.wanted = allowed.min(self.fastest_growth * self.lead / stride.alpha).min(self.longest);
        self.restart_wanted = 1.5 * allowed;
        if self.wait != usize::MAX {
            (self.wait, self.until_damping) = (FIRST_WAIT, FIRST_WAIT);
        }
    }

    /// After a failed step, which must shrink by about `factor`.
    pub fn reject(&mut self, stride: Stride, factor: f64) {
        self.wanted = (self.lead / stride.alpha).min(stride.length * 1.5) * (SAFETY * factor).clamp(0.05, SAFETY);
        if self.wait != usize::MAX {
            (self.wait, self.until_damping) = (FIRST_WAIT, self.until_damping.min(2));
        }
    }

    /// After a jump, goes on as if the steps that closed in on it had not been.
    pub fn resume(&mut self, wanted: f64) {
        (self.wanted, self.restart_wanted) = (wanted, f64::INFINITY);
    }
}
