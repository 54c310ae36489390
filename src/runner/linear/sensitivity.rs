//! `.sens`: of the operating point, of a phasor, and of the transient's measures.

use std::fmt::Write;

use num_complex::Complex64;
use rayon::prelude::*;

use super::Report;
use super::knobs::{Knob, Knobs, STEP, Turn};
use super::request::Choice;
use crate::analysis::sensitivity::transient::{Trajectory, Weight, applies_to};
use crate::analysis::transient::Timing;
use crate::analysis::{Task, sensitivity};
use crate::circuit::{Context, Options, Scope, Setup};
use crate::error::{Result, bail, error};
use crate::netlist::reach::Reach;
use crate::runner::job::plan::Plan;
use crate::runner::job::request::Request;
use crate::runner::job::signals::Signal;
use crate::runner::job::{Job, Outcome, Override};
use crate::runner::measure::{self, gradients};
use crate::runner::report::print::scientific;
use crate::runner::{Observer, Recording};
use crate::waveform::plot::{Axis, Mark, Panel, Series};
use crate::waveform::{Kind, Values, Waves};

/// Where whole runs are compared, a knob moves by this share either way: far above the noise of the steps, and still straight.
const LARGE_STEP: f64 = 0.02;
const BARS: usize = 10;

/// The measures of one run, by name.
type Results = Vec<(String, Option<f64>)>;

/// The slope of one output by one knob, and the sum of the squares of its elements' parts.
#[derive(Clone, Copy, Default)]
struct Slope {
    whole: Complex64,
    squares: f64,
}

fn slopes(knobs: &Knobs, owners: &[(usize, f64)], changes: impl IntoIterator<Item = Complex64>) -> Vec<Slope> {
    let mut slopes = vec![Slope::default(); knobs.all.len()];
    for (&(knob, step), change) in owners.iter().zip(changes) {
        let slope = change / (step * knobs.all[knob].scale);
        slopes[knob] = Slope { whole: slopes[knob].whole + slope, squares: slopes[knob].squares + slope.norm_sqr() };
    }
    slopes
}

/// A passive element's value has a second name in ngspice, for the slope by its `scale`.
fn columns(knobs: &Knobs, column: impl Fn(usize, f64) -> Values) -> Vec<(String, Values)> {
    let names = |(index, knob): (usize, &Knob)| {
        let is_scaled = matches!(&knob.turn, Turn::Element { parameter, .. } if parameter == "scale")
            && !knob.name.ends_with("_gain");
        [(knob.name.clone(), column(index, 1.0))]
            .into_iter()
            .chain(is_scaled.then(|| (format!("{}_scale", knob.name), column(index, knob.value))))
    };
    knobs.all.iter().enumerate().flat_map(names).collect()
}

/// Adds the knobs in the order of what a percent of each does. For a shift that is a hundredth of a volt or an ampere.
fn rank(output: &str, knobs: &Knobs, slopes: &[Slope], choice: &Choice, report: &mut Report) {
    let effect = |&(knob, slope): &(&Knob, &Slope)| {
        0.01 * slope.whole.re * if knob.value == 0.0 { knob.scale } else { knob.value }
    };
    let mut ranked: Vec<_> = knobs.all.iter().zip(slopes).filter(|pair| effect(pair) != 0.0).collect();
    ranked.sort_by(|a, b| effect(b).abs().total_cmp(&effect(a).abs()));
    let width = ranked.iter().take(choice.ranked).map(|(knob, _)| knob.name.len()).fold("parameter".len(), usize::max);
    _ = writeln!(
        report.text,
        "sensitivity of {output}\n{:<width$} {:>14} {:>14} {:>14}",
        "parameter", "value", "slope", "for +1 %"
    );
    for pair @ (knob, slope) in ranked.iter().take(choice.ranked) {
        _ = writeln!(
            report.text,
            "{:<width$} {:>14} {:>14} {:>14}",
            knob.name,
            scientific(knob.value),
            scientific(slope.whole.re),
            scientific(effect(pair))
        );
    }
    let variance = |(knob, slope): (&Knob, &Slope)| {
        knob.spread.map(|(sigma, is_own)| sigma * sigma * if is_own { slope.squares } else { slope.whole.norm_sqr() })
    };
    if let Some(variance) = knobs.all.iter().zip(slopes).filter_map(variance).reduce(|sum, part| sum + part) {
        _ = writeln!(report.text, "{output}.sigma = {}", scientific(variance.sqrt()));
    }
    let bar = |(rank, pair): (usize, &(&Knob, &Slope))| {
        Series::new(pair.0.name.clone(), Mark::Bars(vec![(rank as f64 + 0.6, rank as f64 + 1.4, effect(pair))]))
    };
    let bars: Vec<Series> = ranked.iter().take(BARS).enumerate().map(bar).collect();
    report.panels.extend(
        (!bars.is_empty())
            .then(|| Panel::new(Axis::new("rank", ""), Axis::new(&format!("change of {output} for +1 %"), ""), bars)),
    );
}

