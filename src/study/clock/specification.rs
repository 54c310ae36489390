//! What `.clocktree` is given.

use crate::error::{Result, bail};
use crate::study::Statement;
use crate::study::placement::{Placement, Scatter};

const MOST_FLOPS: f64 = 5e6;

pub struct Specification {
    pub placement: Placement,
    pub period: f64,
    pub supply: f64,
    pub flop_farads: Vec<f64>,
    pub stages: usize,
    pub predrivers: usize,
    /// The most that vertical and horizontal trunks may be apart, and the longest RC section.
    pub vertical_pitch: f64,
    pub horizontal_pitch: f64,
    pub section: f64,
    pub metal: Metal,
    /// The electromigration limit, in amperes per metre of width.
    pub current_density: f64,
    /// Of the vertical and of the horizontal trunks.
    pub least_widths: [f64; 2],
    pub stub_width: f64,
    /// The repair stops at this skew, or before any slew passes the other.
    pub target: f64,
    pub slowest_slew: f64,
    /// The share by which the skew must fall, per share of the buffers that is swapped.
    pub least_gain: f64,
    /// Whether a region that has no buffer left takes the nearest on its trunk. The paper's do not.
    pub borrows: bool,
}

pub struct Metal {
    pub sheet_ohms: f64,
    pub area_farads: f64,
    pub fringe_farads: f64,
    pub via_ohms: f64,
}

impl Metal {
    pub fn ohms(&self, length: f64, width: f64) -> f64 {
        self.sheet_ohms * length / width
    }

    pub fn farads(&self, length: f64, width: f64) -> f64 {
        length * (self.area_farads * width + self.fringe_farads)
    }
}

impl Specification {
    pub fn read(statement: &Statement) -> Result<Self> {
        let (given, period) = (&statement.given, statement.needed("period")?);
        let metal = Metal {
            sheet_ohms: given.positive("rsh", 0.07)?,
            area_farads: given.positive("carea", 35e-6)?,
            fringe_farads: given.positive("cfringe", 80e-12)?,
            via_ohms: given.positive("rvia", 12.0)?,
        };
        let placement = placement(statement)?;
        let flop_farads = match placement.farads.is_empty() || given.has("cff") {
            true => vec![given.positive("cff", 8e-15)?; placement.places.len()],
            false => placement.farads.clone(),
        };
        let specification = Specification {
            placement,
            period,
            supply: statement.needed("vdd")?,
            flop_farads,
            stages: statement.count("stages", 2.0, 4.0)?,
            predrivers: statement.count("predrivers", 1.0, 3.0)?,
            vertical_pitch: given.positive("vpitch", 2e-3)?,
            horizontal_pitch: given.positive("hpitch", 84e-6)?,
            section: given.positive("section", 100e-6)?,
            metal,
            current_density: given.positive("jmax", 1e3)?,
            least_widths: [given.positive("wv", 2e-6)?, given.positive("wh", 2e-6)?],
            stub_width: given.positive("wstub", 0.28e-6)?,
            target: statement.optional("target")?,
            least_gain: given.positive("gain", 0.2)?,
            borrows: given.or("borrow", 1.0) != 0.0,
            slowest_slew: given.positive("slew", period / 10.0)?,
        };
        let (width, height) = specification.placement.size;
        let nodes = (height / specification.horizontal_pitch + 2.0)
            * (width / specification.section.min(specification.vertical_pitch) + 2.0);
        if specification.stages == 0 || width.min(height) < 1e-5 || nodes > MOST_FLOPS {
            bail!(
                "the tree needs a stage, a chip of at least 10 µm each way, and trunks of at most {MOST_FLOPS} sections"
            );
        }
        Ok(specification)
    }
}

fn placement(statement: &Statement) -> Result<Placement> {
    let given = &statement.given;
    if let Some(file) = statement.field("placement") {
        let placement = Placement::read(
            &statement.scope.text().find_file(file.span)?,
            given.positive("unit", 1e-6)?,
            given.word("net"),
        )?;
        let size = (given.or("width", placement.size.0), given.or("height", placement.size.1));
        if size.0 < placement.size.0 || size.1 < placement.size.1 {
            bail!(file.span => "some flip-flops lie outside the chip's `width` and `height`");
        }
        return Ok(Placement { size, ..placement });
    }
    let scatter = Scatter {
        count: statement.count("flops", 0.0, MOST_FLOPS)?,
        seed: statement.count("seed", 1.0, 1e15)? as u64,
        clusters: statement.count("clusters", 0.0, 1e4)?,
        spread: given.positive("spread", 0.1)?,
        background: given.or("background", 0.5),
    };
    if scatter.count == 0 || scatter.spread > 1.0 || !(0.0..=1.0).contains(&scatter.background) {
        bail!(
            "the tree needs `placement=` or a number of `flops=`, whose `spread` and `background` are shares up to 1"
        );
    }
    Ok(Placement::generate((statement.needed("width")?, statement.needed("height")?), &scatter))
}
