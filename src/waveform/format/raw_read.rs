//! Reads SPICE3 raw files, ASCII or binary, from ngspice and its relatives and from LTspice.

use std::path::Path;

use crate::error::{Result, bail, error};
use crate::files;
use crate::waveform::{Header, Kind, Waves};

/// Whether a file opens as a raw file does, in any encoding.
pub fn is_raw(bytes: &[u8]) -> bool {
    let head = files::decode(bytes[..bytes.len().min(8192)].to_vec()).to_lowercase();
    head.trim_start().starts_with("title:") && head.contains("\nplotname:")
}

pub fn parse(path: &Path, bytes: &[u8]) -> Result<Vec<Waves>> {
    let start = [&b"\xff\xfe"[..], b"\xef\xbb\xbf"].iter().find_map(|mark| bytes.strip_prefix(*mark)).unwrap_or(bytes);
    let mut input = Input { rest: start, is_wide: start.get(1) == Some(&0) };
    let mut analyses = Vec::new();
    while input.rest.iter().any(|byte| !byte.is_ascii_whitespace() && *byte != 0) {
        let plot = Plot::read(&mut input).and_then(|plot| plot.read_values(&mut input));
        analyses.extend(plot.map_err(|cause| error!("{}: {}", path.display(), cause.message()))?);
    }
    Ok(analyses)
}

struct Input<'a> {
    rest: &'a [u8],
    /// LTspice writes its text in UTF-16.
    is_wide: bool,
}

impl Input<'_> {
    fn line(&mut self) -> Option<String> {
        let newline: &[u8] = if self.is_wide { b"\n\0" } else { b"\n" };
        let found = self.rest.chunks(newline.len()).position(|unit| unit == newline);
        let (line, rest) = self.rest.split_at(found.map_or(self.rest.len(), |at| (at + 1) * newline.len()));
        self.rest = rest;
        let mark: &[u8] = if self.is_wide { b"\xff\xfe" } else { b"" };
        (!line.is_empty()).then(|| files::decode([mark, line].concat()))
    }
}

/// The header of one analysis.
#[derive(Default)]
struct Plot {
    title: String,
    name: String,
    flags: String,
    is_ltspice: bool,
    is_binary: bool,
    points: usize,
    /// What LTspice has taken off every time.
    offset: f64,
    variables: Vec<String>,
}

impl Plot {
    fn read(input: &mut Input) -> Result<Self> {
        let mut plot = Plot { is_ltspice: input.is_wide, ..Plot::default() };
        let (mut variables, mut points) = (None, None);
        let mut next = || input.line().ok_or_else(|| error!("the file ends inside a header, or has stray data"));
        loop {
            let line = next()?;
            let Some((key, value)) = line.split_once(':') else { continue };
            let value = value.trim();
            let count = || value.parse::<usize>().map_err(|_| error!("`{}` is not a count", line.trim()));
            match key.trim().to_lowercase().as_str() {
                "title" => plot.title = value.into(),
                "plotname" => plot.name = value.to_lowercase(),
                "flags" => plot.flags = value.to_lowercase(),
                "command" => plot.is_ltspice = value.to_lowercase().contains("ltspice"),
                "offset" => plot.offset = value.parse().map_err(|_| error!("`{}` is not a number", line.trim()))?,
                "no. variables" => variables = Some(count()?),
                "no. points" => points = Some(count()?),
                "variables" => {
                    if !value.is_empty() {
                        plot.variables.push(variable_name(value, 0)?);
                    }
                    while plot.variables.len() < variables.unwrap_or(0) {
                        plot.variables.push(variable_name(&next()?, plot.variables.len())?);
                    }
                }
                key @ ("binary" | "values") => {
                    let Some(points) = points.filter(|_| !plot.variables.is_empty()) else {
                        bail!("a header lacks its variables or its number of points");
                    };
                    if plot.flags.contains("unpadded") {
                        bail!("unpadded raw files, whose signals differ in length, are not supported");
                    }
                    return Ok(Plot { points, is_binary: key == "binary", ..plot });
                }
                _ => {}
            }
        }
    }

