//! Tables of a card's parameters, and binning: P = P₀ + Pₗ/L + P_w/W + Pₚ/(L·W).

use crate::device::parameters::Parameters;

/// What defaults depend on.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub card: &'a Parameters,
    pub is_n: bool,
    pub is_bsim4: bool,
    /// 4.6.1 is 461.
    pub version: u32,
    pub mobmod: u8,
}

impl Context<'_> {
    pub fn by_type(&self, n: f64, p: f64) -> f64 {
        if self.is_n { n } else { p }
    }

    pub fn by_generation(&self, third: f64, fourth: f64) -> f64 {
        if self.is_bsim4 { fourth } else { third }
    }

    /// Whether `uc` is a share of the mobility's degradation per volt, instead of an addition to `ua`.
    pub fn has_relative_uc(&self) -> bool {
        if self.is_bsim4 { matches!(self.mobmod, 1 | 5) } else { self.mobmod == 3 }
    }
}

/// Parameters declared with [`table!`].
pub trait Table: Copy + Default {
    /// Term 0 is the parameters themselves, and terms 1 to 3 are those with `l`, `w` and `p` before their names.
    fn read(context: &Context, term: usize) -> Self;

    fn add(&mut self, term: &Self, weight: f64);
}

/// Declares a struct of `name = default` entries. With `name | other`, `other` is read when `name` is absent.
macro_rules! table {
    ($(#[$about:meta])* $table:ident($context:ident) { $($name:ident $(| $other:ident)* = $default:expr),* $(,)? }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Default)]
        pub struct $table {
            $(pub $name: f64,)*
        }

        impl Table for $table {
            fn read($context: &Context, term: usize) -> Self {
                $table { $($name: {
                    let given = $context.card.any(&[table!(@names $name)[term] $(, table!(@names $other)[term])*]);
                    given.unwrap_or(if term == 0 { $default } else { 0.0 })
                },)* }
            }

            fn add(&mut self, term: &Self, weight: f64) {
                $(self.$name += term.$name * weight;)*
            }
        }
    };
    (@names $name:ident) => {
        const {
            &[
                stringify!($name),
                concat!("l", stringify!($name)),
                concat!("w", stringify!($name)),
                concat!("p", stringify!($name)),
            ]
        }
    };
}

pub(super) use table;

#[derive(Default)]
pub struct Binned<T>(pub [T; 4]);

impl<T: Table> Binned<T> {
    pub fn read(context: &Context) -> Self {
        Binned(std::array::from_fn(|term| T::read(context, term)))
    }

    pub fn at(&self, inverse_length: f64, inverse_width: f64) -> T {
        let mut sum = self.0[0];
        for (term, weight) in self.0[1..].iter().zip([inverse_length, inverse_width, inverse_length * inverse_width]) {
            sum.add(term, weight);
        }
        sum
    }
}
