//! Where the built-in functions jump or kink, so that a transient can end its steps there.

use super::function::Function;

/// How a function is pieced together along its [`position`](Function::position).
#[derive(Clone, Copy, PartialEq)]
pub enum Seam {
    /// Its value jumps between one [`piece`](Function::piece) and the next.
    Jump,
    /// It is continuous, but may turn within no distance at all at these positions.
    Kinks(&'static [f64]),
}

/// The least positive number, which keeps zero out of a closed interval.
const ABOVE_ZERO: f64 = f64::MIN_POSITIVE;

impl Function {
    pub fn seam(self) -> Option<Seam> {
        use Function::*;
        match self {
            Less | LessOrEqual | Greater | GreaterOrEqual | Remainder | CopySign => Some(Seam::Jump),
            Min | Max | Power | PowerOfSize | SignedPower => Some(Seam::Kinks(&[0.0])),
            Clamp => Some(Seam::Kinks(&[0.0, 1.0])),
            Unary(_) => match self.name() {
                "floor" | "ceil" | "int" | "nint" | "sgn" | "u" => Some(Seam::Jump),
                "abs" | "uramp" | "sqr" | "tanh" | "atan" => Some(Seam::Kinks(&[0.0])),
                _ => None,
            },
            _ => None,
        }
    }

    /// The one number that decides which piece holds.
    pub fn position(self, [x, y, z]: [f64; 3]) -> f64 {
        use Function::*;
        match self {
            Less | LessOrEqual | Greater | GreaterOrEqual | Min | Max => x - y,
            Remainder => x / y,
            CopySign => y,
            Clamp => (x - y) / (z - y),
            _ => x,
        }
    }

    /// For a function that jumps, the closed interval of positions around `position` in which it does not.
    pub fn piece(self, position: f64) -> [f64; 2] {
        let (negative, positive) = ([f64::NEG_INFINITY, -ABOVE_ZERO], [ABOVE_ZERO, f64::INFINITY]);
        let upward = [position.floor(), (position.floor() + 1.0).next_down()];
        let downward = [(position.ceil() - 1.0).next_up(), position.ceil()];
        match self.name() {
            "floor" => upward,
            "ceil" => downward,
            "int" | "%" if position.abs() < 1.0 => [(-1f64).next_up(), 1f64.next_down()],
            "int" | "%" if position > 0.0 => upward,
            "int" | "%" => downward,
            "nint" => [position.round_ties_even() - 0.5, position.round_ties_even() + 0.5],
            "<" | ">=" | "sign" if position >= 0.0 => [0.0, f64::INFINITY],
            ">" | "<=" if position <= 0.0 => [f64::NEG_INFINITY, 0.0],
            _ if position > 0.0 => positive,
            _ if position < 0.0 => negative,
            _ => [0.0, 0.0],
        }
    }

    /// Its value on `piece`, continued beyond that.
    pub fn value_on(self, [low, high]: [f64; 2], [x, y, _]: [f64; 3]) -> f64 {
        let inside = 0.5 * (low.max(high.min(0.0) - 2.0) + high.min(low.max(0.0) + 2.0));
        match self {
            Function::Remainder => x - inside.trunc() * y,
            Function::CopySign => x.copysign(inside),
            _ => self.value([inside, 0.0, 0.0]),
        }
    }
}

#[test]
fn a_function_that_jumps_has_its_own_value_on_each_piece() {
    let functions = Function::names().flat_map(|name| [1, 2].map(|count| Function::named(name, count))).flatten();
    for function in functions.filter(|function| function.seam() == Some(Seam::Jump)) {
        for x in [-7.25, -2.0, -1.0, -0.5, 0.0, 0.25, 1.0, 2.0, 2.5, 9.75] {
            for arguments in [[x, 2.0, 0.0], [x, -0.5, 0.0]] {
                let position = function.position(arguments);
                let piece = function.piece(position);
                assert!(piece[0] <= position && position <= piece[1], "{function:?} at {arguments:?}");
                assert_eq!(function.value_on(piece, arguments), function.value(arguments), "{function:?} at {x}");
            }
        }
    }
}
