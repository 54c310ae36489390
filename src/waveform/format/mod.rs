//! Waveform files: SPICE raw, CSV and Touchstone, and for reading also what other simulators and instruments export.

mod cells;
mod columns;
mod csv_read;
mod csv_write;
mod hspice_read;
mod listing_read;
mod port_impedance;
mod raw_read;
mod raw_write;
pub mod rows;
#[cfg(test)]
mod tests;
mod touchstone_read;
mod touchstone_write;

use std::path::Path;

pub(super) use self::columns::UNNAMED_AXIS;
pub use self::csv_write::side_path;
pub use self::raw_write::{plot_name, raw_stream};
use super::{Header, Waves};
use crate::error::{Error, Result, error};
use crate::files::{self, Claims, Replacement};

/// Reads every analysis in a raw, CSV, Touchstone or HSPICE file, or in a table that another program has exported.
pub fn read(path: &Path) -> Result<Vec<Waves>> {
    read_noting(path, &mut Vec::new())
}

/// The same, with a warning of whatever in the file is left out.
pub fn read_noting(path: &Path, warnings: &mut Vec<Error>) -> Result<Vec<Waves>> {
    let bytes = files::read_bytes(path)?;
    if raw_read::is_raw(&bytes) {
        return raw_read::parse(path, &bytes);
    } else if hspice_read::is_waveforms(&bytes) {
        return hspice_read::parse_waveforms(path, &bytes);
    }
    let text = files::decode(bytes);
    let extension = files::unpacked_extension(path);
    if text.trim().is_empty() {
        Err(error!("{} is empty", path.display()))
    } else if extension == "ts" || touchstone_ports(&extension).is_some() {
        Ok(vec![touchstone_read::parse(path, &text, touchstone_ports(&extension))?])
    } else if extension == "raw" || text.contains('\0') {
        Err(error!("{} is not a SPICE raw, CSV, Touchstone or HSPICE file", path.display())
            .with_note("a raw file begins with `Title:`"))
    } else if hspice_read::is_measures(&text) {
        Ok(vec![hspice_read::parse_measures(path, &text)?])
    } else if listing_read::is_listing(&text) {
        listing_read::parse(path, &text, warnings)
    } else {
        csv_read::parse(path, &text, warnings)
    }
}

/// The 2 of `s2p`, `y2p` or `z2p`.
fn touchstone_ports(extension: &str) -> Option<usize> {
    extension.strip_prefix(['s', 'y', 'z'])?.strip_suffix('p')?.parse().ok()
}

/// Writes whole analyses in the format that the extension names.
pub fn write(path: &Path, analyses: &[Waves]) -> Result<()> {
    let mut writer = Writer::create(path)?;
    analyses.iter().try_for_each(|waves| writer.add(waves))?;
    writer.commit()
}

/// One format's side of a [`Writer`], which pairs every `begin` with an `end`.
trait Format: Send {
    fn begin(&mut self, header: &Header) -> Result<()>;
    fn push(&mut self, axis: f64, values: &[f64]) -> Result<()>;
    fn end(&mut self) -> Result<()>;
    fn commit(self: Box<Self>) -> Result<()>;
}

/// Streams analyses to a file, which takes the place of an older one only on [`commit`](Self::commit).
pub struct Writer {
    format: Box<dyn Format>,
    is_in_analysis: bool,
}

impl Writer {
    /// A writer of the format that the extension names.
    pub fn create(path: &Path) -> Result<Self> {
        Self::with_comment(path, "", &Claims::default())
    }

    /// As [`create`](Self::create), with lines of comment at the top of a CSV or Touchstone file. The
    /// files that go beside a CSV file are added to the `claims`.
    pub fn with_comment(path: &Path, comment: &str, claims: &Claims) -> Result<Self> {
        let extension = files::extension(path);
        let format: Box<dyn Format> = match (extension.as_str(), touchstone_ports(&extension)) {
            ("raw", _) => return Self::raw(path),
            ("csv", _) => Box::new(csv_write::CsvFiles::create(path, comment, claims)?),
            (_, Some(ports)) if extension.starts_with('s') => {
                return Self::touchstone(path, ports, comment);
            }
            _ => {
                return Err(error!("cannot tell which format to write to {}", path.display())
                    .with_help("end its name in .raw, .csv or, for S-parameters, .s1p, .s2p and so on"));
            }
        };
        Ok(Writer { format, is_in_analysis: false })
    }

    /// A writer of a Touchstone file under any name.
    pub fn touchstone(path: &Path, ports: usize, comment: &str) -> Result<Self> {
        Ok(Writer {
            format: Box::new(touchstone_write::TouchstoneFile::create(path, ports, comment)?),
            is_in_analysis: false,
        })
    }

    /// A writer of a raw file under any name.
    pub fn raw(path: &Path) -> Result<Self> {
        Self::raw_into(Replacement::create(path)?, false)
    }

    /// The same for a script, which may ask for text, and to add to the file's end.
    pub(crate) fn scripted(path: &Path, is_text: bool, appends: bool) -> Result<Self> {
        if appends && !raw_read::is_raw(&files::read_start(path)?) {
            return Err(error!("cannot append to {}, which is no raw file", path.display()));
        }
        Self::raw_into(Replacement::create_or_append(path, appends)?, is_text)
    }

    fn raw_into(file: Replacement, is_text: bool) -> Result<Self> {
        Ok(Writer { format: Box::new(raw_write::RawFile::new(file, is_text)?), is_in_analysis: false })
    }

    /// Starts an analysis, and ends the one before.
    pub fn begin(&mut self, header: &Header) -> Result<()> {
        self.end()?;
        self.format.begin(header)?;
        self.is_in_analysis = true;
        Ok(())
    }

    /// Adds a point: a value for each name, or its real and imaginary part.
    #[inline]
    pub fn push(&mut self, axis: f64, values: &[f64]) -> Result<()> {
        debug_assert!(self.is_in_analysis);
        self.format.push(axis, values)
    }

    pub fn end(&mut self) -> Result<()> {
        if std::mem::take(&mut self.is_in_analysis) { self.format.end() } else { Ok(()) }
    }

    /// Adds a whole analysis.
    pub fn add(&mut self, waves: &Waves) -> Result<()> {
        self.begin(&waves.header())?;
        waves.for_each_point(|axis, values| self.push(axis, values))?;
        self.end()
    }

    /// Ends the analysis under way, with the points that it has, and puts the file in place.
    pub fn commit(mut self) -> Result<()> {
        self.end()?;
        self.format.commit()
    }
}

/// Text that cannot break out of its line.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ").trim().into()
}
