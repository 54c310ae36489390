//! The two passes over the interior.
//!
//! A panel's step in either pass is one product of a matrix and a vector. The pass up reads the same numbers as the pass
//! down, from the last to the first, so that it finds most of them still in the cache. Each half of a large tree works on
//! its own copy of the vector, on its own core.

use std::ops::Range;

use super::{Condensation, Condensed, Panel};
use crate::linear::{both, end_of_quad, quads, quads_mut, vectorized};

/// What the passes keep between them.
pub struct Workspace {
    /// For each half: its copy of the vector if there are two halves, and room for the rows of a panel.
    halves: [(Vec<f64>, Vec<f64>); 2],
}

/// sums += the `N` columns at the start of `block`, times `factors`.
#[inline(always)]
fn add_columns<const N: usize>(block: &[[f64; 4]], stride: usize, factors: &[f64], sums: &mut [[f64; 4]]) {
    let columns: [&[[f64; 4]]; N] = std::array::from_fn(|k| &block[k * stride..][..sums.len()]);
    let factors: [f64; N] = std::array::from_fn(|k| factors[k]);
    for row in 0..sums.len() {
        let mut sum = sums[row];
        for k in 0..N {
            let entries = columns[k][row];
            for lane in 0..4 {
                sum[lane] += entries[lane] * factors[k];
            }
        }
        sums[row] = sum;
        end_of_quad();
    }
}

/// The products of the `N` columns at the start of `block` with `known`.
#[inline(always)]
fn dot_columns<const N: usize>(block: &[[f64; 4]], stride: usize, known: &[[f64; 4]], products: &mut [f64]) {
    let columns: [&[[f64; 4]]; N] = std::array::from_fn(|k| &block[k * stride..][..known.len()]);
    let mut sums = [[0.0; 4]; N];
    for row in (0..known.len()).rev() {
        for k in 0..N {
            let (entries, known) = (columns[k][row], known[row]);
            for lane in 0..4 {
                sums[k][lane] += entries[lane] * known[lane];
            }
        }
    }
    for (product, [a, b, c, d]) in products[..N].iter_mut().zip(std::hint::black_box(sums)) {
        *product = (a + c) + (b + d);
    }
}

impl Panel {
    /// For each four columns, the first of them and the numbers from its diagonal on.
    #[inline(always)]
    fn groups<'a>(&self, values: &'a [f64]) -> impl DoubleEndedIterator<Item = (usize, &'a [[f64; 4]])> {
        let Panel { offset, stride, width, .. } = *self;
        (0..width.div_ceil(4)).map(move |group| (4 * group, quads(&values[offset + 4 * group * (stride + 1)..])))
    }
}

impl Condensation {
    pub fn workspace(&self) -> Workspace {
        let (copy, rows) =
            (if self.is_split() { self.order.len() } else { 0 }, self.panels.iter().map(|p| p.stride).max());
        Workspace { halves: [0, 1].map(|_| (vec![0.0; copy], vec![0.0; rows.unwrap_or(0)])) }
    }

    #[inline(always)]
    fn panels_down(&self, panels: Range<usize>, factors: &Condensed, x: &mut [f64], sums: &mut [f64]) {
        for (index, panel) in panels.clone().zip(&self.panels[panels]) {
            let (own, stride) = (&mut x[panel.first..panel.first + panel.width], panel.stride / 4);
            let sums = &mut sums[..panel.stride];
            sums.fill(0.0);
            for (first, block) in panel.groups(&factors.values) {
                let (own, sums) = (&own[first..], quads_mut(&mut sums[first..]));
                match own.len() {
                    1 => add_columns::<1>(block, stride, own, sums),
                    2 => add_columns::<2>(block, stride, own, sums),
                    3 => add_columns::<3>(block, stride, own, sums),
                    _ => add_columns::<4>(block, stride, own, sums),
                }
            }
            for (value, (sum, inverse)) in own.iter_mut().zip(sums.iter().zip(&factors.inverse_pivots[panel.first..])) {
                *value = sum * inverse;
            }
            for (&row, sum) in self.below.column(index).iter().zip(&sums[panel.width..]) {
                x[row as usize] += sum;
            }
        }
    }

