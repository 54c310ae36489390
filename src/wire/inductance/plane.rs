//! A plane as a grid of segments.

use crate::error::{Result, error};
use crate::netlist::geometry::{Geometry, Hole, Plane, Section, Segment, Vector};

/// The geometry with each plane replaced by its grid.
pub fn with_grids(geometry: &Geometry) -> Result<Geometry> {
    let mut meshed = Geometry { planes: Vec::new(), ..geometry.clone() };
    for plane in &geometry.planes {
        add_grid(&mut meshed, plane).map_err(|fault| fault.located(plane.location.clone()))?;
    }
    Ok(meshed)
}

fn add_grid(geometry: &mut Geometry, plane: &Plane) -> Result<()> {
    let Plane { name, corners: [origin, second, third], cells, .. } = plane;
    let steps = [(*second - *origin) * (cells[0] as f64).recip(), (*third - *second) * (cells[1] as f64).recip()];
    if steps[0].dot(steps[1]).abs() >= 1e-4 * steps[0].length() * steps[1].length() {
        return Err(error!("the corners of the plane `{name}` do not make a right angle at the second"));
    }
    if let Some(cells) = &plane.refined {
        return super::cells::add_cells(geometry, plane, cells, [*second - *origin, *third - *second]);
    }
    let position = |[i, j]: [usize; 2]| *origin + steps[0] * i as f64 + steps[1] * j as f64;
    let in_steps = |point: Vector| steps.map(|step| (point - *origin).dot(step) / step.dot(step));
    // Of two that are as near, the first.
    let nearest =
        |point: Vector| [0, 1].map(|side| ((in_steps(point)[side] - 0.5 - 1e-9).ceil() as usize).min(cells[side]));
    let is_in_hole = |place: [usize; 2]| {
        plane.holes.iter().any(|hole| match *hole {
            Hole::Point(point) => nearest(point) == place,
            Hole::Rectangle(a, b) => {
                let (a, b) = (nearest(a), nearest(b));
                (0..2).all(|side| (a[side].min(b[side])..=a[side].max(b[side])).contains(&place[side]))
            }
            Hole::Circle(center, radius) => {
                let [x, y] = steps.map(|step| (position(place) - center).dot(step.unit()));
                x.hypot(y) <= radius * (1.0 + 1e-9)
            }
        })
    };
    let first = geometry.nodes.len();
    let node = |[i, j]: [usize; 2]| first + j * (cells[0] + 1) + i;
    let places = (0..=cells[1]).flat_map(|j| (0..=cells[0]).map(move |i| [i, j]));
    geometry.nodes.extend(places.clone().map(position));
    let mut warn =
        |what: String| geometry.warnings.push(error!("the plane `{name}` {what}").located(plane.location.clone()));
    for side in 0..2 {
        let pitch = steps[1 - side].length();
        if plane.widths[side].is_some_and(|width| width > pitch * (1.0 + 1e-9)) {
            warn(format!("has a `segwid{}` above its segments' pitch, which is used instead", side + 1));
        }
        let section = Section { width: plane.widths[side].unwrap_or(pitch).min(pitch), ..plane.section };
        for from in places.clone().filter(|place| place[side] < cells[side]) {
            let to = [from[0] + 1 - side, from[1] + side];
            if !is_in_hole(from) && !is_in_hole(to) {
                let (ends, width_direction) = ([node(from), node(to)], Some(steps[1 - side]));
                geometry.segments.push(Segment { name: name.clone(), ends, section, width_direction });
            }
        }
    }
    for &contact in &plane.contacts {
        let point = geometry.nodes[contact];
        if (0..2).any(|side| !(-1.0..=cells[side] as f64 + 1.0).contains(&in_steps(point)[side])) {
            warn("has a node outside its edges, which is joined to the nearest point inside".into());
        }
        if is_in_hole(nearest(point)) {
            warn("has a node in a hole, where it touches nothing".into());
        }
        geometry.ties.push([contact, node(nearest(point))]);
    }
    Ok(())
}
