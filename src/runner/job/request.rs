//! The statements `.op`, `.dc`, `.ac` and `.tran`, and the ranges that they and `.step` share.

use crate::analysis::awe::Accuracy;
use crate::analysis::transient::Timing;
use crate::circuit::{Change, Scope, Setup};
use crate::error::{Result, Span, bail, error};
use crate::netlist::fields::Field;
use crate::netlist::{Command, Dialect, Text};
use crate::runner::linear::request::LinearRequest;
use crate::runner::measure::Measure;
use crate::waveform::Kind;

pub const MOST_POINTS: f64 = 1e7;

/// What a sweep changes.
#[derive(Clone, Debug, PartialEq)]
pub enum Variable {
    Parameter(String),
    Temperature,
    Source(String),
    /// The main value of any other element.
    Element(String),
}

#[derive(Clone, Debug)]
pub struct Range {
    pub variable: Variable,
    pub values: Vec<f64>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Request {
    OperatingPoint,
    /// The innermost range first.
    Dc(Vec<Range>),
    Ac(Vec<f64>),
    Scattering(Vec<f64>),
    Transient(Timing),
    Awe(Timing, Accuracy),
    Linear(LinearRequest),
}

impl Variable {
    /// An element wins over a parameter of the same name, unless `param` stands before it.
    pub fn named(scope: &Scope, name: &str, is_parameter: bool, span: Span) -> Result<Self> {
        let element = name.rsplit('.').next().unwrap_or(name);
        match () {
            _ if !is_parameter
                && (scope.block.defines_element(scope.text(), name) || name.starts_with('x') && name.contains('.')) =>
            {
                Ok(if element.starts_with(['v', 'i']) {
                    Variable::Source(name.into())
                } else {
                    Variable::Element(name.into())
                })
            }
            _ if matches!(name, "temp" | "temper") && !scope.block.parameters.contains_key(name) => {
                Ok(Variable::Temperature)
            }
            _ if is_parameter || scope.block.parameters.contains_key(name) => Ok(Variable::Parameter(name.into())),
            _ => Err(error!("there is no source, element or parameter `{name}` to sweep")
                .at(span)
                .suggesting(name, scope.block.parameters.keys())),
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Variable::Parameter(name) | Variable::Source(name) | Variable::Element(name) => name,
            Variable::Temperature => "temp",
        }
    }

    /// ngspice's name for the axis of a DC sweep.
    fn axis_name(&self) -> String {
        match self {
            Variable::Source(name) if name.starts_with('i') => "i(i-sweep)".into(),
            Variable::Source(_) => "v(v-sweep)".into(),
            Variable::Element(name) if name.starts_with('r') => "res-sweep".into(),
            Variable::Temperature => "temp-sweep".into(),
            other => other.name().into(),
        }
    }

    pub fn set(&self, value: f64, setup: &mut Setup) {
        match self {
            Variable::Parameter(name) => setup.parameters.push((name.clone(), value)),
            Variable::Temperature => setup.temperature = Some(value),
            Variable::Source(name) | Variable::Element(name) => {
                setup.elements.push(Change { name: name.clone(), parameter: String::new(), value })
            }
        }
    }
}

/// The fields of a statement, read from left to right.
pub struct Cursor<'a> {
    pub scope: &'a Scope<'a>,
    pub fields: &'a [Field],
    pub span: Span,
}

