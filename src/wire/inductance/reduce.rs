//! From thousands of loops to a few modes.
//!
//! Each step is a congruence, which keeps R and L positive definite and so keeps the network passive.

use std::f64::consts::TAU;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Col, Mat, MatRef, Par, Side};

use super::{Impedance, Mode};

/// The change in R and L, from one size of basis to the next, at which the iteration stops.
const CONVERGED: f64 = 1e-7;
/// The error in R and L that a network for a circuit may have.
const CIRCUIT_TOLERANCE: f64 = 1e-3;
const CHECKS_PER_DECADE: f64 = 3.0;

/// Frequencies from `highest` down to a tenth of `lowest`.
fn checkpoints(lowest: f64, highest: f64) -> Vec<f64> {
    let count = (CHECKS_PER_DECADE * (10.0 * highest / lowest).log10()).clamp(0.0, 100.0) as usize;
    (0..=count).map(|k| highest * 10f64.powf(-(k as f64) / CHECKS_PER_DECADE)).collect()
}

/// The factor is the lower triangle, and the upper one is left as it was.
fn cholesky(mut matrix: Mat<f64>) -> Option<Mat<f64>> {
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default()));
    cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default())
        .ok()?;
    Some(matrix)
}

/// Eliminates the inner loops from matrices whose last rows are the ports'. None if they store negative energy.
pub fn impedance(resistance: Mat<f64>, inductance: Mat<f64>, ports: usize, highest: f64) -> Option<Impedance> {
    let inner = resistance.nrows() - ports;
    let (r_inner, r_coupling, _, r_ports) = resistance.split_at(inner, inner);
    let (l_inner, l_coupling, _, l_ports) = inductance.split_at(inner, inner);
    let corners = (0..inner).map(|k| r_inner[(k, k)] / (TAU * l_inner[(k, k)]));
    let (slowest, fastest) = corners.fold((f64::INFINITY, 0f64), |(low, high), at| (low.min(at), high.max(at)));
    let highest = highest.min(1e3 * fastest);
    let shift = TAU * (slowest * highest.min(fastest)).sqrt();
    let (spread, factor) = rayon::join(
        || {
            // With each port's current spread as at DC, only inductance couples the ports to the inner loops.
            let (factor, mut spread) = (cholesky(r_inner.to_owned())?, -r_coupling);
            solve_lower_triangular_in_place(factor.as_ref(), spread.as_mut(), Par::Seq);
            solve_upper_triangular_in_place(factor.transpose(), spread.as_mut(), Par::Seq);
            Some(spread)
        },
        || {
            (highest > 0.0)
                .then(|| cholesky(Mat::from_fn(inner, inner, |i, j| r_inner[(i, j)] + shift * l_inner[(i, j)])))
        },
    );
    let spread = spread?;
    let coupling = l_coupling + l_inner * &spread;
    let direct = Impedance {
        resistance: r_ports + r_coupling.transpose() * &spread,
        inductance: l_ports + l_coupling.transpose() * &spread + spread.transpose() * &coupling,
        modes: Vec::new(),
    };
    let impedance = match factor {
        Some(factor) => lanczos(factor?.as_ref(), l_inner, coupling, shift, &direct, &checkpoints(slowest, highest))?,
        None => direct,
    };
    // Ports that depend on each other make L singular, which is allowed.
    let [_, least] = impedance.parts_at(f64::INFINITY);
    let slack = Mat::from_fn(ports, ports, |i, j| if i == j { 1e-9 * impedance.inductance[(i, i)] } else { 0.0 });
    (least + slack).llt(Side::Lower).is_ok().then_some(impedance)
}

/// Block Lanczos on C⁻¹·L·C⁻ᵀ, where C·Cᵀ = R + shift·L, until the impedance stops changing.
fn lanczos(
    factor: MatRef<f64>,
    inductance: MatRef<f64>,
    mut coupling: Mat<f64>,
    shift: f64,
    direct: &Impedance,
    frequencies: &[f64],
) -> Option<Impedance> {
    let size = factor.nrows();
    solve_lower_triangular_in_place(factor, coupling.as_mut(), Par::Seq);
    // The basis, and the operator applied to it.
    let (mut basis, mut images) = (Mat::zeros(size, 0), Mat::zeros(size, 0));
    let (mut candidates, mut previous, mut next_check) = (coupling.clone(), direct.clone(), 4 * direct.ports());
    loop {
        let known = basis.ncols();
        extend_basis(&mut basis, candidates.as_ref());
        let added = basis.ncols() - known;
        let mut currents = basis.subcols(known, added).to_owned();
        solve_upper_triangular_in_place(factor.transpose(), currents.as_mut(), Par::Seq);
        let (upper, lower) = inductance.split_at_row(size / 2);
        let halves = rayon::join(|| upper * &currents, || lower * &currents);
        candidates = faer::concat![[halves.0], [halves.1]];
        solve_lower_triangular_in_place(factor, candidates.as_mut(), Par::Seq);
        images.resize_with(size, known + added, |i, j| candidates[(i, j - known)]);
        if added > 0 && basis.ncols() < next_check {
            continue;
        }
        let modes = modes((basis.transpose() * &images).as_ref(), (basis.transpose() * &coupling).as_ref(), shift)?;
        let reduced = Impedance { modes, ..direct.clone() };
        if added == 0 || reduced.distance(&previous, frequencies) < CONVERGED {
            return Some(reduced);
        }
        (previous, next_check) = (reduced, basis.ncols() * 3 / 2);
    }
}

