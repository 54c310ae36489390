//! What the dot statements ask for: analyses, saved signals, tables and measures.

use rustc_hash::FxHashSet;

use super::request::{Request, kind_named};
use super::saves::Save;
use super::signals::{Curve, Signal};
use crate::circuit::{Circuit, Scope, Setup};
use crate::config::{FOLDED_SHARE, FOLDED_SHARE_WITH_RINGS};
use crate::device::bank::Kind;
use crate::error::{Error, Result, Span, bail, error};
use crate::runner::linear::request::LinearRequest;
use crate::runner::measure::watch::WatchRequest;
use crate::runner::measure::{Measure, Reach};
use crate::runner::report::figure::Figure;
use crate::runner::report::print::Table;
use crate::runner::report::spectra::SpectrumRequest;

/// Read by the circuit or the sweep.
const READ_ELSEWHERE: [&str; 12] =
    ["figure", "option", "temp", "global", "ic", "dcvolt", "nodeset", "connect", "step", "data", "vec", "hdl"];
/// Analyses and outputs that leave the others' results as they are.
const SKIPPED: [&str; 2] = ["disto", "net"];
/// An edge has its energy below this over its length.
const EDGE_BANDWIDTH: f64 = 0.35;

#[derive(Default)]
pub struct Plan {
    pub requests: Vec<(Request, Span)>,
    pub saves: Vec<(Save, Span)>,
    pub saves_all: bool,
    pub saves_currents: bool,
    pub tables: Vec<Table>,
    pub measures: Vec<Measure>,
    pub figures: Vec<Figure>,
    pub spectra: Vec<SpectrumRequest>,
    pub watches: Vec<WatchRequest>,
    /// What the tables and the measures read.
    pub needed: Vec<(Signal, Span)>,
    /// The names of what the transient's measures read.
    pub measured: Vec<String>,
}

