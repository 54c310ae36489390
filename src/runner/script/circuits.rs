//! The circuits that a script has loaded, with what it has changed in them, and their runs.

use std::sync::Arc;

use super::Interpreter;
use super::plots::Plot;
use super::syntax::{self, Line};
use super::value::Vector;
use crate::circuit::{CardCache, Context, Options, Sample, Scope, Setup, Watch, WatchedElement, without_letter};
use crate::error::{Result, bail, error};
use crate::netlist::Netlist;
use crate::runner::job::request::Request;
use crate::runner::job::saves::Save;
use crate::runner::job::{Job, Outcome, Override};
use crate::runner::{Recording, Runner, Settings};
use crate::waveform::Kind;

/// A deck keeps its parse, its cards and its orderings from one run to the next.
pub struct Loaded<'a> {
    pub netlist: Arc<Netlist>,
    pub runner: Runner<'a>,
    pub setup: Setup,
    /// What `alterparam` has set, which counts from the next `reset`.
    pub pending: Setup,
    pub saves: Vec<String>,
    pub cards: CardCache,
    /// The elements and parameters that `alter` is known to be able to change.
    pub checked: Vec<(String, String)>,
    /// The watched elements, with their inputs at the last point of the last analysis.
    pub solved: Vec<(WatchedElement, Vec<f64>)>,
    /// Whether the deck's own analyses have yet to run.
    pub owes_analyses: bool,
}

impl<'a> Loaded<'a> {
    pub fn new(netlist: &Arc<Netlist>, settings: &'a Settings, setup: Setup) -> Self {
        let owes_analyses =
            netlist.variants[0].commands.iter().any(|command| Request::is_keyword(&command.item.keyword));
        let (pending, saves, cards, checked, solved) = Default::default();
        Loaded {
            netlist: netlist.clone(),
            runner: Runner::new(netlist, settings),
            setup,
            pending,
            saves,
            cards,
            checked,
            solved,
            owes_analyses,
        }
    }

    pub fn job(&self) -> Job<'_> {
        Job { runner: &self.runner, block: self.runner.top_block(), setup: &self.setup, keeps_all: true }
    }

    /// The records of some elements as they now are, with no analysis.
    pub fn describe(&self, watch: Watch) -> Result<Vec<WatchedElement>> {
        let (setup, observer) = (Setup { watch, ..self.setup.clone() }, &mut Recording::default());
        let setup = self.job().with_studies(setup, observer, &mut Outcome::default())?;
        let built = self.job().build(&setup, &mut CardCache::default(), observer, &mut Outcome::default());
        Ok(built.map_err(|error| self.netlist.text.locate(error))?.0.watched)
    }

    /// The element of this name, or else the first that has a model of this name.
    pub fn element_or_model(&self, name: &str) -> Result<WatchedElement> {
        let own =
            self.describe(Watch { names: [without_letter(name).into()].into_iter().collect(), ..Watch::default() })?;
        let all = if own.is_empty() { self.describe(Watch { all: true, ..Watch::default() })? } else { Vec::new() };
        let of_model =
            all.into_iter().find(|element| element.has_model(name)).map(|element| WatchedElement::of_model(&element));
        own.into_iter().next().or(of_model).ok_or_else(|| error!("there is no element or model `{name}`"))
    }
}

/// Adds the elements whose quantities a line may ask for.
pub fn watch_for(line: &Line, watch: &mut Watch) {
    watch.all |= line.command == "show";
    let text = line.arguments.to_ascii_lowercase();
    let reads =
        if line.command.starts_with("alter") { text.split_once('=').map_or("", |(_, value)| value) } else { &text };
    for name in reads.split('@').skip(1).map(|rest| rest.split('[').next().unwrap_or(rest)) {
        watch.all |= name.contains('$');
        watch.names.insert(without_letter(name).into());
    }
}

