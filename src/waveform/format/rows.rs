//! Tables of text as people and spreadsheets save them: any separator, decimal commas, titles and comments.

use std::path::Path;

use super::cells::{self, Number, could_be_grouped, is_numeric, name_and_scale, phasor, unit_size};
use super::one_line;
use crate::error::{Error, Result, error};

/// What a spreadsheet takes for the start of a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];
/// Oscilloscopes write up to a few dozen lines of settings above their header.
const LONGEST_PREAMBLE: usize = 100;

/// A name as a CSV cell that stays text in a spreadsheet. [`Table`] reads it back as it was.
pub fn text_cell(name: &str) -> String {
    let name = one_line(name);
    let text = if name.starts_with(FORMULA_STARTS) { format!("'{name}") } else { name };
    let needs_quotes = text.contains([',', ';', '"']) || text.starts_with('#');
    if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// A table whose layout has been worked out. Its data begin at the first row that is mostly numbers.
pub struct Table<'a> {
    path: &'a Path,
    /// The lines of data, with their numbers from 1.
    lines: Vec<(usize, &'a str)>,
    separator: u8,
    pub has_decimal_comma: bool,
    /// The rows that follow LTspice's lines of `Step Information`, by their numbers.
    step_starts: Vec<usize>,
    /// The start and the step in time, if the rows of an oscilloscope's file are merely numbered.
    pub pitch: Option<(f64, f64)>,
    /// The first line above the header, comment or not.
    pub title: String,
    /// The header's cells in lower case and without their units; empty if the file has no header.
    pub names: Vec<String>,
    /// The size of each column's unit, or 1.
    scales: Vec<f64>,
}

/// A row of data.
pub struct Row<'a> {
    table: &'a Table<'a>,
    line: (usize, &'a str),
    pub cells: Vec<String>,
}

impl<'a> Table<'a> {
    /// `text` comes from `files::read_text(path)`.
    pub fn parse(path: &'a Path, text: &'a str) -> Result<Self> {
        let is_blank = |line: &str| line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '"'));
        let filled = (1..).zip(text.lines()).filter(|(_, line)| !is_blank(line) && !line.starts_with("sep="));
        let (comments, mut lines): (Vec<_>, Vec<_>) = filled.partition(|(_, line)| line.trim_start().starts_with('#'));
        let is_step = |line: &str| line.starts_with("Step Information");
        let step_starts = lines.windows(2).filter(|pair| is_step(pair[0].1)).map(|pair| pair[1].0).collect();
        lines.retain(|(_, line)| {
            !is_step(line)
                && !line.starts_with("End of Xyce")
                && !line.trim().bytes().all(|byte| b"-= ".contains(&byte))
        });
        let Some(&(_, last)) = lines.last() else { return Err(error!("{} holds no table", path.display())) };
        let separator = separator(&lines, last);
        let width = split(last, separator).len();
        let pitch = take_pitch(&mut lines);
        let is_data = |line: &str| {
            let cells = split(line, separator);
            let numbers = cells.iter().filter(|cell| is_numeric(cell)).count();
            // A title may hold a number too, but does not fill the table's width.
            numbers > 0 && (numbers == cells.len() || cells.len() >= width && 2 * numbers >= cells.len())
                || cells.len() == width && is_numeric(&cells[0]) && cells.iter().any(|cell| cell == "failed")
        };
        // An instrument's settings may look like data, but a header of times or frequencies comes after them.
        let preamble = lines
            .iter()
            .take(LONGEST_PREAMBLE)
            .take_while(|(_, line)| !split(line, separator).iter().all(|cell| is_numeric(cell)));
        let is_heading = |(_, line): &(usize, &str)| {
            let cells = split(line, separator);
            let first = cells.first().map(|cell| name_and_scale(cell).0).unwrap_or_default();
            ["time", "second", "frequency", "freq"].contains(&&*first) && !cells.iter().any(|cell| is_numeric(cell))
                || first == "x-axis"
        };
        let after = preamble.enumerate().filter(|(_, line)| is_heading(line)).last().map_or(0, |(index, _)| index + 1);
        let Some(start) = (after..lines.len()).find(|&index| is_data(lines[index].1)) else {
            return Err(error!("{} holds no rows of numbers", path.display()));
        };
        let mut above: Vec<_> = lines.drain(..start).collect();
        // NumPy writes the header as the last comment.
        let commented = comments.iter().rfind(|(number, _)| *number < lines[0].0);
        let commented = commented.map(|&(number, line)| (number, line.trim_start_matches([' ', '#'])));
        // A row of units may stand between the header and the data.
        let is_units =
            |line: &str| split(line, separator).iter().all(|cell| cell.is_empty() || unit_size(cell).is_some());
        let has_header = above.len() > 1 && split(above[above.len() - 2].1, separator).len() >= width;
        let units = above.pop_if(|(_, line)| has_header && is_units(line)).map(|(_, line)| split(line, separator));
        let header = above.pop().or(commented.filter(|(_, line)| split(line, separator).len() == width));
        let names = header.map_or(Vec::new(), |(_, line)| header_names(line, separator));
        let (mut names, mut scales): (Vec<_>, Vec<_>) = names.iter().map(|name| name_and_scale(name)).unzip();
        let is_timed = pitch.is_some()
            || units.iter().any(|units| units.first().is_some_and(|unit| unit.eq_ignore_ascii_case("second")));
        if let Some(first) = names.first_mut().filter(|name| is_timed && ["x", "source"].contains(&name.as_str())) {
            *first = "time".into();
        }
        names.truncate(if pitch.is_some() { width } else { usize::MAX });
        for (scale, unit) in scales.iter_mut().zip(units.iter().flatten()) {
            *scale = unit_size(unit).unwrap_or(*scale);
        }
        let first = above.first().into_iter().chain(comments.first()).min();
        let title = first.filter(|first| header.is_some_and(|header| first.0 < header.0)).map_or("", |first| first.1);
        let title = title.trim_matches(['#', ' ', '"', ',', ';', '\t']).into();
        let has_comma = |line: &str| line.contains(if separator == b',' { '"' } else { ',' });
        let has_decimal_comma = lines
            .iter()
            .filter(|(_, line)| has_comma(line))
            .any(|(_, line)| split(line, separator).iter().any(|cell| has_decimal_comma(cell)));
        let table = Table { path, lines, separator, has_decimal_comma, step_starts, pitch, title, names, scales };
        table.refuse_ambiguous_commas()?;
        Ok(table)
    }

    /// `1,234` is a decimal in one country and a thousand in another; other cells must settle which.
    fn refuse_ambiguous_commas(&self) -> Result<()> {
        if !self.has_decimal_comma || self.separator == b';' {
            return Ok(());
        }
        let mut doubt = None;
        for &(number, line) in &self.lines {
            for cell in split(line, self.separator).iter().filter(|cell| has_decimal_comma(cell)) {
                if !could_be_grouped(cell, ',') {
                    return Ok(());
                }
                doubt.get_or_insert_with(|| {
                    error!("the comma in `{cell}` could mark decimals or thousands").on_line(self.path, number, line)
                });
            }
        }
        doubt.map_or(Ok(()), |doubt| Err(doubt.with_help("save the numbers with a decimal point and no grouping")))
    }

    /// The rows of data. Each is as wide as the header, or as the first row if there is none.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row<'_>>> {
        let width = if self.names.is_empty() { split(self.lines[0].1, self.separator).len() } else { self.names.len() };
        self.lines.iter().map(move |&line| {
            let mut row = Row { table: self, line, cells: split(line.1, self.separator) };
            // Empty cells at the end count as far as the header goes.
            let written = line.1.bytes().filter(|&byte| byte == self.separator && byte != b' ').count() + 1;
            row.cells.resize(row.cells.len().max(written.min(width)), String::new());
            let fault = || row.fault(format!("this row has {} values, where the table has {width}", row.cells.len()));
            match row.cells.len() {
                count if count == width => Ok(row),
                count if count > width && self.separator == b',' => {
                    Err(fault().with_help("with decimal commas, separate the columns by semicolons or tabs"))
                }
                _ => Err(fault()),
            }
        })
    }
}

