//! Writes nets as DSPF.

use std::io::{self, Write};

use super::Parasitics;
use crate::netlist::spelling::bare_number;

/// The nets as one subcircuit, whose ports are all their pins. A coupling capacitor that two nets list is written once.
pub fn write(out: &mut impl Write, parasitics: &Parasitics) -> io::Result<()> {
    let spelt = |name: &str| {
        if name.is_empty() {
            "0".into()
        } else {
            name.replace(|letter: char| letter.is_whitespace() || "()=,\\".contains(letter), "_")
        }
    };
    let design = if parasitics.design.is_empty() { "top".into() } else { spelt(&parasitics.design) };
    writeln!(
        out,
        "*|DSPF 1.0\n*|DESIGN \"{design}\"\n*|PROGRAM \"heaviside\"\n*|DIVIDER {}\n*|DELIMITER :",
        parasitics.divider
    )?;
    write!(out, ".SUBCKT {design}")?;
    for (index, pin) in parasitics.nets.iter().flat_map(|net| &net.pins).enumerate() {
        write!(out, "{} {}", if index % 8 == 7 { "\n+" } else { "" }, spelt(&pin.node))?;
    }
    writeln!(out, "\n*|GROUND_NET 0")?;
    let (mut count, mut couplings) = (0, super::Couplings::default());
    for (index, net) in parasitics.nets.iter().enumerate() {
        writeln!(
            out,
            "*|NET {} {}",
            spelt(&net.name),
            bare_number(net.capacitors.iter().map(|capacitor| capacitor.value).sum())
        )?;
        for pin in &net.pins {
            let owner = if pin.instance.is_empty() {
                String::new()
            } else {
                format!(" {} {}", spelt(&pin.instance), spelt(&pin.name))
            };
            let kind = if owner.is_empty() { 'P' } else { 'I' };
            writeln!(
                out,
                "*|{kind} ({}{owner} {} {})",
                spelt(&pin.node),
                pin.direction.to_ascii_uppercase(),
                bare_number(pin.load)
            )?;
        }
        for (letter, branches) in [('R', &net.resistors), ('L', &net.inductors), ('C', &net.capacitors)] {
            for branch in branches.iter().filter(|branch| letter != 'C' || couplings.is_new(index, branch)) {
                count += 1;
                writeln!(
                    out,
                    "{letter}{count} {} {} {}",
                    spelt(&branch.nodes[0]),
                    spelt(&branch.nodes[1]),
                    bare_number(branch.value)
                )?;
            }
        }
    }
    writeln!(out, ".ENDS")
}
