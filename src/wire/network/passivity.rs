//! A small change of the residues that leaves no singular value above one.
//!
//! Where σ = uᴴ·S·v is too large, Re(uᴴ·S·v) ≤ 1 is a linear bound that every passive model keeps. The residues are projected
//! onto such cutting planes until none is violated. The dual of each projection is solved by an interior-point method.

use faer::linalg::solvers::Solve;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Col, Mat, Par, Side};
use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::{LeastSquares, basis, evaluate};
use super::samples::largest_singular_value;

const MOST_ROUNDS: usize = 30;
const MOST_CUTS: usize = 2500;
const MOST_NEW_CUTS: usize = 400;
/// Each iteration aims at this share of the gap between the primal and the dual, until that is the last share of its first.
const MOST_ITERATIONS: usize = 60;
const CENTRING: f64 = 0.15;
const LEAST_GAP: f64 = 1e-16;
/// What is left of the excess after this, or after the last round, is removed by scaling the whole model.
const SMALL_EXCESS: f64 = 2e-6;
/// A model with this gain has fitted something else than a passive network.
const HOPELESS: f64 = 30.0;
/// A cut aims this share of its violation below the bound, so that few rounds are needed. It goes no further than the
/// second figure in the band, and the third above it.
const OVERSHOOT: (f64, f64, f64) = (0.3, 3e-4, 0.02);
/// A network that is open or shorted at DC keeps this loss, so that its equations have a solution.
pub const LEAST_LOSS: f64 = 1e-9;
/// The checked frequencies lie this share of the distance to the nearest pole apart, and a twelfth of a turn of the longest delay.
const STEP_SHARE: f64 = 0.125;
const STEP_RADIANS: f64 = 0.5;
/// Beyond this multiple of the band the delays' turns are sampled and not followed, and the checks end at the second.
const FOLLOWED: f64 = 4.0;
const HIGHEST: f64 = 1e6;
/// Above the band the bound falls by this share, which covers what lies between the checks. By causality it costs half as
/// much in the band.
const MARGIN: f64 = 1e-3;
/// Singular values below this are not looked at.
const HARMLESS: f64 = 0.95;

struct Cut {
    /// The basis at its frequency in the coordinates in which the error is a plain norm, and each entry's part in σ.
    basis: Vec<Complex64>,
    entries: Vec<Complex64>,
    /// By how much the present residues violate it, and its Lagrange multiplier.
    violation: f64,
    multiplier: f64,
    is_active: bool,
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
    let model = Model { poles: &problem.poles, size, delays };
    let omegas = checked_frequencies(model.poles, delays.iter().copied().fold(0.0, f64::max));
    let (mut cuts, mut peaks) = (Vec::<Cut>::new(), model.peaks(residues, &omegas));
    for _ in 0..MOST_ROUNDS {
        let places: Vec<f64> =
            peaks.iter().take_while(|peak| peak.0 > 1.0).map(|peak| peak.1).take(MOST_NEW_CUTS).collect();
        if !(1.0 + SMALL_EXCESS..HOPELESS).contains(&peaks[0].0) {
            break;
        }
        cuts.retain(|cut| cut.is_active);
        cuts.extend(new_cuts(problem, &model, residues, &places).into_iter().take(MOST_NEW_CUTS));
        if cuts.is_empty() || cuts.len() > MOST_CUTS {
            break;
        }
        *residues -= correction(problem, &mut cuts);
        peaks = model.peaks(residues, &omegas);
    }
    *residues *= (1.0 - LEAST_LOSS) / peaks[0].0.max(1.0);
}

