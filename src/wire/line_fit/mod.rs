//! A line's characteristics as delays and first-order lags, which a transient can follow at a fixed cost per step.
//!
//! Yc(s) ≈ D + Σ Rₚ/(1 + s/p), and H(s) is a sum of such terms behind each mode's delay. The poles are real and fixed, a
//! few to each decade, so the fit is stable, and is one linear least-squares problem.

mod band;
mod delays;
mod gain;
mod lags;
#[cfg(test)]
mod tests;

pub use lags::Lags;

use faer::Mat;
use num_complex::Complex64;

use self::band::{MARGIN, corners, least_resistance, partings};
use self::delays::{SAME_SPEED, delay_choices, distinct};
use self::lags::{Sample, fit};
use super::rlgc::Rlgc;
use super::spread;
use crate::error::{Result, bail, error};

#[derive(Clone, Copy)]
struct Effort {
    poles_per_decade: f64,
    /// See [`delay_choices`].
    pieces: usize,
    /// The error below which no further effort is made.
    enough: f64,
}

const EFFORTS: [Effort; 4] = [
    Effort { poles_per_decade: 3.0, pieces: 1, enough: 0.003 },
    Effort { poles_per_decade: 5.0, pieces: 1, enough: 0.007 },
    Effort { poles_per_decade: 4.0, pieces: 3, enough: 0.007 },
    Effort { poles_per_decade: 4.0, pieces: 7, enough: LARGEST_ERROR },
];
/// No effort is made that needs more delays, since its time goes as their cube.
const MOST_DELAYS: usize = 30;
const SAMPLES_PER_POLE: f64 = 4.0;
/// Without some R and G the characteristics degenerate at DC. R gets this share of the line's impedance, and G this
/// share of what would make the line distortionless; the ends take that G back.
const LEAST_RESISTANCE: f64 = 1e-6;
const LEAK_SHARE: f64 = 1e-4;
const LARGEST_ERROR: f64 = 0.01;
/// How far above 1 the fit's gain may lie, and at how many frequencies to a decade that is checked.
const EXCESS_GAIN: f64 = 2e-4;
const CHECKS_PER_DECADE: f64 = 7.0;
/// The first sample lies this far below the lowest corner, and stands for DC.
const NEARLY_DC: f64 = 1e-6;
/// The others reach these factors below and above the corners.
const SAMPLED_BEYOND: (f64, f64) = (10.0, 100.0);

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

impl LineFit {
    pub fn new(mut line: Rlgc) -> Result<Self> {
        line.check_passive()?;
        line.join_modes(SAME_SPEED)?;
        let (size, fronts, impedance) = (line.conductors(), line.front_delays()?, line.impedance());
        let (flight, arrivals) = (fronts[size - 1], distinct(fronts.clone()));
        let (mut leak, mut band) = (0.0, (0.1 / flight, partings(&arrivals).fold(1.0 / flight, f64::max)));
        if !line.is_lossless() {
            (0..size).for_each(|k| line.resistance[(k, k)] += LEAST_RESISTANCE * impedance / line.length);
            let least_loss = least_resistance(&line) * line.length / impedance;
            let leak_loss = LEAK_SHARE * least_loss.min(1.0 / least_loss);
            (0..size).for_each(|k| line.conductance[(k, k)] += leak_loss / (impedance * line.length));
            (leak, band) = (leak_loss / (2.0 * impedance), corners(&line, &arrivals, leak_loss));
        }
        let checked = spread(band.0 / SAMPLED_BEYOND.0, band.1 * SAMPLED_BEYOND.1.powi(2), CHECKS_PER_DECADE);
        let mut best = (None, f64::INFINITY);
        for effort in EFFORTS.into_iter().filter(|effort| (arrivals.len() - 1) * effort.pieces < MOST_DELAYS) {
            let (fit, error) = Self::attempt(&line, &fronts, band, leak, effort)?;
            if error < best.1 && checked.iter().all(|&omega| fit.gain(omega) < 1.0 + EXCESS_GAIN) {
                best = (Some(fit), error);
            }
            if best.1 < effort.enough {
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

    /// The fit with poles over `band`, and its error.
    fn attempt(line: &Rlgc, fronts: &[f64], band: (f64, f64), leak: f64, effort: Effort) -> Result<(Self, f64)> {
        let (size, density) = (line.conductors(), effort.poles_per_decade);
        let (band, delays) = ((band.0, band.1 * effort.pieces as f64), ((size - 1) * effort.pieces + 1) as f64);
        let poles = if line.is_lossless() { Vec::new() } else { spread(band.0 / MARGIN, band.1 * MARGIN, density) };
        let per_decade = density * SAMPLES_PER_POLE * delays.sqrt().max(delays / 2.0);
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
        let (mut propagation, mut least_error) = (Vec::new(), f64::INFINITY);
        for delays in delay_choices(line, &samples, fronts, effort.pieces) {
            let (lags, error) = fit(&samples, &poles, &delays, |exact| &exact.propagation, weight);
            if error < least_error {
                (propagation, least_error) = (delays.into_iter().zip(lags).collect(), error);
            }
        }
        let fit = LineFit { line: line.clone(), poles, admittance: admittance.remove(0), propagation, leak };
        Ok((fit, least_error.max(admittance_error)))
    }
}
