//! Any MOSFET as the alpha-power law sees it.

use crate::device::bank::{Instance, Node, PowerLaw};
use crate::device::bench::{Reading, read_parts};
use crate::device::semiconductor::mos::{DRAIN, GATE, SOURCE};

/// The law is fitted at these shares of the supply on the gate, where a switching transistor does its work.
const FITTED_SHARES: [f64; 3] = [0.6, 0.8, 1.0];
const BISECTIONS: usize = 50;

/// A device on its four outer terminals, with its multiplier worked in.
pub struct Transistor<'a> {
    instance: &'a Instance,
    /// 1 for nMOS and −1 for pMOS.
    pub polarity: f64,
}

/// Where a rising function passes zero.
pub fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        *if function(middle) < 0.0 { &mut low } else { &mut high } = middle;
    }
    high
}

impl<'a> Transistor<'a> {
    pub fn new(instance: &'a Instance) -> Self {
        let mut transistor = Transistor { instance, polarity: 1.0 };
        transistor.polarity = match instance.prototype.power_law() {
            Some(law) => law.polarity,
            None => (transistor.channel_siemens(1.0) - transistor.channel_siemens(-1.0)).signum(),
        };
        transistor
    }

    pub fn gate(&self) -> Node {
        self.instance.nodes[GATE]
    }

    /// The other end of its channel, if one is at `node`.
    pub fn across_from(&self, node: Node) -> Option<Node> {
        let [drain, source] = [DRAIN, SOURCE].map(|terminal| self.instance.nodes[terminal]);
        [(drain, source), (source, drain)].into_iter().find(|&(near, _)| near == node).map(|(_, far)| far)
    }

    fn read(&self, drain: f64, gate: f64) -> Reading {
        let part = (self.instance.prototype.clone(), (0..4).collect());
        read_parts(&[part], &[self.polarity * drain, self.polarity * gate, 0.0, 0.0])
    }

    /// With no voltage along the channel.
    pub fn channel_siemens(&self, gate: f64) -> f64 {
        self.instance.multiplier * self.read(0.0, gate).entries[DRAIN][DRAIN][0]
    }

    /// Its own law if it has one. Otherwise the one through three of its currents at Vds = `supply`.
    pub fn law(&self, supply: f64) -> PowerLaw {
        let law = self.instance.prototype.power_law().unwrap_or_else(|| {
            let gates = FITTED_SHARES.map(|share| share * supply);
            let currents = gates.map(|gate| self.read(supply, gate).rows[DRAIN][0].abs());
            let alpha = |k: usize, threshold: f64| {
                (currents[k + 1] / currents[k]).ln() / ((gates[k + 1] - threshold) / (gates[k] - threshold)).ln()
            };
            let threshold = root(0.0, 0.95 * gates[0], |threshold| alpha(1, threshold) - alpha(0, threshold));
            let alpha = alpha(1, threshold);
            let gain = currents[2] / (supply - threshold).powf(alpha);
            PowerLaw { polarity: self.polarity, gain, threshold, alpha, gate_farads: self.swung_farads(GATE, supply) }
        });
        PowerLaw {
            gain: law.gain * self.instance.multiplier,
            gate_farads: law.gate_farads * self.instance.multiplier,
            ..law
        }
    }

    /// What it adds to the output of its own gate. The alpha-power device has that among the circuit's capacitors.
    pub fn drain_farads(&self, supply: f64) -> f64 {
        if self.instance.prototype.power_law().is_some() {
            0.0
        } else {
            self.instance.multiplier * self.swung_farads(DRAIN, supply)
        }
    }

    /// The charge that a terminal takes between off and on, per volt.
    fn swung_farads(&self, terminal: usize, supply: f64) -> f64 {
        (self.read(0.0, supply).rows[terminal][1] - self.read(supply, 0.0).rows[terminal][1]).abs() / supply
    }
}
