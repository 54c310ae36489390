//! Finds an element's model card, among bins if there are several, and reads each card once.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Scope;
use super::builder::{Builder, Site};
use crate::device::model::{Conditions, Model, Template};
use crate::device::parameters::{Listing, Parameters};
use crate::error::{Error, Result, Span, bail, error};
use crate::netlist::Card;
use crate::netlist::fields::{Field, Value};
use crate::units::engineering;

/// A size this close to a bin's edge, as a share, is on it.
const EDGE: f64 = 1e-9;
/// A sweep of something that a card reads makes a new card at each point. They are dropped when there are this many.
const MOST_KEPT: usize = 256;

/// A card with its expressions evaluated.
pub(super) struct LoadedCard {
    pub name: String,
    pub kind: String,
    pub span: Span,
    pub parameters: Parameters,
    pub model: OnceCell<Box<dyn Model>>,
    pub compact: OnceCell<crate::device::osdi::Card>,
    listing: OnceCell<Arc<Listing>>,
    /// By the element's own parameters.
    pub templates: RefCell<FxHashMap<Vec<u8>, Rc<Template>>>,
}

/// Cards by where they stand and the values of their expressions. Instances that agree on those share one, and so do
/// the circuits of a sweep.
#[derive(Default)]
pub struct CardCache {
    cards: FxHashMap<(u32, Vec<u64>), Rc<LoadedCard>>,
    conditions: Conditions,
}

impl CardCache {
    /// Drops what does not hold for a circuit in these conditions. A card is read without regard to the temperature.
    pub(super) fn keep_for(&mut self, conditions: Conditions) {
        if self.cards.len() > MOST_KEPT
            || conditions != (Conditions { temperature: conditions.temperature, ..self.conditions })
        {
            self.cards.clear();
        }
        self.cards.values().for_each(|card| card.templates.borrow_mut().clear());
        self.conditions = conditions;
    }
}

impl LoadedCard {
    fn new(name: &str, kind: &str, span: Span, parameters: Parameters) -> Rc<Self> {
        let (model, compact, listing, templates) = Default::default();
        Rc::new(LoadedCard {
            name: name.into(),
            kind: kind.into(),
            span,
            parameters,
            model,
            compact,
            listing,
            templates,
        })
    }

    /// Notes the card in the record of the element that is being added, if that has one.
    pub fn record(&self, scope: &Scope) {
        if let Some(element) = &mut *scope.context.record.borrow_mut() {
            element.model =
                Some((self.name.clone(), self.listing.get_or_init(|| self.parameters.listing().into()).clone()));
        }
    }

    /// After its reader has asked for all that it knows: fails on a bad value, and warns of the rest.
    pub fn finish(&self, scope: &Scope) -> Result<()> {
        self.parameters.check()?;
        self.record(scope);
        if let unknown @ [(_, first), ..] = &self.parameters.unused()[..] {
            let names: Vec<&str> = unknown.iter().map(|(name, _)| *name).collect();
            let family = self.name.rsplit_once('.').map_or(self.name.as_str(), |(family, _)| family);
            let warning =
                error!("the model `{family}` has unknown parameters, which are left out: {}", names.join(", "));
            scope.context.warn(warning.at(first.span).with_note("a simulator that knows them may give other results"));
        }
        Ok(())
    }
}

impl<'a> Site<'a> {
    /// The scope that defines the model `name`, and its cards that are in force.
    fn family(&self, name: &str) -> Result<Option<(&'a Scope<'a>, Vec<&'a Card>)>> {
        for scope in self.scope.outwards() {
            let bin_of = || name.rsplit_once('.').and_then(|(family, _)| scope.block.cards.get(family));
            let (family, is_whole) =
                scope.block.cards.get(name).map_or_else(|| (bin_of(), false), |cards| (Some(cards), true));
            let mut cards = Vec::new();
            for card in
                family.into_iter().flatten().rev().filter(|card| is_whole || self.text.get(card.item.name) == name)
            {
                if scope.holds(card.guard)? {
                    cards.push(&card.item);
                }
            }
            if !cards.is_empty() {
                return Ok(Some((scope, cards)));
            }
        }
        Ok(None)
    }

