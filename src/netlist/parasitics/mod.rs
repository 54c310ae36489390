//! Extracted parasitics, as SPEF and DSPF describe them. Values are SI, and names are without escapes.

mod dspf;
mod dspf_write;
mod spef;

use std::path::Path;

pub use dspf_write::write as write_dspf;
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::files::read_text;

/// Which value of a triplet `min:typ:max` counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Corner {
    Min,
    #[default]
    Typical,
    Max,
}

/// Where a net meets an instance, or with no instance the outside.
#[derive(Clone, Debug, PartialEq)]
pub struct Pin {
    pub node: String,
    pub instance: String,
    pub name: String,
    /// `i`, `o` or `b`, as the instance or the outside port has it.
    pub direction: char,
    pub load: f64,
}

/// A resistor, a capacitor or an inductor. A second node that is empty is ground.
#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    pub nodes: [String; 2],
    pub value: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Net {
    pub name: String,
    /// Where it starts in its file.
    pub line: usize,
    pub pins: Vec<Pin>,
    pub resistors: Vec<Branch>,
    pub capacitors: Vec<Branch>,
    pub inductors: Vec<Branch>,
}

#[derive(Clone, Debug, Default)]
pub struct Parasitics {
    pub design: String,
    pub divider: char,
    pub nets: Vec<Net>,
    pub warnings: Vec<Error>,
    pub described: Vec<Described>,
    /// Those elements as a deck, each on its own line of the file and on a node `nLINE`, with the file's definitions.
    pub deck: String,
}

/// A branch whose value is still to be worked out, since it has a model, parameters or an expression.
#[derive(Clone, Copy, Debug)]
pub struct Described {
    pub net: usize,
    /// Which of the net's [`branches`](Net::branches), and where among those.
    pub kind: usize,
    pub place: usize,
    pub line: usize,
}

impl Net {
    /// Resistors, capacitors or inductors for 0, 1 or 2.
    pub fn branches(&mut self, kind: usize) -> &mut Vec<Branch> {
        [&mut self.resistors, &mut self.capacitors, &mut self.inductors]
            .into_iter()
            .nth(kind)
            .expect("one of three kinds")
    }

    /// The pins that drive it: outputs and input ports, or without those the first that can.
    pub fn drivers(&self) -> Vec<&Pin> {
        let drives = |pin: &&Pin| pin.direction == if pin.instance.is_empty() { 'i' } else { 'o' };
        let drivers: Vec<&Pin> = self.pins.iter().filter(drives).collect();
        if drivers.is_empty() { self.pins.iter().filter(|pin| pin.direction == 'b').take(1).collect() } else { drivers }
    }

    /// Its own nodes, which are those of its pins, resistors, inductors and grounded capacitors.
    pub fn nodes(&self) -> impl Iterator<Item = &str> {
        let grounded = self.capacitors.iter().filter(|capacitor| capacitor.nodes[1].is_empty());
        let branches = self.resistors.iter().chain(&self.inductors).chain(grounded).flat_map(|branch| &branch.nodes);
        self.pins.iter().map(|pin| &pin.node).chain(branches).map(String::as_str).filter(|node| !node.is_empty())
    }
}

/// Tells a coupling capacitor from its second listing, under the other net.
#[derive(Default)]
pub struct Couplings<'a>(FxHashMap<[&'a str; 2], usize>);

impl<'a> Couplings<'a> {
    pub fn is_new(&mut self, net: usize, capacitor: &'a Branch) -> bool {
        let [a, b] = [&*capacitor.nodes[0], &*capacitor.nodes[1]];
        b.is_empty() || *self.0.entry([a.min(b), a.max(b)]).or_insert(net) == net
    }
}

/// Whether a text is SPEF or DSPF, whatever its file is called.
pub fn is_parasitics(text: &str) -> bool {
    text.lines()
        .take(200)
        .any(|line| ["*spef", "*|dspf", "*|net"].iter().any(|mark| starts_with(line.trim_start(), mark)))
}

fn starts_with(text: &str, start: &str) -> bool {
    text.get(..start.len()).is_some_and(|head| head.eq_ignore_ascii_case(start))
}

pub fn read(path: &Path, corner: Corner) -> Result<Parasitics> {
    let text = read_text(path)?;
    let is_spef =
        text.lines().any(|line| starts_with(line.trim_start(), "*d_net") || starts_with(line.trim_start(), "*spef"));
    let parasitics = if is_spef { spef::parse(path, &text, corner) } else { dspf::parse(path, &text) }?;
    match text.lines().enumerate().last().filter(|_| parasitics.nets.is_empty()) {
        Some(_) if !parasitics.warnings.is_empty() => Err(parasitics.warnings[0].clone()),
        Some((index, line)) => Err(Error::new("the file ends before its first net").on_line(path, index + 1, line)),
        None if parasitics.nets.is_empty() => Err(Error::new(format!("{} is empty", path.display()))),
        None => Ok(parasitics),
    }
}

fn unescaped(name: &str) -> String {
    let (mut letters, mut plain) = (name.chars(), String::with_capacity(name.len()));
    while let Some(letter) = letters.next() {
        plain.extend(if letter == '\\' { letters.next() } else { Some(letter) });
    }
    plain
}
