//! The parameters that a sensitivity is taken by, and what a small step of each does to the circuit.
//!
//! One more build of the circuit serves many of them: all the resistors at once, all the widths at once, and any top-level
//! parameters of which no element depends on two.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::request::Choice;
use crate::circuit::{
    Circuit, Comparison, Context, Difference, Nudge, Options, Scope, Setup, WatchedElement, with_letter,
};
use crate::error::Result;
use crate::netlist::reach::Reach;
use crate::runner::job::Job;
use crate::waveform::matches;

/// The step, as a share. A difference's error is about this share for its curvature, and a ten-billionth for rounding.
pub const STEP: f64 = 1e-6;
/// The sizes and lengths that elements have.
const SIZES: [&str; 7] = ["w", "l", "area", "len", "length", "z0", "td"];
/// What a card has that chooses among forms, and has no slope.
const SWITCHES: &str =
    "level version binunit paramchk lmin lmax wmin wmax tlev tlevc subs nlev tpg acm xpart ngcon n_conductors";

#[derive(Clone)]
pub enum Turn {
    /// A parameter of elements or of their cards, for this watched element.
    Element {
        element: usize,
        parameter: String,
        is_of_model: bool,
    },
    Parameter,
}

pub struct Knob {
    pub name: String,
    pub value: f64,
    /// How far a step of one moves it: its value, or where that is zero or it is a shift, one unit or its spread.
    pub scale: f64,
    /// The standard deviation of a parameter that is a distribution, and whether each element draws its own.
    pub spread: Option<(f64, bool)>,
    pub turn: Turn,
}

impl Knob {
    /// The setup in which it has moved by `step` times its scale. With `alone`, no other element's has.
    pub fn turned(&self, circuit: &Circuit, mut setup: Setup, step: f64, alone: bool) -> Setup {
        match &self.turn {
            Turn::Parameter => setup.parameters.push((self.name.clone(), self.value + step * self.scale)),
            Turn::Element { element, parameter, is_of_model } => {
                let only = alone.then(|| circuit.watched[*element].name.clone());
                setup.nudge = Some(Nudge { parameter: parameter.clone(), is_of_models: *is_of_model, step, only });
            }
        }
        setup
    }
}

/// By ngspice's names: `r1`, `e1_gain`, `m1_w` and `q1:bf`.
fn of_element(index: usize, element: &WatchedElement, choice: &Choice, is_ac: bool) -> Vec<Knob> {
    let (name, mut knobs) = (with_letter(&element.name), Vec::new());
    let mut add = |end: &str, parameter: &str, value: f64, is_of_model: bool| {
        let scale = if Nudge::is_shift(parameter) { 1.0 } else { value };
        let turn = Turn::Element { element: index, parameter: parameter.into(), is_of_model };
        knobs.extend((scale != 0.0).then(|| Knob { name: format!("{name}{end}"), value, scale, spread: None, turn }));
    };
    let own = |name: &str| {
        element
            .parameters
            .iter()
            .find(|(known, values)| **known == *name && values.len() == 1)
            .map(|(_, values)| values[0])
    };
    let main =
        element.parameters.first().filter(|(_, values)| values.len() == 1).map(|(name, values)| (&**name, values[0]));
    match (element.letter, main) {
        (b'r' | b'c' | b'l', Some(("resistance" | "capacitance" | "inductance", value))) => {
            add("", "scale", value, false)
        }
        (b'e' | b'f' | b'g' | b'h', Some(("gain", value))) => add("_gain", "scale", value, false),
        (b'k', Some((_, value))) => add("", "k", value, false),
        (b'v' | b'i', Some((_, value))) => add("", "dc", value, false),
        (b'm', _) if own("w").or(own("l")).is_some() => add("_delvto", "delvto", own("delvto").unwrap_or(0.0), false),
        _ => {}
    }
    own("acmag").filter(|_| is_ac).into_iter().for_each(|value| add("_acmag", "acmag", value, false));
    for (size, value) in
        SIZES.into_iter().filter(|_| element.letter != b'l').filter_map(|size| Some((size, own(size)?)))
    {
        add(&format!("_{size}"), size, value, false);
    }
    for (parameter, values) in element.model.iter().filter(|_| choice.has_models).flat_map(|(_, listing)| &**listing) {
        if values.len() == 1 && !parameter.ends_with("mod") && !SWITCHES.split(' ').any(|switch| switch == &**parameter)
        {
            add(&format!(":{parameter}"), parameter, values[0], true);
        }
    }
    knobs
}

/// Knobs that one build turns together, each with the watched elements that it reaches; none stands for the whole circuit.
type Group = Vec<(usize, Option<Vec<usize>>)>;

pub struct Knobs {
    pub all: Vec<Knob>,
    groups: Vec<Group>,
}

