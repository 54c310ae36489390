//! Plots: the named sets of vectors that analyses and scripts make.

use std::f64::consts::{E, PI};
use std::sync::Arc;

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::value::{Scale, Vector};
use crate::circuit::with_letter;
use crate::error::{Result, error};
use crate::units::{BOLTZMANN, ELECTRON_CHARGE, ZERO_CELSIUS};
use crate::waveform::{Kind, Values, Waves};

pub struct Plot {
    pub name: String,
    pub title: String,
    pub kind: Kind,
    /// What `curplotname` says, in place of the kind's name.
    pub description: Option<String>,
    /// The name of the vector that the others lie over.
    pub scale: Option<String>,
    /// The start and the print step of a transient.
    pub start: Option<f64>,
    pub step: Option<f64>,
    /// The deck's own analysis, which ran unasked, gives way to a plot that wants its name.
    pub is_provisional: bool,
    vectors: Vec<(String, Vector)>,
    places: FxHashMap<String, usize>,
}

/// The names that a vector may be stored under: `out` is `v(out)`, `v1#branch` is `i(v1)`, and a subcircuit's element may have its letter in front.
fn spellings(name: &str) -> Vec<String> {
    let inside = |function: &str| name.strip_prefix(function)?.strip_prefix('(')?.strip_suffix(')');
    // The names of `.probe`: `r1:power` and `i(m1:s)`.
    match inside("i").or(name.strip_suffix("#branch")).unwrap_or(name).split_once(':') {
        Some((element, "power")) => return vec![format!("@{}[p]", with_letter(element))],
        Some((element, terminal)) if terminal.len() == 1 => {
            return vec![format!("@{}[i{terminal}]", with_letter(element))];
        }
        _ => {}
    }
    let quantity = name
        .strip_prefix('@')
        .and_then(|rest| rest.split_once('['))
        .map(|(element, rest)| format!("@{}[{rest}", with_letter(element)));
    match (quantity, inside("v"), inside("i").or(name.strip_suffix("#branch"))) {
        (Some(name), ..) => vec![format!("v({name})"), format!("i({name})"), name],
        (_, Some(node), _) => vec![node.into()],
        (_, _, Some(element)) if element.starts_with('@') => vec![element.into()],
        (_, _, Some(element)) => vec![
            format!("i({})", with_letter(element)),
            format!("{element}#branch"),
            format!("@{}[i]", with_letter(element)),
            format!("@{}[id]", with_letter(element)),
        ],
        _ if name == "i-sweep" => vec![format!("i({name})")],
        _ => vec![format!("v({name})")],
    }
}

impl Plot {
    pub fn new(title: &str, kind: Kind) -> Self {
        let (name, title, vectors, places) = (String::new(), title.into(), Vec::new(), FxHashMap::default());
        Plot {
            name,
            title,
            kind,
            description: None,
            scale: None,
            start: None,
            step: None,
            is_provisional: false,
            vectors,
            places,
        }
    }

    pub fn of(waves: Waves) -> Self {
        let mut plot = Plot::new(&waves.title, waves.kind);
        if !waves.axis_name.is_empty() {
            plot.define(&waves.axis_name, Values::Real(waves.axis).into());
        }
        waves.signals.into_iter().for_each(|signal| plot.insert(signal.name, signal.values.into()));
        plot
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.places.get(name).or_else(|| spellings(name).iter().find_map(|other| self.places.get(other))).copied()
    }

    pub fn has(&self, name: &str) -> bool {
        self.place(name).is_some()
    }

    pub fn scale(&self) -> Option<Scale> {
        let (name, vector) = &self.vectors[self.place(self.scale.as_ref()?)?];
        Some(Scale { name: name.clone(), values: vector.values.clone() })
    }

    /// The vector over its own scale, or else the plot's.
    pub fn find(&self, name: &str) -> Option<Vector> {
        let vector = &self.vectors[self.place(name)?].1;
        Some(Vector { scale: vector.scale.clone().or_else(|| self.scale()), ..vector.clone() })
    }

    pub fn find_mut(&mut self, name: &str) -> Option<&mut Vector> {
        self.place(name).map(|place| &mut self.vectors[place].1)
    }

    /// The name that a vector is stored under.
    pub fn stored_name(&self, name: &str) -> Option<&str> {
        self.place(name).map(|place| self.vectors[place].0.as_str())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.vectors.iter().map(|(name, _)| name.as_str())
    }

    fn insert(&mut self, name: String, vector: Vector) {
        self.places.insert(name.clone(), self.vectors.len());
        self.vectors.push((name, vector));
    }

    /// The first vector of a sweep is its scale. A number that takes the name of a node leaves `v(node)` as it is.
    pub fn define(&mut self, name: &str, mut vector: Vector) {
        let own = self.scale();
        vector.scale.take_if(|scale| own.as_ref().is_some_and(|own| Arc::ptr_eq(&own.values, &scale.values)));
        if self.vectors.is_empty() && self.kind.has_axis() {
            self.scale = Some(name.into());
        }
        let is_same = |&place: &usize| self.vectors[place].0 == name || self.vectors[place].1.len() == vector.len();
        match self.place(name).filter(is_same) {
            Some(place) => self.vectors[place].1 = vector,
            None => self.insert(name.into(), vector),
        }
    }

