//! A current or a charge that is any formula of time and of the circuit's unknowns.

mod events;

use std::any::Any;

use self::events::Events;
use super::bank::{Bank, Instance, Kind, Loads, Moment, Plain, Prototype, Trust, Wiring};
use crate::netlist::formula::{Formula, Step, Term};
use crate::netlist::function::Function;

/// An exponent may rise by this much in one iteration before it is held back.
const FREE_RISE: f64 = 3.0;

/// Flows from terminal 0 to terminal 1. The formula's input 0 is time, and its input k is terminal k + 1.
#[derive(Clone)]
pub struct Behavioural {
    pub name: String,
    pub formula: Formula,
    pub is_charge: bool,
    /// Whether the current depends on its own terminals, as a resistor's does.
    pub conducts: bool,
}

impl Prototype for Behavioural {
    fn shares_bank(&self, other: &dyn Prototype) -> bool {
        (other as &dyn Any).is::<Self>()
    }

    fn bank(&self, members: &[&Instance], wiring: &mut dyn Wiring) -> Box<dyn Bank> {
        let place = |member: &&Instance| {
            let (ends, inputs) = ([member.nodes[0], member.nodes[1]], &member.nodes[2..]);
            Placed {
                events: Events::of(&member.prototype_as::<Self>().formula),
                source: member.prototype_as::<Self>().clone(),
                multiplier: member.multiplier,
                positions: inputs.iter().map(|&node| wiring.position(node)).collect(),
                rows: ends.map(|end| wiring.row(end)),
                entries: inputs.iter().map(|&input| ends.map(|end| wiring.entry(end, input))).collect(),
                inputs: Vec::new(),
                values: Vec::new(),
            }
        };
        Box::new(Sources { placed: members.iter().map(place).collect(), ..Sources::default() })
    }

    fn plain(&self, values: &[String]) -> crate::Result<Vec<Plain>> {
        let inputs: Vec<&str> = ["time"].into_iter().chain(values[2..].iter().map(String::as_str)).collect();
        let text = self.formula.spelt(&inputs)?;
        Ok(vec![if self.is_charge { Plain::Charge([0, 1], 1.0, text) } else { Plain::Current([0, 1], text) }])
    }

    fn kind(&self) -> Kind {
        Kind::Behavioural
    }

    fn driven_terminals(&self, _: usize) -> usize {
        2
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        if self.conducts { vec![(0, 1)] } else { Vec::new() }
    }
}

struct Placed {
    source: Behavioural,
    events: Events,
    multiplier: f64,
    positions: Vec<u32>,
    rows: [Option<u32>; 2],
    entries: Vec<[Option<u32>; 2]>,
    /// The inputs and the steps' values of the last evaluation.
    inputs: Vec<f64>,
    values: Vec<f64>,
}

impl Placed {
    fn read_inputs(&self, x: &[f64], moment: &Moment, inputs: &mut Vec<f64>) {
        inputs.clear();
        inputs.push(moment.time);
        inputs.extend(self.positions.iter().map(|&position| x[position as usize]));
    }
}

#[derive(Default)]
struct Sources {
    placed: Vec<Placed>,
    /// One whose formula had no value at the last load.
    undefined: Option<usize>,
    has_jumped: bool,
    asked: Vec<f64>,
    values: Vec<f64>,
    weights: Vec<f64>,
    gradient: Vec<f64>,
}

/// The share of the way from `old` to `new` at which no exponential has grown beyond its tangent's promise.
fn safe_share(formula: &Formula, old: &[f64], new: &[f64]) -> f64 {
    let exponents = formula.steps.iter().filter_map(|step| match step {
        Step::Apply(Function::EXP, [Term::Step(argument), ..]) => Some((old[*argument], new[*argument])),
        _ => None,
    });
    let too_far = exponents.filter(|&(old, new)| new - old.max(0.0) > FREE_RISE);
    too_far.map(|(old, new)| (old.max(0.0) + (new - old.max(0.0)).ln_1p() - old) / (new - old)).fold(1.0, f64::min)
}

