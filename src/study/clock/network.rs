//! The extractor: the trunks and stubs as resistors and capacitors, with a section at each branch and via.

use super::layout::Layout;
use super::specification::{Metal, Specification};
use crate::circuit::Circuit;
use crate::device::bank::Node;
use crate::netlist::parasitics::{Branch, Net, Parasitics, Pin};

/// Branches lie on tracks this far apart, and a trunk's via has a cut to each square of this side.
const TRACK: f64 = 1e-6;

/// Nodes are numbers. The flip-flops' come first.
#[derive(Default)]
pub struct Network {
    farads: Vec<f64>,
    resistors: Vec<(usize, usize, f64)>,
    pub flops: usize,
    /// Where each of the last stage's buffers drives its trunk.
    pub taps: Vec<usize>,
}

impl Network {
    fn node(&mut self) -> usize {
        self.farads.push(0.0);
        self.farads.len() - 1
    }

    fn section(&mut self, metal: &Metal, [from, to]: [usize; 2], length: f64, width: f64) {
        self.resistors.push((from, to, metal.ohms(length.max(TRACK / 10.0), width)));
        [from, to].into_iter().for_each(|end| self.farads[end] += metal.farads(length, width) / 2.0);
    }

    /// A straight wire through `stops`, in any order. Returns the node of each.
    pub fn wire(&mut self, specification: &Specification, width: f64, stops: &[f64]) -> Vec<usize> {
        let mut order: Vec<usize> = (0..stops.len()).collect();
        order.sort_by(|&a, &b| stops[a].total_cmp(&stops[b]));
        let (mut nodes, mut node, mut place) = (vec![0; stops.len()], self.node(), (stops[order[0]] / TRACK).round());
        for stop in order {
            let track = (stops[stop] / TRACK).round();
            let length = (track - std::mem::replace(&mut place, track)) * TRACK;
            let sections = (length / specification.section - 1e-9).ceil();
            for _ in 0..sections as usize {
                let next = self.node();
                self.section(
                    &specification.metal,
                    [std::mem::replace(&mut node, next), next],
                    length / sections,
                    width,
                );
            }
            nodes[stop] = node;
        }
        nodes
    }

    pub fn extract(specification: &Specification, layout: &Layout) -> Self {
        let Specification { ref placement, ref metal, .. } = *specification;
        let mut network =
            Network { farads: specification.flop_farads.clone(), flops: placement.places.len(), ..Network::default() };
        let (mut by_row, count) = (vec![Vec::new(); layout.rows.len()], layout.stages[layout.stages.len() - 1]);
        placement.places.iter().enumerate().for_each(|(flop, &(_, y))| by_row[layout.row(y)].push(flop));
        // The trunks, and then the ring's two sides.
        let uprights: Vec<(f64, f64)> = layout
            .trunks
            .iter()
            .map(|&x| (x, layout.vertical_width))
            .chain([0.0, placement.size.0].map(|x| (x, layout.horizontal_width)))
            .collect();
        let mut crossings = Vec::new();
        for (index, &(_, width)) in uprights.iter().enumerate() {
            let stops = [
                layout.rows.clone(),
                if index < layout.trunks.len() { layout.spaced(index, count) } else { Vec::new() },
            ]
            .concat();
            let mut nodes = network.wire(specification, width, &stops);
            network.taps.extend(nodes.split_off(layout.rows.len()));
            crossings.push(nodes);
        }
        for (row, flops) in by_row.iter().enumerate() {
            let stops: Vec<f64> = uprights
                .iter()
                .map(|upright| upright.0)
                .chain(flops.iter().map(|&flop| placement.places[flop].0))
                .collect();
            let nodes = network.wire(specification, layout.horizontal_width, &stops);
            for ((&(_, width), crossings), &node) in uprights.iter().zip(&crossings).zip(&nodes) {
                let cuts = ((width / TRACK).floor() * (layout.horizontal_width / TRACK).floor()).max(1.0);
                network.resistors.push((crossings[row], node, metal.via_ohms / cuts));
            }
            for (&flop, &branch) in flops.iter().zip(&nodes[uprights.len()..]) {
                let below = network.node();
                network.resistors.push((branch, below, metal.via_ohms));
                network.section(
                    metal,
                    [below, flop],
                    (placement.places[flop].1 - layout.rows[row]).abs(),
                    specification.stub_width,
                );
            }
        }
        network
    }

    fn node_name(&self, name: &str, node: usize) -> String {
        if node < self.flops { format!("{name}.ff{node}") } else { format!("{name}.n{}", node - self.flops) }
    }

    /// Flip-flops that have one of the `sinks` are named after it.
    pub fn add_to(&self, circuit: &mut Circuit, name: &str, sinks: &[String]) -> Vec<Node> {
        let named = |node: usize| {
            sinks.get(node).map_or_else(|| self.node_name(name, node), |sink| format!("{name}.sink.{sink}"))
        };
        let nodes: Vec<Node> = (0..self.farads.len()).map(|node| circuit.node(&named(node))).collect();
        self.resistors.iter().for_each(|&(a, b, ohms)| circuit.resistor(nodes[a], nodes[b], ohms));
        nodes.iter().zip(&self.farads).for_each(|(&node, &farads)| circuit.capacitor(node, Node::GROUND, farads));
        nodes
    }

    /// As one net, in which the flip-flops' capacitance is their pins' load.
    pub fn parasitics(&self, name: &str, specification: &Specification) -> Parasitics {
        let Specification { placement, flop_farads, .. } = specification;
        let pin = |node: usize, instance: String, pin: &str, direction: char, load: f64| Pin {
            node: self.node_name(name, node),
            instance,
            name: pin.into(),
            direction,
            load,
        };
        let drivers =
            self.taps.iter().enumerate().map(|(index, &node)| pin(node, format!("buffer{index}"), "y", 'o', 0.0));
        let pins = drivers
            .chain((0..self.flops).map(|flop| pin(flop, placement.name(flop), "ck", 'i', flop_farads[flop])))
            .collect();
        let resistors = self
            .resistors
            .iter()
            .map(|&(a, b, value)| Branch { nodes: [a, b].map(|node| self.node_name(name, node)), value })
            .collect();
        let capacitor = |(node, farads): (usize, &f64)| Branch {
            nodes: [self.node_name(name, node), String::new()],
            value: farads - flop_farads.get(node).unwrap_or(&0.0),
        };
        let net = Net {
            name: name.into(),
            pins,
            resistors,
            capacitors: self.farads.iter().enumerate().map(capacitor).collect(),
            ..Net::default()
        };
        Parasitics { design: name.into(), divider: '/', nets: vec![net], ..Parasitics::default() }
    }
}
