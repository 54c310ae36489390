//! Writes SPICE3 raw files, binary or text, as ngspice does.

use std::io::{self, Seek, SeekFrom, Write};
use std::time::SystemTime;

use super::{Format, one_line};
use crate::error::Result;
use crate::files::Replacement;
use crate::waveform::waves::quantity;
use crate::waveform::{Header, Kind, Waves};

/// The room left for the count of points, which is known only at the end.
const COUNT_WIDTH: usize = 12;

pub struct RawFile {
    file: Replacement,
    count_position: u64,
    points: u64,
    /// 0 for an operating point, 1 for a real axis and 2 for a complex one.
    axis_numbers: usize,
    is_complex: bool,
    is_text: bool,
}

impl RawFile {
    pub fn new(mut file: Replacement, is_text: bool) -> Result<Self> {
        file.stream_position().map_err(|cause| file.failure(cause).with_note("a raw file cannot go into a pipe"))?;
        Ok(RawFile { file, count_position: 0, points: 0, axis_numbers: 0, is_complex: false, is_text })
    }

    fn write_header(&mut self, header: &Header) -> io::Result<()> {
        let axis = header.kind.has_axis().then_some(&header.axis_name);
        self.axis_numbers = axis.map_or(0, |_| 1 + usize::from(header.is_complex));
        (self.points, self.is_complex) = (0, header.is_complex);
        let file = &mut self.file;
        let title = Some(one_line(&header.title)).filter(|title| !title.is_empty());
        writeln!(file, "Title: {}", title.as_deref().unwrap_or("untitled"))?;
        writeln!(file, "Date: {}", now())?;
        writeln!(file, "Command: heaviside {} (ngspice-compatible raw)", env!("CARGO_PKG_VERSION"))?;
        writeln!(file, "Plotname: {}", plot_name(header.kind))?;
        writeln!(file, "Flags: {}", if header.is_complex { "complex" } else { "real" })?;
        write!(file, "No. Variables: {}\nNo. Points: ", header.names.len() + axis.iter().len())?;
        self.count_position = file.stream_position()?;
        writeln!(file, "{:COUNT_WIDTH$}\nVariables:", 0)?;
        file.write_all(variables(axis.into_iter().chain(&header.names)).as_bytes())?;
        file.write_all(if self.is_text { b"Values:\n" } else { b"Binary:\n" })
    }

    /// The point's number, a line for each value, and an empty line.
    fn write_text(&mut self, axis: &[f64], values: &[f64]) -> io::Result<()> {
        write!(self.file, " {}", self.points - 1)?;
        let width = 1 + usize::from(self.is_complex);
        for value in axis.chunks(width).chain(values.chunks(width)) {
            match value {
                [real, imaginary] => writeln!(self.file, "\t{real:.16e},{imaginary:.16e}")?,
                _ => writeln!(self.file, "\t{:.16e}", value[0])?,
            }
        }
        writeln!(self.file)
    }

    fn write_count(&mut self) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.count_position))?;
        write!(self.file, "{:COUNT_WIDTH$}", self.points)?;
        self.file.seek(SeekFrom::End(0)).map(drop)
    }
}

impl Format for RawFile {
    fn begin(&mut self, header: &Header) -> Result<()> {
        self.write_header(header).map_err(|cause| self.file.failure(cause))
    }

    fn push(&mut self, axis: f64, values: &[f64]) -> Result<()> {
        self.points += 1;
        if self.is_text {
            return self
                .write_text(&[axis, 0.0][..self.axis_numbers], values)
                .map_err(|cause| self.file.failure(cause));
        }
        let mut put = |numbers: &[f64]| numbers.iter().try_for_each(|value| self.file.write_all(&value.to_le_bytes()));
        put(&[axis, 0.0][..self.axis_numbers]).and_then(|()| put(values)).map_err(|cause| self.file.failure(cause))
    }

    fn end(&mut self) -> Result<()> {
        self.write_count().map_err(|cause| self.file.failure(cause))
    }

    fn commit(self: Box<Self>) -> Result<()> {
        self.file.commit()
    }
}

/// The line of each variable: its number, its name and its type.
fn variables<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let line = |(index, name): (usize, &String)| {
        let kind = match quantity(name).0 {
            _ if name == "temp-sweep" || name == "res-sweep" => name,
            kind @ ("time" | "frequency" | "voltage" | "current" | "impedance" | "admittance" | "s-param") => kind,
            _ => "notype",
        };
        format!("\t{index}\t{}\t{kind}\n", name.replace(char::is_whitespace, "_"))
    };
    names.enumerate().map(line).collect()
}

/// An analysis as the clients of ngspice's server mode read it, which is a raw file with a slightly different header.
pub fn raw_stream(waves: &Waves) -> Result<Vec<u8>> {
    let (header, has_axis) = (waves.header(), waves.kind.has_axis());
    let count = header.names.len() + usize::from(has_axis);
    let mut bytes = format!(
        "Title: {}\nDate: {}\nPlotname: {}\nFlags: {}\nNo. Variables: {count}\nNo. Points: {}\nVariables:\n\
         No. of Data Columns : {count}\n{}Binary:\n",
        one_line(&waves.title),
        now(),
        plot_name(waves.kind),
        if header.is_complex { "complex" } else { "real" },
        waves.axis.len(),
        variables(has_axis.then_some(&header.axis_name).into_iter().chain(&header.names)),
    )
    .into_bytes();
    let axis_numbers = usize::from(has_axis) * (1 + usize::from(header.is_complex));
    waves.for_each_point(|axis, values| {
        bytes.extend([axis, 0.0][..axis_numbers].iter().chain(values).flat_map(|value| value.to_le_bytes()));
        Ok(())
    })?;
    Ok(bytes)
}

fn now() -> String {
    date(SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs()))
}

pub fn plot_name(kind: Kind) -> &'static str {
    match kind {
        Kind::OperatingPoint => "Operating Point",
        Kind::Dc => "DC transfer characteristic",
        Kind::Ac => "AC Analysis",
        Kind::Transient => "Transient Analysis",
        Kind::SParameters => "SP Analysis",
        Kind::Table => "Table",
        Kind::Noise => "Noise Spectral Density Curves",
        Kind::NoiseTotal => "Integrated Noise",
        Kind::TransferFunction => "Transfer Function",
        Kind::PolesAndZeros => "Pole-Zero Analysis",
        Kind::Sensitivity | Kind::AcSensitivity => "Sensitivity Analysis",
        Kind::Spectrum => "Spectrum",
    }
}

/// Seconds since 1970 as UTC, in the layout of C's `asctime`.
fn date(seconds: u64) -> String {
    const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let (mut day, mut month, mut year) = (seconds / 86_400, 0, 1970);
    let weekday = ["Thu", "Fri", "Sat", "Sun", "Mon", "Tue", "Wed"][(day % 7) as usize];
    loop {
        let february = 28 + u64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
        let length = [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if day < length {
            break;
        }
        (day, month, year) = (day - length, (month + 1) % 12, year + i32::from(month == 11));
    }
    let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    format!("{weekday} {} {:2} {hour:02}:{minute:02}:{second:02} {year}", MONTHS[month], day + 1)
}

#[test]
fn the_billionth_second_has_its_known_date() {
    assert_eq!(date(1_000_000_000), "Sun Sep  9 01:46:40 2001");
}
