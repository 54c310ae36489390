//! Lays a figure out and draws its panels.

use plotters::style::{Color, RGBColor};

use super::canvas::{Align, Canvas, Pixel, fitted, text_width};
use super::scale::Scale;
use super::{Figure, Mark, Panel, Series, map, smith};

pub const INK: RGBColor = RGBColor(40, 44, 52);
pub const SOFT_INK: RGBColor = RGBColor(105, 110, 120);
pub const GRID: RGBColor = RGBColor(218, 221, 227);
const MINOR_GRID: RGBColor = RGBColor(239, 241, 244);
const PALETTE: [RGBColor; 12] = [
    RGBColor(0, 104, 180),
    RGBColor(222, 96, 10),
    RGBColor(0, 148, 100),
    RGBColor(196, 40, 70),
    RGBColor(126, 84, 190),
    RGBColor(200, 156, 0),
    RGBColor(40, 176, 214),
    RGBColor(224, 110, 180),
    RGBColor(128, 84, 56),
    RGBColor(120, 170, 40),
    RGBColor(30, 48, 100),
    RGBColor(130, 134, 142),
];

// Sizes in pixels.
const WIDTH: f64 = 1200.0;
pub const TEXT: f64 = 16.0;
const LEFT_MARGIN: f64 = 92.0;
/// Of a heat map's scale of colours, with its labels.
const BAR_WIDTH: f64 = 76.0;
const LEGEND_ROW: f64 = 21.0;
const LEGEND_TEXT_WIDTH: f64 = 260.0;
const LINE: f64 = 1.9;

/// A panel's plotting area, and how values map into it.
pub struct Frame {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
    x: Scale,
    y: Scale,
}

impl Frame {
    fn new(panel: &Panel, (left, top): Pixel, (width, height): Pixel) -> Self {
        let unit_circle = [(-1.0, -1.0), (1.0, 1.0)].into_iter().filter(|_| panel.is_smith_chart);
        let points = || panel.series.iter().flat_map(|series| series.mark.extent()).chain(unit_circle.clone());
        let has = |test: fn(&Mark) -> bool| panel.series.iter().any(|series| test(&series.mark));
        let is_square = panel.has_equal_aspect || panel.is_smith_chart;
        let margin = if is_square || has(|mark| matches!(mark, Mark::Dots(_) | Mark::Bars(_))) { 0.04 } else { 0.0 };
        let mut x = Scale::around(points().map(|(x, _)| x), panel.x.is_log, margin);
        let mut y = Scale::around(points().map(|(_, y)| y), panel.y.is_log, 0.06);
        if has(|mark| matches!(mark, Mark::Bars(_))) && !panel.y.is_log && points().all(|(_, y)| y >= 0.0) {
            y.low = 0.0;
        }
        if is_square {
            let per_pixel = (x.span() / width).max(y.span() / height);
            (x, y) = (x.spanning(per_pixel * width), y.spanning(per_pixel * height));
        }
        Frame { left, top, width, height, x, y }
    }

    pub fn at_shares(&self, across: f64, up: f64) -> Pixel {
        (self.left + across * self.width, self.top + (1.0 - up) * self.height)
    }

    pub fn pixel(&self, (x, y): (f64, f64)) -> Pixel {
        self.at_shares(self.x.share(x), self.y.share(y))
    }
}

pub struct Layout<'a> {
    figure: &'a Figure,
    frames: Vec<Frame>,
    pub size: (usize, usize),
}

