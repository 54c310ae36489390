//! The circuit linearised at its operating point, (G + ∂f + s·(C + ∂q))·x = b, and the analyses that work on that.

pub mod ac;
pub mod noise;
pub mod poles;
pub mod port_noise;
pub mod scattering;
pub mod transfer;

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;
use rayon::prelude::*;

use super::devices::Devices;
use super::operating_point::Search;
use super::solver::{Failure, Solver};
use super::{Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Target};
use crate::circuit::{Link, Source};
use crate::device::bank::{Moment, Trust};
use crate::error::{Result, error};
use crate::linear::{Lu, LuPlan, Pattern, Scalar, Singular, entries};
use crate::units::engineering;

/// Frequencies that share their pivots. The groups are the same at any thread count, and so are the results.
const GROUP: usize = 16;
const GROUPS_AT_ONCE: usize = 8;

/// The entries of the whole matrix: the constant stamps, those that hold at zero frequency only, and the devices'.
pub(super) struct Layout {
    pub pairs: Vec<(u32, u32)>,
    /// G and C of the constant ones.
    pub constants: Vec<[f64; 2]>,
    pub first_static: usize,
    plan: Arc<LuPlan>,
    /// Where each pair of two unknowns lies in the plan's pattern.
    places: Vec<Option<usize>>,
}

impl Layout {
    /// `extra` conductances are added to the constant stamps.
    pub fn new(task: Task, equations: &Equations, devices: &Devices, extra: &[Link]) -> Self {
        let mut stamps: Vec<_> =
            entries(&equations.conductance).map(|(row, column, g)| ((row, column), [g, 0.0])).collect();
        stamps.extend(entries(&equations.capacitance).map(|(row, column, c)| ((row, column), [0.0, c])));
        for &Link { a, b, value } in extra {
            let (a, b) = (equations.position(a), equations.position(b));
            stamps.extend(
                [((a, a), value), ((b, b), value), ((a, b), -value), ((b, a), -value)]
                    .map(|(pair, g)| (pair, [g, 0.0])),
            );
        }
        let (first_static, start) = (stamps.len(), equations.interior as u32);
        stamps.extend(equations.static_diagonal.iter().map(|&(place, g)| ((place, place), [g, 0.0])));
        let (mut pairs, constants): (Vec<_>, Vec<_>) = stamps.into_iter().unzip();
        pairs.extend(devices.pairs.iter().map(|&(row, column)| (start + row, start + column)));
        let is_inside = |&(row, column): &(u32, u32)| (row.max(column) as usize) < equations.unknowns;
        let plan = task.plans.lu(Pattern::from_pairs(equations.unknowns, pairs.iter().copied().filter(is_inside)));
        let places = pairs.iter().map(|pair| is_inside(pair).then(|| plan.pattern.place(pair.0, pair.1))).collect();
        Layout { pairs, constants, first_static, plan, places }
    }

    pub fn lu<T: Scalar>(&self) -> Lu<T> {
        Lu::new(self.plan.clone())
    }

    /// Factors the matrix that has a value for each pair.
    pub fn factor<T: Scalar + std::ops::AddAssign>(
        &self,
        lu: &mut Lu<T>,
        values: &[T],
    ) -> std::result::Result<(), Singular> {
        let mut matrix = vec![T::default(); self.plan.pattern.entries()];
        self.places
            .iter()
            .zip(values)
            .for_each(|(place, &value)| place.iter().for_each(|&place| matrix[place] += value));
        lu.factor(&matrix)
    }
}

pub(super) struct Linearised<'a> {
    pub equations: &'a Equations<'a>,
    pub layout: Layout,
    /// The operating point; zeros for a linear circuit that has not been asked for one.
    pub state: Vec<f64>,
    devices: Mutex<Devices>,
}

/// The factors at one frequency, with the value of each of the layout's pairs.
pub(super) struct Factored<'a> {
    lu: &'a mut Lu<Complex64>,
    unknowns: usize,
    pub values: Vec<Complex64>,
}

impl Factored<'_> {
    pub fn solve(&mut self, mut right: Vec<Complex64>) -> Vec<Complex64> {
        self.lu.solve(&mut right[..self.unknowns]);
        right
    }

    /// The adjoint: what the output that `row` reads gets of a unit fed into each equation.
    pub fn solve_transposed(&mut self, mut row: Vec<Complex64>) -> Vec<Complex64> {
        self.lu.solve_transposed(&mut row[..self.unknowns]);
        row[self.unknowns..].fill(Complex64::ZERO);
        row
    }
}

