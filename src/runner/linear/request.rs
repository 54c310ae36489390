//! The statements `.noise`, `.tf`, `.pz` and `.sens`, in ngspice's and HSPICE's forms.

use crate::error::{Result, bail, error};
use crate::netlist::expression::Expression;
use crate::runner::job::request::Cursor;
use crate::runner::job::signals::Signal;
use crate::waveform::Kind;

/// How many lines a ranking has, unless `top=` says otherwise.
const RANKED: usize = 20;

#[derive(Clone, Debug)]
pub enum Input {
    Source(String),
    /// Two nodes, and whether they get a voltage and not a current.
    Nodes(Signal, bool),
}

/// Which parameters a sensitivity is for.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub patterns: Vec<String>,
    /// Whether the cards' parameters count, and those of included files.
    pub has_models: bool,
    pub ranked: usize,
}

#[derive(Clone, Debug)]
pub enum LinearRequest {
    /// With no frequencies it takes those of `.ac`.
    Noise {
        output: Signal,
        input: String,
        frequencies: Vec<f64>,
        by_device: bool,
    },
    PortNoise(Vec<f64>),
    Transfer {
        output: Signal,
        input: String,
    },
    Poles {
        output: Signal,
        input: Input,
        wanted: [bool; 2],
    },
    /// With no frequencies it is that of the operating point.
    Sensitivity {
        output: Signal,
        frequencies: Option<Vec<f64>>,
        choice: Choice,
    },
    /// Of these measures of the transient, or of all.
    Measures(Vec<String>, Choice),
}

impl Cursor<'_> {
    fn signal(&mut self) -> Result<Signal> {
        let field = self.next("an output such as `v(out)`")?;
        match field.expression(self.text())? {
            Expression::Probe(probe) => Ok(Signal::of(&probe)?.0),
            _ => bail!(field.span => "expected an output such as `v(out)`, found `{}`", self.text().get(field.span)),
        }
    }

    fn word(&mut self, what: &str) -> Result<String> {
        Ok(self.next(what)?.label(self.text()).into())
    }

    fn is_at_signal(&self) -> bool {
        self.peek().is_some_and(|word| word.contains('('))
    }

    /// The words up to one of `ends` or a keyed field, and then `top=` and `models=`.
    fn choice(&mut self, has_models: bool) -> Result<Choice> {
        let (keyed, words): (Vec<_>, Vec<_>) = self.fields.iter().cloned().partition(|field| field.is_keyed());
        let given = self.scope.parameters(&keyed);
        let choice = Choice {
            patterns: words.iter().map(|word| word.label(self.text()).into()).collect(),
            has_models: given.or("models", f64::from(has_models)) != 0.0,
            ranked: given.or("top", RANKED as f64) as usize,
        };
        given.check()?;
        self.fields = &[];
        given
            .unused()
            .first()
            .map_or(Ok(choice), |(key, parameter)| Err(error!("`.sens` does not take `{key}`").at(parameter.span)))
    }
}

impl LinearRequest {
    pub fn is_keyword(keyword: &str) -> bool {
        matches!(keyword, "noise" | "tf" | "pz" | "sens")
    }

    pub fn read(keyword: &str, cursor: &mut Cursor) -> Result<Vec<Self>> {
        Ok(vec![match keyword {
            "noise" => {
                let (output, input) = (cursor.signal()?, cursor.word("an input source")?);
                let frequencies = if cursor.peek().is_some_and(|word| word.starts_with(char::is_alphabetic)) {
                    cursor.frequencies(keyword)?
                } else {
                    Vec::new()
                };
                let by_device = !cursor.fields.is_empty() && cursor.number("")? != 0.0;
                LinearRequest::Noise { output, input, frequencies, by_device }
            }
            "tf" => LinearRequest::Transfer { output: cursor.signal()?, input: cursor.word("an input source")? },
            "pz" if cursor.is_at_signal() => LinearRequest::Poles {
                output: cursor.signal()?,
                input: Input::Source(cursor.word("an input source")?),
                wanted: [true; 2],
            },
            "pz" => {
                let mut port = || -> Result<Signal> {
                    Ok(Signal::Voltage(cursor.word("four nodes")?, Some(cursor.word("four nodes")?)))
                };
                let (input, output) = (port()?, port()?);
                let (Some(kind), Some(roots)) =
                    (cursor.keyword(&["vol", "cur"]), cursor.keyword(&["pol", "zer", "pz"]))
                else {
                    bail!(cursor.span => "`.pz` needs `vol` or `cur`, and then `pol`, `zer` or `pz`");
                };
                LinearRequest::Poles {
                    output,
                    input: Input::Nodes(input, kind == "vol"),
                    wanted: [roots != "zer", roots != "pol"],
                }
            }
            _ if cursor.keyword(&["tran"]).is_some() => {
                let mut choice = cursor.choice(false)?;
                LinearRequest::Measures(std::mem::take(&mut choice.patterns), choice)
            }
            _ => return Self::sensitivities(cursor),
        }])
    }

    /// `outputs [patterns] [dc | ac frequencies]`
    fn sensitivities(cursor: &mut Cursor) -> Result<Vec<Self>> {
        let mut outputs = vec![cursor.signal()?];
        while cursor.is_at_signal() {
            outputs.push(cursor.signal()?);
        }
        let (fields, text) = (cursor.fields, cursor.text());
        let (before, after) = fields
            .split_at(fields.iter().position(|field| matches!(field.label(text), "ac" | "dc")).unwrap_or(fields.len()));
        cursor.fields = after;
        let frequencies = cursor
            .keyword(&["ac", "dc"])
            .filter(|kind| *kind == "ac")
            .map(|_| cursor.frequencies("sens"))
            .transpose()?;
        let rest = [before, std::mem::take(&mut cursor.fields)].concat();
        let choice = Cursor { fields: &rest, ..*cursor }.choice(true)?;
        Ok(outputs
            .into_iter()
            .map(|output| LinearRequest::Sensitivity {
                output,
                frequencies: frequencies.clone(),
                choice: choice.clone(),
            })
            .collect())
    }

    pub fn kind(&self) -> Kind {
        match self {
            LinearRequest::Noise { .. } | LinearRequest::PortNoise(_) => Kind::Noise,
            LinearRequest::Transfer { .. } => Kind::TransferFunction,
            LinearRequest::Poles { .. } => Kind::PolesAndZeros,
            LinearRequest::Sensitivity { frequencies: Some(_), .. } => Kind::AcSensitivity,
            _ => Kind::Sensitivity,
        }
    }

    pub fn output(&self) -> Option<&Signal> {
        match self {
            LinearRequest::Noise { output, .. }
            | LinearRequest::Transfer { output, .. }
            | LinearRequest::Poles { output, .. }
            | LinearRequest::Sensitivity { output, .. } => Some(output),
            _ => None,
        }
    }
}
