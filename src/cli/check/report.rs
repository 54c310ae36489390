//! The outcome of `check` as JUnit XML, and as one HTML page that needs no other file.

use std::io::{self, Write};

use super::Checked;
use crate::cli::Verdict;

const STYLE: &str = "body{font:15px/1.45 system-ui,sans-serif;color:#222;background:#fff;max-width:75rem;margin:2rem auto;padding:0 1rem}
details{border-top:1px solid #ddd;padding:.45rem 0}summary{cursor:pointer}
summary b{display:inline-block;width:3.6rem}summary span{float:right;color:#666}
.pass b{color:#17753a}.fail b,.error b{color:#b3261e}
pre{background:#f5f5f5;padding:.6rem;white-space:pre-wrap;overflow-wrap:anywhere}svg{max-width:100%;height:auto}";

fn escaped(text: &str) -> String {
    let printable = text.replace(|letter: char| letter.is_control() && !matches!(letter, '\n' | '\t'), "");
    printable.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn outcome(deck: &Checked) -> &'static str {
    match deck.verdict {
        Some(Verdict::Alike) => "pass",
        Some(Verdict::Different | Verdict::Quit(_)) => "fail",
        None => "error",
    }
}

fn count(decks: &[Checked], word: &str) -> usize {
    decks.iter().filter(|deck| outcome(deck) == word).count()
}

pub fn write_junit(out: &mut impl Write, decks: &[Checked]) -> io::Result<()> {
    let (failures, errors, seconds) =
        (count(decks, "fail"), count(decks, "error"), decks.iter().map(|deck| deck.seconds).sum::<f64>());
    let totals = format!(r#"tests="{}" failures="{failures}" errors="{errors}" time="{seconds:.3}""#, decks.len());
    writeln!(
        out,
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n<testsuite name=\"heaviside check\" {totals}>"
    )?;
    for deck in decks {
        let folder = deck.name.rsplit_once('/').map_or("netlists", |(folder, _)| folder).replace('/', ".");
        let (name, log) = (escaped(&deck.name), escaped(&format!("{}{}", deck.text, deck.messages)));
        let first = |mark: &str| log.lines().find(|line| line.contains(mark)).unwrap_or("").trim();
        let body = match deck.verdict {
            Some(Verdict::Alike) => format!("<system-out>{log}</system-out>"),
            Some(Verdict::Different | Verdict::Quit(_)) => {
                format!(r#"<failure message="{}">{log}</failure>"#, first("FAIL"))
            }
            None => format!(r#"<error message="{}">{log}</error>"#, first("error:")),
        };
        writeln!(
            out,
            r#"<testcase classname="{}" name="{name}" time="{:.3}">{body}</testcase>"#,
            escaped(&folder),
            deck.seconds
        )?;
    }
    writeln!(out, "</testsuite>\n</testsuites>")
}

/// What failed comes first, and is open.
pub fn write_html(out: &mut impl Write, decks: &[Checked]) -> io::Result<()> {
    let passed = count(decks, "pass");
    let title = format!("heaviside check: {passed} passed, {} failed", decks.len() - passed);
    writeln!(
        out,
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">"
    )?;
    writeln!(out, "<title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>")?;
    let (good, bad): (Vec<_>, Vec<_>) = decks.iter().partition(|deck| outcome(deck) == "pass");
    for deck in bad.into_iter().chain(good) {
        let (word, name, log) =
            (outcome(deck), escaped(&deck.name), escaped(&format!("{}{}", deck.text, deck.messages)));
        let open = if word == "pass" { "" } else { " open" };
        writeln!(
            out,
            "<details class=\"{word}\"{open}><summary><b>{word}</b>{name}<span>{:.2} s</span></summary>",
            deck.seconds
        )?;
        writeln!(out, "<pre>{log}</pre>\n{}</details>", deck.picture)?;
    }
    writeln!(out, "</html>")
}
