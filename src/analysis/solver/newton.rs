//! Newton's method on the boundary: when to refactor, and when to stop.

use super::damping::Damping;
use super::{Failure, Problem, Shunt, Solver};
use crate::config::{COSTLY_FACTORS, LARGEST_DRIFT, NEWTON_SHARE, STALE_ITERATIONS, TYPICAL_OHMS};
use crate::device::bank::{Moment, Trust};
use crate::linear::{Singular, quads, quads_mut};

/// An operating point is found to this share of `reltol`, since gain may follow it.
const STATIC_SHARE: f64 = 0.01;
/// Voltages whose correction is this share of what is allowed have converged as far as rounding lets them.
const SETTLED: f64 = 1e-2;

impl Solver<'_> {
    #[inline(always)]
    pub(super) fn iterate(&mut self, problem: &Problem, rhs: &[f64]) -> Result<(), Failure> {
        let (start, alpha) = (self.equations.interior, problem.alpha);
        let (mut worst, mut travelled, mut minds_kinks) = (0, 0.0, true);
        let mut damping = problem.longest_move.is_finite().then(|| {
            Damping::new(problem.longest_move, problem.shunts, &self.is_voltage[start..self.equations.unknowns])
        });
        self.moved.fill(0.0);
        self.settled_currents = f64::INFINITY;
        for iteration in 0..problem.most_iterations {
            if self.task.monitor.is_some_and(|monitor| monitor.is_stopped()) {
                return Err(Failure::Interrupted);
            }
            self.statistics.iterations += 1;
            let moment = Moment { is_cold: problem.moment.is_cold && iteration == 0, ..problem.moment };
            let mut trust = self.devices.load(&self.present, &moment);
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
            let shunts = match &mut damping {
                Some(damping) => {
                    damping.weigh(&self.correction);
                    &damping.shunts
                }
                None => problem.shunts,
            };
            let drift = self
                .correct(problem, shunts, (iteration, travelled), trust)
                .map_err(|Singular(row)| Failure::Singular(start + row))?;
            if let Some(damping) = &mut damping
                && damping.shorten(&mut self.correction)
            {
                trust = Trust::Limited;
            }
            for sums in [&mut self.present, &mut self.moved] {
                for (sums, &corrections) in quads_mut(sums).iter_mut().zip(quads(&self.correction)) {
                    for k in 0..4 {
                        sums[k] += corrections[k];
                    }
                }
            }
            let is_usual = trust == Trust::Smooth && drift < 1.0 && iteration + 1 < problem.most_iterations;
            let (ratio, bent);
            let usual = if let Some(allowed) = problem.tolerances
                && is_usual
            {
                self.voltage_excess(allowed)
            } else {
                None
            };
            (ratio, bent, worst) = match usual {
                Some((ratio, bent)) => (ratio, bent, worst),
                None => self.excess(problem, if drift >= 1.0 { trust.max(Trust::Unknown) } else { trust })?,
            };
            travelled = if drift == 0.0 && trust == Trust::Smooth { bent } else { f64::INFINITY };
            self.last_excess = if iteration == 0 { ratio } else { self.last_excess };
            // The share of the correction that is still to be made.
            let excess = ratio
                * match trust {
                    // A static solve is repeated, to win back what shunts of very different strengths lose to rounding.
                    Trust::Exact if problem.shunts.is_empty() => 0.0,
                    Trust::Smooth if !problem.moment.is_static => (bent + drift).min(1.0),
                    _ => 1.0,
                };
            if excess <= 1.0 && trust != Trust::Limited {
                // A small step over the knee of an ideal diode would leave it conducting backwards.
                if trust == Trust::Unknown
                    && iteration + 2 < problem.most_iterations
                    && std::mem::take(&mut minds_kinks)
                    && self.devices.steering_mut().iter_mut().any(|bank| bank.has_passed_kink(&self.present, &moment))
                {
                    continue;
                }
                self.devices.follow(&self.correction, &self.jacobian.factored);
                return Ok(());
            }
        }
        Err(Failure::Unsettled(start + worst))
    }

    /// Turns the residual into a correction, when the solution has `travelled` this share of a bending distance from where the
    /// factors were made. Returns by what share the Jacobian may have drifted since it was factored.
    #[inline(always)]
    fn correct(
        &mut self,
        problem: &Problem,
        shunts: &[Shunt],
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
            Trust::Smooth if travelled < LARGEST_DRIFT => Some(2.0 * travelled),
            Trust::Exact => self.jacobian.drift(entries, 0.0),
            _ => None,
        };
        if drift.is_none() {
            self.jacobian.factor(&factors.boundary, entries, alpha, shunts)?;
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
        let (mut ratios, mut bent) = ([0; 4], [0; 4]);
        let limits = quads(&self.sharpness).iter().zip(quads(&self.widest)).zip(quads(allowed));
        for (corrections, ((sharpness, widest), allowed)) in quads(&self.correction).iter().zip(limits) {
            for k in 0..4 {
                let size = (corrections[k] as f32).abs();
                let allowed = if allowed[k] < widest[k] { allowed[k] } else { widest[k] };
                ratios[k] = ratios[k].max((size / allowed).abs().to_bits());
                bent[k] = bent[k].max((size * sharpness[k]).abs().to_bits());
            }
        }
        let largest = |[a, b, c, d]: [u32; 4]| f64::from(f32::from_bits(a.max(b).max(c.max(d))));
        largest(ratios).is_finite().then(|| (largest(ratios) * (1.0 / NEWTON_SHARE), largest(bent)))
    }

    /// The last correction's largest size in tolerances and in bending distances, and the row where the first is largest.
    ///
    /// A micro-ohm resistor's current, or the rate of a voltage, magnifies the rounding of the voltages beyond any `abstol`.
    /// So once those have settled and the currents' corrections no longer shrink, the currents count no more.
    fn excess(&mut self, problem: &Problem, trust: Trust) -> Result<(f64, f64, usize), Failure> {
        let (start, options) = (self.equations.interior, self.task.options);
        let in_time = if problem.moment.is_static { 0.0 } else { options.voltage_tolerance / TYPICAL_OHMS };
        let (mut largest, mut bent) = ([(0.0, 0); 2], 0.0f64);
        for row in 0..self.equations.unknowns - start {
            let (size, value, is_voltage) =
                (self.correction[row].abs(), self.present[row].abs(), self.is_voltage[start + row]);
            if value.is_nan() || value > 1e100 {
                return Err(Failure::NotFinite(start + row));
            }
            let allowed = match (problem.tolerances, is_voltage) {
                (Some(tolerances), true) => NEWTON_SHARE * f64::from(tolerances[row].min(self.widest[row])),
                (None, true) => STATIC_SHARE * options.relative_tolerance * value + options.voltage_tolerance,
                // Where devices are smooth, a current is right once the voltages are.
                (_, false) if trust == Trust::Smooth => continue,
                (_, false) => options.relative_tolerance * value + options.current_tolerance.max(in_time),
            };
            bent = bent.max(size * f64::from(self.sharpness[row]));
            let (ratio, worst) = &mut largest[usize::from(is_voltage)];
            if size > *ratio * allowed {
                (*ratio, *worst) = (size / allowed, row);
            }
        }
        let [currents, voltages] = largest;
        let has_stalled = voltages.0 < SETTLED && currents.0 > 0.5 * self.settled_currents;
        self.settled_currents = if voltages.0 < SETTLED { currents.0 } else { f64::INFINITY };
        let (ratio, worst) = if has_stalled || voltages.0 > currents.0 { voltages } else { currents };
        Ok((ratio, bent, worst))
    }
}
