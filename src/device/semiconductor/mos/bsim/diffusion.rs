//! The areas, perimeters and resistances of the drain and the source, from the element or from its layout.

use super::card::Wiring;
use super::device::Device;
use crate::device::parameters::Parameters;
use crate::device::semiconductor::card::mode;
use crate::device::semiconductor::mos::element::{Diffusion, Element};
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct Shape {
    /// The bottom's area, the sidewall's length and the length under the gate: for currents, and for capacitances.
    pub conducting: [f64; 3],
    pub storing: [f64; 3],
    pub ohms: f64,
}

/// The drain, then the source.
pub fn shapes(device: &Device, element: &Element, given: &Parameters, wiring: Wiring) -> Result<[Shape; 2]> {
    if device.card.is_bsim4 {
        let has_fewest_sources = mode(given, "min", 0, &[0, 1])? == 1;
        return Ok([0, 1].map(|side| fingered(device, element.diffusions[side], side, wiring, has_fewest_sources)));
    }
    // Bit 0 says that the drain is shared with another transistor, and bit 1 that the source is.
    let shared = mode(given, "geo", 0, &[0, 1, 2, 3])?;
    Ok([0, 1].map(|side| by_area_method(device, element, side, shared >> side & 1 == 1)))
}

/// BSIM3's own junctions, and those of HSPICE's area calculation methods.
fn by_area_method(device: &Device, element: &Element, side: usize, is_shared: bool) -> Shape {
    let (card, f, given) = (device.card, &device.card.third_fixed, element.diffusions[side]);
    let (width, reach) = (element.width * f.wmlt + card.xw, f.hdif * f.wmlt);
    let or_derived = |area: f64, perimeter: f64| {
        (given.area.map_or(area, |area| area * f.wmlt * f.wmlt), given.perimeter.map_or(perimeter, |p| p * f.wmlt))
    };
    let (area, perimeter) = match card.acm {
        1 | 11 => (width * f.wmlt, width),
        3 | 13 if is_shared => or_derived(reach * width, 2.0 * reach),
        3 | 13 => or_derived(2.0 * reach * width, 4.0 * reach + width),
        2 | 12 if card.acm == 2 || f.calcacm == 1.0 => or_derived(2.0 * reach * width, 4.0 * reach + 2.0 * width),
        _ => (given.area.unwrap_or(0.0), given.perimeter.unwrap_or(0.0)),
    };
    let split = |(area, perimeter): (f64, f64), gate: f64| [area, (perimeter - gate).max(0.0), perimeter.min(gate)];
    let storing = match card.acm {
        0 if card.is_hspice_49 => [area, perimeter, 0.0],
        0 | 10 => split((area, perimeter), device.sizes.width),
        1 | 11 => [area, perimeter, 0.0],
        3 => [area, perimeter, width],
        13 => split(or_derived(0.0, 0.0), width),
        _ => split((area, perimeter), width),
    };
    let (lightly_doped, contact) = [(f.rd, f.rdc), (f.rs, f.rsc)][side];
    let extension = (f.ld + f.ldif) / width * lightly_doped + contact;
    let ohms = match card.acm {
        0 | 10 => card.fixed.rsh * given.squares.unwrap_or(f64::from(!card.is_hspice_49)),
        1 | 11 => card.fixed.rsh * given.squares.unwrap_or(0.0) + extension,
        _ => card.fixed.rsh * given.squares.unwrap_or(reach / width) + extension,
    };
    Shape { conducting: [area, perimeter, 0.0], storing, ohms }
}

/// A diffusion at the end of a row of fingers.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Isolated,
    /// With a neighbour, through a contact.
    Shared,
    /// With a neighbour, with no contact.
    Merged,
}

/// The kind of the ends, and how many fingers border on an end and on an inner diffusion.
fn arrangement(fingers: f64, side: usize, geomod: u8, has_fewest_sources: bool) -> (End, f64, f64) {
    use End::{Isolated, Merged, Shared};
    const DRAINS: [End; 9] = [Isolated, Shared, Isolated, Shared, Merged, Merged, Isolated, Shared, Merged];
    const SOURCES: [End; 9] = [Isolated, Isolated, Shared, Shared, Isolated, Shared, Merged, Merged, Merged];
    let (kind, ends) = match [DRAINS, SOURCES][side].get(usize::from(geomod)) {
        Some(&kind) if fingers as u32 % 2 == 1 => (kind, 1.0),
        Some(&kind) => (kind, if has_fewest_sources == (side == 0) { 2.0 } else { 0.0 }),
        None => (Isolated, f64::from((geomod == 9) == (side == 1))),
    };
    (kind, ends, (fingers - ends).max(0.0))
}

/// BSIM4's junctions.
fn fingered(device: &Device, given: Diffusion, side: usize, wiring: Wiring, has_fewest_sources: bool) -> Shape {
    let (card, f) = (device.card, &device.card.fourth_fixed);
    let (width, fingers) = (device.sizes.junction_width, device.sizes.fingers);
    let (to_contact, to_neighbour) = (f.dmcg - f.dmcgt, f.dmdg - f.dmcgt);
    let (kind, ends, inner) = arrangement(fingers, side, wiring.geomod, has_fewest_sources);
    let (end_length, end_wall) = match kind {
        End::Isolated => (to_contact + f.dmci, width),
        End::Shared => (to_contact, 0.0),
        End::Merged => (to_neighbour, 0.0),
    };
    let length = ends * end_length + inner * to_contact;
    let under_gate = if card.modes.permod { width * fingers } else { 0.0 };
    let perimeter = given.perimeter.map_or(2.0 * length + ends * end_wall, |perimeter| perimeter - under_gate);
    let sizes = [given.area.unwrap_or(length * width).max(0.0), perimeter.max(0.0), width * fingers];

    let squares = given.squares.unwrap_or_else(|| {
        // The values of `rgeomod` for which this end's contact is as wide as the finger, and for which it is a point.
        let (wide, point) = [([1, 3, 7], [2, 4, 8]), ([1, 2, 5], [3, 4, 6])][side];
        let end = match kind {
            _ if wiring.rgeomod == 0 => return 0.0,
            _ if wiring.geomod > 8 => return to_contact / (width * fingers),
            End::Merged if matches!(wiring.geomod, 5 | 7) => to_neighbour / (width * ends),
            End::Merged => to_neighbour / width,
            _ if wide.contains(&wiring.rgeomod) => to_contact / (width * ends),
            End::Isolated if point.contains(&wiring.rgeomod) => width / (3.0 * ends * end_length),
            End::Shared if point.contains(&wiring.rgeomod) => width / (6.0 * ends * end_length),
            _ => 0.0,
        };
        let paths = [end, to_contact / (width * inner)].into_iter().filter(|path| path.is_normal() && *path > 0.0);
        paths.reduce(|a, b| a * b / (a + b)).unwrap_or(0.0)
    });
    Shape { conducting: sizes, storing: sizes, ohms: card.fixed.rsh * squares }
}
