//! `.option ba_file=`: replaces the deck's ideal nets by the networks of a SPEF or DSPF file.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Scope;
use super::builder::{Builder, Site};
use super::topology::list;
use crate::device::bank::Node;
use crate::device::model::Inductor;
use crate::device::semiconductor::families;
use crate::error::{Result, Span, error};
use crate::netlist::parasitics::{Corner, Couplings, Parasitics};

pub(super) struct Annotation {
    parasitics: Parasitics,
    span: Span,
    /// Net and pin, by the instance's [`key`] and the pin's name.
    pins: FxHashMap<(String, String), (usize, usize)>,
    /// The deck's node at each pin that was found.
    found: FxHashMap<(usize, usize), Node>,
}

/// A path in which it does not matter whether instances have their `x`.
fn key(path: &str, divider: char) -> String {
    path.to_ascii_lowercase()
        .split([divider, '.'])
        .map(|name| name.trim_start_matches('x'))
        .collect::<Vec<_>>()
        .join(".")
}

/// What extractors call a terminal of a device.
pub(super) fn pin_names(letter: u8, terminal: usize) -> &'static [&'static str] {
    match (letter, terminal) {
        (b'r' | b'c' | b'l' | b'd', 0) => &["1", "a", "p", "pos", "plus", "anode"],
        (b'r' | b'c' | b'l' | b'd', 1) => &["2", "b", "n", "neg", "minus", "cathode"],
        _ => families(letter).next().and_then(|family| family.pins.get(terminal)).copied().unwrap_or_default(),
    }
}

impl Builder<'_> {
    pub(super) fn read_parasitics(&mut self, scope: &Scope) -> Result<()> {
        let Some(span) = self.options.parasitics else { return Ok(()) };
        let mut parasitics = super::read_parasitics(&scope.text().find_file(span)?, Corner::Typical)?;
        parasitics.warnings.drain(..).for_each(|warning| scope.context.warn(warning));
        let mut pins = FxHashMap::default();
        for (index, net) in parasitics.nets.iter().enumerate() {
            for (place, pin) in net.pins.iter().enumerate().filter(|(_, pin)| !pin.instance.is_empty()) {
                pins.insert((key(&pin.instance, parasitics.divider), pin.name.to_ascii_lowercase()), (index, place));
            }
        }
        self.annotation = Some(Annotation { parasitics, span, pins, found: FxHashMap::default() });
        Ok(())
    }

    /// The extracted node of a terminal that the deck puts on `node`.
    pub(super) fn annotated(&mut self, site: &Site, names: &[&str], node: Node) -> Node {
        let Some(annotation) = &mut self.annotation else { return node };
        let instance = key(&site.name(), '.');
        let Some(&(net, pin)) = names.iter().find_map(|&name| annotation.pins.get(&(instance.clone(), name.into())))
        else {
            return node;
        };
        annotation.found.insert((net, pin), node);
        self.circuit.node(&annotation.parasitics.nets[net].pins[pin].node.to_ascii_lowercase())
    }

    pub(super) fn add_parasitics(&mut self, scope: &Scope) -> Result<()> {
        let Some(Annotation { parasitics, span, found, .. }) = self.annotation.take() else { return Ok(()) };
        let (mut present, mut absent, mut loose) = (Vec::new(), Vec::new(), Vec::new());
        for (index, net) in parasitics.nets.iter().enumerate() {
            let mut met = (0..net.pins.len()).filter_map(|pin| Some((pin, *found.get(&(index, pin))?)));
            let Some((first, own)) = met.next() else {
                absent.push(net.name.as_str());
                continue;
            };
            if let Some((other, _)) = met.find(|&(_, node)| node != own) {
                let [first, other] = [first, other].map(|pin| &net.pins[pin].node);
                return Err(error!(
                    "the parasitics join `{first}` and `{other}`, which the deck has on different nets"
                )
                .at(span));
            }
            let unmet = net
                .pins
                .iter()
                .enumerate()
                .filter(|(place, pin)| !pin.instance.is_empty() && !found.contains_key(&(index, *place)));
            for (_, pin) in unmet {
                let node = self.circuit.node(&pin.node.to_ascii_lowercase());
                self.circuit.capacitor(node, Node::GROUND, pin.load);
                loose.push(pin.node.as_str());
            }
            // What the file does not place stays at the net's port, or else at its driver.
            let ports = net.pins.iter().filter(|pin| pin.instance.is_empty());
            let anchor = ports.chain(net.drivers()).next().unwrap_or(&net.pins[first]);
            let pins = net
                .pins
                .iter()
                .filter(|pin| pin.node == anchor.node || net.resistors.is_empty() && net.inductors.is_empty());
            for pin in pins {
                let node = self.circuit.node(&pin.node.to_ascii_lowercase());
                self.joins.extend((node != own).then_some((own, node)));
            }
            present.push((index, net));
        }
        let known: FxHashSet<&str> = present.iter().flat_map(|(_, net)| net.nodes()).collect();
        let (circuit, mut couplings) = (&mut self.circuit, Couplings::default());
        for (index, net) in present {
            let ends = |circuit: &mut super::Circuit, nodes: &[String; 2]| {
                nodes.each_ref().map(|node| {
                    if known.contains(&**node) { circuit.node(&node.to_ascii_lowercase()) } else { Node::GROUND }
                })
            };
            for resistor in &net.resistors {
                let [a, b] = ends(circuit, &resistor.nodes);
                if resistor.value == 0.0 { self.joins.push((a, b)) } else { circuit.resistor(a, b, resistor.value) }
            }
            for inductor in &net.inductors {
                let [from, to] = ends(circuit, &inductor.nodes);
                circuit.inductor(Inductor { from, to, henries: inductor.value, ohms: 0.0 });
            }
            for capacitor in net.capacitors.iter().filter(|capacitor| couplings.is_new(index, capacitor)) {
                let [a, b] = ends(circuit, &capacitor.nodes);
                circuit.capacitor(a, b, capacitor.value);
            }
        }
        for (names, what) in [
            (absent, "nets that meet no element of the deck are left out"),
            (loose, "pins that the deck lacks keep only their stated load"),
        ] {
            if !names.is_empty() {
                scope.context.warn(error!("{what}: {}", list(names)).at(span));
            }
        }
        Ok(())
    }
}
