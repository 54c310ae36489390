//! The longest and the shortest step of a run.

use super::drive::Drive;
use super::{MOST_STEPS, Timing};
use crate::analysis::Task;
use crate::circuit::equations::Equations;
use crate::config::{BLIND_STEPS, ROUNDING_SECONDS_PER_FARAD, ROUNDING_SHARE};
use crate::device::stimulus::Shape;
use crate::error::{Result, bail};
use crate::linear::{Matrix, entries};

pub fn longest_step(task: Task, timing: &Timing, drive: &Drive) -> Result<f64> {
    let asked = timing
        .longest_step
        .or(task.options.longest_step)
        .unwrap_or(timing.stop / task.options.fewest_steps)
        .min(timing.stop);
    let blind = if task.circuit.follows_time { timing.step } else { asked };
    let longest = drive.shapes().map(Shape::longest_step).fold(asked.min(blind), f64::min);
    let steps = drive.shapes().map(|shape| shape.breakpoints(timing.stop)).fold(timing.stop / longest, f64::max);
    if steps > MOST_STEPS {
        bail!("the transient would take {steps:.1e} steps, and the limit is {MOST_STEPS:e}");
    }
    Ok(longest)
}

pub fn rounding_length(equations: &Equations, timing: &Timing) -> f64 {
    let floating = entries(&equations.capacitance)
        .filter(|&(row, column, _)| row != column && (column as usize) < equations.unknowns);
    let farads = floating.fold(0.0, |most: f64, (.., farads)| most.max(-farads));
    (ROUNDING_SECONDS_PER_FARAD * farads).min(ROUNDING_SHARE * timing.step)
}

/// Op-amp macromodels make a zero with a negative capacitor, and get an unstable pole far above their bandwidth with it.
/// They work only as long as the steps are too long to see that pole. Returns the shortest such step, or zero.
pub fn shortest_step(equations: &Equations, timing: &Timing) -> f64 {
    let diagonal = |matrix: &Matrix, place: usize| matrix.get(place, place).copied().unwrap_or(0.0);
    let negative = equations.circuit.capacitances.iter().filter(|link| link.value < 0.0);
    let places = negative.flat_map(|link| [link.a, link.b]).filter_map(|node| equations.unknown(node));
    let growth_times =
        places.map(|place| -diagonal(&equations.capacitance, place) / diagonal(&equations.conductance, place));
    growth_times.map(|time| BLIND_STEPS * time).filter(|&step| step < timing.step).fold(0.0, f64::max)
}
