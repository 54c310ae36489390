//! B, E, F, G and H, with a gain or as POLY, VALUE, TABLE or PWL.

use super::behaviour::Behaviour;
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
const MOST_CONTROLS: usize = 1000;
const REFUSED_FORMS: [&str; 14] = [
    "laplace",
    "freq",
    "pole",
    "chebyshev",
    "delay",
    "opamp",
    "transformer",
    "vcr",
    "vccap",
    "npwl",
    "ppwl",
    "and",
    "nand",
    "nor",
];

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let (text, nodes, letter) = (site.text, builder.nodes(site)?, site.letter());
    let mut is_voltage = matches!(letter, b'e' | b'h');
    let mut rest = &site.element.fields[2..];
    if matches!(site.word(2), Some("vcvs" | "vccs" | "ccvs" | "cccs")) {
        rest = &rest[1..];
    }
    let Some(first) = rest.first() else { return Err(site.error("needs what controls it")) };
    let mut behaviour = Behaviour::new(builder, site);
    let after_keyword = Span { start: text.span_of(first.label(text)).end, end: site.element.span.end };
    let is_numbered = rest.get(1).is_some_and(|next| text.get(first.span.to(next.span)).contains('('));
    let (term, others) = match first.label(text) {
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
        form if REFUSED_FORMS.contains(&form) && (is_numbered || rest.len() != 3) => {
            bail!(first.whole() => "the `{form}` form of a controlled source is not supported")
        }
        _ => linear(&mut behaviour, rest)?,
    };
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
    match (is_voltage, site.multiplier(&parameters)?) {
        (true, _) => behaviour.add_voltage(nodes, term),
        (false, multiplier) => behaviour.add_flow(nodes, term, multiplier, false),
    }
    site.finish(&parameters)
}

/// An expression, which may run over spaces without any brackets, and the fields after it.
fn formula(behaviour: &mut Behaviour, span: Span) -> Result<(Term, Vec<Field>)> {
    let text = behaviour.site.text;
    let start = text.get(span).trim_ascii_start();
    let (rest, expression) = expression::parse_start(text, text.span_of(start.strip_prefix('=').unwrap_or(start)))?;
    let term = behaviour.site.scope.trying_draws(span, || behaviour.expression(&expression), |term| term.constant())?;
    Ok((term, fields::parse(text, text.span_of(rest), Parentheses::Separate)?))
}

/// The numbers that `fields` start with, and the keyed fields after them.
fn numbers(site: &Site, fields: &[Field]) -> Result<(Vec<f64>, Vec<Field>)> {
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
fn controls<'f>(behaviour: &mut Behaviour, fields: &'f [Field], count: usize) -> Result<(Vec<Term>, &'f [Field])> {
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
    let (values, others) = numbers(site, rest)?;
    match form {
        "pwl" => Ok((behaviour.formula.look_up(controls[0], Table::new(&values, false, 0.0)?), others)),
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
