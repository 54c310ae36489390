//! A value per lane, and a truth per lane.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use pulp::Simd;

use super::Dual;

/// One `f64` for each of the instances that are evaluated together.
#[derive(Clone, Copy, Debug)]
pub struct Pack<S: Simd> {
    pub(super) simd: S,
    pub(in crate::device) raw: S::f64s,
}

/// A condition in each lane. Both sides of a choice are computed; the side not chosen may be NaN.
#[derive(Clone, Copy, Debug)]
pub struct Mask<S: Simd> {
    simd: S,
    raw: S::m64s,
}

/// A `Pack`, or an `f64` that stands for the same value in every lane.
pub trait IntoPack<S: Simd>: Copy {
    fn into_pack(self, simd: S) -> Pack<S>;
}

impl<S: Simd> IntoPack<S> for f64 {
    #[inline(always)]
    fn into_pack(self, simd: S) -> Pack<S> {
        Pack::splat(simd, self)
    }
}

impl<S: Simd> IntoPack<S> for Pack<S> {
    #[inline(always)]
    fn into_pack(self, _: S) -> Pack<S> {
        self
    }
}

impl<S: Simd> Pack<S> {
    #[inline(always)]
    pub fn new(simd: S, raw: S::f64s) -> Self {
        Pack { simd, raw }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Pack { simd, raw: simd.splat_f64s(value) }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        Pack::splat(self.simd, value)
    }

    /// The same values, as a number whose derivatives are zero.
    #[inline(always)]
    pub fn dual<const N: usize>(self) -> Dual<S, N> {
        Dual { value: self, slopes: [self.constant(0.0); N] }
    }

    #[inline(always)]
    pub(in crate::device) fn with(self, raw: S::f64s) -> Self {
        Pack { simd: self.simd, raw }
    }

    /// `self * factor + term`, in one instruction where there is one.
    #[inline(always)]
    pub fn mul_add(self, factor: impl IntoPack<S>, term: impl IntoPack<S>) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.raw, factor.into_pack(self.simd).raw, term.into_pack(self.simd).raw))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.raw))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.raw))
    }

    #[inline(always)]
    pub fn max(self, other: impl IntoPack<S>) -> Self {
        self.with(self.simd.max_f64s(self.raw, other.into_pack(self.simd).raw))
    }

    #[inline(always)]
    pub fn min(self, other: impl IntoPack<S>) -> Self {
        self.with(self.simd.min_f64s(self.raw, other.into_pack(self.simd).raw))
    }

    /// Whether any lane is not zero. Use it to skip an effect whose coefficient this is.
    #[inline(always)]
    pub fn is_used(self) -> bool {
        self.abs().above(0.0).any()
    }

    #[inline(always)]
    pub fn above(self, other: impl IntoPack<S>) -> Mask<S> {
        Mask { simd: self.simd, raw: self.simd.greater_than_f64s(self.raw, other.into_pack(self.simd).raw) }
    }

    #[inline(always)]
    pub fn below(self, other: impl IntoPack<S>) -> Mask<S> {
        other.into_pack(self.simd).above(self)
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $instruction:ident;)*) => {$(
        impl<S: Simd> $operator for Pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.raw, other.raw))
            }
        }

        impl<S: Simd> $operator<f64> for Pack<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }

        impl<S: Simd> $operator<Pack<S>> for f64 {
            type Output = Pack<S>;
            #[inline(always)]
            fn $method(self, other: Pack<S>) -> Pack<S> {
                other.constant(self).$method(other)
            }
        }
    )*};
}

arithmetic! { Add add add_f64s; Sub sub sub_f64s; Mul mul mul_f64s; Div div div_f64s; }

impl<S: Simd> AddAssign for Pack<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Neg for Pack<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self.simd.neg_f64s(self.raw))
    }
}

impl<S: Simd> Mask<S> {
    /// `yes` in the lanes where the condition holds and `no` in the others, without derivatives.
    #[inline(always)]
    pub fn pick(self, yes: impl IntoPack<S>, no: impl IntoPack<S>) -> Pack<S> {
        let simd = self.simd;
        Pack::new(simd, simd.select_f64s(self.raw, yes.into_pack(simd).raw, no.into_pack(simd).raw))
    }

    /// Whether any lane holds. Use it to skip costly work that no lane needs.
    #[inline(always)]
    pub fn any(self) -> bool {
        self.simd.first_true_m64s(self.raw) < S::F64_LANES
    }

    #[inline(always)]
    pub(super) fn simd(self) -> S {
        self.simd
    }
}

impl<S: Simd> BitAnd for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Mask { simd: self.simd, raw: self.simd.and_m64s(self.raw, other.raw) }
    }
}

impl<S: Simd> BitOr for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Mask { simd: self.simd, raw: self.simd.or_m64s(self.raw, other.raw) }
    }
}

impl<S: Simd> Not for Mask<S> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Mask { simd: self.simd, raw: self.simd.not_m64s(self.raw) }
    }
}
