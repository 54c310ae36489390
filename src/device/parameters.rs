//! The named values of a model card or an element, and which of them were looked at.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::error::{Error, Result, Span, error};
use crate::netlist::spelling::bare_number;

/// One `name=value`, `name=list`, `name=word` or bare flag.
#[derive(Clone, Debug)]
pub struct Parameter {
    /// The numbers, or why the text is not a number. That matters only if somebody asks for a number.
    pub numbers: Result<SmallVec<[f64; 1]>>,
    /// The value as written, in lower case and without quotes; empty for a plain number.
    pub text: Box<str>,
    pub span: Span,
}

/// Values by lower-case name. Asking for one marks it as understood.
#[derive(Clone, Debug, Default)]
pub struct Parameters {
    given: FxHashMap<Box<str>, (Parameter, Cell<bool>)>,
    first_fault: RefCell<Option<Error>>,
    /// The defaults that were taken, if somebody wants them listed.
    defaults: Option<RefCell<Listing>>,
    /// A value that is read as factor·value + shift, for a sensitivity.
    nudged: Option<(Box<str>, f64, f64)>,
}

/// Names with their numbers.
pub type Listing = Vec<(Box<str>, SmallVec<[f64; 1]>)>;

impl Parameters {
    pub fn with_capacity(count: usize) -> Self {
        Parameters { given: FxHashMap::with_capacity_and_hasher(count, Default::default()), ..Parameters::default() }
    }

    pub fn insert(&mut self, name: &str, parameter: Parameter) {
        self.given.insert(name.into(), (parameter, Cell::new(false)));
    }

    pub fn set(&mut self, name: &str, value: f64) {
        let span = self.span(name);
        self.insert(name, Parameter { numbers: Ok(smallvec![value]), text: "".into(), span });
    }

    fn find(&self, name: &str) -> Option<&Parameter> {
        let (parameter, used) = self.given.get(name)?;
        used.set(true);
        Some(parameter)
    }

    /// Whether the name is there at all, with or without a value.
    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// The numbers after a name. A value that is no number counts as absent here, and fails [`check`](Self::check).
    pub fn list(&self, name: &str) -> Option<&[f64]> {
        self.find(name)?.numbers.as_deref().inspect_err(|&fault| self.report(fault.clone())).ok()
    }

    pub fn nudge(&mut self, name: &str, factor: f64, shift: f64) {
        if shift != 0.0 && !self.given.contains_key(name) {
            self.set(name, 0.0);
            self.find(name);
        }
        self.nudged = Some((name.into(), factor, shift));
    }

    /// The value of this name as it is read.
    fn as_nudged(&self, name: &str, value: f64) -> f64 {
        self.nudged
            .as_ref()
            .filter(|(own, ..)| **own == *name)
            .map_or(value, |(_, factor, shift)| factor * value + shift)
    }

    pub fn get(&self, name: &str) -> Option<f64> {
        match self.list(name)? {
            &[value] => Some(self.as_nudged(name, value)),
            values => {
                self.report(error!("`{name}` takes one number, not {}", values.len()).at(self.span(name)));
                None
            }
        }
    }

    pub fn or(&self, name: &str, default: f64) -> f64 {
        self.get(name).unwrap_or_else(|| {
            self.defaults.iter().for_each(|defaults| defaults.borrow_mut().push((name.into(), smallvec![default])));
            self.as_nudged(name, default)
        })
    }

    /// From now on, remembers the defaults that are taken, for the [`listing`](Self::listing).
    pub fn note_defaults(&mut self) {
        self.defaults = Some(RefCell::default());
    }

    /// The numbers that were given, in the order of the deck, and then the defaults that were noted.
    pub fn listing(&self) -> Listing {
        let mut given: Vec<_> = self.given.iter().collect();
        given.sort_by_key(|(name, (parameter, _))| (parameter.span.start, *name));
        let mut listing: Listing = given
            .into_iter()
            .filter_map(|(name, (parameter, _))| Some((name.clone(), parameter.numbers.clone().ok()?)))
            .collect();
        listing.extend(self.defaults.iter().flat_map(|defaults| defaults.borrow().clone()));
        let mut seen = rustc_hash::FxHashSet::default();
        listing.retain(|(name, _)| seen.insert(name.clone()));
        listing
    }

