//! The least change of the residues that leaves no singular value above one.
//!
//! Where σ = uᴴ·S·v is too large, Re(uᴴ·S·v) ≤ 1 is a linear bound that every passive model keeps. Such cutting planes are added
//! until none is violated, and each time the dual of the quadratic programme is solved by Hildreth's method.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par, Side};
use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::{LeastSquares, basis, evaluate};
use super::samples::largest_singular_value;

const MOST_ROUNDS: usize = 40;
const MOST_NEW_CUTS: usize = 600;
const MOST_SWEEPS: usize = 400;
/// What is left of the excess after this, or after the last round, is removed by scaling the whole model.
const SMALL_EXCESS: f64 = 2e-6;
/// A cut aims this share of its violation below the bound, but no further than the second figure, so that few rounds are needed.
const OVERSHOOT: (f64, f64) = (0.3, 3e-4);
/// A network that is open or shorted at DC keeps this loss, so that its equations have a solution.
pub const LEAST_LOSS: f64 = 1e-9;
/// The checked frequencies lie this share of the distance to the nearest pole apart, and a twelfth of a turn of the longest delay.
const STEP_SHARE: f64 = 0.125;
const STEP_RADIANS: f64 = 0.5;
/// Beyond this multiple of the band the delays' turns are sampled and not followed, and the checks end at the second.
const FOLLOWED: f64 = 4.0;
const HIGHEST: f64 = 1e5;
/// Above the band the bound falls by this share, which covers what lies between the checks.
const MARGIN: f64 = 0.02;
/// Singular values below this are not looked at.
const HARMLESS: f64 = 0.95;

struct Cut {
    /// The basis at its frequency in the coordinates in which the error is a plain norm, and each entry's part in σ.
    basis: Vec<Complex64>,
    entries: Vec<Complex64>,
    /// By how much the first residues violate it, and its Lagrange multiplier.
    violation: f64,
    multiplier: f64,
}

fn bound(omega: f64) -> f64 {
    1.0 - MARGIN * (omega - 1.0).clamp(0.0, 1.0).powi(2)
}

fn checked_frequencies(poles: &[Complex64], longest_delay: f64) -> Vec<f64> {
    let next = |&omega: &f64| {
        let nearest = poles.iter().map(|pole| (Complex64::I * omega - pole).norm_sqr()).fold(f64::INFINITY, f64::min);
        let turn = (STEP_RADIANS / longest_delay).max(if omega < FOLLOWED { 0.0 } else { 0.013 * omega });
        (omega < HIGHEST).then(|| omega + (STEP_SHARE * nearest.sqrt()).min(turn))
    };
    std::iter::successors(Some(0.0), next).collect()
}

struct Model<'a> {
    poles: &'a [Complex64],
    size: usize,
    delays: &'a [f64],
}

impl Model<'_> {
    /// What `look` makes of the matrix at each frequency.
    fn map<T: Send>(
        &self,
        residues: &Mat<f64>,
        omegas: &[f64],
        look: impl Fn(f64, Mat<Complex64>) -> T + Sync,
    ) -> Vec<T> {
        let of_part = |omegas: &[f64]| {
            let values = evaluate(self.poles, residues, omegas);
            let matrix = |k: usize| {
                let entry = |entry: usize| values[(k, entry)] * Complex64::cis(-omegas[k] * self.delays[entry]);
                Mat::from_fn(self.size, self.size, |i, j| entry(i * self.size + j))
            };
            (0..omegas.len()).map(|k| look(omegas[k], matrix(k))).collect::<Vec<_>>()
        };
        omegas.par_chunks(64).flat_map_iter(of_part).collect()
    }

    /// The peaks of the largest singular value over its bound, from the highest down, each with its frequency.
    fn peaks(&self, residues: &Mat<f64>, omegas: &[f64]) -> Vec<(f64, f64)> {
        let gain = |omega: f64, matrix: Mat<Complex64>| {
            let room = Mat::<Complex64>::identity(self.size, self.size) * HARMLESS.powi(2) - matrix.adjoint() * &matrix;
            if room.llt(Side::Lower).is_ok() {
                HARMLESS
            } else {
                largest_singular_value(matrix.as_ref()) / bound(omega)
            }
        };
        let gains = self.map(residues, omegas, gain);
        let (mut peaks, mut vertices) = (vec![(gains[0], 0.0)], Vec::new());
        for (w, g) in omegas.windows(3).zip(gains.windows(3)).filter(|(_, g)| g[1] > g[0] && g[1] >= g[2]) {
            let (rise, fall) = ((g[1] - g[0]) / (w[1] - w[0]), (g[1] - g[2]) / (w[2] - w[1]));
            peaks.push((g[1], w[1]));
            vertices.push(0.5 * (w[0] + w[1] + (w[2] - w[0]) * rise / (rise + fall)));
        }
        for (peak, vertex) in peaks[1..].iter_mut().zip(self.map(residues, &vertices, gain).into_iter().zip(vertices)) {
            *peak = if vertex.0 > peak.0 { vertex } else { *peak };
        }
        peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
        peaks
    }
}

