//! The constant matrix G + α·C, condensed to the boundary, for each α in use.

use std::sync::Arc;

use crate::circuit::equations::Equations;
use crate::linear::{Condensed, Lu, LuPlan, Pattern, Plans, Singular, entries};

/// The factors kept for other step sizes hold about this many numbers. Large ones cost the most to make again, so up to
/// ten times as many are kept to have a set for each of a dozen octaves. Two sets are kept at any size.
const KEPT_VALUES: usize = 12_000_000;
const OCTAVES: usize = 12;
const MOST_KEPT: usize = 96;

pub struct Factors {
    pub alpha: f64,
    pub interior: Condensed,
    /// The boundary's matrix without the devices, on the pattern of its LU.
    pub boundary: Vec<f64>,
    /// In a circuit without devices, the LU of that.
    pub lu: Option<Lu<f64>>,
}

pub struct FactorCache {
    pub plan: Arc<LuPlan>,
    /// The places of G's and C's entries: in the interior's factors, and in the boundary's pattern.
    places: [Vec<u32>; 2],
    /// Where each entry of the interior's fill goes in the boundary's pattern, below and above the diagonal.
    fill_places: Vec<[u32; 2]>,
    /// The most recently used first.
    kept: Vec<Factors>,
}

const NOWHERE: u32 = u32::MAX;

impl FactorCache {
    /// `device_pairs` are the entries that devices add.
    pub fn new(equations: &Equations, device_pairs: &[(u32, u32)], plans: &Plans) -> Self {
        let (start, end, condensation) =
            (equations.interior as u32, equations.unknowns as u32, &equations.condensation);
        let matrices = [&equations.conductance, &equations.capacitance];
        let mut pairs: Vec<(u32, u32)> = device_pairs.iter().copied().filter(|&(row, _)| row < end - start).collect();
        for matrix in matrices {
            let outer = entries(matrix).filter(|&(row, column, _)| row >= start && (start..end).contains(&column));
            pairs.extend(outer.map(|(row, column, _)| (row - start, column - start)));
        }
        pairs.extend(condensation.fill.pairs().flat_map(|(row, column)| [(row, column), (column, row)]));
        // The diagonal of a node is always there, for the aids to convergence.
        let (nodes, names) = (equations.nodes(), &equations.circuit.names);
        pairs.extend(
            (0..end - start).filter(|&k| names.quantity(nodes[(start + k) as usize]).is_voltage()).map(|k| (k, k)),
        );
        pairs
            .extend(equations.static_diagonal.iter().filter_map(|(place, _)| place.checked_sub(start)).map(|k| (k, k)));
        let plan = plans.lu(Pattern::from_pairs((end - start) as usize, pairs.iter().copied()));
        let place = |(row, column, _): (u32, u32, f64)| match () {
            _ if column < start && row >= column => condensation.place(row, column) as u32,
            _ if row >= start && (start..end).contains(&column) => {
                plan.pattern.place(row - start, column - start) as u32
            }
            _ => NOWHERE,
        };
        let both = |(row, column): (u32, u32)| {
            [plan.pattern.place(row, column) as u32, plan.pattern.place(column, row) as u32]
        };
        let (places, fill_places) = (
            matrices.map(|matrix| entries(matrix).map(place).collect()),
            condensation.fill.pairs().map(both).collect(),
        );
        FactorCache { plan, places, fill_places, kept: Vec::new() }
    }

    /// Drops the factors, after the matrices' values have changed.
    pub fn forget(&mut self) {
        self.kept.clear();
    }

    pub fn current(&mut self) -> &mut Factors {
        &mut self.kept[0]
    }

    /// Makes the factors for `alpha` current, and returns whether they had to be computed.
    #[inline(always)]
    pub fn select(&mut self, equations: &Equations, alpha: f64) -> Result<bool, Singular> {
        if self.kept.first().is_some_and(|factors| factors.alpha == alpha) {
            Ok(false)
        } else {
            self.switch(equations, alpha)
        }
    }

    fn switch(&mut self, equations: &Equations, alpha: f64) -> Result<bool, Singular> {
        match self.kept.iter().position(|factors| factors.alpha == alpha) {
            Some(index) => {
                self.kept[..=index].rotate_right(1);
                Ok(false)
            }
            None => self.add(equations, alpha).map(|()| true),
        }
    }

    fn add(&mut self, equations: &Equations, alpha: f64) -> Result<(), Singular> {
        let (condensation, split) = (&equations.condensation, equations.interior);
        let own_lu = self.kept.first().and_then(|factors| factors.lu.as_ref()).map_or(0, Lu::size);
        let size = condensation.size() + split + self.plan.pattern.entries() + own_lu;
        let room = (KEPT_VALUES / size.max(1)).max(OCTAVES.min(10 * KEPT_VALUES / size.max(1))).clamp(2, MOST_KEPT);
        let is_tight = || crate::memory::ensure(16 * size as u64, "a spare set").is_err();
        let oldest = self.kept.len().checked_sub(1).filter(|&last| last >= room || is_tight());
        let spent = self.kept.iter().position(|factors| factors.alpha == 0.0).or(oldest);
        let mut interior = spent.map_or_else(Vec::new, |index| self.kept.remove(index).interior.values);
        interior.clear();
        interior.resize(condensation.size(), 0.0);
        let mut boundary = vec![0.0; self.plan.pattern.entries()];
        for ((matrix, places), factor) in
            [&equations.conductance, &equations.capacitance].into_iter().zip(&self.places).zip([1.0, alpha])
        {
            let first_outer = matrix.indptr().index(split) as usize;
            for (values, range) in [(&mut interior, 0..first_outer), (&mut boundary, first_outer..places.len())] {
                let stamps =
                    places[range.clone()].iter().zip(&matrix.data()[range]).filter(|(place, _)| **place != NOWHERE);
                stamps.for_each(|(&place, value)| values[place as usize] += factor * value);
            }
        }
        for &(place, value) in
            equations.static_diagonal.iter().filter(|(place, _)| alpha == 0.0 && (*place as usize) < split)
        {
            interior[condensation.place(place, place)] += value;
        }
        let interior = condensation.factor(interior)?;
        for (&[below, above], value) in self.fill_places.iter().zip(condensation.fill_values(&interior)) {
            boundary[below as usize] += value;
            boundary[above as usize] += if above == below { 0.0 } else { *value };
        }
        self.kept.insert(0, Factors { alpha, interior, boundary, lu: None });
        Ok(())
    }
}
