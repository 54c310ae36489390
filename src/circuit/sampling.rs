//! Random draws that depend only on the seed, the sample's index and what is being drawn.

use std::f64::consts::{SQRT_2, TAU};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

/// One sample of a Monte Carlo run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    pub seed: u64,
    pub index: u64,
    /// With Latin hypercube sampling, the number of samples, each of which gets a stratum of its own.
    pub strata: Option<u64>,
    /// Every draw gives its nominal value, as in HSPICE's first sample.
    pub is_nominal: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Gauss,
    AbsoluteGauss,
    Uniform,
    AbsoluteUniform,
    Limit,
}

impl Distribution {
    pub fn named(name: &str, arguments: usize) -> Option<Self> {
        match (name, arguments) {
            ("gauss", 2..=4) => Some(Distribution::Gauss),
            ("agauss", 2..=4) => Some(Distribution::AbsoluteGauss),
            ("unif", 2..=3) => Some(Distribution::Uniform),
            ("aunif", 2..=3) => Some(Distribution::AbsoluteUniform),
            ("limit", 2) => Some(Distribution::Limit),
            _ => None,
        }
    }

    pub fn is_relative(self) -> bool {
        matches!(self, Distribution::Gauss | Distribution::Uniform)
    }

    pub fn sigma(self, arguments: &[f64]) -> f64 {
        let spread = (arguments[1] * if self.is_relative() { arguments[0] } else { 1.0 }).abs();
        match self {
            Distribution::Gauss | Distribution::AbsoluteGauss => spread / arguments.get(2).unwrap_or(&1.0),
            Distribution::Limit => spread,
            _ => spread / 3f64.sqrt(),
        }
    }

    /// The value below which `share` of the draws lie. HSPICE's last argument keeps the farthest of so many draws.
    pub fn quantile(self, arguments: &[f64], share: f64) -> f64 {
        let (nominal, is_normal) = (arguments[0], matches!(self, Distribution::Gauss | Distribution::AbsoluteGauss));
        let spread = arguments[1] * if self.is_relative() { nominal } else { 1.0 };
        let tries = arguments.get(if is_normal { 3 } else { 2 }).map_or(1.0, |tries| tries.max(1.0));
        let centred = (2.0 * share - 1.0).abs().powf(1.0 / tries).copysign(share - 0.5);
        nominal
            + spread
                * match self {
                    Distribution::Limit => centred.signum(),
                    _ if is_normal => normal_quantile(0.5 + 0.5 * centred) / arguments.get(2).unwrap_or(&1.0),
                    _ => centred,
                }
    }
}

/// Φ⁻¹, by Halley's method from a logistic approximation.
pub fn normal_quantile(share: f64) -> f64 {
    let tail = share.min(1.0 - share).max(1e-300);
    let mut z = -(-std::f64::consts::FRAC_PI_2 * (4.0 * tail * (1.0 - tail)).ln()).max(0.0).sqrt();
    for _ in 0..20 {
        let step = (0.5 * libm::erfc(-z / SQRT_2) - tail) * TAU.sqrt() * libm::exp(z * z / 2.0);
        z -= step / (1.0 + z * step / 2.0);
        if step.abs() < 1e-6 {
            break;
        }
    }
    z.copysign(share - 0.5)
}

/// FNV-1a, which unlike the standard hashers is the same in every build.
pub fn stable_hash(text: &str) -> u64 {
    text.bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

impl Sample {
    fn generator(self, stream: &str, index: u64) -> ChaCha8Rng {
        let words = [self.seed, stable_hash(stream), index, 0].map(u64::to_le_bytes);
        ChaCha8Rng::from_seed(bytemuck::cast(words))
    }

    /// A number in (0, 1) for the quantity that `stream` names.
    pub fn uniform(self, stream: &str) -> f64 {
        let within = ((self.generator(stream, self.index).next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
        self.strata.map_or(within, |strata| (self.stratum(stream, strata) as f64 + within) / strata as f64)
    }

    /// This sample's place in a random permutation of the strata: a Feistel network, walked until it is in range.
    fn stratum(self, stream: &str, strata: u64) -> u64 {
        let half_bits = (strata.max(4) - 1).ilog2() / 2 + 1;
        let mut keys = self.generator(stream, u64::MAX);
        let keys: [(u64, u64); 6] = std::array::from_fn(|_| (keys.next_u64() | 1, keys.next_u64()));
        let mut place = self.index % strata;
        loop {
            let (mut high, mut low) = (place >> half_bits, place & ((1 << half_bits) - 1));
            for (factor, offset) in keys {
                let mixed = low.wrapping_add(offset).wrapping_mul(factor);
                (high, low) = (low, high ^ (mixed ^ mixed >> 31).wrapping_mul(factor) >> (64 - half_bits));
            }
            place = high << half_bits | low;
            if place < strata {
                return place;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_quantiles_match_the_tables() {
        for (share, z) in
            [(0.5, 0.0), (0.975, 1.959_963_984_540_054), (0.001_349_898_031_630_095, -3.0), (1e-12, -7.034_483_825)]
        {
            assert!((normal_quantile(share) - z).abs() < 1e-9, "{share}");
        }
    }

    #[test]
    fn a_latin_hypercube_fills_every_stratum_and_does_not_correlate() {
        let column = |stream| -> Vec<f64> {
            (0..500)
                .map(|index| Sample { seed: 7, index, strata: Some(500), is_nominal: false }.uniform(stream))
                .collect()
        };
        let (a, b) = (column("a"), column("b"));
        let mut strata: Vec<usize> = a.iter().map(|share| (share * 500.0) as usize).collect();
        strata.sort_unstable();
        assert!(strata.into_iter().eq(0..500));
        let correlation = a.iter().zip(&b).map(|(a, b)| (a - 0.5) * (b - 0.5)).sum::<f64>() * 12.0 / 500.0;
        assert!(correlation.abs() < 0.15, "{correlation}");
    }
}
