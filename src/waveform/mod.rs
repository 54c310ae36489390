//! Signals: file formats, measuring, comparing and plotting.

pub mod arrivals;
mod channel;
mod compare;
mod derived;
pub mod eye;
mod format;
pub mod measure;
pub mod network;
mod pattern;
pub mod plot;
pub mod spectrum;
pub mod statistics;
mod waves;

pub use compare::{Comparison, Tolerances, compare, compare_each, noise};
pub use derived::derive;
pub use format::{Writer, plot_name, raw_stream, read, read_noting, rows, side_path, write};
pub use pattern::matches;
pub use waves::{Header, Kind, Places, Signal, Values, Waves, bounds, passes, quantity};
