//! The operators, and the one table of a script's functions.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::Interpreter;
use super::value::Vector;
use crate::circuit::normal_quantile;
use crate::error::{Result, bail, error};
use crate::netlist::function::Function;
use crate::runner::report::print::resample;
use crate::waveform::{measure, spectrum};

enum Rule {
    /// From each number to a real one.
    Real(fn(Complex64) -> f64),
    /// From each number to one that is complex if it was. A real number takes the deck's function of this name.
    Analytic(fn(Complex64) -> Complex64),
    Whole(fn(&Vector) -> Result<Vector>),
    /// Needs the script's variables, its current plot or its random numbers.
    Scripted(fn(&mut Interpreter, &Vector) -> Result<Vector>),
}

use Rule::{Analytic, Real, Scripted, Whole};

fn by_parts(z: Complex64, function: fn(f64) -> f64) -> Complex64 {
    Complex64::new(function(z.re), function(z.im))
}

/// The functions of one vector, each under its names. Those of several are the deck's.
const FUNCTIONS: &[(&str, Rule)] = &[
    ("mag magnitude abs", Real(Complex64::norm)),
    ("real re", Real(|z| z.re)),
    ("imag im", Real(|z| z.im)),
    ("db", Real(|z| 20.0 * z.norm().log10())),
    ("pos", Real(|z| f64::from(z.re > 0.0))),
    ("ph phase", Scripted(|script, x| Ok(script.angles(x, x.iter().map(Complex64::arg))))),
    ("cph cphase", Scripted(|script, x| Ok(script.angles(x, unwrapped(x.iter().map(Complex64::arg), TAU))))),
    (
        "unwrap",
        Scripted(|script, x| {
            Ok(unwrapped(x.iter().map(|z| z.re), TAU * script.per_radian()).collect::<Vector>().like(x))
        }),
    ),
    ("j", Whole(|x| Ok(x.iter().map(|z| z * Complex64::I).collect::<Vector>().like(x)))),
    ("conj", Whole(|x| Ok(Vector::of(x.iter().map(|z| z.conj()), x.is_complex()).like(x)))),
    ("sqrt", Whole(|x| Ok(Vector::of(x.iter().map(Complex64::sqrt), x.is_complex()).like(x)))),
    ("sqr", Analytic(|z| z * z)),
    ("exp", Analytic(Complex64::exp)),
    ("ln log", Analytic(Complex64::ln)),
    ("log10", Analytic(Complex64::log10)),
    ("sin", Scripted(|script, x| Ok(script.of_angles(x, Complex64::sin)))),
    ("cos", Scripted(|script, x| Ok(script.of_angles(x, Complex64::cos)))),
    ("tan", Scripted(|script, x| Ok(script.of_angles(x, Complex64::tan)))),
    (
        "atan",
        Scripted(|script, x| {
            Ok(Vector::of(
                x.iter().map(|z| if z.im == 0.0 { z.re.atan().into() } else { z.atan() } * script.per_radian()),
                x.is_complex(),
            )
            .like(x))
        }),
    ),
    ("asin", Analytic(Complex64::asin)),
    ("acos", Analytic(Complex64::acos)),
    ("sinh", Analytic(Complex64::sinh)),
    ("cosh", Analytic(Complex64::cosh)),
    ("tanh", Analytic(Complex64::tanh)),
    ("asinh", Analytic(Complex64::asinh)),
    ("acosh", Analytic(Complex64::acosh)),
    ("atanh", Analytic(Complex64::atanh)),
    ("floor", Analytic(|z| by_parts(z, f64::floor))),
    ("ceil", Analytic(|z| by_parts(z, f64::ceil))),
    ("int", Analytic(|z| by_parts(z, f64::trunc))),
    ("nint", Analytic(|z| by_parts(z, f64::round_ties_even))),
    ("par", Whole(|x| Ok(x.clone()))),
    ("length", Whole(|x| Ok((x.len() as f64).into()))),
    ("vector", Whole(|x| Ok((0..x.count()?.max(1)).map(|k| k as f64).collect()))),
    ("cvector", Whole(|x| Ok((0..x.count()?.max(1)).map(|k| Complex64::from(k as f64)).collect()))),
    ("unitvec", Whole(|x| Ok(std::iter::repeat_n(1.0, x.count()?.max(1)).collect()))),
    ("vecmax maximum", Whole(|x| Ok(extreme(x, f64::max)))),
    ("vecmin minimum", Whole(|x| Ok(extreme(x, f64::min)))),
    (
        "norm",
        Whole(|x| Ok(apply(Function::Divide, &[x.clone(), x.iter().map(Complex64::norm).fold(0.0, f64::max).into()]))),
    ),
    ("mean", Whole(|x| Ok(Vector::of([mean(x)], x.is_complex())))),
    ("stddev", Whole(deviation)),
    ("avg", Whole(running_mean)),
    (
        "m3avg",
        Whole(|x| {
            Ok(Vector::of(
                (0..x.len()).map(|k| (x.at(k.saturating_sub(1)) + 2.0 * x.at(k) + x.at(k + 1)) / 4.0),
                x.is_complex(),
            )
            .like(x))
        }),
    ),
    ("mtimeavg", Scripted(moving_mean)),
    ("sortorder", Whole(sort_order)),
    ("vecd", Whole(|x| Ok(Vector::of((0..x.len()).map(|k| difference(x, k)), x.is_complex()).like(x)))),
    ("deriv", Whole(derivative)),
    ("integ", Whole(integral)),
    ("group_delay", Whole(group_delay)),
    ("interpolate", Scripted(interpolate)),
    ("fft", Scripted(|script, x| super::commands::spectra::spectrum_of(script, x))),
    ("ifft", Whole(inverse_transform)),
    ("rnd", Scripted(|script, x| Ok(script.draw(x, |size, share| (size.abs().floor() * share).floor())))),
    ("sunif", Scripted(|script, x| Ok(script.draw(x, |_, share| 2.0 * share - 1.0)))),
    ("sgauss", Scripted(|script, x| Ok(script.draw(x, |_, share| normal_quantile(share))))),
    ("exponential", Scripted(|script, x| Ok(script.draw(x, |mean, share| -mean * share.ln())))),
    ("poisson", Scripted(|script, x| Ok(script.draw(x, poisson_quantile)))),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().flat_map(|(names, _)| names.split(' '))
}

