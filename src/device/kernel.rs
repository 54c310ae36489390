//! The contract of a compact model: currents and charges as one function of the terminal voltages.

use pulp::Scalar;

use super::bank::{Kind, Plain, PowerLaw};
use super::inspection::Inspection;
use super::lanes::{Dual, LaneValues, Mask, Pack, Simd};
use crate::config::JUNCTION_VOLTS;

/// The most terminals that a kernel can have.
pub const MOST_TERMINALS: usize = 11;

/// The most numbers that a kernel can carry from step to step.
const MOST_MEMORY: usize = 16;

/// The equations of a device. The value itself holds the switches that are the same for a whole bank.
pub trait Kernel: Copy + PartialEq + Send + Sync + 'static {
    /// Whatever depends only on the model, the size and the temperature.
    type Values: LaneValues;

    /// What only [`inspect`](Self::inspect) needs of them, which stays out of the lanes.
    type Details: Clone + Send + Sync;

    const KIND: Kind;

    fn terminals(&self) -> usize;

    /// Pairs of terminals that a direct current can pass between.
    fn dc_paths(&self) -> Vec<(usize, usize)>;

    /// How many numbers an instance carries from one accepted step to the next.
    fn memory(&self) -> usize {
        0
    }

    /// Reports every current and charge to `port`. Which terminals and controls it reports on may depend on `self`,
    /// but not on the values or the voltages.
    fn evaluate<S: Simd>(&self, values: &Packed<Self, S>, port: &mut Port<S>);

    /// Tells its own quantities at these terminal voltages.
    fn inspect(
        &self,
        values: &Packed<Self, Scalar>,
        details: &Self::Details,
        voltages: &[f64],
        inspection: &mut Inspection,
    );

    /// Moves Newton's proposal `new` to where the tangent is safe to take, given the last evaluation at `old`,
    /// after whose voltages comes its [note](Port::note). A proposal that is safe must be left exactly as it is.
    fn limit<S: Simd>(&self, values: &Packed<Self, S>, old: &[Pack<S>], new: &mut [Pack<S>]);

    /// The least distance from `voltages` over which a slope can change by its own size.
    #[inline(always)]
    fn bending_volts<S: Simd>(&self, _values: &Packed<Self, S>, voltages: &[Pack<S>]) -> Pack<S> {
        voltages[0].constant(JUNCTION_VOLTS)
    }

    /// Its equations as expressions of the terminals' `voltages`, for a model that other simulators lack.
    fn plain(&self, _values: &Packed<Self, Scalar>, _voltages: &[String]) -> Option<Vec<Plain>> {
        None
    }

    fn power_law(&self, _values: &Packed<Self, Scalar>) -> Option<PowerLaw> {
        None
    }

    /// Where an instance is marked `off`.
    fn is_marked_off<S: Simd>(&self, values: &Packed<Self, S>) -> Mask<S>;

    /// Sets the terminal voltages at which an operating point starts.
    #[inline(always)]
    fn first_guess<S: Simd>(&self, _values: &Packed<Self, S>, _voltages: &mut [Pack<S>]) {}
}

/// A kernel's values for a batch of instances.
pub type Packed<K, S> = <<K as Kernel>::Values as LaneValues>::Packed<S>;

/// Pairs of terminals, positive first, whose voltages are the variables of a [`Dual`].
pub type Controls<const N: usize> = [(usize, usize); N];

/// Where a kernel adds up its results: `[f, q]` of each terminal, and `[∂f, ∂q]` by row and column. With every entry in
/// a place of its own, the kernel's indices are constants.
pub struct Sheet<S: Simd> {
    pub flows: [[S::f64s; 2]; MOST_TERMINALS],
    pub slopes: [[[S::f64s; 2]; MOST_TERMINALS]; MOST_TERMINALS],
}

impl<S: Simd> Sheet<S> {
    pub fn blank(simd: S) -> Self {
        let row = [[simd.splat_f64s(0.0); 2]; MOST_TERMINALS];
        Sheet { flows: row, slopes: [row; MOST_TERMINALS] }
    }
}

