//! Which signals an analysis works out, reports and keeps.

use std::sync::Arc;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::Job;
use super::plan::Plan;
use super::quantities::Quantities;
use super::request::Request;
use super::saves::{Catalogue, Save};
use super::signals::{Curve, Signal};
use crate::circuit::Circuit;
use crate::circuit::equations::Target;
use crate::error::{Error, Result};
use crate::runner::Observer;
use crate::waveform::network::signal_names;

/// An operating point is listed if the circuit has no more signals than this.
const LONGEST_LISTING: usize = 200;

/// The signals to work out: first those for the observer, then any others. `kept` stay in memory.
#[derive(Default)]
pub struct Columns {
    pub names: Vec<String>,
    pub targets: Vec<Target>,
    places: FxHashMap<String, usize>,
    pub reported: usize,
    pub kept: Vec<usize>,
    /// Those that the transient's measures read.
    pub measured: Vec<usize>,
    /// Those of each statement that watches the run.
    pub watched: Vec<Vec<usize>>,
    pub quantities: Quantities,
    /// Those that are expressions, each with the columns of its signals.
    pub derived: Vec<(usize, Arc<Curve>, Vec<usize>)>,
}

impl Columns {
    /// All the S-parameters of a circuit.
    pub fn of_ports(circuit: &Circuit) -> Self {
        let names = signal_names(circuit.ports.len());
        Columns { reported: names.len(), kept: (0..names.len()).collect(), names, ..Columns::default() }
    }

    /// Fills in the expressions of a row.
    pub fn derive(&self, axis: f64, row: &mut [f64], is_complex: bool) {
        for (column, curve, inputs) in &self.derived {
            let value =
                |&k: &usize| if is_complex { Complex64::new(row[2 * k], row[2 * k + 1]) } else { row[k].into() };
            row[column << u8::from(is_complex)] = curve.at(axis, inputs.iter().map(value), is_complex);
        }
    }

    /// Adds the unknowns of the watched elements, and finds the columns that are worked out from those.
    fn add_quantities(&mut self, circuit: &Circuit) {
        for element in &circuit.watched {
            let inputs =
                element.inputs().map(|target| self.add((format!("#{}", target.plus.index()), target))).collect();
            self.quantities.inputs.push(inputs);
        }
        let quantity = |(column, name): (usize, &String)| {
            let (element, name) = name.strip_prefix('@')?.strip_suffix(']')?.split_once('[')?;
            (self.targets[column].plus == self.targets[column].minus).then_some(())?;
            Some((column, circuit.watched_element(element)?, name.to_owned()))
        };
        self.quantities.outputs = self.names.iter().enumerate().filter_map(quantity).collect();
        self.quantities.outputs.sort_by_key(|&(_, element, _)| element);
    }

    fn add(&mut self, (name, target): (String, Target)) -> usize {
        *self.places.entry(name).or_insert_with_key(|name| {
            self.names.push(name.clone());
            self.targets.push(target);
            self.names.len() - 1
        })
    }
}

impl Job<'_> {
    pub fn columns(
        self,
        plan: &Plan,
        asked: &[Save],
        circuit: &Circuit,
        observer: &mut dyn Observer,
    ) -> Result<Columns> {
        let (mut columns, mut warnings) = (Columns::default(), Vec::<Error>::new());
        let (mut saved, catalogue) = (Vec::new(), &Catalogue::of(circuit));
        let draws_bands = self.draws_bands(plan);
        if self.keeps_all || observer.wants_waves() && asked.is_empty() {
            for (save, span) in &plan.saves {
                save.columns(catalogue)
                    .map_or_else(|fault| warnings.push(fault.at(*span)), |found| saved.extend(found));
            }
            if saved.is_empty() || plan.saves_all {
                saved.splice(..0, Signal::all(circuit));
            }
            if self.setup.watch.terminals {
                let currents = circuit
                    .watched
                    .iter()
                    .flat_map(|element| element.current_names().iter().map(|name| Save::quantity(&element.name, name)));
                saved.extend(currents.flat_map(|save| save.columns(catalogue)).flatten());
            }
        }
        let chosen: Vec<_> = asked.iter().map(|save| save.columns(catalogue)).collect::<Result<Vec<_>>>()?.concat();
        if observer.wants_waves() {
            let reported = if asked.is_empty() {
                if self.keeps_all { saved.clone() } else { std::mem::take(&mut saved) }
            } else {
                chosen
            };
            reported.into_iter().for_each(|column| _ = columns.add(column));
        }
        columns.reported = columns.names.len();
        if draws_bands {
            saved.extend(if asked.is_empty() {
                plan.saves.iter().flat_map(|(save, _)| save.columns(catalogue)).flatten().take(8).collect()
            } else {
                asked[0].columns(catalogue)?
            });
        }
        saved.extend(lists_everything(plan, circuit).then(|| Signal::all(circuit)).into_iter().flatten());
        for (signal, span) in &plan.needed {
            signal
                .target(circuit)
                .map_or_else(|fault| warnings.push(fault.at(*span)), |target| saved.push((signal.name(), target)));
        }
        columns.kept = saved.into_iter().map(|column| columns.add(column)).collect();
        for request in &plan.watches {
            let watched = request
                .watch
                .columns(circuit)
                .map_err(|error| error.at(request.span))?
                .into_iter()
                .map(|column| columns.add(column))
                .collect();
            columns.watched.push(watched);
        }
        columns.measured = plan
            .measured
            .iter()
            .chain(&self.runner.scripted)
            .filter_map(|name| columns.places.get(name).copied())
            .collect();
        for (save, _) in &plan.saves {
            if let Save::Derived(name, curve) = save
                && let Some(&column) = columns.places.get(name)
            {
                let input = |(signal, _): &(Signal, _)| Ok(columns.add((signal.name(), signal.target(circuit)?)));
                let inputs = curve.signals.iter().map(input).collect::<Result<_>>()?;
                columns.derived.push((column, curve.clone(), inputs));
            }
        }
        columns.add_quantities(circuit);
        columns.kept.sort_unstable();
        columns.kept.dedup();
        self.runner.warn(observer, warnings);
        Ok(columns)
    }
}

/// A deck that only asks for an operating point wants to see it.
pub fn lists_everything(plan: &Plan, circuit: &Circuit) -> bool {
    let is_only_request = matches!(
        plan.requests[..],
        [(Request::OperatingPoint, _)] | [(Request::OperatingPoint, _), (Request::Linear(_), _), ..]
    );
    is_only_request && plan.tables.is_empty() && plan.measures.is_empty() && circuit.names.count() <= LONGEST_LISTING
}
