//! Which top-level parameters a statement can depend on, judged by the names in it and in all that it names.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Block, Text};
use crate::error::Span;

pub struct Reach<'a> {
    text: &'a Text,
    top: &'a Block,
    known: FxHashMap<&'a str, Rc<BTreeSet<&'a str>>>,
}

/// Everything in a subcircuit that may name a parameter.
fn spans(block: &Block, all: &mut Vec<Span>) {
    all.extend(block.statements.iter().map(|statement| statement.item));
    all.extend(
        block.parameters.values().chain(block.functions.values()).flatten().map(|definition| definition.item.written),
    );
    all.extend(block.cards.values().flatten().map(|card| card.item.name.to(card.item.arguments)));
    all.extend(block.commands.iter().map(|command| command.item.arguments));
    block.subcircuits.values().flatten().for_each(|inner| spans(&inner.item.body, all));
}

impl<'a> Reach<'a> {
    pub fn new(text: &'a Text, top: &'a Block) -> Self {
        Reach { text, top, known: FxHashMap::default() }
    }

    pub fn of(&mut self, span: Span) -> BTreeSet<&'a str> {
        let (mut found, text) = (BTreeSet::new(), self.text);
        let whole = text.get(span).split([' ', '\t', '(', ')', ',']);
        for word in
            text.get(span).split(|letter: char| !letter.is_alphanumeric() && !matches!(letter, '_' | '.')).chain(whole)
        {
            if !word.is_empty() && !word.starts_with(['-', '.']) {
                found.extend(self.of_name(word).iter());
            }
        }
        found
    }

    fn of_name(&mut self, name: &'a str) -> Rc<BTreeSet<&'a str>> {
        if let Some(known) = self.known.get(name) {
            return known.clone();
        }
        self.known.insert(name, Rc::default());
        let (top, mut inner) = (self.top, Vec::new());
        inner.extend(
            top.parameters
                .get(name)
                .into_iter()
                .chain(top.functions.get(name))
                .flatten()
                .map(|definition| definition.item.written),
        );
        inner.extend(
            top.cards
                .get(name)
                .into_iter()
                .flatten()
                .map(|card| card.item.base.unwrap_or(card.item.arguments).to(card.item.arguments)),
        );
        top.subcircuits.get(name).into_iter().flatten().for_each(|subcircuit| spans(&subcircuit.item.body, &mut inner));
        let own = top.parameters.contains_key(name).then_some(name);
        let found: Rc<BTreeSet<_>> = Rc::new(inner.into_iter().flat_map(|span| self.of(span)).chain(own).collect());
        self.known.insert(name, found.clone());
        found
    }
}
