//! Reads an IBIS file as keywords with their lines. Only what a deck uses is understood further, so a fault elsewhere does no harm.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result, error};

pub struct Ibis {
    path: PathBuf,
    keywords: Vec<Keyword>,
}

/// A line's number, and its text without the comment.
pub struct Line(usize, String);

pub struct Keyword {
    /// In lower case, with spaces for underscores.
    pub name: String,
    pub head: Line,
    pub lines: Vec<Line>,
}

/// The column of typical, minimum or maximum values.
pub type Column = usize;

/// A number with one of IBIS's prefixes, among which M is mega, and any unit.
fn number(word: &str) -> Option<f64> {
    let digits = |end: usize| {
        word.get(..end)?.parse::<f64>().ok().filter(|value| value.is_finite()).map(|value| (value, &word[end..]))
    };
    let (value, unit) = (1..=word.len().min(40)).rev().find_map(digits)?;
    let prefixes = [
        ('T', 1e12),
        ('G', 1e9),
        ('M', 1e6),
        ('k', 1e3),
        ('m', 1e-3),
        ('u', 1e-6),
        ('n', 1e-9),
        ('p', 1e-12),
        ('f', 1e-15),
    ];
    let scale = prefixes.into_iter().find(|&(prefix, _)| unit.starts_with(prefix)).map_or(1.0, |(_, scale)| scale);
    unit.chars().all(char::is_alphabetic).then_some(value * scale)
}

impl Line {
    /// After the keyword, if there is one.
    pub fn words(&self) -> Vec<&str> {
        let rest = self
            .1
            .trim_start()
            .strip_prefix('[')
            .and_then(|rest| rest.split_once(']'))
            .map_or(&*self.1, |(_, rest)| rest);
        rest.split([' ', '\t', '=']).filter(|word| !word.is_empty()).collect()
    }

    pub fn starts_with(&self, name: &str) -> bool {
        self.words().first().is_some_and(|first| first.eq_ignore_ascii_case(name))
    }
}

impl Keyword {
    pub fn line(&self, name: &str) -> Option<&Line> {
        self.lines.iter().find(|line| line.starts_with(name))
    }

    /// The word after `name`, in lower case.
    pub fn setting(&self, name: &str) -> Option<String> {
        self.line(name)?.words().get(1).map(|word| word.to_lowercase())
    }
}

impl Ibis {
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let (mut keywords, mut comment) = (Vec::<Keyword>::new(), '|');
        for (number, whole) in (1..).zip(text.lines()) {
            let line = Line(number, whole.split(comment).next().unwrap_or("").trim_end().into());
            match line.1.trim_start().strip_prefix('[').and_then(|rest| rest.split_once(']')) {
                Some((name, _)) => {
                    let name = name.trim().to_lowercase().replace('_', " ");
                    if name == "comment char" {
                        comment = whole
                            .split_once(']')
                            .and_then(|(_, rest)| rest.trim_start().chars().next())
                            .unwrap_or(comment);
                    }
                    keywords.push(Keyword { name, head: line, lines: Vec::new() });
                }
                None => keywords
                    .last_mut()
                    .filter(|_| !line.1.is_empty())
                    .into_iter()
                    .for_each(|keyword| keyword.lines.push(Line(number, line.1.clone()))),
            }
        }
        match keywords.iter().any(|keyword| keyword.name == "ibis ver") {
            true => Ok(Ibis { path: path.into(), keywords }),
            false => Err(error!("this is no IBIS file, since it has no `[IBIS Ver]`").on_line(
                path,
                1,
                text.lines().next().unwrap_or(""),
            )),
        }
    }

    pub fn fault(&self, line: &Line, cause: Error) -> Error {
        cause.on_line(&self.path, line.0, &line.1)
    }

    /// The `[Model]` or `[Component]` of this name, or else the first, with the keywords that belong to it.
    pub fn part(&self, kind: &str, name: Option<&str>) -> Result<&[Keyword]> {
        let title = |keyword: &Keyword| keyword.head.words().join(" ").to_lowercase();
        let is_named = |keyword: &Keyword| name.is_none_or(|name| title(keyword) == name.to_lowercase());
        let selector = self
            .keywords
            .iter()
            .find(|keyword| kind == "model" && keyword.name == "model selector" && is_named(keyword));
        let chosen = selector.and_then(|selector| Some(selector.lines.first()?.words().first()?.to_lowercase()));
        let is_wanted = |keyword: &Keyword| {
            keyword.name == kind && chosen.as_ref().map_or_else(|| is_named(keyword), |name| title(keyword) == *name)
        };
        let Some(start) = self.keywords.iter().position(is_wanted) else {
            let known = self.keywords.iter().filter(|keyword| keyword.name == kind).map(title);
            return Err(error!("{} has no {kind} `{}`", self.path.display(), name.unwrap_or(""))
                .suggesting(name.unwrap_or(""), known));
        };
        let is_own = |keyword: &&Keyword| {
            !["model", "component", "submodel", "define package model", "end"].contains(&&*keyword.name)
        };
        Ok(&self.keywords[start..=start + self.keywords[start + 1..].iter().take_while(is_own).count()])
    }

    /// None for `NA`. A ramp's `volts/seconds` gives the seconds.
    pub fn number(&self, line: &Line, word: Option<&&str>) -> Result<Option<f64>> {
        let Some(word) = word.filter(|word| !word.eq_ignore_ascii_case("na")) else { return Ok(None) };
        number(word.rsplit('/').next().unwrap_or(word))
            .map(Some)
            .ok_or_else(|| self.fault(line, error!("`{word}` is not a number")))
    }

    /// The value in a column, or else the typical one, of a line with so many words before those.
    pub fn value(&self, line: &Line, skipped: usize, column: Column) -> Result<f64> {
        let words = line.words();
        let value = self.number(line, words.get(skipped + column))?.or(self.number(line, words.get(skipped))?);
        value.ok_or_else(|| self.fault(line, error!("this line needs a typical value")))
    }

    /// The points of an I-V or a V-t table, in rising order. A column with fewer than two gives way to the typical one.
    pub fn table(&self, keyword: &Keyword, column: Column) -> Result<Vec<(f64, f64)>> {
        let mut points = Vec::new();
        let is_setting = |line: &&Line| line.words().first().is_some_and(|first| first.contains('_'));
        for line in keyword.lines.iter().filter(|line| !is_setting(line)) {
            let words = line.words();
            if words.len() != 4 {
                return Err(
                    self.fault(line, error!("a row of `[{}]` has four columns, not {}", keyword.name, words.len()))
                );
            }
            points.extend(self.number(line, words.first())?.zip(self.number(line, words.get(1 + column))?));
        }
        points.sort_by(|a: &(f64, f64), b| a.0.total_cmp(&b.0));
        points.dedup_by(|a, b| a.0 == b.0);
        match (points.len(), column) {
            (2.., _) => Ok(points),
            (_, 0) => Err(self.fault(&keyword.head, error!("this table needs at least two rows"))),
            _ => self.table(keyword, 0),
        }
    }
}
