//! Ordering, factoring and solving sparse systems.
//!
//! [`Condensation`] eliminates the symmetric, passive part of a circuit once per step size. [`Lu`] solves what is left.

mod assembly;
mod condense;
mod crew;
mod dense;
mod lu;
mod ordering;
mod parts;
mod pattern;
mod plans;
mod routes;
mod strips;

pub use assembly::{Assembly, Matrix, entries, multiply};
pub use condense::{Condensation, Condensed, Role, Workspace};
pub use crew::{both, each, with_helper};
pub use dense::{Dense, dot, exponential_integrals};
pub use lu::{Lu, LuPlan, Scalar, Singular};
pub use parts::in_parts;
pub use pattern::Pattern;
pub use plans::Plans;
pub use routes::Routes;
pub use strips::Strips;

/// Runs `work` with the widest vector instructions that this processor has. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(work);
    }
    work()
}

/// The whole groups of four. A short loop over those has none of the preamble of one that the compiler vectorises.
#[inline(always)]
pub fn quads<T>(values: &[T]) -> &[[T; 4]] {
    values.as_chunks().0
}

#[inline(always)]
pub fn quads_mut<T>(values: &mut [T]) -> &mut [[T; 4]] {
    values.as_chunks_mut().0
}

/// Ends the body of a loop over groups of four. Those are vectors already, and without this the compiler may shuffle
/// several of them into longer ones, at twice the cost.
#[inline(always)]
pub fn end_of_quad() {
    std::hint::black_box(());
}

/// Marks an index that is not there.
const NONE: u32 = u32::MAX;
