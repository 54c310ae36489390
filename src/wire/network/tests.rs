use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::samples::largest_singular_value;
use super::*;

/// A mismatched line of 1.3 ns with skin effect, in a 50 Ω system.
fn line(omega: f64, loss: f64) -> [Complex64; 4] {
    let (s, mismatch) = (Complex64::new(0.0, omega), 0.2);
    let through = (-s * 1.3e-9 - loss * (s / 1e11).sqrt()).exp();
    let [reflected, passed] = [mismatch * (1.0 - through * through), (1.0 - mismatch * mismatch) * through]
        .map(|value| value / (1.0 - (mismatch * through).powi(2)));
    [reflected, passed, passed, reflected]
}

fn sampled(first: u32, entries: impl Fn(f64) -> [Complex64; 4]) -> Samples {
    let omegas: Vec<f64> = (first..=800).map(|k| TAU * 25e6 * f64::from(k)).collect();
    let values: Vec<_> = omegas.iter().map(|&omega| entries(omega)).collect();
    Samples::new(2, &omegas, |k, entry| values[k][entry])
}

/// At frequencies that neither the data nor the checks have. In the last tenth of the band a lossless line has to roll off.
fn errors_of_passive(model: &Rational, loss: f64) -> Vec<f64> {
    let mut errors = Vec::new();
    for omega in (1..20_000).map(|k| TAU * 3.1234e6 * f64::from(k)).chain(spread(1e3, 1e16, 37.0)) {
        let got = model.at(omega);
        assert!(largest_singular_value(Mat::from_fn(2, 2, |i, j| got[2 * i + j]).as_ref()) < 1.0 + 2e-5, "{omega:e}");
        if (TAU * 25e6..TAU * 18e9).contains(&omega) {
            errors.extend(got.iter().zip(line(omega, loss)).map(|(got, want)| (got - want).norm()));
        }
    }
    errors
}

#[test]
fn a_line_is_fitted_behind_its_delay_with_or_without_a_point_at_dc() {
    for (first, loss) in [(0, 0.0), (0, 1.0), (1, 1.0)] {
        let model = Rational::fit(&sampled(first, |omega| line(omega, loss)), Passivity::Required).unwrap();
        assert!((1.1e-9..1.3e-9).contains(&model.delays[1]) && model.delays[0] == 0.0 && model.poles.len() < 200);
        assert!(errors_of_passive(&model, loss).iter().all(|&error| error < 4e-3));
    }
}

#[test]
fn noisy_and_slightly_active_data_give_a_passive_model_near_the_true_line() {
    let random = std::cell::RefCell::new(ChaCha8Rng::seed_from_u64(1));
    let noise = || Complex64::from_polar(3e-3, random.borrow_mut().random_range(0.0..TAU));
    let model =
        Rational::fit(&sampled(1, |omega| line(omega, 0.0).map(|value| 1.005 * value + noise())), Passivity::Required)
            .unwrap();
    assert!(model.report.largest_gain.0 > 1.005);
    let errors = errors_of_passive(&model, 0.0);
    let rms = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
    assert!(rms < 3e-3, "the model is further from the line than the noise is: {rms}");
}

#[test]
fn data_that_gain_or_run_backwards_are_refused_with_the_frequency() {
    let fault = |samples: Samples| Rational::fit(&samples, Passivity::Required).err().unwrap().to_string();
    let bump = |omega: f64| 1.0 + 0.3 * (-(omega / TAU / 1e9 - 5.0).powi(2)).exp();
    assert!(
        fault(sampled(0, |omega| line(omega, 0.0).map(|value| value * bump(omega)))).contains("at 5 GHz they gain 30")
    );
    assert!(fault(sampled(0, |omega| line(omega, 0.0).map(|value| value.conj()))).contains("far from causal"));
}

#[test]
fn the_data_are_interpolated_through_their_delay() {
    let samples = sampled(0, |omega| line(omega, 1.0));
    for omega in spread(TAU * 1e8, TAU * 19e9, 50.0) {
        assert!((samples.at(omega)[1] - line(omega, 1.0)[1]).norm() < 2e-4, "{omega:e}");
    }
}
