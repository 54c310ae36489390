//! The commands that write vectors to files, and load them.

use std::fmt::Write;
use std::sync::Arc;

use faer::Mat;

use crate::error::{Result, bail, error};
use crate::runner::report::print::scientific_with;
use crate::runner::script::Interpreter;
use crate::runner::script::plots::Plot;
use crate::runner::script::value::{Vector, reals};
use crate::runner::script::words::{split_word, unquoted, words};
use crate::waveform::network::{DEFAULT_REFERENCE, signal_names, signal_values};
use crate::waveform::{self, Header, Kind, Signal, Waves, Writer};

/// A vector's name in a raw file. A device's current is `i(@m1[id])` there, and its voltage `v(@m1[vth])`.
fn raw_name(script: &Interpreter, written: &str) -> String {
    let (plot, own) = script.plots.split(written);
    let name = plot.stored_name(own).map_or_else(|| written.replace(' ', ""), String::from);
    match name.strip_prefix('@').and_then(|rest| rest.split_once('[')).and_then(|(_, quantity)| quantity.get(..1)) {
        Some(letter @ ("i" | "v")) => format!("{letter}({name})"),
        _ => name,
    }
}

/// The vectors of a list, as one analysis for each scale that they lie over. A short vector goes on with its last value.
fn analyses(script: &mut Interpreter, list: &str) -> Result<Vec<Waves>> {
    let (vectors, mut groups) =
        (script.values(if list.is_empty() { "all" } else { list })?, Vec::<(Option<Arc<_>>, Waves)>::new());
    for (written, vector) in vectors {
        let plot = script.plots.split(&written).0;
        let plot = if plot.name == "const" { script.plots.current() } else { plot };
        let scale = vector.scale.clone().filter(|scale| scale.values.count() == vector.len()).or_else(|| plot.scale());
        let key = scale.as_ref().map(|scale| scale.values.clone());
        let is_same =
            |(other, _): &(Option<Arc<_>>, Waves)| other.as_ref().map(Arc::as_ptr) == key.as_ref().map(Arc::as_ptr);
        let place = groups.iter().position(is_same).unwrap_or_else(|| {
            let (axis_name, axis) =
                scale.map_or((String::new(), vec![0.0]), |scale| (scale.name, reals(&scale.values).into_owned()));
            let (kind, title) = (
                if axis_name.is_empty() && plot.kind.has_axis() { Kind::OperatingPoint } else { plot.kind },
                plot.title.clone(),
            );
            groups.push((key.clone(), Waves { title, kind, axis_name, axis, signals: Vec::new() }));
            groups.len() - 1
        });
        let (name, waves) = (raw_name(script, &written), &mut groups[place].1);
        if !waves.kind.has_axis() && vector.len() > 1 {
            (waves.kind, waves.axis_name, waves.axis) =
                (Kind::Table, "index".into(), (0..vector.len()).map(|k| k as f64).collect());
        }
        if name != waves.axis_name {
            waves.signals.push(Signal { name, values: Arc::unwrap_or_clone(vector.values) });
        }
    }
    for (_, waves) in &mut groups {
        let is_complex = waves.kind == Kind::Ac;
        for signal in &mut waves.signals {
            let vector = Vector::from(signal.values.clone());
            signal.values = Arc::unwrap_or_clone(
                Vector::of((0..waves.axis.len()).map(|k| vector.at(k)), is_complex || vector.is_complex()).values,
            );
        }
    }
    Ok(groups.into_iter().map(|(_, waves)| waves).collect())
}

/// `write [file [vectors]]`
pub fn write(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (file, list) = split_word(arguments);
    let usual = script.variables.get("rawfile").map_or("rawspice.raw".into(), |words| words.concat());
    let (path, analyses) = (script.output_path(if file.is_empty() { &usual } else { &file })?, analyses(script, list)?);
    if script.settings.is_strict {
        return Ok(());
    }
    let is_text = script.variables.word("filetype").as_deref() == Some("ascii");
    let mut writer = Writer::scripted(&path, is_text, script.variables.has("appendwrite") && path.is_file())?;
    analyses.iter().try_for_each(|waves| writer.add(waves))?;
    writer.commit()
}

