//! Evaluates the instances of a kernel a batch of SIMD lanes at a time, and adds the results to the equations.

mod fold;
mod share;
mod update;

use std::any::Any;
use std::sync::Arc;

use bytemuck::cast_slice_mut;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub use self::fold::Network;
use self::fold::OUTER;
use self::share::Share;
use self::update::{Batch, Shape, Work};
use super::bank::{Bank, Instance, Kind, Loads, Moment, Plain, PowerLaw, Prototype, Trust, Wiring};
use super::bench::read_parts;
use super::inspection::Inspection;
use super::kernel::{Kernel, Packed};
use super::lanes::{LaneValues, Pack, Simd};
use super::model::Part;
use super::semiconductor::mos::{DRAIN, GATE, SOURCE};
use crate::config::{FOLDING_DRIVE, LOGIC_BYPASS, OWN_DELAYS};
use crate::linear::{Routes, each};

/// A kernel with the values of one size.
pub struct Fitted<K: Kernel> {
    kernel: K,
    values: Vec<f64>,
    details: K::Details,
    /// What lies between the kernel and its element's terminals, and whether the kernel's batch is to eliminate that.
    network: Option<Network>,
    is_folded: bool,
}

impl<K: Kernel> Fitted<K> {
    pub fn new(kernel: K, values: &K::Values, details: K::Details, network: Option<Network>) -> Arc<Self> {
        let mut flat = Vec::with_capacity(size_of::<K::Values>() / size_of::<f64>());
        values.flatten(&mut flat);
        Arc::new(Fitted { kernel, values: flat, details, network, is_folded: false })
    }

    fn fold(&self) -> Option<&Network> {
        self.network.as_ref().filter(|_| self.is_folded)
    }

    fn alone(&self) -> Packed<K, pulp::Scalar> {
        let mut numbers = self.values.iter();
        K::Values::unflatten(&mut || Pack::splat(pulp::Scalar::new(), numbers.next().copied().unwrap_or(0.0)))
    }

    pub fn is_finite(&self) -> bool {
        !self.values.iter().fold(false, |found, value| found | value.is_nan())
    }
}

impl<K: Kernel> Prototype for Fitted<K> {
    fn shares_bank(&self, other: &dyn Prototype) -> bool {
        let layout = |fitted| Fitted::fold(fitted).map(|network| &network.layout);
        (other as &dyn Any)
            .downcast_ref::<Self>()
            .is_some_and(|other| other.kernel == self.kernel && layout(other) == layout(self))
    }

