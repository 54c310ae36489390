//! `.irdrop name [nodes…] [top=] [placement=] [unit=]`: the worst drops and the largest currents of a power grid.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::watch::{Watch, Watcher};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Link, Quantity, Scope};
use crate::device::bank::Node;
use crate::error::{Result, bail};
use crate::netlist::Command;
use crate::netlist::fields::Field;
use crate::runner::report::print::scientific;
use crate::study::Findings;
use crate::study::grid::{drop_map, place_in_name, unloaded_voltages};
use crate::study::placement::Placement;
use crate::study::skew::plan_view;
use crate::units::engineering;
use crate::waveform::matches;
use crate::waveform::plot::{Axis, Mark, Panel, Series};

const RESULTS: [&str; 5] = ["static", "staticcurrent", "dynamic", "time", "current"];
const LISTED: f64 = 5.0;
const MOST_SUPPLIES: usize = 8;

pub struct DropRequest {
    patterns: Vec<String>,
    listed: usize,
    places: FxHashMap<String, (f64, f64)>,
    /// The metres in a unit of the coordinates in node names, if that is known.
    unit: Option<f64>,
}

impl DropRequest {
    pub fn read(scope: &Scope, command: &Command) -> Result<Self> {
        let (text, fields) = (scope.text(), command.fields(scope.text())?);
        let (words, keyed) = fields.split_at(fields.iter().position(Field::is_keyed).unwrap_or(fields.len()));
        let given = scope.parameters(keyed);
        let (listed, unit) = (
            given.positive("top", LISTED)? as usize,
            given.has("unit").then(|| given.positive("unit", 1.0)).transpose()?,
        );
        let mut places = FxHashMap::default();
        if let Some(file) = keyed.iter().find(|field| text.get(field.key) == "placement" && given.has("placement")) {
            let Placement { names, places: own, origin, .. } =
                Placement::read(&text.find_file(file.span)?, unit.unwrap_or(1e-6), None)?;
            if names.is_empty() {
                bail!(file.span => "the placement needs a column `name`");
            }
            places.extend(
                names.iter().map(|name| name.to_lowercase()).zip(own.iter().map(|(x, y)| (x + origin.0, y + origin.1))),
            );
        }
        if words.is_empty() || !given.unused().is_empty() {
            bail!(command.span => "`.irdrop` takes a name, and perhaps patterns of nodes, `top=`, `placement=` and `unit=`");
        }
        let patterns = words[1..].iter().map(|word| text.get(word.span).into()).collect();
        given.check().map(|()| DropRequest { patterns, listed, places, unit })
    }

    /// The nodes, each with its voltage without a load.
    fn nodes(&self, circuit: &Circuit) -> Vec<(Node, f64)> {
        let is_chosen =
            |name: &str| self.patterns.is_empty() || self.patterns.iter().any(|pattern| matches(pattern, name));
        let all = circuit.names.nodes().zip(unloaded_voltages(circuit)).skip(1);
        all.filter(|&(node, volts)| {
            !volts.is_nan() && circuit.names.quantity(node) == Quantity::Voltage && is_chosen(circuit.names.name(node))
        })
        .collect()
    }
}

/// The largest size so far, and when it came.
#[derive(Clone, Copy, Default)]
struct Peak {
    size: f64,
    time: f64,
}

struct Drops<'a> {
    request: &'a DropRequest,
    circuit: &'a Circuit,
    nodes: Vec<(Node, f64)>,
    /// With the places of their ends among the nodes. Ground has none.
    resistors: Vec<(&'a Link, [Option<usize>; 2])>,
    /// Of the nodes and of the resistors.
    peaks: [Vec<Peak>; 2],
    /// The largest of each at the first point.
    first: [f64; 2],
    points: usize,
}

impl Watch for DropRequest {
    fn results(&self) -> &[&str] {
        &RESULTS
    }

    fn is_static_too(&self) -> bool {
        true
    }

    fn columns(&self, circuit: &Circuit) -> Result<Vec<(String, Target)>> {
        let column = |&(plus, _): &(Node, f64)| {
            (format!("v({})", circuit.names.name(plus)), Target { plus, minus: Node::GROUND })
        };
        match &self.nodes(circuit)[..] {
            [] => bail!("`.irdrop` finds no node that resistors join to a constant supply"),
            nodes => Ok(nodes.iter().map(column).collect()),
        }
    }

    fn begin<'a>(&'a self, circuit: &'a Circuit, _: usize) -> Box<dyn Watcher + Send + 'a> {
        let nodes = self.nodes(circuit);
        let mut places: FxHashMap<Node, Option<usize>> = nodes
            .iter()
            .enumerate()
            .map(|(place, &(node, _))| (circuit.names.representative(node), Some(place)))
            .collect();
        places.insert(Node::GROUND, None);
        let resistors: Vec<_> = circuit
            .conductances
            .iter()
            .filter_map(|link| Some((link, [*places.get(&link.a)?, *places.get(&link.b)?])))
            .collect();
        let peaks = [nodes.len(), resistors.len()].map(|count| vec![Peak::default(); count]);
        Box::new(Drops { request: self, circuit, nodes, resistors, peaks, first: [0.0; 2], points: 0 })
    }
}