/// `wrdata file vectors`: columns of text, each vector after a copy of its scale unless `wr_singlescale` is set.
pub fn write_columns(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (file, list) = split_word(arguments);
    let (path, vectors, mut columns) =
        (script.output_path(&file)?, script.values(list)?, Vec::<(String, Vec<f64>)>::new());
    for (name, vector) in vectors {
        if columns.is_empty() || !script.variables.has("wr_singlescale") {
            let scale = vector.scale.clone().or_else(|| script.plots.current().scale());
            columns.push(
                scale.map_or((String::new(), vec![0.0]), |scale| (scale.name, reals(&scale.values).into_owned())),
            );
        }
        let name = name.replace(' ', "");
        columns.push((name.clone(), vector.reals().into_owned()));
        columns.extend(vector.is_complex().then(|| (name, vector.iter().map(|value| value.im).collect())));
    }
    let (mut text, digits) = (String::new(), script.variables.count("numdgt", 9, 17));
    if script.variables.has("wr_vecnames") {
        text = columns.iter().map(|(name, _)| format!(" {name:<15}")).collect::<String>() + "\n";
    }
    for row in 0..columns.iter().map(|(_, values)| values.len()).max().unwrap_or(0) {
        let cell = |values: &[f64]| scientific_with(values.get(row).or(values.last()).copied().unwrap_or(0.0), digits);
        columns.iter().for_each(|(_, values)| _ = write!(text, " {:<15}", cell(values)));
        text.push('\n');
    }
    script.save_text(&path, &text, script.variables.has("appendwrite"))
}

/// `wrs2p file`, from the vectors of `sp`, or from `s11`, `s21`, `s12`, `s22` and `rbase`.
pub fn write_touchstone(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let path = script.output_path(&split_word(if arguments.is_empty() { "s_param.s2p" } else { arguments }).0)?;
    let mut either = |first: String, second: String| {
        script.value(&first).or_else(|missing| script.value(&second).map_err(|_| missing))
    };
    let entries = [(1, 1), (1, 2), (2, 1), (2, 2)].map(|(i, j)| either(format!("s_{i}_{j}"), format!("s{i}{j}")));
    let references =
        [1, 2].map(|port| either("rbase".into(), format!("z0_{port}")).map_or(DEFAULT_REFERENCE, |ohms| ohms.at(0).re));
    let entries = entries.into_iter().collect::<Result<Vec<_>>>()?;
    let frequencies = entries[0].axis().ok_or_else(|| error!("the S-parameters have no frequencies"))?;
    if script.settings.is_strict {
        return Ok(());
    }
    let (title, mut writer) = (script.plots.current().title.clone(), Writer::touchstone(&path, 2, "")?);
    writer.begin(&Header {
        title,
        kind: Kind::SParameters,
        axis_name: "frequency".into(),
        names: signal_names(2),
        is_complex: true,
    })?;
    for (point, &frequency) in frequencies.iter().enumerate() {
        writer
            .push(frequency, &signal_values(&Mat::from_fn(2, 2, |i, j| entries[2 * i + j].at(point)), &references))?;
    }
    writer.commit()
}

/// `wrnodev file`: the nodes' last voltages, as `.ic` statements.
pub fn write_nodes(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let path = script.output_path(&split_word(if arguments.is_empty() { "IC_file.txt" } else { arguments }).0)?;
    let line =
        |(name, vector): &(String, Vector)| format!(".ic {name} = {}\n", scientific_with(vector.at(usize::MAX).re, 9));
    let text: String = script.values("allv")?.iter().map(line).collect();
    script.save_text(&path, &text, false)
}

/// `load files`, in any format that `diff` reads.
pub fn load(script: &mut Interpreter, arguments: &str) -> Result<()> {
    for name in words(if arguments.is_empty() { "rawspice.raw" } else { arguments }) {
        let analyses = waveform::read(&script.input_path(&unquoted(name)))?;
        if analyses.is_empty() {
            bail!("{name} has no analysis");
        }
        analyses.into_iter().for_each(|waves| script.plots.add(waves.kind.word(), Plot::of(waves)));
    }
    Ok(())
}
