//! A W element's matrices just as its card states them. HSPICE's AC analysis uses those, although they are not causal.

use std::f64::consts::TAU;

use faer::Mat;
use num_complex::Complex64;

use super::rlgc::Rlgc;
use super::table_fit::Table;

pub enum Given {
    /// Z = Ro + Rs·√f·(1 + j) + jω·Lo, and Y = Go + Gd·f/√(1 + (f/fgd)²) + jω·Co.
    Formulas { has_skin_reactance: bool, dielectric_cutoff: f64 },
    /// R, L, G and C.
    Tables([Table; 4]),
}

impl Given {
    /// Z and Y of `line`.
    pub fn per_metre(&self, line: &Rlgc, omega: f64) -> [Mat<Complex64>; 2] {
        let hertz = omega / TAU;
        let joined = |real: Mat<f64>, imaginary: Mat<f64>| {
            Mat::from_fn(real.nrows(), real.ncols(), |i, j| Complex64::new(real[(i, j)], imaginary[(i, j)]))
        };
        match self {
            Given::Formulas { has_skin_reactance, dielectric_cutoff } => {
                let (skin, loss) = (&line.skin * hertz.sqrt(), hertz / (hertz / dielectric_cutoff).hypot(1.0));
                let reactance = &line.inductance * omega + &skin * f64::from(*has_skin_reactance);
                [
                    joined(&line.resistance + skin, reactance),
                    joined(&line.conductance + &line.dielectric * loss, &line.capacitance * omega),
                ]
            }
            Given::Tables([resistance, inductance, conductance, capacitance]) => {
                [(resistance, inductance), (conductance, capacitance)]
                    .map(|(loss, storage)| joined(loss.at(hertz), storage.at(hertz) * omega))
            }
        }
    }

    /// The highest angular frequency of the tables, if they have more than one.
    pub fn top(&self) -> Option<f64> {
        let Given::Tables(tables) = self else { return None };
        tables
            .iter()
            .filter(|table| table.points.len() > 1)
            .map(|table| TAU * table.points[table.points.len() - 1].0)
            .reduce(f64::max)
    }
}
