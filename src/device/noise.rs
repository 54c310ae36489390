//! The noise that a device states beside its currents.

use num_complex::Complex64;
use smallvec::{SmallVec, smallvec};

use super::parameters::Parameters;

/// A part of a noise current, from one terminal to another. Its amplitude is weight + jω·seconds.
#[derive(Clone, Copy)]
pub struct NoiseFlow {
    pub ends: [usize; 2],
    pub weight: f64,
    pub seconds: f64,
}

/// One random process, whose density is white + flicker/f^exponent in A²/Hz.
#[derive(Clone)]
pub struct NoiseSource {
    /// ngspice's name for it.
    pub name: &'static str,
    pub white: f64,
    pub flicker: f64,
    pub exponent: f64,
    pub flows: SmallVec<[NoiseFlow; 1]>,
    /// The time constant beyond which the parts that rise with frequency level off.
    pub levelling: f64,
}

impl NoiseSource {
    pub fn white(name: &'static str, ends: [usize; 2], white: f64) -> Self {
        let flows = smallvec![NoiseFlow { ends, weight: 1.0, seconds: 0.0 }];
        NoiseSource { name, white, flicker: 0.0, exponent: 1.0, flows, levelling: 0.0 }
    }

    pub fn flicker(ends: [usize; 2], flicker: f64, exponent: f64) -> Self {
        NoiseSource { flicker, exponent, ..Self::white("1overf", ends, 0.0) }
    }

    pub fn density(&self, hertz: f64) -> f64 {
        self.white + if self.flicker == 0.0 { 0.0 } else { self.flicker / hertz.powf(self.exponent) }
    }

    /// What an output gets of it, given what that gets of a current into each terminal.
    pub fn transfer(&self, omega: f64, of_terminal: impl Fn(usize) -> Complex64) -> Complex64 {
        let rising = omega / (omega * self.levelling).hypot(1.0);
        let part = |flow: &NoiseFlow| {
            (of_terminal(flow.ends[1]) - of_terminal(flow.ends[0])) * Complex64::new(flow.weight, rising * flow.seconds)
        };
        self.flows.iter().map(part).sum()
    }
}

/// SPICE's flicker noise: kf·|I|^af/f.
#[derive(Clone, Copy, Default)]
pub struct Flicker {
    pub coefficient: f64,
    pub exponent: f64,
}

impl Flicker {
    pub fn read(card: &Parameters) -> Self {
        Flicker { coefficient: card.or("kf", 0.0), exponent: card.or("af", 1.0) }
    }

    /// The density at 1 Hz.
    pub fn of(self, current: f64) -> f64 {
        self.coefficient * current.abs().powf(self.exponent)
    }
}

/// The thermal noise of a channel by the square law, as a conductance: ⅔·β·Vgst·(1 + α + α²)/(1 + α), with α = 1 − Vds/Vdsat.
pub fn square_law_conductance(beta: f64, overdrive: f64, drain: f64) -> f64 {
    let alpha = if overdrive > drain { 1.0 - drain / overdrive } else { 0.0 };
    2.0 / 3.0 * beta * overdrive.max(0.0) * (1.0 + alpha + alpha * alpha) / (1.0 + alpha)
}
