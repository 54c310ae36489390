//! The two triangular solves, as flat lists ordered by level so that neighbouring operations are independent.

use std::iter::repeat;

use super::{Lu, Pivots, Scalar};
use crate::linear::{Pattern, Routes};

#[derive(Default)]
pub struct Passes {
    /// Row, column and place of each entry of L.
    down: Routes<3>,
    /// The same for U, with the place of its row's inverted pivot.
    up: Routes<4>,
    /// Each step with its row of the matrix, and each column with its step.
    inward: Routes<2>,
    outward: Routes<2>,
    /// Each step with the place of its inverted pivot.
    diagonals: Routes<2>,
}

impl Passes {
    pub(super) fn new(pivots: &Pivots, levels: &Pattern, columns: &[u32]) -> Self {
        let (rows, mut passes) = (&pivots.pattern.rows, Passes::default());
        for &step in &levels.rows {
            passes.down.extend(pivots.lower(step as usize).map(|place| [rows[place], step, place as u32]));
        }
        for &step in levels.rows.iter().rev() {
            let entry = |place: usize| [rows[place], step, place as u32, pivots.diagonals[rows[place] as usize]];
            passes.up.extend(pivots.upper(step as usize).map(entry));
        }
        passes.inward.extend((0..).zip(&pivots.rows).map(|(step, &row)| [step, row]));
        passes.outward.extend((0..).zip(columns).map(|(step, &column)| [column, step]));
        passes.diagonals.extend((0..).zip(&pivots.diagonals).map(|(step, &place)| [step, place]));
        passes
    }
}

impl<T: Scalar> Lu<T> {
    /// Replaces a right-hand side by its solution, after a successful [`factor`](Self::factor).
    pub fn solve(&mut self, x: &mut [T]) {
        let passes = &self.pivots.as_deref().expect("the matrix has been factored").passes;
        let (values, work) = (&self.values[..], &mut self.work[..]);
        passes.inward.carry(work, x, repeat(()), |to, from, ()| *to = *from);
        passes.down.substitute(work, values);
        passes.diagonals.carry(work, values, repeat(()), |to, inverse, ()| *to *= *inverse);
        passes.up.substitute(work, values);
        passes.outward.carry(x, work, repeat(()), |to, from, ()| *to = *from);
    }

    /// The same for the transposed matrix, whose rows are the factors' columns.
    pub fn solve_transposed(&mut self, x: &mut [T]) {
        let pivots = self.pivots.as_deref().expect("the matrix has been factored");
        let (values, work) = (&self.values[..], &mut self.work[..]);
        let less = |mut sum: T, place: usize, work: &[T]| {
            let mut product = values[place];
            product *= work[pivots.pattern.rows[place] as usize];
            sum -= product;
            sum
        };
        for (step, &column) in self.plan.columns.iter().enumerate() {
            work[step] = pivots.upper(step).fold(x[column as usize], |sum, place| less(sum, place, work));
            work[step] *= values[pivots.diagonals[step] as usize];
        }
        for (step, &row) in pivots.rows.iter().enumerate().rev() {
            work[step] = pivots.lower(step).fold(work[step], |sum, place| less(sum, place, work));
            x[row as usize] = work[step];
        }
    }
}
