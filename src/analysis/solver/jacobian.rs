//! The boundary's matrix with the devices in it, and its factors for as long as they serve.

use std::sync::Arc;

use super::Shunt;
use crate::config::DIAGONAL_GUARD;
use crate::linear::{Dense, Lu, LuPlan, Routes, Singular, quads};

/// A matrix of up to this size is inverted once it has served twice as many solves as it has rows. A product has no
/// chain of dependent steps, as a triangular solve has.
const LARGEST_INVERSE: usize = 24;

pub struct Jacobian {
    pub lu: Lu<f64>,
    /// The α of the factors; NaN if there are none.
    pub alpha: f64,
    plan: Arc<LuPlan>,
    /// The place in the matrix of each of the devices' entries that has one, and that entry.
    places: Routes<2>,
    /// The devices' entries as they are in the factors.
    pub factored: Vec<[f64; 2]>,
    matrix: Vec<f64>,
    diagonals: Vec<u32>,
    /// A share by which the entries are known not to have changed; infinite after a new evaluation.
    known_drift: f64,
    solves: usize,
    inverse: Dense,
    work: Vec<f64>,
}

impl Jacobian {
    pub fn new(plan: &Arc<LuPlan>, device_pairs: &[(u32, u32)]) -> Self {
        let (pattern, size) = (&plan.pattern, plan.pattern.columns());
        let inside = (0..).zip(device_pairs).filter(|(_, (row, _))| (*row as usize) < size);
        Jacobian {
            lu: Lu::new(plan.clone()),
            alpha: f64::NAN,
            plan: plan.clone(),
            places: inside.map(|(entry, &(row, column))| [pattern.place(row, column) as u32, entry]).collect(),
            factored: vec![[0.0; 2]; device_pairs.len().next_multiple_of(4)],
            matrix: vec![0.0; pattern.entries()],
            diagonals: (0..)
                .zip(pattern.pairs())
                .filter(|(_, (row, column))| row == column)
                .map(|(place, _)| place)
                .collect(),
            known_drift: f64::INFINITY,
            solves: 0,
            inverse: Dense::default(),
            work: vec![0.0; size.next_multiple_of(4)],
        }
    }

    #[inline(always)]
    pub fn note_load(&mut self, has_new_slopes: bool) {
        if has_new_slopes {
            self.known_drift = f64::INFINITY;
        }
    }

    /// A share by which no entry has changed since the factors were made, if `most` is one.
    #[inline(always)]
    pub fn drift(&mut self, entries: &[[f64; 2]], most: f64) -> Option<f64> {
        if self.known_drift <= most {
            return Some(self.known_drift);
        }
        for (new, old) in quads(entries).iter().zip(quads(&self.factored)) {
            let mut has_stayed = true;
            for k in 0..4 {
                let (new, old) = (new[k][0] + self.alpha * new[k][1], old[k][0] + self.alpha * old[k][1]);
                has_stayed &= (new - old).abs() <= most * old.abs();
            }
            if !has_stayed {
                return None;
            }
        }
        self.known_drift = most;
        Some(most)
    }

    #[inline(always)]
    pub fn factor(
        &mut self,
        constant: &[f64],
        entries: &[[f64; 2]],
        alpha: f64,
        shunts: &[Shunt],
    ) -> Result<(), Singular> {
        self.factored.copy_from_slice(entries);
        self.matrix.copy_from_slice(constant);
        if alpha > 0.0 && !entries.is_empty() {
            self.diagonals.iter().for_each(|&place| self.matrix[place as usize] *= 1.0 + DIAGONAL_GUARD);
        }
        self.places.carry(&mut self.matrix, entries, std::iter::repeat(()), |sum, [g, c], ()| *sum += g + alpha * c);
        shunts.iter().for_each(|shunt| {
            self.matrix[self.plan.pattern.place(shunt.row as u32, shunt.row as u32)] += shunt.conductance
        });
        (self.alpha, self.solves, self.known_drift) = (f64::NAN, 0, 0.0);
        self.lu.factor(&self.matrix).map(|()| self.alpha = alpha)
    }

    /// `x` is padded to a multiple of four, and its padding is left at zero.
    #[inline(always)]
    pub fn solve(&mut self, x: &mut Vec<f64>) {
        let size = self.plan.pattern.columns();
        self.solves += 1;
        if size > LARGEST_INVERSE || self.solves < 2 * size {
            x[size..].iter_mut().take(3).for_each(|padding| *padding = 0.0);
            return self.lu.solve(x);
        }
        if self.solves == 2 * size {
            self.invert(size);
        }
        self.inverse.apply(x, &mut self.work);
        std::mem::swap(x, &mut self.work);
    }

    #[cold]
    fn invert(&mut self, size: usize) {
        let mut columns: Vec<f64> = (0..size * size).map(|k| f64::from(k % (size + 1) == 0)).collect();
        columns.chunks_exact_mut(size).for_each(|column| self.lu.solve(column));
        self.inverse = Dense::from_fn(size, |row, column| columns[column * size + row]);
    }
}
