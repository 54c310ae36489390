//! `.vec file`: a source for each input of a digital vector file.

use super::behaviour::Behaviour;
use crate::circuit::builder::{Builder, Place, Site};
use crate::circuit::{Quantity, Scope, Source};
use crate::device::bank::Node;
use crate::device::stimulus::Stimulus;
use crate::error::{Result, Span, bail, error};
use crate::netlist::vectors::{Column, Vectors};
use crate::netlist::{Command, Element, Text, expression, parse_number};

/// The resistance of the states 0 and 1, in a column that has other states too.
const STRONG_OHMS: f64 = 1e-3;

pub fn read_vectors(scope: &Scope, command: &Command) -> Result<Vectors> {
    let [file] = &command.fields(scope.text())?[..] else { bail!(command.span => "`.vec` takes the name of one file") };
    let number = |word: &str| match parse_number(word, scope.text().dialect) {
        Some(number) => Ok(number),
        None => {
            let text = Text::standalone(word, scope.text().dialect);
            let value =
                expression::parse(&text, text.all()).and_then(|parsed| scope.constant(&parsed, Span::default()));
            value.map_err(|fault| error!("{}", fault.message()))
        }
    };
    Vectors::read(&scope.text().find_file(file.span)?, &number)
}

/// A waveform that starts to move to each row's value at that row's time.
fn steps(times: &[f64], column: &Column, values: &[f64]) -> Stimulus {
    let mut points = vec![0.0, values[0]];
    for (time, pair) in times[1..].iter().zip(values.windows(2)).filter(|(_, pair)| pair[0] != pair[1]) {
        let start = (time + column.delays[0]).max(points[points.len() - 2]);
        points.extend([start, pair[0], start + column.edges[usize::from(pair[1] > pair[0])], pair[1]]);
    }
    Stimulus::lines(points)
}

pub fn add_vectors(builder: &mut Builder, place: &Place, command: &Command) -> Result<()> {
    let (table, span) = (read_vectors(place.scope, command)?, command.span);
    let element = Element { name: command.arguments, span, fields: Vec::new() };
    let site = Site { place, scope: place.scope, element: &element, text: place.scope.text() };
    for column in table.columns.iter().filter(|column| matches!(column.direction, 'i' | 'b')) {
        let states = column
            .states
            .iter()
            .enumerate()
            .map(|(row, &state)| if table.is_output(column, row) { b'z' } else { state });
        let (mut level, mut volts, mut strengths) = (0, Vec::new(), Vec::new());
        for state in states {
            level = if state == b'z' { level } else { usize::from(matches!(state, b'1' | b'h')) };
            volts.push(column.levels[level]);
            let ohms = match state {
                b'z' => column.open_ohms,
                b'l' | b'h' => column.weak_ohms,
                _ => 0.0,
            };
            strengths.push(-ohms.max(STRONG_OHMS).ln());
        }
        let drive = |builder: &mut Builder, node: Node, values: &[f64]| {
            let name = format!("vec#{}", builder.circuit.names.name(node));
            let current = builder.circuit.names.fresh(&format!("{name}#branch"), Quantity::InnerCurrent);
            let stimulus = Some(steps(&table.times, column, values));
            builder.voltage_source(
                [node, Node::GROUND],
                Source { dc: None, stimulus, ..Source::constant(name, Node::GROUND, current, 0.0, span) },
            );
        };
        let node = builder.named_node(place, &column.node);
        if strengths.iter().all(|&strength| strength == -STRONG_OHMS.ln()) {
            drive(builder, node, &volts);
            continue;
        }
        // The logarithm of the conductance moves along the edges.
        let [source, strength] = ["level", "strength"]
            .map(|part| builder.circuit.names.fresh(&format!("{}#{part}", column.node), Quantity::InnerVoltage));
        drive(builder, source, &volts);
        drive(builder, strength, &strengths);
        let mut behaviour = Behaviour::new(builder, &site);
        let terms =
            [("drop", behaviour.voltage([source, node])), ("strength", behaviour.voltage([strength, Node::GROUND]))];
        let current = behaviour.formula_of("drop*exp(strength)", &terms)?;
        behaviour.add_flow([source, node], current, 1.0, false);
    }
    Ok(())
}
