//! The alpha-power MOSFET of Sakurai and Newton, made smooth and given charges. `docs/devices.md` has the equations.

mod plain;

use super::bias::{Bias, CONTROLS, OfAll};
use super::body_diode::{BodyDiode, UNLIMITED_CURRENT};
use super::element::{Common, add_overlaps, behind_resistances};
use super::limit::Frame;
use super::noise::ChannelNoise;
use super::{BODY, CHANNEL_AND_JUNCTIONS, DRAIN, GATE, SOURCE};
use crate::device::bank::{Kind, Plain, PowerLaw};
use crate::device::inspection::Inspection;
use crate::device::kernel::{Kernel, Port, trace};
use crate::device::lanes::{Dual, Mask, Pack, Simd, lane_values};
use crate::device::model::{Conditions, Model, Template};
use crate::device::parameters::Parameters;
use crate::device::semiconductor::card::{not_negative, require_positive};
use crate::device::semiconductor::junction::{Depletion, DepletionCard};
use crate::device::semiconductor::polarity::signed;
use crate::error::Result;
use crate::units::VACUUM_PERMITTIVITY;

const OXIDE_PERMITTIVITY: f64 = 3.9 * VACUUM_PERMITTIVITY;
/// Keeps φ − Vbs above zero when the body is driven forward, V.
const SURFACE_ROUNDING: f64 = 0.05;
/// Keeps ratios of vanishing drives finite, V.
const LEAST_DRIVE: f64 = 1e-30;

lane_values! {
    pub struct Values {
        frame: Frame,
        /// The threshold less γ·√φ.
        built_in,
        gamma, phi, dibl, modulation, alpha, gain, saturation_factor, least_saturation,
        /// α·n·kT/q, with which the current falls by e for every n·kT/q below the threshold.
        softness, inverse_softness,
        oxide_capacitance, depletion_capacitance,
    }
}

#[derive(Clone, Copy, PartialEq)]
struct AlphaPower;

impl<S: Simd> Values<Pack<S>> {
    /// The charges treat both ends alike, so they need no swap and are smooth through Vds = 0.
    #[inline(always)]
    fn report_charges(&self, port: &mut Port<S>) {
        let sign = self.frame.polarity;
        let [body, drain, gate] = port.variables(CONTROLS);
        let (body, drain, gate) = (signed(sign, body), signed(sign, drain), signed(sign, gate));
        let at_source = self.softened(gate - body.chain(self.threshold(body.alone())));
        let at_drain = self.softened(gate - drain - (body - drain).chain(self.threshold((body - drain).alone())));
        port.charge(GATE, SOURCE, CONTROLS, signed(sign, self.channel_charge(at_source, at_drain)));
        port.charge(GATE, DRAIN, CONTROLS, signed(sign, self.channel_charge(at_drain, at_source)));
        let depletion = -self.softened(self.frame.threshold - (gate - body)) * self.depletion_capacitance;
        port.charge(GATE, BODY, CONTROLS, signed(sign, depletion));
    }

    #[inline(always)]
    fn threshold(&self, body: Dual<S, 1>) -> Dual<S, 1> {
        let surface = self.phi - body;
        self.built_in
            + self.gamma * (0.5 * (surface + (surface.square() + SURFACE_ROUNDING * SURFACE_ROUNDING).sqrt())).sqrt()
    }

    /// The voltage itself well above zero, and an exponential tail below.
    #[inline(always)]
    fn softened(&self, voltage: OfAll<S>) -> OfAll<S> {
        voltage.chain((voltage.alone() * self.inverse_softness).softplus() * self.softness + LEAST_DRIVE)
    }

    #[inline(always)]
    fn current(&self, bias: &Bias<S>) -> OfAll<S> {
        let drain = bias.drain.widen::<3>();
        let drive = self.softened(bias.gate - self.threshold(bias.body).widen::<3>() + drain * self.dibl);
        let root = drive.powf(0.5 * self.alpha);
        let share = (drain / (root * self.saturation_factor + self.least_saturation)).min(1.0);
        self.gain * root.square() * (1.0 + drain * self.modulation) * share * (2.0 - share)
    }

    /// Ward and Dutton's share of the channel's charge at the end whose drive is `own`.
    #[inline(always)]
    fn channel_charge(&self, own: OfAll<S>, other: OfAll<S>) -> OfAll<S> {
        let cubic = own.square() * (3.0 * own + 6.0 * other) + other.square() * (4.0 * own + 2.0 * other);
        cubic / (own + other).square() * (self.oxide_capacitance * (2.0 / 15.0))
    }
}

