//! How much a fitted line can amplify a wave. A passive one never does.

use faer::linalg::solvers::Solve;
use faer::{Mat, Scale};
use num_complex::Complex64;

use super::{Lags, LineFit};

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

    /// The scattering matrices of the even and the odd part, into which a line with like ends splits. In them
    /// (1 ± H)·i = (1 ∓ H)·Yc·v.
    pub(super) fn scattering(&self, [admittance, propagation]: [Mat<Complex64>; 2]) -> [Mat<Complex64>; 2] {
        let identity = Mat::<Complex64>::identity(admittance.nrows(), admittance.ncols());
        let (sum, difference) = (&identity + &propagation, &identity - &propagation);
        [(&sum, &difference), (&difference, &sum)].map(|(of_current, of_voltage)| {
            let of_voltage = (of_voltage * &admittance - of_current * Scale(Complex64::from(self.leak)))
                * Scale(Complex64::from(self.line.impedance()));
            (of_current + &of_voltage).partial_piv_lu().solve(of_current - &of_voltage)
        })
    }

    /// The largest singular value of the scattering matrix.
    pub(super) fn gain(&self, omega: f64) -> f64 {
        let largest = |part: &Mat<Complex64>| part.singular_values().map_or(f64::INFINITY, |values| values[0]);
        self.scattering(self.at(omega)).iter().map(largest).fold(0.0, f64::max)
    }
}
