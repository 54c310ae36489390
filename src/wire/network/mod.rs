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

use self::basis::{LeastSquares, Targets, evaluate};
use super::spread;
use crate::error::{Result, bail};
use crate::units::engineering;

/// The rms error that the poles are chosen for, as a share of the largest entry. It is half of the usual `reltol`.
const TOLERANCE: f64 = 5e-4;
/// Beyond this rms error the poles of the remainder are added, if they remove a quarter of it.
const POOR_FIT: f64 = 4.0 * TOLERANCE;
/// In noisy data two bands can leave a gap between their poles. An error of so many times the rms marks one, and it gets so
/// many poles on either side, so many samples apart.
const LOCAL_ERROR: f64 = 2.5;
const PATCH: (usize, usize) = (6, 6);
const MOST_PATCHES: usize = 4;
/// A fit that is this far off, or data that gain this much, stand for another network than the model does.
const LARGEST_ERROR: f64 = 0.1;
const LARGEST_GAIN: f64 = 1.05;
/// Time and memory go as the cube and the square of this.
const MOST_POLES: usize = 3000;
/// A pole so far out, in units of the top of the band, stands for a constant.
const CONSTANT: f64 = -1e5;
const MOST_LUMPED_POLES: usize = 20;
/// Poles above the band, with which the model rolls off.
const ROLL_OFF: [(f64, f64); 5] = [(-0.05, 1.02), (-0.1, 1.1), (-0.25, 1.3), (-0.5, 1.7), (CONSTANT, 0.0)];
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
    pub band: (f64, f64),
    pub rms_error: f64,
    pub largest_error: (f64, f64),
    /// The largest singular value of the data.
    pub largest_gain: (f64, f64),
    pub is_passive: bool,
}

struct Attempt {
    problem: LeastSquares,
    residues: Mat<f64>,
    remainder: Mat<Complex64>,
    errors: (f64, (f64, usize)),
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

/// A comb of poles about a point, each wide enough for the samples to see it.
fn patch(omegas: &[f64], point: usize) -> Vec<Complex64> {
    let places = (point.saturating_sub(PATCH.0 * PATCH.1)..omegas.len() - 1).step_by(PATCH.1).take(2 * PATCH.0 + 1);
    places.map(|k| Complex64::new(PATCH.1 as f64 * (omegas[k] - omegas[k + 1]), omegas[k])).collect()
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
        let guess = |omega: f64| {
            samples
                .at(omega * top)
                .iter()
                .zip(&delays)
                .map(|(value, delay)| value * Complex64::cis(omega * delay) / scale)
                .collect()
        };
        let targets = Targets::new(&omegas, &given, samples.has_dc, guess);
        let remainder_of = |problem: &LeastSquares, residues: &Mat<f64>| {
            let mut remainder = &given - evaluate(&problem.poles, residues, &omegas);
            remainder.row_mut(0).iter_mut().filter(|_| !samples.has_dc).for_each(|guessed| *guessed = Complex64::ZERO);
            remainder
        };
        let attempt = |poles: Vec<Complex64>, rolls_off: bool| {
            if poles.len() > MOST_POLES {
                bail!(
                    "the data need {} poles, and the limit is {MOST_POLES}; cut off their highest frequencies",
                    poles.len()
                );
            }
            let problem = LeastSquares::new(poles, &targets, rolls_off)?;
            let residues = problem.solve(&targets);
            let remainder = remainder_of(&problem, &residues);
            Ok(Attempt { errors: errors(&remainder), problem, residues, remainder })
        };
        let repaired = |Attempt { problem, mut residues, .. }: Attempt| {
            if is_passive {
                passivity::enforce(&problem, size, &delays, &mut residues);
            }
            let remainder = remainder_of(&problem, &residues);
            Attempt { errors: errors(&remainder), problem, residues, remainder }
        };
        let checked = |attempt: Attempt, fault: &str| match attempt.errors.1 {
            (error, _) if error < LARGEST_ERROR => Ok(attempt),
            (error, point) => bail!(
                "the data are far from {fault}: the nearest model is {:.0} % off at {}",
                100.0 * error,
                hertz(samples.omegas[point])
            ),
        };
        let found = poles::find(&omegas, &given, samples.has_dc, TOLERANCE);
        // The poles of a few lumped parts hold above the band too, and rolling off would only spoil them.
        let lumped =
            (found.len() <= MOST_LUMPED_POLES).then(|| attempt([&found[..], &[CONSTANT.into()]].concat(), false));
        let best = match lumped.transpose()?.filter(|lumped| lumped.errors.0 < POOR_FIT).map(repaired) {
            Some(lumped) if lumped.errors.0 < TOLERANCE => lumped,
            lumped => {
                let real = spread(omegas[1] / 2.0, HIGHEST_REAL_POLE, REAL_POLES_PER_DECADE)
                    .into_iter()
                    .map(|size| (-size, 0.0));
                let fixed = real.chain(ROLL_OFF).map(|(real, imaginary)| Complex64::new(real, imaginary));
                let mut best = attempt(found.into_iter().chain(fixed).collect(), true)?;
                if best.errors.0 > POOR_FIT {
                    let more = poles::find(&omegas, &best.remainder, samples.has_dc, TOLERANCE);
                    let better = attempt([&best.problem.poles[..], &more].concat(), true);
                    best = better.ok().filter(|better| better.errors.0 < 0.75 * best.errors.0).unwrap_or(best);
                }
                for _ in 0..MOST_PATCHES {
                    let (rms, (largest, point)) = best.errors;
                    let is_local = largest > LOCAL_ERROR * rms.max(POOR_FIT)
                        && omegas[point] < 1.0
                        && omegas.len() > 2 * PATCH.0 * PATCH.1;
                    let patched = is_local
                        .then(|| attempt([best.problem.poles.clone(), patch(&omegas, point)].concat(), true).ok());
                    let Some(patched) = patched.flatten().filter(|patched| patched.errors.1.0 < 0.75 * largest) else {
                        break;
                    };
                    best = patched;
                }
                let best = repaired(checked(best, "causal, or have too few points")?);
                checked(lumped.filter(|lumped| lumped.errors.0 < best.errors.0).unwrap_or(best), "passive")?
            }
        };
        let Attempt { problem, residues, errors: (rms_error, (error, point)), .. } = best;
        let largest_error = (error, samples.omegas[point]);
        Ok(Rational {
            poles: problem.poles.iter().map(|pole| pole * top).collect(),
            residues: residues * scale,
            delays: delays.iter().map(|delay| delay / top).collect(),
            report: Report {
                band: (samples.omegas[usize::from(!samples.has_dc)], top),
                rms_error,
                largest_error,
                largest_gain,
                is_passive,
            },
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
