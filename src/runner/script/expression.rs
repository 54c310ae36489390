//! The grammar of a script's expressions, which differs from the deck's: it has words for operators, complex numbers,
//! slices, and the names of vectors.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while1};
use nom::character::complete::{char, satisfy, space0};
use nom::combinator::{cut, map, not, opt, peek, recognize, value, verify};
use nom::multi::separated_list0;
use nom::sequence::{delimited, preceded, terminated};
use nom::{Err, IResult, Parser};

use crate::error::{Error, Result, error};
use crate::netlist::function::Function;
use crate::netlist::{Dialect, unsigned_number};

const DEEPEST_NESTING: usize = 60;

#[derive(Clone, Debug)]
pub enum Expression {
    Number(f64),
    Name(String),
    /// `"a-b"`: a vector's name, or else an expression.
    Quoted(String),
    /// `name(inside)`. The arguments are there if the inside reads as expressions, which the name of a node need not.
    Call {
        name: String,
        inside: String,
        arguments: Option<Vec<Expression>>,
    },
    Unary(Function, Box<Expression>),
    /// Operators of one precedence, from left to right.
    Chain(Box<Expression>, Vec<(Function, Expression)>),
    Choice(Box<[Expression; 3]>),
    /// `a, b`: a complex number, or in brackets a range.
    Pair(Box<[Expression; 2]>),
    /// `vector[index]`, or `vector[[low, high]]` by the values of the scale.
    Index {
        operands: Box<[Expression; 2]>,
        is_by_scale: bool,
    },
}

type Parsed<'a, T = Expression> = IResult<&'a str, T>;

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '.' | '#' | '\\')
}

fn mark<'a>(text: &'static str) -> impl Parser<&'a str, Output = &'a str, Error = nom::error::Error<&'a str>> {
    preceded(space0, tag(text))
}

/// The levels of precedence, loosest first.
const PRODUCT_LEVEL: usize = 4;

fn operator(level: usize, input: &str) -> Parsed<'_, Function> {
    use Function::*;
    let is = |spelling, function| value(function, mark(spelling));
    let word = |spelling, function| value(function, terminated(mark(spelling), not(peek(satisfy(is_in_name)))));
    match level {
        0 => alt((is("||", Or), is("|", Or), word("or", Or))).parse(input),
        1 => alt((is("&&", And), is("&", And), word("and", And))).parse(input),
        2 => alt((
            alt((
                is("<>", NotEqual),
                is("!=", NotEqual),
                is("><", NotEqual),
                is("<=", LessOrEqual),
                is(">=", GreaterOrEqual),
            )),
            alt((is("==", Equal), is("=", Equal), is("<", Less), is(">", Greater))),
            alt((word("eq", Equal), word("ne", NotEqual), word("le", LessOrEqual), word("ge", GreaterOrEqual))),
            alt((word("lt", Less), word("gt", Greater))),
        ))
        .parse(input),
        3 => alt((is("+", Add), is("-", Subtract))).parse(input),
        _ => alt((is("*", Multiply), is("/", Divide), is("%", Remainder))).parse(input),
    }
}

fn pair(input: &str, depth: usize) -> Parsed<'_> {
    let (rest, (first, second)) =
        (|input| choice(input, depth), opt(preceded(mark(","), |input| choice(input, depth)))).parse(input)?;
    Ok((rest, second.into_iter().fold(first, |first, second| Expression::Pair(Box::new([first, second])))))
}

fn choice(input: &str, depth: usize) -> Parsed<'_> {
    let (rest, condition) = chain(0, input, depth)?;
    let inner = |input| choice(input, depth + 1);
    match opt(preceded(mark("?"), cut((inner, preceded(mark(":"), inner))))).parse(rest)? {
        (rest, Some((yes, no))) => Ok((rest, Expression::Choice(Box::new([condition, yes, no])))),
        (rest, None) => Ok((rest, condition)),
    }
}

fn chain(level: usize, input: &str, depth: usize) -> Parsed<'_> {
    let operand = |input| if level < PRODUCT_LEVEL { chain(level + 1, input, depth) } else { signed(input, depth) };
    let ((mut rest, first), mut others) = (operand(input)?, Vec::new());
    while let Ok((after, function)) = operator(level, rest) {
        let (after, next) = operand(after)?;
        others.push((function, next));
        rest = after;
    }
    Ok((rest, if others.is_empty() { first } else { Expression::Chain(Box::new(first), others) }))
}

