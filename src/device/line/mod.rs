//! A transmission line by its characteristics: at each end i − Yc·v + H·w′ = 0, where w′ = Yc·v′ + i′ enters at the other.
//!
//! Every lag of the fit is integrated exactly for an input that is straight over the step, so a step costs the same
//! however long the run. Vectors hold the near end's conductors, then the far end's.

mod filter;
mod ladder;

pub use ladder::{ladder, sections};

use std::collections::VecDeque;
use std::ops::{Add, Mul, Neg};
use std::sync::Arc;

use num_complex::Complex64;

use self::filter::{Filter, add_product};
use super::bank::{Bank, Instance, Kind, Loads, Moment, Prototype, Trust, Wiring};
use super::model::Template;
use super::past::Past;
use crate::config::{SHARP_TOLERANCES, STRAIGHT_TOLERANCES};
use crate::wire::given::Given;
use crate::wire::line_fit::LineFit;
use crate::wire::rlgc::Characteristics;

/// Breakpoints that lie within this share of a step are taken as one.
const SAME_BREAKPOINT: f64 = 1e-3;

/// Its terminals are the near conductors, the near reference, the same at the far end, and then the currents.
struct Line(Arc<LineFit>, Option<Arc<Given>>);

/// An AC analysis uses the matrices that are `given`, if there are any.
pub fn template(fit: Arc<LineFit>, given: Option<Arc<Given>>) -> Template {
    let size = fit.line.conductors();
    let mut template = Template::new(2 * size + 2);
    for current in 0..2 * size {
        let branch = template.inner_node(format!("i{current}#branch"));
        template.branches.push(branch);
    }
    template.parts.push((Arc::new(Line(fit, given)), (0..4 * size + 2).collect()));
    template
}

/// The terminals of one of the 2N ports.
fn port(size: usize, port: usize) -> [usize; 2] {
    [port + port / size, (port / size + 1) * (size + 1) - 1]
}

impl Prototype for Line {
    fn bank(&self, members: &[&Instance], wiring: &mut dyn Wiring) -> Box<dyn Bank> {
        let (fit, nodes) = (self.0.clone(), &members[0].nodes);
        let (size, terms) = (fit.line.conductors(), fit.poles.len() + 1);
        let (ports, first_current) = (2 * size, 2 * size + 2);
        let mut pairs: Vec<(usize, usize)> =
            (0..ports).flat_map(|row| (0..nodes.len()).map(move |column| (first_current + row, column))).collect();
        for (k, [plus, minus]) in (0..ports).map(|k| (k, port(size, k))) {
            pairs.extend([
                (plus, first_current + k),
                (minus, first_current + k),
                (plus, plus),
                (plus, minus),
                (minus, plus),
                (minus, minus),
            ]);
        }
        let filter = || Filter::new(size, terms);
        Box::new(State {
            impedance: fit.line.impedance(),
            multiplier: members[0].multiplier,
            positions: nodes.iter().map(|&node| wiring.position(node) as usize).collect(),
            rows: nodes.iter().map(|&node| wiring.row(node)).collect(),
            entries: pairs.iter().map(|&(row, column)| wiring.entry(nodes[row], nodes[column])).collect(),
            tangent: Vec::new(),
            constants: vec![0.0; ports],
            pairs,
            prepared: None,
            weights: vec![[0.0, 0.0, 1.0]; terms],
            admittance: filter(),
            arrivals: fit
                .propagation
                .iter()
                .map(|_| Arrival { filter: filter(), known: vec![0.0; ports], weight: 1.0 })
                .collect(),
            past: Past::steady(0.0, &vec![0.0; ports], 1.0),
            scratch: [vec![0.0; ports], vec![0.0; ports]],
            through: vec![0.0; size * size],
            longest_step: f64::INFINITY,
            breakpoints: VecDeque::new(),
            fit,
            given: self.1.clone(),
        })
    }

    fn kind(&self) -> Kind {
        Kind::Line
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        let size = self.0.line.conductors();
        (0..=size).map(|conductor| (conductor, size + 1 + conductor)).collect()
    }
}

/// The waves behind one delay: known + weight·(the waves entering now).
struct Arrival {
    filter: Filter,
    known: Vec<f64>,
    weight: f64,
}

struct State {
    fit: Arc<LineFit>,
    given: Option<Arc<Given>>,
    impedance: f64,
    multiplier: f64,
    positions: Vec<usize>,
    rows: Vec<Option<u32>>,
    /// Row and column among the terminals, the place in the loads, and the value.
    pairs: Vec<(usize, usize)>,
    entries: Vec<Option<u32>>,
    tangent: Vec<f64>,
    constants: Vec<f64>,
    /// The time, and whether static, that the tangent is for.
    prepared: Option<(f64, bool)>,
    weights: Vec<[f64; 3]>,
    admittance: Filter,
    arrivals: Vec<Arrival>,
    /// The part of H that acts within the step.
    through: Vec<f64>,
    past: Past,
    scratch: [Vec<f64>; 2],
    longest_step: f64,
    /// The breakpoints on their way, in order: when each arrives, and from when on it counts as reached.
    breakpoints: VecDeque<(f64, f64)>,
}