impl<'a> Cursor<'a> {
    pub fn text(&self) -> &'a Text {
        self.scope.text()
    }

    pub fn peek(&self) -> Option<&'a str> {
        self.fields.first().map(|field| field.label(self.text()))
    }

    pub fn next(&mut self, what: &str) -> Result<&'a Field> {
        self.fields.split_off_first().ok_or_else(|| error!("this statement needs {what}").at(self.span))
    }

    /// Takes the next word if it is one of `words`.
    pub fn keyword(&mut self, words: &[&str]) -> Option<&'a str> {
        let word = self.peek().filter(|word| words.contains(word) && !self.fields[0].is_keyed())?;
        self.fields = &self.fields[1..];
        Some(word)
    }

    pub fn number(&mut self, what: &str) -> Result<f64> {
        self.scope.number(self.next(what)?)
    }

    pub fn finish(&self) -> Result<()> {
        self.fields
            .first()
            .map_or(Ok(()), |field| Err(error!("unexpected `{}`", self.text().get(field.whole())).at(field.whole())))
    }

    /// `[lin|dec|oct] [param] name` and then `start stop step`, `lin|dec|oct count start stop`, `list …` or `poi n …`.
    pub fn range(&mut self) -> Result<Range> {
        let leading = self.keyword(&["lin", "dec", "oct"]);
        let (is_parameter, name) = (self.keyword(&["param"]).is_some(), self.next("something to sweep")?);
        let variable =
            Variable::named(self.scope, self.text().get(name.span), is_parameter || name.is_keyed(), name.span)?;
        let values = match self.keyword(&["lin", "dec", "oct", "list", "poi"]) {
            Some(spacing) => self.spaced(spacing)?,
            None => match (self.number("a start")?, self.number("a stop")?, self.number("a step")?, leading) {
                (start, stop, count, Some(spacing @ ("dec" | "oct"))) => spaced(spacing, count, start, stop, false),
                (start, stop, step, _) => stepped(start, stop, step),
            }
            .map_err(|error| error.at(self.span))?,
        };
        Ok(Range { variable, values, span: name.span })
    }

    /// `dec`, `oct`, `lin` or a list, for the statement `keyword`.
    pub fn frequencies(&mut self, keyword: &str) -> Result<Vec<f64>> {
        let spacing = self.keyword(&["lin", "dec", "oct", "list", "poi"]);
        let frequencies =
            match spacing.ok_or_else(|| error!("`.{keyword}` needs `dec`, `oct` or `lin`").at(self.span))? {
                spacing @ ("dec" | "oct") if self.text().dialect == Dialect::Hspice => {
                    let (count, start, stop) =
                        (self.number("a number of points")?, self.number("a start")?, self.number("a stop")?);
                    let mut steps = spaced(spacing, count, start, stop, false).map_err(|error| error.at(self.span))?;
                    // HSPICE keeps its exact steps up to the first point at or past the stop.
                    let (last, ratio) =
                        (steps[steps.len() - 1], if spacing == "dec" { 10f64 } else { 2.0 }.powf(1.0 / count));
                    steps.extend((last < stop * (1.0 - 1e-9)).then_some(last * ratio));
                    steps
                }
                spacing => self.spaced(spacing)?,
            };
        if frequencies[0] < 0.0 || !frequencies.is_sorted() {
            bail!(self.span => "the frequencies of `.{keyword}` must rise from zero or above");
        }
        Ok(frequencies)
    }

    fn spaced(&mut self, spacing: &str) -> Result<Vec<f64>> {
        let count = if spacing == "list" { self.fields.len() as f64 } else { self.number("a number of points")? };
        match spacing {
            "list" | "poi" if count < 1.0 => bail!(self.span => "the list has no values"),
            "list" | "poi" => (0..count as usize).map(|_| self.number("more values")).collect(),
            _ => spaced(spacing, count, self.number("a start")?, self.number("a stop")?, spacing == "dec")
                .map_err(|error| error.at(self.span)),
        }
    }
}

fn counted(last: f64, value: impl Fn(f64) -> f64) -> Result<Vec<f64>> {
    if last.is_nan() || last >= MOST_POINTS {
        bail!("the sweep would have {:.1e} points, and the limit is {MOST_POINTS:e}", last + 1.0);
    }
    Ok((0..=last as usize).map(|index| value(index as f64)).collect())
}

fn stepped(start: f64, stop: f64, step: f64) -> Result<Vec<f64>> {
    if start == stop {
        return Ok(vec![start]);
    } else if step == 0.0 {
        bail!("the step of a sweep cannot be zero");
    }
    let step = step.copysign(stop - start);
    counted(((stop - start) / step + 1e-6).floor(), |index| {
        Some(start + index * step).filter(|value| value.abs() > 1e-9 * step.abs()).unwrap_or(0.0)
    })
}

/// `count` points in all, or in each decade or octave. With `ends_on_stop` they are spread out to reach it, as in ngspice.
fn spaced(spacing: &str, count: f64, start: f64, stop: f64, ends_on_stop: bool) -> Result<Vec<f64>> {
    if count < 1.0 || count.fract() != 0.0 {
        bail!("the number of points must be a whole number from 1, not {count}");
    } else if spacing == "lin" {
        return counted(count - 1.0, |index| start + (stop - start) * index / (count - 1.0).max(1.0));
    } else if start * stop <= 0.0 {
        bail!("a logarithmic sweep cannot reach or cross zero");
    }
    let exact = count * (stop / start).log(if spacing == "dec" { 10.0 } else { 2.0 }).abs();
    let last = (exact + 1e-9).floor();
    counted(last, |index| {
        if index == 0.0 { start } else { start * (stop / start).powf(index / if ends_on_stop { last } else { exact }) }
    })
}

