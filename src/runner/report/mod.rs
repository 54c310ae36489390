//! What a run shows: printed tables, figures, the spread of samples, and the report of `--verify`.

pub mod drawing;
pub mod figure;
pub mod fourier;
mod panels;
pub mod print;
pub mod section;
pub mod spectra;
pub mod spread;
pub mod verify;
