//! A wire as a ladder: the network in each metre of it, and how many sections an edge needs.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::error::{Result, bail};

/// Sections in the length that an edge covers, and at least.
const SECTIONS_PER_EDGE: f64 = 16.0;
const FEWEST_SECTIONS: f64 = 8.0;

/// A resistance in parallel with a resistance and an inductance in series.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub outer_ohms: f64,
    pub inner_ohms: f64,
    pub henries: f64,
}

/// Per metre: R, L and the cells in series, and G and C to the reference.
#[derive(Clone, Debug, Default)]
pub struct Ladder {
    pub resistance: f64,
    pub inductance: f64,
    pub cells: Vec<Cell>,
    pub conductance: f64,
    pub capacitance: f64,
}

impl Ladder {
    /// Z = s·Lo + Ro ∥ (Ri + s·Li), which has these values at DC and at high frequency: eq. 2 to 5 of Yoon and Eo,
    /// "The Propagation Delay Model of the Interconnects in the High-Speed VLSI circuit".
    pub fn from_limits(r_dc: f64, l_dc: f64, l_hf: f64) -> Result<Self> {
        if !(r_dc > 0.0 && l_hf > 0.0 && l_dc >= l_hf) {
            bail!("`rdc` and `lhf` must be above zero, and `ldc` cannot be below `lhf`");
        } else if l_dc - l_hf <= 1e-9 * l_dc {
            return Ok(Ladder { resistance: r_dc, inductance: l_dc, ..Ladder::default() });
        }
        let cell = Cell {
            outer_ohms: r_dc * l_dc / l_hf,
            inner_ohms: r_dc * l_dc / (l_dc - l_hf),
            henries: l_dc * l_dc / (l_dc - l_hf),
        };
        Ok(Ladder { inductance: l_hf, cells: vec![cell], ..Ladder::default() })
    }

    /// Adds the skin effect Rs·√f·(1 + j) = Rs·√(s/π) between two frequencies.
    ///
    /// √s = (1/π)·∫ √p·s/(s + p) d(ln p), and s/(s + p) is a resistor across an inductor. The midpoint rule in ln p gives
    /// the branches. What lies above them is an inductance, and what lies below them one more branch, so R at DC stays.
    pub fn add_skin_effect(&mut self, rs: f64, lowest: f64, highest: f64, branches: usize) {
        let (bottom, top, scale) = (TAU * lowest / 10.0, TAU * highest * 10.0, rs / PI.powf(1.5));
        let step = (top / bottom).ln() / (branches - 1) as f64;
        let tail = step / (2.0 * (step / 4.0).sinh());
        let mut add =
            |ohms: f64, pole: f64| self.cells.push(Cell { outer_ohms: ohms, inner_ohms: 0.0, henries: ohms / pole });
        add(scale * tail * bottom.sqrt(), bottom / 3.0);
        (1..branches)
            .map(|k| bottom * ((k as f64 - 0.5) * step).exp())
            .for_each(|pole| add(scale * step * pole.sqrt(), pole));
        self.inductance += scale * tail / top.sqrt();
    }

    /// R(0) and L(0), per metre.
    pub fn at_dc(&self) -> (f64, f64) {
        self.cells.iter().fold((self.resistance, self.inductance), |(ohms, henries), cell| {
            let share = cell.outer_ohms / (cell.outer_ohms + cell.inner_ohms);
            (ohms + share * cell.inner_ohms, henries + share * share * cell.henries)
        })
    }

    /// Z and Y at a complex frequency.
    pub fn per_metre(&self, s: Complex64) -> [Complex64; 2] {
        let cell = |cell: &Cell| (1.0 / cell.outer_ohms + (cell.inner_ohms + s * cell.henries).inv()).inv();
        [
            self.resistance + s * self.inductance + self.cells.iter().map(cell).sum::<Complex64>(),
            self.conductance + s * self.capacitance,
        ]
    }

    /// Whether it has the branches of skin effect, whose inductance grows without bound towards DC.
    pub fn has_skin_effect(&self) -> bool {
        self.cells.iter().any(|cell| cell.inner_ohms == 0.0)
    }

    /// Enough sections that each is short against an edge, whether that travels or diffuses.
    pub fn sections_for(&self, length: f64, rise: f64) -> f64 {
        let (ohms, henries) = self.at_dc();
        let travelled = length * (henries * self.capacitance).sqrt() / rise;
        let diffused = length * (ohms * self.capacitance / rise).sqrt() / 4.0;
        (SECTIONS_PER_EDGE * travelled.max(diffused)).max(FEWEST_SECTIONS).ceil()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_section_has_its_limits() {
        let ladder = Ladder::from_limits(2e4, 8e-7, 5e-7).unwrap();
        let (ohms, henries) = ladder.at_dc();
        assert!((ohms / 2e4 - 1.0).abs() < 1e-12 && (henries / 8e-7 - 1.0).abs() < 1e-12 && ladder.inductance == 5e-7);
    }

    #[test]
    fn the_skin_branches_follow_the_root_of_frequency() {
        let mut ladder = Ladder::default();
        ladder.add_skin_effect(0.05, 1e7, 1e10, 8);
        for frequency in (0..=30).map(|k| 1e7 * 10f64.powf(f64::from(k) / 10.0)) {
            let s = Complex64::new(0.0, TAU * frequency);
            let cells = ladder.cells.iter().map(|cell| 1.0 / (1.0 / cell.outer_ohms + 1.0 / (s * cell.henries)));
            let ratio = (s * ladder.inductance + cells.sum::<Complex64>())
                / (Complex64::new(1.0, 1.0) * 0.05 * frequency.sqrt());
            assert!((ratio - 1.0).norm() < 0.02, "{frequency:e}: {ratio}");
        }
        assert_eq!(ladder.at_dc().0, 0.0);
    }
}
