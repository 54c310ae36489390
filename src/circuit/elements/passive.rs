//! R, C, L and K.

use super::behaviour::Behaviour;
use crate::circuit::Link;
use crate::circuit::builder::{Builder, Site};
use crate::circuit::coupling::Coupling;
use crate::device::bank::Node;
use crate::device::model::Inductor;
use crate::device::parameters::Parameters;
use crate::device::passive::{Passive, ResistorNoise, scaled_value};
use crate::error::{Result, bail};
use crate::netlist::fields::{Field, Value};
use crate::netlist::formula::Term;
use crate::netlist::function::Function;

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let nodes = builder.nodes(site)?;
    let kind = match site.letter() {
        b'r' => Passive::Resistor,
        b'c' => Passive::Capacitor,
        _ => Passive::Inductor,
    };
    match &site.element.fields[2..] {
        [field @ Field { value: Value::Number(value), .. }]
            if !field.is_keyed()
                && site.changes().next().is_none()
                && !site.is_watched()
                && site.nudge(false).is_none() =>
        {
            add_constant(builder, site, kind, nodes, *value, site.place.multiplier);
            Ok(())
        }
        _ => add_described(builder, site, kind, nodes),
    }
}

#[inline]
fn add_constant(builder: &mut Builder, site: &Site, kind: Passive, [a, b]: [Node; 2], value: f64, multiplier: f64) {
    match kind {
        Passive::Resistor if !(multiplier / value).is_finite() => builder.shorts.push((a, b)),
        Passive::Resistor => builder.circuit.conductances.push(Link { a, b, value: multiplier / value }),
        Passive::Capacitor => builder.circuit.capacitances.push(Link { a, b, value: multiplier * value }),
        Passive::Inductor => {
            let current = builder.own_branch(site);
            builder
                .circuit
                .inductors
                .push((Inductor { from: a, to: b, henries: value / multiplier, ohms: 0.0 }, current));
        }
    }
}

/// `[value] [model] [tc1 [tc2]] name=value…`, in which the value may be keyed, and may depend on signals.
fn add_described(builder: &mut Builder, site: &Site, kind: Passive, nodes: [Node; 2]) -> Result<()> {
    let (text, fields, main) = (site.text, &site.element.fields, kind.value_names()[0]);
    let first_keyed = fields.iter().position(Field::is_keyed).unwrap_or(fields.len());
    let (mut card, mut positional) = (None, Vec::new());
    for (index, field) in fields.iter().enumerate().take(first_keyed).skip(2) {
        match card.is_none() && site.names_model(index)? {
            true => card = Some(builder.card(site, field, kind.card_kinds(), None)?),
            false => positional.push(field),
        }
    }
    let is_value = |field: &&Field| {
        kind.value_names().contains(&text.get(field.key)) || kind == Passive::Capacitor && text.get(field.key) == "q"
    };
    let others: Vec<Field> = fields[first_keyed..].iter().filter(|field| !is_value(field)).cloned().collect();
    let mut parameters = site.parameters(&others, main);
    let value_field =
        fields[first_keyed..].iter().find(is_value).or_else(|| (!positional.is_empty()).then(|| positional.remove(0)));
    if let Some(extra) = positional.get(2) {
        bail!(extra.span => "`{}` has a value too many", site.name());
    }
    for (field, name) in positional.into_iter().zip(["tc1", "tc2"]) {
        let is_name = |word: &str| word.starts_with(char::is_alphabetic);
        let missing = |error| {
            if is_name(text.get(field.span)) { site.missing_model(text.get(field.span), field.span) } else { error }
        };
        parameters.set(name, site.scope.number(field).map_err(missing)?);
    }
    let mut behaviour = Behaviour::new(builder, site);
    let value = match (parameters.any(kind.value_names()), value_field) {
        (Some(changed), _) => Some(Term::Constant(changed)),
        (None, Some(field)) => match behaviour.field(field)? {
            Term::Constant(value) if !value.is_finite() => return Err(site.error("has no finite value")),
            term => Some(term),
        },
        (None, None) => None,
    };
    let is_charge = value_field.is_some_and(|field| text.get(field.key) == "q");
    let no_card = Parameters::default();
    let (card_parameters, conditions) =
        (card.as_ref().map_or(&no_card, |card| &card.parameters), behaviour.builder.options.conditions);
    let (from_card, factor) = scaled_value(kind, &parameters, card_parameters, &conditions)?;
    if kind == Passive::Resistor {
        let noise = ResistorNoise::read(&parameters, card_parameters, &conditions)?;
        site.record(|element| element.resistor = Some(noise));
    }
    card.iter().try_for_each(|card| card.finish(site.scope))?;
    let multiplier = site.multiplier(&parameters)?;
    match value.or(from_card.map(Term::Constant)).ok_or_else(|| site.error("needs a value"))? {
        Term::Constant(value) if !is_charge => {
            site.record(|element| {
                element.set(kind.value_names()[1], &[value]);
                element.resistor.iter_mut().for_each(|noise| (noise.ohms, noise.copies) = (value * factor, multiplier));
            });
            add_with_extras(builder, site, kind, nodes, (value, factor, multiplier), &parameters)?
        }
        varying => {
            let value = behaviour.apply(Function::Multiply, &[varying, Term::Constant(factor)]);
            add_varying(behaviour, kind, is_charge, nodes, value, multiplier);
        }
    }
    site.finish(&parameters)
}

