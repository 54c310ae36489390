//! Sensitivities by the adjoint method. With F(x, p) = 0 and an output w·x, a change of p moves the output by −λ·ΔF, where λ
//! solves the transposed equations for w. So one solve serves every parameter. See Director and Rohrer, "The generalized
//! adjoint network and network sensitivities".

pub mod transient;

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::small_signal::{Factored, Linearised};
use super::{Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Target};
use crate::circuit::{Difference, Source};
use crate::device::bank::{Instance, Node};
use crate::device::bench::Isolated;
use crate::error::Result;

/// The move of the operating point, in volts, over which the devices' second derivatives are taken.
const BIAS_STEP: f64 = 1e-6;

/// The circuit at its operating point, with the devices of each difference before and after it.
struct Biased<'a> {
    system: Linearised<'a>,
    differences: &'a [Difference],
    devices: Vec<Vec<(Vec<usize>, [Isolated; 2])>>,
}

impl<'a> Biased<'a> {
    fn new(
        task: Task,
        equations: &'a Equations<'a>,
        differences: &'a [Difference],
        statistics: &mut Statistics,
    ) -> Result<Self> {
        let system = Linearised::new(task, equations, &Probes::default(), true, statistics)?;
        let pair = |(index, changed): &(usize, Instance)| {
            let places = places(equations, changed);
            let voltages: Vec<f64> = places.iter().map(|&place| system.state[place]).collect();
            (places, [&task.circuit.instances[*index], changed].map(|instance| Isolated::new(instance, &voltages)))
        };
        let devices = differences.iter().map(|difference| difference.instances.iter().map(pair).collect()).collect();
        Ok(Biased { system, differences, devices })
    }

    fn place(&self, node: Node) -> usize {
        self.system.equations.position(node) as usize
    }

    /// −λ·(ΔG + s·ΔC)·x + λ·Δb, where `value` is what a source gives.
    fn linear_part(
        &self,
        difference: &Difference,
        s: Complex64,
        [adjoint, x]: [&[Complex64]; 2],
        value: fn(&Source) -> Complex64,
    ) -> Complex64 {
        let stamps = difference.stamps.iter().map(|stamp| {
            -adjoint[self.place(stamp.row)] * (stamp.conductance + s * stamp.capacitance) * x[self.place(stamp.column)]
        });
        let sources = difference.sources.iter().map(|(index, new)| {
            let old = &self.system.equations.circuit.sources[*index];
            (adjoint[self.place(new.to)] - adjoint[self.place(new.from)])
                * (value(new) * new.multiplier - value(old) * old.multiplier)
        });
        stamps.chain(sources).sum()
    }

    /// What each difference does, through the operating point, to the output whose adjoint this is.
    fn static_changes(&self, adjoint: &[Complex64]) -> Vec<Complex64> {
        let state: Vec<Complex64> = self.system.state.iter().map(Into::into).collect();
        let of_device = |(places, [old, new]): &(Vec<usize>, [Isolated; 2])| -> Complex64 {
            places.iter().enumerate().map(|(row, &place)| adjoint[place] * (old.current(row) - new.current(row))).sum()
        };
        let change = |(difference, devices): (&Difference, &Vec<_>)| {
            self.linear_part(difference, Complex64::ZERO, [adjoint, &state], |source| source.dc_value().into())
                + devices.iter().map(of_device).sum::<Complex64>()
        };
        self.differences.iter().zip(&self.devices).map(change).collect()
    }

    /// The slope of −λ·Y·x by the operating point. Second derivatives are symmetric, so it is that of −λ·Y along x.
    fn bias_slopes(&self, omega: f64, adjoint: &[Complex64], x: &[Complex64]) -> Vec<Complex64> {
        let (system, mut slopes) = (&self.system, vec![Complex64::ZERO; x.len()]);
        for instance in
            system.equations.circuit.instances.iter().filter(|instance| !instance.prototype.kind().is_linear())
        {
            let places = places(system.equations, instance);
            let size = places.iter().map(|&place| x[place].norm()).fold(f64::MIN_POSITIVE, f64::max);
            let moved = |part: Complex64| {
                let voltages: Vec<f64> = places
                    .iter()
                    .map(|&place| system.state[place] + BIAS_STEP * (x[place] / size * part.conj()).re)
                    .collect();
                Isolated::new(instance, &voltages).admittances(omega)
            };
            let [still, real, imaginary] = [Complex64::ZERO, Complex64::ONE, Complex64::I].map(moved);
            for (k, (row, column)) in pairs(&places).enumerate() {
                slopes[column] -=
                    adjoint[row] * (real[k] - still[k] + Complex64::I * (imaginary[k] - still[k])) * (size / BIAS_STEP);
            }
        }
        slopes
    }
}

fn places(equations: &Equations, instance: &Instance) -> Vec<usize> {
    instance.nodes.iter().map(|&node| equations.position(node) as usize).collect()
}

fn pairs(places: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    places.iter().flat_map(move |&row| places.iter().map(move |&column| (row, column)))
}

/// How far each difference moves an output of the operating point.
pub fn dc(
    task: Task,
    output: Target,
    differences: &[Difference],
    statistics: &mut Statistics,
) -> Result<Vec<Complex64>> {
    let equations = Equations::unreduced(task.circuit, task.plans);
    let biased = Biased::new(task, &equations, differences, statistics)?;
    let mut lu = biased.system.layout.lu();
    Ok(biased
        .static_changes(&biased.system.factor(&mut lu, Complex64::ZERO)?.solve_transposed(biased.system.row(output))))
}

/// The same for a phasor, at each frequency. It includes what a difference does by moving the operating point.
pub fn ac(
    task: Task,
    output: Target,
    frequencies: &[f64],
    differences: &[Difference],
    statistics: &mut Statistics,
) -> Result<Vec<Vec<Complex64>>> {
    let equations = Equations::unreduced(task.circuit, task.plans);
    let biased = Biased::new(task, &equations, differences, statistics)?;
    let (system, mut results, mut lu) = (&biased.system, Vec::new(), biased.system.layout.lu());
    let mut at_rest = system.factor(&mut lu, Complex64::ZERO)?;
    let solve = |_, mut factored: Factored| {
        [
            factored.solve_transposed(system.row(output)),
            factored.solve(system.excitation(|source| task.circuit.sources[source].ac)),
        ]
    };
    let take = |hertz: f64, [adjoint, x]: [Vec<Complex64>; 2]| {
        let omega = TAU * hertz;
        let mut changes = biased.static_changes(&at_rest.solve_transposed(biased.bias_slopes(omega, &adjoint, &x)));
        for ((change, difference), devices) in changes.iter_mut().zip(differences).zip(&biased.devices) {
            *change += biased.linear_part(difference, Complex64::new(0.0, omega), [&adjoint, &x], |source| source.ac);
            for (places, [old, new]) in devices {
                let steps = old.admittances(omega).into_iter().zip(new.admittances(omega)).map(|(old, new)| old - new);
                *change += pairs(places)
                    .zip(steps)
                    .map(|((row, column), step)| adjoint[row] * step * x[column])
                    .sum::<Complex64>();
            }
        }
        results.push(changes);
        task.check_stop()
    };
    system.sweep(frequencies, statistics, solve, take)?;
    Ok(results)
}
