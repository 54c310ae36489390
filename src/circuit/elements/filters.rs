//! The forms of E and G that have a memory: LAPLACE, POLE, DELAY and FREQ, as HSPICE, PSpice and LTspice write them.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::behaviour::Behaviour;
use super::controlled::{controls, formula, numbers};
use super::quotient::{Quotient, product};
use super::{line, rational, scattering};
use crate::circuit::{Quantity, Stamp};
use crate::device::bank::{Instance, Node};
use crate::device::transfer::Transfer;
use crate::error::{Result, Span, bail};
use crate::netlist::expression;
use crate::netlist::fields::{self, Field, Parentheses};
use crate::netlist::formula::{Table, Term};
use crate::wire::network::{Passivity, Samples};

/// For the transient a table is sampled at so many even points, and below those at this ratio.
const EVEN_POINTS: u32 = 2000;
const LOW_RATIO: f64 = 1.1;

/// What follows the keyword at `rest`: the output, and the keyed fields that are left.
pub fn read(behaviour: &mut Behaviour, form: &str, rest: Span) -> Result<(Term, Vec<Field>)> {
    let text = behaviour.site.text;
    if text.get(rest).trim_ascii_start().starts_with('{') && matches!(form, "laplace" | "freq") {
        let (input, fields) = formula(behaviour, rest)?;
        return match (form, &fields[..]) {
            ("freq", _) => table(behaviour, input, &fields, true),
            (_, [first, others @ ..]) => Ok((laplace(behaviour, input, &first.expression(text)?)?, others.into())),
            _ => bail!(rest => "`laplace` needs a function of `s`"),
        };
    }
    let slash = top_level_slash(text.get(rest)).filter(|_| matches!(form, "laplace" | "pole"));
    let (above, below) = text.get(rest).split_at(slash.unwrap_or(text.get(rest).len()));
    let fields = fields::parse(text, text.span_of(above), Parentheses::Separate)?;
    let (inputs, fields) = controls(behaviour, &fields, 1)?;
    match form {
        "freq" => table(behaviour, inputs[0], fields, false),
        "delay" => {
            let given = behaviour.site.parameters(fields, "td");
            let Some(seconds) = given.get("td").filter(|&seconds| seconds >= 0.0) else {
                return given.check().and(Err(behaviour.site.error("needs a `td=` of zero or more")));
            };
            let others = fields.iter().filter(|field| !matches!(text.get(field.key), "td" | "npdelay"));
            Ok((delayed(behaviour, inputs[0], seconds)?, others.cloned().collect()))
        }
        _ => {
            let below = fields::parse(text, text.span_of(below.get(1..).unwrap_or(below)), Parentheses::Separate)?;
            let ((numerator, _), (denominator, others)) =
                (numbers(behaviour.site, fields)?, numbers(behaviour.site, &below)?);
            if numerator.is_empty() || denominator.is_empty() {
                bail!(rest => "`{form}` needs numbers on both sides of a `/`");
            }
            let sides = if form == "pole" {
                [of_roots(&numerator)?, of_roots(&denominator)?]
            } else {
                [numerator, denominator]
            };
            Ok((rational::apply(behaviour, inputs[0], &sides[0], &sides[1])?, others))
        }
    }
}

/// The place of the first `/` outside quotes and brackets that starts no node's name.
fn top_level_slash(text: &str) -> Option<usize> {
    let (mut depth, mut is_quoted) = (0, false);
    text.char_indices().find_map(|(at, letter)| {
        is_quoted ^= letter == '\'';
        depth += i32::from(letter == '{') - i32::from(letter == '}');
        let words = || text[..at].split([' ', '\t', ',', '(', ')']).filter(|word| !word.is_empty()).count();
        (letter == '/' && depth == 0 && !is_quoted && words() > 2).then_some(at)
    })
}

/// A factor, then α and f of each root −α + j·2πf. One with an f has its conjugate too.
fn of_roots(values: &[f64]) -> Result<Vec<f64>> {
    let (roots, []) = values[1..].as_chunks() else {
        bail!("`pole` takes a factor and then pairs of numbers on each side")
    };
    Ok(roots.iter().fold(vec![values[0]], |so_far, &[alpha, hertz]| match hertz == 0.0 {
        true => product(&so_far, &[alpha, 1.0]),
        false => product(&so_far, &[alpha * alpha + (TAU * hertz).powi(2), 2.0 * alpha, 1.0]),
    }))
}

pub fn laplace(behaviour: &mut Behaviour, input: Term, function: &expression::Expression) -> Result<Term> {
    let Quotient { numerator, denominator, delay } = Quotient::of(behaviour, function)?;
    let input = delayed(behaviour, input, delay)?;
    rational::apply(behaviour, input, &numerator, &denominator)
}

