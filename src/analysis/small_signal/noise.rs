//! `.noise`: one transposed solve at each frequency gives what the output gets of every source of noise.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Factored, Linearised, dot};
use crate::analysis::{Statistics, Task};
use crate::circuit::equations::{Equations, Probes, Target};
use crate::circuit::{Parts, with_letter};
use crate::device::bank::{Kind, Node};
use crate::device::bench::Isolated;
use crate::device::noise::NoiseSource;
use crate::error::Result;
use crate::units::BOLTZMANN;

enum Origin {
    /// Its ends are places in the solution.
    Process(NoiseSource),
    /// 4kT·R of a resistance that two branches share.
    Mutual([usize; 2], f64),
    /// A passive network on these places, with 4kT. By Twiss's theorem its noise is 4kT times the Hermitian part of its admittance.
    Network(Isolated, Vec<usize>, f64),
}

/// One kind of noise of one element.
pub(super) struct Contribution {
    pub element: String,
    /// With its separator, as `_rb` or `.id`.
    pub name: String,
    origins: Vec<Origin>,
}

impl Contribution {
    /// The cross-spectral density of two outputs, given their adjoints.
    pub fn correlation(&self, hertz: f64, [a, b]: [&[Complex64]; 2]) -> Complex64 {
        let of = |origin: &Origin| match origin {
            Origin::Process(source) => {
                let [first, second] = [a, b].map(|adjoint| source.transfer(TAU * hertz, |place| adjoint[place]));
                source.density(hertz) * first * second.conj()
            }
            &Origin::Mutual([i, j], density) => density * (a[i] * b[j].conj() + a[j] * b[i].conj()),
            Origin::Network(network, places, density) => {
                let pairs = places.iter().flat_map(|&row| places.iter().map(move |&column| (row, column)));
                let term = |((row, column), y): ((usize, usize), Complex64)| {
                    a[row] * y * b[column].conj() + a[column] * (y * b[row]).conj()
                };
                0.5 * density * pairs.zip(network.admittances(TAU * hertz)).map(term).sum::<Complex64>()
            }
        };
        self.origins.iter().map(of).sum()
    }
}

/// The thermal noise of the losses among some parts.
fn losses(system: &Linearised, parts: &Parts, kelvin: f64) -> Vec<Origin> {
    let (circuit, density) = (system.equations.circuit, 4.0 * BOLTZMANN * kelvin);
    let place = |node: Node| system.equations.position(node) as usize;
    let white = |a: Node, b: Node, value: f64| {
        (value != 0.0).then(|| Origin::Process(NoiseSource::white("", [place(a), place(b)], density * value.abs())))
    };
    let resistors =
        circuit.conductances[parts.conductances.clone()].iter().filter_map(|link| white(link.a, link.b, link.value));
    let windings = circuit.inductors[parts.inductors.clone()]
        .iter()
        .filter_map(|(inductor, current)| white(*current, Node::GROUND, inductor.ohms));
    let shared = circuit.mutuals[parts.mutuals.clone()].iter().filter(|mutual| mutual.ohms != 0.0);
    let shared = shared.map(|mutual| {
        Origin::Mutual(
            [mutual.first, mutual.second].map(|index| place(circuit.inductors[index].1)),
            density * mutual.ohms,
        )
    });
    let networks = circuit.instances[parts.instances.clone()]
        .iter()
        .filter(|instance| matches!(instance.prototype.kind(), Kind::Line | Kind::Switch))
        .map(|instance| {
            let places: Vec<usize> = instance.nodes.iter().map(|&node| place(node)).collect();
            Origin::Network(
                Isolated::new(instance, &places.iter().map(|&place| system.state[place]).collect::<Vec<_>>()),
                places,
                density,
            )
        });
    resistors.chain(windings).chain(shared).chain(networks).collect()
}

