//! The matrix of partial inductances: L = (µ0/4π)·cos θ·∬ ds·dt/r, averaged over both sections.

use std::f64::consts::PI;

use faer::Mat;
use rayon::prelude::*;

use super::Method;
use super::aligned::{Factors, Quadrature, matching_axes};
use super::bar::{Bar, Conductor};
use super::{grover, skew};
use crate::units::VACUUM_PERMEABILITY;

/// Transposing goes through so many columns at a time, whose cache lines then stay loaded.
pub const TILE: usize = 32;
/// Bars that are further apart than this many times their joint diagonal are points with a quadrupole. What that leaves out is
/// the fourth moment over the distance to the fourth, which is at most 2e-6 of their term.
const FAR: f64 = 10.0;

/// Between all filaments, conductor by conductor.
pub fn matrix(conductors: &[Conductor], method: Method) -> Mat<f64> {
    let size = conductors.iter().map(Conductor::count).sum();
    let mut matrix = Mat::zeros(size, size);
    let mut strips = Vec::new();
    conductors.iter().fold(matrix.as_mut(), |rest, conductor| {
        let (strip, rest) = rest.split_at_col_mut(conductor.count());
        strips.push(strip);
        rest
    });
    let quadrature = Quadrature::new(conductors);
    let filaments: Vec<Bar> = conductors.iter().flat_map(Conductor::filaments).collect();
    // Each conductor fills its columns down to the diagonal. The longest go first, to share the work evenly.
    strips.into_iter().enumerate().rev().par_bridge().for_each_init(
        || Factors::new(&quadrature),
        |factors, (index, mut strip)| {
            let (b, mut row) = (&conductors[index], 0);
            let own: Vec<Bar> = b.filaments().collect();
            for a in &conductors[..=index] {
                let cosine = a.bar.axes[0].dot(b.bar.axes[0]);
                let scale = VACUUM_PERMEABILITY / (4.0 * PI) * cosine;
                let is_coupled = cosine.abs() > 1e-12;
                if is_coupled && method == Method::Filament && are_far(&a.bar, &b.bar) {
                    for (j, theirs) in own.iter().enumerate() {
                        (row..row + a.count())
                            .for_each(|i| strip[(i, j)] = scale * far_integral(&filaments[i], theirs));
                    }
                } else if is_coupled {
                    integrals([a, b], method, factors, |i, j, integral| strip[(row + i, j)] = scale * integral);
                }
                row += a.count();
            }
        },
    );
    for first in (0..size).step_by(TILE) {
        for row in first + 1..size {
            (first..row.min(first + TILE)).for_each(|column| matrix[(row, column)] = matrix[(column, row)]);
        }
    }
    matrix
}

/// The integral of two distant filaments: 1/r and half of its second derivatives times the variances size²/12.
fn far_integral(a: &Bar, b: &Bar) -> f64 {
    let apart = b.center - a.center;
    let inverse = apart.dot(apart).recip();
    let spread = |bar: &Bar| {
        (0..3).map(|k| bar.sizes[k].powi(2) * (3.0 * inverse * apart.dot(bar.axes[k]).powi(2) - 1.0)).sum::<f64>()
    };
    a.sizes[0] * b.sizes[0] * inverse.sqrt() * (1.0 + inverse * (spread(a) + spread(b)) / 24.0)
}

fn are_far(a: &Bar, b: &Bar) -> bool {
    let apart = b.center - a.center;
    apart.dot(apart) > FAR * FAR * a.sizes.iter().chain(&b.sizes).map(|size| size * size).sum::<f64>()
}

/// Reports the integral for each filament of `a` with each of `b`.
fn integrals(
    [a, b]: [&Conductor; 2],
    method: Method,
    factors: &mut Factors,
    mut report: impl FnMut(usize, usize, f64),
) {
    match (method, matching_axes(&a.bar, &b.bar)) {
        (Method::Grover, _) if std::ptr::eq(a, b) => report(0, 0, grover::self_term(&a.bar)),
        (Method::Grover, _) => report(0, 0, grover::mutual_term(&a.bar, &b.bar)),
        (Method::Filament, Some(order)) => {
            let lengths = a.bar.sizes[0] * b.bar.sizes[0];
            factors.mean_inverse_distances([a, b], order, |i, j, mean| report(i, j, lengths * mean));
        }
        (Method::Filament, None) => {
            for (j, theirs) in b.filaments().enumerate() {
                a.filaments().enumerate().for_each(|(i, ours)| report(i, j, skew::mean_neumann(&ours, &theirs)));
            }
        }
    }
}
