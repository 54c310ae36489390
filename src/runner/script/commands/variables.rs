//! The commands that work on variables and words.

use super::changes;
use crate::error::{Result, bail};
use crate::netlist::{Dialect, parse_number};
use crate::runner::script::Interpreter;
use crate::runner::script::variables::general;
use crate::runner::script::words::{split_word, unquoted, words};

/// Variables that change results, and that `set` therefore passes on as options.
const OPTIONS: &str = "temp tnom gmin reltol abstol vntol method scale rshunt cshunt defl defw defad defas itl1 rndseed savecurrents sqrnoise wnflag";

/// A number is spelt as ngspice does, unless that would lose digits.
fn stored(word: &str) -> String {
    let is_plain =
        word.trim_end_matches("meg").trim_end_matches(['t', 'g', 'k', 'm', 'u', 'n', 'p', 'f']).parse::<f64>().is_ok();
    let number = parse_number(word, Dialect::Ngspice).filter(|_| is_plain);
    let exact = number.map(|number| (general(number, 6), number)).filter(|(text, number)| text.parse() == Ok(*number));
    exact.map_or_else(|| unquoted(word), |(text, _)| text)
}

/// `set flag`, `set name = word` and `set name = ( words )`, any number of them. Alone it lists the variables.
pub fn set(script: &mut Interpreter, mut rest: &str) -> Result<()> {
    if rest.is_empty() {
        let lines: String =
            script.variables.iter().map(|(name, words)| format!("  {name:<18}{}\n", words.join(" "))).collect();
        script.print(&lines);
    }
    while !rest.is_empty() {
        let (name, after) = rest.split_at(rest.find([' ', '\t', '=']).unwrap_or(rest.len()));
        let (name, written) = (name.to_ascii_lowercase(), after.trim_start().strip_prefix('=').map(str::trim_start));
        let (value, after) = match (written, written.and_then(|written| written.strip_prefix('(')?.rsplit_once(')'))) {
            (_, Some((list, after))) => (words(list).into_iter().map(stored).collect(), after),
            (Some(written), None) => (vec![stored(words(written).first().unwrap_or(&""))], split_word(written).1),
            (None, None) => (vec!["TRUE".to_owned()], after),
        };
        rest = after.trim_start();
        match name.as_str() {
            "curplot" => script.plots.select(&value.concat().to_ascii_lowercase())?,
            "curplottitle" => script.plots.current_mut().title = value.join(" "),
            "curplotname" => script.plots.current_mut().description = Some(value.join(" ")),
            _ if !OPTIONS.split(' ').any(|option| option == name) => {}
            _ if written.is_none() => changes::option(script, &name)?,
            _ => changes::option(script, &format!("{name}={}", value.concat()))?,
        }
        script.variables.set(&name, value);
    }
    Ok(())
}

pub fn unset(script: &mut Interpreter, names: &str) -> Result<()> {
    for name in names.to_ascii_lowercase().split_whitespace() {
        script.variables.unset(name);
        script.options.retain(|option| option.split('=').next() != Some(name));
        script.temperature.take_if(|_| name == "temp");
    }
    changes::option(script, "")
}

/// `shift [list] [count]` drops the first words of a list, which is `argv` if none is named.
pub fn shift(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (name, count) = split_word(if arguments.is_empty() { "argv" } else { arguments });
    let Some(list) = script.variables.get(&name.to_ascii_lowercase()) else { bail!("there is no variable `{name}`") };
    script.variables.set(&name, list.iter().skip(count.parse().unwrap_or(1)).cloned().collect());
    Ok(())
}

/// `strcmp result a b`, `strstr result text part` and `strslice result text start length`.
pub fn strings(script: &mut Interpreter, command: &str, arguments: &str) -> Result<()> {
    let words: Vec<String> = words(arguments).into_iter().map(unquoted).collect();
    let value = match (command, &words[..]) {
        ("strcmp", [_, a, b]) => (a.to_ascii_lowercase().cmp(&b.to_ascii_lowercase()) as i32).to_string(),
        ("strstr", [_, text, part]) if part.is_empty() => text.len().to_string(),
        ("strstr", [_, text, part]) => text.find(part.as_str()).map_or(-1, |at| at as i64).to_string(),
        ("strslice", [_, text, start, length]) => {
            let (start, length) = (script.number(start)?, script.number(length)?);
            let start = if start < 0.0 { start + text.chars().count() as f64 } else { start };
            text.chars().skip(start as usize).take(length as usize).collect()
        }
        _ => bail!("it has {} arguments, which is too many or too few", words.len()),
    };
    script.variables.set(&words[0], vec![value]);
    Ok(())
}

pub fn alias(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (name, text) = split_word(arguments);
    script.aliases.extend((!text.is_empty()).then(|| (name.to_ascii_lowercase(), unquoted(text))));
    Ok(())
}

pub fn unalias(script: &mut Interpreter, names: &str) -> Result<()> {
    names.split_whitespace().for_each(|name| _ = script.aliases.remove(&name.to_ascii_lowercase()));
    Ok(())
}

pub fn quit(script: &mut Interpreter, status: &str) -> Result<()> {
    script.quit = Some(parse_number(status, Dialect::Ngspice).map(|status| status as i64 as u8));
    Ok(())
}
