//! `.pz`: the poles and zeros of a transfer function.
//!
//! The roots of det(G + s·C) are s₀ − 1/μ, for the eigenvalues μ of (G + s₀·C)⁻¹·C. Rounding spoils those far from s₀, and
//! turns roots at infinity into finite ones, so each band of frequencies has a shift of its own. The zeros are the roots with the
//! output held at zero by the input.

use std::f64::consts::{FRAC_PI_2, TAU};

use faer::Mat;
use num_complex::Complex64;

use super::{Linearised, dot};
use crate::analysis::{Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Target};
use crate::device::bank::Kind;
use crate::error::{Result, bail, error};

/// The lowest shift in rad/s, which is no round number so that no root lies on it or on a band's edge.
const FIRST_SHIFT: f64 = 0.137;
const BAND_RATIO: f64 = 1e3;
const BANDS: i32 = 7;
/// Zeros below this many rad/s are what rounding leaves of several at the origin.
const ORIGIN: f64 = 1e-4;
/// The eigenvalues cost the cube of this.
const MOST_STATES: usize = 1500;
/// A zero is confirmed on a circle of this share of its size, which holds what rounding makes of an eightfold one.
const RADIUS: f64 = 0.02;

pub struct Ports {
    pub input: Target,
    pub output: Target,
    /// Whether the input is a voltage, and not a current.
    pub is_voltage: bool,
}

/// A vector b that drives the circuit, and a row that reads it.
type Path<'a> = (&'a [Complex64], &'a [Complex64]);

/// The poles and, if they are wanted, the zeros in rad/s, from the fastest to the slowest.
pub fn run(task: Task, ports: &Ports, wants_zeros: bool, statistics: &mut Statistics) -> Result<[Vec<Complex64>; 2]> {
    let circuit = task.circuit;
    if circuit.instances.iter().any(|instance| instance.prototype.kind() == Kind::Line) {
        return Err(
            error!("a transmission line has no end of poles").with_help("a ladder of sections can stand for it")
        );
    }
    let equations = Equations::unreduced(circuit, task.plans);
    let system = Linearised::new(task, &equations, &Probes::default(), false, statistics)?;
    let ends = [ports.input.plus, ports.input.minus].map(|node| circuit.names.representative(node));
    let across = circuit.voltage_branches.iter().find(|branch| {
        branch.source.is_some() && (ends == [branch.plus, branch.minus] || ends == [branch.minus, branch.plus])
    });
    let drive =
        system.row(across.map_or(ports.input, |branch| Target { plus: branch.current, minus: Default::default() }));
    let natural = roots(&system, None, &[])?;
    // Shorting an open port, or opening a shorted one, moves the poles to the zeros of its own response.
    let poles = if across.is_some() == ports.is_voltage {
        natural.clone()
    } else {
        roots(&system, Some((&drive, &drive)), &natural)?
    };
    let zeros =
        if wants_zeros { roots(&system, Some((&drive, &system.row(ports.output))), &natural)? } else { Vec::new() };
    Ok([poles, zeros])
}

