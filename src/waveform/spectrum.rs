//! Spectra of signals in time: windows, the FFT, and the harmonics of a period.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::measure::value_at;
use crate::error::{Result, bail, error};

/// Windows of the form Σ aₖ·cos(2πk·x), by their names in ngspice and in HSPICE.
const COSINE_WINDOWS: [(&str, &[f64]); 6] = [
    ("none rectangular rect", &[1.0]),
    ("hann hanning cosine", &[0.5, -0.5]),
    ("hamming hamm", &[0.54, -0.46]),
    ("blackman black", &[0.42, -0.5, 0.08]),
    ("blackmanharris harris", &[0.35875, -0.48829, 0.14128, -0.01168]),
    ("flattop", &[1.0, -1.93, 1.29, -0.388, 0.032]),
];

/// The weights of `count` even samples, with a mean of one. `order` shapes the Gaussian and Kaiser's window.
pub fn window(name: &str, order: f64, count: usize) -> Result<Vec<f64>> {
    let cosines = COSINE_WINDOWS.iter().find(|(names, _)| names.split(' ').any(|known| known == name));
    let bessel = |x: f64| {
        (1..60).fold((1.0, 1.0), |(sum, term), k| {
            let term = term * (0.5 * x / f64::from(k)).powi(2);
            (sum + term, term)
        })
    };
    let weight = |x: f64| match (cosines, name, 2.0 * x - 1.0) {
        (Some((_, terms)), ..) => Ok((0..).zip(*terms).map(|(k, term)| term * (TAU * f64::from(k) * x).cos()).sum()),
        (_, "triangle" | "bartlet" | "bartlett" | "bart", centred) => Ok(1.0 - centred.abs()),
        (_, "gaussian" | "gauss", centred) => Ok((-0.5 * (order * centred).powi(2)).exp()),
        (_, "kaiser", centred) => Ok(bessel(0.5 * TAU * order * (1.0 - centred * centred).sqrt()).0),
        _ => Err(error!("there is no window `{name}`").with_help(
            "there are none, bartlett, hanning, hamming, blackman, blackmanharris, flattop, gaussian and kaiser",
        )),
    };
    let weights = (1..=count).map(|k| weight(k as f64 / count as f64)).collect::<Result<Vec<f64>>>()?;
    let mean = weights.iter().sum::<f64>() / count as f64;
    Ok(weights.into_iter().map(|weight| weight / mean).collect())
}

/// The discrete Fourier transform in place, or its inverse without the factor 1/n.
pub fn transform(values: &mut [Complex64], is_inverse: bool) {
    let mut planner = FftPlanner::new();
    if is_inverse { planner.plan_fft_inverse(values.len()) } else { planner.plan_fft_forward(values.len()) }
        .process(values);
}

/// The amplitudes from zero to half the sampling rate, of even `samples` that are filled up with zeros to `length`.
pub fn amplitudes(samples: &[f64], weights: &[f64], length: usize) -> Vec<Complex64> {
    let mut lines: Vec<Complex64> =
        samples.iter().zip(weights).map(|(sample, weight)| (sample * weight).into()).collect();
    lines.resize(length, Complex64::ZERO);
    transform(&mut lines, false);
    let sides = |line: usize| if line == 0 || 2 * line == length { 1.0 } else { 2.0 };
    (0..=length / 2).map(|line| lines[line] * (sides(line) / length as f64)).collect()
}

/// The mean and the harmonics of a signal's last `periods`. The signal is Σ |cₖ|·sin(k·ω·t + arg cₖ), with t counted from
/// their start. The integrals are exact for the straight lines between its points.
pub fn harmonics(time: &[f64], values: &[f64], hertz: f64, periods: f64, count: usize) -> Result<Vec<Complex64>> {
    let (Some(&first), Some(&end)) = (time.first(), time.last()) else { bail!("the signal is empty") };
    let length = periods / hertz;
    if !(length > 0.0 && length <= (end - first) * (1.0 + 1e-9)) {
        bail!("the run is shorter than {periods} period of {hertz} Hz");
    }
    let start = (end - length).max(first);
    let inside = time.partition_point(|&at| at <= start);
    let later = time[inside..].iter().zip(&values[inside..]).map(|(at, value)| (at - start, *value));
    let points: Vec<(f64, f64)> =
        [(0.0, value_at(time, values, start).unwrap_or(0.0))].into_iter().chain(later).collect();
    let harmonic = |order: usize| {
        let omega = TAU * hertz * order as f64;
        let piece = |pair: &[(f64, f64)]| {
            let ((t0, y0), (t1, y1)) = (pair[0], pair[1]);
            let half = 0.5 * omega * (t1 - t0);
            // About the piece's middle, its mean gives sin x/x and its rise (sin x − x·cos x)/x².
            let (even, odd) = match half < 1e-3 {
                true => (1.0 - half * half / 6.0, half / 3.0),
                false => (half.sin() / half, (half.sin() - half * half.cos()) / (half * half)),
            };
            Complex64::cis(-0.5 * omega * (t0 + t1))
                * Complex64::new((y0 + y1) * even, (y0 - y1) * odd)
                * (0.5 * (t1 - t0))
        };
        let integral: Complex64 = points.windows(2).map(piece).sum();
        integral / length * if order == 0 { 1.0.into() } else { 2.0 * Complex64::I }
    };
    Ok((0..count).map(harmonic).collect())
}

/// The total harmonic distortion of [`harmonics`], as a share of the fundamental.
pub fn distortion(harmonics: &[Complex64]) -> f64 {
    harmonics.iter().skip(2).map(Complex64::norm_sqr).sum::<f64>().sqrt()
        / harmonics.get(1).map_or(1.0, |first| first.norm())
}
