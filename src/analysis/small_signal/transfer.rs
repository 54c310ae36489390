//! `.tf`: the gain at zero frequency, and the resistances that the input and the output see.

use num_complex::Complex64;

use super::{Linearised, dot};
use crate::analysis::{Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Target};
use crate::error::Result;

/// What SPICE gives for an open circuit, Ω.
const OPEN: f64 = 1e20;

/// The gain from the source `input`, the input's resistance and the output's.
pub fn run(task: Task, output: Target, input: usize, statistics: &mut Statistics) -> Result<[f64; 3]> {
    let (equations, source) = (Equations::unreduced(task.circuit, task.plans), &task.circuit.sources[input]);
    let system = Linearised::new(task, &equations, &Probes::default(), false, statistics)?;
    let mut lu = system.layout.lu();
    let mut factored = system.factor(&mut lu, Complex64::ZERO)?;
    // A unit into a node's equation is a current, and one into a branch's is a voltage.
    let mut drive = |port: Target| {
        let (row, is_voltage) = (system.row(port), task.circuit.names.quantity(port.plus).is_voltage());
        let response = factored.solve(row.clone());
        let own = dot(&row, &response).re;
        (
            response,
            if is_voltage {
                own
            } else if own.abs() < 1.0 / OPEN {
                OPEN
            } else {
                -1.0 / own
            },
        )
    };
    let ((response, input_ohms), (_, output_ohms)) =
        (drive(Target { plus: source.to, minus: source.from }), drive(output));
    Ok([source.multiplier * dot(&system.row(output), &response).re, input_ohms, output_ohms])
}
