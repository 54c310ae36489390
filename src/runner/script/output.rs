//! The commands of `.control` that print, write and draw.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Interpreter;
use super::vector::{Vector, to_values};
use crate::error::{Result, Span, bail, error};
use crate::files::{Replacement, extension};
use crate::runner::report::print::{render_columns, scientific};
use crate::waveform::{self, Kind, Signal, Waves, Writer};

/// The words of `plot` that only set its looks, and how many values follow each.
const PLOT_WORDS: [(&str, usize); 16] = [
    ("xlimit", 2),
    ("ylimit", 2),
    ("xl", 2),
    ("yl", 2),
    ("xlabel", 1),
    ("ylabel", 1),
    ("title", 1),
    ("xdelta", 1),
    ("ydelta", 1),
    ("xlog", 0),
    ("ylog", 0),
    ("loglog", 0),
    ("linear", 0),
    ("pointplot", 0),
    ("combplot", 0),
    ("retraceplot", 0),
];

/// Splits at spaces that are outside brackets and quotes, and not around an operator.
pub fn words(line: &str) -> Vec<&str> {
    let (mut words, mut start, mut depth, mut quote) = (Vec::new(), 0, 0i32, None);
    for (at, letter) in line.char_indices().chain([(line.len(), ' ')]) {
        let joins = || {
            line[start..at].trim_end().ends_with(['+', '-', '*', '/', '^'])
                || ["+ ", "- ", "*", "/ ", "^"].iter().any(|operator| line[at..].trim_start().starts_with(operator))
        };
        match letter {
            '"' | '\'' if quote.is_none_or(|open| open == letter) => quote = quote.xor(Some(letter)),
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            ' ' | '\t' | ',' if at == line.len() || depth <= 0 && quote.is_none() && !joins() => {
                words.extend(Some(line[start..at].trim()).filter(|word| !word.is_empty()));
                start = at + 1;
            }
            _ => {}
        }
    }
    words
}

