//! The circuit under construction, and what every kind of element needs in order to join it.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::annotation::{Annotation, pin_names};
use super::cards::{CardCache, LoadedCard};
use super::coupling::Coupling;
use super::elements::conductor::Drawing;
use super::names::is_ground;
use super::watched::{is_device, needs_meter};
use super::{Circuit, Link, Nudge, Options, Parts, Quantity, Scope, Source, VoltageBranch, topology};
use crate::device::bank::{Instance, Node};
use crate::device::model::{Inductor, Mutual, Template};
use crate::device::parameters::Parameters;
use crate::error::{Error, Result, Span, bail, error};
use crate::files::read_text;
use crate::netlist::fields::{self, Field, Parentheses};
use crate::netlist::{Command, Element, Subcircuit, Text, parse_number};

/// One instance of a subcircuit, or the top level.
pub(super) struct Place<'a> {
    pub scope: &'a Scope<'a>,
    pub subcircuit: Option<&'a Subcircuit>,
    pub ports: &'a [Node],
    /// The product of `m=` over the instances around it.
    pub multiplier: f64,
    pub outer: Option<&'a Place<'a>>,
}

/// An element in its place.
pub(super) struct Site<'a> {
    pub place: &'a Place<'a>,
    pub scope: &'a Scope<'a>,
    pub element: &'a Element,
    pub text: &'a Text,
}

impl<'a> Site<'a> {
    /// With its path: `x1.r2`.
    pub fn name(&self) -> String {
        [&self.scope.path, self.text.get(self.element.name)].concat()
    }

    pub fn letter(&self) -> u8 {
        self.text.get(self.element.name).as_bytes()[0]
    }

