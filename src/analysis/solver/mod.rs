//! Solves the circuit at one moment: a pass down the interior, Newton's method on the boundary, and a pass back up.
//!
//! With every rate written as u + α·x, the equations are (G + α·C)·x + f(x) + α·q(x) = b − C·u − u_q.
//! On the boundary the unknown is the distance from the guess, so that large α·C·x terms never have to cancel.

mod damping;
mod jacobian;
mod linearised;
mod newton;

use self::jacobian::Jacobian;
use super::devices::Devices;
use super::factors::FactorCache;
use super::{Statistics, Task};
use crate::circuit::equations::{Equations, Probes};
use crate::config::{BENDING_VOLTS, LOGIC_BENDING, NEWTON_SHARE};
use crate::device::bank::{Kind, Moment, Trust};
use crate::linear::{Routes, Singular, Strips, Workspace, entries, in_parts, quads, quads_mut, vectorized};

/// Why there is no solution, and the place in it where that shows most.
#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Singular(usize),
    NotFinite(usize),
    Unsettled(usize),
    Interrupted,
}

impl Failure {
    pub fn describe(self, equations: &Equations) -> String {
        let what = |place: usize| equations.circuit.names.describe(equations.nodes()[place]);
        match self {
            Failure::Singular(place) => format!("the circuit is singular: nothing decides {}", what(place)),
            Failure::NotFinite(place) => format!("{} grows without bound", what(place)),
            Failure::Unsettled(place) => format!("Newton's method does not settle at {}", what(place)),
            Failure::Interrupted => super::interruption().message().into(),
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
    pub task: Task<'a>,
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
    work: Workspace,
    /// How many tolerances the first correction of the last solve came to.
    last_excess: f64,
    /// The same for the currents in the last iteration, if the voltages had settled in it.
    settled_currents: f64,
    /// Whether each place on the boundary is a semiconductor's terminal.
    is_terminal: Vec<bool>,
    /// One over the volts over which the devices at each such place bend, and the most that a step's tolerance counts for
    /// there. These and the vectors below are padded to a multiple of four.
    sharpness: Vec<f32>,
    widest: Vec<f32>,
    /// The boundary and the known voltages.
    present: Vec<f64>,
    rates: Vec<f64>,
    moved: Vec<f64>,
    correction: Vec<f64>,
}

impl<'a> Solver<'a> {
    pub fn new(equations: &'a Equations<'a>, task: Task<'a>, probes: &Probes) -> Self {
        let (start, boundary) = (equations.interior as u32, equations.unknowns - equations.interior);
        let devices = Devices::new(equations, probes, false);
        let cache = FactorCache::new(equations, &devices.pairs, task.plans);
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
        let mut is_terminal = vec![false; boundary];
        let smooth = |kind: Kind| matches!(kind, Kind::Diode | Kind::Bipolar | Kind::Mosfet);
        for instance in equations.circuit.instances.iter().filter(|instance| smooth(instance.prototype.kind())) {
            let rows = instance.nodes.iter().map(|&node| (equations.position(node) - start) as usize);
            rows.filter(|&row| row < boundary).for_each(|row| is_terminal[row] = true);
        }
        Solver {
            equations,
            task,
            is_terminal,
            sharpness: vec![0.0; width],
            widest: vec![f32::INFINITY; width],
            statistics: Statistics { unknowns: equations.unknowns, boundary, ..Statistics::default() },
            is_voltage,
            pairs: pattern.pairs().map(<[u32; 2]>::from).collect(),
            diagonal,
            couplings: Strips::new(couplings),
            outer: [conductances.collect(), outer].map(Strips::new),
            jacobian: Jacobian::new(&cache.plan, &devices.pairs),
            last_excess: f64::INFINITY,
            settled_currents: f64::INFINITY,
            present: vec![0.0; rows],
            rates: vec![0.0; rows],
            moved: vec![0.0; width],
            correction: vec![0.0; width],
            work: equations.condensation.workspace(),
            cache,
            devices,
        }
    }

    /// Takes the supply of each place on a logic net. A junction's voltage must be right to `reltol` of the distance over
    /// which it bends, however far its two ends swing.
    pub fn expect_logic(&mut self, supplies: &[f32]) {
        let (supplies, reltol) = (&supplies[self.equations.interior..], self.task.options.relative_tolerance);
        for row in (0..self.is_terminal.len()).filter(|&row| self.is_terminal[row]) {
            self.sharpness[row] = (LOGIC_BENDING as f32 * supplies[row]).max(BENDING_VOLTS as f32).recip();
            self.widest[row] = (reltol * BENDING_VOLTS / NEWTON_SHARE).max(reltol * f64::from(supplies[row])) as f32;
        }
        self.devices.banks.iter_mut().for_each(|bank| bank.expect_logic(supplies, reltol));
    }

    #[inline(always)]
    fn select_factors(&mut self, alpha: f64) -> Result<(), Failure> {
        let is_new = self.cache.select(self.equations, alpha).map_err(|Singular(place)| Failure::Singular(place))?;
        self.statistics.interior_factorisations += u64::from(is_new && self.equations.interior > 0);
        Ok(())
    }

    /// Whether a second core would find work in every solve.
    pub fn can_share_work(&self) -> bool {
        self.equations.condensation.is_split() || self.devices.banks.iter().any(|bank| bank.is_shared_out())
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
        self.select_factors(problem.alpha)?;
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
    pub fn missed_event(&mut self, moment: &Moment) -> Option<f64> {
        self.devices
            .steering_mut()
            .iter_mut()
            .filter_map(|bank| bank.missed_event(&self.present, moment))
            .reduce(f64::min)
    }

    /// Starts the devices' past at `state`, and fills in its charges.
    pub fn settle_at(&mut self, state: &mut [f64]) {
        let (moment, (x, charges)) =
            (Moment { is_static: true, ..Moment::default() }, state.split_at_mut(self.equations.total));
        self.present.iter_mut().zip(&x[self.equations.interior..]).for_each(|(value, given)| *value = *given);
        for _ in 0..self.task.options.most_iterations {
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