    /// A card whose fields are more than named values, and its scope.
    pub fn card_as_written(&self, field: &Field) -> Result<(&'a Scope<'a>, &'a Card)> {
        let name = self.text.get(field.span).trim_matches(['"', '\'']);
        self.family(name)?.map(|(scope, cards)| (scope, cards[0])).ok_or_else(|| self.missing_model(name, field.span))
    }

    pub fn has_bins(&self, name: &str) -> bool {
        matches!(self.family(name), Ok(Some((_, cards))) if self.text.get(cards[0].name) != name)
    }

    pub fn names_model(&self, index: usize) -> Result<bool> {
        self.word(index).map_or(Ok(false), |name| Ok(self.family(name)?.is_some()))
    }

    pub fn kind_of_model(&self, name: &str) -> Result<Option<&'a str>> {
        self.family(name)?.map(|(_, cards)| Ok(self.kind_of(&self.lineage(cards[0])?))).transpose()
    }

    /// A card after those that it is a kind of.
    fn lineage(&self, card: &'a Card) -> Result<SmallVec<[&'a Card; 2]>> {
        let mut cards = smallvec![card];
        while let Some(base) = <[&Card]>::first(&cards).and_then(|card| card.base) {
            let name = self.text.get(base);
            let found = self.family(name)?.ok_or_else(|| self.missing_model(name, base))?.1[0];
            if cards.iter().any(|known| std::ptr::eq(*known, found)) {
                bail!(base => "the model `{name}` is a kind of itself");
            }
            cards.insert(0, found);
        }
        Ok(cards)
    }

    fn kind_of(&self, lineage: &[&Card]) -> &'a str {
        lineage.iter().rev().map(|card| self.text.get(card.kind)).find(|kind| !kind.is_empty()).unwrap_or("")
    }

    pub fn missing_model(&self, name: &str, span: Span) -> Error {
        let known = self.scope.outwards().flat_map(|scope| scope.block.cards.keys());
        error!("there is no model named `{name}`").at(span).suggesting(name, known)
    }
}

/// `lmin`, `lmax`, `wmin` and `wmax` of a card.
fn ranges(scope: &Scope, card: &Card) -> Result<[f64; 4]> {
    let mut ranges = [0.0, f64::INFINITY, 0.0, f64::INFINITY];
    for (bound, field) in ranges.iter_mut().zip(card.size_limits(scope.text())?) {
        *bound = field.map_or(Ok(*bound), |field| scope.number(field))?;
    }
    Ok(ranges)
}

fn show_ranges([lmin, lmax, wmin, wmax]: [f64; 4]) -> String {
    let [lmin, lmax, wmin, wmax] = [lmin, lmax, wmin, wmax].map(|bound| engineering(bound, "m"));
    format!("L {lmin} to {lmax}, W {wmin} to {wmax}")
}

