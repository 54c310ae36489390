//! The elements that are one of the device families: D, J, M and Q.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use smallvec::SmallVec;

use super::behaviour::Behaviour;
use super::blocks::ideal_diode;
use crate::circuit::Link;
use crate::circuit::builder::{Builder, Site};
use crate::circuit::cards::LoadedCard;
use crate::circuit::plain::{WrittenCard, WrittenDevice};
use crate::device::bank::Node;
use crate::device::model::{Conditions, Template};
use crate::device::parameters::Parameters;
use crate::device::semiconductor::{families, read_card};
use crate::error::Result;
use crate::netlist::fields::Field;

/// The most nodes that any SPICE gives a transistor before its model.
const MOST_NODES: usize = 7;

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let (fields, mut all) = (&site.element.fields, families(site.letter()));
    let Some(usual) = all.clone().next() else { return Err(site.error("is no device")) };
    // The model stands after the usual nodes, or else after fewer or more.
    let (terminals, mut model) = (usual.currents.len().max(usual.least_nodes), None);
    for index in [terminals, usual.least_nodes].into_iter().chain(terminals + 1..=MOST_NODES) {
        if model.is_none() && site.names_model(index)? {
            model = Some(index);
        }
    }
    let model = model.unwrap_or(if site.word(terminals).is_some() { terminals } else { usual.least_nodes });
    let model_field = site.required(
        model,
        &format!("{} nodes and a model", if usual.tied_to.is_some() { terminals } else { usual.least_nodes }),
    )?;
    let kinds: SmallVec<[&str; 8]> = all.clone().flat_map(|family| family.kinds).map(|(kind, _)| *kind).collect();
    let kind = if all.clone().count() > 1 { site.kind_of_model(site.text.get(model_field.span))? } else { None };
    let syntax = all.find(|family| kind.is_some_and(|kind| family.has_kind(kind))).unwrap_or(usual);
    let terminals = syntax.currents.len().max(syntax.least_nodes);
    let mut nodes: SmallVec<[Node; 4]> =
        (0..model.min(terminals)).map(|index| builder.terminal(site, index, site.word(index).unwrap_or("0"))).collect();
    nodes.resize(terminals, syntax.tied_to.map_or(Node::GROUND, |terminal| nodes[terminal]));

    let unnamed = (model + 1..)
        .take(syntax.positional.len())
        .take_while(|&index| site.word(index).is_some_and(|word| word != "off"))
        .count();
    let mut parameters = site.parameters(&fields[model + 1 + unnamed..], syntax.positional.first().unwrap_or(&"m"));
    for (field, name) in fields[model + 1..][..unnamed].iter().zip(syntax.positional) {
        if site.changes().all(|(changed, _)| changed != *name && !changed.is_empty()) {
            parameters.set(name, site.scope.number(field)?);
        }
    }
    let multiplier = site.multiplier(&parameters)?;
    for (&(a, b), &value) in syntax.initial.iter().zip(parameters.list("ic").unwrap_or_default()) {
        builder.circuit.initial.differences.push(Link { a: nodes[a], b: nodes[b], value });
    }
    let (conditions, by_finger) = (builder.options.conditions, builder.options.bins_by_finger);
    let key = parameters.key_of_unused();
    let mut card = |by_finger| {
        builder.card(
            site,
            model_field,
            &kinds,
            syntax.has_kind("nmos").then(|| size_for_binning(&parameters, &conditions, by_finger)),
        )
    };
    // Where no bin holds the whole width, that of a finger decides.
    let card = card(by_finger).or_else(|fault| if by_finger { Err(fault) } else { card(true) })?;
    if super::compact::is_standard(site, &card) {
        nodes.extend((terminals..model).map(|index| builder.terminal(site, index, site.word(index).unwrap_or("0"))));
        return super::compact::add_with(builder, site, &card, nodes, parameters);
    } else if model > terminals {
        syntax.check_level(&card.parameters)?;
        // LTspice repeats a power MOSFET's source, and ngspice has two nodes for its temperatures.
        if !syntax.has_kind("vdmos") {
            return Err(site.error(format_args!("has {model} nodes, but its model takes {terminals}")));
        }
    }
    if card.kind == "d" && ["ron", "roff", "vfwd", "vrev"].iter().any(|name| card.parameters.peek(name).is_some()) {
        let (mut behaviour, copies) = (Behaviour::new(builder, site), multiplier * parameters.positive("area", 1.0)?);
        let current =
            ideal_diode(&mut behaviour, [nodes[0], nodes[1]], &card.parameters, 1.0 / conditions.gmin.max(1e-30))?;
        behaviour.add_flow([nodes[0], nodes[1]], current, copies, false);
        return card.finish(site.scope).and_then(|()| site.finish(&parameters));
    }
    if is_written_as_given(site, &card) {
        keep_as_given(builder, site, &card, &parameters, &nodes, multiplier);
        return Ok(());
    }
    if site.is_watched() {
        let template = instantiate(site, &card, &parameters, &conditions)?;
        card.record(site.scope);
        return builder.add_template(site, &template, &nodes, multiplier);
    }
    let known = card.templates.borrow().get(&key).cloned();
    let template = match known {
        Some(template) => parameters.check().map(|()| template)?,
        None => {
            let template = Rc::new(instantiate(site, &card, &parameters, &conditions)?);
            card.templates.borrow_mut().insert(key, template.clone());
            template
        }
    };
    place(builder, site, &template, nodes, multiplier)
}