impl Kernel for AlphaPower {
    type Values = Values;
    type Details = ChannelNoise;

    const KIND: Kind = Kind::Mosfet;

    fn terminals(&self) -> usize {
        4
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        CHANNEL_AND_JUNCTIONS.into()
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, values: &Values<Pack<S>>, port: &mut Port<S>) {
        let (frame, sign) = (&values.frame, values.frame.polarity);
        let bias = Bias::new(port, sign);
        bias.report_currents(port, values.current(&bias), []);
        frame.diodes[0].report(port, sign, BODY, DRAIN);
        frame.diodes[1].report(port, sign, BODY, SOURCE);
        values.report_charges(port);
    }

    fn inspect(
        &self,
        values: &Values<Pack<pulp::Scalar>>,
        noise: &ChannelNoise,
        voltages: &[f64],
        inspection: &mut Inspection,
    ) {
        let (frame, bias) = (&values.frame, values.frame.bias_at(voltages));
        let current = values.current(&bias);
        let [gmbs, gds, gm] = current.slopes.map(|slope| slope.raw);
        frame.inspect(voltages, current, [BODY; 2], inspection);
        noise.inspect(current, 2.0 / 3.0 * (gm + gmbs) + gds, inspection);
        inspection.set([("vth", values.threshold(bias.body).value.raw - (values.dibl * bias.drain.value).raw)]);
        let ((), sheet) = trace(voltages, |port| values.report_charges(port));
        frame.inspect_charges(&sheet, &bias, inspection);
    }

    fn plain(&self, values: &Values<Pack<pulp::Scalar>>, voltages: &[String]) -> Option<Vec<Plain>> {
        Some(plain::parts(values, voltages))
    }

    fn power_law(&self, values: &Values<Pack<pulp::Scalar>>) -> Option<PowerLaw> {
        let [polarity, gain, threshold, alpha, gate_farads] =
            [values.frame.polarity, values.gain, values.frame.threshold, values.alpha, values.oxide_capacitance]
                .map(|value| value.raw);
        Some(PowerLaw { polarity, gain, threshold, alpha, gate_farads })
    }

    #[inline(always)]
    fn limit<S: Simd>(&self, values: &Values<Pack<S>>, old: &[Pack<S>], new: &mut [Pack<S>]) {
        values.frame.limit(old, new);
    }

    #[inline(always)]
    fn is_marked_off<S: Simd>(&self, values: &Values<Pack<S>>) -> Mask<S> {
        values.frame.starts_on.below(0.5)
    }

    #[inline(always)]
    fn first_guess<S: Simd>(&self, values: &Values<Pack<S>>, voltages: &mut [Pack<S>]) {
        values.frame.first_guess(voltages);
    }
}

struct Card {
    common: Common,
    /// The values that need no size, and the rest by name.
    values: Values,
    oxide: f64,
    mobility: f64,
    threshold: f64,
    slope_factor: f64,
    /// `kt1` and `ute`.
    thermal: [f64; 2],
    overlaps: [f64; 3],
    junction_current: f64,
    walls: [DepletionCard; 2],
    diffusion_length: f64,
    /// `rd` and `rs`.
    resistances: [f64; 2],
    noise: ChannelNoise,
}

pub fn read(polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    let wall = |name, grading, default| -> Result<_> {
        let (capacitance, potential) = (not_negative(card, name, 0.0)?, card.positive("pb", 0.8)?);
        Ok(DepletionCard {
            capacitance,
            potential,
            grading: card.or(grading, default),
            knee_share: card.or("fc", 0.5),
            linear_drift: None,
        })
    };
    let values = Values {
        gamma: not_negative(card, "gamma", 0.3)?,
        phi: card.positive("phi", 0.8)?,
        dibl: not_negative(card, "eta", 0.0)?,
        modulation: not_negative(card, "lambda", 0.05)?,
        alpha: card.positive("alpha", 1.3)?,
        saturation_factor: card.positive("kv", 0.6)?,
        ..Values::default()
    };
    Ok(Box::new(Card {
        common: Common::read(polarity, card, conditions),
        values,
        oxide: card.positive("tox", 3e-9)?,
        mobility: 1e-4 * card.positive("u0", if polarity > 0.0 { 70.0 } else { 30.0 })?,
        threshold: polarity * card.any(&["vth", "vth0", "vto"]).unwrap_or(0.35 * polarity),
        slope_factor: 1.0 + require_positive("`nfactor` less 1", card.or("nfactor", 1.4) - 1.0)?,
        thermal: [card.or("kt1", -0.2), card.or("ute", -1.5)],
        overlaps: [
            not_negative(card, "cgdo", 0.0)?,
            not_negative(card, "cgso", 0.0)?,
            not_negative(card, "cgbo", 0.0)?,
        ],
        junction_current: not_negative(card, "is", 1e-16)?,
        walls: [wall("cj", "mj", 0.5)?, wall("cjsw", "mjsw", 0.33)?],
        diffusion_length: 2.0 * not_negative(card, "hdif", 0.0)?,
        noise: ChannelNoise::read(card)?,
        resistances: [not_negative(card, "rd", 0.0)?, not_negative(card, "rs", 0.0)?],
    }))
}

