//! Asymptotic waveform evaluation: a linear network as a few poles, and from those its waveforms and delays.

mod delay;
mod expansion;
mod network;
mod pencil;
mod projection;
mod response;
mod waveform;

pub use delay::{Delay, Timer, Timings};
pub use network::reduce_blocks;
pub use waveform::{Listing, run};

use self::expansion::Expansion;
use self::pencil::Pencil;
use crate::circuit::Circuit;
use crate::circuit::equations::Equations;
use crate::device::stimulus::Shape;
use crate::error::{Result, bail, error};

const HIGHEST_PADE_ORDER: usize = 8;
/// PRIMA's points of expansion are this far apart, and each gives so many moments in a round.
const POINT_RATIO: f64 = 12.0;
const MOMENTS_PER_POINT: usize = 2;
/// An ideal step counts as an edge of this share of the network's time constant.
const SHORTEST_EDGE_SHARE: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// The change from one order to the next at which the order stops rising.
    pub tolerance: f64,
    pub highest_order: usize,
}

impl Default for Accuracy {
    fn default() -> Self {
        Accuracy { tolerance: 2e-3, highest_order: 400 }
    }
}

/// Sources that move together: each by its gain times the shape's distance from its first value.
#[derive(Clone)]
pub struct Input {
    pub shape: Shape,
    pub gains: Vec<f64>,
}

/// The sources with a waveform in a run of this step and length, grouped by shape.
pub fn inputs(circuit: &Circuit, step: f64, stop: f64) -> Vec<Input> {
    let mut inputs: Vec<Input> = Vec::new();
    for (index, source) in circuit.sources.iter().enumerate() {
        let Some(waveform) = source.stimulus.as_ref().map(|stimulus| stimulus.waveform(step, stop)) else { continue };
        let known = inputs.iter().position(|input| input.shape == waveform.shape).unwrap_or_else(|| {
            inputs.push(Input { shape: waveform.shape, gains: vec![0.0; circuit.sources.len()] });
            inputs.len() - 1
        });
        inputs[known].gains[index] = waveform.gain;
    }
    inputs
}

/// The expansions of all inputs about one point.
struct Model<'a> {
    inputs: &'a [Input],
    expansions: Vec<Expansion>,
    shift: f64,
    is_projection: bool,
    /// The last change that a higher order made.
    error: f64,
}

/// Numbers that must stop changing, each with the size that its change is judged against.
type Judge<'a> = dyn Fn(&Model) -> Vec<(f64, f64)> + 'a;

fn require_linear(circuit: &Circuit) -> Result<()> {
    match circuit.instances.is_empty() {
        true => Ok(()),
        false => Err(error!("AWE needs a network of R, L, C, K and linear sources")
            .with_help("write lines as ladders; beside transistors, use `.tran` with `.option sim_la`")),
    }
}

impl<'a> Model<'a> {
    /// The first two moments. They are taken about zero, unless the network has no answer at DC.
    fn new(pencil: &mut Pencil, equations: &Equations, inputs: &'a [Input]) -> Result<Self> {
        let shift = if equations.static_diagonal.is_empty() { 0.0 } else { 1.0 / typical_time(equations.circuit) };
        let expansions =
            inputs.iter().map(|input| Expansion::new(pencil, equations, shift, &input.gains)).collect::<Result<_>>()?;
        Ok(Model { inputs, expansions, shift, is_projection: false, error: 0.0 })
    }

    fn order(&self) -> usize {
        self.expansions.iter().map(|expansion| expansion.modes.len()).max().unwrap_or(0)
    }

    /// The network's time constant, about; zero if it has no memory.
    fn scale(&self) -> f64 {
        self.expansions.iter().map(|expansion| expansion.scale).fold(0.0, f64::max)
    }

    fn has_settled(&mut self, judge: &Judge, last: &mut Vec<(f64, f64)>, tolerance: f64) -> bool {
        let now = judge(self);
        let changes =
            now.iter().zip(&*last).map(|(new, old)| if new.0 == old.0 { 0.0 } else { (new.0 - old.0).abs() / new.1 });
        self.error = if now.len() == last.len() {
            changes.fold(0.0, |most, change| if change.is_nan() { f64::INFINITY } else { change.max(most) })
        } else {
            f64::INFINITY
        };
        *last = now;
        self.error <= tolerance
    }

