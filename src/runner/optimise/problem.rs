//! What an analysis with `optimize=`, its `.model opt`, its parameters and its measures ask for.

use std::cmp::Ordering;

use crate::circuit::Scope;
use crate::device::parameters::Parameters;
use crate::error::{Result, bail, error};
use crate::netlist::Command;
use crate::netlist::expression::Expression;
use crate::netlist::fields::Field;
use crate::runner::job::plan::Plan;
use crate::runner::job::request::{Request, split_at_optimisation};
use crate::runner::measure::Measure;

/// HSPICE's defaults of `relin` and `relout`, `itropt`, and a measure's `minval`.
const TOLERANCE: f64 = 1e-3;
const ITERATIONS: f64 = 20.0;
const LEAST_GOAL: f64 = 1e-12;
/// How HSPICE steers its own steps.
const STEERING: &str = "cendif close cut difsiz grad max parmin level dynacc";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    LeastSquares,
    Bisection,
    PassFail,
}

pub struct Parameter {
    pub name: String,
    pub guess: f64,
    pub low: f64,
    pub high: f64,
    /// The result is the guess and a whole number of these, unless this is zero.
    pub quantum: f64,
}

pub struct Goal {
    pub name: String,
    pub wanted: f64,
    /// The side of `wanted` on which any value will do, if there is one.
    pub side: Ordering,
    pub weight: f64,
    pub least: f64,
    /// How far a passing result may move from its value at the bound: in its own unit, and as a share.
    pub pushout: [Option<f64>; 2],
}

pub struct Problem {
    pub name: String,
    pub method: Method,
    pub requests: Vec<Request>,
    pub parameters: Vec<Parameter>,
    pub goals: Vec<Goal>,
    /// `relin`, `relout` and `itropt`.
    pub parameter_tolerance: f64,
    pub result_tolerance: f64,
    pub iterations: usize,
}

impl Goal {
    /// (result − goal)/goal, and zero on the side that will do.
    pub fn error(&self, result: f64) -> f64 {
        let is_met = self.side != Ordering::Equal && result.total_cmp(&self.wanted) == self.side;
        if is_met { 0.0 } else { (result - self.wanted) / self.wanted.abs().max(self.least) }
    }

    fn of(scope: &Scope, measure: &Measure, method: Method) -> Result<Self> {
        let [weight, least, pushout, share] = measure.guidance(scope)?;
        let wanted = measure.goal(scope, None)?.map(|goal| goal.wanted);
        if wanted.is_none() && method != Method::PassFail {
            bail!(measure.span => "`{}` is optimised, so it needs a `goal=`", measure.name);
        }
        Ok(Goal {
            name: measure.name.clone(),
            wanted: wanted.unwrap_or(0.0),
            side: measure.goal_side,
            weight: weight.unwrap_or(1.0),
            least: least.unwrap_or(LEAST_GOAL).max(f64::MIN_POSITIVE),
            pushout: [pushout, share],
        })
    }
}

/// Those that are calls of `name`, in the deck's order, but for the `fixed` ones.
fn parameters(scope: &Scope, name: &str, fixed: &[(String, f64)]) -> Result<Vec<Parameter>> {
    let mut found = Vec::new();
    for (own, definitions) in &scope.block.parameters {
        let Some(definition) = scope.choose(Some(definitions))? else { continue };
        let Expression::Call(function, span, arguments) = &definition.body else { continue };
        if **function != *name || fixed.iter().any(|(other, _)| **other == **own) {
            continue;
        }
        let values = arguments.iter().map(|argument| scope.constant(argument, *span)).collect::<Result<Vec<_>>>()?;
        let &[guess, a, b, ref quantum @ ..] = &values[..] else {
            bail!(*span => "`{name}` takes a first guess and two bounds");
        };
        if a == b {
            bail!(*span => "the two bounds of `{own}` are equal");
        }
        let (low, high, quantum) = (a.min(b), a.max(b), quantum.first().map_or(0.0, |step| step.abs()));
        found
            .push((span.start, Parameter { name: own.to_string(), guess: guess.clamp(low, high), low, high, quantum }));
    }
    found.sort_by_key(|(place, _)| *place);
    Ok(found.into_iter().map(|(_, parameter)| parameter).collect())
}

