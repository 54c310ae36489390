//! The threshold voltage and the subthreshold swing: body effect, short and narrow channels, and drain-induced shifts.

use super::device::Device;
use super::smooth::{LARGEST_EXPONENT, bounded_exp, floored, one_plus, saturate};
use crate::device::lanes::{Dual, Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::{Bias, OfBody, OfDrain};

/// The share of the junctions' potential that reaches the middle of a channel `x` characteristic lengths long.
#[inline(always)]
fn coupling<S: Simd, const N: usize>(is_bsim4: bool, x: Dual<S, N>) -> Dual<S, N> {
    if is_bsim4 {
        // 1/(2·cosh x − 2), kept finite at zero
        let decay = bounded_exp(-x);
        decay / ((1.0 - decay).square() + decay * (2.0 * (-LARGEST_EXPONENT).exp()))
    } else {
        let decay = bounded_exp(x * -0.5);
        decay * (1.0 + 2.0 * decay)
    }
}

impl Device<'_> {
    /// The coupling at zero bias across `length`.
    pub fn coupling(&self, length: f64) -> f64 {
        coupling(self.card.is_bsim4, Dual::plain(length / self.characteristic_length())).get()
    }

    /// What short and narrow channels take from the threshold at zero bias, per volt of the junctions' potential.
    pub fn roll_off(&self, length: f64, width: f64) -> f64 {
        let p = &self.shared;
        p.dvt0 * self.coupling(p.dvt1 * length) + p.dvt0w * self.coupling(p.dvt1w * width * length)
    }

    /// What pocket implants and the channel's edges add to the threshold.
    pub fn doping_shift(&self, length: f64, width: f64, phi: f64) -> f64 {
        let pocket = self.k1_oxide * ((1.0 + self.fourth.lpe0 / length).sqrt() - 1.0) * phi.sqrt();
        pocket + self.shared.k3 * self.narrowness(width, phi)
    }

    pub fn narrowness(&self, width: f64, phi: f64) -> f64 {
        self.card.materials.thickness * phi / (width + self.shared.w0)
    }

    /// By how much pocket implants strengthen the body effect.
    pub fn pocket_gain(&self, length: f64) -> f64 {
        (1.0 + self.fourth.lpeb / length).sqrt()
    }

    /// The threshold's change per unit of T/Tnom.
    pub fn threshold_drift(&self, length: f64) -> f64 {
        self.shared.kt1 + self.shared.kt1l / length
    }

    /// The flat-band voltage that follows from the threshold at zero bias.
    pub fn flat_band(&self) -> f64 {
        let (p, length, width) = (&self.shared, self.sizes.length, self.sizes.width);
        let drift = if self.card.modes.tempmod < 2 { self.threshold_drift(length) } else { -p.kt1 };
        let threshold = p.vth0 - self.roll_off(length, width) * (self.built_in - self.phi)
            + self.doping_shift(length, width, self.phi)
            + drift * self.relative_rise();
        threshold - self.phi - p.k1 * self.phi.sqrt()
    }

    /// The swing factor n at zero bias.
    pub fn swing(&self, length: f64) -> f64 {
        let (p, materials) = (&self.shared, &self.card.materials);
        let depletion = p.nfactor * materials.substrate / self.depletion_depth;
        let ratio = (depletion + p.cdsc * self.coupling(p.dvt1 * length) + p.cit) / materials.capacitance;
        one_plus(Dual::plain(ratio)).get()
    }
}

lane_values! {
    /// Charge sharing along one direction of the channel.
    pub struct Sharing { volts, reach, by_body }
}

lane_values! {
    pub struct Threshold {
        phi,
        root_phi,
        /// The reverse body bias beyond which the threshold would fall again.
        deepest_bias,
        /// Vth = constant + by_root·√(φ − Vbs) + by_body·Vbs, less the shifts below.
        constant,
        by_root,
        by_body,
        short: Sharing,
        narrow: Sharing,
        eta0,
        etab,
        barrier_lowering,
        /// The shifts that the drain induces through pocket implants.
        pocket_share,
        pocket_decay,
        pocket_thermal,
        long_shift,
        long_rate,
        /// Capacitances over the oxide's, which make up the swing.
        depletion,
        traps,
        cdsc,
        cdscb,
        cdscd,
    }
}

/// The state of the surface under the gate.
pub struct Surface<S: Simd> {
    /// The effective Vbs.
    pub body: OfBody<S>,
    /// √(φ − Vbs), which the depletion depth goes with, its inverse and its square root.
    pub root: OfBody<S>,
    pub inverse_root: OfBody<S>,
    pub fourth_root: OfBody<S>,
    pub threshold: OfDrain<S>,
    /// The factor n of the subthreshold slope.
    pub swing: OfDrain<S>,
}