    fn header(&self) -> Header {
        let kind = match (self.name.split_whitespace().next().unwrap_or(""), self.variables[0].as_str()) {
            ("operating", _) if self.points <= 1 => Kind::OperatingPoint,
            ("noise", "frequency") => Kind::Noise,
            ("integrated", _) if self.points <= 1 => Kind::NoiseTotal,
            ("transfer", _) if self.points <= 1 => Kind::TransferFunction,
            ("pole-zero", _) if self.points <= 1 => Kind::PolesAndZeros,
            ("sensitivity", "frequency") => Kind::AcSensitivity,
            ("sensitivity", _) if self.points <= 1 => Kind::Sensitivity,
            ("spectrum", "frequency") => Kind::Spectrum,
            (_, "time") => Kind::Transient,
            ("sp", "frequency") => Kind::SParameters,
            (_, "frequency") => Kind::Ac,
            ("dc", _) => Kind::Dc,
            ("table", _) => Kind::Table,
            _ if self.points == 1 => Kind::OperatingPoint,
            _ => Kind::Table,
        };
        let mut names = self.variables.clone();
        let axis_name = if kind.has_axis() { names.remove(0) } else { String::new() };
        Header { title: self.title.clone(), kind, axis_name, names, is_complex: self.flags.contains("complex") }
    }

    /// The analysis, or one for each step of a stepped LTspice run.
    fn read_values(&self, input: &mut Input) -> Result<Vec<Waves>> {
        let header = self.header();
        let parts = 1 + usize::from(header.is_complex);
        let is_stepped = self.flags.contains("stepped") && matches!(header.kind, Kind::Transient | Kind::Ac);
        let mut steps = vec![Waves::new(&header)];
        let push = |row: &[f64]| {
            let (axis, values) = match header.kind {
                kind if !kind.has_axis() => (0.0, row),
                // LTspice marks some points by the sign of their time.
                Kind::Transient if self.is_ltspice => (row[0].abs() + self.offset, &row[parts..]),
                _ => (row[0], &row[parts..]),
            };
            if is_stepped && steps.last().and_then(|waves| waves.axis.last()).is_some_and(|&last| axis < last) {
                steps.push(Waves::new(&header));
            }
            steps.last_mut().expect("there is a first step").push(axis, values);
        };
        let numbers = self.variables.len() * parts;
        if self.is_binary { self.read_binary(input, numbers, push) } else { self.read_text(input, numbers, push) }?;
        Ok(steps)
    }

    fn truncated(&self, points: usize) -> crate::Error {
        error!("the file is cut short: it holds {points} of the {} points that its header states", self.points)
    }

    fn read_binary(&self, input: &mut Input, numbers: usize, mut push: impl FnMut(&[f64])) -> Result<()> {
        // LTspice keeps only the first variable of a real plot in double precision.
        let is_single = self.is_ltspice && !self.flags.contains("complex") && !self.flags.contains("double");
        let size = if is_single { 4 } else { 8 };
        let row_size = 8 + size * (numbers - 1);
        let Some((data, rest)) = self.points.checked_mul(row_size).and_then(|all| input.rest.split_at_checked(all))
        else {
            return Err(self.truncated(input.rest.len() / row_size));
        };
        input.rest = rest;
        let is_by_column = self.flags.contains("fastaccess");
        let parts = numbers / self.variables.len();
        let mut row = vec![0.0; numbers];
        for point in 0..self.points {
            for (index, number) in row.iter_mut().enumerate() {
                let (width, before) = if index == 0 { (8, 0) } else { (size, 8 + size * (index - 1)) };
                let part = index % parts * width;
                let at = match is_by_column {
                    true => (before - part) * self.points + point * parts * width + part,
                    false => point * row_size + before,
                };
                *number = match width {
                    4 => f32::from_le_bytes(std::array::from_fn(|k| data[at + k])).into(),
                    _ => f64::from_le_bytes(std::array::from_fn(|k| data[at + k])),
                };
            }
            push(&row);
        }
        Ok(())
    }

    fn read_text(&self, input: &mut Input, numbers: usize, mut push: impl FnMut(&[f64])) -> Result<()> {
        // A point is its index and then its numbers, over any number of lines.
        let mut row = Vec::new();
        for point in 0..self.points {
            row.clear();
            while row.len() <= numbers {
                let line = input.line().ok_or_else(|| self.truncated(point))?;
                for word in line.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty()) {
                    row.push(word.parse::<f64>().map_err(|_| error!("`{word}` at point {point} is not a number"))?);
                }
            }
            if row.len() != numbers + 1 || row[0] != point as f64 {
                bail!("point {point} does not have one value for each of the {} variables", self.variables.len());
            }
            push(&row[1..]);
        }
        Ok(())
    }
}

/// The name on a line of `Variables:`, in the spelling `v(node)` and `i(source)`.
fn variable_name(line: &str, index: usize) -> Result<String> {
    let line = line.to_lowercase();
    let mut words = line.split_whitespace();
    let (Some(Ok(_)), Some(name)) = (words.next().map(str::parse::<usize>), words.next()) else {
        bail!("variable {index} is missing from a header");
    };
    Ok(match name.strip_suffix("#branch") {
        Some(source) => format!("i({source})"),
        None if words.next() == Some("voltage") && !name.contains('(') => format!("v({name})"),
        None => name.into(),
    })
}
