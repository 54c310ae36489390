//! Walks the subcircuits, and hands each element to the code for its kind.

use rustc_hash::FxHashMap;

use super::builder::{Builder, Place, Site};
use super::cards::CardCache;
use super::{Circuit, Fixture, Link, Options, Quantity, Scope, elements};
use crate::device::bank::Node;
use crate::error::{Result, Span, bail, error};
use crate::memory;
use crate::netlist::expression::{self, Expression};
use crate::netlist::fields::{self, Parentheses};
use crate::netlist::{Block, Command, Element, Subcircuit, Text};

const DEEPEST_HIERARCHY: usize = 100;
const MOST_ELEMENTS: u64 = 50_000_000;
/// What a whole run takes at the least, and what its analyses add to the flat circuit. They were measured on meshes.
const BYTES_PER_ELEMENT: u64 = 200;
const BYTES_PER_UNKNOWN: u64 = 350;
const BYTES_PER_DEVICE: u64 = 1000;
/// The size of a recursion shows only as it is flattened, so it gets a limit that is reached sooner.
const MOST_RECURSIONS: u64 = 1_000_000;
/// A block with more elements than this is taken apart as it goes by, which saves the memory of its syntax.
const LARGEST_KEPT_BLOCK: usize = 20_000;

impl Circuit {
    /// Flattens and checks the circuit of the top-level `scope`.
    pub fn build(scope: &Scope, options: &Options) -> Result<Circuit> {
        Self::build_with(scope, options, &mut CardCache::default())
    }

    /// The same with the `cards` of an earlier build of the same deck, in which no `altermod` differs.
    pub fn build_with(scope: &Scope, options: &Options, cards: &mut CardCache) -> Result<Circuit> {
        let (text, mut builder) = (scope.text(), Builder::new(options));
        cards.keep_for(options.conditions);
        builder.cards = std::mem::take(cards);
        let size = match scope.block.subcircuits.is_empty() {
            true => scope.block.statements.len() as u64,
            false => least_size(text, &mut vec![scope.block], &mut FxHashMap::default()),
        };
        if size > MOST_ELEMENTS {
            bail!("the subcircuits flatten to more than {MOST_ELEMENTS} elements");
        }
        memory::ensure(size * BYTES_PER_ELEMENT, format_args!("a circuit of {size} elements"))?;
        for command in scope.commands()?.into_iter().filter(|command| command.keyword == "global") {
            builder.globals.extend(command.fields(text)?.iter().map(|field| text.get(field.span)));
        }
        builder.read_parasitics(scope)?;
        builder.named_pins = super::pins::named_pins(scope)?;
        builder.circuit.names.reserve(scope.block.statements.len() / 2);
        builder.add_block(&Place { scope, subcircuit: None, ports: &[], multiplier: 1.0, outer: None })?;
        for addition in &scope.context.setup.additions {
            let mut fixture = Fixture::around(builder, scope, addition.name, addition.span);
            (addition.build)(&mut fixture).map_err(|error| error.at(addition.span))?;
            builder = fixture.builder;
        }
        builder.add_parasitics(scope)?;
        if builder.circuit.names.count() == 1 {
            bail!("the deck has no elements");
        }
        builder.note_unowned();
        builder.note_temperature(scope);
        builder.add_shunts();
        builder.circuit.watched.sort_by(|a, b| a.name.cmp(&b.name));
        *cards = std::mem::take(&mut builder.cards);
        let (unknowns, devices) = (builder.circuit.names.count() as u64, builder.circuit.instances.len() as u64);
        memory::ensure(
            unknowns * BYTES_PER_UNKNOWN + devices * BYTES_PER_DEVICE,
            format_args!("solving for {unknowns} unknowns"),
        )?;
        builder.finish(scope)
    }
}

/// The index of the subcircuit's name among an instance's fields.
pub(super) fn subcircuit_field(text: &Text, element: &Element) -> Option<usize> {
    let is_parameter = |field: &fields::Field| field.is_keyed() || matches!(text.get(field.span), "params:" | "param:");
    element.fields.iter().position(is_parameter).unwrap_or(element.fields.len()).checked_sub(1)
}

