//! The forms of `.measure`. Its `=` signs are all optional.

use std::cmp::Ordering;

use crate::error::{Result, Span, bail, error};
use crate::netlist::expression::{self, Expression};
use crate::netlist::{Command, Text};
use crate::runner::job::request::kind_named;
use crate::waveform::Kind;
use crate::waveform::measure::Edge;

pub struct Operand {
    pub expression: Expression,
    pub text: String,
}

/// A signal passing a level, or with no signal the place `level` itself.
pub struct Event {
    pub signal: Option<Operand>,
    pub level: Option<Operand>,
    pub edge: Edge,
    pub count: Option<Operand>,
    pub is_last: bool,
    pub delay: Option<Operand>,
    /// `td=trig`
    pub waits_for_trigger: bool,
}

#[derive(Clone, Copy)]
pub enum Statistic {
    Min,
    Max,
    MinAt,
    MaxAt,
    PeakToPeak,
    Average,
    Rms,
    Integral,
}

pub enum Question {
    Formula(Operand),
    When(Event),
    Delay(Event, Box<Event>),
    Find { signal: Operand, at: Option<Event>, is_slope: bool },
    Over(Statistic, Operand),
}

pub struct Measure {
    pub name: String,
    pub span: Span,
    pub kind: Option<Kind>,
    pub question: Question,
    pub from: Option<Operand>,
    pub to: Option<Operand>,
    pub goal: Option<Operand>,
    /// The side of the goal on which any value will do, after `goal <` or `goal >`.
    pub goal_side: Ordering,
    pub tolerance: Option<Operand>,
    /// `weight`, `minval`, `pushout` and `pushout_per`, for the optimiser.
    pub(super) guides: [Option<Operand>; 4],
    pub reach: Reach,
}

/// What a measure or a figure is taken over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    Run,
    Samples,
    Steps,
}

impl Reach {
    pub fn named(word: &str) -> Reach {
        match word {
            "monte" => Reach::Samples,
            "step" => Reach::Steps,
            _ => Reach::Run,
        }
    }
}

/// What every form may have. `print` only steers HSPICE's listing.
const COMMON: [&str; 9] = ["from", "to", "goal", "tol", "weight", "minval", "pushout", "pushout_per", "print"];
const EVENT_WORDS: [&str; 9] = ["val", "rise", "fall", "cross", "td", "targ", "from", "to", "at"];

struct Words<'a> {
    text: &'a Text,
    words: &'a [Span],
    span: Span,
    common: [Option<Operand>; COMMON.len()],
    goal_side: Ordering,
}

