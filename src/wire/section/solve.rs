//! From the panels' charges to a line's matrices.

use std::f64::consts::{FRAC_2_PI, PI, TAU};

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, PartialPivLu, Solve};
use rayon::prelude::*;

use super::green::Planes;
use super::panels::{Mesher, Panel, SAME_HEIGHT};
use super::{CrossSection, Material, Point, Role};
use crate::error::{Result, bail};
use crate::units::{VACUUM_PERMEABILITY, VACUUM_PERMITTIVITY};

const MOST_PANELS: usize = 12_000;
/// Rs has one factor for roughness, which is Hammerstad's at this frequency. That matches HSPICE's.
const ROUGHNESS_HERTZ: f64 = 1e8;

/// The nearest metal layers below and above the conductors.
fn planes(section: &CrossSection) -> Result<(Planes, [Material; 2])> {
    let ([low, high], metals) = (section.bounds(), section.layers.iter().filter(|layer| layer.material.is_metal));
    let hair = SAME_HEIGHT * (high - low).norm();
    if let Some(layer) = metals.clone().find(|layer| layer.top > low.im - hair && layer.bottom < high.im + hair) {
        bail!(
            "the layer of `{}` touches a conductor or lies between two; heights count from the underside of the first layer",
            layer.name
        );
    }
    let (below, above) =
        (metals.clone().rfind(|layer| layer.top < low.im), metals.clone().find(|layer| layer.bottom > high.im));
    if below.or(above).is_none() && section.conductors.iter().all(|conductor| conductor.role != Role::Reference) {
        bail!("the section needs a metal layer, or a conductor with `type=reference`");
    }
    let materials = [below, above].map(|layer| layer.map_or(Material::PERFECT, |layer| layer.material));
    Ok((Planes([below.map(|layer| layer.top), above.map(|layer| layer.bottom)]), materials))
}

fn check_apart(section: &CrossSection) -> Result<()> {
    let side = |[a, b]: [Point; 2], point: Point| ((b - a).conj() * (point - a)).im;
    let overlap = |[a, b]: [Point; 2], [c, d]: [Point; 2], part: fn(Point) -> f64| {
        part(a).min(part(b)) <= part(c).max(part(d)) && part(c).min(part(d)) <= part(a).max(part(b))
    };
    let meet = |p: [Point; 2], q: [Point; 2]| {
        side(p, q[0]) * side(p, q[1]) <= 0.0
            && side(q, p[0]) * side(q, p[1]) <= 0.0
            && overlap(p, q, |z| z.re)
            && overlap(p, q, |z| z.im)
    };
    for (i, first) in section.conductors.iter().enumerate() {
        for (j, second) in section.conductors.iter().enumerate().filter(|&(j, _)| j != i) {
            let is_inside =
                first.crossings(second.outline[0].im).iter().filter(|&&x| x < second.outline[0].re).count() % 2 == 1;
            if is_inside || first.sides().any(|p| second.sides().any(|q| meet(p, q))) {
                bail!("the conductors {} and {} touch", i + 1, j + 1);
            }
        }
    }
    Ok(())
}

/// Ω/√Hz of a square.
fn surface_resistance(material: &Material) -> f64 {
    if material.conductivity.is_infinite() {
        return 0.0;
    }
    let product = PI * VACUUM_PERMEABILITY * material.permeability;
    let depths_squared = material.roughness.powi(2) * product * material.conductivity * ROUGHNESS_HERTZ;
    (product / material.conductivity).sqrt() * (1.0 + FRAC_2_PI * (1.4 * depths_squared).atan())
}

struct System<'a> {
    panels: &'a [Panel],
    /// Of each panel's charge, at each panel.
    potentials: Mat<f64>,
    fields: Mat<f64>,
    /// The conductors that have a voltage of their own, the signals first, and how many those are.
    driven: Vec<usize>,
    signals: usize,
    has_plane: bool,
}

/// The total charge densities when one signal is at a volt, and the voltages of the driven conductors then.
struct Charges {
    factors: PartialPivLu<f64>,
    densities: Mat<f64>,
    voltages: Mat<f64>,
}

type Property<'a> = &'a dyn Fn(&Material) -> f64;

