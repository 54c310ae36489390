//! A whole deck as syntax.

use std::hash::BuildHasher;
use std::path::Path;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::block::{Block, Command, Guard, Guarded, Subcircuit, first_word};
use super::lines::{split_keyword, split_quoted};
use super::lint::{decimal_comma, misleading_suffixes};
use super::reader::Reader;
use super::{Dialect, Text};
use crate::error::{Error, Result, Span, bail, error};

const DEEPEST_NESTING: usize = 100;
const MOST_ALTERS: usize = 1000;
/// The first line of a file that holds only commands.
const SCRIPT_MARK: &str = "*ng_script";

/// A parsed deck. It never changes, and any number of runs share it.
pub struct Netlist {
    pub text: Text,
    pub title: String,
    /// The deck as it stands, then as each `.alter` leaves it.
    pub variants: Vec<Block>,
    pub control: Vec<Span>,
    pub warnings: Vec<Error>,
}

impl std::fmt::Debug for Netlist {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Netlist").field("title", &self.title).finish_non_exhaustive()
    }
}

impl Netlist {
    /// Parses `contents`, which came from `path`.
    pub fn parse(path: &Path, contents: String, dialect: Dialect) -> Result<Self> {
        let is_script = contents.get(..SCRIPT_MARK.len()).is_some_and(|start| start.eq_ignore_ascii_case(SCRIPT_MARK));
        Self::sorted(if is_script {
            Reader::read_script(path, contents)
        } else {
            Reader::read(path, contents, dialect)
        }?)
    }

    /// Parses a file that holds only commands, with no title and no `.control` around them.
    pub fn parse_script(path: &Path, contents: String) -> Result<Self> {
        Self::sorted(Reader::read_script(path, contents)?)
    }

    fn sorted(reader: Reader) -> Result<Self> {
        let is_alter = |&index: &usize| reader.text.get(reader.statements[index]).starts_with(".alter");
        let ends: Vec<usize> = (0..reader.statements.len()).filter(is_alter).chain([reader.statements.len()]).collect();
        if ends.len() > MOST_ALTERS + 1 {
            bail!("a deck may have at most {MOST_ALTERS} `.alter` statements");
        }
        let variants = ends.iter().map(|&end| sort(&reader, end).map_err(|error| reader.text.locate(error)));
        let variants = variants.collect::<Result<_>>()?;
        let Reader { text, title, control, mut warnings, statements, .. } = reader;
        warnings.extend(misleading_suffixes(&text).chain(decimal_comma(&text, &statements)?));
        Ok(Netlist { text, title, variants, control, warnings })
    }
}

/// A block whose statements are being sorted.
#[derive(Default)]
struct Open {
    /// The guard now in force, and for each open `.if` the one around it.
    guard: u32,
    ifs: Vec<(u32, Span)>,
}

struct Sorter<'a> {
    text: &'a Text,
    top: (Block, Open),
    inner: Vec<(Subcircuit, Open)>,
    /// Where each `.alter` stands.
    alters: Vec<u32>,
}

/// The top block that the statements before `end` make.
fn sort(reader: &Reader, end: usize) -> Result<Block> {
    let (text, statements) = (&reader.text, &reader.statements[..end]);
    let mut deleted = FxHashSet::default();
    for (index, &statement) in statements.iter().enumerate().filter(|(_, span)| text.get(**span).starts_with(".del ")) {
        let (file, section) = split_quoted(split_quoted(&text.get(statement)[5..]).1);
        let named =
            reader.sections.iter().filter(|read| read.file_name == file && read.name == split_quoted(section).0);
        let ranges: Vec<_> =
            named.filter(|read| read.statements.end <= index).map(|read| read.statements.clone()).collect();
        if ranges.is_empty() {
            bail!(statement => "`.del lib` names no library section that was read");
        }
        deleted.extend(ranges.into_iter().flatten().chain([index]));
    }
    let mut sorter = Sorter { text, top: Default::default(), inner: Vec::new(), alters: Vec::new() };
    for (_, &statement) in statements.iter().enumerate().filter(|(index, _)| !deleted.contains(index)) {
        match split_keyword(text.get(statement)) {
            Some((keyword, rest)) => {
                sorter.command(Command { keyword, span: statement, arguments: text.span_of(rest) })?
            }
            None => sorter.element(statement),
        }
    }
    if let Some((subcircuit, _)) = sorter.inner.last() {
        bail!(subcircuit.name => "the subcircuit `{}` has no `.ends`", text.get(subcircuit.name));
    }
    let (mut block, open) = std::mem::take(&mut sorter.top);
    sorter.close(&mut block, &open).map(|()| block)
}

impl Open {
    fn branch(&mut self, block: &mut Block, command: &Command) -> Result<()> {
        let mut add = |parent, condition, wanted| {
            block.guards.push(Guard { parent, condition, wanted });
            block.guards.len() as u32
        };
        if command.keyword == "if" {
            self.ifs.push((self.guard, command.span));
            self.guard = add(self.guard, command.arguments, true);
            return Ok(());
        }
        let Some(&(outer, _)) = self.ifs.last() else { bail!(command.span => "`.{}` has no `.if`", command.keyword) };
        if command.keyword == "endif" {
            self.ifs.pop();
            self.guard = outer;
            return Ok(());
        }
        let Guard { parent, condition, wanted: true } = block.guards[self.guard as usize - 1] else {
            bail!(command.span => "`.{}` comes after `.else`", command.keyword);
        };
        block.guards.push(Guard { parent, condition, wanted: false });
        if command.keyword == "elseif" {
            block.guards.push(Guard { parent: block.guards.len() as u32, condition: command.arguments, wanted: true });
        }
        self.guard = block.guards.len() as u32;
        Ok(())
    }
}

