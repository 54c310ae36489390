//! Lines, shapes and text at fractions of a pixel, on plotters' bitmap and SVG backends.

use std::io::Write;
use std::path::Path;
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{FontStyle, FontTransform, register_font};

use crate::error::{Error, Result, error};
use crate::files::{self, Replacement};

/// A place in pixels, from the top left.
pub type Pixel = (f64, f64);

const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
/// Both backends take whole coordinates, so they draw this many times larger. For the bitmap that also smooths edges.
const BITMAP_ZOOM: usize = 3;
const SVG_ZOOM: usize = 10;

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Center,
    Right,
    /// Centred, and reading upwards.
    Upwards,
}

pub trait Canvas {
    fn line(&mut self, points: &[Pixel], width: f64, color: RGBColor);
    fn fill(&mut self, corners: &[Pixel], color: RGBAColor);
    fn dot(&mut self, center: Pixel, radius: f64, color: RGBAColor);
    /// `at` lies at the middle of the text's height.
    fn text(&mut self, text: &str, at: Pixel, size: f64, align: Align, color: RGBColor);
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        let is_valid = register_font(FONT, FontStyle::Normal, dejavu::sans::regular()).is_ok();
        assert!(is_valid, "the embedded font is valid");
    });
    FontDesc::new(FontFamily::Name(FONT), size, FontStyle::Normal)
}

pub fn text_width(text: &str, size: f64) -> f64 {
    font(4.0 * size).box_size(text).map_or(0.0, |(width, _)| f64::from(width) / 4.0)
}

/// Text cut to a width, by taking out its middle.
pub fn fitted(text: &str, size: f64, width: f64) -> String {
    let letters: Vec<char> = text.chars().collect();
    let shortened = |keep: usize| match letters.len() <= 2 * keep + 1 {
        true => text.to_owned(),
        false => letters[..keep].iter().chain(&['…']).chain(&letters[letters.len() - keep..]).collect(),
    };
    (0..=150).rev().map(shortened).find(|text| text_width(text, size) <= width).unwrap_or_default()
}

struct Zoomed<B: DrawingBackend> {
    area: DrawingArea<B, Shift>,
    zoom: usize,
    /// The first failure to draw.
    failure: Option<String>,
}

impl<B: DrawingBackend> Zoomed<B> {
    fn paint(backend: B, zoom: usize, draw: impl FnOnce(&mut dyn Canvas)) -> Option<String> {
        let mut canvas = Zoomed { area: backend.into_drawing_area(), zoom, failure: None };
        canvas.note(canvas.area.fill(&WHITE));
        draw(&mut canvas);
        canvas.note(canvas.area.present());
        canvas.failure
    }

    fn note(&mut self, outcome: std::result::Result<(), impl ToString>) {
        self.failure = self.failure.take().or(outcome.err().map(|cause| cause.to_string()));
    }

    fn whole(&self, length: f64) -> i32 {
        (length * self.zoom as f64).round() as i32
    }

    fn place(&self, (x, y): Pixel) -> (i32, i32) {
        (self.whole(x), self.whole(y))
    }

    fn places(&self, points: &[Pixel]) -> Vec<(i32, i32)> {
        points.iter().map(|&point| self.place(point)).collect()
    }
}

impl<B: DrawingBackend> Canvas for Zoomed<B> {
    fn line(&mut self, points: &[Pixel], width: f64, color: RGBColor) {
        if self.zoom == SVG_ZOOM {
            let style = color.stroke_width(self.whole(width) as u32);
            return self.note(self.area.draw(&PathElement::new(self.places(points), style)));
        }
        // The bitmap backend's mitres grow spikes at sharp turns, so each piece is a rectangle of its own.
        let half = (width - 1.0 / self.zoom as f64) / 2.0;
        for pair in points.windows(2) {
            let [(x0, y0), (x1, y1)] = [pair[0], pair[1]];
            let (dy, dx) = (y1 - y0).atan2(x1 - x0).sin_cos();
            let (dx, dy) = (half * dx, half * dy);
            let (x0, y0, x1, y1) = (x0 - dx / 2.0, y0 - dy / 2.0, x1 + dx / 2.0, y1 + dy / 2.0);
            self.fill(&[(x0 - dy, y0 + dx), (x1 - dy, y1 + dx), (x1 + dy, y1 - dx), (x0 + dy, y0 - dx)], color.into());
        }
    }

