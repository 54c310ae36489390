//! `.ac`: the response to the sources' phasors.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Factored, Linearised};
use crate::analysis::operating_point::prepare;
use crate::analysis::{Sink, Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Reading};
use crate::error::Result;

pub fn run(task: Task, frequencies: &[f64], sink: &mut Sink, statistics: &mut Statistics) -> Result<()> {
    let phasors = task.circuit.sources.iter().map(|source| source.ac).collect();
    respond(task, frequencies, &[phasors], sink, statistics)
}

/// For each frequency, the targets under each excitation in turn. An excitation has a phasor for every source.
pub fn respond(
    task: Task,
    frequencies: &[f64],
    excitations: &[Vec<Complex64>],
    sink: &mut Sink,
    statistics: &mut Statistics,
) -> Result<()> {
    let (equations, _) = prepare(Task { targets: &[], ..task });
    let probes = Probes::new(&equations, task.targets, true);
    let system = Linearised::new(task, &equations, &probes, false, statistics)?;
    let solve = |hertz: f64, mut factored: Factored| -> Vec<f64> {
        let signals = excitations.iter().flat_map(|sources| signals(&system, &probes, &mut factored, hertz, sources));
        signals.flat_map(|signal| [signal.re, signal.im]).collect()
    };
    system.sweep(frequencies, statistics, solve, |hertz, signals| sink(hertz, &signals))
}

fn signals(
    system: &Linearised,
    probes: &Probes,
    factored: &mut Factored,
    hertz: f64,
    sources: &[Complex64],
) -> Vec<Complex64> {
    let (Equations { interior, unknowns, total, .. }, layout) = (system.equations, &system.layout);
    let mut x = system.excitation(|source| sources[source]);
    for (&(row, column), value) in layout.pairs.iter().zip(&factored.values) {
        if (row as usize) < *unknowns && column as usize >= *unknowns {
            x[row as usize] = x[row as usize] - value * x[column as usize];
        }
    }
    let (x, mut devices) = (factored.solve(x), vec![Complex64::ZERO; total - interior]);
    for (&(row, column), value) in layout.pairs.iter().zip(&factored.values).skip(layout.constants.len()) {
        devices[row as usize - interior] += value * x[column as usize];
    }
    let rates: Vec<_> = x.iter().map(|value| value * Complex64::new(0.0, TAU * hertz)).collect();
    let mut signals = vec![Complex64::ZERO; probes.count()];
    probes.read(&Reading { values: &x, rates: &rates, devices: &devices, sources }, &mut signals);
    signals
}
