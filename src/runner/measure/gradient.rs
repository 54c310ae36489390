//! The slope of a measure by each sample of the signals that it reads.

use rustc_hash::FxHashMap;

use super::syntax::{Question, Statistic};
use super::{Curves, Measure, Operands, Reader};
use crate::circuit::Scope;
use crate::error::{Result, bail};
use crate::waveform::measure::{self, Window};
use crate::waveform::{Values, Waves, bounds};

/// Samples and measures are moved by this share of their size. A measure is smooth over that, and rounding is a ten-millionth of it.
const STEP: f64 = 1e-7;

/// By signal and point.
pub type Gradient = FxHashMap<(usize, usize), f64>;

struct Differentiator<'a> {
    scope: &'a Scope<'a>,
    measures: &'a [Measure],
    values: Vec<(String, f64)>,
    waves: Waves,
}

/// The gradients of the `wanted` measures, which have these `values` on `waves`. One that uses others has theirs in it.
pub fn gradients(
    scope: &Scope,
    measures: &[Measure],
    values: Vec<(String, f64)>,
    waves: Waves,
    wanted: &[usize],
) -> Vec<Result<Gradient>> {
    let mut differentiator = Differentiator { scope, measures, values, waves };
    wanted.iter().map(|&index| differentiator.whole(index)).collect()
}

fn samples(waves: &mut Waves, signal: usize) -> &mut [f64] {
    match &mut waves.signals[signal].values {
        Values::Real(values) => values,
        Values::Complex(_) => &mut [],
    }
}

