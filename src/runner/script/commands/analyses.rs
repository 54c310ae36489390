//! The commands that run analyses, and say what those keep.

use crate::circuit::{Context, Scope, Setup};
use crate::error::Result;
use crate::netlist::Text;
use crate::runner::job::request::Request;
use crate::runner::job::saves::Save;
use crate::runner::script::words::{unquoted, words};
use crate::runner::script::{Interpreter, command_of};
use crate::waveform::Kind;

pub fn analyse(script: &mut Interpreter, command: &str, arguments: &str) -> Result<()> {
    let netlist = script.circuit().netlist.clone();
    let (text, block) =
        (Text::standalone(arguments, netlist.text.dialect), netlist.variants[0].names_only(&netlist.text));
    // An argument may be the name of a vector that holds one number.
    let number = |word: &str| Some((word.to_owned(), script.plots.find(word)?.number().ok()?));
    let is_swept = |word: &&str| block.defines_element(&text, word) || *word == "temp";
    let names = text.get(text.all()).split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let setup =
        Setup { parameters: names.filter(|word| !is_swept(word)).filter_map(number).collect(), ..Setup::default() };
    let requests = Request::read(&Scope::top(&Context::new(&text, &setup), &block), &command_of(command, &text))?;
    script.simulate(requests, false)
}

/// `run [file]`
pub fn run(script: &mut Interpreter, file: &str) -> Result<()> {
    script.simulate(Vec::new(), false)?;
    if file.is_empty() || script.plots.current().kind == Kind::Table {
        Ok(())
    } else {
        super::results::write(script, file)
    }
}

pub fn save(script: &mut Interpreter, arguments: &str) -> Result<()> {
    for word in words(arguments).into_iter().map(|word| unquoted(word).to_ascii_lowercase()) {
        Save::read(&word, script.circuit().netlist.text.dialect, true)?;
        if !script.circuit().saves.contains(&word) {
            script.circuit_mut().saves.push(word);
        }
    }
    Ok(())
}

pub fn delete(script: &mut Interpreter, _: &str) -> Result<()> {
    script.circuit_mut().saves.clear();
    Ok(())
}
