//! The integration formula, and the past that it needs.
//!
//! Every step has the form ẋ = P′(t) + α·(x − P(t)), where P is the parabola through the last two points with the
//! last point's rate. That is of second order for any α and any length H. With α·H = 2 it is the trapezoidal rule, and
//! with α·H = 1.5 Gear's. So a step can be cut short to land on a breakpoint, or to damp, on the factors of a full one.
//!
//! With P the polynomial through the last six points instead, the same form is the fifth-order backward differentiation
//! formula with a fixed leading coefficient (Jackson and Sacks-Davis).

use crate::linear::{end_of_quad, in_parts, quads, quads_mut};

/// A restart is the two-stage, L-stable diagonally implicit Runge–Kutta method, whose stages have α = 1/(γ·H).
pub const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// The bits of each number up to 15.
static LANES: [[f64; 4]; 16] = {
    let (mut lanes, mut k) = ([[0.0; 4]; 16], 0);
    while k < 64 {
        lanes[k / 4][k % 4] = ((k / 4) >> (k % 4) & 1) as f64;
        k += 1;
    }
    lanes
};

/// What is known of four places beside their values: their rates, and their first and second divided differences.
#[derive(Clone, Copy, Default)]
struct Trend {
    rates: [f64; 4],
    slopes: [f64; 4],
    bends: [f64; 4],
}

pub struct History {
    pub values: Vec<f64>,
    trends: Vec<Trend>,
    /// The third to fifth divided differences, and how many of those are known. They are kept only on request.
    higher: Vec<[[f64; 4]; 3]>,
    known_higher: usize,
    /// How long before the last point the earlier ones lie.
    ages: [f64; 5],
    pub guess: Vec<f64>,
    /// The rate at the guess where that is `relative`, and at zero elsewhere: see [`Problem`](super::super::solver::Problem).
    pub offsets: Vec<f64>,
    /// For each four places, a bit for those that are relative.
    relative: Vec<u8>,
}

impl History {
    /// The number of `values` is a multiple of four.
    pub fn new(values: Vec<f64>, relative: std::ops::Range<usize>) -> Self {
        let bits = |first: usize| (0..4).map(|k| u8::from(relative.contains(&(first + k))) << k).sum();
        let zeros = || vec![0.0; values.len()];
        History {
            trends: vec![Trend::default(); values.len() / 4],
            higher: Vec::new(),
            known_higher: 0,
            ages: [0.0; 5],
            guess: zeros(),
            offsets: zeros(),
            relative: (0..values.len()).step_by(4).map(bits).collect(),
            values,
        }
    }

    /// guess = x + Σ of `guess_by`·(slope, bend), and its rate = Σ of `rate_by`·(slope, bend, rate).
    #[inline(always)]
    fn extrapolate(&mut self, alpha: f64, guess_by: [f64; 2], rate_by: [f64; 3]) {
        let past = ((quads(&self.values), &self.trends[..]), &self.relative[..]);
        in_parts(
            (past, (quads_mut(&mut self.guess), quads_mut(&mut self.offsets))),
            #[inline(always)]
            move |(((values, trends), relative), (guesses, offsets))| {
                let (past, results) = (values.iter().zip(trends).zip(relative), guesses.iter_mut().zip(offsets));
                for (((&values, &Trend { rates, slopes, bends }), &relative), (guesses, offsets)) in past.zip(results) {
                    let (mut guess, mut offset, relative) = ([0.0; 4], [0.0; 4], LANES[usize::from(relative % 16)]);
                    for k in 0..4 {
                        guess[k] = values[k] + guess_by[0] * slopes[k] + guess_by[1] * bends[k];
                        offset[k] = rate_by[0] * slopes[k] + rate_by[1] * bends[k] + rate_by[2] * rates[k]
                            - (alpha - alpha * relative[k]) * guess[k];
                    }
                    (*guesses, *offsets) = (guess, offset);
                    end_of_quad();
                }
            },
        );
    }

    #[inline(always)]
    pub fn predict(&mut self, length: f64, alpha: f64) {
        let (lead, age) = (alpha * length, self.ages[0]);
        let bending = (2.0 - lead) * length / age;
        self.extrapolate(
            alpha,
            [length, length * (length + age)],
            [lead - bending, lead * (length + age), 1.0 - lead + bending],
        );
    }

    /// Whether the last six points are known.
    pub fn knows_fifth_order(&self) -> bool {
        self.known_higher == 3
    }

    #[inline(always)]
    pub fn predict_fifth_order(&mut self, length: f64, alpha: f64) {
        // Newton's basis polynomials at the step's end, and their derivatives.
        let (mut guess_by, mut rate_by) = ([length; 5], [1.0; 5]);
        for k in 1..5 {
            let reach = length + self.ages[k - 1];
            (guess_by[k], rate_by[k]) = (guess_by[k - 1] * reach, rate_by[k - 1] * reach + guess_by[k - 1]);
        }
        let past = quads(&self.values).iter().zip(&self.trends).zip(self.higher.iter().zip(&self.relative));
        let results = quads_mut(&mut self.guess).iter_mut().zip(quads_mut(&mut self.offsets));
        for (((values, trend), (higher, &relative)), (guesses, offsets)) in past.zip(results) {
            let (mut rise, mut rate, relative) = ([0.0; 4], [0.0; 4], LANES[usize::from(relative % 16)]);
            for (order, differences) in [trend.slopes, trend.bends, higher[0], higher[1], higher[2]].iter().enumerate()
            {
                for k in 0..4 {
                    rise[k] += guess_by[order] * differences[k];
                    rate[k] += rate_by[order] * differences[k];
                }
            }
            for k in 0..4 {
                guesses[k] = values[k] + rise[k];
                offsets[k] = rate[k] - (alpha - alpha * relative[k]) * guesses[k];
            }
        }
    }

