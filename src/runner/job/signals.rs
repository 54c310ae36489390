//! From names such as `v(out)`, `vdb(a,b)` and `i(r1)` to unknowns of the circuit, and to samples.

use std::borrow::Cow;

use num_complex::Complex64;

use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Inputs, Quantity, Scope, Setup, with_letter, without_letter};
use crate::device::bank::Node;
use crate::error::{Result, Span, bail, error};
use crate::netlist::Dialect;
use crate::netlist::expression::{Expression, Probe};
use crate::netlist::formula::{Formula, Step, Term};
use crate::netlist::function::Function;
use crate::waveform::{Kind, Places, Values, Waves};

/// A signal that the simulation itself gives.
#[derive(Clone, Debug, PartialEq)]
pub enum Signal {
    Voltage(String, Option<String>),
    /// The current into a terminal of an element.
    Current(String, usize),
    /// The current into a pin of an instance, as `x1.a`, and the function that names it.
    Pin(String, String),
    /// What the results have or give by this name: an S-parameter, `l(1)`, or a column of the measures.
    Stored(String),
    /// An element's own quantity or parameter, as `@m1[gm]`.
    Quantity(String, String),
}

/// What is taken of a phasor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// The magnitude in AC, and the value elsewhere.
    Plain,
    Magnitude,
    Decibels,
    Phase,
    Real,
    Imaginary,
}

pub fn element_letter(name: &str) -> u8 {
    name.rsplit('.').next().and_then(|own| own.bytes().next()).unwrap_or(0)
}

impl Signal {
    pub fn of(probe: &Probe) -> Result<(Signal, Part)> {
        let part = |form: &str| match form {
            "m" => Part::Magnitude,
            "db" => Part::Decibels,
            "p" => Part::Phase,
            "r" => Part::Real,
            "i" => Part::Imaginary,
            _ => Part::Plain,
        };
        let is_current =
            ["i", "id", "ig", "is", "ib", "ic", "ie", "i1", "i2", "i3", "i4", "current"].contains(&&*probe.function);
        if probe.is_bracketed && !is_current {
            return Ok((
                Signal::Quantity(without_letter(&probe.first).into(), probe.function.to_string()),
                Part::Plain,
            ));
        } else if matches!(&*probe.function, "isub" | "x") {
            return Ok((Signal::Pin(probe.first.to_string(), probe.function.to_string()), Part::Plain));
        } else if let Some(form @ ("" | "m" | "db" | "p" | "r" | "i")) = probe.function.strip_prefix('v') {
            return Ok((
                Signal::Voltage(probe.first.to_string(), probe.second.as_deref().map(String::from)),
                part(form),
            ));
        }
        let name = without_letter(&probe.first);
        let terminal = match (&*probe.function, &probe.second) {
            ("i" | "im" | "idb" | "ip" | "ir" | "ii" | "i1" | "id" | "ic" | "current", None) => 0,
            ("ib", None) if element_letter(name) == b'q' => 1,
            ("i2" | "ig", None) => 1,
            ("i3" | "is" | "ie", None) => 2,
            ("i4" | "ib", None) => 3,
            _ => bail!(probe.span => "`{probe}` is not a signal that can be reported"),
        };
        Ok((Signal::Current(name.into(), terminal), part(&probe.function[1..])))
    }

    pub fn name(&self) -> String {
        match self {
            Signal::Stored(name) => name.clone(),
            Signal::Pin(pin, function) => format!("{function}({pin})"),
            Signal::Voltage(node, None) => format!("v({node})"),
            Signal::Voltage(plus, Some(minus)) => format!("v({plus},{minus})"),
            Signal::Quantity(element, name) => format!("@{}[{name}]", with_letter(element)),
            Signal::Current(element, 0) => format!("i({})", with_letter(element)),
            Signal::Current(element, terminal) => format!("i{}({element})", terminal + 1),
        }
    }

    /// The element and terminal that need a meter for this signal.
    fn meter(&self) -> Option<(String, usize)> {
        match self {
            Signal::Current(element, 0) if matches!(element_letter(element), b'v' | b'l' | b'e' | b'h') => None,
            Signal::Current(element, terminal) => Some((element.clone(), *terminal)),
            _ => None,
        }
    }

