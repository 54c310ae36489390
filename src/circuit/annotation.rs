//! `.option ba_file=`: replaces the deck's ideal nets by the networks of a SPEF or DSPF file.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Scope;
use super::builder::{Builder, Site};
use super::topology::list;
use crate::device::bank::Node;
use crate::device::model::Inductor;
use crate::device::semiconductor::families;
use crate::error::{Result, Span, bail, error};
use crate::netlist::parasitics::{Corner, Couplings, Net, Parasitics};

/// The deck's node at each pin that was found, by its net and its place there.
type Found = FxHashMap<(usize, usize), Node>;

pub(super) struct Annotation {
    parasitics: Parasitics,
    span: Span,
    /// Net and pin, by the instance's [`key`] and the pin's name.
    pins: FxHashMap<(String, String), (usize, usize)>,
    /// The [`key`] of the instance that the deck names as the file's block.
    instance: Option<String>,
    /// The top level, and then each instance of the file's block: its path and its pins.
    blocks: Vec<(String, Found)>,
    /// Which of those is being read.
    current: usize,
}

/// A path in which it does not matter whether instances have their `x`, and how brackets are written.
fn key(path: &str, divider: char) -> String {
    let plain = bare(path);
    plain.split([divider, '.']).map(|name| name.trim_start_matches('x')).collect::<Vec<_>>().join(".")
}

fn bare(name: &str) -> String {
    name.to_ascii_lowercase().replace('\\', "").replace('<', "[").replace('>', "]")
}

impl Annotation {
    /// Notes that the instance at `path` of the subcircuit `kind` is being read, and returns what [`leave`](Self::leave) needs.
    pub(super) fn enter(&mut self, path: &str, kind: &str) -> usize {
        let is_block = match &self.instance {
            Some(instance) => *instance == key(path.trim_end_matches('.'), '.'),
            None => self.parasitics.design.eq_ignore_ascii_case(kind),
        };
        let outer = self.current;
        if is_block {
            self.current = self.blocks.len();
            self.blocks.push((path.into(), Found::default()));
        }
        outer
    }

    pub(super) fn leave(&mut self, outer: usize) {
        self.current = outer;
    }
}

fn farads(net: &Net) -> f64 {
    net.capacitors.iter().map(|capacitor| capacitor.value).sum()
}

impl super::Circuit {
    fn extracted_node(&mut self, block: &str, name: &str) -> Node {
        self.node(&[block, &name.to_ascii_lowercase()].concat())
    }
}

/// What extractors call a terminal of a device.
pub(super) fn pin_names(letter: u8, terminal: usize) -> &'static [&'static str] {
    match (letter, terminal) {
        (b'r' | b'c' | b'l' | b'd', 0) => &["1", "a", "p", "pos", "plus", "anode"],
        (b'r' | b'c' | b'l' | b'd', 1) => &["2", "b", "n", "neg", "minus", "cathode"],
        _ => families(if letter == b'n' { b'm' } else { letter })
            .next()
            .and_then(|family| family.pins.get(terminal))
            .copied()
            .unwrap_or_default(),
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
                pins.insert((key(&pin.instance, parasitics.divider), bare(&pin.name)), (index, place));
            }
        }
        let instance = self.options.annotated_instance.as_deref().map(|path| key(path, '/'));
        self.annotation =
            Some(Annotation { parasitics, span, pins, instance, blocks: vec![Default::default()], current: 0 });
        Ok(())
    }

    /// The extracted node of a terminal that the deck puts on `node`.
    pub(super) fn annotated(&mut self, site: &Site, names: &[&str], node: Node) -> Node {
        let Some(annotation) = &mut self.annotation else { return node };
        let path = site.name();
        let find = |block: usize| {
            let instance = key(path.get(annotation.blocks[block].0.len()..)?, '.');
            names.iter().find_map(|&name| annotation.pins.get(&(instance.clone(), bare(name)))).map(|&pin| (block, pin))
        };
        let inside = (annotation.current > 0).then(|| find(annotation.current)).flatten();
        let Some((block, (net, pin))) = inside.or_else(|| annotation.instance.is_none().then(|| find(0))?) else {
            return node;
        };
        let (path, found) = &mut annotation.blocks[block];
        found.insert((net, pin), node);
        self.circuit.extracted_node(path, &annotation.parasitics.nets[net].pins[pin].node)
    }

    pub(super) fn add_parasitics(&mut self, scope: &Scope) -> Result<()> {
        let Some(Annotation { parasitics, span, mut blocks, instance, .. }) = self.annotation.take() else {
            return Ok(());
        };
        if instance.is_some() && blocks.len() == 1 {
            bail!(span => "`ba_instance` names no instance of the deck");
        } else if blocks.len() > 1 && blocks[0].1.is_empty() {
            blocks.remove(0);
        }
        blocks.iter().try_for_each(|(path, found)| self.add_nets(scope, (&parasitics, span), path, found))
    }

    fn add_nets(
        &mut self,
        scope: &Scope,
        (parasitics, span): (&Parasitics, Span),
        path: &str,
        found: &Found,
    ) -> Result<()> {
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
                let node = self.circuit.extracted_node(path, &pin.node);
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
                let node = self.circuit.extracted_node(path, &pin.node);
                self.joins.extend((node != own).then_some((own, node)));
            }
            present.push((index, net));
        }
        let (total, taken) =
            (parasitics.nets.iter().map(farads).sum::<f64>(), present.iter().map(|(_, net)| farads(net)).sum::<f64>());
        let remark = error!(
            "{} of {} nets are annotated{}, with {:.1} % of the file's capacitance",
            present.len(),
            parasitics.nets.len(),
            path.strip_suffix('.').map_or(String::new(), |instance| format!(" in `{instance}`")),
            if total == 0.0 { 100.0 } else { 100.0 * taken / total + 0.0 }
        );
        scope.context.warn(match present.is_empty() {
            true => remark.at(span).with_help("`.option ba_instance=x1` names the instance that the file describes"),
            false => remark.into_remark(),
        });
        let known: FxHashSet<&str> = present.iter().flat_map(|(_, net)| net.nodes()).collect();
        let (circuit, mut couplings) = (&mut self.circuit, Couplings::default());
        for (index, net) in present {
            let ends = |circuit: &mut super::Circuit, nodes: &[String; 2]| {
                nodes
                    .each_ref()
                    .map(|node| if known.contains(&**node) { circuit.extracted_node(path, node) } else { Node::GROUND })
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
