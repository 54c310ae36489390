//! `.pathdelay`: the delay of a chain of static CMOS gates and RC trees, by the model of Kuriyama et al.
//!
//! It reads the deck's own circuit, so in Monte Carlo it sees the draws that the simulation sees.

mod trace;
mod transistor;

use self::trace::trace;
use super::{Findings, Statement};
use crate::circuit::{Circuit, Context, Options, Scope, Setup};
use crate::device::bank::PowerLaw;
use crate::error::{Result, bail};

/// A stack is switched at its `true` input if that is not the one next to the output.
#[derive(Clone, Copy, PartialEq)]
enum Cell {
    Inverter,
    Nand(bool),
    Nor(bool),
    Buffer,
}

impl Cell {
    /// Rd = Rd₀·(a·slew + b), from §3.2: a and b for a rising and for a falling output. The buffer is the ×16 one.
    fn slew_terms(self) -> [(f64, f64); 2] {
        match self {
            Cell::Inverter => [(0.3978, 0.5969), (0.445, 0.5518)],
            Cell::Nand(false) => [(0.4295, 0.5666), (0.2969, 0.7038)],
            Cell::Nand(true) => [(0.4357, 0.5611), (0.2724, 0.732)],
            Cell::Nor(false) => [(0.2182, 0.7868), (0.4584, 0.5396)],
            Cell::Nor(true) => [(0.237, 0.7649), (0.4634, 0.5339)],
            Cell::Buffer => [(0.1214, 0.8857), (0.1144, 0.8967)],
        }
    }
}

/// A gate with its wire and its loads.
struct Stage {
    cell: Cell,
    is_rising: bool,
    law: PowerLaw,
    driver_ohms: f64,
    /// On the way to the next gate: the resistance, and Σ R·(0.7·C beyond + 0.4·C along).
    wire_ohms: f64,
    wire_delay: f64,
    /// In the whole tree, and at the next gate.
    wire_farads: f64,
    lumped_farads: f64,
    load_farads: f64,
}

impl Stage {
    /// §5, with the driver's resistance times `factor`.
    fn delay(&self, factor: f64) -> f64 {
        0.7 * factor * self.driver_ohms * (self.lumped_farads + self.wire_farads) + self.wire_delay
    }
}

pub fn estimate(statement: &Statement) -> Result<Findings> {
    let text = statement.scope.text();
    let ends = [statement.named("from")?, statement.named("to")?].map(|field| text.get(field.span));
    let is_rising = match statement.given.word("edge") {
        None | Some("rise") => true,
        Some("fall") => false,
        Some(_) => bail!(statement.given.span("edge") => "`edge` is `rise` or `fall`"),
    };
    statement.finish_reading()?;
    let trace = |scope: &Scope| {
        let mut circuit = Circuit::build(scope, &Options::read(scope)?)?;
        circuit.fold_transistors(f64::INFINITY, std::iter::empty());
        trace(&circuit, ends, is_rising)
    };
    let stages = trace(statement.scope)?;
    let setup = Setup { sample: None, ..statement.scope.context.setup.clone() };
    let nominal = trace(&Scope::top(&Context::new(text, &setup), statement.scope.block))?;
    // A cell's input slew is taken to vary as the delay of the cell before it does.
    let (mut total, mut slew, mut nominal) = (0.0, 1.0, nominal.iter());
    let mut rest = &stages[..];
    while !rest.is_empty() {
        // An inverter with no wire is the first half of a buffer if the next has one.
        let cell;
        (cell, rest) = rest.split_at(
            1 + usize::from(matches!(rest, [first, second, ..] if first.wire_ohms == 0.0 && second.wire_ohms > 0.0 && [first.cell, second.cell] == [Cell::Inverter; 2])),
        );
        let (a, b) = if cell.len() > 1 { Cell::Buffer } else { cell[0].cell }.slew_terms()
            [usize::from(!cell[cell.len() - 1].is_rising)];
        let delay_at = |cell: &mut dyn Iterator<Item = &Stage>, slew: f64| {
            cell.map(|stage| stage.delay(a * slew + b)).sum::<f64>()
        };
        let delay = delay_at(&mut cell.iter(), slew);
        (total, slew) = (total + delay, delay / delay_at(&mut nominal.by_ref().take(cell.len()), 1.0));
    }
    let last = &stages[stages.len() - 1];
    Ok(vec![
        ("delay", total),
        ("stages", stages.len() as f64),
        ("rd", last.driver_ohms),
        ("rw", last.wire_ohms),
        ("cw", last.wire_farads),
        ("cg", last.load_farads),
        ("alpha", last.law.alpha),
        ("vth", last.law.threshold),
    ]
    .into())
}
