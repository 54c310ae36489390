//! The measures of a run as a table, and its files: CSV, JSON and HSPICE's `.mt0`.

use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Result, error};
use crate::files::{Replacement, extension};
use crate::netlist::spelling::{bare_number as number, rounded};
use crate::runner::report::print::scientific;
use crate::waveform::rows::text_cell;
use crate::waveform::{Waves, statistics};

/// A row for each sweep point or sample: the swept and drawn values, then the measures, in SI units.
#[derive(Clone, Debug, Default)]
pub struct Measures {
    pub(crate) title: String,
    swept: Columns,
    draws: Columns,
    results: Columns,
    /// Each row's temperature in °C and `.alter` number.
    conditions: Vec<(f64, usize)>,
    /// The cells that the listing leaves out: those of a script's `meas`, which has printed its own.
    scripted: FxHashSet<(usize, String)>,
    /// The cells that are empty because their measure failed, and not because it was not made.
    failed: FxHashSet<(usize, String)>,
}

/// What one point of a sweep gave.
#[derive(Clone, Default)]
pub struct Row {
    pub swept: Vec<(String, f64)>,
    pub draws: Vec<(String, f64)>,
    pub results: Vec<(String, Option<f64>)>,
    pub celsius: f64,
    pub variant: usize,
}

/// So many rows of a file are spelt out side by side.
const ROWS_PER_BATCH: usize = 4096;

/// The swept column that numbers Monte Carlo samples.
pub const SAMPLE: &str = "index";

#[derive(Clone, Debug, Default)]
struct Columns {
    names: Vec<String>,
    places: FxHashMap<String, usize>,
    rows: Vec<Vec<Option<f64>>>,
}

#[derive(Clone, Copy)]
pub enum MeasuresFormat {
    Csv,
    Json,
    Mt0,
}

impl MeasuresFormat {
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).trim_end_matches(|letter: char| letter.is_ascii_digit()) {
            "csv" => Ok(MeasuresFormat::Csv),
            "json" => Ok(MeasuresFormat::Json),
            "mt" | "ms" | "ma" => Ok(MeasuresFormat::Mt0),
            _ => Err(error!("cannot tell which format to write to {}", path.display())
                .with_help("end its name in .csv, .json or .mt0")),
        }
    }
}

impl Columns {
    fn set(&mut self, name: &str, row: usize, value: Option<f64>) {
        if !self.places.contains_key(name) {
            self.places.insert(name.into(), self.names.len());
            self.names.push(name.into());
        }
        self.rows[row].resize(self.names.len(), None);
        self.rows[row][self.places[name]] = value;
    }

    fn push<'a>(&mut self, cells: impl Iterator<Item = (&'a String, Option<f64>)>) {
        self.rows.push(Vec::new());
        let row = self.rows.len() - 1;
        for (column, (name, value)) in cells.enumerate() {
            // Nearly every row has the columns of the first.
            match self.rows[row].len() == column && self.names.get(column) == Some(name) {
                true => self.rows[row].push(value),
                false => self.set(name, row, value),
            }
        }
    }

    /// Columns over some rows, with NaN for a failure.
    fn over(&self, rows: &[usize]) -> impl Iterator<Item = (String, Vec<f64>)> {
        let cell = |row: usize, column: usize| self.rows[row].get(column).copied().flatten().unwrap_or(f64::NAN);
        self.names
            .iter()
            .enumerate()
            .map(move |(column, name)| (name.clone(), rows.iter().map(|&row| cell(row, column)).collect()))
    }

    fn row(&self, row: usize) -> impl Iterator<Item = Option<f64>> {
        (0..self.names.len()).map(move |column| self.rows[row].get(column).copied().flatten())
    }
}

impl Measures {
    pub(in crate::runner) fn add_row(&mut self, row: &Row) {
        self.swept.push(row.swept.iter().map(|(name, value)| (name, Some(*value))));
        self.draws.push(row.draws.iter().map(|(name, value)| (name, Some(*value))));
        self.results.push(row.results.iter().map(|(name, value)| (name, *value)));
        let failed = row.results.iter().filter(|(_, value)| value.is_none());
        self.failed.extend(failed.map(|(name, _)| (self.conditions.len(), name.clone())));
        self.conditions.push((row.celsius, row.variant));
    }

    pub(in crate::runner) fn set(&mut self, name: &str, row: usize, value: Option<f64>) {
        self.results.set(name, row, value);
        self.failed.extend(value.is_none().then(|| (row, name.into())));
    }

