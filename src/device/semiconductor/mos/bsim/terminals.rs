//! BSIM4's resistances in the gate and the body.

use super::channel::Flow;
use super::device::Device;
use crate::device::kernel::Port;
use crate::device::lanes::{Dual, Pack, Simd, lane_values};
use crate::device::model::Template;
use crate::device::parameters::Parameters;
use crate::device::semiconductor::mos::bias::{Bias, CONTROLS};
use crate::device::semiconductor::mos::{BODY, GATE};
use crate::error::Result;

/// What stands for a resistance of zero, Ω.
const LEAST_RESISTANCE: f64 = 1e-3;

/// The resistance of the gate electrode.
pub fn electrode_resistance(device: &Device, given: &Parameters) -> Result<f64> {
    let (f, sizes) = (&device.card.fourth_fixed, &device.sizes);
    let contacts = if given.positive("ngcon", f.ngcon)? == 2.0 { 2.0 } else { 1.0 };
    let run = given.or("xgw", f.xgw) + sizes.junction_width / (3.0 * contacts);
    let ohms = f.rshg * run / (contacts * sizes.fingers * (sizes.made_length - f.xgl));
    Ok(if ohms > 0.0 { ohms } else { LEAST_RESISTANCE })
}

lane_values! {
    /// The channel's resistance as the gate sees it, in series with `electrode`.
    pub struct InputResistance { drift, diffusion, electrode }
}

impl InputResistance {
    pub fn fit(device: &Device, electrode: f64) -> Self {
        let drift = device.fourth.xrcrg1 * device.sizes.fingers;
        InputResistance { drift, diffusion: drift * device.fourth.xrcrg2 * device.thermal, electrode }
    }
}

impl<S: Simd> InputResistance<Pack<S>> {
    /// Reports the current from the terminal `outer` to the inner gate.
    #[inline(always)]
    pub fn report(&self, port: &mut Port<S>, polarity: Pack<S>, outer: usize, bias: &Bias<S>, flow: &Flow<S>) {
        let channel = flow.conductance * self.drift + flow.low_field_gain / flow.degradation * self.diffusion;
        let conductance = bias.unfold(channel / (1.0 + channel * self.electrode));
        let conductance = Dual { value: conductance.value, ..conductance * polarity };
        let controls = [CONTROLS[0], CONTROLS[1], CONTROLS[2], (outer, GATE)];
        let [.., across] = port.variables(controls);
        port.current(outer, GATE, controls, across * conductance.widen::<4>());
    }
}

/// The resistors of the body's network. They join the point under the channel (p), the points under the drain (d)
/// and the source (s), and the body's terminal (b).
const RESISTORS: [&str; 5] = ["rbpd", "rbps", "rbpb", "rbdb", "rbsb"];

/// For each resistor, one or two paths in parallel: R₀ and the powers of length, width and fingers that scale it.
const SCALED: [&[[&str; 4]]; 5] = [
    &[["rbpd0", "rbpdl", "rbpdw", "rbpdnf"]],
    &[["rbps0", "rbpsl", "rbpsw", "rbpsnf"]],
    &[["rbpbx0", "rbpbxl", "rbpbxw", "rbpbxnf"], ["rbpby0", "rbpbyl", "rbpbyw", "rbpbynf"]],
    &[["rbdbx0", "rbsdbxl", "rbsdbxw", "rbsdbxnf"], ["rbdby0", "rbsdbyl", "rbsdbyw", "rbsdbynf"]],
    &[["rbsbx0", "rbsdbxl", "rbsdbxw", "rbsdbxnf"], ["rbsby0", "rbsdbyl", "rbsdbyw", "rbsdbynf"]],
];

#[derive(Default)]
pub struct BodyCard {
    fixed: [f64; 5],
    scaled: [[Option<[f64; 4]>; 2]; 5],
    least_conductance: f64,
}

impl BodyCard {
    pub fn read(card: &Parameters) -> Self {
        let mut scaled = SCALED.map(|paths| {
            let default = 50.0 * paths.len() as f64;
            let read = |&[ohms, l, w, nf]: &[&str; 4]| {
                [card.or(ohms, default), card.or(l, 0.0), card.or(w, 0.0), card.or(nf, 0.0)]
            };
            [0, 1].map(|path| paths.get(path).map(read))
        });
        // A card that leaves resistors out means a network of three, or of one.
        let is_given = SCALED.map(|paths| paths.iter().any(|names| card.has(names[0])));
        if !(is_given[0] && is_given[1]) {
            scaled[..2].fill([Some([0.0; 4]), None]);
        }
        if !(is_given[0] && is_given[1] && is_given[3] && is_given[4]) {
            scaled[3..].fill([None; 2]);
        }
        BodyCard {
            fixed: RESISTORS.map(|name| card.or(name, 50.0)),
            scaled,
            least_conductance: card.or("gbmin", 1e-12),
        }
    }

    /// Adds the network, and returns the nodes under the channel, the drain and the source.
    pub fn add(&self, template: &mut Template, device: &Device, given: &Parameters, rbodymod: u8) -> [usize; 3] {
        let fixed: [f64; 5] = std::array::from_fn(|k| given.or(RESISTORS[k], self.fixed[k]));
        if rbodymod == 0 {
            return [BODY; 3];
        }
        let sizes = &device.sizes;
        let conductance = |&[ohms, l, w, nf]: &[f64; 4]| {
            1.0 / (ohms * (sizes.length * 1e6).powf(l) * (sizes.width * 1e6).powf(w) * sizes.fingers.powf(nf))
        };
        let [channel, drain, source] = ["body", "dbody", "sbody"].map(|name| template.inner_node(name));
        let ends = [(channel, drain), (channel, source), (channel, BODY), (drain, BODY), (source, BODY)];
        for (k, (from, to)) in ends.into_iter().enumerate() {
            let siemens = match rbodymod {
                1 => 1.0 / fixed[k].max(0.0),
                _ => self.scaled[k].iter().flatten().map(conductance).sum(),
            };
            template.add_resistor(
                RESISTORS[k],
                from,
                to,
                (siemens + self.least_conductance).min(1.0 / LEAST_RESISTANCE),
            );
        }
        [channel, drain, source]
    }
}
