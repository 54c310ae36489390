//! The picture of a line's cross-section.

use crate::waveform::plot::{Axis, Mark, Panel, Series};
use crate::wire::section::{CrossSection, Role};

pub fn draw(name: &str, section: &CrossSection) -> Panel {
    let [low, high] = section.bounds();
    let margin = (0.5 * (high - low).re).max(section.layers.last().map_or(0.0, |layer| layer.top));
    let (left, right) = (low.re - margin, high.re + margin);
    let mut series = Vec::<Series>::new();
    for (index, layer) in section.layers.iter().enumerate() {
        let first = section.layers.iter().position(|other| other.name == layer.name).unwrap_or(index);
        let label = match layer.material.is_metal {
            _ if first < index => String::new(),
            true => format!("{} plane", layer.name),
            false => format!("{}, εr {}", layer.name, layer.material.permittivity),
        };
        let mark = match layer.material.is_metal {
            true => Mark::Areas(vec![vec![
                (left, layer.bottom),
                (right, layer.bottom),
                (right, layer.top),
                (left, layer.top),
            ]]),
            false => Mark::Band(vec![(left, layer.bottom, layer.top), (right, layer.bottom, layer.top)]),
        };
        series.push(Series::new(label, mark).colored(first + 2));
    }
    for (role, label, color) in
        [(Role::Signal, "signal", 1), (Role::Reference, "reference", 0), (Role::Floating, "floating", 7)]
    {
        let own = section.conductors.iter().filter(|conductor| conductor.role == role);
        let outlines: Vec<Vec<_>> =
            own.map(|conductor| conductor.outline.iter().map(|point| (point.re, point.im)).collect()).collect();
        series.extend((!outlines.is_empty()).then(|| Series::new(label, Mark::Areas(outlines)).colored(color)));
    }
    Panel {
        title: name.into(),
        has_equal_aspect: true,
        ..Panel::new(Axis::new("x", "m"), Axis::new("height", "m"), series)
    }
}
