//! `.driver`: the widths at which an inverter's first wave lifts the far end of a wire by a chosen share of the supply.

use super::{Findings, Statement};
use crate::analysis::transient::{self, Timing};
use crate::analysis::{Statistics, Task, operating_point};
use crate::circuit::equations::Target;
use crate::circuit::{Fixture, Medium, Size};
use crate::device::bank::Node;
use crate::device::stimulus::Stimulus;
use crate::error::{Result, bail, error};
use crate::linear::Plans;
use crate::units::engineering;
use crate::waveform::measure::value_at;
use crate::wire::launch::{Launch, attenuation_constant, significant_omega};

const DEFAULT_LEAST_STEP: f64 = 0.7;
const MOST_ROUNDS: usize = 30;
/// The share by which a width may still be off, on the curve and in a transient.
const CURVE_PRECISION: f64 = 1e-6;
const STEP_PRECISION: f64 = 2e-3;
const BIN_PRECISION: f64 = 0.02;
/// The bounds on the power of the width as which the first step is taken to go.
const POWERS: (f64, f64) = (0.05, 4.0);
/// Refining gives up at this many times the width from the curve.
const MOST_GROWTH: f64 = 100.0;
/// A transistor that is too wide for its model's bins is split into up to two to this power.
const MOST_COPIES: i32 = 10;

struct Problem<'a> {
    statement: &'a Statement<'a>,
    wire: Medium,
    flight: f64,
    gate_length: f64,
    fingers: Option<f64>,
    /// The width of each of the devices in parallel, if that is fixed.
    unit: Option<f64>,
    supply: f64,
    rise: f64,
    load: f64,
}

/// The transistor that drives an edge: pMOS for a rising one.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Up,
    Down,
}

pub fn size(statement: &Statement) -> Result<Findings> {
    let (length, gate_length, supply, rise) =
        (statement.needed("length")?, statement.needed("l")?, statement.needed("vdd")?, statement.needed("rise")?);
    let (given, wire) = (&statement.given, statement.fixture().medium(statement.named("wire")?, length)?);
    let per_metre @ [resistance, inductance, _, capacitance] = wire.at(significant_omega(rise));
    let (attenuation, flight) =
        (attenuation_constant(per_metre, significant_omega(rise)), length * (inductance * capacitance).sqrt());
    let [fingers, unit] = ["nf", "unit"].map(|key| given.has(key).then(|| given.positive(key, 1.0)).transpose());
    let (fingers, unit, load) = (fingers?, unit?, statement.optional("cl")?);
    let problem = Problem { statement, wire, flight, gate_length, fingers, unit, supply, rise, load };
    let survival = (-attenuation * length).exp();
    let step = match (given.has("r"), given.has("matched"), given.has("rmin")) {
        (true, false, false) => given.positive("r", 1.0)?,
        (false, true, false) => survival,
        (false, false, _) => survival.max(given.positive("rmin", DEFAULT_LEAST_STEP)?),
        _ => bail!("give only one of `r`, `rmin` and `matched`"),
    };
    let (launch, refines) = (Launch { survival, step }, given.has("refine"));
    statement.named("pmos").and(statement.named("nmos")).and(statement.finish_reading())?;
    if inductance <= 1e-12 * resistance * rise || capacitance == 0.0 {
        bail!("the wire needs inductance and capacitance to carry a wave");
    } else if launch.near_voltage() >= 1.0 {
        let longest = engineering(((2.0 / step).ln() / attenuation).max(0.0), "m");
        let failure = error!(
            "no driver is strong enough: r = {step:.3}, and the wire delivers at most 2n = {:.3}",
            2.0 * survival
        );
        return Err(failure.with_help(format!("the longest wire that works is {longest}")));
    }
    let impedance = (inductance / capacitance).sqrt();
    let mut widths = [
        problem.width_from_curve(Side::Up, launch, impedance)?,
        problem.width_from_curve(Side::Down, launch, impedance)?,
    ];
    if refines {
        widths = problem.refine(widths, step)?;
    }
    let [up, down] = [Side::Up, Side::Down]
        .map(|side| problem.place(&mut statement.fixture(), side, [Node(0); 4], widths[side as usize]));
    let sizes = [up?, down?].map(|size| Size { copies: size.copies.round().max(1.0), ..size });
    let widths = sizes.map(|size| size.width * size.copies);
    Ok(vec![
        ("wp", widths[0]),
        ("wn", widths[1]),
        ("mp", sizes[0].copies),
        ("mn", sizes[1].copies),
        ("wl_p", widths[0] / gate_length),
        ("wl_n", widths[1] / gate_length),
        ("n", survival),
        ("r", step),
        ("z0", impedance),
        ("flight", flight),
        ("near", launch.near_voltage()),
        ("reflection", launch.reflection()),
        ("overshoot", launch.overshoot()),
        ("creep", launch.creep_rate(resistance, inductance)),
    ]
    .into())
}