    /// Tells the circuit what it must keep for this signal.
    pub fn prepare(&self, setup: &mut Setup) {
        setup.meters.extend(self.meter());
        match self {
            Signal::Quantity(element, _) => _ = setup.watch.names.insert(element.clone()),
            Signal::Pin(pin, _) => _ = setup.pin_currents.insert(pin.clone()),
            Signal::Voltage(plus, minus) => {
                setup.pin_voltages.extend(minus.iter().chain([plus]).filter(|name| name.contains('.')).cloned())
            }
            _ => {}
        }
    }

    pub fn target(&self, circuit: &Circuit) -> Result<Target> {
        let names = &circuit.names;
        let known = |quantity| {
            names.nodes().filter(move |&node| names.quantity(node) == quantity).map(|node| names.element(node))
        };
        let node = |name: &str| {
            let found = names.find(name).filter(|&node| names.quantity(node).is_voltage());
            found.ok_or_else(|| error!("there is no node named `{name}`").suggesting(name, known(Quantity::Voltage)))
        };
        match self {
            Signal::Stored(name) => bail!("`{name}` is no voltage and no current"),
            Signal::Pin(pin, _) => {
                let plus =
                    names.find(&format!("{pin}#branch")).ok_or_else(|| error!("no instance has the pin `{pin}`"))?;
                Ok(Target { plus, minus: Node::GROUND })
            }
            // Its column is filled in afterwards.
            Signal::Quantity(element, name) => {
                let found =
                    circuit.watched_element(element).ok_or_else(|| error!("there is no element named `{element}`"))?;
                let (record, known) = (&circuit.watched[found], circuit.watched[found].quantity_names());
                if !known.contains(&name.as_str()) && record.parameter(name).is_none() {
                    return Err(error!("`{element}` has no quantity or parameter `{name}`").suggesting(name, known));
                }
                Ok(Target { plus: Node::GROUND, minus: Node::GROUND })
            }
            Signal::Voltage(plus, minus) => {
                Ok(Target { plus: node(plus)?, minus: node(minus.as_deref().unwrap_or("0"))? })
            }
            Signal::Current(element, terminal) => {
                let branch = if self.meter().is_some() {
                    format!("{element}#{terminal}#branch")
                } else {
                    format!("{element}#branch")
                };
                let missing = || {
                    error!("there is no element with the current `{}`", self.name())
                        .suggesting(element, known(Quantity::Current))
                };
                // A flattened deck has the name with its letter in front.
                let flattened = || names.find(&format!("{}.{branch}", char::from(element_letter(element))));
                Ok(Target { plus: names.find(&branch).or_else(flattened).ok_or_else(missing)?, minus: Node::GROUND })
            }
        }
    }

    /// Every node's voltage, then the current of every voltage source and inductor.
    pub fn all(circuit: &Circuit) -> impl Iterator<Item = (String, Target)> {
        let names = &circuit.names;
        let of = move |quantity| names.nodes().skip(1).filter(move |&node| names.quantity(node) == quantity);
        let voltages = of(Quantity::Voltage).map(|node| (format!("v({})", names.name(node)), node));
        let currents = of(Quantity::Current).map(|node| (Signal::Current(names.element(node).into(), 0).name(), node));
        voltages.chain(currents).map(|(name, plus)| (name, Target { plus, minus: Node::GROUND }))
    }

    /// For each independent source at the top level, its voltage and current.
    fn of_sources(scope: &Scope) -> Result<Vec<[Signal; 2]>> {
        let text = scope.text();
        let names = scope
            .block
            .statements
            .iter()
            .map(|statement| text.get(statement.item))
            .filter(|line| line.starts_with(['v', 'i']));
        names
            .map(|line| Self::across(scope, line.split([' ', '\t', '(']).next().unwrap_or(line), Span::default()))
            .collect()
    }

    /// The voltage across a two-terminal element at the top level, and the current through it.
    pub fn across(scope: &Scope, name: &str, span: Span) -> Result<[Signal; 2]> {
        let words = |line| str::split(line, [' ', '\t', '(', ')', ',']).filter(|word| !word.is_empty());
        let mut lines = scope.block.statements.iter().map(|statement| words(scope.text().get(statement.item)));
        let nodes =
            lines.find_map(|mut words| (words.next() == Some(name)).then(|| words.next().zip(words.next()))).flatten();
        match nodes.filter(|_| !name.starts_with(['m', 'q', 'x', 'k'])) {
            Some((plus, minus)) => {
                Ok([Signal::Voltage(plus.into(), Some(minus.into())), Signal::Current(name.into(), 0)])
            }
            None => bail!(span => "`p({name})` needs an element or an instance of that name"),
        }
    }
}

