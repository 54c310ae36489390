//! The operators and built-in functions of expressions: their values, and their slopes for the chain rule.

use std::f64::consts::LN_10;

/// An operation on up to three numbers. Unused arguments are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    /// xʸ, and for a negative x the power of the exponent's whole part.
    Power,
    /// |x|ʸ
    PowerOfSize,
    /// sign(x)·|x|ʸ
    SignedPower,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
    Min,
    Max,
    Atan2,
    Hypot,
    /// |x| with the sign of y.
    CopySign,
    Choose,
    Clamp,
    /// A function of one number, by its place in [`UNARY`].
    Unary(u8),
}

type Curve = fn(f64) -> f64;

fn sign(x: f64) -> f64 {
    f64::from(x > 0.0) - f64::from(x < 0.0)
}

/// Name, value and slope.
const UNARY: [(&str, Curve, Curve); 35] = [
    ("-", |x| -x, |_| -1.0),
    ("!", |x| f64::from(x == 0.0), |_| 0.0),
    ("abs", f64::abs, sign),
    ("sqrt", f64::sqrt, |x| 0.5 / x.sqrt()),
    ("sqr", |x| x * x, |x| 2.0 * x),
    ("exp", f64::exp, f64::exp),
    ("ln", f64::ln, f64::recip),
    ("log10", f64::log10, |x| 1.0 / (x * LN_10)),
    ("db", |x| 20.0 * x.abs().log10(), |x| 20.0 / (x * LN_10)),
    ("sin", f64::sin, f64::cos),
    ("cos", f64::cos, |x| -x.sin()),
    ("tan", f64::tan, |x| x.cos().powi(-2)),
    ("asin", f64::asin, |x| 1.0 / (1.0 - x * x).sqrt()),
    ("acos", f64::acos, |x| -1.0 / (1.0 - x * x).sqrt()),
    ("atan", f64::atan, |x| 1.0 / (1.0 + x * x)),
    ("sinh", f64::sinh, f64::cosh),
    ("cosh", f64::cosh, f64::sinh),
    ("tanh", f64::tanh, |x| 1.0 - x.tanh().powi(2)),
    ("asinh", f64::asinh, |x| 1.0 / x.hypot(1.0)),
    ("acosh", f64::acosh, |x| 1.0 / (x * x - 1.0).sqrt()),
    ("atanh", f64::atanh, |x| 1.0 / (1.0 - x * x)),
    ("floor", f64::floor, |_| 0.0),
    ("ceil", f64::ceil, |_| 0.0),
    ("int", f64::trunc, |_| 0.0),
    ("nint", f64::round_ties_even, |_| 0.0),
    ("sgn", sign, |_| 0.0),
    ("u", |x| 0.5 + 0.5 * sign(x), |_| 0.0),
    ("uramp", |x| x.max(0.0), |x| f64::from(x > 0.0)),
    ("u2", |x| x.clamp(0.0, 1.0), |x| f64::from(x > 0.0 && x < 1.0)),
    ("eq0", |x| f64::from(x == 0.0), |_| 0.0),
    ("ne0", |x| f64::from(x != 0.0), |_| 0.0),
    ("gt0", |x| f64::from(x > 0.0), |_| 0.0),
    ("lt0", |x| f64::from(x < 0.0), |_| 0.0),
    ("ge0", |x| f64::from(x >= 0.0), |_| 0.0),
    ("le0", |x| f64::from(x <= 0.0), |_| 0.0),
];

/// The operators and the functions of several numbers: spelling, function and number of arguments.
const NAMED: [(&str, Function, usize); 22] = [
    ("+", Function::Add, 2),
    ("-", Function::Subtract, 2),
    ("*", Function::Multiply, 2),
    ("/", Function::Divide, 2),
    ("%", Function::Remainder, 2),
    ("<", Function::Less, 2),
    ("<=", Function::LessOrEqual, 2),
    (">", Function::Greater, 2),
    (">=", Function::GreaterOrEqual, 2),
    ("==", Function::Equal, 2),
    ("!=", Function::NotEqual, 2),
    ("&&", Function::And, 2),
    ("||", Function::Or, 2),
    ("pow", Function::Power, 2),
    ("pwrs", Function::SignedPower, 2),
    ("min", Function::Min, 2),
    ("max", Function::Max, 2),
    ("atan2", Function::Atan2, 2),
    ("hypot", Function::Hypot, 2),
    ("sign", Function::CopySign, 2),
    ("if", Function::Choose, 3),
    ("limit", Function::Clamp, 3),
];

impl Function {
    pub const NEGATE: Function = Function::Unary(0);
    pub const NOT: Function = Function::Unary(1);
    pub const EXP: Function = Function::Unary(5);

