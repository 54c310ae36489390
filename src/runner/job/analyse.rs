//! Runs one analysis, and hands its points to the observer, to memory and to those that watch it.

use super::columns::Columns;
use super::request::{Request, Variable};
use super::{Job, Outcome};
use crate::analysis::{self, Monitor, Task, awe};
use crate::error::{Result, Span, error};
use crate::runner::Observer;
use crate::runner::measure::watch::Watcher;
use crate::runner::report::print::render_listing;
use crate::waveform::{Header, Kind, Waves};

const POINTS_PER_REPORT: usize = 16;
const MOST_KEPT: usize = 100_000_000;
/// How many signals get their residues and moments listed.
const SIGNALS_SHOWN: usize = 4;

/// A watcher with its columns.
type Watching<'a> = (Box<dyn Watcher + Send + 'a>, &'a [usize]);

impl Job<'_> {
    pub(super) fn analyse(
        self,
        task: Task,
        (request, span): (&Request, Span),
        (columns, watchers): (&Columns, &mut [Watching]),
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (kind, title) = (request.kind(), &self.runner.netlist.title);
        let is_complex = matches!(kind, Kind::Ac | Kind::SParameters);
        let header = |names: Vec<String>| Header {
            title: title.clone(),
            kind,
            axis_name: request.axis_name(),
            names,
            is_complex,
        };
        let (width, is_reported) = (1 + usize::from(is_complex), observer.wants_waves());
        let mut kept = Waves::new(&header(columns.kept.iter().map(|&column| columns.names[column].clone()).collect()));
        let (mut row, mut points) = (Vec::new(), 0);
        let monitor = Monitor::new(self.runner.settings.stop.clone());
        let circuit = task.circuit;
        let task = Task { measured: &columns.measured, monitor: Some(&monitor), ..task };
        let (quantities, mut last) = (&columns.quantities, Vec::new());
        // In a small-signal analysis the devices' quantities are those of the operating point.
        if is_complex && !quantities.inputs.is_empty() {
            let keep = &mut |_, values: &[f64]| {
                last = values.to_vec();
                Ok(())
            };
            analysis::operating_point::run(
                task,
                &mut quantities.completing(task.circuit, keep),
                &mut outcome.statistics,
            )?;
        }
        let (mut biased, mut derived) = (Vec::new(), Vec::new());
        let mut sink = |axis: f64, values: &[f64]| {
            let mut values = values;
            if is_complex && !quantities.outputs.is_empty() {
                values.clone_into(&mut biased);
                quantities.outputs.iter().for_each(|&(column, ..)| biased[2 * column] = last[column]);
                values = &biased;
            } else if !is_complex && !quantities.inputs.is_empty() {
                values.clone_into(&mut last);
            }
            if !columns.derived.is_empty() {
                values.clone_into(&mut derived);
                columns.derive(axis, &mut derived, is_complex);
                values = &derived;
            }
            if is_reported && points == 0 {
                observer.begin(&header(columns.names[..columns.reported].to_vec()))?;
            }
            if is_reported {
                observer.point(axis, &values[..width * columns.reported])?;
            }
            if !columns.kept.is_empty() {
                row.clear();
                columns.kept.iter().for_each(|&column| row.extend(&values[width * column..][..width]));
                kept.push(axis, &row);
                if points * (1 + row.len()) > MOST_KEPT {
                    let failure = error!(
                        "the signals that are measured, printed or scripted would fill more than {MOST_KEPT} numbers"
                    );
                    return Err(failure.with_help(
                        "give `.tran` a start time, or write the signals with `-o`, which keeps none in memory",
                    ));
                }
            }
            watchers.iter_mut().for_each(|(watcher, own)| watcher.push(axis, values, own));
            points += 1;
            if points % POINTS_PER_REPORT == 0 {
                observer.progress(request.share_done(points, axis));
            }
            self.runner.settings.check_stop()
        };
        let (statistics, mut listings) = (&mut outcome.statistics, Vec::new());
        let done = match request {
            Request::OperatingPoint => {
                analysis::operating_point::run(task, &mut quantities.completing(task.circuit, &mut sink), statistics)
            }
            Request::Dc(ranges) => self.sweep_dc((task, quantities), ranges, &mut sink, statistics),
            Request::Ac(frequencies) => analysis::small_signal::ac::run(task, frequencies, &mut sink, statistics),
            Request::Transient(timing) => {
                analysis::transient::run(task, timing, &mut quantities.completing(task.circuit, &mut sink), statistics)
            }
            Request::Scattering(frequencies) => {
                analysis::small_signal::scattering::run(task, frequencies, &mut sink, statistics)
            }
            Request::Linear(_) => Ok(()),
            Request::Awe(timing, accuracy) => {
                awe::run(task, timing, *accuracy, &mut quantities.completing(task.circuit, &mut sink), statistics)
                    .map(|found| listings = found)
            }
        };
        self.runner.warn(observer, monitor.into_warnings().into_iter().map(|warning| warning.at(span)));
        done?;
        // A sweep of anything but sources ends on another circuit than this one.
        let is_rebuilt = matches!(request, Request::Dc(ranges) if ranges.iter().any(|range| !matches!(range.variable, Variable::Source(_))));
        let watched = circuit.watched.iter().enumerate().filter(|_| self.keeps_all && !is_rebuilt && !last.is_empty());
        outcome.solved =
            watched.map(|(index, element)| (element.clone(), quantities.inputs_in(index, &last))).collect();
        let shown =
            columns.kept.iter().copied().chain((0..columns.reported).filter(|column| !columns.kept.contains(column)));
        let shown: Vec<(&str, usize)> =
            shown.take(SIGNALS_SHOWN).map(|column| (columns.names[column].as_str(), column)).collect();
        listings.iter().for_each(|listing| observer.text(&render_listing(listing, &shown)));
        outcome.analyses += 1;
        outcome.waves.push(kept);
        Ok(())
    }
}
