//! The batch part of ngspice's `.control` language.

mod output;
mod vector;

use std::collections::BTreeMap;

use self::vector::{Plot, Vector};
use crate::circuit::{Change, Context, Scope, Setup};
use crate::error::{Error, Result, Span, bail, error};
use crate::netlist::{Command, Netlist, Text, expression};
use crate::runner::job::plan::Save;
use crate::runner::job::request::Request;
use crate::runner::job::signals::Part;
use crate::runner::job::{Job, Outcome, Override};
use crate::runner::measure::Measure;
use crate::runner::{Observer, Runner, Summary};

/// Commands that only show or time things.
const WITHOUT_EFFECT: [&str; 12] = [
    "rusage",
    "display",
    "listing",
    "version",
    "show",
    "showmod",
    "status",
    "settype",
    "asciiplot",
    "gnuplot",
    "inventory",
    "history",
];
/// Variables that would change results, and that `set` therefore passes on as options.
const OPTIONS: [&str; 10] =
    ["temp", "tnom", "gmin", "reltol", "abstol", "vntol", "method", "scale", "rshunt", "cshunt"];

struct Interpreter<'a> {
    runner: &'a Runner<'a>,
    observer: &'a mut dyn Observer,
    summary: &'a mut Summary,
    setup: Setup,
    /// What `alterparam` has set, which counts from the next `reset`.
    pending: Vec<(String, f64)>,
    saves: Vec<String>,
    variables: BTreeMap<String, String>,
    /// The first holds what `let` defined before any analysis.
    plots: Vec<Plot>,
    current: usize,
    pictures: usize,
}

fn split_command(line: &str) -> (&str, &str) {
    line.split_once([' ', '\t']).map_or((line, ""), |(command, rest)| (command, rest.trim()))
}

pub(super) fn run(runner: &Runner, setup: Setup, observer: &mut dyn Observer, summary: &mut Summary) -> Result<()> {
    let (text, lines) = (&runner.netlist.text, &runner.netlist.control);
    let (plots, variables) = (vec![Plot::constants()], BTreeMap::new());
    let mut interpreter = Interpreter {
        runner,
        observer,
        summary,
        setup,
        pending: Vec::new(),
        saves: Vec::new(),
        variables,
        plots,
        current: 0,
        pictures: 0,
    };
    let commands = || lines.iter().map(|&line| split_command(text.get(line).trim()).0);
    // Refused before anything runs, so that no time is spent on a script that cannot finish.
    if let Some((command, &line)) = commands().zip(lines).find(|(command, _)| !is_known(command)) {
        bail!(line => "the command `{command}` is not supported in `.control`");
    }
    let has_analyses = runner.top_block().commands.iter().any(|command| Request::is_keyword(&command.item.keyword));
    if has_analyses && !commands().any(|command| command == "run") {
        interpreter.simulate(None)?;
    }
    for (command, &line) in commands().zip(lines) {
        if matches!(command, "quit" | "exit") {
            break;
        }
        interpreter.execute(line).map_err(|error| error.at(line))?;
    }
    Ok(())
}

/// The script's `meas` commands that can be read before it runs.
pub(super) fn measures(netlist: &Netlist) -> impl Iterator<Item = Measure> {
    let lines = netlist.control.iter().map(|&line| split_command(netlist.text.get(line).trim()));
    lines.filter(|(command, _)| *command == "meas").filter_map(|(_, written)| {
        let text = Text::standalone(written, netlist.text.dialect);
        Measure::read(&text, &command_of("measure", &text)).ok()
    })
}

fn is_known(command: &str) -> bool {
    let known = "run meas print let unlet echo write wrdata plot hardcopy alter altermod alterparam reset destroy set setcs unset setplot \
        option options save quit exit shell";
    command.is_empty()
        || Request::is_keyword(command)
        || WITHOUT_EFFECT.contains(&command)
        || known.split(' ').any(|word| word == command)
}

