//! The values of `.control`: vectors of complex numbers, grouped in plots.

use std::borrow::Cow;
use std::collections::BTreeMap;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use crate::error::{Result, bail, error};
use crate::netlist::expression::Expression;
use crate::netlist::function::Function;
use crate::runner::job::signals::{Part, Signal};
use crate::waveform::{self, Kind, Values, Waves};

const LONGEST_VECTOR: f64 = 1e7;

pub type Vector = Vec<Complex64>;

/// An analysis with what `let` added. Vectors as long as its axis become signals, so that `meas` can read them.
pub struct Plot {
    pub name: String,
    pub waves: Option<Waves>,
    /// Where each of its signals stands.
    places: FxHashMap<String, usize>,
    others: BTreeMap<String, Vector>,
}

pub fn to_values(vector: &[Complex64], is_complex: bool) -> Values {
    if is_complex {
        Values::Complex(vector.into())
    } else {
        Values::Real(vector.iter().map(|value| value.re).collect())
    }
}

impl Plot {
    pub fn constants() -> Self {
        let others = [("pi", std::f64::consts::PI.into()), ("e", std::f64::consts::E.into()), ("i", Complex64::I)];
        Plot {
            name: "const".into(),
            waves: None,
            places: FxHashMap::default(),
            others: others.into_iter().map(|(name, value)| (name.into(), vec![value])).collect(),
        }
    }

    /// Named as in ngspice: `tran1`, `ac1`, `tran2`.
    pub fn of(waves: Waves, earlier: &[Plot]) -> Self {
        let kind = match waves.kind {
            Kind::Transient => "tran",
            Kind::Ac => "ac",
            Kind::Dc => "dc",
            _ => "op",
        };
        let last = earlier.iter().rev().find_map(|plot| plot.name.strip_prefix(kind)?.parse::<usize>().ok());
        let places = waves.places().into_iter().map(|(name, place)| (name.into(), place)).collect();
        Plot { name: format!("{kind}{}", last.unwrap_or(0) + 1), waves: Some(waves), places, others: BTreeMap::new() }
    }

    pub fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    pub fn find(&self, name: &str) -> Option<Vector> {
        if let Some(vector) = self.others.get(name) {
            return Some(vector.clone());
        }
        let waves = self.waves.as_ref()?;
        if !name.is_empty() && (waves.axis_name == name || waves.axis_name == format!("v({name})")) {
            return Some(waves.axis.iter().map(Into::into).collect());
        }
        let signal = &waves.signals[self.place(name).or_else(|| self.place(&format!("v({name})")))?];
        Some((0..waves.axis.len()).map(|point| signal.values.at(point)).collect())
    }

    pub fn define(&mut self, name: &str, vector: Vector) {
        self.remove(name);
        match self.waves.as_mut().filter(|waves| waves.axis.len() == vector.len()) {
            Some(waves) => {
                self.places.insert(name.into(), waves.signals.len());
                waves
                    .signals
                    .push(waveform::Signal { name: name.into(), values: to_values(&vector, waves.kind == Kind::Ac) });
            }
            None => _ = self.others.insert(name.into(), vector),
        }
    }

    pub fn remove(&mut self, name: &str) {
        self.others.remove(name);
        if let Some((waves, place)) = self.waves.as_mut().zip(self.places.remove(name)) {
            waves.signals.remove(place);
            self.places
                .extend((place..).zip(&waves.signals[place..]).map(|(place, signal)| (signal.name.clone(), place)));
        }
    }
}

/// In the current plot, among the constants, or as `plot.name`.
pub fn find(name: &str, plots: &[Plot], current: usize) -> Option<Vector> {
    let elsewhere =
        || name.split_once('.').and_then(|(plot, name)| plots.iter().find(|other| other.name == plot)?.find(name));
    plots[current].find(name).or_else(|| plots[0].find(name)).or_else(elsewhere)
}

pub fn scalar(vector: &[Complex64]) -> Result<f64> {
    match vector {
        [value] if value.re.is_finite() => Ok(value.re),
        _ => bail!("expected one finite number, found a vector of {}", vector.len()),
    }
}