/// Adds to an orthonormal basis whatever is new in each of the candidates.
fn extend_basis(basis: &mut Mat<f64>, candidates: MatRef<f64>) {
    for candidate in candidates.col_iter() {
        let mut rest: Col<f64> = candidate.to_owned();
        for _ in 0..2 {
            rest -= &*basis * (basis.transpose() * &rest);
        }
        let norm = rest.norm_l2();
        if norm > 1e-10 * candidate.norm_l2() && basis.ncols() < basis.nrows() {
            basis.resize_with(basis.nrows(), basis.ncols() + 1, |row, _| rest[row] / norm);
        }
    }
}

/// The modes of loops with this inductance matrix, in a basis where R + shift·L is the identity.
fn modes(inductance: MatRef<f64>, coupling: MatRef<f64>, shift: f64) -> Option<Vec<Mode>> {
    if inductance.nrows() == 0 {
        return Some(Vec::new());
    }
    let eigen = inductance.self_adjoint_eigen(Side::Lower).ok()?;
    let (values, couplings) = (eigen.S().column_vector(), eigen.U().transpose() * coupling);
    let largest = values[values.nrows() - 1];
    // A pattern that stores no energy, as between two segments in the same place, couples to nothing.
    let stored = values.iter().zip(couplings.row_iter()).filter(|&(&henries, _)| henries > 1e-13 * largest);
    let modes = stored.map(|(&henries, row)| Mode {
        time_constant: henries / (1.0 - shift * henries).max(1e-15),
        coupling: row.iter().map(|mutual| mutual / henries.sqrt()).collect(),
    });
    (values[0] > -1e-6 * largest).then(|| modes.collect())
}

impl Impedance {
    /// The same impedance up to `highest`, within [`CIRCUIT_TOLERANCE`], with as few modes as will do.
    ///
    /// It projects on the principal components of the modes' currents over the band.
    pub fn simplified(&self, highest: f64) -> Impedance {
        let (count, ports) = (self.modes.len(), self.ports());
        let tau = |mode: usize| self.modes[mode].time_constant;
        let (shortest, longest) = (0..count).map(tau).fold((f64::INFINITY, 0f64), |(a, b), t| (a.min(t), b.max(t)));
        let frequencies = checkpoints(1.0 / (TAU * longest), highest.min(10.0 / shortest));
        // Each mode is a loop of 1 Ω and τ henries.
        let mutuals = Mat::from_fn(count, ports, |mode, port| self.modes[mode].coupling[port] * tau(mode).sqrt());
        let mut covariance = Mat::<f64>::zeros(count, count);
        for &frequency in frequencies.iter().filter(|_| count > 0) {
            let ([ohms, _], omega) = (self.parts_at(frequency), TAU * frequency);
            let currents = Mat::from_fn(count, 2 * ports, |mode, column| {
                let (port, phase) = (column / 2, omega * tau(mode));
                let part = if column % 2 == 0 { phase } else { 1.0 };
                omega * mutuals[(mode, port)] * part / ((1.0 + phase * phase) * ohms[(port, port)].sqrt())
            });
            covariance += &currents * currents.transpose();
        }
        let Some(Ok(components)) = (count > 0).then(|| covariance.self_adjoint_eigen(Side::Lower)) else {
            return self.clone();
        };
        let orders =
            std::iter::successors(Some(0), |order| Some(order + 1 + order / 16)).take_while(|&order| order < count);
        let mut candidates = orders.filter_map(|order| {
            let basis = components.U().subcols(count - order, order);
            let inductance = basis.transpose() * Mat::from_fn(count, order, |mode, k| tau(mode) * basis[(mode, k)]);
            let modes = modes(inductance.as_ref(), (basis.transpose() * &mutuals).as_ref(), 0.0)?;
            Some(Impedance { resistance: self.resistance.clone(), inductance: self.inductance.clone(), modes })
        });
        candidates
            .find(|simple| self.distance(simple, &frequencies) < CIRCUIT_TOLERANCE)
            .unwrap_or_else(|| self.clone())
    }
}