pub fn enforce(problem: &LeastSquares, size: usize, delays: &[f64], residues: &mut Mat<f64>) {
    let (model, first) = (Model { poles: &problem.poles, size, delays }, residues.clone());
    let omegas = checked_frequencies(model.poles, delays.iter().copied().fold(0.0, f64::max));
    let (mut cuts, mut peaks) = (Vec::<Cut>::new(), model.peaks(residues, &omegas));
    for _ in 0..MOST_ROUNDS {
        let places: Vec<f64> =
            peaks.iter().take_while(|peak| peak.0 > 1.0).map(|peak| peak.1).take(MOST_NEW_CUTS).collect();
        if peaks[0].0 < 1.0 + SMALL_EXCESS {
            break;
        }
        cuts.retain(|cut| cut.multiplier > 0.0);
        cuts.extend(new_cuts(problem, &model, [&first, residues], &places).into_iter().take(MOST_NEW_CUTS));
        *residues = &first - correction(problem, &mut cuts);
        peaks = model.peaks(residues, &omegas);
    }
    *residues *= (1.0 - LEAST_LOSS) / peaks[0].0.max(1.0);
}

/// A cut for each singular value of the present model that is too large at one of these frequencies.
fn new_cuts(problem: &LeastSquares, model: &Model, [first, present]: [&Mat<f64>; 2], places: &[f64]) -> Vec<Cut> {
    let (size, mut whitened, mut cuts) = (model.size, basis(model.poles, places), Vec::new());
    solve_lower_triangular_in_place(problem.factors.L(), whitened.as_mut(), Par::Seq);
    let at_first = evaluate(model.poles, first, places);
    for (k, parts) in model.map(present, places, |_, matrix| matrix.svd().ok()).into_iter().enumerate() {
        let (Some(parts), most) = (parts, bound(places[k])) else { continue };
        for rank in (0..size).take_while(|&rank| parts.S()[rank].re > most) {
            let part = |entry: usize| {
                parts.U()[(entry / size, rank)].conj()
                    * parts.V()[(entry % size, rank)]
                    * Complex64::cis(-places[k] * model.delays[entry])
            };
            let entries: Vec<Complex64> = (0..size * size).map(part).collect();
            let value: f64 = entries.iter().enumerate().map(|(entry, part)| (part * at_first[(k, entry)]).re).sum();
            let aim = most - (OVERSHOOT.0 * (parts.S()[rank].re - most)).min(OVERSHOOT.1 + 2.0 * (1.0 - most));
            let basis = (0..whitened.nrows())
                .map(|n| Complex64::new(whitened[(n, k)], whitened[(n, places.len() + k)]))
                .collect();
            cuts.push(Cut { basis, entries, violation: value - aim, multiplier: 0.0 });
        }
    }
    cuts
}

/// Finds the multipliers, and returns what they take off the first residues.
fn correction(problem: &LeastSquares, cuts: &mut [Cut]) -> Mat<f64> {
    let (count, unknowns, entries) = (cuts.len(), cuts[0].basis.len(), cuts[0].entries.len());
    let bases = Mat::from_fn(unknowns, count, |n, cut| cuts[cut].basis[n]);
    let parts = Mat::from_fn(entries, count, |entry, cut| cuts[cut].entries[entry]);
    let [plain, conjugate] = [
        (bases.transpose() * &bases, parts.transpose() * &parts),
        (bases.adjoint() * &bases, parts.adjoint() * &parts),
    ];
    let products = Mat::from_fn(count, count, |i, j| {
        0.5 * (plain.0[(i, j)] * plain.1[(i, j)] + conjugate.0[(i, j)] * conjugate.1[(i, j)]).re
    });
    let left = |i: usize| {
        cuts[i].violation
            - cuts.iter().zip(products.col_as_slice(i)).map(|(cut, product)| cut.multiplier * product).sum::<f64>()
    };
    let mut violations: Vec<f64> = (0..count).map(left).collect();
    for _ in 0..MOST_SWEEPS {
        let mut largest = 0.0f64;
        for (i, cut) in cuts.iter_mut().enumerate() {
            let change = (violations[i] / products[(i, i)]).max(-cut.multiplier);
            if change != 0.0 {
                cut.multiplier += change;
                violations
                    .iter_mut()
                    .zip(products.col_as_slice(i))
                    .for_each(|(left, product)| *left -= change * product);
                largest = largest.max((change * products[(i, i)]).abs());
            }
        }
        if largest < 0.1 * SMALL_EXCESS {
            break;
        }
    }
    let sum = bases * Mat::from_fn(count, entries, |cut, entry| cuts[cut].multiplier * cuts[cut].entries[entry]);
    let mut change = Mat::from_fn(unknowns, entries, |n, entry| sum[(n, entry)].re);
    solve_upper_triangular_in_place(problem.factors.L().transpose(), change.as_mut(), Par::Seq);
    change
}
