//! Between which frequencies a line's characteristics change, and so where its fit needs poles.

use std::f64::consts::{PI, TAU};

use faer::Side;

use super::LEAST_RESISTANCE;
use crate::wire::rlgc::Rlgc;

/// The poles reach this factor past the outermost corner.
pub const MARGIN: f64 = 3.0;
/// Skin effect is followed at least up to here, rad/s.
const SKIN_TOP: f64 = 1e14;
/// Modes trade energy until their phases lie this many radians apart.
const PARTED: f64 = 10.0;
/// They are followed at least to this ω·flight.
const LEAST_MODE_TOP: f64 = 100.0;
/// Skin effect is left out below where it adds this share to R.
const FAINT_SKIN: f64 = 3e-3;

/// The least resistance per metre that any pattern of currents meets.
pub fn least_resistance(line: &Rlgc) -> f64 {
    let least = line.resistance.self_adjoint_eigenvalues(Side::Lower).map_or(0.0, |values| values[0]);
    least.max(LEAST_RESISTANCE * line.impedance() / line.length)
}

/// Where the modes that arrive at the distinct times `fronts` have parted, in rad/s.
pub fn partings(fronts: &[f64]) -> impl Iterator<Item = f64> {
    fronts.windows(2).map(|pair| (PARTED / (pair[1] - pair[0])).max(LEAST_MODE_TOP / pair[1]))
}

/// The lowest and the highest corner in rad/s, for a line with some R and G.
pub fn corners(line: &Rlgc, fronts: &[f64], leak_loss: f64) -> (f64, f64) {
    let (flight, impedance) = (fronts[fronts.len() - 1], line.impedance());
    let most_loss = (line.resistance.norm_max() / impedance + line.conductance.norm_max() * impedance) * line.length;
    let mut corners = vec![leak_loss / flight, most_loss / flight];
    corners.extend(partings(fronts));
    corners.extend(line.series.iter().chain(&line.shunt).map(|term| term.pole));
    if line.is_dispersive() {
        corners.push(3e3 / flight);
    }
    if line.skin.norm_max() > 0.0 {
        // Rs·√(ω/π) reaches this.
        let faint = (FAINT_SKIN * least_resistance(line)).max(LEAST_RESISTANCE * impedance / line.length);
        corners.extend([(PI * (faint / line.skin.norm_max()).powi(2)).min(SKIN_TOP), SKIN_TOP]);
    }
    if line.dielectric.norm_max() > 0.0 {
        corners.push(TAU * line.dielectric_top);
    }
    corners.into_iter().fold((f64::INFINITY, 0.0), |(low, high), corner| (corner.min(low), corner.max(high)))
}
