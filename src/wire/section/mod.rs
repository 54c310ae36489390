//! A field solver for the cross-section of a line: conductors in layers of dielectric, over or between planes.
//!
//! It is the method of moments with free and bound charge on panels, after Wei, Harrington, Mautz and Sarkar, "Multiconductor
//! transmission lines in multilayered dielectric media". L is µ₀·ε₀ over the capacitance in vacuum.

mod green;
mod panels;
mod solve;

pub use solve::solve;

use num_complex::Complex64;

/// x + j·y, in metres.
pub type Point = Complex64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Material {
    pub is_metal: bool,
    pub permittivity: f64,
    pub loss_tangent: f64,
    /// Infinite in a perfect conductor.
    pub conductivity: f64,
    pub permeability: f64,
    pub roughness: f64,
}

impl Material {
    pub const AIR: Material = Material {
        is_metal: false,
        permittivity: 1.0,
        loss_tangent: 0.0,
        conductivity: 0.0,
        permeability: 1.0,
        roughness: 0.0,
    };
    pub const PERFECT: Material = Material { is_metal: true, conductivity: f64::INFINITY, ..Material::AIR };
}

#[derive(Clone, Debug)]
pub struct Layer {
    pub name: String,
    pub material: Material,
    pub bottom: f64,
    pub top: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Signal,
    Floating,
    Reference,
}

#[derive(Clone, Debug)]
pub struct Conductor {
    /// A polygon, or the two ends of a strip.
    pub outline: Vec<Point>,
    pub material: Material,
    pub role: Role,
}

#[derive(Clone, Debug)]
pub struct CrossSection {
    pub layers: Vec<Layer>,
    pub background: Material,
    pub conductors: Vec<Conductor>,
}

impl Conductor {
    fn sides(&self) -> impl Iterator<Item = [Point; 2]> {
        let count = self.outline.len();
        (0..if count == 2 { 1 } else { count }).map(move |k| [self.outline[k], self.outline[(k + 1) % count]])
    }

    /// Positive if the outline runs anticlockwise.
    fn area(&self) -> f64 {
        self.sides()
            .filter(|_| self.outline.len() > 2)
            .map(|[a, b]| 0.5 * ((a - self.outline[0]).conj() * (b - a)).im)
            .sum()
    }

    /// Where the outline crosses a height, from the left.
    fn crossings(&self, y: f64) -> Vec<f64> {
        let crossing = self.sides().filter(|[a, b]| (a.im > y) != (b.im > y));
        let mut places: Vec<f64> = crossing.map(|[a, b]| a.re + (b.re - a.re) * (y - a.im) / (b.im - a.im)).collect();
        places.sort_by(f64::total_cmp);
        places
    }
}

impl CrossSection {
    /// The corners of the box around the conductors.
    pub fn bounds(&self) -> [Point; 2] {
        let along = |part: fn(&Point) -> f64| {
            crate::waveform::bounds(self.conductors.iter().flat_map(|conductor| &conductor.outline).map(part))
        };
        let ((left, right), (bottom, top)) = (along(|point| point.re), along(|point| point.im));
        [Point::new(left, bottom), Point::new(right, top)]
    }

    fn material_at(&self, y: f64) -> Material {
        self.layers
            .iter()
            .find(|layer| (layer.bottom..layer.top).contains(&y))
            .map_or(self.background, |layer| layer.material)
    }
}
