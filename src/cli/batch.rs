//! The ways in which tools call ngspice: `-b`, `-a`, `-s` and `-v`, a deck on standard input, and `.spiceinit`.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Verdict;
use super::arguments::{Batch, Input, Run};
use super::console::Console;
use super::run::simulate;
use crate::error::{Result, bail, error};
use crate::files::{Replacement, decode, read_text};
use crate::netlist::Netlist;
use crate::runner::{self, Recording, Settings, Summary};
use crate::waveform::{Writer, raw_stream};
use crate::{Deck, Dialect};

/// The release whose behaviour the scripts and these modes follow. Tools look for this word in the answer to `-v`.
const STANDS_IN_FOR: &str = "ngspice-46";

pub fn batch(arguments: &Batch, console: &mut Console) -> Result<Verdict> {
    if arguments.shows_version {
        console.print(&format!("heaviside {}, which stands in for {STANDS_IN_FOR}\n", env!("CARGO_PKG_VERSION")));
        return Ok(Verdict::Alike);
    }
    let path = arguments.deck.clone().unwrap_or_else(|| "stdin".into());
    let start_up =
        start_up_file(&path).filter(|_| !arguments.no_spiceinit).map(|file| read_start_up(&file)).transpose()?;
    let dialect = dialect(start_up.as_deref(), &arguments.variables);
    let text = if arguments.deck.is_some() { read_text(&path) } else { standard_input() };
    let deck =
        text.and_then(|text| Netlist::parse(&path, text, dialect)).map(|netlist| Deck { netlist: netlist.into() });
    let variables = arguments.variables.clone();
    let settings = Settings {
        is_batch: true,
        runs_first: arguments.runs_first,
        start_up,
        variables,
        ..arguments.native.settings()
    };
    if arguments.is_server {
        return serve(deck, &settings, console).inspect_err(|_| console.message("run simulation(s) aborted\n"));
    }
    let run = Run {
        input: Input { deck: path.clone(), dialect, ..Input::default() },
        output: arguments.raw.clone(),
        ..Run::default()
    };
    let is_text = std::env::var_os("SPICE_ASCIIRAWFILE").is_some_and(|value| value == "1")
        || assigned("filetype", settings.start_up.as_deref(), &arguments.variables).is_some_and(|kind| kind == "ascii");
    let create = &|path: &Path| Writer::scripted(path, is_text, false);
    let Some(log) = &arguments.log else { return simulate(&run, &deck?, settings, create, console) };
    settings.claims.protect(deck.as_ref().map_or_else(|_| vec![path.clone()], |deck| deck.netlist.text.inputs()));
    settings.claims.claim(log, "the log")?;
    console.log = Some(format!("Circuit: {}\n", path.display()));
    let outcome = deck
        .and_then(|deck| simulate(&run, &deck, settings, create, console))
        .inspect_err(|failure| console.error(failure));
    let text = console.log.take().unwrap_or_default();
    Replacement::write_with(log, |file| file.write_all(text.as_bytes())).and(outcome)
}

fn standard_input() -> Result<String> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).map_err(|cause| error!("cannot read standard input: {cause}"))?;
    if bytes.trim_ascii().is_empty() {
        return Err(
            error!("there is no deck: none is named, and standard input is empty").with_help("see `heaviside --help`")
        );
    }
    Ok(decode(bytes))
}

/// The first that is found, in the places where ngspice looks.
fn start_up_file(deck: &Path) -> Option<PathBuf> {
    let named = std::env::var_os("SPICE_USERINIT_DIR").map(PathBuf::from);
    let folders =
        named.into_iter().chain(deck.parent().map(Path::to_owned)).chain([PathBuf::new()]).chain(std::env::home_dir());
    folders.flat_map(|folder| [".spiceinit", "spice.rc"].map(|name| folder.join(name))).find(|file| file.is_file())
}

fn read_start_up(path: &Path) -> Result<Arc<Netlist>> {
    Netlist::parse_script(path, read_text(path)?).map(Arc::new)
}

/// What `-D`, or else the start-up file, sets a variable to. Those that bear on reading the deck are needed before it runs.
fn assigned(name: &str, start_up: Option<&Netlist>, defined: &[String]) -> Option<String> {
    let lines = start_up
        .into_iter()
        .flat_map(|file| file.control.iter().filter_map(|&line| file.text.get(line).strip_prefix("set ")));
    let value = |line: &str| {
        Some(
            line.split_once(name)?
                .1
                .trim_start()
                .strip_prefix('=')?
                .split_whitespace()
                .next()?
                .trim_matches('"')
                .to_owned(),
        )
    };
    lines.chain(defined.iter().map(String::as_str)).filter_map(value).next_back()
}

fn dialect(start_up: Option<&Netlist>, defined: &[String]) -> Dialect {
    match assigned("ngbehavior", start_up, defined) {
        Some(behaviour) if behaviour.contains("hs") => Dialect::NgspiceHs,
        _ => Dialect::Ngspice,
    }
}

/// `-s`: the analyses go to standard output, and their counts of points and all text to standard error.
fn serve(deck: Result<Deck>, settings: &Settings, console: &mut Console) -> Result<Verdict> {
    let (deck, mut recording, mut summary) = (deck?, Recording::new(true), Summary::default());
    let done = runner::run(&deck.netlist, settings, &mut recording, &mut summary);
    recording.warnings.iter().for_each(|warning| console.warning(warning));
    console.message(&(recording.text + &summary.measures.listing()));
    done?;
    let [celsius, nominal] = summary.temperatures;
    let mut stream =
        format!("Circuit: {}\n\nDoing analysis at TEMP = {celsius:.6} and TNOM = {nominal:.6}\n\n", deck.netlist.title)
            .into_bytes();
    if recording.waves.is_empty() {
        bail!("the deck has no analysis");
    }
    for waves in &recording.waves {
        console.message(&format!("@@@ {} {}\n", stream.len(), waves.axis.len()));
        stream.extend(raw_stream(waves)?);
    }
    console.print_bytes(&stream);
    Ok(Verdict::Alike)
}