    fn fill(&mut self, corners: &[Pixel], color: RGBAColor) {
        self.note(self.area.draw(&Polygon::new(self.places(corners), color.filled())));
    }

    fn dot(&mut self, center: Pixel, radius: f64, color: RGBAColor) {
        self.note(self.area.draw(&Circle::new(self.place(center), self.whole(radius), color.filled())));
    }

    fn text(&mut self, text: &str, at: Pixel, size: f64, align: Align, color: RGBColor) {
        let (anchor, turn) = match align {
            Align::Left => (HPos::Left, FontTransform::None),
            Align::Center => (HPos::Center, FontTransform::None),
            Align::Right => (HPos::Right, FontTransform::None),
            Align::Upwards => (HPos::Center, FontTransform::Rotate270),
        };
        let style = font(size * self.zoom as f64).transform(turn).color(&color).pos(Pos::new(anchor, VPos::Center));
        let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        // The bitmap backend centres a line's full height, which leaves the digits a little high.
        let at = (at.0, at.1 + if self.zoom == BITMAP_ZOOM { 0.1 * size } else { 0.0 });
        if !text.is_empty() {
            self.note(self.area.draw_text(&text, &style, self.place(at)));
        }
    }
}

/// Draws into a PNG or an SVG file of this width and height.
pub fn save(path: &Path, (width, height): (usize, usize), draw: impl FnOnce(&mut dyn Canvas)) -> Result<()> {
    let zoomed = |zoom: usize| ((width * zoom) as u32, (height * zoom) as u32);
    let check = |failure: Option<String>| failure.map_or(Ok(()), |cause| Err(Error::io("draw", path, cause)));
    match files::extension(path).as_str() {
        "png" => {
            let mut large = vec![0; 3 * width * height * BITMAP_ZOOM.pow(2)];
            check(Zoomed::paint(BitMapBackend::with_buffer(&mut large, zoomed(BITMAP_ZOOM)), BITMAP_ZOOM, draw))?;
            Replacement::write_with(path, |file| {
                let mut encoder = png::Encoder::new(file, width as u32, height as u32);
                encoder.set_color(png::ColorType::Rgb);
                let mut writer = encoder.write_header()?;
                writer.write_image_data(&shrink(&large, width))?;
                Ok(writer.finish()?)
            })
        }
        "svg" => {
            let text = svg((width, height), draw).map_err(|cause| Error::io("draw", path, cause))?;
            Replacement::write_with(path, |file| file.write_all(text.as_bytes()))
        }
        _ => {
            Err(error!("cannot tell which format to draw {} in", path.display())
                .with_help("end its name in .png or .svg"))
        }
    }
}

pub fn svg((width, height): (usize, usize), draw: impl FnOnce(&mut dyn Canvas)) -> std::result::Result<String, String> {
    let (mut text, wide, high) = (String::new(), (width * SVG_ZOOM) as u32, (height * SVG_ZOOM) as u32);
    Zoomed::paint(SVGBackend::with_string(&mut text, (wide, high)), SVG_ZOOM, draw).map_or(Ok(()), Err)?;
    let true_size = format!(r#"width="{width}" height="{height}" stroke-linejoin="round""#);
    Ok(text.replacen(&format!(r#"width="{wide}" height="{high}""#), &true_size, 1))
}

/// The mean of each block of the zoomed bitmap.
fn shrink(large: &[u8], width: usize) -> Vec<u8> {
    let line = 3 * width * BITMAP_ZOOM;
    let mut small = Vec::with_capacity(large.len() / BITMAP_ZOOM.pow(2));
    for lines in large.chunks_exact(line * BITMAP_ZOOM) {
        let mut sums = vec![0u16; line];
        for bytes in lines.chunks_exact(line) {
            sums.iter_mut().zip(bytes).for_each(|(sum, &byte)| *sum += u16::from(byte));
        }
        for block in sums.chunks_exact(3 * BITMAP_ZOOM) {
            let mean = |channel| block[channel..].iter().step_by(3).sum::<u16>() / BITMAP_ZOOM.pow(2) as u16;
            small.extend([0, 1, 2].map(|channel: usize| mean(channel) as u8));
        }
    }
    small
}
