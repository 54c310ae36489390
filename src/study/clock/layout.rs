//! The generator: where the trunks run, how wide they are, and how many buffers each stage needs.

use super::buffer::LinearBuffer;
use super::specification::Specification;
use crate::error::{Result, bail};
use crate::study::placement::Placement;
use crate::study::skew::plan_view;
use crate::waveform::plot::{Mark, Panel, Series};

/// The longest rise time of the last stage and of the others, in periods.
const FINAL_RISE: f64 = 1.0 / 30.0;
const INNER_RISE: f64 = 1.0 / 10.0;
const MOST_BUFFERS: f64 = 1e6;

pub struct Layout {
    /// The x of each vertical trunk, and the y of each horizontal one. The first and last rows belong to the ring.
    pub trunks: Vec<f64>,
    pub rows: Vec<f64>,
    pub vertical_width: f64,
    pub horizontal_width: f64,
    /// What the last stage drives.
    pub farads: f64,
    /// The buffers under each trunk, and those of the pre-driver, stage by stage from the input.
    pub stages: Vec<usize>,
    pub predrivers: Vec<usize>,
    /// For each trunk, the spans of y that no blockage covers.
    free: Vec<Vec<(f64, f64)>>,
}

fn free_spans(placement: &Placement, x: f64) -> Vec<(f64, f64)> {
    let covering = placement.blockages.iter().filter(|sides| (sides[0]..=sides[2]).contains(&x));
    covering.fold(vec![(0.0, placement.size.1)], |spans, &[_, bottom, _, top]| {
        let parts =
            spans.into_iter().flat_map(|(low, high): (f64, f64)| [(low, high.min(bottom)), (low.max(top), high)]);
        parts.filter(|(low, high)| low < high).collect()
    })
}

impl Layout {
    pub fn generate(specification: &Specification, buffer: LinearBuffer) -> Result<Self> {
        let Specification { period, ref metal, ref placement, least_widths, .. } = *specification;
        let (width, height) = placement.size;
        let (trunks, gaps) = (
            (width / specification.vertical_pitch - 1e-9).ceil(),
            (height / specification.horizontal_pitch - 1e-9).ceil(),
        );
        let mut layout = Layout {
            trunks: (0..trunks as usize).map(|k| (k as f64 + 0.5) * width / trunks).collect(),
            rows: (0..=gaps as usize).map(|k| k as f64 * height / gaps).collect(),
            vertical_width: least_widths[0],
            horizontal_width: least_widths[1],
            farads: 0.0,
            stages: Vec::new(),
            predrivers: Vec::new(),
            free: Vec::new(),
        };
        layout.free = layout.trunks.iter().map(|&x| free_spans(placement, x)).collect();
        if let Some(trunk) = layout.free.iter().position(Vec::is_empty) {
            bail!("blockages cover the whole of vertical trunk {trunk}, so its buffers have no place; change `vpitch`");
        }
        // The loads of each half of a horizontal trunk's way from one vertical trunk to the next.
        let mut halves = vec![0.0; 2 * layout.trunks.len() * layout.rows.len()];
        for (&(x, y), farads) in placement.places.iter().zip(&specification.flop_farads) {
            let (row, half) = (layout.row(y), (2.0 * trunks * x / width).min(2.0 * trunks - 1.0) as usize);
            halves[2 * layout.trunks.len() * row + half] +=
                farads + metal.farads((y - layout.rows[row]).abs(), specification.stub_width);
        }
        // I = C·Vdd·F/2. The trunks' own capacitance depends on their widths, but so little that two rounds settle it.
        let width_for = |farads: f64| farads * specification.supply / (2.0 * period * specification.current_density);
        for _ in 0..2 {
            let horizontal = metal.farads((gaps + 1.0) * width + 2.0 * height, layout.horizontal_width);
            layout.farads =
                halves.iter().sum::<f64>() + horizontal + metal.farads(trunks * height, layout.vertical_width);
            layout.vertical_width = width_for(layout.farads / trunks).max(least_widths[0]);
            layout.horizontal_width = width_for(
                halves.iter().copied().fold(0.0, f64::max)
                    + metal.farads(width / (2.0 * trunks), layout.horizontal_width),
            )
            .max(least_widths[1]);
        }
        // R·C·ln 9 is the rise time from a tenth to nine tenths.
        let count = |farads: f64, rise: f64| (buffer.ohms * farads * 9f64.ln() / (rise * period)).ceil();
        let mut next = count(layout.farads / trunks, FINAL_RISE);
        if next * trunks > MOST_BUFFERS || count(buffer.input_farads * 1e3, INNER_RISE) >= 1e3 {
            bail!(
                "the buffer is too weak for this period: the last stage would need {}, and each must drive more than one",
                next * trunks
            );
        }
        for stage in 0..specification.stages + specification.predrivers {
            if stage < specification.stages { &mut layout.stages } else { &mut layout.predrivers }
                .insert(0, next as usize);
            let farads = match stage + 1 {
                done if done < specification.stages => {
                    next * buffer.input_farads + metal.farads(height, layout.vertical_width)
                }
                done if done == specification.stages => {
                    trunks * (next * buffer.input_farads + metal.farads(layout.feed_length(), layout.vertical_width))
                }
                _ => next * buffer.input_farads,
            };
            next = count(farads, INNER_RISE);
        }
        Ok(layout)
    }

