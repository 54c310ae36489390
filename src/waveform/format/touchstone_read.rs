//! Reads Touchstone files of versions 1 and 2 as S-parameters.

use std::path::Path;

use num_complex::Complex64;

use super::port_impedance::PortImpedances;
use crate::error::{Result, bail, error};
use crate::waveform::network::{self, DEFAULT_REFERENCE, Matrix};
use crate::waveform::{Header, Kind, Waves};

const MAX_PORTS: usize = 1000;

/// `ports` is the count that the file's extension gives.
pub fn parse(path: &Path, text: &str, ports: Option<usize>) -> Result<Waves> {
    let mut reader = Reader { ports: ports.unwrap_or(0), ..Reader::default() };
    let mut last = (1, "");
    for (number, line) in (1..).zip(text.lines()) {
        let content = line.split('!').next().unwrap_or("").trim().to_lowercase();
        if content.is_empty() {
            reader.port_impedances.read_comment(line);
        } else {
            reader.port_impedances.is_open = false;
            last = (number, line);
            reader.read_line(&content).map_err(|cause| cause.on_line(path, number, line))?;
        }
    }
    let title = path.file_name().unwrap_or_default().to_string_lossy().into();
    Ok(Waves { title, ..reader.finish().map_err(|cause| cause.on_line(path, last.0, last.1))? })
}

/// The option line.
#[derive(Clone, Copy)]
struct Options {
    hertz_per_unit: f64,
    parameter: char,
    phasor: fn(f64, f64) -> Complex64,
    reference: f64,
}

impl Options {
    fn parse(line: &str) -> Result<Self> {
        let polar = |magnitude, degrees: f64| Complex64::from_polar(magnitude, degrees.to_radians());
        let mut options = Options { hertz_per_unit: 1e9, parameter: 's', phasor: polar, reference: DEFAULT_REFERENCE };
        let mut words = line.split_whitespace();
        while let Some(word) = words.next() {
            match word {
                "hz" => options.hertz_per_unit = 1.0,
                "khz" => options.hertz_per_unit = 1e3,
                "mhz" => options.hertz_per_unit = 1e6,
                "ghz" => options.hertz_per_unit = 1e9,
                "thz" => options.hertz_per_unit = 1e12,
                "s" => options.parameter = 's',
                "y" => options.parameter = 'y',
                "z" => options.parameter = 'z',
                "g" | "h" => bail!("hybrid (G and H) parameters are not supported; S, Y and Z are"),
                "ma" => options.phasor = polar,
                "ri" => options.phasor = Complex64::new,
                "db" => {
                    options.phasor = |db, degrees| Complex64::from_polar(10f64.powf(db / 20.0), degrees.to_radians())
                }
                "r" => options.reference = resistance(words.next().unwrap_or(""))?,
                _ => bail!("`{word}` is not a Touchstone option"),
            }
        }
        Ok(options)
    }
}

fn number(word: &str) -> Result<f64> {
    // Some analysers write decimal commas. A level of −∞ dB is a magnitude of zero.
    let value = word.replace(',', ".").parse::<f64>().ok().filter(|&value| value < f64::INFINITY);
    value.ok_or_else(|| error!("`{word}` is not a number"))
}

