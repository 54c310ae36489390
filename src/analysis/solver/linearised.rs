//! The circuit linearised where its devices were last loaded: (G + ∂f)·x + (C + ∂q)·ẋ = 0.

use super::jacobian::Jacobian;
use super::{Failure, Solver};
use crate::circuit::equations::Equations;
use crate::linear::{Singular, entries, multiply};

/// The factors of G + ∂f + α·(C + ∂q), apart from those of Newton's method.
pub struct Shifted {
    jacobian: Jacobian,
    boundary: Vec<f64>,
}

impl Solver<'_> {
    /// (C + ∂q)·x, for an x that is zero at the known voltages.
    pub fn charges(&self, x: &[f64]) -> Vec<f64> {
        let Equations { interior, unknowns, ref capacitance, .. } = *self.equations;
        let mut charges = multiply(capacitance, 1.0, x);
        for (&(row, column), slopes) in self.devices.pairs.iter().zip(&self.devices.loads.entries) {
            charges[interior + row as usize] += slopes[1] * x[interior + column as usize];
        }
        charges[unknowns..].fill(0.0);
        charges
    }

    /// The sizes on the diagonal of C + ∂q.
    pub fn own_capacitances(&self) -> Vec<f64> {
        let (equations, mut own) = (self.equations, vec![0.0; self.equations.total]);
        let constant = entries(&equations.capacitance).filter(|(row, column, _)| row == column);
        constant.for_each(|(row, _, farads)| own[row as usize] += farads.abs());
        let slopes = self.devices.pairs.iter().zip(&self.devices.loads.entries).filter(|(pair, _)| pair.0 == pair.1);
        slopes.for_each(|(pair, slopes)| own[equations.interior + pair.0 as usize] += slopes[1].abs());
        own
    }

    pub fn shift(&mut self, alpha: f64) -> Result<Shifted, Failure> {
        self.select_factors(alpha)?;
        let mut jacobian = Jacobian::new(&self.cache.plan, &self.devices.pairs);
        let factored = jacobian.factor(&self.cache.current().boundary, &self.devices.loads.entries, alpha, &[]);
        factored.map_err(|Singular(row)| Failure::Singular(self.equations.interior + row))?;
        Ok(Shifted { jacobian, boundary: vec![0.0; self.correction.len()] })
    }

    /// Replaces a right-hand side by its solution. Nothing else may have been solved since the shift.
    pub fn solve_shifted(&mut self, shifted: &mut Shifted, x: &mut [f64]) {
        let Equations { interior, unknowns, ref condensation, .. } = *self.equations;
        let (factors, size) = (&self.cache.current().interior, unknowns - interior);
        condensation.eliminate(factors, x, &mut self.work);
        shifted.boundary[..size].copy_from_slice(&x[interior..unknowns]);
        shifted.jacobian.lu.solve(&mut shifted.boundary);
        x[interior..unknowns].copy_from_slice(&shifted.boundary[..size]);
        condensation.substitute(factors, x, &mut self.work);
    }
}
