//! One cell of a table: numbers with prefixes and units, phasors, and headings with their units.

use num_complex::Complex64;

const UNITS: [&str; 17] =
    ["s", "sec", "v", "a", "hz", "f", "h", "w", "j", "c", "ohm", "ohms", "\u{3c9}", "db", "°", "deg", "°c"];

/// A number as a cell spells it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Bare(f64),
    /// With a prefix, a unit or both, and in SI units.
    Scaled(f64),
    /// The suffix means one thing in SPICE and another in SI.
    Ambiguous,
}

/// The power of ten of a suffix such as `n`, `ps`, `MHz` or `meg`; none inside if it is ambiguous.
fn power_of(suffix: &str) -> Option<Option<i32>> {
    let lower = suffix.to_lowercase();
    let is_unit = |rest: &str| rest.is_empty() || UNITS.contains(&rest);
    let mut letters = lower.chars();
    let (first, rest) = (letters.next()?, letters.as_str());
    Some(Some(match first {
        // Mega or milli, farad or femto.
        _ if matches!(suffix, "M" | "F" | "MV" | "MA" | "MS" | "MW" | "MH" | "MF") => return Some(None),
        _ if lower.strip_prefix("meg").is_some_and(is_unit) || lower == "x" => 6,
        _ if is_unit(&lower) && !matches!(suffix, "f" | "a") => 0,
        _ if !is_unit(rest) => return None,
        't' => 12,
        'g' => 9,
        'm' if suffix.starts_with('M') => 6,
        'm' if matches!(&suffix[1..], "hz" | "ohm" | "ohms") => return Some(None),
        'k' => 3,
        'm' => -3,
        'u' | 'µ' | 'μ' => -6,
        'n' => -9,
        'p' => -12,
        'f' => -15,
        'a' => -18,
        _ => return None,
    }))
}

/// `1.5e-9`, `700p`, `0.7 ns` or `2 MHz`, with a point as its decimal mark.
pub fn number(cell: &str) -> Option<Number> {
    if let Ok(value) = cell.parse() {
        return Some(Number::Bare(value));
    }
    let digits = cell.trim_end_matches(|letter: char| letter.is_alphabetic() || letter == '°');
    let (mantissa, suffix) = (digits.trim_end(), &cell[digits.len()..]);
    let value: f64 = mantissa.parse().ok()?;
    // Spelt out, it is rounded once, so that `700p` and `7e-10` are the same number.
    let scaled = |power: i32| format!("{mantissa}e{power}").parse().unwrap_or(value * 10f64.powi(power));
    Some(power_of(suffix)?.map_or(Number::Ambiguous, |power| Number::Scaled(scaled(power))))
}

/// Python's `(1+2j)`, and LTspice's `(-3dB,45°)` and `1.0,-2.5`.
pub fn phasor(cell: &str) -> Option<Complex64> {
    let bare = cell.trim_start_matches('(').trim_end_matches(')');
    if bare.ends_with('j') {
        return bare.parse().ok();
    }
    let (first, second) = bare.split_once(',')?;
    match first.strip_suffix("dB").zip(second.strip_suffix('°')) {
        Some((decibels, degrees)) => Some(Complex64::from_polar(
            10f64.powf(decibels.parse::<f64>().ok()? / 20.0),
            degrees.parse::<f64>().ok()?.to_radians(),
        )),
        None if first.contains('.') && second.contains('.') => {
            Some(Complex64::new(first.parse().ok()?, second.trim().parse().ok()?))
        }
        None => None,
    }
}

/// Whether a cell looks like a number in some notation, complex ones included.
pub fn is_numeric(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['(', '+', '-']).trim_start_matches(['.', ',']);
    let is_part = |c: char| c.is_ascii_digit() || ".,+-eEjdB°)".contains(c);
    match digits.starts_with(|c: char| c.is_ascii_digit()) {
        true => digits.chars().all(is_part) || number(&cell.replace(',', ".")).is_some(),
        false => cell.parse::<f64>().is_ok(),
    }
}

/// Whether `mark` could be parting the thousands of a whole number.
pub fn could_be_grouped(cell: &str, mark: char) -> bool {
    let digits =
        cell.trim_start_matches(['-', '+']).trim_end_matches(|letter: char| letter.is_alphabetic() || letter == ' ');
    let (whole, rest) = digits.split_once(mark).unwrap_or_default();
    let is_group = |group: &str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.split(mark).all(is_group)
}

/// The size of a unit such as `ns` or `[mV]`. A dash stands for no unit.
pub fn unit_size(cell: &str) -> Option<f64> {
    let unit = cell.trim_matches(['(', ')', '[', ']']);
    match unit.to_lowercase().trim_end_matches('s') {
        "-" | "second" | "volt" | "amp" | "ampere" | "hertz" | "degree" | "sequence" => Some(1.0),
        // Headings are often in one letter case throughout.
        "mhz" => Some(1e6),
        "mv" | "ma" => Some(1e-3),
        _ if unit.eq_ignore_ascii_case("ms") => Some(1e-3),
        _ if UNITS.contains(&&*unit.to_lowercase()) => Some(1.0),
        _ if unit.chars().count() > 1 => power_of(unit)?.and_then(|power| format!("1e{power}").parse().ok()),
        _ => None,
    }
}

/// A heading such as `Time (ns)`, `v(out) [mV]` or `delay / ps` as a name in lower case and the size of its unit.
pub fn name_and_scale(heading: &str) -> (String, f64) {
    let bracketed = heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    // In `v(a)` the `a` is a node.
    let is_set_off = |name: &str| {
        name.ends_with(')') || name.ends_with(' ') && !["v", "i"].contains(&&*name.trim().to_lowercase()) || {
            ["time", "freq"].iter().any(|start| name.to_lowercase().starts_with(start))
        }
    };
    let with_unit = bracketed.filter(|(name, _)| is_set_off(name)).or_else(|| heading.rsplit_once(" / "));
    let scaled = with_unit.and_then(|(name, unit)| Some((name.trim(), unit_size(unit)?)));
    let (name, scale) = scaled.unwrap_or((heading, 1.0));
    (name.to_lowercase(), scale)
}

#[test]
fn suffixes_mean_what_people_mean_or_are_refused() {
    let scaled = [
        ("700p", 7e-10),
        ("0.7 ns", 7e-10),
        ("1.2V", 1.2),
        ("3mV", 3e-3),
        ("2 MHz", 2e6),
        ("1meg", 1e6),
        ("5f", 5e-15),
    ];
    let more = [
        ("2 MΩ", 2e6),
        ("1e-3 mA", 1e-6),
        ("4A", 4.0),
        ("-3dB", -3.0),
        ("10fF", 1e-14),
        ("1.5K", 1500.0),
        ("2µs", 2e-6),
    ];
    scaled
        .iter()
        .chain(&more)
        .for_each(|&(cell, value)| assert_eq!(number(cell), Some(Number::Scaled(value)), "{cell}"));
    ["1M", "1F", "5 MV", "3mhz"].iter().for_each(|cell| assert_eq!(number(cell), Some(Number::Ambiguous), "{cell}"));
    ["5 apples", "n", "1.2.3n", "2nd"].iter().for_each(|cell| assert_eq!(number(cell), None, "{cell}"));
}
