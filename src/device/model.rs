//! From a model card and an element's size to the parts that go into the circuit.

use std::borrow::Cow;
use std::sync::Arc;

use faer::Mat;
use smallvec::SmallVec;

use super::bank::{Kind, Node, Prototype};
use super::batch::{Fitted, Network};
use super::kernel::Kernel;
use super::parameters::Parameters;
use crate::error::{Result, bail};
use crate::units::ZERO_CELSIUS;

/// The settings of a run that devices depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    /// K
    pub temperature: f64,
    /// The temperature at which cards without `tnom` were measured, K.
    pub nominal_temperature: f64,
    /// The conductance across every junction, S.
    pub gmin: f64,
    /// Metres per unit of an element's lengths (`.option scale`). Each model applies it to its own elements.
    pub scale: f64,
    /// `defl`, `defw`, `defad` and `defas`, in SI units.
    pub default_length: f64,
    pub default_width: f64,
    pub default_drain_area: f64,
    pub default_source_area: f64,
    /// Whether HSPICE's meanings and defaults hold where they differ from ngspice's.
    pub is_hspice: bool,
}

impl Default for Conditions {
    fn default() -> Self {
        Conditions {
            temperature: ZERO_CELSIUS + 27.0,
            nominal_temperature: ZERO_CELSIUS + 27.0,
            gmin: 1e-12,
            scale: 1.0,
            default_length: 1e-4,
            default_width: 1e-4,
            default_drain_area: 0.0,
            default_source_area: 0.0,
            is_hspice: false,
        }
    }
}

impl Conditions {
    /// The temperature of an element, which may have its own `temp` or `dtemp`.
    pub fn temperature_of(&self, element: &Parameters) -> Result<f64> {
        let offset = element.or("dtemp", 0.0);
        let temperature = element.get("temp").map_or(self.temperature + offset, |celsius| celsius + ZERO_CELSIUS);
        if temperature <= 0.0 {
            bail!("the temperature is below absolute zero");
        }
        Ok(temperature)
    }

    /// The temperature at which a card was measured.
    pub fn nominal_temperature_of(&self, card: &Parameters) -> f64 {
        card.any(&["tnom", "tref"]).map_or(self.nominal_temperature, |celsius| celsius + ZERO_CELSIUS)
    }
}

/// A card that has been read. Reading asks for every parameter that the model knows, so the rest can be named.
pub trait Model {
    /// The parts of one element of this size. The multiplier `m` is applied by the circuit.
    fn instantiate(&self, element: &Parameters, conditions: &Conditions) -> Result<Template>;
}

/// An inductance in series with a resistance: v(from) − v(to) = R·i + L·di/dt.
#[derive(Clone, Copy, Debug)]
pub struct Inductor<N> {
    pub from: N,
    pub to: N,
    pub henries: f64,
    pub ohms: f64,
}

/// The mutual inductance and mutual resistance of two inductors.
#[derive(Clone, Copy, Debug)]
pub struct Mutual {
    pub first: usize,
    pub second: usize,
    pub henries: f64,
    pub ohms: f64,
}

/// A prototype with its terminals on local nodes.
pub type Part = (Arc<dyn Prototype>, SmallVec<[usize; 4]>);

/// The parts of an element, on local nodes: its terminals first, in the deck's order, then its inner nodes.
#[derive(Clone, Default)]
pub struct Template {
    pub terminals: usize,
    pub inner_nodes: Vec<Cow<'static, str>>,
    /// The inner nodes that stand for a branch current, with an equation in volts, instead of a voltage.
    pub branches: Vec<usize>,
    /// Constant parts, which go into G and C once: two nodes, and siemens or farads.
    pub conductances: Vec<(usize, usize, f64)>,
    pub capacitances: Vec<(usize, usize, f64)>,
    /// The conductances that are a device's resistors, with ngspice's names for their noise, and the device's temperature.
    pub resistors: SmallVec<[(&'static str, usize); 2]>,
    pub kelvin: f64,
    pub inductors: Vec<Inductor<usize>>,
    /// Between `inductors`, by their index.
    pub mutuals: Vec<Mutual>,
    /// Inductors whose current the circuit has a name for already.
    pub named_currents: Vec<(usize, Node)>,
    pub parts: Vec<Part>,
    /// What the user should know about this element; each distinct text is shown once.
    pub warnings: Vec<String>,
}

impl Template {
    pub fn new(terminals: usize) -> Self {
        Template { terminals, ..Template::default() }
    }

    pub fn inner_node(&mut self, name: impl Into<Cow<'static, str>>) -> usize {
        self.inner_nodes.push(name.into());
        self.terminals + self.inner_nodes.len() - 1
    }

    /// The node behind a series resistance from `outer`, which is `outer` itself if there is none.
    pub fn behind_resistance(&mut self, outer: usize, ohms: f64, name: &'static str) -> usize {
        if ohms <= 0.0 {
            return outer;
        }
        let inner = self.inner_node(name);
        let resistor = match name {
            "drain" => "rd",
            "gate" | "midgate" => "rg",
            "collector" => "rc",
            "base" | "body" => "rb",
            "emitter" => "re",
            "internal_sw" => "rsw",
            _ => "rs",
        };
        self.add_resistor(resistor, outer, inner, 1.0 / ohms);
        inner
    }

    pub fn add_resistor(&mut self, name: &'static str, a: usize, b: usize, siemens: f64) {
        self.resistors.push((name, self.conductances.len()));
        self.conductances.push((a, b, siemens));
    }

    /// Branches with a resistance matrix and an inductance matrix. One whose ends are the same node is left out.
    pub fn add_coupled(&mut self, from: &[usize], to: &[usize], ohms: &Mat<f64>, henries: &Mat<f64>) {
        let (start, used) = (self.inductors.len(), (0..from.len()).filter(|&k| from[k] != to[k]).collect::<Vec<_>>());
        for (rank, &i) in used.iter().enumerate() {
            self.inductors.push(Inductor { from: from[i], to: to[i], henries: henries[(i, i)], ohms: ohms[(i, i)] });
            let mutual = |(other, &j): (usize, &usize)| Mutual {
                first: start + other,
                second: start + rank,
                henries: henries[(i, j)],
                ohms: ohms[(i, j)],
            };
            self.mutuals.extend(
                used[..rank]
                    .iter()
                    .enumerate()
                    .map(mutual)
                    .filter(|mutual| mutual.henries != 0.0 || mutual.ohms != 0.0),
            );
        }
    }

    /// Places a kernel's terminals on local nodes, after the constant parts have been added.
    pub fn add_kernel<K: Kernel>(
        &mut self,
        kernel: K,
        values: &K::Values,
        details: K::Details,
        nodes: &[usize],
    ) -> Result<()> {
        debug_assert_eq!(nodes.len(), kernel.terminals());
        let fitted =
            Fitted::new(kernel, values, details, if K::KIND == Kind::Mosfet { Network::of(self, nodes) } else { None });
        if !fitted.is_finite() {
            bail!("the model's parameters give no valid device at this size and temperature");
        }
        self.parts.push((fitted, nodes.into()));
        Ok(())
    }
}
