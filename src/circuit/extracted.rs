//! Reads a file of parasitics, and works out as a deck would those of its elements that are more than a number.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::{Circuit, Context, Options, Scope, Setup};
use crate::device::bank::Node;
use crate::error::{Result, error};
use crate::netlist::parasitics::{self, Corner, Described, Parasitics};
use crate::netlist::{Dialect, Netlist};

pub fn read_parasitics(path: &Path, corner: Corner) -> Result<Parasitics> {
    let mut parasitics = parasitics::read(path, corner)?;
    if parasitics.described.is_empty() {
        return Ok(parasitics);
    }
    let (netlist, setup) =
        (Netlist::parse(path, std::mem::take(&mut parasitics.deck), Dialect::Ngspice)?, Setup::default());
    let context = Context::new(&netlist.text, &setup);
    let scope = Scope::top(&context, &netlist.variants[0]);
    let circuit = Options::read(&scope)
        .and_then(|options| Circuit::build(&scope, &options))
        .map_err(|fault| netlist.text.locate(fault))?;
    // Each element stands alone between a node of its own and ground.
    let mut values: [FxHashMap<Node, f64>; 3] = Default::default();
    for link in &circuit.conductances {
        values[0].entry(link.a).or_insert(link.value.recip());
    }
    values[1].extend(circuit.capacitances.iter().map(|link| (link.a, link.value)));
    values[2].extend(circuit.inductors.iter().map(|(inductor, _)| (inductor.from, inductor.henries)));
    for Described { net, kind, place, line } in std::mem::take(&mut parasitics.described) {
        let node = circuit.names.find(&format!("n{line}"));
        let value =
            node.and_then(|node| if node == Node::GROUND { Some(0.0) } else { values[kind].get(&node).copied() });
        let value = value.filter(|&value| value >= 0.0 || kind == 1);
        let fault = || {
            error!(
                "the element on line {line} of {} is not a plain R, C or L of constant, positive value",
                path.display()
            )
        };
        parasitics.nets[net].branches(kind)[place].value = value.ok_or_else(fault)?;
    }
    Ok(parasitics)
}
