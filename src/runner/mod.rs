//! Runs a deck's statements in order: sweeps, samples, `.control`, measures and outputs.

mod deck;
mod expand;
mod job;
mod linear;
mod measure;
mod observer;
mod optimise;
mod point;
mod report;
mod script;
mod sweep;

pub use deck::{Deck, Results};
pub use expand::expand;
pub use measure::Goal;
pub use measure::table::{Measures, MeasuresFormat};
pub use observer::{Observer, Recording};
pub use point::time_deck;
pub use report::print::scientific;
pub use report::{spread, verify};
pub use sweep::shard::{Shard, merge};

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use self::job::Outcome;
use self::measure::Reach;
use self::measure::table::Row;
use self::report::drawing::Drawing;
use self::report::figure::Figure;
use self::sweep::shard::{Identity, Rows};
use crate::analysis::Statistics;
use crate::circuit::{Context, Scope, Setup};
use crate::device::osdi::Modules;
use crate::error::{Error, Result, bail, error};
use crate::files::Claims;
use crate::linear::Plans;
use crate::netlist::{Block, Netlist};
use crate::waveform::plot::Panel;
use crate::waveform::{self, Waves};

/// What to do differently from what the deck says.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The signals to keep, such as `v(out)` and `i(vdd)`. If empty, the deck's `.save` decides, or else all are kept.
    pub saves: Vec<String>,
    /// New values for top-level parameters.
    pub parameters: Vec<(String, f64)>,
    /// The seed of Monte Carlo draws, in place of the deck's `.option seed` or 1.
    pub seed: Option<u64>,
    /// Set from another thread to stop the run.
    pub(crate) stop: Arc<AtomicBool>,
    /// The one Monte Carlo sample to run.
    pub(crate) sample: Option<u64>,
    pub(crate) shard: Option<Shard>,
    /// Where a sweep notes its finished points.
    pub(crate) journal: Option<PathBuf>,
    /// Whether the deck's figures are wanted.
    pub(crate) draws: bool,
    /// Whether this is the second run of `--verify`, which has tighter tolerances and writes no file.
    pub(crate) is_strict: bool,
    /// Whether the command was called as ngspice is, so that a script ends with ngspice's exit status.
    pub(crate) is_batch: bool,
    /// The commands of `.spiceinit`, and the assignments of `-D`, which come before the deck's script.
    pub(crate) start_up: Option<Arc<Netlist>>,
    pub(crate) variables: Vec<String>,
    /// Runs the deck's own analyses before its script.
    pub(crate) runs_first: bool,
    /// The OSDI libraries that the user names, and whether a deck may load its own.
    pub(crate) libraries: Vec<PathBuf>,
    pub(crate) allows_native: bool,
    /// The files that the command reads and writes, beside those that the deck names.
    pub(crate) claims: Claims,
}

impl Settings {
    fn check_stop(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(crate::analysis::interruption()) } else { Ok(()) }
    }
}

/// What a run leaves beside its waveforms, also if it fails on the way.
#[derive(Default)]
pub struct Summary {
    pub measures: Measures,
    pub statistics: Statistics,
    pub analyses: usize,
    pub goals: Vec<Goal>,
    drawing: Drawing,
    /// The pictures of noise, poles, sensitivities and spectra.
    pictures: Vec<Panel>,
    /// The rows of a shard, which has no table of its own.
    shard: Option<(Identity, Rows)>,
    /// Whether every point of the sweep has been run.
    pub is_complete: bool,
    /// The exit status that a script asks for.
    pub status: Option<u8>,
    /// The last analysis's temperature and its nominal one, °C.
    pub temperatures: [f64; 2],
}

/// One run of a deck.
struct Runner<'a> {
    netlist: Arc<Netlist>,
    settings: &'a Settings,
    plans: Plans,
    /// The signals that the measures of `.control` read.
    scripted: BTreeSet<String>,
}

pub fn run(
    netlist: &Arc<Netlist>,
    settings: &Settings,
    observer: &mut dyn Observer,
    summary: &mut Summary,
) -> Result<()> {
    netlist.warnings.iter().for_each(|warning| observer.warning(warning.clone()));
    summary.measures.title.clone_from(&netlist.title);
    Runner::new(netlist, settings).run(observer, summary).map_err(|error| netlist.text.locate(error))
}

/// Loads what the deck's `.hdl` statements name.
fn load_sources(netlist: &Netlist, modules: &Modules) -> Result<()> {
    let (text, commands) = (&netlist.text, &netlist.variants[netlist.variants.len() - 1].commands);
    for command in commands.iter().map(|command| &command.item).filter(|command| command.keyword == "hdl") {
        let Some(file) = command.fields(text)?.into_iter().next() else { bail!(command.span => "`.hdl` needs a file") };
        let path =
            text.find_file(file.span).unwrap_or_else(|_| text.as_written(file.span).trim_matches(['"', '\'']).into());
        modules.request(&path).map_err(|error| error.at(command.span))?;
    }
    Ok(())
}

impl<'a> Runner<'a> {
    fn new(netlist: &Arc<Netlist>, settings: &'a Settings) -> Self {
        let scripted = script::measures(netlist).flat_map(|measure| measure.probes()).collect();
        Runner { netlist: netlist.clone(), settings, plans: Plans::default(), scripted }
    }