pub fn is_function(name: &str) -> bool {
    names().any(|known| known == name) || (1..=3).any(|count| Function::named(name, count).is_some())
}

pub fn call(script: &mut Interpreter, name: &str, arguments: &[Vector]) -> Result<Vector> {
    let rule = FUNCTIONS.iter().find(|(names, _)| names.split(' ').any(|known| known == name));
    match (rule, arguments, Function::named(name, arguments.len())) {
        (Some((_, Real(of))), [x], _) => Ok(x.iter().map(of).collect::<Vector>().like(x)),
        (Some((_, Analytic(of))), [x], _) if x.is_complex() => Ok(x.iter().map(of).collect::<Vector>().like(x)),
        (Some((_, Whole(of))), [x], _) => of(x),
        (Some((_, Scripted(of))), [x], _) => of(script, x),
        (.., Some(function)) => Ok(apply(function, arguments)),
        _ => bail!("no function `{name}` takes {} arguments", arguments.len()),
    }
}

/// Number by number. Where one has an imaginary part, comparisons go by magnitude.
pub fn apply(function: Function, arguments: &[Vector]) -> Vector {
    let Some(longest) = arguments.iter().rev().max_by_key(|vector| (vector.len(), vector.scale.is_some())) else {
        return 0.0.into();
    };
    let operands = |index: usize| -> [Complex64; 3] {
        std::array::from_fn(|k| arguments.get(k).map_or(Complex64::ZERO, |vector| vector.at(index)))
    };
    let real = |[x, y, z]: [f64; 3]| match function {
        Function::Remainder => x.abs().floor() % y.abs().floor(),
        Function::Power => x.powf(y),
        _ => function.value([x, y, z]),
    };
    let complex = |[x, y, z]: [Complex64; 3]| match function {
        Function::NEGATE => -x,
        Function::Add => x + y,
        Function::Subtract => x - y,
        Function::Multiply => x * y,
        Function::Divide => x / y,
        Function::Power if y.im == 0.0 && y.re.fract() == 0.0 && y.re.abs() < 64.0 => x.powi(y.re as i32),
        Function::Power => x.powc(y),
        Function::Choose => {
            if x == Complex64::ZERO {
                z
            } else {
                y
            }
        }
        Function::Equal | Function::NotEqual => f64::from((x == y) == (function == Function::Equal)).into(),
        _ if x.im == 0.0 && y.im == 0.0 => real([x.re, y.re, z.re]).into(),
        _ => real([x, y, z].map(Complex64::norm)).into(),
    };
    let is_arithmetic = matches!(function, Function::Add | Function::Subtract | Function::Multiply | Function::Divide);
    match arguments.iter().any(Vector::is_complex) {
        true => Vector::of((0..longest.len()).map(|index| complex(operands(index))), is_arithmetic),
        false => (0..longest.len()).map(|index| real(operands(index).map(|operand| operand.re))).collect(),
    }
    .like(longest)
}

