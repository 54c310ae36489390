//! Spellings that SPICE accepts, but seldom with the meaning that their author had in mind.

use super::Text;
use crate::error::{Error, Result, Span, error};

/// Warns once each of `MHz`, `MOhm` and `MΩ`, in which M is milli, and of `1A`, which is atto.
pub fn misleading_suffixes(text: &Text) -> impl Iterator<Item = Error> {
    let all = text.get(text.all());
    let suffixes = [
        ("mhz", "milli", "`meg`"),
        ("mohm", "milli", "`meg`"),
        ("m\u{3a9}", "milli", "`meg`"),
        ("m\u{2126}", "milli", "`meg`"),
        ("a ", "atto", "no suffix for amperes"),
    ];
    suffixes.into_iter().filter_map(move |(suffix, meaning, advice)| {
        let is_gap = |letter: char| letter.is_ascii_whitespace() || matches!(letter, '=' | '(' | ',');
        let word_before = |at: usize| all[..at].rsplit(is_gap).next().unwrap_or("");
        let is_number = |at: &usize| {
            all[..*at].ends_with(|last: char| last.is_ascii_digit())
                && super::parse_number(word_before(*at), text.dialect).is_some()
                && text.as_written(text.span_of(&all[*at..=*at])).starts_with(char::is_uppercase)
        };
        let is_current = |at: &usize| {
            let line = text.location(text.span_of(&all[*at..=*at]));
            meaning != "atto" || line.is_some_and(|line| line.text.trim_start().starts_with(['i', 'I']))
        };
        let places = all.contains(suffix).then(|| all.match_indices(suffix).map(|(at, _)| at));
        let at_end = all.strip_suffix(suffix.trim_end()).map(str::len);
        let at = places.into_iter().flatten().chain(at_end).filter(is_number).take(20).find(is_current)?;
        let span = text.span_of(&all[at - word_before(at).len()..at + suffix.trim_end().len()]);
        let warning = error!("the suffix of `{}` means {meaning}", text.as_written(span));
        Some(text.locate(warning.at(span).with_help(format!("write {advice}"))))
    })
}

/// The first word such as `1,5k`, which SPICE reads as two values. As the value of an R, a C or an L it is an error, since
/// the second would silently become a temperature coefficient.
pub fn decimal_comma(text: &Text, statements: &[Span]) -> Result<Option<Error>> {
    let has_pairs = |line: &str| ["pwl", "table", "poly", "tc=", "ic=", ".data"].iter().any(|word| line.contains(word));
    let mut first = None;
    for line in statements.iter().map(|&span| text.get(span)).filter(|line| line.contains(',') && !has_pairs(line)) {
        let is_wave = ["pulse", "sin", "exp"].iter().any(|form| line.contains(form)) && line.starts_with(['v', 'i']);
        let words = line.split_ascii_whitespace().enumerate().skip(if line.starts_with('.') { 1 } else { 3 });
        for (place, word) in words {
            let value = word.rsplit('=').next().unwrap_or(word);
            let value = if is_wave { value.rsplit('(').next().unwrap_or(value).trim_end_matches(')') } else { value };
            let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
            let is_decimal = |(whole, rest): (&str, &str)| {
                is_digits(whole.trim_start_matches('-'))
                    && rest.starts_with(|digit: char| digit.is_ascii_digit())
                    && !rest.contains('.')
                    && super::parse_number(rest, text.dialect).is_some()
            };
            if value.split_once(',').is_some_and(is_decimal) {
                let fault = error!("`{value}` is two values, since a comma separates").at(text.span_of(value));
                let fault =
                    fault.with_help(format!("write `{}`, or put a space after the comma", value.replace(',', ".")));
                if place == 3 && line.starts_with(['r', 'c', 'l']) {
                    return Err(text.locate(fault));
                }
                first.get_or_insert_with(|| text.locate(fault));
            }
        }
    }
    Ok(first)
}
