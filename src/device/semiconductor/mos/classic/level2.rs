//! The Grove-Frohman model, as in Vladimirescu and Liu, "The Simulation of MOS Integrated Circuits Using SPICE2":
//! the bulk charge is integrated along the channel.

use std::f64::consts::PI;

use super::kernel::{Channel, Conduction, Square};
use super::{Geometry, SILICON_PERMITTIVITY};
use crate::device::lanes::{Dual, Pack, Simd, lane_values};
use crate::device::parameters::Parameters;
use crate::device::semiconductor::card::{inverse_or_zero, not_negative};
use crate::device::semiconductor::mos::bias::{Bias, OfAll, OfDrain};
use crate::error::Result;
use crate::units::ELECTRON_CHARGE;

pub struct Card {
    lambda: f64,
    delta: f64,
    uexp: f64,
    ucrit: f64,
    vmax: f64,
    xj: f64,
    neff: f64,
    nfs: f64,
}

lane_values! {
    pub struct Values {
        /// The narrow channel's extra depletion charge per volt.
        narrowing,
        inverse_eta,
        /// xj/2L and 2·xd/xj: how much of the depletion charge belongs to the source and the drain.
        sharing,
        sharing_reach,
        /// kT/q where there is a weak-inversion current, otherwise zero.
        thermal,
        surface_states,
        inverse_critical_drive,
        mobility_exponent,
        /// vmax·L/µ; zero without velocity saturation.
        velocity_voltage,
        lambda,
        /// ΔL/L per √V where `lambda` is not given, and the field at which it starts.
        shortening,
        shortening_field,
        /// The share of the length that punch-through leaves.
        least_length,
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Level2;

impl Channel for Level2 {
    type Card = Card;
    type Values = Values;

    fn read(card: &Parameters) -> Result<Card> {
        // SPICE2 read `utra`, but never used it.
        card.accept_unused("utra");
        Ok(Card {
            lambda: card.or("lambda", 0.0),
            delta: card.or("delta", 0.0),
            uexp: card.or("uexp", 0.0),
            ucrit: not_negative(card, "ucrit", 1e4)?,
            vmax: not_negative(card, "vmax", 0.0)?,
            xj: not_negative(card, "xj", 0.0)?,
            neff: card.positive("neff", 1.0)?,
            nfs: card.or("nfs", 0.0),
        })
    }

    fn fit(card: &Card, geometry: &Geometry) -> Values {
        let &Geometry { process, length, width, warming, junction_potential } = geometry;
        let (oxide, depletion_width) = (process.oxide_capacitance, process.depletion_width);
        let narrowing = 0.25 * PI * card.delta * SILICON_PERMITTIVITY / (oxide * width);
        let drain_width = if card.vmax > 0.0 { depletion_width / card.neff.sqrt() } else { depletion_width };
        let punch_through = if depletion_width > 0.0 { depletion_width * junction_potential.sqrt() } else { 0.25e-6 };
        Values {
            narrowing,
            inverse_eta: 1.0 / (1.0 + narrowing),
            sharing: 0.5 * card.xj / length,
            sharing_reach: 2.0 * depletion_width * inverse_or_zero(card.xj),
            thermal: if card.nfs != 0.0 { warming.thermal_voltage() } else { 0.0 },
            surface_states: 1e4 * card.nfs * ELECTRON_CHARGE / oxide,
            inverse_critical_drive: inverse_or_zero(100.0 * card.ucrit * SILICON_PERMITTIVITY / oxide),
            mobility_exponent: card.uexp,
            velocity_voltage: card.vmax * length / process.mobility,
            lambda: card.lambda,
            shortening: if card.lambda > 0.0 { 0.0 } else { drain_width / length },
            shortening_field: 0.5 * card.vmax * drain_width / process.mobility,
            least_length: punch_through / length,
        }
    }

    #[inline(always)]
    fn conduct<S: Simd>(values: &Values<Pack<S>>, square: &Square<Pack<S>>, bias: &Bias<S>) -> Conduction<S> {
        let body = bias.body.widen::<2>();
        let (source, drain) = (values.end(square, body), values.end(square, body - bias.drain));
        let gamma = square.gamma * (1.0 - source.shared - drain.shared);
        let depth = square.phi - body;
        let built_in = square.built_in + values.narrowing * depth;
        let gamma_slope = square.gamma * (source.shared_slope + drain.shared_slope);
        let ideality =
            1.0 + values.surface_states + values.narrowing + gamma * source.slope - gamma_slope * source.root;
        let turn_on = built_in + gamma * source.root + values.thermal * ideality;
        let has_tail = values.thermal.above(0.0);
        let drive =
            (has_tail & bias.gate.value.below(turn_on.value)).select(turn_on.widen::<3>(), bias.gate) - built_in;

        let mut slowing = bias.gate.constant(1.0);
        if values.mobility_exponent.is_used() {
            slowing = ((bias.gate - turn_on) * values.inverse_critical_drive).max(1.0).powf(values.mobility_exponent);
        }
        let source_cube = source.root * source.root.square();
        let pinch =
            Pinch { top: drive * values.inverse_eta + depth, depth, gamma: gamma * values.inverse_eta, source_cube };
        let mut saturation = pinch.off(pinch.gamma.max(0.0));
        if values.velocity_voltage.is_used() {
            let limited = pinch.by_velocity(values.velocity_voltage * slowing);
            saturation = values.velocity_voltage.above(0.0).select(limited, saturation);
        }
        let saturation = saturation.max(0.0);

        let drop = saturation.min(bias.drain.widen::<3>());
        let far_root = square.depletion_root(bias.body - drop);
        let bulk = (far_root * far_root.square() - source_cube) * ((2.0 / 3.0) * gamma);
        let sheet = (drive - drop * (0.5 * (1.0 + values.narrowing))) * drop - bulk;
        let mut current = square.beta * sheet / (slowing * values.length_left(bias, saturation, slowing));
        if has_tail.any() {
            let weak = ((bias.gate - turn_on) / (values.thermal * ideality)).exp();
            current = (has_tail & bias.gate.value.below(turn_on.value)).select(current * weak, current);
        }
        Conduction { current, turn_on: turn_on.value, saturation: saturation.value }
    }
}

/// The depletion layer at one end of the channel. The slopes are by reverse bias, and are needed as quantities.
struct End<S: Simd> {
    root: OfDrain<S>,
    slope: OfDrain<S>,
    shared: OfDrain<S>,
    shared_slope: OfDrain<S>,
}

impl<S: Simd> Values<Pack<S>> {
    #[inline(always)]
    fn end(&self, square: &Square<Pack<S>>, junction: OfDrain<S>) -> End<S> {
        let voltage = junction.alone();
        let root = square.depletion_root(voltage);
        let forward_slope = root.square() * (square.root_phi * square.inverse_phi * square.inverse_phi);
        let slope = 0.5 * voltage.above(0.0).select(forward_slope, root.recip());
        let corner = (1.0 + self.sharing_reach * root).sqrt();
        End {
            root: junction.chain(root),
            slope: junction.chain(slope),
            shared: junction.chain(self.sharing * (corner - 1.0)),
            shared_slope: junction.chain((0.5 * self.sharing * self.sharing_reach) * slope / corner),
        }
    }

    /// The share of the channel that the drain's depletion layer leaves.
    #[inline(always)]
    fn length_left(&self, bias: &Bias<S>, saturation: OfAll<S>, slowing: OfAll<S>) -> OfAll<S> {
        let mut left = (1.0 - self.lambda * bias.drain).widen::<3>();
        if self.shortening.is_used() {
            let (excess, field) = (bias.drain - saturation, self.shortening_field * slowing);
            let quarter = 0.25 * excess.alone();
            let gradual = excess.chain((quarter + (1.0 + quarter.square()).sqrt()).sqrt());
            let saturated = (field.square() + excess.max(0.0)).sqrt() - field;
            let lost = self.shortening * self.velocity_voltage.above(0.0).select(saturated, gradual);
            left = self.shortening.above(0.0).select(1.0 - lost, left);
        }
        let is_punched = left.below(self.least_length);
        if is_punched.any() {
            left = is_punched.select(self.least_length * self.least_length / (2.0 * self.least_length - left), left);
        }
        left
    }
}

/// The channel's charge is proportional to top − x² − γ·x, where x² = depth + V runs from the source to the drain.
struct Pinch<S: Simd> {
    top: OfAll<S>,
    depth: OfDrain<S>,
    gamma: OfDrain<S>,
    source_cube: OfDrain<S>,
}

impl<S: Simd> Pinch<S> {
    /// The drain voltage at which no charge is left.
    #[inline(always)]
    fn off(&self, gamma: OfDrain<S>) -> OfAll<S> {
        let half = 0.5 * gamma;
        ((self.top + half.square()).max(1e-20).sqrt() - half).square() - self.depth
    }

    /// Baum and Beneking's saturation voltage, at which the charge that is left carries the current at `vmax`.
    /// That is a quartic in x, which falls steadily up to pinch-off. In a very short channel γ is negative, and counts so.
    #[inline(always)]
    fn by_velocity(&self, velocity_voltage: OfAll<S>) -> OfAll<S> {
        let cubic = (4.0 / 3.0) * self.gamma;
        let quadratic = -2.0 * (self.top + velocity_voltage);
        let linear = -2.0 * self.gamma * velocity_voltage;
        let constant =
            2.0 * self.top * (velocity_voltage + self.depth) - (self.depth.square() + cubic * self.source_cube);
        let highest = self.off(self.gamma).max(0.0);
        let (pinch_off, limit) = (highest.value, velocity_voltage.value);
        let estimate = pinch_off + limit - (pinch_off * pinch_off + limit * limit).sqrt();
        let mut x = (self.depth.value + estimate).max(1e-4).sqrt();
        let mut slope = x;
        for _ in 0..4 {
            let at = x.dual::<0>().alone();
            let quartic = (((at + cubic.value) * at + quadratic.value) * at + linear.value) * at + constant.value;
            slope = quartic.slopes[0].min(-1e-9);
            x = (x - quartic.value / slope).max(1e-2);
        }
        // One more step, with the coefficients as variables, gives the root's derivatives.
        let residual: Dual<S, 3> = (((cubic + x) * x + quadratic) * x + linear) * x + constant;
        let limited = (x - residual / slope).square() - self.depth;
        limited.min(highest)
    }
}
