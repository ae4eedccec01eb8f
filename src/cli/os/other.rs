//! Files on systems other than Unix, with no more than the standard library knows of them.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

#[cfg(windows)]
pub(in crate::cli) fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

#[cfg(not(windows))]
pub(in crate::cli) fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Files have no number here, so those that agree in everything else are taken for one.
pub(in crate::cli) fn same_file(a: &Metadata, b: &Metadata) -> bool {
    let marks = |file: &Metadata| (file.len(), file.created().ok(), file.modified().ok());
    a.is_file() && b.is_file() && marks(a) == marks(b)
}

pub(in crate::cli) fn feeds_itself(input: &Metadata, output: &Metadata) -> bool {
    same_file(input, output)
}

pub(in crate::cli) fn open_found(path: &Path) -> io::Result<File> {
    File::open(path)
}

pub(in crate::cli) fn is_ready(_: &File, _: bool) -> bool {
    true
}

pub(in crate::cli) fn widen_pipe(_: &File) {}

pub(in crate::cli) fn set_access(file: &File, model: Option<&Metadata>) -> io::Result<()> {
    model.map_or(Ok(()), |model| file.set_permissions(model.permissions()))
}

/// Only a sync shows here whether all the writes went through.
pub(in crate::cli) fn close(file: File) -> io::Result<()> {
    if file.metadata().is_ok_and(|file| file.is_file()) {
        file.sync_all()
    } else {
        Ok(())
    }
}

/// A directory cannot be opened here.
pub(in crate::cli) fn sync_directory(_: &Path) -> io::Result<()> {
    Ok(())
}

/// An interrupted program ends at once, and leaves its temporary file.
pub(in crate::cli) mod signals {
    pub(in crate::cli) fn hold() {}

    pub(in crate::cli) fn release() {}

    pub(in crate::cli) fn if_caught(_: impl FnOnce()) {}

    pub(in crate::cli) fn die_of_broken_pipe() -> ! {
        std::process::exit(1)
    }
}
