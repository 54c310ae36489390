//! The commands that print.

use std::fmt::Write;

use num_complex::Complex64;

use crate::circuit::{Watch, WatchedElement, without_letter};
use crate::error::{Result, bail};
use crate::runner::report::print::scientific_with;
use crate::runner::script::Interpreter;
use crate::runner::script::value::Vector;
use crate::runner::script::variables::general;
use crate::runner::script::words::{unquoted, words};
use crate::waveform::{matches, plot_name, quantity};

pub fn echo(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let words: Vec<String> = words(arguments).into_iter().map(unquoted).collect();
    match words.split_first() {
        Some((flag, rest)) if flag == "-n" => script.print(&rest.join(" ")),
        _ => script.print(&(words.join(" ") + "\n")),
    }
    Ok(())
}

/// The name that ngspice has for a signal: `out` and `v1#branch`.
fn short_name(name: &str) -> String {
    let inside = |function: &str| name.strip_prefix(function)?.strip_suffix(')');
    match (inside("v("), inside("i(")) {
        (Some(node), _) if !node.starts_with(|digit: char| digit.is_ascii_digit()) && !node.contains(',') => {
            node.into()
        }
        (_, Some(element)) if !element.ends_with(['-', ']']) && element != "i-sweep" => format!("{element}#branch"),
        _ => name.into(),
    }
}

/// `print [col|line] vectors`. Numbers get a line each, and longer vectors stand side by side after their scale.
pub fn print(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (layout, list) =
        arguments.split_once(' ').filter(|(word, _)| matches!(*word, "col" | "line")).unwrap_or(("", arguments));
    let is_all = list.is_empty()
        || list
            .to_ascii_lowercase()
            .split_whitespace()
            .any(|word| word.ends_with("all") || matches!(word, "allv" | "alli"));
    let mut vectors = script.values(if list.is_empty() { "all" } else { list })?;
    if is_all {
        vectors.iter_mut().for_each(|(name, _)| *name = short_name(name));
        vectors.sort_by(|a, b| a.0.cmp(&b.0));
    }
    let digits = script.variables.count("numdgt", 6, 17);
    let cell = |vector: &Vector, value: Complex64, gap: &str| match vector.is_complex() {
        true => format!("{},{gap}{}", scientific_with(value.re, digits), scientific_with(value.im, digits)),
        false => scientific_with(value.re, digits),
    };
    let (lines, mut columns): (Vec<_>, Vec<_>) =
        vectors.into_iter().partition(|(_, vector)| layout == "line" || vector.len() == 1 && layout != "col");
    let mut text = String::new();
    for (name, vector) in &lines {
        let cells = vector.iter().map(|value| cell(vector, value, "")).collect::<Vec<_>>().join("\t");
        _ = if vector.len() == 1 {
            writeln!(text, "{name} = {cells}")
        } else {
            writeln!(text, "{name} = (  {cells}\t)")
        };
    }
    let scale = columns.first().filter(|(_, first)| first.axis().is_some()).and_then(|(_, first)| first.scale.clone());
    if let Some(scale) = scale.filter(|_| !script.variables.has("noprintscale")) {
        columns.retain(|(_, vector)| !std::sync::Arc::ptr_eq(&vector.values, &scale.values));
        columns.insert(0, (short_name(&scale.name), Vector { values: scale.values, inner: Vec::new(), scale: None }));
    }
    if let Some(rows) = columns.iter().map(|(_, vector)| vector.len()).max() {
        let (plot, rule) = (script.plots.current(), "-".repeat(80));
        let heads: String = columns
            .iter()
            .map(|(name, vector)| format!("{name:<0$} ", if vector.is_complex() { 31 } else { 15 }))
            .collect();
        _ = writeln!(text, "{:^80}\n{:^80}\n{rule}\nIndex   {heads}\n{rule}", plot.title, plot_name(plot.kind));
        for row in 0..rows {
            let cells = columns
                .iter()
                .map(|(_, vector)| if row < vector.len() { cell(vector, vector.at(row), "\t") } else { "\t".into() });
            _ = writeln!(text, "{row}\t{}\t", cells.collect::<Vec<_>>().join("\t"));
        }
    }
    script.print(&text);
    Ok(())
}

pub fn display(script: &mut Interpreter, _: &str) -> Result<()> {
    let plot = script.plots.current();
    let mut text = format!("Title: {}\nName: {} ({})\n", plot.title, plot.name, plot_name(plot.kind));
    for (name, vector) in plot.names().filter_map(|name| Some((name, plot.find(name)?))) {
        let kind = Some(quantity(name).0).filter(|kind| !kind.is_empty()).unwrap_or("notype");
        let numbers = if vector.is_complex() { "complex" } else { "real" };
        _ = writeln!(text, "    {:<20}: {kind}, {numbers}, {} long", short_name(name), vector.len());
    }
    script.print(&text);
    Ok(())
}

/// `show [elements] [: names]`. An element is given by its name, its letter or a pattern.
pub fn show(script: &mut Interpreter, command: &str, arguments: &str) -> Result<()> {
    let text = arguments.to_ascii_lowercase().replace(',', " ");
    let (patterns, wanted) = text.split_once(':').unwrap_or((&text, ""));
    let wanted: Vec<&str> = wanted.split_whitespace().filter(|name| !matches!(*name, "all" | "+" | "++")).collect();
    let is_chosen = |element: &WatchedElement| {
        let names = |pattern: &str| {
            pattern == "all"
                || pattern.as_bytes() == [element.letter]
                || matches(without_letter(pattern), &element.name)
                || element.has_model(pattern)
        };
        patterns.trim().is_empty() || patterns.split_whitespace().any(names)
    };
    let mut elements = script.circuit().describe(Watch { all: true, ..Watch::default() })?;
    elements.retain(is_chosen);
    if command == "showmod" {
        elements = elements.iter().filter(|element| element.model.is_some()).map(WatchedElement::of_model).collect();
        elements.sort_by(|a, b| a.name.cmp(&b.name));
        elements.dedup_by(|a, b| a.name == b.name);
    }
    if elements.is_empty() {
        bail!("nothing matches `{}`", patterns.trim());
    }
    let (mut text, solved) = (String::new(), &script.circuit().solved);
    for element in &elements {
        let found =
            solved.binary_search_by(|(other, _)| other.name.cmp(&element.name)).ok().filter(|_| element.letter != 0);
        let quantities = found.map(|place| solved[place].0.quantities(&solved[place].1)).unwrap_or_default();
        let given =
            element.parameters.iter().flat_map(|(name, values)| values.iter().map(move |value| (&**name, *value)));
        let rows = given.chain(quantities).filter(|(name, _)| wanted.is_empty() || wanted.contains(name));
        _ = writeln!(text, "{:>11} {:>21}", if element.letter == 0 { "model" } else { "device" }, element.name);
        element
            .model
            .iter()
            .filter(|_| element.letter != 0)
            .for_each(|(model, _)| _ = writeln!(text, "{:>11} {model:>21}", "model"));
        rows.for_each(|(name, value)| _ = writeln!(text, "{name:>11} {:>21}", general(value, 6).to_ascii_lowercase()));
        text.push('\n');
    }
    script.print(&text);
    Ok(())
}
