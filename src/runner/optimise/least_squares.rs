//! Levenberg–Marquardt within bounds. A parameter that is positive moves by its logarithm, and any other by shares of its range.

use faer::Mat;
use faer::linalg::solvers::Solve;
use rayon::prelude::*;

use super::problem::{Goal, Parameter};
use super::{Found, Trials};
use crate::error::{Result, bail, error};
use crate::runner::report::print::scientific;

/// A difference takes the length of the last step, within these: above the noise of a transient, and still straight.
const DIFFERENCES: (f64, f64) = (2e-3, 2e-2);
/// No step changes a parameter by more than a factor of e, or than its range.
const LONGEST_STEP: f64 = 1.0;
/// The damping starts near Gauss–Newton, and grows by this factor for each of so many steps that do not help.
const FIRST_DAMPING: f64 = 1e-4;
const DAMPING_FACTOR: f64 = 8.0;
const ATTEMPTS: usize = 9;
/// A result counts as met within this share, unless `relout` is looser.
const MET: f64 = 0.01;

impl Parameter {
    fn scaled(&self, value: f64) -> f64 {
        if self.low > 0.0 { value.ln() } else { value / (self.high - self.low) }
    }

    fn moved(&self, value: f64, step: f64) -> f64 {
        (if self.low > 0.0 { value * step.exp() } else { value + step * (self.high - self.low) })
            .clamp(self.low, self.high)
    }
}

fn residual(goal: &Goal, result: f64) -> f64 {
    goal.weight * goal.error(result)
}

fn cost(goals: &[Goal], results: &[f64]) -> f64 {
    goals.iter().zip(results).map(|(goal, &result)| residual(goal, result).powi(2)).sum()
}

fn measured(trials: &Trials, values: &[f64]) -> Result<Option<Vec<f64>>> {
    Ok(trials.results(values)?.into_iter().collect())
}

/// The residuals' slopes by the scaled parameters.
fn jacobian(trials: &Trials, values: &[f64], results: &[f64], length: f64) -> Result<Mat<f64>> {
    let (parameters, goals) = (&trials.problem.parameters, &trials.problem.goals);
    let gain = |row: usize| {
        let (goal, error) = (&goals[row], goals[row].error(results[row]));
        if error == 0.0 && goal.side.is_ne() { 0.0 } else { goal.weight / goal.wanted.abs().max(goal.least) }
    };
    if let Some(slopes) = trials.slopes(values) {
        let unit = |k: usize| if parameters[k].low > 0.0 { values[k] } else { parameters[k].high - parameters[k].low };
        return Ok(Mat::from_fn(goals.len(), values.len(), |row, k| gain(row) * slopes[row][k] * unit(k)));
    }
    let column = |(k, parameter): (usize, &Parameter)| -> Result<Vec<f64>> {
        for step in [length, -length] {
            let mut moved = values.to_vec();
            moved[k] = parameter.moved(values[k], step);
            let step = parameter.scaled(moved[k]) - parameter.scaled(values[k]);
            let is_inside =
                step.abs() >= 0.5 * length.min(parameter.scaled(parameter.high) - parameter.scaled(parameter.low));
            if is_inside && let Some(there) = measured(trials, &moved)? {
                return Ok(there.iter().zip(results).map(|(there, here)| (there - here) / step).collect());
            }
        }
        Ok(vec![0.0; goals.len()])
    };
    let columns = parameters.par_iter().enumerate().map(column).collect::<Result<Vec<_>>>()?;
    Ok(Mat::from_fn(goals.len(), values.len(), |row, k| gain(row) * columns[k][row]))
}

