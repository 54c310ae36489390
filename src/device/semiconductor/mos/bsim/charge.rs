//! The charges under the gate: accumulation, depletion, and the inversion layer with its split between the two ends.

use super::card::Card;
use super::channel::{Channel, Flow};
use super::device::Device;
use super::inversion::Overdrive;
use super::materials::ELECTRON_CHARGE;
use super::smooth::{bounded_exp, bounded_softplus, positive_part, saturate};
use crate::device::kernel::Port;
use crate::device::lanes::{Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::{Bias, OfAll, OfBody, OfDrain};

/// The width of the transitions between regions, V.
const ROUNDING: f64 = 0.02;

/// The values of `capmod`, which the two models number differently.
#[derive(Clone, Copy, PartialEq)]
pub enum ChargeLaw {
    /// A long channel, region by region.
    Piecewise,
    /// Smooth at the threshold, but not at flat band or saturation.
    Abrupt,
    Smooth,
    /// Smooth, with the charge layers at their depths below the surface.
    Layered,
}

impl ChargeLaw {
    pub fn of(card: &Card) -> Self {
        match (card.is_bsim4, card.capmod) {
            (_, 0) => ChargeLaw::Piecewise,
            (false, 1) => ChargeLaw::Abrupt,
            (false, 2) | (true, 1) => ChargeLaw::Smooth,
            _ => ChargeLaw::Layered,
        }
    }
}

lane_values! {
    /// The oxide's voltage from the charges that are not mobile.
    pub struct Substrate { flat_band, k1 }
}

impl<S: Simd> Substrate<Pack<S>> {
    /// How far the gate is below flat band, given how far it is above.
    #[inline(always)]
    pub fn accumulation(&self, above_flat_band: OfAll<S>, flat_band: Pack<S>) -> OfAll<S> {
        positive_part(-above_flat_band - ROUNDING, flat_band.abs().mul_add(4.0 * ROUNDING, 1e-30))
    }

    /// The depletion charge over Cox, when the oxide and the depletion layer share a positive `voltage`.
    #[inline(always)]
    pub fn depletion(&self, voltage: OfAll<S>, slope_below_zero: f64) -> OfAll<S> {
        let (shared, half) = (voltage.alone(), 0.5 * self.k1);
        let depleted = ((shared.max(0.0) + half.mul_add(half, 1e-30)).sqrt() - half) * self.k1;
        voltage.chain(shared.below(0.0).select(shared * slope_below_zero, depleted))
    }
}

lane_values! {
    pub struct Charges {
        /// Of the whole gate.
        capacitance,
        substrate: Substrate,
        /// 1 where the flat-band voltage follows the threshold, as it did before version 3.2.
        follows_threshold,
        /// The overdrive for charges is a softplus with `noff` and `offset`, or has the current's form.
        noff,
        offset,
        overdrive: Overdrive,
        /// The source's charge above half: drop·(skew0 + skew1·bow + skew2·bow²), as in `report`.
        skew0,
        skew1,
        skew2,
        /// The layer of accumulation or depletion charge: Cox over its capacitance at its deepest, and its approach.
        layer,
        layer_rate,
        layer_rounding,
        /// The surface potential rises by kT/q·ln(1 + v·(bending_linear + bending_square·v)) with the overdrive v.
        bending_linear,
        bending_square,
        bending_rounding,
    }
}

impl Charges {
    pub fn fit(device: &Device) -> Self {
        let (card, p, q, sizes) = (device.card, &device.shared, &device.fourth, &device.sizes);
        let (law, materials, (thickness, physical)) = (ChargeLaw::of(card), &card.materials, device.physical_oxide);
        let per_area = if law == ChargeLaw::Layered { physical } else { materials.capacitance };
        let area = sizes.charge_length * sizes.charge_width * sizes.fingers;
        let offset = p.voffcv * (1.0 + q.tvoffcv * device.warming.rise());
        let [skew0, skew1, skew2] = match card.xpart {
            ..0.5 => [1.0 / 12.0, 0.0, -0.6],
            0.5 => [0.0; 3],
            _ => [0.5, -1.0, 0.0],
        };
        let debye = (materials.substrate * device.nominal_thermal / (ELECTRON_CHARGE * q.ndep * 1e6)).sqrt() / 3.0;
        let k1 = if device.k1_oxide > 0.0 { device.k1_oxide } else { 0.5 };
        let bending_square = 1.0 / (p.moin * device.thermal * k1 * k1);
        let flat_band = if law == ChargeLaw::Piecewise { p.vfbcv } else { device.flat_band() };
        Charges {
            capacitance: if card.xpart < 0.0 { 0.0 } else { per_area * area },
            substrate: Substrate { flat_band, k1: device.k1_oxide },
            follows_threshold: f64::from(card.version < 320),
            noff: p.noff * device.thermal,
            offset,
            overdrive: Overdrive::new(device, q.minvcv, offset + card.fourth_fixed.voffcvl / sizes.length),
            skew0,
            skew1,
            skew2,
            layer: debye * physical / materials.substrate,
            layer_rate: p.acde / (q.ndep / 2e16).sqrt().sqrt() * 1e-8 / thickness,
            layer_rounding: 1e-3 * thickness / debye,
            bending_linear: 2.0 * k1 * device.phi.sqrt() * bending_square,
            bending_square,
            bending_rounding: if card.version < 330 { 1e-12 } else { 1e-3 },
        }
    }
}

/// The switches that the charges depend on.
#[derive(Clone, Copy, PartialEq)]
pub struct ChargeModes {
    pub law: ChargeLaw,
    /// Whether the overdrive has the same form as the current's.
    pub has_moderate_inversion: bool,
}

/// Charges over the gate's capacitance.
struct Layers<S: Simd> {
    /// The gate's charge that faces accumulation and depletion, with no drain bias.
    fixed: OfAll<S>,
    /// The inversion charge at the source.
    drive: OfAll<S>,
}

impl<S: Simd> Charges<Pack<S>> {
    #[inline(always)]
    fn piecewise(&self, phi: Pack<S>, body: OfBody<S>, flow: &Flow<S>) -> Layers<S> {
        let above_flat_band = flow.gate - self.substrate.flat_band;
        let at_threshold = flow.surface.root * self.substrate.k1;
        let drive = above_flat_band - phi - at_threshold;
        let below_threshold = self.substrate.depletion(above_flat_band - body, 1.0);
        Layers { fixed: drive.above(0.0).select(at_threshold.widen(), below_threshold), drive: drive.max(1e-18) }
    }

    #[inline(always)]
    fn continuous(&self, modes: ChargeModes, phi: Pack<S>, body: OfBody<S>, flow: &Flow<S>) -> Layers<S> {
        let surface = &flow.surface;
        let above_threshold = flow.gate - surface.threshold;
        let drive = if modes.has_moderate_inversion {
            self.overdrive.effective(above_threshold, surface.swing)
        } else {
            let slope = surface.swing * self.noff;
            bounded_softplus((above_threshold - self.offset) / slope) * slope
        };
        let moving = surface.threshold - (surface.root * self.substrate.k1 + phi);
        let flat_band: OfDrain<S> = self.follows_threshold.above(0.0).select(moving, self.substrate.flat_band);
        let above_flat_band = flow.gate - (flat_band + body);
        if modes.law == ChargeLaw::Abrupt {
            return Layers { fixed: self.substrate.depletion(above_flat_band - drive, 1.0), drive };
        }
        let mut accumulation = self.substrate.accumulation(above_flat_band, flat_band.value);
        if self.follows_threshold.is_used() {
            // The rounding goes with the flat-band voltage, so it has slopes too.
            let root = 2.0 * accumulation.value + above_flat_band.value + ROUNDING;
            accumulation = accumulation + (flat_band.abs() - flat_band.value.abs()) * (ROUNDING / root);
        }
        let mut fixed = self.substrate.depletion(above_flat_band + accumulation - drive, 1.0) - accumulation;
        if modes.law == ChargeLaw::Layered {
            let free_depth = bounded_exp(above_flat_band.alone() * self.layer_rate);
            let depth = saturate(free_depth, free_depth.constant(1.0), self.layer_rounding);
            fixed = fixed * above_flat_band.chain((1.0 + depth * self.layer).recip());
        }
        Layers { fixed, drive }
    }

    #[inline(always)]
    pub fn report(
        &self,
        port: &mut Port<S>,
        (is_bsim4, modes): (bool, ChargeModes),
        channel: &Channel<Pack<S>>,
        bias: &Bias<S>,
        flow: &Flow<S>,
    ) {
        let (phi, mut body) = (channel.threshold.phi, flow.surface.body);
        if !is_bsim4 && body.above(0.0).any() {
            body = body * phi / (phi + body.max(0.0));
        }
        let Layers { fixed, mut drive } = match modes.law {
            ChargeLaw::Piecewise => self.piecewise(phi, body.below(0.0).select(bias.body, body), flow),
            _ => self.continuous(modes, phi, body, flow),
        };
        let mut capacitance: OfAll<S> = self.capacitance.dual();
        if modes.law == ChargeLaw::Layered {
            let offset: OfDrain<S> = match is_bsim4 {
                true => channel.centroid.offset.dual(),
                false => (4.0 * (flow.surface.threshold - (self.substrate.flat_band + phi))).max(0.0),
            };
            capacitance = channel.centroid.share(drive + offset) * self.capacitance;
            let v = drive.alone();
            let bending = (1.0 + v * (self.bending_linear + v * self.bending_square)).ln() * self.overdrive.thermal;
            drive = drive.chain(v - saturate(bending, v, self.bending_rounding));
        }
        let saturation = drive / flow.charge_bulk;
        let drain = match modes.law {
            ChargeLaw::Piecewise | ChargeLaw::Abrupt => saturation.min(bias.drain.widen()),
            _ => saturate(bias.drain.widen(), saturation, phi.constant(ROUNDING)),
        };
        // The inversion charge falls by `drop` along the channel, and bows above the straight line by drop·bow.
        let drop = drain * flow.charge_bulk;
        let bow = drop / (12.0 * (drive - 0.5 * drop + 1e-20));
        let half_inversion = 0.5 * (drive - drop * (0.5 - bow));
        let skew = drop * (self.skew0 + bow * (self.skew1 + bow * self.skew2));
        let bulk = (drain - drop) * (0.5 - bow);
        bias.report_charges(
            port,
            capacitance * (skew - half_inversion),
            -(capacitance * (skew + half_inversion)),
            capacitance * bulk - fixed * self.capacitance,
        );
    }
}
