//! Follows includes and library sections, drops comments, and joins continued lines into statements.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::lines::{split_keyword, split_quoted, without_comment, without_control_comment};
use super::number::parse_number;
use super::text::{Dialect, File, Text};
use crate::error::{Error, Result, Span, error};
use crate::files::read_text;

const DEEPEST_INCLUDE: usize = 64;
const MOST_INCLUDES: usize = 100_000;
/// Spans are 32 bits wide. Each reading of a file counts.
const MOST_BYTES: usize = 1 << 30;

/// A library section that was read, and the statements that came from it.
pub struct Section {
    pub file_name: String,
    pub name: String,
    pub statements: Range<usize>,
}

#[derive(Default)]
pub struct Reader {
    pub text: Text,
    pub title: String,
    pub statements: Vec<Span>,
    pub sections: Vec<Section>,
    /// The lines between `.control` and `.endc`.
    pub control: Vec<Span>,
    pub warnings: Vec<Error>,
    /// The files being read, each with its section.
    open: Vec<(usize, Option<String>)>,
    real_paths: Vec<PathBuf>,
    includes: usize,
    bytes: usize,
    /// The last line ended in a backslash, or a `.data` table is open.
    continues: bool,
    in_data: bool,
    is_dot_line: bool,
    in_control: Option<Error>,
}

impl Reader {
    pub fn read(path: &Path, contents: String, dialect: Dialect) -> Result<Self> {
        let mut reader = Reader::default();
        reader.text.dialect = dialect;
        let file = reader.add_file(path, contents);
        let contents = reader.text.files[file].text.clone();
        let (title, body) = contents.split_once('\n').unwrap_or((&contents, &contents[contents.len()..]));
        reader.title = title.trim().into();
        if looks_like_a_statement(title.trim()) {
            let warning = error!("the first line is the title, so this line has no effect");
            reader.warnings.push(reader.place(warning.with_help("put a title above it"), file, title));
        }
        reader.read_lines(file, body, None)?;
        reader.in_control.take().map_or(Ok(reader), Err)
    }

    pub fn read_script(path: &Path, contents: String) -> Result<Self> {
        let mut reader = Reader { in_control: Some(error!("")), ..Reader::default() };
        let file = reader.add_file(path, contents);
        reader.read_lines(file, &reader.text.files[file].text.clone(), None).map(|_| reader)
    }

    fn add_file(&mut self, path: &Path, contents: String) -> usize {
        self.real_paths.push(path.canonicalize().unwrap_or_else(|_| path.into()));
        self.text.files.push(File { path: path.into(), text: Arc::new(contents) });
        self.text.files.len() - 1
    }

    fn place(&self, error: Error, file: usize, part: &str) -> Error {
        let file = &self.text.files[file];
        error.located(file.location(part.as_ptr() as usize - file.text.as_ptr() as usize, part.len()))
    }

    /// Reads the lines outside any section, or those of `section`. Returns whether that section was found.
    fn read_lines(&mut self, file: usize, body: &str, section: Option<&str>) -> Result<bool> {
        self.bytes += body.len();
        if self.bytes > MOST_BYTES {
            return Err(error!("the deck and its includes come to more than {MOST_BYTES} bytes"));
        }
        self.open.push((file, section.map(String::from)));
        let (mut is_wanted, mut is_found, mut has_sections) = (section.is_none(), false, None);
        let mut lines = body.split('\n').map(str::trim_ascii).filter(|line| !is_comment(line));
        while let Some(line) = lines.next() {
            let Some((keyword, rest)) = split_keyword(line) else {
                if is_wanted {
                    self.add_line(file, line)?;
                }
                continue;
            };
            let (name, after) = split_quoted(without_comment(rest, ".", self.text.dialect));
            match keyword.as_str() {
                "lib"
                    if after.is_empty()
                        && !name.contains(' ')
                        && *has_sections.get_or_insert_with(|| opens_sections(body))
                        && !name.contains('.') =>
                {
                    is_wanted = section.is_some_and(|wanted| wanted.eq_ignore_ascii_case(name));
                    is_found |= is_wanted;
                }
                "endl" if is_found => break,
                "endl" => is_wanted = section.is_none(),
                _ if !is_wanted => {}
                "include" | "lib" => self.include(file, &keyword, without_comment(rest, ".", self.text.dialect))?,
                "control" => self.in_control = Some(self.place(error!("`.control` has no `.endc`"), file, line)),
                "endc" => self.in_control = None,
                "title" => self.title = rest.trim_matches(['"', '\'']).into(),
                "end" if self.open.len() > 1 => {}
                "end" => {
                    if let Some(line) = lines.next() {
                        self.warnings.push(self.place(error!("the text after `.end` is not read"), file, line));
                    }
                    break;
                }
                _ => {
                    self.in_data = false;
                    self.add_line(file, line)?;
                    self.in_data = keyword == "data";
                }
            }
        }
        self.open.pop();
        Ok(is_found)
    }

