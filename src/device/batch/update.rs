//! Brings one batch up to date with the solution: by its tangent where it has hardly moved, and else by its kernel.

use std::mem::replace;

use bytemuck::{cast_slice, cast_slice_mut};

use super::fold::{Drop, Elimination, Layout, OUTER};
use crate::config::{BYPASS_SLOPE_ERROR, INNER_ITERATIONS, INNER_VOLTS};
use crate::device::bank::{Instance, Moment, Wiring};
use crate::device::kernel::{Kernel, MOST_TERMINALS, Packed, Port, Sheet};
use crate::device::lanes::{Pack, Simd};
use crate::linear::Routes;

/// What all the batches of a bank share.
pub struct Shape<K: Kernel, S: Simd> {
    pub simd: S,
    pub kernel: K,
    /// How many the circuit sees: the kernel's, unless a layout folds those.
    pub terminals: usize,
    pub layout: Option<Layout>,
    /// Batches of equal sizes share their values, which then stay in the cache.
    pub values: Vec<Packed<K, S>>,
    pub networks: Vec<Vec<Pack<S>>>,
    /// Row and column of each entry in use.
    pub entries: Vec<(u8, u8)>,
    /// The number of points accepted so far.
    pub accepted: u64,
}

/// The instances that fill one set of lanes.
pub struct Batch<S: Simd> {
    pub values: usize,
    /// Each terminal's place in the solution vector, lane by lane.
    pub positions: Vec<u32>,
    pub multipliers: Option<S::f64s>,
    /// The voltages of the last evaluation and its note; empty before the first.
    pub evaluated_at: Vec<Pack<S>>,
    /// If it is folded, the same for the kernel's own terminals, and the drops to those.
    pub inside: Vec<Pack<S>>,
    pub drops: Vec<Drop<S>>,
    pub was_static: bool,
    /// How far each instance may move along its tangent: for being in a logic gate, and all told.
    pub logic_bypass: Pack<S>,
    pub bypass: Pack<S>,
    /// `[f, q]` of each terminal there, `[∂f, ∂q]` of each entry, then `[f, q]` along the tangent to the solution.
    pub sums: Vec<[S::f64s; 2]>,
    /// The memory of the point that was the last of so many `accepted`, then that of the last evaluation.
    pub accepted: u64,
    pub memory: Vec<S::f64s>,
    /// Which of the loads gets which number of `sums`.
    pub to_rows: Routes<2>,
    pub to_entries: Routes<2>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Work {
    Bypassed,
    Evaluated,
    /// Evaluated somewhere else than asked.
    Limited,
}

impl<K: Kernel, S: Simd> Shape<K, S> {
    /// Runs the kernel once to see which derivatives it reports.
    pub fn find_entries(&mut self) {
        if self.layout.is_some() {
            return self.entries.extend((0..(OUTER * OUTER) as u8).map(|k| (k / OUTER as u8, k % OUTER as u8)));
        }
        let (simd, terminals) = (self.simd, self.kernel.terminals());
        let voltages = vec![Pack::splat(simd, 0.0); terminals];
        let sheet = &mut Sheet::blank(simd);
        let mut present = vec![simd.splat_f64s(0.0); self.kernel.memory()];

        let mut port = Port {
            voltages: &voltages,
            sheet,
            touched: Some(0),
            past: None,
            present: &mut present,
            note: voltages[0],
            simd,
        };
        self.evaluate(0, &mut port);
        let touched = port.touched.unwrap_or(0);
        for entry in (0..MOST_TERMINALS * MOST_TERMINALS).filter(|entry| touched >> entry & 1 == 1) {
            self.entries.push(((entry / MOST_TERMINALS) as u8, (entry % MOST_TERMINALS) as u8));
        }
    }

    /// The one copy of the kernel's machine code.
    #[inline(never)]
    fn evaluate(&self, values: usize, port: &mut Port<S>) {
        self.simd.vectorize(Evaluation { kernel: &self.kernel, values: &self.values[values], port });
    }

