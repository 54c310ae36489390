//! Reads HSPICE's waveforms (`.tr0`, `.ac0`, `.sw0`) as binary or text, and its tables of measures (`.mt0`).
//!
//! A waveform file has a header of text that ends in `$&%#`, and then numbers row by row. Each table of a sweep starts
//! with the swept values and ends with 1e30.

use std::path::Path;

use num_complex::Complex64;

use super::cells::{Number, number};
use super::columns::assemble;
use crate::error::{Error, Result, bail, error};
use crate::waveform::{Kind, Signal, Values, Waves};

const END_OF_HEADER: &str = "$&%#";
const END_OF_TABLE: f64 = 0.999e30;
const TEXT_COLUMNS: usize = 80;

/// A binary file is blocks, each of four words, its bytes and a fifth word. The first and the third word are 4.
fn is_big_endian(bytes: &[u8]) -> Option<bool> {
    let marks = [bytes.get(..4)?, bytes.get(8..12)?];
    [false, true].into_iter().find(|&is_big| marks == [if is_big { [0, 0, 0, 4] } else { [4, 0, 0, 0] }; 2])
}

pub fn is_waveforms(bytes: &[u8]) -> bool {
    let is_text = bytes.get(..20).is_some_and(|start| start.iter().all(u8::is_ascii_digit));
    is_big_endian(bytes).is_some() || is_text && bytes.windows(4).any(|word| word == END_OF_HEADER.as_bytes())
}

pub fn parse_waveforms(path: &Path, bytes: &[u8]) -> Result<Vec<Waves>> {
    let contents = is_big_endian(bytes).map_or_else(|| text_contents(bytes), |is_big| binary_contents(bytes, is_big));
    let tables = contents.and_then(|(header, numbers)| tables(&header, &numbers));
    tables.map_err(|cause| error!("cannot read {} as HSPICE's waveforms: {}", path.display(), cause.message()))
}

fn cut_short() -> Error {
    error!("it has been cut short")
}

fn binary_contents(mut bytes: &[u8], is_big: bool) -> Result<(String, Vec<f64>)> {
    let (mut header, mut data) = (String::new(), Vec::new());
    while !bytes.is_empty() {
        let length = *bytes.get(12..).and_then(<[u8]>::first_chunk).ok_or_else(cut_short)?;
        let size = if is_big { u32::from_be_bytes(length) } else { u32::from_le_bytes(length) } as usize;
        let (block, rest) = bytes[16..].split_at_checked(size).ok_or_else(cut_short)?;
        bytes = rest.strip_prefix(&length).ok_or_else(|| error!("a block is damaged, as by a transfer as text"))?;
        if header.contains(END_OF_HEADER) {
            data.extend(block)
        } else {
            header.extend(block.iter().map(|&byte| char::from(byte)))
        }
    }
    let numbers = match (header.get(16..20), header.get(20..24)) {
        (_, Some("2001")) => data
            .as_chunks()
            .0
            .iter()
            .map(|&word| if is_big { f64::from_be_bytes(word) } else { f64::from_le_bytes(word) })
            .collect(),
        (Some("9007" | "9601"), _) => {
            let single = |&word| if is_big { f32::from_be_bytes(word) } else { f32::from_le_bytes(word) };
            data.as_chunks().0.iter().map(single).map(f64::from).collect()
        }
        _ => bail!("its `post_version` is none of 9007, 9601 and 2001"),
    };
    Ok((header, numbers))
}

/// Lines mean nothing. The numbers stand side by side, all as wide as the first.
fn text_contents(bytes: &[u8]) -> Result<(String, Vec<f64>)> {
    let (text, mut header) = (String::from_utf8_lossy(bytes), String::new());
    let mut lines = text.lines();
    while !header.contains(END_OF_HEADER) {
        header += &format!("{:TEXT_COLUMNS$}", lines.next().ok_or_else(cut_short)?);
    }
    let digits: String = lines.map(str::trim_end).collect();
    let width = digits.find(['E', 'e']).ok_or_else(cut_short)? + 4;
    let parse = |word| {
        String::from_utf8_lossy(word).trim().parse().map_err(|_| error!("`{}` is not a number", word.escape_ascii()))
    };
    Ok((header, digits.as_bytes().chunks(width).map(|word: &[u8]| parse(word)).collect::<Result<_>>()?))
}

/// The names lack their last bracket, and older versions give a node by its bare name.
fn signal_name(word: &str) -> String {
    let word = word.to_lowercase();
    let unclosed = word.matches('(').count().saturating_sub(word.matches(')').count());
    word + &")".repeat(unclosed)
}

