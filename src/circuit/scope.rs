//! The names that hold in one instance of a subcircuit, or at the top level.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::cards::LoadedCard;
use super::draws::Trial;
use super::{Setup, WatchedElement};
use crate::device::parameters::{Parameter, Parameters};
use crate::error::{Error, Result, Span};
use crate::netlist::fields::{Field, Value};
use crate::netlist::{Block, Command, Guarded, Text, expression};

/// The element, card or parameter whose values are being worked out. Random draws are named after it.
#[derive(Clone, Default)]
pub(super) struct User {
    pub name: String,
    pub origin: u32,
    /// The field being evaluated: its key, its distance from the origin, and the draws made in it so far.
    pub key: String,
    pub offset: u32,
    pub draws: u32,
}

/// What all the scopes of one run share.
pub struct Context<'a> {
    pub text: &'a Text,
    pub setup: &'a Setup,
    /// `temper`, in °C.
    pub(super) temperature: Cell<f64>,
    /// `.option parhier=global`: the outermost definition of a parameter wins.
    pub(super) outermost_wins: Cell<bool>,
    pub(super) user: RefCell<User>,
    /// Each draw by its stream, with its label and value.
    pub(super) draws: RefCell<Vec<(String, String, f64)>>,
    pub(super) trial: Cell<Trial>,
    /// The record of the element that is being added, if that is watched.
    pub(super) record: RefCell<Option<WatchedElement>>,
    pub(super) depth: Cell<usize>,
    pub(super) calls: Cell<usize>,
    warnings: RefCell<(Vec<Error>, FxHashSet<String>)>,
}

impl<'a> Context<'a> {
    pub fn new(text: &'a Text, setup: &'a Setup) -> Self {
        Context {
            text,
            setup,
            temperature: Cell::new(27.0),
            outermost_wins: Cell::new(false),
            user: RefCell::default(),
            draws: RefCell::default(),
            trial: Cell::default(),
            record: RefCell::default(),
            depth: Cell::new(0),
            calls: Cell::new(0),
            warnings: RefCell::default(),
        }
    }

    /// Keeps a warning, unless one with the same words is there.
    pub fn warn(&self, warning: Error) {
        let (warnings, seen) = &mut *self.warnings.borrow_mut();
        if seen.insert(warning.message().into()) {
            warnings.push(warning);
        }
    }

    pub fn take_warnings(&self) -> Vec<Error> {
        std::mem::take(&mut self.warnings.borrow_mut().0)
    }

    /// The first value that a random draw changes, or would change. Monte Carlo does not ask.
    pub fn random_value(&self) -> Option<Span> {
        if let Trial::Decided(span) = self.trial.get() { Some(span) } else { None }
    }

    /// The random values drawn so far, each with a label of its own.
    pub fn draws(&self) -> Vec<(String, f64)> {
        let (mut streams, mut labels) = (FxHashSet::default(), FxHashMap::default());
        let draws = self.draws.borrow();
        let distinct = draws.iter().filter(|(stream, ..)| streams.insert(stream));
        let labelled = distinct.map(|(_, label, value)| {
            let count = labels.entry(label).and_modify(|count| *count += 1).or_insert(1);
            (if *count == 1 { label.clone() } else { format!("{label}#{count}") }, *value)
        });
        labelled.collect()
    }
}

#[derive(Clone, Copy, Default)]
pub(super) enum Memo {
    #[default]
    Unknown,
    InProgress,
    Known(f64),
    /// The same, of a value that involves a draw.
    Drawn(f64),
}

pub struct Scope<'a> {
    pub context: &'a Context<'a>,
    pub block: &'a Block,
    /// The scope of the instance's line. Names that are not found here are looked for there.
    pub(super) parent: Option<&'a Scope<'a>>,
    /// `x1.x2.`
    pub(super) path: String,
    pub(super) passed: Vec<(&'a str, f64)>,
    pub(super) memos: RefCell<Vec<Memo>>,
    guards: RefCell<FxHashMap<u32, bool>>,
    /// The cards of this block that have been read, by where their names stand.
    pub(super) cards: RefCell<FxHashMap<u32, Rc<LoadedCard>>>,
}

impl<'a> Scope<'a> {
    pub fn top(context: &'a Context<'a>, block: &'a Block) -> Self {
        let passed = context.setup.parameters.iter().map(|(name, value)| (name.as_str(), *value)).collect();
        Self::new(context, block, None, String::new(), passed)
    }

