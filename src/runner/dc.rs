//! Runs `.dc`. Sources are swept on one circuit. Anything else needs a circuit for each value, and other threads build
//! those ahead while the points are solved in order, each from the one before.

use rayon::prelude::*;

use super::Recording;
use super::job::{Job, Outcome};
use super::request::{Range, Variable};
use crate::analysis::{Sink, Statistics, Task, dc};
use crate::circuit::{CardCache, Circuit, Context, Options, Scope, Setup};
use crate::error::{Result, error};

/// One task builds circuits with about this many nodes in all, and reads the model cards once for them.
const NODES_PER_TASK: usize = 1000;
const TASKS_AHEAD: usize = 8;

type Built = (Setup, Circuit, Options);

impl Job<'_> {
    pub(super) fn sweep_dc(self, task: Task, ranges: &[Range], sink: &mut Sink, statistics: &mut Statistics) -> Result<()> {
        self.continue_dc(task, ranges, &mut Vec::new(), sink, statistics)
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
            return Err(error!("`{}` = {value} changes the circuit's nodes", variable.name()).with_help("sweep it with `.step`"));
        }
        circuit.fold_transistors(f64::INFINITY, task.targets.iter().flat_map(|target| [target.plus, target.minus]));
        Ok((setup, circuit, options))
    }

    /// `last` is the solution at the point before.
    fn continue_dc(self, task: Task, ranges: &[Range], last: &mut Vec<f64>, sink: &mut Sink, statistics: &mut Statistics) -> Result<()> {
        let needs_builds = ranges.iter().any(|range| !matches!(range.variable, Variable::Source(_)));
        let Some((outer, inner)) = ranges.split_last().filter(|_| needs_builds) else {
            let source = |range: &Range| {
                let found = task.circuit.sources.iter().position(|source| *source.name == *range.variable.name());
                found.ok_or_else(|| error!("there is no source `{}` to sweep", range.variable.name()).at(range.span))
            };
            let sweep = |range| Ok(dc::Sweep { source: source(range)?, values: &range.values });
            return dc::run(task, &ranges.iter().map(sweep).collect::<Result<Vec<_>>>()?, last, sink, statistics);
        };
        let per_task = NODES_PER_TASK / task.circuit.names.count();
        let build = |values: &[f64]| -> Vec<Result<Built>> {
            let some = |values: &[f64]| {
                let mut cards = CardCache::default();
                values.iter().map(|&value| self.build_at(task, &outer.variable, value, &mut cards)).collect::<Vec<_>>()
            };
            values.par_chunks(per_task.max(1)).flat_map_iter(some).collect()
        };
        let mut rounds = outer.values.chunks((TASKS_AHEAD * per_task).max(1));
        let mut ready = rounds.next().map(|values| (values, build(values)));
        last.clear();
        while let Some((values, built)) = ready.take() {
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| ready = rounds.next().map(|values| (values, build(values))));
                values.iter().zip(built).try_for_each(|(&value, built)| {
                    let (setup, circuit, options) = &built?;
                    let sink = &mut |own, signals: &[f64]| sink(if inner.is_empty() { value } else { own }, signals);
                    Job { setup, ..self }.continue_dc(Task { circuit, options, ..task }, inner, last, sink, statistics)
                })
            })?;
        }
        Ok(())
    }
}