pub fn place(vector: &[Complex64], index: f64) -> Result<usize> {
    Some(index as usize)
        .filter(|&place| index >= 0.0 && place < vector.len())
        .ok_or_else(|| error!("a vector of {} has no index {index}", vector.len()))
}

pub fn evaluate(expression: &Expression, plots: &[Plot], current: usize) -> Result<Vector> {
    let each = |arguments: &[Expression]| {
        arguments.iter().map(|argument| evaluate(argument, plots, current)).collect::<Result<Vec<_>>>()
    };
    match expression {
        Expression::Number(number) => Ok(vec![number.into()]),
        Expression::Name(name, _) => find(name, plots, current).ok_or_else(|| error!("there is no vector `{name}`")),
        Expression::Probe(probe) => {
            let ((signal, part), waves) =
                (Signal::of(probe)?, plots[current].waves.as_ref().ok_or_else(|| error!("no analysis has been run"))?);
            let stored = plots[current].place(&signal.name()).map(|place| Cow::Borrowed(&waves.signals[place].values));
            let values = stored.map_or_else(|| waveform::derive(waves, &signal.name()), Ok)?;
            let take = |value: Complex64| {
                if part == Part::Plain { value } else { part.of(value, crate::Dialect::Ngspice).into() }
            };
            Ok((0..waves.axis.len()).map(|point| take(values.at(point))).collect())
        }
        Expression::Apply(function, arguments) => Ok(apply(*function, &each(arguments)?)),
        Expression::Chain(first, rest) => {
            rest.iter().try_fold(evaluate(first, plots, current)?, |left, (function, right)| {
                Ok(apply(*function, &[left, evaluate(right, plots, current)?]))
            })
        }
        // `tran1.v(out)`
        Expression::Call(name, _, arguments) if name.ends_with(".v") || name.ends_with(".i") => match &arguments[..] {
            [Expression::Name(inner, _)] => find(&format!("{name}({inner})"), plots, current),
            [Expression::Number(inner)] => find(&format!("{name}({inner})"), plots, current),
            _ => None,
        }
        .ok_or_else(|| error!("there is no such vector in `{name}(…)`")),
        Expression::Call(name, _, arguments) => call(name, &each(arguments)?, plots[current].waves.as_ref()),
    }
}

type OfComplex = fn(Complex64) -> Complex64;

/// The functions of one number that have a complex value for a complex argument.
const COMPLEX: [(&str, OfComplex); 22] = [
    ("-", |z| -z),
    ("sqr", |z| z * z),
    ("sqrt", Complex64::sqrt),
    ("exp", Complex64::exp),
    ("ln", Complex64::ln),
    ("log10", Complex64::log10),
    ("sin", Complex64::sin),
    ("cos", Complex64::cos),
    ("tan", Complex64::tan),
    ("asin", Complex64::asin),
    ("acos", Complex64::acos),
    ("atan", Complex64::atan),
    ("sinh", Complex64::sinh),
    ("cosh", Complex64::cosh),
    ("tanh", Complex64::tanh),
    ("asinh", Complex64::asinh),
    ("acosh", Complex64::acosh),
    ("atanh", Complex64::atanh),
    ("floor", |z| Complex64::new(z.re.floor(), z.im.floor())),
    ("ceil", |z| Complex64::new(z.re.ceil(), z.im.ceil())),
    ("int", |z| Complex64::new(z.re.trunc(), z.im.trunc())),
    ("nint", |z| Complex64::new(z.re.round_ties_even(), z.im.round_ties_even())),
];

