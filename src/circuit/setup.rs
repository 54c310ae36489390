//! What sets one run of a deck apart from the deck as written.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Addition, Nudge, Sample, Watch};
use crate::device::stimulus::Stimulus;
use crate::files::Claims;

/// A new value for a parameter of an element or a model card. An empty parameter is the element's main value.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    pub name: String,
    pub parameter: String,
    pub value: f64,
}

#[derive(Clone, Default)]
pub struct Setup {
    /// Top-level parameters. In each of these lists a later entry wins.
    pub parameters: Vec<(String, f64)>,
    pub elements: Vec<Change>,
    pub models: Vec<Change>,
    /// Parameters of every instance of a subcircuit, by its name.
    pub subcircuits: Vec<Change>,
    /// Sources' waveforms, by their names.
    pub waveforms: Vec<(String, Stimulus)>,
    /// Options, written as in `.option`.
    pub options: Vec<String>,
    /// °C
    pub temperature: Option<f64>,
    pub sample: Option<Sample>,
    /// Whether the sample is a script's, and no point of a Monte Carlo sweep.
    pub is_scripted: bool,
    pub watch: Watch,
    pub nudge: Option<Nudge>,
    /// Keeps a transient's steps within its print step, whose grid the spectra are taken on.
    pub takes_spectra: bool,
    /// No analysis runs in time, so nothing needs a fit for that.
    pub lacks_transient: bool,
    /// Elements and terminals whose current is asked for. Each gets a zero-volt source named `element#terminal`.
    pub meters: FxHashSet<(String, usize)>,
    /// Names such as `x1.a` whose voltage or current is asked for, and which may be pins of instances.
    pub pin_voltages: BTreeSet<String>,
    pub pin_currents: BTreeSet<String>,
    /// Whether this is one of the runs of an optimisation.
    pub is_trial: bool,
    /// Sources that a DC analysis sweeps.
    pub swept_sources: Vec<String>,
    /// Builds the circuit to be written as plain SPICE, with lines as ladders for an edge of so many seconds.
    pub plain_edge: Option<f64>,
    /// Tightens the tolerances, for `--verify`.
    pub is_strict: bool,
    /// The Verilog-A modules that are loaded.
    pub modules: crate::device::osdi::Modules,
    pub additions: Vec<Addition>,
    /// The files of the command that runs the deck.
    pub claims: Claims,
}

impl Setup {
    pub fn is_monte_carlo(&self) -> bool {
        self.sample.is_some() && !self.is_scripted
    }
}
