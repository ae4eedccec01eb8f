//! Opening, syncing and removing files and directories on Windows.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::windows::fs::OpenOptionsExt;
use std::path::Path;

use windows_sys::Win32::Foundation::{
    ERROR_INVALID_FUNCTION, ERROR_INVALID_HANDLE, ERROR_NO_SECURITY_ON_OBJECT, ERROR_NONE_MAPPED,
    ERROR_NOT_SUPPORTED, GENERIC_READ,
};
use windows_sys::Win32::Storage::FileSystem::{FILE_FLAG_BACKUP_SEMANTICS, WRITE_DAC};

use super::access::Access;
use super::metadata::Metadata;
use super::names::has_wildcards;

/// Error codes that mean that a file or its file system lacks an operation.
pub(crate) const UNSUPPORTED_CODES: &[i32] = &[
    ERROR_INVALID_FUNCTION as i32,
    ERROR_INVALID_HANDLE as i32,
    ERROR_NOT_SUPPORTED as i32,
    ERROR_NO_SECURITY_ON_OBJECT as i32,
];

/// Error codes, besides those for a denied permission, that mean that an operation is not allowed.
/// A file server may refuse an access control list that names an account it does not know.
pub(crate) const REFUSED_CODES: &[i32] = &[ERROR_NONE_MAPPED as i32];

/// Opens an input for reading. It may be a directory.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    if has_wildcards(path) {
        return Err(io::Error::new(ErrorKind::NotFound, "no file matches"));
    }
    let mut options = OpenOptions::new();
    options.read(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    options.open(path)
}

/// Opens a path that was seen to be a regular file. Reparse points are followed, because files that
/// are deduplicated or stored in a cloud have no content otherwise.
pub(crate) fn open_regular(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    options.open(path)
}

/// Opens a file with these `rights` and, if it is permitted, the right to set its access control
/// list. A network share often denies that right.
pub(super) fn open_to_protect(
    options: &mut OpenOptions,
    rights: u32,
    path: &Path,
) -> io::Result<File> {
    match options.access_mode(rights | WRITE_DAC).open(path) {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => {
            options.access_mode(rights).open(path)
        }
        opened => opened,
    }
}

pub(crate) fn create_directory(path: &Path) -> io::Result<()> {
    fs::create_dir(path)
}

pub(crate) fn open_directory(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    open_to_protect(
        options.custom_flags(FILE_FLAG_BACKUP_SEMANTICS),
        GENERIC_READ,
        path,
    )
}

/// Writes a `file` to its disk, if it has one. Syncing a pipe would wait for its reader.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    match crate::system::is_on_disk(file) {
        true => file.sync_all(),
        false => Ok(()),
    }
}

/// Does nothing, since Windows documents no way to sync a directory. A file is synced again once it
/// has its name.
pub(crate) fn sync_directory(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
}

/// Closes a file. Windows reports no failed writes at that point.
pub(crate) fn close(_: File) -> io::Result<()> {
    Ok(())
}

/// Does nothing, since Windows documents no way to drop a file from the cache.
pub(crate) fn evict(_: &File) {}

/// Skips nothing: holes are read as zeros.
pub(crate) fn skip_hole(_: &File, _: &Metadata, _: usize) -> io::Result<usize> {
    Ok(0)
}

/// Removes a file, even if it is read-only.
pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    despite_read_only(path, || fs::remove_file(path))
}

/// Runs an `action` that removes the file at `path`. If the file's read-only attribute stops it,
/// the attribute is cleared for a second try, and is set again if that fails too.
pub(super) fn despite_read_only(
    path: &Path,
    action: impl Fn() -> io::Result<()>,
) -> io::Result<()> {
    let Err(error) = action() else {
        return Ok(());
    };
    let original = match fs::symlink_metadata(path) {
        Ok(file) if file.is_file() && file.permissions().readonly() => file.permissions(),
        _ => return Err(error),
    };
    let mut writable = original.clone();
    #[expect(
        clippy::permissions_set_readonly_false,
        reason = "the lint is about Unix"
    )]
    writable.set_readonly(false);
    fs::set_permissions(path, writable).or(Err(error))?;
    action().inspect_err(|_| drop(fs::set_permissions(path, original)))
}

/// Whether a file may be [overwritten](overwrite) after an error in replacing it. On Windows it
/// never may, because the usual cause is that another program is using the file.
pub(crate) fn may_overwrite_after(_: &io::Error) -> bool {
    false
}

pub(crate) fn overwrite(_: &File, _: &File, _: &Access) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}