fn tables(header: &str, mut numbers: &[f64]) -> Result<Vec<Waves>> {
    let count = |at: usize| header.get(at..at + 4).and_then(|digits| digits.trim().parse::<usize>().ok());
    let words: Vec<&str> = header.split(END_OF_HEADER).next().unwrap_or("").split_whitespace().collect();
    // The axis and the nodes, the probes, and the swept parameters. The header ends in a code and a name for each column.
    let counts = count(0)
        .zip(count(4))
        .zip(count(8))
        .filter(|&((own, probes), swept)| own > 0 && 2 * (own + probes) + swept < words.len());
    let Some(((own, probes), swept)) = counts else { bail!("its header is damaged") };
    let (codes, names) = words[words.len() - 2 * (own + probes) - swept..].split_at(own + probes);
    let (kind, axis_name) = match (codes[0], names[0].to_lowercase()) {
        ("1", _) => (Kind::Transient, "time".into()),
        ("2", _) => (Kind::Ac, "frequency".into()),
        ("3", name) => (Kind::Dc, name),
        _ => bail!("its header is damaged"),
    };
    // In AC the nodes' voltages and the sources' currents are phasors, and probes are real.
    let is_complex = |column: usize| kind == Kind::Ac && (1..own).contains(&column);
    let width = own + probes + (0..own).filter(|&column| is_complex(column)).count();
    let (title, mut analyses) = (header.get(24..88).unwrap_or("").trim(), Vec::new());
    while !numbers.is_empty() || analyses.is_empty() {
        let (values, rest) = numbers.split_at_checked(swept).ok_or_else(cut_short)?;
        let rows = rest.iter().step_by(width).position(|&axis| axis >= END_OF_TABLE).ok_or_else(cut_short)?;
        numbers = &rest[rows * width + 1..];
        let (rows, mut place) = (rest[..rows * width].chunks_exact(width), 1);
        let (mut signals, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        for (column, &word) in names.iter().enumerate().take(own + probes).skip(1) {
            let name =
                if word.contains('(') || column >= own { signal_name(word) } else { signal_name(&format!("v({word}")) };
            let values = match is_complex(column) {
                true => Values::Complex(rows.clone().map(|row| Complex64::new(row[place], row[place + 1])).collect()),
                false => Values::Real(rows.clone().map(|row| row[place]).collect()),
            };
            place += 1 + usize::from(is_complex(column));
            if name != "v(0)" && seen.insert(name.clone()) {
                signals.push(Signal { name, values });
            }
        }
        let label: String =
            names[own + probes..].iter().zip(values).map(|(name, value)| format!(" ({name} = {value:.5e})")).collect();
        let (title, axis) = (format!("{title}{label}"), rows.map(|row| row[0]).collect());
        analyses.push(Waves { title, kind, axis_name: axis_name.clone(), axis, signals });
    }
    Ok(analyses)
}

pub fn is_measures(text: &str) -> bool {
    text.trim_start().starts_with("$DATA1")
}

/// The names end with `alter#`, and names and values alike run on over any number of lines.
pub fn parse_measures(path: &Path, text: &str) -> Result<Waves> {
    let title = text.lines().find_map(|line| line.strip_prefix(".TITLE")).unwrap_or("").trim_matches([' ', '\'']);
    let (mut columns, mut count) = (Vec::<(String, Vec<f64>)>::new(), 0);
    for (line_number, line) in
        (1..).zip(text.lines()).filter(|(_, line)| !line.starts_with(['$', '*']) && !line.starts_with(".TITLE"))
    {
        for word in line.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
            if columns.last().is_none_or(|(name, _)| name != "alter#") {
                columns.push((word.to_lowercase(), Vec::new()));
                continue;
            }
            let value = match number(word) {
                Some(Number::Bare(value) | Number::Scaled(value)) => value,
                _ if word == "failed" => f64::NAN,
                _ => return Err(error!("`{word}` is not a number").on_line(path, line_number, line)),
            };
            let column = count % columns.len();
            columns[column].1.push(value);
            count += 1;
        }
    }
    if count == 0 || count % columns.len() != 0 {
        return Err(
            error!("the table of measures in {} is not whole", path.display()).with_note("it may have been cut short")
        );
    }
    // The temperature and the `.alter` number are no results, and say something only where they are swept.
    let is_setting = |(name, values): &(String, Vec<f64>)| {
        ["temper", "alter#"].contains(&&**name) && values.iter().all(|&value| value == values[0])
    };
    columns.retain(|column| !is_setting(column));
    if columns.iter().any(|(name, _)| name == "temp") {
        columns.retain(|(name, _)| name != "temper");
    }
    if columns.is_empty() {
        bail!("{} holds no measures", path.display());
    }
    let signal = |(name, values): (String, _)| Signal {
        name: if name == "temper" { "temp".into() } else { name },
        values: Values::Real(values),
    };
    assemble(path, title, columns.into_iter().map(signal).collect())
}