    #[inline(always)]
    fn panels_up(&self, panels: Range<usize>, factors: &Condensed, x: &mut [f64], known: &mut [f64]) {
        for (index, panel) in panels.clone().zip(&self.panels[panels]).rev() {
            let (own, stride) = (panel.first..panel.first + panel.width, panel.stride / 4);
            let known = &mut known[..panel.stride];
            quads_mut(known)[stride - 1] = [0.0; 4];
            for (value, &row) in known[panel.width..].iter_mut().zip(self.below.column(index)) {
                *value = x[row as usize];
            }
            known[..panel.width].copy_from_slice(&x[own.clone()]);
            for (first, block) in panel.groups(&factors.values).rev() {
                let (own, known) = (&mut x[own.start + first..own.end], quads(&known[first..]));
                match own.len() {
                    1 => dot_columns::<1>(block, stride, known, own),
                    2 => dot_columns::<2>(block, stride, known, own),
                    3 => dot_columns::<3>(block, stride, known, own),
                    _ => dot_columns::<4>(block, stride, known, own),
                }
            }
        }
    }

    #[inline(never)]
    fn section_down(&self, index: usize, factors: &Condensed, x: &mut [f64], rows: &mut [f64]) {
        let section = &self.sections[index];
        vectorized(
            #[inline(always)]
            || {
                section.thin_passes.down(&factors.thin[index], x);
                let thin = section.thin.clone();
                for (value, inverse) in x[thin.clone()].iter_mut().zip(&factors.inverse_pivots[thin]) {
                    *value *= inverse;
                }
                self.panels_down(section.panels.clone(), factors, x, rows);
            },
        );
    }

    #[inline(never)]
    fn section_up(&self, index: usize, factors: &Condensed, x: &mut [f64], rows: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                self.panels_up(self.sections[index].panels.clone(), factors, x, rows);
                self.sections[index].thin_passes.up(&factors.thin[index], x);
            },
        );
    }

    /// The pass down: turns the right-hand side into the boundary's, and keeps D⁻¹·L⁻¹·b for the pass up.
    pub fn eliminate(&self, factors: &Condensed, x: &mut [f64], work: &mut Workspace) {
        let ([first, second], shared) = (&mut work.halves, self.sections[2].thick.start..self.order.len());
        if !self.is_split() {
            return self.section_down(0, factors, x, &mut first.1);
        }
        let half = |index: usize, (copy, rows): &mut (Vec<f64>, Vec<f64>)| {
            for own in [&self.sections[index].thin, &self.sections[index].thick] {
                copy[own.clone()].copy_from_slice(&x[own.clone()]);
            }
            copy[shared.clone()].fill(0.0);
            self.section_down(index, factors, copy, rows);
        };
        both(|| half(0, first), || half(1, second));
        for (sum, (a, b)) in x[shared.clone()].iter_mut().zip(first.0[shared.clone()].iter().zip(&second.0[shared])) {
            *sum += a + b;
        }
        self.section_down(2, factors, x, &mut first.1);
    }

    /// The pass up: with the boundary's solution in its place, completes the interior's.
    pub fn substitute(&self, factors: &Condensed, x: &mut [f64], work: &mut Workspace) {
        let [first, second] = &mut work.halves;
        if !self.is_split() {
            return self.section_up(0, factors, x, &mut first.1);
        }
        self.section_up(2, factors, x, &mut first.1);
        let [left, right, top] = &self.sections;
        let ranges = [&left.thin, &left.thick, &right.thin, &right.thick, &(top.thick.start..self.order.len())];
        let [a, b, c, d, shared] = x.get_disjoint_mut(ranges.map(Range::clone)).expect("the sections do not overlap");
        let half = |index: usize, (copy, rows): &mut (Vec<f64>, Vec<f64>), thin: &mut [f64], thick: &mut [f64]| {
            copy[top.thick.start..].copy_from_slice(shared);
            self.section_up(index, factors, copy, rows);
            thin.copy_from_slice(&copy[self.sections[index].thin.clone()]);
            thick.copy_from_slice(&copy[self.sections[index].thick.clone()]);
        };
        both(|| half(0, first, a, b), || half(1, second, c, d));
    }
}
