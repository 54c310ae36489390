//! The noise of BSIM3 (chapter 8 of its manual) and BSIM4 (chapter 10).

use pulp::Scalar;

use super::channel::Flow;
use super::device::Device;
use super::kernel::{Bsim, Values};
use super::smooth::floored;
use crate::device::inspection::Inspection;
use crate::device::kernel::{Kernel, trace};
use crate::device::lanes::Pack;
use crate::device::noise::{Flicker, NoiseFlow, NoiseSource};
use crate::device::parameters::Parameters;
use crate::device::semiconductor::card::mode;
use crate::device::semiconductor::mos::bias::Bias;
use crate::device::semiconductor::mos::{BODY, DRAIN, GATE, SOURCE};
use crate::error::Result;
use crate::units::{BOLTZMANN, ELECTRON_CHARGE};

#[derive(Clone, Copy, PartialEq)]
enum Thermal {
    /// ⅔ of the sum of the channel's slopes, and the same with a factor that rises to one at Vds = 0.
    Spice2,
    Spice2Linear,
    ChargeBased,
    /// BSIM4's `tnoimod=1`, which has a part in series with the source.
    Holistic,
    /// `tnoimod=2`, which has the gate's induced noise.
    Correlated,
}

#[derive(Clone, Copy)]
pub struct NoiseCard {
    thermal: Thermal,
    is_unified: bool,
    flicker: Flicker,
    /// `ef`, `em`, `lintnoi`, `ntnoi` and `idovvds`.
    fixed: [f64; 5],
    /// `noia`, `noib` and `noic`.
    traps: [f64; 3],
    /// `rnoia`, `rnoib` and `rnoic`, each with its `tnoi`.
    partitions: [(f64, f64); 3],
}

impl NoiseCard {
    pub fn read(card: &Parameters, is_bsim4: bool, is_n: bool) -> Result<Self> {
        use Thermal::*;
        let (thermal, is_unified) = match is_bsim4 {
            true => (
                [ChargeBased, Holistic, Correlated][usize::from(mode(card, "tnoimod", 0, &[0, 1, 2])?)],
                mode(card, "fnoimod", 1, &[0, 1])? == 1,
            ),
            false => {
                let form = mode(card, "noimod", 1, &[1, 2, 3, 4, 5, 6])?;
                (
                    [Spice2, ChargeBased, Spice2, ChargeBased, Spice2Linear, Spice2Linear][usize::from(form) - 1],
                    matches!(form, 2 | 3 | 6),
                )
            }
        };
        let [a, b, c] = match (is_bsim4, is_n) {
            (true, true) => [6.25e41, 3.125e26, 8.75e9],
            (true, false) => [6.188e40, 1.5e25, 8.75e9],
            (false, true) => [1e20, 5e4, -1.4e-12],
            (false, false) => [9.9e18, 2.4e3, 1.4e-12],
        };
        let value = |(name, default): (&str, f64)| card.or(name, default);
        let partitions = [
            (("rnoia", 0.577), ("tnoia", 1.5)),
            (("rnoib", 0.5164), ("tnoib", 3.5)),
            (("rnoic", 0.395), ("tnoic", 0.0)),
        ];
        Ok(NoiseCard {
            thermal,
            is_unified,
            flicker: Flicker::read(card),
            fixed: [("ef", 1.0), ("em", 4.1e7), ("lintnoi", 0.0), ("ntnoi", 1.0), ("idovvds", 1e-9)].map(value),
            traps: [("noia", a), ("noib", b), ("noic", c)].map(value),
            partitions: partitions.map(|(long, short)| (value(long), value(short))),
        })
    }
}

/// What the noise needs of one size.
#[derive(Clone)]
pub struct Noise {
    card: NoiseCard,
    length: f64,
    /// Of all the fingers: the channel's width, and the gate's area.
    width: f64,
    area: f64,
    mobility: f64,
    saturation_velocity: f64,
    lateral_length: f64,
    /// Per area: the electrical and the physical oxide, the depletion layer at zero bias, and the interface traps.
    capacitances: [f64; 4],
    keta: f64,
    clamps_correlation: bool,
    /// Before version 4.6 the holistic model leaves out its part in series.
    has_series_part: bool,
}

