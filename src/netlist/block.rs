//! The statements of the top level or of one subcircuit, sorted by what they define.

use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Text;
use super::expression::{self, Expression, identifier};
use super::fields::{self, Field, Parentheses, Value};
use crate::error::{Result, Span, bail};

/// Something that counts only where a condition of its block holds. Guard 0 always does.
#[derive(Clone, Debug)]
pub struct Guarded<T> {
    pub guard: u32,
    pub item: T,
}

/// A branch of `.if`: it holds where its parent does and its condition has the wanted truth.
pub struct Guard {
    pub parent: u32,
    pub condition: Span,
    pub wanted: bool,
}

/// A definition of a parameter, or of a function with these arguments.
pub struct Definition {
    pub name: Span,
    pub arguments: Vec<Box<str>>,
    pub body: Expression,
    pub written: Span,
    /// Its place among the block's definitions, under which an instance keeps its value.
    pub index: usize,
}

/// A dot statement that defines nothing.
#[derive(Clone, Debug)]
pub struct Command {
    /// In its full spelling, without the dot.
    pub keyword: String,
    pub span: Span,
    pub arguments: Span,
}

/// An element, with the fields after its name.
#[derive(Default)]
pub struct Element {
    pub name: Span,
    pub span: Span,
    pub fields: Vec<Field>,
}

pub struct Card {
    pub name: Span,
    pub kind: Span,
    /// The model that it is a kind of, after `ako:`.
    pub base: Option<Span>,
    pub arguments: Span,
    fields: OnceLock<Result<Vec<Field>>>,
    size_limits: OnceLock<Result<Vec<Option<Field>>>>,
}

pub struct Subcircuit {
    pub name: Span,
    pub ports: FxHashMap<Box<str>, usize>,
    pub port_count: usize,
    pub body: Block,
}

/// Definitions by name. Of those whose guard holds, the last counts.
type Table<T> = FxHashMap<Box<str>, Vec<Guarded<T>>>;

#[derive(Default)]
pub struct Block {
    pub statements: Vec<Guarded<Span>>,
    elements: OnceLock<Result<Vec<Element>>>,
    element_names: OnceLock<FxHashSet<Box<str>>>,
    pub parameters: Table<Definition>,
    pub functions: Table<Definition>,
    /// The parameters of `.csparam`, which a script has as vectors.
    pub script_parameters: Vec<Definition>,
    pub definitions: usize,
    /// The bins `name.1`, `name.2` … of a model lie under `name`.
    pub cards: Table<Card>,
    pub subcircuits: Table<Subcircuit>,
    pub commands: Vec<Guarded<Command>>,
    pub guards: Vec<Guard>,
}

/// The name that a statement starts with.
pub(super) fn first_word(statement: &str) -> &str {
    let length = statement.bytes().position(|byte| matches!(byte, b' ' | b'\t' | b'(' | b',' | b'='));
    &statement[..length.unwrap_or(statement.len())]
}

impl Command {
    pub fn fields(&self, text: &Text) -> Result<Vec<Field>> {
        fields::parse(text, self.arguments, Parentheses::Attach)
    }
}

impl Element {
    /// Takes `statement` apart, reusing this element's memory.
    pub fn read(&mut self, text: &Text, statement: Span) -> Result<()> {
        let name = first_word(text.get(statement));
        (self.name, self.span) = (text.span_of(name), statement);
        self.fields.clear();
        // An XSPICE block reads its own connections.
        if name.starts_with('a') {
            return Ok(());
        }
        let parentheses =
            if name.starts_with(['r', 'c', 'l', 'k']) { Parentheses::Attach } else { Parentheses::Separate };
        fields::split(text, Span { start: self.name.end, end: statement.end }, parentheses, &mut self.fields)
    }
}

/// Fields, in which XSPICE's `name=[1 2]` is a keyed field with others after it.
fn with_lists(text: &Text, span: Span) -> Result<Vec<Field>> {
    let (mut rest, mut all) = (text.get(span), Vec::new());
    while let Some((front, (list, after))) = rest
        .split_once('[')
        .and_then(|(front, more)| Some((front.trim_end().strip_suffix('=')?.trim_end(), more.split_once(']')?)))
    {
        let (before, key) = front.split_at(front.rfind([' ', '\t', '(', ',']).map_or(0, |gap| gap + 1));
        fields::split(text, text.span_of(before), Parentheses::Separate, &mut all)?;
        let first = all.len();
        fields::split(text, text.span_of(list), Parentheses::Separate, &mut all)?;
        all.get_mut(first).into_iter().for_each(|field| field.key = text.span_of(key));
        rest = after;
    }
    fields::split(text, text.span_of(rest), Parentheses::Separate, &mut all).map(|()| all)
}

