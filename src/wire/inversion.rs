//! A step response from its Laplace transform, as a damped Fourier series.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

/// The period is so many of the expected times, and its first half is searched.
const PERIOD: f64 = 8.0;
/// An edge is smoothed over a period in so many, which is under 1 % of the expected time.
const TERMS: usize = 1000;
const SAMPLES: usize = 400;
/// Later periods fold back at e to the minus this.
const DAMPING: f64 = 8.0;

/// When the response of a `transfer` function to a step first reaches `level`, which is at about the `expected` time.
pub fn step_crossing(transfer: impl Fn(Complex64) -> Complex64, level: f64, expected: f64) -> f64 {
    let period = PERIOD * expected;
    // Lanczos's factors take out the ripple at a sharp front.
    let term = |k: usize| {
        let (s, angle) = (Complex64::new(DAMPING, TAU * k as f64) / period, PI * k as f64 / TERMS as f64);
        let value = transfer(s) / s * if k == 0 { 1.0 } else { 2.0 * (angle.sin() / angle).powi(2) };
        if value.is_finite() { value } else { Complex64::ZERO }
    };
    let terms: Vec<Complex64> = (0..TERMS).map(term).collect();
    let mut last = 0.0;
    for sample in 1..=SAMPLES {
        let share = 0.5 * sample as f64 / SAMPLES as f64;
        let turn = Complex64::cis(TAU * share);
        let value =
            terms.iter().rfold(Complex64::ZERO, |sum, term| sum * turn + term).re * (DAMPING * share).exp() / period;
        if value >= level {
            return period * (share - 0.5 / SAMPLES as f64 * (value - level) / (value - last));
        }
        last = value;
    }
    f64::INFINITY
}

#[test]
fn a_pole_and_a_pure_delay_cross_when_they_should() {
    assert!((step_crossing(|s| (1.0 + s).inv(), 0.9, 2.0) / 10f64.ln() - 1.0).abs() < 2e-3);
    assert!((step_crossing(|s| (-3.0 * s).exp(), 0.5, 4.0) / 3.0 - 1.0).abs() < 1e-2);
}
