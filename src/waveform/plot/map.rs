//! Values over a plane: a heat map, and a surface seen from above one corner.

use plotters::style::RGBColor;

use super::Grid;
use super::canvas::{Align, Canvas};
use super::render::{Frame, GRID, INK, SOFT_INK, TEXT};
use super::scale::Scale;
use crate::units::engineering;

/// From dark blue through green to yellow, ever lighter.
const RAMP: [[f64; 3]; 5] =
    [[40.0, 30.0, 110.0], [40.0, 100.0, 160.0], [30.0, 160.0, 140.0], [130.0, 205.0, 80.0], [252.0, 232.0, 60.0]];

fn color(share: f64, light: f64) -> RGBColor {
    let place = share.clamp(0.0, 0.9999) * (RAMP.len() - 1) as f64;
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        let (from, to) = (RAMP[place as usize][channel], RAMP[place as usize + 1][channel]);
        (light * (from + place.fract() * (to - from))) as u8
    });
    RGBColor(red, green, blue)
}

fn draw_bar(canvas: &mut dyn Canvas, grid: &Grid, frame: &Frame) {
    let at = |across: f64, up: f64| {
        let (x, y) = frame.at_shares(1.0, 0.1 + 0.8 * up);
        (x + 14.0 + across, y)
    };
    for [low, high] in (0..64).map(|step| [step, step + 1].map(|step| f64::from(step) / 64.0)) {
        canvas.fill(&[at(0.0, low), at(14.0, low), at(14.0, high), at(0.0, high)], color(low, 1.0).into());
    }
    let (ticks, caption) = Scale::around([0.0, grid.top].into_iter(), false, 0.0).ticks(&grid.axis, 6.0);
    ticks.iter().for_each(|tick| canvas.text(&tick.label, at(20.0, tick.share), TEXT, Align::Left, SOFT_INK));
    canvas.text(&caption, at(68.0, 0.5), TEXT, Align::Upwards, INK);
}

pub fn draw_heat(canvas: &mut dyn Canvas, grid: &Grid, frame: &Frame) {
    let corner = |i: usize, j: usize| {
        frame.pixel((
            grid.origin.0 + grid.size.0 * i as f64 / grid.side as f64,
            grid.origin.1 + grid.size.1 * j as f64 / grid.side as f64,
        ))
    };
    for (cell, value) in grid.values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
        let (i, j) = (cell % grid.side, cell / grid.side);
        canvas.fill(
            &[corner(i, j), corner(i + 1, j), corner(i + 1, j + 1), corner(i, j + 1)],
            color(value / grid.top, 1.0).into(),
        );
    }
    draw_bar(canvas, grid, frame);
}

pub fn draw_surface(canvas: &mut dyn Canvas, grid: &Grid, frame: &Frame) {
    let place = |x: f64, y: f64, z: f64| frame.at_shares(0.68 * x + 0.32 * y, 0.14 * (1.0 - x) + 0.36 * y + 0.5 * z);
    for z in [0.0, 0.5, 1.0] {
        canvas.line(&[place(0.0, 0.0, z), place(0.0, 1.0, z), place(1.0, 1.0, z)], 1.0, GRID);
        let (x, y) = place(0.0, 0.0, z);
        canvas.text(
            &engineering((z * grid.top * 1e12).round() / 1e12, &grid.axis.unit),
            (x - 6.0, y),
            TEXT,
            Align::Right,
            SOFT_INK,
        );
    }
    canvas.line(
        &[place(0.0, 0.0, 1.0), place(0.0, 0.0, 0.0), place(1.0, 0.0, 0.0), place(1.0, 1.0, 0.0), place(1.0, 1.0, 1.0)],
        1.0,
        SOFT_INK,
    );
    let ((x, y), (u, v)) = (place(0.5, 0.0, 0.0), place(1.0, 0.45, 0.0));
    canvas.text(&format!("x: {}", engineering(grid.size.0, "m")), (x, y + 22.0), TEXT, Align::Right, INK);
    canvas.text(&format!("y: {}", engineering(grid.size.1, "m")), (u + 10.0, v + 14.0), TEXT, Align::Left, INK);
    let (last, height) = (grid.side - 1, |i: usize, j: usize| grid.values[j * grid.side + i] / grid.top);
    // From the far corner to the near one, so that what is in front covers the rest.
    for (i, j) in (0..last).rev().flat_map(|j| (0..last).map(move |i| (i, j))) {
        let cells = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)];
        let mean = cells.iter().map(|&(i, j)| height(i, j)).sum::<f64>() / 4.0;
        let light = 0.92 + (3.0 * (height(i + 1, j) - height(i, j))).clamp(-0.25, 0.08);
        if mean.is_finite() {
            canvas.fill(
                &cells.map(|(i, j)| place(i as f64 / last as f64, j as f64 / last as f64, height(i, j))),
                color(mean, light).into(),
            );
        }
    }
}