    /// Brings `batches` up to date with `x`. Returns the most that any needed.
    pub fn update(&self, batches: &mut [Batch<S>], sheet: &mut Sheet<S>, x: &[f64], moment: &Moment) -> Work {
        self.simd.vectorize(Update { shape: self, batches, sheet, x, moment })
    }
}

struct Evaluation<'a, 'b, K: Kernel, S: Simd> {
    kernel: &'a K,
    values: &'a Packed<K, S>,
    port: &'a mut Port<'b, S>,
}

impl<K: Kernel, S: Simd> pulp::WithSimd for Evaluation<'_, '_, K, S> {
    type Output = ();

    #[inline(always)]
    fn with_simd<T: Simd>(self, _: T) {
        self.kernel.evaluate(self.values, self.port);
    }
}

struct Update<'a, K: Kernel, S: Simd> {
    shape: &'a Shape<K, S>,
    batches: &'a mut [Batch<S>],
    sheet: &'a mut Sheet<S>,
    x: &'a [f64],
    moment: &'a Moment,
}

impl<K: Kernel, S: Simd> pulp::WithSimd for Update<'_, K, S> {
    type Output = Work;

    #[inline(always)]
    fn with_simd<T: Simd>(self, _: T) -> Work {
        let mut most = Work::Bypassed;
        for batch in self.batches {
            // With the usual numbers of terminals as constants, the loops over them unroll.
            let work = match self.shape.terminals {
                2 => batch.update(self.shape, self.sheet, 2, self.x, self.moment),
                4 => batch.update(self.shape, self.sheet, 4, self.x, self.moment),
                terminals => batch.update(self.shape, self.sheet, terminals, self.x, self.moment),
            };
            most = most.max(work);
        }
        most
    }
}

/// Whether the voltage between any two terminals differs by more than `volts` from what it was `before`.
#[inline(always)]
fn strays<S: Simd>(voltages: &[Pack<S>], before: &[Pack<S>], volts: Pack<S>) -> bool {
    let (mut least, mut most) = (voltages[0] - before[0], voltages[0] - before[0]);
    for (&now, &then) in voltages[1..].iter().zip(&before[1..voltages.len()]) {
        (least, most) = (least.min(now - then), most.max(now - then));
    }
    (most - least).above(volts).any()
}

impl<S: Simd> Batch<S> {
    pub fn wire(&mut self, group: &[&Instance], entries: &[(u8, u8)], wiring: &mut dyn Wiring) {
        let terminals = self.positions.len() / S::F64_LANES;
        let offset = |sum: usize, lane: usize| (2 * sum * S::F64_LANES + lane) as u32;
        for (lane, member) in group.iter().enumerate() {
            for (k, &node) in member.nodes.iter().enumerate() {
                self.to_rows.extend(wiring.row(node).map(|row| [row, offset(terminals + entries.len() + k, lane)]));
            }
            for (k, &(row, column)) in entries.iter().enumerate() {
                let entry = wiring.entry(member.nodes[usize::from(row)], member.nodes[usize::from(column)]);
                self.to_entries.extend(entry.map(|entry| [entry, offset(terminals + k, lane)]));
            }
        }
    }