    /// The text of the field at `index`, if that stands by its position.
    pub fn word(&self, index: usize) -> Option<&'a str> {
        self.element.fields.get(index).filter(|field| !field.is_keyed()).map(|field| self.text.get(field.span))
    }

    /// The field at `index`, which must stand by its position and is called `what` in the error.
    pub fn required(&self, index: usize, what: &str) -> Result<&'a Field> {
        let field = self.element.fields.get(index).filter(|field| !field.is_keyed());
        field.ok_or_else(|| self.error(format_args!("needs {what}")))
    }

    /// An error that starts with the element's name.
    pub fn error(&self, what: impl std::fmt::Display) -> Error {
        error!("`{}` {what}", self.name()).at(self.element.span)
    }

    /// What a sweep or `alter` has changed about this element: parameter and value.
    pub fn changes(&self) -> impl Iterator<Item = (&'a str, f64)> {
        let (path, name) = (self.scope.path.as_str(), self.text.get(self.element.name));
        let changes =
            self.scope.context.setup.elements.iter().filter(move |change| change.name.strip_prefix(path) == Some(name));
        changes.map(|change| (change.parameter.as_str(), change.value))
    }

    /// `fields` as named values, with any changes. `main` is the name of the element's main value.
    pub fn parameters(&self, fields: &[Field], main: &str) -> Parameters {
        let mut parameters = self.scope.parameters(fields);
        self.changes().for_each(|(name, value)| parameters.set(if name.is_empty() { main } else { name }, value));
        if self.is_watched() {
            parameters.note_defaults();
        }
        self.nudge(false)
            .into_iter()
            .for_each(|nudge| parameters.nudge(&nudge.parameter, nudge.change().0, nudge.change().1));
        parameters
    }

    /// The step of a sensitivity, if it is for this element's own parameters or for its card's.
    pub fn nudge(&self, is_of_model: bool) -> Option<&'a Nudge> {
        let nudge = self.scope.context.setup.nudge.as_ref();
        nudge.filter(|nudge| {
            nudge.is_of_models == is_of_model && nudge.only.as_ref().is_none_or(|name| *name == self.name())
        })
    }

    /// A value that is none of its [`parameters`](Self::parameters), after any such step.
    pub fn nudged(&self, name: &str, value: f64) -> f64 {
        self.nudge(false)
            .filter(|nudge| nudge.parameter == name)
            .map_or(value, |nudge| nudge.change().0 * value + nudge.change().1)
    }

    /// The element's own `m=` times that of its place.
    pub fn multiplier(&self, parameters: &Parameters) -> Result<f64> {
        Ok(self.place.multiplier * parameters.positive("m", 1.0)?)
    }

    /// The numbers after `key=`, with or without brackets; none if the key is not there.
    pub fn numbers(&self, given: &Parameters, key: &str) -> Result<Vec<f64>> {
        let Some((_, cells)) = self.text.get(given.span(key)).split_once('=').filter(|_| given.has(key)) else {
            return Ok(Vec::new());
        };
        fields::parse(self.text, self.text.span_of(cells), Parentheses::Separate)?
            .iter()
            .map(|cell| self.scope.number(cell))
            .collect()
    }

    /// Where the value after `key=` stands.
    pub fn value_span(&self, given: &Parameters, key: &str) -> Result<Span> {
        Ok(fields::first(self.text, given.span(key))?.ok_or_else(|| self.error(format_args!("needs `{key}=`")))?.span)
    }

    /// The statement with this keyword that starts with this name, and the scope in which it stands.
    pub fn definition(&self, keyword: &str, name: &str) -> Result<Option<(&'a Scope<'a>, &'a Command)>> {
        let is_named = |command: &&Command| {
            command.keyword == keyword
                && self.text.get(command.arguments).split([' ', '\t', '=', ',']).next() == Some(name)
        };
        for scope in self.scope.outwards() {
            if let Some(command) = scope.commands()?.into_iter().rfind(is_named) {
                return Ok(Some((scope, command)));
            }
        }
        Ok(None)
    }

    /// The numbers in the file that `field` names. A `*` or `#` starts a comment. With `may_end_in_prose`, so do words after the last line of numbers.
    pub fn numbers_in_file(&self, field: &Field, may_end_in_prose: bool) -> Result<Vec<f64>> {
        let (path, mut values) = (self.text.find_file(field.span)?, Vec::new());
        let text = read_text(&path)?;
        for (index, line) in text.lines().enumerate() {
            let words = line.split(['*', '#']).next().unwrap_or("").split([' ', '\t', ',', ';', '(', ')']);
            for (rank, word) in words.filter(|word| !matches!(*word, "" | "+")).enumerate() {
                let value = parse_number(&word.to_lowercase(), self.text.dialect);
                let is_data = |line: &str| {
                    line.split_whitespace()
                        .map(|word| parse_number(&word.to_lowercase(), self.text.dialect))
                        .reduce(Option::and)
                        .flatten()
                        .is_some()
                };
                if may_end_in_prose
                    && rank == 0
                    && value.is_none()
                    && !values.is_empty()
                    && word.starts_with(char::is_alphabetic)
                    && !text.lines().skip(index).any(is_data)
                {
                    return Ok(values);
                }
                values.push(value.ok_or_else(|| error!("`{word}` is not a number").on_line(&path, index + 1, line))?);
            }
        }
        Ok(values)
    }

    /// Fails on a value that was no number, and on a parameter that nobody asked for.
    pub fn finish(&self, parameters: &Parameters) -> Result<()> {
        parameters.check()?;
        self.record(|element| element.parameters.extend(parameters.listing()));
        match parameters.unused().first() {
            Some((name, parameter)) => Err(error!("`{}` does not take `{name}`", self.name()).at(parameter.span)),
            None => Ok(()),
        }
    }
}

pub(super) struct Builder<'a> {
    pub circuit: Circuit,
    pub options: &'a Options,
    pub globals: FxHashSet<&'a str>,
    pub cards: CardCache,
    pub couplings: Vec<Coupling>,
    /// Zero-ohm resistors.
    pub shorts: Vec<(Node, Node)>,
    /// Nodes that extracted parasitics make one, which is nothing unusual.
    pub joins: Vec<(Node, Node)>,
    /// Nodes and branches that are read by name, and must turn out to exist.
    pub references: Vec<(Node, Span)>,
    /// Identical devices on the same nodes are one device: the links and instances that the first of them made.
    pub twins: FxHashMap<(*const Template, SmallVec<[Node; 4]>), [usize; 3]>,
    /// Each card's place among those that are written as given.
    pub written_cards: FxHashMap<*const LoadedCard, usize>,
    /// The conductors of the subcircuit instance that is being read, which share a space.
    pub drawings: Vec<Drawing>,
    /// The nodes that IBIS buffers supply, with the bits of their voltages.
    pub rails: FxHashSet<(Node, u64)>,
    pub annotation: Option<Annotation>,
    pub named_pins: super::pins::NamedPins,
    /// The global nodes that lie behind a meter inside the instances that are being read.
    pub metered_globals: Vec<(String, Node)>,
    /// What would run otherwise in HSPICE.
    pub has_shadowing: bool,
    pub has_semiconductors: bool,
    /// What the last watched element added.
    pub last_parts: Parts,
    pub elements_seen: u64,
    pub recursions: u64,
    pub ladder_sections: f64,
    scratch: String,
}