    fn base_setup(&self) -> Result<Setup> {
        let parameters =
            self.settings.parameters.iter().map(|(name, value)| (name.to_ascii_lowercase(), *value)).collect();
        let (is_strict, claims) = (self.settings.is_strict, self.settings.claims.clone());
        let modules = Modules::new(&self.settings.libraries, self.settings.allows_native)?;
        load_sources(&self.netlist, &modules)?;
        let setup = Setup { parameters, is_strict, claims, modules, ..Setup::default() };
        // Only a script and a study write files of their own.
        if !self.netlist.control.is_empty()
            || self.top_block().commands.iter().any(|command| crate::study::is_keyword(&command.item.keyword))
        {
            setup.claims.protect(self.netlist.text.inputs());
        }
        let defined = || self.netlist.variants.iter().flat_map(|block| block.parameters.keys());
        match setup.parameters.iter().find(|(name, _)| !defined().any(|known| **known == **name)) {
            Some((name, _)) => Err(error!("the deck has no parameter `{name}` to set").suggesting(name, defined())),
            None => Ok(setup),
        }
    }

    fn run(&self, observer: &mut dyn Observer, summary: &mut Summary) -> Result<()> {
        let setup = self.base_setup()?;
        let context = Context::new(&self.netlist.text, &setup);
        let scope = Scope::top(&context, &self.netlist.variants[self.netlist.variants.len() - 1]);
        crate::circuit::Options::read(&scope)?;
        let (figures, _) = (Figure::read_all(&scope)?, measure::sweep_measures(&scope)?);
        let done = match (self.netlist.control.is_empty() && self.settings.start_up.is_none(), self.settings.shard) {
            (true, _) => self.run_statements(&setup, None, observer, summary, &mut Outcome::default()),
            (false, None) => script::run(&self.netlist, self.settings, setup.clone(), observer, summary),
            (false, Some(_)) => bail!("a deck with `.control` cannot be sharded"),
        };
        if (done.is_ok() || summary.is_complete) && summary.measures.rows() > 0 {
            let (goals, failures) = measure::measure_sweep(&scope, &mut summary.measures)?;
            summary.goals.extend(goals);
            self.warn(observer, failures);
            for figure in figures.iter().filter(|figure| self.settings.draws && figure.reach != Reach::Run) {
                summary
                    .drawing
                    .others
                    .push(figure.draw_table(&scope, &summary.measures).map_err(|error| error.at(figure.span))?);
            }
            if self.settings.draws && figures.is_empty() && summary.measures.is_sampled() {
                summary.drawing.others.extend(spread::panels(&summary.measures));
            }
        }
        done?;
        if summary.analyses == 0 && summary.shard.is_none() && self.netlist.control.is_empty() {
            return Err(error!("the deck has no analysis").with_help("add `.op`, `.dc`, `.ac` or `.tran`"));
        }
        Ok(())
    }

    fn warn(&self, observer: &mut dyn Observer, warnings: impl IntoIterator<Item = Error>) {
        warnings.into_iter().for_each(|warning| observer.warning(self.netlist.text.locate(warning)));
    }

    fn top_block(&self) -> &Block {
        &self.netlist.variants[0]
    }
}

impl Summary {
    /// Adds a run that is no point of a sweep.
    fn add(&mut self, outcome: &mut Outcome) {
        self.measures.add_row(&outcome.row(Vec::new(), 1));
        self.drawing.others.append(&mut outcome.maps);
        self.pictures.append(&mut outcome.pictures);
        self.count(outcome, "", false);
    }

    fn count(&mut self, outcome: &mut Outcome, label: &str, is_sample: bool) {
        self.temperatures = [outcome.celsius, outcome.nominal_celsius];
        self.statistics += outcome.statistics;
        self.analyses += outcome.analyses;
        let labelled = |goal: Goal| {
            if label.is_empty() { goal } else { Goal { name: format!("{} ({label})", goal.name), ..goal } }
        };
        self.goals.extend(outcome.goals.drain(..).map(labelled));
        self.drawing.add(std::mem::take(&mut outcome.panels), label, is_sample);
    }

    /// Writes the table of measures, or the shard.
    pub fn write(&self, path: &Path) -> Result<()> {
        self.shard.as_ref().map_or_else(|| self.measures.write(path), |(identity, rows)| identity.write(path, rows))
    }

    /// Draws the deck's own figure, or if it has none `waves` and any stepped measures.
    pub fn draw(&self, path: &Path, mut waves: Vec<Waves>) -> Result<()> {
        if !self.drawing.is_empty() {
            return self.drawing.save(&self.measures.title, &self.pictures, path);
        }
        let mut table = self.measures.as_waves();
        table.signals.truncate(4);
        if !table.signals.is_empty() && (table.axis.len() > 1 || waves.is_empty()) {
            waves.push(table);
        }
        if self.pictures.is_empty() {
            return waveform::plot::waves(path, &waves, &[]);
        }
        waves.retain(|waves| !waves.kind.is_derived() && waves.axis.len() > 1);
        let mut figure = waveform::plot::figure_of(&waves, &[]).unwrap_or_else(|_| {
            waveform::plot::Figure::new(self.measures.title.trim_start_matches(['*', ' ']), Vec::new())
        });
        figure.panels.extend(self.pictures.iter().cloned());
        figure.columns = 1 + usize::from(figure.panels.len() > 3);
        figure.save(path)
    }
}

impl Outcome {
    fn row(&self, swept: Vec<(String, f64)>, variant: usize) -> Row {
        Row { swept, draws: self.draws.clone(), results: self.measures.clone(), celsius: self.celsius, variant }
    }
}
