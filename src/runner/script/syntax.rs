//! A script's lines as a tree of statements. A line's own words are read when it runs, since variables may change them.

use std::sync::Arc;

use nom::bytes::complete::take_till;
use nom::character::complete::space0;
use nom::sequence::delimited;
use nom::{IResult, Parser};

use crate::error::{Error, Result, Span, error};
use crate::netlist::Netlist;

const DEEPEST_NESTING: usize = 100;

/// A command with its arguments as they were written.
#[derive(Clone)]
pub struct Line {
    pub command: String,
    pub arguments: String,
    pub file: Arc<Netlist>,
    span: Span,
}

pub type Block = Vec<Statement>;

pub enum Statement {
    Command(Line),
    If(Line, Block, Block),
    /// `while`, `dowhile`, `repeat` or `foreach`.
    Loop(Line, Block),
    /// `break`, `continue` or `goto`.
    Jump(Line),
    Label(String),
}

impl Line {
    fn read(file: &Arc<Netlist>, span: Span) -> Self {
        let written = file.text.lines_as_written(span);
        let (arguments, command) = first_word(&written).unwrap_or_default();
        Line { command: command.to_ascii_lowercase(), arguments: arguments.trim_end().into(), file: file.clone(), span }
    }

    /// An error of this line. Any place that it had was in the line's own text.
    pub fn place(&self, error: Error) -> Error {
        self.file.text.locate(error.without_span().at(self.span))
    }
}

/// Returns the rest, and the word. A condition may follow its keyword with no space.
pub fn first_word(line: &str) -> IResult<&str, &str, ()> {
    delimited(space0, take_till(|letter| matches!(letter, ' ' | '\t' | '(')), space0).parse(line)
}

pub fn lines(file: &Arc<Netlist>) -> impl Iterator<Item = Line> {
    file.control.iter().map(|&span| Line::read(file, span)).filter(|line| !line.command.is_empty())
}

/// The script of a file. Commands with `pre_` in front come first.
pub fn parse(file: &Arc<Netlist>) -> Result<Block> {
    let (early, late): (Vec<Line>, Vec<Line>) = lines(file).partition(|line| line.command.starts_with("pre_"));
    let early = early.into_iter().map(|line| Line { command: line.command["pre_".len()..].into(), ..line });
    match block(&mut early.chain(late), 0)? {
        (statements, None) => Ok(statements),
        (_, Some(line)) => Err(line.place(error!("this `{}` belongs to no `if` or loop", line.command))),
    }
}

/// The statements up to an `else` or an `end`, and that line.
fn block(lines: &mut dyn Iterator<Item = Line>, depth: usize) -> Result<(Block, Option<Line>)> {
    let mut statements = Block::new();
    while let Some(line) = lines.next() {
        let mut body = |may_have_else: bool| match depth < DEEPEST_NESTING {
            false => Err(line.place(error!("blocks are nested more than {DEEPEST_NESTING} deep"))),
            true => match block(lines, depth + 1)? {
                (_, None) => Err(line.place(error!("this `{}` has no `end`", line.command))),
                (_, Some(last)) if last.command == "else" && !may_have_else => {
                    Err(last.place(error!("this `else` belongs to no `if`")))
                }
                (body, Some(last)) => Ok((body, last.command == "else")),
            },
        };
        statements.push(match line.command.as_str() {
            "end" | "endif" | "else" => return Ok((statements, Some(line))),
            "if" => {
                let (yes, has_else) = body(true)?;
                let no = if has_else { body(false)?.0 } else { Block::new() };
                Statement::If(line, yes, no)
            }
            "while" | "dowhile" | "repeat" | "foreach" => {
                let (body, _) = body(false)?;
                Statement::Loop(line, body)
            }
            "break" | "continue" | "goto" => Statement::Jump(line),
            "label" => Statement::Label(line.arguments.to_ascii_lowercase()),
            _ => Statement::Command(line),
        });
    }
    Ok((statements, None))
}
