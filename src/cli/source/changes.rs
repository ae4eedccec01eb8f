//! Noticing that an input has changed since it was opened, and removing one that has not.

use std::fs::{self, Metadata};
use std::io::Seek;

use anyhow::{Result, anyhow};

use super::{Extent, Source, shrank};
use crate::cli::console::{cause, read_failure};
use crate::cli::digest::Digest;
use crate::cli::os;

/// What came of the wish to remove an input.
pub(in crate::cli) enum Removal {
    Removed,
    /// For this reason.
    Kept(&'static str),
}

impl Source {
    /// Ends the reading. If the file has changed since it was opened, gives a warning about that.
    pub(in crate::cli) fn finish(&self) -> Result<Option<&'static str>> {
        let Some(before) = self
            .metadata
            .as_ref()
            .filter(|_| self.extent != Extent::Unknown)
        else {
            return Ok(None);
        };
        let now = self
            .file
            .metadata()
            .map_err(|error| read_failure(&self.name, &error))?;
        if now.len() < before.len() {
            return Err(read_failure(&self.name, &shrank()));
        }
        if now.len() > before.len() {
            return Ok(Some(
                "grew while being read; only the bytes it had at first were taken",
            ));
        }
        Ok(differs(&now, before).then_some("was modified while being read"))
    }

    /// Removes the input, if its name still stands for the very regular file that was read.
    pub(in crate::cli) fn remove(&self) -> Result<Removal> {
        let another = Ok(Removal::Kept(
            "that name is not the regular file that was read",
        ));
        let Some((path, before)) = self.path.as_ref().zip(self.metadata.as_ref()) else {
            return another;
        };
        let is_it = |now: &Metadata| now.is_file() && os::same_file(now, before);
        let Some(now) = fs::symlink_metadata(path).ok().filter(is_it) else {
            return another;
        };
        // An edit can put the modification time back, but not the change time. Removing another
        // hard link sets that too, and then only the content tells.
        let is_unchanged = is_untouched(&now, before)
            || (!differs(&now, before)
                && os::link_count(&now) < os::link_count(before)
                && self.reads_as_before());
        if !is_unchanged {
            return Ok(Removal::Kept("it has changed since it was opened"));
        }
        let failure = |error| anyhow!("cannot remove {}: {}", self.name, cause(&error));
        fs::remove_file(path)
            .map(|()| Removal::Removed)
            .map_err(failure)
    }

    fn reads_as_before(&self) -> bool {
        let again = (&self.file).rewind().and_then(|()| Digest::of(&self.file));
        again.is_ok_and(|again| Some(again) == self.digest)
    }
}

/// Whether it is the same file, and nothing about it has changed.
pub(in crate::cli) fn is_untouched(now: &Metadata, before: &Metadata) -> bool {
    os::same_file(now, before)
        && !differs(now, before)
        && os::change_time(now) == os::change_time(before)
}

pub(super) fn differs(now: &Metadata, before: &Metadata) -> bool {
    now.len() != before.len() || now.modified().ok() != before.modified().ok()
}
