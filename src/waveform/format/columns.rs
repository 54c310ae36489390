//! From named columns, whichever file they came from, to an analysis.

use std::path::Path;

use num_complex::Complex64;

use crate::error::{Result, bail};
use crate::waveform::waves::quantity;
use crate::waveform::{Kind, Signal, Values, Waves};

/// The axis of an export that does not say what it is. It stands for any.
pub const UNNAMED_AXIS: &str = "x";

/// The usual name of what other programs call an axis.
pub fn axis_spelling(name: &str) -> &str {
    match name {
        "freq" | "freq." | "hertz" => "frequency",
        "second" | "seconds" | "x-axis" => "time",
        _ => name,
    }
}

/// The first column is the axis, and its name tells the analysis.
pub fn assemble(path: &Path, title: &str, columns: Vec<Signal>) -> Result<Waves> {
    let (first, points) = (columns[0].name.clone(), columns[0].values.count());
    let mut signals = join_parts(columns, first == "frequency");
    let mut seen = rustc_hash::FxHashSet::default();
    if let Some(Signal { name, .. }) = signals.iter().find(|signal| signal.name != first && !seen.insert(&signal.name))
    {
        bail!("{} has two columns named `{name}`", path.display());
    }
    let kind = match first.as_str() {
        "time" => Kind::Transient,
        "frequency" if signals.iter().any(|signal| signal.name == "s_1_1") => Kind::SParameters,
        "frequency" => Kind::Ac,
        name if name.contains("-sweep") => Kind::Dc,
        name if points == 1 && matches!(quantity(name).1, "V" | "A") => Kind::OperatingPoint,
        _ => Kind::Table,
    };
    // One row of measures has no axis: its first column is a result like the rest.
    if kind == Kind::OperatingPoint || kind == Kind::Table && points == 1 {
        return Ok(Waves { title: title.into(), kind, axis_name: String::new(), axis: vec![0.0], signals });
    }
    let axis = (0..points).map(|point| signals[0].values.at(point).re).collect();
    // ngspice's `wrdata` repeats the axis before each signal.
    signals.retain(|signal| signal.name != first);
    Ok(Waves { title: title.into(), kind, axis_name: first, axis, signals })
}

/// Makes one signal of neighbouring columns `re(x)` and `im(x)`. Over frequency `wrdata` gives both the signal's own name.
fn join_parts(columns: Vec<Signal>, is_over_frequency: bool) -> Vec<Signal> {
    let inside = |name: &str, functions: [&str; 2]| {
        functions.iter().find_map(|function| name.strip_prefix(function)?.strip_suffix(')')).map(String::from)
    };
    let joint_name = |real: &str, imaginary: &str| match inside(real, ["re(", "real("]) {
        Some(name) => inside(imaginary, ["im(", "imag("]).filter(|other| *other == name),
        None => (is_over_frequency && real == imaginary).then(|| real.into()),
    };
    let mut signals: Vec<Signal> = Vec::new();
    for column in columns {
        if let Some(last) = signals.last_mut()
            && let Some(name) = joint_name(&last.name, &column.name)
            && let (Values::Real(real), Values::Real(imaginary)) = (&last.values, &column.values)
        {
            let values = real.iter().zip(imaginary).map(|(&re, &im)| Complex64::new(re, im)).collect();
            *last = Signal { name, values: Values::Complex(values) };
        } else {
            signals.push(column);
        }
    }
    signals
}
