//! Delay and slew at the sinks of linear networks: extracted nets, or a deck's circuit.

use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use crate::analysis::awe::{Accuracy, Delay, Timer, Timings, inputs};
use crate::analysis::transient::{self, Timing};
use crate::analysis::{Statistics, Task};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Options};
use crate::device::bank::Node;
use crate::device::model::Inductor;
use crate::device::stimulus::Stimulus;
use crate::error::{Result, bail};
use crate::linear::Plans;
use crate::netlist::parasitics::{Couplings, Net};
use crate::waveform::arrivals::Arrivals;
use crate::waveform::bounds;

/// An edge that stands for a step.
const INSTANT: f64 = 1e-24;

/// How to drive a net, and how to time it.
#[derive(Clone, Copy, Default)]
pub struct Drive {
    pub ohms: f64,
    pub rise: f64,
    pub is_simulated: bool,
}

pub struct NetTiming {
    pub net: String,
    pub sinks: Vec<(String, Delay)>,
    /// `awe`, `prima` or `transient`, and the order.
    pub method: (&'static str, usize),
    /// The time that the method took, without building the circuit and ordering its equations.
    pub elapsed: Duration,
    /// For each sink, if switching neighbours were asked for.
    pub crosstalk: Vec<super::crosstalk::Crosstalk>,
}

impl Drive {
    pub fn edge(self, volts: f64) -> Stimulus {
        Stimulus::lines(vec![0.0, 0.0, self.rise.max(INSTANT), volts])
    }
}

/// The circuit of some nets, of which only the last one switches. A capacitor to any other net goes to ground, and parts that
/// no resistor joins to a driver are left out.
pub(super) fn connect(nets: &[&Net], drive: Drive) -> Result<Circuit> {
    let (mut circuit, mut couplings) = (Circuit::default(), Couplings::default());
    let (moving, _) = circuit.driven(" source", 0.0, Some(drive.edge(1.0)));
    let own: FxHashSet<&str> = nets.iter().flat_map(|net| net.nodes()).collect();
    let ends = |circuit: &mut Circuit, nodes: [&String; 2]| {
        nodes.map(|name| if own.contains(&**name) { node(circuit, name) } else { Node::GROUND })
    };
    for (index, net) in nets.iter().enumerate() {
        let (drivers, source) = (net.drivers(), if index + 1 == nets.len() { moving } else { Node::GROUND });
        if drivers.is_empty() {
            bail!("it has no driver");
        }
        for pin in &net.pins {
            let [node, first] = ends(&mut circuit, [&pin.node, &drivers[0].node]);
            circuit.capacitor(node, Node::GROUND, pin.load);
            if drivers.contains(&pin) {
                circuit.resistor(source, node, drive.ohms);
            } else if net.resistors.is_empty() && net.inductors.is_empty() {
                circuit.resistor(first, node, 0.0);
            }
        }
        for (kind, branch) in [&net.resistors, &net.capacitors, &net.inductors]
            .into_iter()
            .enumerate()
            .flat_map(|(kind, branches)| branches.iter().map(move |branch| (kind, branch)))
        {
            let [a, b] = ends(&mut circuit, branch.nodes.each_ref());
            match kind {
                1 if nets.len() > 1 && !couplings.is_new(index, branch) => {}
                1 => circuit.capacitor(a, b, branch.value),
                2 if branch.value > 0.0 => {
                    _ = circuit.inductor(Inductor { from: a, to: b, henries: branch.value, ohms: 0.0 })
                }
                _ => circuit.resistor(a, b, branch.value),
            }
        }
    }
    circuit.ground_islands();
    circuit.check()?;
    circuit.absorb_negative_capacitance().map(|()| circuit)
}

fn node(circuit: &mut Circuit, name: &str) -> Node {
    circuit.node(&format!("n {name}"))
}

pub(super) fn sinks_of(net: &Net, circuit: &mut Circuit) -> Vec<(String, Target)> {
    let drivers = net.drivers();
    let sinks = net.pins.iter().filter(|pin| !drivers.contains(pin));
    sinks.map(|pin| (pin.node.clone(), Target { plus: node(circuit, &pin.node), minus: Node::GROUND })).collect()
}

/// Neighbours are taken to be quiet.
pub fn time_net(net: &Net, drive: Drive, options: &Options) -> Result<NetTiming> {
    let mut circuit = connect(&[net], drive)?;
    let sinks = sinks_of(net, &mut circuit);
    time_circuit(&net.name, &mut circuit, sinks, drive.is_simulated, options)
}

/// The circuit's sources with a waveform move once, and then stay.
pub fn time_circuit(
    net: &str,
    circuit: &mut Circuit,
    sinks: Vec<(String, Target)>,
    is_simulated: bool,
    options: &Options,
) -> Result<NetTiming> {
    let (names, targets): (Vec<String>, Vec<Target>) = sinks.into_iter().unzip();
    let (plans, moving) = (Plans::default(), inputs(circuit, 1.0, 1e-12));
    let mut timer = Timer::new(Task::new(circuit, options, &plans, &targets))?;
    let started = Instant::now();
    let mut timings = timer.time(&moving, Accuracy::default())?;
    let (mut method, mut elapsed) =
        ((if timings.is_projection { "prima" } else { "awe" }, timings.order), started.elapsed());
    let origin = Timings::origin(&moving);
    let (_, stop) = bounds(timings.delays.iter().map(|delay| 2.0 * (origin + delay.time.abs() + delay.slew)));
    if is_simulated && stop > 1e3 * INSTANT {
        // A transient cannot take a true step, so that gets an edge far shorter than the delays.
        let edge = 1e-3 * bounds(timings.delays.iter().map(|delay| delay.time)).0.max(1e-4 * stop);
        let steps = circuit
            .sources
            .iter_mut()
            .filter_map(|source| source.stimulus.as_mut())
            .filter(|stimulus| stimulus.arguments[2] == INSTANT);
        let origin = origin
            + steps.fold(0.0, |_, stimulus| {
                stimulus.arguments[2] = edge;
                edge / 2.0
            });
        let (started, mut arrivals) = (Instant::now(), None);
        let mut read = |time: f64, values: &[f64]| {
            let levels = values.iter().zip(&timings.delays).map(|(first, delay)| (*first, first + delay.swing));
            arrivals.get_or_insert_with(|| Arrivals::new(levels)).push(time, values.iter().copied());
            Ok(())
        };
        transient::run(
            Task::new(circuit, options, &plans, &targets),
            &Timing::plain(stop / 1e3, stop),
            &mut read,
            &mut Statistics::default(),
        )?;
        for (delay, [[low, half, high], _]) in timings
            .delays
            .iter_mut()
            .zip(arrivals.into_iter().flat_map(|arrivals| arrivals.passes))
            .filter(|(delay, _)| delay.swing != 0.0)
        {
            (delay.time, delay.slew) = (half - origin, high - low);
        }
        (method, elapsed) = (("transient", 0), started.elapsed());
    }
    Ok(NetTiming {
        net: net.into(),
        sinks: names.into_iter().zip(timings.delays).collect(),
        method,
        elapsed,
        crosstalk: Vec::new(),
    })
}