/// A MOSFET that no line of the deck describes.
pub fn add_transistor(
    builder: &mut Builder,
    site: &Site,
    model: &Field,
    kind: &str,
    (size, multiplier): (&Parameters, f64),
    nodes: &[Node],
) -> Result<()> {
    let conditions = builder.options.conditions;
    let card = builder.card(site, model, &[kind], Some(size_for_binning(size, &conditions, true)))?;
    if is_written_as_given(site, &card) {
        keep_as_given(builder, site, &card, size, nodes, multiplier);
        return Ok(());
    }
    let key = size.key_of_unused();
    let known = card.templates.borrow().get(&key).cloned();
    let template = known.map_or_else(|| instantiate(site, &card, size, &conditions).map(Rc::new), Ok)?;
    card.templates.borrow_mut().insert(key, template.clone());
    place(builder, site, &template, nodes.into(), multiplier)
}

/// Every SPICE has these models but the alpha-power one.
fn is_written_as_given(site: &Site, card: &LoadedCard) -> bool {
    site.scope.context.setup.plain_edge.is_some() && card.parameters.word("level") != Some("alpha")
}

fn keep_as_given(
    builder: &mut Builder,
    site: &Site,
    card: &Rc<LoadedCard>,
    parameters: &Parameters,
    nodes: &[Node],
    multiplier: f64,
) {
    let cards = &mut builder.circuit.written_cards;
    let number = *builder.written_cards.entry(Rc::as_ptr(card)).or_insert_with(|| {
        let values = card.parameters.written(&["lmin", "lmax", "wmin", "wmax"]);
        cards.push(WrittenCard { name: card.name.clone(), kind: card.kind.clone(), values });
        cards.len() - 1
    });
    let values = parameters.written(&["m"]);
    builder.circuit.written_devices.push(WrittenDevice {
        name: site.name(),
        nodes: nodes.into(),
        card: number,
        values,
        multiplier,
    });
}

pub(super) fn size_for_binning(parameters: &Parameters, conditions: &Conditions, by_finger: bool) -> (f64, f64) {
    let fingers = parameters.peek("nf").filter(|_| by_finger).unwrap_or(1.0);
    let size = |name, default| parameters.peek(name).map_or(default, |size| size * conditions.scale);
    (size("l", conditions.default_length), size("w", conditions.default_width) / fingers)
}

fn instantiate(site: &Site, card: &LoadedCard, parameters: &Parameters, conditions: &Conditions) -> Result<Template> {
    let model = match card.model.get() {
        Some(model) => model,
        None => {
            let model = read_card(&card.kind, &card.parameters, conditions);
            card.parameters.check()?;
            let model = model.map_err(|error| error.at(card.span))?;
            card.finish(site.scope)?;
            card.model.get_or_init(|| model)
        }
    };
    let template = model.instantiate(parameters, conditions);
    parameters.check()?;
    let template =
        template.map_err(|error| error.with_note(format!("`{}` uses the model `{}`", site.name(), card.name)))?;
    let kelvin = conditions.temperature_of(parameters)?;
    site.finish(parameters).map(|()| Template { kelvin, ..template })
}

/// Adds the device, or adds to the multiplier of an identical one on the same nodes.
pub(super) fn place(
    builder: &mut Builder,
    site: &Site,
    template: &Rc<Template>,
    nodes: SmallVec<[Node; 4]>,
    multiplier: f64,
) -> Result<()> {
    let circuit = &mut builder.circuit;
    let [conductances, capacitances, instances] = match builder.twins.entry((Rc::as_ptr(template), nodes.clone())) {
        Entry::Occupied(twin) => *twin.get(),
        Entry::Vacant(entry) => {
            entry.insert([circuit.conductances.len(), circuit.capacitances.len(), circuit.instances.len()]);
            return builder.add_template(site, template, &nodes, multiplier);
        }
    };
    let links = circuit.conductances[conductances..].iter_mut().zip(&template.conductances);
    let links = links.chain(circuit.capacitances[capacitances..].iter_mut().zip(&template.capacitances));
    links.for_each(|(link, (_, _, value))| link.value += multiplier * value);
    circuit.instances[instances..][..template.parts.len()]
        .iter_mut()
        .for_each(|instance| instance.multiplier += multiplier);
    Ok(())
}
