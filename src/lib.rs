//! A fast SPICE-compatible circuit simulator for interconnect.
//!
//! Read a [`Deck`], [`run`](Deck::run) it, and take [`Waves`] and [`Measures`] from the [`Results`].
//! [`read_waves`], [`write_waves`], [`compare`] and [`plot`] do what the command does with them.
//!
//! ```
//! use heaviside::{Deck, Dialect, Settings};
//!
//! let text = "An RC step
//! .param r=1k
//! v1 in 0 pulse(0 1 0 1p)
//! r1 in out {r}
//! c1 out 0 1p
//! .tran 10p 10n
//! .measure tran half when v(out)=0.5";
//! let mut settings = Settings::default();
//! settings.parameters.push(("r".into(), 2e3));
//! let results = Deck::parse(text, Dialect::Ngspice)?.run(&settings)?;
//!
//! let half = results.measures.get("half", 0).unwrap();
//! assert!((half / (2e-9 * 2f64.ln()) - 1.0).abs() < 0.005);
//! assert!(results.waves[0].real("v(out)").unwrap().last() > Some(&0.99));
//! # Ok::<(), heaviside::Error>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod circuit;
mod cli;
mod config;
mod device;
mod error;
mod files;
#[cfg(fuzzing)]
pub mod fuzzing;
mod linear;
mod memory;
mod netlist;
mod runner;
mod study;
mod units;
mod waveform;
mod wire;

pub use analysis::Statistics;
#[doc(hidden)]
pub use cli::main;
pub use error::{Error, Location, Result};
pub use netlist::Dialect;
pub use runner::{Deck, Measures, Results, Settings};
pub use waveform::plot::waves as plot;
pub use waveform::{Comparison, Kind, Signal, Values, Waves, compare, read as read_waves, write as write_waves};
