//! How far one result lies from another.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;

use num_complex::Complex64;

use super::format::UNNAMED_AXIS;
use super::waves::{bounds, direction, quantity};
use super::{Kind, Values, Waves, derive, matches};
use crate::error::{Result, bail};
use crate::units::engineering;

/// The share of the axis' extent by which two places may differ and be the same: files round to six digits or so.
const ROUNDING: f64 = 1e-6;

/// The largest error of one signal.
#[derive(Clone, Debug, PartialEq)]
pub struct Deviation {
    pub signal: String,
    /// Its place on the axis.
    pub at: f64,
    /// In the signal's unit.
    pub size: f64,
    /// As a share of the signal's swing, or of its value.
    pub share: f64,
    /// The share that the signal is allowed.
    pub allowed: f64,
}

impl Deviation {
    fn excess(&self) -> f64 {
        if self.share == 0.0 { 0.0 } else { self.share / self.allowed }
    }
}

/// The allowed errors, as shares. Of the patterns that fit a signal's name, the last counts.
#[derive(Clone, Debug)]
pub struct Tolerances {
    pub usual: f64,
    pub by_name: Vec<(String, f64)>,
}

impl Tolerances {
    fn of(&self, signal: &str) -> f64 {
        self.by_name.iter().rfind(|(pattern, _)| matches(pattern, signal)).map_or(self.usual, |&(_, share)| share)
    }
}

/// The verdict on a result.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    /// What fails whatever the tolerance: a missing signal, a NaN, a short run.
    pub(crate) faults: Vec<String>,
    /// One for each signal that could be compared, the worst first.
    pub(crate) deviations: Vec<Deviation>,
    /// How many of the wanted values were compared, over all signals.
    points: usize,
    axis_name: String,
}

impl Comparison {
    /// Whether every wanted signal is there and within the tolerance. `Display` names the worst.
    pub fn passed(&self) -> bool {
        self.faults.is_empty() && self.deviations.iter().all(|deviation| deviation.share <= deviation.allowed)
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if self.passed() { "pass: " } else { "FAIL: " })?;
        if let Some(fault) = self.faults.first() {
            return match self.faults.len() {
                1 => out.write_str(fault),
                count => write!(out, "{fault} (and {} more)", count - 1),
            };
        }
        let Some(worst) = self.deviations.first() else { return Ok(()) };
        let size = engineering(worst.size, quantity(&worst.signal).1);
        write!(out, "{} is off by {} ({size})", worst.signal, percent(worst.share))?;
        write!(out, "{}; {} allowed", place(&self.axis_name, worst.at), percent(worst.allowed))?;
        match self.deviations.iter().filter(|deviation| deviation.share > deviation.allowed).count() {
            0 | 1 => Ok(()),
            count => write!(out, "; {count} of {} signals fail", self.deviations.len()),
        }?;
        let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        write!(out, "; compared {} and {}", counted(self.deviations.len(), "signal"), counted(self.points, "point"))
    }
}

fn percent(share: f64) -> String {
    let rounded: f64 = format!("{:.2e}", 100.0 * share).parse().unwrap_or(share);
    if rounded == 0.0 || (1e-4..1e6).contains(&rounded) { format!("{rounded} %") } else { format!("{rounded:e} %") }
}

fn place(axis_name: &str, at: f64) -> String {
    match quantity(axis_name).1 {
        _ if axis_name.is_empty() => String::new(),
        "" => format!(" at {axis_name} = {}", engineering(at, "")),
        unit => format!(" at {}", engineering(at, unit)),
    }
}

/// Holds every signal of `want` against `got`. `tolerance` is a share; `shift` is the time shift allowed, in seconds.
pub fn compare(got: &Waves, want: &Waves, tolerance: f64, shift: f64) -> Result<Comparison> {
    compare_each(got, want, &Tolerances { usual: tolerance, by_name: Vec::new() }, shift)
}