impl Job<'_> {
    pub(super) fn sensitivity(
        self,
        task: Task,
        output: &Signal,
        frequencies: Option<&[f64]>,
        choice: &Choice,
        outcome: &mut Outcome,
    ) -> Result<Report> {
        let (target, knobs) = (output.target(task.circuit)?, self.knobs(task.circuit, choice, frequencies.is_some())?);
        let ((differences, owners), mut report) = (self.differences(task.circuit, &knobs), Report::default());
        let Some(frequencies) = frequencies else {
            let slopes = slopes(&knobs, &owners, sensitivity::dc(task, target, &differences, &mut outcome.statistics)?);
            self.add_ranking(&output.name(), &knobs, &slopes, choice, &mut report);
            return Ok(report);
        };
        let changes = sensitivity::ac(task, target, frequencies, &differences, &mut outcome.statistics)?;
        let rows: Vec<Vec<Slope>> = changes.into_iter().map(|changes| slopes(&knobs, &owners, changes)).collect();
        let column =
            |knob: usize, factor: f64| Values::Complex(rows.iter().map(|row| factor * row[knob].whole).collect());
        report.waves.push(self.waves(Kind::AcSensitivity, Some(frequencies), columns(&knobs, column)));
        Ok(report)
    }

    fn add_ranking(self, output: &str, knobs: &Knobs, slopes: &[Slope], choice: &Choice, report: &mut Report) {
        let waves = self.waves(
            Kind::Sensitivity,
            None,
            columns(knobs, |knob, factor| Values::Real(vec![factor * slopes[knob].whole.re])),
        );
        report.waves.push(Waves { title: format!("{} ({output})", waves.title), ..waves });
        rank(output, knobs, slopes, choice, report);
    }

    pub(super) fn measure_sensitivity(
        self,
        task: Task,
        plan: &Plan,
        names: &[String],
        choice: &Choice,
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<Report> {
        let timing = plan
            .requests
            .iter()
            .find_map(|(request, _)| if let Request::Transient(timing) = request { Some(timing) } else { None });
        let timing = timing.ok_or_else(|| error!("`.sens tran` needs a `.tran`"))?;
        let is_of_transient = |index: &usize| plan.measures[*index].kind.is_none_or(|kind| kind == Kind::Transient);
        let find = |name: &String| {
            (0..plan.measures.len())
                .filter(is_of_transient)
                .find(|&index| plan.measures[index].name == *name)
                .ok_or_else(|| error!("there is no measure `{name}` of the transient"))
        };
        let wanted: Vec<usize> = if names.is_empty() {
            (0..plan.measures.len()).filter(is_of_transient).collect()
        } else {
            names.iter().map(find).collect::<Result<_>>()?
        };
        if wanted.is_empty() {
            bail!("`.sens tran` needs a `.measure`");
        }
        let (knobs, mut report) = (self.knobs(task.circuit, choice, false)?, Report::default());
        let all = match applies_to(task) {
            true => self.by_adjoint(task, (plan, timing), &wanted, &knobs, outcome)?,
            false => {
                observer.note(&format!(
                    "lines, switches and comparisons have no adjoint, so {} transients are compared\n",
                    2 * knobs.all.len()
                ));
                self.by_runs(task, (plan, timing), &wanted, &knobs)?
            }
        };
        for (measure, slopes) in wanted.iter().map(|&index| &plan.measures[index]).zip(all) {
            match slopes {
                Ok(slopes) => self.add_ranking(&measure.name, &knobs, &slopes, choice, &mut report),
                Err(cause) => self.runner.warn(
                    observer,
                    [error!("`{}` has no sensitivity: {}", measure.name, cause.message()).at(measure.span)],
                ),
            }
        }
        Ok(report)
    }

    /// The measures of `waves`, with the parameters of `setup`.
    fn measured<T>(
        self,
        setup: &Setup,
        plan: &Plan,
        waves: &Waves,
        then: impl FnOnce(&Scope, Vec<Result<f64>>) -> T,
    ) -> Result<T> {
        let context = Context::new(&self.runner.netlist.text, setup);
        let scope = Scope::top(&context, self.block);
        Options::read(&scope)?;
        Ok(then(&scope, measure::evaluate_all(&scope, &plan.measures, std::slice::from_ref(waves), &[])))
    }

    fn by_adjoint(
        self,
        task: Task,
        (plan, timing): (&Plan, &Timing),
        wanted: &[usize],
        knobs: &Knobs,
        outcome: &mut Outcome,
    ) -> Result<Vec<Result<Vec<Slope>>>> {
        let mut signals: Vec<_> = plan
            .needed
            .iter()
            .filter(|(signal, _)| plan.measured.contains(&signal.name()) && !matches!(signal, Signal::Quantity(..)))
            .map(|(signal, _)| signal)
            .collect();
        signals.sort_by_key(|signal| signal.name());
        signals.dedup();
        let (names, targets): (Vec<_>, Vec<_>) =
            signals.iter().filter_map(|signal| Some((signal.name(), signal.target(task.circuit).ok()?))).unzip();
        let (trajectory, (differences, owners)) = rayon::join(
            || Trajectory::run(Task { targets: &targets, ..task }, timing, &mut outcome.statistics),
            || self.differences(task.circuit, knobs),
        );
        let trajectory = trajectory?;
        let first = trajectory.times.partition_point(|&time| time < timing.start);
        let columns =
            names.into_iter().zip(&targets).map(|(name, &target)| (name, trajectory.signal(target).split_off(first)));
        let waves = Waves {
            kind: Kind::Transient,
            ..Waves::table("", [("time".into(), trajectory.times[first..].into())].into_iter().chain(columns).collect())
        };
        let (values, gradients) = self.measured(self.setup, plan, &waves, |scope, values| {
            let named = plan
                .measures
                .iter()
                .zip(&values)
                .filter_map(|(measure, value)| Some((measure.name.clone(), *value.as_ref().ok()?)))
                .collect();
            (values, gradients(scope, &plan.measures, named, waves.clone(), wanted))
        })?;
        let weights = |gradient: &Result<measure::Gradient>| {
            gradient
                .iter()
                .flatten()
                .map(|(&(signal, point), &slope)| Weight { point: first + point, signal: targets[signal], slope })
                .collect()
        };
        let changes = trajectory.changes(&gradients.iter().map(weights).collect::<Vec<_>>(), &differences)?;
        let mut all: Vec<_> =
            changes.into_iter().map(|changes| slopes(knobs, &owners, changes.into_iter().map(Into::into))).collect();
        // A parameter may also stand in the measures themselves.
        let mut reach = Reach::new(&self.runner.netlist.text, self.block);
        let named: std::collections::BTreeSet<&str> =
            plan.measures.iter().flat_map(|measure| reach.of(measure.span)).collect();
        for (index, knob) in knobs
            .all
            .iter()
            .enumerate()
            .filter(|(_, knob)| matches!(knob.turn, Turn::Parameter) && named.contains(&*knob.name))
        {
            let moved =
                self.measured(&knob.turned(task.circuit, self.setup.clone(), STEP, true), plan, &waves, |_, moved| {
                    moved
                })?;
            for (slopes, &measure) in all.iter_mut().zip(wanted) {
                slopes[index].whole += moved[measure]
                    .iter()
                    .zip(&values[measure])
                    .map(|(moved, value)| (moved - value) / (STEP * knob.scale))
                    .sum::<f64>();
            }
        }
        Ok(all.into_iter().zip(gradients).map(|(slopes, gradient)| gradient.map(|_| slopes)).collect())
    }

    fn by_runs(
        self,
        task: Task,
        (plan, timing): (&Plan, &Timing),
        wanted: &[usize],
        knobs: &Knobs,
    ) -> Result<Vec<Result<Vec<Slope>>>> {
        let run = |knob: &Knob, step: f64| -> Result<Results> {
            let plain = Setup { watch: Default::default(), is_strict: true, ..self.setup.clone() };
            let (setup, mut outcome, cards) =
                (knob.turned(task.circuit, plain, step, true), Outcome::default(), &mut Default::default());
            let with = Override { requests: vec![Request::Transient(*timing)], saves: Vec::new(), cards };
            Job { setup: &setup, keeps_all: false, ..self }
                .run(Some(with), &mut Recording::default(), &mut outcome)
                .map(|()| outcome.measures)
        };
        let pairs = knobs
            .all
            .par_iter()
            .map(|knob| Ok([run(knob, LARGE_STEP)?, run(knob, -LARGE_STEP)?]))
            .collect::<Result<Vec<_>>>()?;
        let slopes = |&index: &usize| {
            let slope = |(knob, pair): (&Knob, &[Results; 2])| {
                let [up, down] = pair.each_ref().map(|results| {
                    results.iter().find(|(name, _)| *name == plan.measures[index].name).and_then(|(_, value)| *value)
                });
                let change = up
                    .zip(down)
                    .map(|(up, down)| up - down)
                    .ok_or_else(|| error!("it fails when `{}` moves", knob.name))?;
                let whole = change / (2.0 * LARGE_STEP * knob.scale);
                Ok(Slope { whole: whole.into(), squares: whole * whole })
            };
            knobs.all.iter().zip(&pairs).map(slope).collect()
        };
        Ok(wanted.iter().map(slopes).collect())
    }
}
