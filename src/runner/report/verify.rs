//! `run --verify`: runs a deck again far more strictly, and says how far its results moved.

use std::fmt::Write;
use std::sync::Arc;

use super::print::scientific;
use crate::config::VERIFIED_SHARE;
use crate::error::Result;
use crate::netlist::Netlist;
use crate::runner::measure::Measure;
use crate::runner::{Measures, Recording, Settings, Summary, script};
use crate::units::engineering;
use crate::waveform::{Kind, Waves, compare};

/// The most signals that are listed.
const SIGNALS_SHOWN: usize = 40;
/// An edge may be shifted by this share of the run, and by no more than half the mean distance between its points.
/// Otherwise a delay that is right to 0.1 % would count as an error of a few percent wherever the edge is steep.
const SHIFT_SHARE: f64 = 1e-3;

pub struct Verification {
    pub report: String,
    pub has_passed: bool,
}

/// How far a result moved, as a share, and where or between what values.
struct Move {
    name: String,
    share: f64,
    detail: String,
}

/// Whether a verification compares waveforms too, though no file is written: if the deck or `--save` names some, or if
/// there is nothing else to compare.
pub fn wants_waves(netlist: &Netlist, settings: &Settings) -> bool {
    let has = |keywords: &[&str]| {
        let mut commands = netlist.variants.iter().flat_map(|block| &block.commands);
        commands.any(|command| keywords.contains(&command.item.keyword.as_str()))
    };
    !settings.saves.is_empty() || has(&["save", "probe"]) || !has(&["measure"])
}

/// `waves` and `measures` are what the run with these `settings` gave.
pub fn verify(
    netlist: &Arc<Netlist>,
    settings: &Settings,
    waves: &[Waves],
    measures: &Measures,
) -> Result<Verification> {
    let settings = Settings { is_strict: true, journal: None, draws: false, ..settings.clone() };
    let (mut recording, mut summary) = (Recording::new(!waves.is_empty()), Summary::default());
    crate::runner::run(netlist, &settings, &mut recording, &mut summary)
        .map_err(|error| error.with_note("in the stricter run"))?;
    let (of_measures, mut of_signals) = (moved_measures(netlist, measures, &summary.measures), Vec::new());
    for (first, strict) in waves.iter().zip(&recording.waves) {
        of_signals.extend(moved_signals(first, strict)?);
    }
    if waves.len() != recording.waves.len() {
        let detail = format!("{} analyses became {}", waves.len(), recording.waves.len());
        of_signals.push(Move { name: "the run".into(), share: f64::INFINITY, detail });
    }
    of_signals.sort_by(|a, b| b.share.total_cmp(&a.share));
    let mut seen = rustc_hash::FxHashSet::default();
    of_signals.retain(|moved| seen.insert(moved.name.clone()));
    let mut report = String::from("verify: against a stricter run\n");
    let shown = || of_measures.iter().chain(of_signals.iter().take(SIGNALS_SHOWN));
    let width = shown().map(|moved| moved.name.len()).max().unwrap_or(0);
    for Move { name, share, detail } in shown() {
        let mark = if *share > VERIFIED_SHARE { "  <--" } else { "" };
        _ = writeln!(report, "  {name:width$}  moved {:7.3} %  {detail}{mark}", 100.0 * share);
    }
    if let Some(next) = of_signals.get(SIGNALS_SHOWN) {
        let (count, percent) = (of_signals.len() - SIGNALS_SHOWN, 100.0 * next.share);
        _ = writeln!(report, "  {count} more signals moved by at most {percent:.3} %");
    }
    let failures = of_measures.iter().chain(&of_signals).filter(|moved| moved.share > VERIFIED_SHARE).count();
    let (compared, limit) =
        (format!("{} measures and {} signals", of_measures.len(), of_signals.len()), 100.0 * VERIFIED_SHARE);
    _ = match failures {
        0 => writeln!(report, "pass: {compared} moved by less than {limit} %"),
        _ => writeln!(report, "FAIL: {failures} of {compared} moved by more than {limit} %; lower `.option reltol`"),
    };
    Ok(Verification { report, has_passed: failures == 0 })
}

/// Each measure in the row where it moved most, as a share of its value.
fn moved_measures(netlist: &Arc<Netlist>, first: &Measures, strict: &Measures) -> Vec<Move> {
    let commands = netlist.variants.iter().flat_map(|block| &block.commands).map(|command| &command.item);
    let of_deck =
        commands.filter(|command| command.keyword == "measure").map(|command| Measure::read(&netlist.text, command));
    let measures: Vec<Measure> = of_deck.flatten().chain(script::measures(netlist)).collect();
    let [first, strict] = [first, strict].map(|table| table.results(&Vec::from_iter(0..table.rows())));
    let moved = |(name, values): (String, Vec<f64>)| {
        let noise = measures.iter().find(|measure| measure.name == name).map_or(0.0, Measure::noise);
        let others = strict.iter().find(|(other, _)| *other == name).map_or(&[][..], |(_, values)| values);
        let pairs =
            values.iter().enumerate().map(|(row, &value)| (row, value, others.get(row).copied().unwrap_or(f64::NAN)));
        let share = |&(_, value, other): &(usize, f64, f64)| match (value.is_nan(), other.is_nan()) {
            (false, false) if value != other => (value - other).abs() / other.abs().max(noise / VERIFIED_SHARE),
            (one, another) => {
                if one == another {
                    0.0
                } else {
                    f64::INFINITY
                }
            }
        };
        let worst @ (row, value, other) = pairs.max_by(|a, b| share(a).total_cmp(&share(b)))?;
        let [from, to] = [value, other].map(|value| if value.is_nan() { "failed".into() } else { scientific(value) });
        let place = if values.len() > 1 { format!(" in row {}", row + 1) } else { String::new() };
        Some(Move { name, share: share(&worst), detail: format!("from {from} to {to}{place}") })
    };
    first.into_iter().filter_map(moved).collect()
}

/// Each signal as `diff` judges it.
fn moved_signals(first: &Waves, strict: &Waves) -> Result<Vec<Move>> {
    if strict.signals.is_empty() {
        return Ok(Vec::new());
    }
    let span = first.axis.last().zip(first.axis.first()).map_or(0.0, |(last, start)| last - start);
    let shift = if first.kind == Kind::Transient { span * SHIFT_SHARE.min(0.5 / first.axis.len() as f64) } else { 0.0 };
    let comparison = compare(first, strict, VERIFIED_SHARE, shift)?;
    let faults = comparison.faults.into_iter().map(|detail| Move {
        name: first.kind.word().into(),
        share: f64::INFINITY,
        detail,
    });
    let deviations = comparison.deviations.into_iter().map(|deviation| {
        let (size, at) = (deviation.size, deviation.at);
        let [size, at] = [(size, &deviation.signal), (at, &first.axis_name)]
            .map(|(value, name)| engineering(value, crate::waveform::quantity(name).1));
        let detail = if first.axis.len() > 1 { format!("by {size} at {at}") } else { format!("by {size}") };
        Move { name: deviation.signal, share: deviation.share, detail }
    });
    Ok(faults.chain(deviations).collect())
}
