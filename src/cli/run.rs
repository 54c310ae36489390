//! `heaviside run`, `expand` and `merge`.

use std::io::Write;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::arguments::{Allowance, Expand, Merge, Run};
use super::compare::Reference;
use super::console::Console;
use super::{Verdict, compare};
use crate::Deck;
use crate::error::{Error, Result, bail, error};
use crate::files::{Claims, Replacement, extension};
use crate::runner::{self, MeasuresFormat, Observer, Recording, Settings, Summary, verify};
use crate::units::engineering;
use crate::waveform::{Header, Writer};

/// A second Ctrl-C ends the process at once, unless it comes so soon that it is the first again, as from `timeout`.
const SAME_SIGNAL: Duration = Duration::from_millis(300);

/// Sends waveforms to a file as they come, and to memory if they are to be drawn or compared.
struct Outputs<'a> {
    console: &'a mut Console,
    writer: Option<Writer>,
    recording: Option<Recording>,
    points: usize,
    /// The recording is compared with a golden or a stricter run, so it must stay.
    is_compared: bool,
}

impl Observer for Outputs<'_> {
    fn wants_waves(&self) -> bool {
        self.writer.is_some() || self.recording.is_some()
    }

    fn begin(&mut self, header: &Header) -> Result<()> {
        self.recording.iter_mut().try_for_each(|recording| recording.begin(header))?;
        self.writer.iter_mut().try_for_each(|writer| writer.begin(header))
    }

    fn point(&mut self, axis: f64, values: &[f64]) -> Result<()> {
        self.points += 1;
        self.recording.iter_mut().try_for_each(|recording| recording.point(axis, values))?;
        // A file that could not be written whole must not replace the old one.
        self.writer.iter_mut().try_for_each(|writer| writer.push(axis, values)).inspect_err(|_| self.writer = None)
    }

    fn text(&mut self, text: &str) {
        self.console.print(text);
    }

    fn warning(&mut self, warning: Error) {
        self.console.warning(&warning);
    }

    fn note(&mut self, text: &str) {
        self.console.message(text);
    }

    fn draws_itself(&mut self) {
        self.recording.take_if(|_| !self.is_compared);
    }

    fn progress(&mut self, share: f64) {
        self.console.progress(share);
    }
}

pub fn run(arguments: &Run, console: &mut Console) -> Result<Verdict> {
    let (deck, settings) = (Deck::read(&arguments.input.deck, arguments.input.dialect)?, arguments.input.settings());
    let claims = settings.claims.clone();
    simulate(arguments, &deck, settings, &|path| Writer::with_comment(path, "", &claims), console)
}

pub fn expand(arguments: &Expand, console: &mut Console) -> Result<()> {
    let (deck, mut recording) = (Deck::read(&arguments.input.deck, arguments.input.dialect)?, Recording::default());
    arguments
        .output
        .iter()
        .try_for_each(|output| Claims::of_inputs(deck.netlist.text.inputs()).claim(output, "`-o`"))?;
    let text = runner::expand(&deck.netlist, &arguments.input.settings(), &mut recording);
    deck.netlist.warnings.iter().chain(&recording.warnings).for_each(|warning| console.warning(warning));
    let text = text?;
    match &arguments.output {
        Some(output) => Replacement::write_with(output, |file| file.write_all(text.as_bytes())),
        None => console.print_with(|out| out.write_all(text.as_bytes())),
    }
}

pub fn merge(arguments: &Merge, console: &mut Console) -> Result<()> {
    Claims::of_inputs(&arguments.shards).claim(&arguments.output, "`-o`")?;
    let (table, warnings, failures) = runner::merge(&arguments.shards)?;
    warnings.iter().for_each(|warning| console.warning(warning));
    table.write(&arguments.output)?;
    if table.is_sampled() {
        console.print(&runner::spread::report(&table));
    }
    if failures > 0 {
        bail!("{failures} of {} sweep points had failed; the others are complete", table.rows());
    }
    Ok(())
}

/// Fails now on what would otherwise fail after the run.
fn check_outputs(arguments: &Run, claims: &Claims) -> Result<()> {
    let Allowance { tolerances, shift, renames } = &arguments.allowance;
    if arguments.golden.is_none() && !(tolerances.is_empty() && *shift == 0.0 && renames.is_empty()) {
        bail!("`--tol`, `--shift` and `--rename` need `--golden`");
    }
    let outputs =
        [(&arguments.output, "the waveforms"), (&arguments.measures, "the measures"), (&arguments.plot, "the plot")];
    for (output, writer) in outputs.into_iter().filter_map(|(path, writer)| Some((path.as_ref()?, writer))) {
        claims.claim(output, writer)?;
        if let Some(folder) = output.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            bail!("cannot write {}: there is no folder {}", output.display(), folder.display());
        }
    }
    arguments.measures.iter().try_for_each(|path| MeasuresFormat::of(path).map(drop))?;
    if arguments.shard.is_some() && arguments.measures.as_deref().is_none_or(|path| extension(path) != "csv") {
        bail!("a shard is a .csv file; `merge` writes the other formats");
    }
    match arguments.plot.as_deref().filter(|path| !matches!(extension(path).as_str(), "png" | "svg")) {
        Some(path) => {
            Err(error!("cannot tell which format to draw to {}", path.display())
                .with_help("end its name in .png or .svg"))
        }
        None => Ok(()),
    }
}

