//! The waveforms of independent sources.

use std::f64::consts::TAU;

use super::bits::Bits;
use crate::error::{Result, bail};
use crate::netlist::spelling::bare_number;

/// A jump takes a tenth of a picosecond, which keeps every waveform continuous. It takes no more than the larger of these
/// shares of the run, and no less than the smaller, which is 500 roundings of the time.
const JUMP: f64 = 1e-13;
const JUMP_SHARES: [f64; 2] = [1e-13, 1e-9];
/// Steps in a period, at least, so that no step can stride over a whole swing.
const STEPS_PER_PERIOD: f64 = 12.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Pulse,
    Pwl,
    Sin,
    Exp,
    Sffm,
    Am,
}

/// A waveform as the deck gives it. What it leaves out depends on the transient's step and stop time.
#[derive(Clone, Debug)]
pub struct Stimulus {
    pub form: Form,
    pub arguments: Vec<f64>,
    /// PWL's `r=` and `td=`.
    pub repeat_from: Option<f64>,
    pub delay: f64,
    /// A pattern, whose points stand in for the arguments of a PWL.
    pub bits: Option<Box<Bits>>,
}

/// offset + gain·shape(t). Sources that differ only in level share a shape.
#[derive(Clone, Debug)]
pub struct Waveform {
    pub offset: f64,
    pub gain: f64,
    pub shape: Shape,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Lines(Lines),
    /// e^(−damping·t)·(level + depth·sin m)·sin(ω·t + phase + index·sin m), with m = ωₘ·t + phaseₘ.
    Sine {
        delay: f64,
        omega: f64,
        phase: f64,
        damping: f64,
        modulation: Option<Modulation>,
    },
    /// A rise towards 1 and a later fall: start and time constant of each.
    Exponentials([(f64, f64); 2]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Modulation {
    omega: f64,
    phase: f64,
    index: f64,
    level: f64,
    depth: f64,
}

/// Straight lines between points, whose last `period` seconds come again `repeats` times.
#[derive(Clone, Debug, PartialEq)]
pub struct Lines {
    points: Vec<(f64, f64)>,
    period: f64,
    repeats: f64,
}

impl Form {
    const NAMES: [(&str, Form); 9] = [
        ("pulse", Form::Pulse),
        ("pwl", Form::Pwl),
        ("sin", Form::Sin),
        ("exp", Form::Exp),
        ("sffm", Form::Sffm),
        ("am", Form::Am),
        ("pu", Form::Pulse),
        ("pul", Form::Pulse),
        ("sine", Form::Sin),
    ];

    pub fn named(word: &str) -> Option<Form> {
        Self::NAMES.iter().find(|(name, _)| *name == word).map(|&(_, form)| form)
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}

impl Stimulus {
    pub fn new(form: Form) -> Self {
        Stimulus { form, arguments: Vec::new(), repeat_from: None, delay: 0.0, bits: None }
    }

    /// Straight lines through a time, a value, a time and so on.
    pub fn lines(arguments: Vec<f64>) -> Self {
        Stimulus { arguments, ..Stimulus::new(Form::Pwl) }
    }

    fn of_bits(bits: &Bits, stop: f64) -> Self {
        let (points, repeat_from) = bits.points(stop);
        Stimulus { repeat_from, ..Stimulus::lines(points) }
    }

    pub fn first_value(&self) -> f64 {
        self.waveform(1.0, self.bits.as_ref().map_or(1.0, |bits| bits.period)).at(0.0)
    }

    /// Its first change alone, after which it stays. None if it swings for ever or never moves.
    pub fn first_edge(&self, step: f64, stop: f64) -> Option<Self> {
        let waveform = self.waveform(step, stop);
        let Shape::Lines(lines) = &waveform.shape else { return None };
        let start = lines.points.windows(2).position(|pair| pair[0].1 != pair[1].1)?;
        let direction = lines.points[start + 1].1 - lines.points[start].1;
        let length =
            lines.points[start..].windows(2).take_while(|pair| (pair[1].1 - pair[0].1) * direction > 0.0).count();
        let points = lines.points[start..=start + length]
            .iter()
            .flat_map(|&(time, level)| [time, waveform.offset + waveform.gain * level]);
        (waveform.gain != 0.0).then(|| Stimulus::lines(points.collect()))
    }

    pub fn check(&self) -> Result<()> {
        let (name, values) = (self.form.name(), &self.arguments);
        let most = match self.form {
            Form::Pwl => usize::MAX,
            Form::Sin | Form::Exp => 6,
            Form::Pulse | Form::Sffm | Form::Am => 8,
        };
        if values.len() < 2 {
            bail!("`{name}` needs at least two values");
        } else if values.len() > most {
            bail!("`{name}` takes at most {most} values, not {}", values.len());
        } else if matches!(self.form, Form::Pulse | Form::Exp) && values.iter().skip(3).any(|&time| time < 0.0) {
            bail!("the times of `{name}` cannot be negative");
        } else if self.form != Form::Pwl {
            return Ok(());
        } else if !values.len().is_multiple_of(2) {
            bail!("`pwl` takes pairs of a time and a value, and the last time has no value");
        }
        if let Some(k) = (2..values.len()).step_by(2).find(|&k| values[k] < values[k - 2]) {
            bail!("the times of `pwl` must not fall, but {:e} follows {:e}", values[k], values[k - 2]);
        }
        match self.repeat_from {
            Some(from) if from < 0.0 || from >= values[values.len() - 2] => {
                bail!("`pwl` must repeat from before its last time")
            }
            _ => Ok(()),
        }
    }

    /// The waveform times `gain` as ngspice must be given it, for a run that ends at `stop`.
    pub fn written(&self, gain: f64, stop: f64) -> String {
        if let Some(bits) = &self.bits {
            return Self::of_bits(bits, stop).written(gain, stop);
        }
        let mut values = self.arguments.clone();
        let is_level = |k: usize| match self.form {
            Form::Pwl => k % 2 == 1,
            Form::Am => k < 3,
            _ => k < 2,
        };
        values.iter_mut().enumerate().filter(|(k, _)| is_level(*k)).for_each(|(_, value)| *value *= gain);
        // ngspice repeats a pulse with no period, and takes a start of zero for the print step.
        let forever = 2.0 * (stop + values.get(2).map_or(0.0, |delay| delay.abs()));
        match self.form {
            Form::Pulse if values.get(6).is_none_or(|&period| period == 0.0) => {
                let width = values.get(5).copied().unwrap_or(forever);
                values.resize(5, 0.0);
                values.extend([width, width + values[3] + values[4] + forever]);
            }
            Form::Exp => {
                values.get_mut(2).into_iter().filter(|start| **start == 0.0).for_each(|start| *start = 1e-15 * stop)
            }
            _ => {}
        }
        let lines: Vec<String> = values
            .chunks(12)
            .map(|line| line.iter().map(|&value| bare_number(value)).collect::<Vec<_>>().join(" "))
            .collect();
        let repeat = self.repeat_from.map_or(String::new(), |from| format!(" r={}", bare_number(from)));
        let delay = if self.delay == 0.0 { String::new() } else { format!(" td={}", bare_number(self.delay)) };
        format!(" {}({}){repeat}{delay}", self.form.name(), lines.join("\n+ "))
    }

    /// The time that its fastest full swing takes, about.
    pub fn shortest_edge(&self, step: f64, stop: f64) -> f64 {
        match self.waveform(step, stop).shape {
            Shape::Lines(lines) => {
                let slopes =
                    lines.points.windows(2).map(|pair| ((pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0)).abs());
                let steepest = slopes.fold(f64::MIN_POSITIVE, f64::max);
                Some(Shape::Lines(lines).swing(stop) / steepest).filter(|&edge| edge > 0.0).unwrap_or(stop)
            }
            Shape::Exponentials([rise, fall]) => rise.1.min(fall.1),
            sine => sine.longest_step() * STEPS_PER_PERIOD / 3.0,
        }
    }

    /// The waveform in a transient with this print step and stop time.
    pub fn waveform(&self, step: f64, stop: f64) -> Waveform {
        if let Some(bits) = &self.bits {
            return Self::of_bits(bits, stop).waveform(step, stop);
        }
        let given = |k: usize, default: f64| self.arguments.get(k).copied().unwrap_or(default);
        let nonzero = |k: usize, default: f64| Some(given(k, 0.0)).filter(|&value| value != 0.0).unwrap_or(default);
        let jump = JUMP.clamp(JUMP_SHARES[0] * stop, JUMP_SHARES[1] * stop);
        let radians = |k: usize| given(k, 0.0).to_radians();
        let (first, second) = (self.arguments[0], self.arguments[1]);
        let modulated = |carrier: f64, modulator: f64, index, level, depth| {
            let modulation = Some(Modulation { omega: TAU * modulator, phase: radians(6), index, level, depth });
            Shape::Sine { delay: given(5, 0.0), omega: TAU * carrier, phase: radians(7), damping: 0.0, modulation }
        };
        let (offset, gain, shape) = match self.form {
            Form::Pulse => {
                let (delay, rise, fall) = (given(2, 0.0), nonzero(3, step), nonzero(4, step));
                let top_end = delay + rise + given(5, stop + delay.abs());
                let points = vec![(delay, 0.0), (delay + rise, 1.0), (top_end, 1.0), (top_end + fall, 0.0)];
                let cycle = (given(6, 0.0) > 0.0).then(|| (delay, delay + given(6, 0.0)));
                let repeats = (nonzero(7, f64::INFINITY).ceil() - 1.0).max(0.0);
                (first, second - first, Shape::Lines(Lines::new(points, cycle, repeats, jump)))
            }
            Form::Pwl => {
                let points: Vec<_> =
                    self.arguments.chunks_exact(2).map(|pair| (pair[0] + self.delay, pair[1])).collect();
                let cycle = self.repeat_from.map(|from| (from + self.delay, points[points.len() - 1].0));
                (0.0, 1.0, Shape::Lines(Lines::new(points, cycle, f64::INFINITY, jump)))
            }
            Form::Sin => {
                let (omega, delay, damping) = (TAU * nonzero(2, 1.0 / stop), given(3, 0.0), given(4, 0.0));
                (first, second, Shape::Sine { delay, omega, phase: radians(5), damping, modulation: None })
            }
            Form::Exp => {
                let edges = [(given(2, 0.0), nonzero(3, step)), (nonzero(4, given(2, 0.0) + step), nonzero(5, step))];
                (first, second - first, Shape::Exponentials(edges))
            }
            Form::Sffm => {
                (first, second, modulated(given(2, 1.0 / stop), nonzero(4, 1.0 / stop), given(3, 0.0), 1.0, 0.0))
            }
            Form::Am => {
                (first, 1.0, modulated(given(4, 500.0 / stop), given(3, 5.0 / stop), 0.0, second, given(2, 1.0)))
            }
        };
        Waveform { offset, gain, shape }
    }
}

impl Waveform {
    pub fn at(&self, time: f64) -> f64 {
        self.offset + self.gain * self.shape.at(time)
    }
}

impl Lines {
    /// `cycle` is the stretch of time that repeats; points after its end are cut off.
    fn new(mut points: Vec<(f64, f64)>, cycle: Option<(f64, f64)>, repeats: f64, jump: f64) -> Self {
        points.dedup();
        for k in 1..points.len() {
            if points[k].0 <= points[k - 1].0 {
                let gap = points[k..].iter().map(|next| next.0 - points[k - 1].0).find(|&gap| gap > 0.0);
                points[k].0 = (points[k - 1].0 + jump.min(gap.unwrap_or(jump) / 2.0)).next_up();
            }
        }
        let mut lines = Lines { points, period: 0.0, repeats: 0.0 };
        if let Some((start, end)) = cycle {
            let (first, last, gap) = (lines.at(start), lines.at(end), jump.min(1e-3 * (end - start)));
            lines.points.retain(|point| point.0 < end - gap);
            if (last - first).abs() > 1e-9 * (last.abs() + first.abs()).max(1.0) {
                lines.points.push((end - gap, last));
            }
            lines.points.push((end, first));
            (lines.period, lines.repeats) = (end - start, repeats);
        }
        lines
    }

    /// How far `time` lies after the same moment of the first cycle.
    fn shift(&self, time: f64) -> f64 {
        let beyond = time - self.points[self.points.len() - 1].0;
        if beyond < 0.0 || self.repeats == 0.0 {
            0.0
        } else {
            ((beyond / self.period).floor() + 1.0).min(self.repeats) * self.period
        }
    }

    fn at(&self, time: f64) -> f64 {
        let time = time - self.shift(time);
        match self.points.partition_point(|point| point.0 <= time) {
            0 => self.points[0].1,
            end if end == self.points.len() => self.points[end - 1].1,
            end => {
                let ((t0, y0), (t1, y1)) = (self.points[end - 1], self.points[end]);
                y0 + (y1 - y0) * (time - t0) / (t1 - t0)
            }
        }
    }

    fn next_breakpoint(&self, time: f64) -> f64 {
        let shift = self.shift(time);
        let next = self.points.partition_point(|point| point.0 + shift <= time);
        self.points.get(next).map_or(f64::INFINITY, |point| point.0 + shift)
    }
}

impl Shape {
    pub fn at(&self, time: f64) -> f64 {
        match self {
            Shape::Lines(lines) => lines.at(time),
            &Shape::Sine { delay, omega, phase, damping, modulation } => {
                let time = (time - delay).max(0.0);
                let envelope = if damping == 0.0 { 1.0 } else { (-damping * time).exp() };
                let Some(by) = modulation else { return envelope * (omega * time + phase).sin() };
                let signal = (by.omega * time + by.phase).sin();
                envelope * (by.level + by.depth * signal) * (omega * time + phase + by.index * signal).sin()
            }
            Shape::Exponentials(edges) => {
                let [rise, fall] = edges.map(|(start, tau)| -(-(time - start).max(0.0) / tau).exp_m1());
                rise - fall
            }
        }
    }

    /// The first time after `time` at which the slope jumps.
    pub fn next_breakpoint(&self, time: f64) -> f64 {
        let later = |breakpoint: f64| if breakpoint > time { breakpoint } else { f64::INFINITY };
        match self {
            Shape::Lines(lines) => lines.next_breakpoint(time),
            Shape::Sine { delay, .. } => later(*delay),
            Shape::Exponentials([rise, fall]) => later(rise.0).min(later(fall.0)),
        }
    }

    /// The time until which it keeps its first value.
    pub fn still_until(&self) -> f64 {
        match self {
            Shape::Lines(lines) => {
                lines.points.windows(2).find(|pair| pair[0].1 != pair[1].1).map_or(f64::INFINITY, |pair| pair[0].0)
            }
            Shape::Sine { delay, .. } => *delay,
            Shape::Exponentials([rise, fall]) => rise.0.min(fall.0),
        }
    }

    pub fn longest_step(&self) -> f64 {
        match self {
            Shape::Sine { omega, modulation, .. } => {
                TAU / STEPS_PER_PERIOD
                    / (omega.abs() + modulation.map_or(0.0, |by| by.omega.abs() * (1.0 + by.index.abs())))
            }
            _ => f64::INFINITY,
        }
    }

    pub fn is_periodic(&self) -> bool {
        matches!(self, Shape::Sine { .. }) || matches!(self, Shape::Lines(lines) if lines.repeats > 0.0)
    }

    /// The distance between its extremes before `stop`, about.
    pub fn swing(&self, stop: f64) -> f64 {
        match self {
            Shape::Lines(lines) => {
                let reached =
                    lines.points.iter().take_while(|point| point.0 < stop).map(|point| point.1).chain([lines.at(stop)]);
                reached.clone().fold(f64::MIN, f64::max) - reached.fold(f64::MAX, f64::min)
            }
            _ => 1.0,
        }
    }

    /// How many breakpoints it has before `stop`, about.
    pub fn breakpoints(&self, stop: f64) -> f64 {
        match self {
            Shape::Lines(lines) if lines.repeats > 0.0 => {
                lines.points.len() as f64 * (1.0 + lines.shift(stop) / lines.period)
            }
            _ => 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn waveform(form: Form, arguments: &[f64], repeat_from: Option<f64>) -> Waveform {
        Stimulus { form, arguments: arguments.into(), repeat_from, ..Stimulus::new(form) }.waveform(0.1, 100.0)
    }

    #[test]
    fn a_pulse_repeats_only_with_a_period_and_as_often_as_asked() {
        let at_12 = |arguments: &[f64]| waveform(Form::Pulse, arguments, None).at(12.5);
        assert_eq!(at_12(&[0.0, 2.0, 1.0, 1.0, 1.0, 1.0]), 0.0);
        assert_eq!(at_12(&[0.0, 2.0, 1.0, 1.0, 1.0, 1.0, 5.0]), 2.0);
        assert_eq!(at_12(&[0.0, 2.0, 1.0, 1.0, 1.0, 1.0, 5.0, 2.0]), 0.0);
        assert_eq!(at_12(&[0.0, 2.0, 1.0, 1.0, 1.0, 1.0, 5.0, 3.0]), 2.0);
    }

    #[test]
    fn breakpoints_come_in_order_through_the_cycles() {
        let shape = waveform(Form::Pwl, &[0.0, 0.0, 1.0, 1.0, 2.0, 3.0, 4.0, 1.0], Some(1.0)).shape;
        let breakpoints: Vec<f64> =
            std::iter::successors(Some(0.0), |&time| Some(shape.next_breakpoint(time))).take(8).collect();
        assert_eq!(breakpoints, [0.0, 1.0, 2.0, 4.0, 5.0, 7.0, 8.0, 10.0]);
        assert_eq!(shape.at(9.0), 2.0);
    }

    #[test]
    fn a_jump_becomes_a_steep_edge() {
        let step = waveform(Form::Pwl, &[0.0, 0.0, 1.0, 0.0, 1.0, 5.0], None);
        assert_eq!((step.at(1.0), step.at(1.000_001)), (0.0, 5.0));
    }
}
