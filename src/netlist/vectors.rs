//! HSPICE's digital vector files: statements about the columns, then a row of states for each time.

use std::path::Path;

use crate::error::{Result, bail, error};
use crate::files::read_text;

const TIME_UNITS: [(&str, f64); 6] =
    [("fs", 1e-15), ("ps", 1e-12), ("ns", 1e-9), ("us", 1e-6), ("ms", 1e-3), ("s", 1.0)];

/// One bit of the table. Times are in seconds.
#[derive(Clone)]
pub struct Column {
    pub node: String,
    /// `i`, `o`, `b` or `u`.
    pub direction: char,
    /// The column that is 1 while a bidirectional one is an output, and whether that is turned round.
    enable: Option<(usize, bool)>,
    /// Of a fall and a rise.
    pub edges: [f64; 2],
    /// Of an input and an output.
    pub delays: [f64; 2],
    /// Low and high: what an input is driven to, and what an output must pass.
    pub levels: [f64; 2],
    pub thresholds: [f64; 2],
    /// The resistances of the states L and H, and of Z.
    pub weak_ohms: f64,
    pub open_ohms: f64,
    /// `0`, `1`, `l`, `h`, `z` or `x` for each row.
    pub states: Vec<u8>,
}

/// HSPICE's defaults.
const USUAL: Column = Column {
    node: String::new(),
    direction: 'i',
    enable: None,
    edges: [1e-10; 2],
    delays: [0.0; 2],
    levels: [0.0, 3.3],
    thresholds: [1.65; 2],
    weak_ohms: 0.0,
    open_ohms: 1e9,
    states: Vec::new(),
};

#[derive(Default)]
pub struct Vectors {
    pub times: Vec<f64>,
    pub columns: Vec<Column>,
}

struct Reader<'a> {
    table: Vectors,
    /// The bits of each digit of a row.
    radix: Vec<u32>,
    unit: f64,
    period: Option<f64>,
    skips_times: bool,
    number: &'a dyn Fn(&str) -> Result<f64>,
}

/// `d[3:0]` is d3 to d0, `d[[3:0]]` is d[3] to d[0], and `d<[3:0]>` is d<3> to d<0>.
fn names_of(word: &str) -> Result<Vec<String>> {
    let Some((before, after)) = word.split_once(':') else { return Ok(vec![word.into()]) };
    let parts = before.rsplit_once('[').zip(after.split_once(']')).and_then(|((stem, first), (last, tail))| {
        Some((stem, first.parse::<u16>().ok()?, last.parse::<u16>().ok()?, tail))
    });
    let Some((stem, first, last, tail)) = parts else { bail!("`{word}` is not a bus such as `d[3:0]`") };
    let index = |step: u16| if first < last { first + step } else { first - step };
    Ok((0..=first.abs_diff(last)).map(|step| format!("{stem}{}{tail}", index(step))).collect())
}

/// Words between spaces, or in quotes.
fn words(line: &str) -> Vec<&str> {
    let parts = line.split(['\'', '{', '}']).enumerate();
    parts
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split([' ', '\t', '=']).collect() })
        .filter(|word| !word.is_empty())
        .collect()
}

