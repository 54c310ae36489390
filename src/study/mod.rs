//! Design methods that are built on simulation. Each is a statement with a name, and its results become parameters
//! `name.result`, which the rest of the deck uses like any other.

mod clock;
pub mod crosstalk;
mod delay;
mod driver;
pub mod grid;
pub mod nets;
mod path;
pub mod placement;
pub mod skew;

use crate::analysis::Statistics;
use crate::circuit::{Addition, Fixture, Options, Scope};
use crate::device::parameters::Parameters;
use crate::error::{Result, Span, bail, error};
use crate::netlist::Command;
use crate::netlist::fields::Field;
use crate::waveform::Waves;
use crate::waveform::plot::Panel;

#[derive(Default)]
pub struct Findings {
    pub values: Vec<(&'static str, f64)>,
    pub panels: Vec<Panel>,
    pub table: Option<Waves>,
    /// A listing, in whole lines.
    pub text: String,
    pub warning: Option<crate::Error>,
    pub addition: Option<Addition>,
    pub statistics: Statistics,
}

impl From<Vec<(&'static str, f64)>> for Findings {
    fn from(values: Vec<(&'static str, f64)>) -> Self {
        Findings { values, ..Findings::default() }
    }
}

/// One study's statement.
struct Statement<'a> {
    scope: &'a Scope<'a>,
    options: &'a Options,
    name: Span,
    span: Span,
    fields: &'a [Field],
    given: Parameters,
}

impl Statement<'_> {
    fn fixture(&self) -> Fixture<'_> {
        Fixture::new(self.scope, self.options, self.name, self.span)
    }

    fn field(&self, key: &str) -> Option<&Field> {
        self.fields.iter().find(|field| self.scope.text().get(field.key) == key).filter(|_| self.given.has(key))
    }

    /// The field that names a model or a node.
    fn named(&self, key: &str) -> Result<&Field> {
        self.field(key).ok_or_else(|| error!("this statement needs `{key}=` and a name"))
    }

    fn count(&self, key: &str, default: f64, most: f64) -> Result<usize> {
        match self.given.or(key, default) {
            count if count.fract() == 0.0 && (0.0..=most).contains(&count) => Ok(count as usize),
            _ => bail!(self.given.span(key) => "`{key}` must be a whole number up to {most}"),
        }
    }

    fn needed(&self, key: &str) -> Result<f64> {
        if self.given.has(key) { self.given.positive(key, 1.0) } else { Err(error!("this statement needs `{key}=`")) }
    }

    fn optional(&self, key: &str) -> Result<f64> {
        Some(self.given.or(key, 0.0))
            .filter(|&value| value >= 0.0)
            .ok_or_else(|| error!("`{key}` cannot be negative").at(self.given.span(key)))
    }

    /// Called once every value has been read, before any work.
    fn finish_reading(&self) -> Result<()> {
        self.given.check()?;
        self.given
            .unused()
            .first()
            .map_or(Ok(()), |(key, parameter)| Err(error!("this statement does not take `{key}`").at(parameter.span)))
    }
}

pub fn is_keyword(keyword: &str) -> bool {
    matches!(keyword, "driver" | "wiredelay" | "clocktree" | "pathdelay")
}

/// Runs the study that `command` asks for, and returns its name with what it found.
pub fn run<'a>(scope: &Scope<'a>, command: &Command) -> Result<(&'a str, Findings)> {
    let (fields, options) = (command.fields(scope.text())?, Options::read(scope)?);
    let Some((name, fields)) = fields.split_first().filter(|(name, _)| !name.is_keyed()) else {
        bail!(command.span => "`.{}` needs a name", command.keyword);
    };
    let statement = Statement {
        scope,
        options: &options,
        name: name.span,
        span: command.span,
        fields,
        given: scope.parameters(fields),
    };
    let findings = match command.keyword.as_str() {
        "driver" => driver::size(&statement),
        "clocktree" => clock::design(&statement),
        "pathdelay" => path::estimate(&statement),
        _ => delay::estimate(&statement),
    };
    Ok((scope.text().get(name.span), findings.map_err(|error| error.at(command.span))?))
}
