//! The passes over the thin columns.
//!
//! Columns of one height in the tree do not depend on each other. Where a wire's sections are alike, their entries lie on
//! long diagonals, which are vector operations with no indices.

use crate::linear::Pattern;

const SHORTEST_RUN: usize = 8;

/// Some single entries, and then a run along a diagonal.
#[derive(Clone, Copy, Debug)]
struct Stage {
    singles: u32,
    row: u32,
    column: u32,
    length: u32,
}

#[derive(Debug, Default)]
pub struct ThinPasses {
    stages: Vec<Stage>,
    /// Row and column of each single entry.
    singles: Vec<[u32; 2]>,
    /// The entries of the pattern, in the order of the pass down.
    pub order: Vec<u32>,
    /// One more than the last row.
    reach: usize,
}

impl ThinPasses {
    /// `level_ends` says where the columns of each height end, from `start` on.
    pub fn new(pattern: &Pattern, mut start: usize, level_ends: &[usize]) -> Self {
        let reach = pattern.rows.iter().max().map_or(0, |&row| row as usize + 1);
        // The passes read x[column] unchecked, so a column must be within reach too.
        assert!(pattern.pairs().all(|(row, column)| column < row), "an entry lies on or above the diagonal");
        let (mut passes, mut is_in_run) =
            (ThinPasses { reach, ..ThinPasses::default() }, vec![false; pattern.entries()]);
        let mut staged = 0;
        for &end in level_ends {
            let most = (start..end).map(|column| pattern.column(column).len()).max().unwrap_or(0);
            for slot in (0..most).filter(|_| end - start >= SHORTEST_RUN) {
                let mut column = start;
                while column < end {
                    let row_at = |column: usize| pattern.column(column).get(slot).copied();
                    let row = row_at(column).unwrap_or(0);
                    let length =
                        (column..end).zip(row..).take_while(|&(column, row)| row_at(column) == Some(row)).count();
                    if length >= SHORTEST_RUN {
                        let singles =
                            (passes.singles.len() - std::mem::replace(&mut staged, passes.singles.len())) as u32;
                        passes.stages.push(Stage { singles, row, column: column as u32, length: length as u32 });
                        for place in (column..column + length).map(|column| pattern.range(column).start + slot) {
                            is_in_run[place] = true;
                            passes.order.push(place as u32);
                        }
                    }
                    column += length.max(1);
                }
            }
            for column in start..end {
                for place in pattern.range(column).filter(|&place| !is_in_run[place]) {
                    passes.singles.push([pattern.rows[place], column as u32]);
                    passes.order.push(place as u32);
                }
            }
            start = end;
        }
        passes.stages.push(Stage { singles: (passes.singles.len() - staged) as u32, row: 0, column: 0, length: 0 });
        passes
    }

    /// x[row] −= value·x[column] for each entry.
    #[inline(always)]
    pub fn down(&self, mut values: &[f64], x: &mut [f64]) {
        assert!(x.len() >= self.reach);
        let mut singles = &self.singles[..];
        for stage in &self.stages {
            let (own, own_values, run);
            (own, singles) = singles.split_at(stage.singles as usize);
            (own_values, values) = values.split_at(own.len());
            (run, values) = values.split_at(stage.length as usize);
            for (&[row, column], value) in own.iter().zip(own_values) {
                // SAFETY: `new` has checked that a column is less than its rows, those are less than `reach`, and `x` is at least that long.
                unsafe { *x.get_unchecked_mut(row as usize) -= value * x.get_unchecked(column as usize) };
            }
            let (columns, rows) = x.split_at_mut(stage.row as usize);
            subtract_products(rows, run, &columns[stage.column as usize..]);
        }
    }

    /// x[column] −= value·x[row] for each entry, from the last.
    #[inline(always)]
    pub fn up(&self, mut values: &[f64], x: &mut [f64]) {
        assert!(x.len() >= self.reach);
        let mut singles = &self.singles[..];
        for stage in self.stages.iter().rev() {
            let (own, own_values, run);
            (values, run) = values.split_at(values.len() - stage.length as usize);
            (singles, own) = singles.split_at(singles.len() - stage.singles as usize);
            (values, own_values) = values.split_at(values.len() - own.len());
            let (columns, rows) = x.split_at_mut(stage.row as usize);
            subtract_products(&mut columns[stage.column as usize..], run, rows);
            for (&[row, column], value) in own.iter().zip(own_values).rev() {
                // SAFETY: as on the way down.
                unsafe { *x.get_unchecked_mut(column as usize) -= value * x.get_unchecked(row as usize) };
            }
        }
    }
}

#[inline(always)]
fn subtract_products(sums: &mut [f64], values: &[f64], factors: &[f64]) {
    let ((sums, last_sums), (factors, last_factors)) =
        (sums[..values.len()].as_chunks_mut::<4>(), factors[..values.len()].as_chunks::<4>());
    let (values, last_values) = values.as_chunks::<4>();
    for ((sums, values), factors) in sums.iter_mut().zip(values).zip(factors) {
        let (mut new, values, factors) = (*sums, *values, *factors);
        for lane in 0..4 {
            new[lane] -= values[lane] * factors[lane];
        }
        *sums = new;
    }
    for ((sum, value), factor) in last_sums.iter_mut().zip(last_values).zip(last_factors) {
        *sum -= value * factor;
    }
}

#[test]
#[should_panic(expected = "above the diagonal")]
fn a_column_beyond_its_rows_is_caught_before_any_pass() {
    ThinPasses::new(&Pattern::from_pairs(3, [(1, 0), (0, 2)].into_iter()), 0, &[3]);
}