/// All the noise of a circuit in which every element is watched. What belongs to no element counts as `parasitics`.
pub(super) fn contributions(system: &Linearised, kelvin: f64) -> Vec<Contribution> {
    let (circuit, mut all) = (system.equations.circuit, Vec::<Contribution>::new());
    for element in &circuit.watched {
        let places: Vec<usize> = element.inputs().map(|input| system.equations.position(input.plus) as usize).collect();
        let (sources, separator) = element.noise(&places.iter().map(|&place| system.state[place]).collect::<Vec<_>>());
        let (name, first) = (with_letter(&element.name), all.len());
        if let Some(kelvin) = element.loss_temperature(kelvin) {
            let origins = losses(system, &element.parts, kelvin);
            all.extend((!origins.is_empty()).then(|| Contribution {
                element: name.clone(),
                name: "_thermal".into(),
                origins,
            }));
        }
        for mut source in sources {
            let own = format!("{separator}{}", source.name);
            source.flows.iter_mut().for_each(|flow| flow.ends = flow.ends.map(|local| places[local]));
            match all[first..].iter_mut().find(|known| known.name == own) {
                Some(known) => known.origins.push(Origin::Process(source)),
                None => {
                    all.push(Contribution { element: name.clone(), name: own, origins: vec![Origin::Process(source)] })
                }
            }
        }
    }
    let origins: Vec<Origin> = circuit.unowned.iter().flat_map(|parts| losses(system, parts, kelvin)).collect();
    all.extend((!origins.is_empty()).then(|| Contribution {
        element: "parasitics".into(),
        name: "_thermal".into(),
        origins,
    }));
    all
}

/// Squared densities or their integrals, of the output and referred to the input.
pub type Powers = [f64; 2];

pub struct Share {
    pub element: String,
    pub name: String,
    pub total: Powers,
    /// The output's, at each frequency, if that is asked for.
    pub spectrum: Vec<f64>,
}

/// The whole spectrum, and what each kind of noise of each element adds. `input` is a source's index.
pub fn run(
    task: Task,
    (output, input): (Target, usize),
    frequencies: &[f64],
    keeps_spectra: bool,
    statistics: &mut Statistics,
) -> Result<(Vec<Powers>, Vec<Share>)> {
    let equations = Equations::unreduced(task.circuit, task.plans);
    let wants_state = task.circuit.watched.iter().any(|element| element.has_excess_noise());
    let system = Linearised::new(task, &equations, &Probes::default(), wants_state, statistics)?;
    let (contributions, drive) = (
        contributions(&system, task.options.conditions.temperature),
        system.excitation(|source| f64::from(source == input).into()),
    );
    let share = |contribution: &Contribution| Share {
        element: contribution.element.clone(),
        name: contribution.name.clone(),
        total: [0.0; 2],
        spectrum: Vec::new(),
    };
    let (mut shares, mut spectrum): (Vec<Share>, Vec<Powers>) = (contributions.iter().map(share).collect(), Vec::new());
    let (mut last_hertz, mut last) = (None, vec![[0.0; 2]; shares.len()]);
    let take = |hertz: f64, adjoint: Vec<Complex64>| {
        let (gain, mut sum) = (dot(&adjoint, &drive).norm_sqr().max(1e-40), 0.0);
        for ((contribution, share), last) in contributions.iter().zip(&mut shares).zip(&mut last) {
            let density = contribution.correlation(hertz, [&adjoint; 2]).re.max(0.0);
            let before = std::mem::replace(last, [density, density / gain]);
            last_hertz
                .into_iter()
                .for_each(|from| (0..2).for_each(|k| share.total[k] += integral((from, before[k]), (hertz, last[k]))));
            share.spectrum.extend(keeps_spectra.then_some(density));
            sum += density;
        }
        last_hertz = Some(hertz);
        spectrum.push([sum, sum / gain]);
        task.check_stop()
    };
    system.sweep(
        frequencies,
        statistics,
        |_, mut factored: Factored| factored.solve_transposed(system.row(output)),
        take,
    )?;
    Ok((spectrum, shares))
}

/// Between two frequencies a density is taken to follow a power law.
fn integral((low, first): (f64, f64), (high, second): (f64, f64)) -> f64 {
    let growth = (second * high / (first * low)).ln();
    match growth.is_finite() {
        true => first * low * (high / low).ln() * if growth.abs() < 1e-9 { 1.0 } else { growth.exp_m1() / growth },
        false => 0.5 * (first + second) * (high - low),
    }
}