impl Row<'_> {
    /// An error that points at this row.
    pub fn fault(&self, message: String) -> Error {
        Error::new(message).on_line(self.table.path, self.line.0, self.line.1)
    }

    pub fn starts_step(&self) -> bool {
        self.table.step_starts.binary_search(&self.line.0).is_ok()
    }

    /// The size of a column's unit.
    pub fn scale(&self, column: usize) -> f64 {
        self.table.scales.get(column).copied().unwrap_or(1.0)
    }

    /// A cell that has no suffix, as it stands.
    pub fn number(&self, column: usize) -> Result<f64> {
        match self.spelt(column)? {
            Number::Bare(value) => Ok(value),
            _ => {
                Err(self.fault(format!("`{}` in {} must be a bare number", self.cells[column], self.describe(column))))
            }
        }
    }

    /// A cell in SI units. Its own suffix takes the place of its column's unit.
    pub fn quantity(&self, column: usize) -> Result<f64> {
        match self.spelt(column)? {
            Number::Bare(value) => Ok(value * self.scale(column)),
            Number::Scaled(value) => Ok(value),
            Number::Ambiguous => Err(self
                .fault(format!(
                    "the suffix of `{}` in {} means one thing in SPICE and another in SI",
                    self.cells[column],
                    self.describe(column)
                ))
                .with_help("write `meg` or `m`, `f` for femto, or an exponent")),
        }
    }

    fn describe(&self, column: usize) -> String {
        let name = self.table.names.get(column).map_or(String::new(), |name| format!(" (`{name}`)"));
        format!("column {}{name}", column + 1)
    }

    fn spelt(&self, column: usize) -> Result<Number> {
        let cell = &self.cells[column];
        if self.table.has_decimal_comma && (could_be_grouped(cell, '.') || cell.contains('.') && cell.contains(',')) {
            return Err(self
                .fault(format!("`{cell}` has a point, but the file has commas in numbers too"))
                .with_help("save the numbers with one decimal mark and no grouping"));
        }
        let number =
            if self.table.has_decimal_comma { cells::number(&cell.replace(',', ".")) } else { cells::number(cell) };
        number.ok_or_else(|| match cell.as_str() {
            "" => self.fault(format!("{} is empty", self.describe(column))),
            _ => self.fault(format!("`{cell}` in {} is not a number", self.describe(column))),
        })
    }
}

