//! Systems other than Unix, with no more than the standard library knows of them. An interrupted
//! program ends at once there, and leaves its temporary file.

pub use std::alloc::System as Allocator;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::common::{Direction, ExistingTarget, temporary_name};
use super::metadata_errors::{MetadataErrors, is_unsupported};

pub(crate) fn start(_: &'static str) {}

#[cfg(windows)]
pub(crate) fn duplicate(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

#[cfg(not(windows))]
pub(crate) fn duplicate(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Files have no number here, so those that agree in everything else are taken for one.
pub(crate) type FileId = (fs::FileType, u64, Option<SystemTime>, Option<SystemTime>);

pub(crate) fn file_id(file: &Metadata) -> FileId {
    (
        file.file_type(),
        file.len(),
        file.created().ok(),
        file.modified().ok(),
    )
}

pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    file_id(a) == file_id(b)
}

pub(crate) fn name_from_bytes(bytes: &[u8]) -> OsString {
    String::from_utf8_lossy(bytes).into_owned().into()
}

pub(crate) fn feeds_itself(input: &Metadata, output: &Metadata) -> bool {
    input.is_file() && is_same_file(input, output)
}

pub(crate) fn open_regular(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    options.open(path)
}

pub(crate) fn change_time(metadata: &Metadata) -> Option<SystemTime> {
    metadata.modified().ok()
}

pub(crate) fn link_count(_: &Metadata) -> u64 {
    1
}

pub(crate) fn evict(_: &File) {}

pub(crate) fn prepare_heap() {}

pub(crate) fn skip_hole(_: &File, _: &Metadata, _: usize) -> io::Result<usize> {
    Ok(0)
}

pub(crate) fn is_planted(_: &Metadata, _: &Metadata, _: Option<&Metadata>) -> bool {
    false
}

pub(crate) fn is_disk(_: &Metadata) -> bool {
    false
}

pub(crate) fn umask() -> u32 {
    0
}

pub(crate) fn create_directory(path: &Path) -> io::Result<()> {
    fs::create_dir(path)
}

pub(crate) fn open_directory(_: &Path) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A directory cannot be opened here.
pub(crate) fn sync_directory(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
}

pub(crate) fn reserve(_: &File, _: u64) -> io::Result<()> {
    Ok(())
}

pub(crate) fn begin_log(_: &File) {}

pub(crate) fn has_logger(_: &File) -> bool {
    false
}

pub(crate) fn widen_pipe(_: &File, _: usize) {}

pub(crate) fn free_terminal_width() -> Option<usize> {
    Some(80)
}

pub(crate) fn memory_limit() -> Option<usize> {
    None
}

pub(crate) fn spare_descriptors() -> Option<usize> {
    None
}

pub(crate) fn on_broken_pipe() {}

/// Only a sync shows here whether all the writes went through.
pub(crate) fn close(file: File) -> io::Result<()> {
    match file
        .metadata()
        .is_ok_and(|file| file.is_file())
        .then(|| file.sync_all())
    {
        Some(Err(error)) if !is_unsupported(&error) => Err(error),
        _ => Ok(()),
    }
}

pub(crate) struct Hold;

impl Hold {
    pub(crate) fn new() -> Self {
        Self
    }
}

impl Drop for Hold {
    fn drop(&mut self) {}
}

/// The read-only flag is all there is.
#[derive(Clone)]
pub(crate) struct Access(Permissions);

pub(crate) enum Handover {}

impl Access {
    pub(crate) fn of(_: &File, metadata: &Metadata) -> Option<Self> {
        metadata.is_file().then(|| Self(metadata.permissions()))
    }

    pub(crate) fn at(_: &Path, metadata: &Metadata) -> Self {
        Self(metadata.permissions())
    }

    pub(crate) fn private(&self) -> Self {
        Self(self.0.clone())
    }

    pub(crate) fn for_outputs(&self, _: u32) -> Self {
        Self(self.0.clone())
    }

    pub(crate) fn admits_more_than(&self, _: &Self) -> bool {
        false
    }

    pub(crate) fn within(self, _: &Self) -> Self {
        self
    }

    pub(crate) fn like(self, _: &Self) -> Self {
        self
    }

    pub(crate) fn confine(&self, _: &File) -> io::Result<bool> {
        Ok(true)
    }

    pub(crate) fn is_unmasked(&self) -> bool {
        false
    }

    pub(crate) fn restore(&self, _: &File) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn apply(
        &self,
        file: &File,
        errors: &mut MetadataErrors,
    ) -> io::Result<Option<Handover>> {
        errors.allow("set its mode", file.set_permissions(self.0.clone()))?;
        Ok(None)
    }
}

impl Handover {
    pub(crate) fn make(self, _: &File, _: &mut MetadataErrors) -> io::Result<()> {
        match self {}
    }
}

pub(crate) fn create_unnamed(_: &Path, _: u16) -> Option<File> {
    None
}

pub(crate) fn give_name(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// A name that is removed when this is dropped, unless the file has its real one by then.
pub(crate) struct TemporaryName(PathBuf);

impl TemporaryName {
    pub(crate) fn create(directory: &Path, _: u16) -> io::Result<(Self, File)> {
        let path = directory.join(temporary_name());
        File::create_new(&path).map(|file| (Self(path), file))
    }

    pub(crate) fn give_to(_: &File, _: &Path) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn rename(&mut self, target: &OsStr, existing: ExistingTarget) -> io::Result<()> {
        let target = self.0.with_file_name(target);
        if existing != ExistingTarget::Replace {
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

pub(crate) fn is_ready(_: &File, _: Direction, _: Option<Duration>) -> io::Result<bool> {
    Err(io::Error::other("--flush-timeout works only on Unix"))
}

pub(crate) struct StopDeferral;

impl StopDeferral {
    pub(crate) fn new() -> Self {
        Self
    }
}

pub(crate) fn is_stop_deferred() -> bool {
    false
}
