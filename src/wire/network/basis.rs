//! The lags of given poles as a basis, and least squares for their residues.
//!
//! With L = −p/(s − p) and L′ that of the conjugate pole, a residue's real part multiplies (L + L′)/2, and its imaginary part j·(L − L′)/2.

use faer::linalg::solvers::{Llt, Solve};
use faer::{Mat, Side};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::error::{Result, error};
use crate::wire::spread;

/// The basis is made for so many frequencies at a time, which keeps it in the cache.
const CHUNK: usize = 64;
/// A step response weighs an error by 1/ω. The fit follows that down to this share of the band.
const LEVEL_BELOW: f64 = 0.02;
/// A given value at DC weighs as much as so many whole bands, since an operating point rests on it alone.
const DC_WEIGHT: f64 = 30.0;
/// Outside the data a gain of one costs as much as this error inside them, which makes the model roll off.
const OUTSIDE_WEIGHT: f64 = 1e-3;
/// Shares of the diagonal that are added to it until the normal equations can be factored.
const RIDGES: [f64; 4] = [1e-12, 1e-10, 1e-8, 1e-6];

/// A column for the real part at each frequency, and then one for each imaginary part.
pub fn basis(poles: &[Complex64], omegas: &[f64]) -> Mat<f64> {
    let mut columns = Mat::zeros(2 * poles.len(), 2 * omegas.len());
    for (k, &omega) in omegas.iter().enumerate() {
        let s = Complex64::new(0.0, omega);
        for (n, pole) in poles.iter().enumerate() {
            let (lag, mirror) = (-0.5 * pole / (s - pole), -0.5 * pole.conj() / (s - pole.conj()));
            (columns[(n, k)], columns[(poles.len() + n, k)]) = (lag.re + mirror.re, mirror.im - lag.im);
            (columns[(n, omegas.len() + k)], columns[(poles.len() + n, omegas.len() + k)]) =
                (lag.im + mirror.im, lag.re - mirror.re);
        }
    }
    columns
}

/// A row of entries for each frequency, without their delays.
pub fn evaluate(poles: &[Complex64], residues: &Mat<f64>, omegas: &[f64]) -> Mat<Complex64> {
    let parts: Vec<Mat<f64>> =
        omegas.par_chunks(CHUNK).map(|omegas| basis(poles, omegas).transpose() * residues).collect();
    Mat::from_fn(omegas.len(), residues.ncols(), |k, entry| {
        let part = &parts[k / CHUNK];
        Complex64::new(part[(k % CHUNK, entry)], part[(part.nrows() / 2 + k % CHUNK, entry)])
    })
}

pub struct LeastSquares {
    pub poles: Vec<Complex64>,
    /// Those of the normal equations.
    pub factors: Llt<f64>,
    /// The square of each point's weight.
    weights: Vec<f64>,
}

/// The stretch of the axis that each point stands for.
fn widths(omegas: &[f64]) -> impl Iterator<Item = f64> {
    (0..omegas.len()).map(|k| 0.5 * (omegas[(k + 1).min(omegas.len() - 1)] - omegas[k.saturating_sub(1)]))
}

impl LeastSquares {
    pub fn new(poles: Vec<Complex64>, omegas: &[f64], has_dc: bool) -> Result<Self> {
        // On a sweep by decades each point counts, however narrow its stretch.
        let least = 0.1 / omegas.len() as f64;
        let mut weights = vec![if has_dc { DC_WEIGHT } else { least }];
        weights.extend(
            widths(&omegas[1..]).zip(&omegas[1..]).map(|(width, omega)| (width / (omega + LEVEL_BELOW)).max(least)),
        );
        let above: Vec<f64> = spread(2e-3, 1e5, 40.0).iter().map(|gap| 1.0 + gap).collect();
        let below: Vec<f64> = (1..100).map(|k| omegas[1] * f64::from(k) / 100.0).collect();
        let mut points: Vec<(f64, f64)> = omegas.iter().copied().zip(weights.iter().copied()).collect();
        for outside in [above, below] {
            let weighted = |(&omega, width): (&f64, f64)| (omega, OUTSIDE_WEIGHT.powi(2) * width / omega.max(1.0));
            points.extend(outside.iter().zip(widths(&outside)).map(weighted));
        }
        let mut normal = gram(&poles, &points);
        let factors = RIDGES.into_iter().find_map(|ridge| {
            normal.diagonal_mut().column_vector_mut().iter_mut().for_each(|entry| *entry *= 1.0 + ridge);
            normal.llt(Side::Lower).ok()
        });
        Ok(LeastSquares { poles, weights, factors: factors.ok_or_else(|| error!("the data cannot be fitted"))? })
    }

    pub fn solve(&self, omegas: &[f64], values: &Mat<Complex64>) -> Mat<f64> {
        let mut sums = Mat::zeros(2 * self.poles.len(), values.ncols());
        for (start, omegas) in (0..).step_by(CHUNK).zip(omegas.chunks(CHUNK)) {
            let weighted = Mat::from_fn(2 * omegas.len(), values.ncols(), |row, entry| {
                let point = start + row % omegas.len();
                self.weights[point]
                    * if row < omegas.len() { values[(point, entry)].re } else { values[(point, entry)].im }
            });
            sums += basis(&self.poles, omegas) * weighted;
        }
        self.factors.solve(sums)
    }
}

/// The inner products of the basis. By partial fractions, Σ w/(conj(s − p)·(s − q)) is −(conj f(p) + f(q))/(conj p + q), with
/// f(p) = Σ w/(s − p) over both signs of the frequency. So no sum over the points is needed for each pair of poles.
fn gram(poles: &[Complex64], points: &[(f64, f64)]) -> Mat<f64> {
    let sum = |pole: &Complex64| -> Complex64 {
        let both = |&(omega, weight): &(f64, f64)| {
            weight * ((Complex64::I * omega - pole).inv() - (Complex64::I * omega + pole).inv())
        };
        points.iter().map(both).sum()
    };
    let (sums, count): (Vec<Complex64>, _) = (poles.par_iter().map(sum).collect(), poles.len());
    let mut gram = Mat::zeros(2 * count, 2 * count);
    for (j, (q, of_q)) in poles.iter().zip(&sums).enumerate() {
        for (i, (p, of_p)) in poles.iter().zip(&sums).enumerate() {
            let product = |q: Complex64, of_q: Complex64| -0.25 * p.conj() * q * (of_p.conj() + of_q) / (p.conj() + q);
            let (same, mirrored) = (product(*q, *of_q), product(q.conj(), of_q.conj()));
            gram[(i, j)] = (same + mirrored).re;
            gram[(count + i, j)] = (same + mirrored).im;
            gram[(count + i, count + j)] = (same - mirrored).re;
        }
    }
    // A real pole's residue has no imaginary part.
    (0..count).filter(|&n| poles[n].im == 0.0).for_each(|n| gram[(count + n, count + n)] = 1.0);
    gram
}
