//! The drain current: drift with velocity saturation, in one expression from the linear region to saturation.

use super::bulk::Bulk;
use super::device::Device;
use super::inversion::{Centroid, GateDepletion, Overdrive};
use super::mobility::{Mobility, MobilityLaw};
use super::output::{Output, Saturated};
use super::series::Series;
use super::smooth::{floored, saturate};
use super::threshold::{Surface, Threshold};
use crate::device::lanes::{Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::{Bias, OfAll, OfBody};

lane_values! {
    pub struct Channel {
        threshold: Threshold,
        gate_depletion: GateDepletion,
        overdrive: Overdrive,
        centroid: Centroid,
        mobility: Mobility,
        bulk: Bulk,
        series: Series,
        output: Output,
        width,
        width_by_gate,
        width_by_body,
        fingers,
        /// µ₀·Cox/L
        conductivity,
        /// vsat·Cox
        saturated_flow,
        /// Esat·L at the low-field mobility.
        critical,
        delta,
        /// Saturation is incomplete by λ = a2 ± a share of `room` that grows with the overdrive.
        a2,
        inverse_a2,
        a1,
        room,
        /// Velocity overshoot: its strength, and the channel's length over the lateral field's.
        overshoot,
        length_ratio,
        /// µ₀/L over the velocity with which the source can inject carriers.
        injection,
    }
}

/// The channel at one bias, as the charges and the leakages need it.
pub struct Flow<S: Simd> {
    pub surface: Surface<S>,
    /// Vgs less the drop in the gate.
    pub gate: OfAll<S>,
    pub overdrive: OfAll<S>,
    /// Vdseff: Vds, up to saturation.
    pub drain: OfAll<S>,
    /// Vdsat
    pub saturation: Pack<S>,
    /// Abulk, Esat·L and one finger's Rds.
    pub bulk: Pack<S>,
    pub critical: Pack<S>,
    pub resistance: Pack<S>,
    pub charge_bulk: OfBody<S>,
    pub current: OfAll<S>,
    pub substrate_current: Option<OfAll<S>>,
    /// Of one finger: the current per volt of `drain`, and µ·Cox·W/L as a quotient.
    pub conductance: OfAll<S>,
    pub low_field_gain: OfAll<S>,
    pub degradation: OfAll<S>,
}

impl Channel {
    pub fn fit(device: &Device) -> Self {
        let (p, q, card, length) = (&device.shared, &device.fourth, device.card, device.sizes.length);
        let overdrive = Overdrive::for_current(device);
        let backscattering = length / (q.xn * length + card.fourth_fixed.lc.max(0.0));
        let injection_velocity = q.vtl * (1.0 - backscattering) / (1.0 + backscattering);
        Channel {
            threshold: Threshold::fit(device),
            gate_depletion: GateDepletion::fit(device, device.phi),
            overdrive,
            centroid: Centroid::fit(device),
            mobility: Mobility::fit(device, &overdrive),
            bulk: Bulk::fit(device),
            series: Series::inside(device),
            output: Output::fit(device),
            width: device.sizes.width,
            width_by_gate: -2.0 * p.dwg,
            width_by_body: -2.0 * p.dwb,
            fingers: device.sizes.fingers,
            conductivity: p.u0 * device.physical_oxide.1 / length,
            saturated_flow: p.vsat * card.materials.capacitance,
            critical: 2.0 * p.vsat * length / p.u0,
            delta: p.delta.max(1e-12),
            a2: p.a2,
            inverse_a2: 1.0 / p.a2,
            a1: p.a1,
            room: if p.a1 > 0.0 { (1.0 - p.a2).max(0.0) } else { p.a2 },
            overshoot: q.lambda.max(0.0) / (length * p.u0),
            length_ratio: length / device.lateral_length(),
            injection: if q.vtl > 0.0 { p.u0 / (length * injection_velocity) } else { 0.0 },
        }
    }
}

impl<S: Simd> Channel<Pack<S>> {
    /// 1/λ − 1
    #[inline(always)]
    fn incompleteness(&self, overdrive: OfAll<S>) -> OfAll<S> {
        if !self.a1.is_used() {
            return (self.inverse_a2 - 1.0).dual();
        }
        let change = saturate(overdrive.alone() * self.a1.abs(), self.room.dual(), self.a1.constant(1e-4));
        overdrive.chain((change * self.a1.below(0.0).pick(-1.0, 1.0) + self.a2).recip() - 1.0)
    }

    #[inline(always)]
    pub fn flow(&self, is_bsim4: bool, law: MobilityLaw, bias: &Bias<S>) -> Flow<S> {
        let surface = self.threshold.surface(is_bsim4, bias);
        let gate = self.gate_depletion.effective(bias.gate);
        let overdrive = self.overdrive.effective(gate - surface.threshold, surface.swing);
        let deepening = surface.root - self.threshold.root_phi;
        let width = floored(overdrive * self.width_by_gate + (deepening * self.width_by_body + self.width), 2e-8);
        let resistance = self.series.resistance(is_bsim4, overdrive, deepening);
        let (bulk, charge_bulk) = self.bulk.factors(&surface, overdrive);
        let degradation = self.mobility.degradation(law, &surface, overdrive);
        let mut critical = degradation * self.critical;

        // Vdsat is the smaller root of a·v² − b·v + c, in the form that holds for a = 0 too.
        let drive = overdrive + 2.0 * self.overdrive.thermal;
        let degeneration = width * resistance * self.saturated_flow;
        let incomplete = self.incompleteness(overdrive);
        let loading = bulk * degeneration;
        let a = bulk * (loading + incomplete);
        let b = drive * (1.0 + 2.0 * incomplete + 3.0 * loading) + bulk * critical;
        let c = drive * (critical + 2.0 * drive * degeneration);
        let saturation = 2.0 * c / (b + (b.square() - 4.0 * a * c).sqrt());
        let drain = saturate(bias.drain.widen(), saturation, self.delta);
        let excess = bias.drain - drain;
        if self.overshoot.is_used() {
            let field = 1.0 + excess * self.length_ratio / critical;
            critical = critical * (1.0 + degradation * self.overshoot * (1.0 - 2.0 / (field.square() + 1.0)));
        }

        let (inverse_drive, inverse_critical) = (drive.recip(), critical.recip());
        let taper = 0.5 * bulk * inverse_drive;
        let mut low_field_gain = width * self.conductivity;
        if is_bsim4 {
            low_field_gain = low_field_gain * self.centroid.share(overdrive + self.centroid.offset);
        }
        let sheet = low_field_gain * overdrive;
        let mean_sheet = sheet * (1.0 - taper * drain);
        let linear = mean_sheet / (degradation * (1.0 + drain * inverse_critical) + mean_sheet * resistance);
        let early = (critical + saturation + 2.0 * degeneration * overdrive * (1.0 - taper * saturation))
            / (1.0 + 2.0 * incomplete + loading);
        let saturated = Saturated {
            body: surface.body,
            drain: bias.drain,
            overdrive,
            inverse_drive,
            bulk,
            saturation,
            inverse_critical,
            excess,
            early,
            series_share: resistance * linear,
        };
        let mut conductance = linear * self.output.gain(is_bsim4, &saturated);
        let mut current = conductance * drain * self.fingers;
        let mut substrate_current = self.output.ionisation.share(excess);
        if let Some(share) = &mut substrate_current {
            *share = *share * current;
        }
        if let Some(share) = self.output.body_feedback.share(excess) {
            (conductance, current) = (conductance * (1.0 + share), current * (1.0 + share));
        }
        if self.injection.is_used() {
            let speed = conductance * drain * self.injection / sheet;
            let squared = speed.alone().square();
            current = current * speed.chain((1.0 + squared * squared.square()).powf(-1.0 / 6.0));
        }
        Flow {
            surface,
            gate,
            overdrive,
            drain,
            saturation: saturation.value,
            bulk: bulk.value,
            critical: critical.value,
            resistance: resistance.value,
            charge_bulk,
            current,
            substrate_current,
            conductance,
            low_field_gain,
            degradation,
        }
    }
}