impl<'a> Builder<'a> {
    pub fn new(options: &'a Options) -> Self {
        Builder {
            circuit: Circuit::default(),
            options,
            globals: FxHashSet::default(),
            cards: CardCache::default(),
            couplings: Vec::new(),
            shorts: Vec::new(),
            joins: Vec::new(),
            references: Vec::new(),
            twins: FxHashMap::default(),
            written_cards: FxHashMap::default(),
            drawings: Vec::new(),
            rails: FxHashSet::default(),
            annotation: None,
            named_pins: Default::default(),
            metered_globals: Vec::new(),
            has_shadowing: false,
            has_semiconductors: false,
            last_parts: Parts::default(),
            elements_seen: 0,
            recursions: 0,
            ladder_sections: 0.0,
            scratch: String::new(),
        }
    }

    /// Checks the circuit. One that is only to be written keeps its zero-ohm resistors.
    pub fn finish(mut self, scope: &Scope) -> Result<Circuit> {
        self.circuit.first_coupling = self.circuit.mutuals.len();
        self.circuit.resolve_couplings(&self.couplings)?;
        let written = self.shorts.len();
        self.shorts.append(&mut self.joins);
        if scope.context.setup.plain_edge.is_some() {
            self.circuit.conductances.extend(self.shorts.iter().map(|&(a, b)| Link { a, b, value: f64::INFINITY }));
        } else if let Some(warning) = topology::check(&mut self.circuit, &self.shorts, written, &self.references)? {
            scope.context.warn(warning);
        }
        Ok(self.circuit)
    }

    fn intern(&mut self, parts: [&str; 3], quantity: Quantity) -> Node {
        self.scratch.clear();
        self.scratch.extend(parts);
        self.circuit.names.intern(&self.scratch, quantity)
    }

    /// The node that `name` means at `place`.
    #[inline]
    pub fn node(&mut self, place: &Place, name: &str) -> Node {
        match place.subcircuit.map(|subcircuit| subcircuit.ports.get(name)) {
            Some(Some(&port)) if name != "0" => place.ports[port],
            _ if is_ground(name) => Node::GROUND,
            Some(_) if !self.globals.contains(name) => self.intern([&place.scope.path, name, ""], Quantity::Voltage),
            _ => self.global(name),
        }
    }

    /// The current of the source or inductor that `name` means at `place`. It may be defined later.
    pub fn branch(&mut self, place: &Place, name: &str) -> Node {
        let defines =
            |place: &&Place| place.outer.is_none() || place.scope.block.defines_element(place.scope.text(), name);
        let home =
            std::iter::successors(Some(place), |place| place.outer).find(defines).filter(|_| !name.contains('.'));
        self.intern([&home.unwrap_or(place).scope.path, name, "#branch"], Quantity::Current)
    }

    /// The element's own current.
    pub fn own_branch(&mut self, site: &Site) -> Node {
        self.intern([&site.scope.path, site.text.get(site.element.name), "#branch"], Quantity::Current)
    }

    /// A new unknown inside the element.
    pub fn inner(&mut self, site: &Site, name: &str, quantity: Quantity) -> Node {
        self.scratch.clear();
        self.scratch.extend([&site.scope.path, site.text.get(site.element.name), "#", name]);
        self.circuit.names.fresh(&self.scratch, quantity)
    }

    /// The element's first `N` fields as nodes.
    #[inline]
    pub fn nodes<const N: usize>(&mut self, site: &Site) -> Result<[Node; N]> {
        let mut nodes = [Node::GROUND; N];
        for (index, node) in nodes.iter_mut().enumerate() {
            *node = self.terminal(
                site,
                index,
                site.word(index).ok_or_else(|| site.error(format_args!("needs {N} nodes")))?,
            );
        }
        Ok(nodes)
    }

