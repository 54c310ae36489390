//! The numbers of the factorisation, right-looking.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::{Condensation, Condensed, Panel};
use crate::linear::{Singular, both, vectorized};

#[derive(Default)]
struct Scratch {
    /// A panel's rows below it, times its pivots.
    scaled: Vec<f64>,
    product: Vec<f64>,
    places: Vec<usize>,
}

fn invert_pivot(pivot: f64, column: usize) -> Result<f64, Singular> {
    Some(1.0 / pivot).filter(|inverse| inverse.is_finite()).ok_or(Singular(column))
}

impl Condensation {
    /// Factors the matrix whose interior columns were added into `values` by [`place`](Self::place).
    pub fn factor(&self, mut values: Vec<f64>) -> Result<Condensed, Singular> {
        let mut inverse_pivots = Vec::with_capacity(self.interior);
        let (thin, mut targets) = (self.thin.columns(), self.thin_targets.iter());
        for column in 0..thin {
            let inverse = invert_pivot(values[column], column)?;
            inverse_pivots.push(inverse);
            let range = self.thin.range(column);
            for k in range.clone() {
                let multiplier = values[thin + k] * inverse;
                for (other, &target) in (k..range.end).zip(targets.by_ref()) {
                    values[target as usize] -= multiplier * values[thin + other];
                }
                values[thin + k] = multiplier;
            }
        }
        let [start, middle, top] = self
            .sections
            .each_ref()
            .map(|section| self.panels.get(section.panels.start).map_or(self.fill_offset, |p| p.offset));
        let (halves, shared) = values[start..].split_at_mut(top - start);
        let (first, second) = halves.split_at_mut(middle - start);
        let mut apart = vec![0.0; if second.is_empty() { 0 } else { shared.len() }];
        let pivots = match second.is_empty() {
            true => (self.factor_section(0, first, (top, shared)), Ok(Vec::new())),
            false => both(
                || self.factor_section(0, first, (top, shared)),
                || self.factor_section(1, second, (top, &mut apart)),
            ),
        };
        shared.iter_mut().zip(apart).for_each(|(sum, value)| *sum += value);
        let (own, fill) = shared.split_at_mut(self.fill_offset - top);
        for pivots in [pivots.0?, pivots.1?, self.factor_section(2, own, (self.fill_offset, fill))?] {
            inverse_pivots.extend(pivots);
        }
        let in_order = |order: &[u32]| order.iter().map(|&place| values[thin + place as usize]).collect();
        let thin = self.sections.each_ref().map(|section| in_order(&section.thin_passes.order));
        Ok(Condensed { values, thin, inverse_pivots })
    }

    /// Factors the panels of a section in their `own` values, and returns their inverted pivots. Whatever falls to later
    /// sections goes to `beyond`, which is a place among all values and the values from there on.
    fn factor_section(
        &self,
        section: usize,
        mut own: &mut [f64],
        beyond: (usize, &mut [f64]),
    ) -> Result<Vec<f64>, Singular> {
        let (mut work, mut inverse_pivots) = (Scratch::default(), Vec::new());
        for index in self.sections[section].panels.clone() {
            let (panel, below, block);
            (panel, below) = (&self.panels[index], self.below.column(index).len());
            (block, own) = own.split_at_mut(panel.stride * panel.width);
            vectorized(
                #[inline(always)]
                || factor_panel(panel, block, below, &mut inverse_pivots, &mut work.scaled),
            )?;
            self.update_later(index, block, [(panel.offset + block.len(), own), (beyond.0, beyond.1)], &mut work);
            vectorized(
                #[inline(always)]
                || prepare_for_solving(panel, block),
            );
        }
        Ok(inverse_pivots)
    }

    /// Subtracts L·D·Lᵀ of a panel from the columns that its rows name, one target panel at a time.
    fn update_later(&self, index: usize, block: &[f64], mut later: [(usize, &mut [f64]); 2], work: &mut Scratch) {
        let (panel, rows) = (&self.panels[index], self.below.column(index));
        let lower = MatRef::from_column_major_slice(block, panel.stride, panel.width).subrows(panel.width, rows.len());
        let scaled = MatRef::from_column_major_slice(&work.scaled, rows.len(), panel.width);
        let mut start = 0;
        while start < rows.len() {
            let target = self.panel_of.get(rows[start] as usize - self.thin.columns()).map(|&target| target as usize);
            let end = target.map_or(usize::MAX, |target| self.panels[target].first + self.panels[target].width);
            let (rest, height) = (&rows[start..], rows.len() - start);
            let width = rest.partition_point(|&row| (row as usize) < end);
            work.product.resize(work.product.len().max(height * width), 0.0);
            let product = MatMut::from_column_major_slice_mut(&mut work.product[..height * width], height, width);
            let (left, right) = (lower.subrows(start, height), scaled.subrows(start, width));
            matmul(product, Accum::Replace, left, right.transpose(), 1.0, Par::Seq);
            if let Some(target) = target {
                work.places.clear();
                work.places.extend(rest.iter().map(|&row| self.row_in_panel(target, row)));
            }
            let is_beyond = target.is_none_or(|target| self.panels[target].offset >= later[1].0);
            let (later_offset, ref mut later) = later[usize::from(is_beyond)];
            for (k, column) in work.product.chunks_exact(height).take(width).enumerate() {
                match target.map(|target| &self.panels[target]) {
                    Some(target) => {
                        let values = &mut later[target.offset + work.places[k] * target.stride - later_offset..];
                        work.places[k..].iter().zip(&column[k..]).for_each(|(&place, value)| values[place] -= value);
                    }
                    None => (k..height).for_each(|i| later[self.place(rest[i], rest[k]) - later_offset] -= column[i]),
                }
            }
            start += width;
        }
    }
}

/// Dense LDLᵀ of a panel's own columns.
#[inline(always)]
fn factor_panel(
    panel: &Panel,
    block: &mut [f64],
    below: usize,
    inverse_pivots: &mut Vec<f64>,
    scaled: &mut Vec<f64>,
) -> Result<(), Singular> {
    scaled.clear();
    for k in 0..panel.width {
        let (column, later) = block[k * panel.stride..].split_at_mut(panel.stride);
        let inverse = invert_pivot(column[k], panel.first + k)?;
        inverse_pivots.push(inverse);
        for (j, other) in (k + 1..).zip(later.chunks_exact_mut(panel.stride)) {
            let multiplier = column[j] * inverse;
            for (value, entry) in other[j..].iter_mut().zip(&column[j..]) {
                *value -= multiplier * entry;
            }
        }
        scaled.extend_from_slice(&column[panel.width..panel.width + below]);
        for value in &mut column[k + 1..] {
            *value *= inverse;
        }
    }
    Ok(())
}

/// Replaces [L₁; L₂] by [L₁⁻¹; −L₂·L₁⁻¹], so that each pass of a solve is one product with no dependency inside.
#[inline(always)]
fn prepare_for_solving(panel: &Panel, block: &mut [f64]) {
    let mut multipliers = Vec::with_capacity(panel.width);
    for k in (0..panel.width).rev() {
        let (column, later) = block[k * panel.stride..].split_at_mut(panel.stride);
        multipliers.clear();
        multipliers.extend_from_slice(&column[k + 1..panel.width]);
        column[..panel.width].fill(0.0);
        column[k] = 1.0;
        for value in &mut column[panel.width..] {
            *value = -*value;
        }
        for (multiplier, other) in multipliers.iter().zip(later.chunks_exact(panel.stride)) {
            for (value, entry) in column.iter_mut().zip(other) {
                *value -= multiplier * entry;
            }
        }
    }
}
