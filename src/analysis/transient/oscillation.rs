//! Shortens the steps where something rings, since a ring's errors of phase add up instead of dying away.
//!
//! A tighter tolerance would do that too, but it would also chase every faint ripple at a ladder's cut-off frequency.
//! So the usual tolerance is applied to the inductors' currents at every other point, and the steps are held to a share
//! of what that allows. Whatever keeps swinging to and fro at one pace gets a number of steps per swing, which grows with
//! the swings that it remembers. That is any inductor's current, and a node that swings as one of the circuit's modes does.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::order::Limits;
use crate::circuit::equations::Equations;
use crate::config::*;

#[derive(Default)]
struct Oscillator {
    place: usize,
    /// For an inductor, the longest time in which a free ring can fall to 1/e. Whatever swings for longer is driven, and
    /// has no phase to lose.
    lifetime: Option<f64>,
    /// Its value, and its first two divided differences.
    past: [f64; 3],
    /// The time and the value at its last turn.
    turn: (f64, f64),
    /// How long the last swing took, how many have kept that pace, and the steps that they allow.
    swing_time: f64,
    swings: f64,
    limits: Option<Limits>,
    /// The size of the last swing, and the largest in tolerances since the pace was set.
    swing: f64,
    weight: f64,
}

/// How many steps a swing gets.
#[derive(Clone, Copy)]
struct Density {
    /// What `reltol` makes of the numbers for its default.
    scale: f64,
    has_periodic_source: bool,
}

impl Oscillator {
    /// `forced_bend` is its second divided difference at the turn, if a breakpoint may have caused that.
    fn turn_at(
        &mut self,
        (time, value): (f64, f64),
        forced_bend: f64,
        allowed: f64,
        density: Density,
        modes: &[Complex64],
    ) {
        let (taken, swing) = (time - self.turn.0, (value - self.turn.1).abs());
        let keeps_pace = taken < SAME_PACE * self.swing_time && self.swing_time < SAME_PACE * taken;
        let is_forced = forced_bend.abs() > FORCED_BEND * 0.25 * swing * (PI / taken).powi(2);
        (self.turn, self.swing_time, self.swing) = ((time, value), taken, swing);
        let alike = modes.iter().filter(|mode| (0.5..2.0).contains(&(mode.im * taken / PI)));
        let growth = alike.map(|mode| mode.re).reduce(f64::max);
        let Some(lifetime) =
            self.lifetime.or(growth.map(|rate| 1.0 / (-rate).max(0.0))).filter(|_| keeps_pace && !is_forced)
        else {
            return (self.swings, self.weight, self.limits) = (0.0, 0.0, None);
        };
        self.swings += 1.0;
        // An error counts for less in a swing that is small beside its tolerance, unless it is what is left of a large one.
        self.weight = (swing / (FULL_SWING * density.scale.powi(2) * allowed)).clamp(self.weight, 1.0);
        let weight = self.weight;
        let remembered = |lifetime: f64| self.swings.min(1.0 + lifetime / taken);
        let most = match density.has_periodic_source && lifetime.is_finite() {
            true => MOST_STEPS_PER_DRIVEN_SWING,
            false => MOST_STEPS_PER_FREE_SWING,
        };
        let second = (weight.sqrt() * STEPS_PER_SWING * remembered(lifetime).powf(SWING_GROWTH)).min(most);
        let of_amplitude = remembered(REMEMBERED_GROWTH * growth.map_or(lifetime, |rate| 1.0 / rate.abs()));
        let fifth = (FIFTH_ORDER_STEPS_PER_SWING * of_amplitude.powf(0.2)).max(FIFTH_ORDER_STEPS_PER_FREE_SWING)
            * (weight * density.scale.powi(2)).powf(0.2);
        self.limits = Some(Limits { second: taken / (density.scale * second), fifth: taken / fifth });
    }
}

pub struct Oscillations {
    /// The inductors' currents, then the nodes.
    oscillators: Vec<Oscillator>,
    currents: usize,
    /// The currents that go on ringing, so that their faint ripples count even on a logic net.
    pub lasting: Vec<u32>,
    density: Density,
    /// The times of the last points looked at, the latest first.
    times: Vec<f64>,
    skips_next: bool,
    last_breakpoint: f64,
    pub limits: Limits,
}

/// What decides which currents are watched and how closely.
pub struct Setting<'a> {
    pub stop: f64,
    pub reltol: f64,
    pub is_passive: bool,
    pub has_periodic_source: bool,
    /// The supply of each place on a logic net.
    pub supplies: &'a [f32],
}

