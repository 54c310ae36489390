//! The result of one analysis, in memory.

use std::ops::Range;

use num_complex::Complex64;

/// The analysis that made a set of waves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// One point, with no sweep variable.
    OperatingPoint,
    /// A sweep of a source or a parameter. A nested sweep runs through its inner variable again and again.
    Dc,
    /// A small-signal sweep over frequency.
    Ac,
    /// A run in time.
    Transient,
    /// Scattering parameters over frequency.
    SParameters,
    /// Any other table, such as measures over a swept parameter.
    Table,
    /// Noise over frequency.
    Noise,
    /// Noise integrated over frequency, as one point.
    NoiseTotal,
    /// A gain and two resistances, as one point.
    TransferFunction,
    /// Poles and zeros in rad/s, as one point.
    PolesAndZeros,
    /// The slopes of one number by the parameters, as one point.
    Sensitivity,
    /// The slopes of a phasor by the parameters, over frequency.
    AcSensitivity,
    /// The amplitudes of a transient's signal over frequency.
    Spectrum,
}

impl Kind {
    /// One kind for each word. The first that a run has is its main analysis.
    pub(crate) const BY_RANK: [Kind; 11] = [
        Kind::Transient,
        Kind::SParameters,
        Kind::Ac,
        Kind::Dc,
        Kind::Table,
        Kind::OperatingPoint,
        Kind::Noise,
        Kind::TransferFunction,
        Kind::PolesAndZeros,
        Kind::Sensitivity,
        Kind::Spectrum,
    ];

    /// The analysis as a deck spells it.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Kind::OperatingPoint => "op",
            Kind::Dc => "dc",
            Kind::Ac => "ac",
            Kind::Transient => "tran",
            Kind::SParameters => "sp",
            Kind::Table => "table",
            Kind::Noise | Kind::NoiseTotal => "noise",
            Kind::TransferFunction => "tf",
            Kind::PolesAndZeros => "pz",
            Kind::Sensitivity | Kind::AcSensitivity => "sens",
            Kind::Spectrum => "fft",
        }
    }

    pub(crate) fn has_axis(self) -> bool {
        !matches!(
            self,
            Kind::OperatingPoint | Kind::NoiseTotal | Kind::TransferFunction | Kind::PolesAndZeros | Kind::Sensitivity
        )
    }

    /// Whether it is worked out from another analysis or from the linearised circuit, and comes with pictures of its own.
    pub(crate) fn is_derived(self) -> bool {
        !matches!(self, Kind::OperatingPoint | Kind::Dc | Kind::Ac | Kind::Transient | Kind::SParameters | Kind::Table)
    }
}

/// What is known of an analysis before its first point.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    pub title: String,
    pub kind: Kind,
    pub axis_name: String,
    pub names: Vec<String>,
    pub is_complex: bool,
}

/// The samples of a signal.
#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// Samples in time or over a DC sweep.
    Real(Vec<f64>),
    /// Phasors over frequency.
    Complex(Vec<Complex64>),
}

impl Values {
    /// Sample `index`, as a phasor whichever it is.
    pub(crate) fn at(&self, index: usize) -> Complex64 {
        match self {
            Values::Real(values) => values[index].into(),
            Values::Complex(values) => values[index],
        }
    }

    pub(crate) fn count(&self) -> usize {
        match self {
            Values::Real(values) => values.len(),
            Values::Complex(values) => values.len(),
        }
    }

    pub(crate) fn is_complex(&self) -> bool {
        matches!(self, Values::Complex(_))
    }
}

/// A named signal, such as `v(out)` or `i(vdd)`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Signal {
    /// The name, in lower case.
    pub name: String,
    /// A sample for each point of the axis.
    pub values: Values,
}

/// Where each signal of an analysis stands, by its name.
pub type Places<'a> = rustc_hash::FxHashMap<&'a str, usize>;

/// Signals over one axis.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waves {
    /// The deck's title.
    pub title: String,
    /// The analysis.
    pub kind: Kind,
    /// `time`, `frequency`, `v(v-sweep)` and so on; empty for an operating point.
    pub axis_name: String,
    /// The sweep variable at each point; a single zero for an operating point.
    pub axis: Vec<f64>,
    /// The signals.
    pub signals: Vec<Signal>,
}

impl Waves {
    /// Waves with no point yet.
    pub(crate) fn new(header: &Header) -> Self {
        let empty = if header.is_complex { Values::Complex(Vec::new()) } else { Values::Real(Vec::new()) };
        Waves {
            title: header.title.clone(),
            kind: header.kind,
            axis_name: header.axis_name.clone(),
            axis: Vec::new(),
            signals: header.names.iter().map(|name| Signal { name: name.clone(), values: empty.clone() }).collect(),
        }
    }

    /// A table of real columns, of which the first is the axis.
    pub(crate) fn table(title: &str, columns: Vec<(String, Vec<f64>)>) -> Self {
        let mut columns = columns.into_iter();
        let (axis_name, axis) = columns.next().unwrap_or_default();
        let signals = columns.map(|(name, values)| Signal { name, values: Values::Real(values) }).collect();
        Waves { title: title.into(), kind: Kind::Table, axis_name, axis, signals }
    }

