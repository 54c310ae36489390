//! One point of a deck, built and not run, for the commands that do something else with its circuit.

use std::sync::Arc;

use crate::circuit::{Context, Options, Scope};
use crate::error::{Result, bail, error};
use crate::netlist::Netlist;
use crate::runner::job::Job;
use crate::runner::job::plan::Plan;
use crate::runner::job::request::Request;
use crate::runner::job::saves::Catalogue;
use crate::runner::job::signals::Signal;
use crate::runner::sweep::Sweep;
use crate::runner::{Observer, Runner, Settings};
use crate::study::nets::{Drive, NetTiming, time_circuit};

/// Builds the deck's first point, without running it. `work` gets the job with its setup complete.
pub(super) fn with_first_point<T>(
    runner: &Runner,
    observer: &mut dyn Observer,
    work: impl FnOnce(Job, &Scope, &Plan, &mut dyn Observer) -> Result<T>,
) -> Result<T> {
    let (text, block, base) = (&runner.netlist.text, runner.top_block(), runner.base_setup()?);
    let context = Context::new(text, &base);
    let sweep = Sweep::read(&Scope::top(&context, block), runner.settings)?;
    let (mut setup, _) = sweep.point(0, &base);
    setup.sample = setup.sample.filter(|_| runner.settings.sample.is_some());
    setup.parameters.extend(base.parameters.iter().cloned());
    if sweep.count() > 1 || runner.netlist.variants.len() > 1 || !runner.netlist.control.is_empty() {
        let warning = error!("sweeps, `.alter` and `.control` are left out, and only one point is taken");
        runner.warn(observer, [warning.with_help("`-p` and `--sample` choose it")]);
    }
    let (job, mut optimised) = (Job { runner, block, setup: &setup, keeps_all: false }, setup.clone());
    optimised.parameters.extend(job.optimised(observer, &mut Default::default())?);
    let studied = job.with_studies(optimised, observer, &mut Default::default())?;
    let context = Context::new(text, &studied);
    let scope = Scope::top(&context, block);
    let (_, plan, mut setup) = (Options::read(&scope)?, Plan::read(&scope)?, studied.clone());
    plan.prepare(&[], &mut setup);
    let done = work(Job { setup: &setup, ..job }, &scope, &plan, observer);
    runner.warn(observer, context.take_warnings());
    done
}

/// The delays of a linear deck at its saved nodes, or at all. Each source makes its first edge; if none has one, they
/// all rise from zero.
pub fn time_deck(
    netlist: &Arc<Netlist>,
    settings: &Settings,
    drive: Drive,
    observer: &mut dyn Observer,
) -> Result<NetTiming> {
    let time = |job: Job, _: &Scope, plan: &Plan, observer: &mut dyn Observer| {
        let (mut circuit, options) =
            job.build(job.setup, &mut Default::default(), observer, &mut Default::default())?;
        let timing = plan.requests.iter().find_map(|(request, _)| match request {
            Request::Transient(timing) | Request::Awe(timing, _) => Some((timing.step, timing.stop)),
            _ => None,
        });
        let (step, stop) = timing.unwrap_or((1e-12, 1e-6));
        let has_edges = circuit.sources.iter().any(|source| source.stimulus.is_some());
        for source in &mut circuit.sources {
            source.stimulus = match &source.stimulus {
                Some(stimulus) if !matches!(stimulus.form.name(), "pulse" | "pwl") => {
                    bail!(source.span => "a delay needs `pulse` or `pwl` sources")
                }
                Some(stimulus) => {
                    source.dc = Some(stimulus.waveform(step, stop).at(0.0));
                    stimulus.first_edge(step, stop)
                }
                None => source.dc.filter(|&volts| !has_edges && volts != 0.0).map(|volts| drive.edge(volts)),
            };
        }
        if circuit.sources.iter().all(|source| source.stimulus.is_none()) {
            bail!("no source moves, so there is no delay");
        } else if drive.ohms > 0.0 || has_edges && drive.rise > 0.0 {
            bail!("a deck has its own drivers, so it takes neither `--driver` nor, if they have edges, `--rise`");
        }
        circuit.absorb_negative_capacitance().map_err(|fault| fault.prefixed("the circuit cannot be timed: "))?;
        let catalogue = Catalogue::of(&circuit);
        let mut sinks = plan
            .saves
            .iter()
            .map(|(save, span)| save.columns(&catalogue).map_err(|error| error.at(*span)))
            .collect::<Result<Vec<_>>>()?
            .concat();
        if sinks.is_empty() {
            sinks.extend(Signal::all(&circuit));
        }
        let node = |(name, target): (String, _)| Some((name.strip_prefix("v(")?.strip_suffix(')')?.to_owned(), target));
        time_circuit("", &mut circuit, sinks.into_iter().filter_map(node).collect(), drive.is_simulated, &options)
    };
    with_first_point(&Runner::new(netlist, settings), observer, time).map_err(|error| netlist.text.locate(error))
}
