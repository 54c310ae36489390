//! `plot` draws to `DECK-1.png`, `DECK-2.png` … in the working folder, and the other commands to the file that they name.

use std::path::Path;

use crate::error::{Result, bail, error};
use crate::files::extension;
use crate::runner::script::Interpreter;
use crate::runner::script::value::Vector;
use crate::runner::script::words::{split_word, unquoted, words};
use crate::waveform::plot::{Axis, Figure, Mark, Panel, Series};
use crate::waveform::{passes, quantity};

/// The words that set a picture's looks, by how many values follow them.
const LOOKS: [&str; 3] = [
    "xlog ylog loglog linear lingrid nogrid pointplot combplot linplot retraceplot samep nointerp smith smithgrid polar digitop",
    "xlabel ylabel title xdelta ydelta xcompress",
    "xlimit ylimit xl yl xindices",
];
const MOST_TRACES: usize = 24;

struct Trace {
    name: String,
    vector: Vector,
    /// What it is drawn against, after `vs`.
    across: Option<(String, Vector)>,
}

/// A picture that cannot be drawn changes no result, and is only reported.
pub fn draw(script: &mut Interpreter, command: &str, arguments: &str) -> Result<()> {
    script.pictures += 1;
    let deck = script.circuits[0]
        .netlist
        .text
        .paths()
        .next()
        .and_then(Path::file_stem)
        .unwrap_or_default()
        .display()
        .to_string();
    let (name, arguments) =
        if command == "plot" { (format!("{deck}-{}.png", script.pictures), arguments) } else { split_word(arguments) };
    let name = if extension(Path::new(&name)) == "svg" {
        name
    } else {
        Path::new(&name).with_extension("png").display().to_string()
    };
    let (mut looks, mut list, mut rest) = (Vec::new(), Vec::new(), &words(arguments)[..]);
    while let Some(word) = rest.split_off_first() {
        match LOOKS.iter().position(|known| known.split(' ').any(|known| word.eq_ignore_ascii_case(known))) {
            Some(count) => looks.push((word.to_ascii_lowercase(), rest.split_off(..count).unwrap_or_default())),
            None => list.push(word.to_ascii_lowercase()),
        }
    }
    let traces = traces(script, &list.join(" "))?;
    let look =
        |names: &[&str]| looks.iter().find(|(name, _)| names.contains(&name.as_str())).map(|(_, values)| *values);
    let [x_limits, y_limits] = [["xlimit", "xl"], ["ylimit", "yl"]].map(|names| match look(&names) {
        Some([low, high]) => script.number(low).ok().zip(script.number(high).ok()),
        _ => None,
    });
    let is_inside =
        |value: f64, limits: Option<(f64, f64)>| limits.is_none_or(|(a, b)| (a.min(b)..=a.max(b)).contains(&value));
    let is_smith_chart = look(&["smith", "smithgrid", "polar"]).is_some();
    let series = traces.iter().take(MOST_TRACES).map(|trace| {
        let points = points(trace, is_smith_chart).into_iter();
        let points = points
            .map(|(x, y)| if is_inside(x, x_limits) && is_inside(y, y_limits) { (x, y) } else { (f64::NAN, f64::NAN) })
            .collect();
        let name = if trace.vector.is_complex() && !is_smith_chart {
            format!("mag({})", trace.name)
        } else {
            trace.name.clone()
        };
        Series::new(
            name,
            if look(&["pointplot", "combplot"]).is_some() || trace.vector.len() == 1 {
                Mark::Dots(points)
            } else {
                Mark::Line(points)
            },
        )
    });
    let axis = |label: &str, name: &str, logs: &[&str]| {
        let (what, unit) = quantity(name);
        let given = look(&[label]).and_then(|values| values.first()).map(|text| unquoted(text));
        let is_log = look(logs).is_some() || name == "frequency" && look(&["linear", "lingrid"]).is_none();
        Axis {
            is_log,
            ..given.map_or_else(
                || Axis::new(if what.is_empty() { name } else { what }, unit),
                |label| Axis::new(&label, ""),
            )
        }
    };
    let first = &traces[0];
    let across = first.across.as_ref().map(|(name, _)| name).or(first.vector.scale.as_ref().map(|scale| &scale.name));
    let is_alike = traces.iter().all(|trace| quantity(&trace.name) == quantity(&first.name))
        && (traces.len() == 1 || !quantity(&first.name).0.is_empty());
    let x = axis("xlabel", across.map_or("index", String::as_str), &["xlog", "loglog"]);
    let y = axis("ylabel", if is_alike { &first.name } else { "" }, &["ylog", "loglog"]);
    let title = look(&["title"])
        .and_then(|values| values.first())
        .map_or(script.plots.current().title.clone(), |text| unquoted(text));
    let mut figure = Figure::new(
        title.trim_start_matches(['*', ' ']),
        vec![Panel { is_smith_chart, ..Panel::new(x, y, series.collect()) }],
    );
    if traces.len() > MOST_TRACES {
        figure.note = format!("the first {MOST_TRACES} of {} vectors", traces.len());
    }
    let path = script.output_path(&name)?;
    if !script.settings.is_strict {
        figure.save(&path)?;
        script.print(&format!("drew {}\n", path.display()));
    }
    Ok(())
}