/// The same with a tolerance for each signal.
pub fn compare_each(got: &Waves, want: &Waves, tolerances: &Tolerances, shift: f64) -> Result<Comparison> {
    if !(tolerances.usual >= 0.0 && shift >= 0.0) {
        bail!("the tolerance and the shift cannot be negative");
    }
    // A CSV file does not name its analysis, so a table may stand for any.
    let family = |kind| if kind == Kind::SParameters { Kind::Ac } else { kind };
    if family(got.kind) != family(want.kind) && got.kind != Kind::Table && want.kind != Kind::Table {
        bail!("a .{} result cannot be compared with a .{} one", got.kind.word(), want.kind.word());
    }
    if want.signals.is_empty() || want.axis.is_empty() {
        bail!("the reference holds no values to compare with");
    }
    let kind = if want.kind == Kind::Table { got.kind } else { want.kind };
    let axis_name = if want.axis_name == UNNAMED_AXIS { &got.axis_name } else { &want.axis_name }.clone();
    let mut comparison = Comparison { faults: Vec::new(), deviations: Vec::new(), points: 0, axis_name };
    let passes = match paired_passes(got, want) {
        Ok(passes) => passes,
        Err(fault) => return Ok(Comparison { faults: vec![fault], ..comparison }),
    };
    let stored: rustc_hash::FxHashMap<&str, &Values> =
        got.signals.iter().map(|signal| (signal.name.as_str(), &signal.values)).collect();
    for signal in &want.signals {
        let name = &signal.name;
        let found = stored.get(name.as_str()).map(|&values| Cow::Borrowed(values));
        let Some(values) = found.or_else(|| derive(got, name).ok()) else {
            // Other simulators do not store their ports' reference impedances.
            if !name.starts_with("z0_") {
                comparison.faults.push(format!("{name} is missing"));
            }
            continue;
        };
        // A measure that fails at the same rows on both sides has not changed.
        let has_same_rows = kind == Kind::Table && got.axis.len() == want.axis.len();
        let both_failed = |k: usize| has_same_rows && values.at(k).is_nan() && signal.values.at(k).is_nan();
        let not_finite = [(got, &*values, ""), (want, &signal.values, " in the reference")].into_iter().find_map(
            |(waves, values, side)| {
                let point = (0..waves.axis.len()).find(|&k| !values.at(k).is_finite() && !both_failed(k))?;
                Some(format!("{name} is not a finite number{}{side}", place(&want.axis_name, waves.axis[point])))
            },
        );
        if let Some(fault) = not_finite {
            comparison.faults.push(fault);
            continue;
        }
        let is_phase = quantity(name).1 == "°";
        let [values, wanted] =
            [&*values, &signal.values].map(|values| if is_phase { unwrapped(values) } else { Cow::Borrowed(values) });
        let scale = Scale::of(kind, name, &wanted, want.axis.len());
        comparison.points += (0..want.axis.len()).filter(|&k| !both_failed(k)).count();
        let mut worst =
            Deviation { signal: name.clone(), at: want.axis[0], size: 0.0, share: 0.0, allowed: tolerances.of(name) };
        let mut note = |at: f64, size: f64, wanted: f64| {
            let share = size / scale.at(wanted);
            if share > worst.share {
                (worst.at, worst.size, worst.share) = (at, size, share);
            }
        };
        for [ours, theirs] in &passes {
            match (&*values, &*wanted) {
                (Values::Real(a), Values::Real(b)) if kind == Kind::Transient => {
                    let a = (&got.axis[ours.clone()], &a[ours.clone()]);
                    let b = (&want.axis[theirs.clone()], &b[theirs.clone()]);
                    outside_tube(b, a, shift, |at, size| note(at, size, 0.0));
                    // A run that starts a little late must not have missed anything.
                    let before = b.0.iter().zip(b.1).take_while(|(at, _)| **at < a.0[0] - shift);
                    before.for_each(|(&at, value)| note(at, (value - a.1[0]).abs(), 0.0));
                    outside_tube(a, b, shift, |at, size| note(at, size, 0.0));
                }
                _ => {
                    for (k, value) in theirs.clone().zip(resample(got, &values, ours, &want.axis[theirs.clone()])) {
                        let size = (value - wanted.at(k)).norm();
                        note(
                            want.axis[k],
                            if is_phase { (size - 360.0 * (size / 360.0).round()).abs() } else { size },
                            wanted.at(k).norm(),
                        );
                    }
                }
            }
        }
        comparison.deviations.push(worst);
    }
    if comparison.points == 0 && comparison.faults.is_empty() {
        comparison.faults.push("there is no value to compare".into());
    }
    comparison.deviations.sort_by(|a, b| b.excess().total_cmp(&a.excess()).then(b.share.total_cmp(&a.share)));
    Ok(comparison)
}

