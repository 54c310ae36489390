//! Abulk, the bulk-charge factor: how much faster than the channel's potential the inversion charge falls towards the drain.

use super::device::Device;
use super::smooth::floored;
use super::threshold::Surface;
use crate::device::lanes::{Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::{OfAll, OfBody};

lane_values! {
    pub struct Bulk {
        /// The threshold's slope against the body is by_inverse_root/√(φ − Vbs) + constant.
        by_inverse_root,
        constant,
        /// The junctions' reach into the channel, per (φ − Vbs)^¼.
        reach,
        a0,
        by_gate,
        narrow,
        keta,
        charge_keta,
        charge_gain,
    }
}

impl Bulk {
    pub fn fit(device: &Device) -> Self {
        let (p, sizes) = (&device.shared, &device.sizes);
        let constant = device.k2_oxide - p.k3b * device.narrowness(sizes.width, device.phi);
        let charge_length = if device.card.version < 320 { sizes.length } else { sizes.charge_length };
        Bulk {
            by_inverse_root: 0.5 * device.k1_oxide * device.pocket_gain(sizes.length),
            constant: if device.card.is_bsim4 { constant } else { 0.0 },
            reach: 2.0 * (p.xj * device.depletion_depth / device.phi.sqrt()).sqrt() / sizes.length,
            a0: p.a0,
            by_gate: p.ags * p.a0,
            narrow: p.b0 / (sizes.width + p.b1),
            keta: p.keta,
            charge_keta: device.fourth.ketac,
            charge_gain: 1.0 + (p.clc / charge_length).powf(p.cle),
        }
    }
}

impl<S: Simd> Bulk<Pack<S>> {
    /// The factor for the current, and that for the charges.
    #[inline(always)]
    pub fn factors(&self, surface: &Surface<S>, overdrive: OfAll<S>) -> (OfAll<S>, OfBody<S>) {
        let slope = surface.inverse_root * self.by_inverse_root + self.constant;
        let gated = (1.0 + surface.fourth_root * self.reach).recip();
        let at_threshold = 1.0 + slope * (gated * self.a0 + self.narrow);
        let driven = at_threshold - overdrive * (slope * gated * gated.square() * self.by_gate);
        let by_body = floored(1.0 + surface.body * self.keta, 0.1).recip();
        let mut charge_by_body = by_body;
        if (self.charge_keta - self.keta).is_used() {
            charge_by_body = floored(1.0 + surface.body * self.charge_keta, 0.1).recip();
        }
        (floored(driven, 0.1) * by_body, floored(at_threshold, 0.1) * charge_by_body * self.charge_gain)
    }
}