impl Interpreter<'_> {
    /// The unit of angles, which `set units=degrees` changes.
    fn per_radian(&self) -> f64 {
        if self.variables.word("units").is_some_and(|unit| unit.starts_with('d')) { 180.0 / PI } else { 1.0 }
    }

    fn angles(&self, model: &Vector, radians: impl Iterator<Item = f64>) -> Vector {
        let unit = self.per_radian();
        radians.map(|angle| angle * unit).collect::<Vector>().like(model)
    }

    fn of_angles(&self, angles: &Vector, function: fn(Complex64) -> Complex64) -> Vector {
        let unit = self.per_radian();
        Vector::of(angles.iter().map(|angle| function(angle / unit)), angles.is_complex()).like(angles)
    }

    /// A draw for each number, from that number and a share that is uniform in (0, 1).
    fn draw(&mut self, arguments: &Vector, quantile: fn(f64, f64) -> f64) -> Vector {
        self.announce_seed();
        arguments.iter().map(|argument| quantile(argument.re, self.next_sample().uniform("script"))).collect()
    }
}

fn poisson_quantile(mean: f64, share: f64) -> f64 {
    // Beyond this e^−mean underflows, and the normal distribution is within a count.
    if mean > 500.0 {
        return (mean + mean.sqrt() * normal_quantile(share)).round();
    }
    let (mut count, mut term, mut sum) = (0.0, (-mean).exp(), (-mean).exp());
    while sum < share && term > 0.0 {
        count += 1.0;
        term *= mean / count;
        sum += term;
    }
    count
}

fn unwrapped(angles: impl Iterator<Item = f64>, turn: f64) -> impl Iterator<Item = f64> {
    angles.scan(None, move |last: &mut Option<f64>, angle| {
        Some(*last.insert(last.map_or(angle, |last| angle - turn * ((angle - last) / turn).round())))
    })
}

fn extreme(x: &Vector, pick: fn(f64, f64) -> f64) -> Vector {
    let of = |part: fn(Complex64) -> f64| x.iter().map(part).reduce(pick).unwrap_or(0.0);
    Vector::of([Complex64::new(of(|z| z.re), of(|z| z.im))], x.is_complex())
}

/// The times of a transient's points. Scripts count on those being evenly spread, and ours crowd at the edges, so
/// means go by time.
fn times(x: &Vector) -> Option<Vec<f64>> {
    let time = x.axis().filter(|_| x.scale.as_ref().is_some_and(|scale| scale.name == "time"))?;
    (!is_even(&time)).then(|| time.into_owned())
}

pub fn is_even(axis: &[f64]) -> bool {
    axis.windows(3).all(|at| (at[2] - 2.0 * at[1] + at[0]).abs() <= 1e-6 * (at[2] - at[0]).abs())
}

fn mean(x: &Vector) -> Complex64 {
    let by_time =
        times(x).filter(|_| !x.is_complex()).and_then(|time| measure::average(&time, &x.reals(), Default::default()));
    by_time.map_or_else(|| x.iter().sum::<Complex64>() / x.len() as f64, Into::into)
}

fn deviation(x: &Vector) -> Result<Vector> {
    let centre = mean(x);
    let variance = mean(&x.iter().map(|z| (z - centre).norm_sqr()).collect::<Vector>().like(x)).re;
    let correction = if times(x).is_some() { 1.0 } else { x.len() as f64 / (x.len() as f64 - 1.0) };
    Ok((variance * correction).sqrt().into())
}

fn running_mean(x: &Vector) -> Result<Vector> {
    let means: Vec<Complex64> = match times(x) {
        Some(time) => integral(x)?
            .iter()
            .zip(&time)
            .map(|(area, at)| if *at > time[0] { area / (at - time[0]) } else { x.at(0) })
            .collect(),
        None => x
            .iter()
            .zip(1..)
            .scan(Complex64::ZERO, |sum, (z, count)| {
                *sum += z;
                Some(*sum / f64::from(count))
            })
            .collect(),
    };
    Ok(Vector::of(means, x.is_complex()).like(x))
}