impl Interpreter<'_> {
    pub(super) fn output(&mut self, command: &str, written: &str, span: Span) -> Result<()> {
        if self.runner.settings.is_strict {
            return Ok(());
        }
        let redirected = written.rsplit_once('>').filter(|(before, after)| {
            matches!(command, "echo" | "print") && before.matches('"').count().is_multiple_of(2) && !after.contains(')')
        });
        let (arguments, file) = redirected.map_or((written, None), |(before, file)| {
            (before.trim_end_matches('>').trim(), Some((file.trim(), before.ends_with('>'))))
        });
        let words = words(arguments);
        let text = match (command, words.split_first()) {
            ("echo", _) => {
                arguments.strip_prefix("-n ").map_or_else(|| arguments.to_owned() + "\n", String::from).replace('"', "")
            }
            ("print", _) => self.print(&words)?,
            ("write", None) => return self.write(&self.output_path("rawspice.raw")?, &[]),
            ("write", Some((file, names))) => return self.write(&self.output_path(file)?, names),
            ("wrdata", Some((file, names))) => return self.write_data(&self.output_path(file)?, names),
            _ => {
                // A picture that cannot be drawn changes no result.
                let failure = self
                    .draw(command == "hardcopy", &words)
                    .err()
                    .map(|cause| error!("nothing is drawn: {}", cause.message()).at(span));
                self.runner.warn(self.observer, failure);
                return Ok(());
            }
        };
        let Some((file, appends)) = file else {
            self.observer.text(&text);
            return Ok(());
        };
        save_text(&self.output_path(file)?, &text, appends)
    }

    fn output_path(&self, name: &str) -> Result<PathBuf> {
        let path = PathBuf::from(name.trim_matches(['"', '\'']));
        self.setup.claims.claim(&path, "the script").map(|()| path)
    }

    fn analysis(&self) -> Result<&Waves> {
        self.plots[self.current].waves.as_ref().ok_or_else(|| error!("no analysis has been run"))
    }

    fn vectors(&self, names: &[&str]) -> Result<Vec<(String, Vector)>> {
        let mut vectors = Vec::new();
        for name in names.iter().map(|name| name.to_ascii_lowercase()).chain(names.is_empty().then(|| "all".into())) {
            let own = match name.as_str() {
                "all" | "allv" | "alli" => self
                    .analysis()?
                    .signals
                    .iter()
                    .map(|signal| signal.name.clone())
                    .filter(|own| own.starts_with(&name[3..]))
                    .collect(),
                _ => vec![name],
            };
            own.into_iter().try_for_each(|name| self.vector(&name).map(|vector| vectors.push((name, vector))))?;
        }
        Ok(vectors)
    }

    /// The current analysis with these signals in place of its own.
    fn selection(&self, names: &[&str]) -> Result<Waves> {
        let mut waves = Waves::new(&waveform::Header { names: Vec::new(), ..self.analysis()?.header() });
        waves.axis.clone_from(&self.analysis()?.axis);
        for (name, mut vector) in self.vectors(names)?.into_iter().filter(|(name, _)| *name != waves.axis_name) {
            vector.resize(waves.axis.len(), vector.last().copied().unwrap_or_default());
            let name = if self.plots[self.current].place(&format!("v({name})")).is_some() {
                format!("v({name})")
            } else {
                name.replace(' ', "")
            };
            waves.signals.push(Signal { name, values: to_values(&vector, waves.kind == Kind::Ac) });
        }
        Ok(waves)
    }

    fn print(&self, words: &[&str]) -> Result<String> {
        let names: Vec<&str> = words.iter().copied().filter(|word| !matches!(*word, "col" | "line")).collect();
        let (mut text, mut columns) = (String::new(), Vec::new());
        for (name, vector) in self.vectors(&names)? {
            match (&vector[..], vector.iter().any(|value| value.im != 0.0)) {
                ([value], false) => text += &format!("{name} = {}\n", scientific(value.re)),
                ([value], true) => text += &format!("{name} = {},{}\n", scientific(value.re), scientific(value.im)),
                (_, false) => columns.push((name, vector.iter().map(|value| value.re).collect::<Vec<_>>())),
                (_, true) => {
                    columns.push((format!("real({name})"), vector.iter().map(|value| value.re).collect()));
                    columns.push((format!("imag({name})"), vector.iter().map(|value| value.im).collect()));
                }
            }
        }
        if let Some(waves) =
            self.analysis().ok().filter(|waves| columns.first().is_some_and(|first| first.1.len() == waves.axis.len()))
        {
            columns.insert(0, (waves.axis_name.clone(), waves.axis.clone()));
        }
        Ok(if columns.is_empty() { text } else { text + &render_columns(&columns) })
    }

    fn write(&self, path: &Path, names: &[&str]) -> Result<()> {
        let (waves, appends) = (self.selection(names)?, self.variables.contains_key("appendwrite") && path.is_file());
        let is_text = self.variables.get("filetype").is_some_and(|kind| kind.eq_ignore_ascii_case("ascii"));
        let mut writer = Writer::scripted(path, is_text, appends)?;
        writer.add(&waves)?;
        writer.commit()
    }

    /// Columns of text, each signal after a copy of the axis unless `wr_singlescale` is set.
    fn write_data(&self, path: &Path, names: &[&str]) -> Result<()> {
        let (waves, mut columns) = (self.selection(names)?, Vec::new());
        for signal in &waves.signals {
            if columns.is_empty() || !self.variables.contains_key("wr_singlescale") {
                columns.push((&waves.axis_name, waves.axis.clone()));
            }
            let values = (0..waves.axis.len()).map(|point| signal.values.at(point));
            columns.push((&signal.name, values.clone().map(|value| value.re).collect()));
            if values.clone().any(|value| value.im != 0.0)
                || signal.values.is_complex() && self.plots[self.current].place(&signal.name).is_some()
            {
                columns.push((&signal.name, values.map(|value| value.im).collect()));
            }
        }
        let mut text = String::new();
        if self.variables.contains_key("wr_vecnames") {
            text = columns.iter().map(|(name, _)| format!(" {name:<15}")).collect::<String>() + "\n";
        }
        for point in 0..waves.axis.len() {
            text +=
                &(columns.iter().map(|(_, values)| format!(" {:<15.9e}", values[point])).collect::<String>() + "\n");
        }
        save_text(path, &text, self.variables.contains_key("appendwrite"))
    }

    /// `plot` draws to `DECK-1.png`, `DECK-2.png` … in the working folder, and `hardcopy` to the file that it names.
    fn draw(&mut self, names_file: bool, mut words: &[&str]) -> Result<()> {
        self.pictures += 1;
        let own = format!("{}-{}.png", self.deck_path().file_stem().unwrap_or_default().display(), self.pictures);
        let mut path = self.output_path(if names_file {
            words.split_off_first().ok_or_else(|| error!("it needs a file"))?
        } else {
            &own
        })?;
        if extension(&path) != "svg" {
            path = self.output_path(&path.with_extension("png").to_string_lossy())?;
        }
        let (mut names, mut across) = (Vec::new(), None);
        while let Some(&word) = words.split_off_first() {
            match PLOT_WORDS.iter().find(|(known, _)| word.eq_ignore_ascii_case(known)) {
                Some(&(_, values)) => words = words.get(values..).unwrap_or_default(),
                None if word.eq_ignore_ascii_case("vs") => across = words.split_off_first().copied(),
                None => names.push(word),
            }
        }
        let mut waves = self.selection(&names)?;
        for signal in &mut waves.signals {
            let values: Vector = (0..waves.axis.len()).map(|point| signal.values.at(point)).collect();
            signal.values = to_values(&values, values.iter().any(|value| value.im != 0.0));
        }
        if let Some(name) = across {
            let axis: Vec<f64> = self.vector(name)?.iter().map(|value| value.re).collect();
            if axis.len() != waves.axis.len() {
                bail!("`{name}` is not as long as the signals");
            }
            (waves.kind, waves.axis_name, waves.axis) = (Kind::Table, name.to_ascii_lowercase(), axis);
        }
        waveform::plot::waves(&path, &[waves], &[])?;
        self.observer.text(&format!("drew {}\n", path.display()));
        Ok(())
    }
}

fn save_text(path: &Path, text: &str, appends: bool) -> Result<()> {
    let mut file = if appends { Replacement::appending(path) } else { Replacement::create(path) }?;
    file.write_all(text.as_bytes()).map_err(|cause| file.failure(cause))?;
    file.commit()
}