/// How many elements the innermost of `blocks` flattens to outside any `.if`, without flattening it.
fn least_size(text: &Text, blocks: &mut Vec<&Block>, known: &mut FxHashMap<*const Block, u64>) -> u64 {
    let block = blocks[blocks.len() - 1];
    if let Some(&size) = known.get(&std::ptr::from_ref(block)) {
        return size;
    }
    known.insert(block, 0);
    let (mut size, mut element) = (block.statements.len() as u64 + 1, Element::default());
    for statement in
        block.statements.iter().filter(|statement| statement.guard == 0 && text.get(statement.item).starts_with('x'))
    {
        let index = element.read(text, statement.item).ok().and_then(|()| subcircuit_field(text, &element));
        let name = index.map_or("", |index| text.get(element.fields[index].span));
        let found = blocks.iter().rev().find_map(|&block| block.subcircuits.get(name)?.last());
        if let Some(subcircuit) = found.filter(|_| blocks.len() <= DEEPEST_HIERARCHY) {
            blocks.push(&subcircuit.item.body);
            size = size.saturating_add(least_size(text, blocks, known));
            blocks.pop();
        }
    }
    known.insert(block, size);
    size
}

impl Builder<'_> {
    fn add_block(&mut self, place: &Place) -> Result<()> {
        let (scope, text, statements) = (place.scope, place.scope.text(), &place.scope.block.statements);
        self.elements_seen += statements.len() as u64 + 1;
        if self.elements_seen > MOST_ELEMENTS {
            bail!("the subcircuits flatten to more than {MOST_ELEMENTS} elements");
        }
        let kept = if statements.len() <= LARGEST_KEPT_BLOCK { scope.block.elements(text)? } else { &[] };
        let (mut passing, outer_drawings) = (Element::default(), std::mem::take(&mut self.drawings));
        for (index, statement) in statements.iter().enumerate() {
            if !scope.holds(statement.guard)? {
                continue;
            }
            let element = match kept.get(index) {
                Some(element) => element,
                None => passing.read(text, statement.item).map(|()| &passing)?,
            };
            scope.begin_use(element.name);
            let site = Site { place, scope, element, text };
            let added = if text.get(element.name).starts_with('x') {
                self.add_instance(&site)
            } else {
                self.add_element(&site)
            };
            added.map_err(|error| error.at(element.span))?;
        }
        let drawings = std::mem::replace(&mut self.drawings, outer_drawings);
        elements::conductor::couple(self, place, drawings)?;
        scope.commands()?.into_iter().try_for_each(|command| self.add_command(place, command))
    }

    fn add_instance(&mut self, site: &Site) -> Result<()> {
        let (text, fields) = (site.text, &site.element.fields);
        let index = subcircuit_field(text, site.element).ok_or_else(|| site.error("needs a subcircuit's name"))?;
        let (subcircuit, recurs) = match find_subcircuit(site, fields[index].span) {
            Err(_) if elements::compact::names_module(site, text.get(fields[index].span))? => {
                return elements::compact::add(self, site);
            }
            found => found?,
        };
        self.recursions += u64::from(recurs);
        if self.recursions > MOST_RECURSIONS {
            return Err(
                site.error(format_args!("makes subcircuits contain themselves more than {MOST_RECURSIONS} times"))
            );
        }
        let name = text.get(subcircuit.name);
        // Extractors write `nodes / subcircuit`.
        let nodes = (0..index).filter_map(|index| site.word(index)).filter(|&word| word != "/");
        let mut ports: Vec<Node> = nodes.enumerate().map(|(index, node)| self.terminal(site, index, node)).collect();
        if ports.len() != subcircuit.port_count {
            return Err(site.error(format_args!(
                "has {} nodes, but `{name}` has {} ports",
                ports.len(),
                subcircuit.port_count
            )));
        }
        if self.annotation.is_some() {
            let mut pins: Vec<_> = subcircuit.ports.iter().collect();
            pins.sort_by_key(|(_, port)| **port);
            pins.into_iter().for_each(|(pin, &port)| ports[port] = self.annotated(site, &[pin], ports[port]));
        }
        let outer_meters = self.metered_globals.len();
        self.name_pins(site, subcircuit, &mut ports);
        let mut passed = Vec::new();
        for field in fields[index + 1..].iter().filter(|field| !matches!(text.get(field.span), "params:" | "param:")) {
            if !field.is_keyed() {
                bail!(field.span => "expected `name=value`, found `{}`", text.get(field.span));
            }
            // A value that means nothing outside may use the parameters before it on the line.
            let inside = |fault| {
                let scope = Scope::new(
                    site.scope.context,
                    &subcircuit.body,
                    Some(site.scope),
                    site.name() + ".",
                    passed.clone(),
                );
                scope.number(field).map_err(|_| fault)
            };
            let value = site.scope.number(field).or_else(inside)?;
            passed.push((text.get(field.key).trim_start_matches("params:"), value));
        }
        passed.extend(site.changes());
        let of_all = site.scope.context.setup.subcircuits.iter().filter(|change| change.name == name);
        passed.extend(of_all.map(|change| (change.parameter.as_str(), change.value)));
        // A subcircuit that declares `m` applies it itself.
        let copies =
            passed.iter().rev().find(|(name, _)| *name == "m" && !subcircuit.body.parameters.contains_key("m"));
        let multiplier = site.place.multiplier * copies.map_or(1.0, |&(_, copies)| copies);
        if multiplier <= 0.0 {
            return Err(site.error("needs an `m` above zero"));
        }
        let scope = Scope::new(site.scope.context, &subcircuit.body, Some(site.scope), site.name() + ".", passed);
        let place =
            Place { scope: &scope, subcircuit: Some(subcircuit), ports: &ports, multiplier, outer: Some(site.place) };
        let is_innermost = |error: &crate::Error| !error.notes().iter().any(|note| note.starts_with("in the instance"));
        self.note_shadowing(&scope, site.element.span);
        let outer_block = self.annotation.as_mut().map(|annotation| annotation.enter(&scope.path, name));
        let added = self.add_block(&place);
        self.annotation.iter_mut().zip(outer_block).for_each(|(annotation, outer)| annotation.leave(outer));
        self.metered_globals.truncate(outer_meters);
        added.map_err(|error| match is_innermost(&error) {
            true => error.with_note(format!("in the instance `{}` of `{name}`", site.name())),
            false => error,
        })
    }

    /// A transistor of a study whose model is a subcircuit, as in most process kits.
    pub(super) fn add_wrapped(
        &mut self,
        site: &Site,
        name: Span,
        ports: &[Node],
        passed: Vec<(&str, f64)>,
        multiplier: f64,
    ) -> Result<()> {
        let (subcircuit, _) = find_subcircuit(site, name)?;
        if subcircuit.port_count != ports.len() {
            bail!(name => "a transistor's subcircuit needs the four ports drain, gate, source and body");
        }
        let path = format!("x{}{}.", site.name(), self.elements_seen);
        let scope = Scope::new(site.scope.context, &subcircuit.body, Some(site.scope), path, passed);
        self.add_block(&Place {
            scope: &scope,
            subcircuit: Some(subcircuit),
            ports,
            multiplier,
            outer: Some(site.place),
        })
    }

    fn add_command(&mut self, place: &Place, command: &Command) -> Result<()> {
        let scope = place.scope;
        match command.keyword.as_str() {
            "ic" | "dcvolt" | "nodeset" => self.add_initial_values(place, command),
            "vec" if place.outer.is_none() => elements::add_vectors(self, place, command),
            "connect" => {
                let fields = command.fields(scope.text())?;
                let nodes: Vec<Node> =
                    fields.iter().map(|field| self.node(place, scope.text().get(field.span))).collect();
                self.shorts.extend(nodes.windows(2).map(|pair| (pair[0], pair[1])));
                Ok(())
            }
            keyword if place.outer.is_none() || elements::DEFINITIONS.contains(&keyword) => Ok(()),
            keyword @ ("save" | "probe" | "print" | "plot") => {
                scope.context.warn(error!("`.{keyword}` inside a subcircuit has no effect").at(command.span));
                Ok(())
            }
            keyword => bail!(command.span => "`.{keyword}` cannot stand inside a subcircuit"),
        }
    }

    /// `v(node)=value`, with or without the `v()` and the `=`.
    fn add_initial_values(&mut self, place: &Place, command: &Command) -> Result<()> {
        let (scope, text) = (place.scope, place.scope.text());
        let fields = fields::parse(text, command.arguments, Parentheses::Attach)?;
        let mut fields = fields.iter();
        while let Some(field) = fields.next() {
            let (label, span) = (field.label(text), if field.is_keyed() { field.key } else { field.span });
            let value = if field.is_keyed() { Some(field) } else { fields.next().filter(|next| !next.is_keyed()) };
            let value = scope.number(value.ok_or_else(|| error!("`{label}` needs a value").at(span))?)?;
            let node = match expression::parse(text, span) {
                Ok(Expression::Probe(probe)) if &*probe.function == "i" => self.branch(place, &probe.first),
                Ok(Expression::Probe(probe)) if &*probe.function == "v" && probe.second.is_none() => {
                    self.named_node(place, &probe.first)
                }
                Ok(Expression::Probe(_)) => bail!(span => "`.{}` takes the voltage of one node", command.keyword),
                _ => self.named_node(place, label),
            };
            // A hint for a node that is not there changes nothing, and gets the warning of a floating node.
            self.references.extend((command.keyword != "nodeset").then_some((node, span)));
            let initial = &mut self.circuit.initial;
            match (command.keyword == "nodeset", self.circuit.names.quantity(node).is_voltage()) {
                (true, _) => initial.hinted.push((node, value)),
                (false, true) => initial.held.push((node, value)),
                (false, false) => initial.differences.push(Link { a: node, b: Node::GROUND, value }),
            }
        }
        Ok(())
    }

    fn add_shunts(&mut self) {
        let circuit = &mut self.circuit;
        let shunts = [
            (&mut circuit.conductances, self.options.shunt_conductance),
            (&mut circuit.capacitances, self.options.shunt_capacitance),
        ];
        for (links, value) in shunts.into_iter().filter(|(_, value)| *value != 0.0) {
            let nodes = circuit.names.nodes().skip(1).filter(|&node| circuit.names.quantity(node) == Quantity::Voltage);
            links.extend(nodes.map(|a| Link { a, b: Node::GROUND, value }));
        }
    }
}

/// Also returns whether the instance lies inside one of its own kind.
fn find_subcircuit<'a>(site: &Site<'a>, span: Span) -> Result<(&'a Subcircuit, bool)> {
    let name = site.text.get(span);
    for scope in site.scope.outwards() {
        let Some(subcircuit) = scope.choose(scope.block.subcircuits.get(name))? else { continue };
        let around: Vec<&Subcircuit> =
            std::iter::successors(Some(site.place), |place| place.outer).filter_map(|place| place.subcircuit).collect();
        // Recursion can end only through `.if`.
        let recurs = around.iter().any(|&outer| std::ptr::eq(outer, subcircuit));
        if recurs && around.iter().all(|outer| outer.body.guards.is_empty()) {
            bail!(span => "the subcircuit `{name}` contains itself");
        } else if around.len() >= DEEPEST_HIERARCHY {
            bail!(span => "the subcircuit `{name}` is nested more than {DEEPEST_HIERARCHY} deep");
        }
        return Ok((subcircuit, recurs));
    }
    let known = site.scope.outwards().flat_map(|scope| scope.block.subcircuits.keys());
    Err(error!("there is no subcircuit named `{name}`").at(span).suggesting(name, known))
}
