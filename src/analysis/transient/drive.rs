//! The independent sources through a transient.

use rustc_hash::FxHashMap;

use super::Timing;
use crate::circuit::Source;
use crate::device::stimulus::Shape;

pub struct Drive {
    /// Each source's value at the time last asked for.
    pub values: Vec<f64>,
    /// The distinct shapes, each with its level at that time and its next breakpoint.
    shapes: Vec<(Shape, f64, f64)>,
    /// Source, shape, offset and gain.
    varying: Vec<(usize, usize, f64, f64)>,
    next_breakpoint: f64,
    /// The swing of each shape within the run, and the run's end.
    swings: Vec<f64>,
    stop: f64,
}

impl Drive {
    pub fn new(sources: &[Source], timing: &Timing) -> Self {
        let values = sources.iter().map(Source::dc_value).collect();
        let mut drive = Drive {
            values,
            shapes: Vec::new(),
            varying: Vec::new(),
            next_breakpoint: f64::NEG_INFINITY,
            swings: Vec::new(),
            stop: timing.stop,
        };
        let mut alike: FxHashMap<[u64; 2], Vec<usize>> = FxHashMap::default();
        for (index, stimulus) in
            sources.iter().enumerate().filter_map(|(index, source)| Some((index, source.stimulus.as_ref()?)))
        {
            let waveform = stimulus.waveform(timing.step, timing.stop);
            let first = waveform.shape.next_breakpoint(0.0);
            let candidates = alike
                .entry([first, waveform.shape.next_breakpoint(first.min(timing.stop))].map(f64::to_bits))
                .or_default();
            let known =
                candidates.iter().rev().take(32).copied().find(|&shape| drive.shapes[shape].0 == waveform.shape);
            let shape = known.unwrap_or_else(|| {
                candidates.push(drive.shapes.len());
                drive.shapes.push((waveform.shape, 0.0, f64::NEG_INFINITY));
                drive.shapes.len() - 1
            });
            drive.varying.push((index, shape, waveform.offset, waveform.gain));
        }
        drive.swings = drive.shapes().map(|shape| shape.swing(timing.stop)).collect();
        drive.move_to(0.0);
        drive
    }

    pub fn move_to(&mut self, time: f64) {
        self.shapes.iter_mut().for_each(|(shape, level, _)| *level = shape.at(time));
        self.varying
            .iter()
            .for_each(|&(source, shape, offset, gain)| self.values[source] = offset + gain * self.shapes[shape].1);
    }

    /// The first breakpoint after `time`, which must not fall from one call to the next.
    pub fn next_breakpoint(&mut self, time: f64) -> f64 {
        if self.next_breakpoint <= time {
            for (shape, _, breakpoint) in self.shapes.iter_mut().filter(|(.., breakpoint)| *breakpoint <= time) {
                *breakpoint = shape.next_breakpoint(time);
            }
            self.next_breakpoint =
                self.shapes.iter().fold(f64::INFINITY, |first, (.., breakpoint)| first.min(*breakpoint));
        }
        self.next_breakpoint
    }

    /// The least time in which a source would make its whole swing, at its mean slope over `interval` from `time`.
    pub fn fastest_swing(&self, time: f64, interval: f64) -> f64 {
        let moves = self
            .shapes()
            .zip(&self.swings)
            .map(|(shape, swing)| swing / (shape.at(time + interval) - shape.at(time)).abs());
        interval * moves.fold(f64::INFINITY, f64::min)
    }

    fn will_move(&self, shape: usize) -> bool {
        let (shape, _, breakpoint) = &self.shapes[shape];
        *breakpoint < self.stop || shape.longest_step().is_finite()
    }

    pub fn is_moving(&self) -> bool {
        (0..self.shapes.len()).any(|shape| self.will_move(shape))
    }

    /// The swing of each source that has yet to move, and zero for the others.
    pub fn coming_swings(&self) -> Vec<f64> {
        let mut swings = vec![0.0; self.values.len()];
        for &(source, index, _, gain) in &self.varying {
            if self.will_move(index) {
                swings[source] = self.swings[index] * gain.abs();
            }
        }
        swings
    }

    pub fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.shapes.iter().map(|(shape, ..)| shape)
    }
}