/// A power binds to the right, and more tightly than a sign.
fn signed(input: &str, depth: usize) -> Parsed<'_> {
    if depth > DEEPEST_NESTING {
        return Err(Err::Failure(nom::error::Error::new(input, nom::error::ErrorKind::TooLarge)));
    }
    let negation = alt((mark("~"), mark("!"), terminated(mark("not"), not(peek(satisfy(is_in_name))))));
    let mut sign =
        alt((value(Some(Function::NEGATE), mark("-")), value(Some(Function::NOT), negation), value(None, mark("+"))));
    if let Ok((rest, function)) = sign.parse(input) {
        let (rest, operand) = signed(rest, depth + 1)?;
        return Ok((
            rest,
            function.into_iter().fold(operand, |operand, sign| Expression::Unary(sign, Box::new(operand))),
        ));
    }
    let (rest, base) = indexed(input, depth)?;
    match opt(preceded(alt((mark("^"), mark("**"))), |input| signed(input, depth + 1))).parse(rest)? {
        (rest, Some(exponent)) => Ok((rest, Expression::Chain(Box::new(base), vec![(Function::Power, exponent)]))),
        (rest, None) => Ok((rest, base)),
    }
}

fn indexed(input: &str, mut depth: usize) -> Parsed<'_> {
    let (mut rest, mut vector) = atom(input.trim_start(), depth)?;
    while rest.trim_start().starts_with('[') {
        depth += 1;
        let is_by_scale = rest.trim_start().starts_with("[[");
        let [open, close] = if is_by_scale { ["[[", "]]"] } else { ["[", "]"] };
        let (after, index) = delimited(mark(open), |input| pair(input, depth), mark(close)).parse(rest)?;
        (rest, vector) = (after, Expression::Index { operands: Box::new([vector, index]), is_by_scale });
    }
    Ok((rest, vector))
}

fn atom(input: &str, depth: usize) -> Parsed<'_> {
    let group = |open, close| delimited(char(open), move |input| pair(input, depth + 1), mark(close));
    let quoted = delimited(char('"'), take_till(|letter| letter == '"'), char('"'));
    // `@m1[gm]`, with or without a plot in front.
    let quantity = recognize((
        opt(take_while1(is_in_name)),
        char('@'),
        take_till(|letter| letter == '['),
        take_till(|letter| letter == ']'),
        char(']'),
    ));
    let number = |input| {
        unsigned_number(input, Dialect::Ngspice)
            .map_err(|fault| fault.map(|()| nom::error::Error::new(input, nom::error::ErrorKind::Float)))
    };
    alt((
        group('(', ")"),
        group('{', "}"),
        group('\'', "'"),
        map(quoted, |name: &str| Expression::Quoted(name.into())),
        map(quantity, |name: &str| Expression::Name(name.into())),
        map(terminated(number, not(peek(satisfy(is_in_name)))), Expression::Number),
        |input| named(input, depth),
    ))
    .parse(input)
}

fn named(input: &str, depth: usize) -> Parsed<'_> {
    let (rest, name) = recognize((take_while1(is_in_name), opt(tag(":power")))).parse(input)?;
    let is_function = || super::functions::is_function(name) || name == "v";
    let Ok((inside, _)) = verify(recognize(mark("(")), |open: &str| open == "(" || is_function()).parse(rest) else {
        return Ok((rest, Expression::Name(name.into())));
    };
    let mut open = 1;
    let closes = |letter| {
        open += i32::from(letter == '(') - i32::from(letter == ')');
        open == 0
    };
    let (inside, after) = inside.split_at(inside.find(closes).unwrap_or(inside.len()));
    let (after, _) = char(')').parse(after)?;
    let arguments = match separated_list0(mark(","), |input| choice(input, depth + 1)).parse(inside) {
        Ok((left, arguments)) if left.trim().is_empty() => Some(arguments),
        _ => None,
    };
    Ok((after, Expression::Call { name: name.into(), inside: inside.trim().into(), arguments }))
}

fn fault(whole: &str, rest: &str) -> Error {
    let shown = |text: &str| text.trim().chars().take(60).collect::<String>();
    match rest.trim() {
        "" => error!("the expression `{}` is not complete", shown(whole)),
        rest => error!("cannot read `{}` in `{}`", shown(rest), shown(whole)),
    }
}

fn finish<'a, T>(whole: &str, parsed: Parsed<'a, T>) -> Result<(&'a str, T)> {
    parsed.map_err(|failure| match failure {
        Err::Error(cause) | Err::Failure(cause) => fault(whole, cause.input),
        Err::Incomplete(_) => fault(whole, ""),
    })
}

/// One expression, in lower case.
pub fn parse(text: &str) -> Result<Expression> {
    match finish(text, pair(text, 0))? {
        (rest, expression) if rest.trim().is_empty() => Ok(expression),
        (rest, _) => Err(fault(text, rest)),
    }
}

/// The text of the first of several expressions, and the rest. As in ngspice, `a -b` is one.
pub fn split_first(text: &str) -> Result<(&str, &str)> {
    let text = text.trim_start_matches([' ', '\t', ',']);
    let (rest, _) = finish(text, choice(text, 0))?;
    // `r1:power` is one name.
    let length =
        text.len() - rest.len() + rest.strip_prefix(':').map_or(0, |more| 1 + more.find(' ').unwrap_or(more.len()));
    Ok((text[..length].trim_end(), text[length..].trim_start_matches([' ', '\t', ','])))
}
