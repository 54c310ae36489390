//! Figures of simulated signals: a panel for each unit, Bode plots, Smith charts and differences.

use std::path::Path;

use super::{Axis, Figure, Mark, Panel, Series};
use crate::error::{Result, bail};
use crate::units::engineering;
use crate::waveform::channel::reflectometry;
use crate::waveform::compare::{paired_passes, resample};
use crate::waveform::waves::{bounds, quantity};
use crate::waveform::{Comparison, Kind, Values, Waves, derive};

/// How many signals of an analysis are drawn when none is named.
const DEFAULT_SIGNALS: usize = 12;
const MAX_PANELS: usize = 16;
/// How many of the worst signals a difference shows.
const DIFFERENCES: usize = 3;

/// Draws the named signals, or the first dozen, of every analysis. `smith(s_1_1)` asks for a Smith chart, and
/// `tdr(s11)` for the impedance over time.
pub fn waves(path: &Path, analyses: &[Waves], signals: &[String]) -> Result<()> {
    figure(analyses, signals)?.save(path)
}

pub fn figure(analyses: &[Waves], signals: &[String]) -> Result<Figure> {
    let mut analyses: Vec<&Waves> = analyses.iter().collect();
    let reflections =
        signals.iter().filter_map(|name| Some(name.to_lowercase().strip_prefix("tdr(")?.strip_suffix(')')?.to_owned()));
    let networks = || analyses.iter().filter(|waves| waves.kind == Kind::SParameters);
    let traces = reflections
        .flat_map(|name| networks().map(move |waves| reflectometry(waves, &name)))
        .collect::<Result<Vec<_>>>()?;
    analyses.extend(&traces);
    let has_sweep = analyses.iter().any(|waves| waves.axis.len() > 1);
    let mut families: Vec<Vec<&Waves>> = Vec::new();
    for &waves in analyses.iter().filter(|waves| waves.axis.len() > usize::from(has_sweep)) {
        match families.iter_mut().find(|runs| (runs[0].kind, &runs[0].axis_name) == (waves.kind, &waves.axis_name)) {
            Some(runs) => runs.push(waves),
            None => families.push(vec![waves]),
        }
    }
    let signals: Vec<String> = signals.iter().map(|name| name.to_lowercase()).collect();
    for name in &signals {
        let mut outcomes = families.iter().flatten().map(|waves| derive(waves, smith_argument(name).unwrap_or(name)));
        if let Some(Err(cause)) = outcomes.next()
            && outcomes.all(|outcome| outcome.is_err())
        {
            return Err(cause);
        }
    }
    let mut figure =
        Figure::new(analyses.first().map_or("", |waves| waves.title.trim_start_matches(['*', ' '])), vec![]);
    for runs in &families {
        let mut names = if signals.is_empty() { default_names(runs[0]) } else { signals.clone() };
        if signals.is_empty() && names.len() > DEFAULT_SIGNALS {
            figure.note = format!("the first {DEFAULT_SIGNALS} of {} signals; name others to see them", names.len());
            names.truncate(DEFAULT_SIGNALS);
        }
        figure.panels.extend(family_panels(runs, &names));
    }
    match figure.panels.len() {
        0 => bail!("there is nothing to plot"),
        count if count > MAX_PANELS => bail!("these signals need {count} panels, and a plot holds {MAX_PANELS}"),
        1..=4 => {}
        count => {
            // Down the first column and then the second, so that panels with one axis stay above each other.
            let right = figure.panels.split_off(count.div_ceil(2));
            let pairs = std::mem::take(&mut figure.panels).into_iter().zip(right.into_iter().map(Some).chain([None]));
            figure.panels = pairs.flat_map(|(left, right)| [Some(left), right]).flatten().collect();
            figure.columns = 2;
        }
    }
    Ok(figure)
}

fn default_names(waves: &Waves) -> Vec<String> {
    let names = waves.signals.iter().map(|signal| signal.name.clone());
    let has_scattering = waves.kind == Kind::SParameters && waves.signal("s_1_1").is_some();
    names.filter(|name| !has_scattering || name.starts_with("s_")).collect()
}

fn smith_argument(name: &str) -> Option<&str> {
    name.strip_prefix("smith(")?.strip_suffix(')')
}

/// The long name of an S, Y or Z parameter, or of a node's voltage, which tells its unit.
fn full_name(waves: &Waves, name: &str) -> String {
    let voltage = format!("v({name})");
    let bare: Vec<char> = name.chars().filter(|c| !"(,)".contains(*c)).collect();
    match bare[..] {
        _ if waves.signal(name).is_some() => name.into(),
        _ if waves.signal(&voltage).is_some() => voltage,
        [letter @ ('s' | 'y' | 'z'), row @ '1'..='9', column @ '1'..='9'] => format!("{letter}_{row}_{column}"),
        _ => name.into(),
    }
}

