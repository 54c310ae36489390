//! An expression in `s` as a quotient of polynomials behind a delay.

use super::behaviour::Behaviour;
use super::rational::HIGHEST_ORDER;
use crate::error::{Result, bail, error};
use crate::netlist::expression::Expression;
use crate::netlist::function::Function;

/// Coefficients are in rising powers.
#[derive(Clone)]
pub struct Quotient {
    pub numerator: Vec<f64>,
    pub denominator: Vec<f64>,
    pub delay: f64,
}

pub fn product(first: &[f64], second: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; first.len() + second.len() - 1];
    for (power, factor) in first.iter().enumerate() {
        product[power..].iter_mut().zip(second).for_each(|(sum, other)| *sum += factor * other);
    }
    product
}

impl Quotient {
    fn polynomial(numerator: &[f64]) -> Self {
        Quotient { numerator: numerator.into(), denominator: vec![1.0], delay: 0.0 }
    }

    fn times(&self, other: &Self) -> Self {
        let (numerator, denominator) =
            (product(&self.numerator, &other.numerator), product(&self.denominator, &other.denominator));
        Quotient { numerator, denominator, delay: self.delay + other.delay }
    }

    fn inverse(self) -> Self {
        Quotient { numerator: self.denominator, denominator: self.numerator, delay: -self.delay }
    }

    fn negative(&self) -> Self {
        self.times(&Self::polynomial(&[-1.0]))
    }

    /// None if the result is no such quotient.
    fn apply(self, function: Function, other: Self) -> Option<Self> {
        match function {
            Function::Multiply => Some(self.times(&other)),
            Function::Divide => Some(self.times(&other.inverse())),
            Function::Subtract => self.apply(Function::Add, other.negative()),
            Function::Add if self.delay == other.delay => {
                let (mut sum, more) =
                    (product(&self.numerator, &other.denominator), product(&other.numerator, &self.denominator));
                sum.resize(sum.len().max(more.len()), 0.0);
                sum.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
                Some(Quotient { numerator: sum, denominator: product(&self.denominator, &other.denominator), ..self })
            }
            Function::Power | Function::PowerOfSize | Function::SignedPower => {
                let (&[power], [1.0]) = (&other.numerator[..], &other.denominator[..]) else { return None };
                let base = if power < 0.0 { self.inverse() } else { self };
                (power.fract() == 0.0 && power.abs() <= HIGHEST_ORDER as f64)
                    .then(|| (0..power.abs() as usize).fold(Self::polynomial(&[1.0]), |so_far, _| so_far.times(&base)))
            }
            _ => None,
        }
    }

    pub fn of(behaviour: &mut Behaviour, expression: &Expression) -> Result<Self> {
        let mut has_s = false;
        expression.walk(&mut |part| has_s |= matches!(part, Expression::Name(name, _) if &**name == "s"));
        let refusal =
            || error!("a Laplace function must be a quotient of polynomials in `s`, times a delay `exp(-s*t)`");
        match expression {
            _ if !has_s => Ok(Self::polynomial(&[behaviour.expression(expression)?.constant().ok_or_else(refusal)?])),
            Expression::Name(..) => Ok(Self::polynomial(&[0.0, 1.0])),
            Expression::Apply(function, operands) if *function == Function::NEGATE => {
                Ok(Self::of(behaviour, &operands[0])?.negative())
            }
            Expression::Apply(function, operands) if operands.len() == 2 => Self::of(behaviour, &operands[0])?
                .apply(*function, Self::of(behaviour, &operands[1])?)
                .ok_or_else(refusal),
            Expression::Chain(first, rest) => {
                rest.iter().try_fold(Self::of(behaviour, first)?, |so_far, (function, operand)| {
                    let result = so_far.apply(*function, Self::of(behaviour, operand)?).ok_or_else(refusal)?;
                    if result.numerator.len().max(result.denominator.len()) > HIGHEST_ORDER + 1 {
                        bail!("the order is above the limit of {HIGHEST_ORDER}");
                    }
                    Ok(result)
                })
            }
            Expression::Call(name, _, operands) if &**name == "exp" && operands.len() == 1 => {
                let exponent = Self::of(behaviour, &operands[0])?;
                let (&[constant, slope], &[divisor], 0.0) =
                    (&exponent.numerator[..], &exponent.denominator[..], exponent.delay)
                else {
                    return Err(refusal());
                };
                Ok(Quotient { delay: -slope / divisor, ..Self::polynomial(&[(constant / divisor).exp()]) })
            }
            _ => Err(refusal()),
        }
    }
}
