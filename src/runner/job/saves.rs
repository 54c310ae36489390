//! What `.save`, `.probe` and `--save` ask for.

use std::cell::OnceCell;
use std::sync::Arc;

use super::signals::{Curve, Part, Signal, element_letter};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Scope, Setup, with_letter, without_letter};
use crate::device::bank::Node;
use crate::device::semiconductor::terminal_currents;
use crate::error::{Result, Span, error};
use crate::netlist::expression::{self, Expression, Probe};
use crate::netlist::fields::Field;
use crate::netlist::{Dialect, Text};
use crate::waveform::matches;

/// One entry of `.save` or `--save`.
pub enum Save {
    Signal(Signal),
    /// The names that match a pattern with `*`.
    Matching(String),
    /// A signal under ngspice's name for it.
    Named(String, Signal),
    /// An expression of signals under a name. Its column is filled in afterwards.
    Derived(String, Arc<Curve>),
}

impl Save {
    /// `v(out)`, `out`, `v1#branch`, `v(x1.*)` or `all`.
    pub fn read(word: &str, dialect: Dialect, is_scripted: bool) -> Result<Vec<Self>> {
        let text = Text::standalone(word.trim(), dialect);
        let word = text.get(text.all());
        let signal = match (word, word.strip_suffix("#branch")) {
            ("all" | "allv" | "alli", _) => return Ok(vec![Save::Matching(format!("{}*", &word[3..]))]),
            _ if word.contains('*') && !word.starts_with(['{', '\'']) && !word.starts_with("par(") => {
                return Ok(vec![Save::Matching(word.into())]);
            }
            (_, Some(element)) => Signal::Current(element.into(), 0),
            _ if !word.contains(['(', '@', '{', '\'']) => Signal::Voltage(word.into(), None),
            _ => {
                let (expression, mut saves) =
                    (expression::parse(&text, text.all()).map_err(|fault| error!("{}", fault.message()))?, Vec::new());
                expression.walk(&mut |part| {
                    if let Expression::Probe(probe) = part {
                        // A raw file spells a device's current `i(@m1[id])`.
                        let inner =
                            probe.first.strip_prefix('@').and_then(|rest| rest.strip_suffix(']')?.split_once('['));
                        if let Some((element, name)) =
                            inner.or((is_scripted && probe.is_bracketed).then_some((&probe.first, &probe.function)))
                        {
                            return saves.push(Ok(Save::quantity(element, name)));
                        }
                        saves.push(
                            Signal::of(probe)
                                .map(|(signal, _)| Save::Signal(signal))
                                .map_err(|fault| error!("{}", fault.message())),
                        );
                    }
                });
                return saves.into_iter().collect();
            }
        };
        Ok(vec![Save::Signal(signal)])
    }

    /// `@element[name]` as ngspice means it. A transistor's `id` is its channel's current, and any other current is a terminal's.
    pub fn quantity(element: &str, name: &str) -> Self {
        let (element, letter) = (without_letter(element), element_letter(element));
        let own = Signal::Quantity(element.into(), name.into());
        let probe = Probe {
            function: name.into(),
            first: element.into(),
            second: None,
            span: Span::default(),
            is_bracketed: true,
        };
        match (letter, name, Signal::of(&probe)) {
            (b'm' | b'j', "id", _) | (.., Err(_)) => Save::Signal(own),
            (b'q', "is", _) => Save::Named(own.name(), Signal::Current(element.into(), 3)),
            (.., Ok((signal, _))) => Save::Named(own.name(), signal),
        }
    }

