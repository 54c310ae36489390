//! The natural modes e^(λt) of the linearised circuit that grow or ring, by Arnoldi's method.
//!
//! The operator α·(G + α·C)⁻¹·C has the eigenvalues μ = α/(α − λ). Modes that decay without ringing lie on the line from
//! 0 to 1, and those that grow lie outside the circle on that line, where a Krylov space finds them first if |λ| is near α.
//! So α is swept over all the time scales of a run.

use faer::Mat;
use num_complex::Complex64;

use super::solver::Solver;
use crate::linear::dot;

/// An iteration gains e^√(2α/ω) on a mode at jω, so this many gain 1e4 on one that is ten times faster than α.
const DIMENSION: usize = 24;
/// The ratio of one α to the next: where the space is too small for all the modes, and where it holds them.
const STRIDE: f64 = 1e2;
const EXACT_STRIDE: f64 = 1e4;
/// What is left of a vector when the space is closed under the operator.
const BREAKDOWN: f64 = 1e-11;
/// A mode is certain if its residual is this share of its distance from the circle.
const CERTAIN: f64 = 0.01;
/// The most modes that are looked at again from nearby.
const MOST_CANDIDATES: usize = 4;
/// A mode rings if it turns by this many radians while it falls to 1/e.
const RINGING_RADIANS: f64 = 4.0;

pub struct Mode {
    /// λ, with a frequency that is not negative.
    pub rate: Complex64,
    /// Its value at each place.
    pub shape: Vec<f64>,
}

#[derive(Default)]
pub struct Modes {
    /// The fastest first.
    pub growing: Vec<Mode>,
    /// The λ of those that ring, whether they grow or not.
    pub ringing: Vec<Complex64>,
    pub solves: usize,
}

/// An estimate of a mode, with its coordinates in a Krylov basis.
struct Ritz {
    rate: Complex64,
    is_certain: bool,
    coordinates: Vec<f64>,
}

struct Krylov {
    basis: Vec<Vec<f64>>,
    estimates: Vec<Ritz>,
    is_closed: bool,
}

impl Krylov {
    fn new(solver: &mut Solver, alpha: f64, start: &[f64]) -> Option<Self> {
        let mut shifted = solver.shift(alpha).ok()?;
        let most = DIMENSION.min(solver.equations.unknowns);
        let mut apply = |x: &[f64]| {
            let mut next = solver.charges(x);
            solver.solve_shifted(&mut shifted, &mut next);
            next
        };
        // Two products leave nothing of the unknowns that have no dynamics of their own.
        let first = unit(apply(start))?;
        let (mut basis, mut hessenberg) = (vec![unit(apply(&first))?], Mat::zeros(most + 1, most));
        let mut is_closed = false;
        for column in 0..most {
            let mut next = apply(&basis[column]);
            let length = dot(&next, &next).sqrt();
            // Gram–Schmidt, twice, since the units of the unknowns differ by many decades.
            for (row, earlier) in (0..2).flat_map(|_| basis.iter().enumerate()) {
                let share = dot(earlier, &next);
                hessenberg[(row, column)] += alpha * share;
                next.iter_mut().zip(earlier).for_each(|(value, earlier)| *value -= share * earlier);
            }
            let rest = dot(&next, &next).sqrt();
            hessenberg[(column + 1, column)] = alpha * rest;
            is_closed = rest <= BREAKDOWN * length;
            if is_closed || column + 1 == most {
                break;
            }
            basis.push(unit(next)?);
        }
        let size = basis.len();
        let eigen = hessenberg.is_all_finite().then(|| hessenberg.submatrix(0, 0, size, size).eigen().ok())??;
        let estimate = |k: usize| {
            let (value, vector) = (eigen.S()[k], eigen.U().col(k));
            let residual = hessenberg[(size, size - 1)] * vector[size - 1].norm() / vector.norm_l2();
            Ritz {
                rate: alpha * (1.0 - value.inv()),
                is_certain: residual <= CERTAIN * ((value - 0.5).norm() - 0.5).abs(),
                coordinates: vector.iter().map(|coordinate| coordinate.re + coordinate.im).collect(),
            }
        };
        let estimates = (0..size).map(estimate).filter(|ritz| ritz.rate.im >= 0.0).collect();
        Some(Krylov { basis, estimates, is_closed })
    }

    fn mode(&self, ritz: &Ritz) -> Mode {
        let mut shape = vec![0.0; self.basis[0].len()];
        for (vector, coordinate) in self.basis.iter().zip(&ritz.coordinates) {
            shape.iter_mut().zip(vector).for_each(|(value, entry)| *value += coordinate * entry);
        }
        Mode { rate: ritz.rate, shape }
    }
}

fn unit(mut vector: Vec<f64>) -> Option<Vec<f64>> {
    let scale = dot(&vector, &vector).sqrt().recip();
    vector.iter_mut().for_each(|value| *value *= scale);
    (scale.is_finite() && scale > 0.0).then_some(vector)
}

/// The modes that ring, and those that grow at such `rates`, at the solver's last load.
pub fn find(solver: &mut Solver, rates: std::ops::Range<f64>) -> Modes {
    let (least_rate, fastest) = (rates.start, rates.end);
    let (mut modes, mut candidates) = (Modes::default(), Vec::new());
    // The fractions of k²·φ have no symmetry that a circuit could share.
    let scatter = |place: usize| ((place + 1).pow(2) as f64 * 0.618_033_988_749_895).fract() - 0.5;
    let mut start: Vec<f64> = (0..solver.equations.unknowns).map(scatter).collect();
    start.resize(solver.equations.total, 0.0);
    // Powers of ten, whose interior factors serve every search.
    let mut alpha = 10f64.powf((STRIDE * least_rate).log10().ceil());
    while alpha <= fastest {
        let Some(space) = Krylov::new(solver, alpha, &start) else {
            alpha *= STRIDE;
            continue;
        };
        let stride = if space.is_closed { EXACT_STRIDE } else { STRIDE };
        let is_near = |ritz: &&Ritz| (alpha / stride..(alpha * stride).min(fastest)).contains(&ritz.rate.norm());
        for ritz in space.estimates.iter().filter(is_near) {
            if ritz.rate.re > least_rate {
                candidates.push(space.mode(ritz));
            } else if ritz.is_certain && ritz.rate.im > -RINGING_RADIANS * ritz.rate.re {
                modes.ringing.extend((ritz.rate.im > least_rate).then_some(ritz.rate));
            }
        }
        (modes.solves, alpha) = (modes.solves + space.basis.len() + 2, alpha * stride);
    }
    candidates.sort_by(|a, b| b.rate.norm().total_cmp(&a.rate.norm()));
    candidates.dedup_by(|a, b| (a.rate - b.rate).norm() < 0.5 * b.rate.norm());
    for candidate in candidates.iter().take(MOST_CANDIDATES) {
        let speed = candidate.rate.norm();
        let Some(space) = Krylov::new(solver, speed.log2().round().exp2(), &candidate.shape) else { continue };
        let is_same = |ritz: &&Ritz| ritz.is_certain && (0.25 * speed..4.0 * speed).contains(&ritz.rate.norm());
        let best = space.estimates.iter().filter(is_same).max_by(|a, b| a.rate.re.total_cmp(&b.rate.re));
        modes.growing.extend(best.filter(|ritz| ritz.rate.re > least_rate).map(|ritz| space.mode(ritz)));
        modes.solves += space.basis.len() + 2;
    }
    modes.ringing.extend(modes.growing.iter().map(|mode| mode.rate).filter(|rate| rate.im > rate.re));
    modes
}
