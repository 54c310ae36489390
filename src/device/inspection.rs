//! What a device says of itself at given voltages, for `@m1[gm]` and `show`.

use super::bench::read_parts;
use super::model::Template;

#[derive(Default)]
pub struct Inspection {
    /// By ngspice's names, for all the parallel copies together.
    pub quantities: Vec<(&'static str, f64)>,
    /// Whether a transistor may stop after its channel's current, slopes and voltages, which cost a tenth of the rest.
    pub is_brief: bool,
    multiplier: f64,
}

impl Inspection {
    /// Asks each part of `multiplier` copies of a template, with a voltage on each of its local nodes.
    pub fn of(template: &Template, voltages: &[f64], multiplier: f64, is_brief: bool) -> Self {
        let mut inspection = Inspection { multiplier, is_brief, ..Inspection::default() };
        for (prototype, nodes) in &template.parts {
            prototype.inspect(&nodes.iter().map(|&node| voltages[node]).collect::<Vec<_>>(), &mut inspection);
        }
        inspection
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
