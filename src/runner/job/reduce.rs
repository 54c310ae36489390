//! `.option sim_la`.

use super::Job;
use super::plan::Plan;
use crate::analysis::awe;
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Options};
use crate::error::{Result, error};
use crate::runner::Observer;
use crate::units::engineering;

impl Job<'_> {
    /// With `.option sim_la`, puts small networks in the place of large passive ones.
    pub fn reduce(
        self,
        circuit: &mut Circuit,
        options: &Options,
        plan: &Plan,
        targets: &[Target],
        observer: &mut dyn Observer,
    ) -> Result<()> {
        let Some((tolerance, band)) = options.reduction else { return Ok(()) };
        let band = band.unwrap_or(1.0 / plan.time_scales(circuit).1);
        let done = awe::reduce_blocks(circuit, options, targets, tolerance, band)?;
        let upto = engineering(band, "Hz");
        match done.removed {
            0 => self.runner.warn(
                observer,
                [error!("`sim_la` found no network that it can make smaller up to {upto}")
                    .with_help("saved nodes are ports, so save few")],
            ),
            removed => observer.note(&format!(
                "reduced {removed} unknowns to {}, within {:.3} % up to {upto}\n",
                done.added,
                100.0 * done.error
            )),
        }
        Ok(())
    }
}