    /// The forms of ngspice's `.probe`: `vd(r1)`, which is called `vd_r1`, `p(r1)`, and `i(m1)` for all of a transistor's terminals.
    pub fn probed(scope: &Scope, word: &str) -> Option<Result<Vec<Self>>> {
        let (function, element) = word.strip_suffix(')')?.split_once('(')?;
        let is_scripted = scope.context.setup.is_scripted;
        let element = element.split(',').next().unwrap_or(element);
        match (function, terminal_currents(element_letter(element))) {
            ("vd", _) => Some(
                Signal::across(scope, element, Span::default())
                    .map(|[voltage, _]| vec![Save::Named(format!("vd_{element}"), voltage)]),
            ),
            ("p", _) if is_scripted => Some(Ok(vec![Save::quantity(element, "p")])),
            ("i", Some(names @ [_, _, _, ..])) if is_scripted => {
                let terminal = |(terminal, name)| {
                    Save::Named(
                        format!("@{}[{name}]", with_letter(element)),
                        Signal::Current(without_letter(element).into(), terminal),
                    )
                };
                Some(Ok(names.iter().enumerate().map(terminal).collect()))
            }
            _ => None,
        }
    }

    /// HSPICE's `label=signal`, `par('expression')` and `p(element)`. The signals in them are saved too.
    pub fn derived(scope: &Scope, field: &Field) -> Option<Result<Vec<Self>>> {
        let (text, word) = (scope.text(), scope.text().get(field.span));
        (field.is_keyed() || word.starts_with("par(") || word.starts_with("p(")).then_some(())?;
        let read = || {
            let (expression, name) = (field.expression(text)?, field.label(text).to_owned());
            let curve = Curve::new(scope, &expression, true, &|_| Ok(None))?;
            let mut saves: Vec<Save> = curve.signals.iter().map(|(signal, _)| Save::Signal(signal.clone())).collect();
            saves.push(match (&expression, &curve.signals[..]) {
                (
                    Expression::Probe(_) | Expression::Name(..),
                    [(signal @ (Signal::Voltage(..) | Signal::Current(..) | Signal::Pin(..)), Part::Plain)],
                ) => Save::Named(name, signal.clone()),
                _ => Save::Derived(name, curve.into()),
            });
            Ok(saves)
        };
        Some(read())
    }

    pub fn prepare(&self, setup: &mut Setup) {
        if let Save::Signal(signal) | Save::Named(_, signal) = self {
            signal.prepare(setup);
        }
    }

    pub fn columns(&self, catalogue: &Catalogue) -> Result<Vec<(String, Target)>> {
        match self {
            Save::Signal(signal) => Ok(vec![(signal.name(), signal.target(catalogue.circuit)?)]),
            Save::Named(name, signal) => Ok(vec![(name.clone(), signal.target(catalogue.circuit)?)]),
            Save::Derived(name, curve) => {
                curve.signals.iter().try_for_each(|(signal, _)| signal.target(catalogue.circuit).map(drop))?;
                Ok(vec![(name.clone(), Target { plus: Node::GROUND, minus: Node::GROUND })])
            }
            Save::Matching(pattern) => {
                let matching = catalogue.matching(pattern);
                if matching.is_empty() { Err(error!("no signal matches `{pattern}`")) } else { Ok(matching) }
            }
        }
    }
}

/// The signals of a circuit, which are sorted by name when a pattern first needs that.
pub struct Catalogue<'a> {
    circuit: &'a Circuit,
    sorted: OnceCell<Vec<(usize, (String, Target))>>,
}

impl<'a> Catalogue<'a> {
    pub fn of(circuit: &'a Circuit) -> Self {
        Catalogue { circuit, sorted: OnceCell::new() }
    }

    /// In the circuit's order.
    fn matching(&self, pattern: &str) -> Vec<(String, Target)> {
        let start = pattern.split('*').next().unwrap_or("");
        if start.len() <= "v(".len() {
            return Signal::all(self.circuit).filter(|(name, _)| matches(pattern, name)).collect();
        }
        let sorted = self.sorted.get_or_init(|| {
            let mut all: Vec<_> = Signal::all(self.circuit).enumerate().collect();
            all.sort_unstable_by(|(_, (a, _)), (_, (b, _))| a.cmp(b));
            all
        });
        let candidates = sorted[sorted.partition_point(|(_, (name, _))| **name < *start)..].iter();
        let mut found: Vec<_> = candidates
            .take_while(|(_, (name, _))| name.starts_with(start))
            .filter(|(_, (name, _))| matches(pattern, name))
            .collect();
        found.sort_unstable_by_key(|(place, _)| place);
        found.into_iter().map(|(_, column)| column.clone()).collect()
    }
}