impl<'a> Layout<'a> {
    pub fn of(figure: &'a Figure) -> Self {
        let columns = figure.columns.clamp(1, figure.panels.len().max(1));
        let rows = figure.panels.len().div_ceil(columns);
        let labels = figure.panels.iter().flat_map(|panel| &panel.series).filter(|series| !series.label.is_empty());
        let legend =
            labels.map(|series| text_width(&series.label, TEXT).min(LEGEND_TEXT_WIDTH) + 36.0).fold(0.0, f64::max);
        let has_bar =
            figure.panels.iter().flat_map(|panel| &panel.series).any(|series| matches!(series.mark, Mark::Heat(_)));
        let legend = legend.max(if has_bar { BAR_WIDTH } else { 0.0 });
        let is_round = figure.panels.iter().all(|panel| panel.is_smith_chart);
        let cell = match columns {
            1 if is_round => 820.0 + legend,
            _ => (WIDTH / columns as f64).max(legend + 460.0).round(),
        };
        let width = (cell - LEFT_MARGIN - legend - 30.0).round();
        let mut top = 22.0 + 32.0 * f64::from(!figure.title.is_empty()) + 24.0 * f64::from(!figure.note.is_empty());
        let mut frames = Vec::new();
        for row in figure.panels.chunks(columns) {
            let height = match rows {
                _ if row.iter().any(|panel| panel.has_equal_aspect || panel.is_smith_chart) => width.min(700.0),
                1 => (0.8 * width).min(480.0).round(),
                2 => 290.0,
                _ => 210.0,
            };
            top += 22.0 * f64::from(row.iter().any(|panel| !panel.title.is_empty()));
            for (column, panel) in row.iter().enumerate() {
                frames.push(Frame::new(panel, (column as f64 * cell + LEFT_MARGIN, top), (width, height)));
            }
            top += height + if is_round { 20.0 } else { 66.0 };
        }
        Layout { figure, frames, size: ((cell * columns as f64) as usize, top as usize) }
    }

    pub fn draw(&self, canvas: &mut dyn Canvas) {
        let room = self.size.0 as f64 - LEFT_MARGIN - 20.0;
        let Figure { title, note, panels, .. } = self.figure;
        canvas.text(&fitted(title, 22.0, room), (LEFT_MARGIN, 28.0), 22.0, Align::Left, INK);
        let below = if title.is_empty() { 24.0 } else { 56.0 };
        canvas.text(&fitted(note, TEXT, room), (LEFT_MARGIN, below), TEXT, Align::Left, SOFT_INK);
        for (panel, frame) in panels.iter().zip(&self.frames) {
            let title = fitted(&panel.title, TEXT, frame.width);
            canvas.text(&title, (frame.left, frame.top - 14.0), TEXT, Align::Left, INK);
            if panel.is_smith_chart {
                smith::draw_grid(canvas, frame);
            } else if !panel.series.iter().any(|series| matches!(series.mark, Mark::Surface(_))) {
                draw_axes(canvas, panel, frame);
            }
            let colored = panel.series.iter().enumerate();
            let colored: Vec<_> =
                colored.map(|(k, series)| (series, PALETTE[series.color.unwrap_or(k) % PALETTE.len()])).collect();
            colored.iter().for_each(|&(series, color)| draw_mark(canvas, &series.mark, frame, color));
            draw_legend(canvas, &colored, frame);
        }
    }
}