/// The bin that holds a transistor's length and width per finger. A size on an edge belongs to the bin above it, if
/// there is one.
fn choose_bin<'a>(site: &Site, scope: &Scope, cards: &[&'a Card], (length, width): (f64, f64)) -> Result<&'a Card> {
    let name = |card: &Card| site.text.get(card.name);
    let is_bin = |card: &Card| name(card).rsplit_once('.').is_some_and(|(_, number)| number.parse::<u32>().is_ok());
    let inside = |[lmin, lmax, wmin, wmax]: [f64; 4], reach: f64| {
        let holds = |size: f64, low: f64, high: f64| size >= low * (1.0 - EDGE) && size < high * (1.0 + reach);
        holds(length, lmin, lmax) && holds(width, wmin, wmax)
    };
    let size = || format!("L = {}, W/NF = {}", engineering(length, "m"), engineering(width, "m"));
    if !is_bin(cards[0]) {
        let own = ranges(scope, cards[0])?;
        if !inside(own, EDGE) {
            let warning =
                error!("a transistor is outside the range of the model `{}`: {}", name(cards[0]), show_ranges(own));
            scope.context.warn(warning.at(site.element.span).with_note(size()));
        }
        return Ok(cards[0]);
    }
    for reach in [-EDGE, EDGE] {
        for card in cards {
            if inside(ranges(scope, card)?, reach) {
                return Ok(card);
            }
        }
    }
    let mut failure = site.error(format_args!("fits no bin of its model: {}", size()));
    let distance = |[lmin, lmax, wmin, wmax]: [f64; 4]| {
        (lmin / length).max(length / lmax).max(1.0) * (wmin / width).max(width / wmax).max(1.0)
    };
    let mut bins = cards.iter().map(|card| Ok((name(card), ranges(scope, card)?))).collect::<Result<Vec<_>>>()?;
    bins.sort_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
    for (name, ranges) in bins.into_iter().take(6) {
        failure = failure.with_note(format!("{name}: {}", show_ranges(ranges)));
    }
    Err(failure)
}

impl Builder<'_> {
    /// The empty card of an element that names a module itself.
    pub fn bare_card(&mut self, module: &str, span: Span) -> Rc<LoadedCard> {
        let card = self.cards.cards.entry((span.start, Vec::new()));
        card.or_insert_with(|| LoadedCard::new(module, module, span, Parameters::default())).clone()
    }

    /// The card that `field` names, which must be of one of `kinds`. A transistor gives its size, for binning.
    pub fn card(
        &mut self,
        site: &Site,
        field: &Field,
        kinds: &[&str],
        size: Option<(f64, f64)>,
    ) -> Result<Rc<LoadedCard>> {
        let name = site.text.get(field.span).trim_matches(['"', '\'']);
        let (scope, cards) = site.family(name)?.ok_or_else(|| site.missing_model(name, field.span))?;
        let card = size.map_or(Ok(cards[0]), |size| choose_bin(site, scope, &cards, size))?;
        let lineage = site.lineage(card)?;
        let kind = site.kind_of(&lineage);
        if !kinds.contains(&kind) {
            bail!(field.span => "`{}` needs a model of type {}, but `{name}` is of type {kind}", site.name(), kinds.join(" or "));
        }
        let nudge = site.nudge(true);
        let is_own = nudge.is_some_and(|nudge| nudge.only.is_some());
        if let Some(loaded) = scope.cards.borrow().get(&card.name.start).filter(|_| !is_own) {
            return Ok(loaded.clone());
        }
        let mut fields = Cow::from(lineage[0].fields(site.text)?);
        for later in &lineage[1..] {
            fields.to_mut().extend_from_slice(later.fields(site.text)?);
        }
        scope.begin_use(card.name);
        let varying = fields.iter().filter(|field| !matches!(field.value, Value::Number(_)));
        let values = varying
            .map(|field| scope.number(field).map_or(u64::MAX, f64::to_bits))
            .chain(is_own.then_some(0))
            .collect();
        let loaded = self.cards.cards.entry((card.name.start, values)).or_insert_with(|| {
            let mut parameters = scope.parameters(&fields);
            let changes = scope
                .context
                .setup
                .models
                .iter()
                .filter(|change| [name, site.text.get(card.name)].contains(&&*change.name));
            if !scope.context.setup.watch.is_empty() {
                parameters.note_defaults();
            }
            changes.for_each(|change| parameters.set(&change.parameter, change.value));
            nudge.into_iter().for_each(|nudge| parameters.nudge(&nudge.parameter, nudge.change().0, nudge.change().1));
            LoadedCard::new(site.text.get(card.name), kind, card.name, parameters)
        });
        scope.cards.borrow_mut().extend((!is_own).then(|| (card.name.start, loaded.clone())));
        site.scope.begin_use(site.element.name);
        Ok(loaded.clone())
    }
}
