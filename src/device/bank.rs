//! What the analyses ask of every device that is not a constant stamp in G or C.

use std::any::Any;
use std::sync::Arc;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::inspection::Inspection;
use crate::error::{Error, Result, bail};

/// A node's voltage or a branch's current, as the circuit numbers them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(pub u32);

impl Node {
    pub const GROUND: Node = Node(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A device with its size and temperature worked in, ready to be placed any number of times.
pub trait Prototype: Any + Send + Sync {
    /// Whether `other` can be evaluated in the same bank.
    fn shares_bank(&self, _other: &dyn Prototype) -> bool {
        false
    }

    /// The run-time state of `members`, all of which share a bank with `self`.
    fn bank(&self, members: &[&Instance], wiring: &mut dyn Wiring) -> Box<dyn Bank>;

    /// The same device in elements that any SPICE has, given how each terminal's value is spelt.
    fn plain(&self, _values: &[String]) -> Result<Vec<Plain>> {
        bail!("a device has no form in plain SPICE")
    }

    fn kind(&self) -> Kind;

    /// Tells its own quantities at these terminal voltages.
    fn inspect(&self, _voltages: &[f64], _inspection: &mut Inspection) {}

    /// The same transistor on its outer terminals alone, if its inner nodes' time constants are no longer than this.
    fn folded(&self, _longest: f64) -> Option<Arc<dyn Prototype>> {
        None
    }

    /// For a folded transistor, which terminals of the original were inner nodes.
    fn inner_terminals(&self) -> SmallVec<[usize; 6]> {
        SmallVec::new()
    }

    /// What a model from outside has said since it was last asked.
    fn take_messages(&self) -> Vec<Error> {
        Vec::new()
    }

    fn is_marked_off(&self) -> bool {
        false
    }

    fn power_law(&self) -> Option<PowerLaw> {
        None
    }

    /// Pairs of terminals that a direct current can pass between.
    fn dc_paths(&self) -> Vec<(usize, usize)>;

    /// How many of its `terminals`, from the first, carry current. It only reads the others.
    fn driven_terminals(&self, terminals: usize) -> usize {
        terminals
    }
}

/// What step control needs to know of a device's physics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// These two are linear between events, and without gain.
    Switch,
    Line,
    Diode,
    /// Any transistor without the four terminals of the next.
    Bipolar,
    /// Its first terminals are a drain, a gate, a source and a body.
    Mosfet,
    /// Nothing is known.
    Behavioural,
}

impl Kind {
    pub fn is_linear(self) -> bool {
        matches!(self, Kind::Switch | Kind::Line)
    }
}

/// A part of a device as plain SPICE has it. Flows go through it from its first terminal to its second.
pub enum Plain {
    Current([usize; 2], String),
    /// The charge is the farads times the expression.
    Charge([usize; 2], f64, String),
    Switch(super::switch::Switch),
    /// A positive expression that later parts use by this name, and which is worked out once.
    Shared(String, String),
}

/// An alpha-power transistor in saturation carries gain·(Vgs − threshold)^alpha.
#[derive(Clone, Copy)]
pub struct PowerLaw {
    pub polarity: f64,
    pub gain: f64,
    pub threshold: f64,
    pub alpha: f64,
    pub gate_farads: f64,
}

/// A prototype placed on nodes, `multiplier` times in parallel.
#[derive(Clone)]
pub struct Instance {
    pub prototype: Arc<dyn Prototype>,
    pub nodes: SmallVec<[Node; 4]>,
    pub multiplier: f64,
}

impl Instance {
    /// The prototype as the type that its own `bank` knows it to be.
    pub fn prototype_as<P: Prototype>(&self) -> &P {
        (&*self.prototype as &dyn Any).downcast_ref().expect("a bank's members have one type")
    }
}

/// Where a bank finds its voltages and leaves its results. `None` means that nobody needs that result.
pub trait Wiring {
    /// The node's place in the solution vector.
    fn position(&self, node: Node) -> u32;
    /// The node's place in [`Loads::rows`].
    fn row(&mut self, node: Node) -> Option<u32>;
    /// The place in [`Loads::entries`] of the derivative of `row` by `column`.
    fn entry(&mut self, row: Node, column: Node) -> Option<u32>;
}

/// The sums over all devices: `[f, q]` leaving each node, and `[∂f, ∂q]` for each matrix entry.
#[derive(Clone, Default)]
pub struct Loads {
    pub rows: Vec<[f64; 2]>,
    pub entries: Vec<[f64; 2]>,
    /// Whether the entries may differ from those of the load before.
    pub has_new_slopes: bool,
}

impl Loads {
    #[inline]
    pub fn add_row(&mut self, row: Option<u32>, current: f64) {
        if let Some(row) = row {
            self.rows[row as usize][0] += current;
        }
    }

