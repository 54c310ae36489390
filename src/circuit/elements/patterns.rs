//! The syntax of PAT and LFSR sources.

use std::iter::Peekable;

use crate::circuit::builder::Site;
use crate::device::bits::{Bits, Sequence};
use crate::error::{Result, Span, bail, error};
use crate::netlist::fields::{self, Field, Parentheses};

const MOST_LISTED: f64 = 1e7;
const DEEPEST_NESTING: usize = 20;

enum Token {
    Open,
    Close,
    Field(Field),
}

fn tokens(site: &Site, span: Span) -> Result<Vec<Token>> {
    let mut tokens = Vec::new();
    for piece in site.text.get(span).split_inclusive(['[', ']']) {
        let words = site.text.span_of(piece.trim_end_matches(['[', ']']));
        tokens.extend(fields::parse(site.text, words, Parentheses::Separate)?.into_iter().map(Token::Field));
        tokens.extend(piece.ends_with('[').then_some(Token::Open).or(piece.ends_with(']').then_some(Token::Close)));
    }
    Ok(tokens)
}

/// `pat vhi vlo td tr tf tsample bits…` or `lfsr vlo vhi td tr tf rate seed [taps]`, from the text after the keyword.
pub fn read(site: &Site, keyword: &str, span: Span) -> Result<Bits> {
    let mut tokens = tokens(site, span)?.into_iter().peekable();
    let mut number = || match tokens.next() {
        Some(Token::Field(field)) if !field.is_keyed() => site.scope.number(&field),
        _ => Err(error!(
            "`{keyword}` needs two levels, a delay, two edges and a {}",
            if keyword == "pat" { "bit's time" } else { "rate, and a seed" }
        )),
    };
    let (levels, delay, edges, pace) = ([number()?, number()?], number()?, [number()?, number()?], number()?);
    let (values, period, sequence) = if keyword == "pat" {
        let (listed, repeat_from) = list(site, &mut tokens, 0)?;
        ([levels[1], levels[0]], pace, Sequence::Listed { levels: listed, repeat_from })
    } else {
        let (seed, mut taps) = (number()? as u64, 0u64);
        for token in tokens {
            let Token::Field(field) = token else { continue };
            match site.scope.number(&field)? {
                tap if tap.fract() == 0.0 && (1.0..=64.0).contains(&tap) && !field.is_keyed() => {
                    taps |= 1 << (tap as u32 - 1)
                }
                _ => bail!(field.whole() => "a tap is a whole number from 1 to 64"),
            }
        }
        if taps < 2 || seed & (u64::MAX >> taps.leading_zeros()) == 0 {
            bail!("`lfsr` needs taps such as `[7, 6]`, and a seed that is not zero in those bits");
        }
        (levels, 1.0 / pace, Sequence::Register { seed, taps })
    };
    if !(period > 0.0 && period.is_finite()) || edges.iter().any(|edge| !(0.0..=period * (1.0 + 1e-9)).contains(edge)) {
        bail!("the bits of `{keyword}` must last above zero, and their edges from zero to one bit");
    }
    Ok(Bits { sequence, values, delay, period, edges })
}

/// Strings, names of `.pat` and lists in brackets, each with its `r=` and `rb=`.
fn list(
    site: &Site,
    tokens: &mut Peekable<std::vec::IntoIter<Token>>,
    depth: usize,
) -> Result<(Vec<f64>, Option<usize>)> {
    if depth > DEEPEST_NESTING {
        bail!("the patterns are nested more than {DEEPEST_NESTING} deep");
    }
    let (mut levels, mut repeat_from) = (Vec::new(), None);
    while let Some(token) = tokens.next() {
        let (mut own, mut forever) = match token {
            Token::Close => break,
            Token::Open => list(site, tokens, depth + 1)?,
            Token::Field(field) => named(site, &field, depth)?,
        };
        let (mut repeats, mut first) = (0.0, 1.0);
        while let Some(Token::Field(field)) =
            tokens.next_if(|token| matches!(token, Token::Field(field) if field.is_keyed()))
        {
            match site.text.get(field.key) {
                "r" => repeats = site.scope.number(&field)?.round(),
                "rb" => first = site.scope.number(&field)?.round().max(1.0),
                key => bail!(field.key => "a pattern takes `r=` and `rb=`, not `{key}=`"),
            }
        }
        if first > own.len() as f64
            || repeat_from.is_some()
            || (repeats + 1.0) * own.len() as f64 + levels.len() as f64 > MOST_LISTED
        {
            bail!(
                "`rb` must lie within its pattern, nothing may follow `r=-1`, and a pattern has at most {MOST_LISTED} bits"
            );
        }
        let again = own[first as usize - 1..].repeat(repeats.max(0.0) as usize);
        forever = forever.or((repeats < 0.0).then_some(first as usize - 1));
        repeat_from = forever.map(|bit| levels.len() + bit);
        own.extend(again);
        levels.extend(own);
    }
    if levels.is_empty() { bail!("`pat` needs bits, such as `b1011`") } else { Ok((levels, repeat_from)) }
}

fn named(site: &Site, field: &Field, depth: usize) -> Result<(Vec<f64>, Option<usize>)> {
    let word = site.text.get(field.span);
    if let Some((_, command)) = site.definition("pat", word)? {
        let body = site.text.get(command.arguments)[word.len()..].trim_start_matches([' ', '\t', '=']);
        return list(site, &mut tokens(site, site.text.span_of(body))?.into_iter().peekable(), depth + 1);
    }
    let level = |letter: char| "0m1".find(letter).map(|place| place as f64 / 2.0);
    let levels = word.strip_prefix('b').and_then(|bits| bits.chars().map(level).collect::<Option<Vec<f64>>>());
    Ok((
        levels
            .ok_or_else(|| error!("`{word}` is neither a `.pat` nor a `b` with the bits 0, 1 and m").at(field.span))?,
        None,
    ))
}
