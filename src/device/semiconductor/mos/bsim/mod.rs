//! BSIM3v3 and BSIM4. The two share most effects, so they are one model, in which `is_bsim4` picks the forms that
//! differ. Each effect has its values, which `fit` works out once for a size, and its equations over lanes.

mod bulk;
mod card;
mod channel;
mod charge;
mod device;
mod diffusion;
mod gidl;
mod inspection;
mod inversion;
mod junctions;
mod kernel;
mod layout;
mod materials;
mod mobility;
mod noise;
mod output;
mod overlap;
mod parameters;
mod series;
mod smooth;
mod table;
mod terminals;
#[cfg(test)]
mod tests;
mod threshold;
mod tunnelling;

use smallvec::SmallVec;

use self::card::{Card, Wiring, refuse_nqs};
use self::channel::Channel;
use self::charge::{ChargeLaw, ChargeModes, Charges};
use self::device::Device;
use self::gidl::InducedLeakage;
use self::inspection::Details;
use self::kernel::{Bsim, Values};
use self::mobility::MobilityLaw;
use self::noise::Noise;
use self::overlap::Overlap;
use self::series::Series;
use self::terminals::{InputResistance, electrode_resistance};
use self::tunnelling::Tunnelling;
use super::element::{add_overlaps, behind_resistances};
use super::limit::Frame;
use super::{BODY, DRAIN, GATE, SOURCE};
use crate::device::kernel::MOST_TERMINALS;
use crate::device::model::{Conditions, Model, Template};
use crate::device::parameters::Parameters;
use crate::error::Result;

/// Reads a card of level 8 or 49 (BSIM3), or 14 or 54 (BSIM4).
pub fn read(level: u8, polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    Ok(Box::new(Card::read(level, polarity, card, conditions)?))
}

/// A kernel while its terminals are being placed on a template's nodes.
struct Assembly {
    template: Template,
    kernel: Bsim,
    values: Values,
    nodes: SmallVec<[usize; MOST_TERMINALS]>,
}

impl Assembly {
    fn add_terminal(&mut self, node: usize) -> usize {
        self.nodes.push(node);
        self.kernel.terminals = self.nodes.len();
        self.nodes.len() - 1
    }

    /// Moves the channel's `terminal` to a new inner node, and returns a new terminal where it was.
    fn recede(&mut self, terminal: usize, name: &'static str) -> usize {
        let outer = std::mem::replace(&mut self.nodes[terminal], self.template.inner_node(name));
        self.add_terminal(outer)
    }

    /// Adds what BSIM4 has around the channel of BSIM3.
    fn extend(&mut self, device: &Device, given: &Parameters, wiring: Wiring, diffusions: [f64; 2]) -> Result<()> {
        self.values.tunnelling = Tunnelling::fit(device);
        self.values.induced = InducedLeakage::fit(device);
        if device.card.modes.rdsmod {
            self.values.ends = Series::outside(device, diffusions);
            self.kernel.outer_diffusions = Some([self.recede(DRAIN, "drain"), self.recede(SOURCE, "source")]);
        }
        let electrode = electrode_resistance(device, given)?;
        match wiring.rgatemod {
            0 => {}
            1 => self.nodes[GATE] = self.template.behind_resistance(GATE, electrode, "gate"),
            2 => {
                self.values.input = InputResistance::fit(device, electrode);
                self.kernel.outer_gate = Some(self.recede(GATE, "gate"));
            }
            _ => {
                self.nodes[GATE] = self.template.behind_resistance(GATE, electrode, "midgate");
                self.values.input = InputResistance::fit(device, 0.0);
                self.kernel.overlap_gate = self.recede(GATE, "gate");
                self.kernel.outer_gate = Some(self.kernel.overlap_gate);
            }
        }
        let [channel, drain, source] = device.card.body.add(&mut self.template, device, given, wiring.rbodymod);
        if channel != BODY {
            self.nodes[BODY] = channel;
            self.kernel.junction_bodies = [self.add_terminal(drain), self.add_terminal(source)];
        }
        Ok(())
    }
}

impl Model for Card {
    fn instantiate(&self, given: &Parameters, conditions: &Conditions) -> Result<Template> {
        refuse_nqs(given)?;
        let element = self.common.element(given, conditions)?;
        let wiring = if self.is_bsim4 { self.modes.wiring.overridden(given)? } else { Wiring::default() };
        let device = Device::new(self, &element, given, conditions)?;
        let shapes = diffusion::shapes(&device, &element, given, wiring)?;
        let diode = |side: usize| self.junctions[side].diode(&device, &shapes[side], conditions.gmin);
        let (overlaps, constant_overlaps) = Overlap::fit(&device);
        let values = Values {
            frame: Frame {
                polarity: self.common.polarity,
                threshold: device.shared.vth0,
                starts_on: element.starts_on,
                diodes: [diode(0)?, diode(1)?],
            },
            channel: Channel::fit(&device),
            charges: Charges::fit(&device),
            overlaps,
            traps: [0, 1].map(|side| self.junctions[side].traps(&device, &shapes[side])),
            ..Values::default()
        };
        let kernel = Bsim {
            is_bsim4: self.is_bsim4,
            mobility: MobilityLaw::of(self),
            charges: ChargeModes { law: ChargeLaw::of(self), has_moderate_inversion: self.modes.cvchargemod },
            tunnels_by_applied_bias: self.version >= 480,
            has_second_gidl_form: self.modes.gidlmod,
            terminals: 4,
            junction_bodies: [BODY; 2],
            overlap_gate: GATE,
            outer_gate: None,
            outer_diffusions: None,
        };
        let resistances = shapes.map(|shape| shape.ohms);
        let (template, nodes) = behind_resistances(if self.modes.rdsmod { [0.0; 2] } else { resistances });
        let mut assembly = Assembly { template, kernel, values, nodes: SmallVec::from_slice(&nodes) };
        if self.is_bsim4 {
            assembly.extend(&device, given, wiring, resistances)?;
        }
        let Assembly { mut template, kernel, values, nodes } = assembly;
        let overlapping = [DRAIN, kernel.overlap_gate, SOURCE, BODY].map(|terminal| nodes[terminal]);
        add_overlaps(&mut template, overlapping, constant_overlaps);
        template.warnings.extend(device.warning.map(String::from));
        let details = Details { length: device.sizes.length, overlaps: constant_overlaps, noise: Noise::fit(&device) };
        template.add_kernel(kernel, &values, details, &nodes)?;
        Ok(template)
    }
}
