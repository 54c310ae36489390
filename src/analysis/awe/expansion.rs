//! The response to one input, with σ = s − s₀: x = m₀ + σ·V·(I + σ·T)⁻¹·r.
//!
//! In AWE the columns of V are the moments m₁ … m_q themselves. The poles are those of the Padé approximant of
//! Σ (mᵢᵀ·C·mⱼ)·σ^(i+j), which all nodes share, and each node's residues match its own moments. In PRIMA the columns
//! are orthonormal moments about several points, and T comes from a congruence, which keeps a passive network passive.

use faer::Mat;
use faer::linalg::solvers::Solve;
use num_complex::Complex64;

use super::pencil::Pencil;
use crate::circuit::equations::Equations;
use crate::error::Result;
use crate::linear::{dot, multiply};

/// A moment of which less than this share of the energy is new makes the Hankel matrix useless.
const LEAST_NEW_ENERGY: f64 = 1e-13;
/// A vector of which less than this share is new lies in the basis already.
const LEAST_NEW_LENGTH: f64 = 1e-9;
/// Faster modes than this share of the slowest follow the input at once.
const FASTEST_SHARE: f64 = 1e-10;
/// Inductors with no capacitor between them give a double lag of zero, which rounding splits by up to this share, to
/// either side.
const SPLIT_SHARE: f64 = 1e-6;

/// The term weights·σ/(1 + σ·lag), over the columns of V.
pub struct Mode {
    pub lag: Complex64,
    pub weights: Vec<Complex64>,
}

pub struct Expansion {
    pub first: Vec<f64>,
    pub basis: Vec<Vec<f64>>,
    /// Those of the current order, which may leave the last column of the basis out.
    pub modes: Vec<Mode>,
    /// The basis holds the whole response.
    pub is_exact: bool,
    /// The unit of time of the moments: the basis holds mₖ/scaleᵏ.
    pub scale: f64,
    /// The projections of C and, in PRIMA, of G.
    storage: Mat<f64>,
    loss: Mat<f64>,
}

/// What `vector` has beyond an orthonormal `basis`, with length 1.
pub fn new_direction(basis: &[Vec<f64>], mut vector: Vec<f64>) -> Option<Vec<f64>> {
    let whole = dot(&vector, &vector).sqrt();
    for known in basis.iter().chain(basis) {
        let share = dot(known, &vector);
        vector.iter_mut().zip(known).for_each(|(value, known)| *value -= share * known);
    }
    let length = dot(&vector, &vector).sqrt();
    (length > LEAST_NEW_LENGTH * whole).then(|| vector.into_iter().map(|value| value / length).collect())
}

impl Expansion {
    pub fn new(pencil: &mut Pencil, equations: &Equations, shift: f64, sources: &[f64]) -> Result<Self> {
        let first = pencil.respond(equations, shift, sources)?;
        let mut second = pencil.next_moment(equations, shift, &first)?;
        let scale = (dot(&second, &second) / dot(&first, &first)).sqrt();
        let (is_exact, none) = (!scale.is_normal(), Mat::zeros(0, 0));
        second.iter_mut().for_each(|value| *value /= scale);
        let (basis, scale) = if is_exact { (Vec::new(), 0.0) } else { (vec![second], scale) };
        Ok(Expansion { first, basis, modes: Vec::new(), is_exact, scale, storage: none.clone(), loss: none })
    }

    /// Raises the order of the Padé approximant by one. Returns whether that gave a usable one.
    pub fn add_moment(&mut self, pencil: &mut Pencil, equations: &Equations, shift: f64) -> Result<bool> {
        if self.is_exact {
            return Ok(true);
        }
        let (order, mut next) =
            (self.basis.len(), multiply(&equations.capacitance, -1.0 / self.scale, &self.basis[self.basis.len() - 1]));
        let force = next.clone();
        pencil.solve(equations, shift, &mut next)?;
        self.basis.push(next);
        // Row j holds mⱼᵀ·C·mₖ for k up to one past the order, and the earlier rows follow by symmetry.
        let row: Vec<f64> = self.basis.iter().map(|moment| dot(&force, moment)).collect();
        let old = self.storage.clone();
        let entry = |j: usize, k: usize| match () {
            _ if j + 1 == order => row[k],
            _ if k == order => row[j + 1],
            _ => old[(j, k)],
        };
        self.storage = Mat::from_fn(order, order + 1, entry);
        let factors = self.storage.subcols(0, order).partial_piv_lu();
        let pivots = || (0..order).map(|k| factors.U()[(k, k)].abs());
        let is_conditioned = pivots().fold(f64::INFINITY, f64::min) > LEAST_NEW_ENERGY * pivots().fold(0.0, f64::max);
        let start = Mat::from_fn(order, 1, |k, _| if k == 0 { self.scale } else { 0.0 });
        Ok(is_conditioned && self.find_modes(-self.scale * factors.solve(self.storage.subcols(1, order)), start, shift))
    }

