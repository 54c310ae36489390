//! Builds a formula of signals, and adds it to the circuit: as constant stamps if it is linear, else as a device.

use std::sync::Arc;

use crate::circuit::builder::{Builder, Site};
use crate::circuit::{Context, Inputs, Quantity, Scope, Source, Stamp, VoltageBranch};
use crate::device::bank::{Instance, Node};
use crate::device::behavioural::Behavioural;
use crate::error::{Result, Span, bail};
use crate::netlist::expression::{self, Expression, Probe};
use crate::netlist::fields::Field;
use crate::netlist::formula::{Formula, Step, Term};
use crate::netlist::function::Function;
use crate::netlist::{Dialect, Text};

pub struct Behaviour<'a, 'b> {
    pub builder: &'a mut Builder<'b>,
    pub site: &'a Site<'a>,
    pub formula: Formula,
    /// The formula's inputs after time.
    inputs: Vec<Node>,
}

impl<'a, 'b> Behaviour<'a, 'b> {
    pub fn new(builder: &'a mut Builder<'b>, site: &'a Site<'a>) -> Self {
        Behaviour { builder, site, formula: Formula::default(), inputs: Vec::new() }
    }

    pub fn apply(&mut self, function: Function, arguments: &[Term]) -> Term {
        self.formula.apply(function, arguments)
    }

    pub fn expression(&mut self, expression: &Expression) -> Result<Term> {
        let (scope, mut formula) = (self.site.scope, std::mem::take(&mut self.formula));
        let term = scope.compile(expression, &mut formula, self);
        self.formula = formula;
        term
    }

    pub fn field(&mut self, field: &Field) -> Result<Term> {
        self.site.scope.begin_field(field);
        let scope = self.site.scope;
        let evaluate = || match &field.value {
            crate::netlist::fields::Value::Expression(expression) => self.expression(expression),
            _ => self.expression(&field.expression(self.site.text)?),
        };
        scope.trying_draws(field.span, evaluate, |term| term.constant()).map_err(|error| error.at(field.span))
    }

    /// A formula of the program's own, in the deck's syntax, with terms for its names.
    pub fn formula_of(&mut self, text: &str, names: &[(&str, Term)]) -> Result<Term> {
        let (text, (setup, block)) = (Text::standalone(text, Dialect::Ngspice), Default::default());
        let context = Context::new(&text, &setup);
        Scope::top(&context, &block).compile(
            &expression::parse(&text, text.all())?,
            &mut self.formula,
            &mut Bound(names),
        )
    }

    fn unknown(&mut self, node: Node) -> Term {
        if node == Node::GROUND {
            return Term::Constant(0.0);
        }
        let index = self.inputs.iter().position(|&input| input == node).unwrap_or_else(|| {
            self.inputs.push(node);
            self.inputs.len() - 1
        });
        self.formula.input(index + 1)
    }

    pub fn voltage(&mut self, nodes: [Node; 2]) -> Term {
        let terms = nodes.map(|node| self.unknown(node));
        if nodes[1] == Node::GROUND { terms[0] } else { self.apply(Function::Subtract, &terms) }
    }

    /// The current of the source `name`. That of a multiplied subcircuit's source is the sum over its copies.
    pub fn current(&mut self, name: &str, span: Span) -> Term {
        let branch = self.builder.branch(self.site.place, name);
        self.builder.references.push((branch, span));
        let total = self.unknown(branch);
        match self.builder.circuit.names.name(branch).starts_with(&self.site.scope.path) {
            true if self.site.place.multiplier != 1.0 => {
                self.apply(Function::Divide, &[total, Term::Constant(self.site.place.multiplier)])
            }
            _ => total,
        }
    }

    /// d/dt of a term, as a new unknown r with the equation r − d/dt term = 0.
    pub fn rate_of(&mut self, term: Term) -> Term {
        let rate = self.builder.inner(self.site, "rate", Quantity::InnerCurrent);
        self.builder.circuit.stamps.push(Stamp { row: rate, column: rate, conductance: 1.0, capacitance: 0.0 });
        self.add_flow([Node::GROUND, rate], term, 1.0, true);
        self.unknown(rate)
    }

