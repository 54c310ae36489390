//! Runs `.dc`. Sources are swept on one circuit, and anything else needs a circuit for each value.
//!
//! Each point starts from the one before, so that hysteresis shows. A long sweep is cut into stretches for the threads.
//! Each solves the point before its own as well, and is done again in its turn if it found another solution there.

use rayon::prelude::*;

use crate::analysis::{Sink, Statistics, Task, dc};
use crate::circuit::{CardCache, Circuit, Context, Options, Scope, Setup};
use crate::error::{Result, error};
use crate::runner::Recording;
use crate::runner::job::quantities::Quantities;
use crate::runner::job::request::{Range, Variable};
use crate::runner::job::{Job, Outcome};

/// A stretch has about this many nodes in all, a few milliseconds of work. Its extra point is worth it from this length on.
const NODES_PER_STRETCH: usize = 2000;
const SHORTEST_STRETCH: usize = 8;
/// How many are solved at a time. It is a constant, so that results do not depend on the number of threads.
const STRETCHES: usize = 8;

/// Points that were solved ahead of their turn.
#[derive(Default)]
struct Stretch {
    /// The solutions at the point before the first, and at the last.
    before: Vec<f64>,
    last: Vec<f64>,
    signals: Vec<Vec<f64>>,
    statistics: Statistics,
}

impl Stretch {
    /// Whether it set out from this solution, and not from another state of a circuit that has several.
    fn follows(&self, solution: &[f64], options: &Options) -> bool {
        let agree =
            |(a, b): (&f64, &f64)| (a - b).abs() <= options.relative_tolerance * a.abs() + options.voltage_tolerance;
        solution.iter().zip(&self.before).all(agree)
    }
}

type Built = (Setup, Circuit, Options);

impl Job<'_> {
    pub(in crate::runner) fn sweep_dc(
        self,
        (task, quantities): (Task, &Quantities),
        ranges: &[Range],
        sink: &mut Sink,
        statistics: &mut Statistics,
    ) -> Result<()> {
        self.continue_dc((task, quantities), ranges, &mut Vec::new(), sink, statistics)
    }

    fn build_at(self, task: Task, variable: &Variable, value: f64, cards: &mut CardCache) -> Result<Built> {
        let mut setup = self.setup.clone();
        variable.set(value, &mut setup);
        let setup = self.with_studies(setup, &mut Recording::default(), &mut Outcome::default())?;
        let (mut circuit, options) = {
            let context = Context::new(&self.runner.netlist.text, &setup);
            let scope = Scope::top(&context, self.block);
            let options = Options::read(&scope)?;
            (Circuit::build_with(&scope, &options, cards)?, options)
        };
        if circuit.names.count() != task.circuit.names.count() {
            return Err(error!("`{}` = {value} changes the circuit's nodes", variable.name())
                .with_help("sweep it with `.step`"));
        }
        circuit.fold_transistors(f64::INFINITY, task.targets.iter().flat_map(|target| [target.plus, target.minus]));
        Ok((setup, circuit, options))
    }

    /// `last` is the solution at the point before.
    fn continue_dc(
        self,
        (task, quantities): (Task, &Quantities),
        ranges: &[Range],
        last: &mut Vec<f64>,
        sink: &mut Sink,
        statistics: &mut Statistics,
    ) -> Result<()> {
        let needs_builds = ranges.iter().any(|range| !matches!(range.variable, Variable::Source(_)));
        let Some((outer, inner)) = ranges.split_last().filter(|_| needs_builds) else {
            let source = |range: &Range| {
                let found = task.circuit.sources.iter().position(|source| *source.name == *range.variable.name());
                found.ok_or_else(|| error!("there is no source `{}` to sweep", range.variable.name()).at(range.span))
            };
            let sweep = |range| Ok(dc::Sweep { source: source(range)?, values: &range.values });
            let sink = &mut quantities.completing(task.circuit, sink);
            return dc::run(task, &ranges.iter().map(sweep).collect::<Result<Vec<_>>>()?, last, sink, statistics);
        };
        let solve = |values: &[f64],
                     last: &mut Vec<f64>,
                     sink: &mut Sink,
                     statistics: &mut Statistics,
                     cards: &mut CardCache| {
            values.iter().try_for_each(|&value| {
                let (setup, circuit, options) = &self.build_at(task, &outer.variable, value, cards)?;
                let sink = &mut |own, signals: &[f64]| sink(if inner.is_empty() { value } else { own }, signals);
                Job { setup, ..self }.continue_dc(
                    (Task { circuit, options, ..task }, quantities),
                    inner,
                    last,
                    sink,
                    statistics,
                )
            })
        };
        last.clear();
        let (length, cards) = (NODES_PER_STRETCH / task.circuit.names.count(), &mut CardCache::default());
        if !inner.is_empty() || length < SHORTEST_STRETCH || outer.values.len() < 2 * length {
            return solve(&outer.values, last, sink, statistics, cards);
        }
        solve(&outer.values[..1], last, sink, statistics, cards)?;
        for start in (1..outer.values.len()).step_by(STRETCHES * length) {
            let ahead = |first: usize| {
                let (mut stretch, cards) = (Stretch::default(), &mut CardCache::default());
                let own = first..outer.values.len().min(first + length);
                stretch.before.clone_from(last);
                solve(
                    &outer.values[first - 1..first],
                    &mut stretch.before,
                    &mut |_, _| Ok(()),
                    &mut stretch.statistics,
                    cards,
                )?;
                stretch.last.clone_from(&stretch.before);
                let keep = &mut |_, signals: &[f64]| {
                    stretch.signals.push(signals.to_vec());
                    Ok(())
                };
                solve(&outer.values[own], &mut stretch.last, keep, &mut stretch.statistics, cards).map(|()| stretch)
            };
            let firsts: Vec<usize> = (start..outer.values.len()).step_by(length).take(STRETCHES).collect();
            let stretches: Vec<Result<Stretch>> = firsts.par_iter().map(|&first| ahead(first)).collect();
            for (values, stretch) in outer.values[start..].chunks(length).zip(stretches) {
                match stretch.ok().filter(|stretch| stretch.follows(last, task.options)) {
                    Some(stretch) => {
                        values.iter().zip(&stretch.signals).try_for_each(|(&value, signals)| sink(value, signals))?;
                        *statistics += stretch.statistics;
                        *last = stretch.last;
                    }
                    None => solve(values, last, sink, statistics, cards)?,
                }
            }
        }
        Ok(())
    }
}
