//! A file's identity, type and times on Windows.
//!
//! `std::fs::Metadata` will not do. It has no stable way to identify a file, it may call a pipe a
//! regular file, and it cannot be had for a device such as `NUL`.

use std::fs::{self, File, OpenOptions};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Component, Path, Prefix};
use std::time::SystemTime;

use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT, FILE_READ_ATTRIBUTES,
};

use crate::cli::os::is_same_file;
use crate::cli::os::metadata_errors::is_unsupported;
use crate::system::{self, FileFacts};

/// Tells a file from all others that exist at the same time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum FileId {
    /// The serial number of a volume, and the file's number on it.
    Number(u64, u128),
    /// A hash of the normalized path, on a network file system that does not number its files.
    Path(u64),
    /// A pipe or a character device. These have no identity.
    Stream,
}

#[derive(Clone)]
pub(crate) struct Metadata {
    /// `None` for a pipe or a character device.
    on_disk: Option<fs::Metadata>,
    id: FileId,
    facts: FileFacts,
}

impl Metadata {
    fn of_stream() -> Self {
        Self {
            on_disk: None,
            id: FileId::Stream,
            facts: FileFacts::default(),
        }
    }

    fn on_disk(&self) -> io::Result<&fs::Metadata> {
        self.on_disk.as_ref().ok_or(ErrorKind::Unsupported.into())
    }

    pub(crate) fn is_file(&self) -> bool {
        self.on_disk().is_ok_and(fs::Metadata::is_file)
    }

    pub(crate) fn is_dir(&self) -> bool {
        self.on_disk().is_ok_and(fs::Metadata::is_dir)
    }

    pub(crate) fn is_symlink(&self) -> bool {
        self.on_disk().is_ok_and(fs::Metadata::is_symlink)
    }

    pub(super) fn is_read_only(&self) -> bool {
        self.on_disk().is_ok_and(|it| it.permissions().readonly())
    }

    pub(crate) fn len(&self) -> u64 {
        self.on_disk().map_or(0, fs::Metadata::len)
    }

    pub(crate) fn accessed(&self) -> io::Result<SystemTime> {
        self.on_disk()?.accessed()
    }

    pub(crate) fn modified(&self) -> io::Result<SystemTime> {
        self.on_disk()?.modified()
    }
}

/// The metadata of an open `file`. One that has none counts as a stream. Examples are a whole disk,
/// and a file that a Unix shell has opened for a program under wine.
pub(crate) fn metadata_of(file: &File) -> io::Result<Metadata> {
    match query(file) {
        Err(error) if is_unsupported(&error) => Ok(Metadata::of_stream()),
        queried => queried,
    }
}

fn query(file: &File) -> io::Result<Metadata> {
    if !system::is_on_disk(file) {
        return Ok(Metadata::of_stream());
    }
    let facts = FileFacts::of(file)?;
    let id = match facts.number {
        Some(number) => FileId::Number(facts.volume, number),
        None => {
            let mut hasher = DefaultHasher::new();
            system::final_path(file)?.hash(&mut hasher);
            FileId::Path(hasher.finish())
        }
    };
    let on_disk = Some(file.metadata()?);
    Ok(Metadata { on_disk, id, facts })
}

pub(crate) fn metadata(path: impl AsRef<Path>) -> io::Result<Metadata> {
    metadata_at(path.as_ref(), 0)
}

pub(crate) fn symlink_metadata(path: impl AsRef<Path>) -> io::Result<Metadata> {
    metadata_at(path.as_ref(), FILE_FLAG_OPEN_REPARSE_POINT)
}

fn metadata_at(path: &Path, flags: u32) -> io::Result<Metadata> {
    if names_a_stream(path) {
        return Ok(Metadata::of_stream());
    }
    // A directory can be opened only with backup semantics.
    let file = OpenOptions::new()
        .access_mode(FILE_READ_ATTRIBUTES)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS | flags)
        .open(path)?;
    query(&file)
}

/// Whether `path` names a pipe, the console or the null device. These are not opened for their
/// metadata, because opening a named pipe uses up a connection to its server.
fn names_a_stream(path: &Path) -> bool {
    let path = std::path::absolute(path).unwrap_or_default();
    let Some(Component::Prefix(prefix)) = path.components().next() else {
        return false;
    };
    match prefix.kind() {
        Prefix::DeviceNS(name) | Prefix::Verbatim(name) => {
            ["pipe", "nul", "con", "conin$", "conout$"]
                .iter()
                .any(|it| name.eq_ignore_ascii_case(it))
        }
        Prefix::UNC(_, share) => share.eq_ignore_ascii_case("pipe"),
        _ => false,
    }
}

pub(crate) fn file_id(metadata: &Metadata) -> FileId {
    metadata.id
}

/// Whether a file is a whole disk. A disk has no metadata on Windows, so it is refused as a named
/// output, and is a stream otherwise.
pub(crate) fn is_disk(_: &Metadata) -> bool {
    false
}

/// Whether writing to `output` would change what is read from `input`.
pub(crate) fn feeds_itself(input: &Metadata, output: &Metadata) -> bool {
    input.is_file() && is_same_file(input, output)
}

pub(crate) fn change_time(metadata: &Metadata) -> i64 {
    metadata.facts.change_time
}

pub(crate) fn link_count(metadata: &Metadata) -> u64 {
    metadata.facts.links.into()
}
