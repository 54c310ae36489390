//! DSPF: a SPICE subcircuit whose nets and pins are announced in `*|` comments.

use std::collections::BTreeSet;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Branch, Described, Net, Parasitics, Pin, unescaped};
use crate::error::{Error, Result, error};
use crate::netlist::{Dialect, Text, fields, parse_number};

/// The parameters that bear on a passive element's value. Extractors add others, such as its layer and its place.
const PARAMETERS: &str =
    "r resistance res c capacitance cap l inductance ind value w m scale tc tc1 tc2 tce temp dtemp";
const DEFINITIONS: [&str; 7] = [".param", ".model", ".temp", ".inc", ".lib", ".func", ".option"];

/// Each statement with its first line's number, and its continuations joined on.
fn statements(text: &str) -> Vec<(usize, String)> {
    let mut statements: Vec<(usize, String)> = Vec::new();
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        let line = line.split(" $").next().unwrap_or(line);
        match (line.strip_prefix('+').or(line.strip_prefix("*+")), statements.last_mut()) {
            (Some(rest), Some((_, last))) => last.extend([" ", rest]),
            _ if line.is_empty() || line.starts_with('*') && !line.starts_with("*|") => {}
            _ => statements.push((number, line.into())),
        }
    }
    statements
}

#[derive(Default)]
struct Reader {
    parasitics: Parasitics,
    grounds: Vec<String>,
    /// Each node by its name in lower case: as it was first spelt, and the net that it belongs to.
    nodes: FxHashMap<String, (String, Option<usize>)>,
    /// The devices that pins name, in lower case. A resistor among them is no parasitic.
    instances: FxHashSet<String>,
    /// The lines of the deck so far, the models that its elements name with their types, and those that it defines.
    deck_lines: usize,
    models: BTreeSet<(String, char)>,
    defined: FxHashSet<String>,
    ignored: BTreeSet<String>,
    is_in_net: bool,
    is_open: bool,
}

pub fn parse(path: &Path, text: &str) -> Result<Parasitics> {
    let parasitics = Parasitics { divider: '/', ..Parasitics::default() };
    let mut reader = Reader { parasitics, grounds: vec!["0".into()], ..Reader::default() };
    let statements = statements(text);
    for (number, line) in &statements {
        reader.read(*number, line).map_err(|fault| fault.on_line(path, *number, line))?;
    }
    // An extractor's models are often in no file, and then the element's own value is all that there is.
    for (name, letter) in reader.models.iter().filter(|(name, _)| !reader.defined.contains(name)) {
        reader.parasitics.deck += &format!("\n.model {name} {letter}");
    }
    if !reader.ignored.is_empty() {
        let names = Vec::from_iter(reader.ignored).join(", ");
        reader
            .parasitics
            .warnings
            .push(error!("these parameters of the elements in {} have no effect: {names}", path.display()));
    }
    match statements.last().filter(|_| reader.is_open) {
        Some((number, line)) => Err(error!("the file ends before its `.ENDS`")
            .with_note("it may have been cut short")
            .on_line(path, *number, line)),
        None => Ok(reader.parasitics),
    }
}

fn number(word: Option<&&str>) -> Result<f64> {
    let word = word.ok_or_else(|| error!("this line needs a value"))?;
    parse_number(&word.rsplit('=').next().unwrap_or(word).to_lowercase(), Dialect::Ngspice)
        .ok_or_else(|| error!("`{word}` is not a number"))
}

impl Reader {
    fn read(&mut self, line_number: usize, line: &str) -> Result<()> {
        let words: Vec<&str> = line.split([' ', '\t', '(', ')']).filter(|word| !word.is_empty()).collect();
        let Some((head, words)) = words.split_first() else { return Ok(()) };
        match (head.to_ascii_lowercase().as_str(), words) {
            ("*|net", [name, ..]) => {
                self.parasitics.nets.push(Net { name: unescaped(name), line: line_number, ..Net::default() });
                self.is_in_net = true;
                self.node(name, self.parasitics.nets.len().checked_sub(1));
            }
            ("*|design", [name, ..]) => self.parasitics.design = name.trim_matches('"').into(),
            ("*|divider", [divider, ..]) => self.parasitics.divider = divider.chars().next().unwrap_or('/'),
            ("*|ground_net", names) => self.grounds.extend(names.iter().map(|name| unescaped(name))),
            ("*|p", [node, direction, rest @ ..]) => self.add_pin([node, "", node], direction, rest)?,
            ("*|i", [node, instance, pin, direction, rest @ ..]) => {
                self.add_pin([node, instance, pin], direction, rest)?
            }
            ("*|s", [node, ..]) => _ = self.node(node, self.parasitics.nets.len().checked_sub(1)),
            ("*|net" | "*|p" | "*|i", _) => return Err(Error::new("this line is not complete")),
            (".subckt", _) => self.is_open = true,
            (".ends", _) => (self.is_open, self.is_in_net) = (false, false),
            (name, [_, _, ..]) if name.starts_with(['r', 'c', 'l']) => self.add_branch(line_number, line, name)?,
            (name, _) if name.starts_with(['r', 'c', 'l']) && self.is_in_net => {
                return Err(error!("this line needs a value"));
            }
            (name, _) if name.starts_with('k') && self.is_in_net => {
                return Err(Error::new("mutual inductance in DSPF is read only through `.include`"));
            }
            (name, _) if DEFINITIONS.iter().any(|start| name.starts_with(start)) => {
                self.defined.extend(words.first().filter(|_| name == ".model").map(|name| name.to_ascii_lowercase()));
                self.add_to_deck(line_number, line);
            }
            // The instances come after the last net.
            _ => self.is_in_net &= head.starts_with(['*', '.']),
        }
        Ok(())
    }

