//! From syntax to a flat, checked circuit and its equations d/dt (C·x + q(x)) + G·x + f(x) = b(t).

mod annotation;
pub mod blocks;
mod builder;
mod cards;
mod coupling;
mod difference;
mod draws;
mod elements;
pub mod equations;
mod evaluate;
mod extracted;
mod fixture;
mod flatten;
mod folding;
mod foreign;
mod medium;
mod names;
mod negative;
mod options;
mod pins;
pub mod plain;
mod sampling;
mod scope;
pub mod sets;
mod setup;
mod stimulus_file;
pub mod topology;
mod watched;

pub use cards::CardCache;
pub use difference::{Comparison, Difference, Nudge, Parts};
pub use elements::{DEFINITIONS, read_vectors};
pub use evaluate::Inputs;
pub use extracted::read_parasitics;
pub use fixture::{Addition, Fixture, Size};
pub use medium::Medium;
pub use names::{Names, Quantity};
pub use options::{Method, Options};
pub use sampling::{Sample, normal_quantile, stable_hash};
pub use scope::{Context, Scope};
pub use setup::{Change, Setup};
pub use watched::{Watch, WatchedElement, with_letter, without_letter};

use num_complex::Complex64;

use crate::device::bank::{Instance, Node};
use crate::device::model::{Inductor, Mutual};
use crate::device::stimulus::Stimulus;
use crate::error::Span;

/// A conductance in siemens or a capacitance in farads.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub a: Node,
    pub b: Node,
    pub value: f64,
}

/// An entry of G and C that need not have a mirror image, as a controlled source makes.
#[derive(Clone, Copy, Debug)]
pub struct Stamp {
    pub row: Node,
    pub column: Node,
    pub conductance: f64,
    pub capacitance: f64,
}

/// A branch whose equation is v(plus) − v(minus) = something, and whose current flows through it from plus to minus.
#[derive(Clone, Copy, Debug)]
pub struct VoltageBranch {
    pub plus: Node,
    pub minus: Node,
    pub current: Node,
    /// The independent source that it is, if it is one.
    pub source: Option<usize>,
    pub span: Span,
}

/// An independent source. Its value flows out of the row `from` and into the row `to`; a voltage source has ground
/// and its branch there.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: Box<str>,
    pub from: Node,
    pub to: Node,
    pub multiplier: f64,
    pub dc: Option<f64>,
    pub ac: Complex64,
    pub stimulus: Option<Stimulus>,
    /// An analysis gives it values of its own.
    pub is_swept: bool,
    pub span: Span,
}

impl Source {
    pub fn constant(name: String, from: Node, to: Node, value: f64, span: Span) -> Self {
        let (name, dc, ac) = (name.into(), Some(value), Complex64::ZERO);
        Source { name, from, to, multiplier: 1.0, dc, ac, stimulus: None, is_swept: false, span }
    }

    /// Its value outside a transient.
    pub fn dc_value(&self) -> f64 {
        self.dc.or_else(|| Some(self.stimulus.as_ref()?.first_value())).unwrap_or(0.0)
    }

    /// Whether it is zero in every analysis.
    fn is_zero(&self) -> bool {
        self.stimulus.is_none() && self.dc_value() == 0.0 && self.ac == Complex64::ZERO && !self.is_swept
    }
}

/// A voltage source behind its reference impedance, as a port for S-parameters.
#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub number: f64,
    pub source: usize,
    pub plus: Node,
    pub minus: Node,
    pub ohms: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct WireTotals {
    pub from: Node,
    pub to: Node,
    pub ohms: f64,
    pub farads: f64,
    pub sections: f64,
}

/// Where a run starts.
#[derive(Clone, Debug, Default)]
pub struct Initial {
    /// `.ic` and `.nodeset`.
    pub held: Vec<(Node, f64)>,
    pub hinted: Vec<(Node, f64)>,
    /// Those of the held nodes that every operating point holds, as an integrator's state.
    pub pinned: Vec<(Node, f64)>,
    /// The elements' `ic=`, for `uic`: each capacitor with its volts; and inductors' currents and devices' voltages, as
    /// the value of one node above another.
    pub charged: Vec<(Link, f64)>,
    pub differences: Vec<Link>,
}

/// A circuit with no hierarchy and no expression left.
#[derive(Default)]
pub struct Circuit {
    pub names: Names,
    pub conductances: Vec<Link>,
    pub capacitances: Vec<Link>,
    /// What `ac=` on resistors adds to their conductance in an AC analysis.
    pub ac_conductances: Vec<Link>,
    /// Each with the unknown that is its current.
    pub inductors: Vec<(Inductor<Node>, Node)>,
    pub mutuals: Vec<Mutual>,
    pub voltage_branches: Vec<VoltageBranch>,
    pub sources: Vec<Source>,
    pub stamps: Vec<Stamp>,
    pub instances: Vec<Instance>,
    pub initial: Initial,
    pub topology: topology::Topology,
    /// A behavioural source depends on time in a way that no breakpoint announces.
    pub follows_time: bool,
    pub ports: Vec<Port>,
    /// The ladders, whose sections are among the elements above.
    pub wires: Vec<WireTotals>,
    /// The highest frequency of each block of S-parameters, and the cross-sections that were solved, by their models' names.
    pub bands: Vec<(String, f64)>,
    pub sections: Vec<(String, std::sync::Arc<crate::wire::section::CrossSection>)>,
    /// In the order of their names.
    pub watched: Vec<WatchedElement>,
    /// The lossy parts that belong to none of those, and where the mutuals of K elements start.
    pub unowned: Vec<Parts>,
    first_coupling: usize,
    /// In a circuit that is built to be written as plain SPICE, the devices that stay as the deck gives them.
    written_devices: Vec<plain::WrittenDevice>,
    written_cards: Vec<plain::WrittenCard>,
}
