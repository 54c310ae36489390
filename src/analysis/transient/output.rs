//! Reports the accepted points, with enough others between them that straight lines stay in tolerance.

use super::history::GAMMA;
use crate::analysis::Sink;
use crate::circuit::equations::Probes;
use crate::error::Result;

/// How far a chord may lie from the curve, as a share of the swing, per unit of `reltol`.
const CHORD_SHARE: f64 = 0.7;
const QUIET_SHARE: f64 = 0.02;
const MOST_PIECES: f64 = 8.0;
/// A current that jumps at a breakpoint gets a second point this share of a step later.
const JUMP_SHARE: f64 = 1e-4;

/// A signal's last point, its divided differences there, and its range so far.
struct Track {
    last: f64,
    slope: f64,
    bend: f64,
    low: f64,
    high: f64,
    is_current: bool,
    is_source_current: bool,
}

pub struct Output<'a, 'b> {
    sink: &'a mut Sink<'b>,
    probes: &'a Probes,
    start: f64,
    /// A chord of length h strays from a parabola by bend·h²/4, which this turns into tolerances.
    sag_per_bend: f64,
    /// The point to report, and in a restart the first stage's.
    pub next: Vec<f64>,
    pub stage: Vec<f64>,
    time: f64,
    tracks: Vec<Track>,
    length: f64,
    between: Vec<f64>,
}

impl<'a, 'b> Output<'a, 'b> {
    pub fn new(sink: &'a mut Sink<'b>, probes: &'a Probes, start: f64, relative_tolerance: f64) -> Self {
        let zeros = || vec![0.0; probes.count()];
        let track = |(&is_voltage, &is_source_current): (&bool, &bool)| Track {
            last: 0.0,
            slope: 0.0,
            bend: 0.0,
            low: f64::MAX,
            high: f64::MIN,
            is_current: !is_voltage,
            is_source_current,
        };
        Output {
            sink,
            probes,
            start,
            sag_per_bend: 1.0 / (4.0 * CHORD_SHARE * relative_tolerance),
            next: zeros(),
            stage: zeros(),
            time: 0.0,
            tracks: probes.is_voltage.iter().zip(&probes.is_source_current).map(track).collect(),
            length: 0.0,
            between: zeros(),
        }
    }

    /// Reports `next`, joined to the last point by a straight line.
    #[inline]
    pub fn point(&mut self, time: f64) -> Result<()> {
        self.time = time;
        for (track, &value) in self.tracks.iter_mut().zip(&self.next) {
            track.last = value;
            track.low = if value < track.low { value } else { track.low };
            track.high = if value > track.high { value } else { track.high };
        }
        if time >= self.start { (self.sink)(time, &self.next) } else { Ok(()) }
    }

    /// Reports a step that ends at `time`. `swings` are the circuit's largest, of a voltage and of a current.
    pub fn step(&mut self, time: f64, is_restart: bool, swings: [f32; 2]) -> Result<()> {
        let length = time - self.time;
        if is_restart {
            self.report_jumps(length)?;
        }
        let (per_length, per_reach, mut excess) = (1.0 / length, 1.0 / (length + self.length), 1.0);
        let sag_per_bend = length * length * self.sag_per_bend;
        for (signal, (track, &value)) in self.tracks.iter_mut().zip(&self.next).enumerate() {
            let slope = (value - track.last) * per_length;
            track.bend = match is_restart {
                _ if track.is_source_current => 0.0,
                true => {
                    (1.0 - GAMMA) / GAMMA
                        * (slope - (self.stage[signal] - track.last) * per_length / GAMMA)
                        * per_length
                }
                false => (slope - track.slope) * per_reach,
            };
            track.slope = slope;
            let sag = track.bend.abs() * sag_per_bend;
            if sag > excess * (track.high - track.low) {
                let quiet = QUIET_SHARE * f64::from(swings[usize::from(track.is_current)]) + 1e-9;
                excess = f64::max(excess, sag / (track.high.max(value) - track.low.min(value)).max(quiet));
            }
        }
        self.length = length;
        if excess > 1.0 && self.time >= self.start {
            self.report_between(excess.sqrt().ceil().min(MOST_PIECES))?;
        }
        self.point(time)
    }

    #[inline(never)]
    fn report_between(&mut self, pieces: f64) -> Result<()> {
        (1..pieces as usize).try_for_each(|piece| {
            let elapsed = self.length * piece as f64 / pieces;
            for (value, track) in self.between.iter_mut().zip(&self.tracks) {
                *value = track.last + elapsed * (track.slope + (elapsed - self.length) * track.bend);
            }
            (self.sink)(self.time + elapsed, &self.between)
        })
    }

    /// A capacitor's current jumps with the slope of the source across it. Its value just after the breakpoint lies on
    /// the line through the restart's two stages.
    #[inline(never)]
    fn report_jumps(&mut self, length: f64) -> Result<()> {
        if !self.probes.reads_flows() && !self.probes.is_source_current.contains(&true) {
            return Ok(());
        }
        let mut has_jumped = false;
        for signal in (0..self.next.len()).filter(|&signal| self.probes.is_source_current[signal]) {
            let change = self.next[signal] - self.stage[signal];
            let after = self.stage[signal] - change * GAMMA / (1.0 - GAMMA);
            if (after - self.tracks[signal].last).abs() > 0.5 * change.abs() + 1e-6 * after.abs() + 1e-15 {
                (self.tracks[signal].last, has_jumped) = (after, true);
            }
        }
        let time = self.time + JUMP_SHARE * length;
        self.between.iter_mut().zip(&self.tracks).for_each(|(value, track)| *value = track.last);
        if has_jumped && time > self.time && self.time >= self.start {
            (self.sink)(time, &self.between)
        } else {
            Ok(())
        }
    }
}