/// The capacitance from an end of the channel to the body that makes the device passive, as a share of the oxide's.
///
/// The gate puts charge on a saturated drain, which has no capacitance of its own to hold it, and the body takes none for
/// its effect on the threshold. With this much, the symmetric part of the capacitance matrix is positive in every region.
/// The numbers bound a scan of its least eigenvalue over the threshold's `body_slope` and the `overlap`'s share.
fn passive_share(body_slope: f64, overlap: f64) -> f64 {
    (0.06 + 0.3 * body_slope - 1.2 * overlap).max(0.002 + 0.25 * body_slope * body_slope)
}

impl Model for Card {
    fn instantiate(&self, given: &Parameters, conditions: &Conditions) -> Result<Template> {
        let (element, polarity) = (self.common.element(given, conditions)?, self.common.polarity);
        let (warming, width, length) = (element.warming, element.width, element.length);
        let (per_area, thermal) = (OXIDE_PERMITTIVITY / given.positive("tox", self.oxide)?, warming.thermal_voltage());
        let threshold = self.threshold + polarity * given.or("delvto", 0.0) + self.thermal[0] * (warming.ratio() - 1.0);
        let mobility = self.mobility * given.positive("mulu0", 1.0)? * warming.ratio().powf(self.thermal[1]);
        let diode = |end: usize| -> Result<BodyDiode> {
            let area = element.diffusions[end].area.unwrap_or(width * self.diffusion_length);
            let perimeter = element.diffusions[end].perimeter.unwrap_or(if self.diffusion_length > 0.0 {
                2.0 * (width + self.diffusion_length)
            } else {
                0.0
            });
            let walls =
                [self.walls[0].fit(area, warming)?, self.walls[1].fit(perimeter, warming)?, Depletion::default()];
            Ok(BodyDiode::new(
                self.junction_current * warming.activation().exp(),
                thermal,
                UNLIMITED_CURRENT,
                conditions.gmin,
                walls,
            ))
        };
        let softness = self.values.alpha * self.slope_factor * thermal;
        let values = Values {
            frame: Frame { polarity, threshold, starts_on: element.starts_on, diodes: [diode(0)?, diode(1)?] },
            built_in: threshold - self.values.gamma * self.values.phi.sqrt(),
            gain: mobility * per_area * width / length,
            least_saturation: 3.0 * thermal,
            softness,
            inverse_softness: 1.0 / softness,
            oxide_capacitance: per_area * width * length,
            depletion_capacitance: per_area * width * length * (1.0 - 1.0 / self.slope_factor),
            ..self.values
        };
        let (mut template, nodes) = behind_resistances(self.resistances);
        add_overlaps(
            &mut template,
            nodes,
            [self.overlaps[0] * width, self.overlaps[1] * width, self.overlaps[2] * length],
        );
        for (end, overlap) in [nodes[DRAIN], nodes[SOURCE]].into_iter().zip(self.overlaps) {
            let share =
                passive_share(values.gamma / (2.0 * values.phi.sqrt()), overlap * width / values.oxide_capacitance);
            // A junction keeps a quarter of its capacitance up to a reverse bias of 12 V.
            let junction: f64 =
                diode(usize::from(end != nodes[DRAIN]))?.walls.iter().map(|wall| 0.25 * wall.capacitance).sum();
            template.capacitances.extend(
                Some(share * values.oxide_capacitance - junction)
                    .filter(|&farads| farads > 0.0)
                    .map(|farads| (end, nodes[BODY], farads)),
            );
        }
        template.add_kernel(AlphaPower, &values, self.noise.fit(per_area, width, length), &nodes).map(|()| template)
    }
}
