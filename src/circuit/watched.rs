//! The elements whose own values a run reads, as `@m1[gm]` and `@r1[resistance]` do.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::builder::{Builder, Site};
use super::equations::Target;
use super::{Circuit, Parts};
use crate::device::bank::Node;
use crate::device::inspection::{Inspection, terminal_currents};
use crate::device::model::Template;
use crate::device::noise::NoiseSource;
use crate::device::parameters::Listing;
use crate::device::passive::ResistorNoise;
use crate::device::semiconductor;
use crate::error::Result;

/// The elements that a circuit keeps a record of.
#[derive(Clone, Default)]
pub struct Watch {
    pub all: bool,
    /// Whether every terminal of a device gets a meter too, for `savecurrents`.
    pub terminals: bool,
    /// Whether no element gets a meter, since an analysis of its own reads the records.
    pub is_bare: bool,
    pub names: FxHashSet<String>,
}

impl Watch {
    pub fn is_empty(&self) -> bool {
        !self.all && self.names.is_empty()
    }
}

#[derive(Clone, Default)]
pub struct WatchedElement {
    pub name: String,
    pub letter: u8,
    /// What it was given, and the defaults that it took.
    pub parameters: Listing,
    pub model: Option<(String, Arc<Listing>)>,
    /// Its terminals, and for a device its inner nodes after them.
    pub(super) nodes: Vec<Node>,
    pub(super) device: Option<(Arc<Template>, f64)>,
    pub parts: Parts,
    pub(super) resistor: Option<ResistorNoise>,
    /// The branch that carries the current of an element that is no device.
    current: Option<Node>,
}

/// The elements that have no branch of their own, and get a meter if they are watched.
pub(super) fn needs_meter(letter: u8) -> bool {
    b"rcibfgsw".contains(&letter)
}

/// The elements that are one template, which tells its own quantities.
pub(super) fn is_device(letter: u8) -> bool {
    letter == b'n' || semiconductor::terminal_currents(letter).is_some()
}

/// ngspice puts the letter before the name of an element in a subcircuit: `m.x1.m2` is `x1.m2`.
pub fn without_letter(name: &str) -> &str {
    name.split_once('.')
        .filter(|(letter, rest)| letter.len() == 1 && rest.starts_with('x'))
        .map_or(name, |(_, rest)| rest)
}

pub fn with_letter(name: &str) -> String {
    let name = without_letter(name);
    let letter = name.rsplit_once('.').and_then(|(_, own)| own.get(..1)).filter(|_| name.starts_with('x'));
    letter.map_or(name.into(), |letter| format!("{letter}.{name}"))
}

impl WatchedElement {
    /// The unknowns that its quantities follow from.
    pub fn inputs(&self) -> impl Iterator<Item = Target> {
        self.nodes.iter().chain(&self.current).map(|&plus| Target { plus, minus: Node::GROUND })
    }

    /// Everything that depends on the solution, given the value of each of its [`inputs`](Self::inputs).
    pub fn quantities(&self, inputs: &[f64]) -> Vec<(&'static str, f64)> {
        if let Some((template, multiplier)) = &self.device {
            let (mut quantities, currents) =
                (Inspection::of(template, inputs, *multiplier, false).quantities, terminal_currents(template, inputs));
            let own = self
                .current_names()
                .iter()
                .zip(&currents)
                .filter(|(name, _)| quantities.iter().all(|(known, _)| known != *name));
            quantities.extend(own.map(|(&name, current)| (name, multiplier * current)).collect::<Vec<_>>());
            quantities.push(("p", multiplier * currents.iter().zip(inputs).map(|(i, v)| i * v).sum::<f64>()));
            return quantities;
        }
        let (Some(_), &[plus, minus, .., current]) = (self.current, inputs) else { return Vec::new() };
        let (volts, value) =
            (plus - minus, self.parameters.first().and_then(|(_, value)| value.first()).unwrap_or(&0.0));
        let mut quantities = vec![("i", current), ("v", volts), ("p", volts * current)];
        quantities.extend(match self.letter {
            b'i' => Some(("current", current)),
            b'c' => Some(("charge", value * volts)),
            b'l' => Some(("flux", value * current)),
            _ => None,
        });
        quantities
    }