    /// Starts again for PRIMA.
    pub fn restart(&mut self) {
        self.basis.clear();
        (self.storage, self.loss, self.is_exact) = (Mat::zeros(0, 0), Mat::zeros(0, 0), self.scale == 0.0);
    }

    /// Adds a moment about `point` to an orthonormal basis. `signs` negate the rows of currents, which makes C and the
    /// symmetric part of G positive. Returns whether there was anything new.
    pub fn add_direction(
        &mut self,
        pencil: &mut Pencil,
        equations: &Equations,
        point: f64,
        signs: &[f64],
    ) -> Result<bool> {
        let moment = pencil.next_moment(equations, point, self.basis.last().unwrap_or(&self.first))?;
        let Some(direction) = new_direction(&self.basis, moment) else { return Ok(false) };
        let signed: Vec<f64> = direction.iter().zip(signs).map(|(value, sign)| value * sign).collect();
        self.basis.push(direction);
        let (basis, last) = (&self.basis, self.basis.len() - 1);
        for (reduced, matrix) in [(&mut self.storage, &equations.capacitance), (&mut self.loss, &equations.conductance)]
        {
            let column: Vec<f64> =
                multiply(matrix, 1.0, &basis[last]).iter().zip(signs).map(|(value, sign)| value * sign).collect();
            let row: Vec<f64> = matrix
                .outer_iterator()
                .map(|column| column.iter().map(|(row, entry)| entry * signed[row]).sum())
                .collect();
            reduced.resize_with(last + 1, last + 1, |i, j| {
                if j == last { dot(&basis[i], &column) } else { dot(&row, &basis[j]) }
            });
        }
        Ok(true)
    }

    /// The modes of the projection so far. Returns whether they are stable.
    pub fn project(&mut self, equations: &Equations, shift: f64, signs: &[f64]) -> bool {
        if self.basis.is_empty() {
            return true;
        }
        let force: Vec<f64> = multiply(&equations.capacitance, -1.0, &self.first)
            .iter()
            .zip(signs)
            .map(|(value, sign)| value * sign)
            .collect();
        let factors = (&self.loss + shift * &self.storage).partial_piv_lu();
        let start = factors.solve(Mat::from_fn(self.basis.len(), 1, |k, _| dot(&self.basis[k], &force)));
        self.find_modes(factors.solve(&self.storage), start, shift)
    }

    fn find_modes(&mut self, operator: Mat<f64>, start: Mat<f64>, shift: f64) -> bool {
        let Some(Ok(eigen)) = operator.is_all_finite().then(|| (&operator / self.scale).eigen()) else { return false };
        let (order, vectors) = (operator.nrows(), eigen.U());
        let shares = vectors.partial_piv_lu().solve(Mat::from_fn(order, 1, |k, _| Complex64::from(start[(k, 0)])));
        let lags = || eigen.S().column_vector().iter();
        let slowest = lags().map(|lag| lag.norm()).fold(1.0, f64::max);
        let split = lags().filter(|lag| lag.re <= 0.0 && lag.norm() < SPLIT_SHARE * slowest);
        let least = split.map(|lag| 3.0 * lag.norm()).fold(FASTEST_SHARE * slowest, f64::max);
        let mode = |k: usize| Mode {
            lag: self.scale * if eigen.S()[k].norm() < least { least.into() } else { eigen.S()[k] },
            weights: vectors.col(k).iter().map(|entry| entry * shares[(k, 0)]).collect(),
        };
        self.modes = (0..order).map(mode).collect();
        shares.is_all_finite() && self.poles(shift).all(|pole| pole.re < 1e-7 * (pole.norm() + shift))
    }

    /// What the modes give at `place` for a real σ.
    pub fn at(&self, place: usize, sigma: f64) -> f64 {
        let term = |mode: &Mode| {
            let residue: Complex64 =
                mode.weights.iter().zip(&self.basis).map(|(weight, column)| weight * column[place]).sum();
            (residue * sigma / (1.0 + sigma * mode.lag)).re
        };
        self.first[place] + self.modes.iter().map(term).sum::<f64>()
    }

    pub fn poles(&self, shift: f64) -> impl Iterator<Item = Complex64> {
        self.modes.iter().map(move |mode| shift - mode.lag.inv())
    }
}
