//! B, E, F, G and H, with a gain or as POLY, VALUE, TABLE, PWL or VCR.

use super::behaviour::Behaviour;
use super::filters;
use crate::circuit::builder::{Builder, Site};
use crate::device::passive::{Passive, scaled_value};
use crate::error::{Result, Span, bail};
use crate::netlist::Dialect;
use crate::netlist::expression;
use crate::netlist::fields::{self, Field, Parentheses};
use crate::netlist::formula::{Table, Term};
use crate::netlist::function::Function;

/// ngspice rounds a TABLE's corners over this share of the neighbouring segments.
const NGSPICE_ROUNDING: f64 = 0.1;
/// A VCR whose control passes through zero keeps this resistance.
const LEAST_OHMS: f64 = 1e-6;
const MOST_CONTROLS: usize = 1000;
const REFUSED_FORMS: [&str; 10] =
    ["chebyshev", "opamp", "transformer", "vccap", "npwl", "ppwl", "and", "nand", "or", "nor"];

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let (text, nodes, letter) = (site.text, builder.nodes(site)?, site.letter());
    let mut is_voltage = matches!(letter, b'e' | b'h');
    let mut rest = &site.element.fields[2..];
    let is_resistor = letter == b'g' && site.word(2) == Some("vcr") && rest.len() > 3;
    if is_resistor || matches!(site.word(2), Some("vcvs" | "vccs" | "ccvs" | "cccs")) {
        rest = &rest[1..];
    }
    let Some(first) = rest.first() else { return Err(site.error("needs what controls it")) };
    let mut behaviour = Behaviour::new(builder, site);
    let after_keyword = Span { start: text.span_of(first.label(text)).end, end: site.element.span.end };
    let is_numbered = rest.get(1).is_some_and(|next| text.get(first.span.to(next.span)).contains('('));
    let (mut term, mut others) = match first.label(text) {
        "value" => formula(&mut behaviour, after_keyword)?,
        key @ ("v" | "vol" | "i" | "cur") if first.is_keyed() => {
            if letter != b'b' && is_voltage != key.starts_with('v') {
                bail!(first.key => "`{}` cannot take `{key}=`", site.name());
            }
            is_voltage = key.starts_with('v');
            formula(&mut behaviour, after_keyword)?
        }
        _ if letter == b'b' => return Err(site.error("needs `v=` or `i=`")),
        "table" => table(&mut behaviour, after_keyword)?,
        form @ ("poly" | "pwl") if is_numbered || rest.len() > 3 => {
            polynomial_or_lines(&mut behaviour, form, &rest[1..])?
        }
        form @ ("laplace" | "pole" | "delay" | "freq")
            if !first.is_keyed() && (rest.len() != 3 || text.get(after_keyword).trim_start().starts_with('{')) =>
        {
            filters::read(&mut behaviour, form, after_keyword)?
        }
        form if REFUSED_FORMS.contains(&form) && (is_numbered || rest.len() != 3) => {
            bail!(first.whole() => "the `{form}` form of a controlled source is not supported")
        }
        _ => linear(&mut behaviour, rest)?,
    };
    // LTspice's form.
    for field in others.extract_if(.., |field| text.get(field.key) == "laplace") {
        term = filters::laplace(&mut behaviour, term, &field.expression(text)?)?;
    }
    let parameters = site.parameters(&others, "gain");
    parameters.has("gain");
    let (_, factor) =
        scaled_value(Passive::Resistor, &parameters, &Default::default(), &behaviour.builder.options.conditions)?;
    let mut term =
        if factor == 1.0 { term } else { behaviour.apply(Function::Multiply, &[term, Term::Constant(factor)]) };
    for (name, function) in [("max", Function::Min), ("min", Function::Max)] {
        term = parameters.get(name).map_or(term, |bound| behaviour.apply(function, &[term, Term::Constant(bound)]));
    }
    if term.constant().is_some_and(|value| !value.is_finite()) {
        return Err(site.error("has no finite value"));
    }
    if is_resistor {
        let names = [("v", behaviour.voltage(nodes)), ("r", term), ("least", Term::Constant(LEAST_OHMS))];
        term = behaviour.formula_of("v/(r < 0 ? min(r, -least) : max(r, least))", &names)?;
    }
    match (is_voltage, site.multiplier(&parameters)?) {
        (true, _) => behaviour.add_voltage(nodes, term),
        (false, multiplier) => behaviour.add_flow(nodes, term, multiplier, false),
    }
    site.finish(&parameters)
}

/// An expression, which may run over spaces without any brackets, and the fields after it.
pub(super) fn formula(behaviour: &mut Behaviour, span: Span) -> Result<(Term, Vec<Field>)> {
    let text = behaviour.site.text;
    let start = text.get(span).trim_ascii_start();
    let (rest, expression) = expression::parse_start(text, text.span_of(start.strip_prefix('=').unwrap_or(start)))?;
    let term = behaviour.site.scope.trying_draws(span, || behaviour.expression(&expression), |term| term.constant())?;
    Ok((term, fields::parse(text, text.span_of(rest), Parentheses::Separate)?))
}