    #[inline(always)]
    fn update<K: Kernel>(
        &mut self,
        shape: &Shape<K, S>,
        sheet: &mut Sheet<S>,
        terminals: usize,
        x: &[f64],
        moment: &Moment,
    ) -> Work {
        let simd = shape.simd;
        let zero = Pack::splat(simd, 0.0);
        let mut asked = [zero; MOST_TERMINALS];
        for (voltage, positions) in
            asked.iter_mut().zip(self.positions[..terminals * S::F64_LANES].chunks_exact(S::F64_LANES))
        {
            let mut lanes = [zero.raw];
            for (lane, &position) in cast_slice_mut::<_, f64>(&mut lanes).iter_mut().zip(positions) {
                *lane = x[position as usize];
            }
            *voltage = Pack::new(simd, lanes[0]);
        }
        let asked = &asked[..terminals];
        let is_new = self.evaluated_at.is_empty() || moment.is_cold;
        if is_new || moment.is_static || self.was_static || strays(asked, &self.evaluated_at, self.bypass) {
            if replace(&mut self.accepted, shape.accepted) != shape.accepted && !self.memory.is_empty() {
                let half = self.memory.len() / 2;
                self.memory.copy_within(half.., 0);
            }
            let limited = match &shape.layout {
                Some(layout) => self.evaluate_folded(shape, layout, sheet, asked, moment),
                None => self.evaluate(shape, sheet, asked, moment),
            };
            self.was_static = moment.is_static;
            if let Some(multipliers) = self.multipliers {
                for sum in self.sums[..terminals + shape.entries.len()].as_flattened_mut() {
                    *sum = simd.mul_f64s(*sum, multipliers);
                }
            }
            self.follow_tangent(shape, asked, shape.layout.is_none() && (limited || moment.holds_off));
            return if limited { Work::Limited } else { Work::Evaluated };
        }
        self.follow_tangent(shape, asked, true);
        Work::Bypassed
    }

    /// Runs the kernel as near to `wanted` as is safe, given its `last` voltages, which become the new ones. Returns
    /// whether that is somewhere else.
    #[inline(always)]
    fn run_kernel<K: Kernel>(
        &mut self,
        shape: &Shape<K, S>,
        sheet: &mut Sheet<S>,
        (wanted, last): (&[Pack<S>], &mut Vec<Pack<S>>),
        moment: &Moment,
    ) -> bool {
        let (zero, values, terminals) = (wanted[0].constant(0.0), &shape.values[self.values], wanted.len());
        let (mut safe, mut reach) = ([zero; MOST_TERMINALS], zero + 1e-9);
        let safe = &mut safe[..terminals];
        safe.copy_from_slice(wanted);
        if moment.is_cold {
            shape.kernel.first_guess(values, safe);
        } else if !last.is_empty() {
            shape.kernel.limit(values, last, safe);
        }
        if moment.holds_off {
            let is_off = shape.kernel.is_marked_off(values);
            safe.iter_mut().for_each(|voltage| *voltage = is_off.pick(0.0, *voltage));
            reach = is_off.pick(f64::INFINITY, reach);
        }
        self.bypass =
            self.logic_bypass.max(shape.kernel.bending_volts(values, safe) * (BYPASS_SLOPE_ERROR * moment.reltol));
        let half = self.memory.len() / 2;
        let (past, present) = self.memory.split_at_mut(half);
        let past = (!moment.is_static).then_some(&*past);
        let mut port = Port { voltages: safe, sheet, touched: None, past, present, note: zero, simd: shape.simd };
        shape.evaluate(self.values, &mut port);
        last.resize(terminals + 1, zero);
        last[terminals] = port.note;
        last[..terminals].copy_from_slice(safe);
        strays(wanted, safe, reach)
    }

    #[inline(always)]
    fn evaluate<K: Kernel>(
        &mut self,
        shape: &Shape<K, S>,
        sheet: &mut Sheet<S>,
        asked: &[Pack<S>],
        moment: &Moment,
    ) -> bool {
        let mut last = std::mem::take(&mut self.evaluated_at);
        let limited = self.run_kernel(shape, sheet, (asked, &mut last), moment);
        self.evaluated_at = last;
        let (terminals, zero) = (asked.len(), [shape.simd.splat_f64s(0.0); 2]);
        let (flows, slopes) = self.sums[..terminals + shape.entries.len()].split_at_mut(terminals);
        let is_full = slopes.len() == terminals * terminals;
        for row in 0..terminals {
            flows[row] = replace(&mut sheet.flows[row], zero);
            for column in (0..terminals).filter(|_| is_full) {
                slopes[row * terminals + column] = replace(&mut sheet.slopes[row][column], zero);
            }
        }
        if !is_full {
            for (slope, &(row, column)) in slopes.iter_mut().zip(&shape.entries) {
                *slope = replace(&mut sheet.slopes[usize::from(row)][usize::from(column)], zero);
            }
        }
        limited
    }

