//! How a non-uniform plane is cut into cells: its `contact` items and its hierarchy file.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::Vector;
use super::statements::Item;
use crate::error::{Result, bail, error};
use crate::files::read_text;

const DEEPEST_HIERARCHY: usize = 60;

/// Cells that it touches are halved until they are no larger than `cell` along the plane's two sides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refinement {
    /// A point has two equal ends.
    Line { ends: [Vector; 2], cell: [f64; 2] },
    /// With `until`, it is surrounded by larger rectangles of larger cells, up to cells of that size if that is positive.
    Rectangle { center: Vector, size: [f64; 2], cell: [f64; 2], until: Option<[f64; 2]> },
    /// The strip under a trace. `slack` lets the cells under a diagonal one be larger.
    Trace { ends: [Vector; 2], width: f64, slack: f64 },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cells {
    /// The hierarchy, depth first with the upper half first: the side along which each cell is halved, if it is.
    pub splits: Vec<Option<usize>>,
    /// Whether every other cell of every other row of the first grid is a hole.
    pub is_meshed: bool,
    pub refinements: Vec<Refinement>,
    /// Rectangles whose nodes are one: that node, the centre and the size.
    pub pads: Vec<(usize, Vector, [f64; 2])>,
}

/// The refinement that `contact kind (numbers)` asks for. `point` makes a place of three numbers.
pub(super) fn refinement(
    kind: &Item,
    numbers: &[f64],
    unit: f64,
    point: &dyn Fn(&[f64]) -> Vector,
) -> Result<Refinement> {
    let sizes = |first: usize| [numbers[first] * unit, numbers[first + 1] * unit];
    let rectangle = |cell, until| Refinement::Rectangle { center: point(numbers), size: sizes(3), cell, until };
    let (refinement, positive) = match (kind.word.as_str(), numbers.len()) {
        ("point", 5) => (Refinement::Line { ends: [point(numbers); 2], cell: sizes(3) }, 3..5),
        ("line", 8) => (Refinement::Line { ends: [point(numbers), point(&numbers[3..])], cell: sizes(6) }, 6..8),
        ("rect", 7) => (rectangle(sizes(5), None), 3..7),
        ("decay_rect", 9) => (rectangle(sizes(5), Some(sizes(7))), 3..7),
        ("connection", 6) => (rectangle(sizes(3).map(|size| size / numbers[5]), Some([-1.0; 2])), 3..6),
        ("trace", 8) => (
            Refinement::Trace {
                ends: [point(numbers), point(&numbers[3..])],
                width: numbers[6] * unit,
                slack: numbers[7],
            },
            6..8,
        ),
        (word, count) => {
            let known = "the contacts are point (5 numbers), line (8), rect (7), decay_rect (9), trace (8), equiv_rect (5), \
                connection (6), initial_grid (2) and initial_mesh_grid (2)";
            return Err(kind.fault(format!("there is no contact `{word}` with {count} numbers")).with_note(known));
        }
    };
    match numbers[positive].iter().all(|&number| number > 1e-100) {
        true => Ok(refinement),
        false => Err(kind.fault("the sizes of a contact must be above zero")),
    }
}

/// After a count, each line is `index NONE` or `index B EW|NS first second`. The first cell is the whole plane.
pub(super) fn read_hierarchy(path: &Path) -> Result<Vec<Option<usize>>> {
    let (text, mut cells, mut root) = (read_text(path)?.to_lowercase(), FxHashMap::default(), None);
    for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()).skip(1) {
        let (name, split) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            [name, "none"] => (name, None),
            [name, "b", way @ ("ew" | "ns"), upper, lower] => (name, Some((usize::from(way == "ns"), upper, lower))),
            _ => {
                return Err(error!("a cell is `index NONE` or `index B EW|NS index index`").on_line(
                    path,
                    index + 1,
                    line,
                ));
            }
        };
        cells.insert(name, split);
        root.get_or_insert(name);
    }
    let (mut splits, mut waiting) = (Vec::new(), vec![(root.unwrap_or("1"), 0)]);
    while let Some((name, depth)) = waiting.pop() {
        let Some(split) = cells.remove(name).filter(|_| depth <= DEEPEST_HIERARCHY) else {
            bail!("the cell {name} of {} is missing, used twice or too deep", path.display());
        };
        splits.push(split.map(|(side, ..)| side));
        waiting.extend(split.into_iter().flat_map(|(_, upper, lower)| [(lower, depth + 1), (upper, depth + 1)]));
    }
    Ok(splits)
}
