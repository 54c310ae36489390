//! Runs the tree of statements: conditions, loops and jumps.

use super::Interpreter;
use super::substitute::Digits;
use super::syntax::{Block, Line, Statement};
use super::words::{unquoted, words};
use crate::error::{Result, error};

/// Where a block goes on.
pub enum Flow {
    Next,
    /// Out of so many loops.
    Break(usize),
    /// To the next pass of the loop that is so many levels out.
    Continue(usize),
    Goto(Line, String),
    Quit,
}

impl Interpreter<'_> {
    /// Runs a whole script. An error is one that ends the run.
    pub fn run_script(&mut self, script: &Block) -> Result<()> {
        match self.run_block(script)? {
            Flow::Goto(line, label) => {
                Err(line.place(error!("there is no label `{label}` in this block or around it")))
            }
            _ => Ok(()),
        }
    }

    fn run_block(&mut self, block: &Block) -> Result<Flow> {
        let mut next = 0;
        loop {
            self.settings.check_stop()?;
            let Some(statement) = block.get(next).filter(|_| self.quit.is_none()) else {
                return Ok(if self.quit.is_some() { Flow::Quit } else { Flow::Next });
            };
            next = match self.run_statement(statement)? {
                Flow::Next => next + 1,
                Flow::Goto(line, label) => {
                    match block.iter().position(|other| matches!(other, Statement::Label(name) if *name == label)) {
                        Some(place) => place,
                        None => return Ok(Flow::Goto(line, label)),
                    }
                }
                other => return Ok(other),
            };
        }
    }

    fn run_statement(&mut self, statement: &Statement) -> Result<Flow> {
        match statement {
            Statement::Label(_) => Ok(Flow::Next),
            Statement::Command(line) => self.attempt(line, |this| this.execute(line)).map(|_| Flow::Next),
            Statement::If(line, yes, no) => {
                let holds = self.holds(line)?;
                self.run_block(if holds { yes } else { no })
            }
            Statement::Loop(line, body) => self.run_loop(line, body),
            Statement::Jump(line) => {
                let target =
                    self.attempt(line, |this| this.substitute(&line.arguments, Digits::Shown))?.unwrap_or_default();
                let levels = target.trim().parse().unwrap_or(1).max(1);
                Ok(match line.command.as_str() {
                    "break" => Flow::Break(levels),
                    "continue" => Flow::Continue(levels),
                    _ => Flow::Goto(line.clone(), target.trim().to_ascii_lowercase()),
                })
            }
        }
    }

    /// A condition holds if any of its values is not zero. One that cannot be evaluated does not.
    fn holds(&mut self, line: &Line) -> Result<bool> {
        let value = self
            .attempt(line, |this| this.substitute(&line.arguments, Digits::All).and_then(|text| this.value(&text)))?;
        Ok(value.is_some_and(|value| value.is_true()))
    }

    fn run_loop(&mut self, line: &Line, body: &Block) -> Result<Flow> {
        let (mut items, mut passes) = (Vec::new(), f64::INFINITY);
        if line.command == "foreach" {
            let text = self.attempt(line, |this| this.substitute(&line.arguments, Digits::Shown))?.unwrap_or_default();
            items = words(&text).into_iter().filter(|word| !matches!(*word, "(" | ")")).map(unquoted).collect();
            passes = items.len() as f64 - 1.0;
        } else if line.command == "repeat" && !line.arguments.is_empty() {
            let count =
                |this: &mut Self| this.substitute(&line.arguments, Digits::All).and_then(|text| this.number(&text));
            passes = self.attempt(line, count)?.unwrap_or(0.0).floor();
        }
        for pass in (0..).take_while(|&pass| (pass as f64) < passes) {
            match line.command.as_str() {
                "foreach" => self.variables.set(&items[0], vec![items[pass + 1].clone()]),
                "repeat" => {}
                "dowhile" if pass == 0 => {}
                _ if self.holds(line)? => {}
                _ => break,
            }
            match self.run_block(body)? {
                Flow::Next | Flow::Continue(1) => {}
                Flow::Break(1) => break,
                Flow::Break(levels) => return Ok(Flow::Break(levels - 1)),
                Flow::Continue(levels) => return Ok(Flow::Continue(levels - 1)),
                other => return Ok(other),
            }
        }
        Ok(Flow::Next)
    }
}