/// In `a b vs x c vs y`, each `vs` holds for the vectors before it. A vector of several dimensions is a trace for each row.
fn traces(script: &mut Interpreter, list: &str) -> Result<Vec<Trace>> {
    let mut traces = Vec::<Trace>::new();
    for (rank, mut part) in list.split(" vs ").enumerate() {
        if rank > 0 {
            let written;
            (written, part) = script.split_expression(part)?;
            let across = (written.to_owned(), script.value(written)?);
            traces.iter_mut().for_each(|trace| _ = trace.across.get_or_insert_with(|| across.clone()));
        }
        for (name, vector) in script.values(part)? {
            let width = vector.inner.last().copied().unwrap_or(vector.len()).max(1);
            let is_scale = vector.scale.as_ref().is_some_and(|scale| scale.name == name) && part.contains("all");
            for row in (0..vector.len() / width).filter(|_| !is_scale) {
                let name = if vector.inner.is_empty() { name.clone() } else { format!("{name}[{row}]") };
                traces.push(Trace {
                    name,
                    vector: Vector { scale: vector.scale.clone(), ..vector.part(row * width..(row + 1) * width) },
                    across: None,
                });
            }
        }
    }
    if traces.is_empty() {
        bail!("there is nothing to draw");
    }
    // A number is a level across the picture.
    let longest = traces
        .iter()
        .map(|trace| trace.vector.clone())
        .max_by_key(Vector::len)
        .ok_or_else(|| error!("there is nothing to draw"))?;
    for trace in traces.iter_mut().filter(|trace| trace.vector.len() == 1) {
        trace.vector = Vector::of((0..longest.len()).map(|_| trace.vector.at(0)), false).like(&longest);
    }
    Ok(traces)
}

/// The line is broken between the passes of a nested sweep.
fn points(trace: &Trace, is_polar: bool) -> Vec<(f64, f64)> {
    let (vector, axis) = (&trace.vector, trace.vector.axis().map(|axis| axis.into_owned()));
    let axis = axis.unwrap_or_else(|| (0..vector.len()).map(|k| k as f64).collect());
    let point = |k: usize| match (vector.at(k), &trace.across) {
        (value, _) if is_polar => (value.re, value.im),
        (value, across) => (
            across.as_ref().map_or(axis[k], |(_, across)| across.at(k).re),
            if vector.is_complex() { value.norm() } else { value.re },
        ),
    };
    passes(&axis).into_iter().flat_map(|pass| pass.map(point).chain([(f64::NAN, f64::NAN)])).collect()
}