/// A matched line of one ohm, whose ends make no noise.
fn delayed(behaviour: &mut Behaviour, input: Term, seconds: f64) -> Result<Term> {
    if seconds == 0.0 {
        return Ok(input);
    } else if seconds < 0.0 {
        bail!("the delay is negative");
    }
    let site = behaviour.site;
    let [near, far] = ["near", "far"].map(|name| behaviour.builder.inner(site, name, Quantity::InnerVoltage));
    behaviour.builder.circuit.stamps.extend([near, far].map(|end| Stamp {
        row: end,
        column: end,
        conductance: 1.0,
        capacitance: 0.0,
    }));
    behaviour.add_flow([Node::GROUND, near], input, 2.0, false);
    line::place(
        behaviour.builder,
        site,
        line::ideal(1.0, seconds, 1.0)?.into(),
        vec![near, Node::GROUND, far, Node::GROUND],
        1.0,
    )?;
    Ok(behaviour.voltage([far, Node::GROUND]))
}

/// Rows of hertz, decibels and degrees. PSpice's may be `mag`, `rad` or `r_i` instead, and are joined over the logarithm of the frequency.
fn table(behaviour: &mut Behaviour, input: Term, fields: &[Field], is_pspice: bool) -> Result<(Term, Vec<Field>)> {
    let site = behaviour.site;
    let units: Vec<&str> = fields
        .iter()
        .map(|field| field.label(site.text))
        .take_while(|word| ["db", "mag", "deg", "rad", "r_i"].contains(word))
        .collect();
    let (values, mut others) = numbers(site, &fields[units.len()..])?;
    let delay = site.parameters(&others, "").or("delay", 0.0);
    others.retain(|field| {
        !matches!(
            site.text.get(field.key),
            "delf" | "maxf" | "delay" | "level" | "interpolation" | "extrapolation" | "accuracy"
        )
    });
    let (rows @ [_, ..], []) = values.as_chunks::<3>() else {
        bail!("`freq` takes rows of three numbers, and has {} numbers", values.len())
    };
    if rows[0][0] < 0.0 || rows.windows(2).any(|pair| pair[1][0] <= pair[0][0]) {
        bail!("the frequencies of `freq` must rise from zero or above");
    }
    let is_logarithmic = is_pspice && rows[0][0] > 0.0;
    let place = move |hertz: f64| if is_logarithmic { hertz.max(f64::MIN_POSITIVE).ln() } else { hertz };
    let (mut levels, mut phases) = (Vec::new(), Vec::<f64>::new());
    for &[hertz, first, second] in rows {
        let (size, mut phase) = match () {
            () if units.contains(&"r_i") => Complex64::new(first, second).to_polar(),
            () => (
                if units.contains(&"mag") { first } else { 10f64.powf(first / 20.0) },
                if units.contains(&"rad") { second } else { second.to_radians() },
            ),
        };
        if units.contains(&"r_i") {
            phase += TAU * ((phases.last().unwrap_or(&phase) - phase) / TAU).round();
        }
        levels.extend([place(hertz), size.max(1e-30).ln()]);
        phases.extend([place(hertz), phase]);
    }
    let parts = [Table::new(&levels, false, 0.0)?, Table::new(&phases, false, 0.0)?];
    let exact = Arc::new(move |omega: f64| {
        let [level, phase] = parts.each_ref().map(|part| part.value_and_slope(place(omega / TAU)).0);
        vec![Complex64::new(level, phase).exp()]
    });
    let samples = || {
        let step = TAU * rows[rows.len() - 1][0] / f64::from(EVEN_POINTS);
        let lowest = rows.iter().map(|row| TAU * row[0]).find(|&omega| omega > 0.0).unwrap_or(1.0).max(1e-12 * step);
        let low = std::iter::successors(Some(lowest.min(step)), |omega| Some(LOW_RATIO * omega))
            .take_while(|omega| *omega < 9.0 * step);
        let omegas: Vec<f64> = [0.0]
            .into_iter()
            .chain(low)
            .chain((10..=EVEN_POINTS).map(|k| step * f64::from(k)).filter(|_| step > 0.0))
            .collect();
        Ok(Arc::new(Samples::new(1, &omegas, |point, _| exact(omegas[point])[0])))
    };
    let key = [bytemuck::cast_slice::<f64, u8>(&levels), bytemuck::cast_slice(&phases)].concat();
    let response = scattering::response(
        site,
        (&site.name(), site.element.span),
        (&key, Passivity::Meaningless),
        exact.clone(),
        samples,
    )?;
    let input = delayed(behaviour, input, delay)?;
    let [driven, output] = ["input", "output"].map(|name| behaviour.builder.inner(site, name, Quantity::InnerCurrent));
    behaviour.add_flow([Node::GROUND, driven], input, 1.0, false);
    let circuit = &mut behaviour.builder.circuit;
    circuit.stamps.push(Stamp { row: driven, column: driven, conductance: 1.0, capacitance: 0.0 });
    circuit.instances.push(Instance {
        prototype: Arc::new(Transfer::single(response)),
        nodes: [driven, output][..].into(),
        multiplier: 1.0,
    });
    Ok((behaviour.voltage([output, Node::GROUND]), others))
}
