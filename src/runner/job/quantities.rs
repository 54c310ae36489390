//! The columns that hold a device's own quantity, such as `@m1[gm]`. Each is worked out from columns of its unknowns.

use crate::analysis::Sink;
use crate::circuit::Circuit;

#[derive(Default)]
pub struct Quantities {
    /// For each of the circuit's watched elements, the columns of its inputs.
    pub inputs: Vec<Vec<usize>>,
    /// A column, its element and the quantity's name, with those of one element together.
    pub outputs: Vec<(usize, usize, String)>,
}

impl Quantities {
    /// Fills in the quantities of a row of real values. `circuit` is the one that the row is a solution of.
    pub fn complete(&self, circuit: &Circuit, row: &mut [f64]) {
        for outputs in self.outputs.chunk_by(|a, b| a.1 == b.1) {
            let (element, inputs) = (&circuit.watched[outputs[0].1], self.inputs_in(outputs[0].1, row));
            let names = outputs.iter().map(|(.., name)| name.as_str());
            outputs
                .iter()
                .zip(element.values(names, &inputs))
                .for_each(|((column, ..), value)| row[*column] = value.unwrap_or(f64::NAN));
        }
    }

    pub fn inputs_in(&self, element: usize, row: &[f64]) -> Vec<f64> {
        self.inputs[element].iter().map(|&column| row[column]).collect()
    }

    /// A sink that completes each row before it passes it on.
    pub fn completing<'a>(
        &'a self,
        circuit: &'a Circuit,
        sink: &'a mut Sink,
    ) -> impl FnMut(f64, &[f64]) -> crate::Result<()> + 'a {
        let mut row = Vec::new();
        move |axis, values| {
            if self.outputs.is_empty() {
                return sink(axis, values);
            }
            values.clone_into(&mut row);
            self.complete(circuit, &mut row);
            sink(axis, &row)
        }
    }
}
