//! The points at which a whole deck is run: `.step`, HSPICE's `sweep`, `.data`, temperatures and Monte Carlo.

mod dc;
mod points;
pub mod shard;

use crate::circuit::{Options, Sample, Scope, Setup};
use crate::error::{Result, bail, error};
use crate::netlist::fields::Field;
use crate::netlist::{Command, Dialect};
use crate::runner::Settings;
use crate::runner::job::request::{Cursor, MOST_POINTS, Range, Request, Variable, split_at_sweep};

enum Dimension {
    /// Values row by row, one for each variable.
    Table { variables: Vec<Variable>, values: Vec<f64> },
    /// Samples numbered from `first`.
    Samples { first: u64, count: usize },
}

/// Every combination of the dimensions. The first changes fastest.
pub struct Sweep {
    dimensions: Vec<Dimension>,
    seed: u64,
    /// With Latin hypercube sampling, the number of samples of the whole run.
    strata: Option<u64>,
    starts_nominal: bool,
}

impl From<Range> for Dimension {
    fn from(range: Range) -> Self {
        Dimension::Table { variables: vec![range.variable], values: range.values }
    }
}

impl Dimension {
    fn count(&self) -> usize {
        match self {
            Dimension::Table { variables, values } => values.len() / variables.len(),
            Dimension::Samples { count, .. } => *count,
        }
    }

    /// `monte=N [firstrun=K]`, `data=name`, or a range.
    fn read(scope: &Scope, command: &Command, fields: &[Field]) -> Result<Self> {
        let mut cursor = Cursor { scope, fields, span: command.span };
        cursor.keyword(&["sweep"]);
        let whole = |cursor: &mut Cursor| {
            let field = cursor.next("a number")?;
            let number = scope.number(field)?;
            let is_count = number.fract() == 0.0 && (1.0..=MOST_POINTS).contains(&number);
            if is_count {
                Ok(number as usize)
            } else {
                Err(error!("expected a whole number from 1 to {MOST_POINTS:e}").at(field.span))
            }
        };
        let dimension = match cursor.peek().filter(|_| cursor.fields[0].is_keyed()) {
            Some("monte") => {
                let count = whole(&mut cursor)?;
                Dimension::Samples {
                    count,
                    first: if cursor.peek() == Some("firstrun") { whole(&mut cursor)? as u64 } else { 1 },
                }
            }
            Some("data") => data_table(scope, cursor.next("a name")?)?,
            _ => cursor.range()?.into(),
        };
        cursor.finish().map(|()| dimension)
    }
}

/// `.data name column… value… .enddata`
fn data_table(scope: &Scope, name: &Field) -> Result<Dimension> {
    let text = scope.text();
    for command in scope.commands()?.into_iter().rev().filter(|command| command.keyword == "data") {
        let fields = command.fields(text)?;
        let Some((_, fields)) = fields.split_first().filter(|(first, _)| text.get(first.span) == text.get(name.span))
        else {
            continue;
        };
        if let Some(field) = fields.iter().find(|field| field.is_keyed()) {
            bail!(field.whole() => "`.data` from other files is not supported");
        }
        let (names, cells) = fields
            .split_at(fields.iter().take_while(|field| text.get(field.span).starts_with(char::is_alphabetic)).count());
        if names.is_empty() || cells.is_empty() || !cells.len().is_multiple_of(names.len()) {
            bail!(command.span => "`.data` has {} values, which do not fill rows of {} columns", cells.len(), names.len());
        }
        let variables = names
            .iter()
            .map(|name| Variable::named(scope, text.get(name.span), true, name.span))
            .collect::<Result<_>>()?;
        return Ok(Dimension::Table {
            variables,
            values: cells.iter().map(|cell| scope.number(cell)).collect::<Result<_>>()?,
        });
    }
    bail!(name.span => "there is no `.data` named `{}`", text.get(name.span))
}

