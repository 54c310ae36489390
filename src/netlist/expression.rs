//! The syntax of expressions.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while};
use nom::character::complete::{char, satisfy};
use nom::combinator::{recognize, value};
use nom::sequence::delimited;
use nom::{IResult, Parser};

use super::Text;
use super::function::Function;
use super::number::unsigned_number;
use crate::error::{Error, Result, Span, error};

const DEEPEST_NESTING: usize = 100;

#[derive(Clone, Debug)]
pub enum Expression {
    Number(f64),
    Name(Box<str>, Span),
    Probe(Probe),
    Call(Box<str>, Span, Vec<Expression>),
    /// `-x`, `!x` or `c ? a : b`.
    Apply(Function, Vec<Expression>),
    /// Operators of one precedence, from left to right. A list, so that a long sum needs no deep recursion.
    Chain(Box<Expression>, Vec<(Function, Expression)>),
}

/// A signal of the circuit: `v(a)`, `vdb(a,b)`, `i(v1)`, `i2(m1)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    pub function: Box<str>,
    pub first: Box<str>,
    pub second: Option<Box<str>>,
    pub span: Span,
    /// Whether it is written `@first[function]`.
    pub is_bracketed: bool,
}

impl std::fmt::Display for Probe {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.second {
            _ if self.is_bracketed => write!(out, "@{}[{}]", self.first, self.function),
            Some(second) => write!(out, "{}({},{second})", self.function, self.first),
            None => write!(out, "{}({})", self.function, self.first),
        }
    }
}

impl Expression {
    /// Calls `visit` on this expression and all inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expression)) {
        visit(self);
        match self {
            Expression::Call(_, _, arguments) | Expression::Apply(_, arguments) => {
                arguments.iter().for_each(|argument| argument.walk(visit));
            }
            Expression::Chain(first, rest) => {
                first.walk(visit);
                rest.iter().for_each(|(_, operand)| operand.walk(visit));
            }
            Expression::Number(_) | Expression::Name(..) | Expression::Probe(_) => {}
        }
    }
}

/// Parses the whole of `span`.
pub fn parse(text: &Text, span: Span) -> Result<Expression> {
    let (rest, expression) = parse_start(text, span)?;
    match rest.trim_ascii_start() {
        "" => Ok(expression),
        rest => Err(Grammar { text, whole: span }.expected("an operator", rest)),
    }
}

/// Parses as much of `span` as makes one expression, and returns the rest with it.
pub fn parse_start(text: &Text, span: Span) -> Result<(&str, Expression)> {
    Grammar { text, whole: span }.choice(text.get(span), 0)
}

struct Grammar<'a> {
    text: &'a Text,
    whole: Span,
}

type Parsed<'a> = Result<(&'a str, Expression)>;

/// The levels of precedence, loosest first.
const POWER_LEVEL: usize = 6;

fn operator(level: usize, input: &str) -> IResult<&str, Function, ()> {
    use Function::*;
    let is = |spelling, function| value(function, tag(spelling));
    match level {
        0 => alt((is("||", Or), is("|", Or))).parse(input),
        1 => alt((is("&&", And), is("&", And))).parse(input),
        2 => alt((is("==", Equal), is("!=", NotEqual), is("<>", NotEqual))).parse(input),
        3 => alt((is("<=", LessOrEqual), is(">=", GreaterOrEqual), is("<", Less), is(">", Greater))).parse(input),
        4 => alt((is("+", Add), is("-", Subtract))).parse(input),
        5 => alt((is("*", Multiply), is("/", Divide), is("%", Remainder))).parse(input),
        _ => alt((is("**", PowerOfSize), is("^", PowerOfSize))).parse(input),
    }
}

pub(super) fn identifier(input: &str) -> IResult<&str, &str, ()> {
    let rest = take_while(|letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '.' | '#'));
    recognize((satisfy(|letter| letter.is_alphabetic() || letter == '_'), rest)).parse(input)
}

fn is_probe(function: &str) -> bool {
    let forms = ["", "m", "p", "r", "i", "db"];
    function.strip_prefix(['v', 'i']).is_some_and(|form| forms.contains(&form))
        || ["p", "i1", "i2", "i3", "i4", "id", "ig", "is", "ib", "ic", "ie"].contains(&function)
}

/// The length of `text` before the parenthesis that closes one already open.
fn before_closing(text: &str) -> Option<usize> {
    let mut depth = 1;
    text.bytes().position(|byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        depth == 0
    })
}

impl<'a> Grammar<'a> {
    fn expected(&self, what: &str, at: &'a str) -> Error {
        let whole = self.text.get(self.whole);
        let shown: String = whole.chars().take(60).collect();
        let (found, _) = at.split_at(at.find(' ').unwrap_or(at.len()));
        let place = if found.is_empty() { self.whole } else { self.text.span_of(found) };
        let found = if found.is_empty() { "its end".into() } else { format!("`{found}`") };
        error!("cannot read `{shown}`: expected {what}, found {found}").at(place)
    }

