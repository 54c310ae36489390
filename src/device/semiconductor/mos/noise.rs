//! The channel's noise in levels 1 to 3 and the alpha-power model, in HSPICE's forms `nlev`.

use pulp::Scalar;

use super::bias::OfAll;
use super::{DRAIN, SOURCE};
use crate::device::inspection::Inspection;
use crate::device::noise::{Flicker, NoiseSource};
use crate::device::parameters::Parameters;
use crate::device::semiconductor::card::mode;
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct ChannelNoise {
    flicker: Flicker,
    level: u8,
    /// `gdsnoi`
    factor: f64,
    /// Cox·L² in form 0, and Cox·W·L in the others.
    oxide: f64,
}

impl ChannelNoise {
    pub fn read(card: &Parameters) -> Result<Self> {
        Ok(ChannelNoise {
            flicker: Flicker::read(card),
            level: mode(card, "nlev", 2, &[0, 1, 2, 3])?,
            factor: card.or("gdsnoi", 1.0),
            oxide: 1.0,
        })
    }

    pub fn fit(self, per_area: f64, width: f64, length: f64) -> Self {
        ChannelNoise { oxide: per_area * length * if self.level == 0 { length } else { width }, ..self }
    }

    /// The thermal noise is that of ⅔·gm, or in form 3 of the conductance that the model gives for `any_region`.
    pub fn inspect(&self, current: OfAll<Scalar>, any_region: f64, inspection: &mut Inspection) {
        let (gm, ends) = (current.slopes[2].raw, [DRAIN, SOURCE]);
        inspection.thermal("id", ends, if self.level == 3 { self.factor * any_region } else { 2.0 / 3.0 * gm.abs() });
        inspection.noise(match self.level {
            0 | 1 => NoiseSource::flicker(ends, self.flicker.of(current.value.raw) / self.oxide, 1.0),
            _ => NoiseSource::flicker(ends, self.flicker.coefficient * gm * gm / self.oxide, self.flicker.exponent),
        });
    }
}
