//! The table of a Fourier analysis.

use std::fmt::Write;

use num_complex::Complex64;

use super::print::scientific;
use crate::waveform::spectrum::distortion;

/// The mean and nine harmonics, as in every SPICE.
pub const HARMONICS: usize = 10;

/// The frequency, the magnitude and the phase in degrees of each harmonic. The mean keeps its sign.
pub fn rows(hertz: f64, harmonics: &[Complex64]) -> impl Iterator<Item = [f64; 3]> {
    harmonics.iter().enumerate().map(move |(order, harmonic)| match order {
        0 => [0.0, harmonic.re, 0.0],
        _ => [hertz * order as f64, harmonic.norm(), harmonic.arg().to_degrees()],
    })
}

pub fn render_harmonics(name: &str, hertz: f64, harmonics: &[Complex64]) -> String {
    let (count, percent) = (harmonics.len(), 100.0 * distortion(harmonics));
    let mut text = format!("Fourier analysis for {name}:\n  No. Harmonics: {count}, THD: {percent:.6} %\n\n");
    let heads = ["Frequency", "Magnitude", "Phase", "Norm. Mag", "Norm. Phase"];
    _ = writeln!(text, "Harmonic {}", heads.map(|head| format!("{head:<15}")).concat().trim_end());
    _ = writeln!(text, "-------- {}", heads.map(|head| format!("{:<15}", "-".repeat(head.len()))).concat().trim_end());
    let [_, first, first_phase] = rows(hertz, harmonics).nth(1).unwrap_or_default();
    for (order, [frequency, size, phase]) in rows(hertz, harmonics).enumerate() {
        let relative = if order == 0 { [0.0; 2] } else { [size / first, phase - first_phase] };
        let cells =
            [frequency, size, phase, relative[0], relative[1]].map(|value| format!("{:<15}", scientific(value)));
        _ = writeln!(text, " {order:<8}{}", cells.concat().trim_end());
    }
    text + "\n"
}
