//! One size of a module: its unknowns after collapsing, and what kind of device it is.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

use smallvec::SmallVec;

use super::abi::{self, ABSENT};
use super::bank::Instances;
use super::data::{Evaluator, InstanceData};
use super::fold::{Fold, OUTER};
use super::library::{Log, Module};
use crate::device::bank::{Bank, Instance, Kind, Prototype, Wiring};
use crate::device::inspection::Inspection;
use crate::device::noise::NoiseSource;
use crate::error::{Error, Span, error};

/// A run shows so many different messages of one size.
const MOST_MESSAGES: usize = 5;
/// The volts of a probe, at which no junction overflows and none is flat.
const PROBE_VOLTS: f64 = 0.1;
/// A source's density is a power of the frequency, which is read from 1 Hz and this.
const SECOND_HERTZ: f64 = 1e3;
pub const AT_REST: u32 = abi::ANALYSIS_DC | abi::ANALYSIS_STATIC | abi::ANALYSIS_IC;

/// Its unknowns are the element's terminals, the inner nodes, and ground.
pub struct Sized {
    instance: InstanceData,
    pub terminals: usize,
    /// The module's node that each inner unknown is called after, and each of the module's nodes' unknown.
    pub inner: Vec<usize>,
    pub places: Vec<usize>,
    /// Terminals that the module makes one, where the one after the last is ground.
    pub shorts: Vec<[usize; 2]>,
    pub kind: Kind,
    pub is_finite: bool,
    paths: Vec<(usize, usize)>,
    span: Span,
    /// What it has said, and how much of that has been shown.
    said: Mutex<(Log, usize)>,
}

/// A size, with or without its inner nodes.
pub struct Compact {
    pub sized: Arc<Sized>,
    pub fold: Option<Arc<Fold>>,
}

/// A transistor is known by the names of its terminals. One that heats itself is anything.
fn kind_of(module: &Module, terminals: usize, unknowns: impl Iterator<Item = usize>) -> Kind {
    let names: Vec<&str> = module.nodes[..terminals].iter().map(|node| node.name).collect();
    match names[..] {
        _ if unknowns.into_iter().any(|node| module.nodes[node].is_thermal) => Kind::Behavioural,
        ["d", "g", "s", "b" | "e"] => Kind::Mosfet,
        ["c", "b", "e"] | ["c", "b", "e", "s"] => Kind::Bipolar,
        _ => Kind::Behavioural,
    }
}

impl Sized {
    pub fn new(instance: InstanceData, terminals: usize, span: Span) -> Self {
        let module = instance.model.module.clone();
        let count = module.nodes.len();
        // Ground stands after the nodes. A set is called after ground, or else after its first node.
        let (mut roots, mut shorts): (Vec<usize>, _) = ((0..=count).collect(), Vec::new());
        for pair in instance.collapsed() {
            let [a, b] = pair.map(|node| roots[if node == ABSENT { count } else { node as usize }]);
            let is_outside = |root: usize| root < terminals || root == count;
            if is_outside(a) && is_outside(b) {
                shorts.extend((a != b).then_some([a.min(terminals), b.min(terminals)]));
            } else {
                let (kept, gone) = if a.max(b) == count { (count, a.min(b)) } else { (a.min(b), a.max(b)) };
                roots.iter_mut().filter(|root| **root == gone).for_each(|root| *root = kept);
            }
        }
        // A node that has no equation, as a thermal terminal that is left out may be, stays at zero.
        let has_equation = |root: usize| module.entries.iter().any(|entry| roots[entry.nodes[0] as usize] == root);
        let inner: Vec<usize> = (terminals..count).filter(|&node| roots[node] == node && has_equation(node)).collect();
        let place = |&root: &usize| {
            if root < terminals {
                root
            } else {
                terminals + inner.iter().position(|&node| node == root).unwrap_or(inner.len())
            }
        };
        let (places, kind) = (
            roots[..count].iter().map(place).collect(),
            kind_of(&module, terminals, (0..terminals).chain(inner.iter().copied())),
        );
        let mut sized = Sized {
            instance,
            terminals,
            inner,
            places,
            shorts,
            kind,
            is_finite: true,
            paths: Vec::new(),
            span,
            said: Mutex::default(),
        };
        sized.find_paths();
        sized
    }

