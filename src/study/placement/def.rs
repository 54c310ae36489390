//! The sinks of one net of a DEF file, at their cells' origins, and the file's blockages of placement.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::Placement;
use crate::error::{Error, Result, bail, error};

/// DEF does not say which pins are outputs, so the cell that drives the net is known by these names.
const OUTPUTS: [&str; 9] = ["z", "zn", "y", "x", "q", "o", "out", "gclk", "gck"];

pub fn is_def(text: &str) -> bool {
    text.lines().any(|line| line.trim_start().starts_with("DIEAREA"))
}

/// The words up to a semicolon or through an `END`, with the line on which they begin.
fn statements(text: &str) -> Vec<(usize, Vec<&str>)> {
    let (mut statements, mut is_open) = (Vec::<(usize, Vec<&str>)>::new(), false);
    for (number, line) in (1..).zip(text.lines()) {
        for word in line.split_whitespace().take_while(|word| !word.starts_with('#')) {
            match statements.last_mut().filter(|_| is_open) {
                Some((_, words)) => words.extend((word != ";").then_some(word)),
                None => statements.push((number, vec![word])),
            }
            is_open =
                word != ";" && !matches!(statements[statements.len() - 1].1[..], ["END", _] | ["PROPERTYDEFINITIONS"]);
        }
    }
    statements
}

/// Each `( a b …` among the words.
fn pairs<'a>(words: &'a [&'a str]) -> impl Iterator<Item = (&'a str, &'a str)> {
    words.windows(3).filter(|three| three[0] == "(").map(|three| (three[1], three[2]))
}

fn points(words: &[&str]) -> Result<Vec<(f64, f64)>> {
    let number = |word: &str| {
        word.parse::<f64>()
            .ok()
            .filter(|number| number.is_finite())
            .ok_or_else(|| error!("`{word}` is not a coordinate"))
    };
    pairs(words).map(|(x, y)| Ok((number(x)?, number(y)?))).collect()
}

/// The left, bottom, right and top of some points.
fn bounds(points: &[(f64, f64)]) -> [f64; 4] {
    let [(left, right), (bottom, top)] =
        [0, 1].map(|axis| crate::waveform::bounds(points.iter().map(|&(x, y)| [x, y][axis])));
    [left, bottom, right, top]
}

/// Without a name, the net is the only one that is marked `USE CLOCK`.
pub fn read(path: &Path, text: &str, net: Option<&str>) -> Result<Placement> {
    let (statements, mut section, mut unit, mut die) = (statements(text), "", None, [0.0; 4]);
    let fault = |cause: Error, number: usize| cause.on_line(path, number, text.lines().nth(number - 1).unwrap_or(""));
    let (mut cells, mut nets, mut blockages) = (FxHashMap::default(), Vec::new(), Vec::new());
    for (number, words) in &statements {
        let points = |words| points(words).map_err(|cause| fault(cause, *number));
        match (section, &words[..]) {
            (_, ["END", ..]) => section = "",
            ("", ["UNITS", _, _, count]) => {
                unit = count.parse::<f64>().ok().filter(|&count| count > 0.0).map(|count| 1e-6 / count)
            }
            ("", ["DIEAREA", rest @ ..]) => die = bounds(&points(rest)?),
            ("", [name @ ("COMPONENTS" | "NETS" | "SPECIALNETS" | "BLOCKAGES"), _]) => section = name,
            ("COMPONENTS", ["-", name, rest @ ..]) => {
                let place = rest.iter().position(|word| matches!(*word, "PLACED" | "FIXED" | "COVER"));
                cells.insert(*name, points(place.map_or(&[], |at| &rest[at..rest.len().min(at + 4)]))?.pop());
            }
            ("NETS", ["-", name, rest @ ..]) => nets.push((*number, name.replace('\\', ""), rest)),
            ("BLOCKAGES", ["-", "PLACEMENT", rest @ ..])
                if !rest.iter().any(|word| matches!(*word, "SOFT" | "PARTIAL")) =>
            {
                blockages.extend(points(rest)?.chunks(2).map(bounds))
            }
            _ => {}
        }
    }
    let Some(unit) = unit else { bail!("{} needs `UNITS DISTANCE MICRONS`", path.display()) };
    let is_clock = |words: &[&str]| words.windows(2).any(|two| two == ["USE", "CLOCK"]);
    let fits = |(_, name, words): &&(usize, String, &[&str])| {
        net.map_or_else(|| is_clock(words), |wanted| wanted.eq_ignore_ascii_case(name))
    };
    let [(number, _, words)] = nets.iter().filter(fits).collect::<Vec<_>>()[..] else {
        let failure = error!(
            "{} has no single net {}",
            path.display(),
            net.map_or("marked `USE CLOCK`".into(), |name| format!("named `{name}`"))
        );
        return Err(failure
            .with_help("name the clock with `net=`")
            .suggesting(net.unwrap_or(""), nets.iter().map(|(_, name, _)| name)));
    };
    let mut placement = Placement::default();
    let pins = &words[..words.iter().position(|&word| word == "+").unwrap_or(words.len())];
    for (cell, _) in pairs(pins).filter(|&(cell, pin)| cell != "PIN" && !OUTPUTS.contains(&&*pin.to_ascii_lowercase()))
    {
        let place = cells
            .get(cell)
            .copied()
            .flatten()
            .ok_or_else(|| fault(error!("the sink `{cell}` is not placed"), *number))?;
        placement.places.push(place);
        placement.names.push(cell.replace('\\', "").to_lowercase());
    }
    Placement { blockages, ..placement }.on_die(path, die, unit)
}