impl Problem<'_> {
    /// Adds one side's transistor of this whole width, as several in parallel if one would fit none of its model's bins.
    fn place(&self, fixture: &mut Fixture, side: Side, nodes: [Node; 4], whole: f64) -> Result<Size> {
        let kind = if side == Side::Up { "pmos" } else { "nmos" };
        let (model, size) = (self.statement.named(kind)?, |copies: f64| Size {
            width: whole / copies,
            length: self.gate_length,
            fingers: self.fingers,
            copies,
        });
        let fits = |size: &Size| self.statement.fixture().transistor(model, kind, nodes, *size).is_ok();
        let split = || (0..=MOST_COPIES).map(|power| size(2f64.powi(power))).find(fits).unwrap_or(size(1.0));
        let size = self.unit.map_or_else(split, |unit| size(whole / unit));
        fixture.transistor(model, kind, nodes, size).map(|()| size)
    }

    /// Eq. 3 and 10: the transistor must carry the wave's current with the rest of the supply across it. Current is
    /// not quite proportional to width, so the curve is read again at the width found.
    fn width_from_curve(&self, side: Side, launch: Launch, impedance: f64) -> Result<f64> {
        let (near, mut width) = (launch.near_voltage() * self.supply, 100.0 * self.gate_length);
        let (kind, polarity) = if side == Side::Up { ("pmos", -1.0) } else { ("nmos", 1.0) };
        for round in 0..MOST_ROUNDS {
            let mut fixture = self.statement.fixture();
            let (gate, _) = fixture.driven("gate", polarity * self.supply, None);
            let (drain, current) = fixture.driven("drain", polarity * (self.supply - near), None);
            self.place(&mut fixture, side, [drain, gate, Node::GROUND, Node::GROUND], width)?;
            let (circuit, mut amperes) = (fixture.finish()?, 0.0);
            let (plans, targets) = (Plans::default(), [Target { plus: current, minus: Node::GROUND }]);
            let task = Task::new(&circuit, self.statement.options, &plans, &targets);
            let mut read = |_, values: &[f64]| {
                amperes = values[0].abs();
                Ok(())
            };
            operating_point::run(task, &mut read, &mut Statistics::default())?;
            let factor = near / impedance / amperes;
            width *= factor;
            // A binned model's current may jump by a little at the edge of a bin, and so pass the wanted one by.
            let precision = if round + 1 < MOST_ROUNDS { CURVE_PRECISION } else { BIN_PRECISION };
            if (factor - 1.0).abs() < precision && width < 1e6 * self.gate_length {
                return Ok(width);
            }
        }
        bail!("no width lets the {kind} transistor carry {}", engineering(near / impedance, "A"))
    }

    /// How far the far end has moved, as a share of the supply, once the input's edge has had time to arrive whole.
    fn first_step(&self, side: Side, [up, down]: [f64; 2]) -> Result<f64> {
        let (before, after) = if side == Side::Up { (self.supply, 0.0) } else { (0.0, self.supply) };
        let (mut fixture, edge) = (self.statement.fixture(), Stimulus::lines(vec![0.0, before, self.rise, after]));
        let ((gate, _), (supply, _)) =
            (fixture.driven("gate", before, Some(edge)), fixture.driven("supply", self.supply, None));
        let (near, far) = (fixture.node("near"), fixture.node("far"));
        self.place(&mut fixture, Side::Up, [near, gate, supply, supply], up)?;
        self.place(&mut fixture, Side::Down, [near, gate, Node::GROUND, Node::GROUND], down)?;
        fixture.lay(&self.wire, [near, far], self.rise / 4.0)?;
        fixture.capacitor(far, Node::GROUND, self.load);
        let (circuit, stop) = (fixture.finish()?, self.flight + 1.25 * self.rise);
        let (plans, targets) = (Plans::default(), [Target { plus: far, minus: Node::GROUND }]);
        let task = Task::new(&circuit, self.statement.options, &plans, &targets);
        let (mut times, mut volts) = (Vec::new(), Vec::new());
        let mut read = |time, values: &[f64]| {
            times.push(time);
            volts.push(values[0]);
            Ok(())
        };
        let timing = Timing::plain(self.rise / 10.0, stop);
        transient::run(task, &timing, &mut read, &mut Statistics::default())?;
        Ok((value_at(&times, &volts, stop).unwrap_or(after) - after).abs() / self.supply)
    }

    /// The first step goes as a power of the width, which is above 1 for a weak driver and falls to 0 for a strong one.
    /// Each correction uses the power that the last one showed.
    fn refine(&self, first: [f64; 2], wanted: f64) -> Result<[f64; 2]> {
        let (mut widths, mut last) = (first, None::<([f64; 2], [f64; 2])>);
        let mut best: f64 = 0.0;
        for _ in 0..MOST_ROUNDS {
            let steps = [self.first_step(Side::Up, widths)?, self.first_step(Side::Down, widths)?];
            if steps.iter().all(|step| (wanted / step - 1.0).abs() < STEP_PRECISION) {
                return Ok(widths);
            }
            best = best.max(steps[0].min(steps[1]));
            let corrected = [0, 1].map(|side| {
                let power = last
                    .map(|(before, gave)| (steps[side] / gave[side]).ln() / (widths[side] / before[side]).ln())
                    .filter(|power| power.is_finite())
                    .map_or(1.0, |power| power.clamp(POWERS.0, POWERS.1));
                widths[side] * (wanted / steps[side]).powf(1.0 / power).clamp(0.5, 2.0)
            });
            if (0..2).any(|side| corrected[side] > MOST_GROWTH * first[side]) {
                break;
            }
            (last, widths) = (Some((widths, steps)), corrected);
        }
        let failure = error!("no widths give a first step of {wanted:.3} in simulation");
        Err(failure.with_help(format!("the most that both edges reached is {best:.3}")))
    }
}
