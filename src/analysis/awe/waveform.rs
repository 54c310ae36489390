//! `.awe`: a transient's waveforms from poles and residues.

use num_complex::Complex64;

use super::pencil::Pencil;
use super::{Accuracy, Model, inputs, require_linear};
use crate::analysis::operating_point::{Search, prepare, read};
use crate::analysis::solver::Solver;
use crate::analysis::transient::Timing;
use crate::analysis::{Sink, Statistics, Task};
use crate::circuit::equations::{Probes, Reading};
use crate::error::{Result, bail};

const MOMENTS_LISTED: usize = 8;
const MOST_JUDGED: usize = 200;
const MOST_BREAKPOINTS: f64 = 1e5;
/// A quiet signal is judged against this share of the largest swing.
const QUIET_SHARE: f64 = 0.03;

/// The transfer functions from one group of sources: each is Σ momentₖ·(s − shift)ᵏ, or a constant and Σ residue/(s − pole).
pub struct Listing {
    pub sources: Vec<String>,
    pub is_projection: bool,
    pub error: f64,
    pub shift: f64,
    /// Each with a value for every target.
    pub poles: Vec<(Complex64, Vec<Complex64>)>,
    pub moments: Vec<Vec<f64>>,
}

pub fn run(
    task: Task,
    timing: &Timing,
    accuracy: Accuracy,
    sink: &mut Sink,
    statistics: &mut Statistics,
) -> Result<Vec<Listing>> {
    require_linear(task.circuit)?;
    let (inputs, sources) = (inputs(task.circuit, timing.step, timing.stop), &task.circuit.sources);
    if timing.uses_initial_conditions || !task.circuit.initial.held.is_empty() {
        bail!("AWE starts from the operating point, so it takes neither `uic` nor `.ic`");
    } else if inputs.iter().any(|input| {
        input.shape.breakpoints(timing.stop).max(timing.stop / input.shape.longest_step()) > MOST_BREAKPOINTS
    }) {
        bail!("AWE follows a source through at most {MOST_BREAKPOINTS} breakpoints");
    }
    let (equations, probes) = prepare(task);
    let at_start = |source: &crate::circuit::Source| {
        source
            .stimulus
            .as_ref()
            .map_or(source.dc_value(), |stimulus| stimulus.waveform(timing.step, timing.stop).at(0.0))
    };
    let (first, mut state, mut origins): (Vec<f64>, _, _) =
        (sources.iter().map(at_start).collect(), Vec::new(), vec![0.0; probes.count()]);
    let mut solver = Solver::new(&equations, task, &probes);
    Search::new(&mut solver, &first, false).solve(&mut state, false, task.options.most_iterations)?;
    read(&solver, &probes, &state, &first, &mut origins);

    let mut pencil = Pencil::new(&equations, task.plans);
    let mut model = Model::new(&mut pencil, &equations, &inputs)?;
    let edges = sources
        .iter()
        .filter_map(|source| source.stimulus.as_ref())
        .map(|stimulus| stimulus.shortest_edge(timing.step, timing.stop));
    let edge = edges.fold(timing.stop, f64::min).max(timing.step / 10.0);
    let (finest, longest) = (edge / 40.0, timing.longest_step.unwrap_or(timing.stop / 200.0));
    let voltages: Vec<_> = task
        .targets
        .iter()
        .zip(&probes.is_voltage)
        .filter(|(_, is_voltage)| **is_voltage)
        .map(|(target, _)| *target)
        .collect();
    let judged = if voltages.is_empty() { task.targets } else { &voltages };
    let sample = Probes::new(
        &equations,
        &judged.iter().step_by(judged.len() / MOST_JUDGED + 1).copied().collect::<Vec<_>>(),
        false,
    );
    let times = model.times(timing.stop, 8.0 * finest, longest, false);
    let judge = |model: &Model| {
        let (functions, weights) = (model.functions(&times), model.weights(&sample, false));
        let curve = |signal| (0..times.len()).map(|point| weights.at(signal, &functions, point)).collect::<Vec<f64>>();
        let curves: Vec<_> = (0..sample.count())
            .map(curve)
            .map(|curve| (curve.iter().fold(0.0, |most: f64, value| most.max(value.abs())), curve))
            .collect();
        let quiet = QUIET_SHARE * curves.iter().fold(0.0, |most: f64, (swing, _)| most.max(*swing));
        curves
            .into_iter()
            .flat_map(|(swing, curve)| curve.into_iter().map(move |value| (value, swing.max(quiet))))
            .collect()
    };
    model.refine(&mut pencil, &equations, &judge, accuracy, edge / 4.0)?;

    let times = model.times(timing.stop, finest, longest, true);
    let (functions, weights) = (model.functions(&times), model.weights(&probes, false));
    let rates = probes.reads_flows().then(|| model.weights(&probes, true));
    for (point, &time) in times.iter().enumerate().filter(|(_, time)| **time >= timing.start) {
        let slope = |signal: usize| match (&rates, point.checked_sub(1)) {
            (Some(rates), Some(before)) => {
                (rates.at(signal, &functions, point) - rates.at(signal, &functions, before)) / (time - times[before])
            }
            _ => 0.0,
        };
        let values: Vec<f64> = origins
            .iter()
            .enumerate()
            .map(|(signal, origin)| origin + weights.at(signal, &functions, point) + slope(signal))
            .collect();
        sink(time, &values)?;
    }
    *statistics += solver.statistics;
    statistics.interior_factorisations += pencil.factorisations;

    let (mut listings, mut column) = (Vec::new(), 1);
    for (input, expansion) in inputs.iter().zip(&model.expansions) {
        let residue = |mode: &super::expansion::Mode, signal: usize| -> Complex64 {
            -mode
                .weights
                .iter()
                .zip(&weights.row(signal)[column..])
                .map(|(weight, entry)| weight * entry)
                .sum::<Complex64>()
                / mode.lag.powi(2)
        };
        let residues =
            expansion.modes.iter().map(|mode| (0..probes.count()).map(|signal| residue(mode, signal)).collect());
        let mut poles: Vec<_> = expansion.poles(model.shift).zip(residues).collect();
        poles.sort_by(|a: &(Complex64, _), b| a.0.norm().total_cmp(&b.0.norm()).then(a.0.im.total_cmp(&b.0.im)));
        let (mut moment, mut before, mut moments) = (expansion.first.clone(), vec![0.0; equations.total], Vec::new());
        for order in 0..MOMENTS_LISTED {
            let rates: Vec<f64> = before.iter().zip(&moment).map(|(before, now)| before + model.shift * now).collect();
            let (sources, mut signals): (Vec<f64>, _) =
                (input.gains.iter().map(|gain| gain * f64::from(order == 0)).collect(), vec![0.0; probes.count()]);
            probes.read(&Reading { values: &moment, rates: &rates, devices: &[], sources: &sources }, &mut signals);
            moments.push(signals);
            (moment, before) = (pencil.next_moment(&equations, model.shift, &moment)?, moment);
        }
        let sources = sources
            .iter()
            .zip(&input.gains)
            .filter(|(_, gain)| **gain != 0.0)
            .map(|(source, _)| source.name.to_string())
            .collect();
        let error = if expansion.is_exact { 0.0 } else { model.error };
        listings.push(Listing {
            sources,
            is_projection: model.is_projection,
            error,
            shift: model.shift,
            poles,
            moments,
        });
        column += 1 + expansion.modes.len();
    }
    Ok(listings)
}