fn card(scope: &Scope, model: &Field) -> Result<Parameters> {
    let (text, name) = (scope.text(), scope.text().get(model.span));
    match scope.choose(scope.block.cards.get(name))?.filter(|card| text.get(card.kind) == "opt") {
        Some(card) => Ok(scope.parameters(card.fields(text)?)),
        None => bail!(model.span => "there is no `.model {name} opt`"),
    }
}

impl Problem {
    /// None if the statement is no optimisation.
    pub fn read(scope: &Scope, command: &Command, fixed: &[(String, f64)]) -> Result<Option<Self>> {
        let (text, all) = (scope.text(), command.fields(scope.text())?);
        let (before, fields) = split_at_optimisation(text, &all);
        if fields.is_empty() {
            return Ok(None);
        } else if let Some(data) = before.iter().chain(fields).find(|field| text.get(field.key) == "data") {
            bail!(data.whole() => "fitting to a `.data` table is not supported");
        }
        let (mut name, mut model, mut results) = ("", None, &[][..]);
        for group in fields.chunk_by(|_, next| !next.is_keyed()) {
            match (text.get(group[0].key), group) {
                ("optimize", [field]) => name = text.get(field.span),
                ("model", [field]) => model = Some(field),
                ("results" | "result", _) => results = group,
                _ => {
                    bail!(group[group.len() - 1].whole() => "an optimisation takes `optimize=`, `results=` and `model=`")
                }
            }
        }
        let (Some(model), [_, ..]) = (model, results) else {
            bail!(command.span => "an optimisation needs `results=` and `model=`");
        };
        let given = card(scope, model)?;
        let method = match (given.word("method"), given.peek("level")) {
            (Some("bisection"), _) | (None, Some(2.0)) => Method::Bisection,
            (Some("passfail"), _) | (None, Some(3.0)) => Method::PassFail,
            (Some("lm") | None, _) => Method::LeastSquares,
            _ => bail!(given.span("method") => "`method` is `bisection`, `passfail` or `lm`"),
        };
        let measures = Plan::read(scope)?.measures;
        let goal = |field: &Field| {
            let name = text.get(field.span);
            let missing = || {
                error!("there is no measure `{name}`")
                    .at(field.span)
                    .suggesting(name, measures.iter().map(|it| &it.name))
            };
            Goal::of(scope, measures.iter().find(|measure| measure.name == name).ok_or_else(missing)?, method)
        };
        let problem = Problem {
            name: name.into(),
            method,
            requests: Request::read(scope, command)?,
            parameters: parameters(scope, name, fixed)?,
            goals: results.iter().map(goal).collect::<Result<_>>()?,
            parameter_tolerance: given.positive("relin", TOLERANCE)?,
            result_tolerance: given.positive("relout", TOLERANCE)?,
            iterations: given.positive("itropt", ITERATIONS)?.min(1e4) as usize,
        };
        given.accept_unused(STEERING);
        given.check()?;
        if let Some((key, parameter)) = given.unused().first() {
            bail!(parameter.span => "an `opt` model does not take `{key}`");
        } else if problem.parameters.is_empty() {
            bail!(command.span => "no free parameter is `{name}(guess, low, high)`");
        } else if method != Method::LeastSquares && problem.parameters.len() > 1 {
            bail!(command.span => "a bisection moves one parameter, and `{name}` has {}", problem.parameters.len());
        }
        Ok(Some(problem))
    }

    pub fn named(&self, values: &[f64]) -> impl Iterator<Item = (String, f64)> {
        self.parameters.iter().map(|parameter| parameter.name.clone()).zip(values.iter().copied())
    }
}
