//! A non-uniform plane: cells that are halved where the current crowds, with a segment along each of their edges.
//!
//! Places are whole numbers, so that the corners of neighbouring cells meet exactly.

use std::collections::{BTreeMap, BTreeSet};

use crate::error::{Result, bail};
use crate::netlist::geometry::{Cells, Geometry, Plane, Refinement, Section, Segment, Vector};

/// The side of a cell of the first grid.
const WHOLE: u64 = 1 << 32;
const MOST_CELLS: usize = 500_000;
/// A line along an edge belongs to the cell below it, and a rectangle does not reach over an edge that it ends on.
const HAIR: f64 = 1e-12;

#[derive(Clone, Copy)]
struct Cell {
    low: [u64; 2],
    high: [u64; 2],
    /// Where its lower and its upper half stand, one after the other.
    halves: Option<usize>,
    is_hole: bool,
}

type Place = [f64; 2];

struct Mesh {
    cells: Vec<Cell>,
    roots: usize,
    /// The plane's size, and that of a unit, in metres.
    size: Place,
    unit: Place,
}

impl Mesh {
    fn metres(&self, corner: [u64; 2]) -> Place {
        [0, 1].map(|side| corner[side] as f64 * self.unit[side])
    }

    fn halve(&mut self, index: usize, side: usize) -> Result<usize> {
        let (cell, first) = (self.cells[index], self.cells.len());
        if first > 2 * MOST_CELLS || cell.high[side] - cell.low[side] < 2 {
            bail!("the plane would have more than {MOST_CELLS} cells, or cells that are too small");
        }
        let (mut lower, mut upper) = (cell, cell);
        lower.high[side] = cell.low[side].midpoint(cell.high[side]);
        upper.low[side] = lower.high[side];
        self.cells.extend([lower, upper]);
        self.cells[index].halves = Some(first);
        Ok(first)
    }

    /// Halves the cells that `touches` holds for, each along the side that is furthest above `largest`.
    fn refine(&mut self, largest: Place, touches: impl Fn(Place, Place) -> bool) -> Result<()> {
        let mut waiting: Vec<usize> = (0..self.roots).collect();
        while let Some(index) = waiting.pop() {
            let cell = self.cells[index];
            let (low, high) = (self.metres(cell.low), self.metres(cell.high));
            let excess = [0, 1].map(|side| (high[side] - low[side]) / largest[side]);
            if !cell.is_hole && excess[0].max(excess[1]) > 1.0 + HAIR && touches(low, high) {
                let first = cell.halves.map_or_else(|| self.halve(index, usize::from(excess[1] >= excess[0])), Ok)?;
                waiting.extend([first, first + 1]);
            }
        }
        Ok(())
    }

    fn line(&mut self, ends: [Place; 2], largest: Place) -> Result<()> {
        let hair = self.size.map(|size| HAIR * size);
        let [from, to] = ends.map(|end| {
            [0, 1].map(|side| if end[side].abs() < 2.0 * hair[side] { hair[side] } else { end[side] - hair[side] })
        });
        self.refine(largest, |low, high| {
            let (enters, leaves) = (0..2).fold((0f64, 1f64), |(enters, leaves), side| {
                let [a, b] = [low[side], high[side]].map(|edge| (edge - from[side]) / (to[side] - from[side]));
                (enters.max(a.min(b)), leaves.min(a.max(b)))
            });
            enters < leaves
        })
    }

    /// The rectangles grow so that each ring is one cell wide.
    fn rectangles(&mut self, center: Place, size: Place, mut cell: Place, until: Option<Place>) -> Result<()> {
        let whole = self.size;
        let edge = |center: Place, size: Place, sign: f64| {
            [0, 1].map(|side| (center[side] + sign * 0.5 * size[side]).clamp(0.0, whole[side]))
        };
        let (low, high) = (edge(center, size, -1.0), edge(center, size, 1.0));
        let (center, mut size) =
            ([0, 1].map(|side| low[side].midpoint(high[side])), [0, 1].map(|side| high[side] - low[side]));
        if size.contains(&0.0) {
            bail!("a contact lies outside the plane");
        } else if until.is_some() {
            cell = [0, 1].map(|side| cell[side].min(0.99 * size[side]));
        }
        loop {
            let (from, to) = (edge(center, size, -1.0), edge(center, size, 1.0));
            self.refine(cell, |low, high| {
                (0..2).all(|side| {
                    low[side] + HAIR * whole[side] < to[side] && high[side] - HAIR * whole[side] > from[side]
                })
            })?;
            let grows = until.is_some_and(|until| (0..2).any(|side| until[side] < 0.0 || cell[side] < until[side]));
            if !grows || (from, to) == ([0.0; 2], whole) {
                return Ok(());
            }
            let growth = [0, 1].map(|side| 1.0 / (1.0 - cell[side] / size[side]));
            (cell, size) = ([0, 1].map(|side| cell[side] * growth[side]), [0, 1].map(|side| size[side] * growth[side]));
        }
    }

    /// Cells of half the trace's width under it and along its edges, and larger ones a width away.
    fn trace(&mut self, ends: [Place; 2], width: f64, slack: f64) -> Result<()> {
        let along = [0, 1].map(|side| ends[1][side] - ends[0][side]);
        let (length, longer) = (along[0].hypot(along[1]), along[0].abs().max(along[1].abs()));
        if length == 0.0 {
            bail!("a trace has no length");
        }
        let slope = along[0].abs().min(along[1].abs()) / longer;
        let across = 0.5 * width * slack.powf(slope);
        let cell = along.map(|part| if part.abs() == longer { across / slope } else { across }.min(length));
        for (offset, factor) in [(0.0, 1.0), (0.5, 1.0), (-0.5, 1.0), (1.5, 2.0), (-1.5, 3.0)] {
            let shift = offset * width / length;
            self.line(ends.map(|[x, y]| [x - shift * along[1], y + shift * along[0]]), cell.map(|size| factor * size))?;
        }
        Ok(())
    }

