//! `.option sim_la`: replaces large passive networks by their projections, which grow until the ports' currents agree
//! with an AC analysis of the whole network.

use std::f64::consts::TAU;

use faer::Mat;
use faer::linalg::solvers::Solve;
use num_complex::Complex64;

use super::projection::{Projection, SMALLEST_BLOCK, diagonalised};
use crate::analysis::small_signal::ac;
use crate::analysis::{Statistics, Task};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Options, stable_hash};
use crate::device::bank::Node;
use crate::error::Result;
use crate::linear::Plans;

/// The checks: frequencies down from the top of the band, and patterns of port voltages.
const CHECKED_SHARES: [f64; 9] = [0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0];
const PATTERNS: usize = 4;

/// What was done: the unknowns that went and those that came, and the largest error found.
#[derive(Default)]
pub struct Reduction {
    pub removed: usize,
    pub added: usize,
    pub error: f64,
}

/// `targets` stay as they are.
pub fn reduce_blocks(
    circuit: &mut Circuit,
    options: &Options,
    targets: &[Target],
    tolerance: f64,
    band: f64,
) -> Result<Reduction> {
    let (mut replaced, mut done) = (Vec::new(), Reduction::default());
    for mut block in circuit.passive_blocks(targets, SMALLEST_BLOCK) {
        block.circuit.check()?;
        if let Some((matrices, error)) = reduce(&block.circuit, options, tolerance, band)? {
            done = Reduction {
                removed: done.removed + block.members.len(),
                added: done.added + matrices[0].nrows() - block.ports.len(),
                error: done.error.max(error),
            };
            replaced.push((block, matrices));
        }
    }
    circuit.replace_blocks(replaced.iter().map(|(block, matrices)| (block, matrices)));
    circuit.check_again().map(|()| done)
}

fn reduce(network: &Circuit, options: &Options, tolerance: f64, band: f64) -> Result<Option<([Mat<f64>; 2], f64)>> {
    let (ports, plans) = (network.sources.len(), Plans::default());
    let Some(mut projection) = Projection::new(network)? else { return Ok(None) };
    let sign = |pattern: usize, port: usize| {
        if pattern > 0 && stable_hash(&format!("{pattern} {port} ")) >> 40 & 1 == 1 { -1.0 } else { 1.0 }
    };
    let patterns = Mat::from_fn(ports, PATTERNS, |port, pattern| Complex64::from(sign(pattern, port)));
    let wanted = port_currents(Task::new(network, options, &plans, &[]), &patterns, band)?;

    loop {
        let matrices = diagonalised(projection.matrices(), ports);
        let error = distance(&matrices, &patterns, &wanted, band);
        if error <= tolerance {
            return Ok(Some((matrices, error)));
        } else if !projection.grow(TAU * band / 2.0)? {
            return Ok(None);
        }
    }
}

/// The currents into the ports at each checked frequency, pattern by pattern.
fn port_currents(task: Task, patterns: &Mat<Complex64>, band: f64) -> Result<Vec<Mat<Complex64>>> {
    let targets: Vec<Target> = task
        .circuit
        .voltage_branches
        .iter()
        .map(|branch| Target { plus: branch.current, minus: Node::GROUND })
        .collect();
    let excitations: Vec<Vec<Complex64>> =
        patterns.col_iter().map(|pattern| pattern.iter().copied().collect()).collect();
    let (ports, mut currents) = (targets.len(), Vec::new());
    let mut keep = |_, values: &[f64]| {
        currents.push(Mat::from_fn(ports, PATTERNS, |i, j| {
            -Complex64::new(values[2 * (j * ports + i)], values[2 * (j * ports + i) + 1])
        }));
        Ok(())
    };
    ac::respond(
        Task { targets: &targets, ..task },
        &CHECKED_SHARES.map(|share| share * band),
        &excitations,
        &mut keep,
        &mut Statistics::default(),
    )?;
    Ok(currents)
}

/// The largest error of the ports' currents, as a share of what they have beyond DC.
fn distance(
    [conductance, capacitance]: &[Mat<f64>; 2],
    patterns: &Mat<Complex64>,
    wanted: &[Mat<Complex64>],
    band: f64,
) -> f64 {
    let (ports, size) = (patterns.nrows(), conductance.nrows());
    let currents = |frequency: f64| {
        let whole =
            Mat::from_fn(size, size, |i, j| Complex64::new(conductance[(i, j)], TAU * frequency * capacitance[(i, j)]));
        let (own, outward, inward, inner) = whole.split_at(ports, ports);
        if size == ports {
            own * patterns
        } else {
            own * patterns - outward * inner.partial_piv_lu().solve(inward * patterns)
        }
    };
    let direct = currents(0.0);
    let errors = CHECKED_SHARES.iter().zip(wanted).flat_map(|(share, wanted)| {
        let (gap, size) = (currents(share * band) - wanted, wanted - &direct);
        (0..PATTERNS).map(move |pattern| gap.col(pattern).norm_l2() / size.col(pattern).norm_l2())
    });
    errors.fold(0.0, |worst, error| if error.is_nan() { f64::INFINITY } else { error.max(worst) })
}
