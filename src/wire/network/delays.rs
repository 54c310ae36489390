//! The delay of an entry: the time at which its impulse response begins.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use num_complex::Complex64;
use rustfft::FftPlanner;

const MOST_LINES: f64 = 16384.0;
/// The response begins where it first passes this share of its peak, and this multiple of its median, which is its noise.
const ONSET: f64 = 1e-3;
const ABOVE_NOISE: f64 = 8.0;
/// A front is moved back until less than this share of the step response lies before it.
const EARLY_STEP: f64 = 2e-3;
/// Each distinct delay keeps a past of its own in the transient.
const MOST_GROUPS: usize = 12;

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The window spreads the response over a few periods of the top frequency, so the result is that much early. This leaves the
/// poles the time that they need to roll off.
pub fn front(omegas: &[f64], values: &[Complex64]) -> f64 {
    let top = omegas[omegas.len() - 1];
    let widest = omegas[omegas.len() / 2..].windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    let lines = (top / widest).round().min(MOST_LINES) as usize;
    if lines < 16 || omegas.len() < 16 {
        return 0.0;
    }
    let mut spectrum = vec![Complex64::ZERO; 4 * lines];
    for (line, value) in spectrum.iter_mut().enumerate().take(lines) {
        let (share, omega) = (line as f64 / lines as f64, top * line as f64 / lines as f64);
        let after = omegas.partition_point(|&known| known <= omega).clamp(1, omegas.len() - 1);
        let along = (omega - omegas[after - 1]) / (omegas[after] - omegas[after - 1]);
        let window = (FRAC_PI_2 * share).cos().powi(4) * if line == 0 { 0.25 } else { 0.5 } / lines as f64;
        *value = (values[after - 1] * (1.0 - along) + values[after] * along) * window;
    }
    FftPlanner::new().plan_fft_inverse(4 * lines).process(&mut spectrum);
    // A wrong value at DC adds a constant.
    let floor = median(spectrum.iter().map(|value| value.re).collect());
    let response: Vec<f64> = spectrum.iter().map(|value| value.re - floor).collect();
    let sizes: Vec<f64> = response.iter().map(|value| value.abs()).collect();
    let least = (ONSET * sizes.iter().copied().fold(0.0, f64::max)).max(ABOVE_NOISE * median(sizes));
    let (mut step, early) = (0.0, EARLY_STEP * values.iter().map(|value| value.norm()).fold(0.0, f64::max));
    let begins = |value: &f64| {
        step += value - response[0];
        value.abs() > least || step.abs() > early && value.abs() > least / ABOVE_NOISE * 3.0
    };
    // The last quarter stands for times before zero.
    let time = response[..3 * lines].iter().position(begins).map_or(0.0, |index| index as f64 * PI / 2.0);
    if time > TAU { time / top } else { 0.0 }
}

/// Rounds delays down to a few values, which are as close as their number allows. Their unit is a radian of the top frequency.
pub fn grouped(delays: &[f64]) -> Vec<f64> {
    let mut rising = delays.to_vec();
    rising.sort_by(f64::total_cmp);
    let mut reach = PI;
    loop {
        let mut kept = rising.clone();
        kept.dedup_by(|next, first| *next - *first <= reach);
        if kept.len() <= MOST_GROUPS {
            return delays.iter().map(|delay| kept[kept.partition_point(|first| first <= delay) - 1]).collect();
        }
        reach *= 1.5;
    }
}
