//! Eliminates a transistor's inner nodes inside its SIMD lane, so that the circuit sees four terminals.
//!
//! Each inner node hangs from one terminal by resistors, at a drop d that obeys G·d + f + q̇ = 0. Gaussian elimination
//! on G + ∂f solves that for the currents, which is exact at DC. The same row operations say which terminals the charging
//! currents q̇ flow to, so the delay that the resistors add is right to first order in their time constant τ. What is left
//! out is of the order of (ω·τ)², and the circuit folds only those transistors for which that is nothing.

use std::mem::replace;

use faer::Mat;
use smallvec::SmallVec;

use crate::device::kernel::Sheet;
use crate::device::lanes::{Pack, Simd};
use crate::device::model::Template;

/// A drain, a gate, a source and a body.
pub const OUTER: usize = 4;
pub const MOST_INNER: usize = 6;

/// How the terminals of a kernel lie behind those of its element. The instances of a bank share that.
#[derive(Clone, PartialEq)]
pub struct Layout {
    /// For each of the kernel's terminals, the outer one that it hangs from, and its number if it is an inner node.
    pub terminals: SmallVec<[(usize, Option<usize>); 8]>,
    /// The number of inner nodes, rounded up to one for which there is code.
    pub inner: usize,
    /// The kernel's terminals at the ends of each constant capacitor on an inner node.
    capacitors: SmallVec<[(usize, usize); 4]>,
}

/// The resistors and capacitors on the inner nodes of one size of transistor.
#[derive(Clone)]
pub struct Network {
    pub layout: Layout,
    /// G among the inner nodes by rows, then the capacitors' farads.
    pub values: Vec<f64>,
}

impl Network {
    /// That of a `template` whose one kernel is on these `nodes`, if resistors tie each inner node to just one terminal.
    pub fn of(template: &Template, nodes: &[usize]) -> Option<Self> {
        let count = template.inner_nodes.len();
        let terminal = |node: usize| nodes.iter().position(|&other| other == node);
        let is_whole = (OUTER..OUTER + count).all(|node| terminal(node).is_some());
        if template.terminals != OUTER || !(1..=MOST_INNER).contains(&count) || !is_whole {
            return None;
        }
        let inner = if count > 2 { count.next_multiple_of(2) } else { count };
        let mut parents: Vec<Option<usize>> = (0..OUTER + count).map(|node| (node < OUTER).then_some(node)).collect();
        for &(a, b, _) in std::iter::repeat_n(&template.conductances, count).flatten() {
            (parents[a], parents[b]) = (parents[a].or(parents[b]), parents[b].or(parents[a]));
        }
        let mut values: Vec<f64> =
            (0..inner * inner).map(|k| f64::from(k / inner >= count && k % (inner + 1) == 0)).collect();
        for &(a, b, siemens) in &template.conductances {
            (parents[a] == parents[b]).then_some(())?;
            let stamps = [(a, a, siemens), (b, b, siemens), (a, b, -siemens), (b, a, -siemens)];
            let inside = stamps.into_iter().filter(|&(row, column, _)| row.min(column) >= OUTER);
            inside.for_each(|(row, column, value)| values[(row - OUTER) * inner + column - OUTER] += value);
        }
        let mut capacitors = SmallVec::new();
        for &(a, b, farads) in template.capacitances.iter().filter(|(a, b, _)| *a.max(b) >= OUTER) {
            capacitors.push((terminal(a)?, terminal(b)?));
            values.push(farads);
        }
        let terminals =
            nodes.iter().map(|&node| Some((parents[node]?, node.checked_sub(OUTER)))).collect::<Option<_>>()?;
        Some(Network { layout: Layout { terminals, inner, capacitors }, values })
    }