impl Card {
    pub fn fields(&self, text: &Text) -> Result<&[Field]> {
        let fields = self.fields.get_or_init(|| {
            let mut fields = with_lists(text, self.arguments)?;
            // SPICE2 cards may leave out the `=`. Cards of lines cannot, since their values come in lists.
            if !matches!(text.get(self.kind), "w" | "cpl" | "sp") {
                fields.dedup_by(|value, name| {
                    let joins = !name.is_keyed()
                        && !value.is_keyed()
                        && matches!((&name.value, &value.value), (Value::Word, Value::Number(_)));
                    if joins {
                        *name = Field { key: name.span, ..value.clone() };
                    }
                    joins
                });
            }
            Ok(fields)
        });
        fields.as_deref().map_err(Clone::clone)
    }

    /// The fields `lmin`, `lmax`, `wmin` and `wmax`, found without taking the whole of a large card apart.
    pub fn size_limits(&self, text: &Text) -> Result<[Option<&Field>; 4]> {
        let find = |key: &str| {
            let all = text.get(self.arguments);
            let is_key = |&at: &usize| {
                all[..at].ends_with([' ', '\t', '(', ',']) && all[at + key.len()..].trim_ascii_start().starts_with('=')
            };
            let start = all.contains(key).then(|| all.match_indices(key).map(|(at, _)| at).find(is_key)).flatten();
            start.map_or(Ok(None), |at| fields::first(text, text.span_of(&all[at..])))
        };
        let limits = self.size_limits.get_or_init(|| ["lmin", "lmax", "wmin", "wmax"].into_iter().map(find).collect());
        let limits = limits.as_ref().map_err(Clone::clone)?;
        Ok(std::array::from_fn(|k| limits[k].as_ref()))
    }
}

impl Block {
    /// The elements, taken apart once for all instances and sweep points.
    pub fn elements(&self, text: &Text) -> Result<&[Element]> {
        let read = |statement: &Guarded<Span>| {
            let mut element = Element::default();
            element.read(text, statement.item).map(|()| element)
        };
        self.elements.get_or_init(|| self.statements.iter().map(read).collect()).as_deref().map_err(Clone::clone)
    }

    pub fn defines_element(&self, text: &Text, name: &str) -> bool {
        self.element_names(text).contains(name)
    }

    fn element_names(&self, text: &Text) -> &FxHashSet<Box<str>> {
        self.element_names.get_or_init(|| {
            self.statements.iter().map(|statement| first_word(text.get(statement.item)).into()).collect()
        })
    }

    /// A block that knows this one's elements by name and nothing else, for statements in another text.
    pub fn names_only(&self, text: &Text) -> Block {
        Block { element_names: self.element_names(text).clone().into(), ..Block::default() }
    }

    pub(super) fn add_card(&mut self, text: &Text, command: &Command, guard: u32) -> Result<()> {
        let rest = text.get(command.arguments);
        let name = first_word(rest);
        let mut after = rest[name.len()..].trim_start_matches([' ', '\t', '(']);
        let base = after.strip_prefix("ako:").map(|rest| text.span_of(first_word(rest.trim_start())));
        if let Some(base) = base {
            after = text.get(Span { start: base.end, end: command.span.end }).trim_start();
        }
        // A kind of another model need not repeat its type.
        let kind = Some(first_word(after))
            .filter(|word| !after[word.len()..].trim_start().starts_with('='))
            .unwrap_or(&after[..0]);
        if kind.is_empty() && base.is_none() {
            bail!(command.span => "`.model` needs a name and a type");
        }
        let (name_span, kind) = (text.span_of(name), text.span_of(kind));
        let arguments = Span { start: kind.end, end: command.span.end };
        let is_bin = |(_, number): &(&str, &str)| text.get(kind).ends_with("mos") && number.parse::<u32>().is_ok();
        let family = name.rsplit_once('.').filter(is_bin).map_or(name, |(family, _)| family);
        let item =
            Card { name: name_span, kind, base, arguments, fields: OnceLock::new(), size_limits: OnceLock::new() };
        self.cards.entry(family.into()).or_default().push(Guarded { guard, item });
        Ok(())
    }