impl Panel {
    fn length(&self) -> f64 {
        (self.ends[1] - self.ends[0]).norm()
    }
}

impl System<'_> {
    /// The free charge on each of the first panels is the jump of ε·E across it.
    fn free(&self, permittivity: Property, densities: &Mat<f64>) -> Mat<f64> {
        let count = densities.nrows();
        let fields = self.fields.submatrix(0, 0, count, count) * densities;
        Mat::from_fn(count, densities.ncols(), |k, column| {
            match (self.panels[k].sides.each_ref().map(permittivity), self.panels[k].is_solid) {
                ([outside, _], true) => outside * densities[(k, column)],
                ([above, below], false) => {
                    0.5 * (above + below) * densities[(k, column)] + (above - below) * fields[(k, column)]
                }
            }
        })
    }

    /// The sum over each driven conductor.
    fn totals(&self, free: &Mat<f64>) -> Mat<f64> {
        let own = |row: usize| {
            self.panels.iter().enumerate().filter(move |(_, panel)| panel.conductor == Some(self.driven[row]))
        };
        Mat::from_fn(self.driven.len(), free.ncols(), |row, column| {
            own(row).map(|(k, panel)| panel.length() * free[(k, column)]).sum()
        })
    }

    /// Solves on the first `count` panels. With no plane a last unknown is the potential far away, and all the charges add up to zero.
    fn charges(&self, permittivity: Property, count: usize) -> Charges {
        let (panels, scale) = (self.panels, self.panels[0].length());
        let entry = |i: usize, j: usize| match (panels[..count].get(i), panels[..count].get(j)) {
            (None, None) => f64::from(self.has_plane),
            (None, Some(source)) => f64::from(!self.has_plane) * source.length() / scale,
            (Some(panel), None) => f64::from(panel.conductor.is_some()),
            (Some(panel), _) if panel.conductor.is_some() => self.potentials[(i, j)] / scale,
            (Some(panel), _) => {
                let [above, below] = panel.sides.each_ref().map(permittivity);
                0.5 * (above + below) * f64::from(i == j) + (above - below) * self.fields[(i, j)]
            }
        };
        let factors = Mat::from_fn(count + 1, count + 1, entry).partial_piv_lu();
        let is_driven = |k: usize, column: usize| k < count && panels[k].conductor == Some(self.driven[column]);
        let each = factors
            .solve(Mat::from_fn(count + 1, self.driven.len(), |k, column| f64::from(is_driven(k, column)) / scale));
        let (each, signals) = (each.subrows(0, count).to_owned(), self.signals);
        // A floating conductor takes the voltage at which it has no charge.
        let (whole, floating) = (self.totals(&self.free(permittivity, &each)), self.driven.len() - signals);
        let followed = whole
            .submatrix(signals, signals, floating, floating)
            .partial_piv_lu()
            .solve(whole.submatrix(signals, 0, floating, signals));
        let voltages = Mat::from_fn(self.driven.len(), signals, |i, j| {
            if i < signals { f64::from(i == j) } else { -followed[(i - signals, j)] }
        });
        Charges { factors, densities: each * &voltages, voltages }
    }

    fn matrix(&self, charges: &Charges, free: &Mat<f64>) -> Mat<f64> {
        let matrix = charges.voltages.transpose() * self.totals(free);
        (&matrix + matrix.transpose()) * 0.5
    }

    /// The slope of C along a change of the permittivities, which is how small losses enter.
    fn slope(&self, charges: &Charges, permittivity: Property, change: Property) -> Mat<f64> {
        let (direct, count) = (self.free(change, &charges.densities), self.panels.len());
        let unbalanced = |k: usize, column: usize| {
            if k < count && self.panels[k].conductor.is_none() { -direct[(k, column)] } else { 0.0 }
        };
        let moved = charges.factors.solve(Mat::from_fn(count + 1, self.signals, unbalanced));
        self.matrix(charges, &(self.free(permittivity, &moved.subrows(0, count).to_owned()) + &direct))
    }
}

