//! The one table of a script's commands.

mod analyses;
mod changes;
mod drawing;
mod files;
mod listings;
mod measuring;
mod results;
pub(super) mod spectra;
pub(super) mod variables;
mod vectors;

use super::Interpreter;
use super::substitute::Digits;
use super::syntax::{Line, first_word};
use super::words::redirection;
use crate::error::{Result, error};

/// What a command does with the rest of its line. Those with several names are told which was used.
enum Action {
    Does(fn(&mut Interpreter, &str) -> Result<()>),
    Named(fn(&mut Interpreter, &str, &str) -> Result<()>),
    /// It shows, times or tunes something that has no bearing on a result.
    Idle,
    /// What follows would be wrong without it, so it ends the run.
    Refused(&'static str),
}

use Action::{Does, Idle, Named, Refused};

const COMMANDS: &[(&str, Action)] = &[
    ("op dc ac tran sp awe noise tf pz sens", Named(analyses::analyse)),
    ("run", Does(analyses::run)),
    ("save", Does(analyses::save)),
    ("delete", Does(analyses::delete)),
    ("meas", Does(measuring::measure)),
    ("alter", Does(changes::alter)),
    ("altermod", Does(changes::alter_model)),
    ("alterparam", Does(changes::alter_parameter)),
    ("reset mc_source", Does(changes::reset)),
    ("option options", Does(changes::option)),
    ("setseed", Does(changes::set_seed)),
    ("source", Does(files::source)),
    ("osdi", Does(files::load_libraries)),
    ("circbyline", Does(files::add_line)),
    ("setcirc", Does(files::choose_circuit)),
    ("remcirc removecirc", Does(files::remove_circuit)),
    ("cd", Does(files::change_folder)),
    ("fopen", Does(files::open)),
    ("fread", Does(files::read)),
    ("fclose", Does(files::close)),
    ("let", Does(vectors::assign)),
    ("unlet", Does(vectors::remove)),
    ("compose", Does(vectors::compose)),
    ("reshape", Does(vectors::reshape)),
    ("transpose", Does(vectors::transpose)),
    ("cross", Does(vectors::cross)),
    ("define", Does(vectors::define)),
    ("undefine", Does(vectors::undefine)),
    ("setplot", Does(vectors::set_plot)),
    ("setscale", Does(vectors::set_scale)),
    ("destroy", Does(vectors::destroy)),
    ("remzerovec", Does(vectors::remove_empty)),
    ("linearize", Does(spectra::linearize)),
    ("cutout", Does(spectra::cut_out)),
    ("fft", Does(spectra::fft)),
    ("spec", Does(spectra::spec)),
    ("psd", Does(spectra::density)),
    ("fourier", Does(spectra::fourier)),
    ("set setcs", Does(variables::set)),
    ("unset", Does(variables::unset)),
    ("shift", Does(variables::shift)),
    ("strcmp strstr strslice", Named(variables::strings)),
    ("alias", Does(variables::alias)),
    ("unalias", Does(variables::unalias)),
    ("echo", Does(listings::echo)),
    ("print", Does(listings::print)),
    ("display", Does(listings::display)),
    ("show showmod", Named(listings::show)),
    ("write", Does(results::write)),
    ("wrdata", Does(results::write_columns)),
    ("wrs2p", Does(results::write_touchstone)),
    ("wrnodev", Does(results::write_nodes)),
    ("load", Does(results::load)),
    ("plot hardcopy gnuplot pyplot", Named(drawing::draw)),
    ("quit exit", Does(variables::quit)),
    ("shell", Does(|_, _| Err(error!("`shell` is never run")))),
    (
        "rusage listing version status settype deftype asciiplot iplot trace inventory history sysinfo where optran codemodel",
        Idle,
    ),
    ("stop resume step snsave snload", Refused("an analysis cannot be paused")),
    ("pss disto", Refused("there is no such analysis")),
    ("eprint eprvcd edisplay esave", Refused("there are no event-driven nodes")),
];

fn names() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().flat_map(|(names, _)| names.split(' '))
}

impl Interpreter<'_> {
    pub(super) fn execute(&mut self, line: &Line) -> Result<()> {
        let written = format!("{} {}", self.aliases.get(&line.command).unwrap_or(&line.command), line.arguments);
        let is_text = matches!(
            first_word(&written).unwrap_or_default().1,
            "echo" | "set" | "setcs" | "write" | "wrdata" | "hardcopy"
        );
        let text = self.substitute(&written, if is_text { Digits::Shown } else { Digits::All })?;
        let (arguments, command) = first_word(&text).unwrap_or_default();
        let command = command.to_ascii_lowercase();
        let (arguments, file) = match command.as_str() {
            "let" | "define" | "shell" | "circbyline" => (arguments, None),
            _ => redirection(arguments),
        };
        let Some((file, appends)) = file else { return self.dispatch(&command, arguments) };
        let (path, outer) = (self.output_path(&file)?, self.redirected.replace(String::new()));
        let done = self.dispatch(&command, arguments);
        let text = std::mem::replace(&mut self.redirected, outer).unwrap_or_default();
        done.and_then(|()| self.save_text(&path, &text, appends))
    }

    fn dispatch(&mut self, command: &str, arguments: &str) -> Result<()> {
        match COMMANDS.iter().find(|(names, _)| names.split(' ').any(|name| name == command)) {
            Some((_, Does(action))) => action(self, arguments.trim()),
            Some((_, Named(action))) => action(self, command, arguments.trim()),
            Some((_, Idle)) => Ok(()),
            Some((_, Refused(reason))) => Err(self.fatal(error!("`{command}` is not supported: {reason}"))),
            None => Err(error!("there is no such command").suggesting(command, names())),
        }
    }
}

#[test]
fn the_manual_lists_exactly_the_commands_and_the_functions() {
    let manual = include_str!("../../../../docs/scripts.md");
    let listed = |heading: &str| -> std::collections::BTreeSet<&str> {
        let section = manual.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
        let cells = section.lines().filter_map(|row| row.strip_prefix("| `")?.split(" | ").next());
        cells
            .flat_map(|cell| cell.split('`').step_by(2).filter_map(|usage| usage.split([' ', '(']).next()))
            .filter(|name| !name.is_empty())
            .collect()
    };
    assert_eq!(listed("Commands"), names().collect());
    assert_eq!(listed("Functions"), super::functions::names().collect());
}