    pub(in crate::runner) fn add_to_last_row(&mut self, name: &str, value: Option<f64>) {
        if let Some(row) = self.rows().checked_sub(1) {
            self.set(name, row, value);
            self.scripted.insert((row, name.into()));
        }
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.swept.places.contains_key(SAMPLE) && self.rows() > 1
    }

    /// A row's swept values, less its sample's number.
    pub(in crate::runner) fn steps(&self, row: usize) -> Vec<(&str, f64)> {
        self.swept
            .names
            .iter()
            .zip(self.swept.row(row))
            .filter_map(|(name, value)| Some((name.as_str(), value?)))
            .filter(|(name, _)| *name != SAMPLE)
            .collect()
    }

    /// The rows, with those together that differ only in their sample.
    pub(in crate::runner) fn groups(&self) -> Vec<Vec<usize>> {
        let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), FxHashMap::default());
        for row in 0..self.rows() {
            let key: Vec<u64> = self.steps(row).iter().map(|(_, value)| rounded(*value).to_bits()).collect();
            let place = *places.entry(key).or_insert_with(|| {
                groups.push(Vec::new());
                groups.len() - 1
            });
            groups[place].push(row);
        }
        groups
    }

    /// Runs of groups through which the innermost step goes once.
    pub(in crate::runner) fn passes(&self, groups: &[Vec<usize>]) -> Vec<std::ops::Range<usize>> {
        let inner = |group: usize| self.steps(groups[group][0]).first().map(|(_, value)| rounded(*value));
        let mut start = 0;
        (1..=groups.len())
            .filter(|&end| end == groups.len() || inner(end) == inner(0))
            .map(|end| std::mem::replace(&mut start, end)..end)
            .collect()
    }

    /// Some rows as a table over their numbers, from 1.
    pub(in crate::runner) fn waves(&self, rows: &[usize]) -> Waves {
        let numbers = ("row".into(), (1..=rows.len()).map(|number| number as f64).collect());
        Waves::table(
            &self.title,
            [numbers].into_iter().chain(self.swept.over(rows)).chain(self.results.over(rows)).collect(),
        )
    }

    /// The first row of each group, as a table over the innermost step if there is one.
    pub(in crate::runner) fn step_waves(&self, groups: &[Vec<usize>]) -> Waves {
        let rows: Vec<usize> = groups.iter().map(|rows| rows[0]).collect();
        let swept: Vec<_> = self.swept.over(&rows).filter(|(name, _)| name != SAMPLE).collect();
        if swept.is_empty() {
            self.waves(&rows)
        } else {
            Waves::table(&self.title, swept.into_iter().chain(self.results.over(&rows)).collect())
        }
    }

    /// All of it as a table, which has no signal if nothing is measured.
    pub(crate) fn as_waves(&self) -> Waves {
        let mut waves = if self.is_sampled() {
            self.waves(&Vec::from_iter(0..self.rows()))
        } else {
            self.step_waves(&self.groups())
        };
        waves.signals.retain(|signal| self.results.places.contains_key(&signal.name));
        waves
    }

    /// The table as its file reads back, with the swept and the drawn values.
    pub(crate) fn as_written(&self) -> Waves {
        let rows = Vec::from_iter(0..self.rows());
        Waves::table(
            &self.title,
            [&self.swept, &self.draws, &self.results].into_iter().flat_map(|columns| columns.over(&rows)).collect(),
        )
    }

    pub(in crate::runner) fn results(&self, rows: &[usize]) -> Vec<(String, Vec<f64>)> {
        self.results.over(rows).collect()
    }

    pub(in crate::runner) fn draws(&self, rows: &[usize]) -> Vec<(String, Vec<f64>)> {
        self.draws.over(rows).filter(|(_, values)| values.iter().all(|value| value.is_finite())).collect()
    }

    /// Each drawn parameter's share of the variance of `values`, largest first. All the draws of a parameter count together.
    pub(in crate::runner) fn shares(&self, rows: &[usize], values: &[f64]) -> Vec<(String, f64)> {
        let (rows, values): (Vec<usize>, Vec<f64>) =
            rows.iter().zip(values).filter(|(_, value)| value.is_finite()).unzip();
        let (labels, draws): (Vec<String>, Vec<_>) = self.draws(&rows).into_iter().unzip();
        let mut shares: Vec<(String, f64)> = Vec::new();
        for (label, share) in labels.iter().zip(statistics::variance_shares(&values, &draws)) {
            let parameter = label.split('#').next().and_then(|label| label.rsplit([':', '.']).next()).unwrap_or(label);
            match shares.iter_mut().find(|(known, _)| known == parameter) {
                Some((_, sum)) => *sum += share,
                None => shares.push((parameter.into(), share)),
            }
        }
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        shares
    }

    /// The number of rows: one, unless the deck sweeps.
    pub fn rows(&self) -> usize {
        self.conditions.len()
    }

    /// The names of the columns, in lower case.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.swept.names.iter().chain(&self.draws.names).chain(&self.results.names).map(String::as_str)
    }

    /// A measure or a swept value in a row; `None` if it failed or does not exist.
    pub fn get(&self, name: &str, row: usize) -> Option<f64> {
        let name = name.to_ascii_lowercase();
        let (columns, column) = [&self.results, &self.swept, &self.draws]
            .into_iter()
            .find_map(|columns| Some((columns, *columns.places.get(&name)?)))?;
        *columns.rows.get(row)?.get(column)?
    }

    fn row(&self, row: usize) -> impl Iterator<Item = Option<f64>> {
        self.swept.row(row).chain(self.draws.row(row)).chain(self.results.row(row))
    }

    /// For a person: `name = value` lines, under each row's swept values if there are several.
    pub(crate) fn listing(&self) -> String {
        let mut text = String::new();
        for row in (0..self.rows()).filter(|_| !self.results.names.is_empty()) {
            let swept = self.swept.names.iter().zip(self.swept.row(row));
            let swept: Vec<String> =
                swept.filter_map(|(name, value)| Some(format!("{name} = {}", number(value?)))).collect();
            if !swept.is_empty() {
                text += &format!("[{}]\n", swept.join(", "));
            }
            for (name, value) in self.results.names.iter().zip(self.results.row(row)) {
                let cell = (row, name.clone());
                if !self.scripted.contains(&cell) && (value.is_some() || self.failed.contains(&cell)) {
                    text += &format!("{name} = {}\n", value.map_or("failed".into(), scientific));
                }
            }
        }
        text
    }

    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        let format = MeasuresFormat::of(path)?;
        Replacement::write_with(path, |file| match format {
            MeasuresFormat::Csv => self.write_csv(file),
            MeasuresFormat::Json => self.write_json(file),
            MeasuresFormat::Mt0 => self.write_mt0(file),
        })
    }

    fn write_csv(&self, file: &mut impl Write) -> io::Result<()> {
        writeln!(file, "{}", self.names().map(text_cell).collect::<Vec<_>>().join(","))?;
        let line = |row| self.row(row).map(|value| value.map_or("failed".into(), number)).collect::<Vec<_>>().join(",");
        for first in (0..self.rows()).step_by(ROWS_PER_BATCH) {
            let lines: Vec<String> =
                (first..self.rows().min(first + ROWS_PER_BATCH)).into_par_iter().map(line).collect();
            lines.iter().try_for_each(|line| writeln!(file, "{line}"))?;
        }
        Ok(())
    }

    /// An array with an object for each row, in which a failed measure is `null`.
    fn write_json(&self, file: &mut impl Write) -> io::Result<()> {
        let object = |row| {
            serde_json::Value::Object(self.names().map(String::from).zip(self.row(row).map(Into::into)).collect())
        };
        serde_json::to_writer_pretty(&mut *file, &(0..self.rows()).map(object).collect::<Vec<_>>())?;
        writeln!(file)
    }

    fn write_mt0(&self, file: &mut impl Write) -> io::Result<()> {
        writeln!(file, "$DATA1 SOURCE='heaviside' VERSION='{}'", env!("CARGO_PKG_VERSION"))?;
        writeln!(file, ".TITLE '{}'", self.title.replace('\'', " "))?;
        let mut line = |cells: Vec<String>| {
            writeln!(file, "{}", cells.iter().map(|cell| format!(" {cell:<15}")).collect::<String>().trim_end())
        };
        let is_own = |name: &&str| *name != "alter#";
        line(self.names().filter(is_own).chain(["temper", "alter#"]).map(String::from).collect())?;
        self.conditions.iter().enumerate().try_for_each(|(row, &(celsius, variant))| {
            let values = self
                .names()
                .zip(self.row(row))
                .filter(|(name, _)| is_own(name))
                .map(|(_, value)| value.map_or("failed".into(), scientific));
            line(values.chain([format!("{celsius:.4}"), variant.to_string()]).collect())
        })
    }
}
