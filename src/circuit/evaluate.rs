//! Works parameters, functions and random draws into expressions.

use smallvec::SmallVec;

use super::draws::Trial;
use super::sampling::Distribution;
use super::scope::{Memo, Scope};
use crate::error::{Error, Result, Span, bail, error};
use crate::netlist::expression::{Expression, Probe};
use crate::netlist::fields::{Field, Value};
use crate::netlist::formula::{Formula, Table, Term};
use crate::netlist::function::Function;
use crate::netlist::{Definition, Dialect};

/// Of operators, parameters and functions together.
const DEEPEST_EVALUATION: usize = 1000;
/// Calls of `.func` functions for one value.
const MOST_CALLS: usize = 1_000_000;

/// Supplies what an expression needs beyond parameters.
pub trait Inputs {
    fn probe(&mut self, probe: &Probe, _formula: &mut Formula) -> Result<Term> {
        bail!(probe.span => "`{probe}` changes during the run, and a constant is needed here")
    }

    /// A name that comes before any parameter, such as `time`.
    fn name(&mut self, _name: &str, _formula: &mut Formula) -> Result<Option<Term>> {
        Ok(None)
    }

    /// `name(tag)`, where the tag is a word and no value.
    fn tagged(&mut self, _name: &str, _tag: &str, _formula: &mut Formula) -> Option<Term> {
        None
    }

    /// A function that comes before the built-in ones.
    fn call(&mut self, _name: &str, _arguments: &[Term], _formula: &mut Formula) -> Result<Option<Term>> {
        Ok(None)
    }
}

struct Constants;

impl Inputs for Constants {}

struct Evaluation<'a> {
    formula: &'a mut Formula,
    inputs: &'a mut dyn Inputs,
}

