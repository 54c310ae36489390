//! From text to syntax with source spans.
//!
//! [`reader`] joins files and lines into statements, [`block`] sorts them into subcircuits, and [`fields`] and
//! [`expression`] take one statement apart. Statements are taken apart on first use, so a library's unused cards and
//! subcircuits cost next to nothing.

mod block;
mod deck;
pub mod expression;
pub mod fields;
pub mod formula;
pub mod function;
pub mod geometry;
pub mod ibis;
mod lines;
mod lint;
pub mod memo;
mod number;
pub mod parasitics;
pub mod reach;
mod reader;
pub mod seam;
pub mod spelling;
mod text;
pub mod vectors;

pub use block::{Block, Card, Command, Definition, Element, Guarded, Subcircuit};
pub use deck::Netlist;
pub use number::{parse_number, unsigned_number};
pub use text::{Dialect, Text};
