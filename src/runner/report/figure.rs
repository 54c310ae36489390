//! `.figure`: one panel of a deck's plot, from an analysis or from the table of measures.

use crate::circuit::Scope;
use crate::error::{Result, Span, bail};
use crate::netlist::Command;
use crate::netlist::expression::Expression;
use crate::netlist::spelling::bare_number;
use crate::runner::Measures;
use crate::runner::job::request::kind_named;
use crate::runner::job::signals::{Curve, Signal};
use crate::runner::measure::Reach;
use crate::waveform::plot::{Axis, Mark, Panel, Series};
use crate::waveform::{Kind, Waves, bounds, derive, quantity, statistics};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Lines,
    Dashes,
    Dots,
    Histogram,
    Shares,
    Smith,
}

const STYLES: [(&str, Style); 6] = [
    ("lines", Style::Lines),
    ("dashes", Style::Dashes),
    ("dots", Style::Dots),
    ("histogram", Style::Histogram),
    ("shares", Style::Shares),
    ("smith", Style::Smith),
];

struct Item {
    label: String,
    text: String,
    expression: Expression,
    style: Style,
    /// Its place in the palette.
    color: usize,
}

pub struct Figure {
    pub kind: Option<Kind>,
    pub reach: Reach,
    pub span: Span,
    x: Option<Item>,
    items: Vec<Item>,
    /// The panel with no series; a label that is empty follows from what is drawn.
    blank: Panel,
}

impl Figure {
    pub fn read_all(scope: &Scope) -> Result<Vec<Self>> {
        scope
            .commands()?
            .into_iter()
            .filter(|command| command.keyword == "figure")
            .map(|command| Self::read(scope, command))
            .collect()
    }

    fn read(scope: &Scope, command: &Command) -> Result<Self> {
        let (text, fields, mut style) = (scope.text(), command.fields(scope.text())?, Style::Lines);
        let word = fields.first().filter(|first| !first.is_keyed()).map_or("", |first| first.label(text));
        let mut figure = Figure {
            kind: kind_named(word),
            reach: Reach::named(word),
            span: command.span,
            x: None,
            items: Vec::new(),
            blank: Panel::default(),
        };
        let mut chosen_color = None;
        for field in &fields[usize::from(figure.kind.is_some() || figure.reach != Reach::Run)..] {
            let (written, blank) = (text.as_written(field.span).trim_matches(['"', '\'', '{', '}']), &mut figure.blank);
            let color = chosen_color.unwrap_or(figure.items.last().map_or(0, |last| last.color + 1));
            let item = |label: &str| {
                Ok::<_, crate::Error>(Item {
                    label: label.into(),
                    text: written.to_lowercase(),
                    expression: field.expression(text)?,
                    style,
                    color,
                })
            };
            let named_color = written.parse::<u8>().ok().and_then(|number| usize::from(number).checked_sub(1));
            match text.get(field.key) {
                "title" => blank.title = written.into(),
                "xlabel" => blank.x.label = written.into(),
                "ylabel" => blank.y.label = written.into(),
                "xunit" => blank.x.unit = written.into(),
                "yunit" => blank.y.unit = written.into(),
                "log" if matches!(text.get(field.span), "x" | "y" | "xy") => {
                    (blank.x.is_log, blank.y.is_log) = (text.get(field.span) != "y", text.get(field.span) != "x")
                }
                "style" => match STYLES.iter().find(|(name, _)| *name == text.get(field.span)) {
                    Some(&(_, Style::Shares)) if figure.reach != Reach::Samples => {
                        bail!(field.span => "`shares` needs `.figure monte`")
                    }
                    Some(&(_, named)) => style = named,
                    None => bail!(field.span => "`style` is one of {}", STYLES.map(|(name, _)| name).join(", ")),
                },
                "color" if named_color.is_some() => chosen_color = named_color,
                "x" => figure.x = Some(item(written)?),
                key => {
                    let label = if key.is_empty() { written } else { text.as_written(field.key).trim_matches('"') };
                    figure.items.push(item(label)?);
                    chosen_color = None;
                }
            }
        }
        if figure.items.is_empty() {
            bail!(command.span => "`.figure` needs something to draw");
        }
        Ok(figure)
    }

    /// Draws these signals, by their names.
    pub fn of_signals(names: &[String], span: Span) -> Self {
        let item = |(color, name): (usize, &String)| Item {
            label: name.clone(),
            text: name.clone(),
            expression: Expression::Number(0.0),
            style: Style::Lines,
            color,
        };
        Figure {
            kind: None,
            reach: Reach::Run,
            span,
            x: None,
            items: names.iter().enumerate().map(item).collect(),
            blank: Panel::default(),
        }
    }