/// Element by element; a shorter vector goes on with its last value.
fn apply(function: Function, arguments: &[Vector]) -> Vector {
    let complex = COMPLEX.iter().find(|(name, _)| Function::named(name, 1) == Some(function));
    let one = |index: usize| {
        let [x, y, z] = std::array::from_fn(|k| {
            arguments.get(k).and_then(|vector| vector.get(index).or(vector.last())).copied().unwrap_or_default()
        });
        match function {
            Function::PowerOfSize if x.im == 0.0 && y.im == 0.0 => Function::Power.value([x.re, y.re, 0.0]).into(),
            _ if x.im == 0.0 && y.im == 0.0 => function.value([x.re, y.re, z.re]).into(),
            Function::Add => x + y,
            Function::Subtract => x - y,
            Function::Multiply => x * y,
            Function::Divide => x / y,
            Function::Equal => f64::from(x == y).into(),
            Function::NotEqual => f64::from(x != y).into(),
            Function::PowerOfSize | Function::Power => x.powc(y),
            _ => complex.map_or_else(|| function.value([x.norm(), y.norm(), z.norm()]).into(), |(_, of)| of(x)),
        }
    };
    (0..arguments.iter().map(Vec::len).max().unwrap_or(0)).map(one).collect()
}

fn call(name: &str, arguments: &[Vector], waves: Option<&Waves>) -> Result<Vector> {
    let axis = waves.map_or(&[][..], |waves| &waves.axis);
    let is_transient = waves.is_some_and(|waves| waves.kind == Kind::Transient);
    let map = |f: fn(Complex64) -> Complex64| arguments[0].iter().map(|&value| f(value)).collect();
    let real = |vector: &Vector, pick: fn(f64, f64) -> f64| {
        vec![vector.iter().map(|value| value.re).reduce(pick).unwrap_or(0.0).into()]
    };
    Ok(match (name, arguments) {
        ("[]", [vector, index]) => vec![vector[place(vector, scalar(index)?)?]],
        ("mag" | "abs" | "magnitude", [_]) => map(|value| value.norm().into()),
        ("ph" | "phase", [_]) => map(|value| value.arg().into()),
        ("real" | "re", [_]) => map(|value| value.re.into()),
        ("imag", [_]) => map(|value| value.im.into()),
        ("j", [_]) => map(|value| value * Complex64::I),
        ("conj", [_]) => map(|value| value.conj()),
        ("sqrt", [_]) => map(Complex64::sqrt),
        ("cph", [vector]) => {
            let unwrap = |last: &mut f64, value: &Complex64| {
                *last += (value * Complex64::cis(-*last)).arg();
                Some((*last).into())
            };
            vector.iter().scan(0.0, unwrap).collect()
        }
        ("length", [vector]) => vec![(vector.len() as f64).into()],
        // Scripts count on points that are evenly spread in time, and ours crowd at the edges.
        ("mean", [vector]) if is_transient && vector.len() == axis.len() && axis.first() < axis.last() => {
            let areas = vector.windows(2).zip(axis.windows(2)).map(|(y, t)| (y[0] + y[1]) / 2.0 * (t[1] - t[0]));
            vec![areas.sum::<Complex64>() / (axis[axis.len() - 1] - axis[0])]
        }
        ("mean", [vector]) => vec![vector.iter().sum::<Complex64>() / vector.len() as f64],
        ("vecmax" | "maximum", [vector]) => real(vector, f64::max),
        ("vecmin" | "minimum", [vector]) => real(vector, f64::min),
        ("vector" | "unitvec", [count]) if (0.0..=LONGEST_VECTOR).contains(&scalar(count)?) => {
            (0..scalar(count)? as usize).map(|index| if name == "vector" { index as f64 } else { 1.0 }.into()).collect()
        }
        ("deriv", [vector]) if vector.len() == axis.len() && axis.len() > 1 => {
            let slope =
                |(before, after): (usize, usize)| (vector[after] - vector[before]) / (axis[after] - axis[before]);
            (0..axis.len()).map(|point| slope((point.saturating_sub(1), (point + 1).min(axis.len() - 1)))).collect()
        }
        ("integ", [vector]) if vector.len() == axis.len() => {
            let add = |sum: &mut Complex64, point: usize| {
                *sum += (vector[point] + vector[point.saturating_sub(1)]) / 2.0
                    * (axis[point] - axis[point.saturating_sub(1)]);
                Some(*sum)
            };
            (0..axis.len()).scan(Complex64::ZERO, add).collect()
        }
        _ => apply(
            Function::named(name, arguments.len())
                .ok_or_else(|| error!("no function `{name}` takes these arguments"))?,
            arguments,
        ),
    })
}