impl Job<'_> {
    pub(super) fn knobs(self, circuit: &Circuit, choice: &Choice, is_ac: bool) -> Result<Knobs> {
        let is_chosen = |knob: &Knob| {
            choice.patterns.is_empty() || choice.patterns.iter().any(|pattern| matches(pattern, &knob.name))
        };
        let mut all: Vec<Knob> = circuit
            .watched
            .iter()
            .enumerate()
            .flat_map(|(index, element)| of_element(index, element, choice, is_ac))
            .filter(is_chosen)
            .collect();
        let mut by_parameter = BTreeMap::<(&str, bool), Group>::new();
        for (index, knob) in all.iter().enumerate() {
            if let Turn::Element { element, parameter, is_of_model } = &knob.turn {
                by_parameter.entry((parameter, *is_of_model)).or_default().push((index, Some(vec![*element])));
            }
        }
        let mut groups: Vec<Group> = by_parameter.into_values().collect();
        let (text, context) = (&self.runner.netlist.text, Context::new(&self.runner.netlist.text, self.setup));
        let (scope, mut reach) = (Scope::top(&context, self.block), Reach::new(text, self.block));
        Options::read(&scope)?;
        let mut elements = FxHashMap::<&str, Vec<usize>>::default();
        circuit.watched.iter().enumerate().for_each(|(index, element)| {
            elements.entry(element.name.split('.').next().unwrap_or("")).or_default().push(index)
        });
        let mut statements = BTreeMap::<&str, Vec<&str>>::new();
        for statement in &self.block.statements {
            let name = text.get(statement.item).split([' ', '\t', '(', '.']).next().unwrap_or("");
            reach
                .of(statement.item)
                .into_iter()
                .for_each(|parameter| statements.entry(parameter).or_default().push(name));
        }
        let of_commands = |keywords: &[&str], reach: &mut Reach<'_>| -> BTreeSet<String> {
            self.block
                .commands
                .iter()
                .filter(|command| keywords.contains(&&*command.item.keyword))
                .flat_map(|command| reach.of(command.item.arguments))
                .map(String::from)
                .collect()
        };
        let (everywhere, measured) =
            (of_commands(&["option", "temp", "ic"], &mut reach), of_commands(&["measure"], &mut reach));
        // Drawn conductors share their inductance, so a change of theirs belongs to no one element.
        let is_shared = circuit.unowned.iter().any(|parts| !parts.inductors.is_empty());
        let (first_group, mut taken) = (groups.len(), Vec::<BTreeSet<&str>>::new());
        let mut alone = Vec::new();
        for name in statements
            .keys()
            .copied()
            .chain(everywhere.iter().chain(&measured).map(String::as_str))
            .collect::<BTreeSet<_>>()
        {
            let Some(definition) = self.block.parameters[name]
                .last()
                .filter(|definition| choice.has_models || text.is_in_top_file(definition.item.name))
            else {
                continue;
            };
            let Ok(Some(value)) = scope.parameter(name) else { continue };
            let spread = scope.spread_of(&definition.item).map(|sigma| (sigma, is_drawn_by_each(self, name)));
            let scale = [value, spread.map_or(0.0, |(sigma, _)| sigma), 1e-3]
                .into_iter()
                .find(|scale| *scale != 0.0)
                .unwrap_or(1.0);
            let knob = Knob { name: name.into(), value, scale, spread, turn: Turn::Parameter };
            let (own, index) = (statements.get(name).map_or(&[][..], Vec::as_slice), all.len());
            if !is_chosen(&knob) {
                continue;
            } else if is_shared || everywhere.contains(name) {
                alone.push(vec![(index, None)]);
            } else {
                let free =
                    taken.iter().position(|names| own.iter().all(|name| !names.contains(name))).unwrap_or(taken.len());
                taken.resize(taken.len().max(free + 1), BTreeSet::new());
                groups.resize(groups.len().max(first_group + free + 1), Group::new());
                taken[free].extend(own);
                groups[first_group + free]
                    .push((index, Some(own.iter().flat_map(|name| elements.get(name)).flatten().copied().collect())));
            }
            all.push(knob);
        }
        groups.extend(alone);
        Ok(Knobs { all, groups })
    }

    /// Each difference with its knob and the step that made it. A knob whose step changes the circuit's parts has none.
    pub(super) fn differences(self, circuit: &Circuit, knobs: &Knobs) -> (Vec<Difference>, Vec<(usize, f64)>) {
        let of_group = |group: &Group| {
            // A size at the upper edge of the last bin can only shrink.
            let attempt = |step: f64| {
                let setup = group
                    .iter()
                    .fold(self.setup.clone(), |setup, (knob, _)| knobs.all[*knob].turned(circuit, setup, step, false));
                let changed = self.rebuild(&setup).ok()?;
                let (comparison, mut found) = (Comparison::new(circuit, &changed)?, Vec::new());
                for (knob, elements) in group {
                    let own: Vec<_> = elements.as_ref().map_or_else(
                        || vec![comparison.of_everything()],
                        |elements| elements.iter().map(|&element| comparison.of_element(element)).collect(),
                    );
                    found.extend(own.into_iter().map(|difference| (difference, (*knob, step))));
                }
                Some(found)
            };
            attempt(STEP).or_else(|| attempt(-STEP)).unwrap_or_default()
        };
        knobs.groups.par_iter().flat_map_iter(of_group).unzip()
    }
}

/// A distribution that no other top-level parameter and no top-level card names is drawn for each element that uses it.
fn is_drawn_by_each(job: Job, name: &str) -> bool {
    let (text, block) = (&job.runner.netlist.text, job.block);
    let names =
        |span| text.get(span).split(|letter: char| !letter.is_alphanumeric() && letter != '_').any(|word| word == name);
    !block.parameters.values().flatten().any(|other| names(other.item.written))
        && !block.cards.values().flatten().any(|card| names(card.item.arguments))
}
