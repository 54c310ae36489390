//! Recursive convolution with complex poles, exact for an input that follows the parabola through its last three points.
//!
//! A lag x of the input u is kept as e = x − u, which is zero at rest and obeys e′ = p·e − u′. Over a step h, with z = p·h,
//! e becomes eᶻ·e − φ₁·Δu + (φ₁ − 2φ₂)·bend·h², where φ₁ = (eᶻ − 1)/z and φ₂ = (φ₁ − 1)/z.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use num_complex::Complex64;

use crate::device::bank::Moment;
use crate::linear::{dot, vectorized};
use crate::wire::network::Rational;

/// The weights of so many lengths of step are kept, and serve lengths within this share, which the rounding of the time makes.
const KEPT_STEPS: usize = 48;
const SAME_STEP: f64 = 1e-8;
/// The ringing is looked at again after so many of the steps that it allowed.
const STEPS_PER_LOOK: f64 = 8.0;

/// Complex numbers are kept as all the real parts, and then all the imaginary ones.
#[derive(Default)]
struct Weights {
    step: f64,
    decay: Vec<f64>,
    of_change: Vec<f64>,
    of_bend: Vec<f64>,
    /// Each entry's part of the last two.
    sums: Vec<[f64; 2]>,
}

pub struct Convolution {
    model: Option<Arc<Rational>>,
    at_dc: Vec<f64>,
    /// For each input, its lags at the last point, and what is left of those at the prepared moment.
    lags: Vec<Vec<f64>>,
    decayed: Vec<Vec<f64>>,
    /// The most recently used first.
    weights: Vec<Weights>,
    /// The last point: each input's value, slope and first value, and the step before it.
    pub time: f64,
    inputs: Vec<[f64; 3]>,
    last_step: f64,
    swing: f64,
    /// The share of the step's change of slope that counts as bend.
    curving: f64,
    /// At the prepared moment each entry's output is gain·input + rest.
    pub tangents: Vec<[f64; 2]>,
    /// The complex poles from the fastest down, with each input's largest residue.
    rings: Vec<(usize, Vec<f64>)>,
    pub longest_step: f64,
    next_look: f64,
}

impl Weights {
    fn new(model: &Rational, step: f64) -> Self {
        let count = model.poles.len();
        let [mut decay, mut of_change, mut of_bend] = [(); 3].map(|()| vec![0.0; 2 * count]);
        for (n, pole) in model.poles.iter().enumerate() {
            // With the conjugate pole, Re(r·e) is a plain inner product.
            let z = pole.conj() * step;
            let second = match z.norm_sqr() < 1e-4 {
                true => 0.5 + z * (1.0 / 6.0 + z * (1.0 / 24.0 + z * (1.0 / 120.0 + z / 720.0))),
                false => (z.exp() - 1.0 - z) / (z * z),
            };
            let first = 1.0 + z * second;
            let left = if z.re < -40.0 { Complex64::ZERO } else { 1.0 + z * first };
            let first = if z.re < -40.0 { -z.inv() } else { first };
            for (parts, value) in [(&mut decay, left), (&mut of_change, -first), (&mut of_bend, first - 2.0 * second)] {
                (parts[n], parts[count + n]) = (value.re, value.im);
            }
        }
        let sums = |entry: usize| [&of_change, &of_bend].map(|parts| dot(model.residues.col_as_slice(entry), parts));
        Weights { step, sums: (0..model.residues.ncols()).map(sums).collect(), decay, of_change, of_bend }
    }
}

impl Convolution {
    pub fn new(model: Option<Arc<Rational>>, exact_dc: impl FnOnce() -> Vec<Complex64>, size: usize) -> Self {
        let count = model.as_ref().map_or(0, |model| model.poles.len());
        let mut rings = Vec::new();
        if let Some(model) = &model {
            let residue = |n: usize, entry: usize| model.residues[(n, entry)].hypot(model.residues[(count + n, entry)]);
            let largest =
                |n: usize, input: usize| (0..size).map(|output| residue(n, output * size + input)).fold(0.0, f64::max);
            rings.extend(
                (0..count)
                    .filter(|&n| model.poles[n].im > 0.0)
                    .map(|n| (n, (0..size).map(|input| largest(n, input)).collect())),
            );
            rings.sort_by(|a: &(usize, Vec<f64>), b| model.poles[b.0].im.total_cmp(&model.poles[a.0].im));
        }
        Convolution {
            at_dc: model.as_ref().map_or_else(exact_dc, |model| model.at(0.0)).iter().map(|value| value.re).collect(),
            model,
            lags: vec![vec![0.0; 2 * count]; size],
            decayed: vec![vec![0.0; 2 * count]; size],
            weights: Vec::new(),
            time: 0.0,
            inputs: vec![[0.0; 3]; size],
            last_step: 0.0,
            swing: 0.0,
            curving: 0.0,
            tangents: vec![[0.0; 2]; size * size],
            rings,
            longest_step: f64::INFINITY,
            next_look: 0.0,
        }
    }

    /// The farthest that an input has been from its first value, with these inputs too.
    pub fn swing_with(&self, inputs: &[f64]) -> f64 {
        inputs.iter().zip(&self.inputs).fold(self.swing, |swing, (now, [.., first])| swing.max((now - first).abs()))
    }

