//! Verilog-A models that OpenVAF has compiled into OSDI libraries.
//!
//! [`library`] loads one and [`data`] calls it; those two hold all that is unsafe. [`card`] reads a deck's values, [`sized`]
//! works out one size's unknowns, and [`bank`] evaluates the instances, with [`fold`] for their inner nodes.

mod abi;
mod bank;
mod card;
mod compile;
mod data;
mod fold;
mod library;
mod limits;
mod sized;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use card::Card;
pub use library::Module;

use crate::error::{Error, Result, error};

const PERMISSION: &str = "a library is native code; `--allow-native` or HEAVISIDE_ALLOW_NATIVE=1 lets a file load one, and `--osdi FILE` loads it yourself";

#[derive(Default)]
struct Loaded {
    files: Vec<PathBuf>,
    modules: Vec<Arc<Module>>,
    /// The libraries that a start-up file was not allowed to load.
    withheld: Vec<PathBuf>,
}

/// The modules of one run. Copies share them.
#[derive(Clone, Default)]
pub struct Modules {
    loaded: Arc<Mutex<Loaded>>,
    /// Whether a deck or a script may load native code.
    is_trusting: bool,
}

impl Modules {
    /// With the libraries that the user names.
    pub fn new(files: &[PathBuf], is_trusting: bool) -> Result<Self> {
        let modules = Modules { is_trusting, ..Modules::default() };
        files.iter().try_for_each(|file| modules.load(file)).map(|()| modules)
    }

    fn loaded(&self) -> MutexGuard<'_, Loaded> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn load(&self, path: &Path) -> Result<()> {
        let mut loaded = self.loaded();
        if !loaded.files.iter().any(|known| known == path) {
            loaded.modules.extend(library::load(path)?.into_iter().map(Arc::new));
            loaded.files.push(path.into());
        }
        Ok(())
    }

    /// Loads the library or compiles the Verilog-A source that a file asks for. One that the user has loaded stands in for it.
    pub fn request(&self, path: &Path) -> Result<()> {
        let has_stand_in = || self.loaded().files.iter().any(|known| known.file_stem() == path.file_stem());
        match self.is_trusting {
            false if has_stand_in() => Ok(()),
            false => Err(error!("{} is not loaded without `--allow-native`", path.display()).with_help(PERMISSION)),
            true if path.extension().is_some_and(|end| end == "va" || end == "vams") => {
                self.load(&compile::library_of(path)?)
            }
            true => self.load(path),
        }
    }

    /// The same for a start-up file, which serves decks that need no library too. Its refusal waits for a deck that does.
    pub fn offer(&self, path: &Path) -> Result<()> {
        if self.is_trusting {
            return self.request(path);
        }
        self.loaded().withheld.push(path.into());
        Ok(())
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.loaded().files.clone()
    }

    /// In the order in which they were loaded.
    pub fn matching(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<Arc<Module>> {
        self.loaded().modules.iter().filter(|module| is_wanted(module.name)).cloned().collect()
    }

    /// Adds to the error of a missing module what there is instead.
    pub fn explain(&self, missing: Error) -> Error {
        let loaded = self.loaded();
        let names: Vec<&str> = loaded.modules.iter().map(|module| module.name).collect();
        let known = (!names.is_empty()).then(|| format!("the loaded modules are {}", names.join(", ")));
        let withheld = loaded.withheld.iter().map(|path| {
            format!("the start-up file names {}, which is not loaded without `--allow-native`", path.display())
        });
        known.into_iter().chain(withheld).fold(missing, Error::with_note)
    }
}
