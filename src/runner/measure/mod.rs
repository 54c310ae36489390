//! `.measure`: from a statement and waveforms to a number.

mod drop;
mod eye;
mod gradient;
mod skew;
mod sweep;
mod syntax;
pub mod table;
mod vectors;
pub mod watch;

use std::borrow::Cow;

use rustc_hash::FxHashMap;

pub use self::gradient::{Gradient, gradients};
pub use self::sweep::{measure_sweep, sweep_measures};
use self::syntax::{Event, Question, Statistic};
pub use self::syntax::{Measure, Operand, Reach};
use crate::circuit::Scope;
use crate::error::{Error, Result, bail, error};
use crate::netlist::Dialect;
use crate::netlist::expression::Expression;
use crate::runner::job::signals::{Curve, Named, Signal};
use crate::units::engineering;
use crate::waveform::measure::{self, Occurrence, Window};
use crate::waveform::{Kind, Places, Waves};

/// Evaluates measures that may use each other in any order. A failure does not stop the others.
pub fn evaluate_all(
    scope: &Scope,
    measures: &[Measure],
    analyses: &[Waves],
    known: &[(String, f64)],
) -> Vec<Result<f64>> {
    let mut results: Vec<Option<Result<f64>>> = vec![None; measures.len()];
    let main = crate::runner::job::signals::main_kind(&analyses.iter().map(|waves| waves.kind).collect::<Vec<_>>())
        .or(Some(Kind::Table));
    let numbers: FxHashMap<&str, usize> =
        measures.iter().enumerate().rev().map(|(index, measure)| (&*measure.name, index)).collect();
    let analyses: Vec<(&Waves, Places)> =
        analyses.iter().filter(|_| !measures.is_empty()).map(|waves| (waves, waves.places())).collect();
    let mut has_progress = true;
    while std::mem::take(&mut has_progress) {
        for (index, measure) in measures.iter().enumerate() {
            let must_wait = std::cell::Cell::new(false);
            let named = |name: &str| match numbers.get(name).copied().filter(|&other| other != index) {
                None => Ok(known.iter().find(|(other, _)| other == name).map(|&(_, value)| value)),
                Some(other) => match &results[other] {
                    Some(Ok(value)) => Ok(Some(*value)),
                    state => {
                        must_wait.set(state.is_none());
                        bail!("it needs `{name}`, which failed")
                    }
                },
            };
            if results[index].is_none() {
                let result = measure.evaluate(
                    scope,
                    analyses
                        .iter()
                        .rev()
                        .find(|(waves, _)| Some(waves.kind) == measure.kind.or(main))
                        .map(|(waves, places)| (*waves, places)),
                    &named,
                );
                has_progress |= !must_wait.get();
                results[index] = (!must_wait.get()).then_some(result);
            }
        }
    }
    results
        .into_iter()
        .map(|result| result.unwrap_or_else(|| Err(error!("it depends on itself through other measures"))))
        .collect()
}

/// A measure beside the value that it should have, within a share if one is given.
pub struct Goal {
    pub name: String,
    pub value: Option<f64>,
    pub wanted: f64,
    pub tolerance: Option<f64>,
    pub noise: f64,
}

/// Where a measure's operands get their values.
pub trait Operands {
    fn axis(&self) -> &[f64];

    /// Its value, if it is the same at every point.
    fn constant(&self, operand: &Operand) -> Result<Option<f64>>;

    /// With `is_signal`, a bare name may be a node's.
    fn samples(&self, operand: &Operand, is_signal: bool) -> Result<Cow<'_, [f64]>>;

    /// An axis and samples on it that straight lines may join.
    fn traced(&self, operand: &Operand) -> Result<[Cow<'_, [f64]>; 2]> {
        Ok([self.axis().into(), self.samples(operand, true)?])
    }
}

/// The deck's expressions over an analysis.
struct Curves<'a> {
    scope: &'a Scope<'a>,
    waves: &'a Waves,
    places: &'a Places<'a>,
    named: &'a Named<'a>,
}

impl Curves<'_> {
    fn curve(&self, operand: &Operand, is_signal: bool) -> Result<Curve> {
        Ok(Curve::over(self.waves, self.scope, &operand.expression, is_signal, self.named)?.placed(self.places))
    }
}

