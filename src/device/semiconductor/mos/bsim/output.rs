//! The rise of the current beyond saturation: channel-length modulation, barrier lowering and impact ionisation.

use super::device::Device;
use super::smooth::{LARGEST_EXPONENT, bounded_exp, floored};
use crate::device::lanes::{Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::{OfAll, OfBody, OfDrain};

lane_values! {
    /// A share gain·v·exp(−voltage/v) of the current, for v across the saturated part of the channel.
    pub struct Avalanche { gain, voltage }
}

impl<S: Simd> Avalanche<Pack<S>> {
    #[inline(always)]
    pub fn share(&self, excess: OfAll<S>) -> Option<OfAll<S>> {
        if !self.gain.is_used() {
            return None;
        }
        if !(excess.value * LARGEST_EXPONENT).above(self.voltage).any() {
            return Some(excess * (self.gain * (-LARGEST_EXPONENT).exp()));
        }
        let across = excess.alone().max(1e-12);
        Some(excess.chain(across * bounded_exp(-self.voltage / across) * self.gain))
    }
}

lane_values! {
    pub struct Output {
        /// pclm·l/L
        modulation,
        barrier_lowering,
        lowering_by_body,
        pvag,
        /// The pocket implants' effects: on every Early voltage, and through the threshold.
        pocket_voltage,
        pdits,
        pocket_length,
        pocket_rate,
        /// The substrate current's effect on the channel, and that current itself.
        body_feedback: Avalanche,
        ionisation: Avalanche,
    }
}

/// What the Early voltages depend on.
pub struct Saturated<S: Simd> {
    pub body: OfBody<S>,
    pub drain: OfDrain<S>,
    pub overdrive: OfAll<S>,
    /// 1/(overdrive + 2kT/q)
    pub inverse_drive: OfAll<S>,
    pub bulk: OfAll<S>,
    pub saturation: OfAll<S>,
    /// 1/(Esat·L)
    pub inverse_critical: OfAll<S>,
    /// The part of Vds beyond saturation.
    pub excess: OfAll<S>,
    /// The Early voltage at the start of saturation.
    pub early: OfAll<S>,
    /// The series resistance's share of the channel's.
    pub series_share: OfAll<S>,
}

impl Output {
    pub fn fit(device: &Device) -> Self {
        let (p, q, length, lateral) = (&device.shared, &device.fourth, device.sizes.length, device.lateral_length());
        let avalanche = |is_on: bool, gain: f64, voltage| match is_on && gain > 0.0 {
            true => Avalanche { gain, voltage },
            false => Avalanche { gain: 0.0, voltage: 1e30 },
        };
        Output {
            modulation: p.pclm * lateral / length,
            barrier_lowering: (p.pdiblc1 * device.coupling(p.drout * length) + p.pdiblc2).max(0.0),
            lowering_by_body: p.pdiblcb,
            pvag: p.pvag,
            pocket_voltage: q.fprout.max(0.0) * length.sqrt(),
            pdits: q.pdits.max(0.0),
            pocket_length: 1.0 + device.card.fourth_fixed.pditsl * length,
            pocket_rate: q.pditsd,
            body_feedback: avalanche(p.pscbe1 >= 0.0, p.pscbe2 / length, p.pscbe1 * lateral),
            ionisation: avalanche(p.beta0 > 0.0, p.alpha0 / length + p.alpha1, p.beta0),
        }
    }
}

impl<S: Simd> Output<Pack<S>> {
    /// The factor on the current from everything but the substrate current.
    #[inline(always)]
    pub fn gain(&self, is_bsim4: bool, at: &Saturated<S>) -> OfAll<S> {
        let drive_over_critical = at.overdrive * at.inverse_critical;
        let by_gate = floored(1.0 + drive_over_critical * self.pvag, 0.1);
        // The inverse of barrier lowering's Early voltage.
        let lowering = (1.0 + at.bulk * at.saturation * at.inverse_drive)
            * at.inverse_drive
            * (floored(1.0 + at.body * self.lowering_by_body, 0.1) * self.barrier_lowering);
        if !is_bsim4 {
            let shortening = (at.bulk + drive_over_critical) * at.excess;
            let in_parallel = shortening / (at.bulk * self.modulation + shortening * lowering);
            return 1.0 + at.excess / (at.early + by_gate * in_parallel);
        }
        let pocket = 1.0 + at.inverse_drive * self.pocket_voltage;
        let stiffness = by_gate * (1.0 + at.series_share) * (1.0 + at.saturation * at.inverse_critical);
        let modulation = pocket * self.modulation / stiffness;
        let shortening = 1.0 + modulation * (1.0 + at.excess / (modulation * at.early)).ln();
        let gain = shortening * (1.0 + at.excess * lowering / by_gate);
        if !self.pdits.is_used() {
            return gain;
        }
        let shift = self.pdits / (1.0 + self.pocket_length * bounded_exp(at.drain.alone() * self.pocket_rate));
        gain * (1.0 + at.excess * pocket * at.drain.chain(shift))
    }
}