    pub fn remove(&mut self, name: &str) {
        if let Some(place) = self.place(name) {
            self.places.remove(&self.vectors.remove(place).0);
            self.places.values_mut().filter(|later| **later > place).for_each(|later| *later -= 1);
        }
    }
}

pub struct Plots {
    /// The first holds the constants, and what `let` defined before any analysis.
    all: Vec<Plot>,
    current: usize,
    /// All kinds of plot share this counter, which rises only when a name is taken.
    number: usize,
}

impl Default for Plots {
    fn default() -> Self {
        let mut constants = Plot::new("Constant values", Kind::OperatingPoint);
        (constants.name, constants.description) = ("const".into(), Some("constants".into()));
        let truths = [("yes", 1.0), ("true", 1.0), ("no", 0.0), ("false", 0.0), ("pi", PI), ("e", E)];
        let physics = [
            ("c", 299_792_458.0),
            ("kelvin", -ZERO_CELSIUS),
            ("echarge", ELECTRON_CHARGE),
            ("boltz", BOLTZMANN),
            ("planck", 6.626_070_15e-34),
        ];
        truths.into_iter().chain(physics).for_each(|(name, value)| constants.define(name, value.into()));
        constants.define("i", [Complex64::I].into_iter().collect());
        Plots { all: vec![constants], current: 0, number: 1 }
    }
}

impl Plots {
    pub fn all(&self) -> &[Plot] {
        &self.all
    }

    pub fn current(&self) -> &Plot {
        &self.all[self.current]
    }

    pub fn current_mut(&mut self) -> &mut Plot {
        &mut self.all[self.current]
    }

    pub fn constants_mut(&mut self) -> &mut Plot {
        &mut self.all[0]
    }

    /// Names a plot after `word`, and makes it the current one.
    pub fn add(&mut self, word: &str, mut plot: Plot) {
        loop {
            plot.name = format!("{word}{}", self.number);
            self.all.retain(|other| !(other.is_provisional && other.name == plot.name));
            if self.all.iter().rev().all(|other| other.name != plot.name) {
                break;
            }
            self.number += 1;
        }
        self.current = self.all.len();
        self.all.push(plot);
    }

    /// A name without its number means the newest plot of that kind.
    fn position(&self, name: &str) -> Option<usize> {
        let is_named =
            |plot: &Plot| plot.name == name || plot.name.trim_end_matches(|digit: char| digit.is_ascii_digit()) == name;
        if name == "constants" { Some(0) } else { self.all.iter().rposition(is_named) }
    }

    pub fn select(&mut self, name: &str) -> Result<()> {
        if name == "new" {
            self.add("unknown", Plot { description: Some("unknown".into()), ..Plot::new("Anonymous", Kind::Table) });
            return Ok(());
        }
        let found = match name {
            "previous" => self.current.checked_sub(1),
            "next" => Some(self.current + 1).filter(|&next| next < self.all.len()),
            _ => self.position(name),
        };
        self.current = found.ok_or_else(|| error!("there is no plot `{name}`"))?;
        Ok(())
    }

    /// The constants stay.
    pub fn destroy(&mut self, name: &str) -> Result<()> {
        if name == "all" {
            self.all.truncate(1);
            (self.current, self.number) = (0, 1);
        } else if let place @ 1.. = self.position(name).ok_or_else(|| error!("there is no plot `{name}`"))? {
            self.all.remove(place);
            self.current = if place == self.current {
                self.all.len() - 1
            } else {
                self.current - usize::from(place < self.current)
            };
        }
        Ok(())
    }

    /// The plot that a name such as `tran1.out` starts with, and the rest. Without such a start it is the current plot.
    pub fn split<'n>(&self, name: &'n str) -> (&Plot, &'n str) {
        let (place, name) = self.locate(name);
        (&self.all[place], name)
    }

    fn locate<'n>(&self, name: &'n str) -> (usize, &'n str) {
        let prefixed = || name.split_once('.').and_then(|(plot, rest)| Some((self.position(plot)?, rest)));
        match (self.current().has(name), prefixed()) {
            (false, Some(found)) => found,
            (false, None) if self.all[0].has(name) => (0, name),
            _ => (self.current, name),
        }
    }

    /// In the current plot, among the constants, or as `plot.name`.
    pub fn find(&self, name: &str) -> Option<Vector> {
        let (plot, name) = self.split(name);
        plot.find(name)
    }

    /// The plot in which a vector is, or would be made, and its name there.
    pub fn home<'n>(&mut self, name: &'n str) -> (&mut Plot, &'n str) {
        let (place, name) = self.locate(name);
        (&mut self.all[place], name)
    }
}