    /// Adds a point: a number for each real signal, and the real and imaginary part for each complex one.
    pub(crate) fn push(&mut self, axis: f64, values: &[f64]) {
        self.axis.push(axis);
        let mut numbers = values.iter().copied();
        let mut next = || numbers.next().expect("a value for each signal");
        for signal in &mut self.signals {
            match &mut signal.values {
                Values::Real(samples) => samples.push(next()),
                Values::Complex(samples) => samples.push(Complex64::new(next(), next())),
            }
        }
    }

    /// Gives `visit` each point in the form that [`push`](Self::push) takes.
    pub(crate) fn for_each_point(&self, mut visit: impl FnMut(f64, &[f64]) -> crate::Result<()>) -> crate::Result<()> {
        let (is_complex, mut row) = (self.header().is_complex, Vec::new());
        self.axis.iter().enumerate().try_for_each(|(point, &axis)| {
            row.clear();
            for value in self.signals.iter().map(|signal| signal.values.at(point)) {
                row.push(value.re);
                row.extend(is_complex.then_some(value.im));
            }
            visit(axis, &row)
        })
    }

    pub(crate) fn header(&self) -> Header {
        Header {
            title: self.title.clone(),
            kind: self.kind,
            axis_name: self.axis_name.clone(),
            names: self.signals.iter().map(|signal| signal.name.clone()).collect(),
            is_complex: self.signals.iter().any(|signal| signal.values.is_complex()),
        }
    }

    /// A table of one row as a file reads back: with no axis, since its first column is a result like the rest.
    pub(crate) fn as_one_row(&self) -> Option<Waves> {
        (self.kind == Kind::Table && self.axis.len() == 1 && !self.signals.is_empty()).then(|| {
            let first = Signal { name: self.axis_name.clone(), values: Values::Real(self.axis.clone()) };
            let signals = self.signals.iter().cloned().chain([first]).collect();
            Waves { axis_name: String::new(), axis: vec![0.0], signals, ..self.clone() }
        })
    }

    pub(crate) fn passes(&self) -> Vec<Range<usize>> {
        passes(&self.axis)
    }

    /// The signal of this name, in any letter case.
    pub fn signal(&self, name: &str) -> Option<&Signal> {
        self.signals.iter().find(|signal| signal.name.eq_ignore_ascii_case(name))
    }

    pub(crate) fn places(&self) -> Places<'_> {
        self.signals.iter().enumerate().rev().map(|(place, signal)| (signal.name.as_str(), place)).collect()
    }

    /// The samples of a real signal.
    pub fn real(&self, name: &str) -> Option<&[f64]> {
        match &self.signal(name)?.values {
            Values::Real(values) => Some(values),
            Values::Complex(_) => None,
        }
    }
}

/// The passes of a nested sweep: a new one begins wherever the axis jumps back.
pub fn passes(axis: &[f64]) -> Vec<Range<usize>> {
    let direction = direction(axis);
    let jumps = (1..axis.len()).filter(|&k| (axis[k] - axis[k - 1]) * direction < 0.0);
    let mut start = 0;
    jumps.chain([axis.len()]).map(|end| std::mem::replace(&mut start, end)..end).collect()
}

/// −1 for an axis that sets out downwards, else 1.
pub(super) fn direction(axis: &[f64]) -> f64 {
    let first_step = axis.windows(2).map(|pair| pair[1] - pair[0]).find(|&step| step != 0.0);
    if first_step.is_some_and(|step| step < 0.0) { -1.0 } else { 1.0 }
}

/// What a signal or an axis measures, and in which unit, as far as its name tells.
pub fn quantity(name: &str) -> (&'static str, &'static str) {
    let (function, argument) = name.split_once('(').unwrap_or((name, ""));
    let indexed = |prefix| name.strip_prefix(prefix).is_some_and(|rest: &str| rest.starts_with(char::is_numeric));
    match function {
        "time" => ("time", "s"),
        "frequency" => ("frequency", "Hz"),
        "temp-sweep" | "temper" => ("temperature", "°C"),
        "res-sweep" => ("resistance", "Ω"),
        _ if indexed("z_") || indexed("z0_") => ("impedance", "Ω"),
        _ if indexed("y_") => ("admittance", "S"),
        _ if indexed("s_") => ("s-param", ""),
        _ if argument.is_empty() => ("", ""),
        _ if function.ends_with(char::is_numeric) && argument == "db)" => ("magnitude", "dB"),
        _ if function.ends_with(char::is_numeric) && argument == "p)" => ("phase", "°"),
        "v" | "vm" | "vr" | "vi" => ("voltage", "V"),
        "im" if argument.contains('(') => quantity(argument),
        "i" | "im" | "ir" | "ii" | "id" | "ig" | "is" | "ib" | "ic" | "ie" | "ix" => ("current", "A"),
        "db" | "vdb" | "idb" => ("magnitude", "dB"),
        "ph" | "cph" | "phase" | "vp" | "ip" => ("phase", "°"),
        "mag" | "abs" | "re" | "real" | "imag" => quantity(argument),
        "l" | "m" => ("inductance", "H"),
        "r" => ("resistance", "Ω"),
        "tdr" => ("impedance", "Ω"),
        "q" => ("quality factor", ""),
        _ => ("", ""),
    }
}

/// The least and the greatest of the finite values; (∞, −∞) if there is none.
pub fn bounds(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}
