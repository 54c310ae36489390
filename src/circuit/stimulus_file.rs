//! The times and values of `pwl file=`: pairs in free form as in a deck, or a table as a spreadsheet saves it.

use std::path::Path;

use super::builder::Site;
use crate::error::{Result, bail, error};
use crate::files::read_text;
use crate::netlist::fields::Field;
use crate::waveform::rows::Table;

/// In LTspice a time with a `+` counts from the one before. A list in which every number has its sign is absolute.
pub(super) fn add_relative_times<'a>(site: &Site, numbers: &mut [f64], words: impl Iterator<Item = &'a str> + Clone) {
    let relative = words.clone().enumerate().step_by(2).skip(1).filter(|(_, word)| word.starts_with('+'));
    if relative.clone().next().is_none()
        || words.clone().count() != numbers.len()
        || words.clone().all(|word| word.starts_with(['+', '-']))
    {
        return;
    }
    relative.for_each(|(place, _)| numbers[place] += numbers[place - 2]);
    let remark = error!("`pwl` times with a `+` are taken as relative to the time before, as in LTspice");
    site.scope.context.warn(remark.at(site.element.span).into_remark());
}

/// `column` names the values' column, or numbers it from 1.
pub(super) fn read(site: &Site, field: &Field, column: Option<&str>) -> Result<Vec<f64>> {
    let path = site.text.find_file(field.span)?;
    let text = read_text(&path)?;
    let mut numbers = pairs(site, field, (&path, &text), column)?;
    let lines = text.lines().map(|line| line.split(['*', '#']).next().unwrap_or(""));
    let words = lines.flat_map(|line| line.split([' ', '\t', ',', ';', '(', ')']));
    add_relative_times(
        site,
        &mut numbers,
        words.filter(|word| word.trim_start_matches(['+', '-', '.']).starts_with(|first: char| first.is_ascii_digit())),
    );
    Ok(numbers)
}

fn pairs(site: &Site, field: &Field, (path, text): (&Path, &str), column: Option<&str>) -> Result<Vec<f64>> {
    let (listed, table) = (site.numbers_in_file(field, false), Table::parse(path, text));
    let from_table = table.as_ref().map_err(Clone::clone).and_then(|table| columns(path, table, column));
    let (has_decimal_commas, has_header) =
        table.map_or((false, false), |table| (table.has_decimal_comma, !table.names.is_empty()));
    // Several pairs to a line look like a wide table, but then every other number rises.
    let are_pairs = |numbers: &[f64], width: usize| {
        width.is_multiple_of(2) && (numbers.iter().step_by(2).is_sorted() || text.contains(" +"))
    };
    match (listed, from_table) {
        (Ok(numbers), Ok((_, width)))
            if column.is_none() && !has_decimal_commas && (width == 2 || are_pairs(&numbers, width)) =>
        {
            Ok(numbers)
        }
        (_, Ok((numbers, width))) => {
            if column.is_none() && width > 2 {
                let warning = error!("{} has {width} columns, of which only the first two are read", path.display());
                site.scope
                    .context
                    .warn(warning.at(field.span).with_help("choose the values with `column=`, by name or number"));
            }
            Ok(numbers)
        }
        (Ok(numbers), Err(_)) if column.is_none() && !(has_decimal_commas && text.contains([';', '\t'])) => Ok(numbers),
        (Err(fault), Err(_)) if !has_header && !has_decimal_commas && column.is_none() => Err(fault),
        (_, Err(fault)) => Err(fault),
    }
}

/// Times and values in turn, and the table's width.
fn columns(path: &Path, table: &Table, column: Option<&str>) -> Result<(Vec<f64>, usize)> {
    let named = |name: &str| table.names.iter().position(|other| other == name);
    // A column that has no name in a header numbers the rows.
    let mut usable = (0..).filter(|&k| table.names.get(k).is_none_or(|name| !["", "index"].contains(&name.as_str())));
    let times = named("time").or_else(|| usable.clone().next()).unwrap_or(0);
    let values = match column {
        Some(name) => named(name).or_else(|| name.parse::<usize>().ok()?.checked_sub(1)),
        None => usable.find(|&k| k != times),
    };
    let (mut numbers, mut width) = (Vec::new(), 0);
    for row in table.rows() {
        let row = row?;
        width = row.cells.len();
        let Some(values) = values.filter(|&values| values.max(times) < width) else {
            bail!("{} has no column `{}`", path.display(), column.unwrap_or("2"));
        };
        let time =
            table.pitch.map_or_else(|| row.quantity(times), |(start, pitch)| Ok(start + pitch * row.number(times)?))?;
        numbers.extend([time, row.quantity(values)?]);
        if !numbers[numbers.len() - 2..].iter().all(|number| number.is_finite()) {
            return Err(row.fault("this row has a value that is not finite".into()));
        }
    }
    Ok((numbers, width - table.names.iter().filter(|name| ["", "index"].contains(&name.as_str())).count().min(width)))
}