impl Sorter<'_> {
    fn current(&mut self) -> (&mut Block, &mut Open) {
        match self.inner.last_mut() {
            Some((subcircuit, open)) => (&mut subcircuit.body, open),
            None => (&mut self.top.0, &mut self.top.1),
        }
    }

    fn element(&mut self, statement: Span) {
        let (block, open) = self.current();
        block.statements.push(Guarded { guard: open.guard, item: statement });
    }

    /// Of two elements with one name, the later replaces the earlier if an `.alter` stands between them.
    fn close(&self, block: &mut Block, open: &Open) -> Result<()> {
        if let Some(&(_, span)) = open.ifs.last() {
            bail!(span => "this `.if` has no `.endif`");
        }
        let name = |statement: &Guarded<Span>| first_word(self.text.get(statement.item));
        // Sorting hashes is several times faster than a hash table of a million names.
        let hashed = |(statement, index): (&Guarded<Span>, u64)| FxBuildHasher.hash_one(name(statement)) << 32 | index;
        let mut keys: Vec<u64> = block.statements.iter().zip(0..).map(hashed).collect();
        keys.sort_unstable();
        let mut replaced = FxHashSet::default();
        for alike in keys.chunk_by(|a, b| a >> 32 == b >> 32).filter(|alike| alike.len() > 1) {
            let mut alike: Vec<_> = alike.iter().map(|&key| &block.statements[key as u32 as usize]).collect();
            alike.sort_by_key(|statement| name(statement));
            for [old, new] in
                alike.windows(2).map(|pair| [pair[0], pair[1]]).filter(|[old, new]| name(old) == name(new))
            {
                if self.alters.iter().any(|at| (old.item.start..new.item.start).contains(at)) {
                    replaced.insert(old.item);
                } else if old.guard == new.guard {
                    let first =
                        self.text.location(old.item).map(|first| format!("{}:{}", first.file.display(), first.line));
                    let error =
                        error!("there is already an element named `{}`", name(new)).at(self.text.span_of(name(new)));
                    return Err(error.with_note(format!("the first is at {}", first.unwrap_or_default())));
                }
            }
        }
        block.statements.retain(|statement| !replaced.contains(&statement.item));
        Ok(())
    }

    fn command(&mut self, command: Command) -> Result<()> {
        let (text, altered_at, depth) = (self.text, self.alters.last().copied().unwrap_or(0), self.inner.len());
        let (block, open) = self.current();
        let guard = open.guard;
        match command.keyword.as_str() {
            "param" | "func" => block.add_definitions(text, command.arguments, guard)?,
            "csparam" => {
                let mut own = Block::default();
                own.add_definitions(text, command.arguments, 0)?;
                block
                    .script_parameters
                    .extend(own.parameters.into_values().flatten().map(|definition| definition.item));
            }
            "model" => block.add_card(text, &command, guard)?,
            "if" | "elseif" | "else" | "endif" => open.branch(block, &command)?,
            "subckt" if depth == DEEPEST_NESTING => {
                bail!(command.span => "subcircuits are defined more than {depth} deep")
            }
            "subckt" => self.inner.push((Subcircuit::from_header(text, &command)?, Open::default())),
            "ends" => {
                let Some((mut item, open)) = self.inner.pop() else {
                    bail!(command.span => "`.ends` has no `.subckt`")
                };
                self.close(&mut item.body, &open)?;
                let is_stub =
                    item.body.statements.is_empty() && item.body.commands.is_empty() && self.alters.is_empty();
                let (block, open) = self.current();
                let known = block.subcircuits.entry(text.get(item.name).into()).or_default();
                let has_its_ports = |real: &Subcircuit| {
                    real.port_count == item.port_count && item.ports.keys().all(|port| real.ports.contains_key(port))
                };
                match known.last_mut().filter(|real| is_stub && real.guard == open.guard && has_its_ports(&real.item)) {
                    // An extractor's empty black box only says in which order its instances list their nodes.
                    Some(real) => real.item.ports = item.ports,
                    None => known.push(Guarded { guard: open.guard, item }),
                }
            }
            "alter" => self.alters.push(command.span.start),
            "protect" | "backanno" | "width" | "enddata" => {}
            "option" | "global" | "hdl" => {
                self.top.0.commands.push(Guarded { guard: if depth == 0 { guard } else { 0 }, item: command })
            }
            keyword => {
                if matches!(keyword, "op" | "dc" | "ac" | "tran" | "temp") {
                    block.commands.retain(|old| old.item.keyword != keyword || old.item.span.start > altered_at);
                }
                block.commands.push(Guarded { guard, item: command });
            }
        }
        Ok(())
    }
}
