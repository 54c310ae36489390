//! One point of a sweep: builds the circuit, runs its analyses, and evaluates its measures.

use super::columns::{Columns, lists_everything};
use super::figure::Figure;
use super::measure::Goal;
use super::plan::{Plan, Save};
use super::print::{render_listing, scientific};
use super::request::Request;
use super::{Observer, Runner, measure};
use crate::analysis::{self, Monitor, Statistics, Task, awe};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Context, Options, Scope, Setup};
use crate::error::{Result, Span, error};
use crate::netlist::Block;
use crate::study::{self, Findings};
use crate::units::{ZERO_CELSIUS, engineering};
use crate::waveform::arrivals::Arrivals;
use crate::waveform::plot::Panel;
use crate::waveform::{Header, Kind, Waves};

const POINTS_PER_REPORT: usize = 16;
const MOST_KEPT: usize = 100_000_000;
/// How many signals get their residues and moments listed, and their band drawn unasked.
const SIGNALS_SHOWN: usize = 4;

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
    pub statistics: Statistics,
    pub analyses: usize,
    pub goals: Vec<Goal>,
    /// The deck's figures, and what its studies draw.
    pub panels: Vec<Panel>,
    pub maps: Vec<Panel>,
    /// What `.skew` found, by full name.
    findings: Vec<(String, f64)>,
}

/// What `.control` asks for in place of the deck's analyses, and on top of its saves.
pub struct Override {
    pub request: Option<Request>,
    pub saves: Vec<Save>,
}