    /// A slow pole can hide a ring from every moment, so that the order seems high enough. This compares the voltages
    /// with a solve at the speed of the edges.
    fn holds_at_speed(
        &self,
        pencil: &mut Pencil,
        equations: &Equations,
        accuracy: Accuracy,
        fastest: f64,
    ) -> Result<bool> {
        let (sigma, nodes) = (0.5 / fastest.max(SHORTEST_EDGE_SHARE * self.scale()), equations.nodes());
        let voltages =
            || (0..equations.total).filter(|&place| equations.circuit.names.quantity(nodes[place]).is_voltage());
        for (input, expansion) in self.inputs.iter().zip(&self.expansions).filter(|(_, expansion)| !expansion.is_exact)
        {
            let exact = pencil.respond(equations, self.shift + sigma, &input.gains)?;
            let size = voltages().map(|place| exact[place].abs().max(expansion.first[place].abs())).fold(0.0, f64::max);
            if voltages().any(|place| (expansion.at(place, sigma) - exact[place]).abs() > accuracy.tolerance * size) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Raises the order until `judge` sees no change. `fastest` is the shortest time that it looks at.
    fn refine(
        &mut self,
        pencil: &mut Pencil,
        equations: &Equations,
        judge: &Judge,
        accuracy: Accuracy,
        fastest: f64,
    ) -> Result<()> {
        let (shift, mut last, mut was_settled) = (self.shift, Vec::new(), false);
        let states =
            equations.capacitance.outer_iterator().take(equations.unknowns).filter(|column| column.nnz() > 0).count();
        'pade: for order in
            1..=HIGHEST_PADE_ORDER.min(accuracy.highest_order) * usize::from(equations.circuit.stamps.is_empty())
        {
            for expansion in &mut self.expansions {
                if !expansion.add_moment(pencil, equations, shift)? {
                    break 'pade;
                }
            }
            if order >= states {
                self.error = 0.0;
                return Ok(());
            }
            // One small change may be chance, so the one before must be small too.
            if self.has_settled(judge, &mut last, accuracy.tolerance) && was_settled {
                if equations.circuit.inductors.is_empty()
                    || self.holds_at_speed(pencil, equations, accuracy, fastest)?
                {
                    return Ok(());
                }
                break;
            }
            was_settled = self.error <= 5.0 * accuracy.tolerance;
        }
        self.is_projection = true;
        self.expansions.iter_mut().for_each(Expansion::restart);
        let names = &equations.circuit.names;
        let signs: Vec<f64> = equations
            .nodes()
            .into_iter()
            .map(|node| if names.quantity(node).is_voltage() { 1.0 } else { -1.0 })
            .collect();
        let higher = std::iter::successors(Some(shift + 3.0 / self.scale()), |point| Some(point * POINT_RATIO));
        let points: Vec<f64> =
            [shift].into_iter().chain(higher.take_while(|point| point * fastest < 3.0).take(12)).collect();
        last.clear();
        loop {
            let mut is_stable = true;
            for expansion in self.expansions.iter_mut().filter(|expansion| !expansion.is_exact) {
                let (before, mut is_new) = (expansion.basis.len(), false);
                for point in points
                    .iter()
                    .flat_map(|&point| std::iter::repeat_n(point, MOMENTS_PER_POINT + before / (3 * points.len())))
                {
                    is_new |= expansion.basis.len() < accuracy.highest_order
                        && expansion.add_direction(pencil, equations, point, &signs)?;
                }
                if !is_new && before >= accuracy.highest_order {
                    let failure = error!(
                        "AWE has not converged at order {before}: the last change was {:.2} %",
                        100.0 * self.error
                    );
                    return Err(failure.with_help("raise `order`, or use a transient"));
                }
                let is_usable = expansion.project(equations, shift, &signs);
                if !is_new && !is_usable {
                    bail!("the network is unstable, so AWE has no answer");
                }
                (expansion.is_exact, is_stable) = (!is_new, is_stable && is_usable);
            }
            if is_stable && self.has_settled(judge, &mut last, accuracy.tolerance)
                || self.expansions.iter().all(|expansion| expansion.is_exact)
            {
                return Ok(());
            }
        }
    }
}

/// A time of the order of the network's own, from its totals.
fn typical_time(circuit: &Circuit) -> f64 {
    let farads: f64 = circuit.capacitances.iter().map(|link| link.value.abs()).sum();
    let henries: f64 = circuit.inductors.iter().map(|(inductor, _)| inductor.henries.abs()).sum();
    let mut resistances: Vec<f64> = circuit.conductances.iter().map(|link| link.value.abs().recip()).collect();
    resistances.sort_by(f64::total_cmp);
    let ohms = resistances.get(resistances.len() / 2).copied().unwrap_or(0.0);
    [ohms * farads + (henries * farads).sqrt(), henries / ohms].into_iter().find(|time| time.is_normal()).unwrap_or(1.0)
}
