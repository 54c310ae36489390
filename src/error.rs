//! Errors and warnings, with the place in the input that they are about.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything that can fail on its input.
pub type Result<T> = std::result::Result<T, Error>;

/// A range of bytes in the text of a deck. `netlist::Text` turns it into a [`Location`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

/// A place in an input file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The file, as it was named.
    pub file: PathBuf,
    /// The line's number, from 1.
    pub line: usize,
    /// The line itself.
    pub text: String,
    /// The bytes of `text` that are at fault.
    pub bytes: std::ops::Range<usize>,
}

/// What went wrong, where, and what to do about it. Warnings have the same form.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    message: String,
    span: Option<Span>,
    location: Option<Location>,
    notes: Vec<String>,
    help: Option<String>,
    is_remark: bool,
}

impl Error {
    /// An error with this cause and no place.
    pub fn new(message: impl Into<String>) -> Self {
        Error(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    /// A failure to `verb` (read, write) a file.
    pub(crate) fn io(verb: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Error::new(format!("cannot {verb} {}: {cause}", path.display()))
    }

    /// Places the error in a deck, unless it has a more exact place already.
    pub(crate) fn at(mut self, span: Span) -> Self {
        if self.0.span.is_none() && !span.is_empty() {
            self.0.span = Some(span);
        }
        self
    }

    /// Places the error on line `line` (from 1) of a file that is not a deck.
    pub(crate) fn on_line(self, file: &Path, line: usize, text: &str) -> Self {
        let text = text.trim_end();
        let bytes = text.len() - text.trim_start().len()..text.len();
        self.located(Location { file: file.into(), line, text: text.into(), bytes })
    }

    pub(crate) fn located(mut self, location: Location) -> Self {
        self.0.location.get_or_insert(location);
        self
    }

    /// The same, for an error whose span is in another text than the deck's.
    pub(crate) fn without_span(mut self) -> Self {
        self.0.span = None;
        self
    }

    pub(crate) fn prefixed(mut self, start: &str) -> Self {
        self.0.message.insert_str(0, start);
        self
    }

    pub(crate) fn with_note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Marks a warning as one that tells what a run did, and asks for no change.
    pub(crate) fn into_remark(mut self) -> Self {
        self.0.is_remark = true;
        self
    }

    pub(crate) fn is_remark(&self) -> bool {
        self.0.is_remark
    }

    /// Adds "did you mean" where one of `known` is spelt nearly as `given`.
    pub(crate) fn suggesting<T: AsRef<str>>(self, given: &str, known: impl IntoIterator<Item = T>) -> Self {
        let reach = (given.len() / 3).clamp(1, 3);
        let nearest = known
            .into_iter()
            .filter(|name| name.as_ref().len().abs_diff(given.len()) <= reach && given.len() < 200)
            .map(|name| (strsim::osa_distance(given, name.as_ref()), name.as_ref().to_owned()))
            .min();
        match nearest {
            Some((distance, name)) if (1..=reach).contains(&distance) && distance < given.len() => {
                self.with_help(format!("did you mean `{name}`?"))
            }
            _ => self,
        }
    }

    pub(crate) fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place in the input, where there is one.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// Further facts.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// What to try.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = self.location() {
            write!(out, "{}:{}: ", place.file.display(), place.line)?;
        }
        out.write_str(self.message())?;
        self.notes().iter().map(String::as_str).chain(self.help()).try_for_each(|line| write!(out, "; {line}"))
    }
}

impl std::error::Error for Error {}

/// An [`Error`] from a format string.
macro_rules! error {
    ($($format:tt)*) => { $crate::error::Error::new(format!($($format)*)) };
}

/// Returns an [`Error`] made from a format string, placed at a span if one comes first: `bail!(span => "…")`.
macro_rules! bail {
    ($span:expr => $($format:tt)*) => { return Err($crate::error::error!($($format)*).at($span)) };
    ($($format:tt)*) => { return Err($crate::error::error!($($format)*)) };
}

pub(crate) use {bail, error};
