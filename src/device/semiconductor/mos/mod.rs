//! MOSFETs. Their terminals are drain, gate, source and body.

mod alpha;
mod bias;
mod body_diode;
mod bsim;
mod classic;
mod element;
mod inspection;
mod limit;

use super::card::mode;
use crate::device::model::{Conditions, Model};
use crate::device::parameters::Parameters;
use crate::error::Result;

pub const DRAIN: usize = 0;
pub const GATE: usize = 1;
pub const SOURCE: usize = 2;
const BODY: usize = 3;

/// Where a direct current flows in a MOSFET whose gate does not leak.
const CHANNEL_AND_JUNCTIONS: [(usize, usize); 3] = [(DRAIN, SOURCE), (BODY, DRAIN), (BODY, SOURCE)];

/// Reads a card, whose `polarity` is 1 for nMOS and −1 for pMOS.
pub fn read(polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    card.accept_unused("lmin lmax wmin wmax kf af nlev gdsnoi");
    if card.word("level") == Some("alpha") {
        return alpha::read(polarity, card, conditions);
    }
    let level = mode(card, "level", 1, &[1, 2, 3, 8, 14, 49, 54])?;
    if level > 3 {
        return bsim::read(level, polarity, card, conditions);
    }
    classic::read(level, polarity, card, conditions)
}
