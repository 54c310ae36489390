//! Sparse LU that chooses its pivots once, and keeps them until the growth of a multiplier says otherwise.

mod core;
mod matching;
mod pivot;
mod refactor;
mod solve;
mod tape;

use std::ops::{MulAssign, SubAssign};
use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::ordering::{invert, minimum_degree};
use super::{Pattern, Routes};

/// The column that has no pivot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Singular(pub usize);

/// A real or complex entry.
pub trait Scalar: Copy + Default + faer::traits::ComplexField + MulAssign + SubAssign {
    /// A cheap norm.
    fn size(self) -> f64;
    fn inverse(self) -> Self;
}

impl Scalar for f64 {
    #[inline(always)]
    fn size(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        1.0 / self
    }
}

impl Scalar for Complex64 {
    #[inline(always)]
    fn size(self) -> f64 {
        self.l1_norm()
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        self.inv()
    }
}

/// What follows from the pattern alone: the order of the columns, and the row that each would like as its pivot.
#[derive(Debug)]
pub struct LuPlan {
    pub pattern: Pattern,
    columns: Vec<u32>,
    preferred_rows: Vec<u32>,
}

impl LuPlan {
    pub fn new(pattern: Pattern) -> Self {
        let preferred_rows = matching::rows_for_columns(&pattern);
        let column_of_row = invert(&preferred_rows);
        let edges: Vec<_> = pattern.pairs().map(|(row, column)| (column_of_row[row as usize], column)).collect();
        let columns = minimum_degree(&Pattern::graph(pattern.columns(), &edges));
        LuPlan { pattern, columns, preferred_rows }
    }
}

/// What follows from a choice of pivots. Rows and columns are numbered by the step that eliminates them.
struct Pivots {
    /// The original row of each step.
    rows: Vec<u32>,
    /// U, the diagonal and L together.
    pattern: Pattern,
    diagonals: Vec<u32>,
    /// The place in `pattern` of each entry of the matrix, and that entry.
    places: Routes<2>,
    /// The largest entry of each row when the pivots were chosen.
    row_sizes: Vec<f64>,
    multiplications: usize,
    /// Recorded once the pivots have lasted a few factorisations.
    tape: OnceLock<Option<tape::Tape>>,
    passes: solve::Passes,
}

/// The factors of a matrix. L has a unit diagonal, and U's diagonal is stored inverted.
#[derive(Clone)]
pub struct Lu<T> {
    plan: Arc<LuPlan>,
    pivots: Option<Arc<Pivots>>,
    values: Vec<T>,
    work: Vec<T>,
    /// Factorisations since the pivots were chosen.
    age: usize,
}

impl<T: Scalar> Lu<T> {
    pub fn new(plan: Arc<LuPlan>) -> Self {
        let work = vec![T::default(); plan.columns.len()];
        Lu { plan, pivots: None, values: Vec::new(), work, age: 0 }
    }

    /// Factors the matrix with these entries, in the order of the plan's pattern.
    pub fn factor(&mut self, entries: &[T]) -> Result<(), Singular> {
        self.age += 1;
        if self
            .pivots
            .as_ref()
            .is_some_and(|pivots| pivots.refactor(self.age, entries, &mut self.values, &mut self.work))
        {
            return Ok(());
        }
        let (pivots, values) = Pivots::choose(&self.plan, entries)?;
        (self.pivots, self.values, self.age) = (Some(Arc::new(pivots)), values, 0);
        Ok(())
    }

    /// About how many solves cost as much as factoring again.
    pub fn factor_cost(&self) -> usize {
        self.pivots.as_ref().map_or(0, |pivots| pivots.multiplications / pivots.pattern.entries().max(1))
    }

    /// How many values the factors hold.
    pub fn size(&self) -> usize {
        self.values.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn solve(lu: &mut Lu<f64>, dense: &dyn Fn(usize, usize) -> f64) {
        let size = lu.plan.pattern.columns();
        let entries: Vec<f64> = lu.plan.pattern.pairs().map(|(i, j)| dense(i as usize, j as usize)).collect();
        lu.factor(&entries).unwrap();
        let mut x: Vec<f64> = (0..size).map(|i| (0..size).map(|j| dense(i, j) * (j + 1) as f64).sum()).collect();
        lu.solve(&mut x);
        assert!(x.iter().enumerate().all(|(j, x)| (x - (j + 1) as f64).abs() < 1e-7), "{x:?}");
        let mut x: Vec<f64> = (0..size).map(|j| (0..size).map(|i| dense(i, j) * (i + 1) as f64).sum()).collect();
        lu.solve_transposed(&mut x);
        assert!(x.iter().enumerate().all(|(i, x)| (x - (i + 1) as f64).abs() < 1e-7), "{x:?}");
    }

    fn plan_for(size: usize, dense: &dyn Fn(usize, usize) -> f64) -> Lu<f64> {
        let pairs = (0..size * size).map(|k| (k / size, k % size)).filter(|&(i, j)| dense(i, j) != 0.0);
        Lu::new(Arc::new(LuPlan::new(Pattern::from_pairs(size, pairs.map(|(i, j)| (i as u32, j as u32))))))
    }

    #[test]
    fn a_zero_diagonal_is_no_obstacle() {
        let matrix = [[2.0, -1.0, 1.0], [-1.0, 3.0, -1.0], [1.0, -1.0, 0.0]];
        let mut lu = plan_for(3, &|i, j| matrix[i][j]);
        solve(&mut lu, &|i, j| matrix[i][j]);
        (1..6).for_each(|k| solve(&mut lu, &|i, j| matrix[i][j] * (k + i + j) as f64));
    }

    #[test]
    fn pivots_change_when_one_collapses() {
        let mut lu = plan_for(2, &|_, _| 1.0);
        solve(&mut lu, &|i, j| if i == j { 2.0 } else { 1.0 });
        solve(&mut lu, &|i, j| if i == j { 1e-18 } else { 1.0 });
    }

    #[test]
    fn a_dense_matrix_is_refactored_by_columns_and_then_as_one_core() {
        let dense = |i: usize, j: usize| if i == j { 300.0 } else { ((i * 7 + j * 13) as f64).sin() + 1.5 };
        let mut lu = plan_for(220, &dense);
        (0..5).for_each(|_| solve(&mut lu, &dense));
        assert!(lu.pivots.as_ref().unwrap().tape.get().unwrap().is_some());
        solve(&mut lu, &|i, j| dense(j, i));
    }

    #[test]
    fn a_grid_is_refactored_in_blocks_of_every_height() {
        let dense = |i: usize, j: usize| match i.abs_diff(j) {
            0 => 5.0,
            1 | 20 => ((i * 7 + j * 13) as f64).sin(),
            _ => 0.0,
        };
        let mut lu = plan_for(400, &dense);
        (0..6).for_each(|_| solve(&mut lu, &dense));
        solve(&mut lu, &|i, j| dense(j, i));
    }

    #[test]
    fn a_singular_column_is_named() {
        let mut lu = plan_for(3, &|i, j| f64::from(i == j));
        assert_eq!(lu.factor(&[1.0, 0.0, 1.0]), Err(Singular(1)));
    }
}
