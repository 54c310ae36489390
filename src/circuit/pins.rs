//! The pins of subcircuit instances as HSPICE names them: `v(x1.a)` and `isub(x1.a)`.

use rustc_hash::FxHashMap;

use super::builder::{Builder, Place, Site};
use super::flatten::subcircuit_field;
use super::{Quantity, Scope};
use crate::device::bank::Node;
use crate::error::Result;
use crate::netlist::{Element, Subcircuit};

/// By instance, the pins that are named, and whether each needs a meter.
pub(super) type NamedPins = FxHashMap<String, Vec<(String, bool)>>;

pub(super) fn named_pins(scope: &Scope) -> Result<NamedPins> {
    let (mut pins, setup) = (NamedPins::default(), scope.context.setup);
    let mut voltages: Vec<&str> = setup.pin_voltages.iter().map(String::as_str).collect();
    for command in scope
        .commands()?
        .into_iter()
        .filter(|command| matches!(&*command.keyword, "ic" | "dcvolt" | "nodeset" | "eye" | "skew"))
    {
        voltages.extend(
            scope
                .text()
                .get(command.arguments)
                .split([' ', '\t', '(', ')', ',', '='])
                .filter(|word| word.starts_with('x')),
        );
    }
    let currents = setup.pin_currents.iter().map(|name| (name.as_str(), true));
    for (name, is_metered) in currents.chain(voltages.into_iter().map(|name| (name, false))) {
        let Some((instance, pin)) = name.rsplit_once('.') else { continue };
        let own = pins.entry(instance.into()).or_default();
        if own.iter().all(|(known, _)| known != pin) {
            own.push((pin.into(), is_metered));
        }
    }
    Ok(pins)
}

impl Builder<'_> {
    /// Gives the named pins of an instance their names and meters. A global node is a pin of every instance.
    pub(super) fn name_pins(&mut self, site: &Site, subcircuit: &Subcircuit, ports: &mut [Node]) {
        let Some(pins) =
            Some(&mut self.named_pins).filter(|pins| !pins.is_empty()).and_then(|pins| pins.remove(&site.name()))
        else {
            return;
        };
        for (rank, (pin, is_metered)) in pins.into_iter().enumerate() {
            let (name, port) = (format!("{}.{pin}", site.name()), subcircuit.ports.get(&*pin).copied());
            let outside = match port {
                Some(port) => ports[port],
                None if self.globals.contains(&*pin) => self.global(&pin),
                None => continue,
            };
            self.circuit.names.aliases.insert(name.clone(), outside);
            if is_metered {
                let (inside, current) = self.meter(site, ports.len() + rank, outside);
                self.circuit.names.aliases.insert(name + "#branch", current);
                match port {
                    Some(port) => ports[port] = inside,
                    None => self.metered_globals.push((pin, inside)),
                }
            }
        }
    }

    /// A node that is the same everywhere, but for the meters of the instances around.
    #[inline]
    pub(super) fn global(&mut self, name: &str) -> Node {
        let metered = self.metered_globals.iter().rfind(|(global, _)| global == name).map(|&(_, node)| node);
        metered.unwrap_or_else(|| self.circuit.names.intern(name, Quantity::Voltage))
    }

    /// The node that a statement names, which may be a pin.
    pub(super) fn named_node(&mut self, place: &Place, name: &str) -> Node {
        let alias = self.circuit.names.aliases.get(name).copied().filter(|_| place.outer.is_none());
        alias.unwrap_or_else(|| self.node(place, name))
    }
}

impl Scope<'_> {
    /// The ports of the instance at this path, and the global nodes. None if there is no such instance.
    pub fn pins_of(&self, path: &str) -> Option<Vec<String>> {
        let (text, mut blocks, mut element, mut pins) = (self.text(), vec![self.block], Element::default(), Vec::new());
        for name in path.split('.') {
            let mut statements =
                blocks.last()?.statements.iter().filter(|statement| text.get(statement.item).starts_with(name));
            statements
                .find(|statement| element.read(text, statement.item).is_ok() && text.get(element.name) == name)
                .filter(|_| name.starts_with('x'))?;
            let kind = text.get(element.fields[subcircuit_field(text, &element)?].span);
            let subcircuit = &blocks.iter().rev().find_map(|block| block.subcircuits.get(kind)?.last())?.item;
            pins = subcircuit.ports.keys().map(|pin| pin.to_string()).collect();
            blocks.push(&subcircuit.body);
        }
        for command in self.commands().ok()?.into_iter().filter(|command| command.keyword == "global") {
            pins.extend(command.fields(text).ok()?.iter().map(|field| text.get(field.span).into()));
        }
        pins.retain(|pin| !super::names::is_ground(pin));
        pins.sort();
        pins.dedup();
        Some(pins)
    }
}