/// The currents' rows of the tangent, for matrices Yc and H given by their entries.
fn current_rows<T>(
    size: usize,
    admittance: impl Fn(usize, usize) -> T,
    through: impl Fn(usize, usize) -> T,
    rows: &mut Vec<T>,
) where
    T: Copy + From<f64> + Add<Output = T> + Mul<Output = T> + Neg<Output = T>,
{
    let (width, zero) = (4 * size + 2, T::from(0.0));
    rows.clear();
    rows.resize(2 * size * width, zero);
    for (index, row) in rows.chunks_exact_mut(width).enumerate() {
        let (i, own, other) = (index % size, index / size * size, size - index / size * size);
        row[2 * size + 2 + index] = T::from(1.0);
        for j in 0..size {
            row[2 * size + 2 + other + j] = through(i, j);
            let across = (0..size).fold(zero, |sum, k| sum + through(i, k) * admittance(k, j));
            for ([plus, minus], value) in [(port(size, own + j), -admittance(i, j)), (port(size, other + j), across)] {
                (row[plus], row[minus]) = (value, row[minus] + -value);
            }
        }
    }
}

impl State {
    fn prepare(&mut self, moment: &Moment) {
        if self.prepared.replace((moment.time, moment.is_static)) == Some((moment.time, moment.is_static)) {
            return;
        }
        let (fit, size, step) = (&*self.fit, self.admittance.size, (moment.time - self.past.last_time()).max(0.0));
        for (weights, pole) in self.weights[1..].iter_mut().zip(&fit.poles) {
            // 1 − e⁻ˣ and 1 − (1 − e⁻ˣ)/x, by their series where the formulas would cancel.
            let (rise, ramp) = match if moment.is_static { f64::INFINITY } else { pole * step } {
                x if x < 1e-3 => (x * (1.0 - x * (0.5 - x / 6.0)), x * (0.5 - x * (1.0 / 6.0 - x / 24.0))),
                x if x > 40.0 => (1.0, 1.0 - 1.0 / x),
                x => (1.0 - (-x).exp(), 1.0 - (1.0 - (-x).exp()) / x),
            };
            *weights = [1.0 - rise, rise - ramp, ramp];
        }
        self.admittance.prepare(&fit.admittance, &self.weights);
        self.through.fill(0.0);
        let arriving = &mut self.scratch[0];
        arriving.fill(0.0);
        for (arrival, (delay, lags)) in self.arrivals.iter_mut().zip(&fit.propagation) {
            arrival.known.fill(0.0);
            arrival.weight =
                if moment.is_static { 1.0 } else { self.past.read(moment.time - delay, moment, &mut arrival.known) };
            arrival.filter.prepare(lags, &self.weights);
            self.through
                .iter_mut()
                .zip(&arrival.filter.gain)
                .for_each(|(through, gain)| *through += arrival.weight * gain);
            add_product(size, &arrival.filter.gain, |k| arrival.known[k], arriving);
            arriving.iter_mut().zip(&arrival.filter.rest).for_each(|(sum, rest)| *sum += rest);
        }
        add_product(size, &self.through, |k| self.admittance.rest[k], arriving);
        self.constants
            .iter_mut()
            .enumerate()
            .for_each(|(k, constant)| *constant = arriving[(k + size) % (2 * size)] - self.admittance.rest[k]);
        current_rows(
            size,
            |i, j| self.admittance.gain[i * size + j],
            |i, j| self.through[i * size + j],
            &mut self.tangent,
        );
        let (copies, leak) = (self.multiplier, self.multiplier * fit.leak);
        (0..2 * size).for_each(|_| self.tangent.extend([copies, -copies, -leak, leak, leak, -leak]));
    }

    /// The ports' voltages in the solution `x` of the prepared moment, and the waves that enter there.
    fn read_ends(&self, x: &[f64], voltages: &mut [f64], waves: &mut [f64]) {
        let size = self.admittance.size;
        for k in 0..2 * size {
            let [plus, minus] = port(size, k).map(|terminal| x[self.positions[terminal]]);
            (voltages[k], waves[k]) = (plus - minus, x[self.positions[2 * size + 2 + k]] + self.admittance.rest[k]);
        }
        add_product(size, &self.admittance.gain, |k| voltages[k], waves);
    }

