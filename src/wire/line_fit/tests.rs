use faer::linalg::solvers::DenseSolveCore;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Of about 63 Ω: from 10 µm to 30 m, from lossless to RC, and from a uniform dielectric to widely different speeds.
fn random_line(seed: u64) -> Rlgc {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let (size, coupling) = (random.random_range(1..=4), random.random_range(0.05..0.75f64));
    let mut decades = |chance: f64, low: f64, high: f64| {
        if random.random_bool(chance) { 10f64.powf(random.random_range(low..high)) } else { 0.0 }
    };
    let scales: Vec<f64> = (0..size).map(|_| decades(1.0, -0.05, 0.05)).collect();
    let inductance =
        Mat::from_fn(size, size, |i, j| 4e-7 * scales[i] * scales[j] * coupling.powi(i.abs_diff(j) as i32));
    let (uniform, unevenness) = (inductance.partial_piv_lu().inverse() * 4e-17, decades(0.9, -8.0, -0.5));
    let capacitance = Mat::from_fn(size, size, |i, j| uniform[(i, j)] * if i == j { 1.0 + unevenness } else { 1.0 });
    let (length, loss, skin) = (decades(1.0, -5.0, 1.5), decades(0.8, -4.0, 3.0), decades(0.5, -5.0, -0.5));
    Rlgc {
        resistance: Mat::from_fn(
            size,
            size,
            |i, j| if i == j { scales[i].powi(4) * loss * 63.0 / length } else { 0.0 },
        ),
        conductance: &capacitance * (decades(0.3, -6.0, 0.5) / (63e-10 * length)),
        skin: Mat::from_fn(size, size, |i, j| if i == j { skin } else { 0.15 * skin }),
        dielectric: &capacitance * decades(0.5, -3.0, -0.5),
        inductance,
        capacitance,
        series: Vec::new(),
        shunt: Vec::new(),
        reference_frequency: 15e9,
        dielectric_top: 1e12,
        length,
    }
}

fn assert_close_and_passive(line: Rlgc, tolerance: f64, case: u64) {
    let fit = LineFit::new(line).unwrap_or_else(|error| panic!("case {case}: {error}"));
    for omega in spread(1e-2, 1e19, 9.7) {
        assert!(fit.gain(omega) < 1.0 + EXCESS_GAIN, "case {case} gains at {omega:e}");
    }
    for omega in spread(1e-2, 1e12, 4.3) {
        let exact = fit.line.characteristics(omega).unwrap();
        let wanted = fit.scattering([exact.admittance, exact.propagation]);
        for (got, want) in fit.scattering(fit.at(omega)).iter().zip(wanted) {
            assert!((got - want).norm_max() < tolerance, "case {case} is off at {omega:e}");
        }
    }
}

#[test]
fn a_random_line_has_a_close_and_passive_fit() {
    (0..200).for_each(|seed| assert_close_and_passive(random_line(seed), 5e-3, seed));
}

#[test]
fn so_has_a_pair_whose_loss_is_all_in_one_conductor_or_all_in_the_return() {
    for seed in (0..120).filter(|&seed| random_line(seed).conductors() == 2) {
        for shares in [[1.0, 0.0], [1.0, 1.0]] {
            let line = random_line(seed);
            let resistance = Mat::from_fn(2, 2, |i, j| line.resistance[(0, 0)] * shares[i] * shares[j]);
            assert_close_and_passive(Rlgc { resistance, ..line }, LARGEST_ERROR, seed);
        }
    }
}