impl Part {
    pub fn of(self, value: Complex64, dialect: Dialect) -> f64 {
        match self {
            Part::Plain | Part::Magnitude => value.norm(),
            Part::Decibels => 20.0 * value.norm().log10(),
            Part::Phase if dialect == Dialect::Hspice => value.arg().to_degrees(),
            Part::Phase => value.arg(),
            Part::Real => value.re,
            Part::Imaginary => value.im,
        }
    }
}

/// An expression of signals, ready to be evaluated over an analysis. Its input 0 is the axis.
pub struct Curve {
    formula: Formula,
    pub signals: Vec<(Signal, Part)>,
    /// Where each of those stands among the waves, as far as that is known.
    places: Vec<Option<usize>>,
    dialect: Dialect,
}

/// The value of a name that is no parameter: a measure, or a vector of `.control`.
pub type Named<'a> = dyn Fn(&str) -> Result<Option<f64>> + 'a;

struct Collector<'a> {
    scope: &'a Scope<'a>,
    named: &'a Named<'a>,
    /// Whether a bare name that is nothing else is a node.
    takes_nodes: bool,
    /// The table whose columns are names too.
    table: Option<&'a Waves>,
    signals: Vec<(Signal, Part)>,
}

impl Collector<'_> {
    fn input(&mut self, signal: Signal, part: Part, formula: &mut Formula) -> Term {
        self.signals.push((signal, part));
        formula.input(self.signals.len())
    }

    fn has(&self, keyword: &str) -> bool {
        self.scope.block.commands.iter().any(|command| command.item.keyword == keyword)
    }

    fn has_ports(&self) -> bool {
        self.has("sp") || self.has("lin")
    }

    fn power(&mut self, pair: [Signal; 2], formula: &mut Formula) -> Term {
        let factors = pair.map(|signal| self.input(signal, Part::Plain, formula));
        formula.apply(Function::Multiply, &factors)
    }
}

