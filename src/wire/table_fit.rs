//! From R and L, or G and C, at some frequencies to a causal and passive function that comes near them.
//!
//! The function is loss + s·storage + Σ Xₖ·s/(s + pₖ) with fixed poles. It is passive if every matrix is positive
//! semidefinite, so the least-squares problem is solved one matrix at a time, each cut back to such a one.

use std::f64::consts::TAU;

use faer::{Mat, Side};

use super::rlgc::Relaxation;
use super::spread;

const POLES_PER_DECADE: f64 = 2.5;
const SWEEPS: usize = 6000;
/// How much a frequency between the table's own counts, and how many there are to a decade.
const BETWEEN: (f64, f64) = (0.05, 6.0);
/// A loss below this share of the reactance is judged against that.
const LEAST_LOSS: f64 = 0.01;

/// Matrices at rising frequencies, joined by straight lines or by cubics that do not overshoot.
pub struct Table {
    pub points: Vec<(f64, Mat<f64>)>,
    pub is_spline: bool,
}

#[derive(Clone)]
pub struct Fit {
    pub loss: Mat<f64>,
    pub storage: Mat<f64>,
    pub relaxations: Vec<Relaxation>,
}

impl Table {
    pub fn at(&self, frequency: f64) -> Mat<f64> {
        let points = &self.points;
        let end = points.partition_point(|point| point.0 <= frequency);
        if end == 0 || end == points.len() {
            return points[end.saturating_sub(1)].1.clone();
        }
        let ((low, below), (high, _)) = (&points[end - 1], &points[end]);
        let share = (frequency - low) / (high - low);
        Mat::from_fn(below.nrows(), below.ncols(), |i, j| {
            let chord =
                |end: usize| (points[end].1[(i, j)] - points[end - 1].1[(i, j)]) / (points[end].0 - points[end - 1].0);
            let own = chord(end);
            // The slope at a point is the harmonic mean of the chords beside it, after Fritsch and Butland.
            let slope = |other: f64| if own * other > 0.0 { 2.0 * own * other / (own + other) } else { 0.0 };
            let [first, last] =
                [(end - 1).max(1), (end + 1).min(points.len() - 1)].map(|other| slope(chord(other)) - own);
            let bulge = f64::from(self.is_spline) * (1.0 - share) * (first * (1.0 - share) - last * share);
            below[(i, j)] + (frequency - low) * (own + bulge)
        })
    }
}

/// The nearest matrix with no negative eigenvalue.
fn semidefinite(matrix: Mat<f64>) -> Mat<f64> {
    if matrix.nrows() == 1 {
        return Mat::full(1, 1, matrix[(0, 0)].max(0.0));
    }
    let Ok(eigen) = matrix.self_adjoint_eigen(Side::Lower) else { return matrix };
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| eigen.U()[(i, j)] * eigen.S()[j].max(0.0))
        * eigen.U().transpose()
}

/// One equation: Σ basisₖ·Xₖ = wanted, both already divided by the size that its error is judged against.
struct Row {
    basis: Vec<f64>,
    wanted: Mat<f64>,
    weight: f64,
}

pub fn fit(loss: &Table, storage: &Table) -> Fit {
    let varying = [loss, storage].into_iter().filter(|table| table.points.len() > 1).flat_map(|table| &table.points);
    let listed: Vec<f64> = varying.map(|point| point.0).filter(|&frequency| frequency > 0.0).collect();
    let (at_dc, fastest) = (loss.at(0.0), storage.at(f64::MAX));
    let Some((low, high)) = listed.iter().copied().reduce(f64::min).zip(listed.iter().copied().reduce(f64::max)) else {
        return Fit { loss: at_dc, storage: fastest, relaxations: Vec::new() };
    };
    let low = low.max(1e-12 * high);
    let poles = spread(TAU * low / 3.0, TAU * high * 3.0, POLES_PER_DECADE);
    let between = spread(low, high, BETWEEN.1).into_iter().map(|frequency| (frequency, BETWEEN.0));
    let mut rows = Vec::new();
    for (frequency, weight) in listed.iter().map(|&frequency| (frequency, 1.0)).chain(between) {
        let (omega, lost, stored) = (TAU * frequency, loss.at(frequency), storage.at(frequency));
        let sizes = [lost.norm_max().max(LEAST_LOSS * omega * stored.norm_max()), stored.norm_max()]
            .map(|size| size.max(1e-100));
        let real = poles.iter().map(|pole| omega * omega / (omega * omega + pole * pole)).chain([0.0]);
        let imaginary = poles.iter().map(|pole| pole / (omega * omega + pole * pole)).chain([1.0]);
        rows.push(Row {
            basis: real.map(|term| term / sizes[0]).collect(),
            wanted: (lost - &at_dc) / sizes[0],
            weight,
        });
        rows.push(Row { basis: imaginary.map(|term| term / sizes[1]).collect(), wanted: stored / sizes[1], weight });
    }
    let mut matrices = solve(&rows, poles.len(), fastest);
    let storage = matrices.remove(poles.len());
    let relaxations = poles.into_iter().zip(matrices).map(|(pole, matrix)| Relaxation { pole, matrix });
    Fit { loss: at_dc, storage, relaxations: relaxations.filter(|term| term.matrix.norm_max() > 0.0).collect() }
}

/// Projected Gauss–Seidel on the normal equations. The last unknown is the storage, which starts at `storage`.
fn solve(rows: &[Row], poles: usize, storage: Mat<f64>) -> Vec<Mat<f64>> {
    let (size, count) = (storage.nrows(), poles + 1);
    let zero = Mat::<f64>::zeros(size, size);
    let gram =
        Mat::from_fn(count, count, |a, b| rows.iter().map(|row| row.weight * row.basis[a] * row.basis[b]).sum::<f64>());
    let project = |k: usize| rows.iter().fold(zero.clone(), |sum, row| sum + &row.wanted * (row.weight * row.basis[k]));
    let wanted: Vec<Mat<f64>> = (0..count).map(project).collect();
    let mut matrices = vec![zero.clone(); poles];
    matrices.push(storage);
    for k in (0..SWEEPS / size).flat_map(|_| 0..count) {
        let others = |at| {
            (0..count).filter(|&other| other != k).map(|other| gram[(k, other)] * matrices[other][at]).sum::<f64>()
        };
        matrices[k] =
            semidefinite(Mat::from_fn(size, size, |i, j| (wanted[k][(i, j)] - others((i, j))) / gram[(k, k)]));
    }
    matrices
}