    /// A bound on the time constants of the inner nodes, given the kernel's own capacitance at each terminal.
    pub fn time_constant(&self, capacitance: impl Fn(usize) -> f64) -> f64 {
        use faer::linalg::solvers::DenseSolveCore;
        let Layout { ref terminals, inner, ref capacitors } = self.layout;
        let ohms =
            Mat::from_fn(inner, inner, |row, column| self.values[row * inner + column]).partial_piv_lu().inverse();
        let constant = |terminal: usize| {
            let attached =
                capacitors.iter().zip(&self.values[inner * inner..]).filter(|((a, b), _)| [a, b].contains(&&terminal));
            attached.map(|(_, farads)| farads).sum::<f64>()
        };
        let own = |(terminal, &(_, node)): (usize, &(usize, Option<usize>))| {
            node.map_or(0.0, |node| ohms[(node, node)] * (capacitance(terminal).abs() + constant(terminal)))
        };
        terminals.iter().enumerate().map(own).sum()
    }
}

impl Layout {
    /// The charges that are carried from one accepted step to the next: the kernel's terminals', then the outer ones'.
    pub fn memory(&self) -> usize {
        self.terminals.len() + OUTER
    }
}

/// The drop to each inner node, and its slope by each outer voltage.
pub type Drop<S> = (Pack<S>, [Pack<S>; OUTER]);

/// One elimination. It blanks the sheet, and returns the largest correction of a drop.
pub struct Elimination<'a, S: Simd> {
    pub layout: &'a Layout,
    pub values: &'a [Pack<S>],
    pub sheet: &'a mut Sheet<S>,
    /// Where the kernel was evaluated, and where it was wanted if that is somewhere else.
    pub voltages: &'a [Pack<S>],
    pub wanted: Option<&'a [Pack<S>]>,
    pub past: Option<&'a [S::f64s]>,
    pub present: &'a mut [S::f64s],
    pub drops: &'a mut [Drop<S>],
    /// `[f, q]` of each outer terminal, then `[∂f, ∂q]` by rows.
    pub sums: &'a mut [[S::f64s; 2]],
}

impl<S: Simd> pulp::WithSimd for Elimination<'_, S> {
    type Output = Pack<S>;

    #[inline(always)]
    fn with_simd<T: Simd>(self, _: T) -> Pack<S> {
        match self.layout.inner {
            1 => self.eliminate::<5>(),
            2 => self.eliminate::<6>(),
            4 => self.eliminate::<8>(),
            _ => self.eliminate::<10>(),
        }
    }
}

/// Currents or charges: their values and their derivatives, with the inner nodes first.
struct System<S: Simd, const N: usize> {
    values: [Pack<S>; N],
    slopes: [[Pack<S>; N]; N],
}