    /// Two unknowns are joined if each feels the other, and one reaches ground if it feels all voltages rising together.
    fn find_paths(&mut self) {
        let (size, mut evaluator) = (self.size(), self.evaluator());
        let probe: Vec<f64> = (0..size)
            .map(|k| if k + 1 < size && !self.is_flow(k) { PROBE_VOLTS * ((k + 1) as f64).sin() } else { 0.0 })
            .collect();
        evaluator.evaluate(&probe, &mut self.states(), 0.0, AT_REST);
        let slope = |row: usize, column: usize| evaluator.slopes()[row * size + column][0];
        let mut paths = Vec::new();
        for row in 0..size - 1 {
            paths.extend(
                (0..row)
                    .filter(|&column| slope(row, column) != 0.0 && slope(column, row) != 0.0)
                    .map(|column| (row, column)),
            );
            let slopes = (0..size - 1).filter(|&column| !self.is_flow(column)).map(|column| slope(row, column));
            let (sum, sizes) =
                slopes.fold((0.0, 0.0), |(sum, sizes): (f64, f64), slope| (sum + slope, sizes + slope.abs()));
            paths.extend((sum.abs() > 1e-9 * sizes).then_some((row, size - 1)));
        }
        evaluator.evaluate(&vec![0.0; size], &mut self.states(), 0.0, AT_REST);
        (self.paths, self.is_finite) = (paths, evaluator.flows.as_flattened().iter().all(|flow| flow.is_finite()));
    }

    pub fn module(&self) -> &Module {
        &self.instance.model.module
    }

    pub fn size(&self) -> usize {
        self.terminals + self.inner.len() + 1
    }

    pub fn is_flow(&self, unknown: usize) -> bool {
        unknown
            .checked_sub(self.terminals)
            .and_then(|inner| self.inner.get(inner))
            .is_some_and(|&node| self.module().nodes[node].is_flow)
    }

    pub fn evaluator(&self) -> Evaluator {
        Evaluator::new(&self.instance, &self.places, self.size())
    }

    pub fn states(&self) -> Vec<f64> {
        vec![0.0; self.module().descriptor.state_count as usize]
    }

    pub fn say(&self, log: &Log) {
        let (said, _) = &mut *self.said.lock().unwrap_or_else(PoisonError::into_inner);
        for message in log {
            if said.len() < MOST_MESSAGES && !said.contains(message) {
                said.push(message.clone());
            }
        }
    }
}

impl Prototype for Compact {
    fn shares_bank(&self, other: &dyn Prototype) -> bool {
        (other as &dyn Any).downcast_ref::<Self>().is_some_and(|other| other.sized.kind == self.sized.kind)
    }

    fn bank(&self, members: &[&Instance], wiring: &mut dyn Wiring) -> Box<dyn Bank> {
        Box::new(Instances::new(members, wiring))
    }

    fn kind(&self) -> Kind {
        self.sized.kind
    }

    fn inspect(&self, voltages: &[f64], inspection: &mut Inspection) {
        let (sized, mut evaluator) = (&self.sized, self.sized.evaluator());
        let wanted = if inspection.is_brief { 0 } else { abi::CALC_NOISE | abi::ANALYSIS_NOISE };
        evaluator.evaluate(
            voltages,
            &mut sized.states(),
            0.0,
            abi::ANALYSIS_DC | abi::ANALYSIS_STATIC | abi::CALC_OP | wanted,
        );
        inspection.quantities.extend(evaluator.variables());
        if inspection.is_brief {
            return;
        }
        let densities = evaluator.noise(1.0).into_iter().zip(evaluator.noise(SECOND_HERTZ));
        for (&(name, nodes), (low, high)) in sized.module().noise.iter().zip(densities) {
            let ends = nodes.map(|node| sized.places.get(node as usize).copied().unwrap_or(sized.size() - 1));
            inspection.noise(match low == high || low * high <= 0.0 {
                true => NoiseSource::white(name, ends, low.abs()),
                false => NoiseSource { name, ..NoiseSource::flicker(ends, low.abs(), (low / high).log(SECOND_HERTZ)) },
            });
        }
    }

    fn folded(&self, longest: f64) -> Option<Arc<dyn Prototype>> {
        let fold =
            (self.fold.is_none() && self.sized.kind == Kind::Mosfet).then(|| Fold::new(&self.sized, longest))??;
        Some(Arc::new(Compact { sized: self.sized.clone(), fold: Some(fold.into()) }))
    }

    fn inner_terminals(&self) -> SmallVec<[usize; 6]> {
        (OUTER..self.sized.size() - 1).filter(|_| self.fold.is_some()).collect()
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        self.sized.paths.iter().copied().filter(|&(a, b)| self.fold.is_none() || a.max(b) < OUTER).collect()
    }

    fn take_messages(&self) -> Vec<Error> {
        let (said, shown) = &mut *self.sized.said.lock().unwrap_or_else(PoisonError::into_inner);
        let message = |(is_warning, text): &(bool, String)| {
            let message = error!("the module `{}` says: {text}", self.sized.module().name).at(self.sized.span);
            if *is_warning { message } else { message.into_remark() }
        };
        said[std::mem::replace(shown, said.len())..].iter().map(message).collect()
    }
}
