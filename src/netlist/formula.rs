//! An expression with its parameters worked in: a list of steps on inputs that change during a run.

use super::function::Function;
use crate::error::{Result, bail};

/// A known number, or the result of a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Constant(f64),
    Step(usize),
}

impl Default for Term {
    fn default() -> Self {
        Term::Constant(0.0)
    }
}

#[derive(Clone, Debug)]
pub enum Step {
    Input(usize),
    Apply(Function, [Term; 3]),
    Lookup(Term, Table),
}

/// Straight lines between points whose abscissae rise.
#[derive(Clone, Debug)]
pub struct Table {
    pub points: Vec<(f64, f64)>,
    /// Beyond the ends the last slopes go on, rather than the last values.
    pub extrapolates: bool,
    /// Corners are parabolas over this share of the shorter segment on each side.
    pub rounding: f64,
}

impl Table {
    /// From x, y, x, y …, in either order of x.
    pub fn new(values: &[f64], extrapolates: bool, rounding: f64) -> Result<Self> {
        if values.is_empty() || !values.len().is_multiple_of(2) {
            bail!("a table needs pairs of values, not {} values", values.len());
        }
        let mut points: Vec<_> = values.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
        if points[0].0 > points[points.len() - 1].0 {
            points.reverse();
        }
        match points.windows(2).find(|pair| pair[1].0 <= pair[0].0) {
            Some(pair) => bail!("a table's inputs must rise, but {} follows {}", pair[1].0, pair[0].0),
            None => Ok(Table { points, extrapolates, rounding }),
        }
    }

    /// The slope of the segment that ends at point `end`.
    fn slope(&self, end: usize) -> f64 {
        let last = self.points.len() - 1;
        if last == 0 || !self.extrapolates && (end == 0 || end > last) {
            return 0.0;
        }
        let ((x0, y0), (x1, y1)) = (self.points[end.clamp(1, last) - 1], self.points[end.clamp(1, last)]);
        (y1 - y0) / (x1 - x0)
    }

