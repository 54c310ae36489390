//! A: XSPICE's analog blocks, and the diode of straight lines.

use super::behaviour::Behaviour;
use super::rational;
use crate::circuit::builder::{Builder, Site};
use crate::circuit::{Link, Quantity, Source};
use crate::device::bank::Node;
use crate::device::parameters::Parameters;
use crate::error::{Result, bail, error};
use crate::netlist::fields::{Field, Value};
use crate::netlist::formula::Term::Constant;
use crate::netlist::formula::{Table, Term};
use crate::netlist::function::Function;

const KINDS: [&str; 10] = ["gain", "summer", "mult", "limit", "int", "d_dt", "pwl", "s_xfer", "aswitch", "sidiode"];
/// An integrator's state is pulled back from its limits at this rate times its gain, so that it overshoots by a nanovolt per volt of input.
const WINDUP_RATE: f64 = 1e9;

/// A connection: its nodes and whether it carries a current, or the source whose current it reads.
#[derive(Clone, Copy)]
enum Port<'a> {
    Nodes([Node; 2], bool),
    Source(&'a str),
}

/// `a`, `%vd(a b)`, `%i a` or `%vnam v1`, with any of them in `[ ]`. `paired` is the place from which a bare port takes two nodes.
fn ports<'a>(builder: &mut Builder, site: &Site<'a>, text: &'a str, paired: usize) -> Result<Vec<Port<'a>>> {
    let (mut ports, mut terminal, mut of_vector) = (Vec::new(), 0, None);
    let pieces = text
        .split_inclusive(['[', ']'])
        .flat_map(|piece| [piece.trim_end_matches(['[', ']']), &piece[piece.trim_end_matches(['[', ']']).len()..]]);
    let mut words =
        pieces.flat_map(|piece| piece.split([' ', '\t', '(', ')', ','])).filter(|word| !word.is_empty()).peekable();
    while words.peek().is_some() {
        let mut kind = words.next_if(|word| word.starts_with('%'));
        if words.next_if_eq(&"[").is_some() {
            (of_vector, kind) = (kind, words.next_if(|word| word.starts_with('%')));
        }
        let kind = kind.or(of_vector).unwrap_or(if ports.len() >= paired { "%gd" } else { "%v" });
        let mut word = || words.next().ok_or_else(|| site.error("needs another node"));
        let mut node = |name: &str| {
            terminal += 1;
            builder.terminal(site, terminal - 1, name)
        };
        ports.push(match kind {
            "%v" | "%i" | "%g" => Port::Nodes([node(word()?), Node::GROUND], kind == "%i"),
            "%vd" | "%id" | "%gd" => Port::Nodes([node(word()?), node(word()?)], kind == "%id"),
            "%vnam" => Port::Source(word()?),
            _ => return Err(site.error(format_args!("has a port of type `{kind}`, which is not supported"))),
        });
        of_vector = of_vector.filter(|_| words.next_if_eq(&"]").is_none());
        words.next_if_eq(&"]");
    }
    Ok(ports)
}

fn input(behaviour: &mut Behaviour, port: Port) -> Term {
    match port {
        Port::Source(name) => behaviour.current(name, behaviour.site.element.span),
        Port::Nodes(nodes, false) => behaviour.voltage(nodes),
        Port::Nodes(nodes, true) => {
            let (site, builder) = (behaviour.site, &mut *behaviour.builder);
            let current = builder.inner(site, "input#branch", Quantity::InnerCurrent);
            builder.voltage_source(
                nodes,
                Source::constant(format!("{}#input", site.name()), Node::GROUND, current, 0.0, site.element.span),
            );
            behaviour.voltage([current, Node::GROUND])
        }
    }
}

fn is_true(card: &Parameters, name: &str, default: bool) -> bool {
    card.word(name)
        .map_or(default, |word| word.starts_with(['t', 'y']) || card.peek(name).is_some_and(|value| value != 0.0))
}

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let line = site.text.get(site.element.span)[site.text.get(site.element.name).len()..].trim_end();
    let (connections, name) =
        line.rsplit_once([' ', '\t', ')', ']']).ok_or_else(|| site.error("needs connections and a model"))?;
    if let Some(kind) = site.kind_of_model(name)?.filter(|kind| !KINDS.contains(kind)) {
        let is_digital = kind.starts_with("d_") || kind.contains("_bridge") || kind.starts_with("real_");
        let help = format!("the supported ones are {}", KINDS.join(", "));
        return Err(site
            .error(format_args!(
                "is the {}XSPICE model `{kind}`, which is not supported",
                if is_digital { "event-driven " } else { "" }
            ))
            .with_help(help));
    }
    let card = builder.card(
        site,
        &Field { key: Default::default(), span: site.text.span_of(name), value: Value::Word },
        &KINDS,
        None,
    )?;
    let (kind, given) = (card.kind.as_str(), &card.parameters);
    let ports = ports(
        builder,
        site,
        connections,
        ["sidiode", "aswitch"].iter().position(|known| *known == kind).unwrap_or(usize::MAX),
    )?;
    let count = match kind {
        "sidiode" => 1,
        "summer" | "mult" => ports.len().max(2),
        _ => 2,
    };
    let Some((&Port::Nodes(nodes, is_current), inputs)) = ports.split_last().filter(|_| ports.len() == count) else {
        return Err(site.error(format_args!("needs {count} connections, of which the last is its output")));
    };
    let mut behaviour = Behaviour::new(builder, site);
    let inputs: Vec<Term> = inputs.iter().map(|&port| input(&mut behaviour, port)).collect();
    let output = match kind {
        "sidiode" => ideal_diode(&mut behaviour, nodes, given, 1.0),
        "aswitch" => switch(&mut behaviour, inputs[0], nodes, given),
        _ => block(&mut behaviour, kind, &inputs, given),
    };
    let output = given.check().and(output).map_err(|error| error.at(card.span))?;
    match is_current || matches!(kind, "sidiode" | "aswitch") {
        true => behaviour.add_flow(nodes, output, site.place.multiplier, false),
        false => behaviour.add_voltage(nodes, output),
    }
    card.finish(site.scope)
}

