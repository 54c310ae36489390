//! One point of a sweep: builds the circuit, runs its analyses, and evaluates its measures.

mod analyse;
mod columns;
mod derived;
pub mod plan;
pub mod quantities;
mod reduce;
pub mod request;
pub mod saves;
pub mod signals;
mod studies;

use self::columns::{Columns, lists_everything};
use self::plan::Plan;
use self::request::Request;
use self::saves::Save;
use super::measure::Goal;
use super::report::print::scientific;
use super::{Observer, Runner, measure};
use crate::analysis::{Statistics, Task};
use crate::circuit::{CardCache, Circuit, Context, Options, Scope, Setup, WatchedElement};
use crate::error::{Result, Span, error};
use crate::netlist::Block;
use crate::units::{ZERO_CELSIUS, engineering};
use crate::waveform::plot::Panel;
use crate::waveform::{Kind, Waves};

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub runner: &'a Runner<'a>,
    pub block: &'a Block,
    pub setup: &'a Setup,
    /// Whether every signal that the deck saves stays in memory, for `.control`.
    pub keeps_all: bool,
}

#[derive(Default)]
pub struct Outcome {
    /// The signals that were kept of each analysis.
    pub waves: Vec<Waves>,
    pub measures: Vec<(String, Option<f64>)>,
    pub draws: Vec<(String, f64)>,
    pub celsius: f64,
    pub nominal_celsius: f64,
    /// The start and the print step of the last transient.
    pub grid: Option<(f64, f64)>,
    /// Whether the circuit could be built, and whether a script's random draws changed it.
    pub is_built: bool,
    pub is_random: bool,
    /// The watched elements, with their inputs at the last point of the last analysis.
    pub solved: Vec<(WatchedElement, Vec<f64>)>,
    pub statistics: Statistics,
    pub analyses: usize,
    pub goals: Vec<Goal>,
    /// The deck's figures, and what its studies draw.
    pub panels: Vec<Panel>,
    pub maps: Vec<Panel>,
    /// The pictures of noise, poles, sensitivities and spectra.
    pub pictures: Vec<Panel>,
    /// What `.skew`, `.eye`, `.noise` and `.tf` found, by full name.
    pub findings: Vec<(String, f64)>,
}

/// What `.control` asks for in place of the deck's analyses, and on top of its saves.
pub struct Override<'a> {
    /// With none, the deck's own run.
    pub requests: Vec<Request>,
    pub saves: Vec<Save>,
    pub cards: &'a mut CardCache,
}