/// A constant element with `ic=`, `ac=` and LTspice's series and parallel resistances.
fn add_with_extras(
    builder: &mut Builder,
    site: &Site,
    kind: Passive,
    [mut a, b]: [Node; 2],
    (value, factor, multiplier): (f64, f64, f64),
    parameters: &Parameters,
) -> Result<()> {
    if kind == Passive::Resistor && value == f64::INFINITY {
        site.scope.context.warn(site.error("has no width left after `narrow`, so it is an open circuit"));
    }
    if (value * factor).is_nan() || kind != Passive::Resistor && (value * factor).is_infinite() {
        return Err(site.error("has no finite value"));
    } else if kind == Passive::Resistor {
        if parameters.has("ac") && value != 0.0 {
            let change = 1.0 / parameters.positive("ac", value)? - 1.0 / value;
            builder.circuit.ac_conductances.push(Link { a, b, value: change * multiplier / factor });
        }
        add_constant(builder, site, kind, [a, b], value * factor, multiplier);
        return Ok(());
    }
    if parameters.has("rpar") {
        add_constant(builder, site, Passive::Resistor, [a, b], parameters.positive("rpar", 1.0)?, multiplier);
    }
    if let Some(ohms) = parameters.any(&["rser", "r"]).filter(|&ohms| ohms != 0.0) {
        let inner = builder.inner(site, "series", crate::circuit::Quantity::InnerVoltage);
        add_constant(builder, site, Passive::Resistor, [std::mem::replace(&mut a, inner), inner], ohms, multiplier);
    }
    add_constant(builder, site, kind, [a, b], value * factor, multiplier);
    match parameters.get("ic") {
        Some(volts) if kind == Passive::Capacitor => {
            builder.circuit.initial.charged.push((Link { a, b, value: value * factor * multiplier }, volts));
        }
        Some(amperes) => {
            let current = builder.own_branch(site);
            builder.circuit.initial.differences.push(Link { a: current, b: Node::GROUND, value: amperes * multiplier });
        }
        None => {}
    }
    Ok(())
}

/// i = v/R, i = C·dv/dt or dQ/dt, and v = L·di/dt, for a value that depends on signals.
fn add_varying(
    mut behaviour: Behaviour,
    kind: Passive,
    is_charge: bool,
    nodes: [Node; 2],
    value: Term,
    multiplier: f64,
) {
    let voltage = behaviour.voltage(nodes);
    match kind {
        Passive::Resistor => {
            let current = behaviour.apply(Function::Divide, &[voltage, value]);
            behaviour.add_flow(nodes, current, multiplier, false);
        }
        Passive::Capacitor if is_charge => behaviour.add_flow(nodes, value, multiplier, true),
        Passive::Capacitor => {
            let rate = behaviour.rate_of(voltage);
            let current = behaviour.apply(Function::Multiply, &[value, rate]);
            behaviour.add_flow(nodes, current, multiplier, false);
        }
        Passive::Inductor => {
            let branch = behaviour.builder.own_branch(behaviour.site);
            let current = behaviour.voltage([branch, Node::GROUND]);
            let rate = behaviour.rate_of(current);
            let voltage = behaviour.apply(Function::Multiply, &[value, rate]);
            let voltage = behaviour.apply(Function::Divide, &[voltage, Term::Constant(multiplier)]);
            behaviour.add_voltage(nodes, voltage);
        }
    }
}

/// `K l1 l2 … k`, which couples every pair.
pub fn add_coupling(builder: &mut Builder, site: &Site) -> Result<()> {
    let Some((value, inductors @ [_, _, ..])) = site.element.fields.split_last() else {
        return Err(site.error("needs two inductors and a coefficient"));
    };
    let coefficient = site.changes().last().map_or_else(|| site.scope.number(value), |(_, changed)| Ok(changed))?;
    let coefficient = site.nudged("k", coefficient);
    site.record(|element| element.set("k", &[coefficient]));
    if coefficient.abs() > 1.0 {
        bail!(value.span => "the coupling `{}` is {coefficient}, but must lie between -1 and 1", site.name());
    }
    let currents: Vec<Node> =
        inductors.iter().map(|field| builder.branch(site.place, site.text.get(field.span))).collect();
    for (index, &second) in currents.iter().enumerate() {
        let pair =
            |&first| Coupling { name: site.name(), currents: [first, second], coefficient, span: site.element.span };
        builder.couplings.extend(currents[..index].iter().map(pair));
    }
    Ok(())
}