pub fn simulate(
    arguments: &Run,
    deck: &Deck,
    settings: Settings,
    create: &dyn Fn(&Path) -> Result<Writer>,
    console: &mut Console,
) -> Result<Verdict> {
    let claims = &settings.claims.clone();
    claims.protect(deck.netlist.text.inputs().iter().chain(&arguments.golden));
    check_outputs(arguments, claims)?;
    let golden =
        arguments.golden.as_ref().map(|path| Reference::read(&[path], &arguments.allowance, console)).transpose()?;
    golden.iter().try_for_each(|golden| golden.find_signals(&arguments.allowance.tolerances))?;
    let is_file = |path: &&std::path::PathBuf| path.is_file() || !path.exists();
    let journal = arguments
        .measures
        .as_ref()
        .filter(is_file)
        .map(|path| path.with_extension(format!("{}.partial", extension(path))));
    journal.iter().try_for_each(|journal| claims.claim(journal, "the journal of the sweep"))?;
    let draws = arguments.plot.is_some() && golden.is_none();
    let settings = Settings { saves: arguments.save.clone(), shard: arguments.shard, journal, draws, ..settings };
    let stop = settings.stop.clone();
    // Without a handler Ctrl-C ends the process at once, which loses the partial result but nothing else.
    let mut first = None;
    let _ = ctrlc::set_handler(move || {
        stop.store(true, Ordering::Relaxed);
        if first.get_or_insert_with(Instant::now).elapsed() > SAME_SIGNAL {
            std::process::exit(2);
        }
    });
    let verifies_waves =
        arguments.verify && (arguments.output.is_some() || verify::wants_waves(&deck.netlist, &settings));
    let is_compared = golden.is_some() || verifies_waves;
    let recording = (arguments.plot.is_some() || is_compared).then(|| Recording::new(true));
    let mut outputs = Outputs {
        console,
        writer: arguments.output.as_deref().map(create).transpose()?,
        recording,
        points: 0,
        is_compared,
    };
    let mut summary = Summary::default();
    let mut outcome = runner::run(&deck.netlist, &settings, &mut outputs, &mut summary);
    let Outputs { console, writer, recording, points, .. } = outputs;
    if let Some((writer, path)) = writer.zip(arguments.output.as_ref()).filter(|_| points > 0) {
        writer.commit()?;
        outcome = outcome.map_err(|failure| failure.with_note(format!("the results so far are in {}", path.display())));
    }
    if summary.analyses > 0 || summary.is_complete {
        if summary.measures.is_sampled() {
            console.print(&runner::spread::report(&summary.measures));
        } else if arguments.measures.is_none() || summary.measures.rows() == 1 {
            console.print(&summary.measures.listing());
        }
        // The table of an interrupted sweep would take the place of a whole one, and its rows are in the journal.
        match settings.journal.as_ref().filter(|journal| !summary.is_complete && journal.exists()) {
            Some(journal) => {
                outcome = outcome.map_err(|failure| {
                    failure.with_note(format!(
                        "the finished points are in {}, and the same command resumes",
                        journal.display()
                    ))
                })
            }
            None => arguments.measures.iter().try_for_each(|path| summary.write(path))?,
        }
    }
    settings
        .journal
        .iter()
        .filter(|_| summary.is_complete || summary.analyses == 0)
        .for_each(|journal| _ = std::fs::remove_file(journal));
    let mut waves = recording.map(|recording| recording.waves).unwrap_or_default();
    if let Some(path) = arguments
        .plot
        .as_ref()
        .filter(|_| if outcome.is_ok() { golden.is_none() } else { summary.is_complete || !waves.is_empty() })
    {
        summary.draw(path, if arguments.verify { waves.clone() } else { std::mem::take(&mut waves) })?;
    }
    outcome?;
    report(&summary, arguments.stats, console);
    let mut verdict = summary.status.filter(|&status| status != 0).map_or(Verdict::Alike, Verdict::Quit);
    if arguments.verify {
        let verification = verify::verify(&deck.netlist, &settings, &waves, &summary.measures)?;
        console.print(&verification.report);
        verdict = if verification.has_passed { verdict } else { Verdict::Different };
    }
    golden.map_or(Ok(verdict), |golden| {
        waves.splice(0..0, [summary.measures.as_written(), summary.measures.as_waves()]);
        compare::judge(&waves, &golden, &arguments.allowance, arguments.plot.is_some(), console)?
            .draw(arguments.plot.as_deref())
            .map(|judged| if judged == Verdict::Alike { verdict } else { judged })
    })
}

fn report(summary: &Summary, is_detailed: bool, console: &mut Console) {
    let (counts, analyses) = (summary.statistics, summary.analyses);
    let steps = if counts.steps > 0 { format!(", {} steps", counts.steps) } else { String::new() };
    let (noun, elapsed) =
        (if analyses == 1 { "analysis" } else { "analyses" }, engineering(console.age().as_secs_f64(), "s"));
    console.message(&format!("{analyses} {noun}, {} unknowns{steps}, {elapsed}\n", counts.unknowns));
    if is_detailed {
        let lines = [
            ("unknowns", counts.unknowns as u64),
            ("boundary unknowns", counts.boundary as u64),
            ("steps", counts.steps),
            ("rejected steps", counts.rejected_steps),
            ("iterations", counts.iterations),
            ("interior factorisations", counts.interior_factorisations),
            ("boundary factorisations", counts.boundary_factorisations),
        ];
        console.print(&lines.map(|(name, count)| format!("{name}: {count}\n")).concat());
    }
}