fn has_decimal_comma(cell: &str) -> bool {
    cell.contains(',') && is_numeric(cell) && phasor(cell).is_none()
}

/// Takes off the second line of a file that begins `X,CH1,Start,Increment`, and returns those two values.
fn take_pitch(lines: &mut Vec<(usize, &str)>) -> Option<(f64, f64)> {
    let [(_, names), (_, values), _, ..] = lines[..] else { return None };
    let [.., start, pitch] = &split(values, b',')[..] else { return None };
    let found = start.parse().ok().zip(pitch.parse().ok()).filter(|_| names.contains("Start,Increment"));
    found.inspect(|_| _ = lines.remove(1))
}

/// The first of tab, semicolon, bar and comma that parts the last row; else white space.
fn separator(lines: &[(usize, &str)], last: &str) -> u8 {
    // In `0,5 1,5` the commas are decimal, as a header without any shows.
    let is_spaced = last.split_whitespace().count() > 1 && !last.contains(", ") && !last.contains(" ,");
    let has_commas = |&(_, line): &(usize, &str)| line.contains(',') || !line.contains(char::is_alphabetic);
    let parts = |&separator: &u8| {
        split(last.trim(), separator).len() > 1 && (separator != b',' || !is_spaced || lines.iter().all(has_commas))
    };
    let is_one_column = last.split_whitespace().count() == 1 || last.trim_start().starts_with('"');
    b"\t;|,".iter().copied().find(parts).unwrap_or(if is_one_column { b',' } else { b' ' })
}

/// The trimmed cells of a line, less the empty ones at its end.
fn split(line: &str, separator: u8) -> Vec<String> {
    let mut cells: Vec<String> = if separator == b' ' && !line.contains('"') {
        line.split_whitespace().map(String::from).collect()
    } else if line.contains('"') {
        let spaced = format!("{} \"", separator as char);
        let line = line.trim_start_matches(' ').replace(&spaced, &spaced.replacen(" \"", "\"", 1));
        let mut builder = csv::ReaderBuilder::new();
        let mut reader = builder.has_headers(false).delimiter(separator).from_reader(line.as_bytes());
        let record = reader.records().next().and_then(|record| record.ok()).unwrap_or_default();
        record.iter().filter(|cell| separator != b' ' || !cell.is_empty()).map(|cell| cell.trim().into()).collect()
    } else {
        line.split(separator as char).map(|cell| cell.trim().into()).collect()
    };
    while cells.last().is_some_and(String::is_empty) {
        cells.pop();
    }
    cells
}

/// The names of a header, where `v(a,b)` is one name even without quotes.
fn header_names(line: &str, separator: u8) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let mut depth = 0;
    for cell in split(line, separator) {
        let cell = cell.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(&cell);
        match names.last_mut() {
            Some(open) if depth > 0 && separator == b',' => *open += &format!(",{cell}"),
            _ => names.push(cell.into()),
        }
        depth = (depth + cell.matches('(').count()).saturating_sub(cell.matches(')').count());
    }
    names
}