    fn new(plane: &Plane, cells: &Cells, size: Place, local: &dyn Fn(Vector) -> Place) -> Result<Self> {
        let [columns, rows] = plane.cells.map(|count| count as u64);
        let root = |index: u64| {
            let low = [index % columns, index / columns];
            let is_hole = cells.is_meshed && low[0] % 2 == 1 && (rows - 1 - low[1]) % 2 == 1;
            Cell { low: low.map(|at| at * WHOLE), high: low.map(|at| (at + 1) * WHOLE), halves: None, is_hole }
        };
        let unit = [0, 1].map(|side| size[side] / (plane.cells[side] as f64 * WHOLE as f64));
        let mut mesh =
            Mesh { cells: (0..columns * rows).map(root).collect(), roots: (columns * rows) as usize, size, unit };
        let mut waiting = vec![0];
        for split in &cells.splits {
            if let (Some(index), Some(side)) = (waiting.pop(), *split) {
                let first = mesh.halve(index, side)?;
                waiting.extend([first, first + 1]);
            }
        }
        // The order decides the cells' shapes, and FastHenry takes the last contact first.
        for refinement in cells.refinements.iter().rev() {
            match *refinement {
                Refinement::Line { ends, cell } => mesh.line(ends.map(local), cell),
                Refinement::Rectangle { center, size, cell, until } => {
                    mesh.rectangles(local(center), size, cell, until)
                }
                Refinement::Trace { ends, width, slack } => mesh.trace(ends.map(local), width, slack),
            }?;
        }
        Ok(mesh)
    }
}

/// `sides` are the plane's two edges from its first corner.
pub(super) fn add_cells(geometry: &mut Geometry, plane: &Plane, cells: &Cells, sides: [Vector; 2]) -> Result<()> {
    let (origin, axes) = (plane.corners[0], sides.map(Vector::unit));
    let local = |point: Vector| axes.map(|axis| (point - origin).dot(axis));
    let global = |[x, y]: Place| origin + axes[0] * x + axes[1] * y;
    let mesh = Mesh::new(plane, cells, sides.map(Vector::length), &local)?;
    let leaves = || mesh.cells.iter().filter(|cell| cell.halves.is_none() && !cell.is_hole);
    // Along each side, the corners by their line and then their place on it.
    let mut lines: [BTreeSet<[u64; 2]>; 2] = Default::default();
    for [x, y] in leaves().flat_map(|Cell { low, high, .. }| [*low, *high, [low[0], high[1]], [high[0], low[1]]]) {
        lines[0].insert([y, x]);
        lines[1].insert([x, y]);
    }
    let nodes: BTreeMap<[u64; 2], usize> = lines[1].iter().copied().zip(geometry.nodes.len()..).collect();
    geometry.nodes.extend(nodes.keys().map(|&corner| global(mesh.metres(corner))));
    for (side, corners) in lines.iter().enumerate() {
        // A segment reaches half way into the cell below it and the one above.
        let (other, mut reaches) = (1 - side, BTreeMap::<[u64; 3], [f64; 2]>::new());
        for cell in leaves() {
            for (way, line) in [cell.high[other], cell.low[other]].into_iter().enumerate() {
                let on_edge = corners.range([line, cell.low[side]]..=[line, cell.high[side]]);
                for (from, to) in on_edge.clone().zip(on_edge.skip(1)) {
                    reaches.entry([line, from[1], to[1]]).or_default()[way] =
                        0.5 * (cell.high[other] - cell.low[other]) as f64 * mesh.unit[other];
                }
            }
        }
        for ([line, from, to], [below, above]) in reaches {
            let ends = [from, to].map(|at| {
                let corner = nodes[&if side == 0 { [at, line] } else { [line, at] }];
                geometry.nodes.push(geometry.nodes[corner] + axes[other] * (0.5 * (above - below)));
                geometry.ties.push([corner, geometry.nodes.len() - 1]);
                geometry.nodes.len() - 1
            });
            let section = Section { width: below + above, ..plane.section };
            geometry.segments.push(Segment {
                name: plane.name.clone(),
                ends,
                section,
                width_direction: Some(axes[other]),
            });
        }
    }
    let apart = |corner: [u64; 2], place: Place| [0, 1].map(|side| (mesh.metres(corner)[side] - place[side]).abs());
    for &contact in &plane.contacts {
        let place = local(geometry.nodes[contact]);
        if (0..2).any(|side| (place[side] / mesh.size[side] - 0.5).abs() > 0.5 + 1e-6) {
            bail!("the plane `{}` has a node outside its edges", plane.name);
        }
        let distance = |corner: &[u64; 2]| apart(*corner, place).into_iter().fold(0.0, f64::hypot);
        // Of two that are as near, the last.
        let nearest = nodes.iter().rev().min_by(|a, b| distance(a.0).total_cmp(&distance(b.0)));
        geometry.ties.extend(nearest.map(|(_, &node)| [contact, node]));
    }
    for &(pad, center, size) in &cells.pads {
        let (known, center) = (geometry.ties.len(), local(center));
        let is_inside = |corner: [u64; 2]| {
            (0..2).all(|side| apart(corner, center)[side] <= 0.5 * size[side] + HAIR * mesh.size[side])
        };
        geometry.ties.extend(nodes.iter().filter(|(corner, _)| is_inside(**corner)).map(|(_, &node)| [pad, node]));
        if geometry.ties.len() == known {
            bail!("an `equiv_rect` of the plane `{}` holds no node; make it larger or the cells smaller", plane.name);
        }
    }
    Ok(())
}
