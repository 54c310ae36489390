//! A block whose outputs are its inputs convolved with a matrix of responses: S-parameters, or a table over frequency.
//!
//! Each delay keeps the past of the outputs that lie behind it. The lags before the delays are shared by all outputs.

mod convolution;

use std::sync::Arc;

use num_complex::Complex64;

use self::convolution::Convolution;
use super::bank::{Bank, Instance, Kind, Loads, Moment, Prototype, Trust, Wiring};
use super::model::Template;
use super::past::Past;
use crate::wire::network::Rational;

/// A stored output is interpolated to this share of its distance from the parabola through the three points before it.
const INTERPOLATION_SHARE: f64 = 1.0 / 16.0;
/// A step that leaves so many tolerances of that error is taken again, and the next one aims at this share of the longest.
const REJECTED_TOLERANCES: f64 = 3.0;
const SAFETY: f64 = 0.9;
/// An output that has hardly moved yet is judged against this share of the inputs' swing.
const LEAST_GAIN: f64 = 0.05;

/// The entries by rows at an angular frequency.
pub type Spectrum = Arc<dyn Fn(f64) -> Vec<Complex64> + Send + Sync>;

#[derive(Clone)]
pub struct Response {
    pub exact: Spectrum,
    /// A circuit with no transient has none.
    pub model: Option<Arc<Rational>>,
}

#[derive(Clone)]
pub struct Transfer {
    response: Response,
    /// Rows and columns among the terminals, with constant values.
    fixed: Vec<(usize, usize, f64)>,
    inputs: Vec<usize>,
    /// The row that gets each output, with a factor.
    outputs: Vec<(usize, f64)>,
    dc_paths: Vec<(usize, usize)>,
}

impl Transfer {
    /// Terminal 1 is the response to terminal 0.
    pub fn single(response: Response) -> Self {
        Transfer { response, fixed: vec![(1, 1, 1.0)], inputs: vec![0], outputs: vec![(1, -1.0)], dc_paths: Vec::new() }
    }
}

/// Each port has two terminals and an inner node for its incident wave a. With ρ = √(z0/z0₁), its voltage is ρ·(a + Σ S·a),
/// and its current (2ρ·a − v)/z0.
pub fn scattering_template(response: Response, references: &[f64]) -> Template {
    let mut template = Template::new(2 * references.len());
    let mut block =
        Transfer { response, fixed: Vec::new(), inputs: Vec::new(), outputs: Vec::new(), dc_paths: Vec::new() };
    for (port, ohms) in references.iter().enumerate() {
        let (ends, wave) = ([(2 * port, 1.0), (2 * port + 1, -1.0)], template.inner_node(format!("a{}", port + 1)));
        let (coupling, own) = (2.0 / (ohms * references[0]).sqrt(), 2.0 / references[0]);
        for (end, sign) in ends {
            block.fixed.extend(ends.map(|(other, other_sign)| (end, other, -sign * other_sign / ohms)));
            block.fixed.extend([(end, wave, sign * coupling), (wave, end, -sign * coupling)]);
            block.dc_paths.push((end, wave));
        }
        block.fixed.push((wave, wave, own));
        block.inputs.push(wave);
        block.outputs.push((wave, own));
    }
    template.parts.push((Arc::new(block), (0..3 * references.len()).collect()));
    template
}

impl Prototype for Transfer {
    fn bank(&self, members: &[&Instance], wiring: &mut dyn Wiring) -> Box<dyn Bank> {
        let (nodes, copies, size) = (&members[0].nodes, members[0].multiplier, self.inputs.len());
        let model = self.response.model.as_deref();
        let of_entries = model.map_or(vec![0.0; size * size], |model| model.delays.clone());
        let mut delays = of_entries.clone();
        delays.sort_by(f64::total_cmp);
        delays.dedup();
        let path = |&delay: &f64| Path {
            delay,
            past: Past::steady(0.0, &vec![0.0; size], delay),
            outputs: vec![0.0; size],
            weight: 1.0,
        };
        let pairs = self.outputs.iter().flat_map(|&(row, _)| self.inputs.iter().map(move |&column| (row, column)));
        let entries = pairs.map(|(row, column)| wiring.entry(nodes[row], nodes[column])).collect();
        let fixed = |&(row, column, value): &(usize, usize, f64)| {
            (
                wiring.row(nodes[row]),
                wiring.position(nodes[column]) as usize,
                wiring.entry(nodes[row], nodes[column]),
                copies * value,
            )
        };
        Box::new(State {
            fixed: self.fixed.iter().map(fixed).collect(),
            positions: self.inputs.iter().map(|&input| wiring.position(nodes[input]) as usize).collect(),
            rows: self.outputs.iter().map(|&(row, factor)| (wiring.row(nodes[row]), copies * factor)).collect(),
            entries,
            exact: self.response.exact.clone(),
            convolution: Convolution::new(self.response.model.clone(), || (self.response.exact)(0.0), size),
            path_of: of_entries.iter().map(|delay| delays.partition_point(|known| known < delay)).collect(),
            paths: delays.iter().map(path).collect(),
            arrived: vec![0.0; size],
            inputs: vec![0.0; size],
            prepared: None,
            longest_step: f64::INFINITY,
        })
    }

