//! What a figure shows, with nothing about pixels.

use std::path::Path;

use super::{canvas, render};
use crate::error::Result;

/// Panels in rows, under a title.
#[derive(Clone, Debug, Default)]
pub struct Figure {
    pub title: String,
    /// A line of smaller text under the title.
    pub note: String,
    pub panels: Vec<Panel>,
    /// Panels to a row; 0 means 1.
    pub columns: usize,
}

impl Figure {
    pub fn new(title: impl Into<String>, panels: Vec<Panel>) -> Self {
        Figure { title: title.into(), panels, ..Figure::default() }
    }

    /// Writes a PNG or an SVG file, by the extension.
    pub fn save(&self, path: &Path) -> Result<()> {
        let layout = render::Layout::of(self);
        canvas::save(path, layout.size, |canvas| layout.draw(canvas))
    }

    /// An `svg` element, for a page.
    pub fn svg(&self) -> Result<String> {
        let layout = render::Layout::of(self);
        canvas::svg(layout.size, |canvas| layout.draw(canvas))
            .map_err(|cause| crate::Error::new(format!("cannot draw: {cause}")))
    }
}

/// One pair of axes. Its ranges follow its series, and its legend stands to its right.
#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// A unit is as long across as up, as in a layout.
    pub has_equal_aspect: bool,
    /// A Smith chart's grid takes the place of the axes; x and y are the parts of a reflection coefficient.
    pub is_smith_chart: bool,
}

impl Panel {
    pub fn new(x: Axis, y: Axis, series: Vec<Series>) -> Self {
        Panel { x, y, series, ..Panel::default() }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Axis {
    pub label: String,
    /// An SI unit, which gets a prefix to suit the range; or `dB`, `°`, `°C` or `%`, which do not.
    pub unit: String,
    pub is_log: bool,
}

impl Axis {
    pub fn new(label: &str, unit: &str) -> Self {
        Axis { label: label.into(), unit: unit.into(), is_log: false }
    }
}

#[derive(Clone, Debug)]
pub struct Series {
    /// Its entry in the legend; none if empty.
    pub label: String,
    /// An index into the palette; none takes the series' place in its panel.
    pub color: Option<usize>,
    pub mark: Mark,
}

impl Series {
    pub fn new(label: impl Into<String>, mark: Mark) -> Self {
        Series { label: label.into(), color: None, mark }
    }

    pub fn colored(self, color: usize) -> Self {
        Series { color: Some(color), ..self }
    }
}

/// How a series is drawn. A point that is not finite is left out, and breaks a line.
#[derive(Clone, Debug)]
pub enum Mark {
    /// (x, y), as in the two below.
    Line(Vec<(f64, f64)>),
    Dashes(Vec<(f64, f64)>),
    Dots(Vec<(f64, f64)>),
    /// (left, right, height)
    Bars(Vec<(f64, f64, f64)>),
    /// (x, low, high)
    Band(Vec<(f64, f64, f64)>),
    /// Thin, separate lines.
    Segments(Vec<[(f64, f64); 2]>),
    /// Filled polygons.
    Areas(Vec<Vec<(f64, f64)>>),
    Heat(Grid),
    Surface(Grid),
}

/// Values over a rectangle from `origin`, row by row from the bottom, coloured from zero to `top`.
#[derive(Clone, Debug)]
pub struct Grid {
    pub side: usize,
    pub origin: (f64, f64),
    pub size: (f64, f64),
    pub values: Vec<f64>,
    pub top: f64,
    pub axis: Axis,
}

impl Mark {
    /// The points that the axes must reach.
    pub(super) fn extent(&self) -> Box<dyn Iterator<Item = (f64, f64)> + '_> {
        match self {
            Mark::Line(points) | Mark::Dashes(points) | Mark::Dots(points) => Box::new(points.iter().copied()),
            Mark::Bars(bars) => Box::new(bars.iter().flat_map(|&(left, right, height)| [(left, 0.0), (right, height)])),
            Mark::Band(points) => Box::new(points.iter().flat_map(|&(x, low, high)| [(x, low), (x, high)])),
            Mark::Segments(segments) => Box::new(segments.iter().flatten().copied()),
            Mark::Heat(grid) | Mark::Surface(grid) => {
                Box::new([grid.origin, (grid.origin.0 + grid.size.0, grid.origin.1 + grid.size.1)].into_iter())
            }
            Mark::Areas(outlines) => Box::new(outlines.iter().flatten().copied()),
        }
    }
}
