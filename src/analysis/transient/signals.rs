//! The signals that are read, from step to step: their curves, and the errors that the unknowns' tolerances do not cover.
//!
//! A source's current is no unknown, and a measure may ask for a detail far below a voltage's swing.

use super::history::GAMMA;
use super::tolerance::Tolerances;
use crate::circuit::Options;
use crate::circuit::equations::Probes;
use crate::config::*;

/// A signal's last point, its divided differences there, and its recent range.
#[derive(Clone, Copy, Default)]
pub struct Track {
    pub last: f64,
    pub slope: f64,
    pub bend: f64,
    /// Its least and greatest value in this epoch, and its swing in the last.
    low: f64,
    high: f64,
    earlier: f64,
    /// The swing that it is taken to have, however quiet it is.
    quiet: f64,
    /// Whether it is a source's current, which may jump at a breakpoint.
    pub may_jump: bool,
}

impl Track {
    /// Its recent swing, if it goes on to `value`.
    #[inline(always)]
    pub fn swing(&self, value: f64) -> f64 {
        let (low, high) =
            (if value < self.low { value } else { self.low }, if value > self.high { value } else { self.high });
        let least = if self.earlier > self.quiet { self.earlier } else { self.quiet };
        if high - low > least { high - low } else { least }
    }

    #[inline(always)]
    pub fn move_to(&mut self, value: f64) {
        self.last = value;
        self.low = if value < self.low { value } else { self.low };
        self.high = if value > self.high { value } else { self.high };
    }
}

/// A signal whose own error is controlled.
struct Judged {
    signal: usize,
    /// Its tolerance per unit of swing, and per unit of its recent move in a step.
    swing_share: f64,
    move_share: f64,
    recent_move: f64,
    /// Its highest speed in the last span of steps and in this one, and whether that was changing, as in a tail.
    speeds: [f64; 2],
    is_in_tail: bool,
}

pub struct Signals {
    pub tracks: Vec<Track>,
    /// The values at the end of the step, and in a restart at its first stage.
    pub next: Vec<f64>,
    pub stage: Vec<f64>,
    /// A place that each signal is read from, if it is no source's current.
    places: Vec<Option<usize>>,
    is_measured: Vec<bool>,
    judged: Vec<Judged>,
    /// The most that they may shorten the steps by.
    pub shortening: f64,
    /// The lengths of the last two steps, and the number of steps since the last restart.
    ages: [f64; 2],
    since_restart: usize,
    /// The steps in this span.
    span: usize,
    reltol: f64,
    /// The swing at which a measured voltage, and a current, has its least tolerance.
    least_swings: [f64; 2],
    is_voltage: Vec<bool>,
}

impl Signals {
    pub fn new(probes: &Probes, measured: &[usize], options: &Options) -> Self {
        let (count, reltol) = (probes.count(), options.relative_tolerance);
        let (mut places, mut is_measured) = (vec![None; count], vec![false; count]);
        probes.plain_places().for_each(|(signal, place)| places[signal] = Some(place as usize));
        measured.iter().for_each(|&signal| is_measured[signal] = true);
        let track = |&may_jump: &bool| Track { low: f64::MAX, high: f64::MIN, may_jump, ..Track::default() };
        Signals {
            tracks: probes.is_source_current.iter().map(track).collect(),
            next: vec![0.0; count],
            stage: vec![0.0; count],
            places,
            is_measured,
            judged: Vec::new(),
            shortening: if measured.is_empty() { SAVED_SHORTENING } else { MEASURED_SHORTENING },
            ages: [0.0; 2],
            since_restart: 0,
            span: 0,
            reltol,
            least_swings: [MEASURED_FLOOR * options.voltage_tolerance / reltol, options.current_tolerance / reltol],
            is_voltage: probes.is_voltage.clone(),
        }
    }

    /// Chooses the signals to judge, given the supply of each place on a logic net. Nobody looks closely at those.
    pub fn expect_logic(&mut self, supplies: &[f32]) {
        let judge = |signal: usize| {
            let (swings, moves) = match (self.places[signal], self.is_measured[signal]) {
                (None, true) => (MEASURED_CURRENT_TOLERANCES, f64::INFINITY),
                (None, false) => (SAVED_CURRENT_TOLERANCES, f64::INFINITY),
                (Some(place), true) if supplies[place] == 0.0 => (1.0, MOVE_TOLERANCES),
                (Some(_), _) => return None,
            };
            Some(Judged {
                signal,
                swing_share: swings * self.reltol,
                move_share: moves * self.reltol,
                recent_move: 0.0,
                speeds: [0.0; 2],
                is_in_tail: true,
            })
        };
        self.judged = (0..self.tracks.len()).filter_map(judge).collect();
    }