impl Sweep {
    pub fn read(scope: &Scope, settings: &Settings) -> Result<Self> {
        let (text, options, mut dimensions) = (scope.text(), Options::read(scope)?, Vec::new());
        let mut outer: Option<Vec<&str>> = None;
        for command in scope.commands()? {
            if command.keyword == "step" {
                dimensions.push(Dimension::read(scope, command, &command.fields(text)?)?);
            } else if Request::is_keyword(&command.keyword) {
                let fields = command.fields(text)?;
                let fields = split_at_sweep(scope, command, &fields)?.1;
                let words: Vec<&str> =
                    fields.iter().map(|field| text.get(field.whole())).filter(|word| *word != "sweep").collect();
                match &outer {
                    _ if fields.is_empty() => {}
                    Some(first) if *first != words => {
                        bail!(command.span => "the analyses of one deck must have the same `sweep`")
                    }
                    Some(_) => {}
                    None => {
                        dimensions.insert(0, Dimension::read(scope, command, fields)?);
                        outer = Some(words);
                    }
                }
            }
        }
        let sweeps_temperature = |dimension: &Dimension| matches!(dimension, Dimension::Table { variables, .. } if variables.contains(&Variable::Temperature));
        if options.temperatures.len() > 1
            && scope.context.setup.temperature.is_none()
            && !dimensions.iter().any(sweeps_temperature)
        {
            dimensions.push(Dimension::Table { variables: vec![Variable::Temperature], values: options.temperatures });
        }
        if dimensions.iter().map(|dimension| dimension.count() as f64).product::<f64>() > MOST_POINTS {
            bail!("the sweeps together have more than {MOST_POINTS:e} points");
        } else if dimensions.iter().filter(|dimension| matches!(dimension, Dimension::Samples { .. })).count() > 1 {
            bail!("a deck can have only one `monte=`");
        }
        let (seed, mut strata) = (settings.seed.or(options.seed).unwrap_or(1), None);
        match (dimensions.iter_mut().find(|dimension| matches!(dimension, Dimension::Samples { .. })), settings.sample)
        {
            (Some(Dimension::Samples { first, count }), chosen) => {
                strata = options.is_latin_hypercube.then_some(*count as u64);
                chosen.into_iter().for_each(|index| (*first, *count) = (index, 1));
            }
            (_, Some(_)) => bail!("`--sample` needs a deck with `monte=`"),
            _ => {}
        }
        Ok(Sweep { dimensions, seed, strata, starts_nominal: text.dialect == Dialect::Hspice })
    }

    pub fn is_single(&self) -> bool {
        self.dimensions.is_empty()
    }

    pub fn count(&self) -> usize {
        self.dimensions.iter().map(Dimension::count).product()
    }

    /// The seed, if anything is drawn.
    pub fn seed(&self) -> Option<u64> {
        self.dimensions.iter().any(|dimension| matches!(dimension, Dimension::Samples { .. })).then_some(self.seed)
    }

    /// The setup of a point, and its swept values by name.
    pub fn point(&self, mut index: usize, base: &Setup) -> (Setup, Vec<(String, f64)>) {
        let (mut setup, mut swept) = (base.clone(), Vec::new());
        for dimension in &self.dimensions {
            let row = index % dimension.count();
            index /= dimension.count();
            match dimension {
                Dimension::Table { variables, values } => {
                    for (variable, &value) in variables.iter().zip(&values[row * variables.len()..]) {
                        variable.set(value, &mut setup);
                        swept.push((variable.name().into(), value));
                    }
                }
                &Dimension::Samples { first, .. } => {
                    let (index, strata) = (first + row as u64, self.strata);
                    setup.is_scripted = false;
                    setup.sample =
                        Some(Sample { seed: self.seed, index, strata, is_nominal: self.starts_nominal && index == 1 });
                    swept.push((crate::runner::measure::table::SAMPLE.into(), index as f64));
                }
            }
        }
        (setup, swept)
    }
}
