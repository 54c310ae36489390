//! The equations of each element.

pub mod bank;
mod batch;
pub mod behavioural;
pub mod bench;
pub mod bits;
pub mod buffer;
mod guard;
pub mod inspection;
mod kernel;
pub mod ladder;
mod lanes;
pub mod line;
pub mod model;
pub mod noise;
pub mod osdi;
pub mod parameters;
pub mod passive;
mod past;
pub mod semiconductor;
pub mod stimulus;
pub mod switch;
pub mod transfer;