    fn add_line(&mut self, file: usize, line: &str) -> Result<()> {
        let (is_marked, content) = line.strip_prefix('+').map_or((false, line), |rest| (true, rest));
        // A dot statement belongs to the deck wherever it stands.
        self.is_dot_line = if is_marked { self.is_dot_line } else { split_keyword(line).is_some() };
        if self.in_control.is_some() && !self.is_dot_line {
            let span = self.text.push(file, without_control_comment(content));
            match self.control.last_mut().filter(|_| is_marked) {
                Some(last) => last.end = span.end,
                None => self.control.push(span),
            }
            return Ok(());
        }
        let last = self.statements.last().map_or("", |&last| self.text.get(last));
        // The points of a PWL source often come from a file of bare numbers.
        let is_point =
            || !line.starts_with(char::is_alphabetic) && split_keyword(line).is_none() && is_pwl_source(last);
        let continues = is_marked || self.continues || self.in_data || is_point();
        let content = without_comment(content, if continues { last } else { line }, self.text.dialect);
        let kept = content.strip_suffix("\\\\").or_else(|| content.strip_suffix(" \\"));
        self.continues = kept.is_some();
        let span = self.text.push(file, kept.unwrap_or(content));
        match (continues, self.statements.last_mut()) {
            (true, Some(last)) if self.control.last().is_none_or(|control| control.end < last.start) => {
                last.end = span.end
            }
            (true, _) => return Err(self.place(error!("this line continues nothing"), file, line)),
            (false, _) if span.is_empty() => {}
            (false, _) => self.statements.push(span),
        }
        Ok(())
    }

    fn include(&mut self, from: usize, keyword: &str, arguments: &str) -> Result<()> {
        let named_in = self.text.files[from].path.clone();
        let (mut name, mut rest) = split_quoted(arguments);
        // The file and the section may stand in one pair of quotes.
        if let Some(both) = name.rsplit_once(' ').filter(|_| keyword == "lib" && rest.is_empty())
            && self.text.search(name, Some(&named_in)).is_err()
        {
            (name, rest) = (both.0.trim_ascii_end(), both.1);
        }
        // A name with spaces needs no quotes where nothing else can follow it.
        let whole = self.text.search(arguments, Some(&named_in)).ok().filter(|_| !rest.is_empty());
        let (path, rest) = match whole {
            Some(path) => (path, ""),
            None => (self.text.search(name, Some(&named_in)).map_err(|error| self.place(error, from, name))?, rest),
        };
        let (section, rest) = if keyword == "lib" { split_quoted(rest) } else { ("", rest) };
        let section = Some(section.to_ascii_lowercase()).filter(|section| !section.is_empty());
        let first = self.statements.len();
        self.read_included(&path, section.as_deref()).map_err(|error| self.place(error, from, arguments))?;
        if let Some(section) = section {
            let file_name = name.to_ascii_lowercase();
            self.sections.push(Section { file_name, name: section, statements: first..self.statements.len() });
        }
        match rest {
            "" => Ok(()),
            _ if rest.starts_with(char::is_alphabetic) => {
                Err(self.place(error!("unexpected text after the file"), from, rest))
            }
            _ => self.add_line(from, rest),
        }
    }

    fn read_included(&mut self, path: &Path, section: Option<&str>) -> Result<()> {
        let real_path = path.canonicalize().map_err(|cause| Error::io("read", path, cause))?;
        let file = match self.real_paths.iter().position(|known| *known == real_path) {
            Some(file) => file,
            None => self.add_file(path, read_text(path)?),
        };
        self.includes += 1;
        if self.open.iter().any(|(other, name)| *other == file && name.as_deref() == section) {
            return Err(error!("{} includes itself", path.display()));
        } else if self.open.len() > DEEPEST_INCLUDE {
            return Err(error!("includes are nested more than {DEEPEST_INCLUDE} deep"));
        } else if self.includes > MOST_INCLUDES {
            return Err(error!("the deck includes files more than {MOST_INCLUDES} times"));
        }
        let contents = self.text.files[file].text.clone();
        match (self.read_lines(file, &contents, section)?, section) {
            (false, Some(name)) => {
                let names = contents.lines().filter_map(|line| split_keyword(line.trim_ascii()));
                let names = names.filter(|(keyword, _)| keyword == "lib").map(|(_, rest)| rest.to_ascii_lowercase());
                Err(error!("{} has no section `{name}`", path.display()).suggesting(name, names))
            }
            _ => Ok(()),
        }
    }
}

fn is_comment(line: &str) -> bool {
    matches!(line.as_bytes(), [] | [b'*' | b'$' | b';' | b'#', ..] | [b'/', b'/', ..])
}

fn is_pwl_source(statement: &str) -> bool {
    statement.starts_with(['v', 'i']) && statement.as_bytes().windows(3).take(400).any(|word| word == b"pwl")
}

/// Whether `.lib NAME` in this file starts a section, rather than naming a whole file as in LTspice.
fn opens_sections(body: &str) -> bool {
    body.lines().any(|line| split_keyword(line.trim_ascii()).is_some_and(|(keyword, _)| keyword == "endl"))
}

fn looks_like_a_statement(title: &str) -> bool {
    let words: Vec<String> = title.split_ascii_whitespace().map(str::to_ascii_lowercase).collect();
    let has_value = |word: &String| {
        parse_number(word, Dialect::Ngspice).is_some()
            || ["dc", "ac", "pulse", "pwl", "sin", "{"].iter().any(|start| word.starts_with(start))
    };
    let is_element = words.len() >= 4
        && words[0].starts_with(['r', 'c', 'l', 'v', 'i'])
        && (words[0].len() <= 4 || words[0].contains(|letter: char| letter.is_ascii_digit()) || words[2] == "0")
        && has_value(&words[3]);
    is_element || split_keyword(title).is_some_and(|(keyword, _)| keyword != "title")
}
