//! A uniform line of coupled conductors: its matrices per metre, and its characteristics at any frequency.

use std::f64::consts::{PI, TAU};

use faer::linalg::solvers::{DenseSolveCore, Solve};
use faer::{Mat, Side};
use num_complex::Complex64;

use super::ladder::{Cell, Ladder};
use crate::error::{Result, bail, error};

/// The band over which a lossy dielectric relaxes, Hz.
pub const DIELECTRIC_BAND: (f64, f64) = (1e3, 1e12);

/// Z = R + Rs·√(s/π) + s·L, and Y = G + s·C(s).
///
/// A constant C with the loss Gd·f is not causal. So C(s) = C∞ + (Gd/π²)·ln((ω₂ + s)/(ω₁ + s)), which has that loss
/// between ω₁ and ω₂ and equals the given C at the reference frequency.
#[derive(Clone, Debug)]
pub struct Rlgc {
    pub inductance: Mat<f64>,
    pub capacitance: Mat<f64>,
    pub resistance: Mat<f64>,
    pub conductance: Mat<f64>,
    pub skin: Mat<f64>,
    pub dielectric: Mat<f64>,
    /// What a table over frequency adds to Z and to Y.
    pub series: Vec<Relaxation>,
    pub shunt: Vec<Relaxation>,
    pub reference_frequency: f64,
    /// ω₂/2π
    pub dielectric_top: f64,
    pub length: f64,
}

/// The term matrix·s/(s + pole): in Z a resistance across an inductance, and in Y a conductance behind a capacitance.
#[derive(Clone, Debug)]
pub struct Relaxation {
    pub pole: f64,
    pub matrix: Mat<f64>,
}

fn sum(terms: &[Relaxation], s: Complex64, entry: (usize, usize)) -> Complex64 {
    terms.iter().map(|term| term.matrix[entry] * s / (s + term.pole)).sum()
}

/// With w = Yc·v + i the wave that enters at one end, i = Yc·v − H·w′ at each end.
pub struct Characteristics {
    pub admittance: Mat<Complex64>,
    pub propagation: Mat<Complex64>,
    /// γ·length of each mode.
    pub exponents: Vec<Complex64>,
}

/// The first row, from 1, with which a symmetric matrix has an eigenvalue below `margin` times its largest entry.
pub fn first_active_row(matrix: &Mat<f64>, margin: f64) -> Option<usize> {
    let least = margin * matrix.norm_max() + f64::MIN_POSITIVE * margin.signum();
    (1..=matrix.nrows()).find(|&size| {
        let values = matrix.submatrix(0, 0, size, size).self_adjoint_eigenvalues(Side::Lower);
        !values.is_ok_and(|values| values.into_iter().all(|value| value >= least))
    })
}

impl Rlgc {
    fn relaxation(&self, s: Complex64) -> Complex64 {
        ((TAU * self.dielectric_top + s) / (TAU * DIELECTRIC_BAND.0 + s)).ln() / (PI * PI)
    }

    pub fn conductors(&self) -> usize {
        self.inductance.nrows()
    }

    /// The order of √(L/C), in ohms.
    pub fn impedance(&self) -> f64 {
        (self.inductance.norm_max() / self.capacitance.norm_max()).sqrt()
    }

    pub fn is_lossless(&self) -> bool {
        !self.is_dispersive() && self.resistance.norm_max() + self.conductance.norm_max() == 0.0
    }

    pub fn is_dispersive(&self) -> bool {
        self.skin.norm_max() + self.dielectric.norm_max() > 0.0 || !self.series.is_empty() || !self.shunt.is_empty()
    }

