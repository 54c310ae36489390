//! A matrix of transfer functions that is known at some frequencies, and a rational model of it for the transient.
//!
//! Each entry is a delay times Σ Re(rₖ·(−pₖ)/(s − pₖ)), with poles that all entries share. The delays come from the impulse
//! responses, the poles from vector fitting, and the residues from least squares under the bound of passivity.

mod basis;
mod delays;
mod passivity;
mod poles;
mod samples;
#[cfg(test)]
mod tests;

pub use passivity::LEAST_LOSS;
pub use samples::Samples;

use std::f64::consts::TAU;

use faer::Mat;
use num_complex::Complex64;

use self::basis::{LeastSquares, evaluate};
use super::spread;
use crate::error::{Result, bail};
use crate::units::engineering;

/// The rms error that the poles are chosen for, as a share of the largest entry. It is half of the usual `reltol`.
const TOLERANCE: f64 = 5e-4;
/// Beyond this rms error the poles of the remainder are added, if they remove a quarter of it.
const POOR_FIT: f64 = 4.0 * TOLERANCE;
/// A fit that is this far off, or data that gain this much, stand for another network than the model does.
const LARGEST_ERROR: f64 = 0.1;
const LARGEST_GAIN: f64 = 1.05;
/// Time and memory go as the cube and the square of this.
const MOST_POLES: usize = 3000;
/// Poles above the band, in units of its top, with which the model rolls off. The real one stands for a constant.
const ROLL_OFF: [(f64, f64); 5] = [(-0.05, 1.02), (-0.1, 1.1), (-0.25, 1.3), (-0.5, 1.7), (-1e4, 0.0)];
/// Real poles follow what is smooth over decades, such as skin effect. They reach this far above the band.
const REAL_POLES_PER_DECADE: f64 = 2.0;
const HIGHEST_REAL_POLE: f64 = 100.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passivity {
    Required,
    /// Data that are far from passive are taken as an amplifier's.
    IfNear,
    /// The entries are not S-parameters.
    Meaningless,
}

/// The model. Entries are numbered by rows.
pub struct Rational {
    /// In rad/s, one of each conjugate pair.
    pub poles: Vec<Complex64>,
    /// A column for each entry: the real parts of its residues, and then the imaginary parts.
    pub residues: Mat<f64>,
    pub delays: Vec<f64>,
    pub report: Report,
}

/// Sizes come with their angular frequency.
#[derive(Clone, Copy, Default)]
pub struct Report {
    pub top: f64,
    pub rms_error: f64,
    pub largest_error: (f64, f64),
    /// The largest singular value of the data.
    pub largest_gain: (f64, f64),
    pub is_passive: bool,
}

pub fn hertz(omega: f64) -> String {
    engineering(omega / TAU, "Hz")
}

/// The worst entry's rms error, and the largest error with its point. That is a mean over a few points, so noise counts less.
fn errors(remainder: &Mat<Complex64>) -> (f64, (f64, usize)) {
    let rms = remainder.col_iter().map(|entry| entry.norm_l2()).fold(0.0, f64::max) / (remainder.nrows() as f64).sqrt();
    let sizes: Vec<f64> =
        remainder.row_iter().map(|point| point.iter().map(|e| e.norm()).fold(0.0, f64::max)).collect();
    let width = 1 + sizes.len() / 500;
    let means = sizes.windows(width).map(|near| near.iter().sum::<f64>() / width as f64).zip(width / 2..);
    (rms, means.fold((0.0, 0), |worst, mean| if mean.0 <= worst.0 { worst } else { mean }))
}

impl Rational {
    pub fn fit(samples: &Samples, passivity: Passivity) -> Result<Self> {
        let (size, top) = (samples.size, samples.top());
        let largest_gain = if passivity == Passivity::Meaningless { (0.0, 0.0) } else { samples.largest_gain() };
        let is_passive = passivity != Passivity::Meaningless && largest_gain.0 <= LARGEST_GAIN;
        if passivity == Passivity::Required && !is_passive {
            bail!(
                "the data are far from passive: at {} they gain {:.1} %",
                hertz(largest_gain.1),
                100.0 * (largest_gain.0 - 1.0)
            );
        } else if samples.omegas.len() < 4 {
            bail!("a transient needs at least three frequencies above zero");
        }
        // From here on the unit of frequency is the top of the band.
        let omegas: Vec<f64> = samples.omegas.iter().map(|omega| omega / top).collect();
        let delays = delays::grouped(&samples.delays.iter().map(|delay| delay * top).collect::<Vec<_>>());
        let scale = if is_passive { 1.0 } else { samples.values.norm_max().max(f64::MIN_POSITIVE) };
        let given = Mat::from_fn(omegas.len(), size * size, |k, entry| {
            samples.values[(k, entry)] * Complex64::cis(omegas[k] * delays[entry]) / scale
        });
        let mut poles = poles::find(&omegas, &given, TOLERANCE);
        poles.extend(
            spread(omegas[1] / 2.0, HIGHEST_REAL_POLE, REAL_POLES_PER_DECADE).iter().map(|pole| Complex64::from(-pole)),
        );
        poles.extend(ROLL_OFF.map(|(real, imaginary)| Complex64::new(real, imaginary)));
        let attempt = |poles: Vec<Complex64>| {
            if poles.len() > MOST_POLES {
                bail!(
                    "the data need {} poles, and the limit is {MOST_POLES}; cut off their highest frequencies",
                    poles.len()
                );
            }
            let problem = LeastSquares::new(poles, &omegas, samples.has_dc)?;
            let residues = problem.solve(&omegas, &given);
            let remainder = &given - evaluate(&problem.poles, &residues, &omegas);
            Ok((problem, residues, errors(&remainder).0, remainder))
        };
        let mut best = attempt(poles)?;
        if best.2 > POOR_FIT {
            let more = attempt([&best.0.poles[..], &poles::find(&omegas, &best.3, TOLERANCE)].concat());
            best = more.ok().filter(|more| more.2 < 0.75 * best.2).unwrap_or(best);
        }
        let (problem, mut residues, _, remainder) = best;
        let check = |remainder: &Mat<Complex64>, fault: &str| match errors(remainder) {
            (rms, (error, point)) if error < LARGEST_ERROR => Ok((rms, (error, samples.omegas[point]))),
            (_, (error, point)) => bail!(
                "the data are far from {fault}: the nearest model is {:.0} % off at {}",
                100.0 * error,
                hertz(samples.omegas[point])
            ),
        };
        check(&remainder, "causal, or have too few points")?;
        if is_passive {
            passivity::enforce(&problem, size, &delays, &mut residues);
        }
        let (rms_error, largest_error) = check(&(&given - evaluate(&problem.poles, &residues, &omegas)), "passive")?;
        Ok(Rational {
            poles: problem.poles.iter().map(|pole| pole * top).collect(),
            residues: residues * scale,
            delays: delays.iter().map(|delay| delay / top).collect(),
            report: Report { top, rms_error, largest_error, largest_gain, is_passive },
        })
    }

    /// Its entries at an angular frequency.
    pub fn at(&self, omega: f64) -> Vec<Complex64> {
        let values = evaluate(&self.poles, &self.residues, &[omega]);
        self.delays
            .iter()
            .enumerate()
            .map(|(entry, delay)| values[(0, entry)] * Complex64::cis(-omega * delay))
            .collect()
    }
}