/// The numbers that `fields` start with, and the keyed fields after them.
pub(super) fn numbers(site: &Site, fields: &[Field]) -> Result<(Vec<f64>, Vec<Field>)> {
    let (plain, keyed) = fields.split_at(fields.iter().position(Field::is_keyed).unwrap_or(fields.len()));
    Ok((plain.iter().map(|field| site.scope.number(field)).collect::<Result<_>>()?, keyed.to_vec()))
}

/// `TABLE {x} = (x1, y1) (x2, y2) …`
fn table(behaviour: &mut Behaviour, span: Span) -> Result<(Term, Vec<Field>)> {
    let (argument, fields) = formula(behaviour, span)?;
    let (points, others) = numbers(behaviour.site, &fields)?;
    let rounding = if behaviour.site.text.dialect == Dialect::Hspice { 0.0 } else { NGSPICE_ROUNDING };
    Ok((behaviour.formula.look_up(argument, Table::new(&points, false, rounding)?), others))
}

/// Takes `count` controls off the fields: pairs of nodes, or sources.
pub(super) fn controls<'f>(
    behaviour: &mut Behaviour,
    fields: &'f [Field],
    count: usize,
) -> Result<(Vec<Term>, &'f [Field])> {
    let (site, each) = (behaviour.site, if matches!(behaviour.site.letter(), b'e' | b'g') { 2 } else { 1 });
    let Some((named, rest)) =
        fields.split_at_checked(count * each).filter(|(named, _)| !named.iter().any(Field::is_keyed))
    else {
        return Err(site.error(format_args!(
            "needs {} controlling {}",
            count * each,
            if each == 2 { "nodes" } else { "sources" }
        )));
    };
    let control = |fields: &[Field]| match fields {
        [plus, minus] => {
            let nodes = [plus, minus].map(|field| behaviour.builder.node(site.place, site.text.get(field.span)));
            behaviour.voltage(nodes)
        }
        _ => behaviour.current(site.text.get(fields[0].span), fields[0].span),
    };
    Ok((named.chunks(each).map(control).collect(), rest))
}

/// A gain, or as in SPICE2 the coefficients of a polynomial in one control.
fn linear(behaviour: &mut Behaviour, fields: &[Field]) -> Result<(Term, Vec<Field>)> {
    let (site, (controls, rest)) = (behaviour.site, controls(behaviour, fields, 1)?);
    let (mut coefficients, others) = numbers(site, rest)?;
    if let Some(gain) = site.parameters(&others, "gain").get("gain") {
        coefficients = vec![gain];
    }
    if coefficients.is_empty() && others.iter().any(|field| site.text.get(field.key) == "laplace") {
        coefficients = vec![1.0];
    }
    site.record(|element| element.set("gain", &coefficients));
    Ok((polynomial(behaviour, &controls, coefficients)?, others))
}

/// `POLY(n) controls coefficients` and HSPICE's `PWL(1) control points`.
fn polynomial_or_lines(behaviour: &mut Behaviour, form: &str, fields: &[Field]) -> Result<(Term, Vec<Field>)> {
    let (site, count) = (behaviour.site, behaviour.site.scope.number(&fields[0])?);
    if count.fract() != 0.0 || !(1.0..=if form == "pwl" { 1.0 } else { MOST_CONTROLS as f64 }).contains(&count) {
        bail!(fields[0].span => "`{form}` cannot have {count} controls");
    }
    let (controls, rest) = controls(behaviour, &fields[1..], count as usize)?;
    let (values, mut others) = numbers(site, rest)?;
    match form {
        "pwl" => {
            // `delta` is the width over which the corners are rounded.
            let (mut table, widths) =
                (Table::new(&values, false, 0.0)?, others.extract_if(.., |field| site.text.get(field.key) == "delta"));
            let shortest = table.points.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(f64::INFINITY, f64::min);
            table.rounding = widths
                .last()
                .map_or(Ok(0.0), |width| site.scope.number(&width).map(|width| (width / shortest).clamp(0.0, 0.5)))?;
            Ok((behaviour.formula.look_up(controls[0], table), others))
        }
        _ => Ok((polynomial(behaviour, &controls, values)?, others)),
    }
}

/// Coefficients come by degree, and within a degree in the order x₁², x₁x₂, x₂². A lone one is a gain.
fn polynomial(behaviour: &mut Behaviour, controls: &[Term], mut coefficients: Vec<f64>) -> Result<Term> {
    match coefficients.len() {
        0 => return Err(behaviour.site.error("needs a gain")),
        1 if controls.len() == 1 => coefficients.insert(0, 0.0),
        _ => {}
    }
    let (mut sum, mut factors) = (Term::Constant(coefficients[0]), vec![0]);
    for &coefficient in &coefficients[1..] {
        if coefficient != 0.0 {
            let multiply = |product, &factor: &usize| behaviour.apply(Function::Multiply, &[product, controls[factor]]);
            let product = factors.iter().fold(Term::Constant(coefficient), multiply);
            sum = behaviour.apply(Function::Add, &[sum, product]);
        }
        match factors.iter().rposition(|&factor| factor + 1 < controls.len()) {
            Some(place) => {
                let next = factors[place] + 1;
                factors[place..].fill(next);
            }
            None => factors = vec![0; factors.len() + 1],
        }
    }
    Ok(sum)
}