impl Plan {
    pub fn read(scope: &Scope) -> Result<Self> {
        let (text, mut plan, mut scattering) = (scope.text(), Plan::default(), None);
        let (mut names, is_scripted) = (FxHashSet::default(), scope.context.setup.is_scripted);
        let mut side_faults = Vec::new();
        // In ngspice `.probe` adds to what is saved.
        plan.saves_all = is_scripted
            && scope.commands()?.iter().all(|command| command.keyword != "save")
            && scope.commands()?.iter().any(|command| command.keyword == "probe");
        for command in scope.commands()? {
            if let Some(request) = WatchRequest::read(scope, command)? {
                plan.watches.push(request);
                continue;
            }
            match command.keyword.as_str() {
                keyword if Request::is_keyword(keyword) => match Request::read(scope, command) {
                    Ok(requests) => plan.requests.extend(requests.into_iter().map(|request| (request, command.span))),
                    Err(fault) if LinearRequest::is_keyword(keyword) => side_faults.push(fault.at(command.span)),
                    Err(fault) => return Err(fault),
                },
                "four" | "fft" => match SpectrumRequest::read(scope, command) {
                    Ok(request) => plan.spectra.push(request),
                    Err(fault) => side_faults.push(fault.at(command.span)),
                },
                "save" | "probe" => {
                    let fields = command.fields(text)?;
                    let has_kind = fields
                        .first()
                        .is_some_and(|first| !first.is_keyed() && kind_named(first.label(text)).is_some());
                    for field in &fields[usize::from(has_kind)..] {
                        let word = text.get(field.span);
                        plan.saves_currents |= is_scripted && word == "alli";
                        let saves = Save::probed(scope, word).or_else(|| Save::derived(scope, field));
                        match saves.unwrap_or_else(|| Save::read(word, text.dialect, is_scripted)) {
                            Ok(saves) => plan.saves.extend(saves.into_iter().map(|save| (save, field.span))),
                            Err(fault) => scope.context.warn(fault.at(field.span)),
                        }
                    }
                }
                "print" | "plot" | "graph" => plan.tables.extend(Table::read(scope, command)?),
                "measure" => {
                    let measure = Measure::read(text, command)?;
                    if !names.insert(measure.name.clone()) {
                        plan.measures.retain(|earlier| earlier.name != measure.name);
                    }
                    plan.measures.extend((measure.reach == Reach::Run).then_some(measure));
                }
                "lin" => scattering = Some(command),
                keyword if READ_ELSEWHERE.contains(&keyword) || crate::study::is_keyword(keyword) => {}
                keyword if crate::circuit::DEFINITIONS.contains(&keyword) => {}
                keyword if SKIPPED.contains(&keyword) => {
                    scope.context.warn(error!("`.{keyword}` is not supported, and is left out").at(command.span))
                }
                keyword => {
                    let known = [
                        "tran", "measure", "param", "model", "subckt", "include", "option", "print", "save", "step",
                        "nodeset", "global",
                    ];
                    return Err(error!("the statement `.{keyword}` is not supported")
                        .at(command.span)
                        .suggesting(keyword, known));
                }
            }
        }
        scattering.into_iter().try_for_each(|command| plan.add_scattering(scope, command))?;
        plan.requests.sort_by_key(|(request, _)| matches!(request, Request::Linear(_)));
        side_faults
            .into_iter()
            .try_for_each(|fault| plan.leave_out(fault).map(|warning| scope.context.warn(warning)))?;
        for request in &plan.spectra {
            let signals = request.curves.iter().flat_map(|(_, curve)| &curve.signals).map(|(signal, _)| signal);
            plan.needed.extend(signals.map(|signal| (signal.clone(), request.span)));
        }
        let is_idle = |watch: &&WatchRequest| {
            !is_scripted
                && watch.keyword != "vec"
                && plan.requests.iter().all(|(request, _)| !watch.applies_to(request.kind()))
        };
        if let Some(WatchRequest { keyword, span, .. }) = plan.watches.iter().find(is_idle) {
            bail!(*span => "`.{keyword}` needs a transient");
        }
        plan.figures = Figure::read_all(scope)?.into_iter().filter(|figure| figure.reach == Reach::Run).collect();
        for figure in &plan.figures {
            plan.needed.extend(
                figure
                    .signals(scope)
                    .map_err(|error| error.at(figure.span))?
                    .into_iter()
                    .map(|signal| (signal, figure.span)),
            );
        }
        for table in &plan.tables {
            plan.needed.extend(
                table
                    .columns
                    .iter()
                    .flat_map(|(_, curve)| &curve.signals)
                    .map(|(signal, _)| (signal.clone(), table.span)),
            );
        }
        let is_watched = |(name, result): (&str, &str)| {
            plan.watches.iter().any(|request| request.name == name && request.watch.results().contains(&result))
        };
        let names: FxHashSet<&str> = plan.measures.iter().map(|measure| &*measure.name).collect();
        let placeholder =
            |name: &str| Ok((names.contains(name) || name.rsplit_once('.').is_some_and(is_watched)).then_some(1.0));
        let (mut needed, mut measured, mut of_ports) = (Vec::new(), Vec::new(), Vec::new());
        for (index, measure) in plan.measures.iter().enumerate() {
            for (operand, is_signal) in measure.operands() {
                let curve = Curve::new(scope, &operand.expression, is_signal, &placeholder)
                    .map_err(|error| error.at(measure.span))?;
                of_ports.extend((measure.kind == Some(crate::Kind::Ac) && curve.reads_ports()).then_some(index));
                if measure.kind.is_none_or(|kind| kind == crate::Kind::Transient) {
                    measured.extend(curve.signals.iter().map(|(signal, _)| signal.name()));
                }
                needed.extend(curve.signals.into_iter().map(|(signal, _)| (signal, measure.span)));
            }
        }
        of_ports.into_iter().for_each(|index| plan.measures[index].kind = Some(crate::Kind::SParameters));
        plan.needed.extend(needed);
        plan.measured = measured;
        plan.needed.retain(|(signal, _)| !matches!(signal, Signal::Stored(_)));
        Ok(plan)
    }

    /// A fault of noise, poles, sensitivities or spectra changes no other result. It is a warning, unless the deck has nothing else.
    pub fn leave_out(&self, fault: Error) -> Result<Error> {
        let has_others = self.requests.iter().any(|(request, _)| !matches!(request, Request::Linear(_)));
        if has_others { Ok(fault.with_note("this statement is left out")) } else { Err(fault) }
    }

