//! Signals: file formats, measuring, comparing and plotting.

pub mod arrivals;
mod compare;
mod derived;
mod format;
pub mod measure;
pub mod network;
pub mod plot;
pub mod statistics;
mod waves;

pub use compare::{Comparison, compare, noise};
pub use derived::derive;
pub use format::{Writer, read, rows, write};
pub use waves::{Header, Kind, Signal, Values, Waves, bounds, quantity};
