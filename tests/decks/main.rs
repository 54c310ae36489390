//! Whole decks, against closed forms: one program, so that the library is linked once.

mod analyses;
mod clock;
mod command;
mod common;
mod conductors;
mod control;
mod devices;
mod dialects;
mod elements;
mod families;
mod hard;
mod lines;
mod measures;
mod networks;
mod operating_points;
mod parasitics;
mod physics;
mod properties;
mod refusals;
mod shards;
mod speed;
mod steps;
mod structure;
mod studies;
mod sweeps;
mod verify;
