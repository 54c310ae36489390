//! Finds where one parameter turns its results from passing to failing. The answer lies on the passing side.

use std::cmp::Ordering;

use super::problem::{Goal, Method};
use super::{Found, Results, Trials};
use crate::error::{Result, error};

/// The least of the results' distances to their goals. It is negative, or None, where one fails.
fn margin(goals: &[Goal], results: &Results) -> Option<f64> {
    let own = |(goal, result): (&Goal, &Option<f64>)| {
        let share = ((*result)? - goal.wanted) / goal.wanted.abs().max(goal.least);
        Some(if goal.side == Ordering::Less { -share } else { share })
    };
    goals.iter().zip(results).map(own).try_fold(f64::INFINITY, |least, share| Some(least.min(share?)))
}

/// Whether no result is further from its value at the `easy` bound than its `pushout` allows.
fn stays_near(goals: &[Goal], results: &Results, easy: &Results) -> bool {
    goals.iter().zip(results.iter().zip(easy)).all(|(goal, (result, easy))| {
        result.zip(*easy).is_some_and(|(result, easy)| {
            let limits = [goal.pushout[0], goal.pushout[1].map(|share| share * easy)];
            limits.into_iter().flatten().all(|limit| (result - easy).abs() <= limit.abs())
        })
    })
}

pub(super) fn solve(trials: &Trials) -> Result<Found> {
    let (problem, parameter) = (trials.problem, &trials.problem.parameters[0]);
    let (goals, mut ends) = (&problem.goals[..], [parameter.low, parameter.high]);
    let (low, high) = rayon::join(|| trials.results(&[ends[0]]), || trials.results(&[ends[1]]));
    let at_ends = [low?, high?];
    let margins = at_ends.each_ref().map(|results| margin(goals, results));
    // Where both bounds give a result, the pushout counts from the smaller, since a delay grows towards failure.
    let easy = &at_ends[usize::from(margins[0].is_none() || margins[1].is_some() && at_ends[1] < at_ends[0])];
    // A measure that fails stands on the side that the other bound is not on.
    let failure_passes = margins.iter().flatten().all(|margin| *margin < 0.0) && margins.contains(&None);
    let passes = |results: &Results| match problem.method {
        Method::PassFail => stays_near(goals, results, easy),
        _ => margin(goals, results).map_or(failure_passes, |margin| margin >= 0.0),
    };
    if passes(&at_ends[0]) == passes(&at_ends[1]) {
        let distances = margins.map(|margin| margin.map_or(f64::INFINITY, f64::abs));
        let (value, state) = match problem.method {
            Method::PassFail => (parameter.guess, if passes(&at_ends[0]) { "passes" } else { "fails" }),
            _ if margins == [None; 2] => (parameter.guess, "fails"),
            _ => (
                ends[usize::from(distances[1] < distances[0])],
                if passes(&at_ends[0]) { "exceeds it" } else { "falls short" },
            ),
        };
        let warning =
            error!("the goal cannot be met: `{}` {state} at both bounds of `{}`", goals[0].name, parameter.name);
        return Ok(Found {
            values: vec![value],
            shortfall: Some(warning.with_note(format!("the results are for {}", trials.place(&[value])))),
        });
    }
    // ends[0] passes from here on.
    let first = usize::from(passes(&at_ends[1]));
    let (width, mut margins) = (ends[1] - ends[0], [margins[first], margins[1 - first]]);
    ends.rotate_left(first);
    let is_narrow = |ends: [f64; 2]| (ends[1] - ends[0]).abs() <= problem.parameter_tolerance * width;
    for _ in 0..problem.iterations {
        let is_close = margins[0].is_some_and(|margin| margin.abs() <= problem.result_tolerance);
        if is_narrow(ends) && (is_close || problem.method == Method::PassFail) {
            break;
        }
        let middle = 0.5 * (ends[0] + ends[1]);
        let results = trials.results(&[middle])?;
        let side = usize::from(!passes(&results));
        (ends[side], margins[side]) = (middle, margin(goals, &results));
    }
    let mut value = ends[usize::from(margins[0].is_none())];
    if parameter.quantum > 0.0 {
        let steps = (value - parameter.guess) / parameter.quantum;
        let whole = if ends[0] > ends[1] { steps.ceil() } else { steps.floor() };
        value = (parameter.guess + whole * parameter.quantum).clamp(parameter.low, parameter.high);
    }
    let shortfall = if !is_narrow(ends) {
        Some(
            error!("`{}` has not converged in {} iterations", problem.name, problem.iterations)
                .with_help("raise `itropt`"),
        )
    } else if margins[0].is_none() {
        Some(error!("the goal cannot be met: `{}` falls short wherever it can be measured", goals[0].name))
    } else {
        None
    };
    Ok(Found { values: vec![value], shortfall })
}
