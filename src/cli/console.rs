//! Standard output for results, and standard error for messages and the progress bar. A log takes both.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use indicatif::{ProgressBar, ProgressStyle};
use rustc_hash::FxHashSet;

use crate::error::{Error, Result, error};

/// A run shorter than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);
const BAR_STEPS: f64 = 1000.0;
const MOST_WARNINGS: usize = 50;

#[derive(Default)]
pub struct Console {
    /// What goes to a log in place of the terminal.
    pub log: Option<String>,
    /// Standard output and standard error, if they are to be shown later.
    buffers: Option<[String; 2]>,
    warned: FxHashSet<String>,
    failure: Option<io::Error>,
    started: Option<Instant>,
    /// Decided once patience has run out; none inside if there is no terminal.
    bar: Option<Option<ProgressBar>>,
}

fn render(level: Level, error: &Error, is_styled: bool) -> String {
    let mut group = Group::with_title(level.primary_title(error.message()));
    let path = error.location().map(|place| place.file.display().to_string());
    if let Some((place, path)) = error.location().zip(path.as_deref()) {
        let caret = AnnotationKind::Primary.span(place.bytes.clone());
        group = group.element(Snippet::source(&place.text).line_start(place.line).path(path).annotation(caret));
    }
    let notes = error
        .notes()
        .iter()
        .map(|note| Level::NOTE.message(note))
        .chain(error.help().map(|help| Level::HELP.message(help)));
    if is_styled { Renderer::styled() } else { Renderer::plain() }.render(&[group.elements(notes)]) + "\n"
}

impl Console {
    pub fn new() -> Self {
        Console { started: Some(Instant::now()), ..Console::default() }
    }

    /// The time since the command began.
    pub fn age(&self) -> Duration {
        self.started.map_or(Duration::ZERO, |started| started.elapsed())
    }

    pub fn buffered() -> Self {
        Console { buffers: Some(Default::default()), ..Console::default() }
    }

    pub fn into_buffers(self) -> [String; 2] {
        self.buffers.unwrap_or_default()
    }

    pub fn print(&mut self, text: &str) {
        self.print_bytes(text.as_bytes());
    }

    pub fn print_bytes(&mut self, bytes: &[u8]) {
        self.clear_bar();
        match self.log.as_mut().or(self.buffers.as_mut().map(|[out, _]| out)) {
            Some(log) => log.push_str(&String::from_utf8_lossy(bytes)),
            // A reader that has had enough is no error.
            None => {
                self.failure = io::stdout()
                    .write_all(bytes)
                    .err()
                    .filter(|cause| cause.kind() != io::ErrorKind::BrokenPipe)
                    .or(self.failure.take())
            }
        }
    }

    pub fn print_with(&mut self, write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> Result<()> {
        let mut bytes = Vec::new();
        write(&mut bytes).map_err(|cause| error!("cannot write to standard output: {cause}"))?;
        self.print(&String::from_utf8_lossy(&bytes));
        Ok(())
    }

    /// A remark that is no result.
    pub fn message(&mut self, text: &str) {
        self.clear_bar();
        match self.log.as_mut().or(self.buffers.as_mut().map(|[_, messages]| messages)) {
            Some(log) => log.push_str(text),
            None => _ = io::stderr().write_all(text.as_bytes()),
        }
    }

    fn is_styled(&self) -> bool {
        self.log.is_none()
            && self.buffers.is_none()
            && io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none()
    }

    /// Shows each warning once.
    pub fn warning(&mut self, warning: &Error) {
        if self.warned.len() <= MOST_WARNINGS && self.warned.insert(warning.to_string()) {
            match self.warned.len() > MOST_WARNINGS {
                true => self.message("warning: further warnings are not shown\n"),
                false => {
                    let level = if warning.is_remark() { Level::NOTE } else { Level::WARNING };
                    self.message(&render(level, warning, self.is_styled()))
                }
            }
        }
    }

    pub fn error(&mut self, error: &Error) {
        self.message(&render(Level::ERROR, error, self.is_styled()));
    }

    pub fn progress(&mut self, share: f64) {
        if self.bar.is_none() && self.started.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {eta} left").ok();
            self.bar = Some(
                style
                    .filter(|_| io::stderr().is_terminal())
                    .map(|style| ProgressBar::new(BAR_STEPS as u64).with_style(style)),
            );
        }
        if let Some(Some(bar)) = &self.bar {
            bar.set_position((share * BAR_STEPS) as u64);
        }
    }

    fn clear_bar(&mut self) {
        self.bar.take().flatten().into_iter().for_each(|bar| bar.finish_and_clear());
    }

    pub fn finish(&mut self) -> Result<()> {
        self.clear_bar();
        _ = io::stdout().flush();
        self.failure.take().map_or(Ok(()), |cause| Err(error!("cannot write to standard output: {cause}")))
    }
}