/// The natural frequencies, or the zeros of a path in a circuit with the `natural` ones.
fn roots(system: &Linearised, path: Option<Path>, natural: &[Complex64]) -> Result<Vec<Complex64>> {
    let (unknowns, total) = (system.equations.unknowns, system.equations.total);
    let mut columns = vec![Vec::new(); total];
    for (&(row, column), value) in system.layout.pairs.iter().zip(system.admittances(Complex64::I)) {
        columns[column as usize]
            .extend((value.im != 0.0 && (row as usize) < unknowns).then_some((row as usize, value.im)));
    }
    let states: Vec<usize> = (0..unknowns).filter(|&column| !columns[column].is_empty()).collect();
    if states.len() > MOST_STATES {
        return Err(error!("the circuit has {} states, and the limit is {MOST_STATES}", states.len())
            .with_help("`.awe` finds the dominant poles of a large network"));
    }
    let mut found = Vec::new();
    for band in (0..BANDS).filter(|_| !states.is_empty()) {
        let (shift, mut lu) = (FIRST_SHIFT * BAND_RATIO.powi(band), system.layout.lu());
        let Ok(mut factored) = system.factor(&mut lu, shift.into()) else { continue };
        let driven = path.map(|(drive, row)| (factored.solve(drive.into()), row));
        let mut matrix = Mat::<f64>::zeros(states.len(), states.len());
        for (rank, &column) in states.iter().enumerate() {
            let mut charges = vec![Complex64::ZERO; total];
            columns[column].iter().for_each(|&(row, farads)| charges[row] += farads);
            let response = factored.solve(charges);
            let held = driven.as_ref().map(|(driven, row)| (driven, dot(row, &response).re / dot(row, driven).re));
            for (other, &state) in states.iter().enumerate() {
                matrix[(other, rank)] =
                    response[state].re - held.map_or(0.0, |(driven, input)| input * driven[state].re);
            }
        }
        // Where nothing reaches the output within a double's range, there is no zero to be found.
        if !matrix.is_all_finite() {
            continue;
        }
        let Ok(eigenvalues) = balanced(matrix).eigenvalues() else {
            bail!("the search for eigenvalues does not converge")
        };
        let is_in_band = |root: &Complex64| {
            root.norm() < shift * BAND_RATIO.sqrt() && (band == 0 || root.norm() >= shift / BAND_RATIO.sqrt())
        };
        found.extend(eigenvalues.into_iter().map(|value| shift - value.inv()).filter(is_in_band));
    }
    let origin = if path.is_some() { ORIGIN } else { 1e-12 };
    for root in &mut found {
        *root = if root.norm() < origin {
            Complex64::ZERO
        } else {
            Complex64::new(root.re, if root.im.abs() < 1e-7 * root.re.abs() { 0.0 } else { root.im })
        };
    }
    found.retain(|&root| root == Complex64::ZERO || path.is_none_or(|path| is_zero(system, path, natural, root)));
    found.sort_by(|a, b| (b.norm() as f32).total_cmp(&(a.norm() as f32)).then(b.im.total_cmp(&a.im)));
    Ok(found)
}

/// Osborne's scaling, which evens out volts and amperes and leaves the eigenvalues alone.
fn balanced(mut matrix: Mat<f64>) -> Mat<f64> {
    for k in (0..4).flat_map(|_| 0..matrix.nrows()).collect::<Vec<_>>() {
        let ratio = (matrix.row(k).norm_l2() / matrix.col(k).norm_l2()).sqrt();
        if ratio.is_normal() {
            matrix.row_mut(k).iter_mut().for_each(|entry| *entry /= ratio);
            matrix.col_mut(k).iter_mut().for_each(|entry| *entry *= ratio);
        }
    }
    matrix
}

/// By the argument principle: around a circle, the response turns once for each zero inside, and back once for each pole.
fn is_zero(system: &Linearised, (drive, row): Path, natural: &[Complex64], root: Complex64) -> bool {
    let (radius, mut lu) = (RADIUS * root.norm(), system.layout.lu());
    let mut at = |turn: f64| {
        Some(dot(
            row,
            &system.factor(&mut lu, root + Complex64::from_polar(radius, TAU * turn)).ok()?.solve(drive.into()),
        ))
    };
    let (mut turn, mut step, mut angle, mut last) = (0.0, 1.0 / 16.0, 0.0, at(0.0));
    while let (true, Some(before)) = (turn < 1.0, last) {
        let Some(next) = at(f64::min(turn + step, 1.0)) else { return false };
        let change = (next / before).arg();
        if change.abs() > FRAC_PI_2 && step > 1e-6 {
            step /= 2.0;
        } else {
            (turn, step, angle, last) = (turn + step, (2.0 * step).min(1.0 / 16.0), angle + change, Some(next));
        }
    }
    angle / TAU + natural.iter().filter(|&pole| (pole - root).norm() < radius).count() as f64 > 0.5
}
