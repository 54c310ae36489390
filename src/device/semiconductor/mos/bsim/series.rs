//! The resistance of the lightly doped ends of the channel, which the gate and the body modulate.

use super::device::Device;
use super::smooth::{floored, positive_part};
use crate::device::kernel::Port;
use crate::device::lanes::{Dual, Pack, Simd, lane_values};
use crate::device::semiconductor::mos::bias::{OfAll, OfBody};
use crate::device::semiconductor::mos::{BODY, GATE};
use crate::device::semiconductor::polarity::signed;

lane_values! {
    pub struct Series { least, modulated, by_gate, by_body, flat_band }
}

impl Series {
    /// Both ends of one finger, as part of the channel's equations.
    pub fn inside(device: &Device) -> Self {
        if device.card.modes.rdsmod {
            return Series::default();
        }
        let mut series = Series::new(device, device.card.fourth_fixed.rdswmin, device.shared.rdsw, 1.0);
        if device.card.fixed.paramchk == 1.0 {
            series.modulated = if device.shared.rdsw < 0.0 { 0.0 } else { series.modulated.max(0.0) };
            series.least = series.least.max(0.0);
        }
        series
    }

    /// The drain's end and the source's, each in series with its diffusion's resistance.
    pub fn outside(device: &Device, diffusions: [f64; 2]) -> [Self; 2] {
        let (q, fixed) = (&device.fourth, &device.card.fourth_fixed);
        [(fixed.rdwmin, q.rdw, diffusions[0]), (fixed.rswmin, q.rsw, diffusions[1])].map(|(least, modulated, ohms)| {
            let end = Series::new(device, least, modulated, device.sizes.fingers);
            let ohms = if ohms > 0.0 { ohms } else { 1e-3 };
            Series { least: end.least.max(0.0) + ohms, modulated: end.modulated.max(0.0), ..end }
        })
    }

    fn new(device: &Device, least: f64, modulated: f64, fingers: f64) -> Self {
        let p = &device.shared;
        let width = (device.sizes.junction_width * 1e6).powf(p.wr) * fingers;
        let ohms = |nominal: f64| match device.card.modes.tempmod {
            0 => (nominal + p.prt * device.relative_rise()) / width,
            _ => nominal * (1.0 + p.prt * device.warming.rise()) / width,
        };
        Series {
            least: if device.card.is_bsim4 { ohms(least) } else { 0.0 },
            modulated: ohms(modulated),
            by_gate: p.prwg,
            by_body: p.prwb,
            flat_band: device.diffusion_flat_band,
        }
    }
}

impl<S: Simd> Series<Pack<S>> {
    /// The resistance inside the channel, where the body has deepened √(φ − Vbs) by `deepening`.
    #[inline(always)]
    pub fn resistance(&self, is_bsim4: bool, overdrive: OfAll<S>, deepening: OfBody<S>) -> OfAll<S> {
        if is_bsim4 {
            return self.accumulated(overdrive, deepening);
        }
        floored(overdrive * self.by_gate + (deepening * self.by_body + 1.0), 0.1) * self.modulated
    }

    #[inline(always)]
    fn accumulated(&self, gate: OfAll<S>, body: OfBody<S>) -> OfAll<S> {
        let modulation = (1.0 + gate * self.by_gate).recip() + body * self.by_body;
        positive_part(modulation, self.least.constant(0.01)) * self.modulated + self.least
    }

    /// Reports the current of one end that lies outside the channel, between the terminals `outer` and `inner`.
    #[inline(always)]
    pub fn report(&self, port: &mut Port<S>, polarity: Pack<S>, outer: usize, inner: usize) {
        let controls = [(BODY, inner), (GATE, inner), (outer, inner)];
        let [body, gate, across] = port.variables(controls);
        let gate = positive_part(signed(polarity, gate) - self.flat_band, polarity.constant(1e-4));
        let body = Dual { value: body.value * polarity, slopes: [body.slopes[0]] };
        let current = signed(polarity, across) / self.accumulated(gate, -body);
        port.current(outer, inner, controls, signed(polarity, current));
    }
}
