//! When a clock reaches each of its sinks: as numbers, as a table and as maps.

use super::placement::{MAP_SIDE, Placement};
use crate::error::{Result, bail};
use crate::waveform::arrivals::Arrivals;
use crate::waveform::plot::{Axis, Grid, Mark, Panel, Series};
use crate::waveform::{Waves, bounds};

/// For a rising edge at the sinks and for a falling one: each sink's delay from the reference, and its slew.
pub struct Skew {
    pub delays: [Vec<f64>; 2],
    pub slews: [Vec<f64>; 2],
}

pub fn spread(values: &[f64]) -> f64 {
    let (earliest, latest) = bounds(values.iter().copied());
    if values.iter().any(|value| value.is_nan()) { f64::NAN } else { latest - earliest }
}

impl Skew {
    /// The first signal is the reference. The tree may invert, so an edge counts from the reference's last one before it.
    pub fn of(arrivals: &Arrivals) -> Result<Self> {
        let (reference, sinks) = (arrivals.passes[0], &arrivals.passes[1..]);
        let edge = |direction: usize| {
            let (earliest, _) = bounds(sinks.iter().map(|sink| sink[direction][1]));
            let start =
                reference.iter().map(|passes| passes[1]).filter(|&time| time <= earliest).fold(f64::NAN, f64::max);
            sinks
                .iter()
                .map(|sink| (sink[direction][1] - start, (sink[direction][2] - sink[direction][0]).abs()))
                .unzip()
        };
        let [(rise, rise_slew), (fall, fall_slew)] = [0, 1].map(edge);
        let skew = Skew { delays: [rise, fall], slews: [rise_slew, fall_slew] };
        if skew.worst().is_nan() {
            let missed = skew
                .delays
                .iter()
                .map(|delays| delays.iter().filter(|delay| delay.is_nan()).count())
                .min()
                .unwrap_or(0);
            bail!("{missed} of {} sinks never pass half the supply after the reference does", sinks.len());
        }
        Ok(skew)
    }

    /// The larger skew of the edges that reached every sink.
    pub fn worst(&self) -> f64 {
        spread(&self.delays[0]).max(spread(&self.delays[1]))
    }

    /// The rising edge, unless only the falling one reached every sink.
    pub fn main_edge(&self) -> &[f64] {
        &self.delays[usize::from(spread(&self.delays[0]).is_nan())]
    }

    pub fn slowest_slew(&self) -> f64 {
        bounds(self.slews.iter().flatten().copied()).1
    }

    pub fn table(&self, title: &str, placement: &Placement) -> Waves {
        let mut columns = vec![("sink".into(), (0..self.delays[0].len()).map(|index| index as f64).collect())];
        let (x, y) = placement.places.iter().copied().unzip();
        columns.extend([("x".into(), x), ("y".into(), y)].into_iter().filter(|_| !placement.places.is_empty()));
        for (edge, name) in ["rise", "fall"].into_iter().enumerate() {
            columns.extend([
                (format!("arrival_{name}"), self.delays[edge].clone()),
                (format!("slew_{name}"), self.slews[edge].clone()),
            ]);
        }
        Waves::table(title, columns)
    }

    /// A heat map and a surface of how much later than the first sink each place is reached, coloured up to `top`.
    pub fn maps(&self, title: &str, placement: &Placement, top: f64) -> [Panel; 2] {
        let (delays, axis) = (self.main_edge(), Axis::new("after the first", "s"));
        let earliest = bounds(delays.iter().copied()).0;
        let values = placement.representatives().into_iter().map(|flop| delays[flop] - earliest).collect();
        let grid = Grid { side: MAP_SIDE, origin: (0.0, 0.0), size: placement.size, values, top: top.max(1e-15), axis };
        [Mark::Heat(grid.clone()), Mark::Surface(grid)].map(|mark| plan_view(title, vec![Series::new("arrival", mark)]))
    }
}

pub fn plan_view(title: &str, series: Vec<Series>) -> Panel {
    Panel {
        title: title.into(),
        has_equal_aspect: true,
        ..Panel::new(Axis::new("x", "m"), Axis::new("y", "m"), series)
    }
}
