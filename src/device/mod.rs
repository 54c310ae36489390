//! The equations of each element.

pub mod bank;
mod batch;
pub mod behavioural;
pub mod bench;
mod guard;
pub mod inspection;
mod kernel;
pub mod ladder;
mod lanes;
pub mod line;
pub mod model;
pub mod noise;
pub mod parameters;
pub mod passive;
pub mod semiconductor;
pub mod stimulus;
pub mod switch;
