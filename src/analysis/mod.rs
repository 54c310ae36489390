//! The analyses: operating point, DC sweep, the small-signal ones, sensitivities, transient and AWE.

pub mod awe;
pub mod dc;
mod devices;
mod factors;
mod modes;
mod monitor;
pub mod operating_point;
pub mod sensitivity;
pub mod small_signal;
mod solver;
pub mod transient;

pub use monitor::{Monitor, interruption};

use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Options};
use crate::error::{Error, Result};
use crate::linear::Plans;

/// What every analysis works on.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    pub plans: &'a Plans,
    /// The signals to report.
    pub targets: &'a [Target],
    /// Those of them that measures read, by their index.
    pub measured: &'a [usize],
    pub monitor: Option<&'a Monitor>,
}

impl<'a> Task<'a> {
    /// A task that measures nothing, and that nobody watches.
    pub fn new(circuit: &'a Circuit, options: &'a Options, plans: &'a Plans, targets: &'a [Target]) -> Self {
        Task { circuit, options, plans, targets, measured: &[], monitor: None }
    }

    fn check_stop(&self) -> Result<()> {
        self.monitor.map_or(Ok(()), Monitor::check)
    }

    fn warn(&self, warning: Error) {
        self.monitor.into_iter().zip([warning]).for_each(|(monitor, warning)| monitor.warn(warning));
    }
}

/// Takes each point as it is found: the sweep variable, and a value for each target (in AC a real and an imaginary
/// part). An error stops the analysis.
pub type Sink<'a> = dyn FnMut(f64, &[f64]) -> Result<()> + 'a;

/// Counts of the work that a run did. They do not depend on the machine's speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The unknowns left after sources and shorts are taken out, in the largest analysis.
    pub unknowns: usize,
    /// Those of them that Newton's method works on.
    pub boundary: usize,
    /// Accepted time steps.
    pub steps: u64,
    /// Time steps that were tried and given up.
    pub rejected_steps: u64,
    /// Evaluations of the devices, each with one solve of the boundary.
    pub iterations: u64,
    /// Factorisations of the passive interior.
    pub interior_factorisations: u64,
    /// Factorisations of the boundary.
    pub boundary_factorisations: u64,
}

impl std::ops::AddAssign for Statistics {
    fn add_assign(&mut self, other: Self) {
        self.unknowns = self.unknowns.max(other.unknowns);
        self.boundary = self.boundary.max(other.boundary);
        self.steps += other.steps;
        self.rejected_steps += other.rejected_steps;
        self.iterations += other.iterations;
        self.interior_factorisations += other.interior_factorisations;
        self.boundary_factorisations += other.boundary_factorisations;
    }
}
