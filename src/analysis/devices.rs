//! All the banks of a circuit, wired to one set of equations. Every index here counts from the boundary's start.

use rustc_hash::FxHashMap;

use crate::circuit::equations::{Equations, Probes};
use crate::device::bank::{Bank, Instance, Loads, Moment, Node, Trust, Wiring};
use crate::linear::Routes;

pub struct Devices {
    pub banks: Vec<Box<dyn Bank>>,
    pub loads: Loads,
    /// Row and column of each of the loads' entries.
    pub pairs: Vec<(u32, u32)>,
    routes: Routes<2>,
    first_steering: usize,
    all_keep_slopes: bool,
}

struct Router<'a> {
    equations: &'a Equations<'a>,
    is_row_wanted: Vec<bool>,
    columns: u32,
    numbers: FxHashMap<(u32, u32), u32>,
    pairs: Vec<(u32, u32)>,
}

impl Wiring for Router<'_> {
    fn position(&self, node: Node) -> u32 {
        self.equations.position(node) - self.equations.interior as u32
    }

    fn row(&mut self, node: Node) -> Option<u32> {
        Some(self.position(node)).filter(|&row| self.is_row_wanted[row as usize])
    }

    fn entry(&mut self, row: Node, column: Node) -> Option<u32> {
        let pair = (self.row(row)?, Some(self.position(column)).filter(|&column| column < self.columns)?);
        Some(*self.numbers.entry(pair).or_insert_with(|| {
            self.pairs.push(pair);
            self.pairs.len() as u32 - 1
        }))
    }
}

/// One bank for all the instances that can share it.
pub fn banks(instances: &[Instance], wiring: &mut dyn Wiring) -> Vec<Box<dyn Bank>> {
    let (mut shared, mut alone): (Vec<Vec<&Instance>>, Vec<Vec<&Instance>>) = Default::default();
    for instance in instances {
        let prototype = &*instance.prototype;
        match shared.iter_mut().find(|group| group[0].prototype.shares_bank(prototype)) {
            Some(group) => group.push(instance),
            None if prototype.shares_bank(prototype) => shared.push(vec![instance]),
            None => alone.push(vec![instance]),
        }
    }
    shared.iter().chain(&alone).map(|group| group[0].prototype.bank(group, wiring)).collect()
}

impl Devices {
    /// The rows of known voltages are loaded where `probes` reads them, and their columns with `is_small_signal`.
    pub fn new(equations: &Equations, probes: &Probes, is_small_signal: bool) -> Self {
        let (boundary, rows) = (equations.unknowns - equations.interior, equations.total - equations.interior);
        let mut is_row_wanted: Vec<bool> = (0..rows).map(|row| row < boundary).collect();
        probes.device_rows().for_each(|row| is_row_wanted[row as usize] = true);
        let columns = if is_small_signal { rows - 1 } else { boundary } as u32;
        let mut router = Router { equations, is_row_wanted, columns, numbers: FxHashMap::default(), pairs: Vec::new() };
        let banks = banks(&equations.circuit.instances, &mut router);
        // Padded, for loops that take four at a time.
        let loads = Loads {
            rows: vec![[0.0; 2]; rows.next_multiple_of(4)],
            entries: vec![[0.0; 2]; router.pairs.len().next_multiple_of(4)],
            has_new_slopes: true,
        };
        let first_steering = banks.iter().take_while(|bank| !bank.steers_steps()).count();
        Devices {
            all_keep_slopes: banks.iter().all(|bank| bank.keeps_slopes()),
            banks,
            loads,
            first_steering,
            routes: router.pairs.iter().map(|&pair| pair.into()).collect(),
            pairs: router.pairs,
        }
    }

    #[inline(always)]
    pub fn load(&mut self, x: &[f64], moment: &Moment) -> Trust {
        self.loads.rows.fill([0.0; 2]);
        self.loads.has_new_slopes = !self.all_keep_slopes;
        if !self.all_keep_slopes {
            self.loads.entries.fill([0.0; 2]);
        }
        let trust =
            self.banks.iter_mut().fold(Trust::Exact, |trust, bank| trust.max(bank.load(x, moment, &mut self.loads)));
        if self.loads.has_new_slopes {
            if self.all_keep_slopes {
                self.loads.entries.fill([0.0; 2]);
            }
            self.banks.iter().for_each(|bank| bank.add_slopes(&mut self.loads.entries));
        }
        trust
    }

    /// Moves currents and charges by Newton's last correction, along the `slopes` that it was solved with. That saves an
    /// evaluation and makes them the ones that satisfy the equations, so that charge is conserved even on old factors.
    #[inline(always)]
    pub fn follow(&mut self, correction: &[f64], slopes: &[[f64; 2]]) {
        self.routes.carry(&mut self.loads.rows, correction, slopes, |sums, distance, slopes| {
            *sums = [sums[0] + slopes[0] * distance, sums[1] + slopes[1] * distance]
        });
    }

    /// The banks that may have a say in the time steps.
    #[inline(always)]
    pub fn steering(&self) -> &[Box<dyn Bank>] {
        &self.banks[self.first_steering..]
    }

    #[inline(always)]
    pub fn steering_mut(&mut self) -> &mut [Box<dyn Bank>] {
        &mut self.banks[self.first_steering..]
    }

    /// Whether a state flipped at the last accepted point.
    #[inline(always)]
    pub fn has_jumped(&self) -> bool {
        self.steering().iter().any(|bank| bank.has_jumped())
    }

    #[inline(always)]
    pub fn accept(&mut self, x: &[f64], moment: &Moment) {
        self.banks.iter_mut().for_each(|bank| bank.accept(x, moment));
    }
}