impl Reader<'_> {
    /// A state for each column, from a digit or a letter for each entry of the radix.
    fn bits(&self, words: &[&str], letters: &str) -> Result<Vec<u8>> {
        let (digits, mut states) = (words.concat(), Vec::new());
        if digits.chars().count() != self.radix.len() {
            bail!("the radix has {} digits, and this line has {}", self.radix.len(), digits.chars().count());
        }
        for (digit, &width) in digits.chars().zip(&self.radix) {
            match digit.to_digit(16).filter(|value| value >> width == 0) {
                _ if letters.contains(digit) => states.extend(std::iter::repeat_n(digit as u8, width as usize)),
                Some(value) if letters != "iobu" => {
                    states.extend((0..width).rev().map(|bit| b'0' + (value >> bit & 1) as u8))
                }
                _ => bail!("`{digit}` cannot stand in a column of {width} bits here"),
            }
        }
        Ok(states)
    }

    /// The columns that a statement's mask chooses, or all.
    fn chosen(&mut self, mask: &[&str]) -> Result<impl Iterator<Item = &mut Column> + use<'_>> {
        let bits = if mask.is_empty() { vec![b'1'; self.table.columns.len()] } else { self.bits(mask, "")? };
        Ok(self.table.columns.iter_mut().zip(bits).filter(|(_, bit)| *bit == b'1').map(|(column, _)| column))
    }

    fn line(&mut self, words: &[&str]) -> Result<()> {
        match *words {
            [] => {}
            ["radix", ref digits @ ..] if self.radix.is_empty() => {
                let widths =
                    digits.concat().chars().map(|digit| digit.to_digit(5).filter(|&width| width > 0)).collect();
                let Some(widths) = widths else { bail!("a radix is a digit from 1 to 4 for each column") };
                self.radix = widths;
                self.table.columns = vec![USUAL; self.radix.iter().sum::<u32>() as usize];
            }
            ["tunit", unit] if self.table.times.is_empty() => {
                let known = TIME_UNITS.iter().find(|(name, _)| unit == *name || name.strip_suffix('s') == Some(unit));
                self.unit = known.map_or_else(|| (self.number)(unit), |(_, seconds)| Ok(*seconds))?;
            }
            _ if self.radix.is_empty() => bail!("a vector file starts with `radix`"),
            ["vname", ref names @ ..] => {
                let names = names.iter().map(|word| names_of(word)).collect::<Result<Vec<_>>>()?.concat();
                if names.len() != self.table.columns.len() {
                    bail!("the radix has {} bits, and `vname` names {}", self.table.columns.len(), names.len());
                }
                self.table.columns.iter_mut().zip(names).for_each(|(column, name)| column.node = name);
            }
            ["io", ref letters @ ..] => {
                let letters = self.bits(letters, "iobu")?;
                self.table
                    .columns
                    .iter_mut()
                    .zip(letters)
                    .for_each(|(column, letter)| column.direction = letter.into());
            }
            ["period", value] => self.period = Some(self.unit * (self.number)(value)?),
            ["tskip"] => self.skips_times = true,
            ["enable", name, ref mask @ ..] => {
                let found = self.table.columns.iter().position(|column| column.node == name.trim_start_matches('~'));
                let enable = (found.ok_or_else(|| error!("no column is named `{name}`"))?, name.starts_with('~'));
                self.chosen(mask)?.for_each(|column| column.enable = Some(enable));
            }
            [keyword, value, ref mask @ ..]
                if keyword.len() > 2 && keyword.contains(['i', 'o', 'p', 'r', 't', 'v']) =>
            {
                self.set(keyword, value, mask)?
            }
            _ => self.row(words)?,
        }
        Ok(())
    }

    fn set(&mut self, keyword: &str, value: &str, mask: &[&str]) -> Result<()> {
        let (place, is_time): (fn(&mut Column) -> &mut [f64], bool) = match keyword {
            "slope" => (|column| &mut column.edges, true),
            "tfall" => (|column| &mut column.edges[..1], true),
            "trise" => (|column| &mut column.edges[1..], true),
            "tdelay" => (|column| &mut column.delays, true),
            "idelay" => (|column| &mut column.delays[..1], true),
            "odelay" => (|column| &mut column.delays[1..], true),
            "vil" => (|column| &mut column.levels[..1], false),
            "vih" => (|column| &mut column.levels[1..], false),
            "vth" => (|column| &mut column.thresholds, false),
            "vol" => (|column| &mut column.thresholds[..1], false),
            "voh" => (|column| &mut column.thresholds[1..], false),
            "out" | "outz" => (|column| std::slice::from_mut(&mut column.weak_ohms), false),
            "triz" => (|column| std::slice::from_mut(&mut column.open_ohms), false),
            "vref" if matches!(value, "0" | "gnd") => return Ok(()),
            _ => bail!("`{keyword}` is not supported in a vector file"),
        };
        let value = (self.number)(value)? * if is_time { self.unit } else { 1.0 };
        if value < 0.0 && !keyword.starts_with('v') && !keyword.ends_with("delay") {
            bail!("`{keyword}` cannot be negative");
        }
        self.chosen(mask)?.for_each(|column| place(column).fill(value));
        Ok(())
    }

    fn row(&mut self, words: &[&str]) -> Result<()> {
        let (time, digits) = match self.period {
            Some(period) => (period * self.table.times.len() as f64, &words[usize::from(self.skips_times)..]),
            None => (self.unit * (self.number)(words[0])?, &words[1..]),
        };
        let states = self.bits(digits, "lhzxu")?;
        if self.table.times.last().is_some_and(|&last| time <= last) {
            bail!("the times of the rows must rise");
        }
        self.table.times.push(time);
        let columns = self.table.columns.iter_mut().zip(states);
        columns.for_each(|(column, state)| column.states.push(if state == b'u' { b'x' } else { state }));
        Ok(())
    }
}

impl Vectors {
    /// `number` evaluates a value, which may use the deck's parameters.
    pub fn read(path: &Path, number: &dyn Fn(&str) -> Result<f64>) -> Result<Self> {
        Self::parse(path, &read_text(path)?, number)
    }

    pub fn parse(path: &Path, text: &str, number: &dyn Fn(&str) -> Result<f64>) -> Result<Self> {
        let mut statements: Vec<(usize, &str, String)> = Vec::new();
        for (index, line) in text.lines().enumerate() {
            let plain = line.split([';', '$']).next().unwrap_or("").trim().to_lowercase();
            match (plain.strip_prefix('+'), statements.last_mut()) {
                (Some(rest), Some((.., last))) => last.extend([" ", rest]),
                _ if plain.is_empty() || plain.starts_with('*') => {}
                _ => statements.push((index + 1, line, plain)),
            }
        }
        // The unit holds for the statements before it too.
        statements.sort_by_key(|(.., plain)| !plain.starts_with("tunit"));
        let mut reader = Reader {
            table: Vectors::default(),
            radix: Vec::new(),
            unit: 1e-9,
            period: None,
            skips_times: false,
            number,
        };
        for (number, line, plain) in &statements {
            reader.line(&words(plain)).map_err(|fault| fault.on_line(path, *number, line))?;
        }
        if reader.table.times.is_empty() || reader.table.columns.iter().any(|column| column.node.is_empty()) {
            bail!("{} needs `radix`, `vname` and at least one row", path.display());
        }
        Ok(reader.table)
    }

    /// Whether a column is checked in this row, and not driven.
    pub fn is_output(&self, column: &Column, row: usize) -> bool {
        let is_enabled = |(enable, is_inverted): (usize, bool)| {
            matches!(self.columns[enable].states[row], b'1' | b'h') != is_inverted
        };
        column.direction == 'o' || column.direction == 'b' && column.enable.is_some_and(is_enabled)
    }
}
