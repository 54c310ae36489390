//! Least squares for the residues of fixed lags behind fixed delays.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use num_complex::Complex64;

use crate::wire::rlgc::Characteristics;

/// Keeps the residues small where delays nearly coincide. Large ones that cancel would amplify the steps' errors.
const RIDGE: f64 = 1e-3;
/// The same as a share of a column, below which QR takes two delays for one.
const LEAST_RIDGE: f64 = 3e-11;

/// A constant and a residue for each pole: matrices by rows, one after another.
#[derive(Clone, Debug)]
pub struct Lags(pub Vec<f64>);

pub struct Sample {
    pub omega: f64,
    pub exact: Characteristics,
}

/// The lags behind each delay that come nearest to `part` of the samples, and the largest weighted error.
///
/// The value at DC, the first sample's, is set apart behind the first delay. Every unknown multiplies a function that
/// vanishes at DC: s/(s + p) behind a delay, or the difference of a delay from the first. So DC is exact, and the great
/// weights of the low frequencies do not swamp the rest.
pub fn fit(
    samples: &[Sample],
    poles: &[f64],
    delays: &[f64],
    part: fn(&Characteristics) -> &Mat<Complex64>,
    weight: impl Fn(&Mat<Complex64>) -> f64,
) -> (Vec<Lags>, f64) {
    let (at_dc, samples) = (part(&samples[0].exact), &samples[1..]);
    let (size, terms, rows) = (at_dc.nrows(), poles.len() + 1, 2 * samples.len());
    let (columns, entries) = (delays.len() * terms, size * size);
    let place = |entry: usize| (entry / size, entry % size);
    let (mut basis, mut wanted) = (Mat::zeros(rows + columns, columns), Mat::zeros(rows + columns, entries));
    for (index, Sample { omega, exact }) in samples.iter().enumerate() {
        let (matrix, weight) = (part(exact), weight(part(exact)));
        let put = |target: &mut Mat<f64>, column: usize, value: Complex64| {
            (target[(2 * index, column)], target[(2 * index + 1, column)]) = (weight * value.re, weight * value.im);
        };
        let turns: Vec<Complex64> = delays.iter().map(|delay| Complex64::cis(-omega * delay)).collect();
        for (delay, turn) in turns.iter().enumerate() {
            put(&mut basis, delay * terms, turn - turns[0]);
            for (term, pole) in poles.iter().enumerate() {
                put(&mut basis, delay * terms + 1 + term, turn / Complex64::new(1.0, -pole / omega));
            }
        }
        (0..entries).for_each(|k| put(&mut wanted, k, matrix[place(k)] - at_dc[place(k)].re * turns[0]));
    }
    let least_weight = samples.iter().map(|sample| weight(part(&sample.exact))).fold(f64::INFINITY, f64::min);
    for column in 0..columns {
        basis[(rows + column, column)] = (RIDGE * least_weight).max(LEAST_RIDGE * basis.col(column).norm_l2());
    }
    let mut solution = basis.qr().solve_lstsq(&wanted);
    let error = (&basis * &solution - wanted).subrows(0, rows).norm_max();
    for k in 0..entries {
        let later: f64 = (1..delays.len()).map(|delay| solution[(delay * terms, k)]).sum();
        solution[(0, k)] = at_dc[place(k)].re - later;
    }
    // s/(s + p) = 1 − 1/(1 + s/p).
    let lags = |first: usize| {
        let constants = (0..entries).map(|k| solution.col(k).subrows(first, terms).sum());
        let residues = (entries..terms * entries).map(|k| -solution[(first + k / entries, k % entries)]);
        Lags(constants.chain(residues).collect())
    };
    ((0..columns).step_by(terms).map(lags).collect(), if solution.is_all_finite() { error } else { f64::INFINITY })
}