    /// The value under the first of several spellings.
    pub fn any(&self, names: &[&str]) -> Option<f64> {
        names.iter().fold(None, |found, name| found.or(self.get(name)))
    }

    /// A value that is a word, such as a model's name.
    pub fn word(&self, name: &str) -> Option<&str> {
        self.find(name).map(|parameter| &*parameter.text)
    }

    /// Marks names, separated by spaces, as known to have no effect on any analysis.
    pub fn accept_unused(&self, names: &str) {
        if !self.given.is_empty() {
            names.split_ascii_whitespace().for_each(|name| _ = self.find(name));
        }
    }

    /// Where the parameter stands, for a message about it.
    pub fn span(&self, name: &str) -> Span {
        self.given.get(name).map(|(parameter, _)| parameter.span).unwrap_or_default()
    }

    /// A value that must be above zero.
    pub fn positive(&self, name: &str, default: f64) -> Result<f64> {
        match self.or(name, default) {
            value if value > 0.0 => Ok(value),
            value => Err(error!("`{name}` must be above zero, not {value}").at(self.span(name))),
        }
    }

    fn report(&self, fault: Error) {
        self.first_fault.borrow_mut().get_or_insert(fault);
    }

    /// Fails if a number was asked of something that is none.
    pub fn check(&self) -> Result<()> {
        self.first_fault.take().map_or(Ok(()), Err)
    }

    /// The parameters that nobody asked for, in the order of the deck.
    pub fn unused(&self) -> Vec<(&str, &Parameter)> {
        let unused = self.given.iter().filter(|(_, (_, used))| !used.get());
        let mut unused: Vec<_> = unused.map(|(name, (parameter, _))| (&**name, parameter)).collect();
        unused.sort_by_key(|&(name, parameter)| (parameter.span.start, name));
        unused
    }

    /// Every parameter but those `left_out`, as a deck would give it.
    pub fn written(&self, left_out: &[&str]) -> Vec<String> {
        let mut given: Vec<_> = self.given.iter().filter(|(name, _)| !left_out.contains(&&***name)).collect();
        given.sort_by_key(|(name, (parameter, _))| (parameter.span.start, *name));
        let written = |name: &str, parameter: &Parameter| match parameter.numbers.as_deref() {
            Ok([]) => name.into(),
            // ngspice compares a version as text, and knows no `4`.
            Ok(&[number]) if name == "version" && number.fract() == 0.0 => format!("{name}={number:.1}"),
            Ok(numbers) => {
                format!("{name}={}", numbers.iter().map(|&number| bare_number(number)).collect::<Vec<_>>().join(","))
            }
            Err(_) => format!("{name}={}", parameter.text),
        };
        given.into_iter().map(|(name, (parameter, _))| written(name, parameter)).collect()
    }

    /// A number, without marking it as understood.
    pub fn peek(&self, name: &str) -> Option<f64> {
        self.given.get(name)?.0.numbers.as_ref().ok()?.first().copied()
    }

    /// Bytes that are equal for two elements exactly if the parameters that nobody asked for yet are.
    pub fn key_of_unused(&self) -> Vec<u8> {
        let mut key = Vec::with_capacity(16 * self.given.len());
        key.extend(self.nudged.is_some().then_some(0));
        for (name, parameter) in self.unused() {
            key.extend(name.bytes().chain([b'=']));
            match &parameter.numbers {
                Ok(numbers) => key.extend([numbers.len() as u8].iter().chain(bytemuck::cast_slice(numbers))),
                Err(_) => key.extend([u8::MAX].into_iter().chain(parameter.text.bytes()).chain([0])),
            }
        }
        key
    }

    /// From `name=value` pairs of plain numbers.
    #[cfg(test)]
    pub fn from_text(text: &str) -> Self {
        let mut parameters = Parameters::default();
        for (name, value) in text.split_whitespace().filter_map(|pair| pair.split_once('=')) {
            let numbers = value.parse().map(|value| smallvec![value]).map_err(|_| error!("`{value}` is no number"));
            parameters.insert(name, Parameter { numbers, text: value.into(), span: Span::default() });
        }
        parameters
    }
}