impl Noise {
    pub fn fit(device: &Device) -> Self {
        let (sizes, materials, p) = (&device.sizes, &device.card.materials, &device.shared);
        Noise {
            card: device.card.noise,
            length: sizes.length,
            width: sizes.width * sizes.fingers,
            area: sizes.charge_width * sizes.fingers * sizes.charge_length,
            mobility: p.u0,
            saturation_velocity: p.vsat,
            lateral_length: device.lateral_length(),
            capacitances: [
                materials.capacitance,
                device.physical_oxide.1,
                materials.substrate / device.depletion_depth,
                p.cit,
            ],
            keta: p.keta,
            has_series_part: device.card.version >= 460,
            clamps_correlation: device.card.version > 480,
        }
    }
}

/// One transistor at one bias.
pub struct Biased<'a> {
    pub kernel: &'a Bsim,
    pub values: &'a Values<Pack<Scalar>>,
    pub noise: &'a Noise,
    pub voltages: &'a [f64],
    pub bias: &'a Bias<Scalar>,
    pub flow: &'a Flow<Scalar>,
}

impl Biased<'_> {
    fn mobility(&self) -> f64 {
        self.noise.mobility / self.flow.degradation.value.raw
    }

    /// 1 − Vdseff·Abulk/(Vgsteff + 2kT/q): the charge at the drain's end over that at the source's.
    fn taper(&self) -> f64 {
        let (flow, thermal) = (self.flow, self.values.channel.overdrive.thermal.raw);
        1.0 - flow.drain.value.raw * flow.bulk.raw / (flow.overdrive.value.raw + 2.0 * thermal)
    }

    /// Coxeff·W·L
    fn gate_capacitance(&self) -> f64 {
        let centroid = &self.values.channel.centroid;
        centroid.share(self.flow.overdrive + centroid.offset).value.raw * self.noise.capacitances[1] * self.noise.area
    }

    /// The acting drain and source.
    fn ends(&self) -> [usize; 2] {
        if self.bias.is_reversed.any() { [SOURCE, DRAIN] } else { [DRAIN, SOURCE] }
    }

    /// `inversion` is the channel's charge as the capacitances have it.
    pub fn report(&self, inversion: f64, overlaps: [f64; 3], inspection: &mut Inspection) {
        let (noise, flow, ends) = (self.noise, self.flow, self.ends());
        let ([gmbs, gds, gm], drain) = (flow.current.slopes.map(|slope| slope.raw), self.bias.drain.value.raw);
        let [long, short, correlation] = noise.card.partitions.map(|(base, rise)| {
            base * (1.0 + rise * noise.length * (flow.overdrive.value / flow.critical).raw.powi(2))
        });
        match noise.card.thermal {
            Thermal::Spice2 => inspection.thermal("id", ends, 2.0 / 3.0 * (gm + gds + gmbs).abs()),
            Thermal::Spice2Linear => inspection.thermal(
                "id",
                ends,
                (1.0 - (drain / flow.saturation.raw).min(1.0) / 3.0) * (gm + gds + gmbs).abs(),
            ),
            Thermal::ChargeBased => {
                let drift =
                    self.mobility() * if self.kernel.is_bsim4 { self.inversion_charge() } else { inversion.abs() };
                let (series, factor) = (
                    (flow.resistance / self.values.channel.fingers).raw,
                    if self.kernel.is_bsim4 { noise.card.fixed[3] } else { 1.0 },
                );
                inspection.thermal("id", ends, factor * drift / (drift * series + noise.length * noise.length));
            }
            Thermal::Holistic => {
                let (conductance, share) = (
                    (flow.conductance.value * self.values.channel.fingers).raw.max(noise.card.fixed[4]),
                    short.min(0.9).min(0.9 * long),
                );
                inspection.thermal(
                    "id",
                    ends,
                    ((long * (gm + gmbs) + gds).powi(2) - (share * (gm + gmbs + gds)).powi(2)) / conductance,
                );
                if noise.has_series_part {
                    self.report_in_series(
                        share * share / conductance,
                        overlaps[usize::from(ends[1] == SOURCE)],
                        inspection,
                    );
                }
            }
            Thermal::Correlated => self.report_correlated([long, short, correlation], inspection),
        }
        let flicker = match noise.card.is_unified {
            true => self.unified_flicker(inspection.kelvin),
            false => {
                noise.card.flicker.of(flow.current.value.raw) / (noise.capacitances[0] * noise.length * noise.length)
            }
        };
        inspection.noise(NoiseSource::flicker(ends, flicker, noise.card.fixed[0]));
        self.report_resistances(inspection);
    }

    /// BSIM4's Qinv, from the current's own Vgsteff.
    fn inversion_charge(&self) -> f64 {
        let (drive, bulk, drain) =
            (self.flow.overdrive.value.raw, self.flow.charge_bulk.value.raw, self.bias.drain.value.raw);
        let (saturation, rounding) = (drive / bulk, 0.02);
        let gap = saturation - drain - rounding;
        let drop = bulk * (saturation - 0.5 * (gap + (gap * gap + 4.0 * rounding * saturation).sqrt()));
        self.gate_capacitance() * (drive - 0.5 * drop + drop * drop / (12.0 * (drive - 0.5 * drop + 1e-20)))
    }

    /// The noise of so many ohms in series with the acting source, as the currents that it drives through the transistor.
    fn report_in_series(&self, ohms: f64, overlap: f64, inspection: &mut Inspection) {
        let (((), sheet), source) =
            (trace(self.voltages, |port| self.kernel.evaluate(self.values, port)), self.ends()[1]);
        let flow = |terminal: usize| {
            let [weight, seconds] = sheet.slopes[terminal][source];
            NoiseFlow {
                ends: [terminal, source],
                weight,
                seconds: seconds - if terminal == self.kernel.overlap_gate { overlap } else { 0.0 },
            }
        };
        let name = if source == SOURCE { "rs" } else { "rd" };
        let white = NoiseSource::white(name, [0; 2], 4.0 * BOLTZMANN * inspection.kelvin * ohms);
        inspection.noise(NoiseSource { flows: (0..self.kernel.terminals).map(flow).collect(), ..white });
    }

    fn report_correlated(&self, [long, short, correlation]: [f64; 3], inspection: &mut Inspection) {
        let (flow, ends, taper) = (self.flow, self.ends(), self.taper());
        let (drive, thermal) = (flow.overdrive.value.raw, self.values.channel.overdrive.thermal.raw);
        let (fall, sum) = (1.0 - taper, 1.0 + taper);
        let (whole, speed) =
            (sum + 2.0 * flow.bulk.raw * thermal / drive, 1.0 / (1.0 + (flow.drain.value / flow.critical).raw));
        let gamma = speed * (0.5 * sum + fall * fall / (6.0 * whole));
        let delta = (sum / whole.powi(2) - (5.0 * sum + whole) * fall * fall / (15.0 * whole.powi(4))
            + fall.powi(4) / (9.0 * whole.powi(5)))
            / (6.0 * speed.powi(3));
        let epsilon = (fall / whole - (fall / whole).powi(3) / 3.0) / (6.0 * speed);
        let share = epsilon / (gamma * delta).sqrt() * 2.5316 * correlation;
        let share = if self.noise.clamps_correlation { share.clamp(0.0, 1.0) } else { share };
        let (gamma, delta) = (3.0 * long * long * gamma, 3.75 * short * short * delta);
        let gain = (flow.low_field_gain / flow.degradation).value.raw;
        let channel = gain * drive * (1.0 - 0.5 * fall) * speed;
        let at_rest = self.values.channel.fingers.raw * gain * drive / (1.0 + channel * flow.resistance.raw);
        let seconds = self.gate_capacitance() / at_rest * (delta / gamma).max(0.0).sqrt();
        inspection.thermal("id", ends, gamma * at_rest * (1.0 - share * share));
        let flows = [
            NoiseFlow { ends, weight: share.abs(), seconds: 0.0 },
            NoiseFlow { ends: [GATE, ends[1]], weight: 0.0, seconds },
        ];
        let white = NoiseSource::white("corl", ends, 4.0 * BOLTZMANN * inspection.kelvin * gamma * at_rest);
        inspection.noise(NoiseSource { flows: flows.into_iter().collect(), levelling: seconds, ..white });
    }

    /// The density at 1 Hz, from fluctuations of the carriers' number and mobility. Strong and weak inversion join as in parallel.
    fn unified_flicker(&self, kelvin: f64) -> f64 {
        let (noise, flow, q) = (self.noise, self.flow, ELECTRON_CHARGE);
        let ([a, b, c], [oxide, _, depletion, traps], [_, field, shortening, ..]) =
            (noise.card.traps, noise.capacitances, noise.card.fixed);
        let channel = &self.values.channel;
        let depletion = depletion * (channel.threshold.root_phi / flow.surface.root.value).raw;
        // BSIM3 has kT in eV and lengths in cm.
        let (energy, reference) = match self.kernel.is_bsim4 {
            true => (BOLTZMANN * kelvin / 1e10, channel.overdrive.thermal.raw * (oxide + depletion + traps) / q),
            false => (8.62e-5 * kelvin / 1e8, 2e14),
        };
        let (current, length) = (flow.current.value.raw.abs(), noise.length - 2.0 * shortening);
        let excess = (self.bias.drain.value - flow.drain.value).raw / noise.lateral_length;
        let pinched = if field > 0.0 {
            noise.lateral_length
                * ((excess + field) * self.mobility() / (2.0 * noise.saturation_velocity)).ln().max(0.0)
        } else {
            0.0
        };
        let at_source = oxide * flow.overdrive.value.raw / q;
        let at_drain = at_source * self.taper();
        let along = a * ((at_source + reference) / (at_drain + reference)).ln()
            + (at_source - at_drain) * (b + 0.5 * c * (at_source + at_drain));
        let beyond = (a + at_drain * (b + c * at_drain)) / (at_drain + reference).powi(2);
        // Here Abulk is taken without its factor in `keta`.
        let bulk = flow.bulk.raw * floored(1.0 + flow.surface.body * noise.keta, 0.1).value.raw;
        let strong = energy * current / (length * length)
            * (q * q * self.mobility() * along / (bulk * oxide) + current * pinched * beyond / noise.width);
        let weak = a * energy * current * current / (noise.width * noise.length * reference * reference);
        if strong + weak > 0.0 { strong * weak / (strong + weak) } else { 0.0 }
    }

    /// The shot noise of the gate's leaks, and the thermal noise of the resistances that depend on the bias.
    fn report_resistances(&self, inspection: &mut Inspection) {
        let (kernel, values, polarity) = (self.kernel, self.values, self.values.frame.polarity);
        if !kernel.is_bsim4 {
            return;
        }
        let leaks = values.tunnelling.currents(kernel.tunnels_by_applied_bias, self.bias, self.flow);
        inspection.shot("igb", [GATE, BODY], leaks.body.value.raw);
        for (side, (end, leak, series)) in [(DRAIN, "igd", "rd"), (SOURCE, "igs", "rs")].into_iter().enumerate() {
            let ((), sheet) = trace(self.voltages, |port| values.tunnelling.report_edge(port, polarity, side, end));
            let of_channel = if end == self.ends()[0] { leaks.drain } else { leaks.source };
            inspection.shot(leak, [GATE, end], polarity.raw * sheet.flows[GATE][0] + of_channel.value.raw);
            if let Some(outer) = kernel.outer_diffusions.map(|outer| outer[side]) {
                let ((), sheet) = trace(self.voltages, |port| values.ends[side].report(port, polarity, outer, end));
                inspection.thermal(series, [outer, end], sheet.slopes[outer][outer][0]);
            }
        }
        if let Some(outer) = kernel.outer_gate.filter(|_| values.input.electrode.raw > 0.0) {
            let ((), sheet) =
                trace(self.voltages, |port| values.input.report(port, polarity, outer, self.bias, self.flow));
            let electrode = 1.0 / values.input.electrode.raw;
            inspection.thermal(
                "rg",
                [outer, GATE],
                electrode / (1.0 + electrode / sheet.slopes[outer][outer][0]).powi(2),
            );
        }
    }
}
