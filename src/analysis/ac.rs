//! Small-signal analysis: (G + ∂f + jω·(C + ∂q))·x = b around the operating point.

use std::f64::consts::TAU;
use std::sync::Mutex;

use num_complex::Complex64;
use rayon::prelude::*;

use super::devices::Devices;
use super::operating_point::{Search, prepare};
use super::solver::{Failure, Solver};
use super::{Sink, Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Reading};
use crate::circuit::{Link, Source};
use crate::device::bank::{Moment, Trust};
use crate::error::{Result, error};
use crate::linear::{Lu, Pattern, Singular, entries};
use crate::units::engineering;

/// Frequencies that share their pivots. The groups are the same at any thread count, and so are the results.
const GROUP: usize = 16;
const GROUPS_AT_ONCE: usize = 8;

/// Runs `.ac`.
pub fn run(task: Task, frequencies: &[f64], sink: &mut Sink, statistics: &mut Statistics) -> Result<()> {
    let phasors = task.circuit.sources.iter().map(|source| source.ac).collect();
    respond(task, frequencies, &[phasors], sink, statistics)
}

/// For each frequency, the targets under each excitation in turn. An excitation has a phasor for every source.
pub fn respond(
    task: Task,
    frequencies: &[f64],
    excitations: &[Vec<Complex64>],
    sink: &mut Sink,
    statistics: &mut Statistics,
) -> Result<()> {
    let (equations, _) = prepare(Task { targets: &[], ..task });
    let probes = Probes::new(&equations, task.targets, true);
    let system = System::new(&equations, &probes, linearise(task, &equations, &probes, statistics)?);
    let plan =
        task.plans.lu(Pattern::from_pairs(equations.unknowns, system.pairs().filter(|&pair| system.is_inside(pair))));
    let place = |pair: (u32, u32)| system.is_inside(pair).then(|| plan.pattern.place(pair.0, pair.1));
    let places: Vec<Option<usize>> = system.pairs().map(place).collect();
    statistics.unknowns = statistics.unknowns.max(equations.unknowns);
    for block in frequencies.chunks(GROUP * GROUPS_AT_ONCE) {
        let solve_group = |group: &[f64]| -> Vec<Result<Vec<Complex64>>> {
            let mut lu = Lu::new(plan.clone());
            group
                .iter()
                .map(|&frequency| system.solve(frequency, &places, plan.pattern.entries(), &mut lu, excitations))
                .collect()
        };
        let solved: Vec<_> = block.par_chunks(GROUP).map(solve_group).collect();
        statistics.boundary_factorisations += block.len() as u64;
        for (&frequency, signals) in block.iter().zip(solved.into_iter().flatten()) {
            sink(frequency, &signals?.iter().flat_map(|signal| [signal.re, signal.im]).collect::<Vec<_>>())?;
        }
    }
    Ok(())
}

/// The devices, loaded at the operating point. A linear circuit needs none.
fn linearise(task: Task, equations: &Equations, probes: &Probes, statistics: &mut Statistics) -> Result<Devices> {
    let (mut devices, mut state) = (Devices::new(equations, probes, true), vec![0.0; equations.total]);
    let moment = Moment { is_static: true, ..Moment::default() };
    if devices.load(&state[equations.interior..], &moment) != Trust::Exact {
        let mut solver = Solver::new(equations, task, &Probes::default());
        let sources: Vec<f64> = task.circuit.sources.iter().map(Source::dc_value).collect();
        let found = Search::new(&mut solver, &sources, false).solve(&mut state, false, task.options.most_iterations);
        *statistics += solver.statistics;
        found?;
        devices = Devices::new(equations, probes, true);
        devices.load(&state[equations.interior..equations.total], &moment);
    }
    devices.accept(&state[equations.interior..equations.total], &moment);
    Ok(devices)
}

struct System<'a> {
    equations: &'a Equations<'a>,
    probes: &'a Probes,
    /// Row, column, G and C of the constant stamps.
    stamps: Vec<(u32, u32, f64, f64)>,
    /// Where the stamps start that stand in for a DC path, at zero frequency only.
    first_static: usize,
    device_pairs: Vec<(u32, u32)>,
    devices: Mutex<Devices>,
}

