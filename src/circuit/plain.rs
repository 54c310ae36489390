//! Writes a flat circuit in the elements that every SPICE has.
//!
//! A controlled source is the stamps of its equations. The row of a controlled voltage becomes a node with 1 Ω to
//! ground, whose voltage an E element copies; so every stamp and every flow is a current out of some node.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::sets::Sets;
use super::{Circuit, Link, Method, Options, Source};
use crate::device::bank::{Instance, Node, Plain};
use crate::device::switch::Switch;
use crate::error::Result;
use crate::netlist::spelling::{bare_number, number};
use crate::units::ZERO_CELSIUS;

pub(super) struct WrittenCard {
    pub name: String,
    pub kind: String,
    pub values: Vec<String>,
}

pub(super) struct WrittenDevice {
    pub name: String,
    pub nodes: Vec<Node>,
    pub card: usize,
    pub values: Vec<String>,
    pub multiplier: f64,
}

/// Names that are legal anywhere, each given out once.
#[derive(Default)]
struct Spellings(FxHashSet<String>);

impl Spellings {
    fn unique(&mut self, name: &str) -> String {
        let legal = name.replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.', "_");
        let mut candidates =
            [legal.clone()].into_iter().chain((self.0.len()..).map(|count| format!("{legal}_{count}")));
        candidates.find(|candidate| self.0.insert(candidate.clone())).unwrap_or_default()
    }

    /// ngspice's own form for an element in a subcircuit is `v.x1.v2`.
    fn element(&mut self, letter: char, name: &str) -> String {
        if name.starts_with(letter) { self.unique(name) } else { self.unique(&format!("{letter}.{name}")) }
    }
}

pub struct PlainCircuit<'a> {
    circuit: &'a Circuit,
    pub text: String,
    elements: Spellings,
    node_names: Spellings,
    /// The node at which each unknown's equation stands.
    rows: Vec<String>,
    /// The element that carries each current.
    carriers: FxHashMap<Node, String>,
    sources: Vec<String>,
    count: usize,
}

impl<'a> PlainCircuit<'a> {
    /// `stop` is the length of the transient, if there is one.
    pub fn new(circuit: &'a Circuit, stop: f64) -> Result<Self> {
        let (names, mut node_names) = (&circuit.names, Spellings::default());
        let rows = names.nodes().map(|node| node_names.unique(names.name(node))).collect();
        let (text, elements, carriers) = Default::default();
        let mut plain =
            PlainCircuit { circuit, text, elements, node_names, rows, carriers, sources: Vec::new(), count: 0 };
        plain.add_sources(stop);
        plain.add_inductors();
        plain.add_links();
        plain.add_stamps();
        circuit.instances.iter().try_for_each(|instance| plain.add_instance(instance))?;
        plain.add_devices();
        plain.add_initial_values();
        Ok(plain)
    }

    pub fn node(&self, node: Node) -> &str {
        &self.rows[node.index()]
    }

    pub fn carrier(&self, current: Node) -> Option<&str> {
        self.carriers.get(&current).map(String::as_str)
    }

    pub fn source(&self, name: &str) -> Option<&str> {
        self.circuit.sources.iter().position(|source| &*source.name == name).map(|index| self.sources[index].as_str())
    }

    fn value(&self, node: Node) -> String {
        match self.carrier(node) {
            Some(element) => format!("i({element})"),
            None if node == Node::GROUND => "0".into(),
            None => format!("v({})", self.node(node)),
        }
    }

    fn pair(&self, a: Node, b: Node) -> String {
        format!("{} {}", self.node(a), self.node(b))
    }

    fn line(&mut self, line: impl std::fmt::Display) {
        _ = writeln!(self.text, "{line}");
    }

    /// Adds an element with a name of its own, which is returned.
    fn add(&mut self, letter: char, rest: String) -> String {
        self.count += 1;
        let name = self.elements.unique(&format!("{letter}_{}", self.count));
        self.line(format_args!("{name} {rest}"));
        name
    }

    fn new_node(&mut self) -> String {
        self.node_names.unique(&format!("n_{}", self.node_names.0.len()))
    }