fn largest(peaks: &[Peak]) -> Peak {
    peaks.iter().fold(Peak::default(), |most, peak| if peak.size > most.size { *peak } else { most })
}

impl Drops<'_> {
    /// Lists the largest of these peaks under a heading.
    fn list(
        &self,
        text: &mut String,
        heading: &str,
        peaks: &[Peak],
        mut chosen: Vec<usize>,
        name: impl Fn(usize) -> String,
    ) {
        chosen.sort_by(|&a, &b| peaks[b].size.total_cmp(&peaks[a].size));
        _ = writeln!(text, "{heading}");
        for &index in chosen.iter().take(self.request.listed) {
            let time = if self.points > 1 { format!(" at {}", scientific(peaks[index].time)) } else { String::new() };
            _ = writeln!(text, "  {}{time}  {}", scientific(peaks[index].size), name(index));
        }
    }

    fn map(&self, title: &str, chosen: &[usize]) -> Option<Panel> {
        let DropRequest { places, unit, .. } = self.request;
        let placed = |&index: &usize| {
            let (name, scale) = (self.circuit.names.name(self.nodes[index].0), unit.unwrap_or(1.0));
            let place = if places.is_empty() {
                place_in_name(name).map(|(x, y)| (scale * x, scale * y))
            } else {
                places.get(name).copied()
            };
            Some((place?, self.peaks[0][index].size))
        };
        let mut panel = plan_view(
            title,
            vec![Series::new("drop", Mark::Heat(drop_map(&chosen.iter().filter_map(placed).collect::<Vec<_>>())?))],
        );
        if places.is_empty() && unit.is_none() {
            (panel.x, panel.y) = (Axis::new("x", ""), Axis::new("y", ""));
        }
        Some(panel)
    }
}

impl Watcher for Drops<'_> {
    fn push(&mut self, time: f64, values: &[f64], columns: &[usize]) {
        let volts = |place: Option<usize>| place.map_or(0.0, |place| values[columns[place]]);
        let note = |(peak, size): (&mut Peak, f64)| {
            if size > peak.size {
                *peak = Peak { size, time };
            }
        };
        // A supply drops towards zero, and a ground rises from it.
        let drops =
            self.nodes.iter().zip(columns).map(|(&(_, ideal), &column)| {
                if ideal > 0.0 { ideal - values[column] } else { values[column] - ideal }
            });
        self.peaks[0].iter_mut().zip(drops).for_each(note);
        let currents = self.resistors.iter().map(|&(link, [a, b])| (link.value * (volts(a) - volts(b))).abs());
        self.peaks[1].iter_mut().zip(currents).for_each(note);
        if self.points == 0 {
            self.first = self.peaks.each_ref().map(|peaks| largest(peaks).size);
        }
        self.points += 1;
    }

    fn findings(self: Box<Self>, name: &str) -> Result<Findings> {
        let (mut findings, names) = (Findings::default(), &self.circuit.names);
        let mut order: Vec<usize> = (0..self.nodes.len()).collect();
        order.sort_by(|&a, &b| self.nodes[b].1.total_cmp(&self.nodes[a].1));
        let mut supplies: Vec<&[usize]> = order.chunk_by(|&a, &b| self.nodes[a].1 == self.nodes[b].1).collect();
        supplies.sort_by_key(|nodes| std::cmp::Reverse(nodes.len()));
        supplies.truncate(MOST_SUPPLIES);
        let kind = if self.points > 1 { "dynamic" } else { "static" };
        for nodes in supplies {
            let title = format!("{name}: {kind} drop from {}", engineering(self.nodes[nodes[0]].1, "V"));
            let heading = format!("{title}, the worst of {} nodes", nodes.len());
            self.list(&mut findings.text, &heading, &self.peaks[0], nodes.to_vec(), |index| {
                names.name(self.nodes[index].0).into()
            });
            findings.panels.extend(self.map(&title, nodes));
        }
        if findings.panels.is_empty() {
            let mut drops: Vec<f64> = self.peaks[0].iter().map(|peak| peak.size).collect();
            drops.sort_by(|a, b| b.total_cmp(a));
            let curve = Series::new("drop", Mark::Line((1..).map(f64::from).zip(drops).collect()));
            findings.panels.push(Panel::new(
                Axis::new("nodes, from the worst", ""),
                Axis::new("drop", "V"),
                vec![curve],
            ));
        }
        let ends = |index: usize| {
            format!("{} to {}", names.name(self.resistors[index].0.a), names.name(self.resistors[index].0.b))
        };
        let heading = format!("{name}: {kind} current, the largest of {} resistors", self.resistors.len());
        self.list(&mut findings.text, &heading, &self.peaks[1], (0..self.resistors.len()).collect(), ends);
        let [drop, current] = self.peaks.each_ref().map(|peaks| largest(peaks));
        let values = [self.first[0], self.first[1], drop.size, drop.time, current.size];
        findings.values =
            RESULTS.into_iter().zip(values).take(if self.points > 1 { RESULTS.len() } else { 2 }).collect();
        Ok(findings)
    }
}