impl<'a> System<'a> {
    fn new(equations: &'a Equations<'a>, probes: &'a Probes, devices: Devices) -> Self {
        let mut stamps: Vec<_> =
            entries(&equations.conductance).map(|(row, column, g)| (row, column, g, 0.0)).collect();
        stamps.extend(entries(&equations.capacitance).map(|(row, column, c)| (row, column, 0.0, c)));
        for &Link { a, b, value } in &equations.circuit.ac_conductances {
            let (a, b) = (equations.position(a), equations.position(b));
            stamps.extend([(a, a, value, 0.0), (b, b, value, 0.0), (a, b, -value, 0.0), (b, a, -value, 0.0)]);
        }
        let first_static = stamps.len();
        stamps.extend(equations.static_diagonal.iter().map(|&(place, g)| (place, place, g, 0.0)));
        let start = equations.interior as u32;
        let device_pairs = devices.pairs.iter().map(|&(row, column)| (start + row, start + column)).collect();
        System { equations, probes, stamps, first_static, device_pairs, devices: Mutex::new(devices) }
    }

    fn pairs(&self) -> impl Iterator<Item = (u32, u32)> + Clone {
        self.stamps.iter().map(|&(row, column, ..)| (row, column)).chain(self.device_pairs.iter().copied())
    }

    fn is_inside(&self, (row, column): (u32, u32)) -> bool {
        (row.max(column) as usize) < self.equations.unknowns
    }

    /// The value of each of [`pairs`](Self::pairs).
    fn admittances(&self, omega: f64) -> Vec<Complex64> {
        let mut values: Vec<_> = self.stamps.iter().map(|&(.., g, c)| Complex64::new(g, omega * c)).collect();
        if omega != 0.0 {
            values[self.first_static..].fill(Complex64::ZERO);
        }
        let devices = self.devices.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        values.extend(devices.loads.entries[..devices.pairs.len()].iter().map(|&[g, c]| Complex64::new(g, omega * c)));
        devices.banks.iter().for_each(|bank| bank.add_admittance(omega, &mut values[self.stamps.len()..]));
        values
    }

    fn solve(
        &self,
        frequency: f64,
        places: &[Option<usize>],
        size: usize,
        lu: &mut Lu<Complex64>,
        excitations: &[Vec<Complex64>],
    ) -> Result<Vec<Complex64>> {
        let Equations { interior, unknowns, total, .. } = *self.equations;
        let (admittances, mut matrix) = (self.admittances(TAU * frequency), vec![Complex64::ZERO; size]);
        places
            .iter()
            .zip(&admittances)
            .for_each(|(place, value)| place.iter().for_each(|&place| matrix[place] += value));
        let singular = |Singular(place)| {
            error!("at {}, {}", engineering(frequency, "Hz"), Failure::Singular(place).describe(self.equations))
        };
        lu.factor(&matrix).map_err(singular)?;
        let mut signals = vec![Complex64::ZERO; excitations.len() * self.probes.count()];
        for (sources, signals) in excitations.iter().zip(signals.chunks_mut(self.probes.count().max(1))) {
            let mut x = vec![Complex64::ZERO; total];
            self.equations
                .feeds
                .iter()
                .for_each(|&(source, place, factor)| x[place as usize] += factor * sources[source as usize]);
            for ((row, column), value) in self
                .pairs()
                .zip(&admittances)
                .filter(|((row, column), _)| (*row as usize) < unknowns && *column as usize >= unknowns)
            {
                x[row as usize] = x[row as usize] - value * x[column as usize];
            }
            lu.solve(&mut x[..unknowns]);
            let mut devices = vec![Complex64::ZERO; total - interior];
            for (&(row, column), value) in self.device_pairs.iter().zip(&admittances[self.stamps.len()..]) {
                devices[row as usize - interior] += value * x[column as usize];
            }
            let rates: Vec<_> = x.iter().map(|value| value * Complex64::new(0.0, TAU * frequency)).collect();
            self.probes.read(&Reading { values: &x, rates: &rates, devices: &devices, sources }, signals);
        }
        Ok(signals)
    }
}
