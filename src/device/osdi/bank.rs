//! Evaluates the instances of modules: by their last tangent where they have hardly moved, and in shares for the threads.

use std::sync::Arc;

use num_complex::Complex64;
use smallvec::SmallVec;

use super::abi::{self, ABSENT};
use super::data::Evaluator;
use super::fold::{Fold, Inside, OUTER};
use super::library::Log;
use super::sized::{AT_REST, Compact, Sized};
use crate::config::{BYPASS_SLOPE_ERROR, INNER_ITERATIONS, INNER_VOLTS, JUNCTION_VOLTS, LOGIC_BYPASS};
use crate::device::bank::{Bank, Instance, Kind, Loads, Moment, Trust, Wiring};
use crate::linear::each;

/// Instances in one share: some ten microseconds of work, if a quarter of them move.
const SHARE: usize = 32;
/// A transistor without a `$limit` of its own is evaluated at most so many volts, and half of its last bias, from that bias.
const REACH: f64 = 0.5;
/// A point at which a module has no value is moved half way back to the last good one, so many times.
const RETREATS: usize = 30;

type Unknowns = SmallVec<[f64; 24]>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Work {
    Bypassed,
    Evaluated,
    Limited,
}

/// What the instances of one size in one share have in common.
struct Size {
    sized: Arc<Sized>,
    fold: Option<Arc<Fold>>,
    evaluator: Evaluator,
    /// Row and column of each entry, among the unknowns that the circuit sees.
    entries: Vec<(usize, usize)>,
    /// Whether it has equations such as `idt` makes, which differ between an operating point and small signals.
    is_implicit: bool,
}

#[derive(Default)]
struct Device {
    size: usize,
    multiplier: f64,
    positions: Vec<u32>,
    rows: Vec<Option<u32>>,
    entries: Vec<Option<u32>>,
    /// The unknowns of the last evaluation, which are none before the first, and how far they may move along its tangent.
    origin: Vec<f64>,
    bypass: f64,
    logic_bypass: f64,
    /// `[f, q]` there and then `[∂f, ∂q]`, and `[f, q]` along the tangent.
    sums: Vec<[f64; 2]>,
    followed: Vec<[f64; 2]>,
    /// What small signals add to ∂f.
    small_signal: Vec<f64>,
    states: Vec<f64>,
    inside: Inside,
    accepted: u64,
    longest_step: f64,
}

/// Aligned so that no two threads write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Share {
    sizes: Vec<Size>,
    devices: Vec<Device>,
    /// Of the last load: what each size said, and why one had no value.
    said: Vec<(usize, Log)>,
    fault: Option<String>,
}

pub struct Instances {
    shares: Vec<Share>,
    kind: Kind,
    accepted: u64,
}

impl Size {
    fn new(Compact { sized, fold }: &Compact) -> Self {
        let (module, ground) = (sized.module(), sized.size() - 1);
        let mut entries: Vec<_> = match fold {
            Some(_) => (0..OUTER * OUTER).map(|k| (k / OUTER, k % OUTER)).collect(),
            None => {
                module.entries.iter().map(|entry| entry.nodes.map(|node| sized.places[node as usize]).into()).collect()
            }
        };
        entries.retain(|&(row, column)| row.max(column) < ground);
        entries.sort_unstable();
        entries.dedup();
        let is_implicit =
            fold.is_none() && sized.inner.iter().any(|&node| module.nodes[node].name.starts_with("implicit_equation"));
        Size { sized: sized.clone(), fold: fold.clone(), evaluator: sized.evaluator(), entries, is_implicit }
    }
}

/// How far the voltage between any two of the unknowns has moved.
fn spread(now: &[f64], before: &[f64]) -> f64 {
    let moves = now.iter().zip(before).map(|(now, before)| now - before);
    let (least, most) =
        moves.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), moved| (moved.min(least), moved.max(most)));
    most - least
}

impl Device {
    /// Fills `sums` for one copy at `unknowns`. Returns the module's flags, as limited too while its inner nodes are unsettled.
    fn run(&mut self, size: &mut Size, unknowns: &[f64], moment: &Moment, flags: u32) -> u32 {
        let Some(fold) = &size.fold else {
            let (evaluator, count) = (&mut size.evaluator, unknowns.len());
            let answer = evaluator.evaluate(unknowns, &mut self.states, moment.time, flags);
            let slopes = size.entries.iter().map(|&(row, column)| evaluator.slopes()[row * count + column]);
            self.sums
                .iter_mut()
                .zip(evaluator.flows.iter().copied().chain(slopes))
                .for_each(|(sum, value)| *sum = value);
            self.small_signal.clear();
            if size.is_implicit && moment.is_static {
                evaluator.evaluate(unknowns, &mut self.states.clone(), moment.time, abi::ANALYSIS_AC);
                self.sums.iter_mut().zip(&evaluator.flows).for_each(|(sum, flow)| sum[1] = flow[1]);
                for (sum, &(row, column)) in self.sums[count..].iter_mut().zip(&size.entries) {
                    let [conductance, capacitance] = evaluator.slopes()[row * count + column];
                    self.small_signal.push(conductance - sum[0]);
                    sum[1] = capacitance;
                }
            }
            return answer;
        };
        fold.predict(&mut self.inside, unknowns);
        for _ in 0..INNER_ITERATIONS {
            let answer = size.evaluator.evaluate(&self.inside.unknowns, &mut self.states, moment.time, flags);
            let correction = fold.eliminate(&size.evaluator, &mut self.inside, moment.is_static, &mut self.sums);
            if fold.has_woken(&size.evaluator) {
                size.evaluator
                    .log
                    .push((true, "an inner node that only noise seemed to drive is driven; save it to keep it".into()));
                return abi::IS_FATAL;
            } else if correction <= self.bypass.max(INNER_VOLTS) || answer != 0 {
                return answer;
            }
        }
        abi::WAS_LIMITED
    }