impl<'a> Words<'a> {
    fn peek(&self) -> Option<&'a str> {
        self.words.first().map(|&word| self.text.get(word))
    }

    fn take(&mut self, wanted: &str) -> bool {
        self.peek() == Some(wanted) && self.words.split_off_first().is_some()
    }

    fn word(&mut self, what: &str) -> Result<Span> {
        self.words.split_off_first().copied().ok_or_else(|| error!("`.measure` needs {what}").at(self.span))
    }

    fn operand(&mut self, what: &str) -> Result<Operand> {
        let span = self.word(what)?;
        Ok(Operand { expression: expression::parse(self.text, span)?, text: self.text.get(span).into() })
    }

    fn common(&mut self) -> Result<bool> {
        let Some(word) = self.peek() else { return Ok(false) };
        let rest = self.text.get(Span { end: self.span.end, ..self.words[0] });
        let sided = rest.strip_prefix("goal").map(str::trim_start).filter(|rest| rest.starts_with(['<', '>']));
        if let Some(rest) = sided {
            self.goal_side = if rest.starts_with('<') { Ordering::Less } else { Ordering::Greater };
            self.common[2] = Some(self.formula(self.text.span_of(rest[1..].trim_start_matches(['=', ' '])))?);
        } else if let Some(place) = COMMON.iter().position(|known| *known == word) {
            self.take(word);
            self.common[place] = Some(self.operand("a value")?);
            // The bound that a pushout counts from is found by running both.
            _ = word.starts_with("pushout") && (self.take("lower") || self.take("upper"));
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// The expression at the start of `span`, whose words are taken.
    fn formula(&mut self, span: Span) -> Result<Operand> {
        let (rest, expression) = expression::parse_start(self.text, span)?;
        let written = Span { start: span.start, end: self.text.span_of(rest).start };
        self.words = &self.words[self.words.partition_point(|word| word.start < written.end)..];
        Ok(Operand { expression, text: self.text.get(written).into() })
    }

    fn event(&mut self) -> Result<Event> {
        let signal = if self.take("at") { None } else { Some(self.operand("a signal")?) };
        let level = if self.peek().is_some_and(|word| !EVENT_WORDS.contains(&word)) {
            Some(self.operand("a value")?)
        } else {
            None
        };
        let mut event = Event {
            signal,
            level,
            edge: Edge::Cross,
            count: None,
            is_last: false,
            delay: None,
            waits_for_trigger: false,
        };
        loop {
            let edges = [("rise", Edge::Rise), ("fall", Edge::Fall), ("cross", Edge::Cross)];
            if let Some((_, edge)) = edges.into_iter().find(|(word, _)| self.take(word)) {
                (event.edge, event.is_last) = (edge, self.take("last"));
                event.count = if event.is_last { None } else { Some(self.operand("a count")?) };
            } else if self.take("val") {
                event.level = Some(self.operand("a value")?);
            } else if self.take("td") {
                event.waits_for_trigger = self.take("trig");
                event.delay = if event.waits_for_trigger { None } else { Some(self.operand("a delay")?) };
            } else if !self.common()? {
                return if event.level.is_some() {
                    Ok(event)
                } else {
                    Err(error!("`.measure` needs `val=`").at(self.span))
                };
            }
        }
    }

    fn question(&mut self) -> Result<Question> {
        let span = self.word("something to measure")?;
        let statistic = match self.text.get(span) {
            "param" | "expr" if !self.words.is_empty() => {
                return self.formula(Span { end: self.span.end, ..self.words[0] }).map(Question::Formula);
            }
            "when" => return self.event().map(Question::When),
            "trig" => {
                let trigger = self.event()?;
                return if self.take("targ") {
                    Ok(Question::Delay(trigger, Box::new(self.event()?)))
                } else {
                    Err(error!("`trig` needs a `targ`").at(span))
                };
            }
            word @ ("find" | "deriv" | "derivative") => {
                let signal = self.operand("a signal")?;
                while self.common()? {}
                let at = if self.take("when") || self.peek() == Some("at") { Some(self.event()?) } else { None };
                return Ok(Question::Find { signal, at, is_slope: word != "find" });
            }
            "min" => Statistic::Min,
            "max" => Statistic::Max,
            "min_at" => Statistic::MinAt,
            "max_at" => Statistic::MaxAt,
            "pp" => Statistic::PeakToPeak,
            "avg" | "average" => Statistic::Average,
            "rms" => Statistic::Rms,
            "integ" | "integral" => Statistic::Integral,
            word => {
                let known = ["trig", "when", "find", "deriv", "param", "min", "max", "avg", "rms", "integ"];
                return Err(error!("`.measure` has no form `{word}`").at(span).suggesting(word, known));
            }
        };
        Ok(Question::Over(statistic, self.operand("a signal")?))
    }
}

impl Measure {
    pub fn read(text: &Text, command: &Command) -> Result<Self> {
        let words: Vec<Span> = command
            .fields(text)?
            .iter()
            .flat_map(|field| [field.key, field.span])
            .filter(|span| !span.is_empty())
            .collect();
        let mut words =
            Words { text, words: &words, span: command.span, common: Default::default(), goal_side: Ordering::Equal };
        let names_itself =
            words.words.get(1).is_some_and(|&next| matches!(text.get(next), "trig" | "when" | "find" | "param"));
        let reach = words.peek().filter(|_| !names_itself).map_or(Reach::Run, Reach::named);
        words.words = &words.words[usize::from(reach != Reach::Run)..];
        let names_itself = names_itself || reach != Reach::Run;
        let kind = words
            .peek()
            .filter(|_| !names_itself)
            .and_then(kind_named)
            .filter(|_| words.words.split_off_first().is_some());
        let (name, question) = (text.get(words.word("a name")?).into(), words.question()?);
        while words.common()? {}
        if let Some(&extra) = words.words.first() {
            bail!(extra => "unexpected `{}` in `.measure`", text.get(extra));
        }
        if reach == Reach::Samples && !matches!(question, Question::Formula(_)) {
            bail!(command.span => "`.measure monte` takes `param=`");
        }
        let ([from, to, goal, tolerance, guides @ .., _], goal_side) = (words.common, words.goal_side);
        Ok(Measure { name, span: command.span, kind, question, from, to, goal, goal_side, tolerance, guides, reach })
    }

    /// Whether it looks along a sweep, and not at one point.
    pub fn needs_axis(&self) -> bool {
        self.reach == Reach::Run && !matches!(self.question, Question::Formula(_) | Question::Find { at: None, .. })
    }

    /// Every operand, with whether it stands where a signal does.
    pub fn operands(&self) -> Vec<(&Operand, bool)> {
        let (signal, events) = match &self.question {
            Question::Formula(formula) => (Some((formula, false)), [None, None]),
            Question::Over(_, signal) => (Some((signal, true)), [None, None]),
            Question::When(event) => (None, [Some(event), None]),
            Question::Delay(trigger, target) => (None, [Some(trigger), Some(&**target)]),
            Question::Find { signal, at, .. } => (Some((signal, true)), [at.as_ref(), None]),
        };
        let parts = events.into_iter().flatten().flat_map(|event| {
            [(&event.signal, true), (&event.level, false), (&event.count, false), (&event.delay, false)]
        });
        let optional = parts
            .chain([(&self.from, false), (&self.to, false)])
            .filter_map(|(operand, is_signal)| Some((operand.as_ref()?, is_signal)));
        signal.into_iter().chain(optional).collect()
    }
}
