//! An eye diagram, folded as the points arrive.

use super::bounds;
use super::plot::{Axis, Grid, Mark, Panel, Series};

/// A unit interval is sampled at so many phases, and its crossings are sorted into so many bins.
const PHASES: usize = 100;
const CROSSING_BINS: usize = 10_000;
/// The level and the picture's range are taken from so many unit intervals at the start, which are kept until then.
const LEAD: f64 = 2000.0;
/// The picture reaches this share of their swing beyond them.
const HEADROOM: f64 = 0.1;
const ROWS: usize = 2 * PHASES;

pub struct Eye {
    interval: f64,
    start: f64,
    level: Option<f64>,
    lead: Vec<(f64, f64)>,
    folded: Option<Folded>,
}

struct Folded {
    level: f64,
    range: (f64, f64),
    last: (f64, f64),
    /// By rows, then by phases.
    hits: Vec<f64>,
    /// At each phase, the highest sample below the level and the lowest above it.
    inner: Vec<(f64, f64)>,
    crossings: Vec<u32>,
}

pub struct Opening {
    pub height: f64,
    pub width: f64,
    /// Of the crossings, from peak to peak and as a standard deviation.
    pub jitter: f64,
    pub rms_jitter: f64,
    pub level: f64,
    /// The time within a unit interval at which the eye is highest.
    pub phase: f64,
}

impl Folded {
    /// The time is in unit intervals.
    fn push(&mut self, (time, value): (f64, f64)) {
        let (before, old) = std::mem::replace(&mut self.last, (time, value));
        if (old < self.level) != (value < self.level) {
            let crossing = before + (time - before) * (self.level - old) / (value - old);
            self.crossings[(crossing.rem_euclid(1.0) * CROSSING_BINS as f64) as usize % CROSSING_BINS] += 1;
        }
        for tick in (before * PHASES as f64).ceil() as usize..(time * PHASES as f64).ceil() as usize {
            let (sample, (below, above)) = (
                old + (value - old) * (tick as f64 / PHASES as f64 - before) / (time - before),
                &mut self.inner[tick % PHASES],
            );
            if sample < self.level {
                *below = below.max(sample)
            } else {
                *above = above.min(sample)
            }
            let row = (sample - self.range.0) / (self.range.1 - self.range.0) * ROWS as f64;
            self.hits[(row as usize).min(ROWS - 1) * PHASES + tick % PHASES] += 1.0;
        }
    }
}

impl Eye {
    pub fn new(interval: f64, start: f64, level: Option<f64>) -> Self {
        Eye { interval, start, level, lead: Vec::new(), folded: None }
    }

    pub fn push(&mut self, time: f64, value: f64) {
        let point = (time / self.interval, value);
        match &mut self.folded {
            Some(folded) => folded.push(point),
            None if time < self.start => {}
            None if point.0 < self.start / self.interval + LEAD => self.lead.push(point),
            None => self.fold().into_iter().for_each(|folded| folded.push(point)),
        }
    }

    fn fold(&mut self) -> Option<&mut Folded> {
        let lead = std::mem::take(&mut self.lead);
        if let Some((&last, later)) = lead.split_first() {
            let (low, high) = bounds(lead.iter().map(|point| point.1));
            let (level, room) = (self.level.unwrap_or(0.5 * (low + high)), (HEADROOM * (high - low)).max(1e-12));
            let (inner, crossings) = (vec![(f64::NEG_INFINITY, f64::INFINITY); PHASES], vec![0; CROSSING_BINS]);
            let folded = self.folded.insert(Folded {
                level,
                range: (low - room, high + room),
                last,
                hits: vec![0.0; ROWS * PHASES],
                inner,
                crossings,
            });
            later.iter().for_each(|&point| folded.push(point));
        }
        self.folded.as_mut()
    }

    /// None if the signal never crosses its level. The picture shows two unit intervals about the middle of the eye.
    pub fn finish(mut self, signal: Axis) -> Option<(Opening, Panel)> {
        let (interval, Folded { level, range, hits, inner, crossings, .. }) = (self.interval, self.fold()?);
        let used: Vec<usize> = (0..CROSSING_BINS).filter(|&bin| crossings[bin] > 0).collect();
        let next = |rank: usize| used.get(rank + 1).copied().unwrap_or(used[0] + CROSSING_BINS);
        let widest = (0..used.len()).max_by_key(|&rank| next(rank) - used[rank])?;
        let [opens, closes] = [used[widest], next(widest)].map(|bin| (bin as f64 + 0.5) / CROSSING_BINS as f64);
        let count: f64 = used.iter().map(|&bin| f64::from(crossings[bin])).sum();
        let lateness =
            |bin: usize| ((bin + 2 * CROSSING_BINS - next(widest)) % CROSSING_BINS) as f64 / CROSSING_BINS as f64;
        let moment = |power: i32| {
            used.iter().map(|&bin| f64::from(crossings[bin]) * lateness(bin).powi(power)).sum::<f64>() / count
        };
        let ticks = (opens * PHASES as f64).ceil() as usize..(closes * PHASES as f64).ceil() as usize;
        let heights = ticks
            .map(|tick| (inner[tick % PHASES].1 - inner[tick % PHASES].0, tick % PHASES))
            .filter(|(height, _)| height.is_finite());
        let (height, best) = heights.fold((0.0, 0), |best, next| if next.0 > best.0 { next } else { best });
        let middle = (0.5 * (opens + closes) * PHASES as f64) as usize;
        let density = |cell: usize| {
            Some(hits[cell / ROWS * PHASES + (middle + cell) % PHASES])
                .filter(|&hits| hits > 0.0)
                .map_or(f64::NAN, f64::log10)
        };
        let values: Vec<f64> = (0..ROWS * ROWS).map(density).collect();
        let (top, size) = (bounds(values.iter().copied()).1.max(1.0), (2.0 * interval, range.1 - range.0));
        let grid = Grid {
            side: ROWS,
            origin: (-interval, range.0),
            size,
            values,
            top,
            axis: Axis::new("log₁₀ of the hits", ""),
        };
        let opening = Opening {
            height,
            width: (closes - opens) * interval,
            jitter: (1.0 - (closes - opens)) * interval,
            rms_jitter: (moment(2) - moment(1).powi(2)).max(0.0).sqrt() * interval,
            level: *level,
            phase: best as f64 / PHASES as f64 * interval,
        };
        Some((opening, Panel::new(Axis::new("time", "s"), signal, vec![Series::new("", Mark::Heat(grid))])))
    }
}
