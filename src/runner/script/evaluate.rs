//! Works out expressions over the plots.

use std::rc::Rc;

use num_complex::Complex64;

use super::expression::{self, Expression};
use super::value::Vector;
use super::{Interpreter, functions};
use crate::error::{Error, Result, bail, error};
use crate::netlist::function::Function;

const DEEPEST_CALLS: usize = 50;

/// A function of `define`.
pub struct Definition {
    pub arguments: Vec<String>,
    pub body: Expression,
}

/// The arguments of the function whose body is being evaluated.
type Locals<'a> = &'a [(&'a str, Vector)];

/// What follows the `v` of `vdb(a)`, and the function that it stands for.
const FORMS: [(&str, &str); 7] =
    [("", ""), ("db", "db"), ("m", "mag"), ("p", "ph"), ("r", "real"), ("i", "imag"), ("g", "group_delay")];

impl Interpreter<'_> {
    /// The value of an expression. Where it wants results and there are none yet, the deck's own analyses run first.
    pub fn value(&mut self, text: &str) -> Result<Vector> {
        let text = text.trim().to_ascii_lowercase();
        match self.evaluate_text(&text, &[]) {
            Err(_) if !self.is_fatal && self.run_unasked()? => self.evaluate_text(&text, &[]),
            result => result,
        }
    }

    pub fn number(&mut self, text: &str) -> Result<f64> {
        self.value(text)?.number()
    }

    /// Each of several expressions with its text. `all`, `allv` and `alli` stand for the vectors of a plot.
    pub fn values(&mut self, text: &str) -> Result<Vec<(String, Vector)>> {
        let (text, mut values) = (text.trim().to_ascii_lowercase(), Vec::new());
        let mut rest = text.as_str();
        while !rest.is_empty() {
            let written;
            (written, rest) = self.split_expression(rest)?;
            if matches!(self.plots.split(written).1, "all" | "allv" | "alli" | "ally") {
                self.run_unasked()?;
                let (plot, word) = self.plots.split(written);
                let is_wanted = |name: &&str| {
                    word == "all"
                        || plot.scale.as_deref() != Some(name)
                            && (word == "ally" || name.starts_with(&format!("{}(", &word[3..])))
                };
                values.extend(
                    plot.names().filter(is_wanted).filter_map(|name| Some((name.to_owned(), plot.find(name)?))),
                );
            } else if let Some((function, all)) = written
                .strip_suffix(')')
                .and_then(|call| call.split_once('('))
                .filter(|(_, all)| matches!(self.plots.split(all).1, "all" | "allv" | "alli"))
            {
                for (name, vector) in self.values(all)? {
                    values.push((format!("{function}({name})"), functions::call(self, function, &[vector])?));
                }
            } else if let Some(name) = written.strip_prefix("all.") {
                let found = self
                    .plots
                    .all()
                    .iter()
                    .filter_map(|plot| Some((format!("{}.{name}", plot.name), plot.find(name)?)));
                values.extend(found);
            } else {
                values.push((written.replace('"', ""), self.value(written)?));
            }
        }
        Ok(values)
    }

    /// The first expression of a list, and the rest. A word that names a vector is one, however it is spelt.
    pub fn split_expression<'t>(&self, text: &'t str) -> Result<(&'t str, &'t str)> {
        let (word, rest) = text.split_once([' ', '\t']).unwrap_or((text, ""));
        match expression::split_first(text) {
            Ok((first, _)) if first.len() < word.len() && self.plots.find(word).is_some() => {
                Ok((word, rest.trim_start()))
            }
            Err(_) if self.plots.find(word).is_some() => Ok((word, rest.trim_start())),
            split => split,
        }
    }

    fn evaluate_text(&mut self, text: &str, locals: Locals) -> Result<Vector> {
        let whole = self.plots.find(text);
        match (expression::parse(text), whole) {
            (Ok(Expression::Number(number)), _) => Ok(number.into()),
            (_, Some(vector)) if locals.is_empty() => Ok(vector),
            (parsed, _) => self.evaluate(&parsed?, locals),
        }
    }

    fn evaluate(&mut self, expression: &Expression, locals: Locals) -> Result<Vector> {
        match expression {
            Expression::Number(number) => Ok((*number).into()),
            Expression::Name(name) => self.named(name, locals),
            Expression::Quoted(text) => {
                self.named(text, locals).or_else(|missing| self.evaluate_text(text, locals).map_err(|_| missing))
            }
            Expression::Call { name, inside, arguments } => self.call(name, inside, arguments.as_deref(), locals),
            Expression::Unary(function, operand) => Ok(functions::apply(*function, &[self.evaluate(operand, locals)?])),
            Expression::Chain(first, rest) => {
                rest.iter().try_fold(self.evaluate(first, locals)?, |left, (function, right)| {
                    Ok(functions::apply(*function, &[left, self.evaluate(right, locals)?]))
                })
            }
            Expression::Choice(parts) => match self.evaluate(&parts[0], locals)? {
                condition if condition.len() == 1 => {
                    self.evaluate(&parts[2 - usize::from(condition.is_true())], locals)
                }
                condition => Ok(functions::apply(
                    Function::Choose,
                    &[condition, self.evaluate(&parts[1], locals)?, self.evaluate(&parts[2], locals)?],
                )),
            },
            Expression::Pair(parts) => {
                let [real, imaginary] = [self.evaluate(&parts[0], locals)?, self.evaluate(&parts[1], locals)?];
                let length = real.len().max(imaginary.len());
                Ok((0..length).map(|k| real.at(k) + Complex64::I * imaginary.at(k)).collect::<Vector>().like(&real))
            }
            Expression::Index { operands, is_by_scale } => {
                let [vector, index] = [self.evaluate(&operands[0], locals)?, self.evaluate(&operands[1], locals)?];
                select(&vector, &index, *is_by_scale)
            }
        }
    }

    fn named(&mut self, name: &str, locals: Locals) -> Result<Vector> {
        let local = locals.iter().find(|(local, _)| *local == name).map(|(_, value)| value.clone());
        match local.or_else(|| self.plots.find(name)) {
            Some(vector) => Ok(vector),
            None if name.starts_with('@') => self.quantity(name),
            None => Err(self.missing(name)),
        }
    }

    fn missing(&self, name: &str) -> Error {
        let missing = error!("there is no vector `{name}`");
        match self.circuit().netlist.variants[0].parameters.contains_key(name) {
            true => missing.with_help("a script sees the parameters of `.csparam`, and not those of `.param`"),
            false => missing.suggesting(name, self.plots.current().names()),
        }
    }

    fn call(&mut self, name: &str, inside: &str, arguments: Option<&[Expression]>, locals: Locals) -> Result<Vector> {
        let each = |this: &mut Self| -> Result<Vec<Vector>> {
            let arguments = arguments
                .ok_or_else(|| expression::parse(inside).err().unwrap_or_else(|| error!("cannot read `{inside}`")))?;
            arguments.iter().map(|argument| this.evaluate(argument, locals)).collect()
        };
        if let Some(definition) = arguments.and_then(|arguments| self.definition(name, arguments.len())) {
            let values = each(self)?;
            let locals: Vec<_> = definition.arguments.iter().map(String::as_str).zip(values).collect();
            self.settings.check_stop()?;
            if self.calls >= DEEPEST_CALLS {
                bail!("functions call each other more than {DEEPEST_CALLS} deep");
            }
            self.calls += 1;
            let value = self.evaluate(&definition.body, &locals);
            self.calls -= 1;
            return value;
        } else if let Some(stored) =
            self.plots.find(&format!("{name}({inside})")).filter(|_| locals.iter().all(|(local, _)| *local != inside))
        {
            return Ok(stored);
        } else if functions::is_function(name) {
            // `im(v1)` is a current where `v1` is no vector.
            let computed = each(self).and_then(|values| functions::call(self, name, &values));
            return computed.or_else(|cause| self.probe(name, inside, locals).map_err(|_| cause));
        }
        self.probe(name, inside, locals)
    }

    /// A function of `define`, or of the deck's `.func`.
    fn definition(&self, name: &str, count: usize) -> Option<Rc<Definition>> {
        self.definitions.get(&(name.into(), count)).cloned().or_else(|| {
            let netlist = &self.circuit().netlist;
            let function = &netlist.variants[0].functions.get(name)?.last()?.item;
            let arguments: Vec<String> = function.arguments.iter().map(|name| name.to_string()).collect();
            let body =
                expression::parse(netlist.text.get(function.written)).ok().filter(|_| arguments.len() == count)?;
            Some(Rc::new(Definition { arguments, body }))
        })
    }

    /// `v(a,b)`, `vdb(a)`, `i(v1)` and the like, with or without a plot in front.
    fn probe(&mut self, name: &str, inside: &str, locals: Locals) -> Result<Vector> {
        let (plot, function) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
        let function = if function == "gd" { "vg" } else { function };
        let form = FORMS.iter().find(|(form, _)| function.strip_prefix(['v', 'i']) == Some(form));
        let Some((_, taken)) = form else {
            let unknown =
                error!("there is no function or vector `{name}({inside})`").suggesting(name, functions::names());
            return self.quantity(&format!("@{inside}[{function}]")).map_err(|_| unknown);
        };
        let mut signals = Vec::new();
        for node in inside.split([',', ' ']).map(|node| node.trim_matches('"')).filter(|node| !node.is_empty()) {
            let (own, local) =
                (format!("{plot}{}({node})", &function[..1]), locals.iter().find(|(local, _)| *local == node));
            signals.push(match local.map(|(_, value)| value.clone()).or_else(|| self.plots.find(&own)) {
                None if matches!(node, "0" | "gnd") => 0.0.into(),
                found => found.ok_or_else(|| self.missing(&own))?,
            });
        }
        let signal = match &signals[..] {
            [one] => one.clone(),
            [_, _] => functions::apply(Function::Subtract, &signals),
            _ => bail!("`{name}` takes one or two nodes"),
        };
        if taken.is_empty() { Ok(signal) } else { functions::call(self, taken, &[signal]) }
    }
}

/// `vector[index]` or `vector[first, last]`, which is reversed if the last comes first.
fn select(vector: &Vector, index: &Vector, is_by_scale: bool) -> Result<Vector> {
    let first = index.number()?;
    let last = if index.is_complex() { index.at(0).im } else { first };
    let range = match is_by_scale {
        false => Vector::rows_of(vector.len(), &vector.inner, first, last)?,
        true => {
            let axis = vector.axis().ok_or_else(|| error!("the vector has no scale"))?;
            let is_inside = |at: &f64| (first.min(last)..=first.max(last)).contains(at);
            let ends = axis.iter().position(is_inside).zip(axis.iter().rposition(is_inside));
            ends.map(|(start, end)| start..end + 1)
                .ok_or_else(|| error!("the scale has no point from {first} to {last}"))?
        }
    };
    let part = vector.part(range);
    Ok(match (&vector.inner[..], index.is_complex()) {
        ([], _) if last < first => Vector::of(part.iter().collect::<Vec<_>>().into_iter().rev(), part.is_complex()),
        ([], _) => part,
        (inner, is_range) => {
            Vector { inner: inner[usize::from(!is_range)..].into(), scale: vector.scale.clone(), ..part }
        }
    })
}
