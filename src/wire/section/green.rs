//! The potential and the field of a panel with unit charge density, where ε₀ is one. Planes act through images.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::Point;

/// Between two planes a field falls as exp(−π·x/gap), so beyond this many gaps it is lost in the rest of the error.
pub const REACH: f64 = 5.0;

/// The heights of the grounded planes below and above.
#[derive(Clone, Copy)]
pub struct Planes(pub [Option<f64>; 2]);

/// ∫ ln|z − w| along a panel, and the derivative by z of the complex logarithm's integral.
fn logarithm([a, b]: [Point; 2], z: Point) -> (f64, Complex64) {
    let length = (b - a).norm_sqr().sqrt();
    let back = (b - a).conj() / length;
    let (near, far) = ((z - a) * back, (z - b) * back);
    let (of_near, of_far) = (0.5 * near.norm_sqr().ln(), 0.5 * far.norm_sqr().ln());
    // On the panel itself the angle is left out, which gives the mean of the fields on its two sides.
    let angle = if near.im.abs() < 1e-9 * length { 0.0 } else { (near * far.conj()).arg() };
    (near.re * of_near - far.re * of_far - near.im * angle - length, Complex64::new(of_near - of_far, angle) * back)
}

impl Planes {
    pub fn gap(self) -> Option<f64> {
        Some(self.0[1]? - self.0[0]?)
    }

    /// The potential at `z`, and the upward field.
    pub fn field(self, panel: [Point; 2], z: Point) -> [f64; 2] {
        let middle = 0.5 * (panel[0] + panel[1]);
        if self.gap().is_some_and(|gap| (z - middle).re.abs() > (REACH + 1.0) * gap) {
            return [0.0; 2];
        }
        let mirrored = |point: Point, height: f64| point.conj() + Complex64::new(0.0, 2.0 * height);
        let (mut value, mut slope) = logarithm(panel, z);
        for height in self.0.into_iter().flatten() {
            let image = logarithm(panel.map(|end| mirrored(end, height)), z);
            (value, slope) = (value - image.0, slope - image.1);
        }
        // All the images together give ln(sinh k(z − w)/sinh k(z − w′)). What the first two leave of that is smooth.
        if let [Some(bottom), Some(top)] = self.0 {
            let (k, half) = (PI / (2.0 * (top - bottom)), 0.5 * (panel[1] - panel[0]));
            for source in [middle - half / 3f64.sqrt(), middle + half / 3f64.sqrt()] {
                let [direct, below, above] =
                    [source, mirrored(source, bottom), mirrored(source, top)].map(|from| z - from);
                let [first, second] = [direct, below]
                    .map(|distance| (k * distance).exp())
                    .map(|grown| (grown - grown.inv(), grown + grown.inv()));
                let weight = half.norm_sqr().sqrt();
                value += weight * 0.5 * ((first.0 * below * above).norm_sqr() / (second.0 * direct).norm_sqr()).ln();
                slope +=
                    weight * (k * (first.1 / first.0 - second.1 / second.0) - direct.inv() + below.inv() + above.inv());
            }
        }
        [-value / TAU, -slope.im / TAU]
    }
}
