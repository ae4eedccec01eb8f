//! Systems other than Unix, with no more than the standard library knows of them. An interrupted
//! program ends at once there, and leaves its temporary file.

pub use std::alloc::System as Allocator;
use std::ffi::OsStr;
use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::path::{Path, PathBuf};

use super::{Direction, Existing, Refusals, temporary_name};

pub(in crate::cli) fn start(_: &'static str) {}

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
    let marks = |file: &Metadata| {
        (
            file.file_type(),
            file.len(),
            file.created().ok(),
            file.modified().ok(),
        )
    };
    marks(a) == marks(b)
}

pub(in crate::cli) fn feeds_itself(input: &Metadata, output: &Metadata) -> bool {
    input.is_file() && same_file(input, output)
}

pub(in crate::cli) fn open_regular(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    options.open(path)
}

pub(in crate::cli) fn change_time(metadata: &Metadata) -> Option<std::time::SystemTime> {
    metadata.modified().ok()
}

pub(in crate::cli) fn link_count(_: &Metadata) -> u64 {
    1
}

pub(in crate::cli) fn evict(_: &File) {}

pub(in crate::cli) fn is_planted(_: &Metadata, _: &Metadata, _: Option<&Metadata>) -> bool {
    false
}

pub(in crate::cli) fn is_disk(_: &Metadata) -> bool {
    false
}

pub(in crate::cli) fn umask() -> u32 {
    0
}

pub(in crate::cli) fn create_directory(path: &Path) -> io::Result<()> {
    fs::create_dir(path)
}

pub(in crate::cli) fn open_directory(_: &Path) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A directory cannot be opened here.
pub(in crate::cli) fn sync_directory(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
}

pub(in crate::cli) fn reserve(_: &File, _: u64) -> io::Result<()> {
    Ok(())
}

pub(in crate::cli) fn wait_for(_: &File, _: Direction) {
    std::thread::sleep(std::time::Duration::from_millis(1));
}

pub(in crate::cli) fn widen_pipe(_: &File, _: usize) {}

pub(in crate::cli) fn free_terminal_width() -> Option<usize> {
    Some(80)
}

pub(in crate::cli) fn memory_limit() -> Option<u64> {
    None
}

pub(in crate::cli) fn spare_descriptors() -> Option<u64> {
    None
}

pub(in crate::cli) fn on_broken_pipe() {}

/// Only a sync shows here whether all the writes went through.
pub(in crate::cli) fn close(file: File) -> io::Result<()> {
    match file
        .metadata()
        .is_ok_and(|file| file.is_file())
        .then(|| file.sync_all())
    {
        Some(Err(error)) if !super::is_unsupported(&error) => Err(error),
        _ => Ok(()),
    }
}

pub(in crate::cli) struct Hold;

impl Hold {
    pub(in crate::cli) fn new() -> Self {
        Self
    }
}

/// The read-only flag is all there is.
pub(in crate::cli) struct Access(Permissions);

pub(in crate::cli) enum Handover {}

impl Access {
    pub(in crate::cli) fn of(_: &File, metadata: &Metadata) -> Option<Self> {
        metadata.is_file().then(|| Self(metadata.permissions()))
    }

    pub(in crate::cli) fn at(_: &Path, metadata: &Metadata) -> Self {
        Self(metadata.permissions())
    }

    pub(in crate::cli) fn private(&self) -> Self {
        Self(self.0.clone())
    }

    pub(in crate::cli) fn for_outputs(&self, _: u32) -> Self {
        Self(self.0.clone())
    }

    pub(in crate::cli) fn admits_more_than(&self, _: &Self) -> bool {
        false
    }

    pub(in crate::cli) fn within(self, _: &Self) -> Self {
        self
    }

    pub(in crate::cli) fn like(self, _: &Self) -> Self {
        self
    }

    pub(in crate::cli) fn confine(&self, _: &File) -> io::Result<bool> {
        Ok(true)
    }

    pub(in crate::cli) fn is_unmasked(&self) -> bool {
        false
    }

    pub(in crate::cli) fn restore(&self, _: &File) -> io::Result<()> {
        Ok(())
    }

    pub(in crate::cli) fn apply(
        &self,
        file: &File,
        refusals: &mut Refusals,
    ) -> io::Result<Option<Handover>> {
        refusals.allow("set its mode", file.set_permissions(self.0.clone()))?;
        Ok(None)
    }
}

impl Handover {
    pub(in crate::cli) fn make(self, _: &File, _: &mut Refusals) -> io::Result<()> {
        match self {}
    }
}

pub(in crate::cli) fn create_unnamed(_: &Path, _: u16) -> Option<File> {
    None
}

pub(in crate::cli) fn give_name(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A name that is removed when this is dropped, unless the file has its real one by then.
pub(in crate::cli) struct TemporaryName(PathBuf);

impl TemporaryName {
    pub(in crate::cli) fn create(directory: &Path, _: u16) -> io::Result<(Self, File)> {
        let path = directory.join(temporary_name());
        File::create_new(&path).map(|file| (Self(path), file))
    }

    pub(in crate::cli) fn give_to(_: &File, _: &Path) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(in crate::cli) fn rename(&mut self, target: &OsStr, existing: Existing) -> io::Result<()> {
        let target = self.0.with_file_name(target);
        if existing != Existing::Replace {
            // An empty file of our own holds the name until it is replaced.
            File::create_new(&target)?;
        }
        fs::rename(&self.0, target)
    }
}

impl Drop for TemporaryName {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

pub(in crate::cli) fn is_ready(
    _: &File,
    _: Direction,
    _: Option<std::time::Duration>,
) -> io::Result<bool> {
    Err(io::Error::other("--flush-timeout works only on Unix"))
}

pub(in crate::cli) struct StopDeferral;

impl StopDeferral {
    pub(in crate::cli) fn new() -> Self {
        Self
    }

    pub(in crate::cli) fn has_signal(&self) -> bool {
        false
    }
}
