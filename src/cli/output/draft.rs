//! The private file that an output is written to until it is complete.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::path::PathBuf;

use super::sparse::Sparse;
use crate::cli::os::{self, ExistingTarget, Metadata, TemporaryName, directory_of};
use crate::cli::spool;

pub(crate) struct Draft {
    pub(crate) file: File,
    pub(crate) home: Home,
    /// The path that the complete file will get.
    pub(crate) target: PathBuf,
    pub(crate) existing: ExistingTarget,
    /// The regular file that had the target's name at the start.
    pub(crate) replaced: Option<Metadata>,
    /// The state for turning zeros into holes, if that is enabled.
    pub(crate) sparse: Option<Sparse>,
}

/// The location of a draft. Dropping this leaves no file behind.
pub(crate) enum Home {
    /// The draft is in its target's directory, and has no name.
    Unnamed,
    Named(TemporaryName),
    /// The draft is in the temporary directory, because no file can be created beside the target.
    /// The target will be overwritten.
    Elsewhere,
}

impl Draft {
    pub(crate) fn create(
        target: PathBuf,
        existing: ExistingTarget,
        replaced: Option<Metadata>,
    ) -> io::Result<Self> {
        let directory = directory_of(&target);
        let created = match os::create_unnamed(directory) {
            Some(file) => Ok((Home::Unnamed, file)),
            None => TemporaryName::create(directory).map(|it| (Home::Named(it.0), it.1)),
        };
        let (home, file) = match created {
            Err(error) if replaced.is_some() && os::may_overwrite_after(&error) => {
                os::open_regular(OpenOptions::new().write(true), &target)?;
                (Home::Elsewhere, spool::create()?)
            }
            created => created?,
        };
        Ok(Self {
            file,
            home,
            target,
            existing,
            replaced,
            sparse: None,
        })
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.sparse {
            Some(sparse) => sparse.write(&self.file, bytes).map(|()| bytes.len()),
            None => self.file.write(bytes),
        }
    }
}
