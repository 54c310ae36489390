//! Chooses a line's model: its characteristics where they can be fitted, and otherwise its S-parameters.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::scattering;
use crate::circuit::builder::{Builder, Site};
use crate::device::bank::Node;
use crate::device::line;
use crate::device::transfer::{Spectrum, scattering_template};
use crate::error::{Result, error};
use crate::wire::given::Given;
use crate::wire::line_fit::LineFit;
use crate::wire::network::{Passivity, Samples, hertz};
use crate::wire::rlgc::{Characteristics, Rlgc};

/// The S-parameters are taken up to so many turns of the longest flight, at so many points to a turn, and over so many decades.
const TURNS: f64 = 100.0;
const POINTS_PER_TURN: f64 = 24.0;
const POINTS: (f64, f64) = (400.0, 12_000.0);
const DECADES: f64 = 9.0;
/// The distance in S of a causal line from its tables, beyond which the tables themselves are fitted, and beyond which that is said.
const CLOSE: f64 = 0.005;
const NOTABLE: f64 = 0.03;

/// A line, and the matrices that its card states, with whether AC is to use those.
pub struct Described {
    pub line: Rlgc,
    pub given: Option<Arc<Given>>,
    pub is_given_in_ac: bool,
}

impl From<Rlgc> for Described {
    fn from(line: Rlgc) -> Self {
        Described { line, given: None, is_given_in_ac: false }
    }
}

/// The S-parameters of the near and then the far conductors, each against the reference at its end.
fn spectrum(line: &Rlgc, given: Option<Arc<Given>>, lowest: f64) -> Spectrum {
    let line = line.clone();
    Arc::new(move |omega: f64| {
        let (size, omega) = (line.conductors(), omega.max(lowest));
        let matrices = given
            .as_ref()
            .map_or_else(|| line.per_metre(omega, (0.0, f64::INFINITY)), |given| given.per_metre(&line, omega));
        let Some(exact) = Characteristics::of(matrices, line.length) else {
            return vec![f64::NAN.into(); 4 * size * size];
        };
        let [even, odd] = Characteristics::scattering([exact.admittance, exact.propagation], line.impedance(), 0.0);
        let entry = |(i, j): (usize, usize)| {
            0.5 * (even[(i % size, j % size)]
                + odd[(i % size, j % size)] * if i / size == j / size { 1.0 } else { -1.0 })
        };
        (0..4 * size * size).map(|k| entry((k / (2 * size), k % (2 * size)))).collect()
    })
}

pub fn add(builder: &mut Builder, site: &Site, described: Described, nodes: &[Node], multiplier: f64) -> Result<()> {
    let Described { line, given, is_given_in_ac } = described;
    line.check_passive()?;
    let (size, key, in_ac) = (line.conductors(), line.key(), given.clone().filter(|_| is_given_in_ac));
    let fit = site.text.memo.get(&key[..], || LineFit::new(line.clone()));
    let flight = line.front_delays()?[size - 1];
    let (table_top, lacks_transient) =
        (given.as_ref().and_then(|given| given.top()), site.scope.context.setup.lacks_transient);
    let top = table_top.unwrap_or(TAU * TURNS / flight);
    let lowest = top * 10f64.powf(-DECADES);
    let (causal, wanted) =
        (spectrum(&line, None, lowest), spectrum(&line, given.filter(|_| table_top.is_some()), lowest));
    let count = (top * flight / TAU * POINTS_PER_TURN).clamp(POINTS.0, POINTS.1).round();
    let distance =
        |omega: f64| causal(omega).iter().zip(wanted(omega)).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
    let checked = (1..=40)
        .map(|k| top * f64::from(k) / 40.0)
        .filter(|_| table_top.is_some() && !(lacks_transient && is_given_in_ac));
    let (miss, omega) = checked
        .map(|omega| (distance(omega), omega))
        .fold((0.0, 0.0), |worst, miss| if miss.0 > worst.0 { miss } else { worst });
    if fit.is_err() || miss > CLOSE {
        let samples = || {
            let low = std::iter::successors(Some(10.0 * lowest), |omega| Some(1.25 * omega))
                .take_while(|omega| *omega < 4.0 * top / count);
            let omegas: Vec<f64> =
                [0.0].into_iter().chain(low).chain((5..=count as u32).map(|k| top * f64::from(k) / count)).collect();
            let values: Vec<Vec<Complex64>> = omegas.iter().map(|&omega| wanted(omega)).collect();
            Ok(Arc::new(Samples::new(2 * size, &omegas, |point, entry| values[point][entry])))
        };
        let exact = in_ac.clone().map_or(wanted.clone(), |given| spectrum(&line, Some(given), lowest));
        let ports: Vec<Node> =
            nodes.chunks(size + 1).flat_map(|end| end[..size].iter().flat_map(|&node| [node, end[size]])).collect();
        let response =
            scattering::response(site, (&site.name(), site.element.span), (&key, Passivity::Required), exact, samples);
        if response.is_ok() || fit.is_err() {
            return builder.add_template(
                site,
                &scattering_template(response?, &vec![line.impedance(); 2 * size]),
                &ports,
                multiplier,
            );
        } else if miss > NOTABLE {
            let warning = error!(
                "no causal, passive line has these tables: the nearest is {:.0} % off at {}",
                100.0 * miss,
                hertz(omega)
            );
            site.scope.context.warn(warning.at(site.element.span));
        }
    }
    builder.add_template(site, &line::template(fit?, in_ac), nodes, multiplier)
}