    /// After a source's breakpoint or a jump, which may start a tail.
    pub fn expect_tails(&mut self) {
        self.span = 0;
        self.judged.iter_mut().for_each(|judged| (judged.speeds, judged.is_in_tail) = ([0.0; 2], true));
    }

    pub fn is_any_judged(&self) -> bool {
        !self.judged.is_empty()
    }

    /// Starts an epoch, and forgets the one before the last.
    pub fn forget(&mut self) {
        for track in self.tracks.iter_mut().filter(|track| track.low <= track.high) {
            (track.earlier, track.low, track.high) = (track.high - track.low, track.last, track.last);
        }
    }

    /// Takes the quiet swings of the unknowns. That of a source's current follows its own largest swing.
    pub fn set_floors(&mut self, tolerances: &Tolerances) {
        for (signal, track) in self.tracks.iter_mut().enumerate() {
            let quiet = match self.places[signal] {
                _ if self.is_measured[signal] => 0.0,
                Some(place) => f64::from(tolerances.quiet_swing(place)),
                None => track.quiet.max(f64::from(QUIET_SHARE) * (track.high - track.low)),
            };
            track.quiet = quiet.max(self.least_swings[usize::from(!self.is_voltage[signal])]);
        }
    }

    /// The slope and the bend of a signal over a step of this length to `next`.
    #[inline(always)]
    pub fn curve(&self, signal: usize, length: f64, is_restart: bool) -> (f64, f64) {
        let track = &self.tracks[signal];
        let slope = (self.next[signal] - track.last) / length;
        let bend = match is_restart {
            true if track.may_jump => 0.0,
            true => (1.0 - GAMMA) / GAMMA * (slope - (self.stage[signal] - track.last) / (GAMMA * length)) / length,
            false => (slope - track.slope) / (length + self.ages[0]),
        };
        (slope, bend)
    }

    /// The largest third divided difference of the judged signals over the step to `next`, in tolerances. Where too few
    /// points are known for that, it is what the bend gives for an exponential whose tolerance is `reltol` of its size.
    /// Unless the second-order formula's `errors_add_up`, this bounds only the error of the output between the steps.
    #[inline(always)]
    pub fn third_difference(&self, length: f64, is_restart: bool, errors_add_up: bool) -> f64 {
        let mut largest = 0.0f64;
        for judged in &self.judged {
            let (track, value) = (&self.tracks[judged.signal], self.next[judged.signal]);
            let (slope, bend) = self.curve(judged.signal, length, is_restart);
            let by_move = if errors_add_up && judged.is_in_tail {
                judged.move_share * judged.recent_move.max(slope.abs() * length)
            } else {
                f64::INFINITY
            };
            let allowed = (judged.swing_share * track.swing(value)).min(by_move).max(judged.swing_share * track.quiet);
            largest = largest.max(match is_restart || track.may_jump && self.since_restart == 0 {
                true => (2.0 * bend.abs() / allowed).powf(1.5) * self.reltol.sqrt() / 6.0,
                false => (bend - track.bend).abs() / ((length + self.ages[0] + self.ages[1]) * allowed),
            });
        }
        largest
    }

    /// Makes the step to `next` part of each curve, which then starts at the step's beginning.
    #[inline(always)]
    pub fn accept(&mut self, length: f64, is_restart: bool) {
        for signal in 0..self.tracks.len() {
            (self.tracks[signal].slope, self.tracks[signal].bend) = self.curve(signal, length, is_restart);
        }
        self.span = (self.span + 1) % TAIL_STEPS;
        for judged in &mut self.judged {
            let (speed, [last, highest]) = (self.tracks[judged.signal].slope.abs(), judged.speeds);
            (judged.recent_move, judged.speeds[1]) =
                ((MOVE_MEMORY * judged.recent_move).max(speed * length), highest.max(speed));
            if self.span == 0 {
                (judged.speeds, judged.is_in_tail) =
                    ([highest, 0.0], highest.max(last) >= TAIL_CHANGE * highest.min(last));
            }
        }
        // A restart's bend is that of its own interval, as if its first point counted twice.
        self.ages = [length, if is_restart { 0.0 } else { self.ages[0] }];
        self.since_restart = if is_restart { 0 } else { self.since_restart + 1 };
    }
}
