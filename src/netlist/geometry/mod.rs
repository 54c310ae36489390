//! Conductors in space, as FastHenry's input format describes them. All values are SI.

mod reader;
mod refinement;
mod statements;
#[cfg(test)]
mod tests;
mod vector;

pub use reader::parse;
pub use refinement::{Cells, Refinement};
pub use vector::Vector;

use crate::error::{Error, Location};

/// S/m, where nothing says otherwise.
pub const COPPER_CONDUCTIVITY: f64 = 5.8e7;

/// How one side of a cross-section is cut into filaments.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Division {
    pub count: usize,
    /// Each filament is this many times as large as its neighbour towards the surface.
    pub ratio: f64,
}

impl Division {
    pub const WHOLE: Division = Division { count: 1, ratio: 2.0 };
}

/// A rectangular cross-section.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    pub width: f64,
    pub height: f64,
    pub conductivity: f64,
    pub across_width: Division,
    pub across_height: Division,
}

/// A straight conductor between two of the geometry's nodes.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment {
    pub name: String,
    pub ends: [usize; 2],
    pub section: Section,
    /// None puts the width in the x-y plane, and along x for an upright segment.
    pub width_direction: Option<Vector>,
}

/// Grid nodes that are taken out of a plane, with the segments that end on them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hole {
    Point(Vector),
    /// Opposite corners.
    Rectangle(Vector, Vector),
    /// Centre and radius.
    Circle(Vector, f64),
}

/// A rectangular sheet, to be replaced by a grid of segments.
#[derive(Clone, Debug, PartialEq)]
pub struct Plane {
    pub name: String,
    /// Three corners in order. Side 0 joins the first two, and side 1 the last two.
    pub corners: [Vector; 3],
    /// The number of segments along each side.
    pub cells: [usize; 2],
    /// The width of the segments along each side, if they are narrower than their pitch.
    pub widths: [Option<f64>; 2],
    /// Its width is not used.
    pub section: Section,
    /// Nodes that are joined to the nearest node of the grid.
    pub contacts: Vec<usize>,
    pub holes: Vec<Hole>,
    /// If it is not uniform.
    pub refined: Option<Cells>,
    pub location: Location,
}

/// A pair of terminals. Its current enters the first.
#[derive(Clone, Debug, PartialEq)]
pub struct Port {
    pub name: String,
    pub nodes: [usize; 2],
    pub node_names: [String; 2],
    pub location: Option<Location>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Geometry {
    pub title: String,
    pub nodes: Vec<Vector>,
    pub segments: Vec<Segment>,
    pub planes: Vec<Plane>,
    /// Pairs of nodes that are joined with no impedance.
    pub ties: Vec<[usize; 2]>,
    pub ports: Vec<Port>,
    pub frequencies: Vec<f64>,
    pub warnings: Vec<Error>,
    /// The hierarchy files that were read.
    pub files: Vec<std::path::PathBuf>,
}

impl Geometry {
    /// Adds another geometry's conductors to the same space, without touching them electrically.
    pub fn append(&mut self, other: &Geometry) {
        let offset = self.nodes.len();
        let moved = |nodes: [usize; 2]| nodes.map(|node| node + offset);
        self.nodes.extend(&other.nodes);
        self.segments
            .extend(other.segments.iter().map(|segment| Segment { ends: moved(segment.ends), ..segment.clone() }));
        self.planes.extend(other.planes.iter().map(|plane| Plane {
            contacts: plane.contacts.iter().map(|node| node + offset).collect(),
            refined: plane.refined.clone().map(|mut cells| {
                cells.pads.iter_mut().for_each(|(node, ..)| *node += offset);
                cells
            }),
            ..plane.clone()
        }));
        self.ties.extend(other.ties.iter().copied().map(moved));
        self.ports.extend(other.ports.iter().map(|port| Port { nodes: moved(port.nodes), ..port.clone() }));
        self.frequencies.extend(&other.frequencies);
        self.warnings.extend_from_slice(&other.warnings);
    }
}