    pub(super) fn new(
        context: &'a Context<'a>,
        block: &'a Block,
        parent: Option<&'a Scope<'a>>,
        path: String,
        passed: Vec<(&'a str, f64)>,
    ) -> Self {
        let memos = RefCell::new(vec![Memo::Unknown; block.definitions]);
        Scope { context, block, parent, path, passed, memos, guards: RefCell::default(), cards: RefCell::default() }
    }

    pub fn text(&self) -> &'a Text {
        self.context.text
    }

    /// This scope, then each around it.
    pub(super) fn outwards(&self) -> impl Iterator<Item = &Scope<'a>> {
        std::iter::successors(Some(self), |scope| scope.parent)
    }

    /// Whether the `.if` conditions around something hold.
    pub fn holds(&self, guard: u32) -> Result<bool> {
        if guard == 0 {
            return Ok(true);
        } else if let Some(&known) = self.guards.borrow().get(&guard) {
            return Ok(known);
        }
        // While its condition is being evaluated, what a branch defines is not there yet.
        self.guards.borrow_mut().insert(guard, false);
        let mut chain = vec![&self.block.guards[guard as usize - 1]];
        while let Some(parent) = chain[chain.len() - 1].parent.checked_sub(1) {
            chain.push(&self.block.guards[parent as usize]);
        }
        for branch in chain.into_iter().rev() {
            if (self.constant(&expression::parse(self.text(), branch.condition)?, branch.condition)? != 0.0)
                != branch.wanted
            {
                return Ok(false);
            }
        }
        self.guards.borrow_mut().insert(guard, true);
        Ok(true)
    }

    /// The last of `candidates` that is in force.
    pub fn choose<'b, T>(&self, candidates: Option<&'b Vec<Guarded<T>>>) -> Result<Option<&'b T>> {
        for candidate in candidates.into_iter().flatten().rev() {
            if self.holds(candidate.guard)? {
                return Ok(Some(&candidate.item));
            }
        }
        Ok(None)
    }

    /// The block's commands that are in force.
    pub fn commands(&self) -> Result<Vec<&'a Command>> {
        let in_force = |command: &'a Guarded<Command>| {
            self.holds(command.guard).map(|holds| holds.then_some(&command.item)).transpose()
        };
        self.block.commands.iter().filter_map(in_force).collect()
    }

    /// Says whose values come next, for the naming of random draws.
    pub(super) fn begin_use(&self, name: Span) {
        if self.context.setup.sample.is_some() {
            let user = &mut *self.context.user.borrow_mut();
            user.name.clone_from(&self.path);
            user.name += self.text().get(name);
            user.key.clear();
            (user.origin, user.offset, user.draws) = (name.start, 0, 0);
        }
    }

    /// The number that a field stands for.
    #[inline]
    pub fn number(&self, field: &Field) -> Result<f64> {
        match &field.value {
            Value::Number(number) => Ok(*number),
            _ => self.evaluate_field(field),
        }
    }

    /// Fields as named values. Numbers after a keyed field make a list with it, and other words are flags.
    pub fn parameters(&self, fields: &[Field]) -> Parameters {
        let (text, mut parameters) = (self.text(), Parameters::with_capacity(fields.len().min(1024)));
        let mut fields = fields.iter().peekable();
        while let Some(field) = fields.next() {
            let numbers =
                if field.is_keyed() { self.number(field).map(|number| smallvec![number]) } else { Ok(smallvec![]) };
            let is_word = field.is_keyed() && !matches!(field.value, Value::Number(_));
            let word = if is_word { text.get(field.span).trim_matches(['"', '\'']) } else { "" };
            let mut parameter = Parameter { numbers, text: word.into(), span: field.whole() };
            let is_flag =
                |next: &Field| text.get(next.span).starts_with(char::is_alphabetic) && self.number(next).is_err();
            while let Some(next) = fields.next_if(|next| field.is_keyed() && !next.is_keyed() && !is_flag(next)) {
                parameter.span.end = next.span.end;
                parameter.numbers = parameter.numbers.and_then(|mut numbers| {
                    numbers.push(self.number(next)?);
                    Ok(numbers)
                });
            }
            parameters.insert(field.label(text), parameter);
        }
        parameters
    }
}
