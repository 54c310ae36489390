//! Eliminates a transistor's inner nodes, as `batch::fold` does for the built-in ones, from the module's own Jacobian.
//!
//! With i for inner and t for terminals, Gᵢᵢ·δ = −fᵢ corrects the inner nodes, S = −Gᵢᵢ⁻¹·Gᵢₜ is how they follow the
//! terminals, and W = −Gₜᵢ·Gᵢᵢ⁻¹ says where their charging currents leave. That is exact at DC, and right to first order in
//! their time constant. A node that only noise drives, as PSP's for the gate noise, stays at zero and costs nothing.

use smallvec::{SmallVec, smallvec};

use super::data::Evaluator;
use super::sized::{AT_REST, Sized};
use crate::config::{FOLDING_DRIVE, INNER_VOLTS};

/// A drain, a gate, a source and a body.
pub const OUTER: usize = 4;
/// The terminal voltages at which a size is judged, in units of the drive: either polarity, linear and in saturation.
const BIASES: [[f64; OUTER]; 4] =
    [[0.0, 1.0, 0.0, 0.0], [0.0, -1.0, 0.0, 0.0], [0.4, 0.5, 0.0, 0.0], [-0.4, -0.5, 0.0, 0.0]];
const SETTLING_ITERATIONS: usize = 20;
/// Folding loses the shielding of the gate by its resistance, which moves a stage's delay by a third of the time constant. A stage
/// takes some fifty of the transistor's own delays, so with this many time constants in one of those it is off by about 0.01 %.
const OWN_DELAYS: f64 = 50.0;

type Numbers = SmallVec<[f64; 64]>;

pub struct Fold {
    /// The inner unknowns that are solved for.
    live: Vec<usize>,
}

/// What an instance keeps of its inner nodes.
#[derive(Clone, Default)]
pub struct Inside {
    /// Every unknown, for the last terminal voltages, and each live one's slope by those.
    pub unknowns: Vec<f64>,
    pub follows: Vec<[f64; OUTER]>,
    /// The charge of every unknown and then the terminals' sums: at the last accepted step, and at the last evaluation.
    pub past: Vec<f64>,
    pub present: Vec<f64>,
}

/// The inverse by rows, by Gauss–Jordan with partial pivoting.
fn inverse(size: usize, entry: impl Fn(usize, usize) -> f64) -> Numbers {
    let width = 2 * size;
    let mut rows: Numbers = (0..size * width)
        .map(|k| if k % width < size { entry(k / width, k % width) } else { f64::from(k % width == size + k / width) })
        .collect();
    for pivot in 0..size {
        let best = (pivot..size)
            .max_by(|&a, &b| rows[a * width + pivot].abs().total_cmp(&rows[b * width + pivot].abs()))
            .unwrap_or(pivot);
        (0..width).for_each(|column| rows.swap(pivot * width + column, best * width + column));
        let scale = rows[pivot * width + pivot].recip();
        rows[pivot * width..][..width].iter_mut().for_each(|value| *value *= scale);
        for row in (0..size).filter(|&row| row != pivot) {
            let factor = rows[row * width + pivot];
            (pivot..width).for_each(|column| rows[row * width + column] -= factor * rows[pivot * width + column]);
        }
    }
    (0..size * size).map(|k| rows[k / size * width + size + k % size]).collect()
}

impl Fold {
    /// None unless the inner nodes settle, with time constants below `longest` and short beside the transistor's own delay.
    pub fn new(sized: &Sized, longest: f64) -> Option<Self> {
        let (size, evaluator) = (sized.size(), &mut sized.evaluator());
        let (mut is_live, biases) = (vec![false; size], BIASES.map(|bias| bias.map(|volts| FOLDING_DRIVE * volts)));
        // An unknown lives if anything but noise drives it, or one that lives does.
        for bias in biases {
            let unknowns: Vec<f64> = (0..size).map(|k| bias.get(k).copied().unwrap_or(0.0)).collect();
            evaluator.evaluate(&unknowns, &mut sized.states(), 0.0, AT_REST);
            for row in std::iter::repeat_n(OUTER..size - 1, size).flatten() {
                let is_driven = |column: usize| {
                    (column < OUTER || is_live[column]) && evaluator.slopes()[row * size + column] != [0.0; 2]
                };
                is_live[row] |= evaluator.flows[row] != [0.0; 2] || (0..size).any(is_driven);
            }
        }
        let fold = Fold { live: (OUTER..size - 1).filter(|&unknown| is_live[unknown]).collect() };
        if fold.live.is_empty() {
            return Some(fold);
        }
        let (mut slowest, mut farads, mut siemens) = (0f64, 0f64, 0f64);
        for bias in biases {
            let (mut inside, sums) = (fold.start(size), &mut [[0.0; 2]; OUTER + OUTER * OUTER]);
            fold.predict(&mut inside, &bias);
            let mut settles = |_: &usize| {
                evaluator.evaluate(&inside.unknowns, &mut sized.states(), 0.0, AT_REST);
                fold.eliminate(evaluator, &mut inside, true, sums) < INNER_VOLTS
            };
            (0..SETTLING_ITERATIONS).find(&mut settles)?;
            let (count, slope) = (fold.live.len(), |row: usize, column: usize| {
                evaluator.slopes()[fold.live[row] * size + fold.live[column]]
            });
            let ohms = inverse(count, |row, column| slope(row, column)[0]);
            let own = |row: usize| (0..count).map(|k| ohms[row * count + k] * slope(k, row)[1]).sum::<f64>().abs();
            slowest = slowest.max((0..count).map(own).sum());
            farads = farads.max(sums[OUTER][1].abs() + sums[2 * OUTER + 1][1].abs());
            siemens = siemens.max(sums[OUTER][0].abs());
        }
        (longest.is_infinite() || slowest <= longest && slowest * OWN_DELAYS <= farads / siemens).then_some(fold)
    }