impl Bank for Sources {
    fn fault(&self) -> Option<String> {
        self.undefined
            .map(|index| format!("the expression of `{}` has no finite value", self.placed[index].source.name))
    }

    fn load(&mut self, x: &[f64], moment: &Moment, loads: &mut Loads) -> Trust {
        let mut trust = Trust::Unknown;
        self.undefined = None;
        for (index, placed) in self.placed.iter_mut().enumerate() {
            placed.read_inputs(x, moment, &mut self.asked);
            let (formula, events) = (&placed.source.formula, &placed.events);
            let evaluate = |inputs: &[f64], values: &mut Vec<f64>| match moment.frees_states() {
                true => formula.evaluate(inputs, values),
                false => events.evaluate(formula, inputs, values),
            };
            let mut value = evaluate(&self.asked, &mut self.values);
            let has_past = !placed.values.is_empty() && placed.inputs[1..] != self.asked[1..];
            let share = if has_past { safe_share(formula, &placed.values, &self.values) } else { 1.0 };
            if share < 1.0 {
                placed.inputs.iter_mut().zip(&self.asked).for_each(|(input, asked)| *input += share * (asked - *input));
                value = evaluate(&placed.inputs, &mut placed.values);
                trust = Trust::Limited;
            } else {
                placed.inputs.clone_from(&self.asked);
                std::mem::swap(&mut placed.values, &mut self.values);
            }
            if !value.is_finite() {
                // Other parts of the circuit may yet move the inputs into the formula's domain.
                (trust, self.undefined) = (Trust::Limited, Some(index));
                continue;
            }
            self.gradient.clear();
            self.gradient.resize(self.asked.len(), 0.0);
            formula.gradient(&placed.values, &mut self.weights, &mut self.gradient);
            value += (1..self.asked.len()).map(|k| self.gradient[k] * (self.asked[k] - placed.inputs[k])).sum::<f64>();
            let kind = usize::from(placed.source.is_charge);
            for (end, scale) in [placed.multiplier, -placed.multiplier].into_iter().enumerate() {
                placed.rows[end].into_iter().for_each(|row| loads.rows[row as usize][kind] += scale * value);
                for (entries, slope) in placed.entries.iter().zip(&self.gradient[1..]) {
                    entries[end].into_iter().for_each(|entry| loads.entries[entry as usize][kind] += scale * slope);
                }
            }
        }
        trust
    }

    fn accept(&mut self, x: &[f64], moment: &Moment) {
        self.has_jumped = false;
        for placed in self.placed.iter_mut().filter(|placed| !placed.events.is_empty()) {
            placed.read_inputs(x, moment, &mut self.asked);
            self.has_jumped |= placed.events.accept(&placed.source.formula, moment, &self.asked);
        }
    }

    fn steers_steps(&self) -> bool {
        self.placed.iter().any(|placed| !placed.events.is_empty())
    }

    fn has_states(&self) -> bool {
        self.placed.iter().any(|placed| placed.events.has_states())
    }

    fn has_jumped(&self) -> bool {
        self.has_jumped
    }

    fn has_bent(&self) -> bool {
        self.placed.iter().any(|placed| placed.source.conducts && placed.events.bends != [false; 2])
    }

    fn has_passed_kink(&mut self, x: &[f64], moment: &Moment) -> bool {
        self.placed.iter().filter(|placed| placed.source.conducts && !placed.events.is_empty()).any(|placed| {
            placed.read_inputs(x, moment, &mut self.asked);
            placed.events.evaluate(&placed.source.formula, &self.asked, &mut self.values);
            placed.events.has_kink_between(&placed.source.formula, [&placed.values, &self.values])
        })
    }

    fn missed_event(&mut self, x: &[f64], moment: &Moment) -> Option<f64> {
        let first = |placed: &Placed| {
            placed.read_inputs(x, moment, &mut self.asked);
            placed.events.first(&placed.source.formula, moment, &self.asked, &mut self.values)
        };
        self.placed.iter().filter(|placed| !placed.events.is_empty()).filter_map(first).reduce(f64::min)
    }
}