/// L, C, Ro, Go, Rs and Gd per metre.
pub fn solve(section: &CrossSection) -> Result<[Mat<f64>; 6]> {
    let (planes, plane_materials) = planes(section)?;
    check_apart(section)?;
    let ([low, high], mesher) = (section.bounds(), Mesher::new(section, planes));
    if planes.gap().is_some_and(|gap| (high - low).re > 0.25 * MOST_PANELS as f64 * gap) {
        bail!("the section is too wide for the gap between its planes");
    }
    let panels = mesher.panels();
    if panels.len() > MOST_PANELS {
        bail!("the section needs {} panels, and the limit is {MOST_PANELS}", panels.len());
    }
    let seen_from =
        |[a, b]: &[Point; 2]| panels.iter().map(|source| planes.field(source.ends, 0.5 * (a + b))).collect::<Vec<_>>();
    let rows: Vec<Vec<[f64; 2]>> = panels.par_iter().map(|panel| seen_from(&panel.ends)).collect();
    let [potentials, fields] = [0, 1].map(|part| Mat::from_fn(panels.len(), panels.len(), |i, j| rows[i][j][part]));
    let of_role =
        |role: Role| (0..section.conductors.len()).filter(move |&index| section.conductors[index].role == role);
    let (driven, signals) =
        (of_role(Role::Signal).chain(of_role(Role::Floating)).collect(), of_role(Role::Signal).count());
    let system = System { panels: &panels, potentials, fields, driven, signals, has_plane: planes.0 != [None; 2] };

    let permittivity = &|material: &Material| material.permittivity;
    let charges = system.charges(permittivity, panels.len());
    let capacitance = system.matrix(&charges, &system.free(permittivity, &charges.densities)) * VACUUM_PERMITTIVITY;
    let conductance = system.slope(&charges, permittivity, &|material| material.conductivity);
    let dielectric = system.slope(&charges, permittivity, &|material| material.permittivity * material.loss_tangent)
        * (TAU * VACUUM_PERMITTIVITY);

    // At high frequency the current on a surface is distributed as the charge is in vacuum.
    let on_metal = panels.iter().take_while(|panel| panel.conductor.is_some()).count();
    let vacuum = system.charges(&|_| 1.0, on_metal);
    let elastance = system.matrix(&vacuum, &vacuum.densities).partial_piv_lu().inverse();
    let (currents, mut skin) = (&vacuum.densities * &elastance, Mat::zeros(signals, signals));
    let mut add_loss = |current: Mat<f64>, length: f64, material: &Material| {
        skin += current.transpose() * &current * (length * surface_resistance(material))
    };
    for (k, panel) in panels.iter().enumerate().take(on_metal) {
        let (own, material) =
            (currents.subrows(k, 1).to_owned(), &section.conductors[panel.conductor.unwrap_or(0)].material);
        let across = system.fields.submatrix(k, 0, 1, on_metal) * &currents;
        let faces = if panel.is_solid { vec![own] } else { vec![&own * 0.5 + &across, &own * 0.5 - &across] };
        faces.into_iter().for_each(|face| add_loss(face, panel.length(), material));
    }
    for (height, material) in
        planes.0.into_iter().zip(&plane_materials).filter(|(_, material)| material.conductivity.is_finite())
    {
        for [a, b] in height.map(|height| mesher.level(height)).unwrap_or_default() {
            let fields = Mat::from_fn(1, on_metal, |_, j| planes.field(panels[j].ends, 0.5 * (a + b))[1]);
            add_loss(fields * &currents, (b - a).norm(), material);
        }
    }

    // A plane has no resistance at DC, and neither has a strip, which has no area to give one.
    let siemens = |index: usize| {
        Some(section.conductors[index].area().abs())
            .filter(|&area| area > 0.0)
            .map_or(f64::INFINITY, |area| area * section.conductors[index].material.conductivity)
    };
    let shared = if system.has_plane { 0.0 } else { 1.0 / of_role(Role::Reference).map(siemens).sum::<f64>() };
    let resistance = Mat::from_fn(signals, signals, |i, j| shared + f64::from(i == j) / siemens(system.driven[i]));
    let matrices = [elastance * VACUUM_PERMEABILITY, capacitance, resistance, conductance, skin, dielectric];
    if matrices.iter().all(|matrix| matrix.is_all_finite()) {
        Ok(matrices)
    } else {
        bail!("the section's field cannot be solved")
    }
}
