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
/// Above the data a gain of one costs as much as this error inside them, which makes the model roll off.
const OUTSIDE_WEIGHT: f64 = 1e-3;
/// The gap below the first frequency gets so many guessed points, which count this much if it is one step wide.
const GAP_POINTS: u32 = 40;
const GUESS_WEIGHT: f64 = 0.1;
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
}

/// What is fitted: frequencies with the squares of their weights, and a row of entries for each.
pub struct Targets {
    points: Vec<(f64, f64)>,
    values: Mat<Complex64>,
}

/// The stretch of the axis that each point stands for.
fn widths(omegas: &[f64]) -> impl Iterator<Item = f64> {
    (0..omegas.len()).map(|k| 0.5 * (omegas[(k + 1).min(omegas.len() - 1)] - omegas[k.saturating_sub(1)]))
}

impl Targets {
    /// The data, and below their first frequency the `guess` of an entry. That counts less the more steps it spans.
    pub fn new(omegas: &[f64], given: &Mat<Complex64>, has_dc: bool, guess: impl Fn(f64) -> Vec<Complex64>) -> Self {
        // On a sweep by decades each point counts, however narrow its stretch.
        let weight = |omega: f64, width: f64| (width / (omega + LEVEL_BELOW)).max(0.1 / omegas.len() as f64);
        let trust = (GUESS_WEIGHT * ((omegas[2] - omegas[1]) / omegas[1]).min(1.0)).max(OUTSIDE_WEIGHT).powi(2);
        let gap = (0..GAP_POINTS).map(|k| omegas[1] * f64::from(k) / f64::from(GAP_POINTS));
        let mut points: Vec<_> =
            gap.map(|omega| (omega, trust * weight(omega, omegas[1]) / f64::from(GAP_POINTS))).collect();
        let guesses: Vec<Vec<Complex64>> = points.iter().map(|point| guess(point.0)).collect();
        points[0].1 += f64::from(has_dc) * DC_WEIGHT;
        points
            .extend(omegas[1..].iter().zip(widths(&omegas[1..])).map(|(&omega, width)| (omega, weight(omega, width))));
        let value = |k: usize, entry: usize| {
            guesses.get(k).map_or_else(|| given[(k + 1 - guesses.len(), entry)], |row| row[entry])
        };
        Targets { values: Mat::from_fn(points.len(), given.ncols(), value), points }
    }
}

impl LeastSquares {
    pub fn new(poles: Vec<Complex64>, targets: &Targets, rolls_off: bool) -> Result<Self> {
        let above: Vec<f64> = spread(2e-3, 1e6, 40.0).iter().map(|gap| 1.0 + gap).collect();
        let rolling_off = above
            .iter()
            .zip(widths(&above))
            .map(|(&omega, width)| (omega, OUTSIDE_WEIGHT.powi(if rolls_off { 2 } else { 4 }) * width / omega));
        let mut normal = gram(&poles, &targets.points.iter().copied().chain(rolling_off).collect::<Vec<_>>());
        let factors = RIDGES.into_iter().find_map(|ridge| {
            normal.diagonal_mut().column_vector_mut().iter_mut().for_each(|entry| *entry *= 1.0 + ridge);
            normal.llt(Side::Lower).ok()
        });
        Ok(LeastSquares { poles, factors: factors.ok_or_else(|| error!("the data cannot be fitted"))? })
    }

    pub fn solve(&self, Targets { points, values }: &Targets) -> Mat<f64> {
        let mut sums = Mat::zeros(2 * self.poles.len(), values.ncols());
        for (start, points) in (0..).step_by(CHUNK).zip(points.chunks(CHUNK)) {
            let weighted = Mat::from_fn(2 * points.len(), values.ncols(), |row, entry| {
                let value = points[row % points.len()].1 * values[(start + row % points.len(), entry)];
                if row < points.len() { value.re } else { value.im }
            });
            sums += basis(&self.poles, &points.iter().map(|point| point.0).collect::<Vec<_>>()) * weighted;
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
