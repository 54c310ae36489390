//! Resistance and inductance from geometry, by partial elements (PEEC).
//!
//! [`plane`] and [`bar`] cut the conductors into filaments, [`partial`] finds the filaments' partial inductances,
//! [`loops`] applies Kirchhoff's laws, and [`reduce`] turns the result into an [`Impedance`] for all frequencies.

mod aligned;
mod automatic;
mod bar;
mod cells;
mod export;
mod grover;
mod impedance;
mod lines;
mod loops;
mod partial;
mod plane;
mod reduce;
mod resistive;
pub mod shapes;
mod skew;
#[cfg(test)]
mod tests;

pub use automatic::extract_for_circuit;
pub use export::{write_matrices, write_subcircuit, write_touchstone};
pub use impedance::{Impedance, Mode};

use bar::Conductor;
use loops::Loops;

use crate::error::{Error, Result, error};
use crate::netlist::geometry::{Division, Geometry, Segment};

/// The matrices are dense, and take so many bytes for each pair of filaments. Resistance alone is sparse.
const MAX_FILAMENTS: usize = 20_000;
const BYTES_PER_PAIR: f64 = 24.0;
const MAX_RESISTORS: usize = 1_000_000;
const MAX_PORTS: usize = 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// Each segment is a bundle of filaments, so that the current can crowd.
    #[default]
    Filament,
    /// Grover's closed forms, with a uniform current in each segment.
    Grover,
}

pub struct Extraction {
    pub impedance: Impedance,
    pub warnings: Vec<Error>,
}

/// The impedance matrix of a geometry's ports, from DC up to `highest_frequency`.
pub fn extract(geometry: &Geometry, method: Method, highest_frequency: f64) -> Result<Extraction> {
    let limit = if highest_frequency == 0.0 { MAX_RESISTORS } else { MAX_FILAMENTS };
    refuse_oversized(geometry, method, limit)?;
    let mut geometry = plane::with_grids(geometry)?;
    let filaments = refuse_oversized(&geometry, method, limit)?;
    if method == Method::Grover {
        for Segment { section, .. } in &mut geometry.segments {
            (section.across_width, section.across_height) = (Division::WHOLE, Division::WHOLE);
        }
    }
    let conductors = geometry.segments.iter().map(|segment| Conductor::new(segment, &geometry.nodes));
    let conductors = conductors.collect::<Result<Vec<_>>>()?;
    let loops = Loops::new(&geometry, &conductors)?;
    let mut warnings = geometry.warnings;
    if method == Method::Grover {
        warnings.extend(grover::range_warnings(&geometry.segments, &conductors, highest_frequency));
    }
    let ohms: Vec<f64> = conductors.iter().flat_map(Conductor::resistances).collect();
    if filaments > MAX_FILAMENTS as f64 {
        let resistance =
            loops.port_resistances(&ohms).ok_or_else(|| error!("the conductors' resistances are too far apart"))?;
        warnings.push(
            error!("{filaments} filaments are too many for an inductance, so only the resistance is found")
                .into_remark(),
        );
        let inductance = faer::Mat::zeros(resistance.nrows(), resistance.nrows());
        return Ok(Extraction { impedance: Impedance { resistance, inductance, modes: Vec::new() }, warnings });
    }
    crate::memory::ensure(
        (BYTES_PER_PAIR * filaments * filaments) as u64,
        format_args!("extracting {filaments} filaments"),
    )?;
    let inductance = loops.inductance(partial::matrix(&conductors, method));
    let resistance = loops.resistance(&ohms);
    let impedance = reduce::impedance(resistance, inductance, geometry.ports.len(), highest_frequency);
    let impedance = impedance.ok_or_else(|| {
        let fault = error!("the conductors' inductance matrix is not positive definite");
        match method {
            Method::Grover => {
                fault.with_help("Grover's forms fail for short or close segments: use the filament method")
            }
            Method::Filament => fault.with_help("look for segments that lie inside each other"),
        }
    })?;
    Ok(Extraction { impedance, warnings })
}

/// The number of filaments, found without making them.
pub fn filament_count(geometry: &Geometry, method: Method) -> f64 {
    let count = |division: Division| if method == Method::Filament { division.count as f64 } else { 1.0 };
    let segments = geometry.segments.iter().map(|segment| (1.0, segment.section));
    let planes = geometry.planes.iter().map(|plane| {
        let [first, second] = plane.cells.map(|cells| cells as f64);
        (2.0 * first * second + first + second, plane.section)
    });
    let filaments = segments.chain(planes);
    filaments.map(|(bars, section)| bars * count(section.across_width) * count(section.across_height)).sum()
}

fn refuse_oversized(geometry: &Geometry, method: Method, limit: usize) -> Result<f64> {
    let filaments = filament_count(geometry, method);
    if filaments > limit as f64 {
        return Err(error!("the conductors have {filaments} filaments, and the limit is {limit}")
            .with_help("lower `nwinc` and `nhinc`, or a plane's `seg1` and `seg2`"));
    }
    match geometry.ports.len() {
        ports if ports > MAX_PORTS => Err(error!("the conductors have {ports} ports, and the limit is {MAX_PORTS}")),
        _ => Ok(filaments),
    }
}
