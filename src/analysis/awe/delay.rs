//! When each signal passes a tenth, half and nine tenths of its way, after inputs that move once and then stay.

use super::pencil::Pencil;
use super::response::Rows;
use super::{Accuracy, Input, Model, require_linear};
use crate::analysis::Task;
use crate::circuit::equations::{Equations, Probes, Purpose, Target};
use crate::device::bank::Node;
use crate::error::{Result, bail};
use crate::waveform::arrivals::LEVELS;

/// With more signals than this the order is judged on a sample that has the earliest and the latest in it.
const MOST_JUDGED: usize = 300;
const SAMPLE: usize = 24;
/// A signal that moves by less than this share of the largest swing has no delay.
const LEAST_SWING: f64 = 1e-6;
/// The response is followed for so many of its slowest time constant.
const SETTLING: f64 = 12.0;

#[derive(Clone, Copy, Debug)]
pub struct Delay {
    /// When it is half way, and how long it takes from a tenth to nine tenths; NaN if it does not move.
    pub time: f64,
    pub slew: f64,
    /// −m₁/m₀, and how far it moves.
    pub elmore: f64,
    pub swing: f64,
}

pub struct Timings {
    pub delays: Vec<Delay>,
    pub order: usize,
    pub is_projection: bool,
}

/// A network that can be timed again and again while its drivers change.
pub struct Timer<'a> {
    equations: Equations<'a>,
    pencil: Pencil,
    targets: &'a [Target],
    probes: Probes,
}

impl<'a> Timer<'a> {
    pub fn new(task: Task<'a>) -> Result<Self> {
        require_linear(task.circuit)?;
        let equations = Equations::new(task.circuit, Purpose::Static, task.plans);
        let (pencil, probes) = (Pencil::new(&equations, task.plans), Probes::new(&equations, task.targets, false));
        Ok(Timer { equations, pencil, targets: task.targets, probes })
    }

    /// Changes the resistor from `node` to the grounded source at `source`. The next timing refactors.
    pub fn set_drive(&mut self, node: Node, source: Node, siemens: f64) {
        self.equations.set_drive(node, source, siemens);
        self.pencil.forget();
    }

    /// How Σ weightᵢ·elmoreᵢ changes with the conductance from each of `nodes` to the driving source, by the adjoint.
    pub fn sensitivities(&mut self, input: &Input, weights: &[f64], nodes: &[Node]) -> Result<Vec<f64>> {
        let (equations, mut adjoint) = (&self.equations, vec![0.0; self.equations.total]);
        let first = self.pencil.respond(equations, 0.0, &input.gains)?;
        let second = self.pencil.next_moment(equations, 0.0, &first)?;
        self.targets
            .iter()
            .zip(weights)
            .for_each(|(target, weight)| adjoint[equations.position(target.plus) as usize] += weight);
        self.pencil.solve(equations, 0.0, &mut adjoint)?;
        Ok(nodes
            .iter()
            .map(|&node| equations.position(node) as usize)
            .map(|place| adjoint[place] * second[place])
            .collect())
    }

    pub fn time(&mut self, inputs: &[Input], accuracy: Accuracy) -> Result<Timings> {
        let (equations, count) = (&self.equations, self.targets.len());
        let mut model = Model::new(&mut self.pencil, equations, inputs)?;
        let elmores = self.elmore_delays(&model);
        let floor = 1e-6 * model.scale();
        let fastest =
            elmores.iter().filter(|&&elmore| elmore > floor).fold(model.scale(), |least, &elmore| least.min(elmore));
        let finest = (fastest * (fastest / model.scale()) / 50.0).max(floor / 10.0);
        let is_monotone = equations.circuit.inductors.is_empty()
            && equations.circuit.stamps.is_empty()
            && inputs.len() == 1
            && equations.circuit.capacitances.iter().all(|link| link.a == Node::GROUND || link.b == Node::GROUND);
        let order = |a: &usize, b: &usize| elmores[*a].total_cmp(&elmores[*b]);
        let extremes =
            [(0..count).filter(|&k| elmores[k] > floor).min_by(order), (0..count).max_by(order)].into_iter().flatten();
        let sample: Vec<Target> =
            (0..count).step_by(count / SAMPLE + 1).chain(extremes).map(|index| self.targets[index]).collect();
        let sampled = (count > MOST_JUDGED).then(|| Probes::new(equations, &sample, false));
        let start = half_time(inputs);
        let judge = |model: &Model| {
            let found = crossings(model, sampled.as_ref().unwrap_or(&self.probes), finest, is_monotone, &[]);
            let spans = found
                .into_iter()
                .filter(|(_, swing)| *swing != 0.0)
                .flat_map(|([low, half, high], _)| [(half - start, high - low), (high - low, high - low)]);
            spans.map(|(span, slew)| (span, span.abs() + 1e-3 * slew + floor)).collect()
        };
        model.refine(&mut self.pencil, equations, &judge, accuracy, 50.0 * finest)?;
        let found = crossings(&model, &self.probes, finest, is_monotone, &elmores).into_iter().zip(elmores);
        let delays: Vec<Delay> = found
            .map(|(([low, half, high], swing), elmore)| Delay { time: half - start, slew: high - low, elmore, swing })
            .collect();
        if delays.iter().any(|delay| delay.swing != 0.0 && !(delay.time + delay.slew).is_finite()) {
            bail!("the network does not settle, so it has no delay");
        }
        Ok(Timings { delays, order: model.order(), is_projection: model.is_projection })
    }