impl Job<'_> {
    pub fn run(self, with: Option<Override>, observer: &mut dyn Observer, outcome: &mut Outcome) -> Result<()> {
        let optimises = !self.setup.is_trial && with.as_ref().is_none_or(|with| with.requests.is_empty());
        let (mut setup, mut optimised) =
            (self.setup.clone(), if optimises { self.optimised(observer, outcome)? } else { Vec::new() });
        setup.parameters.extend(optimised.iter().cloned());
        let setup = &self.with_studies(setup, observer, outcome)?;
        self.list(&setup.parameters[self.setup.parameters.len() + optimised.len()..], observer);
        let context = Context::new(&self.runner.netlist.text, setup);
        let done = Job { setup, ..self }.run_in(&Scope::top(&context, self.block), with, observer, outcome);
        self.runner.warn(observer, context.take_warnings());
        optimised.retain(|(name, _)| outcome.measures.iter().all(|(measure, _)| measure != name));
        outcome.measures.splice(..0, optimised.into_iter().map(|(name, value)| (name, Some(value))));
        done
    }

    fn run_in(
        self,
        scope: &Scope,
        with: Option<Override>,
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (options, mut plan) = (Options::read(scope)?, Plan::read(scope)?);
        outcome.celsius = options.conditions.temperature - ZERO_CELSIUS;
        outcome.nominal_celsius = options.conditions.nominal_temperature - ZERO_CELSIUS;
        let mut cards = &mut CardCache::default();
        if let Some(Override { requests, saves, cards: kept }) = with {
            cards = kept;
            if let Some(own) = requests.first().map(Request::kind) {
                plan.measures.retain(|measure| measure.kind.is_none_or(|kind| kind == own));
                plan.figures.retain(|figure| figure.kind.is_none_or(|kind| kind == own));
                plan.requests = requests.into_iter().map(|request| (request, Span::default())).collect();
            }
            plan.saves.extend(saves.into_iter().map(|save| (save, Span::default())));
        }
        outcome.measures = plan.measures.iter().map(|measure| (measure.name.clone(), None)).collect();
        let asked = self
            .runner
            .settings
            .saves
            .iter()
            .map(|word| Save::read(word, scope.text().dialect, self.setup.is_scripted))
            .collect::<Result<Vec<_>>>()?;
        let asked: Vec<Save> = asked.into_iter().flatten().collect();
        let mut setup = self.setup.clone();
        plan.prepare(&asked, &mut setup);
        if (options.saves_currents || plan.saves_currents)
            && (self.keeps_all || observer.wants_waves() && asked.is_empty())
        {
            (setup.watch.all, setup.watch.terminals) = (true, true);
        }
        for (request, _) in &mut plan.requests {
            if let Request::Transient(timing) = request {
                timing.longest_step =
                    timing.longest_step.or((setup.takes_spectra || !plan.spectra.is_empty()).then_some(timing.step));
                outcome.grid = Some((timing.start, timing.step));
            }
        }
        let job = Job { setup: &setup, ..self };
        if plan.requests.first().map_or(outcome.analyses == 0, |(first, _)| !matches!(first, Request::Linear(_))) {
            job.analyse_all(&plan, &asked, cards, observer, outcome)?;
        }
        job.derive(&plan, observer, outcome)?;
        job.print_tables(&plan, observer, outcome);
        let results = measure::evaluate_all(scope, &plan.measures, &outcome.waves, &outcome.findings);
        for ((measure, result), (_, value)) in plan.measures.iter().zip(results).zip(&mut outcome.measures) {
            *value = result.inspect_err(|cause| self.runner.warn(observer, [measure.failure(cause)])).ok();
            outcome.goals.extend(measure.goal(scope, *value)?.filter(|_| !self.setup.is_monte_carlo()));
        }
        if self.runner.settings.draws && !self.setup.is_trial { self.draw(scope, &plan, outcome) } else { Ok(()) }
    }

    fn analyse_all(
        self,
        plan: &Plan,
        asked: &[Save],
        cards: &mut CardCache,
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (mut circuit, options) = self.build(self.setup, cards, observer, outcome)?;
        let (columns, main) = (self.columns(plan, asked, &circuit, observer)?, plan.main_kind());
        plan.requests.iter().for_each(|(request, span)| self.warn_of_unused(request, &circuit, *span, observer));
        self.reduce(&mut circuit, &options, plan, &columns.targets, observer)?;
        if let Some(longest) = plan.negligible_time(&circuit) {
            circuit.fold_transistors(longest, columns.targets.iter().flat_map(|target| [target.plus, target.minus]));
        }
        outcome.is_built = true;
        let sections = circuit.sections.iter().filter(|_| self.runner.settings.draws);
        outcome.pictures.extend(sections.map(|(name, section)| super::report::section::draw(name, section)));
        let task = Task::new(&circuit, &options, &self.runner.plans, &columns.targets);
        for (request, span) in plan.requests.iter().filter(|(request, _)| !matches!(request, Request::Linear(_))) {
            let ports = matches!(request, Request::Scattering(_)).then(|| Columns::of_ports(&circuit));
            let watches =
                || plan.watches.iter().zip(&columns.watched).filter(|(watch, _)| watch.applies_to(request.kind()));
            let mut watchers: Vec<_> =
                watches().map(|(request, own)| (request.watch.begin(&circuit, own.len()), &own[..])).collect();
            let done = self.analyse(
                task,
                (request, *span),
                (ports.as_ref().unwrap_or(&columns), &mut watchers),
                observer,
                outcome,
            );
            self.runner
                .warn(observer, circuit.instances.iter().flat_map(|instance| instance.prototype.take_messages()));
            done.map_err(|error| error.at(*span))?;
            for ((request, _), (watcher, _)) in watches().zip(watchers) {
                let mut findings = watcher.findings(&request.name).map_err(|error| error.at(request.span))?;
                self.runner.warn(observer, findings.warning.take().map(|warning| warning.at(request.span)));
                let findings = self.record(&request.name, findings, observer, outcome)?;
                self.list(&findings, observer);
                outcome.findings.extend(findings);
            }
            let waves = &outcome.waves[outcome.waves.len() - 1];
            let tables = plan
                .tables
                .iter()
                .filter(|table| table.kind.or(main) == Some(waves.kind) && waves.kind != Kind::SParameters);
            tables.for_each(|table| observer.text(&table.render(request, waves)));
            if lists_everything(plan, &circuit) && !self.keeps_all && waves.kind == Kind::OperatingPoint {
                let line =
                    |signal: &crate::Signal| format!("{} = {}\n", signal.name, scientific(signal.values.at(0).re));
                observer.text(&waves.signals.iter().map(line).collect::<String>());
            }
        }
        Ok(())
    }

    pub fn build(
        self,
        setup: &Setup,
        cards: &mut CardCache,
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<(Circuit, Options)> {
        let context = Context::new(&self.runner.netlist.text, setup);
        let scope = Scope::top(&context, self.block);
        let built =
            Options::read(&scope).and_then(|options| Ok((Circuit::build_with(&scope, &options, cards)?, options)));
        self.runner.warn(observer, context.take_warnings());
        (outcome.draws, outcome.is_random) = (context.draws(), context.random_value().is_some());
        if let Some(span) = context.random_value().filter(|_| setup.sample.is_none()) {
            let remark = error!("this value is random, and a plain run takes its nominal value").at(span);
            self.runner.warn(
                observer,
                [remark
                    .with_help("`monte=` on the analysis samples it, and so does a `.control` script")
                    .into_remark()],
            );
        }
        built
    }

    fn warn_of_unused(self, request: &Request, circuit: &Circuit, span: Span, observer: &mut dyn Observer) {
        if let Request::Ac(frequencies) | Request::Scattering(frequencies) = request {
            for (name, top) in
                circuit.bands.iter().filter(|(_, top)| frequencies.iter().any(|hertz| *hertz > top * (1.0 + 1e-9)))
            {
                let warning = error!(
                    "the data of `{name}` end at {}, and their last values hold above that",
                    engineering(*top, "Hz")
                );
                self.runner.warn(observer, [warning.at(span)]);
            }
        }
        let has_element_values = !circuit.initial.charged.is_empty() || !circuit.initial.differences.is_empty();
        let warning = match request {
            Request::Transient(timing) if has_element_values && !timing.uses_initial_conditions => {
                "the elements' `ic=` have no effect without `uic`"
            }
            Request::Transient(_) if circuit.capacitances.iter().any(|link| link.value < 0.0) => {
                "the circuit has negative capacitance; an instability that is much faster than the print step is damped, not followed"
            }
            Request::Ac(_)
                if circuit.ports.is_empty() && circuit.sources.iter().all(|source| source.ac.norm() == 0.0) =>
            {
                "no source has an `ac` value, so every signal is zero"
            }
            _ => return,
        };
        self.runner.warn(observer, [error!("{warning}").at(span)]);
    }
}
