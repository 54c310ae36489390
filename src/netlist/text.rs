//! The text of a deck after decoding, joining and lower-casing, and the way back to its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Location, Span};

/// Whose meanings hold where ngspice and HSPICE differ. The spellings of both are always accepted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// ngspice's meanings.
    #[default]
    Ngspice,
    /// HSPICE's meanings.
    Hspice,
    /// ngspice under `ngbehavior=hs`, which takes HSPICE's syntax and keeps its own models and defaults.
    #[doc(hidden)]
    NgspiceHs,
}

impl Dialect {
    pub(crate) fn has_hspice_syntax(self) -> bool {
        self != Dialect::Ngspice
    }
}

#[derive(Clone)]
pub(super) struct File {
    pub path: PathBuf,
    pub text: Arc<String>,
}

/// A run of bytes that was copied from one line of a file.
#[derive(Clone, Copy)]
struct Piece {
    start: u32,
    file: u32,
    offset: u32,
}

/// Statements side by side in one string. A [`Span`] is a range of it.
#[derive(Clone, Default)]
pub struct Text {
    pub dialect: Dialect,
    joined: String,
    pieces: Vec<Piece>,
    pub(super) files: Vec<File>,
    pub memo: super::memo::Memo,
}

impl Text {
    /// A text that comes from no file, such as a command-line argument.
    pub fn standalone(text: &str, dialect: Dialect) -> Self {
        Text { dialect, joined: text.to_ascii_lowercase(), ..Text::default() }
    }

    pub fn all(&self) -> Span {
        Span { start: 0, end: self.joined.len() as u32 }
    }

    /// Appends `part`, which is a slice of file number `file`, after a space.
    pub(super) fn push(&mut self, file: usize, part: &str) -> Span {
        self.joined.push(' ');
        let start = self.joined.len();
        let offset = part.as_ptr() as usize - self.files[file].text.as_ptr() as usize;
        self.pieces.push(Piece { start: start as u32, file: file as u32, offset: offset as u32 });
        self.joined.push_str(part);
        self.joined[start..].make_ascii_lowercase();
        Span { start: start as u32, end: self.joined.len() as u32 }
    }

    #[inline]
    pub fn get(&self, span: Span) -> &str {
        &self.joined[span.start as usize..span.end as usize]
    }

    /// The span of a slice that came from [`get`](Self::get).
    #[inline]
    pub fn span_of(&self, part: &str) -> Span {
        let start = (part.as_ptr() as usize - self.joined.as_ptr() as usize) as u32;
        Span { start, end: start + part.len() as u32 }
    }

    fn origin(&self, span: Span) -> Option<(&File, usize)> {
        let piece = self.pieces[..self.pieces.partition_point(|piece| piece.start <= span.start)].last()?;
        let file = &self.files[piece.file as usize];
        Some((file, ((piece.offset + span.start - piece.start) as usize).min(file.text.len())))
    }

    /// The text in its own letter case, as far as it lies on one line.
    pub fn as_written(&self, span: Span) -> &str {
        let lower = self.get(span);
        let written = self.origin(span).and_then(|(file, at)| file.text.get(at..at + lower.len()));
        written.filter(|written| written.eq_ignore_ascii_case(lower)).unwrap_or(lower)
    }

    /// The same for a statement that may be continued over several lines.
    pub fn lines_as_written(&self, span: Span) -> String {
        let first = self.pieces.partition_point(|piece| piece.start <= span.start);
        let breaks = self.pieces[first..].iter().map(|piece| piece.start).take_while(|&start| start <= span.end);
        let (mut start, mut lines) = (span.start, Vec::new());
        for next in breaks.chain([span.end + 1]) {
            lines.push(self.as_written(Span { start: std::mem::replace(&mut start, next), end: next - 1 }));
        }
        lines.join(" ")
    }

    pub fn location(&self, span: Span) -> Option<Location> {
        let (file, offset) = self.origin(span)?;
        Some(file.location(offset, (span.end - span.start) as usize))
    }

    pub fn is_in_top_file(&self, span: Span) -> bool {
        self.origin(span).is_some_and(|(file, _)| std::ptr::eq(file, &self.files[0]))
    }

    /// Gives an error its file and line.
    pub fn locate(&self, error: Error) -> Error {
        match error.span().and_then(|span| self.location(span)) {
            Some(location) => error.located(location),
            None => error,
        }
    }