    /// `gauss=0.1` or `uniform=5%` after `dev/` or `lot/` makes a distribution of the parameter before it. `dev` is drawn
    /// for each use, and `lot` once. Returns the rest of `input`.
    fn add_tolerance<'a>(
        &mut self,
        text: &'a Text,
        (parameter, is_shared): (&str, bool),
        input: &'a str,
    ) -> Result<&'a str> {
        let (form, value) = input.split_once('=').unwrap_or((input, ""));
        let function = match form.rsplit('/').next().map(str::trim) {
            Some("gauss") => "agauss",
            Some("uniform") => "aunif",
            _ => bail!(text.span_of(form) => "a tolerance is `gauss=` or `uniform=`, and a value"),
        };
        let value = value.trim_ascii_start();
        let word = first_word(value);
        let percent = word.strip_suffix('%').and_then(|number| super::parse_number(number, text.dialect));
        let (rest, spread) = match percent {
            Some(percent) => (&value[word.len()..], Expression::Number(percent / 100.0)),
            None => expression::parse_start(text, text.span_of(value))?,
        };
        if let Some(Guarded { item, .. }) = self.parameters.get_mut(parameter).and_then(|all| all.last_mut()) {
            let function = &function[usize::from(percent.is_some())..];
            let draw = Expression::Call(function.into(), text.span_of(form), vec![item.body.clone(), spread]);
            item.body = if is_shared { Expression::Chain(Box::new(draw), Vec::new()) } else { draw };
        }
        Ok(rest)
    }

    /// Reads `a=1 b = a*2, f(x)=x+1`. In `.func` the `=` may be left out.
    pub(super) fn add_definitions(&mut self, text: &Text, span: Span, guard: u32) -> Result<()> {
        let (mut input, mut last) = (text.get(span), None);
        loop {
            input = input.trim_start_matches([' ', '\t', ',', ')']);
            if input.is_empty() {
                return Ok(());
            }
            let Ok((rest, name)) = identifier(input) else {
                bail!(text.span_of(input) => "expected a parameter's name, found `{}`", first_word(input));
            };
            if let ("dev" | "lot", Some(tolerance), Some(nominal)) = (name, rest.strip_prefix('/'), last) {
                input = self.add_tolerance(text, (nominal, name == "lot"), tolerance)?;
                continue;
            }
            last = Some(name);
            let header = rest.trim_ascii_start().strip_prefix('(').and_then(|rest| rest.split_once(')'));
            let rest = header.map_or(rest, |(_, rest)| rest).trim_ascii_start();
            let Some(value) = rest.strip_prefix('=').or(header.map(|_| rest)) else {
                bail!(text.span_of(name) => "the parameter `{name}` needs `=` and a value");
            };
            let value = value.trim_ascii_start();
            let (rest, body) = expression::parse_start(text, text.span_of(value)).map_err(|error| error.at(span))?;
            if rest.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') {
                bail!(text.span_of(first_word(value)) => "`{}` is not a number", first_word(value));
            }
            let names = header.map_or("", |(names, _)| names).split([',', ' ', '\t']).filter(|name| !name.is_empty());
            let arguments = names.map(Into::into).collect();
            let written = text.span_of(&value[..value.len() - rest.len()]);
            let item = Definition { name: text.span_of(name), arguments, body, written, index: self.definitions };
            self.definitions += 1;
            let table = if header.is_some() { &mut self.functions } else { &mut self.parameters };
            table.entry(name.into()).or_default().push(Guarded { guard, item });
            input = rest;
        }
    }
}

impl Subcircuit {
    /// From the line `.subckt name ports… [params:] name=value…`.
    pub(super) fn from_header(text: &Text, command: &Command) -> Result<Self> {
        let header = text.get(command.arguments);
        let is_separator = |letter: char| letter.is_ascii_whitespace() || matches!(letter, ',' | '(' | ')');
        let defaults = header.find('=').map_or(header.len(), |equals| {
            header[..equals]
                .trim_ascii_end()
                .rfind(|letter| is_separator(letter) || letter == ':')
                .map_or(0, |gap| gap + 1)
        });
        let words = fields::parse(text, text.span_of(&header[..defaults]), Parentheses::Separate)?;
        let mut words =
            words.iter().map(|word| text.get(word.span)).filter(|word| !matches!(*word, "params:" | "param:"));
        let Some(name) = words.next() else { bail!(command.span => "`.subckt` needs a name") };
        let mut subcircuit =
            Subcircuit { name: text.span_of(name), ports: FxHashMap::default(), port_count: 0, body: Block::default() };
        for port in words {
            // Of a port that is named twice the first counts, as in ngspice.
            subcircuit.ports.entry(port.into()).or_insert(subcircuit.port_count);
            subcircuit.port_count += 1;
        }
        subcircuit.body.add_definitions(text, text.span_of(&header[defaults..]), 0)?;
        Ok(subcircuit)
    }
}