/// Runs some of a kernel's equations for one instance at rest, and returns what they reported.
pub fn trace<T>(voltages: &[f64], report: impl FnOnce(&mut Port<Scalar>) -> T) -> (T, Sheet<Scalar>) {
    let simd = Scalar::new();
    let voltages: Vec<_> = voltages.iter().map(|&volts| Pack::splat(simd, volts)).collect();
    let (mut sheet, present, note) = (Sheet::blank(simd), &mut [0.0; MOST_MEMORY], Pack::splat(simd, 0.0));
    let result =
        report(&mut Port { voltages: &voltages, sheet: &mut sheet, touched: None, past: None, present, note, simd });
    (result, sheet)
}

/// A batch's view of its terminals.
pub struct Port<'a, S: Simd> {
    pub(super) voltages: &'a [Pack<S>],
    pub(super) sheet: &'a mut Sheet<S>,
    /// If somebody asks, a bit for each entry that was added to, at `row * MOST_TERMINALS + column`.
    pub(super) touched: Option<u128>,
    pub(super) past: Option<&'a [S::f64s]>,
    pub(super) present: &'a mut [S::f64s],
    pub(super) note: Pack<S>,
    pub(super) simd: S,
}

impl<S: Simd> Port<'_, S> {
    /// Leaves one number for the next call of [`Kernel::limit`].
    #[inline(always)]
    pub fn note(&mut self, value: Pack<S>) {
        self.note = value;
    }

    /// The voltages across `controls`, as the variables to differentiate by.
    #[inline(always)]
    pub fn variables<const N: usize>(&self, controls: Controls<N>) -> [Dual<S, N>; N] {
        let mut variables = [Pack::splat(self.simd, 0.0).dual(); N];
        for k in 0..N {
            variables[k].value = self.voltages[controls[k].0] - self.voltages[controls[k].1];
            variables[k].slopes[k] = Pack::splat(self.simd, 1.0);
        }
        variables
    }

    /// A current through the device, in at `from` and out at `to`.
    #[inline(always)]
    pub fn current<const N: usize>(&mut self, from: usize, to: usize, controls: Controls<N>, current: Dual<S, N>) {
        self.add(0, from, controls, current);
        self.add(0, to, controls, -current);
    }

    /// A charge on `from`, with its opposite on `to`.
    #[inline(always)]
    pub fn charge<const N: usize>(&mut self, from: usize, to: usize, controls: Controls<N>, charge: Dual<S, N>) {
        self.add(1, from, controls, charge);
        self.add(1, to, controls, -charge);
    }

    /// What [`remember`](Self::remember) was given at the last accepted step; nothing at an operating point.
    #[inline(always)]
    pub fn recall(&self, slot: usize) -> Option<Pack<S>> {
        Some(Pack::new(self.simd, self.past?[slot]))
    }

    #[inline(always)]
    pub fn remember(&mut self, slot: usize, value: Pack<S>) {
        self.present[slot] = value.raw;
    }

    #[inline(always)]
    fn add<const N: usize>(&mut self, kind: usize, row: usize, controls: Controls<N>, flow: Dual<S, N>) {
        let (simd, sum, slopes) = (self.simd, &mut self.sheet.flows[row][kind], &mut self.sheet.slopes[row]);
        *sum = simd.add_f64s(*sum, flow.value.raw);
        for (k, &(plus, minus)) in controls.iter().enumerate() {
            slopes[plus][kind] = simd.add_f64s(slopes[plus][kind], flow.slopes[k].raw);
            slopes[minus][kind] = simd.sub_f64s(slopes[minus][kind], flow.slopes[k].raw);
        }
        if let Some(touched) = &mut self.touched {
            touch(touched, row, &controls);
        }
    }
}

#[cold]
#[inline(never)]
fn touch(touched: &mut u128, row: usize, controls: &[(usize, usize)]) {
    controls.iter().for_each(|(plus, minus)| *touched |= (1 << plus | 1 << minus) << (row * MOST_TERMINALS));
}
