//! How the vertical field and charged impurities slow the carriers.

use super::card::Card;
use super::device::Device;
use super::inversion::Overdrive;
use super::smooth::floored;
use super::threshold::Surface;
use crate::device::lanes::{Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::OfAll;

/// The forms that the values of `mobmod` come down to.
#[derive(Clone, Copy, PartialEq)]
pub enum MobilityLaw {
    Quadratic,
    Power,
    /// A power, with the Coulomb scattering of a high-k stack.
    HighK,
}

impl MobilityLaw {
    pub fn of(card: &Card) -> Self {
        match (card.is_bsim4, card.mobmod) {
            (true, 2 | 6) => MobilityLaw::Power,
            (true, 3) => MobilityLaw::HighK,
            _ => MobilityLaw::Quadratic,
        }
    }
}

lane_values! {
    pub struct Mobility {
        /// The field is (overdrive + threshold_weight·Vth + offset)·field_scale.
        threshold_weight,
        offset,
        field_scale,
        ua,
        ub,
        /// The body's part, as an addition to `ua` or as a share of the whole.
        uc,
        relative_uc,
        exponent,
        coulomb,
        /// The voltage that screens the impurities is screening_weight·Vth + screening.
        screening_weight,
        screening,
        coulomb_exponent,
    }
}

impl Mobility {
    pub fn fit(device: &Device, overdrive: &Overdrive) -> Self {
        let (card, p, q, warming) = (device.card, &device.shared, &device.fourth, device.warming);
        let warm = |value: f64, drift: f64| match card.modes.tempmod {
            0 => value + drift * device.relative_rise(),
            3 => value * warming.ratio().powf(drift),
            _ => value * (1.0 + drift * warming.rise()),
        };
        let (thickness, polarity, fixed) = (card.materials.thickness, card.common.polarity, &card.fourth_fixed);
        let fixed_drop = (if polarity > 0.0 { 2.0 } else { 2.5 } * device.oxide_drop()).max(0.0);
        let work_function = match card.modes.mtrlmod && !card.modes.mtrlcompatmod {
            true => 2.0 * polarity * (fixed.phig - fixed.easub - 0.5 * card.materials.gap.at(warming.nominal) + 0.45),
            false => 0.0,
        };
        let (threshold_weight, offset) = match (card.is_bsim4, card.mobmod) {
            (false, 2) => (0.0, 0.0),
            (false, _) | (true, 0 | 1) => (2.0, -work_function),
            (true, 4 | 5) => (0.0, fixed_drop - work_function),
            (true, _) => (0.0, fixed_drop),
        };
        let (uc, ud) = (warm(p.uc, p.uc1), warm(q.ud, q.ud1));
        let mut mobility = Mobility {
            threshold_weight,
            offset,
            field_scale: 1.0 / thickness,
            ua: warm(p.ua, p.ua1),
            ub: warm(p.ub, p.ub1),
            uc: if card.has_relative_uc { 0.0 } else { uc },
            relative_uc: if card.has_relative_uc { uc } else { 0.0 },
            exponent: q.eu.max(0.0),
            coulomb: if card.version < 460 && card.mobmod == 2 { 0.0 } else { ud * thickness * thickness },
            screening_weight: f64::from(card.mobmod < 4),
            screening: if card.mobmod < 4 { 0.0 } else { fixed_drop },
            coulomb_exponent: 0.0,
        };
        if MobilityLaw::of(card) == MobilityLaw::HighK {
            mobility.field_scale *= 1e-8 / 6.0;
            mobility.coulomb = ud;
            mobility.screening = overdrive.at_threshold(device.swing(device.sizes.length));
            mobility.coulomb_exponent = -(q.ucs * warming.ratio().powf(q.ucste)).max(0.0);
        }
        mobility
    }
}

impl<S: Simd> Mobility<Pack<S>> {
    /// The low-field mobility over the effective one.
    #[inline(always)]
    pub fn degradation(&self, law: MobilityLaw, surface: &Surface<S>, overdrive: OfAll<S>) -> OfAll<S> {
        let field = (overdrive + (surface.threshold * self.threshold_weight + self.offset)) * self.field_scale;
        let linear = self.ua + surface.body * self.uc;
        let mut loss = match law {
            MobilityLaw::Quadratic => field * (field * self.ub + linear) * (1.0 + surface.body * self.relative_uc),
            _ => field.powf(self.exponent) * linear,
        };
        if law == MobilityLaw::HighK {
            loss += (0.5 + overdrive * (0.5 / self.screening)).powf(self.coulomb_exponent) * self.coulomb;
        } else if self.coulomb.is_used() {
            let screening = surface.threshold * self.screening_weight + self.screening;
            let magnitude = screening.chain((screening.alone().square() + 1e-4).sqrt());
            loss += (screening / (overdrive + 2.0 * magnitude)).square() * self.coulomb;
        }
        floored(loss + 1.0, 0.2)
    }
}