fn draw_axes(canvas: &mut dyn Canvas, panel: &Panel, frame: &Frame) {
    // The middle of a pixel, so that a thin line is sharp.
    let sharp = |across, up| {
        let (x, y) = frame.at_shares(across, up);
        (x.floor() + 0.4, y.floor() + 0.4)
    };
    let (across, x_caption) = frame.x.ticks(&panel.x, frame.width / 80.0);
    let (up, y_caption) = frame.y.ticks(&panel.y, frame.height / 36.0);
    for (color, is_minor) in [(MINOR_GRID, true), (GRID, false)] {
        for tick in across.iter().filter(|tick| tick.label.is_empty() == is_minor) {
            let (x, y) = sharp(tick.share, 0.0);
            canvas.line(&[(x, y), sharp(tick.share, 1.0)], 1.0, color);
            canvas.text(&tick.label, (x, y + 16.0), TEXT, Align::Center, SOFT_INK);
        }
        for tick in up.iter().filter(|tick| tick.label.is_empty() == is_minor) {
            let (x, y) = sharp(0.0, tick.share);
            canvas.line(&[(x, y), sharp(1.0, tick.share)], 1.0, color);
            canvas.text(&tick.label, (x - 8.0, y), TEXT, Align::Right, SOFT_INK);
        }
    }
    let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
    canvas.line(&corners.map(|(across, up)| sharp(across, up)), 1.0, SOFT_INK);
    let (middle, bottom) = frame.at_shares(0.5, 0.0);
    canvas.text(&fitted(&x_caption, TEXT, frame.width), (middle, bottom + 39.0), TEXT, Align::Center, INK);
    let labels = up.iter().map(|tick| text_width(&tick.label, TEXT)).fold(36.0, f64::max);
    let beside = (frame.left - (labels + 24.0).min(LEFT_MARGIN - 10.0), frame.at_shares(0.0, 0.5).1);
    canvas.text(&fitted(&y_caption, TEXT, frame.height + 40.0), beside, TEXT, Align::Upwards, INK);
}

fn is_placed(&(x, y): &Pixel) -> bool {
    x.is_finite() && y.is_finite()
}

fn draw_mark(canvas: &mut dyn Canvas, mark: &Mark, frame: &Frame, color: RGBColor) {
    match mark {
        Mark::Line(points) | Mark::Dashes(points) => {
            for stretch in points.split(|&point| !is_placed(&frame.pixel(point))) {
                match &thinned(stretch.iter().map(|&point| frame.pixel(point)))[..] {
                    [] => {}
                    &[only] => canvas.dot(only, 3.0, color.into()),
                    pixels if matches!(mark, Mark::Dashes(_)) => draw_dashes(canvas, pixels, color),
                    pixels => canvas.line(pixels, LINE, color),
                }
            }
        }
        Mark::Areas(outlines) => {
            for outline in outlines {
                let corners: Vec<Pixel> =
                    outline.iter().chain(outline.first()).map(|&corner| frame.pixel(corner)).collect();
                canvas.fill(&corners, color.into());
                canvas.line(&corners, LINE, color);
            }
        }
        Mark::Heat(grid) => map::draw_heat(canvas, grid, frame),
        Mark::Surface(grid) => map::draw_surface(canvas, grid, frame),
        Mark::Segments(segments) => {
            segments.iter().for_each(|ends| canvas.line(&ends.map(|end| frame.pixel(end)), 0.7, color))
        }
        Mark::Band(points) => {
            let outline =
                points.iter().map(|&(x, low, _)| (x, low)).chain(points.iter().rev().map(|&(x, _, high)| (x, high)));
            let corners: Vec<Pixel> = outline.map(|corner| frame.pixel(corner)).filter(is_placed).collect();
            canvas.fill(&corners, color.mix(0.22));
        }
        Mark::Dots(points) => {
            // A crowd shows its density better in small, pale dots.
            let radius = (30.0 / (points.len() as f64).powf(0.35)).clamp(0.4, 4.0);
            let color = color.mix(if points.len() > 100 { 0.6 } else { 1.0 });
            points
                .iter()
                .map(|&point| frame.pixel(point))
                .filter(is_placed)
                .for_each(|at| canvas.dot(at, radius, color));
        }
        Mark::Bars(bars) => {
            let base = frame.at_shares(0.0, frame.y.share(0.0).max(0.0)).1;
            for &(left, right, height) in bars {
                let ends = [frame.pixel((left, height)), frame.pixel((right, height))];
                if let [(left, top), (right, _)] = ends
                    && ends.iter().all(is_placed)
                {
                    let right = (right - 1.0).max(left);
                    canvas.fill(&[(left, base), (left, top), (right, top), (right, base)], color.mix(0.65));
                }
            }
        }
    }
}