    /// ngspice's names for the currents into its terminals.
    pub fn current_names(&self) -> &'static [&'static str] {
        match self.letter {
            b'i' => &["current"],
            b'v' | b'e' | b'h' => &[],
            letter => semiconductor::terminal_currents(letter).unwrap_or(&["i"][..usize::from(self.current.is_some())]),
        }
    }

    /// The noise that it states itself, between its inputs, and the separator in the names of that.
    pub fn noise(&self, inputs: &[f64]) -> (Vec<NoiseSource>, char) {
        match &self.device {
            Some((template, multiplier)) => {
                let inspection = Inspection::of(template, inputs, *multiplier, false);
                (inspection.noise, if inspection.has_dotted_names { '.' } else { '_' })
            }
            None => (self.resistor.and_then(|noise| noise.excess(inputs[0] - inputs[1])).into_iter().collect(), '_'),
        }
    }

    pub fn has_excess_noise(&self) -> bool {
        self.resistor.is_some_and(|noise| noise.flicker.coefficient != 0.0)
    }

    /// The temperature of its losses, if those are noisy. A device states its own noise, and a source has none.
    pub fn loss_temperature(&self, ambient: f64) -> Option<f64> {
        let is_source = b"vibefgha".contains(&self.letter) || self.parameter("acmag").is_some();
        self.resistor.map_or(Some(ambient), |noise| noise.kelvin).filter(|_| self.device.is_none() && !is_source)
    }

    pub fn quantity_names(&self) -> Vec<&'static str> {
        self.quantities(&vec![0.0; self.inputs().count()]).into_iter().map(|(name, _)| name).collect()
    }

    /// Quantities or parameters by name. A source's `dc` is the value that it has, as in a sweep.
    pub fn values<'n>(&self, names: impl Iterator<Item = &'n str>, inputs: &[f64]) -> Vec<Option<f64>> {
        let brief =
            self.device.as_ref().map(|(template, copies)| Inspection::of(template, inputs, *copies, true).quantities);
        let (brief, all) = (brief.unwrap_or_default(), std::cell::LazyCell::new(|| self.quantities(inputs)));
        let value = |name: &str| {
            let name = if name != "dc" {
                name
            } else if self.letter == b'v' {
                "v"
            } else {
                "i"
            };
            let among = |quantities: &[(&str, f64)]| {
                quantities.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
            };
            among(&brief).or_else(|| among(&all)).or_else(|| self.parameter(name)?.first().copied())
        };
        names.map(value).collect()
    }

    /// Whether it has this card, or a bin of this model.
    pub fn has_model(&self, name: &str) -> bool {
        self.model
            .as_ref()
            .is_some_and(|(own, _)| own == name || own.rsplit_once('.').is_some_and(|(family, _)| family == name))
    }

    /// Its card as a record of its own, which has no letter.
    pub fn of_model(&self) -> Self {
        let (name, parameters) = self.model.clone().unwrap_or_default();
        WatchedElement { name, parameters: Arc::unwrap_or_clone(parameters), ..WatchedElement::default() }
    }

    /// A parameter of the element, or else of its card.
    pub fn parameter(&self, name: &str) -> Option<&[f64]> {
        let name = match (self.letter, name) {
            (b'r', "r" | "res") => "resistance",
            (b'c', "c" | "cap") => "capacitance",
            (b'l', "l" | "ind") => "inductance",
            (b'v' | b'i', "ac") => "acmag",
            _ => name,
        };
        let of_card = self.model.iter().flat_map(|(_, listing)| &**listing);
        self.parameters.iter().chain(of_card).find(|(known, _)| **known == *name).map(|(_, values)| &values[..])
    }

    /// Puts a value in front of the others, where the main one stands.
    pub(super) fn set(&mut self, name: &str, values: &[f64]) {
        self.parameters.retain(|(known, _)| **known != *name);
        self.parameters.insert(0, (name.into(), values.into()));
    }
}

impl Circuit {
    pub fn watched_element(&self, name: &str) -> Option<usize> {
        let by_name = |name: &str| self.watched.binary_search_by(|element| element.name.as_str().cmp(name)).ok();
        by_name(without_letter(name)).or_else(|| by_name(name))
    }
}

impl Site<'_> {
    pub fn is_watched(&self) -> bool {
        self.scope.context.record.borrow().is_some()
    }

    /// Adds to the record of this element, if it has one.
    #[inline]
    pub fn record(&self, note: impl FnOnce(&mut WatchedElement)) {
        self.scope.context.record.borrow_mut().iter_mut().zip([note]).for_each(|(element, note)| note(element));
    }
}

impl Builder<'_> {
    /// Notes what has been added since the last watched element.
    pub(super) fn note_unowned(&mut self) {
        self.last_parts = Parts::since(&self.last_parts, &self.circuit, self.couplings.len());
        self.circuit.unowned.extend(self.last_parts.has_losses().then(|| self.last_parts.clone()));
    }

    /// Adds an element, and keeps its record if it is watched.
    pub(super) fn add_element(&mut self, site: &Site) -> Result<()> {
        let context = site.scope.context;
        let watch = &context.setup.watch;
        if watch.is_empty() || !(watch.all || watch.names.contains(without_letter(&site.name()))) {
            return super::elements::add(self, site);
        }
        let name = site.name();
        context.record.replace(Some(WatchedElement { name, letter: site.letter(), ..WatchedElement::default() }));
        self.note_unowned();
        let added = super::elements::add(self, site);
        self.last_parts = Parts::since(&self.last_parts, &self.circuit, self.couplings.len());
        let mut element =
            WatchedElement { parts: self.last_parts.clone(), ..context.record.take().unwrap_or_default() };
        let branch = |end: &str| self.circuit.names.find(&[&element.name, end].concat());
        element.current =
            branch("#0#branch").or_else(|| branch("#branch")).filter(|_| element.device.is_none() && !watch.is_bare);
        self.circuit.watched.push(element);
        added
    }
}