/// The arguments of the function whose body is being evaluated.
type Locals<'a> = &'a [(&'a str, Term)];

impl Scope<'_> {
    /// Adds the steps of `expression` to `formula`.
    pub fn compile(&self, expression: &Expression, formula: &mut Formula, inputs: &mut dyn Inputs) -> Result<Term> {
        if self.context.depth.get() == 0 {
            self.context.calls.set(0);
        }
        Evaluation { formula, inputs }.term(self, expression, &[])
    }

    /// The value of an expression that stands at `span` and involves no signal.
    pub fn constant(&self, expression: &Expression, span: Span) -> Result<f64> {
        match self.compile(expression, &mut Formula::default(), &mut Constants).map_err(|error| error.at(span))? {
            Term::Constant(value) if value.is_finite() => Ok(value),
            _ => bail!(span => "`{}` has no finite value", self.text().get(span)),
        }
    }

    pub(super) fn begin_field(&self, field: &Field) {
        if self.context.setup.sample.is_some() {
            let user = &mut *self.context.user.borrow_mut();
            (user.offset, user.draws) = (field.span.start.wrapping_sub(user.origin), 0);
            self.text().get(field.key).clone_into(&mut user.key);
        }
    }

    pub(super) fn evaluate_field(&self, field: &Field) -> Result<f64> {
        self.begin_field(field);
        let evaluate = || match &field.value {
            Value::Expression(expression) => self.constant(expression, field.span),
            _ => self.constant(&field.expression(self.text())?, field.span),
        };
        self.trying_draws(field.span, evaluate, |&value| Some(value))
    }

    /// The value of a parameter, if one has this name.
    pub fn parameter(&self, name: &str) -> Result<Option<f64>> {
        let mut scopes: SmallVec<[&Scope; 8]> = self.outwards().collect();
        if self.context.outermost_wins.get() {
            scopes.reverse();
        }
        let mut circular = None;
        for scope in scopes {
            if let Some(&(_, value)) = scope.passed.iter().rev().find(|(passed, _)| *passed == name) {
                return Ok(Some(value));
            }
            let Some(definition) = scope.choose(scope.block.parameters.get(name))? else { continue };
            let memo = scope.memos.borrow()[definition.index];
            match memo {
                Memo::Known(value) => return Ok(Some(value)),
                Memo::Drawn(value) if self.context.trial.get() != Trial::Repeating => {
                    self.touch();
                    return Ok(Some(value));
                }
                Memo::Unknown | Memo::Drawn(_) => return scope.define(definition).map(Some),
                // `w={2*w}` in a subcircuit means the `w` outside.
                Memo::InProgress => circular = Some(definition.name),
            }
        }
        circular.map_or(Ok(None), |span| Err(error!("the parameter `{name}` depends on itself").at(span)))
    }

    /// A parameter that directly holds a distribution is drawn for each user. Any other is evaluated once.
    fn define(&self, definition: &Definition) -> Result<f64> {
        let is_drawn = matches!(&definition.body, Expression::Call(name, _, arguments) if Distribution::named(name, arguments.len()).is_some());
        let is_sampling = self.context.setup.sample.is_some();
        let outer = is_sampling.then(|| self.context.user.borrow().clone());
        if is_drawn && is_sampling {
            let user = &mut *self.context.user.borrow_mut();
            (user.key, user.offset, user.draws) = (self.text().get(definition.name).into(), 0, 0);
        } else {
            self.begin_use(definition.name);
        }
        let (trial, before) = (&self.context.trial, self.context.trial.get());
        let old = std::mem::replace(&mut self.memos.borrow_mut()[definition.index], Memo::InProgress);
        if before == Trial::Touched {
            trial.set(Trial::Untouched);
        }
        let value = self.constant(&definition.body, definition.name);
        let keeps = value.as_ref().ok().filter(|_| !(is_drawn && is_sampling));
        self.memos.borrow_mut()[definition.index] = match (keeps, trial.get()) {
            (None, _) | (_, Trial::Repeating) => old,
            (Some(&value), Trial::Touched) => Memo::Drawn(value),
            (Some(&value), _) => Memo::Known(value),
        };
        if before == Trial::Touched {
            trial.set(before);
        }
        outer.into_iter().for_each(|outer| *self.context.user.borrow_mut() = outer);
        value
    }

    fn unknown_name(&self, name: &str, span: Span) -> Error {
        let known = self.outwards().flat_map(|scope| {
            scope.block.parameters.keys().map(|name| &**name).chain(scope.passed.iter().map(|(name, _)| *name))
        });
        error!("`{name}` is not a number, and no parameter has that name").at(span).suggesting(name, known)
    }
}

impl Evaluation<'_> {
    fn term(&mut self, scope: &Scope, expression: &Expression, locals: Locals) -> Result<Term> {
        let depth = scope.context.depth.get();
        if depth > DEEPEST_EVALUATION {
            bail!("parameters and functions refer to each other more than {DEEPEST_EVALUATION} deep");
        }
        scope.context.depth.set(depth + 1);
        let term = match expression {
            Expression::Number(number) => Ok(Term::Constant(*number)),
            Expression::Name(name, span) => self.name(scope, name, *span, locals),
            Expression::Probe(probe) => self.inputs.probe(probe, self.formula),
            Expression::Call(name, span, arguments) => self.call(scope, name, *span, arguments, locals),
            Expression::Apply(function, arguments) => self.apply(scope, *function, arguments, locals),
            Expression::Chain(first, rest) => self.chain(scope, first, rest, locals),
        };
        scope.context.depth.set(depth);
        term
    }

    fn terms(&mut self, scope: &Scope, expressions: &[Expression], locals: Locals) -> Result<SmallVec<[Term; 4]>> {
        expressions.iter().map(|expression| self.term(scope, expression, locals)).collect()
    }

    fn name(&mut self, scope: &Scope, name: &str, span: Span, locals: Locals) -> Result<Term> {
        if let Some(&(_, term)) = locals.iter().find(|(local, _)| *local == name) {
            return Ok(term);
        } else if let Some(term) = self.inputs.name(name, self.formula).map_err(|error| error.at(span))? {
            return Ok(term);
        }
        Ok(Term::Constant(match (scope.parameter(name)?, name) {
            (Some(value), _) => value,
            (None, "pi") => std::f64::consts::PI,
            (None, "e") => std::f64::consts::E,
            (None, "temper" | "temp") => scope.context.temperature.get(),
            (None, _) => return Err(scope.unknown_name(name, span)),
        }))
    }

    fn chain(
        &mut self,
        scope: &Scope,
        first: &Expression,
        rest: &[(Function, Expression)],
        locals: Locals,
    ) -> Result<Term> {
        let mut result = self.term(scope, first, locals)?;
        for &(function, ref operand) in rest {
            let keeps_sign = function == Function::PowerOfSize && scope.text().dialect.has_hspice_syntax();
            let operand = self.term(scope, operand, locals)?;
            result = self.formula.apply(if keeps_sign { Function::Power } else { function }, &[result, operand]);
        }
        Ok(result)
    }

    /// A choice on a known condition evaluates one side only, so that a function can recur.
    fn apply(&mut self, scope: &Scope, function: Function, arguments: &[Expression], locals: Locals) -> Result<Term> {
        let first = self.term(scope, &arguments[0], locals)?;
        if let (Function::Choose, Term::Constant(condition)) = (function, first) {
            return self.term(scope, &arguments[1 + usize::from(condition == 0.0)], locals);
        }
        let mut terms = self.terms(scope, &arguments[1..], locals)?;
        terms.insert(0, first);
        Ok(self.formula.apply(function, &terms))
    }

    fn call(
        &mut self,
        scope: &Scope,
        name: &str,
        span: Span,
        arguments: &[Expression],
        locals: Locals,
    ) -> Result<Term> {
        for outer in scope.outwards() {
            if let Some(function) = outer.choose(outer.block.functions.get(name))? {
                let terms = self.terms(scope, arguments, locals)?;
                return self.expand(scope, function, &terms).map_err(|error| error.at(span));
            }
        }
        if let (true, 3) = (name == "if" || name == "ternary_fcn", arguments.len()) {
            return self.apply(scope, Function::Choose, arguments, locals);
        }
        if let [Expression::Name(tag, _)] = arguments
            && let Some(term) = self.inputs.tagged(name, tag, self.formula)
        {
            return Ok(term);
        }
        let terms = self.terms(scope, arguments, locals)?;
        self.built_in(scope, name, span, &terms).map_err(|error| error.at(span))
    }

    fn expand(&mut self, scope: &Scope, function: &Definition, terms: &[Term]) -> Result<Term> {
        if function.arguments.len() != terms.len() {
            bail!(
                "`{}` takes {} arguments, not {}",
                scope.text().get(function.name),
                function.arguments.len(),
                terms.len()
            );
        } else if scope.context.calls.replace(scope.context.calls.get() + 1) > MOST_CALLS {
            bail!("one value needs more than {MOST_CALLS} calls of functions");
        }
        let locals: Vec<_> = function.arguments.iter().map(|name| &**name).zip(terms.iter().copied()).collect();
        self.term(scope, &function.body, &locals)
    }

    fn built_in(&mut self, scope: &Scope, name: &str, span: Span, terms: &[Term]) -> Result<Term> {
        let constants = |terms: &[Term]| -> Result<Vec<f64>> {
            let constant =
                |term: &Term| term.constant().ok_or_else(|| error!("these arguments of `{name}` must be constants"));
            terms.iter().map(constant).collect()
        };
        if let Some(term) = self.inputs.call(name, terms, self.formula)? {
            return Ok(term);
        } else if let Some(distribution) = Distribution::named(name, terms.len()) {
            return Ok(Term::Constant(scope.draw(distribution, &constants(terms)?, span)));
        }
        let function = match (name, terms) {
            ("pwl" | "table", [argument, points @ ..]) => {
                return Ok(self.formula.look_up(*argument, Table::new(&constants(points)?, name == "pwl", 0.0)?));
            }
            ("min" | "max", [first, rest @ ..]) => {
                let function = if name == "min" { Function::Min } else { Function::Max };
                return Ok(rest.iter().fold(*first, |best, &next| self.formula.apply(function, &[best, next])));
            }
            // A parameter of an optimisation has its first guess until that has run.
            (_, [guess, _, _] | [guess, _, _, _]) if name.starts_with("opt") => return Ok(*guess),
            ("pwr", [_, _]) if scope.text().dialect == Dialect::Ngspice => Some(Function::PowerOfSize),
            _ => Function::named(name, terms.len()),
        };
        match function {
            Some(function) => Ok(self.formula.apply(function, terms)),
            None => {
                let own = scope.outwards().flat_map(|scope| scope.block.functions.keys().map(|name| &**name));
                let known = own.chain(Function::names().map(|name| name as &str));
                Err(error!("no function `{name}` takes {} arguments", terms.len()).suggesting(name, known))
            }
        }
    }
}