    fn kind(&self) -> Kind {
        Kind::Line
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        self.dc_paths.clone()
    }
}

/// The outputs behind one delay. What arrives is their past, plus `weight` times their present.
struct Path {
    delay: f64,
    past: Past,
    outputs: Vec<f64>,
    weight: f64,
}

struct State {
    /// Row, position of the column, entry and value.
    fixed: Vec<(Option<u32>, usize, Option<u32>, f64)>,
    positions: Vec<usize>,
    rows: Vec<(Option<u32>, f64)>,
    entries: Vec<Option<u32>>,
    exact: Spectrum,
    convolution: Convolution,
    paths: Vec<Path>,
    path_of: Vec<usize>,
    arrived: Vec<f64>,
    inputs: Vec<f64>,
    prepared: Option<(f64, bool)>,
    longest_step: f64,
}

impl State {
    fn prepare(&mut self, moment: &Moment) {
        if self.prepared.replace((moment.time, moment.is_static)) == Some((moment.time, moment.is_static)) {
            return;
        }
        self.convolution.prepare(moment);
        self.arrived.fill(0.0);
        for path in &mut self.paths {
            path.weight = 1.0;
            if path.delay > 0.0 && !moment.is_static {
                path.weight = path.past.read(moment.time - path.delay, moment, &mut path.outputs);
                self.arrived.iter_mut().zip(&path.outputs).for_each(|(sum, known)| *sum += known);
            }
        }
    }

    /// Finds the paths' present outputs, and returns the error of interpolating them over this step, in tolerances.
    fn read_outputs(&mut self, x: &[f64], moment: &Moment) -> f64 {
        let size = self.inputs.len();
        self.inputs.iter_mut().zip(&self.positions).for_each(|(input, &position)| *input = x[position]);
        self.paths.iter_mut().for_each(|path| path.outputs.fill(0.0));
        for (entry, (&path, [gain, rest])) in self.path_of.iter().zip(&self.convolution.tangents).enumerate() {
            self.paths[path].outputs[entry / size] += gain * self.inputs[entry % size] + rest;
        }
        let least_swing = (LEAST_GAIN * self.convolution.swing_with(&self.inputs)).max(moment.vntol / moment.reltol);
        let delayed = self.paths.iter().filter(|path| path.delay > 0.0 && !moment.is_static);
        let surprise =
            delayed.map(|path| path.past.surprise(moment.time, &path.outputs, least_swing)).fold(0.0, f64::max);
        INTERPOLATION_SHARE * surprise / moment.reltol
    }
}

impl Bank for State {
    fn load(&mut self, x: &[f64], moment: &Moment, loads: &mut Loads) -> Trust {
        self.prepare(moment);
        for &(row, position, entry, value) in &self.fixed {
            loads.add_row(row, value * x[position]);
            loads.add_entry(entry, value);
        }
        for (output, (&(row, factor), &arrived)) in self.rows.iter().zip(&self.arrived).enumerate() {
            let mut sum = arrived;
            for (entry, &position) in (output * self.positions.len()..).zip(&self.positions) {
                let (weight, [gain, rest]) = (self.paths[self.path_of[entry]].weight, self.convolution.tangents[entry]);
                sum += weight * (gain * x[position] + rest);
                loads.add_entry(self.entries[entry], factor * weight * gain);
            }
            loads.add_row(row, factor * sum);
        }
        Trust::Exact
    }

    fn accept(&mut self, x: &[f64], moment: &Moment) {
        self.prepare(moment);
        self.prepared = None;
        let (step, error) = (moment.time - self.convolution.time, self.read_outputs(x, moment));
        self.convolution.accept(&self.inputs, moment);
        self.longest_step = self.convolution.longest_step;
        for Path { delay, past, outputs, .. } in self.paths.iter_mut().filter(|path| path.delay > 0.0) {
            if moment.is_static {
                *past = Past::steady(moment.time, outputs, *delay);
            } else if step > 0.0 {
                // The outputs are smooth where the inputs have a breakpoint.
                past.push(&Moment { follows_breakpoint: false, ..*moment }, outputs, 1.0, *delay);
                let smooth = past.smooth_for(moment.time - *delay, moment.reltol);
                self.longest_step = self.longest_step.min(smooth).min(SAFETY * step / error.cbrt());
            }
        }
    }

    fn steers_steps(&self) -> bool {
        true
    }

    fn longest_step(&self) -> f64 {
        self.longest_step
    }

    fn missed_event(&mut self, x: &[f64], moment: &Moment) -> Option<f64> {
        let (start, error) = (self.convolution.time, self.read_outputs(x, moment));
        (error > REJECTED_TOLERANCES).then(|| start + SAFETY * (moment.time - start) / error.cbrt())
    }

    fn add_admittance(&self, omega: f64, entries: &mut [Complex64]) {
        let each = self.entries.iter().zip((self.exact)(omega)).zip(&self.convolution.tangents).enumerate();
        for (index, ((entry, wanted), [loaded, _])) in each {
            entry.iter().for_each(|&entry| {
                entries[entry as usize] += self.rows[index / self.inputs.len()].1 * (wanted - loaded)
            });
        }
    }
}
