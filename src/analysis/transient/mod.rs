//! The transient. `stepper` takes the steps, `controller` chooses their lengths, and `config` holds every constant.

mod controller;
mod discontinuity;
mod drive;
mod history;
mod limits;
mod logic;
mod order;
mod oscillation;
mod output;
mod parts;
mod peaks;
mod runaway;
mod signals;
mod stability;
mod start;
mod stepper;
mod tolerance;

use self::controller::StepController;
use self::discontinuity::Event;
use self::drive::Drive;
use self::history::History;
use self::limits::{longest_step, rounding_length, shortest_step};
use self::logic::Logic;
use self::order::OrderSelector;
use self::oscillation::{Oscillations, Setting};
use self::output::Output;
use self::parts::Parts;
use self::peaks::Junctions;
use self::runaway::Ceilings;
use self::signals::Signals;
use self::stability::Stability;
use self::tolerance::Tolerances;
use super::operating_point::Search;
use super::solver::{Failure, Solver};
use super::{Sink, Statistics, Task};
use crate::circuit::Method;
use crate::circuit::equations::{Equations, Probes, Purpose};
use crate::config::{RESOLUTION, RESOLUTION_SHARE};
use crate::device::bank::Kind;
use crate::error::{Error, Result, error};
use crate::linear::{vectorized, with_helper};
use crate::units::engineering;

pub const MOST_STEPS: f64 = 1e10;

#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// The print step, which also gives sources their default edges.
    pub step: f64,
    pub stop: f64,
    pub start: f64,
    pub longest_step: Option<f64>,
    pub uses_initial_conditions: bool,
}

impl Timing {
    /// From the operating point at zero, with no limit on the steps.
    pub fn plain(step: f64, stop: f64) -> Self {
        Timing { step, stop, start: 0.0, longest_step: None, uses_initial_conditions: false }
    }
}

pub fn run(task: Task, timing: &Timing, sink: &mut Sink, statistics: &mut Statistics) -> Result<()> {
    let drive = Drive::new(&task.circuit.sources, timing);
    let longest = longest_step(task, timing, &drive)?;
    let purpose = if timing.uses_initial_conditions { Purpose::Dynamic } else { Purpose::Static };
    let first = Equations::new(task.circuit, purpose, task.plans);
    let second = if timing.uses_initial_conditions { None } else { first.for_transient(task.plans) };
    let equations = second.as_ref().unwrap_or(&first);
    equations.ensure_memory()?;
    let probes = Probes::new(equations, task.targets, false);
    let mut solver = Solver::new(equations, task, &probes);
    let mut state = Vec::new();
    if timing.uses_initial_conditions {
        state = start::given_state(&mut solver);
    } else if second.is_none() {
        Search::new(&mut solver, &drive.values, true).solve(&mut state, false, task.options.most_iterations)?;
    } else {
        let mut fixed = Solver::new(&first, task, &Probes::default());
        Search::new(&mut fixed, &drive.values, true).solve(&mut state, false, task.options.most_iterations)?;
        *statistics += Statistics { boundary: 0, ..fixed.statistics };
        state = equations.renumber(&first, &state);
        state.resize(solver.state_size(), 0.0);
        solver.settle_at(&mut state);
    }
    let signals = Signals::new(&probes, task.measured, task.options);
    let output = Output::new(sink, signals, timing.start, task.options.relative_tolerance);
    let mut run = Run::new(task, timing, solver, drive, state, (&probes, output), longest);
    let outcome = with_helper(run.solver.can_share_work(), || {
        run.begin()?;
        vectorized(
            #[inline(always)]
            || run.finish(),
        )
    });
    *statistics += run.solver.statistics;
    outcome
}

struct Run<'a, 'b> {
    task: Task<'a>,
    timing: &'a Timing,
    solver: Solver<'a>,
    probes: &'a Probes,
    output: Output<'a, 'b>,
    drive: Drive,
    history: History,
    controller: StepController,
    order: OrderSelector,
    parts: Parts,
    tolerances: Tolerances,
    logic: Logic,
    is_nonlinear: bool,
    has_gain: bool,
    oscillations: Oscillations,
    stability: Stability,
    junctions: Junctions,
    ceilings: Ceilings,
    time: f64,
    /// The shortest step that is not ruled out by the rounding of the time.
    finest: f64,
    /// The step below which rounding may hide the common voltage of a floating capacitor.
    rounding_length: f64,
    /// The past says nothing about what follows the last point.
    is_at_breakpoint: bool,
    /// The time from the last restart to the breakpoint after it.
    interval: f64,
    event: Event,
    /// The discontinuities crossed since the last step.
    crossings: usize,
    /// The number of steps and the time at which the tolerances last forgot.
    epoch: (u64, f64),
    solution: Vec<f64>,
    rates: Vec<f64>,
    flows: Vec<f64>,
    /// Charges that arrive at the start of the next step.
    impulses: Vec<(usize, f64)>,
}