    /// The fifth-order step's error per unit of distance between its solution and its guess: a sixth, for even steps.
    pub fn fifth_order_constant(&self, length: f64, alpha: f64) -> f64 {
        let exact_lead = 1.0 + self.ages.iter().map(|age| length / (length + age)).sum::<f64>();
        (exact_lead - alpha * length).abs().max(1.0 / 6.0)
    }

    /// Takes `solution` into the higher differences, or forgets those. It must be accepted next.
    #[inline(always)]
    pub fn follow_higher(&mut self, solution: Option<&[f64]>, length: f64) {
        let Some(solution) = solution.filter(|_| self.ages[1] > 0.0) else { return self.known_higher = 0 };
        self.higher.resize(self.trends.len(), [[0.0; 4]; 3]);
        let spans: [f64; 5] = std::array::from_fn(|k| 1.0 / (length + if k == 0 { 0.0 } else { self.ages[k - 1] }));
        let points = quads(solution).iter().zip(quads(&self.values));
        for ((new, old), (trend, higher)) in points.zip(self.trends.iter().zip(&mut self.higher)) {
            let before = [*old, trend.slopes, trend.bends, higher[0], higher[1]];
            let mut difference = *new;
            for order in 0..5 {
                for k in 0..4 {
                    difference[k] = (difference[k] - before[order][k]) * spans[order];
                }
                if order >= 2 {
                    higher[order - 2] = difference;
                }
            }
        }
        self.known_higher = (self.known_higher + 1).min(3);
    }

    /// Prepares a backward Euler step of length 1/α, which needs no past.
    pub fn predict_from_rest(&mut self, alpha: f64) {
        self.extrapolate(alpha, [0.0; 2], [0.0; 3]);
    }

    /// Prepares the second stage of a restart from the first one's solution.
    pub fn predict_from_stage(&mut self, stage: &[f64], length: f64, alpha: f64) {
        for (trend, (new, old)) in self.trends.iter_mut().zip(quads(stage).iter().zip(quads(&self.values))) {
            trend.slopes = std::array::from_fn(|k| alpha * (new[k] - old[k]));
        }
        self.extrapolate(alpha, [length, 0.0], [1.0, 0.0, 0.0]);
    }

    /// The rate that belongs to a place's `value` in the step that was prepared last.
    #[inline(always)]
    pub fn rate_of(&self, place: usize, value: f64, alpha: f64) -> f64 {
        let relative = LANES[usize::from(self.relative[place / 4] % 16)][place % 4];
        self.offsets[place] + alpha * (value - relative * self.guess[place])
    }

    /// How far a place rises over a step to `value`, and h² times its second divided difference there.
    #[inline(always)]
    pub fn arc(&self, place: usize, value: f64, length: f64) -> (f64, f64) {
        let (rise, slope) = (value - self.values[place], self.trends[place / 4].slopes[place % 4]);
        (rise, (rise - slope * length) * (length / (length + self.ages[0])))
    }

    /// The third divided difference, per unit of distance between a solution and its guess.
    pub fn third_difference(&self, length: f64) -> f64 {
        1.0 / (length * (length + self.ages[0]) * (length + self.ages[1]))
    }

    /// The step's own error per unit of third divided difference.
    pub fn error_constant(&self, length: f64, alpha: f64) -> f64 {
        let reach = length + self.ages[0];
        (length * (2.0 * reach + length) / alpha - length * length * reach).abs().max(0.5 * length.powi(3))
    }

    /// The length at which a step forgets the last rate altogether, and with it any chatter: Gear's method.
    pub fn damping_length(&self, alpha: f64) -> f64 {
        let product = alpha * self.ages[0];
        (2.0 - product + product.hypot(2.0)) / (2.0 * alpha)
    }

    /// Takes `solution` as the new last point, and leaves the old one in its place.
    #[inline(always)]
    pub fn accept(&mut self, solution: &mut Vec<f64>, length: f64, alpha: f64, is_restart: bool) {
        let per_length = 1.0 / length;
        // A restart has no slope before it, so its bend comes from its rate.
        let (by_rate, by_slope) = if is_restart { (per_length, 0.0) } else { (0.0, 1.0 / (length + self.ages[0])) };
        let (points, prepared) = ((quads(solution), quads(&self.values)), (quads(&self.guess), quads(&self.offsets)));
        in_parts(
            ((points, prepared), (&self.relative[..], &mut self.trends[..])),
            #[inline(always)]
            move |((points, prepared), (relative, trends))| {
                let (points, prepared) =
                    (points.0.iter().zip(points.1), prepared.0.iter().zip(prepared.1).zip(relative));
                for (((&new, &old), ((&guess, &offset), &relative)), trend) in points.zip(prepared).zip(trends) {
                    let (before, relative, [mut slopes, mut bends, mut rates]) =
                        (trend.slopes, LANES[usize::from(relative % 16)], [[0.0; 4]; 3]);
                    for k in 0..4 {
                        slopes[k] = (new[k] - old[k]) * per_length;
                        rates[k] = offset[k] + alpha * (new[k] - relative[k] * guess[k]);
                        bends[k] = (rates[k] - slopes[k]) * by_rate + (slopes[k] - before[k]) * by_slope;
                    }
                    *trend = Trend { rates, slopes, bends };
                    end_of_quad();
                }
            },
        );
        std::mem::swap(&mut self.values, solution);
        // After a restart the last point counts twice, with its value and its rate.
        let earlier = if is_restart { [0.0; 5] } else { self.ages };
        self.ages = [length, length + earlier[0], length + earlier[1], length + earlier[2], length + earlier[3]];
        self.ages[1] = if is_restart { 0.0 } else { self.ages[1] };
    }
}
