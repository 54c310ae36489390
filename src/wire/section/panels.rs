//! Cuts the conductors' outlines and the layers' boundaries into panels, which are finest at the corners.

use super::green::{Planes, REACH};
use super::{Conductor, CrossSection, Material, Point};

/// A panel is at most this share of its distance from a corner, plus the second share of the corner's shorter side. That
/// holds the capacitance of a strip with no thickness, which is the hardest case, to 0.1 %.
const GROWTH: f64 = 0.4;
const FINEST: f64 = 1e-3;
/// An outline that turns by less than this many radians is round there.
const ROUND: f64 = 0.2;
/// With one plane or none, the layers reach this many times the size of the section. A dipole's field has fallen to 10⁻⁵ there.
const OPEN_REACH: f64 = 300.0;
/// Heights that differ by this share of the section's size are the same.
pub const SAME_HEIGHT: f64 = 1e-7;

pub struct Panel {
    pub ends: [Point; 2],
    pub conductor: Option<usize>,
    /// The dielectrics above and below a thin panel, or that outside a solid conductor.
    pub sides: [Material; 2],
    pub is_solid: bool,
}

pub struct Mesher<'a> {
    section: &'a CrossSection,
    planes: Planes,
    /// The corners, each with the length of the panels at it.
    corners: Vec<(Point, f64)>,
    size: f64,
}

impl<'a> Mesher<'a> {
    pub fn new(section: &'a CrossSection, planes: Planes) -> Self {
        let [low, high] = section.bounds();
        let heights =
            planes.0.into_iter().flatten().map(|height| (height - low.im).abs().max((height - high.im).abs()));
        let nearest_plane = |point: Point| {
            planes.0.into_iter().flatten().map(|height| (height - point.im).abs()).fold(f64::INFINITY, f64::min)
        };
        let mut corners = Vec::new();
        for Conductor { outline, .. } in &section.conductors {
            for (k, &corner) in outline.iter().enumerate() {
                let (before, after) = (
                    corner - outline[(k + outline.len() - 1) % outline.len()],
                    outline[(k + 1) % outline.len()] - corner,
                );
                let side = before.norm().min(after.norm()).min(nearest_plane(corner));
                corners.push((corner, side * if (after / before).arg().abs() < ROUND { 1.01 } else { FINEST }));
            }
        }
        Mesher { section, planes, corners, size: heights.fold((high - low).norm(), f64::max) }
    }

    fn cut(&self, [a, b]: [Point; 2], pieces: &mut Vec<[Point; 2]>) {
        let middle = 0.5 * (a + b);
        let allowed = self.corners.iter().map(|(corner, finest)| finest + GROWTH * (middle - corner).norm_sqr().sqrt());
        if (b - a).norm() <= allowed.fold(self.planes.gap().map_or(f64::INFINITY, |gap| 0.5 * gap), f64::min) {
            return pieces.push([a, b]);
        }
        [[a, middle], [middle, b]].into_iter().for_each(|half| self.cut(half, pieces));
    }

    /// The pieces of a horizontal line that lie outside the conductors.
    pub fn level(&self, y: f64) -> Vec<[Point; 2]> {
        let ([low, high], hair) = (self.section.bounds(), SAME_HEIGHT * self.size);
        let reach = self.planes.gap().map_or(OPEN_REACH * self.size, |gap| REACH * gap);
        let mut covered = vec![[high.re + reach; 2]];
        for conductor in &self.section.conductors {
            match conductor.outline[..] {
                [a, b] => covered.extend(((a.im - y).abs() < hair).then_some([a.re, b.re])),
                _ => [y - hair, y + hair]
                    .into_iter()
                    .for_each(|y| covered.extend(conductor.crossings(y).as_chunks::<2>().0)),
            }
        }
        covered.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let (mut pieces, mut from) = (Vec::new(), low.re - reach);
        for [left, right] in covered {
            if left > from + hair {
                self.cut([Point::new(from, y), Point::new(left, y)], &mut pieces);
            }
            from = from.max(right);
        }
        pieces
    }

    /// The conductors' panels, and then those between unlike dielectrics.
    pub fn panels(&self) -> Vec<Panel> {
        let (section, hair, mut panels) = (self.section, SAME_HEIGHT * self.size, Vec::new());
        let beside = |y: f64| [y + hair, y - hair].map(|y| section.material_at(y));
        let [bottom, top] = [self.planes.0[0].unwrap_or(f64::MIN), self.planes.0[1].unwrap_or(f64::MAX)];
        let mut heights: Vec<f64> = section.layers.iter().flat_map(|layer| [layer.bottom, layer.top]).collect();
        heights.dedup();
        heights.retain(|&y| y > bottom + hair && y < top - hair && beside(y)[0] != beside(y)[1]);
        for (index, conductor) in section.conductors.iter().enumerate() {
            let (mut pieces, is_solid) = (Vec::new(), conductor.outline.len() > 2);
            for [a, b] in conductor.sides() {
                let crossed = heights.iter().filter(|&&y| y > a.im.min(b.im) + hair && y < a.im.max(b.im) - hair);
                let mut shares: Vec<f64> = crossed.map(|y| (y - a.im) / (b.im - a.im)).chain([0.0, 1.0]).collect();
                shares.sort_by(f64::total_cmp);
                shares
                    .windows(2)
                    .for_each(|pair| self.cut([a + (b - a) * pair[0], a + (b - a) * pair[1]], &mut pieces));
            }
            let turning = conductor.area().signum();
            panels.extend(pieces.into_iter().map(|ends @ [a, b]| {
                let (y, outward) = (0.5 * (a + b).im, turning * (a - b).re / (b - a).norm());
                let sides = if is_solid { [section.material_at(y + hair * outward); 2] } else { beside(y) };
                Panel { ends, conductor: Some(index), sides, is_solid }
            }));
        }
        for y in heights {
            panels.extend(self.level(y).into_iter().map(|ends| Panel {
                ends,
                conductor: None,
                sides: beside(y),
                is_solid: false,
            }));
        }
        panels
    }
}