/// The fields before an optimisation, and those of it.
pub fn split_at_optimisation<'a>(text: &Text, fields: &'a [Field]) -> (&'a [Field], &'a [Field]) {
    let starts = |field: &Field| matches!(text.get(field.key), "optimize" | "results" | "result" | "model");
    let is_optimised = fields.iter().any(|field| text.get(field.key) == "optimize");
    fields.split_at(fields.iter().position(starts).filter(|_| is_optimised).unwrap_or(fields.len()))
}

/// An analysis statement's own fields, and those of HSPICE's outer sweep.
pub fn split_at_sweep<'a>(scope: &Scope, command: &Command, fields: &'a [Field]) -> Result<(&'a [Field], &'a [Field])> {
    let (text, (fields, optimisation)) = (scope.text(), split_at_optimisation(scope.text(), fields));
    let starts_sweep = |field: &Field| {
        field.label(text) == "sweep" || field.is_keyed() && matches!(field.label(text), "monte" | "data")
    };
    let split = |fields: &'a [Field]| fields.split_at(fields.iter().position(starts_sweep).unwrap_or(fields.len()));
    Ok(match split(fields) {
        (own, [_]) if !optimisation.is_empty() && text.get(fields[own.len()].span) == "sweep" => (own, &[]),
        // `.dc sweep v1 …` is one DC sweep, unless its measures want a row for each point.
        ([], [word, rest @ ..]) if command.keyword == "dc" && !word.is_keyed() && !split(rest).0.is_empty() => {
            let measures = scope.commands()?.into_iter().filter(|command| command.keyword == "measure");
            let measures = measures.map(|command| Measure::read(text, command)).collect::<Result<Vec<_>>>()?;
            if measures.is_empty() || measures.iter().any(Measure::needs_axis) { split(rest) } else { (&[], fields) }
        }
        parts => parts,
    })
}

impl Request {
    pub fn is_keyword(keyword: &str) -> bool {
        matches!(keyword, "op" | "dc" | "ac" | "sp" | "tran" | "awe") || LinearRequest::is_keyword(keyword)
    }

    pub fn read(scope: &Scope, command: &Command) -> Result<Vec<Self>> {
        let fields = command.fields(scope.text())?;
        let mut cursor = Cursor { scope, fields: split_at_sweep(scope, command, &fields)?.0, span: command.span };
        let request = match command.keyword.as_str() {
            "ac" => Request::Ac(cursor.frequencies("ac")?),
            "sp" => {
                let frequencies = cursor.frequencies("sp")?;
                if cursor.fields.len() == 1 && cursor.number("")? != 0.0 {
                    return Ok(vec![
                        Request::Scattering(frequencies.clone()),
                        Request::Linear(LinearRequest::PortNoise(frequencies)),
                    ]);
                }
                Request::Scattering(frequencies)
            }
            keyword if LinearRequest::is_keyword(keyword) => {
                let requests = LinearRequest::read(keyword, &mut cursor)?;
                return cursor.finish().map(|()| requests.into_iter().map(Request::Linear).collect());
            }
            "awe" => {
                let (times, keyed) = cursor
                    .fields
                    .split_at(cursor.fields.iter().position(Field::is_keyed).unwrap_or(cursor.fields.len()));
                let (given, usual) = (scope.parameters(keyed), Accuracy::default());
                let accuracy = Accuracy {
                    tolerance: given.positive("tol", usual.tolerance)?,
                    highest_order: given.positive("order", usual.highest_order as f64)?.clamp(2.0, 2e3) as usize,
                };
                given.check()?;
                if let Some((key, parameter)) = given.unused().first() {
                    bail!(parameter.span => "`.awe` does not take `{key}`");
                }
                cursor.fields = times;
                Request::Awe(timing(&mut cursor)?, accuracy)
            }
            "tran" => Request::Transient(timing(&mut cursor)?),
            "dc" if !fields.is_empty() && cursor.fields.is_empty() => Request::OperatingPoint,
            "dc" => {
                let mut ranges = vec![cursor.range()?];
                while !cursor.fields.is_empty() {
                    ranges.push(cursor.range()?);
                }
                if ranges.iter().map(|range| range.values.len() as f64).product::<f64>() > MOST_POINTS {
                    bail!(command.span => "the sweep would have more than {MOST_POINTS:e} points");
                }
                Request::Dc(ranges)
            }
            _ => {
                cursor.keyword(&["all", "brief", "current", "voltage"]);
                Request::OperatingPoint
            }
        };
        cursor.finish().map(|()| vec![request])
    }