    fn punctuation(&self, mark: char, input: &'a str) -> Result<&'a str> {
        let input = input.trim_ascii_start();
        input.strip_prefix(mark).ok_or_else(|| self.expected(&format!("`{mark}`"), input))
    }

    fn choice(&self, input: &'a str, depth: usize) -> Parsed<'a> {
        let (rest, condition) = self.chain(0, input, depth)?;
        let Some(rest) = rest.trim_ascii_start().strip_prefix('?') else { return Ok((rest, condition)) };
        let (rest, yes) = self.choice(rest, depth + 1)?;
        let (rest, no) = self.choice(self.punctuation(':', rest)?, depth + 1)?;
        Ok((rest, Expression::Apply(Function::Choose, vec![condition, yes, no])))
    }

    fn chain(&self, level: usize, input: &'a str, depth: usize) -> Parsed<'a> {
        let operand =
            |input| if level < POWER_LEVEL { self.chain(level + 1, input, depth) } else { self.signed(input, depth) };
        let (mut rest, first) = operand(input)?;
        let mut others = Vec::new();
        while let Ok((after, function)) = operator(level, rest.trim_ascii_start()) {
            let (after, next) = operand(after)?;
            others.push((function, next));
            rest = after;
        }
        Ok((rest, if others.is_empty() { first } else { Expression::Chain(Box::new(first), others) }))
    }

    /// A sign binds less tightly than a power: −2² is −4.
    fn signed(&self, input: &'a str, depth: usize) -> Parsed<'a> {
        if depth > DEEPEST_NESTING {
            return Err(error!("an expression is nested more than {DEEPEST_NESTING} deep").at(self.whole));
        }
        let input = input.trim_ascii_start();
        let function = match input.as_bytes().first() {
            Some(b'+') => return self.signed(&input[1..], depth + 1),
            Some(b'-') => Function::NEGATE,
            Some(b'!' | b'~') => Function::NOT,
            _ => return self.primary(input, depth),
        };
        Ok(match self.chain(POWER_LEVEL, &input[1..], depth + 1)? {
            (rest, Expression::Number(value)) => (rest, Expression::Number(function.value([value, 0.0, 0.0]))),
            (rest, operand) => (rest, Expression::Apply(function, vec![operand])),
        })
    }

    fn primary(&self, input: &'a str, depth: usize) -> Parsed<'a> {
        let (mut rest, mut expression) = self.atom(input, depth)?;
        if let Some(inside) = rest.strip_prefix('[') {
            let (after, index) = self.choice(inside, depth + 1)?;
            expression = Expression::Call("[]".into(), self.text.span_of(&rest[..1]), vec![expression, index]);
            rest = self.punctuation(']', after)?;
        }
        Ok((rest, expression))
    }

    fn atom(&self, input: &'a str, depth: usize) -> Parsed<'a> {
        if let Some((open, close)) =
            [('(', ')'), ('{', '}'), ('\'', '\''), ('"', '"')].into_iter().find(|pair| input.starts_with(pair.0))
        {
            let (rest, inside) = self.choice(&input[open.len_utf8()..], depth + 1)?;
            // In brackets a lone `=` can only compare, as in ngspice's `.if (a = 2)`.
            if let Some(other) = rest.trim_ascii_start().strip_prefix('=').filter(|_| open == '(') {
                let (rest, other) = self.choice(other, depth + 1)?;
                return Ok((
                    self.punctuation(close, rest)?,
                    Expression::Chain(Box::new(inside), vec![(Function::Equal, other)]),
                ));
            }
            return Ok((self.punctuation(close, rest)?, inside));
        }
        if let Ok((rest, number)) = unsigned_number(input, self.text.dialect) {
            return Ok((rest, Expression::Number(number)));
        }
        let span_until = |rest: &str| self.text.span_of(&input[..input.len() - rest.len()]);
        let probe = |function: &str, first: &str, second: Option<&str>, rest: &'a str| {
            let (function, first, second) = (function.into(), first.into(), second.map(Into::into));
            Ok((
                rest,
                Expression::Probe(Probe {
                    function,
                    first,
                    second,
                    span: span_until(rest),
                    is_bracketed: input.starts_with('@'),
                }),
            ))
        };
        let element = delimited(char::<_, ()>('@'), take_till(|letter| letter == '['), char('['));
        if let Ok((rest, (element, quantity, _))) = (element, identifier, char(']')).parse(input) {
            return probe(quantity, element, None, rest);
        }
        let (rest, name) = identifier(input).map_err(|_| self.expected("a number or a name", input))?;
        let Some(inside) = rest.trim_ascii_start().strip_prefix('(') else {
            return match name.strip_suffix("#branch") {
                Some(element) => probe("i", element, None, rest),
                None => Ok((rest, Expression::Name(name.into(), self.text.span_of(name)))),
            };
        };
        let names_pin = || {
            inside.split(')').next().is_some_and(|pin| {
                pin.trim_start().starts_with('x') && pin.contains('.') && !pin.contains([',', '*', '+'])
            })
        };
        if is_probe(name) || matches!(name, "isub" | "x") && names_pin() {
            let length = before_closing(inside).ok_or_else(|| self.expected("`)`", &inside[inside.len()..]))?;
            let mut words = inside[..length].split([',', ' ', '\t']).filter(|word| !word.is_empty());
            return match (words.next(), words.next(), words.next()) {
                (Some(first), second, None) => probe(name, first.trim_matches('"'), second, &inside[length + 1..]),
                _ => Err(self.expected("one or two names", inside)),
            };
        }
        let (rest, mut arguments) = self.arguments(inside, depth)?;
        match (name, arguments.len()) {
            ("par", 1) => Ok((rest, arguments.remove(0))),
            _ => Ok((rest, Expression::Call(name.into(), self.text.span_of(name), arguments))),
        }
    }

    fn arguments(&self, mut input: &'a str, depth: usize) -> Result<(&'a str, Vec<Expression>)> {
        let mut arguments = Vec::new();
        loop {
            if let Some(rest) = input.trim_ascii_start().strip_prefix(')') {
                return Ok((rest, arguments));
            }
            if !arguments.is_empty() {
                input = input.trim_ascii_start();
                input = input.strip_prefix(',').ok_or_else(|| self.expected("`,` or `)`", input))?;
            }
            let (rest, argument) = self.choice(input, depth + 1)?;
            arguments.push(argument);
            input = rest;
        }
    }
}