    /// Every file that was read.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// The files of data that statements name by a key, as far as they exist.
    pub fn data_files(&self) -> Vec<PathBuf> {
        let keyed = ["file", "geometry", "placement"].into_iter().flat_map(|key| self.joined.match_indices(key));
        // A field solver's `rlgcfile` is an output.
        let is_output =
            |at: usize| self.joined[..at].ends_with("rlgc") && self.statement_around(at).starts_with(".model");
        let rests = keyed
            .filter(|&(at, _)| !is_output(at))
            .filter_map(|(at, key)| self.joined[at + key.len()..].trim_start().strip_prefix('='));
        let rests = rests.chain(
            [".vec ", ".hdl "]
                .into_iter()
                .flat_map(|key| self.joined.match_indices(key))
                .map(|(at, key)| &self.joined[at + key.len()..]),
        );
        let names = rests.filter_map(|rest| super::fields::first(self, self.span_of(rest)).ok()?);
        names.filter_map(|name| self.find_file(name.span).ok()).collect()
    }

    /// The text from the start of the statement that a place is in.
    fn statement_around(&self, at: usize) -> &str {
        let is_first =
            |piece: &&Piece| !self.files[piece.file as usize].text[..piece.offset as usize].trim_end().ends_with('+');
        let before = &self.pieces[..self.pieces.partition_point(|piece| piece.start as usize <= at)];
        &self.joined[before.iter().rfind(is_first).map_or(0, |piece| piece.start as usize)..]
    }

    /// What no output may replace.
    pub fn inputs(&self) -> Vec<PathBuf> {
        self.paths().map(Path::to_owned).chain(self.data_files()).collect()
    }

    /// Finds the file that a statement names at `span`.
    pub fn find_file(&self, span: Span) -> crate::Result<PathBuf> {
        let name = self.as_written(span).trim_matches(['"', '\'']).trim();
        self.search(name, self.origin(span).map(|(file, _)| file.path.as_path())).map_err(|error| error.at(span))
    }

    /// Looks beside the file that names it, then beside the top deck, then in the working folder.
    pub fn search(&self, name: &str, named_in: Option<&Path>) -> crate::Result<PathBuf> {
        let name = name.replace('\\', "/").split('/').map(with_environment).collect::<Vec<_>>().join("/");
        let path = match (name.strip_prefix("~/"), std::env::home_dir()) {
            (Some(rest), Some(home)) => home.join(rest),
            _ => PathBuf::from(&name),
        };
        let beside = named_in.into_iter().chain(self.paths().next()).filter_map(Path::parent);
        let mut candidates: Vec<PathBuf> = beside.map(|folder| folder.join(&path)).chain([path.clone()]).collect();
        candidates.dedup();
        let exact = candidates.iter().find(|candidate| candidate.is_file()).cloned();
        exact.or_else(|| candidates.iter().find_map(|candidate| in_any_case(candidate))).ok_or_else(|| {
            let tried: Vec<_> = candidates.iter().map(|candidate| candidate.display().to_string()).collect();
            Error::new(format!("cannot find the file `{name}`")).with_note(format!("tried {}", tried.join(", ")))
        })
    }
}

/// A part of a path that is `$NAME` or `${NAME}` stands for that variable of the environment, if it is set.
fn with_environment(part: &str) -> String {
    part.strip_prefix('$')
        .and_then(|name| std::env::var(name.trim_matches(['{', '}'])).ok())
        .unwrap_or_else(|| part.into())
}

/// The one file whose path differs only in letter case, as decks written on Windows may have it.
fn in_any_case(path: &Path) -> Option<PathBuf> {
    let mut found = PathBuf::from(".");
    for part in path {
        if found.join(part).exists() {
            found.push(part);
            continue;
        }
        let mut matches = found.read_dir().ok()?.flatten().filter(|entry| entry.file_name().eq_ignore_ascii_case(part));
        found = matches.next().filter(|_| matches.next().is_none())?.path();
    }
    found.is_file().then_some(found)
}

impl File {
    pub fn location(&self, offset: usize, length: usize) -> Location {
        let before = &self.text.as_bytes()[..offset];
        let start = before.iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1);
        let text = self.text[start..].lines().next().unwrap_or("").trim_end();
        let boundary = |at: usize| (at..text.len()).find(|&at| text.is_char_boundary(at)).unwrap_or(text.len());
        Location {
            file: self.path.clone(),
            line: before.iter().filter(|&&byte| byte == b'\n').count() + 1,
            text: text.into(),
            bytes: boundary(offset - start)..boundary(offset - start + length),
        }
    }
}