fn x_axis(waves: &Waves) -> Axis {
    let (low, high) = bounds(waves.axis.iter().copied());
    // A sweep by decades has its middle point far below the middle of its range.
    let middle = waves.axis[waves.axis.len() / 2];
    let is_log = waves.kind != Kind::Transient && low > 0.0 && high >= 10.0 * low && middle - low < 0.3 * (high - low);
    Axis { is_log, ..Axis::new(&waves.axis_name, quantity(&waves.axis_name).1) }
}

fn y_axis(name: &str) -> Axis {
    match quantity(name) {
        ("", _) => Axis::new(name, ""),
        (label, unit) => Axis::new(label, unit),
    }
}

/// A real signal's points, broken between the passes of a nested sweep.
fn curve(waves: &Waves, values: &Values) -> Vec<(f64, f64)> {
    let pass = |points: std::ops::Range<usize>| points.map(|k| (waves.axis[k], values.at(k).re));
    waves.passes().into_iter().flat_map(|points| pass(points).chain([(f64::NAN, f64::NAN)])).collect()
}

/// The panels of runs of one kind.
fn family_panels(runs: &[&Waves], names: &[String]) -> Vec<Panel> {
    let mut panels: Vec<Panel> = Vec::new();
    let x = x_axis(runs[0]);
    let mut add = |template: Panel, series: Series| {
        let is_same = |panel: &Panel| (&panel.y, &panel.title) == (&template.y, &template.title);
        let index = panels.iter().position(is_same).unwrap_or_else(|| {
            panels.push(template);
            panels.len() - 1
        });
        panels[index].series.push(series);
    };
    let has_titles = runs.iter().any(|waves| waves.title != runs[0].title);
    for (run, waves) in runs.iter().enumerate() {
        for (index, name) in names.iter().enumerate() {
            let shown = full_name(waves, smith_argument(name).unwrap_or(name));
            let Ok(values) = derive(waves, &shown) else { continue };
            // The runs of a single signal differ by colour; otherwise the signals do.
            let (label, color) = match (names.len(), runs.len()) {
                (1, 2..) if has_titles => (waves.title.clone(), run),
                (1, 2..) => (format!("{shown}, run {}", run + 1), run),
                _ => (if run == 0 || shown.starts_with("tdr(") { shown.clone() } else { String::new() }, index),
            };
            let series = |mark| Series::new(label.clone(), mark).colored(color);
            let plain = |y| Panel::new(x.clone(), y, Vec::new());
            if smith_argument(name).is_some() {
                let points: Vec<_> = (0..waves.axis.len()).map(|k| values.at(k)).map(|at| (at.re, at.im)).collect();
                let [from, to] = [0, waves.axis.len() - 1].map(|k| engineering(waves.axis[k], &x.unit));
                let chart = Panel { title: format!("{from} (dot) to {to}"), is_smith_chart: true, ..Panel::default() };
                add(chart.clone(), Series::new("", Mark::Dots(points[..1].to_vec())).colored(color));
                add(chart, series(Mark::Line(points)));
            } else if values.is_complex() {
                let is_level = matches!(quantity(&shown).1, "Ω" | "S");
                let size = if is_level { "mag" } else { "db" };
                for part in [size, "phase"].map(|function| format!("{function}({shown})")) {
                    let Ok(values) = derive(waves, &part) else { continue };
                    let y = match y_axis(&part) {
                        y if y.unit == "dB" && quantity(&shown).1 == "A" => Axis { label: "current".into(), ..y },
                        y => Axis { is_log: is_level && y.unit != "°", ..y },
                    };
                    add(plain(y), series(Mark::Line(curve(waves, &values))));
                }
            } else if waves.axis_name.is_empty() {
                let bar = (index as f64 + 0.6, index as f64 + 1.4, values.at(0).re);
                add(Panel::new(Axis::new("signal", ""), y_axis(&shown), vec![]), series(Mark::Bars(vec![bar])));
            } else {
                let points = curve(waves, &values);
                let is_table = waves.kind == Kind::Table;
                let y = y_axis(&shown);
                // The columns of a table share a panel if their names begin alike, as in t_rise and t_fall.
                let stem = shown.split_once('_').filter(|_| y.label == shown).map(|(stem, _)| Axis::new(stem, ""));
                let y = Axis { is_log: waves.kind == Kind::Noise, ..stem.unwrap_or(y) };
                if is_table && points.len() <= 40 {
                    add(plain(y.clone()), Series::new("", Mark::Dots(points.clone())).colored(color));
                }
                add(plain(y), series(Mark::Line(points)));
            }
        }
    }
    panels.sort_by_key(|panel| (panel.is_smith_chart, panel.y.unit == "°"));
    panels
}

