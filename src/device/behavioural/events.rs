//! The events of a formula. Its comparisons keep their outcome through a step, as a switch does, and the step is made
//! to end where one of them flips, or where a limiter bends the result.

use crate::config::KINK_TOLERANCES;
use crate::device::bank::Moment;
use crate::device::guard::Guard;
use crate::netlist::formula::{Formula, Step};
use crate::netlist::function::Function;
use crate::netlist::seam::Seam;

/// A step of the formula whose value jumps, and the piece of it that holds.
struct Jump {
    step: usize,
    piece: [f64; 2],
    guard: Guard,
}

/// A step of the formula that kinks, and the positions at which it does, in rising order.
struct Kinks {
    step: usize,
    positions: Vec<f64>,
}

pub struct Events {
    jumps: Vec<Jump>,
    kinks: Vec<Kinks>,
    /// The inputs, every step's value and the result at the last accepted point.
    inputs: Vec<f64>,
    values: Vec<f64>,
    result: f64,
    /// The least and the greatest result so far.
    range: [f64; 2],
    /// Whether the last accepted step passed a kink, and the one before it.
    pub bends: [bool; 2],
}

impl Events {
    pub fn of(formula: &Formula) -> Self {
        let (mut jumps, mut kinks) = (Vec::new(), Vec::new());
        for (step, operation) in formula.steps.iter().enumerate() {
            match operation {
                Step::Apply(function, _) => match function.seam() {
                    Some(Seam::Jump) => jumps.push(Jump { step, piece: function.piece(0.0), guard: Guard::default() }),
                    Some(Seam::Kinks(positions)) => kinks.push(Kinks { step, positions: positions.into() }),
                    None => {}
                },
                Step::Lookup(_, table) => {
                    kinks.push(Kinks { step, positions: table.points.iter().map(|point| point.0).collect() })
                }
                Step::Input(_) => {}
            }
        }
        let range = [f64::INFINITY, f64::NEG_INFINITY];
        Events { jumps, kinks, inputs: Vec::new(), values: Vec::new(), result: 0.0, range, bends: [false; 2] }
    }

    pub fn is_empty(&self) -> bool {
        self.jumps.is_empty() && self.kinks.is_empty()
    }

    pub fn has_states(&self) -> bool {
        !self.jumps.is_empty()
    }

    /// The formula with each function that jumps held to its accepted piece.
    pub fn evaluate(&self, formula: &Formula, inputs: &[f64], values: &mut Vec<f64>) -> f64 {
        let mut jumps = self.jumps.iter().peekable();
        formula.evaluate_with(inputs, values, |step, function, arguments| {
            match jumps.next_if(|jump| jump.step == step) {
                Some(jump) => function.value_on(jump.piece, arguments),
                None => function.value(arguments),
            }
        })
    }

    /// The first event in the step that ends with these `inputs`. `values` is scratch space.
    pub fn first(&self, formula: &Formula, moment: &Moment, inputs: &[f64], values: &mut Vec<f64>) -> Option<f64> {
        let result = self.evaluate(formula, inputs, values);
        let exit = |jump: &Jump| jump.guard.exit_time(moment, formula.position(jump.step, values), jump.piece);
        let kink = |kinks: &Kinks| {
            let (from, to) = (formula.position(kinks.step, &self.values), formula.position(kinks.step, values));
            let passed = &kinks.positions[kinks.positions.partition_point(|&position| position <= from.min(to))..];
            let shares = passed.iter().take_while(|&&position| position < from.max(to));
            let shares = shares.map(|position| (position - from) / (to - from));
            let first = shares.filter(|&share| self.strays(formula, moment, inputs, result, share)).reduce(f64::min)?;
            Some(self.inputs[0] + first * (moment.time - self.inputs[0]))
        };
        self.jumps.iter().filter_map(exit).chain(self.kinks.iter().filter_map(kink)).reduce(f64::min)
    }

    /// Whether a kink lies between two sets of the steps' values.
    pub fn has_kink_between(&self, formula: &Formula, values: [&[f64]; 2]) -> bool {
        self.kinks.iter().any(|kinks| {
            let [from, to] = values.map(|values| formula.position(kinks.step, values));
            let side = |at: f64| kinks.positions.partition_point(|&position| position <= at);
            side(from) != side(to)
        })
    }

    /// Whether the result, this `share` of the way through the step, is too far from the straight line between its ends.
    /// Comparisons follow their inputs here, since a kink may turn one of them on and off again.
    fn strays(&self, formula: &Formula, moment: &Moment, inputs: &[f64], result: f64, share: f64) -> bool {
        let between = |old: f64, new: f64| old + share * (new - old);
        let inputs: Vec<f64> = self.inputs.iter().zip(inputs).map(|(&old, &new)| between(old, new)).collect();
        let (low, high) = (self.range[0].min(result), self.range[1].max(result));
        let allowed = KINK_TOLERANCES * moment.reltol * (high - low).max(high.abs().max(low.abs()) * moment.reltol);
        (formula.evaluate(&inputs, &mut Vec::new()) - between(self.result, result)).abs() > allowed
    }

    /// Takes an accepted point, moves on to the pieces that hold there, and returns whether the result jumped.
    pub fn accept(&mut self, formula: &Formula, moment: &Moment, inputs: &[f64]) -> bool {
        let mut values = Vec::with_capacity(self.values.len());
        let held = self.has_states().then(|| self.evaluate(formula, inputs, &mut values));
        let mut jumps = self.jumps.iter_mut().peekable();
        let follow = |step: usize, function: Function, arguments: [f64; 3]| {
            let Some(Jump { piece, guard, .. }) = jumps.next_if(|jump| jump.step == step) else {
                return function.value(arguments);
            };
            let position = function.position(arguments);
            if moment.is_static {
                *piece = function.piece(position);
            } else if guard.is_outside(position, *piece) {
                *piece = function.piece(position);
                guard.enter(moment, position, *piece, arguments[0].abs().min(arguments[1].abs()));
            }
            guard.accept(moment, position, *piece);
            function.value_on(*piece, arguments)
        };
        self.result = formula.evaluate_with(inputs, &mut values, follow);
        self.bends =
            [!self.values.is_empty() && self.has_kink_between(formula, [&self.values, &values]), self.bends[0]];
        self.values = values;
        inputs.clone_into(&mut self.inputs);
        self.range = [self.range[0].min(self.result), self.range[1].max(self.result)];
        held.is_some_and(|held| held.to_bits() != self.result.to_bits() && held != self.result)
    }
}