    pub fn value_and_slope(&self, x: f64) -> (f64, f64) {
        let (points, end) = (&self.points, self.points.partition_point(|point| point.0 <= x));
        for corner in end.saturating_sub(1)..points.len().min(end + 1) {
            let segments = points[corner.saturating_sub(1)..points.len().min(corner + 2)].windows(2);
            let reach = self.rounding * segments.map(|pair| pair[1].0 - pair[0].0).reduce(f64::min).unwrap_or(0.0);
            let offset = x - points[corner].0;
            if offset.abs() < reach {
                let (before, bend) = (self.slope(corner), self.slope(corner + 1) - self.slope(corner));
                let share = (offset + reach) / (2.0 * reach);
                return (points[corner].1 + before * offset + bend * reach * share * share, before + bend * share);
            }
        }
        let (x0, y0) = points[end.saturating_sub(1)];
        (y0 + self.slope(end) * (x - x0), self.slope(end))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Formula {
    pub steps: Vec<Step>,
    pub result: Term,
}

impl Step {
    fn arguments(&mut self) -> &mut [Term] {
        match self {
            Step::Input(_) => &mut [],
            Step::Apply(_, arguments) => arguments,
            Step::Lookup(argument, _) => std::slice::from_mut(argument),
        }
    }
}

impl Formula {
    pub fn input(&mut self, index: usize) -> Term {
        self.push(Step::Input(index))
    }

    /// Applies a function, at once if its arguments are known.
    pub fn apply(&mut self, function: Function, arguments: &[Term]) -> Term {
        let terms = std::array::from_fn(|k| arguments.get(k).copied().unwrap_or_default());
        match terms {
            [Term::Constant(x), Term::Constant(y), Term::Constant(z)] => Term::Constant(function.value([x, y, z])),
            _ => self.push(Step::Apply(function, terms)),
        }
    }

    pub fn look_up(&mut self, argument: Term, table: Table) -> Term {
        match argument {
            Term::Constant(x) => Term::Constant(table.value_and_slope(x).0),
            Term::Step(_) => self.push(Step::Lookup(argument, table)),
        }
    }

    fn push(&mut self, step: Step) -> Term {
        self.steps.push(step);
        Term::Step(self.steps.len() - 1)
    }

    /// The result for these inputs. `values` keeps every step's value, for [`gradient`](Self::gradient).
    pub fn evaluate(&self, inputs: &[f64], values: &mut Vec<f64>) -> f64 {
        self.evaluate_with(inputs, values, |_, function, arguments| function.value(arguments))
    }

    /// The same, with `apply` in the place of each function. It is told the number of the step.
    #[inline]
    pub fn evaluate_with(
        &self,
        inputs: &[f64],
        values: &mut Vec<f64>,
        mut apply: impl FnMut(usize, Function, [f64; 3]) -> f64,
    ) -> f64 {
        values.clear();
        for step in &self.steps {
            values.push(match step {
                Step::Input(index) => inputs[*index],
                // A ratio of two signals that both start at zero is zero, as in ngspice.
                Step::Apply(Function::Divide, [top, _, _]) if top.value(values) == 0.0 => 0.0,
                Step::Apply(function, terms) => apply(values.len(), *function, terms.map(|term| term.value(values))),
                Step::Lookup(term, table) => table.value_and_slope(term.value(values)).0,
            });
        }
        self.result.value(values)
    }

    /// The [position](Function::position) of a step among its seams, given every step's value.
    pub fn position(&self, step: usize, values: &[f64]) -> f64 {
        match &self.steps[step] {
            Step::Input(_) => values[step],
            Step::Apply(function, terms) => function.position(terms.map(|term| term.value(values))),
            Step::Lookup(term, _) => term.value(values),
        }
    }

    /// Adds the derivative of the last result by each input, in reverse mode. An infinite slope counts as none.
    pub fn gradient(&self, values: &[f64], weights: &mut Vec<f64>, gradient: &mut [f64]) {
        weights.clear();
        weights.resize(self.steps.len(), 0.0);
        self.result.add_to(weights, 1.0);
        for (index, step) in self.steps.iter().enumerate().rev() {
            let weight = weights[index];
            match step {
                _ if weight == 0.0 => {}
                Step::Input(input) => gradient[*input] += weight,
                Step::Apply(function, terms) => {
                    let slopes = function.slopes(terms.map(|term| term.value(values)), values[index]);
                    let finite = terms.iter().zip(slopes).filter(|(_, slope)| slope.is_finite());
                    finite.for_each(|(term, slope)| term.add_to(weights, weight * slope));
                }
                Step::Lookup(term, table) => term.add_to(weights, weight * table.value_and_slope(term.value(values)).1),
            }
        }
    }

    /// Whether the result is a constant plus a weighted sum of the inputs.
    /// The steps that `result` needs, as a formula of their own.
    pub fn leading_to(&self, result: Term) -> Formula {
        let mut places = vec![None; self.steps.len()];
        let step_of = |term: &Term| if let Term::Step(step) = term { Some(*step) } else { None };
        let mut open = Vec::from_iter(step_of(&result));
        while let Some(step) = open.pop() {
            if places[step].replace(0).is_none() {
                open.extend(self.steps[step].clone().arguments().iter().filter_map(step_of));
            }
        }
        places.iter_mut().flatten().enumerate().for_each(|(rank, place)| *place = rank);
        let moved = |term: Term| step_of(&term).and_then(|step| places[step]).map_or(term, Term::Step);
        let mut steps: Vec<Step> =
            self.steps.iter().zip(&places).filter(|(_, place)| place.is_some()).map(|(step, _)| step.clone()).collect();
        steps.iter_mut().flat_map(Step::arguments).for_each(|term| *term = moved(*term));
        Formula { steps, result: moved(result) }
    }

    pub fn is_affine(&self) -> bool {
        self.steps.iter().all(|step| {
            matches!(
                step,
                Step::Input(_)
                    | Step::Apply(Function::Add | Function::Subtract | Function::NEGATE, _)
                    | Step::Apply(Function::Multiply, [Term::Constant(_), ..])
                    | Step::Apply(Function::Multiply | Function::Divide, [_, Term::Constant(_), _])
            )
        })
    }
}

impl Term {
    pub fn constant(self) -> Option<f64> {
        match self {
            Term::Constant(value) => Some(value),
            Term::Step(_) => None,
        }
    }

    fn value(self, values: &[f64]) -> f64 {
        match self {
            Term::Constant(value) => value,
            Term::Step(index) => values[index],
        }
    }

    fn add_to(self, weights: &mut [f64], weight: f64) {
        if let Term::Step(index) = self {
            weights[index] += weight;
        }
    }
}
