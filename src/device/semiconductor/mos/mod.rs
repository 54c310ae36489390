//! MOSFETs. Their terminals are drain, gate, source and body.

mod alpha;
mod bias;
mod body_diode;
mod bsim;
mod classic;
mod element;
mod inspection;
mod limit;
mod noise;

use super::Family;
use super::card::mode;
use crate::device::model::{Conditions, Model};
use crate::device::parameters::Parameters;
use crate::error::Result;

pub const FAMILY: Family = Family {
    letter: b'm',
    kinds: &[("nmos", 1.0), ("pmos", -1.0)],
    currents: &["id", "ig", "is", "ib"],
    pins: &[&["d", "drn", "drain"], &["g", "gate"], &["s", "src", "source"], &["b", "bulk"]],
    least_nodes: 3,
    tied_to: Some(SOURCE),
    positional: &["l", "w"],
    initial: &[(DRAIN, SOURCE), (GATE, SOURCE), (BODY, SOURCE)],
    levels: &[1, 2, 3, 8, 14, 49, 54],
    other_levels: &[
        (&[4, 13], "BSIM1"),
        (&[5, 39], "BSIM2"),
        (&[6], "MOS6"),
        (&[9], "MOS9"),
        (&[10, 56, 57, 58, 70], "BSIM-SOI"),
        (&[44, 55], "EKV"),
        (&[68, 73], "HiSIM"),
        (&[69], "PSP"),
    ],
    read,
};

pub const DRAIN: usize = 0;
pub const GATE: usize = 1;
pub const SOURCE: usize = 2;
const BODY: usize = 3;

/// Where a direct current flows in a MOSFET whose gate does not leak.
const CHANNEL_AND_JUNCTIONS: [(usize, usize); 3] = [(DRAIN, SOURCE), (BODY, DRAIN), (BODY, SOURCE)];

/// Reads a card, whose `polarity` is 1 for nMOS and −1 for pMOS.
fn read(polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    card.accept_unused("lmin lmax wmin wmax");
    if card.word("level") == Some("alpha") {
        return alpha::read(polarity, card, conditions);
    }
    let level = mode(card, "level", 1, FAMILY.levels)?;
    if level > 3 {
        return bsim::read(level, polarity, card, conditions);
    }
    classic::read(level, polarity, card, conditions)
}