impl<'a, 'b> Run<'a, 'b> {
    fn new(
        task: Task<'a>,
        timing: &'a Timing,
        solver: Solver<'a>,
        drive: Drive,
        state: Vec<f64>,
        (probes, output): (&'a Probes, Output<'a, 'b>),
        longest: f64,
    ) -> Self {
        let (equations, parts, mut logic) =
            (solver.equations, Parts::new(solver.equations), Logic::new(solver.equations));
        logic.classify(&state, |_| 0.0);
        let (first, shortest) = (timing.step.min(longest) / 4.0, shortest_step(equations, timing));
        let method = if shortest > 0.0 { Method::Gear } else { task.options.method };
        let setting = Setting {
            stop: timing.stop,
            reltol: task.options.relative_tolerance,
            is_passive: logic.is_passive(),
            has_periodic_source: drive.shapes().any(|shape| shape.is_periodic()),
            supplies: &logic.supplies,
        };
        let read: Vec<u32> = probes.plain_places().map(|(_, place)| place).collect();
        // Only the trapezoidal rule keeps the energy of such a circuit exactly.
        let circuit = task.circuit;
        let is_lossless = circuit.conductances.is_empty() && circuit.instances.is_empty() && circuit.stamps.is_empty();
        // A line integrates its own past, to second order.
        let has_lines = circuit.instances.iter().any(|instance| instance.prototype.kind() == Kind::Line);
        let mut run = Run {
            controller: StepController::new(method, shortest..longest, first, equations.condensation.size()),
            tolerances: Tolerances::new(equations, task.options, &parts, &read, &state),
            oscillations: Oscillations::of(equations, &setting, &solver.is_voltage),
            stability: Stability::new(equations, task, timing, shortest),
            junctions: Junctions::of(equations),
            ceilings: Ceilings::new(equations, &parts, &state, &solver.is_voltage),
            order: OrderSelector::new(!is_lossless && !has_lines),
            is_nonlinear: task.circuit.instances.iter().any(|instance| !instance.prototype.kind().is_linear()),
            has_gain: false,
            time: 0.0,
            finest: RESOLUTION.min(RESOLUTION_SHARE * timing.stop),
            rounding_length: rounding_length(equations, timing),
            is_at_breakpoint: true,
            interval: timing.stop,
            event: Event::default(),
            crossings: 0,
            epoch: (0, 0.0),
            solution: state.clone(),
            rates: vec![0.0; if probes.reads_flows() { state.len() } else { 0 }],
            flows: vec![0.0; state.len() - equations.total],
            impulses: Vec::new(),
            history: History::new(state, equations.interior..equations.total),
            task,
            timing,
            solver,
            probes,
            output,
            drive,
            parts,
            logic,
        };
        run.expect_logic();
        run.begin_epoch();
        run
    }

    /// Tells each part of the engine which nets are logic.
    fn expect_logic(&mut self) {
        // What is reported is judged by its own swing, as crosstalk on a quiet net must be.
        let read = self.probes.plain_places();
        let exempt: Vec<u32> = read.map(|(_, place)| place).chain(self.oscillations.lasting.iter().copied()).collect();
        self.tolerances.expect_logic(&self.logic.supplies, &exempt);
        self.output.signals.expect_logic(&self.logic.supplies);
        self.solver.expect_logic(&self.logic.supplies);
        self.has_gain = self.logic.has_gain();
    }

    /// Lets the tolerances forget the swings of long ago.
    #[inline(never)]
    fn begin_epoch(&mut self) {
        self.epoch = (self.solver.statistics.steps, self.time);
        if self.time > 0.0
            && self
                .logic
                .classify(&self.history.values, |place| self.tolerances.highs[place] - self.tolerances.lows[place])
        {
            self.expect_logic();
        }
        // What is left of a passive circuit's last edge was made at the tolerance of that edge, and a tighter one cannot mend it.
        let forgets = self.has_gain || self.drive.is_moving();
        self.tolerances.begin_epoch(self.solver.equations, &self.parts, &self.drive, &self.history.values, forgets);
        self.output.signals.set_floors(&self.tolerances);
        self.output.signals.forget();
    }

    #[inline(never)]
    fn check_runaway(&mut self) -> Result<()> {
        let is_unbounded = self.stability.has_grown && self.task.circuit.instances.is_empty();
        let breach = self.ceilings.breach(self.solver.equations, (&self.parts, &self.tolerances), is_unbounded);
        breach.map_or(Ok(()), |place| {
            let volts = engineering(self.tolerances.reach(place), "V");
            Err(self.stopped(format!("{} has run away, to {volts}", self.describe(place))))
        })
    }

    fn describe(&self, place: usize) -> String {
        self.task.circuit.names.describe(self.solver.equations.nodes()[place])
    }

    fn stuck(&self, failure: Failure) -> Error {
        self.task.check_stop().err().unwrap_or_else(|| self.stopped(self.solver.explain(failure)))
    }

    fn stopped(&self, cause: String) -> Error {
        error!("the transient cannot go on at {}: {cause}", engineering(self.time, "s"))
    }
}
