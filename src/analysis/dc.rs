//! Sweeps of independent sources, each point starting from the last.

use super::operating_point::{Search, prepare, read};
use super::solver::Solver;
use super::{Sink, Statistics, Task};
use crate::circuit::Source;
use crate::error::Result;

/// A source by its index, and its values.
pub struct Sweep<'a> {
    pub source: usize,
    pub values: &'a [f64],
}

/// The first sweep is the innermost and gives the axis. With none, there is one point, whose search starts from the value
/// of each node in `last` if that has any. The solution is left there.
pub fn run(
    task: Task,
    sweeps: &[Sweep],
    last: &mut Vec<f64>,
    sink: &mut Sink,
    statistics: &mut Statistics,
) -> Result<()> {
    let (equations, probes) = prepare(task);
    let mut solver = Solver::new(&equations, task, &probes);
    let mut sources: Vec<f64> = task.circuit.sources.iter().map(Source::dc_value).collect();
    let (mut state, mut signals) = (Vec::new(), vec![0.0; probes.count()]);
    let is_continued = sweeps.is_empty() && !last.is_empty();
    if is_continued {
        state = equations.nodes().iter().map(|node| last[node.index()]).collect();
        state.resize(solver.state_size(), 0.0);
    }
    let outcome = (0..sweeps.iter().map(|sweep| sweep.values.len()).product()).try_for_each(|point: usize| {
        sweeps.iter().fold(point, |rest, sweep| {
            sources[sweep.source] = sweep.values[rest % sweep.values.len()];
            rest / sweep.values.len()
        });
        let is_warm = sweeps.first().map_or(is_continued, |inner| !point.is_multiple_of(inner.values.len()));
        let place =
            |sweep: &Sweep| format!("at {} = {}", task.circuit.sources[sweep.source].name, sources[sweep.source]);
        let found = Search::new(&mut solver, &sources, false).solve(&mut state, is_warm, task.options.most_iterations);
        found.map_err(|error| sweeps.iter().map(place).fold(error, crate::Error::with_note))?;
        read(&solver, &probes, &state, &sources, &mut signals);
        sink(sweeps.first().map_or(0.0, |inner| sources[inner.source]), &signals)
    });
    last.resize(task.circuit.names.count(), 0.0);
    equations.nodes().iter().zip(state).for_each(|(node, value)| last[node.index()] = value);
    *statistics += solver.statistics;
    outcome
}