impl Threshold {
    pub fn fit(device: &Device) -> Self {
        let (p, q, materials) = (&device.shared, &device.fourth, &device.card.materials);
        let (length, width, phi) = (device.sizes.length, device.sizes.width, device.phi);
        let (root_phi, gain, rise) = (phi.sqrt(), device.pocket_gain(length), device.relative_rise());
        let turning = if p.k2 < 0.0 { 0.9 * ((0.5 * p.k1 / p.k2).powi(2) - phi) } else { 30.0 };
        let sharing = |strength: f64, span: f64, by_body| Sharing {
            volts: strength * (device.built_in - phi),
            reach: span * root_phi.sqrt() / device.characteristic_length(),
            by_body,
        };
        let relative = 1.0 / materials.capacitance;
        Threshold {
            phi,
            root_phi,
            deepest_bias: turning.clamp(3.0, 30.0).max(-p.vbm),
            constant: p.vth0 - p.k1 * root_phi * gain
                + device.doping_shift(length, width, phi)
                + device.threshold_drift(length) * rise,
            by_root: device.k1_oxide * gain,
            by_body: p.k3b * device.narrowness(width, phi) + p.kt2 * rise - device.k2_oxide,
            short: sharing(p.dvt0, p.dvt1 * length, p.dvt2),
            narrow: sharing(p.dvt0w, p.dvt1w * width * length, p.dvt2w),
            eta0: p.eta0,
            etab: p.etab,
            barrier_lowering: device.coupling(p.dsub * length),
            pocket_share: q.dvtp0.max(0.0) / length,
            pocket_decay: -q.dvtp1,
            pocket_thermal: device.barrier_thermal(),
            long_shift: if q.dvtp4 == 0.0 { 0.0 } else { q.dvtp5 + q.dvtp2 * length.powf(-q.dvtp3) },
            long_rate: 2.0 * q.dvtp4,
            depletion: p.nfactor * materials.substrate * root_phi / device.depletion_depth * relative,
            traps: p.cit * relative,
            cdsc: p.cdsc * relative,
            cdscb: p.cdscb * relative,
            cdscd: p.cdscd * relative,
        }
    }
}

impl<S: Simd> Sharing<Pack<S>> {
    #[inline(always)]
    fn coupling(&self, is_bsim4: bool, body: OfBody<S>, fourth_root: OfBody<S>) -> OfBody<S> {
        coupling(is_bsim4, self.reach / (fourth_root * one_plus(body * self.by_body)))
    }
}

impl<S: Simd> Threshold<Pack<S>> {
    /// The effective Vbs and √(φ − Vbs).
    #[inline(always)]
    fn body_bias(&self, is_bsim4: bool, applied: OfBody<S>) -> (OfBody<S>, OfBody<S>) {
        let delta = self.phi.constant(1e-3);
        let held = -saturate(-applied, self.deepest_bias.dual(), delta);
        if is_bsim4 {
            let body = saturate(held, (0.95 * self.phi).dual(), delta);
            return (body, (self.phi - body).sqrt());
        }
        let is_forward = applied.above(0.0);
        let body = is_forward.select(applied, held);
        let root = (self.phi - body.min(0.0)).sqrt();
        if !is_forward.any() {
            return (body, root);
        }
        (body, is_forward.select(self.phi * self.root_phi / (self.phi + 0.5 * body), root))
    }

    #[inline(always)]
    pub fn surface(&self, is_bsim4: bool, bias: &Bias<S>) -> Surface<S> {
        let (body, root) = self.body_bias(is_bsim4, bias.body);
        let (inverse_root, fourth_root) = (root.recip(), root.sqrt());
        let short = self.short.coupling(is_bsim4, body, fourth_root);
        let mut at_no_drain = self.constant + root * self.by_root + body * self.by_body - short * self.short.volts;
        if self.narrow.volts.is_used() {
            at_no_drain = at_no_drain - self.narrow.coupling(is_bsim4, body, fourth_root) * self.narrow.volts;
        }
        let lowering = floored(self.eta0 + body * self.etab, 1e-4) * self.barrier_lowering;
        let mut threshold = at_no_drain - lowering * bias.drain;
        let to_junctions = (self.cdsc + body * self.cdscb + bias.drain * self.cdscd) * short;
        let swing = one_plus(inverse_root * self.depletion + self.traps + to_junctions);
        let drain = bias.drain.alone();
        if self.pocket_share.is_used() {
            let barrier = (1.0 + self.pocket_share * (1.0 + bounded_exp(drain * self.pocket_decay))).ln();
            threshold += swing * bias.drain.chain(barrier * self.pocket_thermal);
        }
        if self.long_shift.is_used() {
            let tanh = 1.0 - 2.0 / (bounded_exp(drain * self.long_rate) + 1.0);
            threshold = threshold - bias.drain.chain(tanh * self.long_shift);
        }
        Surface { body, root, inverse_root, fourth_root, threshold, swing }
    }
}