    /// Evaluates as near to `asked` as is safe. Returns the module's flags.
    fn evaluate(&mut self, size: &mut Size, asked: &[f64], moment: &Moment) -> u32 {
        let (is_new, kind) = (self.origin.is_empty() || moment.is_cold, size.sized.kind);
        let flags = if moment.is_static { AT_REST } else { abi::ANALYSIS_TRAN }
            | match (moment.is_cold, is_new) {
                (true, _) => abi::LIMITING | abi::INIT_LIMITS,
                (_, true) => 0,
                _ => abi::LIMITING,
            };
        let mut share = 1.0;
        if is_new {
            self.origin = vec![0.0; asked.len()];
            self.inside = size.fold.as_ref().map_or_else(Inside::default, |fold| fold.start(size.sized.size()));
        } else if kind == Kind::Mosfet && self.states.is_empty() {
            share = ((REACH + 0.5 * spread(&self.origin[..OUTER], &[0.0; OUTER]))
                / spread(&asked[..OUTER], &self.origin))
            .min(1.0);
        }
        let bypasses = kind != Kind::Behavioural && !moment.is_static;
        self.bypass =
            if bypasses { self.logic_bypass.max(JUNCTION_VOLTS * BYPASS_SLOPE_ERROR * moment.reltol) } else { -1.0 };
        let states: Unknowns = self.states[..].into();
        for _ in 0..RETREATS {
            let safe: Unknowns = asked
                .iter()
                .zip(&self.origin)
                .map(|(&now, before)| if share == 1.0 { now } else { before + share * (now - before) })
                .collect();
            let answer = self.run(size, &safe, moment, flags) | if share < 1.0 { abi::WAS_LIMITED } else { 0 };
            if answer & abi::IS_FATAL == 0 && self.sums.as_flattened().iter().sum::<f64>().is_finite() {
                self.sums.as_flattened_mut().iter_mut().for_each(|sum| *sum *= self.multiplier);
                self.origin.copy_from_slice(&safe);
                self.longest_step = size.evaluator.longest_step();
                self.bypass = if answer & abi::WAS_LIMITED == 0 { self.bypass } else { -1.0 };
                return answer;
            }
            share *= 0.5;
            self.states.copy_from_slice(&states);
            if let Some(fold) = &size.fold {
                self.inside = Inside { past: std::mem::take(&mut self.inside.past), ..fold.start(size.sized.size()) };
            }
        }
        self.sums.fill([f64::NAN; 2]);
        self.bypass = -1.0;
        abi::IS_FATAL
    }
}

impl Share {
    fn update(&mut self, x: &[f64], moment: &Moment, accepted: u64) -> Work {
        let (mut most, mut asked) = (Work::Bypassed, Unknowns::new());
        for device in &mut self.devices {
            let size = &mut self.sizes[device.size];
            asked.clear();
            asked.extend(device.positions.iter().map(|&position| x[position as usize]));
            if moment.is_static || device.origin.is_empty() || spread(&asked, &device.origin) > device.bypass {
                if std::mem::replace(&mut device.accepted, accepted) != accepted {
                    device.inside.past.copy_from_slice(&device.inside.present);
                }
                let answer = device.evaluate(size, &asked, moment);
                let log = &mut size.evaluator.log;
                if answer & abi::ASKS_TO_STOP != 0 {
                    log.push((true, "it asks to end the run, which goes on".into()));
                }
                if answer & abi::IS_FATAL != 0 {
                    let cause = log.last().map_or(String::new(), |(_, text)| format!(": {text}"));
                    self.fault = Some(format!("the module `{}` has no value here{cause}", size.sized.module().name));
                } else if !log.is_empty() {
                    self.said.push((device.size, std::mem::take(log)));
                }
                most = most.max(if answer & abi::WAS_LIMITED == 0 { Work::Evaluated } else { Work::Limited });
            }
            let (flows, slopes) = device.sums.split_at(asked.len());
            device.followed.copy_from_slice(flows);
            for (&(row, column), slopes) in size.entries.iter().zip(slopes) {
                let (distance, sum) = (asked[column] - device.origin[column], &mut device.followed[row]);
                *sum = [sum[0] + slopes[0] * distance, sum[1] + slopes[1] * distance];
            }
        }
        most
    }
}

