//! What a device says of itself at given voltages, for `@m1[gm]`, `show` and the noise analysis.

use super::bench::read_parts;
use super::model::Template;
use super::noise::NoiseSource;
use crate::units::{BOLTZMANN, ELECTRON_CHARGE};

#[derive(Default)]
pub struct Inspection {
    /// By ngspice's names, for all the parallel copies together.
    pub quantities: Vec<(&'static str, f64)>,
    /// Whether a transistor may stop after its channel's current, slopes and voltages, which cost a tenth of the rest.
    pub is_brief: bool,
    /// On the template's local nodes.
    pub noise: Vec<NoiseSource>,
    /// Whether ngspice puts dots, and not underscores, into the names of its noise.
    pub has_dotted_names: bool,
    pub kelvin: f64,
    multiplier: f64,
}

impl Inspection {
    /// Asks each part of `multiplier` copies of a template, with a voltage on each of its local nodes.
    pub fn of(template: &Template, voltages: &[f64], multiplier: f64, is_brief: bool) -> Self {
        let mut inspection = Inspection { multiplier, is_brief, kelvin: template.kelvin, ..Inspection::default() };
        for &(name, index) in template.resistors.iter().filter(|_| !is_brief) {
            let (a, b, siemens) = template.conductances[index];
            inspection.thermal(name, [a, b], siemens);
        }
        for (prototype, nodes) in &template.parts {
            let first = inspection.noise.len();
            prototype.inspect(&nodes.iter().map(|&node| voltages[node]).collect::<Vec<_>>(), &mut inspection);
            let flows = inspection.noise[first..].iter_mut().flat_map(|source| &mut source.flows);
            flows.for_each(|flow| flow.ends = flow.ends.map(|terminal| nodes[terminal]));
        }
        inspection
    }

    /// The noise of one copy, between a part's terminals.
    pub fn noise(&mut self, source: NoiseSource) {
        self.noise.push(NoiseSource {
            white: self.multiplier * source.white,
            flicker: self.multiplier * source.flicker,
            ..source
        });
    }

    /// 4kT·G
    pub fn thermal(&mut self, name: &'static str, ends: [usize; 2], siemens: f64) {
        self.noise(NoiseSource::white(name, ends, 4.0 * BOLTZMANN * self.kelvin * siemens));
    }

    /// 2q·|I|
    pub fn shot(&mut self, name: &'static str, ends: [usize; 2], amperes: f64) {
        self.noise(NoiseSource::white(name, ends, 2.0 * ELECTRON_CHARGE * amperes.abs()));
    }

    /// Quantities that do not grow with the number of copies, such as voltages. The first part to give one counts.
    pub fn set<const N: usize>(&mut self, quantities: [(&'static str, f64); N]) {
        self.quantities.extend(quantities);
    }

    /// Currents, conductances, charges and capacitances of one copy. Those of several parts add up.
    pub fn add<const N: usize>(&mut self, quantities: [(&'static str, f64); N]) {
        for (name, value) in quantities {
            match self.quantities.iter_mut().find(|(known, _)| *known == name) {
                Some((_, sum)) => *sum += self.multiplier * value,
                None => self.quantities.push((name, self.multiplier * value)),
            }
        }
    }
}

/// The direct current into each terminal of one copy of a template.
pub fn terminal_currents(template: &Template, voltages: &[f64]) -> Vec<f64> {
    let mut currents: Vec<f64> =
        read_parts(&template.parts, voltages).rows.iter().map(|[current, _]| *current).collect();
    for &(a, b, siemens) in &template.conductances {
        currents[a] += siemens * (voltages[a] - voltages[b]);
        currents[b] -= siemens * (voltages[a] - voltages[b]);
    }
    currents.truncate(template.terminals);
    currents
}