    /// The last step began at a breakpoint. Expects it at the other ends, in each mode that carries enough of it for a step
    /// to cut it.
    fn send_breakpoint(&mut self, kinks: &mut [f64], reltol: f64) {
        let (size, (time, step)) = (self.admittance.size, self.past.last_joint());
        for (arrival, &(delay, _)) in self.arrivals.iter().zip(&self.fit.propagation) {
            kinks.fill(0.0);
            add_product(size, &arrival.filter.gain, |k| self.past.last_kink(k), kinks);
            if kinks.iter().any(|kink| kink.abs() * step.min(delay) > STRAIGHT_TOLERANCES * reltol) {
                let place = self.breakpoints.partition_point(|breakpoint| breakpoint.0 < time + delay);
                self.breakpoints.insert(place, (time + delay, time + delay - SAME_BREAKPOINT * step.min(delay)));
            }
        }
    }
}

impl Bank for State {
    fn load(&mut self, x: &[f64], moment: &Moment, loads: &mut Loads) -> Trust {
        self.prepare(moment);
        for ((&(row, column), &entry), &value) in self.pairs.iter().zip(&self.entries).zip(&self.tangent) {
            loads.add_row(self.rows[row], value * x[self.positions[column]]);
            loads.add_entry(entry, value);
        }
        self.rows[self.constants.len() + 2..]
            .iter()
            .zip(&self.constants)
            .for_each(|(&row, &constant)| loads.add_row(row, constant));
        Trust::Exact
    }

    fn accept(&mut self, x: &[f64], moment: &Moment) {
        self.prepare(moment);
        self.prepared = None;
        let [mut voltages, mut waves] = std::mem::take(&mut self.scratch);
        self.read_ends(x, &mut voltages, &mut waves);
        self.admittance.advance(&voltages, &self.weights);
        for arrival in &mut self.arrivals {
            arrival.known.iter_mut().zip(&waves).for_each(|(known, wave)| *known += arrival.weight * wave);
            arrival.filter.advance(&arrival.known, &self.weights);
        }
        let reach = self.fit.propagation.iter().map(|(delay, _)| *delay).fold(0.0, f64::max);
        if moment.is_static {
            self.past = Past::steady(moment.time, &waves, reach);
            self.breakpoints.clear();
        } else if moment.time > self.past.last_time() {
            self.past.push(moment, &waves, self.impedance, reach);
            if moment.follows_breakpoint {
                self.send_breakpoint(&mut waves, moment.reltol);
            }
            self.breakpoints.drain(..self.breakpoints.partition_point(|breakpoint| breakpoint.0 <= moment.time));
        }
        self.scratch = [voltages, waves];
        let delays = self.fit.propagation.iter().map(|(delay, _)| *delay);
        self.longest_step =
            delays.map(|delay| self.past.smooth_for(moment.time - delay, moment.reltol)).fold(f64::INFINITY, f64::min);
    }

    fn steers_steps(&self) -> bool {
        true
    }

    fn longest_step(&self) -> f64 {
        self.longest_step
    }

    fn next_breakpoint(&self, time: f64) -> f64 {
        self.breakpoints.iter().find(|breakpoint| breakpoint.1 > time).map_or(f64::INFINITY, |breakpoint| breakpoint.0)
    }

    /// The step from a sharp breakpoint must end before that has crossed the line.
    fn missed_event(&mut self, x: &[f64], moment: &Moment) -> Option<f64> {
        let (breakpoint, delay) = (self.past.last_time(), self.fit.propagation[0].0);
        if !moment.follows_breakpoint || moment.time - breakpoint < delay {
            return None;
        }
        let [mut voltages, mut waves] = self.scratch.clone();
        self.read_ends(x, &mut voltages, &mut waves);
        (self.past.next_kink(moment, &waves, self.impedance) * delay > SHARP_TOLERANCES * moment.reltol)
            .then_some(breakpoint + delay / 2.0)
    }

    fn add_admittance(&self, omega: f64, entries: &mut [Complex64]) {
        let line = &self.fit.line;
        let exact = self.given.as_ref().map_or_else(
            || line.characteristics(omega),
            |given| Characteristics::of(given.per_metre(line, omega), line.length),
        );
        let Some(exact) = exact.filter(|_| omega > 0.0) else { return };
        let mut rows = Vec::new();
        current_rows(
            self.admittance.size,
            |i, j| exact.admittance[(i, j)],
            |i, j| exact.propagation[(i, j)],
            &mut rows,
        );
        for ((entry, loaded), wanted) in self.entries.iter().zip(&self.tangent).zip(rows) {
            entry.iter().for_each(|&entry| entries[entry as usize] += wanted - loaded);
        }
    }
}
