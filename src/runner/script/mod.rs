//! ngspice's `.control` language.

mod circuits;
mod commands;
mod evaluate;
mod expression;
mod flow;
mod functions;
mod plots;
mod substitute;
mod syntax;
mod value;
mod variables;
mod words;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use self::circuits::Loaded;
use self::evaluate::Definition;
use self::plots::Plots;
use self::syntax::Line;
use self::variables::Variables;
use super::measure::Measure;
use super::{Observer, Settings, Summary};
use crate::circuit::{Context, Options, Scope, Setup, Watch};
use crate::error::{Error, Result};
use crate::netlist::{Command, Netlist, Text};

struct Interpreter<'a> {
    settings: &'a Settings,
    observer: &'a mut dyn Observer,
    summary: &'a mut Summary,
    /// The last is the current one.
    circuits: Vec<Loaded<'a>>,
    plots: Plots,
    variables: Variables,
    definitions: BTreeMap<(String, usize), Rc<Definition>>,
    aliases: BTreeMap<String, String>,
    modules: crate::device::osdi::Modules,
    /// What `option` and `set` have said, which holds for every circuit.
    options: Vec<String>,
    temperature: Option<f64>,
    /// What the script's text says that it will ask for.
    watch: Watch,
    takes_spectra: bool,
    has_run_command: bool,
    /// Whether the deck's distributions are drawn. A start-up file alone leaves them nominal.
    draws_parameters: bool,
    seed: u64,
    draws: u64,
    has_announced_seed: bool,
    /// Where `cd` has gone, the files of `fopen` with the lines that are left, and the deck of `circbyline` so far.
    folder: PathBuf,
    files: Vec<std::vec::IntoIter<String>>,
    typed_deck: String,
    pictures: usize,
    fourier_calls: usize,
    /// The text of a command whose output goes to a file.
    redirected: Option<String>,
    /// The line that is running, and how deep `source` and functions are.
    line: Option<Line>,
    calls: usize,
    /// Whether the error under way ends the run, and is not only reported.
    is_fatal: bool,
    last_failure: Option<Error>,
    quit: Option<Option<u8>>,
}

pub(super) fn run(
    netlist: &Arc<Netlist>,
    settings: &Settings,
    setup: Setup,
    observer: &mut dyn Observer,
    summary: &mut Summary,
) -> Result<()> {
    let files: Vec<&Arc<Netlist>> = settings.start_up.iter().chain([netlist]).collect();
    let scripts = files.iter().map(|file| syntax::parse(file)).collect::<Result<Vec<_>>>()?;
    let seed = Options::read(&Scope::top(&Context::new(&netlist.text, &setup), &netlist.variants[0]))?.seed;
    let mut script = Interpreter {
        settings,
        observer,
        summary,
        circuits: Vec::new(),
        plots: Plots::default(),
        variables: Variables::default(),
        definitions: BTreeMap::new(),
        aliases: BTreeMap::new(),
        modules: setup.modules.clone(),
        options: Vec::new(),
        temperature: None,
        watch: Watch::default(),
        takes_spectra: false,
        has_run_command: syntax::lines(netlist).any(|line| line.command == "run"),
        draws_parameters: !netlist.control.is_empty(),
        seed: settings.seed.or(seed).unwrap_or(1),
        draws: 0,
        has_announced_seed: false,
        folder: PathBuf::new(),
        files: Vec::new(),
        typed_deck: String::new(),
        pictures: 0,
        fourier_calls: 0,
        redirected: None,
        line: None,
        calls: 0,
        is_fatal: false,
        last_failure: None,
        quit: None,
    };
    let folder =
        netlist.text.paths().next().and_then(|path| path.parent()).map(|folder| PathBuf::from(".").join(folder));
    script.variables.set("inputdir", vec![folder.unwrap_or_else(|| ".".into()).display().to_string()]);
    script.variables.set("batchmode", vec!["TRUE".into()]);
    // ngspice's numbers for the system that it was built on.
    let system = if cfg!(windows) {
        "8"
    } else if cfg!(target_os = "macos") {
        "7"
    } else {
        "6"
    };
    script.variables.set("oscompiled", vec![system.into()]);
    files.iter().for_each(|file| script.prepare_for(file));
    script.load_circuit(netlist, setup)?;
    settings.variables.iter().try_for_each(|assignment| commands::variables::set(&mut script, assignment))?;
    for (rank, statements) in scripts.iter().enumerate() {
        if settings.runs_first && rank + 1 == scripts.len() && script.circuit().owes_analyses {
            script.simulate(Vec::new(), false)?;
        }
        script.run_script(statements)?;
    }
    script.finish()
}

/// The script's `meas` commands that can be read before it runs.
pub(super) fn measures(netlist: &Arc<Netlist>) -> impl Iterator<Item = Measure> {
    syntax::lines(netlist).filter(|line| line.command == "meas").filter_map(|line| {
        let text = Text::standalone(&line.arguments, netlist.text.dialect);
        Measure::read(&text, &command_of("measure", &text)).ok()
    })
}

fn command_of(keyword: &str, text: &Text) -> Command {
    Command { keyword: keyword.into(), span: text.all(), arguments: text.all() }
}

impl Interpreter<'_> {
    /// Does the work of a line. A failure is reported and gives nothing, unless it ends the run.
    fn attempt<T>(&mut self, line: &Line, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        self.line = Some(line.clone());
        match work(self) {
            Ok(value) => Ok(Some(value)),
            Err(cause) if self.is_fatal || self.settings.check_stop().is_err() => Err(line.place(cause)),
            Err(cause) => {
                self.observer.warning(line.place(cause.prefixed(&format!("`{}` has no effect: ", line.command))));
                Ok(None)
            }
        }
    }

    /// Marks an error as one that ends the run.
    fn fatal(&mut self, error: Error) -> Error {
        self.is_fatal = true;
        error
    }

    fn report(&mut self, warning: Error) {
        self.observer.warning(self.line.iter().fold(warning, |warning, line| line.place(warning)));
    }

    fn print(&mut self, text: &str) {
        match &mut self.redirected {
            Some(redirected) => redirected.push_str(text),
            None => self.observer.text(text),
        }
    }

    /// Runs the deck's own analyses if the script did not, and sets the exit status.
    fn finish(&mut self) -> Result<()> {
        let status = self.quit.flatten();
        if self.circuits[0].owes_analyses && !self.has_run_command && status.is_none_or(|status| status == 0) {
            self.circuits.truncate(1);
            if !self.draws_parameters {
                let Loaded { runner, setup, .. } = &self.circuits[0];
                return runner.run_statements(setup, None, self.observer, self.summary, &mut Default::default());
            }
            self.simulate(Vec::new(), false)?;
        }
        let is_idle = self.summary.analyses == 0 || self.last_failure.is_some();
        let as_ngspice =
            (self.settings.is_batch && self.draws_parameters).then(|| u8::from(is_idle && self.quit.is_none()));
        self.summary.status = status.or(as_ngspice);
        match self.last_failure.take() {
            Some(failure) if self.summary.status.is_none() => Err(failure),
            _ => Ok(()),
        }
    }
}
