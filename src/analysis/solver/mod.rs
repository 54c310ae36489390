//! Solves the circuit at one moment: a pass down the interior, Newton's method on the boundary, and a pass back up.
//!
//! With every rate written as u + α·x, the equations are (G + α·C)·x + f(x) + α·q(x) = b − C·u − u_q.
//! On the boundary the unknown is the distance from the guess, so that large α·C·x terms never have to cancel.

mod jacobian;
mod newton;

use self::jacobian::Jacobian;
use super::Statistics;
use super::devices::Devices;
use super::factors::FactorCache;
use crate::circuit::Options;
use crate::circuit::equations::{Equations, Probes};
use crate::device::bank::{Moment, Trust};
use crate::linear::{Plans, Routes, Singular, Strips, entries, in_parts, quads, quads_mut, vectorized};

/// After a correction δ, a smooth device is still about δ²/this from its solution.
pub const BENDING_VOLTS: f64 = 0.1;
/// The same for a logic gate, as a share of its supply.
const LOGIC_BENDING: f64 = 0.4;
/// Why there is no solution, and the place in it where that shows most.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Singular(usize),
    NotFinite(usize),
    Unsettled(usize),
}

impl Failure {
    pub fn describe(self, equations: &Equations) -> String {
        let (Failure::Singular(place) | Failure::NotFinite(place) | Failure::Unsettled(place)) = self;
        let what = equations.circuit.names.describe(equations.nodes()[place]);
        match self {
            Failure::Singular(_) => format!("the circuit is singular: nothing decides {what}"),
            Failure::NotFinite(_) => format!("{what} grows without bound"),
            Failure::Unsettled(_) => format!("Newton's method does not settle at {what}"),
        }
    }
}

/// A conductance that pulls a boundary unknown towards a value.
#[derive(Clone, Copy)]
pub struct Shunt {
    pub row: usize,
    pub conductance: f64,
    pub target: f64,
}

pub struct Problem<'a> {
    pub alpha: f64,
    pub moment: Moment,
    pub guess: &'a [f64],
    /// The rate of each place and then of each device row's charge: on the boundary and the known voltages at the
    /// guess, and elsewhere at zero.
    pub rates: &'a [f64],
    pub sources: &'a [f64],
    pub shunts: &'a [Shunt],
    /// Charges that arrive at once, by place.
    pub impulses: &'a [(usize, f64)],
    /// The most that any voltage may move in one iteration.
    pub longest_move: f64,
    pub most_iterations: usize,
    /// The error that a time step allows each boundary unknown, and at least three places more; none in a static problem.
    pub tolerances: Option<&'a [f32]>,
}

pub struct Solver<'a> {
    pub equations: &'a Equations<'a>,
    options: &'a Options,
    pub devices: Devices,
    pub statistics: Statistics,
    pub is_voltage: Vec<bool>,
    cache: FactorCache,
    /// Row and column of each entry of the boundary's matrix.
    pairs: Routes<2>,
    /// C in the interior's columns: the diagonal, and the rest.
    diagonal: Vec<f64>,
    couplings: Strips,
    /// G and C in the other columns, which count from the boundary's start.
    outer: [Strips; 2],
    jacobian: Jacobian,
    /// How many tolerances the first correction of the last solve came to.
    last_excess: f64,
    /// 1 for each voltage on the boundary, or less on a logic net. This and the vectors below are padded to a multiple of four.
    voltage_weights: Vec<f64>,
    /// The boundary and the known voltages.
    present: Vec<f64>,
    rates: Vec<f64>,
    moved: Vec<f64>,
    correction: Vec<f64>,
    work: Vec<f64>,
}

impl<'a> Solver<'a> {
    pub fn new(equations: &'a Equations<'a>, options: &'a Options, probes: &Probes, plans: &Plans) -> Self {
        let (start, boundary) = (equations.interior as u32, equations.unknowns - equations.interior);
        let devices = Devices::new(equations, probes, false);
        let cache = FactorCache::new(equations, &devices.pairs, plans);
        let (mut diagonal, mut couplings, mut outer) =
            (vec![0.0; equations.interior.next_multiple_of(4)], Vec::new(), Vec::new());
        for (row, column, value) in entries(&equations.capacitance) {
            match column.checked_sub(start) {
                Some(column) => outer.push((row, column, value)),
                None if row == column => diagonal[row as usize] = value,
                None => couplings.push((row, column, value)),
            }
        }
        let conductances =
            entries(&equations.conductance).filter_map(|(row, column, g)| Some((row, column.checked_sub(start)?, g)));
        let (pattern, names) = (&cache.plan.pattern, &equations.circuit.names);
        let is_voltage: Vec<bool> =
            equations.nodes().into_iter().map(|node| names.quantity(node).is_voltage()).collect();
        let (width, rows) = (boundary.next_multiple_of(4), devices.loads.rows.len());
        Solver {
            equations,
            options,
            voltage_weights: (0..width)
                .map(|row| f64::from(row < boundary && is_voltage[equations.interior + row]))
                .collect(),
            statistics: Statistics { unknowns: equations.unknowns, boundary, ..Statistics::default() },
            is_voltage,
            pairs: pattern.pairs().map(<[u32; 2]>::from).collect(),
            diagonal,
            couplings: Strips::new(couplings),
            outer: [conductances.collect(), outer].map(Strips::new),
            jacobian: Jacobian::new(&cache.plan, &devices.pairs),
            last_excess: f64::INFINITY,
            present: vec![0.0; rows],
            rates: vec![0.0; rows],
            moved: vec![0.0; width],
            correction: vec![0.0; width],
            work: equations.condensation.workspace(),
            cache,
            devices,
        }
    }

