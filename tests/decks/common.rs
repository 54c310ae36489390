//! Runs decks through the library and through the real binary.

use std::path::PathBuf;
use std::process::Command;

use heaviside::{Deck, Dialect, Results, Settings};

/// Runs a deck's body, which gets a title.
pub fn run_as(dialect: Dialect, body: &str) -> Results {
    let deck = Deck::parse(&format!("test\n{body}"), dialect);
    deck.and_then(|deck| deck.run(&Settings::default())).unwrap_or_else(|error| panic!("{error}"))
}

pub fn run(body: &str) -> Results {
    run_as(Dialect::Ngspice, body)
}

/// The whole message with which a deck is refused.
pub fn refusal(body: &str) -> String {
    let outcome =
        Deck::parse(&format!("test\n{body}"), Dialect::Ngspice).and_then(|deck| deck.run(&Settings::default()));
    outcome.map(|_| ()).expect_err(body).to_string()
}

#[track_caller]
pub fn assert_near(got: f64, want: f64, share: f64) {
    assert!((got - want).abs() <= share * want.abs() + 1e-18, "{got:e} is not within {share:e} of {want:e}");
}

pub trait Readings {
    fn measure(&self, name: &str) -> f64;
    /// A signal's last value in the last analysis.
    fn last(&self, signal: &str) -> f64;
    fn warns_of(&self, words: &str) -> bool;
}

impl Readings for Results {
    #[track_caller]
    fn measure(&self, name: &str) -> f64 {
        self.measures.get(name, 0).unwrap_or_else(|| panic!("no `{name}`: {:?}", self.warnings))
    }

    #[track_caller]
    fn last(&self, signal: &str) -> f64 {
        *self.waves.last().and_then(|waves| waves.real(signal)?.last()).unwrap_or_else(|| panic!("no `{signal}`"))
    }

    fn warns_of(&self, words: &str) -> bool {
        self.warnings.iter().any(|warning| warning.to_string().contains(words))
    }
}

/// A scratch folder in which the binary runs.
pub struct Folder(tempfile::TempDir);

pub struct Done {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Done {
    /// What a line `name = value` says.
    #[track_caller]
    pub fn value(&self, name: &str) -> f64 {
        let line = self.out.lines().find_map(|line| line.strip_prefix(name)?.trim_start().strip_prefix("= "));
        line.and_then(|value| value.parse().ok()).unwrap_or_else(|| panic!("no `{name}`: {}{}", self.out, self.err))
    }
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text.as_bytes()));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap()).into()
    }

    /// The binary, with this folder as its working folder and its home.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_heaviside"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).env("HOME", self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Done {
        finish(&mut self.command(arguments))
    }
}

pub fn finish(command: &mut Command) -> Done {
    let output = command.output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Done { status: output.status.code().unwrap_or(-1), out: text(&output.stdout), err: text(&output.stderr) }
}

/// Runs a deck's body with no signal saved but those that its measures read.
pub fn run_measures(body: &str) -> Results {
    run(&format!("{body}\nvunsaved unsaved 0 0\n.save v(unsaved)"))
}