impl Operands for Curves<'_> {
    fn axis(&self) -> &[f64] {
        &self.waves.axis
    }

    fn constant(&self, operand: &Operand) -> Result<Option<f64>> {
        Ok(self.curve(operand, false)?.constant())
    }

    fn samples(&self, operand: &Operand, is_signal: bool) -> Result<Cow<'_, [f64]>> {
        self.curve(operand, is_signal)?.samples(self.waves)
    }

    fn traced(&self, operand: &Operand) -> Result<[Cow<'_, [f64]>; 2]> {
        self.curve(operand, true)?.traced(self.waves)
    }
}

struct Reader<'a> {
    operands: &'a dyn Operands,
    /// HSPICE's `td=` on the trigger holds for the target too.
    inherits_delay: bool,
}

fn finite(value: f64) -> Result<f64> {
    if value.is_finite() { Ok(value) } else { Err(error!("its value is {value}")) }
}

impl Measure {
    pub fn evaluate(&self, scope: &Scope, waves: Option<(&Waves, &Places)>, named: &Named) -> Result<f64> {
        match (&self.question, waves) {
            (Question::Formula(formula), _)
                if Curve::new(scope, &formula.expression, false, named)?.constant().is_some() =>
            {
                finite(formula.constant(scope, named)?)
            }
            (_, Some((waves, places))) if !waves.axis.is_empty() => {
                self.answer(&Curves { scope, waves, places, named }, scope.text().dialect == Dialect::Hspice)
            }
            _ => bail!("the analysis that it measures was not run"),
        }
    }

    pub fn answer(&self, operands: &dyn Operands, inherits_delay: bool) -> Result<f64> {
        Reader { operands, inherits_delay }.answer(self).and_then(finite)
    }

    /// The size below which its value is a simulator's noise: `vntol` or `abstol` if it is a value of a signal.
    pub fn noise(&self) -> f64 {
        let signal = match &self.question {
            Question::Over(Statistic::MinAt | Statistic::MaxAt | Statistic::Integral, _) => return 0.0,
            Question::Over(_, signal) | Question::Find { signal, is_slope: false, .. } => signal,
            _ => return 0.0,
        };
        crate::waveform::noise(&signal.text)
    }

    /// The signals that it reads by name, as `v(out)` and `i(vdd)`.
    pub fn probes(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (operand, _) in self.operands() {
            operand.expression.walk(&mut |part| {
                if let Expression::Probe(probe) = part {
                    names.extend(Signal::of(probe).ok().map(|(signal, _)| signal.name()));
                }
            });
        }
        names
    }

    /// What it is held against, if it has a `goal`.
    pub fn goal(&self, scope: &Scope, value: Option<f64>) -> Result<Option<Goal>> {
        let [wanted, tolerance] = [&self.goal, &self.tolerance]
            .map(|operand| operand.as_ref().map(|operand| operand.constant(scope, &|_| Ok(None))).transpose());
        let (wanted, tolerance) =
            (wanted.map_err(|error| error.at(self.span))?, tolerance.map_err(|error| error.at(self.span))?);
        // Any value on the good side of a one-sided goal is what was wanted.
        let wanted =
            wanted.map(|wanted| value.filter(|value| value.total_cmp(&wanted) == self.goal_side).unwrap_or(wanted));
        Ok(wanted.map(|wanted| Goal { name: self.name.clone(), value, wanted, tolerance, noise: self.noise() }))
    }

    /// Its `weight`, `minval`, `pushout` and `pushout_per`.
    pub fn guidance(&self, scope: &Scope) -> Result<[Option<f64>; 4]> {
        let mut values = [None; 4];
        for (value, guide) in values.iter_mut().zip(&self.guides) {
            *value = guide
                .as_ref()
                .map(|guide| guide.constant(scope, &|_| Ok(None)))
                .transpose()
                .map_err(|error| error.at(self.span))?;
        }
        Ok(values)
    }

    /// The warning for a measure that has no value.
    pub fn failure(&self, cause: &Error) -> Error {
        let warning = error!("the measure `{}` failed: {}", self.name, cause.message()).at(self.span);
        cause.help().into_iter().fold(warning, Error::with_help)
    }
}

impl Operand {
    fn constant(&self, scope: &Scope, named: &Named) -> Result<f64> {
        Curve::new(scope, &self.expression, false, named)?
            .constant()
            .ok_or_else(|| error!("`{}` must be a constant", self.text))
    }
}

