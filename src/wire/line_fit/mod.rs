//! A line's characteristics as delays and first-order lags, which a transient can follow at a fixed cost per step.
//!
//! Yc(s) ≈ D + Σ Rₚ/(1 + s/p), and H(s) is a sum of such terms behind each mode's delay. The poles are real and fixed, a
//! few to each decade, so the fit is stable, and is one linear least-squares problem.

mod band;
mod gain;
mod lags;
#[cfg(test)]
mod tests;

pub use lags::Lags;

use faer::Mat;
use num_complex::Complex64;

use self::band::{MARGIN, corners, least_diagonal, partings, spread};
use self::lags::{Sample, fit};
use super::rlgc::Rlgc;
use crate::error::{Result, bail, error};

/// The later ones are tried while the fit is poor.
const POLES_PER_DECADE: [f64; 2] = [3.0, 5.0];
const SAMPLES_PER_POLE: f64 = 4.0;
/// Without some R and G the characteristics degenerate at DC. R gets this share of the line's impedance, and G this
/// share of what would make the line distortionless; the ends take that G back.
const LEAST_RESISTANCE: f64 = 1e-6;
const LEAK_SHARE: f64 = 1e-4;
/// Modes whose speeds differ by less are given the same, which bounds the frequency at which they part.
const SAME_SPEED: f64 = 1e-6;
const POOR_ERROR: f64 = 0.003;
const LARGEST_ERROR: f64 = 0.01;
/// How far above 1 the fit's gain may lie, and at how many frequencies to a decade that is checked.
const EXCESS_GAIN: f64 = 2e-4;
const CHECKS_PER_DECADE: f64 = 7.0;
/// The first sample lies this far below the lowest corner, and stands for DC.
const NEARLY_DC: f64 = 1e-6;
/// The others reach these factors below and above the corners.
const SAMPLED_BEYOND: (f64, f64) = (10.0, 100.0);
/// A mode is gone once it has lost this many nepers.
const EXTINCTION: f64 = 6.0;
/// The choices for [`visible_delays`], in radians.
const LEADS: [f64; 5] = [1.0, 2.5, 4.0, 6.0, f64::INFINITY];

#[derive(Clone, Debug)]
pub struct LineFit {
    /// The line with its least R and G.
    pub line: Rlgc,
    pub poles: Vec<f64>,
    pub admittance: Lags,
    pub propagation: Vec<(f64, Lags)>,
    /// What each end must take away from each conductor, in siemens.
    pub leak: f64,
}

/// A dispersive line's front is too faint to see. Each mode's delay is instead that of its last visible frequency,
/// less `lead` radians for the lags to supply.
fn visible_delays(samples: &[Sample], fronts: &[f64], lead: f64) -> Vec<f64> {
    let delay = |(mode, &front): (usize, &f64)| {
        let exponent = |sample: &Sample| {
            let mut exponents = sample.exact.exponents.clone();
            exponents.sort_by(|a, b| a.im.total_cmp(&b.im));
            exponents[mode]
        };
        let last = samples[1..].iter().take_while(|sample| exponent(sample).re < EXTINCTION).last();
        last.map_or(front, |sample| front.max((exponent(sample).im - lead) / sample.omega))
    };
    distinct(fronts.iter().enumerate().map(delay).collect())
}

fn distinct(mut delays: Vec<f64>) -> Vec<f64> {
    delays.dedup_by(|next, kept| (*next / *kept - 1.0).abs() < SAME_SPEED / 2.0);
    delays
}

impl LineFit {
    pub fn new(mut line: Rlgc) -> Result<Self> {
        line.check_passive()?;
        line.join_modes(SAME_SPEED)?;
        let (size, fronts, impedance) = (line.conductors(), line.front_delays()?, line.impedance());
        let (flight, arrivals) = (fronts[size - 1], distinct(fronts.clone()));
        let (mut leak, mut band) = (0.0, (0.1 / flight, partings(&arrivals).fold(1.0 / flight, f64::max)));
        if !line.is_lossless() {
            (0..size).for_each(|k| line.resistance[(k, k)] += LEAST_RESISTANCE * impedance / line.length);
            let least_loss = least_diagonal(&line.resistance) * line.length / impedance;
            let leak_loss = LEAK_SHARE * least_loss.min(1.0 / least_loss);
            (0..size).for_each(|k| line.conductance[(k, k)] += leak_loss / (impedance * line.length));
            (leak, band) = (leak_loss / (2.0 * impedance), corners(&line, &arrivals, leak_loss));
        }
        let checked = spread(band.0 / SAMPLED_BEYOND.0, band.1 * SAMPLED_BEYOND.1.powi(2), CHECKS_PER_DECADE);
        let mut best = (None, f64::INFINITY);
        for density in POLES_PER_DECADE {
            let (fit, error) = Self::attempt(&line, &fronts, band, leak, density)?;
            if error < best.1 && checked.iter().all(|&omega| fit.gain(omega) < 1.0 + EXCESS_GAIN) {
                best = (Some(fit), error);
            }
            if best.1 < POOR_ERROR {
                break;
            }
        }
        match best {
            (Some(fit), error) if error < LARGEST_ERROR => Ok(fit),
            (Some(_), error) => {
                bail!("the best fit of the line is off by {:.1} %; split it into shorter lines", 100.0 * error)
            }
            (None, _) => bail!("no fit of the line is passive; split it into shorter lines"),
        }
    }

    /// The fit with `density` poles to a decade of `band`, and its error.
    fn attempt(line: &Rlgc, fronts: &[f64], band: (f64, f64), leak: f64, density: f64) -> Result<(Self, f64)> {
        let size = line.conductors();
        let poles = if line.is_lossless() { Vec::new() } else { spread(band.0 / MARGIN, band.1 * MARGIN, density) };
        let per_decade = density * SAMPLES_PER_POLE * (size as f64).sqrt().max(size as f64 / 2.0);
        let omegas = spread(band.0 / SAMPLED_BEYOND.0, band.1 * SAMPLED_BEYOND.1, per_decade);
        let sample = |omega: f64| line.characteristics_within(omega, band).map(|exact| Sample { omega, exact });
        let samples: Option<Vec<Sample>> = [NEARLY_DC * band.0].into_iter().chain(omegas).map(sample).collect();
        let samples = samples.ok_or_else(|| error!("the line's modes cannot be found"))?;
        let (mut admittance, admittance_error) =
            fit(&samples, &poles, &[0.0], |exact| &exact.admittance, |matrix| 1.0 / matrix.norm_max());
        // At low frequency the line's resistance lies in how far H is from 1.
        let weight = |matrix: &Mat<Complex64>| {
            1.0 / (matrix - Mat::<Complex64>::identity(size, size)).norm_max().clamp(1e-12, 1.0)
        };
        let leads: &[f64] = if line.is_dispersive() { &LEADS } else { &[f64::INFINITY] };
        let mut choices: Vec<Vec<f64>> = leads.iter().map(|&lead| visible_delays(&samples, fronts, lead)).collect();
        choices.dedup();
        let (mut propagation, mut least_error) = (Vec::new(), f64::INFINITY);
        for delays in choices {
            let (lags, error) = fit(&samples, &poles, &delays, |exact| &exact.propagation, weight);
            if error < least_error {
                (propagation, least_error) = (delays.into_iter().zip(lags).collect(), error);
            }
        }
        let fit = LineFit { line: line.clone(), poles, admittance: admittance.remove(0), propagation, leak };
        Ok((fit, least_error.max(admittance_error)))
    }
}