    /// Takes the supply of each place that a CMOS gate drives. Transistors that carry a current worth having bend over
    /// a good share of that, far more gently than a junction.
    pub fn expect_logic(&mut self, supplies: &[f32]) {
        for (weight, &volts) in self.voltage_weights.iter_mut().zip(&supplies[self.equations.interior..]) {
            *weight *= (BENDING_VOLTS / (LOGIC_BENDING * f64::from(volts))).min(1.0).sqrt();
        }
        self.devices.banks.iter_mut().for_each(|bank| bank.expect_bending(&self.voltage_weights));
    }

    /// The length of a solution: every place, then the charge of each device row, padded to a multiple of four.
    pub fn state_size(&self) -> usize {
        (self.equations.total + self.present.len()).next_multiple_of(4)
    }

    pub fn solve(&mut self, problem: &Problem, solution: &mut [f64]) -> Result<(), Failure> {
        vectorized(
            #[inline(always)]
            || self.solve_inline(problem, solution),
        )
    }

    #[inline(always)]
    fn solve_inline(&mut self, problem: &Problem, solution: &mut [f64]) -> Result<(), Failure> {
        let Equations { interior, unknowns, total, ref condensation, .. } = *self.equations;
        let is_new =
            self.cache.select(self.equations, problem.alpha).map_err(|Singular(place)| Failure::Singular(place))?;
        self.statistics.interior_factorisations += u64::from(is_new && interior > 0);
        self.right_hand_side(problem, solution);
        if interior > 0 {
            condensation.eliminate(&self.cache.current().interior, solution, &mut self.work);
        }
        if unknowns > interior || !self.devices.banks.is_empty() {
            self.iterate(problem, &solution[interior..])?;
        }
        if interior > 0 {
            solution[interior..unknowns].copy_from_slice(&self.moved[..unknowns - interior]);
            condensation.substitute(&self.cache.current().interior, solution, &mut self.work);
        }
        // The padding of the first lands on the charges, so those come second.
        solution[interior..][..self.present.len()].copy_from_slice(&self.present);
        for (charges, rows) in quads_mut(&mut solution[total..]).iter_mut().zip(quads(&self.devices.loads.rows)) {
            *charges = [rows[0][1], rows[1][1], rows[2][1], rows[3][1]];
        }
        Ok(())
    }

    /// A failure in words. A device's own account of it comes first.
    pub fn explain(&self, failure: Failure) -> String {
        self.devices.banks.iter().find_map(|bank| bank.fault()).unwrap_or_else(|| failure.describe(self.equations))
    }

    /// Makes the last solution part of the devices' past.
    #[inline(always)]
    pub fn accept(&mut self, moment: &Moment) {
        self.devices.accept(&self.present, moment);
    }

    #[inline(always)]
    pub fn missed_event(&self, moment: &Moment) -> Option<f64> {
        self.devices.steering().iter().filter_map(|bank| bank.missed_event(&self.present, moment)).reduce(f64::min)
    }

    /// Starts the devices' past at `state`, and fills in its charges.
    pub fn settle_at(&mut self, state: &mut [f64]) {
        let (moment, (x, charges)) =
            (Moment { is_static: true, ..Moment::default() }, state.split_at_mut(self.equations.total));
        self.present.iter_mut().zip(&x[self.equations.interior..]).for_each(|(value, given)| *value = *given);
        for _ in 0..self.options.most_iterations {
            if self.devices.load(&self.present, &moment) != Trust::Limited {
                break;
            }
        }
        self.jacobian.note_load(true);
        self.accept(&moment);
        charges.iter_mut().zip(&self.devices.loads.rows).for_each(|(charge, row)| *charge = row[1]);
    }

    #[inline(always)]
    fn right_hand_side(&mut self, problem: &Problem, rhs: &mut [f64]) {
        let Equations { interior, unknowns, total, ref feeds, .. } = *self.equations;
        if interior > 0 {
            in_parts(
                (quads_mut(rhs), (quads(&self.diagonal), quads(problem.rates))),
                #[inline(always)]
                |(rhs, (capacitances, rates))| {
                    for ((values, &capacitances), &rates) in rhs.iter_mut().zip(capacitances).zip(rates) {
                        for k in 0..4 {
                            values[k] = -capacitances[k] * rates[k];
                        }
                    }
                },
            );
        }
        rhs[interior..total].fill(0.0);
        self.couplings.subtract(problem.rates, rhs);
        feeds
            .iter()
            .for_each(|&(source, place, factor)| rhs[place as usize] += factor * problem.sources[source as usize]);
        problem.impulses.iter().for_each(|&(place, charge)| rhs[place] += problem.alpha * charge);
        let guesses = quads(&problem.guess[interior..]).iter().zip(quads(&problem.rates[interior..]));
        for ((values, rates), given) in
            quads_mut(&mut self.present).iter_mut().zip(quads_mut(&mut self.rates)).zip(guesses)
        {
            (*values, *rates) = (*given.0, *given.1);
        }
        for (place, &known) in (unknowns..total).zip(&rhs[unknowns..]) {
            self.present[place - interior] = known;
            self.rates[place - interior] += problem.alpha * (known - problem.guess[place]);
        }
        self.outer[0].subtract(&self.present, rhs);
        self.outer[1].subtract(&self.rates, rhs);
    }
}