/// A phase in degrees without its jumps of 360°.
fn unwrapped(values: &Values) -> Cow<'_, Values> {
    let Values::Real(angles) = values else { return Cow::Borrowed(values) };
    let mut last = angles[0];
    let follow = |&angle: &f64| {
        last = angle + if last.is_finite() { 360.0 * ((last - angle) / 360.0).round() } else { 0.0 };
        last
    };
    Cow::Owned(Values::Real(angles.iter().map(follow).collect()))
}

/// Whether two axes may be the same variable. A raw file does not say which source a DC sweep is over, and a table may
/// call time or frequency anything.
fn may_be_same_axis(got: &Waves, want: &Waves) -> bool {
    let meaning = |waves: &Waves| match waves.axis_name.as_str() {
        "row" | "index" => "row".to_owned(),
        "temp" | "temper" | "temp-sweep" => "temp".to_owned(),
        name => name.to_owned(),
    };
    let is_named = |waves: &Waves| {
        let name = meaning(waves);
        matches!(waves.kind, Kind::Table | Kind::Dc) && !name.is_empty() && !name.contains("sweep") && name != "volts"
    };
    let is_heated = |waves: &Waves| meaning(waves) == "temp";
    meaning(got) == meaning(want)
        || [(got, want), (want, got)].iter().any(|(one, other)| one.axis_name == UNNAMED_AXIS && other.kind == Kind::Dc)
        || !(is_named(got) && is_named(want)
            || [got, want].iter().all(|waves| waves.kind == Kind::Dc) && is_heated(got) != is_heated(want))
}

/// The passes of both sweeps side by side, or why `got` does not cover `want`.
pub(super) fn paired_passes(got: &Waves, want: &Waves) -> std::result::Result<Vec<[Range<usize>; 2]>, String> {
    if got.axis.is_empty() {
        return Err("the run has no points".into());
    } else if !may_be_same_axis(got, want) {
        return Err(format!("the run is swept over `{}`, and the reference over `{}`", got.axis_name, want.axis_name));
    }
    if got.axis.iter().chain(&want.axis).any(|at| !at.is_finite()) {
        return Err(format!("{} is not a finite number", want.axis_name));
    }
    let (ours, theirs) = (got.passes(), want.passes());
    if ours.len() != theirs.len() {
        return Err(format!("the sweep has {} passes, not {}", ours.len(), theirs.len()));
    }
    let pairs: Vec<_> = ours.into_iter().zip(theirs).map(<[_; 2]>::from).collect();
    for [ours, theirs] in &pairs {
        let (low, high) = bounds(got.axis[ours.clone()].iter().copied());
        let (from, to) = bounds(want.axis[theirs.clone()].iter().copied());
        // A transient with `uic` has its first point a little after zero in ngspice.
        let start = if want.kind == Kind::Transient { 1e-3 * (to - from) } else { 0.0 };
        let slack = |end: f64| ROUNDING * if want.kind == Kind::Dc { (to - from).max(end.abs()) } else { end.abs() };
        if low > from + start + slack(from) || high < to - slack(to) {
            let [low, high, from, to] = [low, high, from, to].map(|at| engineering(at, quantity(&want.axis_name).1));
            return Err(format!("the run covers {low} to {high}, short of the reference's {from} to {to}"));
        }
    }
    Ok(pairs)
}