impl<'a> Interpreter<'a> {
    pub fn circuit(&self) -> &Loaded<'a> {
        &self.circuits[self.circuits.len() - 1]
    }

    pub fn circuit_mut(&mut self) -> &mut Loaded<'a> {
        let last = self.circuits.len() - 1;
        &mut self.circuits[last]
    }

    /// Makes a deck the current circuit. Its `.csparam` become vectors.
    pub fn load_circuit(&mut self, netlist: &Arc<Netlist>, mut setup: Setup) -> Result<()> {
        (setup.options, setup.temperature) = (self.options.clone(), self.temperature);
        self.circuits.push(Loaded::new(netlist, self.settings, setup));
        if self.draws_parameters {
            self.circuit_mut().setup.is_scripted = true;
            self.redraw();
        }
        let (setup, block) = (self.circuit().setup.clone(), &netlist.variants[0]);
        let context = Context::new(&netlist.text, &setup);
        let scope = Scope::top(&context, block);
        Options::read(&scope).map_err(|error| netlist.text.locate(error))?;
        for definition in &block.script_parameters {
            let value =
                scope.constant(&definition.body, definition.written).map_err(|error| netlist.text.locate(error))?;
            self.plots.constants_mut().define(netlist.text.get(definition.name), value.into());
        }
        Ok(())
    }

    /// Notes what a script may ask of the elements, and whether it takes spectra.
    pub fn prepare_for(&mut self, file: &Arc<Netlist>) {
        for line in syntax::lines(file) {
            watch_for(&line, &mut self.watch);
            self.takes_spectra |= matches!(line.command.as_str(), "linearize" | "fft" | "fourier" | "spec" | "psd");
        }
    }

    pub fn next_sample(&mut self) -> Sample {
        self.draws += 1;
        Sample { seed: self.seed, index: self.draws, strata: None, is_nominal: false }
    }

    /// Gives the current circuit new random values.
    pub fn redraw(&mut self) {
        let sample = self.next_sample();
        self.circuit_mut().setup.sample = Some(sample).filter(|_| self.draws_parameters);
    }

    pub fn announce_seed(&mut self) {
        if !std::mem::replace(&mut self.has_announced_seed, true) {
            self.observer.text(&format!("seed = {}\n", self.seed));
        }
    }

    /// Runs the deck's own analyses, if a script wants results before it has run any. Returns whether it did.
    pub fn run_unasked(&mut self) -> Result<bool> {
        let is_due = self.circuit().owes_analyses && self.summary.analyses == 0 && !self.has_run_command;
        if is_due {
            self.simulate(Vec::new(), true)?;
        }
        Ok(is_due)
    }

    /// Runs one analysis, or the deck's own. A circuit that cannot be built ends the script, and an analysis that fails does not.
    pub fn simulate(&mut self, requests: Vec<Request>, is_unasked: bool) -> Result<()> {
        let (watch, takes_spectra, last) = (self.watch.clone(), self.takes_spectra, self.circuits.len() - 1);
        let circuit = &mut self.circuits[last];
        circuit.owes_analyses &= !requests.is_empty();
        (circuit.setup.watch, circuit.setup.takes_spectra) = (watch, takes_spectra);
        let saves = circuit.saves.iter().map(|word| Save::read(word, circuit.netlist.text.dialect, true));
        let saves = saves.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        let (mut cards, mut outcome) = (std::mem::take(&mut circuit.cards), Outcome::default());
        let with = Override { requests, saves, cards: &mut cards };
        let done = circuit.runner.run_statements(&circuit.setup, Some(with), self.observer, self.summary, &mut outcome);
        let done = done.map_err(|error| circuit.netlist.text.locate(error));
        (circuit.cards, circuit.solved) = (cards, std::mem::take(&mut outcome.solved));
        self.variables.set("sim_status", vec![u8::from(done.is_err()).to_string()]);
        self.last_failure = done.clone().err();
        self.is_fatal |= done.is_err() && !outcome.is_built;
        if outcome.is_random {
            self.announce_seed();
        }
        // ngspice runs a deck's analyses in an order of its own, and the last one's plot is current.
        let order = [Kind::Ac, Kind::Dc, Kind::OperatingPoint, Kind::Transient];
        outcome.waves.sort_by_key(|waves| order.iter().position(|kind| *kind == waves.kind).unwrap_or(order.len()));
        for waves in outcome.waves {
            let mut plot = Plot::of(waves);
            (plot.start, plot.step) = outcome.grid.filter(|_| plot.kind == Kind::Transient).unzip();
            plot.is_provisional = is_unasked;
            self.plots.add(if plot.kind == Kind::Spectrum { "sp" } else { plot.kind.word() }, plot);
        }
        for (name, value) in outcome.measures.iter().filter_map(|(name, value)| Some((name, (*value)?))) {
            self.plots.current_mut().define(name, value.into());
        }
        done
    }

    /// `@element[name]` that no plot has: a quantity at the last point that was solved, or a parameter as it now is.
    pub fn quantity(&mut self, written: &str) -> Result<Vector> {
        let Some((element, name)) = written[1..].strip_suffix(']').and_then(|rest| rest.split_once('[')) else {
            bail!("`{written}` should have the form `@element[name]`");
        };
        let circuit = self.circuit();
        let solved = circuit.solved.iter().find(|(other, _)| without_letter(&other.name) == without_letter(element));
        if let Some(value) = solved
            .and_then(|(record, inputs)| record.quantities(inputs).into_iter().find(|(known, _)| *known == name))
            .map(|(_, value)| value)
        {
            return Ok(value.into());
        }
        let record = circuit.element_or_model(element)?;
        match record.parameter(name) {
            Some(values) => Ok(values.iter().copied().collect()),
            None if record.quantity_names().contains(&name) => Err(error!("`{written}` has no value yet")
                .with_help(format!("run `op`, or `save {written}` before a sweep"))),
            None => {
                Err(error!("`{element}` has no quantity or parameter `{name}`")
                    .suggesting(name, record.quantity_names()))
            }
        }
    }
}