    /// A current, or with `is_charge` its integral, through the element from `ends[0]` to `ends[1]`.
    pub fn add_flow(&mut self, ends: [Node; 2], term: Term, multiplier: f64, is_charge: bool) {
        let formula = self.formula.leading_to(term);
        let (circuit, uses_time) =
            (&mut self.builder.circuit, formula.steps.iter().any(|step| matches!(step, Step::Input(0))));
        if uses_time || !formula.is_affine() {
            let conducts = !is_charge && self.inputs.iter().any(|input| ends.contains(input));
            let nodes = ends.iter().chain(&self.inputs).copied().collect();
            circuit.follows_time |= uses_time;
            return circuit.instances.push(Instance {
                prototype: Arc::new(Behavioural { name: self.site.name(), formula, is_charge, conducts }),
                nodes,
                multiplier,
            });
        }
        let (mut values, mut gradient) = (Vec::new(), vec![0.0; self.inputs.len() + 1]);
        let constant = multiplier * formula.evaluate(&gradient, &mut values);
        formula.gradient(&values, &mut Vec::new(), &mut gradient);
        if constant != 0.0 && !is_charge {
            circuit.sources.push(Source::constant(
                self.site.name(),
                ends[0],
                ends[1],
                constant,
                self.site.element.span,
            ));
        }
        for (&column, slope) in self.inputs.iter().zip(&gradient[1..]) {
            for (row, gain) in ends.into_iter().zip([multiplier * slope, -multiplier * slope]) {
                let (conductance, capacitance) = if is_charge { (0.0, gain) } else { (gain, 0.0) };
                circuit.stamps.push(Stamp { row, column, conductance, capacitance });
            }
        }
    }

    /// v(plus) − v(minus) = term
    pub fn add_voltage(&mut self, [plus, minus]: [Node; 2], term: Term) {
        let current = self.builder.own_branch(self.site);
        self.builder.circuit.voltage_branches.push(VoltageBranch {
            plus,
            minus,
            current,
            source: None,
            span: self.site.element.span,
        });
        self.add_flow([Node::GROUND, current], term, 1.0, false);
    }

    /// Runs `build` on the formula that the scope is compiling into.
    fn building<T>(&mut self, formula: &mut Formula, build: impl FnOnce(&mut Self) -> T) -> T {
        std::mem::swap(&mut self.formula, formula);
        let result = build(self);
        std::mem::swap(&mut self.formula, formula);
        result
    }
}

struct Bound<'a>(&'a [(&'a str, Term)]);

impl Inputs for Bound<'_> {
    fn name(&mut self, name: &str, _: &mut Formula) -> Result<Option<Term>> {
        Ok(self.0.iter().find(|(known, _)| *known == name).map(|&(_, term)| term))
    }
}

impl Inputs for Behaviour<'_, '_> {
    fn probe(&mut self, probe: &Probe, formula: &mut Formula) -> Result<Term> {
        match (&*probe.function, probe.second.as_deref()) {
            ("v", second) => {
                let nodes = [&*probe.first, second.unwrap_or("0")].map(|name| self.builder.node(self.site.place, name));
                self.builder.references.extend(nodes.map(|node| (node, probe.span)));
                Ok(self.building(formula, |this| this.voltage(nodes)))
            }
            ("i", None) => Ok(self.building(formula, |this| this.current(&probe.first, probe.span))),
            _ => bail!(probe.span => "an element can depend on `v(…)` and `i(source)`, but not on `{probe}`"),
        }
    }

    fn name(&mut self, name: &str, formula: &mut Formula) -> Result<Option<Term>> {
        match name {
            "time" if self.site.scope.parameter(name)?.is_none() => Ok(Some(formula.input(0))),
            "hertz" => bail!("values that depend on `hertz` are not supported"),
            _ => Ok(None),
        }
    }

    fn call(&mut self, name: &str, arguments: &[Term], formula: &mut Formula) -> Result<Option<Term>> {
        let is_ngspice_signal =
            self.site.text.dialect == Dialect::Ngspice && matches!(arguments.first(), Some(Term::Step(_)));
        Ok(match (name, arguments) {
            ("ddt", &[term]) => Some(self.building(formula, |this| this.rate_of(term))),
            // Of a signal, ngspice's two functions mean the opposite of what they mean of a parameter.
            ("pow", [_, _]) if is_ngspice_signal => Some(formula.apply(Function::PowerOfSize, arguments)),
            ("pwr", [_, _]) if is_ngspice_signal => Some(formula.apply(Function::SignedPower, arguments)),
            _ => None,
        })
    }
}