pub(super) fn solve(trials: &Trials) -> Result<Found> {
    let (problem, parameters, goals) = (trials.problem, &trials.problem.parameters, &trials.problem.goals[..]);
    let mut values: Vec<f64> = parameters.iter().map(|parameter| parameter.guess).collect();
    let first = trials.results(&values)?;
    if let Some(failed) = first.iter().position(Option::is_none) {
        bail!("the measure `{}` fails at the first guess, {}", goals[failed].name, trials.place(&values));
    }
    let mut results: Vec<f64> = first.into_iter().flatten().collect();
    // A goal of zero is judged against where its result started.
    let sizes: Vec<f64> = goals
        .iter()
        .zip(&results)
        .map(|(goal, &first)| if goal.wanted == 0.0 { goal.error(first).abs().max(1.0) } else { 1.0 })
        .collect();
    let worst = |results: &[f64]| {
        let misses = (0..goals.len()).map(|row| (goals[row].error(results[row]).abs() / sizes[row], row));
        misses.fold((0.0, 0), |worst, miss| if miss.0 > worst.0 { miss } else { worst })
    };
    let (mut damping, mut last_step, mut is_settled) = (FIRST_DAMPING, LONGEST_STEP, false);
    for _ in 0..problem.iterations {
        if is_settled || worst(&results).0 <= problem.result_tolerance {
            break;
        }
        let mut slopes = jacobian(trials, &values, &results, last_step.clamp(DIFFERENCES.0, DIFFERENCES.1))?;
        let residuals = Mat::from_fn(goals.len(), 1, |row, _| residual(&goals[row], results[row]));
        let mut descent = -(slopes.transpose() * &residuals);
        for (k, parameter) in parameters.iter().enumerate() {
            if values[k] == if descent[(k, 0)] > 0.0 { parameter.high } else { parameter.low } {
                slopes.col_mut(k).fill(0.0);
                descent[(k, 0)] = 0.0;
            }
        }
        let normal = slopes.transpose() * &slopes;
        let largest = normal.norm_max();
        is_settled = true;
        for _ in (0..ATTEMPTS).filter(|_| largest > 0.0) {
            let damped = &normal + Mat::<f64>::identity(values.len(), values.len()) * (damping * largest);
            let step = damped.partial_piv_lu().solve(&descent);
            let length = step.norm_max().min(LONGEST_STEP);
            let shrink = length / step.norm_max().max(f64::MIN_POSITIVE);
            let moved: Vec<f64> =
                (0..values.len()).map(|k| parameters[k].moved(values[k], shrink * step[(k, 0)])).collect();
            if let Some(there) = measured(trials, &moved)?.filter(|there| cost(goals, there) < cost(goals, &results)) {
                (values, results, last_step) = (moved, there, length);
                (damping, is_settled) =
                    ((damping / DAMPING_FACTOR).max(FIRST_DAMPING.powi(2)), length <= problem.parameter_tolerance);
                break;
            }
            damping = (damping * DAMPING_FACTOR).max(FIRST_DAMPING.sqrt());
        }
    }
    let (miss, row) = worst(&results);
    let shortfall = (miss > MET.max(problem.result_tolerance)).then(|| {
        let at_bound = |(parameter, value): &(&Parameter, &f64)| [parameter.low, parameter.high].contains(value);
        let cause = match parameters.iter().zip(&values).find(at_bound) {
            _ if !is_settled => format!("{} iterations of `itropt` were not enough", problem.iterations),
            Some((parameter, _)) => format!("`{}` is at its bound", parameter.name),
            None => "no step from here comes closer to the goals".into(),
        };
        let Goal { name, wanted, .. } = &goals[row];
        error!("the goal cannot be met: `{name}` is {} for {}", scientific(results[row]), scientific(*wanted))
            .with_note(cause)
    });
    for (parameter, value) in parameters.iter().zip(&mut values).filter(|(parameter, _)| parameter.quantum > 0.0) {
        let whole = ((*value - parameter.guess) / parameter.quantum).round();
        *value = (parameter.guess + whole * parameter.quantum).clamp(parameter.low, parameter.high);
    }
    Ok(Found { values, shortfall })
}
