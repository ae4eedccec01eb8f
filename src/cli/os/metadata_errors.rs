//! Distinguishing operations that a file system does not support or allow from real failures.

use std::fs::File;
use std::io::{self, ErrorKind};

use super::native::files::{REFUSED_CODES, UNSUPPORTED_CODES};
use super::sync;
use crate::cli::message::cause;

/// The metadata operations that a file system refused. They cause warnings, since the output is
/// still whole.
#[derive(Default)]
pub(crate) struct MetadataErrors(Vec<(&'static str, io::Error)>);

impl MetadataErrors {
    /// Checks the `result` of an `action`, and returns whether it succeeded. A refusal is recorded
    /// as a warning, and any other failure is returned as an error.
    pub(crate) fn allow(
        &mut self,
        action: &'static str,
        result: io::Result<()>,
    ) -> io::Result<bool> {
        match result {
            Err(error) if is_refusal(&error) => self.note(action, error),
            other => return other.map(|()| true),
        }
        Ok(false)
    }

    /// Syncs `file`, and records a warning if that is not supported.
    pub(crate) fn sync(&mut self, file: &File) -> io::Result<()> {
        match sync(file) {
            Err(error) if is_unsupported(&error) => self.note("sync it", error),
            other => other?,
        }
        Ok(())
    }

    fn note(&mut self, action: &'static str, error: io::Error) {
        self.0.retain(|&(earlier, _)| earlier != action);
        self.0.push((action, error));
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .map(|(action, error)| format!("cannot {action}: {}", cause(error)))
    }
}

/// Whether an error means only that a file or its file system lacks the operation.
pub(crate) fn is_unsupported(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::InvalidInput | ErrorKind::Unsupported
    ) || has_code(error, UNSUPPORTED_CODES)
}

/// Whether an error means only that the operation is unsupported or not allowed, and not that
/// anything is broken. Do not use this for syncing a file, because NFS reports a failed write as a
/// denied permission.
pub(crate) fn is_refusal(error: &io::Error) -> bool {
    is_unsupported(error)
        || error.kind() == ErrorKind::PermissionDenied
        || has_code(error, REFUSED_CODES)
}

fn has_code(error: &io::Error, codes: &[i32]) -> bool {
    error.raw_os_error().is_some_and(|it| codes.contains(&it))
}