    /// Nearly the same line up to the frequency `highest`, with its skin effect and its dielectric as relaxations.
    pub fn lumped(&self, highest: f64) -> Rlgc {
        let none = Mat::zeros(self.conductors(), self.conductors());
        let mut line =
            Rlgc { skin: none.clone(), dielectric: none, capacitance: self.fastest_capacitance(), ..self.clone() };
        if self.skin.norm_max() > 0.0 {
            let mut unit = Ladder::default();
            unit.add_skin_effect(1.0, 1e-3 * highest, highest, 8);
            line.inductance += &self.skin * unit.inductance;
            let cell =
                |cell: &Cell| Relaxation { pole: cell.outer_ohms / cell.henries, matrix: &self.skin * cell.outer_ohms };
            line.series.extend(unit.cells.iter().map(cell));
        }
        if self.dielectric.norm_max() > 0.0 {
            // ln((ω₂ + s)/(ω₁ + s)) = ∫ p/(p + s) d(ln p), by the midpoint rule.
            let (terms, (low, high)) = (12, (DIELECTRIC_BAND.0, self.dielectric_top));
            let step = (high / low).ln() / f64::from(terms);
            let poles = (0..terms).map(|k| TAU * low * ((f64::from(k) + 0.5) * step).exp());
            line.shunt
                .extend(poles.map(|pole| Relaxation { pole, matrix: &self.dielectric * (pole * step / (PI * PI)) }));
        }
        line
    }

    fn fastest_capacitance(&self) -> Mat<f64> {
        &self.capacitance - &self.dielectric * self.relaxation(Complex64::new(0.0, TAU * self.reference_frequency)).re
    }

    /// Refuses a line that could store negative energy or give out power, with the row at which that shows.
    pub fn check_passive(&self) -> Result<()> {
        let stores = [
            ("L", &self.inductance),
            ("C", &self.capacitance),
            ("C less the dielectric's share", &self.fastest_capacitance()),
        ];
        let losses = [("R", &self.resistance), ("G", &self.conductance), ("Rs", &self.skin), ("Gd", &self.dielectric)];
        for ((name, matrix), margin) in stores.into_iter().zip([1e-12; 3]).chain(losses.into_iter().zip([-1e-9; 4])) {
            if let Some(row) = first_active_row(matrix, margin) {
                bail!(
                    "the line is not passive: in {name}, entry ({row},{row}) = {:e} is too small for its row",
                    matrix[(row - 1, row - 1)]
                );
            }
        }
        Ok(())
    }

    /// The time of flight of each mode's front, shortest first.
    pub fn front_delays(&self) -> Result<Vec<f64>> {
        Ok(self.modes()?.0.iter().map(|square| self.length * square.sqrt()).collect())
    }

    /// The squares of the modes' slownesses, rising, and V such that L = V·diag(squares)·Vᵀ and Vᵀ·C·V = 1.
    fn modes(&self) -> Result<(Vec<f64>, Mat<f64>)> {
        let lost = || error!("the line's modes cannot be found");
        let factors = self.fastest_capacitance().llt(Side::Lower).map_err(|_| lost())?;
        let product = factors.L().transpose() * &self.inductance * factors.L();
        let scale = product.norm_max();
        let eigen = (product / scale).self_adjoint_eigen(Side::Lower).map_err(|_| lost())?;
        let squares = eigen.S().column_vector().iter().map(|square| square * scale).collect();
        Ok((squares, factors.solve(factors.L() * eigen.U())))
    }

    /// Changes L so that modes whose speeds differ by less than `share` have the same.
    pub fn join_modes(&mut self, share: f64) -> Result<()> {
        let (mut squares, shapes) = self.modes()?;
        for mode in 1..squares.len() {
            let excess = squares[mode] - squares[mode - 1];
            if excess < 2.0 * share * squares[mode] {
                self.inductance -= shapes.col(mode) * shapes.col(mode).transpose() * excess;
                squares[mode] = squares[mode - 1];
            }
        }
        Ok(())
    }

    /// At an angular frequency above zero.
    pub fn characteristics(&self, omega: f64) -> Option<Characteristics> {
        self.characteristics_within(omega, (0.0, f64::INFINITY))
    }

