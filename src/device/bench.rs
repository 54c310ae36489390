//! Holds one element at given voltages, without a circuit.

use num_complex::Complex64;

use super::bank::{Bank, Instance, Loads, Moment, Node, Wiring};
use super::model::Part;
#[cfg(test)]
use super::model::Template;

/// `[f, q]` by node and `[∂f, ∂q]` by row and column, of a template's nonlinear parts.
pub struct Reading {
    pub rows: Vec<[f64; 2]>,
    pub entries: Vec<Vec<[f64; 2]>>,
}

struct Dense(u32);

impl Wiring for Dense {
    fn position(&self, node: Node) -> u32 {
        node.0
    }

    fn row(&mut self, node: Node) -> Option<u32> {
        Some(node.0)
    }

    fn entry(&mut self, row: Node, column: Node) -> Option<u32> {
        Some(row.0 * self.0 + column.0)
    }
}

/// One instance at rest, at given voltages on its terminals.
pub struct Isolated {
    bank: Box<dyn Bank>,
    loads: Loads,
}

impl Isolated {
    pub fn new(instance: &Instance, voltages: &[f64]) -> Self {
        let (count, moment) = (voltages.len(), Moment { is_static: true, ..Moment::default() });
        let own = Instance { nodes: (0..count as u32).map(Node).collect(), ..instance.clone() };
        let mut loads =
            Loads { rows: vec![[0.0; 2]; count], entries: vec![[0.0; 2]; count * count], has_new_slopes: true };
        let mut bank = own.prototype.bank(&[&own], &mut Dense(count as u32));
        bank.load(voltages, &moment, &mut loads);
        bank.add_slopes(&mut loads.entries);
        Isolated { bank, loads }
    }

    pub fn current(&self, terminal: usize) -> f64 {
        self.loads.rows[terminal][0]
    }

    /// Row by row.
    pub fn admittances(&self, omega: f64) -> Vec<Complex64> {
        let mut entries: Vec<_> = self.loads.entries.iter().map(|&[g, c]| Complex64::new(g, omega * c)).collect();
        self.bank.add_admittance(omega, &mut entries);
        entries
    }
}

/// Evaluates `template` with a voltage on each of its local nodes.
#[cfg(test)]
pub fn read(template: &Template, voltages: &[f64]) -> Reading {
    assert_eq!(voltages.len(), template.terminals + template.inner_nodes.len());
    read_parts(&template.parts, voltages)
}

pub fn read_parts(parts: &[Part], voltages: &[f64]) -> Reading {
    let count = voltages.len();
    let mut loads = Loads { rows: vec![[0.0; 2]; count], entries: vec![[0.0; 2]; count * count], has_new_slopes: true };
    for (prototype, nodes) in parts {
        let nodes = nodes.iter().map(|&node| Node(node as u32)).collect();
        let instance = Instance { prototype: prototype.clone(), nodes, multiplier: 1.0 };
        let mut bank = prototype.bank(&[&instance], &mut Dense(count as u32));
        bank.load(voltages, &Moment { is_static: true, ..Moment::default() }, &mut loads);
        bank.add_slopes(&mut loads.entries);
    }
    Reading { rows: loads.rows, entries: loads.entries.chunks(count).map(<[_]>::to_vec).collect() }
}

/// Asserts that the derivatives of the currents, and of the charges if `kinds` is 2, match central differences, and
/// that currents and charges each sum to zero.
#[cfg(test)]
pub fn assert_consistent(template: &Template, voltages: &[f64], kinds: usize) {
    const STEP: f64 = 1e-6;
    let here = read(template, voltages);
    let shifted = |column: usize, by: f64| {
        let mut voltages = voltages.to_vec();
        voltages[column] += by;
        read(template, &voltages).rows
    };
    for kind in 0..kinds {
        let largest = here.entries.iter().flatten().fold(0.0, |most: f64, entry| most.max(entry[kind].abs()));
        let size = here.rows.iter().fold(0.0, |most: f64, row| most.max(row[kind].abs()));
        assert!(
            here.rows.iter().map(|row| row[kind]).sum::<f64>().abs() <= 1e-12 * size,
            "not conserved at {voltages:?}"
        );
        for column in 0..voltages.len() {
            let (up, down) = (shifted(column, STEP), shifted(column, -STEP));
            for row in 0..voltages.len() {
                let (want, got) = ((up[row][kind] - down[row][kind]) / (2.0 * STEP), here.entries[row][column][kind]);
                let allowed = 1e-4 * want.abs() + 1e-6 * largest + 1e-8 * size;
                assert!(
                    (want - got).abs() <= allowed,
                    "kind {kind}, entry {row},{column} at {voltages:?}: {got} for {want}"
                );
            }
        }
    }
}
