//! Numbers with SPICE's suffixes: `1.5e-9`, `10meg`, `0.0056pf`, `4k7`.

use nom::branch::alt;
use nom::bytes::complete::take_while;
use nom::character::complete::{char, digit0, digit1, i32 as integer, one_of};
use nom::combinator::{opt, success};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::Dialect;

const EXACT_POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
    1e21, 1e22,
];
const METRES_PER_MIL: f64 = 25.4e-6;

/// A whole lower-case word as a signed number.
#[inline]
pub fn parse_number(word: &str, dialect: Dialect) -> Option<f64> {
    let (sign, digits) = match word.as_bytes().first()? {
        b'-' => (-1.0, &word[1..]),
        b'+' => (1.0, &word[1..]),
        b'0'..=b'9' | b'.' => (1.0, word),
        _ => return None,
    };
    unsigned_number(digits, dialect).ok().filter(|(rest, _)| rest.is_empty()).map(|(_, value)| sign * value)
}

pub fn unsigned_number(input: &str, dialect: Dialect) -> IResult<&str, f64, ()> {
    let fraction = alt((preceded(char('.'), digit0), success("")));
    let mantissa = alt(((digit1, fraction), (success(""), preceded(char('.'), digit1))));
    let exponent = opt(preceded(one_of("ed"), integer));
    let letters = take_while(|letter: char| letter.is_alphabetic() || letter == '\u{2126}');
    let (mut rest, ((whole, mut fraction), exponent, suffix)) = (mantissa, exponent, letters).parse(input)?;
    // A letter of another alphabet may be meant as a prefix, and must not pass for a unit.
    if suffix.starts_with(|first: char| !first.is_ascii() && !"µμ\u{3a9}\u{3c9}\u{2126}".contains(first)) {
        return Err(nom::Err::Error(()));
    }
    let power = power_of(suffix, dialect);
    // In `4k7` and `4r7` the letter stands for the point.
    if fraction.is_empty()
        && exponent.is_none()
        && (suffix == "r" || suffix == "meg" || power != 0 && suffix.chars().count() == 1)
    {
        (rest, (fraction, _)) = (digit0, take_while(char::is_alphabetic)).parse(rest)?;
    }
    let value = decimal(whole, fraction, exponent.unwrap_or(0).saturating_add(power));
    match value.is_finite() {
        true => Ok((rest, if suffix.starts_with("mil") { value * METRES_PER_MIL } else { value })),
        false => Err(nom::Err::Error(())),
    }
}

fn power_of(suffix: &str, dialect: Dialect) -> i32 {
    let is_hspice = dialect.has_hspice_syntax();
    match suffix.chars().next() {
        Some('t') => 12,
        Some('g') => 9,
        Some('m') if suffix.starts_with("meg") => 6,
        Some('m') if suffix.starts_with("mil") => 0,
        Some('x') if is_hspice => 6,
        Some('k') => 3,
        Some('m') => -3,
        Some('u' | 'µ' | 'μ') => -6,
        Some('n') => -9,
        Some('p') => -12,
        Some('f') => -15,
        Some('a') if !(is_hspice && suffix.starts_with("amp")) => -18,
        _ => 0,
    }
}

/// whole.fraction × 10^power, rounded once, so that `10p` and `1e-11` are the same number.
fn decimal(whole: &str, fraction: &str, power: i32) -> f64 {
    let shift = i64::from(power) - fraction.len() as i64;
    match EXACT_POWERS_OF_TEN.get(shift.unsigned_abs() as usize) {
        Some(scale) if whole.len() + fraction.len() <= 15 => {
            let digits = whole.bytes().chain(fraction.bytes()).fold(0, |sum, digit| 10 * sum + u64::from(digit - b'0'));
            if shift < 0 { digits as f64 / scale } else { digits as f64 * scale }
        }
        _ => format!("0{whole}.{fraction}0e{power}").parse().unwrap_or(f64::NAN),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suffixes_mean_what_they_do_in_spice() {
        let cases = [
            ("1f", 1e-15),
            ("5m", 5e-3),
            ("1meg", 1e6),
            ("10mil", 10.0 * 25.4e-6),
            ("0.0056pf", 5.6e-15),
            ("1.2v", 1.2),
            ("4k7", 4700.0),
            ("4r7", 4.7),
            ("1e+06u", 1.0),
            ("-.5", -0.5),
            ("1µ", 1e-6),
            ("250ohm", 250.0),
            ("1d2", 100.0),
            ("5.", 5.0),
            ("1.2151388888888888e-10", 1.2151388888888888e-10),
            ("2x", 2.0),
        ];
        for (text, value) in cases {
            assert_eq!(parse_number(text, Dialect::Ngspice), Some(value), "{text}");
        }
        assert_eq!(parse_number("2x", Dialect::Hspice), Some(2e6));
    }

    #[test]
    fn near_misses_are_not_numbers() {
        for text in ["l0p", "1o0", "0.0.8n", ".", "-", "1e999", "1.5k7", "3_1", "10к"] {
            assert_eq!(parse_number(text, Dialect::Ngspice), None, "{text}");
        }
    }
}
