//! A reduced model in time. Every signal is one row of weights times the same few functions of time.

use num_complex::Complex64;

use super::Model;
use crate::circuit::equations::{Probes, Reading};
use crate::linear::{dot, exponential_integrals};

/// After a breakpoint each interval is this much longer than the time since it.
const GROWTH: f64 = 0.08;
/// The most that a ring may turn in one interval, in radians, and the most intervals that it may ask for.
const RING_ANGLE: f64 = 0.12;
const MOST_RING_POINTS: f64 = 2e5;

/// Vectors of one width, side by side.
pub struct Rows {
    pub width: usize,
    pub values: Vec<f64>,
}

impl Rows {
    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    #[inline]
    pub fn at(&self, row: usize, functions: &Rows, point: usize) -> f64 {
        match self.width {
            0..16 => self.row(row).iter().zip(functions.row(point)).map(|(weight, value)| weight * value).sum(),
            _ => dot(self.row(row), functions.row(point)),
        }
    }
}

impl Model<'_> {
    fn width(&self) -> usize {
        self.expansions.iter().map(|expansion| 1 + expansion.modes.len()).sum()
    }

    pub(super) fn poles(&self) -> impl Iterator<Item = Complex64> {
        self.expansions.iter().flat_map(|expansion| expansion.poles(self.shift))
    }

    /// Times from zero to `stop`, which are `finest` apart after each breakpoint and then spread out to `longest`.
    pub(super) fn times(&self, stop: f64, finest: f64, longest: f64, follows_rings: bool) -> Vec<f64> {
        let shapes = || self.inputs.iter().map(|input| &input.shape);
        let longest = shapes().map(|shape| shape.longest_step() / 8.0).fold(longest, f64::min);
        let rings: Vec<Complex64> = self.poles().filter(|pole| follows_rings && pole.im > 0.0).collect();
        let (mut times, mut breakpoint) = (vec![0.0], 0.0);
        while breakpoint < stop {
            let (next, mut elapsed) =
                (shapes().map(|shape| shape.next_breakpoint(breakpoint)).fold(stop, f64::min), 0.0);
            loop {
                let alive = rings
                    .iter()
                    .filter(|pole| pole.re * elapsed > -7.0)
                    .map(|pole| (RING_ANGLE / pole.im).max(stop / MOST_RING_POINTS));
                elapsed += alive.fold((GROWTH * elapsed).max(finest).min(longest), f64::min).max(1e-14 * breakpoint);
                if breakpoint + elapsed >= next {
                    break;
                }
                times.push(breakpoint + elapsed);
            }
            times.push(next);
            breakpoint = next;
        }
        times
    }

    /// At each time, every input and the weights of its basis. Each mode is exact for an input that is straight between the times.
    pub(super) fn functions(&self, times: &[f64]) -> Rows {
        let (width, mut first) = (self.width(), 0);
        let mut values = vec![0.0; width * times.len()];
        for (input, expansion) in self.inputs.iter().zip(&self.expansions) {
            let origin = input.shape.at(0.0);
            let levels: Vec<f64> = times.iter().map(|&time| input.shape.at(time) - origin).collect();
            values.chunks_exact_mut(width).zip(&levels).for_each(|(row, &level)| row[first] = level);
            for (mode, pole) in expansion.modes.iter().zip(expansion.poles(self.shift)) {
                let (rate, mut state) = (mode.lag.inv(), Complex64::ZERO);
                for (point, row) in values.chunks_exact_mut(width).enumerate().skip(1) {
                    let step = times[point] - times[point - 1];
                    let [decay, held, ramp] = exponential_integrals(pole * step);
                    state =
                        decay * state + step * (held * levels[point - 1] + ramp * (levels[point] - levels[point - 1]));
                    let output = rate * (levels[point] - rate * state);
                    row[first + 1..]
                        .iter_mut()
                        .zip(&mode.weights)
                        .for_each(|(value, weight)| *value += weight.re * output.re - weight.im * output.im);
                }
            }
            first += 1 + expansion.modes.len();
        }
        Rows { width, values }
    }

    /// Each signal's weights for the functions, or with `are_rates` for their derivatives.
    pub(super) fn weights(&self, probes: &Probes, are_rates: bool) -> Rows {
        let (width, mut signals, mut column) = (self.width(), vec![0.0; probes.count()], 0);
        let mut values = vec![0.0; width * probes.count()];
        for (input, expansion) in self.inputs.iter().zip(&self.expansions) {
            let zeros = vec![0.0; input.gains.len().max(if probes.reads_flows() { expansion.first.len() } else { 0 })];
            for (index, vector) in
                [&expansion.first].into_iter().chain(&expansion.basis[..expansion.modes.len()]).enumerate()
            {
                let (state, rates) = if are_rates { (&zeros, vector) } else { (vector, &zeros) };
                let sources = if index == 0 && !are_rates { &input.gains } else { &zeros };
                probes.read(&Reading { values: state, rates, devices: &[], sources }, &mut signals);
                values.chunks_exact_mut(width).zip(&signals).for_each(|(row, &signal)| row[column] = signal);
                column += 1;
            }
        }
        Rows { width, values }
    }
}
