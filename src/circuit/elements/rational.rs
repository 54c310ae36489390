//! A transfer function that is a quotient of polynomials in s, as unknowns of the circuit.

use super::behaviour::Behaviour;
use crate::circuit::{Quantity, Stamp};
use crate::device::bank::Node;
use crate::error::{Result, bail};
use crate::netlist::formula::Term;
use crate::netlist::function::Function;

pub const HIGHEST_ORDER: usize = 100;
/// A pole at zero moves to this share of the other poles, so that there is an operating point.
const LEAK: f64 = 1e-12;

/// N(s)/D(s) times the input, with coefficients in rising powers. The unknowns are xₖ = (s/ω)ᵏ·x₀, with D(s)·x₀ the input,
/// and ω the mean size of the poles, which makes them all of one size.
pub fn apply(behaviour: &mut Behaviour, input: Term, numerator: &[f64], denominator: &[f64]) -> Result<Term> {
    let is_used = |value: &f64| *value != 0.0;
    let (Some(lowest), Some(highest)) = (denominator.iter().position(is_used), denominator.iter().rposition(is_used))
    else {
        bail!("the denominator is zero");
    };
    let order = highest.max(numerator.iter().rposition(is_used).unwrap_or(0));
    if order > HIGHEST_ORDER {
        bail!("the order is {order}, and the limit is {HIGHEST_ORDER}");
    }
    let omega = (denominator[lowest] / denominator[highest]).abs().powf(1.0 / (highest - lowest).max(1) as f64);
    let size = (denominator[highest] * omega.powi(highest as i32)).abs();
    let scaled = |coefficients: &[f64], power: usize| {
        coefficients.get(power).map_or(0.0, |value| value * omega.powi(power as i32) / size)
    };
    let states: Vec<Node> = (0..=order)
        .map(|power| behaviour.builder.inner(behaviour.site, &format!("s{power}"), Quantity::InnerCurrent))
        .collect();
    let (stamps, sum) = (&mut behaviour.builder.circuit.stamps, states[order]);
    for pair in states.windows(2) {
        stamps.push(Stamp { row: pair[0], column: pair[0], conductance: 0.0, capacitance: 1.0 / omega });
        stamps.push(Stamp { row: pair[0], column: pair[1], conductance: -1.0, capacitance: 0.0 });
    }
    let coefficient = |power: usize| if power == 0 && lowest > 0 { LEAK } else { scaled(denominator, power) };
    stamps.extend(states.iter().enumerate().map(|(power, &column)| Stamp {
        row: sum,
        column,
        conductance: coefficient(power),
        capacitance: 0.0,
    }));
    behaviour.add_flow([Node::GROUND, sum], input, 1.0, false);
    let mut output = Term::Constant(0.0);
    for (power, &state) in states.iter().enumerate().filter(|&(power, _)| scaled(numerator, power) != 0.0) {
        let factors = [behaviour.voltage([state, Node::GROUND]), Term::Constant(scaled(numerator, power))];
        let term = behaviour.apply(Function::Multiply, &factors);
        output = behaviour.apply(Function::Add, &[output, term]);
    }
    Ok(output)
}
