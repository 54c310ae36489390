//! Slices of a sweep on disk: the journal from which a killed run resumes, the shards, and their merging.
//!
//! Both are one CSV format. The first line says which run the file belongs to; another comment before each header says
//! which columns are swept, drawn and measured. Rows come in any order, each with its point's number.

use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use serde_json::{Value, json};

use crate::circuit::{Context, Scope, Setup, stable_hash};
use crate::error::{Error, Result, bail, error};
use crate::files::{Replacement, read_text};
use crate::netlist::spelling::bare_number;
use crate::netlist::{Dialect, Netlist};
use crate::runner::measure::table::Row;
use crate::runner::measure::{measure_sweep, sweep_measures};
use crate::runner::{Measures, Settings};
use crate::waveform::rows::text_cell;

const MARK: &str = "# heaviside shard ";
const VERSION: u64 = 1;

/// Slice `number` of `count`, from 1, has every `count`-th point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub number: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Shard = Shard { number: 1, count: 1 };

    pub fn holds(self, point: usize) -> bool {
        point % self.count + 1 == self.number
    }
}

/// Rows by their point, each with whether its run succeeded.
pub type Rows = BTreeMap<usize, (Row, bool)>;

/// What a file's first line says.
#[derive(Clone, PartialEq)]
pub struct Identity {
    shard: Shard,
    points: usize,
    /// A hash of all that decides the results.
    run: String,
    /// A deck of the title and the measures over the whole sweep, which `merge` works out.
    recipe: String,
}

impl Identity {
    pub fn new(netlist: &Netlist, scope: &Scope, settings: &Settings, points: usize) -> Result<Self> {
        let (text, measures) = (&netlist.text, sweep_measures(scope)?);
        let statements: String = measures.iter().map(|measure| format!("{}\n", text.get(measure.span))).collect();
        let mut names: Vec<&str> =
            scope.block.parameters.keys().map(|name| &**name).filter(|name| statements.contains(name)).collect();
        names.sort_unstable();
        let parameters: String = names
            .into_iter()
            .filter_map(|name| Some(format!(".param {name}={:e}\n", scope.parameter(name).ok()??)))
            .collect();
        let mut data =
            text.data_files().iter().map(|path| Ok(stable_hash(&read_text(path)?))).collect::<Result<Vec<_>>>()?;
        for library in scope.context.setup.modules.files() {
            let bytes = std::fs::read(&library).map_err(|cause| crate::Error::io("read", &library, cause))?;
            data.push(stable_hash(&String::from_utf8_lossy(&bytes)));
        }
        let decisive =
            (env!("CARGO_PKG_VERSION"), data, text.dialect, &settings.parameters, settings.seed, settings.sample);
        let run = format!(
            "{:016x}",
            stable_hash(text.get(text.all())) ^ stable_hash(&format!("{decisive:?}")).rotate_left(1)
        );
        Ok(Identity {
            shard: settings.shard.unwrap_or(Shard::WHOLE),
            points,
            run,
            recipe: format!("{}\n{parameters}{statements}", netlist.title),
        })
    }

    fn line(&self) -> String {
        format!(
            "{MARK}{}\n",
            json!({"version": VERSION, "shard": self.shard.number, "of": self.shard.count, "points": self.points, "run": self.run, "recipe": self.recipe})
        )
    }

    fn parse(line: &str) -> Result<Self> {
        let value: Value = line
            .strip_prefix(MARK)
            .and_then(|rest| serde_json::from_str(rest).ok())
            .ok_or_else(|| error!("this is no shard").with_help("`run --shard I/N --measures FILE.csv` writes them"))?;
        let (number, text) = (
            |key: &str| value[key].as_u64().unwrap_or(0) as usize,
            |key: &str| value[key].as_str().unwrap_or("").to_owned(),
        );
        let shard = Shard { number: number("shard"), count: number("of") };
        if value["version"] != VERSION
            || !(1..=shard.count).contains(&shard.number)
            || shard.count.max(number("points")) > 100_000_000
        {
            bail!("this shard is damaged, or from a later version of heaviside");
        }
        Ok(Identity { shard, points: number("points"), run: text("run"), recipe: text("recipe") })
    }

    pub fn write(&self, path: &Path, rows: &Rows) -> Result<()> {
        let mut columns = Vec::new();
        Replacement::write_with(path, |file| {
            file.write_all(self.line().as_bytes())?;
            rows.iter().try_for_each(|(&point, (row, is_done))| {
                write!(file, "{}{}", header(&mut columns, row), row_line(point, row, *is_done))
            })
        })
    }
}

/// A new header, if the row's columns are not the `last` ones.
fn header(last: &mut Vec<Vec<String>>, row: &Row) -> String {
    let names = [
        row.swept.iter().map(|(name, _)| name).collect(),
        row.draws.iter().map(|(name, _)| name).collect(),
        row.results.iter().map(|(name, _)| name).collect::<Vec<_>>(),
    ];
    let mut text = String::new();
    if !last.iter().zip(&names).all(|(old, new)| old.iter().eq(new.iter().copied())) || last.is_empty() {
        let header: String = names.iter().flatten().map(|name| format!(",{}", text_cell(name))).collect();
        text = format!("# {}\npoint#,done#,temper#,alter#{header}\n", json!(names));
        *last = names.map(|names| names.into_iter().cloned().collect()).into();
    }
    text
}