impl Inputs for Collector<'_> {
    fn probe(&mut self, probe: &Probe, formula: &mut Formula) -> Result<Term> {
        if let Some(pins) = (&*probe.function == "p").then(|| self.scope.pins_of(&probe.first)).flatten() {
            return Ok(pins.iter().fold(Term::Constant(0.0), |sum, pin| {
                let name = format!("{}.{pin}", probe.first);
                let part = self.power([Signal::Voltage(name.clone(), None), Signal::Pin(name, "isub".into())], formula);
                formula.apply(Function::Add, &[sum, part])
            }));
        } else if &*probe.function == "p"
            && (probe.first.contains('.') || probe.first.starts_with(['m', 'q', 'j', 'n']))
        {
            return Ok(self.input(
                Signal::Quantity(without_letter(&probe.first).into(), "p".into()),
                Part::Plain,
                formula,
            ));
        } else if &*probe.function == "p"
            && !(probe.is_bracketed && Signal::across(self.scope, &probe.first, probe.span).is_err())
        {
            return Ok(self.power(Signal::across(self.scope, &probe.first, probe.span)?, formula));
        }
        let (signal, part) = Signal::of(probe)?;
        let is_entry = probe.second.is_none() && is_matrix_entry(&probe.first) && self.has_ports();
        Ok(self.input(if is_entry { Signal::Stored(probe.first.to_string()) } else { signal }, part, formula))
    }

    /// HSPICE's `s21(db)`.
    fn tagged(&mut self, name: &str, tag: &str, formula: &mut Formula) -> Option<Term> {
        let parts = [
            ("db", Part::Decibels),
            ("m", Part::Magnitude),
            ("p", Part::Phase),
            ("r", Part::Real),
            ("i", Part::Imaginary),
        ];
        let (_, part) =
            parts.into_iter().find(|(known, _)| *known == tag).filter(|_| is_matrix_entry(name) && self.has_ports())?;
        Some(self.input(Signal::Stored(name.into()), part, formula))
    }

    fn call(&mut self, name: &str, arguments: &[Term], formula: &mut Formula) -> Result<Option<Term>> {
        let ports: Option<Vec<String>> = arguments.iter().map(|term| Some(term.constant()?.to_string())).collect();
        if let (Some(ports), "l" | "m" | "r" | "q" | "s" | "y" | "z", true) = (ports, name, self.has_ports()) {
            return Ok(Some(self.input(Signal::Stored(format!("{name}({})", ports.join(","))), Part::Plain, formula)));
        }
        let parts = [("real", Part::Real), ("imag", Part::Imaginary), ("mag", Part::Magnitude), ("ph", Part::Phase)];
        let (Some((_, part)), &[Term::Step(step)]) = (parts.into_iter().find(|(known, _)| *known == name), arguments)
        else {
            return Ok(None);
        };
        match formula.steps[step] {
            Step::Input(input @ 1..) => self.signals[input - 1].1 = part,
            _ => bail!("`{name}` takes one signal, not an expression"),
        }
        Ok(Some(arguments[0]))
    }

    fn name(&mut self, name: &str, formula: &mut Formula) -> Result<Option<Term>> {
        if let Some(table) = self.table.filter(|table| table.axis_name == name || table.signal(name).is_some()) {
            return Ok(Some(if table.axis_name == name {
                formula.input(0)
            } else {
                self.input(Signal::Stored(name.into()), Part::Plain, formula)
            }));
        } else if let Some(value) = (self.named)(name)? {
            return Ok(Some(Term::Constant(value)));
        } else if self.scope.parameter(name)?.is_some() {
            return Ok(None);
        }
        Ok(match name {
            "time" | "frequency" | "hertz" | "freq" => Some(formula.input(0)),
            "onoise" | "inoise" if self.has("noise") => {
                Some(self.input(Signal::Stored(format!("{name}_spectrum")), Part::Plain, formula))
            }
            _ if (name.starts_with("onoise") || name.starts_with("inoise")) && self.has("noise")
                || name == "transfer_function" && self.has("tf") =>
            {
                Some(self.input(Signal::Stored(name.into()), Part::Plain, formula))
            }
            "nf" | "nfmin" | "rn" | "sopt" if self.has_ports() => Some(self.input(
                Signal::Stored(name.into()),
                if name == "sopt" { Part::Plain } else { Part::Real },
                formula,
            )),
            _ if is_matrix_entry(name) && self.has_ports() => {
                Some(self.input(Signal::Stored(name.into()), Part::Plain, formula))
            }
            // What the circuit takes from its independent sources.
            "power" => Some(Signal::of_sources(self.scope)?.into_iter().fold(Term::Constant(0.0), |sum, pair| {
                let absorbed = self.power(pair, formula);
                formula.apply(Function::Subtract, &[sum, absorbed])
            })),
            _ => self.takes_nodes.then(|| self.input(Signal::Voltage(name.into(), None), Part::Plain, formula)),
        })
    }
}

/// `s21`, `z_1_12` and the like.
fn is_matrix_entry(name: &str) -> bool {
    let indices: Vec<&str> = name.strip_prefix(['s', 'y', 'z']).unwrap_or("").split('_').collect();
    let is_number = |text: &str| text.parse::<u32>().is_ok();
    matches!(indices[..], [both] if both.len() == 2 && is_number(both))
        || matches!(indices[..], ["", row, column] if is_number(row) && is_number(column))
}

impl Curve {
    /// Whether it reads the matrices of ports, which HSPICE's decks ask of `ac`.
    pub fn reads_ports(&self) -> bool {
        self.signals.iter().any(|(signal, _)| matches!(signal, Signal::Stored(_)))
    }

    /// With `is_signal`, an expression that is one unknown name means that node's voltage.
    pub fn new(scope: &Scope, expression: &Expression, is_signal: bool, named: &Named) -> Result<Self> {
        Self::compile(
            expression,
            Collector {
                scope,
                named,
                takes_nodes: is_signal && matches!(expression, Expression::Name(..)),
                table: None,
                signals: Vec::new(),
            },
        )
    }

    /// The same, where `waves` may be a table whose columns go by their bare names.
    pub fn over(waves: &Waves, scope: &Scope, expression: &Expression, is_signal: bool, named: &Named) -> Result<Self> {
        match waves.kind {
            Kind::Table => Self::compile(
                expression,
                Collector { scope, named, takes_nodes: false, table: Some(waves), signals: Vec::new() },
            ),
            _ => Self::new(scope, expression, is_signal, named),
        }
    }

    fn compile(expression: &Expression, mut collector: Collector) -> Result<Self> {
        let (mut formula, scope) = (Formula::default(), collector.scope);
        formula.result = scope.compile(expression, &mut formula, &mut collector)?;
        Ok(Curve { formula, signals: collector.signals, places: Vec::new(), dialect: scope.text().dialect })
    }

