//! What each statement of a geometry file means.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::refinement::{read_hierarchy, refinement};
use super::statements::{self, Item};
use super::{COPPER_CONDUCTIVITY, Cells, Division, Geometry, Hole, Plane, Port, Section, Segment, Vector};
use crate::error::{Result, error};

const MAX_FREQUENCIES: usize = 100_000;
/// Each unit's spellings, and its size in metres.
const UNITS: [(&[&str], f64); 7] = [
    (&["km"], 1e3),
    (&["m", "meter", "meters"], 1.0),
    (&["cm"], 1e-2),
    (&["mm"], 1e-3),
    (&["um", "µm"], 1e-6),
    (&["in", "inch", "inches"], 0.0254),
    (&["mils", "mil"], 2.54e-5),
];
const COORDINATES: [&str; 3] = ["x", "y", "z"];
const SECTION_KEYS: [&str; 8] = ["w", "h", "sigma", "rho", "nwinc", "nhinc", "rw", "rh"];

/// Parses `text`, which came from `path`.
pub fn parse(path: &Path, text: &str) -> Result<Geometry> {
    let title = text.lines().next().unwrap_or("");
    let section = Section {
        width: 0.0,
        height: 0.0,
        conductivity: COPPER_CONDUCTIVITY,
        across_width: Division::WHOLE,
        across_height: Division::WHOLE,
    };
    let geometry = Geometry { title: title.trim_matches(['*', ' ', '\t']).into(), ..Geometry::default() };
    let mut reader = Reader { geometry, names: FxHashMap::default(), unit: 1.0, position: [None; 3], section };
    if title.trim_start().starts_with('.') || title.contains('=') && title.starts_with(['n', 'N', 'g', 'G']) {
        reader.geometry.warnings.push(error!("the first line is the title, and has no effect").on_line(path, 1, title));
    }
    for statement in statements::split(path, text)? {
        reader.read(&statement[0], &statement[1..])?;
    }
    if reader.geometry.ports.is_empty() {
        return Err(error!("{} has no port", path.display()).with_help("name two nodes in an `.external` line"));
    }
    Ok(reader.geometry)
}

struct Reader {
    geometry: Geometry,
    names: FxHashMap<String, usize>,
    /// Metres.
    unit: f64,
    /// The defaults so far. A size that has none is zero.
    position: [Option<f64>; 3],
    section: Section,
}

impl Reader {
    fn read(&mut self, head: &Item, items: &[Item]) -> Result<()> {
        // Three letters tell the dot statements apart.
        match head.word.as_bytes() {
            [b'n', ..] => self.read_node(head, items),
            [b'e', ..] => self.read_segment(head, items),
            [b'g', ..] => self.read_plane(head, items),
            [b'.', b'u', b'n', b'i', ..] => self.read_units(head, items),
            [b'.', b'd', b'e', b'f', ..] => self.read_defaults(items),
            [b'.', b'e', b'q', b'u', ..] => self.read_ties(head, items),
            [b'.', b'e', b'x', b't', ..] => self.read_port(head, items),
            [b'.', b'f', b'r', b'e', ..] => self.read_frequencies(head, items),
            [b'.', b'e', b'n', b'd', ..] => Ok(()),
            _ => Err(head
                .fault(format!("`{}` is not a statement of a geometry file", head.word))
                .with_note("those are N, E, G, .units, .default, .equiv, .external, .freq and .end")),
        }
    }

    fn read_units(&mut self, head: &Item, items: &[Item]) -> Result<()> {
        let named = |(names, _): &&(&[&str], f64)| matches!(items, [name] if names.contains(&name.word.as_str()));
        let unknown = || items.last().unwrap_or(head).fault("`.units` takes one of km, m, cm, mm, um, in and mils");
        self.unit = UNITS.iter().find(named).ok_or_else(unknown)?.1;
        Ok(())
    }

    /// Whether the item was a coordinate.
    fn set_coordinate(&self, position: &mut [Option<f64>; 3], item: &Item) -> Result<bool> {
        let Some(axis) = COORDINATES.iter().position(|name| *name == item.word) else { return Ok(false) };
        position[axis] = Some(item.number()? * self.unit);
        Ok(true)
    }

