//! The files of one command, so that no output replaces an input or another output.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::replacement::refuse_read_only;
use crate::error::{Result, bail};

/// Each file by its real name, with what writes it, or with nothing for an input. Clones share that list.
#[derive(Clone, Debug, Default)]
pub struct Claims(Arc<Mutex<FxHashMap<PathBuf, Option<&'static str>>>>);

/// The same for every spelling of a path, also before its file exists.
fn real_name(path: &Path) -> PathBuf {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let in_folder = |_| folder.canonicalize().map(|folder| folder.join(path.file_name().unwrap_or_default()));
    path.canonicalize().or_else(in_folder).unwrap_or_else(|_| path.into())
}

impl Claims {
    pub fn of_inputs<P: AsRef<Path>>(inputs: impl IntoIterator<Item = P>) -> Self {
        let claims = Claims::default();
        claims.protect(inputs);
        claims
    }

    pub fn protect<P: AsRef<Path>>(&self, inputs: impl IntoIterator<Item = P>) {
        let mut files = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        inputs.into_iter().for_each(|input| _ = files.entry(real_name(input.as_ref())).or_insert(None));
    }

    /// Reserves an output for a `writer`, which may write it any number of times. Anybody may write to a device or a pipe.
    pub fn claim(&self, output: &Path, writer: &'static str) -> Result<()> {
        if output.exists() && !output.is_file() {
            return Ok(());
        }
        let mut files = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match *files.entry(real_name(output)).or_insert(Some(writer)) {
            None => bail!("{} is an input of this command and will not be overwritten", output.display()),
            Some(other) if other != writer => {
                bail!("{} is named for two outputs: {other} and {writer}", output.display())
            }
            Some(_) => refuse_read_only(output),
        }
    }
}
