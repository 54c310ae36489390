//! Where the flip-flops are: from a CSV, DEF or ISPD file, or from a seeded generator.

mod def;
mod ispd;

use std::path::Path;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

use crate::circuit::normal_quantile;
use crate::error::{Result, bail};
use crate::files::read_text;
use crate::waveform::rows::Table;

/// The maps have this many cells to a side.
pub const MAP_SIDE: usize = 64;
const LENGTH_UNITS: [(&str, f64); 6] =
    [("m", 1.0), ("mm", 1e-3), ("um", 1e-6), ("µm", 1e-6), ("μm", 1e-6), ("nm", 1e-9)];

#[derive(Clone, Default)]
pub struct Placement {
    /// In metres from the lower left corner.
    pub places: Vec<(f64, f64)>,
    pub size: (f64, f64),
    /// Empty unless the file has a column of them.
    pub names: Vec<String>,
    /// Each sink's capacitance; empty unless the file gives them.
    pub farads: Vec<f64>,
    /// Where the lower left corner lies in the file's own coordinates.
    pub origin: (f64, f64),
    /// The left, bottom, right and top of each area in which no buffer may stand.
    pub blockages: Vec<[f64; 4]>,
}

/// An even background, and Gaussian clusters of unequal weight.
pub struct Scatter {
    pub count: usize,
    pub seed: u64,
    pub clusters: usize,
    /// A cluster's σ, as a share of each side.
    pub spread: f64,
    /// The share of the flip-flops that is in no cluster.
    pub background: f64,
}

impl Placement {
    /// `unit` is for a table, and `net` for DEF.
    pub fn read(path: &Path, unit: f64, net: Option<&str>) -> Result<Self> {
        match (&read_text(path)?, net) {
            (text, _) if def::is_def(text) => def::read(path, text, net),
            (_, Some(_)) => bail!("`net=` is for DEF, and {} has no `DIEAREA`", path.display()),
            (text, _) if ispd::is_ispd(text) => ispd::read(path, text),
            (text, _) => Self::of_table(path, text, unit),
        }
    }

    /// From a file's coordinates, in so many metres each, to metres from the corner of the `die`.
    fn on_die(mut self, path: &Path, [left, bottom, right, top]: [f64; 4], unit: f64) -> Result<Self> {
        let is_outside = |&(x, y): &(f64, f64)| !((left..=right).contains(&x) && (bottom..=top).contains(&y));
        if self.places.is_empty() {
            bail!("{} has no sinks", path.display());
        } else if let Some(flop) = self.places.iter().position(is_outside) {
            bail!("the sink `{}` of {} lies outside the die", self.name(flop), path.display());
        } else if let Some(flop) = self.farads.iter().position(|&farads| farads < 0.0) {
            bail!("the sink `{}` of {} has a negative capacitance", self.name(flop), path.display());
        }
        let moved = |x: f64, y: f64| ((x - left) * unit, (y - bottom) * unit);
        self.places.iter_mut().for_each(|place| *place = moved(place.0, place.1));
        for sides in &mut self.blockages {
            ((sides[0], sides[1]), (sides[2], sides[3])) = (moved(sides[0], sides[1]), moved(sides[2], sides[3]));
        }
        Ok(Placement { size: moved(right, top), origin: (left * unit, bottom * unit), ..self })
    }

    pub fn name(&self, flop: usize) -> String {
        self.names.get(flop).cloned().unwrap_or_else(|| format!("ff{flop}"))
    }

