//! Runs the analyses that need to know each element: noise, transfer functions, poles and sensitivities.

mod knobs;
mod noise;
pub mod request;
mod sensitivity;

use num_complex::Complex64;

use self::request::{Input, LinearRequest};
use super::job::plan::Plan;
use super::job::signals::Signal;
use super::job::{Job, Outcome};
use super::report::print::scientific;
use super::{Observer, Recording};
use crate::analysis::small_signal::{poles, port_noise, transfer};
use crate::analysis::{Monitor, Task};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Setup, Watch, without_letter};
use crate::error::{Result, error};
use crate::waveform::plot::{Axis, Mark, Panel, Series};
use crate::waveform::{self, Kind, Values, Waves};

/// What an analysis gives: its plots, its text for a person, and its pictures.
#[derive(Default)]
struct Report {
    waves: Vec<Waves>,
    text: String,
    panels: Vec<Panel>,
}

fn source_named(circuit: &Circuit, name: &str) -> Result<usize> {
    let found = circuit.sources.iter().position(|source| *source.name == *without_letter(name));
    found.ok_or_else(|| {
        error!("there is no source `{name}`").suggesting(name, circuit.sources.iter().map(|source| &*source.name))
    })
}

impl Job<'_> {
    /// Builds a circuit of its own, in which every element has a record.
    pub(super) fn analyse_linear(
        self,
        request: &LinearRequest,
        plan: &Plan,
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let mut setup = Setup { watch: Watch { all: true, is_bare: true, ..Watch::default() }, ..self.setup.clone() };
        request.output().into_iter().for_each(|output| output.prepare(&mut setup));
        let (circuit, options) = self.build(&setup, &mut Default::default(), observer, outcome)?;
        let (monitor, job) = (Monitor::new(self.runner.settings.stop.clone()), Job { setup: &setup, ..self });
        let task = Task { monitor: Some(&monitor), ..Task::new(&circuit, &options, &self.runner.plans, &[]) };
        outcome.is_built = true;
        let report = match request {
            LinearRequest::Noise { .. } => job.noise(task, request, plan, outcome)?,
            LinearRequest::PortNoise(frequencies) => return job.port_noise(task, frequencies, observer, outcome),
            LinearRequest::Transfer { output, input } => job.transfer(task, output, input, outcome)?,
            LinearRequest::Poles { output, input, wanted } => job.poles(task, output, input, *wanted, outcome)?,
            LinearRequest::Sensitivity { output, frequencies, choice } => {
                job.sensitivity(task, output, frequencies.as_deref(), choice, outcome)?
            }
            LinearRequest::Measures(names, choice) => {
                job.measure_sensitivity(task, plan, names, choice, observer, outcome)?
            }
        };
        if !self.keeps_all && !self.setup.is_monte_carlo() {
            observer.text(&report.text);
        }
        for waves in report.waves {
            let numbers =
                waves.signals.iter().filter(|_| matches!(waves.kind, Kind::NoiseTotal | Kind::TransferFunction));
            outcome.findings.extend(numbers.map(|signal| (signal.name.clone(), signal.values.at(0).re)));
            if observer.wants_waves() && !waves.signals.is_empty() {
                observer.waves(waves.clone())?;
            }
            outcome.waves.push(waves);
        }
        outcome.pictures.extend(report.panels.into_iter().filter(|_| self.runner.settings.draws));
        outcome.analyses += 1;
        Ok(())
    }

    /// The circuit with another setup, and with no warning repeated.
    fn rebuild(self, setup: &Setup) -> Result<Circuit> {
        Ok(self.build(setup, &mut Default::default(), &mut Recording::default(), &mut Outcome::default())?.0)
    }

    /// A plot over frequency, or with none of those, of one point.
    fn waves(
        self,
        kind: Kind,
        frequencies: Option<&[f64]>,
        signals: impl IntoIterator<Item = (String, Values)>,
    ) -> Waves {
        let (axis_name, axis) =
            frequencies.map_or((String::new(), vec![0.0]), |frequencies| ("frequency".into(), frequencies.into()));
        let signals = signals.into_iter().map(|(name, values)| waveform::Signal { name, values }).collect();
        Waves { title: self.runner.netlist.title.clone(), kind, axis_name, axis, signals }
    }

    fn transfer(self, task: Task, output: &Signal, input: &str, outcome: &mut Outcome) -> Result<Report> {
        let values = transfer::run(
            task,
            output.target(task.circuit)?,
            source_named(task.circuit, input)?,
            &mut outcome.statistics,
        )?;
        let of_output = match output {
            Signal::Current(source, _) => format!("{source}#output_impedance"),
            voltage => format!("output_impedance_at_{}", voltage.name()),
        };
        let named =
            ["transfer_function".to_owned(), format!("{input}#input_impedance"), of_output].into_iter().zip(values);
        let text = named.clone().map(|(name, value)| format!("{name} = {}\n", scientific(value))).collect();
        let waves =
            self.waves(Kind::TransferFunction, None, named.map(|(name, value)| (name, Values::Real(vec![value]))));
        Ok(Report { waves: vec![waves], text, panels: Vec::new() })
    }

    fn poles(
        self,
        task: Task,
        output: &Signal,
        input: &Input,
        wanted: [bool; 2],
        outcome: &mut Outcome,
    ) -> Result<Report> {
        let circuit = task.circuit;
        let (input, is_voltage) = match input {
            Input::Nodes(nodes, is_voltage) => (nodes.target(circuit)?, *is_voltage),
            Input::Source(name) => {
                let index = source_named(circuit, name)?;
                let (branch, source) = (
                    circuit.voltage_branches.iter().find(|branch| branch.source == Some(index)),
                    &circuit.sources[index],
                );
                branch.map_or((Target { plus: source.to, minus: source.from }, false), |branch| {
                    (Target { plus: branch.plus, minus: branch.minus }, true)
                })
            }
        };
        let roots = poles::run(
            task,
            &poles::Ports { input, output: output.target(circuit)?, is_voltage },
            wanted[1],
            &mut outcome.statistics,
        )?;
        let kinds = || {
            ["pole", "zero"]
                .into_iter()
                .zip(&roots)
                .zip(wanted)
                .filter_map(|(kind, is_wanted)| is_wanted.then_some(kind))
        };
        let named = || {
            kinds().flat_map(|(kind, roots)| {
                (1..).zip(roots).map(move |(rank, &root): (usize, &Complex64)| (format!("{kind}({rank})"), root))
            })
        };
        let text =
            named().map(|(name, root)| format!("{name} = {},{}\n", scientific(root.re), scientific(root.im))).collect();
        let dots = kinds().map(|(kind, roots)| {
            Series::new(format!("{kind}s"), Mark::Dots(roots.iter().map(|root| (root.re, root.im)).collect()))
        });
        let panel = Panel::new(Axis::new("real part", "rad/s"), Axis::new("imaginary part", "rad/s"), dots.collect());
        let waves =
            self.waves(Kind::PolesAndZeros, None, named().map(|(name, root)| (name, Values::Complex(vec![root]))));
        Ok(Report { panels: Vec::from_iter((!waves.signals.is_empty()).then_some(panel)), waves: vec![waves], text })
    }

    /// Its results join those of the S-parameters in memory, as in ngspice, and are an analysis of their own in a file.
    fn port_noise(
        self,
        task: Task,
        frequencies: &[f64],
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let rows = port_noise::run(task, frequencies, &mut outcome.statistics)?;
        let column =
            |(k, name): (usize, &str)| (name.to_owned(), Values::Complex(rows.iter().map(|row| row[k]).collect()));
        let waves = self.waves(Kind::Noise, Some(frequencies), port_noise::NAMES.into_iter().enumerate().map(column));
        let line = |k: usize| {
            Series::new(
                port_noise::NAMES[k],
                Mark::Line(frequencies.iter().zip(&rows).map(|(&hertz, row)| (hertz, row[k].re)).collect()),
            )
        };
        let panel = Panel::new(
            Axis { is_log: frequencies[0] > 0.0, ..Axis::new("frequency", "Hz") },
            Axis::new("noise figure", "dB"),
            vec![line(0), line(1)],
        );
        outcome.pictures.extend(self.runner.settings.draws.then_some(panel));
        outcome
            .waves
            .iter_mut()
            .rfind(|other| other.kind == Kind::SParameters)
            .into_iter()
            .for_each(|other| other.signals.extend(waves.signals.clone()));
        if observer.wants_waves() { observer.waves(waves) } else { Ok(()) }
    }
}