/// Draws the worst signals of a comparison from both sides, each above its difference.
pub fn difference(got: &Waves, want: &Waves, comparison: &Comparison) -> Result<Figure> {
    let worst_first = comparison.deviations.iter().map(|deviation| &deviation.signal);
    let mut names: Vec<&String> = worst_first.take(DIFFERENCES).collect();
    if names.is_empty() {
        names.extend(want.signals.iter().map(|signal| &signal.name).take(DIFFERENCES));
    }
    let x = x_axis(if want.kind == Kind::Table && !got.axis_name.is_empty() { got } else { want });
    let passes = paired_passes(got, want).unwrap_or_default();
    let (mut above, mut below) = (Vec::new(), Vec::new());
    for name in &names {
        let wanted = derive(want, name)?;
        let shown = if wanted.is_complex() { format!("db({name})") } else { name.to_string() };
        let mut sides = Vec::new();
        if let Ok(values) = derive(got, &shown) {
            sides.push(Series::new("got", Mark::Line(curve(got, &values))).colored(0));
        }
        sides.push(Series::new("wanted", Mark::Dashes(curve(want, &*derive(want, &shown)?))).colored(1));
        above.push(Panel { title: name.to_string(), ..Panel::new(x.clone(), y_axis(&shown), sides) });

        let mut gaps = Vec::new();
        if let Ok(values) = derive(got, name) {
            for [ours, theirs] in &passes {
                let mut places = want.axis[theirs.clone()].to_vec();
                if want.kind == Kind::Transient {
                    let (from, to) = bounds(places.iter().copied());
                    places.extend(got.axis[ours.clone()].iter().filter(|at| (from..=to).contains(at)));
                    places.sort_by(f64::total_cmp);
                }
                let both =
                    resample(got, &values, ours, &places).into_iter().zip(resample(want, &wanted, theirs, &places));
                let sizes = both.map(|(a, b)| if wanted.is_complex() { (a - b).norm() } else { (a - b).re });
                let sizes = sizes
                    .map(|size| if quantity(name).1 == "°" { size - 360.0 * (size / 360.0).round() } else { size });
                gaps.extend(places.iter().copied().zip(sizes).chain([(f64::NAN, f64::NAN)]));
            }
        }
        let y = Axis::new(if wanted.is_complex() { "|got − wanted|" } else { "got − wanted" }, quantity(name).1);
        below.push(Panel::new(x.clone(), y, vec![Series::new("", Mark::Line(gaps)).colored(3)]));
    }
    above.append(&mut below);
    let title = got.title.trim_start_matches(['*', ' ']);
    Ok(Figure { note: comparison.to_string(), columns: names.len(), ..Figure::new(title, above) })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::waveform::Header;

    fn sweep(kind: Kind, axis_name: &str, names: &[&str], is_complex: bool) -> Waves {
        let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        let numbers = names.len() * (1 + usize::from(is_complex));
        let mut waves =
            Waves::new(&Header { title: "<b>&".into(), kind, axis_name: axis_name.into(), names, is_complex });
        (0..5).for_each(|k| waves.push(10f64.powi(k), &vec![f64::from(k); numbers]));
        waves
    }

    fn units(figure: &Figure) -> Vec<&str> {
        figure.panels.iter().map(|panel| panel.y.unit.as_str()).collect()
    }

    #[test]
    fn each_unit_gets_a_panel_and_phasors_a_bode_plot() {
        let transient = figure(&[sweep(Kind::Transient, "time", &["v(a)", "i(v1)", "v(b)"], false)], &[]).unwrap();
        assert_eq!(units(&transient), ["V", "A"]);
        let bode = figure(&[sweep(Kind::Ac, "frequency", &["v(a)"], true)], &["A".into()]).unwrap();
        assert_eq!(units(&bode), ["dB", "°"]);
        assert!(bode.panels[0].x.is_log);
    }

    #[test]
    fn names_stay_text_in_an_svg_file() {
        let folder = tempfile::tempdir().unwrap();
        let analyses = [sweep(Kind::Transient, "time", &["v(a<3>)"], false)];
        waves(&folder.path().join("a.svg"), &analyses, &[]).unwrap();
        let text = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
        assert!(text.contains("v(a&lt;3&gt;)") && text.contains("&lt;b&gt;&amp;"));
        waves(&folder.path().join("a.png"), &analyses, &[]).unwrap();
        assert!(std::fs::read(folder.path().join("a.png")).unwrap().starts_with(b"\x89PNG"));
    }
}
