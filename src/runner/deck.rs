//! The library's way in: read a deck, and run it into memory.

use std::path::Path;
use std::sync::Arc;

use crate::analysis::Statistics;
use crate::error::{Error, Result};
use crate::files::{decode, read_text};
use crate::netlist::{Dialect, Netlist};
use crate::runner::{Measures, Recording, Settings, Summary};
use crate::waveform::Waves;

/// A parsed deck with everything that it includes. It can be run any number of times, from any thread.
pub struct Deck {
    pub(crate) netlist: Arc<Netlist>,
}

/// Everything that a run gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// Each analysis, in the order in which they ran.
    pub waves: Vec<Waves>,
    /// The values of `.measure`.
    pub measures: Measures,
    /// What `.print` and `.control` printed.
    pub text: String,
    /// What was unusual or left out, and why measures failed.
    pub warnings: Vec<Error>,
    /// The work that was done.
    pub statistics: Statistics,
}

impl Deck {
    /// Reads a deck in any encoding.
    pub fn read(path: impl AsRef<Path>, dialect: Dialect) -> Result<Self> {
        Netlist::parse(path.as_ref(), read_text(path.as_ref())?, dialect)
            .map(|netlist| Deck { netlist: netlist.into() })
    }

    /// Parses a deck's text, whose first line is the title. Its includes are looked for in the working folder.
    pub fn parse(text: &str, dialect: Dialect) -> Result<Self> {
        Netlist::parse(Path::new("deck"), decode(text.into()), dialect).map(|netlist| Deck { netlist: netlist.into() })
    }

    /// Runs every analysis, on the current rayon thread pool.
    pub fn run(&self, settings: &Settings) -> Result<Results> {
        let (mut recording, mut summary) = (Recording::new(true), Summary::default());
        let settings = Settings { claims: Default::default(), ..settings.clone() };
        crate::runner::run(&self.netlist, &settings, &mut recording, &mut summary)?;
        let Recording { waves, text, warnings, .. } = recording;
        Ok(Results { waves, measures: summary.measures, text, warnings, statistics: summary.statistics })
    }
}