/// One pass of a signal at other places, with straight lines between its points and its end values beyond them.
pub(super) fn resample(waves: &Waves, values: &Values, pass: &Range<usize>, places: &[f64]) -> Vec<Complex64> {
    let axis = &waves.axis[pass.clone()];
    let same = |(a, b): (&f64, &f64)| (a - b).abs() <= ROUNDING * b.abs();
    if axis.len() == places.len() && axis.iter().zip(places).all(same) {
        return pass.clone().map(|k| values.at(k)).collect();
    }
    let direction = direction(axis);
    let sample = |&at: &f64| {
        let after = axis.partition_point(|x| direction * (x - at) < 0.0).min(axis.len() - 1);
        let before = after.saturating_sub(1);
        let step = axis[after] - axis[before];
        let share = if step == 0.0 { 1.0 } else { ((at - axis[before]) / step).clamp(0.0, 1.0) };
        values.at(pass.start + before) * (1.0 - share) + values.at(pass.start + after) * share
    };
    places.iter().map(sample).collect()
}

/// SPICE's `vntol` or `abstol` for a signal of this name, below which a simulator's output is noise.
pub fn noise(name: &str) -> f64 {
    match quantity(name).1 {
        "V" => 1e-6,
        "A" => 1e-12,
        _ => f64::MIN_POSITIVE,
    }
}

/// What an error is a share of: `fixed`, plus the wanted value's magnitude if `is_relative`.
struct Scale {
    fixed: f64,
    is_relative: bool,
}

impl Scale {
    fn of(kind: Kind, name: &str, wanted: &Values, points: usize) -> Self {
        let peak = bounds((0..points).map(|k| wanted.at(k).norm())).1;
        let noise = noise(name);
        match wanted {
            Values::Complex(_) => Scale { fixed: (1e-4 * peak).max(1e-15), is_relative: true },
            Values::Real(_) if points == 1 || kind == Kind::Table => {
                Scale { fixed: (1e-4 * peak).max(noise), is_relative: true }
            }
            Values::Real(values) => {
                let (low, high) = bounds(values.iter().copied());
                // An inductance over frequency hardly swings, and is wanted to a share of its size.
                let is_level = matches!(kind, Kind::Ac | Kind::SParameters) && !matches!(quantity(name).1, "dB" | "°");
                let floor = if is_level || high - low <= 1e-6 * peak { peak } else { 1e-3 * peak };
                Scale { fixed: (high - low).max(floor).max(noise), is_relative: false }
            }
        }
    }

    fn at(&self, wanted: f64) -> f64 {
        if self.is_relative { self.fixed + wanted } else { self.fixed }
    }
}