    pub fn signals(&self, scope: &Scope) -> Result<Vec<Signal>> {
        let curves =
            self.items.iter().chain(&self.x).map(|item| Curve::new(scope, &item.expression, true, &|_| Ok(None)));
        Ok(curves
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flat_map(|curve| curve.signals)
            .map(|(signal, _)| signal)
            .collect())
    }

    fn values(scope: &Scope, item: &Item, waves: &Waves) -> Result<Vec<f64>> {
        match waves.real(&item.text) {
            Some(stored) => Ok(stored.into()),
            None => Ok(Curve::over(waves, scope, &item.expression, true, &|_| Ok(None))?.samples(waves)?.into_owned()),
        }
    }

    pub fn draw(&self, scope: &Scope, waves: &Waves) -> Result<Panel> {
        let (mut panel, first) = (self.blank.clone(), &self.items[0]);
        let across = self.x.as_ref().map_or(Ok(waves.axis.clone()), |x| Self::values(scope, x, waves))?;
        let columns = self.items.iter().map(|item| Self::values(scope, item, waves)).collect::<Result<Vec<_>>>()?;
        let (range, passes) = (bounds(columns.iter().flatten().copied()), waves.passes());
        for (item, values) in self.items.iter().zip(&columns) {
            let points = || {
                passes
                    .iter()
                    .flat_map(|pass| pass.clone().map(|k| (across[k], values[k])).chain([(f64::NAN, f64::NAN)]))
                    .collect()
            };
            let mark = match item.style {
                Style::Dashes => Mark::Dashes(points()),
                Style::Dots => Mark::Dots(points()),
                Style::Histogram => Mark::Bars(statistics::histogram(
                    &values.iter().copied().filter(|value| value.is_finite()).collect::<Vec<_>>(),
                    range,
                )),
                Style::Smith => derive(waves, &item.text).map(|phasors| {
                    Mark::Line((0..values.len()).map(|k| (phasors.at(k).re, phasors.at(k).im)).collect())
                })?,
                Style::Lines | Style::Shares => Mark::Line(points()),
            };
            panel.is_smith_chart |= item.style == Style::Smith;
            panel.series.push(Series::new(&item.label, mark).colored(item.color));
        }
        let names = match first.style {
            Style::Histogram => [&first.text, "samples"],
            _ => [self.x.as_ref().map_or(&waves.axis_name, |x| &x.text).as_str(), &first.text],
        };
        for (axis, name, takes_quantity) in [(&mut panel.x, names[0], false), (&mut panel.y, names[1], true)] {
            let (what, unit) = quantity(name);
            if axis.label.is_empty() {
                axis.label = if takes_quantity && !what.is_empty() { what } else { name }.into();
            }
            if axis.unit.is_empty() {
                axis.unit = unit.into();
            }
        }
        Ok(panel)
    }

    /// The panel of a figure that is taken over samples or steps.
    pub fn draw_table(&self, scope: &Scope, table: &Measures) -> Result<Panel> {
        let groups = table.groups();
        let (runs, firsts): (Vec<Waves>, Vec<usize>) = match self.reach {
            Reach::Samples => groups.iter().map(|rows| (table.waves(rows), rows[0])).unzip(),
            _ => table
                .passes(&groups)
                .into_iter()
                .map(|pass| (table.step_waves(&groups[pass.clone()]), groups[pass.start][0]))
                .unzip(),
        };
        if self.items[0].style == Style::Shares {
            let series =
                super::spread::share_bars(table.shares(&groups[0], &Self::values(scope, &self.items[0], &runs[0])?));
            return Ok(Panel {
                title: self.blank.title.clone(),
                ..Panel::new(Axis::new("rank", ""), Axis::new("share of the variance", "%"), series)
            });
        }
        let mut whole: Option<Panel> = None;
        for (waves, &row) in runs.iter().zip(&firsts) {
            let differs = |step: &(&str, f64)| firsts.iter().any(|&other| !table.steps(other).contains(step));
            let label: Vec<String> = table
                .steps(row)
                .into_iter()
                .filter(differs)
                .map(|(name, value)| format!("{name} = {}", bare_number(value)))
                .collect();
            let panel = self.draw(scope, waves)?;
            super::drawing::merge(
                whole.get_or_insert_with(|| Panel { series: Vec::new(), ..panel.clone() }),
                panel,
                &label.join(", "),
            );
        }
        Ok(whole.unwrap_or_default())
    }
}