impl<S: Simd> Elimination<'_, S> {
    #[inline(never)]
    pub fn run(self, simd: S) -> Pack<S> {
        simd.vectorize(self)
    }

    /// Takes the kernel's results off the sheet, with the constant capacitors, and the charges as changes since the past.
    #[inline(always)]
    fn gather<const N: usize>(&mut self) -> [System<S, N>; 2] {
        let (zero, inner, terminals) = (self.voltages[0].constant(0.0), N - OUTER, &self.layout.terminals[..]);
        let place = |(parent, node): (usize, Option<usize>)| node.unwrap_or(inner + parent).min(N - 1);
        let blank = || System { values: [zero; N], slopes: [[zero; N]; N] };
        let [mut f, mut q] = [blank(), blank()];
        for (row, &at) in terminals.iter().enumerate() {
            let (at, [current, charge]) = (place(at), replace(&mut self.sheet.flows[row], [zero.raw; 2]));
            (f.values[at].raw, q.values[at].raw) = (current, charge);
            for (slopes, &by) in self.sheet.slopes[row].iter_mut().zip(terminals) {
                [f.slopes[at][place(by)].raw, q.slopes[at][place(by)].raw] = replace(slopes, [zero.raw; 2]);
            }
        }
        for (&(a, b), &farads) in self.layout.capacitors.iter().zip(&self.values[inner * inner..]) {
            let (charge, a, b) =
                (farads * (self.voltages[a] - self.voltages[b]), place(terminals[a]), place(terminals[b]));
            for (own, other, charge) in [(a, b, charge), (b, a, -charge)] {
                q.values[own] += charge;
                q.slopes[own][own] += farads;
                q.slopes[own][other] += -farads;
            }
        }
        for (column, &by) in terminals.iter().enumerate() {
            let Some(wanted) = self.wanted else { break };
            let (distance, by) = (wanted[column] - self.voltages[column], place(by));
            for row in 0..N {
                f.values[row] = f.slopes[row][by].mul_add(distance, f.values[row]);
                q.values[row] = q.slopes[row][by].mul_add(distance, q.values[row]);
            }
        }
        for (slot, &at) in terminals.iter().enumerate() {
            let charge = &mut q.values[place(at)];
            self.present[slot] = charge.raw;
            if let Some(past) = self.past {
                *charge = *charge - zero.with(past[slot]);
            }
        }
        // An outer terminal carries what its inner nodes do, and moves them with it.
        for &(parent, node) in terminals {
            let Some(node) = node else { continue };
            let (parent, node) = ((inner + parent).min(N - 1), node.min(N - 1));
            for system in [&mut f, &mut q] {
                system.values[parent] += system.values[node];
                for k in 0..N {
                    system.slopes[parent][k] += system.slopes[node][k];
                }
                for k in 0..N {
                    system.slopes[k][parent] += system.slopes[k][node];
                }
            }
        }
        [f, q]
    }

    #[inline(always)]
    fn eliminate<const N: usize>(mut self) -> Pack<S> {
        let (inner, [mut f, mut q]) = (N - OUTER, self.gather::<N>());
        let (drops, values) = (&mut self.drops[..inner], &self.values[..inner * inner]);
        for row in 0..inner {
            for column in 0..inner {
                f.values[row] = values[row * inner + column].mul_add(drops[column].0, f.values[row]);
                f.slopes[row][column] += values[row * inner + column];
            }
        }
        for pivot in 0..inner {
            // The pivot's row is scaled to say how its drop follows from the later unknowns.
            let scale = -1.0 / f.slopes[pivot][pivot];
            f.values[pivot] = f.values[pivot] * scale;
            for column in pivot + 1..N {
                f.slopes[pivot][column] = f.slopes[pivot][column] * scale;
            }
            for row in pivot + 1..N {
                let (entry, share) = (f.slopes[row][pivot], f.slopes[row][pivot] * scale);
                f.values[row] = entry.mul_add(f.values[pivot], f.values[row]);
                q.values[row] = share.mul_add(q.values[pivot], q.values[row]);
                for column in pivot + 1..N {
                    f.slopes[row][column] = entry.mul_add(f.slopes[pivot][column], f.slopes[row][column]);
                }
                for column in 0..N {
                    q.slopes[row][column] = share.mul_add(q.slopes[pivot][column], q.slopes[row][column]);
                }
            }
        }
        let zero = f.values[0].constant(0.0);
        let (mut corrections, mut largest) = ([zero; N], zero);
        for node in (0..inner).rev() {
            let (mut correction, mut slopes) = (f.values[node], [zero; OUTER]);
            slopes.copy_from_slice(&f.slopes[node][inner..]);
            for later in node + 1..inner {
                correction = f.slopes[node][later].mul_add(corrections[later], correction);
                for (slope, &other) in slopes.iter_mut().zip(&drops[later].1) {
                    *slope = f.slopes[node][later].mul_add(other, *slope);
                }
            }
            (corrections[node], largest) = (correction, largest.max(correction.abs()));
            drops[node] = (drops[node].0 + correction, slopes);
        }
        let first = self.layout.terminals.len();
        for row in 0..OUTER {
            let (mut charge, capacitances) = (q.values[inner + row], &mut q.slopes[inner + row]);
            if let Some(past) = self.past {
                charge += zero.with(past[first + row]);
            }
            // The memory is of the point at which the kernel was evaluated, before the drops' corrections.
            self.present[first + row] = charge.raw;
            for node in 0..inner {
                charge = capacitances[node].mul_add(corrections[node], charge);
                for k in 0..OUTER {
                    capacitances[inner + k] = capacitances[node].mul_add(drops[node].1[k], capacitances[inner + k]);
                }
            }
            self.sums[row] = [f.values[inner + row].raw, charge.raw];
            for k in 0..OUTER {
                self.sums[OUTER * (1 + row) + k] = [f.slopes[inner + row][inner + k].raw, capacitances[inner + k].raw];
            }
        }
        largest
    }
}