    #[inline]
    pub fn add_entry(&mut self, entry: Option<u32>, conductance: f64) {
        if let Some(entry) = entry {
            self.entries[entry as usize][0] += conductance;
        }
    }
}

/// The circumstances of one evaluation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moment {
    pub time: f64,
    /// An operating point: there is no past, and nothing changes.
    pub is_static: bool,
    /// The first iteration from nothing, where a device may choose its own voltages.
    pub is_cold: bool,
    /// The step to this time began at a breakpoint.
    pub follows_breakpoint: bool,
    /// Devices that are marked `off` are taken at zero bias.
    pub holds_off: bool,
    /// In an operating point, switches and comparisons keep their accepted states, as they do in a time step.
    pub holds_states: bool,
    /// The tolerances of a transient. At zero, every device is evaluated at every load.
    pub reltol: f64,
    pub vntol: f64,
}

impl Moment {
    /// Whether switches and comparisons follow their controls at once.
    pub fn frees_states(&self) -> bool {
        self.is_static && !self.holds_states
    }
}

/// How far the tangent that a bank has loaded can be trusted. The worst over the banks counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    /// It is the device itself.
    Exact,
    /// It bends over tens of millivolts, as a junction does.
    Smooth,
    /// Its curvature is unknown, so only a small correction shows convergence.
    Unknown,
    /// It was taken somewhere else than asked, or a state has just flipped: iterate again.
    Limited,
}

/// The instances of one kind of device, with whatever they keep between evaluations.
pub trait Bank: Send {
    /// Adds f, q and their derivatives at `x`. A step that is tried again is simply loaded at another time.
    fn load(&mut self, x: &[f64], moment: &Moment, loads: &mut Loads) -> Trust;

    /// Whether its load leaves the entries alone, and only says if they [are new](Loads::has_new_slopes).
    fn keeps_slopes(&self) -> bool {
        false
    }

    /// Adds the entries that it kept.
    fn add_slopes(&self, _entries: &mut [[f64; 2]]) {}

    /// Whether it is large enough to share its loads among threads.
    fn is_shared_out(&self) -> bool {
        false
    }

    /// Takes the supply of each position that is on a logic net, and zero for the others.
    fn expect_logic(&mut self, _supplies: &[f32], _reltol: f64) {}

    /// Whether it has discrete states, as a switch does.
    fn has_states(&self) -> bool {
        false
    }

    /// Makes the solution `x` of the last load's moment part of the past. A static moment starts a new past.
    fn accept(&mut self, _x: &[f64], _moment: &Moment) {}

    /// Whether it has anything to say in the six methods below.
    fn steers_steps(&self) -> bool {
        false
    }

    /// The longest step that the bank can take from its last accepted time.
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }

    /// The first time after `time` at which the bank bends a waveform sharply, as far as it knows yet.
    fn next_breakpoint(&self, _time: f64) -> f64 {
        f64::INFINITY
    }

    /// After a converged load, an earlier time at which the step should end instead, as where a state flipped.
    fn missed_event(&mut self, _x: &[f64], _moment: &Moment) -> Option<f64> {
        None
    }

    /// Whether a kink lies between the last load and `x`, so that its tangent does not hold there.
    fn has_passed_kink(&mut self, _x: &[f64], _moment: &Moment) -> bool {
        false
    }

    /// Whether a kink lies within the last two accepted steps, so that no parabola goes through their points.
    fn has_bent(&self) -> bool {
        false
    }

    /// Whether a state flipped at the last accepted point, so that voltages may jump there.
    fn has_jumped(&self) -> bool {
        false
    }

    /// Why the last load had no value, if it had none.
    fn fault(&self) -> Option<String> {
        None
    }

    /// Adds, by entry, whatever the admittance at `omega` has beyond the loaded ∂f + jω·∂q.
    fn add_admittance(&self, _omega: f64, _entries: &mut [Complex64]) {}
}