/// Reports how far each point of a curve lies outside the values that `tube` takes within `shift` of its time.
fn outside_tube(curve: (&[f64], &[f64]), tube: (&[f64], &[f64]), shift: f64, mut report: impl FnMut(f64, f64)) {
    let (times, values) = tube;
    let last = times.len() - 1;
    let slack = ROUNDING * times[last].abs();
    // The value at `at`, which lies just before sample `after`.
    let between = |after: usize, at: f64| match after {
        0 => values[0],
        _ if after > last => values[last],
        k => values[k - 1] + (values[k] - values[k - 1]) * (at - times[k - 1]) / (times[k] - times[k - 1]),
    };
    // Samples `first..next` lie in the window; each queue holds the candidates for one of its extremes.
    let (mut first, mut next) = (0, 0);
    let mut queues = [(1.0, VecDeque::<usize>::new()), (-1.0, VecDeque::new())];
    for (&at, &value) in curve.0.iter().zip(curve.1) {
        if at < times[0] - slack || at > times[last] + slack {
            continue;
        }
        while next <= last && times[next] <= at + shift {
            for (sign, queue) in &mut queues {
                while queue.back().is_some_and(|&k| *sign * values[k] <= *sign * values[next]) {
                    queue.pop_back();
                }
                queue.push_back(next);
            }
            next += 1;
        }
        while first <= last && times[first] < at - shift {
            first += 1;
        }
        let ends = [between(first, at - shift), between(next, at + shift)];
        for (sign, queue) in &mut queues {
            while queue.front().is_some_and(|&k| k < first) {
                queue.pop_front();
            }
            let near = ends.into_iter().chain(queue.front().map(|&k| values[k]));
            report(at, near.map(|other| *sign * (value - other)).fold(f64::INFINITY, f64::min));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::waveform::Header;

    fn waves(kind: Kind, points: &[(f64, f64)]) -> Waves {
        let (axis_name, names) = ("time".into(), vec!["v(a)".into()]);
        let mut waves = Waves::new(&Header { title: String::new(), kind, axis_name, names, is_complex: false });
        points.iter().for_each(|&(at, value)| waves.push(at, &[value]));
        waves
    }

    fn edge(at: f64) -> Waves {
        waves(Kind::Transient, &[(0.0, 0.0), (at, 0.0), (at + 1.0, 2.0), (10.0, 2.0)])
    }

    #[test]
    fn a_late_edge_is_forgiven_up_to_the_shift() {
        let share = |shift| compare(&edge(4.25), &edge(4.0), 0.01, shift).unwrap().deviations[0].share;
        assert_eq!([share(0.0), share(0.125), share(0.25)], [0.25, 0.125, 0.0]);
        let verdict = compare(&edge(4.25), &edge(4.0), 0.01, 0.0).unwrap().to_string();
        assert_eq!(verdict, "FAIL: v(a) is off by 25 % (500 mV) at 5 s; 1 % allowed; compared 1 signal and 4 points");
    }

    #[test]
    fn a_glitch_between_the_references_points_is_seen() {
        let glitch = [(0.0, 0.0), (1.0, 0.0), (1.1, 1.0), (1.2, 0.0), (4.0, 0.0), (5.0, 2.0), (10.0, 2.0)];
        let worst = &compare(&waves(Kind::Transient, &glitch), &edge(4.0), 0.01, 0.5).unwrap().deviations[0];
        assert_eq!((worst.at, worst.share), (1.1, 0.5));
    }

    #[test]
    fn short_runs_nans_and_missing_signals_fail_at_any_tolerance() {
        let fault = |got: &Waves| compare(got, &edge(4.0), 1e9, 0.0).unwrap().to_string();
        assert!(fault(&waves(Kind::Transient, &[(0.0, 0.0), (9.0, 2.0)])).contains("short of"));
        assert!(
            fault(&waves(Kind::Transient, &[(0.0, 0.0), (10.0, f64::NAN)])).contains("not a finite number at 10 s")
        );
        let mut renamed = edge(4.0);
        renamed.signals[0].name = "v(b)".into();
        assert_eq!(fault(&renamed), "FAIL: v(a) is missing");
    }

    #[test]
    fn nested_sweeps_are_compared_pass_by_pass() {
        let want = waves(Kind::Dc, &[(0.0, 0.0), (1.0, 1.0), (0.0, 0.0), (1.0, 2.0)]);
        let got = waves(Kind::Dc, &[(0.0, 0.0), (2.0, 2.0), (0.0, 0.0), (2.0, 5.0)]);
        assert_eq!(compare(&got, &want, 0.01, 0.0).unwrap().deviations[0].share, 0.25);
    }

    #[test]
    fn a_flat_signal_is_judged_by_its_level() {
        let level = |volts| waves(Kind::Transient, &[(0.0, volts), (1.0, volts)]);
        assert!(compare(&level(1.2001), &level(1.2), 0.01, 0.0).unwrap().passed());
        assert!(!compare(&level(1.3), &level(1.2), 0.01, 0.0).unwrap().passed());
        assert!(compare(&level(1e-12), &level(0.0), 0.01, 0.0).unwrap().passed());
    }
}