    pub fn start(&self, size: usize) -> Inside {
        let charges = vec![0.0; size + OUTER];
        Inside {
            unknowns: vec![0.0; size],
            follows: vec![[0.0; OUTER]; self.live.len()],
            past: charges.clone(),
            present: charges,
        }
    }

    /// Moves the terminals, and the inner nodes along their last tangent.
    pub fn predict(&self, inside: &mut Inside, terminals: &[f64]) {
        for (&unknown, follows) in self.live.iter().zip(&inside.follows) {
            inside.unknowns[unknown] +=
                (0..OUTER).map(|k| follows[k] * (terminals[k] - inside.unknowns[k])).sum::<f64>();
        }
        inside.unknowns[..OUTER].copy_from_slice(terminals);
    }

    /// Whether an unknown that was taken to stay at zero is driven after all.
    pub fn has_woken(&self, evaluator: &Evaluator) -> bool {
        (OUTER..evaluator.flows.len() - 1)
            .any(|row| evaluator.flows[row].iter().any(|flow| flow.abs() > 0.0) && !self.live.contains(&row))
    }

    /// Leaves `[f, q]` of the terminals and then `[∂f, ∂q]` by rows in `sums`, and returns the largest correction.
    pub fn eliminate(&self, evaluator: &Evaluator, inside: &mut Inside, is_static: bool, sums: &mut [[f64; 2]]) -> f64 {
        let (live, flows, size, count) = (&self.live[..], &evaluator.flows, evaluator.flows.len(), self.live.len());
        let slope = |row: usize, column: usize| evaluator.slopes()[row * size + column];
        if live.is_empty() {
            sums[..OUTER].copy_from_slice(&flows[..OUTER]);
            (0..OUTER).for_each(|row| {
                sums[OUTER * (1 + row)..][..OUTER].copy_from_slice(&evaluator.slopes()[row * size..][..OUTER])
            });
            return 0.0;
        }
        let ohms = inverse(count, |row, column| slope(live[row], live[column])[0]);
        let solved = |row: usize, of: &dyn Fn(usize) -> f64| {
            -(0..count).map(|k| ohms[row * count + k] * of(live[k])).sum::<f64>()
        };
        let corrections: Numbers = (0..count).map(|row| solved(row, &|k| flows[k][0])).collect();
        for (row, follows) in inside.follows.iter_mut().enumerate() {
            *follows = std::array::from_fn(|terminal| solved(row, &|k| slope(k, terminal)[0]));
        }
        // The shares move with the bias, so they apply to the changes of the charges.
        let change = |unknown: usize| flows[unknown][1] - if is_static { 0.0 } else { inside.past[unknown] };
        for terminal in 0..OUTER {
            let shares = (0..count)
                .map(|row| -(0..count).map(|k| slope(terminal, live[k])[0] * ohms[k * count + row]).sum::<f64>());
            let (mut capacitances, mut charge): (Numbers, f64) =
                (smallvec![0.0; size], if is_static { 0.0 } else { inside.past[size + terminal] });
            for (unknown, share) in live.iter().copied().zip(shares).chain([(terminal, 1.0)]) {
                charge += share * change(unknown);
                (0..size).for_each(|column| capacitances[column] += share * slope(unknown, column)[1]);
            }
            inside.present[size + terminal] = charge;
            let along = |start: [f64; 2], moves: &dyn Fn(usize) -> f64| {
                (0..count).fold(start, |[f, q], k| {
                    [f + slope(terminal, live[k])[0] * moves(k), q + capacitances[live[k]] * moves(k)]
                })
            };
            sums[terminal] = along([flows[terminal][0], charge], &|k| corrections[k]);
            for column in 0..OUTER {
                sums[OUTER * (1 + terminal) + column] =
                    along([slope(terminal, column)[0], capacitances[column]], &|k| inside.follows[k][column]);
            }
        }
        inside.present.iter_mut().zip(flows).for_each(|(charge, flow)| *charge = flow[1]);
        live.iter().zip(&corrections).for_each(|(&unknown, correction)| inside.unknowns[unknown] += correction);
        corrections
            .iter()
            .fold(0.0, |most, correction| if correction.is_nan() { f64::INFINITY } else { correction.abs().max(most) })
    }
}