/// The mean over the time `mtimeavgwindow` about each point.
fn moving_mean(script: &mut Interpreter, x: &Vector) -> Result<Vector> {
    let (time, area) = (axis_of(x)?, integral(x)?);
    let step = script.plots.current().step.unwrap_or(time[1] - time[0]);
    let half = 0.5 * script.variables.number("mtimeavgwindow").unwrap_or(10.0 * step);
    let [from, to] = [-half, half]
        .map(|shift| time.iter().map(|at| (at + shift).clamp(time[0], time[time.len() - 1])).collect::<Vec<_>>());
    let [before, after] = [&from, &to].map(|ends| resample(&time, &area.reals(), ends));
    Ok((0..x.len()).map(|k| (after[k] - before[k]) / (to[k] - from[k])).collect::<Vector>().like(x))
}

fn sort_order(x: &Vector) -> Result<Vector> {
    let (mut order, values) = (Vec::from_iter(0..x.len()), x.reals());
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    Ok(order.into_iter().map(|place| place as f64).collect())
}

fn difference(x: &Vector, k: usize) -> Complex64 {
    x.at(k + 1) - x.at(k.saturating_sub(1))
}

fn axis_of(x: &Vector) -> Result<Vec<f64>> {
    x.axis()
        .filter(|axis| axis.len() > 1)
        .map(|axis| axis.into_owned())
        .ok_or_else(|| error!("the vector needs a scale of its own length"))
}

/// The slope of the parabola through each point and its neighbours. Each pass of a nested sweep stands alone.
fn derivative(x: &Vector) -> Result<Vector> {
    let axis = axis_of(x)?;
    let slope = |k: usize| (x.at(k + 1) - x.at(k)) / (axis[k + 1] - axis[k]);
    let passes =
        crate::waveform::passes(&axis).into_iter().flat_map(|pass| pass.clone().map(move |k| (k, pass.clone())));
    let slopes = passes.map(|(k, pass)| match pass.len() {
        0 | 1 => Complex64::ZERO,
        2 => slope(pass.start),
        _ => {
            let first = k.clamp(pass.start + 1, pass.end - 2) - 1;
            let bend = (slope(first + 1) - slope(first)) / (axis[first + 2] - axis[first]);
            slope(first) + bend * (2.0 * axis[k] - axis[first] - axis[first + 1])
        }
    });
    Ok(Vector::of(slopes, x.is_complex()).like(x))
}

fn integral(x: &Vector) -> Result<Vector> {
    let axis = axis_of(x)?;
    let sums = (0..x.len()).scan(Complex64::ZERO, |sum, k| {
        *sum += 0.5 * (x.at(k) + x.at(k.saturating_sub(1))) * (axis[k] - axis[k.saturating_sub(1)]);
        Some(*sum)
    });
    Ok(Vector::of(sums, x.is_complex()).like(x))
}

/// −dφ/dω
fn group_delay(x: &Vector) -> Result<Vector> {
    derivative(&unwrapped(x.iter().map(Complex64::arg), TAU).map(|angle| -angle / TAU).collect::<Vector>().like(x))
}

/// The vector on the scale of the current plot.
fn interpolate(script: &mut Interpreter, x: &Vector) -> Result<Vector> {
    let scale = script.plots.current().scale().ok_or_else(|| error!("the current plot has no scale"))?;
    let (axis, values, places) = (axis_of(x)?, x.reals(), super::value::reals(&scale.values).into_owned());
    let ends = crate::waveform::bounds(axis.iter().copied());
    let at = |place: &f64| measure::value_at(&axis, &values, place.clamp(ends.0, ends.1)).unwrap_or(f64::NAN);
    Ok(Vector { scale: Some(scale), ..places.iter().map(at).collect() })
}

/// The real signal that has these amplitudes from zero to half the sampling rate.
fn inverse_transform(x: &Vector) -> Result<Vector> {
    let mut lines: Vec<Complex64> = x.iter().collect();
    lines.resize((2 * x.len()).saturating_sub(2).max(1), Complex64::ZERO);
    spectrum::transform(&mut lines, true);
    Ok(lines.iter().map(|line| line.re).collect())
}
