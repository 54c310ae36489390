//! The gate's drive on the inversion layer: depletion of the gate, weak to strong inversion, and the layer's depth.

use std::f64::consts::PI;

use super::device::{Device, potentials};
use super::materials::{ELECTRON_CHARGE, VOLTS_PER_KELVIN};
use super::smooth::{bounded_exp, bounded_softplus, saturate};
use crate::device::lanes::{Dual, LaneValues, Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::{OfAll, OfDrain};

/// A kernel's values for one instance, so that its functions can be used while other values are worked out.
fn plain<V: LaneValues>(values: &V) -> V::Packed<pulp::Scalar> {
    let mut flat = Vec::new();
    values.flatten(&mut flat);
    let mut flat = flat.into_iter();
    V::unflatten(&mut || Dual::plain(flat.next().unwrap_or_default()).value)
}

lane_values! {
    /// The depletion layer in a polysilicon gate.
    pub struct GateDepletion {
        /// The gate voltage at which it starts.
        onset,
        /// Cox²/(q·ε·N)
        softness,
    }
}

impl GateDepletion {
    pub fn fit(device: &Device, phi: f64) -> Self {
        let (doping, materials) = (device.shared.ngate, &device.card.materials);
        if doping <= 1e18 || doping >= 1e25 || materials.gate == 0.0 {
            return GateDepletion { onset: 1e30, softness: 0.0 };
        }
        let softness = materials.capacitance.powi(2) / (ELECTRON_CHARGE * materials.gate * doping * 1e6);
        GateDepletion { onset: device.shared.vfb + phi, softness }
    }
}

impl<S: Simd> GateDepletion<Pack<S>> {
    /// The gate voltage less the drop in the gate, which levels off at the band gap.
    #[inline(always)]
    pub fn effective<const N: usize>(&self, gate: Dual<S, N>) -> Dual<S, N> {
        if !gate.above(self.onset).any() {
            return gate;
        }
        let excess = (gate.alone() - self.onset).max(0.0);
        let across_oxide = 2.0 * excess / (1.0 + (1.0 + excess * (2.0 * self.softness)).sqrt());
        let drop = saturate(excess - across_oxide, excess.constant(1.12), self.onset.constant(0.05));
        gate.chain(gate.alone() - drop)
    }
}

lane_values! {
    /// Vgsteff, the effective overdrive, which is Vgs − Vth in strong inversion and falls exponentially in weak inversion.
    pub struct Overdrive {
        thermal,
        /// The weight m* of moderate inversion.
        weight,
        offset,
        /// The oxide's capacitance over the depletion layer's.
        capacitance_ratio,
    }
}

impl Overdrive {
    pub fn for_current(device: &Device) -> Self {
        let (q, fixed) = (&device.fourth, &device.card.fourth_fixed);
        let offset = device.shared.voff * (1.0 + q.tvoff * device.warming.rise());
        Overdrive::new(device, q.minv, offset + fixed.voffl / device.sizes.length)
    }

    pub fn new(device: &Device, moderation: f64, offset: f64) -> Self {
        let materials = &device.card.materials;
        Overdrive {
            thermal: device.thermal,
            weight: 0.5 + moderation.atan() / PI,
            offset,
            capacitance_ratio: materials.capacitance * device.depletion_depth / materials.substrate,
        }
    }

    /// Its value where the gate is at the threshold, at zero bias.
    pub fn at_threshold(&self, swing: f64) -> f64 {
        plain(self).effective(Dual::plain(0.0).widen(), Dual::plain(swing).widen()).value.dual::<0>().get()
    }
}

impl<S: Simd> Overdrive<Pack<S>> {
    #[inline(always)]
    pub fn effective(&self, above_threshold: OfAll<S>, swing: OfDrain<S>) -> OfAll<S> {
        let slope = swing * self.thermal;
        let inverse_slope = slope.recip();
        let scaled = above_threshold * inverse_slope;
        let weak = bounded_exp(inverse_slope * self.offset - scaled * (1.0 - self.weight));
        bounded_softplus(scaled * self.weight) * slope / (weak * (swing * self.capacitance_ratio) + self.weight)
    }
}

lane_values! {
    /// The inversion layer lies below the surface, which adds a capacitance in series with the oxide's.
    pub struct Centroid {
        /// From volts to MV/cm.
        field_scale,
        exponent,
        /// The oxide's capacitance over that of the layer at its deepest.
        deepest,
        /// What the depletion charge adds to the overdrive.
        offset,
    }
}

impl Centroid {
    pub fn fit(device: &Device) -> Self {
        let (card, (thickness, capacitance)) = (device.card, device.physical_oxide);
        let (ados, bdos) = if card.is_bsim4 { (card.fourth_fixed.ados, card.fourth_fixed.bdos) } else { (1.0, 1.0) };
        Centroid {
            field_scale: 0.5e-8 / thickness,
            exponent: 0.7 * bdos,
            deepest: ados * 1.9e-9 * capacitance / card.materials.substrate,
            offset: (4.0 * device.oxide_drop()).max(0.0),
        }
    }
}

impl<S: Simd> Centroid<Pack<S>> {
    /// The share of the oxide's capacitance that is left, given the overdrive plus the offset.
    #[inline(always)]
    pub fn share(&self, drive: OfAll<S>) -> OfAll<S> {
        let confinement = 1.0 + (drive.alone() * self.field_scale).powf(self.exponent);
        drive.chain(confinement / (confinement + self.deepest))
    }
}

/// The physical thickness that gives the equivalent one under the conditions at which `eot` was measured.
pub fn physical_thickness(device: &Device) -> f64 {
    let (p, fixed, materials) = (&device.shared, &device.card.fourth_fixed, &device.card.materials);
    let (length, width, thermal) = (fixed.leffeot, fixed.weffeot, VOLTS_PER_KELVIN * fixed.tempeot);
    let (phi, built_in) = potentials(device.card, &device.fourth, thermal);
    let threshold = p.vth0 + (device.k1_oxide - p.k1) * phi.sqrt() * device.pocket_gain(length)
        - device.roll_off(length, width) * (built_in - phi)
        + device.doping_shift(length, width, phi)
        + device.threshold_drift(length) * (fixed.tempeot / device.warming.nominal - 1.0)
        + device.swing(length) * thermal * (2.0 * device.fourth.dvtp0.max(0.0) / length).ln_1p();
    let supply = Dual::plain(device.card.common.polarity * fixed.vddeot);
    let gate = plain(&GateDepletion::fit(device, phi)).effective(supply).get();
    let drive = gate - threshold + (4.0 * (p.vth0 - p.vfb - phi)).max(0.0);
    let mut thickness = materials.thickness;
    // The model defines the result as this iteration's, which stops at a picometre or after five rounds.
    for _ in 0..5 {
        let depth = fixed.ados * 1.9e-9 / (1.0 + (drive * 0.5e-8 / thickness).powf(0.7 * fixed.bdos));
        let previous = std::mem::replace(&mut thickness, materials.thickness - depth / materials.field_ratio);
        if (thickness - previous).abs() <= 1e-12 {
            break;
        }
    }
    thickness
}
