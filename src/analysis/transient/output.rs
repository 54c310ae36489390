//! Reports the accepted points, with enough others between them that straight lines stay in tolerance.

use super::history::GAMMA;
use super::signals::Signals;
use crate::analysis::Sink;
use crate::config::{CHORD_TOLERANCES, MOST_PIECES};
use crate::error::Result;

/// A current that jumps at a breakpoint gets a second point this share of a step later.
const JUMP_SHARE: f64 = 1e-4;

pub struct Output<'a, 'b> {
    sink: &'a mut Sink<'b>,
    pub signals: Signals,
    start: f64,
    /// A chord of length h strays from a parabola by bend·h²/4, which this turns into tolerances.
    sag_per_bend: f64,
    may_jump: bool,
    time: f64,
    between: Vec<f64>,
}

impl<'a, 'b> Output<'a, 'b> {
    pub fn new(sink: &'a mut Sink<'b>, signals: Signals, start: f64, relative_tolerance: f64) -> Self {
        Output {
            sink,
            start,
            sag_per_bend: 1.0 / (4.0 * CHORD_TOLERANCES * relative_tolerance),
            may_jump: signals.tracks.iter().any(|track| track.may_jump),
            time: 0.0,
            between: signals.next.clone(),
            signals,
        }
    }

    /// Reports the signals' next values, joined to the last point by a straight line.
    #[inline]
    pub fn point(&mut self, time: f64) -> Result<()> {
        self.time = time;
        self.signals.tracks.iter_mut().zip(&self.signals.next).for_each(|(track, &value)| track.move_to(value));
        if time >= self.start { (self.sink)(time, &self.signals.next) } else { Ok(()) }
    }

    /// Reports a step that ends at `time`. Beside a kink it `is_straight`, since a parabola would overshoot there.
    pub fn step(&mut self, time: f64, is_restart: bool, is_straight: bool) -> Result<()> {
        let length = time - self.time;
        if is_restart && self.may_jump {
            self.report_jumps(length)?;
        }
        self.signals.accept(length, is_restart);
        let (sag_per_bend, mut excess) = (length * length * self.sag_per_bend, 1.0);
        for (track, &value) in self.signals.tracks.iter().zip(&self.signals.next) {
            let (sag, swing) = (track.bend.abs() * sag_per_bend, track.swing(value));
            if sag > excess * swing {
                excess = sag / swing;
            }
        }
        if excess > 1.0 && !is_straight && self.time >= self.start {
            self.report_between(length, excess.sqrt().ceil().min(MOST_PIECES))?;
        }
        self.point(time)
    }

    #[inline(never)]
    fn report_between(&mut self, length: f64, pieces: f64) -> Result<()> {
        let mut last = self.time;
        for piece in 1..pieces as usize {
            let (elapsed, time) = (length * piece as f64 / pieces, self.time + length * piece as f64 / pieces);
            for (value, track) in self.between.iter_mut().zip(&self.signals.tracks) {
                *value = track.last + elapsed * (track.slope + (elapsed - length) * track.bend);
            }
            // Late in a long run the pieces of a short step may round to one time.
            if std::mem::replace(&mut last, time) < time && time < self.time + length {
                (self.sink)(time, &self.between)?;
            }
        }
        Ok(())
    }

    /// A capacitor's current jumps with the slope of the source across it. Its value just after the breakpoint lies on
    /// the line through the restart's two stages.
    #[inline(never)]
    fn report_jumps(&mut self, length: f64) -> Result<()> {
        let (Signals { tracks, next, stage, .. }, mut has_jumped) = (&mut self.signals, false);
        for ((track, next), stage) in
            tracks.iter_mut().zip(&*next).zip(&*stage).filter(|((track, _), _)| track.may_jump)
        {
            let change = next - stage;
            let after = stage - change * GAMMA / (1.0 - GAMMA);
            if (after - track.last).abs() > 0.5 * change.abs() + 1e-6 * after.abs() + 1e-15 {
                track.move_to(after);
                has_jumped = true;
            }
        }
        let time = (self.time + JUMP_SHARE * length).max(self.time.next_up());
        self.between.iter_mut().zip(&*tracks).for_each(|(value, track)| *value = track.last);
        if has_jumped && time < self.time + length / MOST_PIECES && self.time >= self.start {
            (self.sink)(time, &self.between)
        } else {
            Ok(())
        }
    }
}
