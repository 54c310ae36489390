//! The data of a network, between and below their frequencies.

use faer::{Mat, MatRef};
use num_complex::Complex64;

use super::delays;

/// An entry that is this share of the largest has no delay worth finding.
const FAINT: f64 = 1e-4;

pub struct Samples {
    pub size: usize,
    /// Rising from zero, in rad/s.
    pub omegas: Vec<f64>,
    /// A row for each frequency, and a column for each entry.
    pub values: Mat<Complex64>,
    /// The time before each entry's response begins.
    pub delays: Vec<f64>,
    /// Whether the first row is given, and not extrapolated.
    pub has_dc: bool,
}

pub(super) fn largest_singular_value(matrix: MatRef<Complex64>) -> f64 {
    matrix.singular_values().map_or(f64::INFINITY, |values| values[0])
}

impl Samples {
    /// `value` takes the indices of a frequency and an entry. There must be a frequency.
    pub fn new(size: usize, omegas: &[f64], value: impl Fn(usize, usize) -> Complex64) -> Self {
        let (has_dc, added) = (omegas[0] == 0.0, usize::from(omegas[0] != 0.0));
        let omegas = [&[0.0][..added], omegas].concat();
        let mut values = Mat::from_fn(omegas.len(), size * size, |k, entry| value(k.saturating_sub(added), entry));
        let faint = FAINT * values.norm_max();
        let delay = |entry: usize| match values.col(entry).norm_max() > faint {
            true => delays::front(&omegas, values.col_as_slice(entry)),
            false => 0.0,
        };
        let delays: Vec<f64> = (0..size * size).map(delay).collect();
        // A missing value at DC lies on the line through the real parts at the first frequency and at twice that.
        let second = omegas.get(1).map_or(0, |first| omegas.partition_point(|&omega| omega < 1.9 * first));
        for (entry, delay) in delays.iter().enumerate() {
            let real = |k: usize| (values[(k, entry)] * Complex64::cis(omegas[k] * delay)).re;
            let slope = || (real(second) - real(1)) / (omegas[second] - omegas[1]);
            let shift = if !has_dc && second < omegas.len() { omegas[1] * slope() } else { 0.0 };
            values[(0, entry)] = (real(added) - shift).into();
        }
        let mut samples = Samples { size, omegas, values, delays, has_dc };
        if !has_dc {
            samples.bound_dc(samples.gain(1).max(1.0));
        }
        samples
    }

    /// Cuts the singular values at DC back to `most`.
    pub fn bound_dc(&mut self, most: f64) {
        let size = self.size;
        let Ok(parts) = Mat::from_fn(size, size, |i, j| self.values[(0, i * size + j)].re).svd() else { return };
        let cut = Mat::from_fn(size, size, |i, k| parts.U()[(i, k)] * parts.S()[k].min(most)) * parts.V().transpose();
        (0..size * size).for_each(|entry| self.values[(0, entry)] = cut[(entry / size, entry % size)].into());
    }

    pub fn top(&self) -> f64 {
        self.omegas[self.omegas.len() - 1]
    }

    /// The largest singular value at a point.
    pub fn gain(&self, point: usize) -> f64 {
        largest_singular_value(
            Mat::from_fn(self.size, self.size, |i, j| self.values[(point, i * self.size + j)]).as_ref(),
        )
    }

    /// The largest of those among the given points, and its frequency.
    pub(super) fn largest_gain(&self) -> (f64, f64) {
        let gains = (usize::from(!self.has_dc)..self.omegas.len()).map(|point| (self.gain(point), self.omegas[point]));
        gains.fold((0.0, 0.0), |worst, gain| if gain.0 <= worst.0 { worst } else { gain })
    }

    /// The entries on a cubic through the nearest points, with their delays taken out. Above the band the last point holds.
    pub fn at(&self, omega: f64) -> Vec<Complex64> {
        let (omegas, inside) = (&self.omegas, omega.min(self.top()));
        let after = omegas.partition_point(|&known| known <= inside).clamp(1, omegas.len());
        let (before, last) = (after - 1, after.min(omegas.len() - 1));
        // A much nearer neighbour would magnify noise, so then the line between the two points stands.
        let is_even = |a: usize, b: usize| 4.0 * (omegas[b] - omegas[a]) >= omegas[last] - omegas[before];
        let first = before - usize::from(before > 0 && is_even(before - 1, before));
        let near = first..=last + usize::from(last + 1 < omegas.len() && is_even(last, last + 1));
        let others = |k: usize| near.clone().filter(move |&other| other != k);
        let weight = |k: usize| others(k).map(|other| (inside - omegas[other]) / (omegas[k] - omegas[other])).product();
        let weights: Vec<(usize, f64)> = near.clone().map(|k| (k, weight(k))).collect();
        let value = |(entry, delay): (usize, &f64)| {
            let part = |&(k, weight): &(usize, f64)| {
                weight * self.values[(k, entry)] * Complex64::cis((omegas[k] - omega) * delay)
            };
            weights.iter().map(part).sum()
        };
        self.delays.iter().enumerate().map(value).collect()
    }
}