    pub fn kind(&self) -> Kind {
        match self {
            Request::OperatingPoint => Kind::OperatingPoint,
            Request::Dc(_) => Kind::Dc,
            Request::Ac(_) => Kind::Ac,
            Request::Scattering(_) => Kind::SParameters,
            Request::Transient(_) | Request::Awe(..) => Kind::Transient,
            Request::Linear(request) => request.kind(),
        }
    }

    pub fn axis_name(&self) -> String {
        match self {
            Request::OperatingPoint | Request::Linear(_) => String::new(),
            Request::Dc(ranges) => ranges[0].variable.axis_name(),
            Request::Ac(_) | Request::Scattering(_) => "frequency".into(),
            Request::Transient(_) | Request::Awe(..) => "time".into(),
        }
    }

    /// The share that is done after so many points, the last at `axis`.
    pub fn share_done(&self, points: usize, axis: f64) -> f64 {
        match self {
            Request::OperatingPoint | Request::Linear(_) => 1.0,
            Request::Dc(ranges) => {
                points as f64 / ranges.iter().map(|range| range.values.len() as f64).product::<f64>()
            }
            Request::Ac(frequencies) | Request::Scattering(frequencies) => points as f64 / frequencies.len() as f64,
            Request::Transient(timing) | Request::Awe(timing, _) => axis / timing.stop,
        }
    }
}

/// The kind of analysis that a word of `.print` or `.measure` names.
pub fn kind_named(word: &str) -> Option<Kind> {
    match word {
        "op" => Some(Kind::OperatingPoint),
        "dc" => Some(Kind::Dc),
        "ac" => Some(Kind::Ac),
        "sp" => Some(Kind::SParameters),
        "noise" => Some(Kind::Noise),
        "fft" => Some(Kind::Spectrum),
        "awe" | "tr" | "tran" | "trans" | "transient" => Some(Kind::Transient),
        _ => None,
    }
}

/// `[step] stop [start [tmax]] [uic]`. HSPICE has further pairs of a step and a stop, and `start=`.
fn timing(cursor: &mut Cursor) -> Result<Timing> {
    let (mut times, mut start, mut uses_initial_conditions) = (Vec::new(), None, false);
    while let Some(field) = cursor.fields.split_off_first() {
        match field.label(cursor.text()) {
            "uic" | "skipbp" | "noop" => uses_initial_conditions = true,
            "start" if field.is_keyed() => start = Some(cursor.scope.number(field)?),
            key if field.is_keyed() && !matches!(key, "step" | "stop" | "tstep" | "tstop") => {
                bail!(field.whole() => "`.tran` does not take `{key}`")
            }
            _ => times.push(cursor.scope.number(field)?),
        }
    }
    let has_pairs = times.len() >= 4
        && times.len().is_multiple_of(2)
        && times[3] > times[1]
        && cursor.text().dialect.has_hspice_syntax();
    let (step, stop, from, longest) = match times[..] {
        [step, .., stop] if has_pairs => (step, stop, 0.0, 0.0),
        [stop] => (0.0, stop, 0.0, 0.0),
        [step, stop] => (step, stop, 0.0, 0.0),
        [step, stop, from] => (step, stop, from, 0.0),
        [step, stop, from, longest] => (step, stop, from, longest),
        _ => bail!(cursor.span => "`.tran` takes a step, a stop time, and optionally a start time and a longest step"),
    };
    let start = start.unwrap_or(from);
    if step < 0.0 || start < 0.0 || longest < 0.0 || stop <= start || !(1e-30..1e30).contains(&stop) {
        bail!(cursor.span => "the times of `.tran` cannot be negative, and it must stop after it starts");
    } else if step > 0.0 && stop / step > crate::analysis::transient::MOST_STEPS {
        bail!(cursor.span => "the transient would have {:.1e} points, and the limit is {:e}", stop / step, crate::analysis::transient::MOST_STEPS);
    }
    let step = if step > 0.0 { step } else { stop / 1000.0 };
    Ok(Timing { step, stop, start, longest_step: (longest > 0.0).then_some(longest), uses_initial_conditions })
}