/// Adds a change, in place of any earlier one of the same thing.
fn note(changes: &mut Vec<Change>, change: Change) {
    changes.retain(|earlier| (&earlier.name, &earlier.parameter) != (&change.name, &change.parameter));
    changes.push(change);
}

/// Errors in a line's own text lose their place in it, and get the line's.
fn unplaced(error: Error) -> Error {
    error.help().into_iter().fold(error!("{}", error.message()), Error::with_help)
}

impl Interpreter<'_> {
    fn execute(&mut self, span: Span) -> Result<()> {
        let line = self.substitute(self.runner.netlist.text.as_written(span).trim())?;
        let (command, written) = split_command(&line);
        let (command, text) =
            (command.to_ascii_lowercase(), Text::standalone(written, self.runner.netlist.text.dialect));
        let arguments = text.get(text.all());
        match command.as_str() {
            "run" => return self.simulate(None),
            keyword if Request::is_keyword(keyword) => {
                let request = self
                    .with_scope(&text, |scope| Request::read(scope, &command_of(keyword, &text)))
                    .map_err(unplaced)?;
                return self.simulate(Some(request));
            }
            "meas" => self.measure(&text, span),
            "let" => self.assign(&text),
            "unlet" => {
                arguments.split_whitespace().for_each(|name| self.plots[self.current].remove(name));
                Ok(())
            }
            "print" | "echo" | "write" | "wrdata" | "plot" | "hardcopy" => self.output(&command, written, span),
            "alter" | "altermod" | "alterparam" => self.alter(&command, &text),
            "reset" => {
                self.setup.parameters.retain(|(name, _)| self.pending.iter().all(|(newer, _)| newer != name));
                self.setup.parameters.append(&mut self.pending);
                (self.setup.elements, self.setup.models) = Default::default();
                Ok(())
            }
            "destroy" => self.destroy(arguments),
            "setplot" => self.find_plot(arguments).map(|index| self.current = index),
            "set" | "setcs" => self.set(written),
            "unset" => {
                arguments.split_whitespace().for_each(|name| _ = self.variables.remove(name));
                Ok(())
            }
            "option" | "options" => self.set_option(arguments),
            "save" => {
                self.saves.extend(arguments.split_whitespace().map(String::from));
                Ok(())
            }
            "shell" => {
                self.runner.warn(self.observer, [error!("`shell` is never run").at(span)]);
                Ok(())
            }
            _ => Ok(()),
        }
        .map_err(unplaced)
    }

    /// Puts in `$variable` and `$&vector`.
    fn substitute(&self, line: &str) -> Result<String> {
        let mut parts = line.split('$');
        let mut result = parts.next().unwrap_or("").to_owned();
        for part in parts {
            let (is_vector, part) = part.strip_prefix('&').map_or((false, part), |rest| (true, rest));
            let plain = part.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap_or(part.len());
            let (name, rest) =
                part.strip_prefix('{').and_then(|inside| inside.split_once('}')).unwrap_or(part.split_at(plain));
            let name = name.to_ascii_lowercase();
            result += &match (is_vector, self.variables.get(&name)) {
                (true, _) => self
                    .vector(&name)?
                    .iter()
                    .map(|value| crate::netlist::spelling::bare_number(value.re))
                    .collect::<Vec<_>>()
                    .join(" "),
                (false, Some(value)) => value.clone(),
                (false, None) if name == "curplot" => self.plots[self.current].name.clone(),
                (false, None) if name == "inputdir" => self
                    .deck_path()
                    .parent()
                    .map_or(".".into(), |folder| std::path::Path::new(".").join(folder).display().to_string()),
                (false, None) if name.is_empty() => "$".into(),
                (false, None) => bail!("there is no variable `{name}`"),
            };
            result += rest;
        }
        Ok(result)
    }

    fn deck_path(&self) -> &std::path::Path {
        self.runner.netlist.text.paths().next().unwrap_or(std::path::Path::new("deck"))
    }

    fn vector(&self, written: &str) -> Result<Vector> {
        let text = Text::standalone(written, self.runner.netlist.text.dialect);
        let whole = self.plots[self.current].find(text.get(text.all()));
        let is_number = crate::netlist::parse_number(written, text.dialect).is_some();
        whole
            .filter(|_| !is_number)
            .map_or_else(|| vector::evaluate(&expression::parse(&text, text.all())?, &self.plots, self.current), Ok)
    }

    /// Gives `work` a scope for a line's own text, in which the deck's elements can be named.
    fn with_scope<T>(&self, text: &Text, work: impl FnOnce(&Scope) -> Result<T>) -> Result<T> {
        let (setup, block) = (Setup::default(), self.runner.top_block().names_only(&self.runner.netlist.text));
        work(&Scope::top(&Context::new(text, &setup), &block))
    }

    fn simulate(&mut self, request: Option<Request>) -> Result<()> {
        let outcome = if request.is_none() && self.saves.is_empty() {
            self.runner.run_statements(&self.setup, true, self.observer, self.summary)?
        } else {
            let saves = self
                .saves
                .iter()
                .map(|word| Save::read(word, self.runner.netlist.text.dialect))
                .collect::<Result<Vec<_>>>()?;
            let (with, mut outcome) =
                (Override { request, saves: saves.into_iter().flatten().collect() }, Outcome::default());
            let done = Job { runner: self.runner, block: self.runner.top_block(), setup: &self.setup, keeps_all: true }
                .run(Some(with), self.observer, &mut outcome);
            self.summary.add(&mut outcome);
            done.map(|()| outcome)?
        };
        for waves in outcome.waves {
            self.plots.push(Plot::of(waves, &self.plots));
            self.current = self.plots.len() - 1;
        }
        outcome
            .measures
            .iter()
            .filter_map(|(name, value)| Some((name, (*value)?)))
            .for_each(|(name, value)| self.plots[self.current].define(name, vec![value.into()]));
        Ok(())
    }

    fn measure(&mut self, text: &Text, span: Span) -> Result<()> {
        let (measure, plot) = (Measure::read(text, &command_of("measure", text))?, &self.plots[self.current]);
        let named = |name: &str| {
            Ok(vector::find(name, &self.plots, self.current)
                .filter(|vector| vector.len() == 1)
                .map(|vector| vector[0].re))
        };
        let waves = plot.waves.as_ref().filter(|waves| measure.kind.is_none_or(|kind| kind == waves.kind));
        let probes = measure.probes();
        let places = probes.iter().filter_map(|name| Some((name.as_str(), plot.place(name)?))).collect();
        let result = self.with_scope(text, |scope| {
            measure.evaluate_as(Part::Real, scope, waves.map(|waves| (waves, &places)), &named)
        });
        match &result {
            Ok(value) => self.plots[self.current].define(&measure.name, vec![(*value).into()]),
            Err(cause) => self.runner.warn(self.observer, [unplaced(measure.failure(cause)).at(span)]),
        }
        self.summary.measures.add_to_last_row(&measure.name, result.ok());
        Ok(())
    }

    /// `let name = expression` and `let name[index] = expression`.
    fn assign(&mut self, text: &Text) -> Result<()> {
        let (target, expression) =
            text.get(text.all()).split_once('=').ok_or_else(|| error!("`let` needs a name, `=` and a value"))?;
        let (mut name, mut value) = (target.trim(), self.vector(expression.trim())?);
        if let Some((whole, index)) = name.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
            let (mut vector, index) = (self.vector(whole)?, vector::scalar(&self.vector(index)?)?);
            let place = vector::place(&vector, index)?;
            vector[place] = *value.first().ok_or_else(|| error!("the value is empty"))?;
            (name, value) = (whole, vector);
        }
        let home = if self.plots[self.current].find(name).is_none() && self.plots[0].find(name).is_some() {
            0
        } else {
            self.current
        };
        self.plots[home].define(name, value);
        Ok(())
    }

    /// `alter r1 = 2k`, `alter m1 w = 1u`, `alter @m1[w] = 1u`; the same for `altermod`; `alterparam name = value`.
    fn alter(&mut self, command: &str, text: &Text) -> Result<()> {
        let all = text.get(text.all());
        let (target, value) = all
            .split_once('=')
            .or_else(|| all.rsplit_once(' '))
            .ok_or_else(|| error!("`{command}` needs a name and a value"))?;
        let value = vector::scalar(&self.vector(value.trim())?)?;
        let words: Vec<&str> = target.split(['@', '[', ']', ' ', '\t']).filter(|word| !word.is_empty()).collect();
        let (name, parameter) = match words[..] {
            [name] => (name.to_owned(), String::new()),
            [name, parameter] if command != "alterparam" => (name.to_owned(), parameter.to_owned()),
            _ => bail!("`{command}` cannot change `{}`", target.trim()),
        };
        let (block, deck) = (self.runner.top_block(), &self.runner.netlist.text);
        let name =
            name.split_once('.').filter(|(letter, _)| letter.len() == 1).map_or(name.clone(), |(_, rest)| rest.into());
        match command {
            "alterparam" if block.parameters.contains_key(name.as_str()) => self.pending.push((name, value)),
            "altermod" if block.cards.contains_key(name.as_str()) && !parameter.is_empty() => {
                note(&mut self.setup.models, Change { name, parameter, value })
            }
            "alter" if block.defines_element(deck, name.split('.').next().unwrap_or("")) => {
                note(&mut self.setup.elements, Change { name, parameter, value })
            }
            _ => bail!("`{command}` finds no `{name}` to change"),
        }
        Ok(())
    }

    fn find_plot(&self, name: &str) -> Result<usize> {
        let found = self.plots.iter().rposition(|plot| {
            plot.name == name || plot.name.trim_end_matches(|letter: char| letter.is_ascii_digit()) == name
        });
        found.or((name.is_empty()).then_some(self.current)).ok_or_else(|| error!("there is no plot `{name}`"))
    }

    fn destroy(&mut self, names: &str) -> Result<()> {
        for name in names.split_whitespace().chain(names.is_empty().then_some("")) {
            match name {
                "all" => self.plots.truncate(1),
                _ => Some(self.find_plot(name)?)
                    .filter(|&index| index > 0)
                    .into_iter()
                    .for_each(|index| _ = self.plots.remove(index)),
            }
            self.current = self.plots.len() - 1;
        }
        Ok(())
    }

    fn set(&mut self, written: &str) -> Result<()> {
        for word in output::words(&written.replace(" =", "=").replace("= ", "=")) {
            let (name, value) = word.split_once('=').unwrap_or((word, ""));
            let (name, value) = (name.to_ascii_lowercase(), value.trim_matches('"'));
            match name.as_str() {
                name if OPTIONS.contains(&name) => self.set_option(&word.to_ascii_lowercase())?,
                "units" if value.eq_ignore_ascii_case("degrees") => {
                    bail!("`set units=degrees` is not supported: multiply a phase by 180/pi")
                }
                _ => {}
            }
            self.variables.insert(name, value.into());
        }
        Ok(())
    }

    fn set_option(&mut self, arguments: &str) -> Result<()> {
        match arguments
            .split_once('=')
            .filter(|(name, _)| name.trim() == "temp")
            .and_then(|(_, value)| self.vector(value.trim()).ok())
        {
            Some(celsius) => self.setup.temperature = Some(vector::scalar(&celsius)?),
            None => self.setup.options.push(arguments.into()),
        }
        Ok(())
    }
}

fn command_of(keyword: &str, text: &Text) -> Command {
    Command { keyword: keyword.into(), span: text.all(), arguments: text.all() }
}