    /// Every trunk is fed from the middle of the chip by a wire as long as the farthest one needs.
    pub fn feed_length(&self) -> f64 {
        ((self.trunks[self.trunks.len() - 1] - self.trunks[0]) / 2.0).max(1e-6)
    }

    /// The nearest horizontal trunk.
    pub fn row(&self, y: f64) -> usize {
        (y / self.rows[1]).round() as usize
    }

    pub fn trunk(&self, x: f64) -> usize {
        ((x / (2.0 * self.trunks[0])) as usize).min(self.trunks.len() - 1)
    }

    /// The y of each of `count` buffers along a trunk: evenly spread over the length that is free.
    pub fn spaced(&self, trunk: usize, count: usize) -> Vec<f64> {
        let (spans, length) = (&self.free[trunk], self.free[trunk].iter().map(|(low, high)| high - low).sum::<f64>());
        let place = |k: usize| {
            let along = (k as f64 + 0.5) * length / count as f64;
            spans
                .windows(2)
                .fold(spans[0].0 + along, |y, pair| if y > pair[0].1 { y + pair[1].0 - pair[0].1 } else { y })
        };
        (0..count).map(place).collect()
    }

    /// The places of the last stage's buffers, trunk by trunk.
    pub fn final_buffers(&self) -> Vec<(f64, f64)> {
        let along = |trunk| self.spaced(trunk, self.stages[self.stages.len() - 1]);
        self.trunks.iter().enumerate().flat_map(|(trunk, &x)| along(trunk).into_iter().map(move |y| (x, y))).collect()
    }

    pub fn draw(&self, title: &str, placement: &Placement, is_dummy: &[bool]) -> Panel {
        let (width, height) = placement.size;
        let upright = self.trunks.iter().copied().chain([0.0, width]).map(|x| [(x, 0.0), (x, height)]);
        let trunks = self.rows.iter().map(|&y| [(0.0, y), (width, y)]).chain(upright).collect();
        let ticks = |wanted: bool| {
            let places = self.final_buffers().into_iter().zip(is_dummy).filter(|(_, is_dummy)| **is_dummy == wanted);
            // Buffers point left and dummies right, so that neither hides the other where they are dense.
            let reach = width / if wanted { 14.0 } else { -28.0 };
            Mark::Segments(places.map(|((x, y), _)| [(x, y), (x + reach, y)]).collect())
        };
        let outline = |&[left, bottom, right, top]: &[f64; 4]| {
            let corners = [(left, bottom), (right, bottom), (right, top), (left, top)];
            [0, 1, 2, 3].map(|k| [corners[k], corners[(k + 1) % 4]])
        };
        let blockages = Mark::Segments(placement.blockages.iter().flat_map(outline).collect());
        let series = [
            ("trunks", Mark::Segments(trunks), 11),
            ("flip-flops", Mark::Dots(placement.places.clone()), 6),
            ("buffers", ticks(false), 10),
            ("dummies", ticks(true), 1),
        ];
        plan_view(
            title,
            series
                .into_iter()
                .chain((!placement.blockages.is_empty()).then_some(("blockages", blockages, 2)))
                .map(|(label, mark, color)| Series::new(label, mark).colored(color))
                .collect(),
        )
    }
}
