//! Reads what simulators print: ngspice's and Xyce's tables with an `Index` column, and lines of `name = value`.

use std::f64::consts::PI;
use std::path::Path;

use num_complex::Complex64;

use super::columns::{assemble, axis_spelling};
use crate::error::{Error, Result, error};
use crate::waveform::waves::quantity;
use crate::waveform::{Signal, Values, Waves};

fn is_header(line: &str) -> bool {
    line.strip_prefix("Index").is_some_and(|rest| rest.starts_with([' ', '\t']))
}

/// A name and its value, as `print` and `meas` give them. Whatever follows the value is a remark.
fn assignment(line: &str) -> Option<Signal> {
    let (name, rest) = line.split_once('=')?;
    let word = rest.split_whitespace().next()?;
    let value = if word.eq_ignore_ascii_case("failed") { f64::NAN } else { word.parse().ok()? };
    let is_name = name.ends_with(' ') && name.split_whitespace().count() == 1;
    is_name.then(|| Signal { name: name.trim().to_lowercase(), values: Values::Real(vec![value]) })
}

pub fn is_listing(text: &str) -> bool {
    text.lines().take(200).any(is_header)
        || text.lines().all(|line| line.trim().is_empty() || assignment(line).is_some())
}

/// The columns of one analysis, of which `open` are being read.
#[derive(Default)]
struct Listing {
    columns: Vec<Signal>,
    open: usize,
}

pub fn parse(path: &Path, text: &str, warnings: &mut Vec<Error>) -> Result<Vec<Waves>> {
    if !text.lines().any(is_header) {
        return Ok(vec![assemble(path, "", text.lines().filter_map(assignment).collect())?]);
    }
    let (mut listings, mut names, mut next) = (Vec::<Listing>::new(), Vec::<String>::new(), 0usize);
    for (number, line) in (1..).zip(text.lines()) {
        let mut words = line.split_whitespace();
        let (first, fault) =
            (words.next().unwrap_or(""), |message: String| Error::new(message).on_line(path, number, line));
        if is_header(line) {
            names = words.map(|word| axis_spelling(word.to_lowercase().trim_matches(['{', '}'])).into()).collect();
        }
        // ngspice's titles are indented, and its rows are not.
        let Some(index) = first.parse::<usize>().ok().filter(|_| !names.is_empty() && !line.starts_with("  ")) else {
            continue;
        };
        let is_first = index == 0 || listings.is_empty();
        if is_first {
            let new = names.iter().map(|name| Signal { name: name.clone(), values: Values::Real(Vec::new()) });
            // Columns that do not fit ngspice's page follow in another table, and a step of Xyce's repeats them all.
            let goes_on = |last: &&mut Listing| {
                last.columns[0].name == names[0]
                    && last.columns[1..].iter().all(|known| !names.contains(&known.name))
                    && names.len() > 1
            };
            match listings.last_mut().filter(goes_on) {
                Some(last) => last.columns.extend(new),
                None => listings.push(Listing { columns: new.collect(), open: 0 }),
            }
            listings.last_mut().into_iter().for_each(|last| last.open = names.len());
        } else if index != next {
            return Err(fault(format!("row {index} stands where row {next} should")));
        }
        next = index + 1;
        let Some(Listing { columns, open }) = listings.last_mut() else { continue };
        let (start, mut words) = (columns.len() - *open, line.split_whitespace().skip(1));
        let mut take = || {
            let word = words.next().ok_or_else(|| fault("this row has too few values".into()))?;
            let value =
                word.trim_end_matches(',').parse::<f64>().map_err(|_| fault(format!("`{word}` is not a number")))?;
            Ok::<_, Error>((value, word.ends_with(',')))
        };
        for Signal { values, .. } in &mut columns[start..] {
            let (real, is_complex) = take()?;
            if is_complex && is_first {
                *values = Values::Complex(Vec::new());
            }
            let imaginary = if is_complex { take()?.0 } else { 0.0 };
            match values {
                Values::Real(values) => values.push(real),
                Values::Complex(values) => values.push(Complex64::new(real, imaginary)),
            }
        }
        if words.next().is_some() {
            return Err(fault("this row has too many values".into()));
        }
    }
    let is_ngspice = text.lines().any(|line| line.starts_with("--------"));
    let finish = |Listing { mut columns, .. }| {
        if columns.iter().any(|column| column.values.count() != columns[0].values.count()) {
            return Err(
                error!("the tables of {} are not equally long", path.display()).with_note("it may have been cut short")
            );
        }
        columns.iter_mut().filter(|_| is_ngspice).for_each(|column| warnings.extend(to_degrees(column, path)));
        assemble(path, "", columns)
    };
    let analyses: Vec<Waves> = listings.into_iter().map(finish).collect::<Result<_>>()?;
    if analyses.is_empty() { Err(error!("{} holds no rows of numbers", path.display())) } else { Ok(analyses) }
}

/// ngspice prints a phase in radians, unless a script has set its units.
fn to_degrees(Signal { name, values }: &mut Signal, path: &Path) -> Option<Error> {
    let Values::Real(angles) = values else { return None };
    (quantity(name).1 == "°" && angles.iter().all(|angle| angle.abs() < PI + 1e-5)).then(|| {
        angles.iter_mut().for_each(|angle| *angle = angle.to_degrees());
        error!("`{name}` in {} is taken to be in radians", path.display()).into_remark()
    })
}
