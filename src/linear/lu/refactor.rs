//! Factors new values on the old pivots.

use super::{Pivots, Scalar};
use crate::linear::{Pattern, Routes, vectorized};

/// A multiplier above this, with rows scaled alike, has lost too many digits: the pivots must be chosen again.
const LARGEST_MULTIPLIER: f64 = 1e10;
/// Past this many operations a tape no longer fits a cache, and the plain loops are as fast.
const LONGEST_TAPE: usize = 2_000_000;
/// Updates of this many neighbouring entries are one vector operation.
const SHORTEST_RUN: usize = 8;

/// Recording costs several factorisations, so it waits until the pivots have served this many.
const TAPE_AGE: usize = 4;

/// The whole factorisation as flat lists of operations, level by level, with no search and no short inner loop.
pub struct Tape {
    /// Where each level ends in the four lists.
    ends: Vec<[u32; 4]>,
    inversions: Vec<u32>,
    /// An entry of L and its inverted pivot, and its largest allowed size.
    scalings: Routes<2>,
    limits: Vec<f64>,
    /// `values[a] -= values[b] * values[c]`
    updates: Routes<3>,
    /// The same for runs from `a` and `b` on, with their length.
    runs: Vec<[u32; 4]>,
}

impl Tape {
    pub(super) fn record(pivots: &Pivots, levels: &Pattern) -> Option<Self> {
        let pattern = &pivots.pattern;
        let transposed = pattern.pairs().filter(|(row, column)| row < column).map(|(row, column)| (column, row));
        let upper_rows = Pattern::from_pairs(pattern.columns(), transposed);
        let updates = Routes::default();
        let mut tape =
            Tape { ends: Vec::new(), inversions: Vec::new(), scalings: Routes::default(), limits: Vec::new(), updates, runs: Vec::new() };
        let mut targets = Vec::new();
        for level in 0..levels.columns() {
            for &step in levels.column(level) {
                let (diagonal, lower) = (pivots.diagonals[step as usize], pivots.lower(step as usize));
                tape.inversions.push(diagonal);
                let limit = |place: usize| pivots.limit(pattern.rows[place] as usize, step as usize);
                tape.scalings.extend(lower.clone().map(|place| [place as u32, diagonal]));
                tape.limits.extend(lower.clone().map(limit));
                for &column in upper_rows.column(step as usize) {
                    let upper = pattern.place(step, column) as u32;
                    // The rows of both columns rise, and the target has all those of the source.
                    let mut target = upper;
                    targets.clear();
                    for place in lower.clone() {
                        target += pattern.rows[target as usize..].iter().take_while(|&&row| row != pattern.rows[place]).count() as u32;
                        targets.push([target, place as u32, upper]);
                    }
                    for run in targets.chunk_by(|a, b| a[0] + 1 == b[0]) {
                        match run.len() < SHORTEST_RUN {
                            true => tape.updates.extend(run.iter().copied()),
                            false => tape.runs.push([run[0][0], run[0][1], upper, run.len() as u32]),
                        }
                    }
                }
                if tape.updates.count() + tape.runs.len() > LONGEST_TAPE {
                    return None;
                }
            }
            tape.ends.push([tape.inversions.len(), tape.limits.len(), tape.updates.count(), tape.runs.len()].map(|end| end as u32));
        }
        Some(tape)
    }

    fn play<T: Scalar>(&self, values: &mut [T]) -> bool {
        let (mut is_stable, mut starts) = (true, [0; 4]);
        for ends in &self.ends {
            let ends = ends.map(|end| end as usize);
            for &place in &self.inversions[starts[0]..ends[0]] {
                let value = &mut values[place as usize];
                *value = value.inverse();
                is_stable &= value.size() < f64::INFINITY;
            }
            let mut limits = self.limits[starts[1]..].iter();
            self.scalings.scale(starts[1]..ends[1], values, |multiplier| {
                is_stable &= limits.next().is_some_and(|&limit| multiplier.size() <= limit)
            });
            self.updates.eliminate(starts[2]..ends[2], values);
            if ends[3] > starts[3] {
                subtract_runs(&self.runs[starts[3]..ends[3]], values);
            }
            starts = ends;
        }
        is_stable
    }
}

/// A run's source is in an earlier column than its target.
#[inline(never)]
fn subtract_runs<T: Scalar>(runs: &[[u32; 4]], values: &mut [T]) {
    vectorized(
        #[inline(always)]
        || {
            for [target, source, upper, length] in runs.iter().map(|run| run.map(|index| index as usize)) {
                let (factor, (earlier, later)) = (values[upper], values.split_at_mut(target));
                let (from, to) = (earlier[source..][..length].as_chunks::<4>(), later[..length].as_chunks_mut::<4>());
                for (to, &from) in to.0.iter_mut().zip(from.0) {
                    let old = *to;
                    *to = std::array::from_fn(|k| old[k] - from[k] * factor);
                    // The compiler must not try to make longer vectors of these.
                    std::hint::black_box(());
                }
                for k in 0..3 {
                    if let (Some(to), Some(&from)) = (to.1.get_mut(k), from.1.get(k)) {
                        *to -= from * factor;
                    }
                }
            }
        },
    );
}

impl Pivots {
    fn limit(&self, row: usize, step: usize) -> f64 {
        LARGEST_MULTIPLIER * self.row_sizes[row] / self.row_sizes[step]
    }

    /// Returns whether the pivots still serve.
    pub(super) fn refactor<T: Scalar>(&self, age: usize, entries: &[T], values: &mut [T], work: &mut [T]) -> bool {
        values.fill(T::default());
        self.places.carry(values, entries, std::iter::repeat(()), |to, from, ()| *to = *from);
        match (age >= TAPE_AGE).then(|| self.tape.get_or_init(|| Tape::record(self, &self.levels())).as_ref()).flatten()
        {
            Some(tape) => tape.play(values),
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