    /// Columns `x` and `y`, or with no header the last two, in the header's unit or else in `unit` metres. The chip is just large enough.
    fn of_table(path: &Path, text: &str, unit: f64) -> Result<Self> {
        let (table, mut placement) = (Table::parse(path, text)?, Placement::default());
        let column = |names: &[&str]| {
            table
                .names
                .iter()
                .position(|name| names.iter().any(|wanted| name.split([' ', '_', '(', '[']).next() == Some(wanted)))
        };
        let (named, columns) = (column(&["name", "node", "instance", "pin"]), column(&["x"]).zip(column(&["y"])));
        if columns.is_none() && !table.names.is_empty() {
            bail!("{} needs the columns `x` and `y`, but has {}", path.display(), table.names.join(", "));
        }
        let unit_of = |column: usize| {
            let written = table
                .names
                .get(column)
                .and_then(|name| name.split([' ', '_', '(', '[', ']', ')']).rfind(|word| !word.is_empty()));
            LENGTH_UNITS.iter().find(|(name, _)| Some(*name) == written).map_or(unit, |&(_, metres)| metres)
        };
        for row in table.rows() {
            let row = row?;
            if row.cells.len() < 2 {
                return Err(row.fault("a place needs an x and a y".into()));
            }
            let (x, y) = columns.unwrap_or((row.cells.len() - 2, row.cells.len() - 1));
            let place = (row.number(x)? * unit_of(x), row.number(y)? * unit_of(y));
            if !(0.0..1.0).contains(&place.0) || !(0.0..1.0).contains(&place.1) {
                return Err(row.fault("a place must lie within a metre above and to the right of the origin".into()));
            }
            placement.size = (placement.size.0.max(place.0), placement.size.1.max(place.1));
            placement.places.push(place);
            placement.farads.extend(column(&["capacitance"]).map(|column| row.quantity(column)).transpose()?);
            placement.names.extend(
                named
                    .or((columns.is_none() && x > 0).then_some(0))
                    .and_then(|column| row.cells.get(column))
                    .map(|name| name.to_lowercase()),
            );
        }
        Ok(placement)
    }

    pub fn generate(size: (f64, f64), scatter: &Scatter) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(scatter.seed);
        let mut uniform = || ((generator.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64;
        let mut total = 0.0;
        let clusters: Vec<[f64; 3]> = (0..scatter.clusters)
            .map(|_| {
                total += 0.3 + uniform();
                [uniform(), uniform(), total]
            })
            .collect();
        let mut places = Vec::with_capacity(scatter.count);
        while places.len() < scatter.count {
            let (is_even, choice, shares) = (uniform() < scatter.background, uniform() * total, [uniform(), uniform()]);
            let [x, y] = match clusters.iter().find(|cluster| choice <= cluster[2] && !is_even) {
                Some(centre) => [0, 1].map(|axis| centre[axis] + scatter.spread * normal_quantile(shares[axis])),
                None => shares,
            };
            places.extend(((0.0..1.0).contains(&x) && (0.0..1.0).contains(&y)).then_some((x * size.0, y * size.1)));
        }
        Placement { places, size, ..Placement::default() }
    }

    /// A place in cells of the map.
    fn in_cells(&self, (x, y): (f64, f64)) -> [f64; 2] {
        [x / self.size.0, y / self.size.1].map(|share| (share * MAP_SIDE as f64).min(MAP_SIDE as f64 - 1e-9))
    }

    fn cell(&self, place: (f64, f64)) -> usize {
        let [x, y] = self.in_cells(place);
        y as usize * MAP_SIDE + x as usize
    }

    /// The fewest and the most flip-flops in a cell of the map.
    pub fn density_range(&self) -> (f64, f64) {
        let mut counts = vec![0.0; MAP_SIDE * MAP_SIDE];
        self.places.iter().for_each(|&place| counts[self.cell(place)] += 1.0);
        crate::waveform::bounds(counts)
    }

    /// For each cell of the map, the flip-flop that stands for it: the one nearest its centre.
    pub fn representatives(&self) -> Vec<usize> {
        let distance = |cell: usize, flop: usize| {
            let [x, y] = self.in_cells(self.places[flop]);
            ((x - (cell % MAP_SIDE) as f64 - 0.5) * self.size.0).powi(2)
                + ((y - (cell / MAP_SIDE) as f64 - 0.5) * self.size.1).powi(2)
        };
        let mut own: Vec<Option<usize>> = vec![None; MAP_SIDE * MAP_SIDE];
        for (flop, cell) in self.places.iter().map(|&place| self.cell(place)).enumerate() {
            own[cell] = own[cell].filter(|&best| distance(cell, best) <= distance(cell, flop)).or(Some(flop));
        }
        let taken: Vec<usize> = own.iter().flatten().copied().collect();
        let nearest = |cell: usize| {
            taken
                .iter()
                .map(|&flop| (distance(cell, flop), flop))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(0, |found| found.1)
        };
        own.iter().enumerate().map(|(cell, own)| own.unwrap_or_else(|| nearest(cell))).collect()
    }
}