fn row_line(point: usize, row: &Row, is_done: bool) -> String {
    let inputs = row.swept.iter().chain(&row.draws).map(|(_, value)| Some(*value));
    let mut line = String::with_capacity(24 * (2 + row.draws.len() + row.results.len()));
    _ = write!(line, "{point},{},{},{}", u8::from(is_done), bare_number(row.celsius), row.variant);
    for value in inputs.chain(row.results.iter().map(|(_, value)| *value)) {
        match value {
            Some(value) => _ = write!(line, ",{value:e}"),
            None => line += ",failed",
        }
    }
    line + "\n"
}

fn parse_row(line: &str, [swept, draws, results]: &[Vec<String>; 3]) -> Option<(usize, (Row, bool))> {
    let mut cells = line.split(',');
    let (point, is_done, celsius, variant) =
        (cells.next()?.parse().ok()?, cells.next()? == "1", cells.next()?.parse().ok()?, cells.next()?.parse().ok()?);
    let mut inputs = |names: &[String]| {
        names.iter().map(|name| Some((name.clone(), cells.next()?.parse().ok()?))).collect::<Option<Vec<_>>>()
    };
    let (swept, draws) = (inputs(swept)?, inputs(draws)?);
    let result = |name: &String| {
        cells
            .next()
            .and_then(|cell| Some((name.clone(), if cell == "failed" { None } else { Some(cell.parse().ok()?) })))
    };
    let results = results.iter().map(result).collect::<Option<_>>()?;
    cells.next().is_none().then_some((point, (Row { swept, draws, results, celsius, variant }, is_done)))
}

/// A last line with no end was being written when its run was killed, and does not count.
fn read(path: &Path) -> Result<(Identity, Rows)> {
    let text = read_text(path)?;
    let mut lines = (1..).zip(text[..text.rfind('\n').unwrap_or(0)].lines());
    let first = lines.next().map_or("", |(_, line)| line);
    let (identity, mut rows, mut names) =
        (Identity::parse(first).map_err(|fault| fault.on_line(path, 1, first))?, Rows::new(), Default::default());
    for (number, line) in lines.filter(|(_, line)| !line.starts_with("point#") && !line.is_empty()) {
        let damaged = || error!("this line of the shard is damaged").on_line(path, number, line);
        match line.strip_prefix("# ") {
            Some(columns) => names = serde_json::from_str(columns).map_err(|_| damaged())?,
            None => rows.extend([parse_row(line, &names)
                .filter(|(point, _)| identity.shard.holds(*point) && *point < identity.points)
                .ok_or_else(damaged)?]),
        }
    }
    Ok((identity, rows))
}

/// The rows that are finished, each written as soon as it is.
pub struct Journal {
    pub path: PathBuf,
    file: Mutex<(File, Vec<Vec<String>>)>,
}

impl Journal {
    /// Also returns what an earlier run with the same identity finished, if it `resumes`.
    pub fn open(path: &Path, identity: &Identity, resumes: bool) -> Result<(Self, Rows)> {
        let mut rows =
            read(path).ok().filter(|(found, _)| resumes && found == identity).map(|(_, rows)| rows).unwrap_or_default();
        rows.retain(|_, (_, is_done)| *is_done);
        identity.write(path, &rows)?;
        let file = OpenOptions::new().append(true).open(path).map_err(|cause| Error::io("write", path, cause))?;
        Ok((Journal { path: path.into(), file: Mutex::new((file, Vec::new())) }, rows))
    }

    pub fn add(&self, point: usize, row: &Row) -> Result<()> {
        let line = row_line(point, row, true);
        let (file, columns) = &mut *self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.write_all((header(columns, row) + &line).as_bytes()).map_err(|cause| Error::io("write", &self.path, cause))
    }
}

/// The table of the whole run, with warnings, and how many of its points failed.
pub fn merge(paths: &[PathBuf]) -> Result<(Measures, Vec<Error>, usize)> {
    let (mut whole, mut seen, mut first) = (Rows::new(), BTreeMap::new(), None::<Identity>);
    for path in paths {
        let (identity, rows) = read(path)?;
        let known = first.get_or_insert(identity.clone());
        if (&known.run, known.points, known.shard.count) != (&identity.run, identity.points, identity.shard.count) {
            let failure = error!("{} and {} are not shards of one run", paths[0].display(), path.display());
            return Err(failure.with_note("their decks, data, seeds, parameters, versions or numbers of shards differ"));
        } else if let Some(other) = seen.insert(identity.shard.number, path) {
            bail!("shard {} is there twice: {} and {}", identity.shard.number, other.display(), path.display());
        }
        whole.extend(rows);
    }
    let identity = first.ok_or_else(|| error!("there is no shard to merge"))?;
    let count = identity.shard.count;
    let lacks = |&number: &usize| {
        !seen.contains_key(&number)
            || (number - 1..identity.points).step_by(count).any(|point| !whole.contains_key(&point))
    };
    let missing: Vec<String> = (1..=count).filter(lacks).take(1000).map(|number| format!("{number}/{count}")).collect();
    if !missing.is_empty() {
        bail!("these shards are missing or incomplete: {}", missing.join(", "));
    }
    let netlist = Netlist::parse(&paths[0], identity.recipe, Dialect::Ngspice)?;
    let (mut table, setup) = (Measures::default(), Setup::default());
    table.title.clone_from(&netlist.title);
    whole.values().for_each(|(row, _)| table.add_row(row));
    let (_, warnings) =
        measure_sweep(&Scope::top(&Context::new(&netlist.text, &setup), &netlist.variants[0]), &mut table)?;
    Ok((table, warnings, whole.values().filter(|(_, is_done)| !is_done).count()))
}
