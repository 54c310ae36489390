//! Plots as PNG or SVG. [`Figure`] says what to draw; the other files lay it out and draw it.

mod canvas;
mod figure;
mod map;
mod render;
mod scale;
mod signals;
mod smith;

pub use figure::{Axis, Figure, Grid, Mark, Panel, Series};
pub use signals::{difference, figure as figure_of, waves};
