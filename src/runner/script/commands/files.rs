//! The commands that read scripts, decks and text, and where a script's files go.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::circuit::Setup;
use crate::error::{Result, bail, error};
use crate::files::{Replacement, read_text};
use crate::netlist::Netlist;
use crate::runner::script::circuits::Loaded;
use crate::runner::script::words::{split_word, unquoted, words};
use crate::runner::script::{Interpreter, syntax};

const DEEPEST_SOURCE: usize = 30;

impl Interpreter<'_> {
    /// A file to write. That it would replace an input or another output ends the run.
    pub fn output_path(&mut self, name: &str) -> Result<PathBuf> {
        let path = self.folder.join(name);
        self.settings.claims.claim(&path, "the script").map_err(|error| self.fatal(error)).map(|()| path)
    }

    /// A file to read: in the working folder, or else beside the deck.
    pub fn input_path(&self, name: &str) -> PathBuf {
        let beside =
            self.circuits[0].netlist.text.paths().next().and_then(Path::parent).map(|folder| folder.join(name));
        let here = self.folder.join(name);
        beside.filter(|beside| !here.exists() && beside.exists()).unwrap_or(here)
    }

    pub fn save_text(&self, path: &Path, text: &str, appends: bool) -> Result<()> {
        if self.settings.is_strict {
            return Ok(());
        }
        let mut file = Replacement::create_or_append(path, appends)?;
        file.write_all(text.as_bytes()).map_err(|cause| file.failure(cause))?;
        file.commit()
    }

    /// Loads a deck if the file has one, and runs its script.
    fn run_file(&mut self, path: &Path, text: String) -> Result<()> {
        let netlist =
            Netlist::parse(path, text, self.circuit().netlist.text.dialect).map_err(|error| self.fatal(error))?;
        let (netlist, claims) = (Arc::new(netlist), self.settings.claims.clone());
        netlist.warnings.iter().for_each(|warning| self.observer.warning(warning.clone()));
        if !netlist.variants[0].statements.is_empty() {
            crate::runner::load_sources(&netlist, &self.modules)
                .map_err(|error| self.fatal(netlist.text.locate(error)))?;
            let setup =
                Setup { is_strict: self.settings.is_strict, claims, modules: self.modules.clone(), ..Setup::default() };
            self.load_circuit(&netlist, setup).map_err(|error| self.fatal(error))?;
        }
        if self.calls >= DEEPEST_SOURCE {
            return Err(self.fatal(error!("scripts call each other more than {DEEPEST_SOURCE} deep")));
        }
        self.prepare_for(&netlist);
        self.calls += 1;
        let done = syntax::parse(&netlist).and_then(|script| self.run_script(&script));
        self.calls -= 1;
        done.map_err(|error| self.fatal(error))
    }
}

/// `source file [arguments]`
pub fn source(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (name, rest) = split_word(arguments);
    let (path, values): (_, Vec<String>) = (script.input_path(&name), words(rest).into_iter().map(unquoted).collect());
    let text = read_text(&path).map_err(|error| script.fatal(error))?;
    script.variables.set("argc", vec![values.len().to_string()]);
    script.variables.set("argv", values);
    script.run_file(&path, text)
}

/// `osdi file…`
pub fn load_libraries(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let start_up = script.settings.start_up.as_ref().zip(script.line.as_ref());
    let is_start_up = start_up.is_some_and(|(file, line)| Arc::ptr_eq(file, &line.file));
    for name in words(arguments).into_iter().map(unquoted) {
        let path = script.circuits[0].netlist.text.search(&name, None).unwrap_or_else(|_| script.input_path(&name));
        let done = if is_start_up { script.modules.offer(&path) } else { script.modules.request(&path) };
        done.map_err(|error| script.fatal(error))?;
    }
    Ok(())
}

/// `circbyline` gives a deck line by line, from its title to its `.end`.
pub fn add_line(script: &mut Interpreter, line: &str) -> Result<()> {
    script.typed_deck += &format!("{line}\n");
    if line.eq_ignore_ascii_case(".end") {
        let text = std::mem::take(&mut script.typed_deck);
        script.run_file(&script.folder.join("circbyline"), text)?;
    }
    Ok(())
}

/// Circuits are counted from the newest.
pub fn choose_circuit(script: &mut Interpreter, number: &str) -> Result<()> {
    if !number.is_empty() {
        let place = script.circuits.len().checked_sub((script.number(number)? as usize).max(1));
        let chosen = script.circuits.remove(place.ok_or_else(|| error!("there is no circuit {number}"))?);
        script.circuits.push(chosen);
    }
    Ok(())
}

/// The last circuit stays, for `mc_source` to load again.
pub fn remove_circuit(script: &mut Interpreter, _: &str) -> Result<()> {
    let has_elements = |circuit: &Loaded| !circuit.runner.top_block().statements.is_empty();
    if script.circuits.iter().filter(|circuit| has_elements(circuit)).count() > 1 {
        script.circuits.pop();
    }
    Ok(())
}

pub fn change_folder(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let folder = script.folder.join(split_word(arguments).0);
    if !folder.is_dir() {
        bail!("there is no folder {}", folder.display());
    }
    script.folder = folder;
    Ok(())
}

/// `fopen handle file [mode]`, which sets the handle to −1 if there is no such file.
pub fn open(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (handle, rest) = split_word(arguments);
    let (name, mode) = split_word(rest);
    script.variables.set(&handle, vec!["-1".into()]);
    if !matches!(mode, "" | "r" | "rb") {
        return Err(error!("a file can be opened only for reading").with_help("`echo … >> file` writes"));
    }
    let lines: Vec<String> = read_text(&script.input_path(&name))?.lines().map(String::from).collect();
    script.variables.set(&handle, vec![script.files.len().to_string()]);
    script.files.push(lines.into_iter());
    Ok(())
}

fn file<'s>(script: &'s mut Interpreter, handle: &str) -> Result<&'s mut std::vec::IntoIter<String>> {
    handle
        .parse()
        .ok()
        .and_then(|number: usize| script.files.get_mut(number))
        .ok_or_else(|| error!("`{handle}` is no open file"))
}

/// `fread result handle [length]`, in which the length becomes −1 at the file's end.
pub fn read(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let [result, handle, length @ ..] = &words(arguments)[..] else { bail!("it needs a variable and a handle") };
    let line = file(script, handle).map(Iterator::next);
    let count = line.as_ref().map_or(-2, |line| line.as_ref().map_or(-1, |line| line.len() as i64));
    length.iter().for_each(|length| script.variables.set(length, vec![count.to_string()]));
    script.variables.set(result, vec![line?.unwrap_or_default()]);
    Ok(())
}

pub fn close(script: &mut Interpreter, handle: &str) -> Result<()> {
    file(script, handle).map(|file| *file = Default::default())
}