impl Job<'_> {
    pub fn run(self, with: Option<Override>, observer: &mut dyn Observer, outcome: &mut Outcome) -> Result<()> {
        let setup = &self.with_studies(self.setup.clone(), observer, outcome)?;
        self.list(&setup.parameters[self.setup.parameters.len()..], observer);
        let context = Context::new(&self.runner.netlist.text, setup);
        let done = Job { setup, ..self }.run_in(&Scope::top(&context, self.block), with, observer, outcome);
        self.runner.warn(observer, context.take_warnings());
        done
    }

    fn list(self, findings: &[(String, f64)], observer: &mut dyn Observer) {
        if self.setup.sample.is_none() {
            observer.text(
                &findings.iter().map(|(name, value)| format!("{name} = {}\n", scientific(*value))).collect::<String>(),
            );
        }
    }

    /// Adds the results of the deck's studies to the parameters. Each sees the results of those before it.
    pub fn with_studies(self, mut setup: Setup, observer: &mut dyn Observer, outcome: &mut Outcome) -> Result<Setup> {
        setup.additions.clear();
        for command in self.block.commands.iter().filter(|command| study::is_keyword(&command.item.keyword)) {
            let context = Context::new(&self.runner.netlist.text, &setup);
            let scope = Scope::top(&context, self.block);
            if !scope.holds(command.guard)? {
                continue;
            }
            let (name, mut findings) = study::run(&scope, &command.item)?;
            self.runner.warn(observer, context.take_warnings());
            (outcome.draws, outcome.analyses) = (context.draws(), outcome.analyses + 1);
            let (addition, values) = (findings.addition.take(), self.record(name, findings, observer, outcome)?);
            drop(scope);
            setup.additions.extend(addition);
            setup.parameters.extend(values);
        }
        Ok(setup)
    }

    /// Passes on a study's table and maps, and returns its values by their full names.
    fn record(
        self,
        name: &str,
        findings: Findings,
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<Vec<(String, f64)>> {
        outcome.statistics += findings.statistics;
        outcome.maps.extend(findings.panels.into_iter().filter(|_| self.runner.settings.draws));
        findings.table.filter(|_| observer.wants_waves()).into_iter().try_for_each(|table| observer.waves(table))?;
        Ok(findings.values.into_iter().map(|(result, value)| (format!("{name}.{result}"), value)).collect())
    }

    /// Monte Carlo with no `.figure` draws the signals that it keeps.
    pub fn draws_bands(self, plan: &Plan) -> bool {
        self.runner.settings.draws
            && self.setup.sample.is_some()
            && plan.figures.is_empty()
            && self.block.commands.iter().all(|command| command.item.keyword != "figure")
    }

    fn draw(self, scope: &Scope, plan: &Plan, outcome: &mut Outcome) -> Result<()> {
        let waves_of =
            |kind: Option<Kind>| outcome.waves.iter().rfind(|waves| Some(waves.kind) == kind.or(plan.main_kind()));
        let kept = waves_of(None)
            .filter(|waves| self.draws_bands(plan) && waves.axis.len() > 1)
            .into_iter()
            .flat_map(|waves| &waves.signals);
        let names: Vec<String> = kept
            .filter(|signal| signal.name.starts_with('v') && !signal.values.is_complex())
            .take(SIGNALS_SHOWN)
            .map(|signal| signal.name.clone())
            .collect();
        let unasked = (!names.is_empty()).then(|| Figure::of_signals(&names, Span::default()));
        let draw = |figure: &Figure| {
            let waves = waves_of(figure.kind).ok_or_else(|| error!("the analysis that this figure draws was not run"));
            waves.and_then(|waves| figure.draw(scope, waves)).map_err(|error| error.at(figure.span))
        };
        outcome.panels = plan.figures.iter().chain(&unasked).map(draw).collect::<Result<_>>()?;
        Ok(())
    }

    /// With `.option sim_la`, puts small networks in the place of large passive ones.
    pub fn reduce(
        self,
        circuit: &mut Circuit,
        options: &Options,
        plan: &Plan,
        targets: &[Target],
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let Some((tolerance, band)) = options.reduction else { return Ok(()) };
        let band = band.unwrap_or(1.0 / plan.time_scales(circuit).1);
        let done = awe::reduce_blocks(circuit, options, targets, tolerance, band)?;
        let upto = engineering(band, "Hz");
        match done.removed {
            0 => self.runner.warn(
                observer,
                [error!("`sim_la` found no network that it can make smaller up to {upto}")
                    .with_help("saved nodes are ports, so save few")],
            ),
            removed => observer.note(&format!(
                "reduced {removed} unknowns to {}, within {:.3} % up to {upto}\n",
                done.added,
                100.0 * done.error
            )),
        }
        Ok(())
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
        if let Some(Override { request, saves }) = with {
            if let Some(request) = request {
                plan.measures.retain(|measure| measure.kind.is_none_or(|kind| kind == request.kind()));
                plan.requests = vec![(request, Span::default())];
            }
            plan.saves.extend(saves.into_iter().map(|save| (save, Span::default())));
        }
        outcome.measures = plan.measures.iter().map(|measure| (measure.name.clone(), None)).collect();
        let asked = self
            .runner
            .settings
            .saves
            .iter()
            .map(|word| Save::read(word, scope.text().dialect))
            .collect::<Result<Vec<_>>>()?;
        let asked: Vec<Save> = asked.into_iter().flatten().collect();
        let mut setup = self.setup.clone();
        plan.prepare(&asked, &mut setup);
        if !plan.requests.is_empty() || outcome.analyses == 0 {
            Job { setup: &setup, ..self }.analyse_all(&plan, &asked, observer, outcome)?;
        }
        let results = measure::evaluate_all(scope, &plan.measures, &outcome.waves, &outcome.findings);
        for ((measure, result), (_, value)) in plan.measures.iter().zip(results).zip(&mut outcome.measures) {
            *value = result.inspect_err(|cause| self.runner.warn(observer, [measure.failure(cause)])).ok();
            outcome.goals.extend(measure.goal(scope, *value)?.filter(|_| self.setup.sample.is_none()));
        }
        if self.runner.settings.draws { self.draw(scope, &plan, outcome) } else { Ok(()) }
    }

    fn analyse_all(
        self,
        plan: &Plan,
        asked: &[Save],
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (mut circuit, options) = self.build(self.setup, observer, &mut outcome.draws)?;
        let (columns, main) = (self.columns(plan, asked, &circuit, observer)?, plan.main_kind());
        plan.requests.iter().for_each(|(request, span)| self.warn_of_unused(request, &circuit, *span, observer));
        self.reduce(&mut circuit, &options, plan, &columns.targets, observer)?;
        if let Some(longest) = plan.negligible_time(&circuit) {
            circuit.fold_transistors(longest, columns.targets.iter().flat_map(|target| [target.plus, target.minus]));
        }
        let task = Task::new(&circuit, &options, &self.runner.plans, &columns.targets);
        for (request, span) in &plan.requests {
            let ports = matches!(request, Request::Scattering(_)).then(|| Columns::of_ports(&circuit));
            let skews = plan.skews.iter().zip(&columns.watched).filter(|_| request.kind() == Kind::Transient);
            let mut arrivals: Vec<Arrivals> =
                skews.map(|(skew, watched)| Arrivals::new(watched.iter().map(|_| (0.0, skew.supply)))).collect();
            self.analyse(
                task,
                (request, *span),
                (ports.as_ref().unwrap_or(&columns), &mut arrivals),
                observer,
                outcome,
            )
            .map_err(|error| error.at(*span))?;
            for (skew, arrivals) in plan.skews.iter().zip(&arrivals) {
                let findings = self.record(&skew.name, skew.findings(arrivals)?, observer, outcome)?;
                self.list(&findings, observer);
                outcome.findings.extend(findings);
            }
            let waves = &outcome.waves[outcome.waves.len() - 1];
            let tables = plan.tables.iter().filter(|table| table.kind.or(main) == Some(waves.kind));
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
        observer: &mut dyn Observer,
        draws: &mut Vec<(String, f64)>,
    ) -> Result<(Circuit, Options)> {
        let context = Context::new(&self.runner.netlist.text, setup);
        let scope = Scope::top(&context, self.block);
        let built = Options::read(&scope).and_then(|options| Ok((Circuit::build(&scope, &options)?, options)));
        self.runner.warn(observer, context.take_warnings());
        *draws = context.draws();
        built
    }

    fn warn_of_unused(self, request: &Request, circuit: &Circuit, span: Span, observer: &mut dyn Observer) {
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

    fn analyse(
        self,
        task: Task,
        (request, span): (&Request, Span),
        (columns, arrivals): (&Columns, &mut [Arrivals]),
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (kind, title) = (request.kind(), &self.runner.netlist.title);
        let is_complex = matches!(kind, Kind::Ac | Kind::SParameters);
        let header = |names: Vec<String>| Header {
            title: title.clone(),
            kind,
            axis_name: request.axis_name(),
            names,
            is_complex,
        };
        let (width, is_reported) = (1 + usize::from(is_complex), observer.wants_waves());
        let mut kept = Waves::new(&header(columns.kept.iter().map(|&column| columns.names[column].clone()).collect()));
        let (mut row, mut points) = (Vec::new(), 0);
        let mut sink = |axis: f64, values: &[f64]| {
            if is_reported && points == 0 {
                observer.begin(&header(columns.names[..columns.reported].to_vec()))?;
            }
            if is_reported {
                observer.point(axis, &values[..width * columns.reported])?;
            }
            if !columns.kept.is_empty() {
                row.clear();
                columns.kept.iter().for_each(|&column| row.extend(&values[width * column..][..width]));
                kept.push(axis, &row);
                if points * (1 + row.len()) > MOST_KEPT {
                    let failure = error!(
                        "the signals that are measured, printed or scripted would fill more than {MOST_KEPT} numbers"
                    );
                    return Err(failure.with_help(
                        "give `.tran` a start time, or write the signals with `-o`, which keeps none in memory",
                    ));
                }
            }
            arrivals
                .iter_mut()
                .zip(&columns.watched)
                .for_each(|(arrivals, watched)| arrivals.push(axis, watched.iter().map(|&column| values[column])));
            points += 1;
            if points % POINTS_PER_REPORT == 0 {
                observer.progress(request.share_done(points, axis));
            }
            self.runner.settings.check_stop()
        };
        let (statistics, mut listings) = (&mut outcome.statistics, Vec::new());
        let monitor = Monitor::new(self.runner.settings.stop.clone());
        let task = Task { measured: &columns.measured, monitor: Some(&monitor), ..task };
        let done = match request {
            Request::OperatingPoint => analysis::operating_point::run(task, &mut sink, statistics),
            Request::Dc(ranges) => self.sweep_dc(task, ranges, &mut sink, statistics),
            Request::Ac(frequencies) => analysis::ac::run(task, frequencies, &mut sink, statistics),
            Request::Transient(timing) => analysis::transient::run(task, timing, &mut sink, statistics),
            Request::Scattering(frequencies) => analysis::scattering::run(task, frequencies, &mut sink, statistics),
            Request::Awe(timing, accuracy) => {
                awe::run(task, timing, *accuracy, &mut sink, statistics).map(|found| listings = found)
            }
        };
        self.runner.warn(observer, monitor.into_warnings().into_iter().map(|warning| warning.at(span)));
        done?;
        let shown =
            columns.kept.iter().copied().chain((0..columns.reported).filter(|column| !columns.kept.contains(column)));
        let shown: Vec<(&str, usize)> =
            shown.take(SIGNALS_SHOWN).map(|column| (columns.names[column].as_str(), column)).collect();
        listings.iter().for_each(|listing| observer.text(&render_listing(listing, &shown)));
        outcome.analyses += 1;
        outcome.waves.push(kept);
        Ok(())
    }
}
