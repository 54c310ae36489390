//! Vector fitting, one band at a time: Gustavsen and Semlyen, "Rational approximation of frequency domain responses by vector
//! fitting", with the relaxed constraint of Gustavsen, "Improving the pole relocating properties of vector fitting".
//!
//! Its cost goes as the square of the order, so a band that needs many poles is halved. Each band keeps the poles that lie in it.

use std::ops::Range;

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;
use num_complex::Complex64;

const ORDERS: [usize; 9] = [2, 4, 6, 9, 13, 18, 24, 32, 42];
/// A band with more points is tried on every nth of them, and only up to this order.
const MOST_POINTS: usize = 400;
const SPARSE_ORDER: usize = 18;
const FEWEST_POINTS: usize = 16;
const RELOCATIONS: usize = 3;
/// The entries share their poles, so their first few singular vectors show them all.
const MOST_RESPONSES: usize = 6;
/// If this share of the poles comes out unstable and the error is small, the rest of the data is noise or is not causal.
const UNSTABLE_SHARE: f64 = 0.25;
const SMALL_ERROR: f64 = 0.03;
const MOST_NOISE: f64 = 0.01;
/// An error at low frequency lasts, so there the tolerance is this share of that at the top.
const LOW_SHARE: f64 = 0.3;

/// Poles with no negative imaginary part, for frequencies from 0 to 1.
pub fn find(omegas: &[f64], values: &Mat<Complex64>, has_dc: bool, tolerance: f64) -> Vec<Complex64> {
    let mut poles = in_band(omegas, (values, has_dc), 0..omegas.len(), tolerance);
    poles.iter_mut().filter(|pole| pole.im < -0.05 * pole.re).for_each(|pole| pole.im = 0.0);
    poles
}

/// Points on the imaginary axis from −1 to 1, and the entries there.
struct Band {
    places: Vec<f64>,
    values: Mat<Complex64>,
}

fn in_band(
    omegas: &[f64],
    (values, has_dc): (&Mat<Complex64>, bool),
    own: Range<usize>,
    tolerance: f64,
) -> Vec<Complex64> {
    // A band reaches into its neighbours, and the first one into its mirror image.
    let margin = (own.len() / 4).max(4) as isize;
    let end = (own.end as isize + margin).min(omegas.len() as isize);
    let start = if own.start == 0 { 1 - end } else { own.start as isize - margin };
    let omega = |point: isize| omegas[point.unsigned_abs()].copysign(point as f64);
    let (middle, half) = (0.5 * (omega(end - 1) + omega(start)), 0.5 * (omega(end - 1) - omega(start)));
    let stride = ((end - start) as usize).div_ceil(MOST_POINTS);
    let band = |points: Vec<isize>| Band {
        places: points.iter().map(|&point| (omega(point) - middle) / half).collect(),
        values: Mat::from_fn(points.len(), values.ncols(), |k, entry| {
            let value = values[(points[k].unsigned_abs(), entry)];
            if points[k] < 0 { value.conj() } else { value }
        }),
    };
    let points = (start..end).filter(|&point| has_dc || point != 0);
    let is_taken = |point: &isize| point.unsigned_abs().is_multiple_of(stride) || point.abs() < 4;
    let fitted = band(points.clone().filter(is_taken).collect());
    // With points left out, only all of them can tell whether a fit holds.
    let whole = (stride > 1).then(|| band(points.collect()));
    let allowed = tolerance * (LOW_SHARE + omegas[own.start].sqrt());
    let highest = if stride > 1 { SPARSE_ORDER } else { fitted.places.len() * 7 / 10 };
    let (responses, mut found, mut last_error) = (fitted.main_responses(allowed), Vec::new(), f64::INFINITY);
    let mut is_done = false;
    for order in ORDERS.into_iter().take_while(|&order| order <= highest) {
        let Some((poles, unstable)) = fitted.relocated(&responses, order) else { break };
        let mut error = fitted.error(&poles);
        if let Some(whole) = whole.as_ref().filter(|_| error < SMALL_ERROR) {
            error = whole.error(&poles);
        }
        let is_noise = unstable as f64 >= (UNSTABLE_SHARE * order as f64).max(2.0) && last_error < SMALL_ERROR;
        is_done = error < allowed || is_noise && error > 0.7 * last_error;
        if error < allowed || !is_done {
            (found, last_error) = (poles, error);
        }
        if is_done {
            break;
        }
    }
    if !is_done && own.len() > FEWEST_POINTS {
        let half = |part: Range<usize>| in_band(omegas, (values, has_dc), part, tolerance);
        let cut = own.start + own.len() / 2;
        let (low, high) = rayon::join(|| half(own.start..cut), || half(cut..own.end));
        return [low, high].concat();
    }
    let limits = omegas[own.start]..omegas.get(own.end).copied().unwrap_or(f64::INFINITY);
    let placed = found.into_iter().map(|pole| pole * half + Complex64::new(0.0, middle));
    placed.filter(|pole| limits.contains(&(pole.im - if own.start == 0 { 0.05 * pole.re } else { 0.0 }))).collect()
}

