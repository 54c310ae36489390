//! A deck as plain SPICE: its flat circuit, then its statements with every parameter worked in.

use std::sync::Arc;

use crate::circuit::plain::{PlainCircuit, option_line};
use crate::circuit::{Circuit, Scope, Setup};
use crate::device::bank::Node;
use crate::error::{Result, bail};
use crate::netlist::expression::{self, Expression};
use crate::netlist::spelling::{bare_number, number};
use crate::netlist::{Command, Netlist};
use crate::runner::job::Job;
use crate::runner::job::plan::Plan;
use crate::runner::job::request::{Request, Variable};
use crate::runner::job::saves::Catalogue;
use crate::runner::job::signals::Signal;
use crate::runner::point::with_first_point;
use crate::runner::{Observer, Runner, Settings};

pub fn expand(netlist: &Arc<Netlist>, settings: &Settings, observer: &mut dyn Observer) -> Result<String> {
    with_first_point(&Runner::new(netlist, settings), observer, write).map_err(|error| netlist.text.locate(error))
}

fn write(job: Job, scope: &Scope, plan: &Plan, observer: &mut dyn Observer) -> Result<String> {
    let (runner, text) = (job.runner, scope.text());
    let (checked, _) = job.build(job.setup, &mut Default::default(), observer, &mut Default::default())?;
    let (stop, edge) = plan.time_scales(&checked);
    let (mut circuit, options) = job.build(
        &Setup { plain_edge: Some(edge), ..job.setup.clone() },
        &mut Default::default(),
        observer,
        &mut Default::default(),
    )?;
    let catalogue = Catalogue::of(&circuit);
    let saved =
        plan.saves.iter().flat_map(|(save, _)| save.columns(&catalogue).unwrap_or_default()).map(|(_, target)| target);
    let targets: Vec<_> =
        saved.chain(plan.needed.iter().filter_map(|(signal, _)| signal.target(&circuit).ok())).collect();
    job.reduce(&mut circuit, &options, plan, &targets, observer)?;
    let writer = Writer { scope, plain: PlainCircuit::new(&circuit, stop)?, circuit: &circuit };
    let mut lines = vec![runner.netlist.title.clone(), writer.plain.text.trim_end().into(), option_line(&options)];
    let commands = scope.commands()?;
    for (request, span) in &plan.requests {
        let command = commands.iter().find(|command| command.span == *span);
        lines.extend(
            command.map(|command| writer.analysis(request, command).map_err(|error| error.at(*span))).transpose()?,
        );
    }
    let catalogue = Catalogue::of(&circuit);
    for (save, _) in &plan.saves {
        let targets = save
            .columns(&catalogue)
            .unwrap_or_default()
            .into_iter()
            .flat_map(|(_, target)| [target.plus, target.minus]);
        lines.extend(
            targets
                .filter(|&node| node != Node::GROUND)
                .map(|node| format!(".save {}", writer.signal("", node, Node::GROUND))),
        );
    }
    let main = plan.main_kind();
    for command in commands.iter().filter(|command| matches!(command.keyword.as_str(), "measure" | "print")) {
        let has_kind = text
            .get(command.arguments)
            .split_whitespace()
            .next()
            .and_then(crate::runner::job::request::kind_named)
            .is_some();
        let kind = main.filter(|_| !has_kind).map_or(String::new(), |kind| format!(" {}", kind.word()));
        match writer.rewritten(command) {
            _ if command.keyword == "measure" && plan.measures.iter().all(|measure| measure.span != command.span) => {}
            Ok(arguments) => lines.push(format!(".{}{kind} {arguments}", command.keyword)),
            Err(fault) => runner.warn(observer, [fault.with_note("the statement is left out")]),
        }
    }
    Ok(lines.join("\n") + "\n.end\n")
}

struct Writer<'a> {
    scope: &'a Scope<'a>,
    circuit: &'a Circuit,
    plain: PlainCircuit<'a>,
}

