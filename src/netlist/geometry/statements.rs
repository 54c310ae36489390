//! From the lines of a geometry file to statements, and from a statement to its values.

use std::path::Path;

use nom::branch::alt;
use nom::bytes::complete::{take_until, take_while1};
use nom::character::complete::{char, space0};
use nom::combinator::{opt, recognize};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::error::{Error, Location, Result, error};

/// A word, a `word=value` or a list in parentheses, in lower case.
#[derive(Clone)]
pub struct Item<'a> {
    pub word: String,
    pub value: Option<String>,
    path: &'a Path,
    line: (usize, &'a str),
    bytes: std::ops::Range<usize>,
}

impl Item<'_> {
    pub fn location(&self) -> Location {
        Location { file: self.path.into(), line: self.line.0, text: self.line.1.into(), bytes: self.bytes.clone() }
    }

    pub fn fault(&self, message: impl Into<String>) -> Error {
        Error::new(message).located(self.location())
    }

    /// Its value as a file beside the geometry's own.
    pub fn file(&self) -> std::path::PathBuf {
        self.path.with_file_name(self.line.1[self.bytes.clone()].rsplit('=').next().unwrap_or("").trim())
    }

    fn parse_number(&self, text: &str) -> Result<f64> {
        let number = text.parse::<f64>().ok().filter(|number| number.abs() < 1e100);
        number.ok_or_else(|| self.fault(format!("`{text}` is not a number")))
    }

    pub fn number(&self) -> Result<f64> {
        self.parse_number(self.value.as_deref().unwrap_or(""))
    }

    pub fn positive(&self) -> Result<f64> {
        let is_positive = |number: &f64| *number > 1e-100;
        Some(self.number()?)
            .filter(is_positive)
            .ok_or_else(|| self.fault(format!("`{}` must be above zero", self.word)))
    }

    pub fn count(&self) -> Result<usize> {
        match self.positive()? {
            count if count.fract() == 0.0 => Ok(count as usize),
            _ => Err(self.fault(format!("`{}` must be a whole number", self.word))),
        }
    }

    /// The numbers of `(1,2,3)`. One that is left out is zero.
    pub fn list(&self) -> Result<Vec<f64>> {
        let inside = self.word.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let inside = inside.ok_or_else(|| self.fault("expected coordinates, as in `(1,2,0)`"))?;
        inside
            .split(',')
            .map(str::trim)
            .map(|text| if text.is_empty() { Ok(0.0) } else { self.parse_number(text) })
            .collect()
    }

    /// The error for an item that `owner` does not take.
    pub fn unknown(&self, owner: &str, known: &[&str]) -> Error {
        self.fault(format!("{owner} does not take `{}`", self.word)).suggesting(&self.word, known)
    }
}

fn item(input: &str) -> IResult<&str, (&str, Option<&str>), ()> {
    let word = || take_while1(|letter: char| !letter.is_whitespace() && !matches!(letter, '=' | '('));
    let list = recognize((char('('), take_until(")"), char(')')));
    (alt((list, word())), opt(preceded((space0, char('='), space0), word()))).parse(input)
}

/// The statements after the title, up to and with `.end`.
pub fn split<'a>(path: &'a Path, text: &'a str) -> Result<Vec<Vec<Item<'a>>>> {
    let mut statements: Vec<Vec<Item>> = Vec::new();
    for (number, line) in (1..).zip(text.lines()).skip(1) {
        let mut rest = line.trim_start();
        match rest.strip_prefix('+') {
            _ if rest.is_empty() || rest.starts_with('*') => continue,
            Some(continued) if !statements.is_empty() => rest = continued.trim_start(),
            _ => statements.push(Vec::new()),
        }
        let statement = statements.last_mut().expect("a statement is open");
        while !rest.is_empty() {
            let Ok((after, (word, value))) = item(rest) else {
                return Err(error!("cannot make sense of `{}`", rest.trim_end()).on_line(path, number, line));
            };
            let bytes = line.len() - rest.len()..line.len() - after.len();
            let (word, value) = (word.to_lowercase(), value.map(str::to_lowercase));
            statement.push(Item { word, value, path, line: (number, line), bytes });
            rest = after.trim_start();
        }
        if statement[0].word.starts_with(".end") {
            return Ok(statements);
        }
    }
    Err(error!("{} has no `.end` line", path.display()).with_note("it may have been cut short"))
}