    pub fn prepare(&mut self, moment: &Moment) {
        let Some(model) = self.model.as_deref().filter(|_| !moment.is_static) else {
            return self.tangents.iter_mut().zip(&self.at_dc).for_each(|(tangent, &gain)| *tangent = [gain, 0.0]);
        };
        let (step, count) = ((moment.time - self.time).max(0.0), model.poles.len());
        let found = self.weights.iter().position(|weights| (weights.step - step).abs() <= SAME_STEP * step);
        let place = found.unwrap_or_else(|| {
            self.weights.truncate(KEPT_STEPS - 1);
            self.weights.push(Weights::new(model, step));
            self.weights.len() - 1
        });
        self.weights[..=place].rotate_right(1);
        let weights = &self.weights[0];
        self.curving =
            if moment.follows_breakpoint || self.last_step == 0.0 { 0.0 } else { step / (step + self.last_step) };
        for (input, (decayed, lags)) in self.decayed.iter_mut().zip(&self.lags).enumerate() {
            let ((real, imaginary), (a, b), (x, y)) =
                (decayed.split_at_mut(count), weights.decay.split_at(count), lags.split_at(count));
            vectorized(
                #[inline(always)]
                || {
                    for (((real, imaginary), (a, b)), (x, y)) in
                        real.iter_mut().zip(imaginary).zip(a.iter().zip(b)).zip(x.iter().zip(y))
                    {
                        (*real, *imaginary) = (a * x - b * y, a * y + b * x);
                    }
                },
            );
            let [value, slope, _] = self.inputs[input];
            for entry in (input..self.tangents.len()).step_by(self.inputs.len()) {
                let (of_change, of_bend) = (weights.sums[entry][0], self.curving * weights.sums[entry][1]);
                let rest = dot(model.residues.col_as_slice(entry), decayed)
                    - (of_change + of_bend) * value
                    - of_bend * slope * step;
                self.tangents[entry] = [self.at_dc[entry] + of_change + of_bend, rest];
            }
        }
    }

    /// Takes the inputs of the prepared moment.
    pub fn accept(&mut self, inputs: &[f64], moment: &Moment) {
        let step = moment.time - std::mem::replace(&mut self.time, moment.time);
        if moment.is_static || self.model.is_none() {
            self.lags.iter_mut().for_each(|lags| lags.fill(0.0));
            self.inputs.iter_mut().zip(inputs).for_each(|(kept, &input)| *kept = [input, 0.0, input]);
            (self.last_step, self.swing, self.longest_step, self.next_look) = (0.0, 0.0, f64::INFINITY, 0.0);
            return;
        }
        (self.swing, self.last_step) = (self.swing_with(inputs), step.max(0.0));
        let (looks, mut motions) = (moment.time >= self.next_look && step > 0.0, Vec::new());
        for (((lags, decayed), [value, slope, _]), &input) in
            self.lags.iter_mut().zip(&self.decayed).zip(&mut self.inputs).zip(inputs)
        {
            let (change, weights) = (input - *value, &self.weights[0]);
            let bend = self.curving * (change - *slope * step);
            vectorized(
                #[inline(always)]
                || {
                    for ((lag, decayed), (a, b)) in
                        lags.iter_mut().zip(decayed).zip(weights.of_change.iter().zip(&weights.of_bend))
                    {
                        // The constant keeps a lag that dies away from the slow numbers below 10⁻³⁰⁸.
                        *lag = decayed + a * change + b * bend + 1e-100;
                    }
                },
            );
            (*value, *slope) = (input, if step > 0.0 { change / step } else { 0.0 });
            motions.extend(looks.then(|| [(change + bend) / step, 2.0 * bend / (step * step)]));
        }
        if looks {
            self.longest_step = self.quarter_period(&motions, (moment.reltol * self.swing).max(moment.vntol));
            let fastest =
                self.rings.first().zip(self.model.as_ref()).map_or(f64::INFINITY, |((n, _), model)| model.poles[*n].im);
            // A step that is not limited may excite any pole, so the next look comes as soon as if the fastest one rang.
            self.next_look = moment.time + STEPS_PER_LOOK * FRAC_PI_2 / fastest;
        }
    }

    /// An echo hides in ringing poles until it comes out, so a step must not pass over a quarter period of those that could add up
    /// to more than `tolerance`. A lag's ringing is what it has beyond u′/p + u″/p², and `motions` are u′ and u″.
    fn quarter_period(&self, motions: &[[f64; 2]], tolerance: f64) -> f64 {
        let (Some(model), mut sum) = (&self.model, 0.0) else { return f64::INFINITY };
        let is_too_much = |(n, residues): &&(usize, Vec<f64>)| {
            let inverse = model.poles[*n].conj().inv();
            for ((lags, residue), [first, second]) in self.lags.iter().zip(residues).zip(motions) {
                let lag = Complex64::new(lags[*n], lags[model.poles.len() + n]);
                sum += residue * (lag - inverse * (first + inverse * second)).norm_sqr().sqrt();
            }
            sum > tolerance
        };
        self.rings.iter().find(is_too_much).map_or(f64::INFINITY, |(n, _)| FRAC_PI_2 / model.poles[*n].im)
    }
}
