//! Reads a table of text as waves.

use std::path::Path;

use num_complex::Complex64;

use super::cells::{is_numeric, phasor};
use super::columns::{UNNAMED_AXIS, assemble, axis_spelling};
use super::rows::{Row, Table, text_cell};
use crate::error::{Error, Result, bail, error};
use crate::waveform::waves::quantity;
use crate::waveform::{Signal, Values, Waves};

/// What spreadsheets and scripts put where a value is missing.
const BLANKS: [&str; 9] = ["", "-", "--", "?", "na", "n/a", "none", "null", "error"];
const REMARKS: [&str; 4] = ["note", "comment", "remark", "descr"];

/// A file with LTspice's steps, or with Cadence's pairs of columns, holds several analyses.
pub fn parse(path: &Path, text: &str, warnings: &mut Vec<Error>) -> Result<Vec<Waves>> {
    let rewritten = plain_vcsv(text);
    let table = Table::parse(path, rewritten.as_deref().unwrap_or(text))?;
    if table.names.len() > 1 && table.names[0].ends_with(" x") && table.names[1].contains(" y") {
        return pairs(path, &table);
    }
    let names: Vec<&str> = table.names.iter().map(|name| axis_spelling(name)).collect();
    let kept = columns_of_numbers(path, &table, &names, warnings)?;
    if kept.is_empty() {
        return Err(error!("{} has no header", path.display())
            .with_note("ngspice's `wrdata` writes one after `set wr_vecnames`")
            .with_help("name the columns in a row above the numbers, such as `time,v(out)`"));
    }
    let (mut steps, axis) = (Vec::<Vec<Signal>>::new(), names[kept[0]]);
    for row in table.rows() {
        let row = row?;
        if steps.is_empty() || row.starts_step() {
            steps.push(kept.iter().map(|&column| empty(names[column])).collect());
        }
        let last = steps.len() - 1;
        let (columns, point) =
            (&mut steps[last], table.pitch.map(|(start, pitch)| Ok::<_, Error>(start + pitch * row.number(kept[0])?)));
        kept.iter().zip(&mut *columns).try_for_each(|(&column, signal)| push_cell(&row, column, &mut signal.values))?;
        let index = columns[0].values.count() - 1;
        if let (Some(time), Values::Real(times)) = (point, &mut columns[0].values) {
            times[index] = time?;
        }
        let at = |index| columns[0].values.at(index).re;
        if let Some(k) =
            (1..kept.len()).find(|&k| columns[k].name == axis && columns[k].values.at(index).re != at(index))
        {
            return Err(row.fault(format!(
                "columns {} and {} are both `{axis}`, but differ",
                kept[0] + 1,
                kept[k] + 1
            )));
        } else if axis == "time" && index > 0 && at(index) < at(index - 1) {
            return Err(row.fault("the time goes backwards here".into()));
        }
    }
    steps.into_iter().map(|columns| assemble(path, &table.title, columns)).collect()
}

fn empty(name: &str) -> Signal {
    Signal { name: name.into(), values: Values::Real(Vec::new()) }
}

/// The columns to read, with the axis first. Those with no name, and those of remarks, are left out with a warning.
fn columns_of_numbers(path: &Path, table: &Table, names: &[&str], warnings: &mut Vec<Error>) -> Result<Vec<usize>> {
    let is_signal = |name: &str| !quantity(name).0.is_empty();
    let mut has_numbers: Vec<bool> = names.iter().map(|name| is_signal(name)).collect();
    // For each other column, its words and its attempts at numbers, such as `<1n` and `5 nanosec`.
    let mut counts = vec![(0, 0); names.len()];
    for row in table.rows() {
        for ((found, (words, attempts)), cell) in has_numbers.iter_mut().zip(&mut counts).zip(&row?.cells) {
            *found |= is_numeric(cell) || cell.eq_ignore_ascii_case("failed");
            match cell.trim_start_matches(|letter: char| !letter.is_alphanumeric()).starts_with(char::is_numeric) {
                true => *attempts += 1,
                false => *words += usize::from(!BLANKS.contains(&&*cell.to_lowercase()) && !cell.starts_with('#')),
            }
        }
        if !has_numbers.contains(&false) {
            break;
        }
    }
    let mut kept = Vec::new();
    for (column, (&name, &(words, attempts))) in names.iter().zip(&counts).enumerate() {
        let is_remarks = REMARKS.iter().any(|start| name.starts_with(start));
        match (name, has_numbers[column] || attempts > words && !is_remarks) {
            // pandas numbers its rows in a first column with no name.
            ("", has_numbers) if column == 0 || !has_numbers => {}
            ("", _) => {
                warnings.push(error!("column {} of {} has no name, and is left out", column + 1, path.display()))
            }
            (_, true) => kept.push(column),
            _ if words == 0 && !is_remarks => {
                let failure = error!("the column `{name}` of {} has no values", path.display());
                return Err(failure.with_help("fill it in, or take it out"));
            }
            _ => warnings.push(error!("the column `{name}` of {} has no numbers, and is left out", path.display())),
        }
    }
    let is_axis = |&k: &usize| ["time", "frequency"].contains(&names[k]) || names[k].contains("-sweep");
    // In a table of measures, `time` or `frequency` may be a result.
    let has_signals = kept.iter().any(|k| !is_axis(k) && is_signal(names[*k]));
    if let Some(axis) = kept.iter().position(is_axis).filter(|_| has_signals) {
        kept[..=axis].rotate_right(1);
    }
    Ok(kept)
}