    /// Z and Y with skin effect only between two corners in rad/s: s/√((s + low)·(1 + s/high)) stands for √s. That is
    /// passive too, and unlike √s it settles at both ends, as a fit with poles must.
    pub fn per_metre(&self, omega: f64, (low, high): (f64, f64)) -> [Mat<Complex64>; 2] {
        let (size, s) = (self.conductors(), Complex64::new(0.0, omega));
        let root = s / (PI * (s + low)).sqrt() / (1.0 + s / high).sqrt();
        let excess = self.relaxation(s) - self.relaxation(Complex64::new(0.0, TAU * self.reference_frequency)).re;
        let series = Mat::from_fn(size, size, |i, j| {
            self.resistance[(i, j)]
                + root * self.skin[(i, j)]
                + s * self.inductance[(i, j)]
                + sum(&self.series, s, (i, j))
        });
        let shunt = Mat::from_fn(size, size, |i, j| {
            self.conductance[(i, j)]
                + s * (self.capacitance[(i, j)] + excess * self.dielectric[(i, j)])
                + sum(&self.shunt, s, (i, j))
        });
        [series, shunt]
    }

    /// With skin effect only between two corners, as in [`per_metre`](Self::per_metre).
    pub fn characteristics_within(&self, omega: f64, corners: (f64, f64)) -> Option<Characteristics> {
        Characteristics::of(self.per_metre(omega, corners), self.length)
    }

    /// Bytes that are equal for equal lines.
    pub fn key(&self) -> Vec<u8> {
        let terms = || self.series.iter().chain(&self.shunt);
        let matrices =
            [&self.inductance, &self.capacitance, &self.resistance, &self.conductance, &self.skin, &self.dielectric];
        let entries = matrices
            .into_iter()
            .chain(terms().map(|term| &term.matrix))
            .flat_map(|matrix| matrix.col_iter().flat_map(|column| column.iter().copied()));
        let others = [self.length, self.reference_frequency, self.dielectric_top, self.series.len() as f64];
        entries.chain(terms().map(|term| term.pole)).chain(others).flat_map(f64::to_ne_bytes).collect()
    }
}

impl Characteristics {
    /// The scattering matrices of the even and the odd part, into which a line with like ends splits. In them
    /// (1 ± H)·i = (1 ∓ H)·Yc·v, and each end gives back a `leak` in siemens.
    pub fn scattering([admittance, propagation]: [Mat<Complex64>; 2], ohms: f64, leak: f64) -> [Mat<Complex64>; 2] {
        let identity = Mat::<Complex64>::identity(admittance.nrows(), admittance.ncols());
        let (sum, difference) = (&identity + &propagation, &identity - &propagation);
        [(&sum, &difference), (&difference, &sum)].map(|(of_current, of_voltage)| {
            let of_voltage = (of_voltage * &admittance - of_current * leak) * ohms;
            (of_current + &of_voltage).partial_piv_lu().solve(of_current - &of_voltage)
        })
    }

    /// From Z and Y per metre.
    pub fn of([series, shunt]: [Mat<Complex64>; 2], length: f64) -> Option<Self> {
        let (size, product) = (series.nrows(), &shunt * series);
        let is_diagonal =
            (0..size * size).all(|k| k / size == k % size || product[(k / size, k % size)] == Complex64::ZERO);
        let (squares, modes): (Vec<Complex64>, Mat<Complex64>) = if is_diagonal {
            ((0..size).map(|k| product[(k, k)]).collect(), Mat::identity(size, size))
        } else {
            let scale = product.norm_max();
            let eigen = Mat::from_fn(size, size, |i, j| product[(i, j)] / scale).eigen().ok()?;
            (eigen.S().column_vector().iter().map(|square| square * scale).collect(), eigen.U().to_owned())
        };
        // The squares lie in the upper half plane. Turning the cut away from it keeps rounding from flipping a root.
        let gammas: Vec<Complex64> =
            squares.iter().map(|square| (square * -Complex64::I).sqrt() * Complex64::cis(PI / 4.0)).collect();
        let inverse = Some(modes.partial_piv_lu().inverse()).filter(|inverse| inverse.is_all_finite())?;
        let function = |of: &dyn Fn(Complex64) -> Complex64| {
            Mat::from_fn(size, size, |i, j| modes[(i, j)] * of(gammas[j])) * &inverse
        };
        Some(Characteristics {
            admittance: function(&|gamma| gamma.inv()) * shunt,
            propagation: function(&|gamma| (-gamma * length).exp()),
            exponents: gammas.iter().map(|gamma| gamma * length).collect(),
        })
    }
}