impl Oscillations {
    pub fn of(equations: &Equations, setting: &Setting, is_voltage: &[bool]) -> Self {
        let (inductors, mut oscillators, mut lasting) = (&equations.circuit.inductors, Vec::new(), Vec::new());
        let stride = |count: usize| (count / OSCILLATORS_WATCHED) | 1;
        for (rank, (inductor, current)) in inductors.iter().enumerate() {
            let place = equations.position(*current) as usize;
            let ohms = equations.conductance.get(place, place).map_or(0.0, |ohms| ohms.abs());
            let lifetime = 2.0 * inductor.henries.abs() / ohms;
            let lasts = lifetime > LASTING_SHARE * setting.stop;
            lasting.extend(lasts.then_some(place as u32));
            if lasts || setting.supplies[place] == 0.0 || rank % stride(inductors.len()) == 0 {
                let lifetime = Some(if setting.is_passive { lifetime } else { f64::INFINITY });
                oscillators.push(Oscillator { place, lifetime, ..Oscillator::default() });
            }
        }
        let (currents, boundary) = (oscillators.len(), equations.interior..equations.unknowns);
        let nodes = boundary.clone().filter(|&place| is_voltage[place]).step_by(stride(boundary.len()));
        oscillators.extend(nodes.map(|place| Oscillator { place, ..Oscillator::default() }));
        let density = Density {
            scale: (DEFAULT_RELTOL / setting.reltol).sqrt(),
            has_periodic_source: setting.has_periodic_source,
        };
        let (times, limits) = (Vec::new(), Limits::NONE);
        Oscillations { oscillators, currents, lasting, density, times, skips_next: false, last_breakpoint: 0.0, limits }
    }

    pub fn note_breakpoint(&mut self, time: f64) {
        self.last_breakpoint = time;
    }

    /// Takes an accepted point, with the error that is allowed at each place and the modes that ring.
    #[inline(always)]
    pub fn observe(&mut self, time: f64, solution: &[f64], allowed: &[f32], modes: &[Complex64]) {
        self.skips_next = !self.skips_next;
        if self.skips_next && (self.currents > 0 || !modes.is_empty()) {
            self.look(time, solution, allowed, modes);
        }
    }

    fn look(&mut self, time: f64, solution: &[f64], allowed: &[f32], modes: &[Complex64]) {
        let per_span: [f64; 3] =
            std::array::from_fn(|k| self.times.get(k).map_or(0.0, |earlier| 1.0 / (time - earlier)));
        let (mut largest, mut limits) = (0.0, Limits::NONE);
        let is_near_breakpoint = self.times.get(1).is_some_and(|&earlier| self.last_breakpoint >= earlier);
        let watched = if modes.is_empty() { self.currents } else { self.oscillators.len() };
        for (rank, oscillator) in self.oscillators[..watched].iter_mut().enumerate() {
            let (mut difference, allowed) = (solution[oscillator.place], f64::from(allowed[oscillator.place]));
            let [last, slope, _] = oscillator.past;
            let least = match oscillator.limits {
                Some(_) => (0.5 * oscillator.swing).clamp(allowed, LEAST_SWING * allowed),
                None => LEAST_SWING * allowed,
            };
            if (last - oscillator.turn.1).abs() > least && (difference - last) * slope < 0.0 {
                let bend = ((difference - last) * per_span[0] - slope) * per_span[1];
                oscillator.turn_at(
                    (self.times[0], last),
                    if is_near_breakpoint { bend } else { 0.0 },
                    allowed,
                    self.density,
                    modes,
                );
            }
            for (past, per_span) in oscillator.past.iter_mut().zip(per_span) {
                difference = (difference - std::mem::replace(past, difference)) * per_span;
            }
            if difference.abs() > largest * allowed && rank < self.currents {
                largest = difference.abs() / allowed;
            }
            if let Some(own) = oscillator.limits.filter(|_| time < oscillator.turn.0 + 2.0 * oscillator.swing_time) {
                limits = limits.min(own);
            }
        }
        if self.times.len() == 3 {
            // The trapezoidal rule's error is h³/2 times the third divided difference.
            let coarse = COARSE_SHARE * (2.0 / largest).cbrt();
            // Where a wave's fronts set the steps, a higher order would only excite the ripples behind them.
            self.limits = match limits.second < coarse {
                true => Limits { fifth: limits.fifth.min(coarse / COARSE_SHARE), ..limits },
                false => Limits { second: coarse, fifth: coarse },
            };
            self.times.pop();
        }
        self.times.insert(0, time);
    }
}
