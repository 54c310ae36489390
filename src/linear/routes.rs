//! Lists of indices that are checked once, for the scattered loops of every Newton iteration.
//!
//! A check of bounds at each index would double the work of those loops.

use std::ops::{Mul, Range, SubAssign};

/// Each item indexes `N` arrays.
#[derive(Clone, Debug)]
pub struct Routes<const N: usize> {
    items: Vec<[u32; N]>,
    /// Invariant: index `k` of every item is less than `reach[k]`.
    reach: [usize; N],
}

impl<const N: usize> Default for Routes<N> {
    fn default() -> Self {
        Self::with_capacity(0)
    }
}

impl<const N: usize> Extend<[u32; N]> for Routes<N> {
    fn extend<I: IntoIterator<Item = [u32; N]>>(&mut self, items: I) {
        let reach = &mut self.reach;
        self.items.extend(
            items.into_iter().inspect(|item| (0..N).for_each(|k| reach[k] = reach[k].max(item[k] as usize + 1))),
        );
    }
}

impl<const N: usize> FromIterator<[u32; N]> for Routes<N> {
    fn from_iter<I: IntoIterator<Item = [u32; N]>>(items: I) -> Self {
        let mut routes = Self::default();
        routes.extend(items);
        routes
    }
}

impl<const N: usize> Routes<N> {
    pub fn with_capacity(count: usize) -> Self {
        Routes { items: Vec::with_capacity(count), reach: [0; N] }
    }

    /// The items, which are then known to lie within arrays of these lengths.
    #[inline(always)]
    fn within(&self, lengths: [usize; N]) -> &[[u32; N]] {
        assert!((0..N).all(|k| self.reach[k] <= lengths[k]));
        &self.items
    }
}

impl Routes<2> {
    /// Calls `work` with `to[i]`, `from[j]` and the next of `values`, for each item (i, j).
    #[inline(always)]
    pub fn carry<A, B, V>(
        &self,
        to: &mut [A],
        from: &[B],
        values: impl IntoIterator<Item = V>,
        mut work: impl FnMut(&mut A, &B, V),
    ) {
        for (&[i, j], value) in self.within([to.len(), from.len()]).iter().zip(values) {
            // SAFETY: `within` has checked every index.
            unsafe { work(to.get_unchecked_mut(i as usize), from.get_unchecked(j as usize), value) }
        }
    }

    /// Replaces the first index of every item.
    pub fn renumber(&mut self, mut number: impl FnMut(u32) -> u32) {
        *self = self.items.iter().map(|&[i, j]| [number(i), j]).collect();
    }

    /// x[i] ·= x[j] for each item (i, j) of `range`, and shows `watch` the product.
    #[inline(always)]
    pub fn scale<T: Copy + Mul<Output = T>>(&self, range: Range<usize>, x: &mut [T], mut watch: impl FnMut(T)) {
        for &[i, j] in &self.within([x.len(); 2])[range] {
            // SAFETY: `within` has checked every index.
            unsafe {
                let product = *x.get_unchecked(i as usize) * *x.get_unchecked(j as usize);
                *x.get_unchecked_mut(i as usize) = product;
                watch(product);
            }
        }
    }

    /// to[i] += [from[j], from[j + gap]] for each item (i, j).
    #[inline(always)]
    pub fn add_pairs(&self, to: &mut [[f64; 2]], from: &[f64], gap: usize) {
        for &[i, j] in self.within([to.len(), from[gap..].len()]) {
            // SAFETY: `within` has checked every index, with room for the gap.
            unsafe {
                let sum = to.get_unchecked_mut(i as usize);
                *sum = [sum[0] + from.get_unchecked(j as usize), sum[1] + from.get_unchecked(j as usize + gap)];
            }
        }
    }
}

impl Routes<3> {
    /// x[i] −= values[k]·x[j] for each item (i, j, k).
    #[inline(always)]
    pub fn substitute<T: Copy + Mul<Output = T> + SubAssign>(&self, x: &mut [T], values: &[T]) {
        for &[i, j, k] in self.within([x.len(), x.len(), values.len()]) {
            // SAFETY: `within` has checked every index.
            unsafe {
                let product = *values.get_unchecked(k as usize) * *x.get_unchecked(j as usize);
                *x.get_unchecked_mut(i as usize) -= product;
            }
        }
    }
}

impl Routes<4> {
    /// x[i] −= values[k]·values[l]·x[j] for each item (i, j, k, l).
    #[inline(always)]
    pub fn substitute<T: Copy + Mul<Output = T> + SubAssign>(&self, x: &mut [T], values: &[T]) {
        for &[i, j, k, l] in self.within([x.len(), x.len(), values.len(), values.len()]) {
            // SAFETY: `within` has checked every index.
            unsafe {
                let product = *values.get_unchecked(k as usize)
                    * *values.get_unchecked(l as usize)
                    * *x.get_unchecked(j as usize);
                *x.get_unchecked_mut(i as usize) -= product;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "reach")]
    fn an_array_that_is_too_short_is_caught_before_the_loop() {
        Routes::from_iter([[0, 1], [0, 2]]).add_pairs(&mut [[0.0; 2]], &[0.0; 4], 2);
    }
}
