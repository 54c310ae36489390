//! Block elimination of a symmetric matrix's interior, by LDLᵀ without pivoting.
//!
//! With the interior I first and the boundary B last, K·x = b becomes (K_BB − K_BI·K_II⁻¹·K_IB)·x_B = b_B − K_BI·K_II⁻¹·b_I.
//! That matrix is the Schur complement on the boundary, which holds the nonlinear nodes.
//! Newton's method then works on the boundary alone, and the interior costs one pass down and one pass up per step.
//!
//! The interior's columns are of two kinds. Thin ones (stubs, chains, the first rounds on a grid) are sorted so that
//! neighbours in memory do not depend on each other. The rest form dense panels.

mod factor;
mod halves;
mod order;
mod solve;
mod structure;
mod thin;

use std::ops::Range;

pub use self::solve::Workspace;
use self::thin::ThinPasses;
use super::Pattern;

/// What the ordering may do with an unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Eliminated before all others: an inductor's current, which leaves a positive definite nodal matrix behind.
    First,
    /// Eliminated where that costs little fill.
    Free,
    /// Stays on the boundary.
    Kept,
}

/// Panels are padded to a multiple of this many rows, so that their loops have no remainder.
const CHUNK: usize = 4;

/// Neighbouring columns with nearly the same rows below them, stored as a dense block.
#[derive(Clone, Debug)]
struct Panel {
    first: usize,
    width: usize,
    /// The distance between its columns, which is its width plus the rows below, padded.
    stride: usize,
    /// Where its values start.
    offset: usize,
}

/// A part of the elimination tree: its thin columns, its other columns, and the panels that those form.
#[derive(Debug, Default)]
struct Section {
    thin: Range<usize>,
    thick: Range<usize>,
    panels: Range<usize>,
    thin_passes: ThinPasses,
}

/// The order and the structure of the factors. It depends on the pattern alone.
#[derive(Debug)]
pub struct Condensation {
    /// The unknowns as they were numbered, in the order of elimination. All other indices here are places in it.
    pub order: Vec<u32>,
    pub interior: usize,
    /// The lower triangle of what the interior adds to the boundary's matrix, numbered from the boundary's start.
    pub fill: Pattern,
    /// The rows below the diagonal in each thin column.
    thin: Pattern,
    /// The two halves of the tree, then its top.
    sections: [Section; 3],
    /// Where each product of two entries of a thin column goes.
    thin_targets: Vec<u32>,
    panels: Vec<Panel>,
    /// The rows below each panel.
    below: Pattern,
    /// The panel of each column that is not thin.
    panel_of: Vec<u32>,
    /// Values lie in one array: thin diagonals, thin entries, panels, and from here on the fill.
    fill_offset: usize,
}

/// The factors of one matrix.
pub struct Condensed {
    /// All of them, in the array that held the matrix.
    pub values: Vec<f64>,
    /// The thin entries of each section, in the order of the pass down.
    thin: [Vec<f64>; 3],
    inverse_pivots: Vec<f64>,
}

impl Condensed {
    /// The diagonal of D.
    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        self.inverse_pivots.iter().map(|inverse| inverse.recip())
    }
}

impl Condensation {
    /// Whether the factorisation and the passes can use two cores.
    pub fn is_split(&self) -> bool {
        !(self.sections[1].thin.is_empty() && self.sections[1].thick.is_empty() && self.sections[2].thick.is_empty())
    }

    /// Each unknown's place in the order.
    pub fn positions(&self) -> Vec<u32> {
        super::ordering::invert(&self.order)
    }

    /// The place among the values of the entry at or below the diagonal of `column`.
    pub fn place(&self, row: u32, column: u32) -> usize {
        let (thin, interior) = (self.thin.columns(), self.interior as u32);
        if column >= interior {
            self.fill_offset + self.fill.place(row - interior, column - interior)
        } else if column as usize >= thin {
            let index = self.panel_of[column as usize - thin] as usize;
            let panel = &self.panels[index];
            panel.offset + (column as usize - panel.first) * panel.stride + self.row_in_panel(index, row)
        } else if row == column {
            column as usize
        } else {
            thin + self.thin.place(row, column)
        }
    }

    fn row_in_panel(&self, index: usize, row: u32) -> usize {
        let panel = &self.panels[index];
        match row as usize - panel.first {
            inside if inside < panel.width => inside,
            _ => panel.width + self.below.column(index).partition_point(|&other| other < row),
        }
    }

    /// How many values a factorisation stores, which is also about the cost of each pass of a solve.
    pub fn size(&self) -> usize {
        self.fill_offset + self.fill.entries()
    }