impl Band {
    fn basis(&self, poles: &[Complex64]) -> Mat<Complex64> {
        let term = |k: usize, pole: &Complex64| (Complex64::new(0.0, self.places[k]) - pole).inv();
        Mat::from_fn(self.places.len(), poles.len() + 1, |k, n| {
            poles.get(n).map_or(Complex64::ONE, |pole| term(k, pole))
        })
    }

    /// The rms distance of the worst entry from its best fit with these poles. Of a small distance only the part counts that
    /// neighbouring points have in common, since the rest is noise. Chance alone gives that a share of 1/√points.
    fn error(&self, poles: &[Complex64]) -> f64 {
        let (space, count) = (self.basis(poles).qr().compute_thin_Q(), self.places.len());
        let remainder = &self.values - &space * (space.adjoint() * &self.values);
        let power = |entry: faer::ColRef<Complex64>| match entry.squared_norm_l2() / count as f64 {
            power if power > MOST_NOISE.powi(2) || count < 4 * poles.len() + FEWEST_POINTS => power,
            power => {
                (entry.subrows(1, count - 1).adjoint() * entry.subrows(0, count - 1)).norm() / count as f64
                    - 2.0 * power / (count as f64).sqrt()
            }
        };
        remainder.col_iter().map(power).fold(0.0, f64::max).sqrt()
    }

    /// Combinations of the entries that span most of them, by Gram–Schmidt on the largest remainder.
    fn main_responses(&self, allowed: f64) -> Vec<Mat<Complex64>> {
        let (mut remainder, mut responses) = (self.values.clone(), Vec::new());
        while responses.len() < MOST_RESPONSES {
            let largest = remainder.col_iter().max_by(|a, b| a.norm_l2().total_cmp(&b.norm_l2()));
            let Some(largest) = largest.filter(|entry| entry.norm_l2() > allowed || responses.is_empty()) else {
                break;
            };
            // One step of the power method mixes in the entries that resemble it.
            let mix = remainder.adjoint() * largest.as_mat();
            let response = &remainder * &mix / mix.norm_l2().max(f64::MIN_POSITIVE);
            remainder -=
                &response * (response.adjoint() * &remainder) / response.squared_norm_l2().max(f64::MIN_POSITIVE);
            responses.push(response);
        }
        responses
    }

    /// Stable poles, and how many of those in the band had to be mirrored.
    fn relocated(&self, responses: &[Mat<Complex64>], order: usize) -> Option<(Vec<Complex64>, usize)> {
        let (places, count) = (&self.places, self.places.len());
        let place = |rank: usize| places[rank * (count - 1) / order];
        let start = |n: usize| Complex64::new(place(n) - place(n + 1), place(n) + place(n + 1)) / 2.0;
        let (mut poles, mut unstable): (Vec<Complex64>, _) = ((0..order).map(start).collect(), 0);
        let weight = responses[0].norm_l2() / count as f64;
        for _ in 0..RELOCATIONS {
            // σ·H is to lie in the span of the basis, with σ = d + Σ cₙ/(s − pₙ) of mean one. Its zeros are the new poles.
            let basis = self.basis(&poles);
            let space = basis.qr().compute_thin_Q();
            let mut system = Mat::<Complex64>::zeros(responses.len() * count + 1, order + 1);
            for (index, response) in responses.iter().enumerate() {
                let product = Mat::from_fn(count, order + 1, |k, n| response[(k, 0)] * basis[(k, n)]);
                system.subrows_mut(index * count, count).copy_from(&product - &space * (space.adjoint() * &product));
            }
            let last = system.nrows() - 1;
            (0..=order).for_each(|n| system[(last, n)] = weight * basis.col(n).sum());
            let wanted =
                Mat::from_fn(last + 1, 1, |k, _| Complex64::from(f64::from(k == last) * weight * count as f64));
            let sigma = system.qr().solve_lstsq(&wanted);
            let constant = Some(sigma[(order, 0)]).filter(|value| value.norm() > 1e-8).unwrap_or(1e-8.into());
            let matrix = Mat::from_fn(order, order, |i, j| f64::from(i == j) * poles[i] - sigma[(j, 0)] / constant);
            poles = matrix.is_all_finite().then(|| matrix.eigenvalues().ok())??;
            unstable = poles.iter().filter(|pole| pole.re > 0.0 && pole.im.abs() < 1.0).count();
            for pole in &mut poles {
                // A resonance must be wide enough for the points to see it.
                let after = places.partition_point(|&place| place < pole.im).clamp(1, count - 1);
                pole.re = -pole.re.abs().max(0.25 * (places[after] - places[after - 1]));
            }
        }
        Some((poles, unstable))
    }
}
