//! The whole factorisation as flat lists of operations, level by level, with no search and no loop of unforeseen length.

use std::ops::Range;

use super::core::Core;
use super::{Pivots, Scalar};
use crate::linear::{Pattern, Routes, end_of_quad, vectorized};

/// Past this many indices a tape takes more memory than it is worth.
const LONGEST_TAPE: usize = 30_000_000;
/// A block's multipliers stay in registers.
const TALLEST_BLOCK: usize = 8;
/// A column of L is subtracted in runs of neighbouring entries if those are this long on average.
const USUAL_RUN: usize = 10;

/// Some neighbouring entries of a column of L, times each of several entries of U.
#[derive(Clone, Copy)]
struct Block {
    height: u32,
    width: u32,
    source: u32,
}

#[derive(Default)]
pub struct Tape {
    /// Where each level ends among the inversions, the scalings, the blocks and the runs.
    ends: Vec<[u32; 4]>,
    inversions: Vec<u32>,
    /// An entry of L and its inverted pivot, and its largest allowed size.
    scalings: Routes<2>,
    limits: Vec<f64>,
    blocks: Vec<Block>,
    /// For each column of each block, the entry of U and then where its products go.
    places: Vec<u32>,
    /// `values[a + k] -= values[b + k] * values[c]` for so many k.
    runs: Vec<[u32; 4]>,
    core: Core,
}

/// For each of these columns, the place of row `step` in it and then those of the rows of `lower`.
fn targets(pattern: &Pattern, step: u32, lower: Range<usize>, columns: &[u32]) -> Vec<u32> {
    let mut places = Vec::with_capacity(columns.len() * (1 + lower.len()));
    for &column in columns {
        let mut place = pattern.place(step, column);
        places.push(place as u32);
        for row in &pattern.rows[lower.clone()] {
            place += pattern.rows[place..].iter().take_while(|&other| other != row).count();
            places.push(place as u32);
        }
    }
    places
}

impl Tape {
    pub(super) fn record(pivots: &Pivots, levels: &Pattern) -> Option<Self> {
        let (pattern, mut tape) = (&pivots.pattern, Tape::default());
        let transposed = pattern.pairs().filter(|(row, column)| row < column).map(|(row, column)| (column, row));
        let upper_rows = Pattern::from_pairs(pattern.columns(), transposed);
        tape.core = Core::choose(pivots, levels, |step| pivots.lower(step).len() * upper_rows.column(step).len());
        for level in 0..tape.core.first_level {
            // Blocks of one shape follow each other, so that the processor foresees their loops.
            let mut steps = levels.column(level).to_vec();
            steps.sort_by_key(|&step| (pivots.lower(step as usize).len(), upper_rows.column(step as usize).len()));
            for step in steps {
                let (diagonal, lower) = (pivots.diagonals[step as usize], pivots.lower(step as usize));
                tape.inversions.push(diagonal);
                tape.scalings.extend(lower.clone().map(|place| [place as u32, diagonal]));
                tape.limits
                    .extend(lower.clone().map(|place| pivots.limit(pattern.rows[place] as usize, step as usize)));
                tape.add_updates(lower.clone(), &targets(pattern, step, lower, upper_rows.column(step as usize)));
                (tape.places.len() + 4 * tape.runs.len() <= LONGEST_TAPE).then_some(())?;
            }
            let ends = [tape.inversions.len(), tape.limits.len(), tape.blocks.len(), tape.runs.len()];
            tape.ends.push(ends.map(|end| end as u32));
        }
        Some(tape)
    }

    fn add_updates(&mut self, lower: Range<usize>, targets: &[u32]) {
        let (columns, are_neighbours) = (targets.chunks_exact(1 + lower.len()), |a: &u32, b: &u32| a + 1 == *b);
        let runs: usize = columns.clone().map(|column| column[1..].chunk_by(are_neighbours).count()).sum();
        if USUAL_RUN * runs <= lower.len() * columns.len() {
            for column in columns {
                column[1..].chunk_by(are_neighbours).fold(lower.start as u32, |source, run| {
                    self.runs.push([run[0], source, column[0], run.len() as u32]);
                    source + run.len() as u32
                });
            }
            return;
        }
        for first in (0..lower.len()).step_by(TALLEST_BLOCK) {
            let height = TALLEST_BLOCK.min(lower.len() - first);
            let source = (lower.start + first) as u32;
            self.blocks.push(Block { height: height as u32, width: columns.len() as u32, source });
            for column in columns.clone() {
                self.places.push(column[0]);
                self.places.extend(&column[1 + first..][..height]);
            }
        }
    }

    /// Returns whether the pivots still serve.
    pub(super) fn play<T: Scalar>(&self, pivots: &Pivots, values: &mut [T]) -> bool {
        let (mut is_stable, mut starts, mut places) = (true, [0; 4], &self.places[..]);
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
            for &block in &self.blocks[starts[2]..ends[2]] {
                places = match block.height {
                    1 => block.subtract::<T, 1>(places, values),
                    2 => block.subtract::<T, 2>(places, values),
                    3 => block.subtract::<T, 3>(places, values),
                    4 => block.subtract::<T, 4>(places, values),
                    5 => block.subtract::<T, 5>(places, values),
                    6 => block.subtract::<T, 6>(places, values),
                    7 => block.subtract::<T, 7>(places, values),
                    _ => block.subtract::<T, 8>(places, values),
                };
            }
            if ends[3] > starts[3] {
                subtract_runs(&self.runs[starts[3]..ends[3]], values);
            }
            starts = ends;
        }
        is_stable && (self.core.is_empty() || self.core.factor(pivots, values))
    }
}

impl Block {
    /// Returns the `places` that are left.
    #[inline(always)]
    fn subtract<'a, T: Scalar, const HEIGHT: usize>(self, mut places: &'a [u32], values: &mut [T]) -> &'a [u32] {
        let source = &values[self.source as usize..][..HEIGHT];
        let multipliers: [T; HEIGHT] = std::array::from_fn(|k| source[k]);
        for _ in 0..self.width {
            let column;
            (column, places) = places.split_at(1 + HEIGHT);
            let upper = values[column[0] as usize];
            for k in 0..HEIGHT {
                values[column[1 + k] as usize] -= multipliers[k] * upper;
            }
        }
        places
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
                    end_of_quad();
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
