//! Who may read an output on Windows: nobody who could not read its input.
//!
//! A new file inherits the access control list of its directory. If that list equals the input's,
//! as it nearly always does within one directory, it is left alone and goes on inheriting.
//! Otherwise it is replaced by the input's list, with full control for the new file's owner.

use std::fs::File;
use std::io;
use std::path::Path;

use super::files;
use super::metadata::Metadata;
use super::sddl::{OWNER_ENTRY, entries_of};
use crate::cli::os::metadata_errors::{MetadataErrors, is_unsupported};
use crate::system;

#[derive(Clone, Default)]
pub(crate) struct Access {
    /// The entries of an access control list, in SDDL. `None` if the file has no list, as on FAT.
    entries: Option<String>,
    is_read_only: bool,
}

/// A change of owner. There is none on Windows, where an output belongs to the user who wrote it.
pub(crate) enum Handover {}

impl Access {
    /// The access of an open file, unless it is a pipe or a device.
    pub(crate) fn of(file: &File, metadata: &Metadata) -> Option<Self> {
        metadata.is_file().then(|| Self {
            entries: entries_or_none(system::access_list(file)),
            is_read_only: metadata.is_read_only(),
        })
    }

    /// The access of the directory or file at `path`, without the read-only attribute.
    pub(crate) fn at(path: &Path, _: &Metadata) -> Self {
        Self {
            entries: entries_or_none(files::open(path).and_then(|it| system::access_list(&it))),
            is_read_only: false,
        }
    }

    /// The access that a shell's redirection to `path` would leave, within the `limit` of an input.
    /// `replaced` describes the file that has that name now.
    pub(crate) fn of_redirection(
        path: &Path,
        replaced: Option<&Metadata>,
        limit: Option<&Self>,
    ) -> io::Result<Self> {
        let own = replaced.map(|it| Self::at(path, it)).unwrap_or_default();
        let entries = limit.and_then(|it| it.entries.clone()).or(own.entries);
        Ok(Self { entries, ..own })
    }

    /// This access, for the owner alone.
    pub(crate) fn private(&self) -> Self {
        let entries = Some(String::new());
        Self { entries, ..*self }
    }

    /// The access of a directory that is made for the outputs of a directory with this access.
    pub(crate) fn for_outputs(&self, _umask: u32) -> Self {
        self.clone()
    }

    /// Whether this directory lets in users whom an `input` directory shuts out. That is never so,
    /// because by default every user may pass through any directory to a file in it.
    pub(crate) fn admits_more_than(&self, _input: &Self) -> bool {
        false
    }

    /// Sets the access control list and the read-only attribute of a new `file`.
    pub(crate) fn apply(
        &self,
        file: &File,
        errors: &mut MetadataErrors,
    ) -> io::Result<Option<Handover>> {
        errors.allow("set its access control list", self.set_list(file))?;
        if self.is_read_only {
            let mut permissions = file.metadata()?.permissions();
            permissions.set_readonly(true);
            errors.allow("make it read-only", file.set_permissions(permissions))?;
        }
        Ok(None)
    }

    fn set_list(&self, file: &File) -> io::Result<()> {
        let Some(entries) = &self.entries else {
            return Ok(());
        };
        match system::access_list(file).is_ok_and(|it| entries_of(&it).as_ref() == Some(entries)) {
            true => Ok(()),
            false => system::set_access_list(file, &format!("D:P{OWNER_ENTRY}{entries}")),
        }
    }
}

impl Handover {
    pub(crate) fn make(self, _: &File, _: &mut MetadataErrors) -> io::Result<()> {
        match self {}
    }
}

/// Gives a new `draft` its final access control list at once, so that a draft which a killed
/// process leaves behind is as private as its input. Failures are reported when it is complete.
pub(crate) fn protect_draft(
    draft: &File,
    access: impl FnOnce() -> io::Result<Access>,
) -> io::Result<()> {
    let _ = access()?.set_list(draft);
    Ok(())
}

/// Returns 0, since Windows has no umask.
pub(crate) fn umask() -> u32 {
    0
}

/// Whether another user may have planted a file to catch an output. Windows has no sticky
/// directories, and an output is always a new file there.
pub(crate) fn is_planted(_: &Metadata, _: &Metadata, _: Option<&Metadata>) -> bool {
    false
}

/// The entries of a `list`. A list that cannot be read might shut out anyone, so it counts as
/// empty.
fn entries_or_none(list: io::Result<String>) -> Option<String> {
    match list {
        Ok(list) => entries_of(&list),
        Err(error) => (!is_unsupported(&error)).then(String::new),
    }
}
