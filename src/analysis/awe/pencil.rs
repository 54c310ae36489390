//! Solves (G + s·C)·x = b for real s, on factors that are kept.

use crate::analysis::factors::FactorCache;
use crate::analysis::solver::Failure;
use crate::circuit::equations::Equations;
use crate::error::{Result, error};
use crate::linear::{Lu, Plans, Singular, Workspace, multiply};

pub struct Pencil {
    cache: FactorCache,
    work: Workspace,
    pub factorisations: u64,
}

impl Pencil {
    pub fn new(equations: &Equations, plans: &Plans) -> Self {
        Pencil {
            cache: FactorCache::new(equations, &[], plans),
            work: equations.condensation.workspace(),
            factorisations: 0,
        }
    }

    /// After G's values have changed, so that the next solve refactors on the same ordering.
    pub fn forget(&mut self) {
        self.cache.forget();
    }

    /// Replaces a right-hand side by its solution. The known voltages stay as they are, and drive nothing.
    pub fn solve(&mut self, equations: &Equations, s: f64, x: &mut [f64]) -> Result<()> {
        let singular = |place: usize| error!("{}", Failure::Singular(place).describe(equations));
        self.factorisations += u64::from(self.cache.select(equations, s).map_err(|Singular(place)| singular(place))?);
        let plan = self.cache.plan.clone();
        let factors = self.cache.current();
        equations.condensation.eliminate(&factors.interior, x, &mut self.work);
        if factors.lu.is_none() && equations.unknowns > equations.interior {
            let mut lu = Lu::new(plan);
            lu.factor(&factors.boundary).map_err(|Singular(row)| singular(equations.interior + row))?;
            factors.lu = Some(lu);
        }
        factors.lu.iter_mut().for_each(|lu| lu.solve(&mut x[equations.interior..equations.unknowns]));
        equations.condensation.substitute(&factors.interior, x, &mut self.work);
        Ok(())
    }

    /// The whole solution with the sources at these values.
    pub fn respond(&mut self, equations: &Equations, s: f64, sources: &[f64]) -> Result<Vec<f64>> {
        let mut x = vec![0.0; equations.total];
        equations
            .feeds
            .iter()
            .for_each(|&(source, place, factor)| x[place as usize] += factor * sources[source as usize]);
        for known in equations.unknowns..equations.total {
            for (matrix, factor) in [(&equations.conductance, x[known]), (&equations.capacitance, s * x[known])] {
                matrix
                    .outer_view(known)
                    .iter()
                    .flat_map(|column| column.iter())
                    .for_each(|(row, entry)| x[row] -= factor * entry);
            }
        }
        self.solve(equations, s, &mut x).map(|()| x)
    }

    /// −(G + s·C)⁻¹·C·x, which is the moment after x.
    pub fn next_moment(&mut self, equations: &Equations, s: f64, x: &[f64]) -> Result<Vec<f64>> {
        let mut next = multiply(&equations.capacitance, -1.0, x);
        self.solve(equations, s, &mut next).map(|()| next)
    }
}