/// max(x, 0), with a parabola for its corner from −`range` to `range`.
fn rounded_ramp(behaviour: &mut Behaviour, x: Term, range: f64) -> Result<Term> {
    let text = if range > 0.0 { "max(x - r, 0) + sqr(limit(x, -r, r) + r)/(4*r)" } else { "max(x, 0)" };
    behaviour.formula_of(text, &[("x", x), ("r", Constant(range))])
}

fn limited(behaviour: &mut Behaviour, x: Term, card: &Parameters, defaults: [f64; 2]) -> Result<Term> {
    let (low, high) = (card.or("out_lower_limit", defaults[0]), card.or("out_upper_limit", defaults[1]));
    let range = card.or("limit_range", 1e-6) * if is_true(card, "fraction", false) { high - low } else { 1.0 };
    if low >= high || 2.0 * range > high - low {
        bail!("the limits must lie in order, and at least twice `limit_range` apart");
    }
    let below = behaviour.apply(Function::Subtract, &[Constant(low), x]);
    let above = behaviour.apply(Function::Subtract, &[x, Constant(high)]);
    let (raised, lowered) = (rounded_ramp(behaviour, below, range)?, rounded_ramp(behaviour, above, range)?);
    behaviour.formula_of("x + raised - lowered", &[("x", x), ("raised", raised), ("lowered", lowered)])
}

fn affine(behaviour: &mut Behaviour, x: Term, [before, gain, after]: [f64; 3]) -> Result<Term> {
    behaviour.formula_of(
        "gain*(x + before) + after",
        &[("x", x), ("before", Constant(before)), ("gain", Constant(gain)), ("after", Constant(after))],
    )
}

fn block(behaviour: &mut Behaviour, kind: &str, inputs: &[Term], card: &Parameters) -> Result<Term> {
    let list = |name: &str| card.list(name).ok_or_else(|| error!("a model of type {kind} needs `{name}`"));
    if matches!(kind, "summer" | "mult") {
        let each = |name: &str, default: f64| match card.list(name) {
            Some(values) if values.len() != inputs.len() => {
                Err(error!("`{name}` needs {} values, one for each input", inputs.len()))
            }
            values => Ok(values.map_or(vec![default; inputs.len()], <[f64]>::to_vec)),
        };
        let (function, mut whole) =
            if kind == "mult" { (Function::Multiply, Constant(1.0)) } else { (Function::Add, Constant(0.0)) };
        for ((&x, offset), gain) in inputs.iter().zip(each("in_offset", 0.0)?).zip(each("in_gain", 1.0)?) {
            let part = affine(behaviour, x, [offset, gain, 0.0])?;
            whole = behaviour.apply(function, &[whole, part]);
        }
        return affine(behaviour, whole, [0.0, card.or("out_gain", 1.0), card.or("out_offset", 0.0)]);
    } else if kind == "pwl" {
        let (xs, ys, domain) = (list("x_array")?, list("y_array")?, card.or("input_domain", 0.01));
        if xs.len() != ys.len() {
            bail!("`x_array` and `y_array` must be equally long");
        }
        let shortest = xs.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        let (points, rounding) = (
            xs.iter().zip(ys).flat_map(|(x, y)| [*x, *y]),
            if is_true(card, "fraction", true) { domain } else { domain / shortest },
        );
        let table = Table::new(&points.collect::<Vec<_>>(), !is_true(card, "limit", false), rounding.min(0.5))?;
        return Ok(behaviour.formula.look_up(inputs[0], table));
    }
    let scaled = affine(behaviour, inputs[0], [card.or("in_offset", 0.0), card.or("gain", 1.0), 0.0])?;
    match kind {
        "gain" => affine(behaviour, scaled, [0.0, 1.0, card.or("out_offset", 0.0)]),
        "limit" => limited(behaviour, scaled, card, [0.0, 1.0]),
        "d_dt" => {
            let rate = behaviour.rate_of(scaled);
            let shifted = affine(behaviour, rate, [card.or("out_offset", 0.0), 1.0, 0.0])?;
            limited(behaviour, shifted, card, [-1e12, 1e12])
        }
        "int" => integrator(behaviour, scaled, card),
        _ => {
            if card.list("int_ic").is_some_and(|values| values.iter().any(|&value| value != 0.0)) {
                return Err(error!("`int_ic` other than zero is not supported").at(card.span("int_ic")));
            }
            // The coefficients fall in their powers of s/ω.
            let omega = card.positive("denormalized_freq", 1.0)?;
            let rising = |falling: &[f64]| {
                falling.iter().rev().zip(0..).map(|(value, power)| value / omega.powi(power)).collect::<Vec<_>>()
            };
            rational::apply(behaviour, scaled, &rising(list("num_coeff")?), &rising(list("den_coeff")?))
        }
    }
}