    /// The node for terminal number `index`, which is behind a meter if that current is asked for.
    #[inline]
    pub fn terminal(&mut self, site: &Site, index: usize, name: &str) -> Node {
        let mut node = self.node(site.place, name);
        if self.annotation.is_some() {
            node = self.annotated(site, pin_names(site.letter(), index), node);
        }
        let meters = &site.scope.context.setup.meters;
        let is_read = site.is_watched()
            && !site.scope.context.setup.watch.is_bare
            && (index == 0 && needs_meter(site.letter())
                || site.scope.context.setup.watch.terminals && is_device(site.letter()));
        if is_read || !meters.is_empty() && meters.contains(&(site.name(), index)) {
            node = self.meter(site, index, node).0;
        }
        site.record(|element| element.nodes.push(node));
        node
    }

    /// The node behind a new meter, and its current.
    pub fn meter(&mut self, site: &Site, index: usize, outside: Node) -> (Node, Node) {
        let inside = self.inner(site, &index.to_string(), Quantity::InnerVoltage);
        let current = self.inner(site, &format!("{index}#branch"), Quantity::InnerCurrent);
        let source =
            Source::constant(format!("{}#{index}", site.name()), Node::GROUND, current, 0.0, site.element.span);
        self.voltage_source([outside, inside], source);
        (inside, current)
    }

    /// Adds a source that feeds its own branch's equation.
    pub fn voltage_source(&mut self, [plus, minus]: [Node; 2], source: Source) {
        let index = Some(self.circuit.sources.len());
        self.circuit.voltage_branches.push(VoltageBranch {
            plus,
            minus,
            current: source.to,
            source: index,
            span: source.span,
        });
        self.circuit.sources.push(source);
    }

    /// Adds `multiplier` copies in parallel of a template, with its terminals on `terminals`.
    pub fn add_template(
        &mut self,
        site: &Site,
        template: &Template,
        terminals: &[Node],
        multiplier: f64,
    ) -> Result<()> {
        if terminals.len() != template.terminals {
            bail!(site.element.span => "`{}` needs {} nodes, not {}", site.name(), template.terminals, terminals.len());
        }
        let mut nodes: SmallVec<[Node; 12]> = terminals.into();
        for name in &template.inner_nodes {
            let is_branch = template.branches.contains(&nodes.len());
            nodes.push(self.inner(site, name, if is_branch { Quantity::InnerCurrent } else { Quantity::InnerVoltage }));
        }
        if is_device(site.letter()) {
            site.record(|element| {
                (element.nodes, element.device) = (nodes.to_vec(), Some((template.clone().into(), multiplier)))
            });
        }
        let link = |&(a, b, value): &(usize, usize, f64)| Link { a: nodes[a], b: nodes[b], value: value * multiplier };
        self.circuit.conductances.extend(template.conductances.iter().map(link));
        self.circuit.capacitances.extend(template.capacitances.iter().map(link));
        let first = self.circuit.inductors.len();
        for (index, inductor) in template.inductors.iter().enumerate() {
            let named =
                template.named_currents.iter().find(|(inductor, _)| *inductor == index).map(|&(_, current)| current);
            let current =
                named.unwrap_or_else(|| self.inner(site, &format!("l{index}#branch"), Quantity::InnerCurrent));
            let (henries, ohms) = (inductor.henries / multiplier, inductor.ohms / multiplier);
            self.circuit
                .inductors
                .push((Inductor { from: nodes[inductor.from], to: nodes[inductor.to], henries, ohms }, current));
        }
        self.circuit.mutuals.extend(template.mutuals.iter().map(|mutual| Mutual {
            first: first + mutual.first,
            second: first + mutual.second,
            henries: mutual.henries / multiplier,
            ohms: mutual.ohms / multiplier,
        }));
        for (prototype, places) in &template.parts {
            let nodes = places.iter().map(|&place| nodes[place]).collect();
            self.circuit.instances.push(Instance { prototype: prototype.clone(), nodes, multiplier });
        }
        template.warnings.iter().for_each(|warning| site.scope.context.warn(error!("{warning}").at(site.element.span)));
        Ok(())
    }
}