fn add(sums: &mut [[f64; 2]], places: &[Option<u32>], values: &[[f64; 2]]) {
    for (place, value) in places.iter().zip(values) {
        if let Some(place) = *place {
            let sum = &mut sums[place as usize];
            *sum = [sum[0] + value[0], sum[1] + value[1]];
        }
    }
}

impl Instances {
    pub fn new(members: &[&Instance], wiring: &mut dyn Wiring) -> Self {
        let share = |members: &[&Instance]| {
            let (mut share, mut known) = (Share::default(), Vec::<&Compact>::new());
            for member in members {
                let (compact, nodes) = (member.prototype_as::<Compact>(), &member.nodes);
                let size = known.iter().position(|&other| std::ptr::eq(other, compact)).unwrap_or_else(|| {
                    known.push(compact);
                    share.sizes.push(Size::new(compact));
                    known.len() - 1
                });
                let entries: Vec<_> = share.sizes[size]
                    .entries
                    .iter()
                    .map(|&(row, column)| wiring.entry(nodes[row], nodes[column]))
                    .collect();
                share.devices.push(Device {
                    size,
                    multiplier: member.multiplier,
                    positions: nodes.iter().map(|&node| wiring.position(node)).collect(),
                    rows: nodes.iter().map(|&node| wiring.row(node)).collect(),
                    sums: vec![[0.0; 2]; nodes.len() + entries.len()],
                    followed: vec![[0.0; 2]; nodes.len()],
                    entries,
                    states: compact.sized.states(),
                    longest_step: f64::INFINITY,
                    ..Device::default()
                });
            }
            share
        };
        Instances { shares: members.chunks(SHARE).map(share).collect(), kind: members[0].prototype.kind(), accepted: 0 }
    }

    fn devices(&self) -> impl Iterator<Item = &Device> {
        self.shares.iter().flat_map(|share| &share.devices)
    }
}

impl Bank for Instances {
    fn load(&mut self, x: &[f64], moment: &Moment, loads: &mut Loads) -> Trust {
        let accepted = self.accepted;
        let update = |share: &mut Share| {
            (share.fault, _) = (None, share.said.clear());
            share.update(x, moment, accepted)
        };
        let work = each(&mut self.shares, &update).unwrap_or(Work::Bypassed);
        // One thread adds, in one order, so that the sums do not depend on the thread count.
        self.devices().for_each(|device| add(&mut loads.rows, &device.rows, &device.followed));
        loads.has_new_slopes |= work > Work::Bypassed;
        match (work, self.kind) {
            (Work::Limited, _) => Trust::Limited,
            (_, Kind::Behavioural) => Trust::Unknown,
            _ => Trust::Smooth,
        }
    }

    fn keeps_slopes(&self) -> bool {
        true
    }

    fn add_slopes(&self, entries: &mut [[f64; 2]]) {
        self.devices().for_each(|device| add(entries, &device.entries, &device.sums[device.rows.len()..]));
    }

    fn is_shared_out(&self) -> bool {
        self.shares.len() > 1
    }

    fn expect_logic(&mut self, supplies: &[f32], reltol: f64) {
        for device in self.shares.iter_mut().flat_map(|share| &mut share.devices).filter(|_| self.kind == Kind::Mosfet)
        {
            let [drain, source] = [0, 2].map(|terminal| supplies[device.positions[terminal] as usize]);
            device.logic_bypass = LOGIC_BYPASS * reltol.sqrt() * f64::from(drain.max(source));
            device.bypass = device.bypass.min(device.logic_bypass);
        }
    }

    /// Only what a module says at a solution is passed on, and not what it says on Newton's way there.
    fn accept(&mut self, _: &[f64], _: &Moment) {
        self.accepted += 1;
        for share in &mut self.shares {
            share.said.drain(..).for_each(|(size, log)| share.sizes[size].sized.say(&log));
        }
    }

    fn steers_steps(&self) -> bool {
        self.shares
            .iter()
            .flat_map(|share| &share.sizes)
            .any(|size| size.sized.module().descriptor.bound_step_offset != ABSENT)
    }

    fn longest_step(&self) -> f64 {
        self.devices().map(|device| device.longest_step).fold(f64::INFINITY, f64::min)
    }

    fn fault(&self) -> Option<String> {
        self.shares.iter().find_map(|share| share.fault.clone())
    }

    /// At 0 Hz an integral has no value but that of the operating point.
    fn add_admittance(&self, omega: f64, entries: &mut [Complex64]) {
        for device in self.devices().filter(|_| omega != 0.0) {
            for (entry, conductance) in device.entries.iter().zip(&device.small_signal) {
                entry.iter().for_each(|&entry| entries[entry as usize] += device.multiplier * conductance);
            }
        }
    }
}