impl<'a> Linearised<'a> {
    /// A linear circuit needs no operating point, and gets one only with `wants_state`.
    pub fn new(
        task: Task,
        equations: &'a Equations<'a>,
        probes: &Probes,
        wants_state: bool,
        statistics: &mut Statistics,
    ) -> Result<Self> {
        let (mut devices, mut state) = (Devices::new(equations, probes, true), vec![0.0; equations.total]);
        let moment = Moment { is_static: true, ..Moment::default() };
        if devices.load(&state[equations.interior..], &moment) != Trust::Exact || wants_state {
            let mut solver = Solver::new(equations, task, &Probes::default());
            let sources: Vec<f64> = task.circuit.sources.iter().map(Source::dc_value).collect();
            let found =
                Search::new(&mut solver, &sources, false).solve(&mut state, false, task.options.most_iterations);
            *statistics += solver.statistics;
            found?;
            state.truncate(equations.total);
            devices = Devices::new(equations, probes, true);
            devices.load(&state[equations.interior..], &moment);
        }
        devices.accept(&state[equations.interior..], &moment);
        statistics.unknowns = statistics.unknowns.max(equations.unknowns);
        let layout = Layout::new(task, equations, &devices, &equations.circuit.ac_conductances);
        Ok(Linearised { equations, layout, state, devices: Mutex::new(devices) })
    }

    /// The value of each of the layout's pairs. A line has one only where s is imaginary.
    pub fn admittances(&self, s: Complex64) -> Vec<Complex64> {
        let at = |&[g, c]: &[f64; 2]| g + s * c;
        let mut values: Vec<_> = self.layout.constants.iter().map(at).collect();
        if s != Complex64::ZERO {
            values[self.layout.first_static..].fill(Complex64::ZERO);
        }
        let devices = self.devices.lock().unwrap_or_else(PoisonError::into_inner);
        values.extend(devices.loads.entries[..devices.pairs.len()].iter().map(at));
        devices.banks.iter().for_each(|bank| bank.add_admittance(s.im, &mut values[self.layout.constants.len()..]));
        values
    }

    pub fn factor<'l>(&self, lu: &'l mut Lu<Complex64>, s: Complex64) -> Result<Factored<'l>> {
        let values = self.admittances(s);
        self.layout.factor(lu, &values).map_err(|Singular(place)| {
            error!("at {}, {}", engineering(s.norm() / TAU, "Hz"), Failure::Singular(place).describe(self.equations))
        })?;
        Ok(Factored { lu, unknowns: self.equations.unknowns, values })
    }

    /// Solves at the frequencies side by side, and hands over the results in order.
    pub fn sweep<T: Send>(
        &self,
        frequencies: &[f64],
        statistics: &mut Statistics,
        solve: impl Fn(f64, Factored) -> T + Sync,
        mut take: impl FnMut(f64, T) -> Result<()>,
    ) -> Result<()> {
        for block in frequencies.chunks(GROUP * GROUPS_AT_ONCE) {
            let solve_group = |group: &[f64]| -> Vec<Result<T>> {
                let mut lu = self.layout.lu();
                group
                    .iter()
                    .map(|&hertz| Ok(solve(hertz, self.factor(&mut lu, Complex64::new(0.0, TAU * hertz))?)))
                    .collect()
            };
            let solved: Vec<_> = block.par_chunks(GROUP).map(solve_group).collect();
            statistics.boundary_factorisations += block.len() as u64;
            block.iter().zip(solved.into_iter().flatten()).try_for_each(|(&hertz, result)| take(hertz, result?))?;
        }
        Ok(())
    }

    /// b for these phasors of the sources, with the known voltages after it.
    pub fn excitation(&self, phasor: impl Fn(usize) -> Complex64) -> Vec<Complex64> {
        let mut right = vec![Complex64::ZERO; self.equations.total];
        self.equations
            .feeds
            .iter()
            .for_each(|&(source, place, factor)| right[place as usize] += factor * phasor(source as usize));
        right
    }

    /// In unreduced equations: the row that reads a target, which is also a unit current into it.
    pub fn row(&self, target: Target) -> Vec<Complex64> {
        let mut row = vec![Complex64::ZERO; self.equations.total];
        for (node, sign) in [(target.plus, 1.0), (target.minus, -1.0)] {
            self.equations.unknown(node).into_iter().for_each(|place| row[place] += sign);
        }
        row
    }
}

pub(super) fn dot(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
