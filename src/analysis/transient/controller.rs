//! The step controller: chooses each step's length and its α, from levels whose factors can be kept.

use super::history::{GAMMA, History};
use crate::circuit::Method;
use crate::config::*;

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub length: f64,
    /// The length of a full step with this α.
    pub full: f64,
    pub alpha: f64,
    /// Whether it ends on the breakpoint or the event that it was aimed at.
    pub lands: bool,
}

/// The local truncation error of even steps, per h³ of third divided difference.
fn error_constant(lead: f64) -> f64 {
    5.0 / lead - 2.0
}

pub struct StepController {
    /// α·h of a full step, and its local truncation error per h³ of third divided difference.
    lead: f64,
    error_constant: f64,
    fastest_growth: f64,
    pub shortest: f64,
    pub longest: f64,
    levels_per_octave: f64,
    /// The length that the error allows, and the level at or below it with the next one up.
    pub wanted: f64,
    level: (f64, f64),
    /// The last full step, and how many in a row have been no shorter.
    even: (f64, usize),
    /// The steps between damping ones and until the next; none if every step damps.
    damping: Option<[usize; 2]>,
    /// The last step's third divided difference.
    third: f64,
    /// What the last restart would have allowed.
    restart_wanted: f64,
    /// The length of the steps before errors began to shorten them.
    pub usual: f64,
}

impl StepController {
    /// `factor_size` is how many numbers a set of factors has.
    pub fn new(method: Method, lengths: std::ops::Range<f64>, first: f64, factor_size: usize) -> Self {
        let (lead, fastest_growth) = match method {
            Method::Trapezoidal => (TRAPEZOIDAL_LEAD, FASTEST_GROWTH),
            Method::Gear => (GEAR_LEAD, FASTEST_GEAR_GROWTH),
        };
        StepController {
            lead,
            error_constant: error_constant(lead),
            fastest_growth,
            shortest: lengths.start,
            longest: lengths.end,
            levels_per_octave: LEVELS_PER_OCTAVE.iter().find(|row| factor_size >= row.0).map_or(1.0, |row| row.1),
            wanted: first,
            level: (0.0, 0.0),
            even: (0.0, 0),
            damping: (method == Method::Trapezoidal).then_some([DAMPING_WAIT; 2]),
            third: 0.0,
            restart_wanted: f64::INFINITY,
            usual: first,
        }
    }

    /// From now on takes Gear's method, in steps that are too long to see a growing mode.
    pub fn stay_above(&mut self, shortest: f64) {
        (self.lead, self.error_constant, self.fastest_growth) =
            (GEAR_LEAD, error_constant(GEAR_LEAD), FASTEST_GEAR_GROWTH);
        self.damping = None;
        self.shortest = self.shortest.max(shortest).min(self.longest);
    }

    /// Whether the error cannot be made smaller, since no shorter step is allowed.
    pub fn is_at_shortest(&self) -> bool {
        self.wanted <= self.shortest
    }

    fn level_below(&mut self, length: f64) -> f64 {
        let length = length.min(self.longest);
        if !(self.level.0..self.level.1).contains(&length) {
            let level = (self.levels_per_octave * (self.longest / length).log2() - 1e-9).ceil().max(0.0);
            let at = |level: f64| self.longest * (-level / self.levels_per_octave).exp2();
            self.level = (at(level), at(level - 1.0));
        }
        self.level.0
    }

    /// The next step, with `remaining` seconds to the next breakpoint and a limit on its length.
    #[inline(always)]
    pub fn plan(&mut self, history: &History, remaining: f64, mut limit: f64, is_fifth_order: bool) -> Step {
        if is_fifth_order {
            limit = limit.min(self.even.0 * if self.even.1 >= 6 { FIFTH_ORDER_GROWTH } else { 1.0 + 1e-6 });
        }
        let lead = if is_fifth_order { FIFTH_ORDER_LEAD } else { self.lead };
        let mut full = self.level_below(self.wanted.min(limit).max(self.shortest));
        self.even = (full, if full > self.even.0 { 0 } else { self.even.1 + 1 });
        let (least, most) = LANDING_SHARES.into_inner();
        if remaining > (most * full).min(limit.max(full)).min(self.longest * (1.0 + 1e-9)) {
            let length = match self.damping {
                _ if remaining < (1.0 + least) * full => 0.5 * remaining,
                Some([_, 0]) if !is_fifth_order => history.damping_length(lead / full).min(remaining - least * full),
                _ => full,
            };
            return Step { length, full, alpha: lead / full, lands: false };
        }
        if remaining < least * full {
            full = self.level_below(remaining / least);
        }
        Step { length: remaining, full, alpha: lead / full, lands: true }
    }