    /// The function of this name that takes so many arguments.
    pub fn named(name: &str, arguments: usize) -> Option<Function> {
        let name = match (name, arguments) {
            ("log", _) => "ln",
            ("arctan", _) => "atan",
            ("round", _) => "nint",
            ("sign", 1) => "sgn",
            ("stp", _) => "u",
            ("ternary_fcn", _) => "if",
            ("pwr", _) => "pwrs",
            ("mod" | "fmod", _) => "%",
            _ => name,
        };
        match arguments {
            1 => UNARY.iter().position(|entry| entry.0 == name).map(|place| Function::Unary(place as u8)),
            _ => NAMED.iter().find(|entry| (entry.0, entry.2) == (name, arguments)).map(|entry| entry.1),
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Function::Unary(place) => UNARY[usize::from(place)].0,
            _ => NAMED.iter().find(|entry| entry.1 == self).map_or("", |entry| entry.0),
        }
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        UNARY.iter().map(|entry| entry.0).chain(NAMED.iter().map(|entry| entry.0))
    }

    pub fn value(self, [x, y, z]: [f64; 3]) -> f64 {
        match self {
            Function::Add => x + y,
            Function::Subtract => x - y,
            Function::Multiply => x * y,
            Function::Divide => x / y,
            Function::Remainder => x % y,
            Function::Power => x.powf(if x < 0.0 { y.trunc() } else { y }),
            Function::PowerOfSize => x.abs().powf(y),
            Function::SignedPower => sign(x) * x.abs().powf(y),
            Function::Less => f64::from(x < y),
            Function::LessOrEqual => f64::from(x <= y),
            Function::Greater => f64::from(x > y),
            Function::GreaterOrEqual => f64::from(x >= y),
            Function::Equal => f64::from(x == y),
            Function::NotEqual => f64::from(x != y),
            Function::And => f64::from(x != 0.0 && y != 0.0),
            Function::Or => f64::from(x != 0.0 || y != 0.0),
            Function::Min | Function::Max | Function::Choose | Function::Clamp => [x, y, z][self.chosen([x, y, z])],
            Function::Atan2 => x.atan2(y),
            Function::Hypot => x.hypot(y),
            Function::CopySign => x.copysign(y),
            Function::Unary(place) => UNARY[usize::from(place)].1(x),
        }
    }

    /// Which argument a choosing function returns.
    fn chosen(self, [x, y, z]: [f64; 3]) -> usize {
        match self {
            Function::Min => usize::from(y < x),
            Function::Max => usize::from(y > x),
            Function::Choose => 1 + usize::from(x == 0.0),
            _ if x < y.min(z) => 1 + usize::from(z < y),
            _ if x > y.max(z) => 1 + usize::from(z > y),
            _ => 0,
        }
    }

    /// The derivative by each argument, given the function's `value` there.
    pub fn slopes(self, [x, y, z]: [f64; 3], value: f64) -> [f64; 3] {
        match self {
            Function::Add => [1.0, 1.0, 0.0],
            Function::Subtract => [1.0, -1.0, 0.0],
            Function::Multiply => [y, x, 0.0],
            Function::Divide => [1.0 / y, -value / y, 0.0],
            Function::Remainder => [1.0, -(x / y).trunc(), 0.0],
            Function::Power | Function::PowerOfSize | Function::SignedPower if x == 0.0 => {
                [f64::from(y == 1.0), 0.0, 0.0]
            }
            Function::Power if x < 0.0 => [y.trunc() * value / x, 0.0, 0.0],
            Function::Power | Function::PowerOfSize | Function::SignedPower => {
                [y * value / x, value * x.abs().ln(), 0.0]
            }
            Function::Min | Function::Max | Function::Choose | Function::Clamp => {
                std::array::from_fn(|argument| f64::from(argument == self.chosen([x, y, z])))
            }
            Function::Atan2 => [y / (x * x + y * y), -x / (x * x + y * y), 0.0],
            Function::Hypot => [x / value, y / value, 0.0],
            Function::CopySign => [sign(x) * y.signum(), 0.0, 0.0],
            Function::Unary(place) => [UNARY[usize::from(place)].2(x), 0.0, 0.0],
            _ => [0.0; 3],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slopes_match_finite_differences() {
        let unary = (0..UNARY.len() as u8).map(Function::Unary);
        for function in unary.chain(NAMED.iter().map(|entry| entry.1)).chain([Function::PowerOfSize]) {
            for point in [[0.3, 1.7, 2.1], [-0.6, 2.2, 0.9], [2.4, 0.7, 1.3]] {
                let slopes = function.slopes(point, function.value(point));
                for argument in (0..3).filter(|_| function.value(point).is_finite()) {
                    let at = |shift: f64| {
                        function.value(std::array::from_fn(|k| point[k] + shift * f64::from(k == argument)))
                    };
                    let want = (at(1e-6) - at(-1e-6)) / 2e-6;
                    assert!((slopes[argument] - want).abs() < 1e-6 * (1.0 + want.abs()), "{function:?} at {point:?}");
                }
            }
        }
    }
}