    /// HSPICE's `.lin` takes its frequencies from `.ac`.
    fn add_scattering(&mut self, scope: &Scope, command: &crate::netlist::Command) -> Result<()> {
        let given = scope.parameters(&command.fields(scope.text())?);
        let frequencies = self.requests.iter().find_map(|(request, _)| {
            if let Request::Ac(frequencies) = request { Some(frequencies.clone()) } else { None }
        });
        let Some(frequencies) = frequencies else { bail!(command.span => "`.lin` needs an `.ac` for its frequencies") };
        given.accept_unused(
            "sparcalc format dataformat modelname gdcalc freqdigit spardigit listcount listfloor listsources",
        );
        if given.has("filename") {
            scope
                .context
                .warn(error!("`filename` has no effect; `-o NAME.s2p` writes Touchstone").at(given.span("filename")));
        }
        let noise =
            (given.or("noisecalc", 0.0) != 0.0).then(|| Request::Linear(LinearRequest::PortNoise(frequencies.clone())));
        if let Some((key, parameter)) = given.unused().first() {
            bail!(parameter.span => "`.lin` does not support `{key}`");
        }
        self.requests
            .extend([Request::Scattering(frequencies)].into_iter().chain(noise).map(|request| (request, command.span)));
        Ok(())
    }

    /// Tells the circuit which currents are read and which sources are swept. `asked` are saved beside the deck's own.
    pub fn prepare(&self, asked: &[Save], setup: &mut Setup) {
        asked.iter().chain(self.saves.iter().map(|(save, _)| save)).for_each(|save| save.prepare(setup));
        self.needed.iter().for_each(|(signal, _)| signal.prepare(setup));
        setup.lacks_transient = !self.requests.is_empty()
            && self.requests.iter().all(|(request, _)| request.kind() != crate::Kind::Transient);
        for (request, _) in &self.requests {
            if let Request::Dc(ranges) = request {
                setup.swept_sources.extend(ranges.iter().map(|range| range.variable.name().to_owned()));
            }
        }
    }

    /// The longest time constant of a transistor's inner nodes that no analysis would miss.
    pub fn negligible_time(&self, circuit: &Circuit) -> Option<f64> {
        let has_lines = circuit.instances.iter().any(|instance| instance.prototype.kind() == Kind::Line);
        self.requests.iter().try_fold(f64::INFINITY, |longest, (request, _)| match request {
            Request::OperatingPoint | Request::Dc(_) | Request::Linear(_) => Some(longest),
            Request::Transient(timing) => {
                let rings = has_lines || !circuit.inductors.is_empty();
                let of_rings = if rings { FOLDED_SHARE_WITH_RINGS * timing.step } else { longest };
                Some(longest.min(of_rings).min(FOLDED_SHARE * self.time_scales(circuit).1))
            }
            _ => None,
        })
    }

    pub fn main_kind(&self) -> Option<crate::Kind> {
        super::signals::main_kind(&self.requests.iter().map(|(request, _)| request.kind()).collect::<Vec<_>>())
    }

    /// The longest transient, and the shortest edge of any analysis.
    pub fn time_scales(&self, circuit: &Circuit) -> (f64, f64) {
        self.requests.iter().fold((0.0, 1.0), |(stop, edge): (f64, f64), (request, _)| match request {
            Request::Transient(timing) | Request::Awe(timing, _) => {
                let stimuli = circuit.sources.iter().filter_map(|source| source.stimulus.as_ref());
                let shortest = stimuli
                    .map(|stimulus| stimulus.shortest_edge(timing.step, timing.stop))
                    .fold(timing.stop / 50.0, f64::min);
                (stop.max(timing.stop), edge.min(shortest))
            }
            Request::Ac(frequencies) | Request::Scattering(frequencies) => {
                (stop, edge.min(EDGE_BANDWIDTH / frequencies[frequencies.len() - 1]))
            }
            _ => (stop, edge),
        })
    }
}
