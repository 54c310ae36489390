//! One physical line: where its comment starts, and the file name in it.

use super::Dialect;

/// The line up to its comment, trimmed. `statement` is the start of the statement that the line belongs to.
pub fn without_comment<'a>(line: &'a str, statement: &str, dialect: Dialect) -> &'a str {
    let bytes = line.as_bytes();
    let (mut quote, mut depth) = (0, 0i32);
    for (at, &byte) in bytes.iter().enumerate() {
        let after_space = || at == 0 || bytes[at - 1].is_ascii_whitespace();
        let starts_comment = match byte {
            b'\'' | b'"' if quote == 0 || quote == byte => {
                quote ^= byte;
                false
            }
            b'{' | b'(' | b'}' | b')' => {
                depth += if matches!(byte, b'{' | b'(') { 1 } else { -1 };
                false
            }
            b';' => quote == 0,
            b'$' => quote == 0 && after_space(),
            b'/' => quote == 0 && after_space() && bytes.get(at + 1) == Some(&b'/'),
            b'*' => {
                quote == 0 && depth <= 0 && at > 0 && after_space() && star_is_comment(&line[at..], statement, dialect)
            }
            _ => false,
        };
        if starts_comment {
            return line[..at].trim_ascii_end();
        }
    }
    line
}

/// In HSPICE ` *text` ends a line. In ngspice it multiplies, so there it is a comment only if it cannot be that:
/// when it is a row of stars, when words follow that are no assignments, or where no bare expression can stand.
fn star_is_comment(rest: &str, statement: &str, dialect: Dialect) -> bool {
    let starts = |prefix: &str| statement.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix));
    if dialect.has_hspice_syntax() || rest.starts_with("***") {
        return true;
    }
    let words: Vec<&str> = rest.split(['=', ';', '$']).next().unwrap_or("").split_ascii_whitespace().collect();
    let is_word = |edge: Option<char>| edge.is_some_and(char::is_alphanumeric);
    let neighbours = words.windows(2).filter(|pair| is_word(pair[0].chars().last()) && is_word(pair[1].chars().next()));
    let is_prose = neighbours.count() > usize::from(rest.contains('='));
    is_prose || !([".par", ".func", ".if", "b", "e", "g"].into_iter().any(starts) || rest.starts_with("* "))
}

/// The same for a line of `.control`, where `$name` is a variable.
pub fn without_control_comment(line: &str) -> &str {
    let outside_quotes = |at: &usize| line[..*at].matches('"').count().is_multiple_of(2);
    let starts = [";", " $ ", "\t$ ", " //"].into_iter().filter_map(|mark| line.find(mark).filter(outside_quotes));
    line[..starts.min().unwrap_or(line.len())].trim_ascii_end().trim_end_matches(" $")
}

/// A first word, which may be in quotes, and what follows it.
pub fn split_quoted(text: &str) -> (&str, &str) {
    let text = text.trim_ascii_start();
    let (word, rest) = match text.chars().next() {
        Some(quote @ ('"' | '\'')) => text[1..].split_once(quote).unwrap_or((&text[1..], &text[text.len()..])),
        _ => text.split_at(text.find([' ', '\t']).unwrap_or(text.len())),
    };
    (word, rest.trim_ascii_start())
}

/// The letters after a statement's dot in lower case, and the rest: `.TEMP27` gives `temp` and `27`.
pub fn split_keyword(line: &str) -> Option<(String, &str)> {
    let line = line.strip_prefix('.')?;
    let length = line.bytes().take_while(|byte| byte.is_ascii_alphabetic() || *byte == b'_').count();
    (length > 0).then(|| (full_keyword(&line[..length].to_ascii_lowercase()).into(), line[length..].trim_ascii_start()))
}

/// The one spelling of a statement that has several, or that HSPICE lets one cut short.
fn full_keyword(given: &str) -> &str {
    const SHORTEST: [(&str, &str, &str); 15] = [
        ("tr", "transient", "tran"),
        ("opt", "options", "option"),
        ("inc", "include", "include"),
        ("meas", "measure", "measure"),
        ("par", "parameters", "param"),
        ("par", "params", "param"),
        ("prob", "probe", "probe"),
        ("glo", "global", "global"),
        ("temp", "temperature", "temp"),
        ("sub", "subckt", "subckt"),
        ("macro", "macro", "subckt"),
        ("eom", "eom", "ends"),
        ("func", "function", "func"),
        ("prot", "protect", "protect"),
        ("unprot", "unprotect", "protect"),
    ];
    let found = SHORTEST.iter().find(|(short, long, _)| given.starts_with(short) && long.starts_with(given));
    found.map_or(given, |(_, _, full)| full)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_end_where_each_dialect_says() {
        let cut = |line, dialect| without_comment(line, line, dialect);
        assert_eq!(cut(r"r1 \$a b$c 1k $ load", Dialect::Ngspice), r"r1 \$a b$c 1k");
        assert_eq!(cut("r1 a b 1k;load", Dialect::Ngspice), "r1 a b 1k");
        assert_eq!(cut("r1 a b 1k *load", Dialect::Ngspice), "r1 a b 1k");
        assert_eq!(cut(".param a=2 *b c=1", Dialect::Ngspice), ".param a=2 *b c=1");
        assert_eq!(cut(".param a=4k *was 6k", Dialect::Ngspice), ".param a=4k");
        assert_eq!(cut(".param a=0.7p*alpha *old", Dialect::Hspice), ".param a=0.7p*alpha");
        assert_eq!(cut(".param a='2 *b'", Dialect::Hspice), ".param a='2 *b'");
    }
}