    /// Whether the item was one of [`SECTION_KEYS`].
    fn set_section(&self, section: &mut Section, item: &Item) -> Result<bool> {
        match item.word.as_str() {
            "w" => section.width = item.positive()? * self.unit,
            "h" => section.height = item.positive()? * self.unit,
            "sigma" => section.conductivity = item.positive()? / self.unit,
            "rho" => section.conductivity = (item.positive()? * self.unit).recip(),
            "nwinc" => section.across_width.count = item.count()?,
            "nhinc" => section.across_height.count = item.count()?,
            "rw" => section.across_width.ratio = item.positive()?,
            "rh" => section.across_height.ratio = item.positive()?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn read_defaults(&mut self, items: &[Item]) -> Result<()> {
        let (mut position, mut section) = (self.position, self.section);
        for item in items {
            if !self.set_coordinate(&mut position, item)? && !self.set_section(&mut section, item)? {
                return Err(item.unknown("`.default`", &SECTION_KEYS));
            }
        }
        (self.position, self.section) = (position, section);
        Ok(())
    }

    fn add_node(&mut self, name: &Item, position: Vector) -> Result<usize> {
        let index = self.geometry.nodes.len();
        if self.names.insert(name.word.clone(), index).is_some() {
            return Err(name.fault(format!("there is already a node named `{}`", name.word)));
        }
        self.geometry.nodes.push(position);
        Ok(index)
    }

    fn node(&self, name: &Item) -> Result<usize> {
        let missing = || name.fault(format!("no node named `{}` comes before this", name.word));
        self.names.get(&name.word).copied().ok_or_else(|| missing().suggesting(&name.word, self.names.keys()))
    }

    fn read_node(&mut self, head: &Item, items: &[Item]) -> Result<()> {
        let mut position = self.position;
        for item in items {
            if !self.set_coordinate(&mut position, item)? {
                return Err(item.unknown("a node", &[]));
            }
        }
        match position.iter().position(Option::is_none) {
            Some(axis) => {
                Err(head.fault(format!("`{}` has no `{}`, nor has `.default`", head.word, COORDINATES[axis])))
            }
            None => self.add_node(head, Vector(position.map(Option::unwrap_or_default))).map(drop),
        }
    }

    fn read_segment(&mut self, head: &Item, items: &[Item]) -> Result<()> {
        let name = &head.word;
        let [from, to @ Item { value: None, .. }, values @ ..] = items else {
            return Err(head.fault(format!("the segment `{name}` needs two nodes")));
        };
        let (ends, mut section) = ([self.node(from)?, self.node(to)?], self.section);
        let mut width_direction: Option<Vector> = None;
        for item in values {
            if let Some(axis) = ["wx", "wy", "wz"].iter().position(|key| *key == item.word) {
                width_direction.get_or_insert_default().0[axis] = item.number()?;
            } else if !self.set_section(&mut section, item)? {
                return Err(item.unknown("a segment", &SECTION_KEYS));
            }
        }
        let along = self.geometry.nodes[ends[1]] - self.geometry.nodes[ends[0]];
        let fault = if section.width == 0.0 || section.height == 0.0 {
            "needs `w` and `h`, here or in `.default`"
        } else if along.length() == 0.0 {
            "has no length: its two nodes are at the same place"
        } else if width_direction.is_some_and(|across| across.dot(along.unit()).abs() >= 1e-3 * across.length()) {
            "has a width direction (`wx`, `wy`, `wz`) that is not at right angles to its length"
        } else {
            self.geometry.segments.push(Segment { name: name.clone(), ends, section, width_direction });
            return Ok(());
        };
        Err(head.fault(format!("the segment `{name}` {fault}")))
    }

    fn read_plane(&mut self, head: &Item, items: &[Item]) -> Result<()> {
        const REQUIRED: [&str; 12] = ["x1", "y1", "z1", "x2", "y2", "z2", "x3", "y3", "z3", "thick", "seg1", "seg2"];
        // A plane takes its conductivity and `rh` from `.default`, but not its counts of filaments.
        let across_height = Division { count: 1, ..self.section.across_height };
        let section = Section { across_width: Division::WHOLE, across_height, ..self.section };
        let mut plane = Plane {
            name: head.word.clone(),
            corners: Default::default(),
            cells: [0; 2],
            widths: [None; 2],
            section,
            contacts: Vec::new(),
            holes: Vec::new(),
            refined: None,
            location: head.location(),
        };
        let mut offset = Vector::default();
        for item in items.iter().filter(|item| item.value.is_some()) {
            let index = |digit: u8, first: u8| usize::from(digit - first);
            match *item.word.as_bytes() {
                [axis @ b'x'..=b'z', corner @ b'1'..=b'3'] => {
                    plane.corners[index(corner, b'1')].0[index(axis, b'x')] = item.number()? * self.unit
                }
                [b'r', b'e', b'l', axis @ b'x'..=b'z'] => offset.0[index(axis, b'x')] = item.number()? * self.unit,
                [b's', b'e', b'g', side @ (b'1' | b'2')] => plane.cells[index(side, b'1')] = item.count()?,
                _ => match item.word.as_str() {
                    "thick" => plane.section.height = item.positive()? * self.unit,
                    "segwid1" => plane.widths[0] = Some(item.positive()? * self.unit),
                    "segwid2" => plane.widths[1] = Some(item.positive()? * self.unit),
                    "sigma" | "rho" | "nhinc" | "rh" => _ = self.set_section(&mut plane.section, item)?,
                    "file" if item.value.as_deref() == Some("none") => plane.refined = Some(Cells::default()),
                    "file" => {
                        let splits = read_hierarchy(&item.file()).map_err(|fault| fault.located(item.location()))?;
                        self.geometry.files.push(item.file());
                        plane.refined = Some(Cells { splits, ..Cells::default() });
                    }
                    _ => return Err(item.unknown("a plane", &REQUIRED)),
                },
            }
        }
        let unit = self.unit;
        let point = |numbers: &[f64]| {
            Vector(std::array::from_fn(|axis| numbers.get(axis).map_or(0.0, |number| number * unit))) + offset
        };
        plane.cells = if plane.refined.is_some() { [1; 2] } else { plane.cells };
        let mut words = items.iter().filter(|item| item.value.is_none());
        while let Some(word) = words.next() {
            let mut next = || words.next().ok_or_else(|| word.fault(format!("`{}` needs coordinates", word.word)));
            match word.word.as_str() {
                "hole" if plane.refined.is_some() => return Err(word.fault("a non-uniform plane cannot have holes")),
                "hole" => {
                    let shape = next()?;
                    plane.holes.push(match (shape.word.as_str(), &next()?.list()?[..]) {
                        ("point", at @ [_, _, _]) => Hole::Point(point(at)),
                        ("rect", at @ [_, _, _, _, _, _]) => Hole::Rectangle(point(at), point(&at[3..])),
                        ("circle", at @ [_, _, _, radius]) => Hole::Circle(point(at), radius * self.unit),
                        _ => {
                            return Err(
                                shape.fault("a hole is `point (x,y,z)`, `rect (x,y,z,x,y,z)` or `circle (x,y,z,r)`")
                            );
                        }
                    });
                }
                "contact" => {
                    let kind = next()?;
                    let name = matches!(kind.word.as_str(), "equiv_rect" | "connection").then(&mut next).transpose()?;
                    self.read_contact(&mut plane, (kind, name), &next()?.list()?, &point)?;
                }
                name if name.starts_with('n') => match &next()?.list()?[..] {
                    at @ ([_, _] | [_, _, _]) => plane.contacts.push(self.add_node(word, point(at))?),
                    _ => return Err(word.fault(format!("`{name}` needs three coordinates"))),
                },
                _ => return Err(word.unknown("a plane", &["hole"])),
            }
        }
        let required = &REQUIRED[..REQUIRED.len() - if plane.refined.is_some() { 2 } else { 0 }];
        if let Some(key) = required.iter().find(|&key| items.iter().all(|item| item.word != *key)) {
            return Err(head.fault(format!("the plane `{}` needs `{key}`", head.word)));
        }
        self.geometry.planes.push(plane);
        Ok(())
    }

    fn read_contact(
        &mut self,
        plane: &mut Plane,
        (kind, name): (&Item, Option<&Item>),
        numbers: &[f64],
        point: &dyn Fn(&[f64]) -> Vector,
    ) -> Result<()> {
        let cells = plane
            .refined
            .as_mut()
            .ok_or_else(|| kind.fault("`contact` needs a non-uniform plane, with `file=NONE`"))?;
        match (kind.word.as_str(), numbers) {
            (word @ ("initial_grid" | "initial_mesh_grid"), &[first, second]) => {
                if [first, second].iter().any(|count| count.fract() != 0.0 || !(1.0..=1e6).contains(count))
                    || !cells.splits.is_empty()
                {
                    return Err(kind.fault("a first grid takes two whole numbers, and `file=NONE`"));
                }
                (plane.cells, cells.is_meshed) = ([first as usize, second as usize], word == "initial_mesh_grid");
            }
            ("equiv_rect", [_, _, _, _, _]) => {}
            _ => cells.refinements.push(refinement(kind, numbers, self.unit, point)?),
        }
        if let Some(name) = name {
            cells.pads.push((
                self.add_node(name, point(numbers))?,
                point(numbers),
                [numbers[3] * self.unit, numbers[4] * self.unit],
            ));
        }
        Ok(())
    }

    /// A name that is new becomes another name for the nodes that are not.
    fn read_ties(&mut self, head: &Item, items: &[Item]) -> Result<()> {
        let known = items.iter().find_map(|item| self.names.get(&item.word).copied()).filter(|_| items.len() > 1);
        let first =
            known.ok_or_else(|| head.fault("`.equiv` needs two nodes or more, one of them defined before it"))?;
        for item in items {
            let node = *self.names.entry(item.word.clone()).or_insert(first);
            self.geometry.ties.push([first, node]);
        }
        Ok(())
    }

    fn read_port(&mut self, head: &Item, items: &[Item]) -> Result<()> {
        let ([plus, minus] | [plus, minus, _]) = items else {
            return Err(head.fault("`.external` takes two nodes and, if you like, a name"));
        };
        self.geometry.ports.push(Port {
            name: items.get(2).map_or(String::new(), |name| name.word.clone()),
            nodes: [self.node(plus)?, self.node(minus)?],
            node_names: [plus.word.clone(), minus.word.clone()],
            location: Some(head.location()),
        });
        Ok(())
    }

    fn read_frequencies(&mut self, head: &Item, items: &[Item]) -> Result<()> {
        let (mut lowest, mut highest, mut per_decade) = (f64::NAN, f64::NAN, 1.0);
        for item in items {
            match item.word.as_str() {
                "fmin" => lowest = item.number()?,
                "fmax" => highest = item.number()?,
                "ndec" => per_decade = item.number()?,
                _ => return Err(item.unknown("`.freq`", &["fmin", "fmax", "ndec"])),
            }
        }
        if !(0.0 <= lowest && lowest <= highest && per_decade >= 0.0) {
            return Err(head.fault("`.freq` needs 0 ≤ `fmin` ≤ `fmax`, and an `ndec` that is not negative"));
        }
        // An `fmin` of zero asks for DC alone. The last point may pass `fmax` by a thousandth.
        let steps = if lowest == 0.0 { 0.0 } else { (1.001 * highest / lowest).log10() * per_decade };
        if steps.is_nan() || steps >= MAX_FREQUENCIES as f64 {
            return Err(head.fault(format!("`.freq` may ask for at most {MAX_FREQUENCIES} frequencies")));
        }
        let later = (1..=steps as usize).map(|step| lowest * 10f64.powf(step as f64 / per_decade));
        self.geometry.frequencies = [lowest].into_iter().chain(later).collect();
        Ok(())
    }
}