    /// The values of [`fill`](Self::fill): −K_BI·K_II⁻¹·K_IB.
    pub fn fill_values<'a>(&self, factors: &'a Condensed) -> &'a [f64] {
        &factors.values[self.fill_offset..]
    }
}

#[cfg(test)]
mod tests {
    use faer::prelude::*;

    use super::*;

    /// Solves a network of conductances with a leak at every node through the condensation, and densely.
    fn check(size: usize, edges: &[(u32, u32)], kept: &[usize]) -> Condensation {
        let mut roles = vec![Role::Free; size];
        kept.iter().for_each(|&node| roles[node] = Role::Kept);
        let plan = Condensation::new(&Pattern::graph(size, edges), &roles);
        let position = plan.positions();
        let mut matrix = Mat::from_fn(size, size, |i, j| if i == j { 0.1 } else { 0.0 });
        for (k, &(a, b)) in edges.iter().enumerate() {
            let (a, b, g) = (position[a as usize] as usize, position[b as usize] as usize, 1.0 + (k % 7) as f64);
            for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
                matrix[(row, column)] += sign * g;
            }
        }
        let (inner, outer) = (plan.interior, size - plan.interior);
        assert!(kept.iter().all(|&node| position[node] as usize >= inner));
        let mut values = vec![0.0; plan.size()];
        for (row, column) in (0..inner).flat_map(|j| (j..size).map(move |i| (i, j))).filter(|&at| matrix[at] != 0.0) {
            values[plan.place(row as u32, column as u32)] = matrix[(row, column)];
        }
        let factors = plan.factor(values).unwrap();
        let mut boundary = matrix.submatrix(inner, inner, outer, outer).to_owned();
        for ((row, column), value) in plan.fill.pairs().zip(plan.fill_values(&factors)) {
            boundary[(row as usize, column as usize)] += value;
            boundary[(column as usize, row as usize)] = boundary[(row as usize, column as usize)];
        }
        let mut x: Vec<f64> = (0..size).map(|k| (k as f64).sin()).collect();
        let want = matrix.partial_piv_lu().solve(ColRef::from_slice(&x));
        let mut work = plan.workspace();
        plan.eliminate(&factors, &mut x, &mut work);
        let solved = boundary.partial_piv_lu().solve(ColRef::from_slice(&x[inner..]));
        x[inner..].iter_mut().zip(solved.iter()).for_each(|(x, value)| *x = *value);
        plan.substitute(&factors, &mut x, &mut work);
        assert!(x.iter().zip(want.iter()).all(|(got, want)| (got - want).abs() < 1e-10));
        plan
    }

    #[test]
    fn a_chain_condenses_to_its_ends() {
        let edges: Vec<_> = (0..199).map(|k| (k, k + 1)).collect();
        assert_eq!(check(200, &edges, &[0, 199]).interior, 198);
    }

    #[test]
    fn the_halves_of_a_large_grid_give_a_solution_with_no_residual() {
        let (side, size) = (120, 14_400);
        let across = (0..size).filter(|k| k % side != side - 1).map(|k| (k, k + 1));
        let edges: Vec<_> = across.chain((0..size - side).map(|k| (k, k + side))).collect();
        let plan = Condensation::new(&Pattern::graph(size as usize, &edges), &vec![Role::Free; size as usize]);
        assert!(plan.is_split() && plan.sections.iter().all(|section| !section.panels.is_empty()));
        let (position, want) = (plan.positions(), |place: u32| f64::from(place).sin());
        let (mut values, mut x) = (vec![0.0; plan.size()], (0..size).map(|k| 4.1 * want(k)).collect::<Vec<_>>());
        (0..size).for_each(|k| values[plan.place(k, k)] = 4.1);
        for (a, b) in edges.iter().map(|&(a, b)| (position[a as usize], position[b as usize])) {
            values[plan.place(a.max(b), a.min(b))] = -1.0;
            x[a as usize] -= want(b);
            x[b as usize] -= want(a);
        }
        let (factors, mut work) = (plan.factor(values).unwrap(), plan.workspace());
        plan.eliminate(&factors, &mut x, &mut work);
        plan.substitute(&factors, &mut x, &mut work);
        assert!((0..size).all(|k| (x[k as usize] - want(k)).abs() < 1e-11));
    }

    #[test]
    fn a_grid_is_solved_with_no_ports_few_ports_and_many() {
        let across = (0..576).filter(|k| k % 24 != 23).map(|k| (k, k + 1));
        let edges: Vec<_> = across.chain((0..552).map(|k| (k, k + 24))).collect();
        assert!(!check(576, &edges, &[]).panels.is_empty());
        assert_eq!(check(576, &edges, &[5, 300, 570]).interior, 573);
        check(576, &edges, &(0..576).step_by(5).collect::<Vec<_>>());
    }
}
