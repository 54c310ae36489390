//! Takes a line apart into words.

/// The places of a line that lie outside quotes and parentheses.
fn outside(line: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut depth, mut quote) = (0i32, None);
    line.char_indices().filter(move |&(at, letter)| {
        match letter {
            '"' | '\'' if quote == Some(letter) => quote = None,
            '"' | '\'' if quote.is_none() && line[at + 1..].contains(letter) => quote = Some(letter),
            // A parenthesis that stands alone is a word, as around a list.
            '(' if quote.is_none() && (depth > 0 || at > 0 && !line[..at].ends_with([' ', '\t', '='])) => depth += 1,
            ')' if quote.is_none() && depth > 0 => depth -= 1,
            _ => return depth == 0 && quote.is_none(),
        }
        false
    })
}

/// Splits at spaces and commas. Quotes stay on their words.
pub fn words(line: &str) -> Vec<&str> {
    let gaps = outside(line).filter(|(_, letter)| matches!(letter, ' ' | '\t' | ',')).map(|(at, _)| at);
    let mut start = 0;
    let pieces = gaps.chain([line.len()]).map(|end| &line[std::mem::replace(&mut start, end + 1)..end]);
    pieces.filter(|word| !word.is_empty()).collect()
}

/// The first word without its quotes, and the rest of the line.
pub fn split_word(line: &str) -> (String, &str) {
    let line = line.trim_start();
    let word = words(line).first().copied().unwrap_or("");
    (unquoted(word), line[line.find(word).unwrap_or(0) + word.len()..].trim_start())
}

pub fn unquoted(word: &str) -> String {
    match word.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        Some(inside) => inside.into(),
        None => word.replace('"', ""),
    }
}

/// A line without its `> file` or `>> file`, and that file with whether to append to it.
pub fn redirection(line: &str) -> (&str, Option<(String, bool)>) {
    let is_enclosed = |at: usize| line[..at].matches('(').count() > line[..at].matches(')').count();
    let mut marks = outside(line).filter(|&(at, letter)| letter == '>' && !is_enclosed(at));
    let Some((at, _)) = marks.next() else { return (line, None) };
    let (file, _) = split_word(line[at..].trim_start_matches(['>', '&']));
    (line[..at].trim_end(), Some((file, line[at..].starts_with(">>"))))
}