    fn add_sources(&mut self, stop: f64) {
        let circuit = self.circuit;
        let by_source: FxHashMap<usize, _> =
            circuit.voltage_branches.iter().filter_map(|branch| Some((branch.source?, branch))).collect();
        for (index, source) in circuit.sources.iter().enumerate() {
            let branch = by_source.get(&index);
            let name = self.elements.element(if branch.is_some() { 'v' } else { 'i' }, &source.name);
            let ends =
                branch.map_or_else(|| self.pair(source.from, source.to), |branch| self.pair(branch.plus, branch.minus));
            let port = circuit
                .ports
                .iter()
                .find(|port| port.source == index)
                .map(|port| format!(" portnum {} z0 {}", port.number, bare_number(port.ohms)));
            self.line(format_args!("{name} {ends}{}{}", drive(source, stop), port.unwrap_or_default()));
            self.carriers.extend(branch.map(|branch| (branch.current, name.clone())));
            self.sources.push(name);
        }
        for branch in circuit.voltage_branches.iter().filter(|branch| branch.source.is_none()) {
            let (name, row) = (
                self.elements.element('e', circuit.names.element(branch.current)),
                self.pair(branch.current, Node::GROUND),
            );
            self.line(format_args!("{name} {} {row} 1", self.pair(branch.plus, branch.minus)));
            self.add('r', format!("{row} 1"));
            self.carriers.insert(branch.current, name);
        }
    }

    fn add_inductors(&mut self) {
        let circuit = self.circuit;
        let mut read: FxHashSet<Node> = circuit.stamps.iter().map(|stamp| stamp.column).collect();
        read.extend(circuit.instances.iter().flat_map(|instance| &instance.nodes));
        let mut shared = vec![Vec::new(); circuit.inductors.len()];
        for mutual in circuit.mutuals.iter().filter(|mutual| mutual.ohms != 0.0) {
            shared[mutual.first].push((circuit.inductors[mutual.second].1, mutual.ohms));
            shared[mutual.second].push((circuit.inductors[mutual.first].1, mutual.ohms));
        }
        let names: Vec<String> = circuit
            .inductors
            .iter()
            .map(|&(_, current)| self.elements.element('l', circuit.names.element(current)))
            .collect();
        let mut starts = Vec::new();
        for (((inductor, current), name), shared) in circuit.inductors.iter().zip(&names).zip(&shared) {
            let (mut start, mut carrier) = (self.node(inductor.from).to_owned(), name.clone());
            if read.contains(current) || !shared.is_empty() || inductor.henries == 0.0 {
                let next = self.new_node();
                carrier = self.add('v', format!("{} {next} 0", std::mem::replace(&mut start, next.clone())));
            }
            self.carriers.insert(*current, carrier);
            starts.push(start);
        }
        let initial: FxHashMap<Node, f64> =
            circuit.initial.differences.iter().map(|link| (link.a, link.value)).collect();
        for ((((inductor, current), name), shared), mut start) in
            circuit.inductors.iter().zip(&names).zip(shared).zip(starts)
        {
            let drops = shared
                .into_iter()
                .map(|(other, ohms)| ('h', format!("{} {}", self.carriers[&other], bare_number(ohms))));
            let mut parts: Vec<_> =
                drops.chain((inductor.ohms != 0.0).then(|| ('r', bare_number(inductor.ohms)))).collect();
            let last = if inductor.henries == 0.0 { parts.pop().or(Some(('v', "0".into()))) } else { None };
            for (letter, value) in parts {
                let next = self.new_node();
                self.add(letter, format!("{} {next} {value}", std::mem::replace(&mut start, next.clone())));
            }
            let ends = format!("{start} {}", self.node(inductor.to));
            let initial =
                initial.get(current).map_or(String::new(), |&amperes| format!(" ic={}", bare_number(amperes)));
            match last {
                Some((letter, value)) => _ = self.add(letter, format!("{ends} {value}")),
                None => self.line(format_args!("{name} {ends} {}{initial}", bare_number(inductor.henries))),
            }
        }
        for mutual in circuit.mutuals.iter().filter(|mutual| mutual.henries != 0.0) {
            let product = circuit.inductors[mutual.first].0.henries * circuit.inductors[mutual.second].0.henries;
            let coefficient = bare_number((mutual.henries / product.sqrt()).clamp(-1.0, 1.0));
            self.add('k', format!("{} {} {coefficient}", names[mutual.first], names[mutual.second]));
        }
    }

