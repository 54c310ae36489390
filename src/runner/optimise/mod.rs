//! HSPICE's optimiser: `sweep optimize=name results=… model=…` moves the parameters `name(guess, low, high)` to meet goals.

mod bisection;
mod least_squares;
mod problem;

use std::sync::Mutex;

use self::problem::{Method, Problem};
use super::job::request::Request;
use super::job::{Job, Outcome, Override};
use super::linear::request::{Choice, LinearRequest};
use super::report::print::scientific;
use super::{Observer, Recording};
use crate::analysis::Statistics;
use crate::circuit::{Context, Options, Scope, Setup};
use crate::error::{Error, Result, error};
use crate::waveform::Kind;

/// The adjoint costs about five transients, so it pays beyond so many parameters.
const MOST_DIFFERENCED: usize = 5;

/// A result for each goal. None is a measure that failed.
type Results = Vec<Option<f64>>;

/// The parameters' values, and why they are not what was asked for.
struct Found {
    values: Vec<f64>,
    shortfall: Option<Error>,
}

/// Runs a problem's analysis at values of its parameters.
struct Trials<'a> {
    job: Job<'a>,
    problem: &'a Problem,
    spent: Mutex<(usize, Statistics)>,
}

impl Trials<'_> {
    fn run(&self, values: &[f64], more: Option<Request>) -> Result<Outcome> {
        let mut setup = Setup { is_trial: true, ..self.job.setup.clone() };
        setup.parameters.extend(self.problem.named(values));
        let (mut outcome, cards) = (Outcome::default(), &mut Default::default());
        let requests = self.problem.requests.iter().cloned().chain(more).collect();
        let with = Override { requests, saves: Vec::new(), cards };
        let done = Job { setup: &setup, keeps_all: false, ..self.job }.run(
            Some(with),
            &mut Recording::default(),
            &mut outcome,
        );
        if let Ok(mut spent) = self.spent.lock() {
            spent.0 += 1;
            spent.1 += outcome.statistics;
        }
        done.map(|()| outcome)
            .map_err(|fault| fault.with_note(format!("in the optimisation, at {}", self.place(values))))
    }

    fn place(&self, values: &[f64]) -> String {
        let parts: Vec<_> =
            self.problem.named(values).map(|(name, value)| format!("{name} = {}", scientific(value))).collect();
        parts.join(", ")
    }

    fn results(&self, values: &[f64]) -> Result<Results> {
        let measures = self.run(values, None)?.measures;
        let result = |name: &str| measures.iter().find(|(other, _)| other == name).and_then(|(_, value)| *value);
        Ok(self.problem.goals.iter().map(|goal| result(&goal.name)).collect())
    }

    /// Each result's slope by each parameter, where the adjoint applies and pays.
    fn slopes(&self, values: &[f64]) -> Option<Vec<Vec<f64>>> {
        let Problem { parameters, goals, requests, .. } = self.problem;
        (parameters.len() > MOST_DIFFERENCED && matches!(requests[..], [Request::Transient(_)])).then_some(())?;
        let patterns = parameters.iter().map(|parameter| parameter.name.clone()).collect();
        let names = goals.iter().map(|goal| goal.name.clone()).collect();
        let request = LinearRequest::Measures(names, Choice { patterns, has_models: true, ..Choice::default() });
        let waves = self.run(values, Some(Request::Linear(request))).ok()?.waves;
        let rows: Vec<_> = waves.iter().filter(|waves| waves.kind == Kind::Sensitivity).collect();
        (rows.len() == goals.len()).then_some(())?;
        // An element of the same name comes before the parameter.
        let slope = |row: &crate::Waves, name: &str| {
            Some(row.signals.iter().rfind(|signal| signal.name == name)?.values.at(0).re)
        };
        rows.iter().map(|row| parameters.iter().map(|parameter| slope(row, &parameter.name)).collect()).collect()
    }
}

impl Job<'_> {
    /// The values that the deck's optimisations find. Each starts from the results of those before it.
    pub(super) fn optimised(self, observer: &mut dyn Observer, outcome: &mut Outcome) -> Result<Vec<(String, f64)>> {
        let (text, mut found) = (&self.runner.netlist.text, Vec::new());
        let may_optimise = |command: &&crate::netlist::Guarded<crate::netlist::Command>| {
            Request::is_keyword(&command.item.keyword) && text.get(command.item.arguments).contains("optimize")
        };
        for command in self.block.commands.iter().filter(may_optimise) {
            let mut setup = self.setup.clone();
            setup.parameters.extend(found.iter().cloned());
            let context = Context::new(text, &setup);
            let scope = Scope::top(&context, self.block);
            Options::read(&scope)?;
            if !scope.holds(command.guard)? {
                continue;
            }
            let Some(problem) = Problem::read(&scope, &command.item, &self.setup.parameters)? else { continue };
            let trials = Trials { job: Job { setup: &setup, ..self }, problem: &problem, spent: Mutex::default() };
            let Found { values, shortfall } = match problem.method {
                Method::LeastSquares => least_squares::solve(&trials),
                Method::Bisection | Method::PassFail => bisection::solve(&trials),
            }
            .map_err(|fault| fault.at(command.item.span))?;
            let (runs, statistics) = trials.spent.lock().map(|spent| *spent).unwrap_or_default();
            outcome.statistics += statistics;
            let remark = error!("`{}` took {runs} runs", problem.name).into_remark();
            self.runner.warn(observer, [shortfall.map_or(remark, |warning| warning.at(command.item.span))]);
            found.extend(problem.named(&values));
        }
        Ok(found)
    }
}