/// Adds a cell to its column, which turns complex at the first complex number.
fn push_cell(row: &Row, column: usize, values: &mut Values) -> Result<()> {
    let cell = &row.cells[column];
    let phasor = phasor(cell);
    if let (Some(_), Values::Real(real)) = (phasor, &values) {
        *values = Values::Complex(real.iter().map(Complex64::from).collect());
    }
    let real = || if cell.eq_ignore_ascii_case("failed") { Ok(f64::NAN) } else { row.quantity(column) };
    match (values, phasor) {
        (Values::Real(values), _) => values.push(real()?),
        (Values::Complex(values), Some(phasor)) => values.push(phasor * row.scale(column)),
        (Values::Complex(values), None) => values.push(real()?.into()),
    }
    Ok(())
}

/// Cadence's `.vcsv` has six lines of header, which start with semicolons. The second names the traces and the third
/// their columns. This is the same text under the header of Cadence's CSV, with every line in its place.
fn plain_vcsv(text: &str) -> Option<String> {
    let [_, traces, parts, _, _, _, rows] = text.strip_prefix(";Version")?.splitn(7, '\n').collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let headings = traces.split(",;").zip(parts.split(",;")).flat_map(|(trace, parts)| {
        let parts: &[&str] = if parts.split(',').count() == 3 { &["X", "YRe", "YIm"] } else { &["X", "Y"] };
        parts.iter().map(move |part| text_cell(&format!("{} {part}", trace.trim_start_matches(';'))))
    });
    Some(format!("\n\n\n\n\n{}\n{rows}", headings.collect::<Vec<_>>().join(",")))
}

/// Cadence's export: `/out X` and `/out Y`, or `YRe` and `YIm`, for each signal. Each has its own axis and its own length.
fn pairs(path: &Path, table: &Table) -> Result<Vec<Waves>> {
    let mut columns = vec![Values::Real(Vec::new()); table.names.len()];
    for row in table.rows() {
        let row = row?;
        let mut filled = columns.iter_mut().enumerate().filter(|(column, _)| !row.cells[*column].is_empty());
        filled.try_for_each(|(column, values)| push_cell(&row, column, values))?;
    }
    let mut analyses: Vec<Vec<Signal>> = Vec::new();
    let (mut axis, mut is_new) = (empty(UNNAMED_AXIS), true);
    for (heading, values) in table.names.iter().zip(columns) {
        let (trace, part) = heading.rsplit_once(' ').unwrap_or_default();
        let name = match (part, cadence_signal(trace)) {
            ("x", _) => {
                is_new |= axis.values != values;
                axis.values = values;
                continue;
            }
            _ if values.count() != axis.values.count() || values.count() == 0 => {
                bail!("the column `{heading}` of {} is not as long as its X column", path.display())
            }
            ("y", name) => name,
            ("yre", name) => format!("re({name})"),
            ("yim", name) => format!("im({name})"),
            _ => bail!("the column `{heading}` of {} ends in neither X nor Y", path.display()),
        };
        // A family of curves repeats one name.
        if std::mem::take(&mut is_new)
            || analyses.last().is_some_and(|last| last.iter().any(|known| known.name == name))
        {
            analyses.push(vec![axis.clone()]);
        }
        analyses
            .last_mut()
            .into_iter()
            .for_each(|last| last.push(Signal { name: name.clone(), values: values.clone() }));
    }
    analyses.into_iter().map(|columns| assemble(path, &table.title, columns)).collect()
}

/// `/x1/out`, `VT("/out")`, `v /out; tran (V)` and `/V0/PLUS` as SPICE names them.
fn cadence_signal(trace: &str) -> String {
    let Some((before, path)) = trace.split_once('/') else { return trace.into() };
    let path = path.split(['"', ' ', ';', ')']).next().unwrap_or(path);
    match path
        .strip_suffix("/plus")
        .or(path.rsplit_once('/').map(|(element, _)| element).filter(|_| before.starts_with('i')))
    {
        Some(element) => format!("i({})", element.replace('/', ".")),
        None if before.starts_with("db20") => format!("vdb({})", path.replace('/', ".")),
        None if before.starts_with("phase") => format!("vp({})", path.replace('/', ".")),
        None if before.starts_with("mag") => format!("vm({})", path.replace('/', ".")),
        // Any other function of a signal keeps its whole name, and so is not taken for the signal.
        None if !["", "v", "vt", "vf", "vs", "vdc"].contains(&before.trim_end_matches(['(', '"', ' '])) => trace.into(),
        None => format!("v({})", path.replace('/', ".")),
    }
}
