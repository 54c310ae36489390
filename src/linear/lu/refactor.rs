//! Factors new values on the old pivots.

use super::tape::Tape;
use super::{Pivots, Scalar};

/// A multiplier above this, with rows scaled alike, has lost too many digits: the pivots must be chosen again.
const LARGEST_MULTIPLIER: f64 = 1e10;
/// Recording costs several factorisations, so it waits until the pivots have served this many.
const TAPE_AGE: usize = 4;

impl Pivots {
    pub(super) fn limit(&self, row: usize, step: usize) -> f64 {
        LARGEST_MULTIPLIER * self.row_sizes[row] / self.row_sizes[step]
    }

    /// Returns whether the pivots still serve.
    pub(super) fn refactor<T: Scalar>(&self, age: usize, entries: &[T], values: &mut [T], work: &mut [T]) -> bool {
        values.fill(T::default());
        self.places.carry(values, entries, std::iter::repeat(()), |to, from, ()| *to = *from);
        match (age >= TAPE_AGE).then(|| self.tape.get_or_init(|| Tape::record(self, &self.levels())).as_ref()).flatten()
        {
            Some(tape) => tape.play(self, values),
            None => (0..self.rows.len()).all(|step| self.refactor_column(step, values, work)),
        }
    }

    fn refactor_column<T: Scalar>(&self, step: usize, values: &mut [T], work: &mut [T]) -> bool {
        let rows = &self.pattern.rows;
        self.pattern.range(step).for_each(|place| work[rows[place] as usize] = values[place]);
        for place in self.upper(step) {
            let (upper, lower) = (work[rows[place] as usize], self.lower(rows[place] as usize));
            values[place] = upper;
            rows[lower.clone()]
                .iter()
                .zip(&values[lower])
                .for_each(|(&row, &value)| work[row as usize] -= value * upper);
        }
        let inverse = work[step].inverse();
        values[self.diagonals[step] as usize] = inverse;
        inverse.size().is_finite()
            && self.lower(step).all(|place| {
                values[place] = work[rows[place] as usize] * inverse;
                values[place].size() <= self.limit(rows[place] as usize, step)
            })
    }
}
