//! What switching neighbours do to an extracted net: the glitch while it is quiet, and its best and worst delay.
//!
//! The network is linear, so the neighbours' noises add. Each is free to switch at any time, so all their peaks can meet the
//! victim's crossing. With their sum N, the delay is then the time at which the victim alone passes 0.5 − N or 0.5 + N.

use rustc_hash::FxHashMap;

use super::nets::{Drive, NetTiming, connect, sinks_of};
use crate::analysis::awe::{self, Accuracy};
use crate::analysis::transient::{self, Timing};
use crate::analysis::{Statistics, Task};
use crate::circuit::Options;
use crate::error::Result;
use crate::linear::Plans;
use crate::netlist::parasitics::Net;

/// A net is followed for so many times its delay and slew, by when it is within 0.1 % of its end.
const SETTLING: f64 = 3.0;
/// The print step, and the edge that stands for a step, as shares of the run.
const STEP_SHARE: f64 = 1e-3;
const EDGE_SHARE: f64 = 1e-5;
/// A net that settles within this has ideal drivers and no resistance, and nothing can move it.
const NO_TIME: f64 = 1e-20;

/// Of one sink. The glitch is a share of the swing, and a delay that noise makes boundless is NaN.
#[derive(Clone, Copy)]
pub struct Crosstalk {
    pub best: f64,
    pub worst: f64,
    pub glitch: f64,
}

/// For each net, those that a capacitor couples it to.
pub fn neighbours(nets: &[Net]) -> Vec<Vec<usize>> {
    let owners: FxHashMap<&str, usize> =
        nets.iter().enumerate().flat_map(|(index, net)| net.nodes().map(move |node| (node, index))).collect();
    let mut lists = vec![Vec::new(); nets.len()];
    for capacitor in nets.iter().flat_map(|net| &net.capacitors).filter(|capacitor| capacitor.value != 0.0) {
        if let [Some(&a), Some(&b)] = capacitor.nodes.each_ref().map(|node| owners.get(&**node))
            && a != b
        {
            lists[a].push(b);
            lists[b].push(a);
        }
    }
    for list in &mut lists {
        list.sort_unstable();
        list.dedup();
    }
    lists
}

/// The times and the voltages at the sinks of the first net, while only the last one switches.
fn respond(nets: &[&Net], drive: Drive, stop: f64, options: &Options) -> Result<Vec<(f64, Vec<f64>)>> {
    let rise = drive.rise.max(EDGE_SHARE * stop);
    let mut circuit = connect(nets, Drive { rise, ..drive })?;
    let targets: Vec<_> = sinks_of(nets[0], &mut circuit).into_iter().map(|(_, target)| target).collect();
    let (plans, timing, mut points) = (Plans::default(), Timing::plain(STEP_SHARE * stop, stop), Vec::new());
    let keep = &mut |time: f64, values: &[f64]| {
        points.push((time - 0.5 * rise, values.to_vec()));
        Ok(())
    };
    let (task, statistics) = (Task::new(&circuit, options, &plans, &targets), &mut Statistics::default());
    match drive.is_simulated {
        true => transient::run(task, &timing, keep, statistics)?,
        false => _ = awe::run(task, &timing, Accuracy::default(), keep, statistics)?,
    }
    Ok(points)
}

/// Each net comes with its timing among quiet neighbours.
pub fn crosstalk(
    victim: (&Net, &NetTiming),
    aggressors: &[(&Net, &NetTiming)],
    drive: Drive,
    options: &Options,
) -> Result<Vec<Crosstalk>> {
    let span = |timing: &NetTiming| {
        let latest = timing.sinks.iter().map(|(_, delay)| delay.time + delay.slew).fold(0.0, f64::max);
        drive.rise + SETTLING * latest
    };
    let (quiet, stop) = (&victim.1.sinks, span(victim.1));
    let mut found: Vec<_> =
        quiet.iter().map(|(_, delay)| Crosstalk { best: delay.time, worst: delay.time, glitch: 0.0 }).collect();
    if aggressors.is_empty() || stop <= NO_TIME {
        return Ok(found);
    }
    for &(aggressor, timing) in aggressors {
        let points = respond(&[victim.0, aggressor], drive, stop.max(span(timing)), options)?;
        for (sink, found) in found.iter_mut().enumerate() {
            found.glitch += points.iter().map(|(_, volts)| volts[sink].abs()).fold(0.0, f64::max);
        }
    }
    let alone = respond(&[victim.0], drive, stop, options)?;
    for (sink, found) in found.iter_mut().enumerate() {
        let crossings = |level: f64| {
            alone.windows(2).filter_map(move |pair| {
                let [before, after] = [pair[0].1[sink] - level, pair[1].1[sink] - level];
                (before < 0.0 && after >= 0.0).then(|| pair[0].0 + (pair[1].0 - pair[0].0) * before / (before - after))
            })
        };
        let is_bounded = found.glitch < 0.5;
        found.best =
            crossings(0.5 - found.glitch).next().filter(|_| is_bounded).map_or(f64::NAN, |time| time.min(found.best));
        found.worst = crossings(0.5 + found.glitch)
            .next_back()
            .filter(|_| is_bounded)
            .map_or(f64::NAN, |time| time.max(found.worst));
    }
    Ok(found)
}
