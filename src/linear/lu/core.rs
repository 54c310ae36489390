//! The last levels of a factorisation, where it has filled in, as one dense matrix.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, Par};

use super::{Pivots, Scalar};
use crate::linear::{NONE, Pattern};

/// A multiplication on the tape costs as much as this many in a dense product, and a dense entry as much as so many on
/// the tape, for its copying and its narrow columns. Both were measured on logic and memories of 5,000 unknowns.
const DENSE_GAIN: usize = 12;
const ENTRY_COST: usize = 4;
/// Columns are factored one by one in groups of up to this many.
const NARROWEST: usize = 8;

#[derive(Default)]
pub struct Core {
    pub first_level: usize,
    steps: Vec<u32>,
    /// The place among the factors, and the row, of each entry of each column.
    entries: Vec<Vec<(u32, u32)>>,
}

impl Core {
    /// The levels that save the most. `multiplications` gives those of one step.
    pub(super) fn choose(pivots: &Pivots, levels: &Pattern, multiplications: impl Fn(usize) -> usize) -> Self {
        let (mut size, mut sparse, mut best) = (0usize, 0usize, (0, levels.columns()));
        for level in (0..levels.columns()).rev() {
            size += levels.column(level).len();
            sparse += levels.column(level).iter().map(|&step| multiplications(step as usize)).sum::<usize>();
            let dense = (size * size).saturating_mul(size / (3 * DENSE_GAIN) + ENTRY_COST);
            best = if sparse.saturating_sub(dense) > best.0 { (sparse - dense, level) } else { best };
        }
        let mut steps: Vec<u32> = (best.1..levels.columns()).flat_map(|level| levels.column(level)).copied().collect();
        steps.sort_unstable();
        let (pattern, mut ranks) = (&pivots.pattern, vec![NONE; pivots.rows.len()]);
        steps.iter().zip(0..).for_each(|(&step, rank)| ranks[step as usize] = rank);
        let column = |&step: &u32| {
            let entries = pattern.range(step as usize).map(|place| (place as u32, ranks[pattern.rows[place] as usize]));
            entries.filter(|&(_, rank)| rank != NONE).collect()
        };
        Core { first_level: best.1, entries: steps.iter().map(column).collect(), steps }
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Completes the factors in `values`, and returns whether the pivots still serve.
    pub(super) fn factor<T: Scalar>(&self, pivots: &Pivots, values: &mut [T]) -> bool {
        let mut dense = Mat::<T>::zeros(self.steps.len(), self.steps.len());
        for (column, entries) in self.entries.iter().enumerate() {
            let column = dense.col_as_slice_mut(column);
            entries.iter().for_each(|&(place, row)| column[row as usize] = values[place as usize]);
        }
        factor_columns(dense.as_mut());
        let mut is_stable = true;
        for (rank, (entries, &step)) in self.entries.iter().zip(&self.steps).enumerate() {
            let (column, diagonal) = (dense.col_as_slice(rank), pivots.diagonals[step as usize] as usize);
            entries.iter().for_each(|&(place, row)| values[place as usize] = column[row as usize]);
            values[diagonal] = values[diagonal].inverse();
            let is_small =
                |place: usize| values[place].size() <= pivots.limit(pivots.pattern.rows[place] as usize, step as usize);
            is_stable &= values[diagonal].size().is_finite() && pivots.lower(step as usize).all(is_small);
        }
        is_stable
    }
}

/// LU without pivoting of a matrix that is no wider than tall, by halves.
fn factor_columns<T: Scalar>(mut matrix: MatMut<T>) {
    let width = matrix.ncols();
    if width <= NARROWEST {
        for k in 0..width {
            let (left, mut right) = matrix.rb_mut().split_at_col_mut(k + 1);
            let column = contiguous(left, k);
            let (inverse, lower) = (column[k].inverse(), &mut column[k + 1..]);
            lower.iter_mut().for_each(|value| *value *= inverse);
            for other in 0..right.ncols() {
                let (above, below) = contiguous(right.rb_mut(), other).split_at_mut(k + 1);
                let upper = above[k];
                below.iter_mut().zip(&*lower).for_each(|(value, &multiplier)| *value -= multiplier * upper);
            }
        }
        return;
    }
    let half = (width / 2).next_multiple_of(NARROWEST);
    factor_columns(matrix.rb_mut().subcols_mut(0, half));
    let (corner, mut upper, lower, mut rest) = matrix.split_at_mut(half, half);
    solve_unit_lower_triangular_in_place(corner.rb(), upper.rb_mut(), Par::Seq);
    matmul(rest.rb_mut(), Accum::Add, lower.rb(), upper.rb(), -faer::traits::math_utils::one::<T>(), Par::Seq);
    factor_columns(rest);
}

fn contiguous<T>(matrix: MatMut<'_, T>, column: usize) -> &mut [T] {
    matrix.col_mut(column).try_as_col_major_mut().expect("the matrix is stored by columns").as_slice_mut()
}
