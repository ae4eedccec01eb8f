//! The file that an output is written to until it is complete, and that nothing leaves behind.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use super::os::signals;

/// The one temporary file that exists at a time, for whichever thread notices a signal.
static CURRENT: Mutex<Option<TempPath>> = Mutex::new(None);

fn current() -> MutexGuard<'static, Option<TempPath>> {
    CURRENT.lock().unwrap_or_else(PoisonError::into_inner)
}

/// If a fatal signal has come, removes the temporary file and dies of the signal.
pub(super) fn heed_signals() {
    signals::if_caught(|| {
        let mut current = current();
        *current = None;
        // The lock stays taken, so that no other thread goes on to rename or report anything.
        std::mem::forget(current);
    });
}

/// A name beside `target`, which is removed when this is dropped.
pub(super) struct Temporary {
    target: PathBuf,
}

impl Temporary {
    /// Creates an empty file that only its owner can read. Its name does not grow from the
    /// target's, which may be as long as a name can be.
    pub(super) fn create(target: PathBuf) -> io::Result<(Self, File)> {
        signals::hold();
        let temporary = Self { target };
        let mut options = OpenOptions::new();
        options.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let mut builder = tempfile::Builder::new();
        let made = builder
            .prefix(".huff-")
            .make_in(temporary.directory(), |path| options.open(path));
        let (file, path) = made?.into_parts();
        *current() = Some(path);
        Ok((temporary, file))
    }

    pub(super) fn directory(&self) -> &Path {
        directory_of(&self.target)
    }

    /// Gives the file the target's name, in one step.
    pub(super) fn rename(&self, replace: bool) -> io::Result<()> {
        heed_signals();
        let path = current().take().ok_or(io::ErrorKind::NotFound)?;
        if replace {
            return Ok(path.persist(&self.target)?);
        }
        let Err(failure) = path.persist_noclobber(&self.target) else {
            return Ok(());
        };
        // Some file systems can neither refuse a rename nor make links. There, look first.
        match fs::symlink_metadata(&self.target) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                Ok(failure.path.persist(&self.target)?)
            }
            _ => Err(failure.error),
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        *current() = None;
        signals::release();
    }
}

pub(super) fn directory_of(path: &Path) -> &Path {
    path.parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}
