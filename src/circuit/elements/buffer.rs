//! B with `file=` and `model=`: an IBIS buffer, with its supplies and its package.

use std::sync::Arc;

use crate::circuit::builder::{Builder, Site};
use crate::circuit::{Quantity, Source};
use crate::device::bank::Node;
use crate::device::buffer::model::{Choice, Model};
use crate::device::buffer::{Buffer, PIN};
use crate::device::model::{Inductor, Template};
use crate::device::parameters::Parameters;
use crate::error::{Result, bail, error};
use crate::files::read_text;
use crate::netlist::fields::Field;
use crate::netlist::ibis::{Column, Ibis};
use crate::netlist::memo::file_key;

/// HSPICE's numbers for `buffer=`, from 1.
const KINDS: [&str; 14] = [
    "input",
    "output",
    "input_output",
    "three_state",
    "open_drain",
    "io_open_drain",
    "open_sink",
    "io_open_sink",
    "open_source",
    "io_open_source",
    "input_ecl",
    "output_ecl",
    "io_ecl",
    "three_state_ecl",
];
const RAILS: [&str; 4] = ["pu", "pd", "pc", "gc"];

pub fn is_buffer(site: &Site) -> bool {
    site.element.fields.iter().any(|field| site.text.get(field.key) == "file")
}

/// A word, or the digits of a number.
fn setting(given: &Parameters, key: &str) -> Option<String> {
    given
        .word(key)
        .map(|word| given.peek(key).filter(|_| word.is_empty()).map_or(word.into(), |number| number.to_string()))
}

fn is_on(given: &Parameters, key: &str, default: bool) -> Result<bool> {
    match setting(given, key).as_deref() {
        None => Ok(default),
        Some("on" | "yes" | "1") => Ok(true),
        Some("off" | "no" | "0") => Ok(false),
        Some(other) => bail!(given.span(key) => "`{key}` is `on` or `off`, not `{other}`"),
    }
}

fn choice(given: &Parameters) -> Result<Choice> {
    let (column, capacitance_column) = match setting(given, "typ").as_deref() {
        None | Some("typ" | "0") => (0, 0),
        Some("min" | "-1") => (1, 1),
        Some("max" | "1") => (2, 2),
        Some("slow" | "-2") => (1, 2),
        Some("fast" | "2") => (2, 1),
        Some(other) => bail!(given.span("typ") => "`typ` is `typ`, `min`, `max`, `slow` or `fast`, not `{other}`"),
    };
    Ok(Choice {
        column,
        capacitance_column,
        waveforms: ["ramp_rwf", "ramp_fwf"].map(|key| given.or(key, 2.0) as usize),
    })
}