    /// Saves the search for each signal among the waves whose `places` these are.
    pub fn placed(mut self, places: &Places) -> Self {
        let place = |(signal, _): &(Signal, Part)| match signal {
            Signal::Voltage(name, None) if places.contains_key(name.as_str()) => places.get(name.as_str()).copied(),
            _ => places.get(&*signal.name()).copied(),
        };
        self.places = self.signals.iter().map(place).collect();
        self
    }

    pub fn constant(&self) -> Option<f64> {
        self.formula.result.constant()
    }

    /// Its value at one point, from those of its signals.
    pub fn at(&self, axis: f64, values: impl Iterator<Item = Complex64>, is_complex: bool) -> f64 {
        let part = |(value, (_, part)): (Complex64, &(Signal, Part))| {
            if !is_complex && *part == Part::Plain { value.re } else { part.of(value, self.dialect) }
        };
        let inputs: Vec<f64> = [axis].into_iter().chain(values.zip(&self.signals).map(part)).collect();
        self.formula.evaluate(&inputs, &mut Vec::new())
    }

    pub fn samples<'a>(&self, waves: &'a Waves) -> Result<Cow<'a, [f64]>> {
        Ok(self.evaluate(&waves.axis, self.columns(waves)?))
    }

    /// An axis and samples on it that straight lines may join. A product of two straight signals is curved, so it is
    /// sampled between their points too.
    pub fn traced<'a>(&self, waves: &'a Waves) -> Result<[Cow<'a, [f64]>; 2]> {
        if self.formula.is_affine() || waves.kind != Kind::Transient {
            return Ok([waves.axis[..].into(), self.samples(waves)?]);
        }
        let subdivide = |values: &[f64]| -> Cow<[f64]> {
            let between = |pair: &[f64]| [0.0, 0.25, 0.5, 0.75].map(|share| pair[0] + share * (pair[1] - pair[0]));
            values.windows(2).flat_map(between).chain(values.last().copied()).collect()
        };
        let axis = subdivide(&waves.axis);
        let values = self.evaluate(&axis, self.columns(waves)?.iter().map(|column| subdivide(column)).collect());
        Ok([axis, values])
    }

    fn columns<'a>(&self, waves: &'a Waves) -> Result<Vec<Cow<'a, [f64]>>> {
        let column = |(index, (signal, part)): (usize, &(Signal, Part))| -> Result<Cow<'a, [f64]>> {
            let values = match (self.places.get(index), signal) {
                (Some(&Some(place)), _) => Cow::Borrowed(&waves.signals[place].values),
                // A vector of `.control` has a bare name.
                (_, Signal::Voltage(name, None)) if waves.signal(name).is_some() => {
                    crate::waveform::derive(waves, name)?
                }
                _ => crate::waveform::derive(waves, &signal.name())?,
            };
            Ok(match values {
                Cow::Borrowed(Values::Real(values)) if *part == Part::Plain => Cow::Borrowed(&values[..]),
                values => match &*values {
                    Values::Real(values) if *part == Part::Plain => values.clone().into(),
                    values => (0..waves.axis.len()).map(|point| part.of(values.at(point), self.dialect)).collect(),
                },
            })
        };
        self.signals.iter().enumerate().map(column).collect()
    }

    fn evaluate<'a>(&self, axis: &[f64], mut columns: Vec<Cow<'a, [f64]>>) -> Cow<'a, [f64]> {
        if columns.len() == 1 && self.formula.steps.len() == 1 && self.constant().is_none() {
            return columns.remove(0);
        }
        let (mut inputs, mut values) = (Vec::new(), Vec::new());
        let sample = |(point, &axis): (usize, &f64)| {
            inputs.clear();
            inputs.extend([axis].into_iter().chain(columns.iter().map(|column| column[point])));
            self.formula.evaluate(&inputs, &mut values)
        };
        axis.iter().enumerate().map(sample).collect()
    }
}

/// The analysis that a statement without an analysis word belongs to.
pub fn main_kind(kinds: &[Kind]) -> Option<Kind> {
    [Kind::Transient, Kind::SParameters, Kind::Ac, Kind::Dc, Kind::OperatingPoint, Kind::Noise]
        .into_iter()
        .find(|kind| kinds.contains(kind))
}
