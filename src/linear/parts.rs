//! Shares a loop over long slices among the threads, and leaves a short one as it is.

use super::{both, vectorized};

/// A part of this many items is several microseconds of work.
const LONGEST_PART: usize = 2048;

/// Slices of one length, side by side.
pub trait Slices: Send + Sized {
    fn length(&self) -> usize;
    fn split(self, at: usize) -> (Self, Self);
}

impl<T: Sync> Slices for &[T] {
    #[inline(always)]
    fn length(&self) -> usize {
        self.len()
    }

    fn split(self, at: usize) -> (Self, Self) {
        self.split_at(at)
    }
}

impl<T: Send> Slices for &mut [T] {
    #[inline(always)]
    fn length(&self) -> usize {
        self.len()
    }

    fn split(self, at: usize) -> (Self, Self) {
        self.split_at_mut(at)
    }
}

impl<A: Slices, B: Slices> Slices for (A, B) {
    #[inline(always)]
    fn length(&self) -> usize {
        self.0.length().min(self.1.length())
    }

    fn split(self, at: usize) -> (Self, Self) {
        let (a, b) = (self.0.split(at), self.1.split(at));
        ((a.0, b.0), (a.1, b.1))
    }
}

/// The largest of what `work` returns for the parts. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn in_parts<S: Slices, R: Ord + Send>(slices: S, work: impl Fn(S) -> R + Sync) -> R {
    if slices.length() <= 2 * LONGEST_PART { work(slices) } else { divide(slices, &work) }
}

#[inline(never)]
fn divide<S: Slices, R: Ord + Send>(slices: S, work: &(impl Fn(S) -> R + Sync)) -> R {
    let length = slices.length();
    if length <= LONGEST_PART {
        return vectorized(
            #[inline(always)]
            || (*work)(slices),
        );
    }
    let (first, second) = slices.split(length / 2);
    let (first, second) = both(|| divide(first, work), || divide(second, work));
    first.max(second)
}

#[test]
fn every_item_is_in_one_part() {
    let (from, mut to): (Vec<u32>, _) = ((0..100_001).collect(), vec![0; 100_001]);
    let add = |(to, from): (&mut [u32], &[u32])| {
        to.iter_mut()
            .zip(from)
            .map(|(to, from)| {
                *to += from;
                *to
            })
            .max()
    };
    assert_eq!(in_parts((&mut to[..], &from[..]), add), Some(100_000));
    assert_eq!(to, from);
}
