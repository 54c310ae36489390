//! Chooses between the second-order formula and the fifth-order one.
//!
//! At the usual tolerance the higher order gains next to nothing on an edge. It pays where an oscillation holds the steps
//! far below what the tolerance allows, so it is tried there, and kept while its steps are the longer ones.

use crate::config::FIFTH_ORDER_WAIT;

/// The limits of a step at each order.
#[derive(Clone, Copy)]
pub struct Limits {
    pub second: f64,
    pub fifth: f64,
}

impl Limits {
    pub const NONE: Limits = Limits { second: f64::INFINITY, fifth: f64::INFINITY };

    #[inline(always)]
    pub fn min(self, other: Limits) -> Limits {
        Limits { second: self.second.min(other.second), fifth: self.fifth.min(other.fifth) }
    }
}

pub struct OrderSelector {
    pub is_fifth: bool,
    /// Whether the higher differences are being gathered.
    pub is_preparing: bool,
    /// The steps until the next try, and those to wait if that fails too.
    until_try: u64,
    wait: u64,
    /// What the steps at fifth order have covered beyond as many at second order, in those.
    gained: f64,
}

impl OrderSelector {
    pub fn new(is_allowed: bool) -> Self {
        let until_try = if is_allowed { 0 } else { u64::MAX };
        OrderSelector { is_fifth: false, is_preparing: false, until_try, wait: FIFTH_ORDER_WAIT, gained: 0.0 }
    }

    /// After an accepted step of this `length`, whose error would allow `wanted`.
    #[inline(always)]
    pub fn choose(&mut self, (length, wanted): (f64, f64), limits: Limits, is_ready: bool) {
        if self.is_fifth {
            self.gained += length / limits.second - 1.0;
            // The first steps are as short as those before them, and may fall behind by a few.
            if self.gained < -(FIFTH_ORDER_WAIT as f64) / 4.0 || wanted < 0.5 * limits.second {
                self.leave();
            }
            self.gained = self.gained.min(FIFTH_ORDER_WAIT as f64);
        } else {
            self.until_try = self.until_try.saturating_sub(1);
            self.is_preparing = self.until_try == 0 && wanted.min(limits.fifth) > 1.5 * limits.second;
            (self.is_fifth, self.gained) = (self.is_preparing && is_ready, 0.0);
            self.wait = if self.is_fifth { self.wait.saturating_mul(4) } else { self.wait };
        }
        if self.gained >= FIFTH_ORDER_WAIT as f64 {
            self.wait = FIFTH_ORDER_WAIT;
        }
    }

    /// Goes back to second order, since the fifth has failed.
    pub fn leave(&mut self) {
        (self.is_fifth, self.is_preparing, self.until_try) = (false, false, self.wait / 4);
    }

    /// The same at a breakpoint, which is no fault of the formula's.
    pub fn restart(&mut self) {
        self.wait = if self.is_fifth { self.wait / 4 } else { self.wait }.max(FIFTH_ORDER_WAIT);
        (self.is_fifth, self.is_preparing) = (false, false);
    }
}
