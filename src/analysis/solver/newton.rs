//! Newton's method on the boundary: when to refactor, and when to stop.

use super::{BENDING_VOLTS, Failure, Problem, Solver};
use crate::device::bank::{Moment, Trust};
use crate::linear::{Singular, quads, quads_mut};

/// The share of a step's tolerance that Newton's method may use up.
const NEWTON_SHARE: f64 = 0.15;
/// Old factors serve for this many iterations where new ones would cost more than [`COSTLY_FACTORS`] solves.
const STALE_ITERATIONS: usize = 3;
const COSTLY_FACTORS: usize = 16;
/// Any old factors serve while no device's derivative has changed by more than this share.
const LARGEST_DRIFT: f64 = 0.1;

impl Solver<'_> {
    #[inline(always)]
    pub(super) fn iterate(&mut self, problem: &Problem, rhs: &[f64]) -> Result<(), Failure> {
        let (start, alpha) = (self.equations.interior, problem.alpha);
        let (mut worst, mut travelled) = (0, 0.0);
        self.moved.fill(0.0);
        for iteration in 0..problem.most_iterations {
            self.statistics.iterations += 1;
            let moment = Moment { is_cold: problem.moment.is_cold && iteration == 0, ..problem.moment };
            let trust = self.devices.load(&self.present, &moment);
            self.jacobian.note_load(self.devices.loads.has_new_slopes);
            let flows = quads(&self.devices.loads.rows).iter().zip(quads(&problem.rates[self.equations.total..]));
            for ((residuals, &rhs), (&flows, &rates)) in
                quads_mut(&mut self.correction).iter_mut().zip(quads(rhs)).zip(flows)
            {
                for k in 0..4 {
                    residuals[k] = rhs[k] - flows[k][0] - (rates[k] + alpha * flows[k][1]);
                }
            }
            if iteration > 0 {
                let matrix = &self.cache.current().boundary;
                self.pairs.carry(&mut self.correction, &self.moved, matrix, |residual, moved, value| {
                    *residual -= value * moved
                });
            }
            for shunt in problem.shunts {
                self.correction[shunt.row] -= shunt.conductance * (self.present[shunt.row] - shunt.target);
            }
            let drift = self
                .correct(problem, (iteration, travelled), trust)
                .map_err(|Singular(row)| Failure::Singular(start + row))?;
            if problem.longest_move.is_finite() {
                let voltages =
                    self.correction.iter_mut().zip(&self.is_voltage[start..]).filter(|(_, is_voltage)| **is_voltage);
                voltages.for_each(|(correction, _)| {
                    *correction = correction.clamp(-problem.longest_move, problem.longest_move)
                });
            }
            for sums in [&mut self.present, &mut self.moved] {
                for (sums, &corrections) in quads_mut(sums).iter_mut().zip(quads(&self.correction)) {
                    for k in 0..4 {
                        sums[k] += corrections[k];
                    }
                }
            }
            let is_usual = trust == Trust::Smooth && drift < 1.0 && iteration + 1 < problem.most_iterations;
            let (ratio, volts);
            (ratio, volts, worst) =
                match problem.tolerances.filter(|_| is_usual).and_then(|allowed| self.voltage_excess(allowed)) {
                    Some((ratio, volts)) => (ratio, volts, worst),
                    None => self.excess(problem, if drift >= 1.0 { trust.max(Trust::Unknown) } else { trust })?,
                };
            travelled = if drift == 0.0 && trust == Trust::Smooth { volts } else { f64::INFINITY };
            self.last_excess = if iteration == 0 { ratio } else { self.last_excess };
            // The share of the correction that is still to be made.
            let excess = ratio
                * match trust {
                    // A static solve is repeated, to win back what shunts of very different strengths lose to rounding.
                    Trust::Exact if problem.shunts.is_empty() => 0.0,
                    Trust::Smooth if !problem.moment.is_static => (volts / BENDING_VOLTS + drift).min(1.0),
                    _ => 1.0,
                };
            if excess <= 1.0 && trust != Trust::Limited {
                self.devices.follow(&self.correction, &self.jacobian.factored);
                return Ok(());
            }
        }
        Err(Failure::Unsettled(start + worst))
    }

    /// Turns the residual into a correction, when the solution has `travelled` so many volts from where the factors were
    /// made. Returns by what share the Jacobian may have drifted since it was factored.
    #[inline(always)]
    fn correct(
        &mut self,
        problem: &Problem,
        (iteration, travelled): (usize, f64),
        trust: Trust,
    ) -> Result<f64, Singular> {
        let (factors, is_dynamic) = (self.cache.current(), !problem.moment.is_static);
        let is_constant = self.devices.banks.is_empty() && is_dynamic;
        if let Some(lu) = factors.lu.as_mut().filter(|_| is_constant) {
            self.correction[self.statistics.boundary..].fill(0.0);
            lu.solve(&mut self.correction);
            return Ok(0.0);
        }
        let (entries, alpha) = (&self.devices.loads.entries, problem.alpha);
        let drift = match trust {
            _ if !is_dynamic || is_constant || self.jacobian.alpha != alpha => None,
            Trust::Smooth if iteration < STALE_ITERATIONS && self.jacobian.lu.factor_cost() > COSTLY_FACTORS => {
                Some(1.0)
            }
            Trust::Smooth if iteration == 0 => {
                self.jacobian.drift(entries, LARGEST_DRIFT.min(0.2 / self.last_excess)).map(|drift| 2.0 * drift)
            }
            Trust::Smooth if travelled < LARGEST_DRIFT * BENDING_VOLTS => Some(2.0 * travelled / BENDING_VOLTS),
            Trust::Exact => self.jacobian.drift(entries, 0.0),
            _ => None,
        };
        if drift.is_none() {
            self.jacobian.factor(&factors.boundary, entries, alpha, problem.shunts)?;
            self.statistics.boundary_factorisations += 1;
            factors.lu = is_constant.then(|| self.jacobian.lu.clone());
        }
        self.jacobian.solve(&mut self.correction);
        Ok(drift.unwrap_or(0.0))
    }

    /// The usual case of [`excess`](Self::excess), which is a time step with smooth devices, unless anything is not finite.
    #[inline(always)]
    fn voltage_excess(&self, allowed: &[f32]) -> Option<(f64, f64)> {
        // Positive floats order as their bits do, with NaN on top, and an integer maximum vectorises.
        let (mut ratios, mut volts) = ([0; 4], [0; 4]);
        for ((corrections, weights), allowed) in
            quads(&self.correction).iter().zip(quads(&self.voltage_weights)).zip(quads(allowed))
        {
            for k in 0..4 {
                let size = ((corrections[k] * weights[k]) as f32).abs();
                (ratios[k], volts[k]) =
                    (ratios[k].max((size / allowed[k]).abs().to_bits()), volts[k].max(size.to_bits()));
            }
        }
        let largest = |[a, b, c, d]: [u32; 4]| f64::from(f32::from_bits(a.max(b).max(c.max(d))));
        largest(ratios).is_finite().then(|| (largest(ratios) * (1.0 / NEWTON_SHARE), largest(volts)))
    }

    /// The last correction's largest size in tolerances and in volts, and the row where the first is largest.
    fn excess(&self, problem: &Problem, trust: Trust) -> Result<(f64, f64, usize), Failure> {
        let (start, options) = (self.equations.interior, self.options);
        let (mut ratio, mut worst, mut volts) = (0.0, 0, 0.0f64);
        for (row, (correction, &is_voltage)) in
            self.correction.iter().zip(&self.is_voltage[start..self.equations.unknowns]).enumerate()
        {
            let (size, value) = (correction.abs(), self.present[row].abs());
            if value.is_nan() || value > 1e100 {
                return Err(Failure::NotFinite(start + row));
            }
            let allowed = match (problem.tolerances, is_voltage) {
                (Some(tolerances), true) => NEWTON_SHARE * f64::from(tolerances[row]),
                (None, true) => 0.01 * options.relative_tolerance * value + options.voltage_tolerance,
                // Where devices are smooth, a current is right once the voltages are.
                (_, false) if trust == Trust::Smooth => continue,
                (_, false) => {
                    options.relative_tolerance * value
                        + options.current_tolerance.max(1e-9 * f64::from(!problem.moment.is_static))
                }
            };
            volts = if size > volts { size } else { volts };
            if size > ratio * allowed {
                (ratio, worst) = (size / allowed, row);
            }
        }
        Ok((ratio, volts, worst))
    }
}