/// The names of the nodes that a kind of buffer needs, and of those that may follow.
fn node_names(kind: &str) -> (Vec<&'static str>, &'static [&'static str]) {
    let (receives, has_enable) =
        (kind.starts_with("i/o") || kind.starts_with("io_") || kind == "input_output", kind.starts_with(['3', 't']));
    let mut names = match kind {
        "terminator" => return (vec!["pc", "gc", "pin"], &[]),
        "input" | "input_ecl" => return (vec!["pc", "gc", "pin", "out_of_in"], &[]),
        _ if kind.ends_with("ecl") => vec!["pu", "pin", "in"],
        _ => vec!["pu", "pd", "pin", "in"],
    };
    names.extend((receives || has_enable).then_some("en").into_iter().chain(receives.then_some("out_of_in")));
    (names, &["pc", "gc"])
}

/// R, L and C of a pin, or else of the whole package.
fn package(file: &Ibis, component: Option<&str>, pin: Option<&str>, column: Column) -> Result<[f64; 3]> {
    let (keywords, mut values) = (file.part("component", component)?, [0.0; 3]);
    let find = |name: &str| keywords.iter().find(|keyword| keyword.name == name);
    let row = pin
        .map(|pin| {
            find("pin").and_then(|pins| pins.line(pin)).ok_or_else(|| error!("the component has no pin `{pin}`"))
        })
        .transpose()?;
    for (index, (value, name)) in values.iter_mut().zip(["r", "l", "c"]).enumerate() {
        let place = find("pin").and_then(|pins| {
            pins.head.words().iter().position(|word| word.eq_ignore_ascii_case(&format!("{name}_pin")))
        });
        let own =
            row.map_or(Ok(None), |row| file.number(row, row.words().get(place.map_or(3 + index, |place| place + 1))))?;
        let line = find("package").and_then(|package| package.line(&format!("{name}_pkg")));
        let line = || {
            line.ok_or_else(|| file.fault(&keywords[0].head, error!("the component's `[Package]` has no `{name}_pkg`")))
        };
        *value = own.map_or_else(|| file.value(line()?, 1, column), Ok)?;
    }
    Ok(values)
}

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let (keyed, plain): (Vec<Field>, Vec<Field>) = site.element.fields.iter().cloned().partition(Field::is_keyed);
    let (words, plain): (Vec<Field>, Vec<Field>) =
        plain.into_iter().partition(|field| site.text.get(field.span) == "nowarn");
    let given = site.parameters(&[words, keyed].concat(), "");
    given.accept_unused("file nowarn interpol hsp_ver");
    let (path, choice) = (site.text.find_file(site.value_span(&given, "file")?)?, choice(&given)?);
    let name = setting(&given, "model").ok_or_else(|| site.error("needs `model=`"))?;
    let file = site.text.memo.get(file_key(&path), || Ibis::parse(&path, &read_text(&path)?))?;
    let key = format!("{} {name} {:?}", file_key(&path), (choice.column, choice.capacitance_column, choice.waveforms));
    let model = site.text.memo.get(key, || Model::read(&file, &name, choice))?;
    let (needed, optional) = node_names(&model.kind);
    if let Some(word) = setting(&given, "buffer") {
        let kind =
            word.parse::<usize>().ok().and_then(|number| KINDS.get(number.wrapping_sub(1)).copied()).unwrap_or(&word);
        if node_names(kind).0 != needed && word != "17" {
            bail!(given.span("buffer") => "the model `{name}` is of type {}", model.kind);
        }
    }
    if plain.len() != needed.len() && plain.len() != needed.len() + optional.len() {
        let rest = if optional.is_empty() { "" } else { " [pc gc]" };
        return Err(site.error(format_args!(
            "is of type {}, so it needs the nodes {}{rest}",
            model.kind,
            needed.join(" ")
        )));
    }
    let each = needed.iter().chain(optional).zip(&plain).enumerate();
    let nodes: Vec<(&str, Node)> =
        each.map(|(index, (name, field))| (*name, builder.terminal(site, index, site.text.get(field.span)))).collect();
    let node = |name: &str| nodes.iter().find(|(known, _)| *known == name).map(|&(_, node)| node);
    let mut terminals = Vec::new();
    for (rail, (name, volts)) in RAILS.into_iter().zip(model.references).enumerate() {
        terminals.push(match is_on(&given, "power", true)? {
            true => supplied(builder, site, name, node(name), volts),
            false => node(name).or(node(RAILS[rail ^ 2])).or(node("pu").filter(|_| rail == 1)).unwrap_or(Node::GROUND),
        });
    }
    terminals.extend(["pin", "out_of_in", "in", "en", "ground"].map(|name| node(name).unwrap_or(Node::GROUND)));
    let (mut template, mut places, ground) =
        (Template::new(terminals.len()), (0..terminals.len() - 1).collect::<Vec<_>>(), terminals.len() - 1);
    let (pin, component) = (setting(&given, "pin"), setting(&given, "component"));
    if is_on(&given, "package", pin.is_some())? {
        let [ohms, henries, farads] = package(&file, component.as_deref(), pin.as_deref(), choice.capacitance_column)?;
        template.capacitances.push((PIN, ground, farads));
        if henries > 0.0 {
            places[PIN] = template.inner_node("die");
            template.inductors.push(Inductor { from: PIN, to: places[PIN], henries, ohms });
        } else {
            places[PIN] = template.behind_resistance(PIN, ohms, "die");
        }
    }
    let mut capacitances = model.capacitances;
    for (rail, name) in RAILS.into_iter().enumerate() {
        let moved = model.capacitances[4] * given.or(&format!("c_com_{name}"), 0.0);
        (capacitances[rail], capacitances[4]) = (capacitances[rail] + moved, (capacitances[4] - moved).max(0.0));
    }
    template.capacitances.extend(
        [0, 1, 2, 3, ground]
            .into_iter()
            .zip(capacitances)
            .filter(|(_, farads)| *farads != 0.0)
            .map(|(rail, farads)| (places[PIN], rail, farads)),
    );
    let gmin = builder.options.conditions.gmin;
    template
        .conductances
        .extend([2, 3].into_iter().zip(model.terminations).map(|(rail, siemens)| (places[PIN], rail, siemens + gmin)));
    let buffer = Buffer { model, has_enable: node("en").is_some(), receives: node("out_of_in").is_some() };
    template.parts.push((Arc::new(buffer), places.into()));
    let multiplier = site.multiplier(&given)?;
    site.finish(&given)?;
    builder.add_template(site, &template, &terminals, multiplier)
}

/// A rail with its source. Buffers may share one.
fn supplied(builder: &mut Builder, site: &Site, name: &str, node: Option<Node>, volts: f64) -> Node {
    let node = node.unwrap_or_else(|| builder.inner(site, name, Quantity::InnerVoltage));
    if !(node == Node::GROUND && volts == 0.0) && builder.rails.insert((node, volts.to_bits())) {
        let current = builder.inner(site, &format!("{name}#branch"), Quantity::InnerCurrent);
        let source =
            Source::constant(format!("{}#{name}", site.name()), Node::GROUND, current, volts, site.element.span);
        builder.voltage_source([node, Node::GROUND], source);
    }
    node
}