    /// The same for the first step after a breakpoint.
    pub fn plan_restart(&mut self, remaining: f64, limit: f64) -> Step {
        let (reach, limit) = (1.0 / (GAMMA * self.lead), limit.max(self.shortest).min(self.longest));
        self.wanted = self.wanted.min(self.restart_wanted);
        let most = (reach * self.wanted.max(self.shortest)).min(limit);
        if remaining <= most {
            // Rounded, so that intervals which are equal but for the last digits share their factors.
            let alpha = f64::from_bits((1.0 / (GAMMA * remaining)).to_bits().next_multiple_of(1 << 20));
            return Step { length: remaining, full: remaining / reach, alpha, lands: true };
        }
        let full = self.level_below(most.min(0.9 * remaining) / reach);
        Step { length: reach * full, full, alpha: self.lead / full, lands: false }
    }

    /// The third divided difference, in tolerances, at which steps are this long.
    #[inline(always)]
    pub fn difference_for(&self, length: f64) -> f64 {
        (SAFETY / length).powi(3) / self.error_constant
    }

    /// After an accepted step whose third divided difference is `third` tolerances.
    #[inline(always)]
    pub fn accept(&mut self, step: Step, third: f64) {
        let most = (self.fastest_growth * step.full).min(self.longest);
        let last = std::mem::replace(&mut self.third, third);
        let third = if third > last && last > 0.0 { third * (third / last).sqrt().min(ERROR_TREND) } else { third };
        let before = self.wanted;
        // A step that was cut short to land holds back no restart.
        let longest = if step.lands { most.max(self.wanted) } else { most };
        self.wanted = match third <= self.difference_for(longest) {
            true => longest,
            false => SAFETY / (third * self.error_constant).cbrt(),
        };
        if let Some([wait, left]) = &mut self.damping {
            if *left == 0 {
                *wait = wait.saturating_mul(DAMPING_WAIT_GROWTH);
                *left = *wait;
            } else {
                *wait = if STEADY_STEPS.contains(&(self.wanted / before)) { *wait } else { DAMPING_WAIT };
                *left = (*left).min(*wait) - 1;
            }
        }
        self.note_usual();
    }

    /// The same at fifth order, where the step's own `error` is in tolerances too.
    #[inline(always)]
    pub fn accept_fifth_order(&mut self, step: Step, error: f64, third: f64) {
        self.accept(step, third);
        let growth = self.wanted / step.full;
        if error * growth.powi(6) > SAFETY.powi(3) {
            self.wanted = step.full * (SAFETY / error.cbrt()).sqrt();
        }
    }

    /// The same after a restart.
    pub fn accept_restart(&mut self, step: Step, third: f64) {
        let full = step.full;
        let allowed = SAFETY / (third * self.error_constant).cbrt() * full / step.length;
        self.wanted = allowed.min(self.fastest_growth * full).min(self.longest);
        (self.restart_wanted, self.third) = (RESTART_GROWTH * allowed, 0.0);
        self.damping = self.damping.map(|_| [DAMPING_WAIT; 2]);
        self.note_usual();
    }

    #[inline(always)]
    fn note_usual(&mut self) {
        self.usual = self.wanted.max(SAFETY * self.usual);
    }

    /// After a failed step, which must shrink by about `factor`.
    pub fn reject(&mut self, step: Step, factor: f64) {
        // Chatter may be the cause.
        (self.damping, self.third) = (self.damping.map(|[_, left]| [DAMPING_WAIT, left.min(2)]), 0.0);
        self.wanted = step.full.min(step.length * 1.5) * (SAFETY * factor).clamp(FASTEST_SHRINKING, SAFETY);
    }

    /// After a discontinuity, goes on as if the steps that closed in on it had not been.
    pub fn resume(&mut self, wanted: f64) {
        (self.wanted, self.restart_wanted) = (wanted, f64::INFINITY);
    }
}