    fn add_links(&mut self) {
        let (circuit, mut shorted) = (self.circuit, Sets::new(self.circuit.names.count()));
        for &Link { a, b, value } in circuit.conductances.iter().filter(|link| link.value != 0.0 && link.a != link.b) {
            if value.is_finite() {
                self.add('r', format!("{} {}", self.pair(a, b), bare_number(1.0 / value)));
            } else if shorted.join(a.0, b.0) {
                self.add('v', format!("{} 0", self.pair(a, b)));
            }
        }
        for &Link { a, b, value } in circuit.ac_conductances.iter().filter(|link| link.value != 0.0) {
            self.add('r', format!("{} 1e30 ac={}", self.pair(a, b), bare_number(1.0 / value)));
        }
        let key = |link: &Link| (link.a, link.b, link.value.to_bits());
        let charged: FxHashMap<_, f64> =
            circuit.initial.charged.iter().map(|(link, volts)| (key(link), *volts)).collect();
        for link in circuit.capacitances.iter().filter(|link| link.value != 0.0 && link.a != link.b) {
            let initial = charged.get(&key(link)).map_or(String::new(), |&volts| format!(" ic={}", bare_number(volts)));
            self.add('c', format!("{} {}{initial}", self.pair(link.a, link.b), bare_number(link.value)));
        }
    }

    fn add_stamps(&mut self) {
        for stamp in
            self.circuit.stamps.iter().filter(|stamp| stamp.row != Node::GROUND && stamp.column != Node::GROUND)
        {
            let (ends, gain) = (self.pair(stamp.row, Node::GROUND), bare_number(stamp.conductance));
            match self.carrier(stamp.column) {
                _ if stamp.conductance == 0.0 => {}
                Some(carrier) => _ = self.add('f', format!("{ends} {carrier} {gain}")),
                None if stamp.row == stamp.column => {
                    _ = self.add('r', format!("{ends} {}", bare_number(1.0 / stamp.conductance)))
                }
                None => _ = self.add('g', format!("{ends} {} 0 {gain}", self.node(stamp.column))),
            }
            if stamp.capacitance != 0.0 {
                self.add_charge(&ends, stamp.capacitance.abs(), &self.value(stamp.column), stamp.capacitance.signum());
            }
        }
    }

    /// The expression drives a capacitor, whose current is copied into the circuit.
    fn add_charge(&mut self, ends: &str, farads: f64, volts: &str, gain: f64) {
        let (driven, sensed) = (self.new_node(), self.new_node());
        self.add('b', format!("{driven} 0 v={volts}"));
        self.add('c', format!("{driven} {sensed} {}", bare_number(farads)));
        let meter = self.add('v', format!("{sensed} 0 0"));
        self.add('f', format!("{ends} {meter} {}", bare_number(gain)));
    }

    fn add_instance(&mut self, instance: &Instance) -> Result<()> {
        let (nodes, copies, mut shared) = (&instance.nodes, instance.multiplier, Vec::<(String, String)>::new());
        for part in instance.prototype.plain(&nodes.iter().map(|&node| self.value(node)).collect::<Vec<_>>())? {
            let full = |text: String| shared.iter().fold(text, |text, (name, value)| text.replace(name, value));
            match part {
                Plain::Shared(name, text) => {
                    let node = self.new_node();
                    self.add('b', format!("{node} 0 v={}", full(text)));
                    shared.push((name, format!("abs(v({node}))")));
                }
                Plain::Current([from, to], text) => {
                    _ = self.add(
                        'b',
                        format!("{} i={}*({})", self.pair(nodes[from], nodes[to]), number(copies), full(text)),
                    )
                }
                Plain::Charge([from, to], farads, text) => {
                    self.add_charge(&self.pair(nodes[from], nodes[to]), farads, &full(text), copies)
                }
                Plain::Switch(switch) => self.add_switch(switch, nodes, copies),
            }
        }
        Ok(())
    }