    fn bank(&self, members: &[&Instance], wiring: &mut dyn Wiring) -> Box<dyn Bank> {
        #[cfg(target_arch = "x86_64")]
        {
            // Eight lanes cost more than four, so they pay only where more than four are filled.
            if let Some(simd) = pulp::x86::V4::try_new().filter(|_| members.len() > 4) {
                return Box::new(Batches::new(simd, self.kernel, members, wiring));
            }
            if let Some(simd) = pulp::x86::V3::try_new() {
                return Box::new(Batches::new(simd, self.kernel, members, wiring));
            }
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(simd) = pulp::aarch64::Neon::try_new() {
            return Box::new(Batches::new(simd, self.kernel, members, wiring));
        }
        Box::new(Batches::new(pulp::Scalar::new(), self.kernel, members, wiring))
    }

    fn plain(&self, voltages: &[String]) -> crate::Result<Vec<Plain>> {
        self.kernel
            .plain(&self.alone(), voltages)
            .ok_or_else(|| crate::Error::new("a device has no form in plain SPICE"))
    }

    fn kind(&self) -> Kind {
        K::KIND
    }

    fn inspect(&self, voltages: &[f64], inspection: &mut Inspection) {
        self.kernel.inspect(&self.alone(), &self.details, voltages, inspection);
    }

    /// The time constants must also be short beside the transistor's own delay, C/g with a volt of drive either way.
    fn folded(&self, longest: f64) -> Option<Arc<dyn Prototype>> {
        let (network, terminals) = (self.network.as_ref()?, self.kernel.terminals());
        let copy = |is_folded| {
            Arc::new(Fitted {
                kernel: self.kernel,
                values: self.values.clone(),
                details: self.details.clone(),
                network: self.network.clone(),
                is_folded,
            })
        };
        if longest.is_finite() {
            let part: [Part; 1] = [(copy(false), (0..terminals).collect())];
            let [up, down] = [FOLDING_DRIVE, -FOLDING_DRIVE].map(|volts| {
                let biased =
                    network.layout.terminals.iter().map(|&(parent, _)| if parent == GATE { volts } else { 0.0 });
                read_parts(&part, &biased.collect::<Vec<_>>()).entries
            });
            let own = |terminal: usize, kind: usize| {
                up[terminal][terminal][kind].abs().max(down[terminal][terminal][kind].abs())
            };
            let (inner, delay) =
                (network.time_constant(|terminal| own(terminal, 1)), (own(GATE, 1) + own(DRAIN, 1)) / own(DRAIN, 0));
            (inner <= longest && inner * OWN_DELAYS <= delay || inner == 0.0).then_some(())?;
        }
        Some(copy(true))
    }

    fn inner_terminals(&self) -> SmallVec<[usize; 6]> {
        let terminals = self.fold().into_iter().flat_map(|network| network.layout.terminals.iter().enumerate());
        terminals.filter_map(|(terminal, (_, node))| node.map(|_| terminal)).collect()
    }

    fn is_marked_off(&self) -> bool {
        self.kernel.is_marked_off::<pulp::Scalar>(&self.alone()).any()
    }

    fn power_law(&self) -> Option<PowerLaw> {
        self.kernel.power_law(&self.alone())
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        self.kernel.dc_paths()
    }
}

struct Batches<K: Kernel, S: Simd> {
    shape: Shape<K, S>,
    shares: Vec<Share<S>>,
}

fn gather<S: Simd>(simd: S, lane: impl Fn(usize) -> f64) -> S::f64s {
    let mut pack = [simd.splat_f64s(0.0)];
    cast_slice_mut(&mut pack).iter_mut().enumerate().for_each(|(k, value)| *value = lane(k));
    pack[0]
}

impl<K: Kernel, S: Simd> Batches<K, S> {
    fn new(simd: S, kernel: K, members: &[&Instance], wiring: &mut dyn Wiring) -> Self {
        let layout = members[0].prototype_as::<Fitted<K>>().fold().map(|network| network.layout.clone());
        let terminals = if layout.is_some() { OUTER } else { kernel.terminals() };
        let memory = kernel.memory() + layout.as_ref().map_or(0, |layout| layout.memory());
        let mut shape = Shape {
            simd,
            kernel,
            terminals,
            layout,
            values: Vec::new(),
            networks: Vec::new(),
            entries: Vec::new(),
            accepted: 0,
        };
        shape.values.reserve(members.len().div_ceil(S::F64_LANES).min(4));
        let mut seen = FxHashMap::default();
        let mut batches = Vec::new();
        for group in members.chunks(S::F64_LANES) {
            // Spare lanes repeat the last instance, and their results go nowhere.
            let member = |lane: usize| group[lane.min(group.len() - 1)];
            let sizes: SmallVec<[&Fitted<K>; 8]> = (0..S::F64_LANES).map(|lane| member(lane).prototype_as()).collect();
            let key: SmallVec<[*const Fitted<K>; 8]> = sizes.iter().map(|&size| std::ptr::from_ref(size)).collect();
            let values = *seen.entry(key).or_insert_with(|| {
                let mut field = 0;
                shape.values.push(K::Values::unflatten(&mut || {
                    field += 1;
                    Pack::new(simd, gather(simd, |lane| sizes[lane].values[field - 1]))
                }));
                let network = |lane: usize| sizes[lane].fold().map_or(&[][..], |network| &network.values);
                let field = |field: usize| Pack::new(simd, gather(simd, |lane| network(lane)[field]));
                shape.networks.push((0..network(0).len()).map(field).collect());
                shape.values.len() - 1
            });
            if batches.is_empty() {
                shape.find_entries();
            }
            let positions = (0..terminals * S::F64_LANES)
                .map(|k| wiring.position(member(k % S::F64_LANES).nodes[k / S::F64_LANES]))
                .collect();
            let is_multiplied = group.iter().any(|member| member.multiplier != 1.0);
            let zero = simd.splat_f64s(0.0);
            let mut batch = Batch {
                accepted: 0,
                values,
                positions,
                multipliers: is_multiplied.then(|| gather(simd, |lane| member(lane).multiplier)),
                evaluated_at: Vec::new(),
                was_static: true,
                logic_bypass: Pack::splat(simd, 0.0),
                bypass: Pack::splat(simd, 0.0),
                sums: vec![[zero; 2]; 2 * terminals + shape.entries.len()],
                memory: vec![zero; 2 * memory],
                inside: Vec::new(),
                drops: Vec::new(),
                to_rows: Routes::with_capacity(group.len() * terminals),
                to_entries: Routes::with_capacity(group.len() * shape.entries.len()),
            };
            batch.wire(group, &shape.entries, wiring);
            batches.push(batch);
        }
        Batches { shape, shares: Share::divide(simd, batches) }
    }
}

impl<K: Kernel, S: Simd> Bank for Batches<K, S> {
    fn load(&mut self, x: &[f64], moment: &Moment, loads: &mut Loads) -> Trust {
        let work = match &mut self.shares[..] {
            [whole] => whole.update(&self.shape, x, moment),
            shares => each(shares, &|share| share.update(&self.shape, x, moment)).unwrap_or(Work::Bypassed),
        };
        // One thread adds, in one order, so that the sums do not depend on the thread count.
        self.shares.iter().for_each(|share| share.add_rows(&mut loads.rows));
        loads.has_new_slopes |= work > Work::Bypassed;
        if work == Work::Limited { Trust::Limited } else { Trust::Smooth }
    }

    fn keeps_slopes(&self) -> bool {
        true
    }

    fn add_slopes(&self, entries: &mut [[f64; 2]]) {
        self.shares.iter().for_each(|share| share.add_slopes(entries));
    }

    fn is_shared_out(&self) -> bool {
        self.shares.len() > 1
    }

    fn expect_logic(&mut self, supplies: &[f32], reltol: f64) {
        let (simd, share) = (self.shape.simd, LOGIC_BYPASS * reltol.sqrt());
        for batch in self.shares.iter_mut().flat_map(|share| &mut share.batches).filter(|_| K::KIND == Kind::Mosfet) {
            let supply =
                |terminal: usize, lane: usize| supplies[batch.positions[terminal * S::F64_LANES + lane] as usize];
            let channel = |lane: usize| share * f64::from(supply(DRAIN, lane).max(supply(SOURCE, lane)));
            batch.logic_bypass = Pack::new(simd, gather(simd, channel));
            batch.bypass = batch.bypass.min(batch.logic_bypass);
        }
    }

    fn accept(&mut self, _: &[f64], _: &Moment) {
        self.shape.accepted += 1;
    }
}
