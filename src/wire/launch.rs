//! The first wave on a lossy line, after Tsuchiya, Hashimoto and Onodera, "Driver Sizing for High-performance
//! Interconnects Considering Transmission-line Effects". Voltages are shares of the supply.

use std::f64::consts::TAU;

use num_complex::Complex64;

/// An edge's significant frequency, times its rise time.
const SIGNIFICANT_FREQUENCY: f64 = 0.34;

/// The significant frequency of an edge, in rad/s.
pub fn significant_omega(rise: f64) -> f64 {
    TAU * SIGNIFICANT_FREQUENCY / rise
}

/// α per metre, the real part of √(Z·Y). Without G that is eq. 7.
pub fn attenuation_constant([r, l, g, c]: [f64; 4], omega: f64) -> f64 {
    (Complex64::new(r, omega * l).sqrt() * Complex64::new(g, omega * c).sqrt()).re.max(0.0)
}

/// A wave that loses all but `survival` (n) on its way, and lifts the far end by `step` (r).
#[derive(Clone, Copy, Debug)]
pub struct Launch {
    pub survival: f64,
    pub step: f64,
}

impl Launch {
    /// Eq. 9. It must stay below 1, which is eq. 11.
    pub fn near_voltage(self) -> f64 {
        self.step / (2.0 * self.survival)
    }

    /// Eq. 16: the first wave to be reflected at the driver.
    pub fn reflection(self) -> f64 {
        (self.survival - self.step) * self.step / 2.0
    }

    /// Eq. 24, less the supply: the far end just before that wave arrives.
    pub fn overshoot(self) -> f64 {
        let ratio = self.step / self.survival;
        self.step + (2.0 - ratio) * (1.0 - self.survival.powf(ratio)) - 1.0
    }

    /// The rate at which both ends creep upwards after the step, in eq. 18 and 19.
    pub fn creep_rate(self, resistance: f64, inductance: f64) -> f64 {
        self.near_voltage() * resistance / (2.0 * inductance)
    }
}