/// A cut for each singular value of the present model that is too large at one of these frequencies.
fn new_cuts(problem: &LeastSquares, model: &Model, present: &Mat<f64>, places: &[f64]) -> Vec<Cut> {
    let (size, mut whitened, mut cuts) = (model.size, basis(model.poles, places), Vec::new());
    solve_lower_triangular_in_place(problem.factors.L(), whitened.as_mut(), Par::Seq);
    for (k, parts) in model.map(present, places, |_, matrix| matrix.svd().ok()).into_iter().enumerate() {
        let (Some(parts), most) = (parts, bound(places[k])) else { continue };
        for rank in (0..size).take_while(|&rank| parts.S()[rank].re > most) {
            let part = |entry: usize| {
                parts.U()[(entry / size, rank)].conj()
                    * parts.V()[(entry % size, rank)]
                    * Complex64::cis(-places[k] * model.delays[entry])
            };
            let entries: Vec<Complex64> = (0..size * size).map(part).collect();
            let aim = most
                - (OVERSHOOT.0 * (parts.S()[rank].re - most)).min(if places[k] > 1.0 {
                    OVERSHOOT.2
                } else {
                    OVERSHOOT.1
                });
            let basis = (0..whitened.nrows())
                .map(|n| Complex64::new(whitened[(n, k)], whitened[(n, places.len() + k)]))
                .collect();
            cuts.push(Cut { basis, entries, violation: parts.S()[rank].re - aim, multiplier: 0.0, is_active: true });
        }
    }
    cuts
}

/// The λ ≥ 0 that minimises ½·λᵀ·Q·λ − gᵀ·λ, each with whether its bound is worth keeping. Q·λ − g is the bounds' slack.
fn multipliers(products: &Mat<f64>, violations: &[f64]) -> Vec<(f64, bool)> {
    let (count, norms) =
        (violations.len(), products.diagonal().column_vector().iter().map(|square| square.sqrt()).collect::<Vec<_>>());
    let unit =
        violations.iter().zip(&norms).map(|(violation, norm)| violation / norm).fold(f64::MIN_POSITIVE, f64::max);
    let products = Mat::from_fn(count, count, |i, j| products[(i, j)] / (norms[i] * norms[j]));
    let violations = Col::from_fn(count, |i| violations[i] / (norms[i] * unit));
    let (mut multipliers, mut slacks) = (Col::<f64>::ones(count), Col::<f64>::ones(count));
    for _ in 0..MOST_ITERATIONS {
        let (gap, mut matrix) = (multipliers.transpose() * &slacks / count as f64, products.clone());
        (0..count).for_each(|i| matrix[(i, i)] += slacks[i] / multipliers[i] + 1e-14);
        let Some(factors) = matrix.llt(Side::Lower).ok().filter(|_| gap > LEAST_GAP) else { break };
        let left = &products * &multipliers - &violations;
        let change = factors.solve(Col::from_fn(count, |i| CENTRING * gap / multipliers[i] - left[i]));
        let of_slacks = left + &products * &change - &slacks;
        let falls = (0..count).map(|i| (-change[i] / multipliers[i]).max(-of_slacks[i] / slacks[i]));
        let share = 0.99 / falls.fold(0.99, f64::max);
        multipliers += change * share;
        slacks += of_slacks * share;
    }
    (0..count)
        .map(|i| {
            (multipliers[i] * unit / norms[i], slacks[i] * unit * norms[i] < OVERSHOOT.1 || multipliers[i] > slacks[i])
        })
        .collect()
}

/// Finds the multipliers, and returns what they take off the residues.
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
    let violations: Vec<f64> = cuts.iter().map(|cut| cut.violation).collect();
    for (cut, (multiplier, is_active)) in cuts.iter_mut().zip(multipliers(&products, &violations)) {
        (cut.multiplier, cut.is_active) = (multiplier, is_active);
    }
    let moved = &products * Col::from_fn(count, |cut| cuts[cut].multiplier);
    cuts.iter_mut().zip(moved.iter()).for_each(|(cut, moved)| cut.violation -= moved);
    let sum = bases * Mat::from_fn(count, entries, |cut, entry| cuts[cut].multiplier * cuts[cut].entries[entry]);
    let mut change = Mat::from_fn(unknowns, entries, |n, entry| sum[(n, entry)].re);
    solve_upper_triangular_in_place(problem.factors.L().transpose(), change.as_mut(), Par::Seq);
    change
}