impl Writer<'_> {
    /// `form` is the `db` of `vdb` and the like.
    fn signal(&self, form: &str, plus: Node, minus: Node) -> String {
        match self.plain.carrier(plus) {
            Some(element) => format!("i{form}({element})"),
            None if minus == Node::GROUND => format!("v{form}({})", self.plain.node(plus)),
            None => format!("v{form}({},{})", self.plain.node(plus), self.plain.node(minus)),
        }
    }

    fn analysis(&self, request: &Request, command: &Command) -> Result<String> {
        Ok(match request {
            Request::OperatingPoint => ".op".into(),
            Request::Linear(_) => {
                format!("* left out: .{} {}", command.keyword, self.scope.text().get(command.arguments))
            }
            Request::Transient(timing) | Request::Awe(timing, _) => {
                let times = [timing.step, timing.stop, timing.start].into_iter().chain(timing.longest_step);
                let times: Vec<String> = times.map(bare_number).collect();
                format!(".tran {}{}", times.join(" "), if timing.uses_initial_conditions { " uic" } else { "" })
            }
            Request::Ac(frequencies) | Request::Scattering(frequencies) => {
                let keyword = if matches!(request, Request::Ac(_)) { "ac" } else { "sp" };
                let [first, last] = [frequencies[0], frequencies[frequencies.len() - 1]];
                let (spacing, count) = match self.scope.text().get(command.arguments).get(..3) {
                    _ if frequencies.len() == 1 || is_even(frequencies) => ("lin", frequencies.len() as f64),
                    Some("oct") => ("oct", 1.0 / (frequencies[1] / first).log2()),
                    Some("dec") => ("dec", ((frequencies.len() - 1) as f64 / (last / first).log10() - 1e-6).ceil()),
                    _ => bail!("plain SPICE has no list of frequencies"),
                };
                format!(".{keyword} {spacing} {} {} {}", count.round(), bare_number(first), bare_number(last))
            }
            Request::Dc(ranges) => ranges.iter().try_fold(".dc".to_owned(), |line, range| {
                let name = match &range.variable {
                    Variable::Source(name) => self.plain.source(name),
                    Variable::Temperature => Some("temp"),
                    _ => None,
                };
                let (Some(name), values) = (name.filter(|_| is_even(&range.values)), &range.values) else {
                    bail!("plain SPICE can sweep only a source or the temperature, in even steps");
                };
                let numbers =
                    [values[0], values[values.len() - 1], values.get(1).map_or(1.0, |second| second - values[0])];
                Ok(format!("{line} {name} {}", numbers.map(bare_number).join(" ")))
            })?,
        })
    }

    /// A statement's arguments with the new names of its signals, and numbers for its parameters.
    fn rewritten(&self, command: &Command) -> Result<String> {
        let (text, mut words) = (self.scope.text(), Vec::new());
        for (index, field) in command.fields(text)?.iter().enumerate() {
            let key = text.get(field.key);
            let value = match self.scope.number(field) {
                _ if matches!(key, "goal" | "tol") => continue,
                _ if index < 2 && !field.is_keyed() && !text.get(field.span).contains('(') => {
                    text.get(field.span).into()
                }
                Ok(value) => bare_number(value),
                Err(_) => self.substituted(text.get(field.span))?,
            };
            let key = if key.contains('(') { self.substituted(key)? } else { key.into() };
            words.push(if field.is_keyed() { format!("{key}={value}") } else { value });
        }
        Ok(words.join(" "))
    }

    fn substituted(&self, mut rest: &str) -> Result<String> {
        let (text, mut done) = (self.scope.text(), String::new());
        let is_inside = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '.');
        while let Some(start) = rest.find(is_inside) {
            done += &rest[..start];
            rest = &rest[start..];
            let mut length = rest.find(|letter| !is_inside(letter)).unwrap_or(rest.len());
            let call = rest.find(')').filter(|_| rest[length..].starts_with('(')).map(|end| &rest[..=end]);
            match call.map(|call| (call, expression::parse(text, text.span_of(call)))) {
                Some((call, Ok(Expression::Probe(probe)))) if !call.starts_with("par") => {
                    let target = Signal::of(&probe)?.0.target(self.circuit).map_err(|error| error.at(probe.span))?;
                    let form = Some(&probe.function[1..]).filter(|form| matches!(*form, "m" | "db" | "p" | "r" | "i"));
                    done += &self.signal(form.unwrap_or(""), target.plus, target.minus);
                    length = call.len();
                }
                _ => done += &self.scope.parameter(&rest[..length])?.map_or(rest[..length].into(), number),
            }
            rest = &rest[length..];
        }
        Ok((done + rest).replace(['{', '}'], "'"))
    }
}

fn is_even(values: &[f64]) -> bool {
    values.windows(3).all(|three| (three[0] + three[2] - 2.0 * three[1]).abs() <= 1e-6 * (three[1] - three[0]).abs())
}
