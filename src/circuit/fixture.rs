//! A small circuit that a study builds in code, from the deck's own model cards.

use std::sync::Arc;

use super::builder::{Builder, Place, Site};
use super::{Circuit, Link, Medium, Options, Quantity, Scope, Source, VoltageBranch, elements, topology};
use crate::device::bank::Node;
use crate::device::ladder::Wire;
use crate::device::model::Inductor;
use crate::device::parameters::Parameters;
use crate::device::stimulus::Stimulus;
use crate::error::{Result, Span};
use crate::netlist::Element;
use crate::netlist::fields::Field;

/// Of a transistor, in the deck's units.
#[derive(Clone, Copy)]
pub struct Size {
    pub width: f64,
    pub length: f64,
    pub fingers: Option<f64>,
    pub copies: f64,
}

pub struct Fixture<'a> {
    pub(super) builder: Builder<'a>,
    place: Place<'a>,
    /// Stands for the study's statement in messages.
    element: Element,
}

impl<'a> Fixture<'a> {
    pub fn new(scope: &'a Scope<'a>, options: &'a Options, name: Span, span: Span) -> Self {
        Self::around(Builder::new(options), scope, name, span)
    }

    pub(super) fn around(builder: Builder<'a>, scope: &'a Scope<'a>, name: Span, span: Span) -> Self {
        let place = Place { scope, subcircuit: None, ports: &[], multiplier: 1.0, outer: None };
        Fixture { builder, place, element: Element { name, span, fields: Vec::new() } }
    }

    fn with_site<T>(&mut self, work: impl FnOnce(&mut Builder, &Site) -> T) -> T {
        let scope = self.place.scope;
        work(&mut self.builder, &Site { place: &self.place, scope, element: &self.element, text: scope.text() })
    }

    /// A MOSFET of the card that `model` names, which must be of `kind`; or an instance of the subcircuit of that name.
    pub fn transistor(&mut self, model: &Field, kind: &str, nodes: [Node; 4], size: Size) -> Result<()> {
        let values = [("w", size.width), ("l", size.length)].into_iter().chain(size.fingers.map(|count| ("nf", count)));
        self.with_site(|builder, site| {
            let name = site.text.get(model.span);
            if site.kind_of_model(name)?.is_none() && site.scope.block.subcircuits.contains_key(name) {
                return builder.add_wrapped(site, model.span, &nodes, values.collect(), size.copies);
            }
            let mut parameters = Parameters::default();
            values.for_each(|(name, value)| parameters.set(name, value));
            elements::add_transistor(builder, site, model, kind, (&parameters, size.copies), &nodes)
        })
    }

    /// So many metres of the wire of any card that describes one.
    pub fn medium(&mut self, model: &Field, length: f64) -> Result<Medium> {
        self.with_site(|builder, site| Medium::of_card(builder, site, model, length))
    }

    pub fn lay(&mut self, medium: &Medium, ends: [Node; 2], rise: f64) -> Result<()> {
        self.with_site(|builder, site| medium.place(builder, site, ends, rise))
    }

    /// The wire of the `ladder` card that `model` names.
    pub fn wire(&mut self, model: &Field) -> Result<Wire> {
        self.with_site(|builder, site| elements::ladder::wire(builder, site, model))
    }

    pub fn finish(self) -> Result<Circuit> {
        self.builder.finish(self.place.scope)
    }
}

impl std::ops::Deref for Fixture<'_> {
    type Target = Circuit;
    fn deref(&self) -> &Circuit {
        &self.builder.circuit
    }
}

impl std::ops::DerefMut for Fixture<'_> {
    fn deref_mut(&mut self) -> &mut Circuit {
        &mut self.builder.circuit
    }
}

/// Parts that a study adds to the deck's own circuit.
#[derive(Clone)]
pub struct Addition {
    pub name: Span,
    pub span: Span,
    pub build: Arc<Build>,
}

type Build = dyn Fn(&mut Fixture) -> Result<()> + Send + Sync;

/// For circuits that are built in code.
impl Circuit {
    pub fn node(&mut self, name: &str) -> Node {
        self.names.find(name).unwrap_or_else(|| self.names.intern(name, Quantity::Voltage))
    }

    /// A node that a source holds above ground, and that source's current.
    pub fn driven(&mut self, name: &str, volts: f64, stimulus: Option<Stimulus>) -> (Node, Node) {
        let (plus, current, span) =
            (self.node(name), self.names.fresh(&format!("{name}#branch"), Quantity::Current), Span::default());
        self.voltage_branches.push(VoltageBranch {
            plus,
            minus: Node::GROUND,
            current,
            source: Some(self.sources.len()),
            span,
        });
        self.sources.push(Source { stimulus, ..Source::constant(name.into(), Node::GROUND, current, volts, span) });
        (plus, current)
    }

    pub fn resistor(&mut self, a: Node, b: Node, ohms: f64) {
        self.conductances.push(Link { a, b, value: 1.0 / ohms });
    }

    pub fn capacitor(&mut self, a: Node, b: Node, farads: f64) {
        self.capacitances.push(Link { a, b, value: farads });
    }

    /// Returns its current.
    pub fn inductor(&mut self, inductor: Inductor<Node>) -> Node {
        let current = self.names.fresh(&format!("l#{}#branch", self.inductors.len()), Quantity::InnerCurrent);
        self.inductors.push((inductor, current));
        current
    }

    /// Shorts to ground every node that no direct current can reach from a source.
    pub fn ground_islands(&mut self) {
        let mut sets = super::sets::Sets::new(self.names.count());
        let pairs = self
            .conductances
            .iter()
            .map(|link| (link.a, link.b))
            .chain(self.inductors.iter().map(|(inductor, _)| (inductor.from, inductor.to)));
        pairs
            .chain(self.voltage_branches.iter().map(|branch| (branch.plus, branch.minus)))
            .for_each(|(a, b)| _ = sets.join(a.0, b.0));
        let islands: Vec<Node> = self
            .names
            .nodes()
            .filter(|&node| self.names.quantity(node).is_voltage() && sets.root(node.0) != 0)
            .collect();
        self.inductors.retain(|(inductor, current)| {
            sets.root(inductor.from.0) == 0 || {
                self.conductances.push(Link { a: *current, b: Node::GROUND, value: f64::INFINITY });
                false
            }
        });
        islands.into_iter().for_each(|node| self.resistor(node, Node::GROUND, 0.0));
    }

    /// Makes it ready for analysis. Resistors of zero ohms join their nodes.
    pub fn check(&mut self) -> Result<()> {
        let shorts: Vec<_> =
            self.conductances.extract_if(.., |link| link.value.is_infinite()).map(|link| (link.a, link.b)).collect();
        self.topology = Default::default();
        self.resolve_couplings(&[])?;
        topology::check(self, &shorts, 0, &[]).map(drop)
    }
}