impl Differentiator<'_> {
    fn with_curves<T>(&self, work: impl FnOnce(&Curves) -> Result<T>) -> Result<T> {
        let named = |name: &str| Ok(self.values.iter().find(|(known, _)| known == name).map(|&(_, value)| value));
        work(&Curves { scope: self.scope, waves: &self.waves, places: &self.waves.places(), named: &named })
    }

    fn value(&self, measure: &Measure) -> Result<f64> {
        self.with_curves(|curves| measure.evaluate(self.scope, Some((curves.waves, curves.places)), curves.named))
    }

    fn whole(&mut self, index: usize) -> Result<Gradient> {
        let (measure, mut gradient) = (&self.measures[index], Gradient::default());
        let base = self.value(measure)?;
        let read: Vec<String> = self.with_curves(|curves| {
            let curves = measure.operands().into_iter().map(|(operand, is_signal)| curves.curve(operand, is_signal));
            Ok(curves
                .collect::<Result<Vec<_>>>()?
                .iter()
                .flat_map(|curve| &curve.signals)
                .map(|(signal, _)| signal.name())
                .collect())
        })?;
        for signal in (0..self.waves.signals.len())
            .filter(|&signal| read.contains(&self.waves.signals[signal].name))
            .collect::<Vec<_>>()
        {
            let (low, high) = bounds(samples(&mut self.waves, signal).iter().copied());
            let step = STEP * (high - low).max(high.abs()).max(f64::MIN_POSITIVE);
            match &measure.question {
                Question::Over(statistic, _) => {
                    self.over_window(measure, *statistic, (signal, step), base, &mut gradient)?
                }
                _ => self.bisect(measure, (signal, step), 0..self.waves.axis.len(), base, &mut gradient)?,
            }
        }
        for (other, rank) in self
            .measures
            .iter()
            .enumerate()
            .filter_map(|(other, used)| Some((other, self.values.iter().position(|(name, _)| *name == used.name)?)))
            .collect::<Vec<_>>()
        {
            let value = self.values[rank].1;
            self.values[rank].1 *= 1.0 + STEP;
            let moved = self.value(measure);
            self.values[rank].1 = value;
            if other != index && moved.clone()? != base {
                let slope = (moved? - base) / (STEP * value);
                self.whole(other)?
                    .into_iter()
                    .for_each(|(sample, weight)| *gradient.entry(sample).or_default() += slope * weight);
            }
        }
        Ok(gradient)
    }

    /// Gives `read` the waves with some samples moved, each by a different amount so that their effects cannot cancel.
    fn moved<T>(
        &mut self,
        (signal, step): (usize, f64),
        points: std::ops::Range<usize>,
        read: impl FnOnce(&Self) -> T,
    ) -> T {
        let kept = samples(&mut self.waves, signal)[points.clone()].to_vec();
        samples(&mut self.waves, signal)[points.clone()]
            .iter_mut()
            .enumerate()
            .for_each(|(k, sample)| *sample += step * amount(k));
        let result = read(self);
        samples(&mut self.waves, signal)[points].copy_from_slice(&kept);
        result
    }

    /// Crossings and values depend on a few samples, which halving finds.
    fn bisect(
        &mut self,
        measure: &Measure,
        signal: (usize, f64),
        points: std::ops::Range<usize>,
        base: f64,
        gradient: &mut Gradient,
    ) -> Result<()> {
        let (change, middle) =
            (self.moved(signal, points.clone(), |this| this.value(measure))? - base, (points.start + points.end) / 2);
        match points.len() {
            _ if change == 0.0 => {}
            1 => _ = gradient.insert((signal.0, points.start), change / signal.1),
            _ => [points.start..middle, middle..points.end]
                .into_iter()
                .try_for_each(|half| self.bisect(measure, signal, half, base, gradient))?,
        }
        Ok(())
    }

    fn over_window(
        &mut self,
        measure: &Measure,
        statistic: Statistic,
        signal: (usize, f64),
        base: f64,
        gradient: &mut Gradient,
    ) -> Result<()> {
        let operand = measure.operands()[0].0;
        let read = |this: &Self| this.with_curves(|curves| Ok(curves.samples(operand, true)?.into_owned()));
        let (values, moved) = (read(self)?, self.moved(signal, 0..self.waves.axis.len(), read)?);
        let window = self.with_curves(|operands| {
            let reader = Reader { operands, inherits_delay: false };
            Ok(Window { from: reader.optional(&measure.from)?, to: reader.optional(&measure.to)? })
        })?;
        let axis = &self.waves.axis;
        let [from, to] = [window.from.unwrap_or(axis[0]), window.to.unwrap_or(f64::INFINITY)]
            .map(|end| end.clamp(axis[0], axis[axis.len() - 1]));
        let mut add = |at: f64, weight: f64| {
            let after = axis.partition_point(|&time| time < at).clamp(1, axis.len() - 1);
            let share = (at - axis[after - 1]) / (axis[after] - axis[after - 1]);
            for (point, share) in [(after - 1, 1.0 - share), (after, share)] {
                *gradient.entry((signal.0, point)).or_default() +=
                    weight * share * (moved[point] - values[point]) / (signal.1 * amount(point));
            }
        };
        let [lowest, highest] = [measure::minimum, measure::maximum]
            .map(|extreme| extreme(axis, &values, window).map_or(from, |point| point.at));
        match statistic {
            Statistic::MinAt | Statistic::MaxAt => bail!("the place of an extreme has no slope between two points"),
            Statistic::Min => add(lowest, 1.0),
            Statistic::Max => add(highest, 1.0),
            Statistic::PeakToPeak => [(highest, 1.0), (lowest, -1.0)].into_iter().for_each(|(at, sign)| add(at, sign)),
            _ => {
                for (start, end) in
                    axis.windows(2).map(|pair| (pair[0].max(from), pair[1].min(to))).filter(|(start, end)| start < end)
                {
                    let middle = 0.5 * (start + end);
                    let factor = match statistic {
                        Statistic::Integral => 1.0,
                        Statistic::Average => 1.0 / (to - from),
                        _ => {
                            measure::value_at(
                                &axis[axis.partition_point(|&time| time <= start) - 1..][..2],
                                &values[axis.partition_point(|&time| time <= start) - 1..][..2],
                                middle,
                            )
                            .unwrap_or(0.0)
                                / ((to - from) * base)
                        }
                    };
                    add(middle, factor * (end - start));
                }
            }
        }
        Ok(())
    }
}

/// From 1 for the first to below 2, with no two alike.
fn amount(rank: usize) -> f64 {
    1.0 + (rank as f64 * 0.618_033_988_749_895).fract()
}