    fn add_switch(&mut self, switch: Switch, nodes: &[Node], copies: f64) {
        let (control, model) = (self.new_node(), format!("switch_{}", self.count));
        self.add('b', format!("{control} 0 v={}-{}", self.value(nodes[2]), self.value(nodes[3])));
        self.add(
            's',
            format!(
                "{} {control} 0 {model} {}",
                self.pair(nodes[0], nodes[1]),
                if switch.starts_on { "on" } else { "off" }
            ),
        );
        let levels =
            [switch.on_above + switch.off_below, switch.on_above - switch.off_below].map(|sum| bare_number(sum / 2.0));
        let ohms = [switch.on_conductance, switch.off_conductance].map(|siemens| bare_number(1.0 / (copies * siemens)));
        self.line(format_args!(".model {model} sw vt={} vh={} ron={} roff={}", levels[0], levels[1], ohms[0], ohms[1]));
    }

    fn add_devices(&mut self) {
        let (circuit, mut names) = (self.circuit, Spellings::default());
        let models: Vec<String> = circuit
            .written_cards
            .iter()
            .map(|card| names.unique(&format!("model_{}", card.name.replace('.', "_"))))
            .collect();
        for device in &circuit.written_devices {
            let letter = match circuit.written_cards[device.card].kind.as_str() {
                "d" => 'd',
                "npn" | "pnp" => 'q',
                _ => 'm',
            };
            let mut words = vec![self.elements.element(letter, &device.name)];
            words.extend(
                device.nodes.iter().map(|&node| self.node(node).to_owned()).chain([models[device.card].clone()]),
            );
            words.extend(
                device
                    .values
                    .iter()
                    .cloned()
                    .chain((device.multiplier != 1.0).then(|| format!("m={}", bare_number(device.multiplier)))),
            );
            self.line(words.join(" "));
        }
        for (card, name) in circuit.written_cards.iter().zip(models) {
            self.line(format_args!(".model {name} {}", card.kind));
            card.values.chunks(6).for_each(|values| self.line(format_args!("+ {}", values.join(" "))));
        }
    }

    fn add_initial_values(&mut self) {
        let initial = &self.circuit.initial;
        for (keyword, values) in [("ic", &initial.held), ("nodeset", &initial.hinted)] {
            for &(node, volts) in values.iter().filter(|(node, _)| self.circuit.names.quantity(*node).is_voltage()) {
                self.line(format_args!(".{keyword} {}={}", self.value(node), bare_number(volts)));
            }
        }
    }
}

/// What follows a source's nodes.
fn drive(source: &Source, stop: f64) -> String {
    let scaled = |value: f64| bare_number(value * source.multiplier);
    let mut text = source.dc.map_or(String::new(), |value| format!(" dc {}", scaled(value)));
    if source.ac.norm() != 0.0 {
        text += &format!(" ac {} {}", scaled(source.ac.norm()), bare_number(source.ac.arg().to_degrees()));
    }
    if let Some(stimulus) = &source.stimulus {
        text += &stimulus.written(source.multiplier, stop);
    }
    if text.is_empty() { " dc 0".into() } else { text }
}

pub fn option_line(options: &Options) -> String {
    let conditions = &options.conditions;
    let celsius = |kelvin: f64| ((kelvin - ZERO_CELSIUS) * 1e9).round() / 1e9;
    let values = [
        ("temp", celsius(conditions.temperature), 27.0),
        ("tnom", celsius(conditions.nominal_temperature), 27.0),
        ("gmin", conditions.gmin, 1e-12),
        ("scale", conditions.scale, 1.0),
        ("defl", conditions.default_length, 1e-4),
        ("defw", conditions.default_width, 1e-4),
        ("defad", conditions.default_drain_area, 0.0),
        ("defas", conditions.default_source_area, 0.0),
        ("reltol", options.relative_tolerance, 1e-3),
        ("vntol", options.voltage_tolerance, 1e-6),
        ("abstol", options.current_tolerance, 1e-12),
    ];
    let changed = values.into_iter().filter(|(_, value, usual)| value != usual);
    let method = if options.method == Method::Gear { "gear" } else { "trap" };
    changed.fold(format!(".options method={method}"), |line, (name, value, _)| {
        format!("{line} {name}={}", bare_number(value))
    })
}