    fn net(&mut self) -> Result<&mut Net> {
        self.parasitics.nets.last_mut().ok_or_else(|| error!("this line comes before any `*|NET`"))
    }

    fn add_pin(&mut self, names: [&str; 3], direction: &str, rest: &[&str]) -> Result<()> {
        let (node, [instance, name]) =
            (self.node(names[0], self.parasitics.nets.len().checked_sub(1)).0, [names[1], names[2]].map(unescaped));
        self.instances.insert(instance.to_ascii_lowercase());
        let direction =
            direction.to_ascii_lowercase().chars().next().filter(|letter| matches!(letter, 'i' | 'o')).unwrap_or('b');
        let load = if rest.is_empty() { 0.0 } else { number(rest.first())? };
        self.net().map(|net| net.pins.push(Pin { node, instance, name, direction, load }))
    }

    /// A node's first spelling and its net, which is the `owner` unless it has one.
    fn node(&mut self, word: &str, owner: Option<usize>) -> (String, Option<usize>) {
        let name = unescaped(word);
        let known = self.nodes.entry(name.to_ascii_lowercase()).or_insert((name, None));
        known.1 = known.1.or(owner);
        known.clone()
    }

    /// The first line of a deck is its title, and no statement of a DSPF file that needs this stands there.
    fn add_to_deck(&mut self, line_number: usize, statement: &str) {
        let line_number = line_number.max(2);
        self.parasitics.deck += &"\n".repeat(line_number.saturating_sub(self.deck_lines.max(1)).max(1));
        self.parasitics.deck += statement;
        self.deck_lines = line_number;
    }

    fn add_branch(&mut self, line_number: usize, line: &str, name: &str) -> Result<()> {
        let (letter, last) = (char::from(name.as_bytes()[0]), self.parasitics.nets.len().checked_sub(1));
        let mut rest = line;
        let [_, first, second] = [(); 3].map(|()| {
            let word;
            (word, rest) = rest.trim_start().split_once([' ', '\t']).unwrap_or((rest, ""));
            word.trim_matches([' ', '(', ')'])
        });
        let is_ground = |node: &str| {
            letter == 'c' && self.grounds.iter().any(|ground| ground.eq_ignore_ascii_case(&unescaped(node)))
        };
        let (grounded, owner) = ([first, second].map(is_ground), last.filter(|_| self.is_in_net && letter != 'c'));
        if self.instances.contains(&unescaped(name)) {
            self.is_in_net = false;
            return Ok(());
        }
        let [(a, of_a), (b, of_b)] = [first, second].map(|word| self.node(word, owner));
        // After the instances, an element is a parasitic only if it lies within a net or hangs from one.
        let net = match (of_a.filter(|_| !grounded[0]), of_b.filter(|_| !grounded[1])) {
            _ if self.is_in_net => last,
            (Some(one), Some(other)) if one != other && letter != 'c' => None,
            (one, other) => one.or(other),
        };
        let Some(net) = net else { return Ok(()) };
        let nodes = match grounded {
            [true, true] => return Ok(()),
            [true, false] => [b, String::new()],
            [false, is_grounded] => [a, if is_grounded { String::new() } else { b }],
        };
        let (kind, plain) =
            ("rcl".find(letter).unwrap_or(0), parse_number(&rest.trim().to_lowercase(), Dialect::Ngspice));
        if plain.is_some_and(|value| value < 0.0) && letter != 'c' {
            return Err(Error::new("a resistance or an inductance cannot be negative"));
        } else if plain.is_none() {
            let description = self.description(rest, letter)?;
            self.add_to_deck(line_number, &format!("{letter}{line_number} n{line_number} 0{description}"));
            let place = self.parasitics.nets[net].branches(kind).len();
            self.parasitics.described.push(Described { net, kind, place, line: line_number });
        }
        self.parasitics.nets[net].branches(kind).push(Branch { nodes, value: plain.unwrap_or(0.0) });
        Ok(())
    }

    /// What follows an element's nodes, less the parameters that mean nothing to a simulator.
    fn description(&mut self, rest: &str, letter: char) -> Result<String> {
        let text = Text::standalone(rest, Dialect::Ngspice);
        let fields = fields::parse(&text, text.all(), fields::Parentheses::Separate)
            .map_err(|fault| Error::new(fault.message()))?;
        let is_value = |field: &fields::Field| match text.get(field.key) {
            "" => !text.get(field.span).starts_with(char::is_alphabetic),
            key => key.starts_with(letter) || key == "value",
        };
        let (has_value, mut description) = (fields.iter().any(is_value), String::new());
        for field in &fields {
            match text.get(field.key) {
                "" if has_value && !is_value(field) => _ = self.models.insert((text.get(field.span).into(), letter)),
                key if !key.is_empty() && !PARAMETERS.split(' ').any(|known| known == key) => {
                    self.ignored.insert(key.into());
                    continue;
                }
                _ => {}
            }
            description.extend([" ", text.get(field.whole())]);
        }
        if fields.is_empty() { Err(error!("this line needs a value")) } else { Ok(description) }
    }
}