/// A farad that the input charges, and that is held at `out_ic` in every operating point.
fn integrator(behaviour: &mut Behaviour, rate: Term, card: &Parameters) -> Result<Term> {
    let state = behaviour.builder.inner(behaviour.site, "state", Quantity::InnerVoltage);
    let circuit = &mut behaviour.builder.circuit;
    circuit.capacitances.push(Link { a: state, b: Node::GROUND, value: 1.0 });
    circuit.initial.held.push((state, card.or("out_ic", 0.0)));
    circuit.initial.pinned.push((state, card.or("out_ic", 0.0)));
    let value = behaviour.voltage([state, Node::GROUND]);
    let output = limited(behaviour, value, card, [-1e12, 1e12])?;
    let pull = Constant(WINDUP_RATE * card.or("gain", 1.0).abs());
    let [low, high] =
        [("out_lower_limit", -1e12), ("out_upper_limit", 1e12)].map(|(name, default)| Constant(card.or(name, default)));
    let names = [("rate", rate), ("x", value), ("pull", pull), ("low", low), ("high", high)];
    let net = behaviour.formula_of("rate - pull*(max(x - high, 0) + min(x - low, 0))", &names)?;
    behaviour.add_flow([Node::GROUND, state], net, 1.0, false);
    Ok(output)
}

/// The resistance goes on along its line beyond the two control voltages, unless `limit` is set.
fn switch(behaviour: &mut Behaviour, control: Term, nodes: [Node; 2], card: &Parameters) -> Result<Term> {
    let (off, on) = (card.or("cntl_off", 0.0), card.or("cntl_on", 1.0));
    let (open, closed) = (card.positive("r_off", 1e12)?, card.positive("r_on", 1.0)?.max(1e-3));
    if off == on {
        bail!("`cntl_on` and `cntl_off` are the same");
    }
    let share = affine(behaviour, control, [-off, 1.0 / (on - off), 0.0])?;
    let share = if is_true(card, "limit", false) {
        behaviour.apply(Function::Clamp, &[share, Constant(0.0), Constant(1.0)])
    } else {
        share
    };
    let text = if is_true(card, "log", true) {
        "v/max(open*exp(min(s*ln(closed/open), 100)), 1e-9)"
    } else {
        "v/max(open + s*(closed - open), 1e-9)"
    };
    let names = [("v", behaviour.voltage(nodes)), ("s", share), ("open", Constant(open)), ("closed", Constant(closed))];
    behaviour.formula_of(text, &names)
}

/// The current of a diode that has the slopes 1/ron above `vfwd`, 1/rrev below −`vrev`, and 1/roff between.
pub(super) fn ideal_diode(
    behaviour: &mut Behaviour,
    nodes: [Node; 2],
    card: &Parameters,
    usual_off: f64,
) -> Result<Term> {
    let (voltage, on, off) =
        (behaviour.voltage(nodes), card.positive("ron", 1.0)?, 1.0 / card.positive("roff", usual_off)?);
    let reverse = card.get("rrev").filter(|&ohms| ohms > 0.0).unwrap_or(on);
    let mut current = behaviour.apply(Function::Multiply, &[voltage, Constant(off)]);
    let sides = [
        (1.0, Some(card.or("vfwd", 0.0)), on, "epsilon", "ilimit"),
        (-1.0, card.get("vrev").map(f64::abs), reverse, "revepsilon", "revilimit"),
    ];
    for (sign, knee, ohms, width, most) in sides {
        let (half, most) = (0.5 * card.or(width, 0.0), card.get(most).map(f64::abs));
        let Some(knee) = knee else { continue };
        let beyond = affine(behaviour, voltage, [0.0, sign, -knee - half])?;
        let names = [
            ("i", current),
            ("x", rounded_ramp(behaviour, beyond, half)?),
            ("g", Constant(sign * (1.0 / ohms - off))),
            ("most", Constant(most.unwrap_or(0.0))),
        ];
        current = behaviour.formula_of(if most.is_some() { "i + most*tanh(g*x/most)" } else { "i + g*x" }, &names)?;
    }
    Ok(current)
}
