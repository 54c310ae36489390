//! SPEF, IEEE 1481: a stream of words in which lines mean nothing.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::{Branch, Corner, Net, Parasitics, Pin, unescaped};
use crate::error::{Error, Result};

const UNITS: [(&str, f64); 13] = [
    ("f", 1.0),
    ("uf", 1e-6),
    ("nf", 1e-9),
    ("pf", 1e-12),
    ("ff", 1e-15),
    ("ohm", 1.0),
    ("kohm", 1e3),
    ("henry", 1.0),
    ("h", 1.0),
    ("mh", 1e-3),
    ("uh", 1e-6),
    ("nh", 1e-9),
    ("ph", 1e-12),
];
/// Statements of the header that change no parasitic.
const IGNORED: &str = "spef date vendor program version design_flow bus_delimiter t_unit power_nets ports physical_ports define pdefine variation_parameters c l s d";

const NAMED_NETS: usize = 10;

/// Takes the next word off `rest`, past white space and comments.
fn take_word<'a>(rest: &mut &'a str) -> Option<&'a str> {
    loop {
        *rest = rest.trim_start();
        let (closer, is_comment) = match rest.as_bytes() {
            [] => return None,
            [b'/', b'/', ..] => ("\n", true),
            [b'/', b'*', ..] => ("*/", true),
            [b'"', ..] => ("\"", false),
            _ => ("", false),
        };
        let length = match closer {
            "" => {
                let mut is_escaped = false;
                rest.find(|letter: char| {
                    !std::mem::replace(&mut is_escaped, letter == '\\') && letter.is_whitespace() || letter == '\n'
                })
            }
            _ => rest[1..].find(closer).map(|at| at + 1 + closer.len()),
        };
        let word;
        (word, *rest) = rest.split_at(length.unwrap_or(rest.len()));
        if !is_comment {
            return Some(word);
        }
    }
}

fn is_keyword(word: &str) -> bool {
    matches!(word.as_bytes(), [b'*', second, ..] if second.is_ascii_alphabetic())
}

struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
    rest: &'a str,
    /// The word that was taken last, and the one that comes next.
    last: &'a str,
    next: Option<&'a str>,
    /// A place in the text and its line, from which later lines are counted.
    counted: (usize, usize),
    corner: Corner,
    delimiter: char,
    names: FxHashMap<&'a str, &'a str>,
    grounds: Vec<String>,
    /// Of capacitance, resistance and inductance.
    units: [Option<f64>; 3],
}

pub fn parse(path: &Path, text: &str, corner: Corner) -> Result<Parasitics> {
    let mut rest = text;
    let (next, names, grounds) = (take_word(&mut rest), FxHashMap::default(), Vec::new());
    let mut reader = Reader {
        path,
        text,
        rest,
        last: &text[..0],
        next,
        counted: (0, 1),
        corner,
        delimiter: ':',
        names,
        grounds,
        units: [None; 3],
    };
    let mut parasitics = Parasitics { divider: '/', ..Parasitics::default() };
    let mut reduced: Option<(Error, Vec<String>)> = None;
    while reader.next.is_some() {
        let keyword = reader.keyword()?;
        match keyword.as_str() {
            "d_net" | "d_pnet" => parasitics.nets.push(reader.net()?),
            "r_net" | "r_pnet" => {
                let name = reader.name()?;
                reduced.get_or_insert_with(|| (reader.fault(""), Vec::new())).1.push(name);
                while !reader.word()?.eq_ignore_ascii_case("*end") {}
            }
            "design" => parasitics.design = reader.word()?.trim_matches('"').into(),
            "divider" => parasitics.divider = reader.word()?.chars().next().unwrap_or('/'),
            "delimiter" => reader.delimiter = reader.word()?.chars().next().unwrap_or(':'),
            "c_unit" => reader.units[0] = Some(reader.unit(0..5)?),
            "r_unit" => reader.units[1] = Some(reader.unit(5..7)?),
            "l_unit" => reader.units[2] = Some(reader.unit(7..13)?),
            "name_map" => {
                while reader.has_value() {
                    let (index, name) = (reader.word()?, reader.word()?);
                    reader.names.insert(index, name);
                }
            }
            "ground_nets" => {
                while reader.has_value() {
                    let name = reader.name()?;
                    reader.grounds.push(name);
                }
            }
            _ if IGNORED.split(' ').any(|ignored| ignored == keyword) => reader.skip_values()?,
            _ => return Err(reader.fault(format!("`{}` is not a statement of SPEF here", reader.last))),
        }
    }
    if let Some((first, names)) = reduced {
        let more =
            names.len().checked_sub(NAMED_NETS + 1).map_or(String::new(), |count| format!(" and {} more", count + 1));
        let message = format!(
            "reduced nets have no network to simulate, and are left out: {}{more}",
            names[..names.len().min(NAMED_NETS)].join(", ")
        );
        let warning = Error::new(message).with_help("extract them in detail, as `*D_NET`");
        parasitics.warnings.push(first.location().cloned().into_iter().fold(warning, Error::located));
    }
    Ok(parasitics)
}

impl<'a> Reader<'a> {
    fn offset(&self) -> usize {
        self.last.as_ptr() as usize - self.text.as_ptr() as usize
    }

    fn fault(&self, message: impl Into<String>) -> Error {
        let line = self.text[..self.offset()].matches('\n').count();
        Error::new(message).on_line(self.path, line + 1, self.text.lines().nth(line).unwrap_or(""))
    }