/// Keeps the first, lowest, highest and last point of each run that stays in one column of half a pixel.
fn thinned(pixels: impl Iterator<Item = Pixel>) -> Vec<Pixel> {
    let mut kept = Vec::new();
    let mut pixels = pixels.enumerate().peekable();
    while let Some(first) = pixels.next() {
        let column = |(_, (x, _)): &(usize, Pixel)| (2.0 * x).floor();
        let (mut low, mut high, mut last) = (first, first, first);
        while let Some(next) = pixels.next_if(|next| column(next) == column(&first)) {
            low = if next.1.1 < low.1.1 { next } else { low };
            high = if next.1.1 > high.1.1 { next } else { high };
            last = next;
        }
        let mut run = [first, low, high, last];
        run.sort_by_key(|&(index, _)| index);
        kept.extend(run.map(|(_, pixel)| pixel));
    }
    kept.dedup();
    kept
}

fn draw_dashes(canvas: &mut dyn Canvas, pixels: &[Pixel], color: RGBColor) {
    let (mut dash, mut is_drawn, mut left) = (vec![pixels[0]], true, 7.0);
    for pair in pixels.windows(2) {
        let (mut from, to) = (pair[0], pair[1]);
        let mut length = (to.0 - from.0).hypot(to.1 - from.1);
        while length > left {
            from = (from.0 + (to.0 - from.0) * left / length, from.1 + (to.1 - from.1) * left / length);
            dash.push(from);
            if is_drawn {
                canvas.line(&dash, LINE, color);
            }
            (dash, is_drawn, length) = (vec![from], !is_drawn, length - left);
            left = if is_drawn { 7.0 } else { 5.0 };
        }
        left -= length;
        dash.push(to);
    }
    if is_drawn {
        canvas.line(&dash, LINE, color);
    }
}

fn draw_legend(canvas: &mut dyn Canvas, series: &[(&Series, RGBColor)], frame: &Frame) {
    let has_entry =
        |series: &Series| !series.label.is_empty() && !matches!(series.mark, Mark::Heat(_) | Mark::Surface(_));
    let entries: Vec<_> = series.iter().filter(|(series, _)| has_entry(series)).collect();
    let rows = ((frame.height + 46.0) / LEGEND_ROW) as usize;
    let left = frame.left + frame.width + 14.0;
    for (row, &&(series, color)) in entries.iter().enumerate().take(rows) {
        let y = frame.top + 10.0 + row as f64 * LEGEND_ROW;
        if row + 1 == rows && entries.len() > rows {
            return canvas.text(&format!("{} more", entries.len() - row), (left, y), TEXT, Align::Left, SOFT_INK);
        }
        let right = left + 20.0;
        let patch = [(left, y - 6.0), (right, y - 6.0), (right, y + 6.0), (left, y + 6.0)];
        match series.mark {
            Mark::Heat(_) | Mark::Surface(_) => {}
            Mark::Areas(_) => canvas.fill(&patch, color.into()),
            Mark::Band(_) => canvas.fill(&patch, color.mix(0.22)),
            Mark::Line(_) | Mark::Segments(_) => canvas.line(&[(left, y), (right, y)], 2.6, color),
            Mark::Dashes(_) => draw_dashes(canvas, &[(left, y), (right, y)], color),
            Mark::Dots(_) => canvas.dot((left + 10.0, y), 4.0, color.into()),
            Mark::Bars(_) => canvas.fill(&patch, color.mix(0.65)),
        }
        canvas.text(&fitted(&series.label, TEXT, LEGEND_TEXT_WIDTH), (right + 8.0, y), TEXT, Align::Left, INK);
    }
}

#[test]
fn thinning_keeps_a_lone_spike() {
    let pixels = (0..100_000).map(|k| (f64::from(k) / 1000.0, if k == 54_321 { 7.0 } else { 0.0 }));
    let kept = thinned(pixels);
    assert!(kept.len() <= 402 && kept.contains(&(54.321, 7.0)));
}
