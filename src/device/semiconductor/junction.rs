//! The pn junction: its current, its depletion charge, and how far Newton may move it.

use std::f64::consts::{E, SQRT_2};

use super::card::require_positive;
use super::silicon::Warming;
use crate::device::lanes::{Dual, Pack, Simd, lane_values};
use crate::error::Result;

/// eˣ − 1, which below x = −3 goes over into SPICE's −1 − (3/(e·x))³.
#[inline(always)]
pub fn shockley<S: Simd>(x: Dual<S, 1>) -> Dual<S, 1> {
    let tail = (3.0 / E) / x;
    x.below(-3.0).select(-1.0 - tail * tail.square(), x.exp() - 1.0)
}

lane_values! {
    /// C(v) = C₀·(1 − v/φ)⁻ᵐ up to the knee at fc·φ, and a straight line beyond.
    pub struct Depletion { capacitance, inverse_potential, grading, charge_scale, knee, knee_factor, knee_slope }
}

impl Depletion {
    pub fn new(capacitance: f64, potential: f64, grading: f64, knee_share: f64) -> Self {
        // The charge has a removable singularity at m = 1.
        let grading = if (grading - 1.0).abs() < 1e-6 { 1.0 - 1e-6 } else { grading };
        let gap = (1.0 - knee_share).max(1e-4);
        let knee_factor = gap.powf(-grading);
        Depletion {
            capacitance,
            inverse_potential: 1.0 / potential,
            grading,
            charge_scale: capacitance * potential / (1.0 - grading),
            knee: (1.0 - gap) * potential,
            knee_factor,
            knee_slope: capacitance * grading * knee_factor / (gap * potential),
        }
    }
}

impl<S: Simd> Depletion<Pack<S>> {
    /// The integral of C from zero to `voltage`.
    #[inline(always)]
    pub fn charge(&self, voltage: Dual<S, 1>) -> Dual<S, 1> {
        if !self.capacitance.is_used() {
            return voltage.constant(0.0);
        }
        let held = voltage.value.min(self.knee);
        let gap = 1.0 - held * self.inverse_potential;
        let factor = if voltage.below(self.knee).any() { gap.powf(-self.grading) } else { self.knee_factor };
        let (at_held, beyond) = (self.capacitance * factor, voltage.value - held);
        let capacitance = self.knee_slope.mul_add(beyond, at_held);
        voltage.apply(self.charge_scale * (1.0 - gap * factor) + 0.5 * (at_held + capacitance) * beyond, capacitance)
    }
}

/// A depletion capacitance as a card gives it.
#[derive(Clone, Copy)]
pub struct DepletionCard {
    pub capacitance: f64,
    pub potential: f64,
    pub grading: f64,
    pub knee_share: f64,
    /// The capacitance's relative rise and the potential's fall per kelvin, in place of the band gap's law.
    pub linear_drift: Option<(f64, f64)>,
}

impl DepletionCard {
    /// The junction of `size` units at an element's temperature.
    pub fn fit(self, size: f64, warming: Warming) -> Result<Depletion> {
        if self.capacitance * size == 0.0 {
            return Ok(Depletion::default());
        }
        require_positive("a junction's built-in potential", self.potential)?;
        let (factor, potential) = match self.linear_drift {
            Some((gain, fall)) => ((1.0 + gain * warming.rise()).max(0.0), self.potential - fall * warming.rise()),
            None => (warming.capacitance_factor(self.potential, self.grading), warming.potential(self.potential)),
        };
        Ok(Depletion::new(self.capacitance * size * factor, potential.max(0.01), self.grading, self.knee_share))
    }
}

lane_values! {
    /// SPICE's pnjlim: keeps Newton from climbing a junction's exponential faster than its tangent says the current grows.
    pub struct JunctionLimit {
        /// n·kT/q
        slope,
        /// Where the curve of current against voltage bends most. Below it nothing is limited.
        critical,
    }
}

impl JunctionLimit {
    pub fn new(saturation_current: f64, slope: f64) -> Self {
        let critical = slope * (slope / (SQRT_2 * saturation_current.max(0.0))).ln();
        JunctionLimit { slope, critical: critical.max(2.0 * slope) }
    }
}

impl<S: Simd> JunctionLimit<Pack<S>> {
    /// By how much the step from `old` to `new` goes too far; exactly zero for a safe one.
    #[inline(always)]
    pub fn excess(&self, old: Pack<S>, new: Pack<S>) -> Pack<S> {
        let start = old.max(0.0);
        let is_steep = new.above(self.critical) & (new - start).above(2.0 * self.slope);
        if !is_steep.any() {
            return new.constant(0.0);
        }
        is_steep.pick(new - start - self.slope * (1.0 + (new - start) / self.slope).ln(), 0.0)
    }
}