fn resistance(word: &str) -> Result<f64> {
    number(word).ok().filter(|&ohms| ohms > 0.0).ok_or_else(|| error!("`{word}` is not a positive reference impedance"))
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Section {
    #[default]
    Network,
    References,
    /// Noise data, information, or what follows `[End]`.
    Skipped,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Shape {
    #[default]
    Full,
    Lower,
    Upper,
}

#[derive(Default)]
struct Reader {
    ports: usize,
    options: Option<Options>,
    is_version_2: bool,
    is_two_port_by_rows: bool,
    shape: Shape,
    references: Vec<f64>,
    stated_points: Option<usize>,
    section: Section,
    /// The numbers so far of the frequency under way.
    pending: Vec<f64>,
    waves: Option<Waves>,
    port_impedances: PortImpedances,
}

impl Reader {
    fn read_line(&mut self, line: &str) -> Result<()> {
        if let Some(options) = line.strip_prefix('#') {
            // The format says that option lines after the first do not count.
            if self.options.is_none() {
                self.options = Some(Options::parse(options)?);
            }
            return Ok(());
        }
        match (line.strip_prefix('[').and_then(|rest| rest.split_once(']')), self.section) {
            (Some((keyword, argument)), _) => self.read_keyword(keyword.trim(), argument.trim()),
            (None, Section::Network) => self.read_data(line),
            (None, Section::References) => self.read_references(line),
            (None, Section::Skipped) => Ok(()),
        }
    }

    fn read_keyword(&mut self, keyword: &str, argument: &str) -> Result<()> {
        let count = || argument.parse::<usize>().map_err(|_| error!("`{argument}` is not a count"));
        match (keyword, argument) {
            ("noise data" | "begin information" | "end", _) => self.section = Section::Skipped,
            ("end information", _) => self.section = Section::Network,
            _ if self.section == Section::Skipped => {}
            _ if self.waves.is_some() || !self.pending.is_empty() => bail!("`[{keyword}]` must come before the data"),
            ("version", _) => self.is_version_2 = true,
            ("number of ports", _) => self.ports = count()?,
            ("number of frequencies", _) => self.stated_points = Some(count()?),
            ("number of noise frequencies", _) => {}
            ("two-port data order", "12_21" | "21_12") => self.is_two_port_by_rows = argument == "12_21",
            ("matrix format", "full") => self.shape = Shape::Full,
            ("matrix format", "lower") => self.shape = Shape::Lower,
            ("matrix format", "upper") => self.shape = Shape::Upper,
            ("network data", _) => self.section = Section::Network,
            ("reference", _) => self.read_references(argument)?,
            _ => bail!("`[{keyword}] {argument}` is not supported"),
        }
        Ok(())
    }

    fn read_references(&mut self, line: &str) -> Result<()> {
        for word in line.split_whitespace() {
            self.references.push(resistance(word)?);
        }
        self.section = if self.references.len() < self.ports { Section::References } else { Section::Network };
        Ok(())
    }

    fn read_data(&mut self, line: &str) -> Result<()> {
        let Some(options) = self.options else { bail!("data come before the option line, such as `# GHz S MA R 50`") };
        let ports = self.ports;
        if !(1..=MAX_PORTS).contains(&ports) {
            bail!("the number of ports must be from 1 to {MAX_PORTS}, by the name's ending or by `[Number of Ports]`");
        }
        let is_first_line = self.pending.is_empty();
        for word in line.split_whitespace() {
            self.pending.push(number(word)?);
        }
        let frequency = self.pending[0] * options.hertz_per_unit;
        let previous = self.waves.as_ref().and_then(|waves| waves.axis.last().copied());
        if is_first_line && (frequency < 0.0 || previous.is_some_and(|previous| frequency <= previous)) {
            // That is how version 1 marks the start of a two-port's noise data.
            if ports == 2 && self.pending.len() == 5 && !self.is_version_2 {
                self.pending.clear();
                self.section = Section::Skipped;
                return Ok(());
            }
            bail!("frequencies must be positive and rise; is this a {ports}-port?");
        }
        let entries = if self.shape == Shape::Full { ports * ports } else { ports * (ports + 1) / 2 };
        if self.pending.len() > 1 + 2 * entries
            || self.pending.len().is_multiple_of(2) && self.pending.len() > 1 && !self.is_version_2
        {
            bail!(
                "a {ports}-port has {entries} pairs of numbers after each frequency, and this line does not fit that"
            );
        }
        if self.pending.len() == 1 + 2 * entries {
            self.add_point(frequency, options)?;
        }
        Ok(())
    }

    fn add_point(&mut self, frequency: f64, options: Options) -> Result<()> {
        let ports = self.ports;
        if self.references.is_empty() {
            self.references = vec![options.reference; ports];
        } else if self.references.len() != ports {
            bail!("`[Reference]` has {} values for {ports} ports", self.references.len());
        }
        // Version 1 gives Y and Z in units of the reference.
        let unit = match options.parameter {
            'z' if !self.is_version_2 => options.reference,
            'y' if !self.is_version_2 => options.reference.recip(),
            _ => 1.0,
        };
        let places = (0..ports * ports).map(|k| (k / ports, k % ports)).filter(|(row, column)| match self.shape {
            Shape::Full => true,
            Shape::Lower => column <= row,
            Shape::Upper => column >= row,
        });
        let mut matrix = Matrix::zeros(ports, ports);
        for ((row, column), pair) in places.zip(self.pending[1..].chunks(2)) {
            let value = (options.phasor)(pair[0], pair[1]) * unit;
            let is_by_columns = ports == 2 && !self.is_two_port_by_rows;
            matrix[if is_by_columns { (column, row) } else { (row, column) }] = value;
            if self.shape != Shape::Full {
                (matrix[(row, column)], matrix[(column, row)]) = (value, value);
            }
        }
        let scattering = match options.parameter {
            'z' => network::scattering_from_impedance(&matrix, &self.references),
            'y' => network::scattering_from_admittance(&matrix, &self.references),
            _ => matrix,
        };
        let waves = self.waves.get_or_insert_with(|| {
            let (axis_name, names) = ("frequency".into(), network::signal_names(ports));
            Waves::new(&Header { title: String::new(), kind: Kind::SParameters, axis_name, names, is_complex: true })
        });
        waves.push(frequency, &network::signal_values(&scattering, &self.references));
        self.pending.clear();
        Ok(())
    }

    fn finish(self) -> Result<Waves> {
        if !self.pending.is_empty() {
            bail!("the file ends in the middle of a frequency's data");
        }
        let Some(mut waves) = self.waves else { bail!("the file holds no network data") };
        if self.options.is_some_and(|options| options.parameter == 's') {
            self.port_impedances.apply(&mut waves, &self.references)?;
        }
        match self.stated_points {
            Some(stated) if stated != waves.axis.len() => {
                bail!("the file holds {} frequencies, not the {stated} that it states", waves.axis.len())
            }
            _ => Ok(waves),
        }
    }
}
