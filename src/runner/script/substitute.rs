//! Puts `$variable`, `$&vector`, `$?name` and `$#name` into a line.

use super::Interpreter;
use super::variables::general;
use crate::error::{Result, error};
use crate::waveform::plot_name;

/// How exactly `$&vector` is spelt.
#[derive(Clone, Copy, PartialEq)]
pub enum Digits {
    /// Six, or as `csnumprec` says, where it becomes text.
    Shown,
    /// All, where it is read as a number again.
    All,
}

/// The length of the name that `text` starts with. That of a vector may have a plot, brackets and `#branch`.
fn name_length(text: &str, is_vector: bool) -> usize {
    let mut depth = 0;
    let mut length = 0;
    for letter in text.chars() {
        match letter {
            '(' | '[' if is_vector => depth += 1,
            ')' | ']' if depth > 0 => depth -= 1,
            '.' | '#' | '@' if is_vector => {}
            _ if depth > 0 || letter.is_alphanumeric() || letter == '_' => {}
            _ => break,
        }
        length += letter.len_utf8();
    }
    text[..length].trim_end_matches('.').len()
}

impl Interpreter<'_> {
    /// What is not there is reported, and leaves nothing.
    pub fn substitute(&mut self, line: &str, digits: Digits) -> Result<String> {
        let (mut result, mut rest) = (String::new(), line);
        while let Some((before, after)) = rest.split_once('$') {
            result += before;
            if result.ends_with('\\') {
                result.pop();
                result.push('$');
                rest = after;
                continue;
            }
            let (words, after) = self.reference(after, digits)?;
            // `{$name}` sets a name apart from what follows it.
            rest = after
                .strip_prefix('}')
                .filter(|_| result.ends_with('{'))
                .inspect(|_| _ = result.pop())
                .unwrap_or(after);
            result += &words.join(" ");
        }
        Ok(result + rest)
    }

    /// The words that the text after a `$` stands for, and the rest of it.
    fn reference<'t>(&mut self, text: &'t str, digits: Digits) -> Result<(Vec<String>, &'t str)> {
        let (mark, text) = text.split_at(usize::from(text.starts_with(['&', '?', '#'])));
        let braced = text.strip_prefix('{').and_then(|inside| inside.split_once('}'));
        let (name, mut rest) = braced.unwrap_or_else(|| text.split_at(name_length(text, mark == "&")));
        let name = self.substitute(name, Digits::All)?.to_ascii_lowercase();
        let words = match (mark, self.variable(&name)) {
            ("&", _) if name.is_empty() && rest.starts_with('$') => {
                let (inner, after) = self.reference(&rest[1..], digits)?;
                return Ok((self.spelt(&inner.concat(), digits)?, after));
            }
            _ if name.is_empty() => vec![format!("${mark}")],
            ("&", _) => self.spelt(&name, digits)?,
            ("?", found) => vec![u8::from(found.is_some()).to_string()],
            ("#", found) => vec![found.map_or(0, |words| words.len()).to_string()],
            (_, None) => {
                self.report(error!("there is no variable `{name}`"));
                Vec::new()
            }
            (_, Some(words)) => match rest.strip_prefix('[').and_then(|inside| inside.split_once(']')) {
                Some((range, after))
                    if braced.is_none() && range.starts_with(|first: char| first.is_ascii_digit() || first == '$') =>
                {
                    rest = after;
                    let range = self.substitute(range, Digits::Shown)?;
                    let (first, last) = range.split_once('-').unwrap_or((&range, &range));
                    // Lists count from 1.
                    let place = |text: &str| text.trim().parse().unwrap_or(usize::MAX).max(1);
                    words.into_iter().take(place(last)).skip(place(first) - 1).collect()
                }
                _ => words,
            },
        };
        Ok((words, rest))
    }

    fn spelt(&mut self, vector: &str, digits: Digits) -> Result<Vec<String>> {
        let shown = self.variables.count("csnumprec", 6, 17);
        let spell = |number: f64| if digits == Digits::Shown { general(number, shown) } else { format!("{number:e}") };
        match self.value(vector) {
            Ok(value) => Ok(value.reals().iter().map(|&number| spell(number)).collect()),
            Err(cause) if self.is_fatal => Err(cause),
            Err(cause) => {
                self.report(cause);
                Ok(Vec::new())
            }
        }
    }

    /// A variable of the script's, or one that tells its state.
    pub fn variable(&self, name: &str) -> Option<Vec<String>> {
        let plot = self.plots.current();
        Some(match name {
            "curplot" => vec![plot.name.clone()],
            "curplottitle" => vec![plot.title.clone()],
            "curplotname" => vec![plot.description.clone().unwrap_or_else(|| plot_name(plot.kind).into())],
            "plots" => self.plots.all().iter().map(|plot| plot.name.clone()).collect(),
            _ => return self.variables.get(name).cloned(),
        })
    }
}
