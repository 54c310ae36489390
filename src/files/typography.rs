//! Undoes what word processors and PDF files do to plain text.

const THIN_SPACES: [char; 4] = ['\u{2006}', '\u{2009}', '\u{200a}', '\u{202f}'];

/// Whether a thin space between these two is inside a number, as in `10 000` and `100 fF`.
fn is_inside_number(before: &str, after: &str) -> bool {
    let number = before.rsplit([' ', '\t', '\n', '=', '(', ',']).next().unwrap_or("");
    let word = after.split(|letter: char| !letter.is_alphanumeric()).next().unwrap_or("");
    let is_group = number.len() <= 3 && word.len() == 3 && word.bytes().all(|byte| byte.is_ascii_digit());
    let unit = word.strip_prefix(['f', 'p', 'n', 'u', 'µ', 'μ', 'm', 'k', 'M', 'G']).unwrap_or(word);
    let is_unit = ["F", "H", "V", "A", "s", "Hz", "\u{3a9}", "\u{2126}"].contains(&unit) || word == "k";
    number.parse::<f64>().is_ok_and(|value| value != 0.0) && (is_group || is_unit)
}

pub fn plain_letters(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        // In a line with no other spaces, the thin ones part the words.
        let is_spaced = line.contains([' ', '\t']);
        for (at, letter) in line.char_indices() {
            let after = &line[at + letter.len_utf8()..];
            match letter {
                _ if letter.is_ascii() => plain.push(letter),
                _ if is_spaced && THIN_SPACES.contains(&letter) && is_inside_number(&plain, after) => {}
                '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{205f}' | '\u{3000}' => plain.push(' '),
                '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => {}
                '\u{fb00}'..='\u{fb04}' => plain.push_str(["ff", "fi", "fl", "ffi", "ffl"][letter as usize - 0xfb00]),
                '\u{2212}' => plain.push('-'),
                // A dash may be part of a file's name, unless it signs a number or an exponent.
                '\u{2010}'..='\u{2015}' if after.starts_with(|next: char| next.is_ascii_digit() || next == '.') => {
                    let mantissa = plain
                        .strip_suffix(['e', 'E'])
                        .is_some_and(|rest| rest.ends_with(|last: char| last.is_ascii_digit() || last == '.'));
                    plain.push(if mantissa || !plain.ends_with(char::is_alphanumeric) { '-' } else { letter });
                }
                '\u{2018}' | '\u{2019}' => plain.push('\''),
                '\u{201c}' | '\u{201d}' => plain.push('"'),
                '\u{2217}' => plain.push('*'),
                _ => plain.push(letter),
            }
        }
    }
    plain
}

#[test]
fn text_from_a_pdf_becomes_plain() {
    let cases = [
        ("c1 a 0 100\u{fb00}", "c1 a 0 100ff"),
        ("c1 a 0 100\u{2009}fF", "c1 a 0 100fF"),
        ("r1 a 0 10\u{202f}000", "r1 a 0 10000"),
        ("r1\u{2009}1\u{2009}2\u{2009}100", "r1 1 2 100"),
        ("v1 a 0 \u{2013}1e\u{2013}3 \u{2018}x\u{2217}2\u{2019}", "v1 a 0 -1e-3 'x*2'"),
        (".include 2019\u{2013}20.lib", ".include 2019\u{2013}20.lib"),
    ];
    cases.iter().for_each(|(typeset, plain)| assert_eq!(plain_letters(typeset), *plain));
}
