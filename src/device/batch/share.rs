//! A run of batches that one thread evaluates, and sums before it hands them over.
//!
//! Neighbouring transistors share most of their nodes, so a share has several times fewer sums than its batches have
//! numbers. The slopes of a share that is at rest are not summed again.

use rustc_hash::FxHashMap;

use super::update::{Batch, Shape, Work};
use crate::device::bank::Moment;
use crate::device::kernel::{Kernel, Sheet};
use crate::device::lanes::Simd;
use crate::linear::Routes;

/// Batches in one share: about ten microseconds of work.
const BATCHES: usize = 16;

/// A share's own sums, and the load that each belongs to.
#[derive(Default)]
struct Subtotals {
    sums: Vec<[f64; 2]>,
    routes: Routes<2>,
}

impl Subtotals {
    /// Diverts `routes` from the loads to new subtotals.
    fn between<'a>(routes: impl Iterator<Item = &'a mut Routes<2>>) -> Self {
        let (mut own, mut numbers) = (Subtotals::default(), FxHashMap::default());
        for routes in routes {
            routes.renumber(|load| {
                *numbers.entry(load).or_insert_with(|| {
                    own.routes.extend([[load, own.sums.len() as u32]]);
                    own.sums.push([0.0; 2]);
                    own.sums.len() as u32 - 1
                })
            });
        }
        own
    }

    fn add_to(&self, loads: &mut [[f64; 2]]) {
        self.routes
            .carry(loads, &self.sums, std::iter::repeat(()), |to, from, ()| *to = [to[0] + from[0], to[1] + from[1]]);
    }
}

/// Aligned so that no two threads write to one cache line.
#[repr(align(128))]
pub struct Share<S: Simd> {
    pub batches: Vec<Batch<S>>,
    /// Blank between evaluations.
    sheet: Box<Sheet<S>>,
    /// Of the rows and of the entries. A bank's only share adds straight to the loads.
    subtotals: Option<[Subtotals; 2]>,
}

impl<S: Simd> Share<S> {
    pub fn divide(simd: S, batches: Vec<Batch<S>>) -> Vec<Self> {
        let (total, mut rest) = (batches.len(), batches.into_iter());
        let count = if total < 2 * BATCHES { 1 } else { (total / BATCHES).next_multiple_of(2) };
        let share = |index: usize| {
            let mut batches: Vec<_> = rest.by_ref().take((index + 1) * total / count - index * total / count).collect();
            let subtotals = (count > 1).then(|| {
                let rows = Subtotals::between(batches.iter_mut().map(|batch| &mut batch.to_rows));
                [rows, Subtotals::between(batches.iter_mut().map(|batch| &mut batch.to_entries))]
            });
            Share { batches, sheet: Box::new(Sheet::blank(simd)), subtotals }
        };
        (0..count).map(share).collect()
    }

    #[inline]
    pub fn update<K: Kernel>(&mut self, shape: &Shape<K, S>, x: &[f64], moment: &Moment) -> Work {
        let work = shape.update(&mut self.batches, &mut self.sheet, x, moment);
        if let Some([rows, entries]) = &mut self.subtotals {
            rows.sums.fill([0.0; 2]);
            sum(&self.batches, |batch| &batch.to_rows, &mut rows.sums);
            if work > Work::Bypassed {
                entries.sums.fill([0.0; 2]);
                sum(&self.batches, |batch| &batch.to_entries, &mut entries.sums);
            }
        }
        work
    }

    #[inline]
    pub fn add_rows(&self, loads: &mut [[f64; 2]]) {
        match &self.subtotals {
            Some([rows, _]) => rows.add_to(loads),
            None => sum(&self.batches, |batch| &batch.to_rows, loads),
        }
    }

    #[inline]
    pub fn add_slopes(&self, loads: &mut [[f64; 2]]) {
        match &self.subtotals {
            Some([_, entries]) => entries.add_to(loads),
            None => sum(&self.batches, |batch| &batch.to_entries, loads),
        }
    }
}

#[inline(always)]
fn sum<S: Simd>(batches: &[Batch<S>], routes: impl Fn(&Batch<S>) -> &Routes<2>, sums: &mut [[f64; 2]]) {
    batches.iter().for_each(|batch| routes(batch).add_pairs(sums, batch.numbers(), S::F64_LANES));
}
