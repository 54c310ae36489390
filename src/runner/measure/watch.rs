//! Statements that look at a transient's points as they go by, and keep no waveform.

use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Scope};
use crate::error::{Result, Span};
use crate::netlist::Command;
use crate::study::Findings;
use crate::waveform::Kind;

pub trait Watch: Sync {
    /// The names of its results, each of which follows its own name and a dot.
    fn results(&self) -> &[&str];
    fn columns(&self, circuit: &Circuit) -> Result<Vec<(String, Target)>>;
    /// For one analysis, in which it has so many columns.
    fn begin<'a>(&'a self, circuit: &'a Circuit, columns: usize) -> Box<dyn Watcher + Send + 'a>;

    /// Whether it also takes an operating point.
    fn is_static_too(&self) -> bool {
        false
    }
}

pub trait Watcher {
    /// Its own values are those in `columns`.
    fn push(&mut self, time: f64, values: &[f64], columns: &[usize]);
    fn findings(self: Box<Self>, name: &str) -> Result<Findings>;
}

pub struct WatchRequest {
    pub name: String,
    pub keyword: String,
    pub span: Span,
    pub watch: Box<dyn Watch>,
}

impl WatchRequest {
    pub fn applies_to(&self, kind: Kind) -> bool {
        kind == Kind::Transient || kind == Kind::OperatingPoint && self.watch.is_static_too()
    }

    /// None if the statement is not one of these.
    pub fn read(scope: &Scope, command: &Command) -> Result<Option<Self>> {
        let watch: Box<dyn Watch> = match command.keyword.as_str() {
            "skew" => Box::new(super::skew::SkewRequest::read(scope, command)?),
            "eye" => Box::new(super::eye::EyeRequest::read(scope, command)?),
            "irdrop" => Box::new(super::drop::DropRequest::read(scope, command)?),
            "vec" => match super::vectors::VectorCheck::read(scope, command)? {
                Some(check) => Box::new(check),
                None => return Ok(None),
            },
            _ => return Ok(None),
        };
        let name =
            if command.keyword == "vec" { "vec" } else { scope.text().get(command.fields(scope.text())?[0].span) }
                .into();
        Ok(Some(WatchRequest { name, keyword: command.keyword.clone(), span: command.span, watch }))
    }
}
