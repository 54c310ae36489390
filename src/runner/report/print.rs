//! The tables of `.print`, and the listing of an operating point.

use std::fmt::Write;

use num_complex::Complex64;

use crate::analysis::awe::Listing;
use crate::circuit::Scope;
use crate::error::{Result, Span, error};
use crate::netlist::Command;
use crate::netlist::expression::Expression;
use crate::runner::job::request::{Request, kind_named};
use crate::runner::job::signals::Curve;
use crate::waveform::{Kind, Waves};

/// A transient is printed at its print step, but in no more rows than this.
const MOST_ROWS: f64 = 1e6;

pub struct Table {
    pub kind: Option<Kind>,
    pub span: Span,
    pub columns: Vec<(String, Curve)>,
}

impl Table {
    /// A column that cannot be read is left out with a warning, since it changes no result.
    pub fn read(scope: &Scope, command: &Command) -> Result<Vec<Self>> {
        let (text, fields) = (scope.text(), command.fields(scope.text())?);
        let kind = fields.first().and_then(|first| kind_named(first.label(text)));
        let mut columns = Vec::new();
        for field in &fields[usize::from(kind.is_some())..] {
            let curve = field.expression(text).and_then(|expression| match expression {
                // Plot limits, and Xyce's `width=` and `format=`.
                Expression::Number(_) => Ok(None),
                Expression::Name(..) if field.is_keyed() => Ok(None),
                expression => Curve::new(scope, &expression, true, &|_| Ok(None)).map(Some),
            });
            match curve {
                Ok(curve) => columns.extend(curve.map(|curve| (field.label(text).into(), curve))),
                Err(fault) => scope
                    .context
                    .warn(error!("`{}` is not printed: {}", field.label(text), fault.message()).at(field.span)),
            }
        }
        let (of_ports, others) =
            columns.into_iter().partition(|(_, curve): &(_, Curve)| kind == Some(Kind::Ac) && curve.reads_ports());
        let tables = [(kind, others), (Some(Kind::SParameters), of_ports)].map(|(kind, columns)| Table {
            kind,
            span: command.span,
            columns,
        });
        Ok(tables.into_iter().filter(|table| !table.columns.is_empty()).collect())
    }

    /// The columns whose signals exist.
    pub fn render(&self, request: &Request, waves: &Waves) -> String {
        let columns = self
            .columns
            .iter()
            .filter_map(|(name, curve)| Some((name.as_str(), curve.samples(waves).ok()?.into_owned())));
        let mut columns: Vec<(&str, Vec<f64>)> = columns.collect();
        let mut axis = waves.axis.clone();
        if let (Request::Transient(timing) | Request::Awe(timing, _), [_, .., end]) = (request, &waves.axis[..]) {
            let step = timing.step.max((end - timing.start) / MOST_ROWS);
            axis = (0..=((end - timing.start) / step + 1e-6) as usize)
                .map(|row| timing.start + row as f64 * step)
                .collect();
            columns.iter_mut().for_each(|(_, values)| *values = resample(&waves.axis, values, &axis));
        }
        if waves.kind.has_axis() {
            columns.insert(0, (&waves.axis_name, axis));
        }
        render_columns(&columns)
    }
}

/// Values on a rising axis at other rising places.
pub fn resample(axis: &[f64], values: &[f64], places: &[f64]) -> Vec<f64> {
    let mut end = 1;
    let at = |&place: &f64| {
        while end + 1 < axis.len() && axis[end] < place {
            end += 1;
        }
        values[end - 1]
            + (values[end] - values[end - 1]) * ((place - axis[end - 1]) / (axis[end] - axis[end - 1])).clamp(0.0, 1.0)
    };
    places.iter().map(at).collect()
}

pub fn render_columns<N: AsRef<str>>(columns: &[(N, Vec<f64>)]) -> String {
    let mut text = String::new();
    let width = |name: &N| name.as_ref().chars().count().max(13) + 2;
    columns.iter().for_each(|(name, _)| _ = write!(text, "{:>1$}", name.as_ref(), width(name)));
    for row in 0..columns.iter().map(|(_, values)| values.len()).max().unwrap_or(0) {
        text.push('\n');
        for (name, values) in columns {
            let _ = write!(
                text,
                "{:>1$}",
                values.get(row).map(|&value| scientific(value)).unwrap_or_default(),
                width(name)
            );
        }
    }
    text + "\n\n"
}

/// The poles and moments of `.awe`, with the residues and moments of the named `columns`.
pub fn render_listing(listing: &Listing, columns: &[(&str, usize)]) -> String {
    let (method, order) = (if listing.is_projection { "PRIMA" } else { "AWE" }, listing.poles.len());
    let about = if listing.shift == 0.0 { String::new() } else { format!(", about s = {}", scientific(listing.shift)) };
    let mut text = format!(
        "{method} of order {order} from {}, last change {:.3} %{about}\n",
        listing.sources.join(", "),
        100.0 * listing.error
    );
    let parts = |name: &str, values: Vec<Complex64>| {
        [
            (format!("re({name})"), values.iter().map(|value| value.re).collect()),
            (format!("im({name})"), values.iter().map(|value| value.im).collect()),
        ]
    };
    let mut poles = parts("pole", listing.poles.iter().map(|(pole, _)| *pole).collect()).to_vec();
    poles.extend(columns.iter().flat_map(|&(name, column)| {
        parts(&format!("k {name}"), listing.poles.iter().map(|(_, residues)| residues[column]).collect())
    }));
    text += &render_columns(&poles);
    let mut moments = vec![("moment", (0..listing.moments.len()).map(|order| order as f64).collect())];
    moments.extend(
        columns.iter().map(|&(name, column)| (name, listing.moments.iter().map(|moment| moment[column]).collect())),
    );
    if columns.is_empty() { text } else { text + &render_columns(&moments) }
}

/// As C's `%e`, which is what tools look for: `1.234560e-09`.
pub fn scientific(value: f64) -> String {
    scientific_with(value, 6)
}

pub fn scientific_with(value: f64, digits: usize) -> String {
    let text = format!("{value:.digits$e}");
    match text.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?))) {
        Some((mantissa, exponent)) => format!("{mantissa}e{exponent:+03}"),
        None => text,
    }
}
