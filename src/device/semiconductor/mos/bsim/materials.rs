//! The gate stack and the substrate. The constants are BSIM's own, to which cards are fitted.

use std::f64::consts::PI;

use super::card::Modes;
use super::parameters::FourthFixed;
use super::table::Context;
use crate::device::semiconductor::card::require_positive;
use crate::device::semiconductor::silicon::BandGap;
use crate::error::Result;

pub const VOLTS_PER_KELVIN: f64 = 8.617087e-5;
pub const ELECTRON_CHARGE: f64 = 1.60219e-19;
const VACUUM: f64 = 8.85418e-12;
const SILICON: f64 = 1.03594e-10;
const SILICA: f64 = 3.453133e-11;
const ROOM_TEMPERATURE: f64 = 300.15;

pub struct Materials {
    /// The oxide's electrical thickness, its physical one, and that at which the card was measured.
    pub thickness: f64,
    pub physical_thickness: f64,
    pub measured_thickness: f64,
    /// Per area, of the electrical and of the physical thickness.
    pub capacitance: f64,
    pub physical_capacitance: f64,
    /// Permittivities, F/m.
    pub oxide: f64,
    pub substrate: f64,
    pub gate: f64,
    /// The substrate's permittivity over the oxide's, as rounded in the lengths that set lateral fields.
    pub field_ratio: f64,
    pub gap: BandGap,
    /// The intrinsic density at room temperature, if the substrate is not silicon.
    room_density: Option<f64>,
}

impl Materials {
    pub fn read(context: &Context, modes: &Modes, fixed: &FourthFixed) -> Result<Self> {
        let card = context.card;
        if !context.is_bsim4 {
            let thickness = card.positive("tox", 1.5e-8)?;
            return Ok(Materials::on_silicon(SILICA, thickness, thickness, card.positive("toxm", thickness)?));
        }
        let (dielectric, gap) = (card.positive("epsrox", 3.9)? * VACUUM, card.or("dtox", 0.0));
        let physical = card.get("toxp");
        let electrical = card.positive("toxe", physical.map_or(3e-9, |physical| physical + gap))?;
        let (equivalent, measured) = (card.positive("eot", 1.5e-9)?, card.positive("toxm", electrical)?);
        let stack = if modes.mtrlmod { equivalent * dielectric / (3.9 * VACUUM) } else { electrical };
        let physical = require_positive("`toxp`", physical.unwrap_or(stack - gap))?;
        let mut materials = Materials::on_silicon(dielectric, electrical, physical, measured);
        if modes.mtrlmod {
            materials = Materials {
                thickness: equivalent,
                capacitance: 3.9 * VACUUM / equivalent,
                oxide: 3.9 * VACUUM,
                substrate: require_positive("`epsrsub`", fixed.epsrsub)? * VACUUM,
                gate: fixed.epsrgate * VACUUM,
                field_ratio: fixed.epsrsub / 3.9,
                gap: BandGap { at_zero: fixed.bg0sub, alpha: fixed.tbgasub, beta: fixed.tbgbsub },
                room_density: Some(require_positive("`ni0sub`", fixed.ni0sub)?),
                ..materials
            };
        } else if context.version >= 460 {
            materials.field_ratio = 3.0 * 3.9 * VACUUM / dielectric;
        }
        Ok(materials)
    }

    fn on_silicon(oxide: f64, thickness: f64, physical_thickness: f64, measured_thickness: f64) -> Self {
        Materials {
            thickness,
            physical_thickness,
            measured_thickness,
            capacitance: oxide / thickness,
            physical_capacitance: oxide / physical_thickness,
            oxide,
            substrate: SILICON,
            gate: SILICON,
            field_ratio: 3.0,
            gap: BandGap::SILICON,
            room_density: None,
        }
    }

    /// From the gate's side to the diffusion, per metre.
    pub fn fringe_capacitance(&self) -> f64 {
        2.0 * self.oxide / PI * (4e-7 / self.thickness).ln_1p()
    }

    /// Carriers per cm³.
    pub fn intrinsic_density(&self, temperature: f64) -> f64 {
        let (ratio, energy) = (temperature / ROOM_TEMPERATURE, 2.0 * VOLTS_PER_KELVIN * temperature);
        let (density, reference) = match self.room_density {
            Some(density) => (density, self.gap.at(ROOM_TEMPERATURE) / energy),
            None => (1.45e10, 21.5565981),
        };
        density * ratio * ratio.sqrt() * (reference - self.gap.at(temperature) / energy).exp()
    }
}
