//! Telling what a file system will not do from what it has failed to do.

use std::fs::File;
use std::io::{self, ErrorKind};

use super::native::files::{REFUSED_CODES, UNSUPPORTED_CODES};
use super::sync;
use crate::cli::message::cause;

/// The metadata that a file system would not set or sync. The output is whole all the same.
#[derive(Default)]
pub(crate) struct MetadataErrors(Vec<(&'static str, io::Error)>);

impl MetadataErrors {
    /// Says whether the `deed` was done, and notes it if it was refused. Any other failure is a real one.
    pub(crate) fn allow(&mut self, deed: &'static str, done: io::Result<()>) -> io::Result<bool> {
        match done {
            Err(error) if is_refusal(&error) => self.note(deed, error),
            other => return other.map(|()| true),
        }
        Ok(false)
    }

    /// Syncs `file`, and notes it if that is not supported.
    pub(crate) fn sync(&mut self, file: &File) -> io::Result<()> {
        match sync(file) {
            Err(error) if is_unsupported(&error) => self.note("sync it", error),
            other => other?,
        }
        Ok(())
    }

    fn note(&mut self, deed: &'static str, error: io::Error) {
        self.0.retain(|&(earlier, _)| earlier != deed);
        self.0.push((deed, error));
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .map(|(deed, error)| format!("cannot {deed}: {}", cause(error)))
    }
}

/// Whether an error says only that a file or its file system has no such operation.
pub(crate) fn is_unsupported(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::InvalidInput | ErrorKind::Unsupported
    ) || has_code(error, UNSUPPORTED_CODES)
}

/// Whether an error says only that something is not to be had here, and not that anything is broken.
/// That is too lenient for the sync of a file: NFS denies permission when it could not write.
pub(crate) fn is_refusal(error: &io::Error) -> bool {
    is_unsupported(error)
        || error.kind() == ErrorKind::PermissionDenied
        || has_code(error, REFUSED_CODES)
}

fn has_code(error: &io::Error, codes: &[i32]) -> bool {
    error.raw_os_error().is_some_and(|it| codes.contains(&it))
}
