//! Writes a file so that a failure loses nothing.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::error::{Error, Result};

/// A file that takes the place of its target only on [`commit`](Self::commit), so that a failure loses nothing.
pub struct Replacement {
    path: PathBuf,
    file: BufWriter<File>,
    route: Route,
}

/// How the bytes come to stand under the target's name.
enum Route {
    /// A device or a pipe is written directly.
    Direct,
    /// The file has no name until it is whole, so not even a killed process leaves anything behind.
    Unnamed(PathBuf),
    /// Where the file system has no such files.
    Named(TempPath, PathBuf),
    /// The old length, to which the file is cut back on a failure.
    Appended(u64),
}

fn folder_of(target: &Path) -> &Path {
    target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn make_beside<T>(target: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, TempPath)> {
    Ok(tempfile::Builder::new().prefix(".heaviside-").make_in(folder_of(target), make)?.into_parts())
}

#[cfg(target_os = "linux")]
mod unnamed {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::*;

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn create(folder: &Path) -> Option<File> {
        let file =
            rustix::fs::open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, Mode::from_raw_mode(0o666));
        file.ok().map(File::from).filter(|file| handle(file).exists())
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use super::*;

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

pub(super) fn refuse_read_only(path: &Path) -> Result<()> {
    match std::fs::metadata(path).is_ok_and(|found| found.is_file() && found.permissions().readonly()) {
        true => Err(Error::io("write", path, "it is read-only")),
        false => Ok(()),
    }
}

impl Replacement {
    fn open(path: &Path, open: impl FnOnce() -> io::Result<(File, Route)>) -> Result<Self> {
        refuse_read_only(path)?;
        let (file, route) = open().map_err(|cause| Error::io("write", path, cause))?;
        Ok(Replacement { path: path.into(), file: BufWriter::with_capacity(1 << 16, file), route })
    }

    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path, || {
            let existing = std::fs::metadata(path).ok();
            if existing.as_ref().is_some_and(|found| !found.is_file()) {
                return Ok((File::create(path)?, Route::Direct));
            }
            let target = path.canonicalize().unwrap_or_else(|_| path.into());
            let (file, route) = match unnamed::create(folder_of(&target)) {
                Some(file) => (file, Route::Unnamed(target)),
                None => make_beside(&target, |name| File::create_new(name))
                    .map(|(file, name)| (file, Route::Named(name, target)))?,
            };
            existing.into_iter().try_for_each(|found| file.set_permissions(found.permissions()))?;
            Ok((file, route))
        })
    }

    /// Goes on at the end of a file, which keeps its old contents alone unless this is committed.
    pub fn appending(path: &Path) -> Result<Self> {
        Self::open(path, || {
            let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
            let length = file.seek(SeekFrom::End(0));
            Ok((file, length.map_or(Route::Direct, Route::Appended)))
        })
    }

    pub fn create_or_append(path: &Path, appends: bool) -> Result<Self> {
        if appends { Self::appending(path) } else { Self::create(path) }
    }

    /// Writes a whole file.
    pub fn write_with(path: &Path, fill: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<()> {
        let mut file = Self::create(path)?;
        fill(&mut file).map_err(|cause| file.failure(cause))?;
        file.commit()
    }

    /// The error for a failed write to this file.
    pub fn failure(&self, cause: io::Error) -> Error {
        Error::io("write", &self.path, cause)
    }

    /// Commits under another name in the same folder.
    pub fn commit_as(mut self, path: &Path) -> Result<()> {
        self.path = path.into();
        if let Route::Unnamed(target) | Route::Named(_, target) = &mut self.route {
            *target = path.into();
        }
        self.commit()
    }

    pub fn commit(mut self) -> Result<()> {
        self.file.flush().map_err(|cause| self.failure(cause))?;
        let (name, target) = match std::mem::replace(&mut self.route, Route::Direct) {
            Route::Direct | Route::Appended(_) => return Ok(()),
            Route::Named(name, target) => (name, target),
            Route::Unnamed(target) => {
                let linked = make_beside(&target, |name| unnamed::link(self.file.get_ref(), name));
                (linked.map_err(|cause| self.failure(cause))?.1, target)
            }
        };
        name.persist(target).map_err(|cause| self.failure(cause.error))
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        if let Route::Appended(length) = self.route {
            _ = self.file.flush();
            _ = self.file.get_ref().set_len(length);
        }
    }
}

impl Write for Replacement {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for Replacement {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("golden.csv");
        std::fs::write(&path, "old").unwrap();
        let failed = Replacement::write_with(&path, |file| {
            file.write_all(b"new")?;
            Err(io::Error::other("disk full"))
        });
        assert!(failed.unwrap_err().message().contains("disk full"));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