    /// Newton's method on the drops to the inner nodes, from their last tangent. It leaves the sums at `asked` itself.
    #[inline(always)]
    fn evaluate_folded<K: Kernel>(
        &mut self,
        shape: &Shape<K, S>,
        layout: &Layout,
        sheet: &mut Sheet<S>,
        asked: &[Pack<S>],
        moment: &Moment,
    ) -> bool {
        let (zero, terminals, mut inside) =
            (asked[0].constant(0.0), layout.terminals.len(), std::mem::take(&mut self.inside));
        if self.evaluated_at.is_empty() || moment.is_cold {
            (self.drops, self.evaluated_at) = (vec![(zero, [zero; OUTER]); layout.inner], asked.into());
        }
        for (terminal, (&now, then)) in asked.iter().zip(&mut self.evaluated_at).enumerate().take(OUTER) {
            let distance = now - replace(then, now);
            self.drops.iter_mut().for_each(|(drop, slopes)| *drop = slopes[terminal].mul_add(distance, *drop));
        }
        let mut is_unsettled = true;
        for _ in 0..INNER_ITERATIONS {
            let mut wanted = [zero; MOST_TERMINALS];
            for (voltage, &(parent, node)) in wanted.iter_mut().zip(&layout.terminals) {
                *voltage = if let Some(node) = node { asked[parent] + self.drops[node].0 } else { asked[parent] };
            }
            let wanted = &wanted[..terminals];
            let limited = self.run_kernel(shape, sheet, (wanted, &mut inside), moment);
            let (half, own) = (self.memory.len() / 2, shape.kernel.memory());
            let (past, present) = self.memory.split_at_mut(half);
            let elimination = Elimination {
                layout,
                values: &shape.networks[self.values],
                sheet,
                voltages: &inside[..terminals],
                wanted: (limited || moment.holds_off).then_some(wanted),
                past: (!moment.is_static).then_some(&past[own..]),
                present: &mut present[own..],
                drops: &mut self.drops,
                sums: &mut self.sums,
            };
            is_unsettled = elimination.run(shape.simd).above(self.bypass.max(INNER_VOLTS)).any() | limited;
            if limited || !is_unsettled {
                break;
            }
        }
        self.inside = inside;
        self.bypass = if is_unsettled { zero - 1.0 } else { self.bypass };
        is_unsettled
    }

    /// f(v) ≈ f(v₀) + ∂f·(v − v₀), and the same for q.
    #[inline(always)]
    fn follow_tangent<K: Kernel>(&mut self, shape: &Shape<K, S>, voltages: &[Pack<S>], has_moved: bool) {
        let (terminals, simd) = (voltages.len(), shape.simd);
        let (evaluated, followed) = self.sums.split_at_mut(terminals + shape.entries.len());
        let ((levels, slopes), followed, origins) =
            (evaluated.split_at(terminals), &mut followed[..terminals], &self.evaluated_at[..terminals]);
        let is_full = slopes.len() == terminals * terminals;
        for row in 0..terminals {
            let mut sum = levels[row];
            if has_moved && is_full {
                for column in 0..terminals {
                    let (distance, slopes) = (voltages[column] - origins[column], slopes[row * terminals + column]);
                    sum = [
                        simd.mul_add_e_f64s(slopes[0], distance.raw, sum[0]),
                        simd.mul_add_e_f64s(slopes[1], distance.raw, sum[1]),
                    ];
                }
            }
            followed[row] = sum;
        }
        if has_moved && !is_full {
            for (&(row, column), slopes) in shape.entries.iter().zip(slopes) {
                let distance = voltages[usize::from(column)] - origins[usize::from(column)];
                let sum = &mut followed[usize::from(row)];
                sum[0] = simd.mul_add_e_f64s(slopes[0], distance.raw, sum[0]);
                sum[1] = simd.mul_add_e_f64s(slopes[1], distance.raw, sum[1]);
            }
        }
    }

    #[inline(always)]
    pub fn numbers(&self) -> &[f64] {
        cast_slice(self.sums.as_flattened())
    }
}
