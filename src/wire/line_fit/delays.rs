//! The delays behind which a line's propagation is fitted.

use std::f64::consts::FRAC_PI_2;

use super::lags::Sample;
use crate::wire::rlgc::Rlgc;

/// Modes whose speeds differ by less are given the same, which bounds the frequency at which they part.
pub const SAME_SPEED: f64 = 1e-6;
/// A mode is gone once it has lost this many nepers.
const EXTINCTION: f64 = 6.0;
/// The choices for [`visible_delays`], in radians.
const LEADS: [f64; 4] = [1.0, 2.5, 4.0, 6.0];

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

/// The span in which the least lossy wave arrives, if it dies out at some ω: `pieces` of π/ω about its delay there.
fn last_wave(samples: &[Sample], pieces: usize) -> Option<[f64; 2]> {
    let least_lossy = |sample: &Sample| sample.exact.exponents.iter().copied().min_by(|a, b| a.re.total_cmp(&b.re));
    let mut waves = samples[1..].iter().filter_map(|sample| Some((sample.omega, least_lossy(sample)?)));
    let (omega, exponent) = waves.find(|(_, exponent)| exponent.re > EXTINCTION)?;
    Some([-FRAC_PI_2, FRAC_PI_2].map(|side| (exponent.im + side * pieces as f64) / omega))
}

/// The sets of delays that are worth trying. Beside a much lossier conductor a wave travels at a speed between those
/// of the fronts, so each gap between them is cut into `pieces`, or else the span of the [`last_wave`] is.
pub fn delay_choices(line: &Rlgc, samples: &[Sample], fronts: &[f64], pieces: usize) -> Vec<Vec<f64>> {
    let arrivals = distinct(fronts.into());
    let leads = LEADS.into_iter().filter(|_| line.is_dispersive());
    let mut choices: Vec<Vec<f64>> = leads.map(|lead| visible_delays(samples, fronts, lead)).collect();
    choices.push(arrivals.clone());
    if pieces > 1 {
        let cut = |start: f64, end: f64| (0..=pieces).map(move |k| start + (end - start) * k as f64 / pieces as f64);
        for choice in &mut choices {
            let between = arrivals.windows(2).flat_map(|gap| cut(gap[0], gap[1]));
            *choice = apart(choice.iter().copied().chain(between).collect(), SAME_SPEED / pieces as f64);
        }
        let span = last_wave(samples, pieces).filter(|&[_, end]| end > arrivals[0]);
        choices.extend(span.map(|[start, end]| cut(start.max(arrivals[0]), end).collect()));
    }
    choices.dedup();
    choices
}

pub fn distinct(delays: Vec<f64>) -> Vec<f64> {
    apart(delays, SAME_SPEED)
}

/// In order, and without those that are much nearer to the one before than the share `spacing`.
fn apart(mut delays: Vec<f64>, spacing: f64) -> Vec<f64> {
    delays.sort_by(f64::total_cmp);
    delays.dedup_by(|next, kept| *next / *kept - 1.0 < spacing / 2.0);
    delays
}
