//! The syntax of each kind of element, and what it adds to the circuit.

mod behaviour;
mod blocks;
mod buffer;
pub(super) mod compact;
pub(super) mod conductor;
mod controlled;
mod cross_section;
mod filters;
pub(super) mod ladder;
mod line;
mod line_model;
mod line_table;
mod passive;
mod patterns;
mod quotient;
mod rational;
mod scattering;
mod semiconductor;
mod source;
mod switch;
mod vectors;

pub(super) use line::of_card as line_of_card;
pub(super) use semiconductor::add_transistor;
pub(super) use vectors::add_vectors;
pub use vectors::read_vectors;

use super::builder::{Builder, Site};
use crate::device::semiconductor::families;
use crate::error::{Result, bail};

/// The statements that only define something for elements to name.
pub const DEFINITIONS: [&str; 5] = ["material", "layerstack", "shape", "fsoptions", "pat"];

pub(super) fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let name = site.text.get(site.element.name);
    let unsupported = match name.as_bytes().first() {
        Some(b'l') if conductor::is_drawn(site) => return conductor::add(builder, site),
        Some(b'p') if source::is_port(site) => return source::add(builder, site),
        Some(b'r' | b'c' | b'l') => return passive::add(builder, site),
        Some(b'u') if ladder::is_ladder(site)? => return ladder::add(builder, site),
        Some(b't' | b'o' | b'u' | b'y' | b'p') => return line::add(builder, site),
        Some(b'w') if line::is_w_line(site) => return line::add(builder, site),
        Some(b'k') => return passive::add_coupling(builder, site),
        Some(b'v' | b'i') => return source::add(builder, site),
        Some(b'b') if buffer::is_buffer(site) => return buffer::add(builder, site),
        Some(b's') if scattering::is_block(site) => return scattering::add(builder, site),
        Some(b'b' | b'e' | b'f' | b'g' | b'h') => return controlled::add(builder, site),
        Some(b'a') => return blocks::add(builder, site),
        Some(&letter) if families(letter).next().is_some() => {
            builder.has_semiconductors = true;
            return semiconductor::add(builder, site);
        }
        Some(b's' | b'w') => return switch::add(builder, site),
        Some(b'n') => return compact::add(builder, site),
        Some(b'z') => "MESFETs",
        _ => bail!(site.element.name => "`{name}` is not an element: none has a name that starts this way"),
    };
    bail!(site.element.name => "`{name}`: {unsupported} are not supported")
}
