//! The scattering, impedance and admittance matrices of a network whose ports have real reference impedances.

use faer::Mat;
use faer::linalg::solvers::Solve;
use num_complex::Complex64;

use super::{Signal, Values, Waves};
use crate::error::{Result, bail};

/// Ω, where nothing says otherwise.
pub const DEFAULT_REFERENCE: f64 = 50.0;

pub type Matrix = Mat<Complex64>;

/// (I + A)⁻¹·(I − A), which is its own inverse. It takes a normalised Y to S, and a normalised Z to −S.
fn cayley(matrix: &Matrix) -> Matrix {
    let identity = Matrix::identity(matrix.nrows(), matrix.nrows());
    (&identity + matrix).partial_piv_lu().solve(&identity - matrix)
}

/// Entry (i, j) times (z0ᵢ·z0ⱼ)^power.
fn scaled(matrix: &Matrix, references: &[f64], power: f64) -> Matrix {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * (references[i] * references[j]).powf(power))
}

pub fn scattering_from_impedance(impedance: &Matrix, references: &[f64]) -> Matrix {
    -cayley(&scaled(impedance, references, -0.5))
}

pub fn scattering_from_admittance(admittance: &Matrix, references: &[f64]) -> Matrix {
    cayley(&scaled(admittance, references, 0.5))
}

/// Not finite where the network has no impedance matrix, as with a series element.
pub fn impedance(scattering: &Matrix, references: &[f64]) -> Matrix {
    scaled(&cayley(&-scattering), references, 0.5)
}

pub fn admittance(scattering: &Matrix, references: &[f64]) -> Matrix {
    scaled(&cayley(scattering), references, -0.5)
}

/// `s_2_1` and the like, from indices that start at 0.
pub fn entry_name(letter: char, row: usize, column: usize) -> String {
    format!("{letter}_{}_{}", row + 1, column + 1)
}

/// The constant signal that holds a port's reference impedance: `z0_1` for port 0.
pub fn reference_name(port: usize) -> String {
    format!("z0_{}", port + 1)
}

/// The names of an n-port's S-parameters, row by row, and then of its reference impedances.
pub fn signal_names(ports: usize) -> Vec<String> {
    let entries = (0..ports * ports).map(|k| entry_name('s', k / ports, k % ports));
    entries.chain((0..ports).map(reference_name)).collect()
}

/// The values of [`signal_names`] at one frequency, as pairs of real and imaginary parts.
pub fn signal_values(scattering: &Matrix, references: &[f64]) -> Vec<f64> {
    let ports = references.len();
    let entries = (0..ports * ports).map(|k| scattering[(k / ports, k % ports)]);
    entries.chain(references.iter().map(Complex64::from)).flat_map(|value| [value.re, value.im]).collect()
}

/// The S-parameters among a set of waves.
pub struct Network<'a> {
    /// By rows.
    pub entries: Vec<&'a Values>,
    pub references: Vec<f64>,
}

impl<'a> Network<'a> {
    pub fn of(waves: &'a Waves) -> Result<Self> {
        let ports = (0..).take_while(|&port| waves.signal(&entry_name('s', port, port)).is_some()).count();
        let entries: Option<Vec<&Signal>> =
            (0..ports * ports).map(|k| waves.signal(&entry_name('s', k / ports, k % ports))).collect();
        let Some(entries) = entries.filter(|_| ports > 0 && !waves.axis.is_empty()) else {
            bail!("this needs a whole matrix of S-parameters (s_1_1 and so on)");
        };
        let reference = |port| waves.signal(&reference_name(port)).map_or(DEFAULT_REFERENCE, |z0| z0.values.at(0).re);
        Ok(Network {
            entries: entries.iter().map(|signal| &signal.values).collect(),
            references: (0..ports).map(reference).collect(),
        })
    }

    pub fn scattering(&self, point: usize) -> Matrix {
        let ports = self.references.len();
        Mat::from_fn(ports, ports, |i, j| self.entries[i * ports + j].at(point))
    }
}

/// The impedance between two ports' live terminals with every other port open, from S alone.
///
/// It is Zᵢᵢ + Zⱼⱼ − Zᵢⱼ − Zⱼᵢ, and stays finite for a floating element, which has no Z.
pub fn impedance_between(scattering: &Matrix, references: &[f64], from: usize, to: usize) -> Complex64 {
    let ports = references.len();
    let drive = Matrix::from_fn(ports, 1, |i, _| Complex64::from(f64::from(i == from) - f64::from(i == to)));
    // With v = √z0·(a + b) and i = (a − b)/√z0, (I − S)·a = √z0·i. The leak fixes a floating common mode.
    let leaky = Matrix::from_fn(ports, ports, |i, j| f64::from(i == j) * (1.0 + 1e-13) - scattering[(i, j)]);
    let incident = leaky.partial_piv_lu().solve(Mat::from_fn(ports, 1, |i, _| drive[(i, 0)] * references[i].sqrt()));
    let total = &incident + scattering * &incident;
    (0..ports).map(|i| drive[(i, 0)] * total[(i, 0)] * references[i].sqrt()).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_resistor_between_unequal_ports_has_its_textbook_scattering() {
        let references = [50.0, 75.0];
        let series = Matrix::from_fn(2, 2, |i, j| Complex64::from(if i == j { 0.1 } else { -0.1 }));
        let scattering = scattering_from_admittance(&series, &references);
        assert!((scattering[(0, 0)] - 35.0 / 135.0).norm() < 1e-14);
        assert!((scattering[(1, 0)] - 2.0 * 3750f64.sqrt() / 135.0).norm() < 1e-14);
        assert!((admittance(&scattering, &references) - series).norm_max() < 1e-14);
        assert!((impedance_between(&scattering, &references, 0, 1) - 10.0).norm() < 1e-8);
    }

    #[test]
    fn impedance_comes_back_from_scattering() {
        let tee = Matrix::from_fn(2, 2, |i, j| Complex64::new(20.0 + 7.0 * (i * j) as f64, f64::from(i == j)));
        let scattering = scattering_from_impedance(&tee, &[50.0, 25.0]);
        assert!((impedance(&scattering, &[50.0, 25.0]) - tee).norm_max() < 1e-11);
    }
}