    fn elmore_delays(&self, model: &Model) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.targets.len()];
        let mut signals = vec![0.0; self.targets.len()];
        for expansion in &model.expansions {
            for (k, (moment, factor)) in [(&expansion.first, 1.0)]
                .into_iter()
                .chain(expansion.basis.first().map(|second| (second, -expansion.scale)))
                .enumerate()
            {
                self.probes.read_values(moment, &mut signals);
                sums.iter_mut().zip(&signals).for_each(|(sums, signal)| sums[k] += factor * signal);
            }
        }
        sums.into_iter().map(|[level, area]| if level == 0.0 { 0.0 } else { area / level }).collect()
    }
}

fn last_breakpoint(input: &Input) -> f64 {
    std::iter::successors(Some(0.0), |&breakpoint| {
        Some(input.shape.next_breakpoint(breakpoint)).filter(|next| next.is_finite())
    })
    .last()
    .unwrap_or(0.0)
}

/// When the earliest input is half way. Delays count from there.
fn half_time(inputs: &[Input]) -> f64 {
    let half = |input: &Input| {
        let (mut early, mut late) = (0.0, last_breakpoint(input));
        let (from, to) = (input.shape.at(early), input.shape.at(late));
        for _ in 0..50 {
            let middle = (early + late) / 2.0;
            *if (input.shape.at(middle) - from) / (to - from) < 0.5 { &mut early } else { &mut late } = middle;
        }
        late
    };
    inputs.iter().map(half).fold(f64::INFINITY, f64::min)
}

impl Timings {
    /// When the earliest of `inputs` is half way.
    pub fn origin(inputs: &[Input]) -> f64 {
        half_time(inputs)
    }
}

/// The times at which each signal first passes [`LEVELS`], and its swing, which is zero if it is too small to count.
/// Where `elmores` are given the signals are taken in that order, so that each search starts near its answer.
fn crossings(model: &Model, probes: &Probes, finest: f64, is_monotone: bool, elmores: &[f64]) -> Vec<([f64; 3], f64)> {
    let lasting = model
        .poles()
        .filter(|pole| pole.norm() > 1e-6 * model.shift)
        .map(|pole| (-1.0 / pole.re).abs().min(100.0 / pole.norm()));
    let stop = model.inputs.iter().map(last_breakpoint).fold(0.0, f64::max) + SETTLING * lasting.fold(0.0, f64::max);
    let times = model.times(stop, finest.max(1e-9 * stop), stop, true);
    let (functions, weights, last) = (model.functions(&times), model.weights(probes, false), times.len() - 1);
    // About zero the first moments are the final values.
    let mut settled = Rows { width: functions.width, values: functions.row(last).into() };
    let mut first = 0;
    for expansion in model.expansions.iter().filter(|_| model.shift == 0.0) {
        settled.values[first + 1..][..expansion.modes.len()].fill(0.0);
        first += 1 + expansion.modes.len();
    }
    let swings: Vec<f64> = (0..probes.count()).map(|signal| weights.at(signal, &settled, 0)).collect();
    let (least, mut places) = (LEAST_SWING * swings.iter().fold(0.0, |most: f64, swing| most.max(swing.abs())), [1; 3]);
    let mut cross = |(signal, &swing): (usize, &f64)| {
        if swing.abs() <= least {
            return ([f64::NAN; 3], 0.0);
        }
        let share = |point: usize| weights.at(signal, &functions, point) / swing;
        let found = [0, 1, 2].map(|level| {
            // The search starts where the last signal crossed if there is only one crossing to find.
            let mut end = if is_monotone {
                places[level]
            } else if level == 0 {
                1
            } else {
                places[level - 1]
            };
            let (mut before, mut after) = (share(end - 1), share(end));
            while end > 1 && before >= LEVELS[level] {
                (end, before, after) = (end - 1, share(end - 2), before);
            }
            while end < last && after < LEVELS[level] {
                (end, before, after) = (end + 1, after, share(end + 1));
            }
            places[level] = end;
            if after < LEVELS[level] {
                f64::NAN
            } else {
                let outer = [end.saturating_sub(2), last.min(end + 1)].map(|point| (times[point], share(point)));
                passage(LEVELS[level], [outer[0], (times[end - 1], before), (times[end], after), outer[1]])
            }
        });
        (found, swing)
    };
    let key = |signal: usize| {
        elmores.get(signal).map_or(0, |&elmore| u64::from((elmore as f32).to_bits()) << 32) | signal as u64
    };
    let (mut order, mut found): (Vec<u64>, _) =
        ((0..swings.len()).map(key).collect(), vec![([0.0; 3], 0.0); swings.len()]);
    order.sort_unstable();
    order
        .into_iter()
        .map(|key| key as u32 as usize)
        .for_each(|signal| found[signal] = cross((signal, &swings[signal])));
    found
}

/// When a signal passes `level` between the middle two of four samples (time, value), along a parabola. That takes the
/// lesser of the two curvatures, so a breakpoint beside the interval does not bend it, and a repeated sample leaves it straight.
fn passage(level: f64, samples: [(f64, f64); 4]) -> f64 {
    let slopes = [0, 1, 2].map(|k| (samples[k + 1].1 - samples[k].1) / (samples[k + 1].0 - samples[k].0));
    let [early, late] = [0, 1].map(|k| (slopes[k + 1] - slopes[k]) / (samples[k + 2].0 - samples[k].0));
    let bend = if early * late > 0.0 { early.abs().min(late.abs()).copysign(early) } else { 0.0 };
    // bend·t² + slope·t = rest.
    let (slope, rest) = (slopes[1] - bend * (samples[2].0 - samples[1].0), level - samples[1].1);
    samples[1].0 + 2.0 * rest / (slope + (slope * slope + 4.0 * bend * rest).max(0.0).sqrt())
}
