//! How much a fitted line can amplify a wave. A passive one never does.

use faer::Mat;
use num_complex::Complex64;

use super::{Lags, LineFit};
use crate::wire::rlgc::Characteristics;

impl LineFit {
    /// Yc and H as the fit has them.
    pub(super) fn at(&self, omega: f64) -> [Mat<Complex64>; 2] {
        let size = self.line.conductors();
        let lags = self.poles.iter().map(|pole| Complex64::new(1.0, omega / pole).inv());
        let terms: Vec<Complex64> = [Complex64::ONE].into_iter().chain(lags).collect();
        let sum = |lags: &Lags, entry: usize| -> Complex64 {
            lags.0[entry..].iter().step_by(size * size).zip(&terms).map(|(residue, term)| residue * term).sum()
        };
        let delayed = |entry: usize| {
            self.propagation.iter().map(|(delay, lags)| sum(lags, entry) * Complex64::cis(-omega * delay)).sum()
        };
        [
            Mat::from_fn(size, size, |i, j| sum(&self.admittance, i * size + j)),
            Mat::from_fn(size, size, |i, j| delayed(i * size + j)),
        ]
    }

    pub(super) fn scattering(&self, parts: [Mat<Complex64>; 2]) -> [Mat<Complex64>; 2] {
        Characteristics::scattering(parts, self.line.impedance(), self.leak)
    }

    /// The largest singular value of the scattering matrix.
    pub(super) fn gain(&self, omega: f64) -> f64 {
        let largest = |part: &Mat<Complex64>| part.singular_values().map_or(f64::INFINITY, |values| values[0]);
        self.scattering(self.at(omega)).iter().map(largest).fold(0.0, f64::max)
    }
}