impl Reader<'_> {
    fn samples(&self, operand: &Operand) -> Result<Cow<'_, [f64]>> {
        self.operands.samples(operand, true)
    }

    fn constant(&self, operand: &Operand) -> Result<f64> {
        self.operands.constant(operand)?.ok_or_else(|| error!("`{}` must be a constant", operand.text))
    }

    fn optional(&self, operand: &Option<Operand>) -> Result<Option<f64>> {
        operand.as_ref().map(|operand| self.constant(operand)).transpose()
    }

    fn outside(&self) -> Error {
        let axis = self.operands.axis();
        let [first, last] = [axis[0], axis[axis.len() - 1]].map(|end| engineering(end, ""));
        error!("it looks outside the run, which goes from {first} to {last}")
    }

    fn answer(&self, measure: &Measure) -> Result<f64> {
        let (axis, window) =
            (self.operands.axis(), Window { from: self.optional(&measure.from)?, to: self.optional(&measure.to)? });
        match &measure.question {
            Question::Formula(signal) | Question::Find { signal, at: None, .. } if axis.len() == 1 => {
                Ok(self.samples(signal)?[0])
            }
            Question::Formula(formula) if self.operands.constant(formula)?.is_some() => self.constant(formula),
            Question::Formula(signal) | Question::Find { signal, at: None, .. } => {
                bail!("`{}` needs `at=` or `when`", signal.text)
            }
            Question::When(event) => self.find(event, "", window, None),
            Question::Delay(trigger, target) => {
                let inherited = if self.inherits_delay { self.optional(&trigger.delay)? } else { None };
                let start = self.find(trigger, "the trigger ", window, None)?;
                Ok(self.find(
                    target,
                    "the target ",
                    window,
                    if target.waits_for_trigger { Some(start) } else { inherited },
                )? - start)
            }
            Question::Find { signal, at: Some(event), is_slope } => {
                let read = if *is_slope { measure::derivative_at } else { measure::value_at };
                read(axis, &self.samples(signal)?, self.find(event, "", window, None)?).ok_or_else(|| self.outside())
            }
            Question::Over(statistic, signal) => {
                let [axis, values] = self.operands.traced(signal)?;
                let axis = &*axis;
                let value = match statistic {
                    Statistic::Min => measure::minimum(axis, &values, window).map(|point| point.value),
                    Statistic::Max => measure::maximum(axis, &values, window).map(|point| point.value),
                    Statistic::MinAt => measure::minimum(axis, &values, window).map(|point| point.at),
                    Statistic::MaxAt => measure::maximum(axis, &values, window).map(|point| point.at),
                    Statistic::PeakToPeak => measure::peak_to_peak(axis, &values, window),
                    Statistic::Average => measure::average(axis, &values, window),
                    Statistic::Rms => measure::rms(axis, &values, window),
                    Statistic::Integral => measure::integral(axis, &values, window),
                };
                value.ok_or_else(|| self.outside())
            }
        }
    }

    fn find(&self, event: &Event, side: &str, window: Window, default_delay: Option<f64>) -> Result<f64> {
        let Some(level) = &event.level else { bail!("{side}needs a value") };
        let Some(signal) = &event.signal else { return self.constant(level) };
        let (mut values, constant) = (self.samples(signal)?, self.operands.constant(level)?);
        let mut subject = format!("`{}`", signal.text);
        if constant.is_none() {
            values = values
                .iter()
                .zip(self.operands.samples(level, false)?.iter())
                .map(|(value, level)| value - level)
                .collect();
            subject = format!("{subject} less `{}`", level.text);
        }
        let occurrence = match self.optional(&event.count)? {
            _ if event.is_last => Occurrence::Last,
            Some(count) if count < 1.0 || count.fract() != 0.0 => {
                bail!("crossings are counted from 1, so there is no number {count}")
            }
            count => Occurrence::Nth(count.unwrap_or(1.0) as usize),
        };
        let from = [self.optional(&event.delay)?.or(default_delay), window.from].into_iter().flatten().reduce(f64::max);
        let found = measure::crossing(
            self.operands.axis(),
            &values,
            constant.unwrap_or(0.0),
            event.edge,
            occurrence,
            Window { from, ..window },
        );
        found.map_err(|miss| error!("{side}{subject} {miss}"))
    }
}