    fn word(&mut self) -> Result<&'a str> {
        self.last =
            self.next.ok_or_else(|| self.fault("the file ends too soon").with_note("it may have been cut short"))?;
        self.next = take_word(&mut self.rest);
        Ok(self.last)
    }

    fn has_value(&self) -> bool {
        self.next.is_some_and(|word| !is_keyword(word))
    }

    fn skip_values(&mut self) -> Result<()> {
        while self.has_value() {
            self.word()?;
        }
        Ok(())
    }

    fn keyword(&mut self) -> Result<String> {
        let word = self.word()?;
        if is_keyword(word) {
            Ok(word[1..].to_ascii_lowercase())
        } else {
            Err(self.fault(format!("expected a keyword such as `*D_NET`, found `{word}`")))
        }
    }

    fn number_in(&self, word: &str) -> Option<f64> {
        let mut parts = word.split(':').map(|part| part.parse::<f64>().ok().filter(|number| number.is_finite()));
        match [parts.next(), parts.next(), parts.next(), parts.next()] {
            [Some(only), None, ..] => only,
            [Some(Some(min)), Some(Some(typical)), Some(Some(max)), None] => {
                Some([min, typical, max][self.corner as usize])
            }
            _ => None,
        }
    }

    fn number(&mut self) -> Result<f64> {
        let word = self.word()?;
        self.number_in(word).ok_or_else(|| self.fault(format!("`{word}` is not a number")))
    }

    /// A capacitance, a resistance or an inductance.
    fn value(&mut self, kind: usize) -> Result<f64> {
        let (number, name) = (self.number()?, ["*C_UNIT", "*R_UNIT", "*L_UNIT"][kind]);
        if number < 0.0 && kind > 0 {
            return Err(self.fault("a resistance or an inductance cannot be negative"));
        }
        Ok(number * self.units[kind].ok_or_else(|| self.fault(format!("the header has no `{name}`")))?)
    }

    fn unit(&mut self, known: std::ops::Range<usize>) -> Result<f64> {
        let (count, name) = (self.number()?, self.word()?);
        let size = UNITS[known].iter().find(|unit| unit.0.eq_ignore_ascii_case(name)).filter(|_| count > 0.0);
        size.map(|unit| count * unit.1)
            .ok_or_else(|| self.fault(format!("`{count} {name}` is no unit of this quantity")))
    }

    /// A name in two parts, around its last delimiter, each through the name map.
    fn parts(&mut self) -> Result<(String, String)> {
        let word = self.word()?;
        let cut = word.rmatch_indices(self.delimiter).map(|(at, _)| at).find(|&at| !word[..at].ends_with('\\'));
        let (first, second) = cut.map_or(("", word), |at| (&word[..at], &word[at + self.delimiter.len_utf8()..]));
        let mapped = |part: &str| match self.names.get(part) {
            None if part.starts_with('*') => Err(self.fault(format!("`{part}` is not in the name map"))),
            name => Ok(unescaped(name.unwrap_or(&part))),
        };
        Ok((mapped(first)?, mapped(second)?))
    }

    fn name(&mut self) -> Result<String> {
        let (first, second) = self.parts()?;
        Ok(if first.is_empty() { second } else { format!("{first}{}{second}", self.delimiter) })
    }

    fn pin(&mut self, is_port: bool) -> Result<Pin> {
        let node = self.name()?;
        let (instance, name) = node.rsplit_once(self.delimiter).filter(|_| !is_port).unwrap_or(("", &node));
        let (instance, name) = (instance.into(), name.into());
        match self.word()?.to_ascii_lowercase().as_bytes() {
            &[direction @ (b'i' | b'o' | b'b')] => {
                Ok(Pin { node, instance, name, direction: direction.into(), load: 0.0 })
            }
            _ => Err(self.fault("a pin's direction is I, O or B")),
        }
    }

    fn branches(&mut self, kind: usize, branches: &mut Vec<Branch>) -> Result<()> {
        while self.has_value() {
            self.number()?;
            let first = self.name()?;
            let is_grounded = kind == 0 && self.next.is_some_and(|word| self.number_in(word).is_some());
            let second = if is_grounded { String::new() } else { self.name()? };
            let nodes = [first, if kind == 0 && self.grounds.contains(&second) { String::new() } else { second }];
            branches.push(Branch { nodes, value: self.value(kind)? });
            // Sensitivities to process parameters.
            if self.next.is_some_and(|word| word.eq_ignore_ascii_case("*sc")) {
                self.word()?;
                while self.next.is_some_and(|word| word.contains(':') && !is_keyword(word)) {
                    self.word()?;
                }
            }
        }
        Ok(())
    }

    fn net(&mut self) -> Result<Net> {
        self.counted = (self.offset(), self.counted.1 + self.text[self.counted.0..self.offset()].matches('\n').count());
        let mut net = Net { name: self.name()?, line: self.counted.1, ..Net::default() };
        let total = self.value(0)?;
        loop {
            match self.keyword()?.as_str() {
                "end" => break,
                "conn" | "v" | "n" | "c" | "s" | "d" => self.skip_values()?,
                kind @ ("p" | "i") => net.pins.push(self.pin(kind == "p")?),
                "l" if !net.pins.is_empty() => {
                    let last = net.pins.len() - 1;
                    net.pins[last].load = self.value(0)?;
                }
                "cap" => self.branches(0, &mut net.capacitors)?,
                "res" => self.branches(1, &mut net.resistors)?,
                "induc" => self.branches(2, &mut net.inductors)?,
                _ => {
                    return Err(
                        self.fault(format!("`{}` comes before the `*END` of the net `{}`", self.last, net.name))
                    );
                }
            }
        }
        if let ([first, ..], [], true) = (&net.pins[..], &net.capacitors[..], total > 0.0) {
            net.capacitors.push(Branch { nodes: [first.node.clone(), String::new()], value: total });
        }
        Ok(net)
    }
}
