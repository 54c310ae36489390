//! Wire physics with no circuit in it.

pub mod coplanar;
pub mod given;
pub mod inductance;
pub mod inversion;
pub mod ladder;
pub mod launch;
pub mod line_fit;
pub mod network;
pub mod plates;
pub mod rlgc;
pub mod section;
pub mod table_fit;
pub mod two_pole;

/// From `low` to `high`, evenly in the logarithm.
fn spread(low: f64, high: f64, per_decade: f64) -> Vec<f64> {
    let count = ((high / low).log10() * per_decade).ceil().max(1.0);
    (0..=count as usize).map(|k| low * (high / low).powf(k as f64 / count)).collect()
}
