//! Opening, syncing and removing files and directories on Unix.

pub(crate) use std::fs::remove_file;
use std::fs::{DirBuilder, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Seek};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use super::access::Access;
use crate::cli::os::metadata_errors::is_unsupported;
use crate::system::Hold;
pub(crate) use crate::system::close;

/// Error codes that mean that a file or its file system lacks an operation.
pub(crate) const UNSUPPORTED_CODES: &[i32] = &[libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY];

/// Error codes, besides those for a denied permission, that mean that an operation is not allowed.
pub(crate) const REFUSED_CODES: &[i32] = &[libc::EBADF];

/// Opens an input for reading. It may be a directory.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Opens a path that was seen to be a regular file. If it has been replaced since, this neither
/// follows a link nor blocks on a FIFO.
pub(crate) fn open_regular(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    // The longest wait for a lease. The first try asks its holder to release it, and Linux breaks
    // it after 45 seconds.
    const LEASE_WAIT: Duration = Duration::from_secs(60);
    let (options, mut waited) = (
        options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK),
        Duration::ZERO,
    );
    loop {
        match options.open(path) {
            Err(error) if error.kind() == ErrorKind::WouldBlock && waited < LEASE_WAIT => {
                let pause = waited / 8 + Duration::from_millis(1);
                std::thread::sleep(pause);
                waited += pause;
            }
            opened => return opened,
        }
    }
}

/// Drops a synced `file` from the page cache, where the system supports that.
pub(crate) fn evict(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
    let _ = file;
}

/// If a sparse `file` is at a hole, skips up to `most` bytes of the hole and returns their number.
///
/// Holes are sought on Linux only. On macOS, `SEEK_DATA` has been seen to skip data on APFS.
pub(crate) fn skip_hole(file: &File, metadata: &Metadata, most: usize) -> io::Result<usize> {
    #[cfg(target_os = "linux")]
    if metadata.is_file() && allocated_len(metadata) + 511 < metadata.len() {
        let position = { file }.stream_position()?;
        let hole_end = match rustix::fs::seek(file, rustix::fs::SeekFrom::Data(position)) {
            // No data follows. The file may have shrunk, so the hole ends where the file does now.
            Err(rustix::io::Errno::NXIO) => file.metadata()?.len(),
            next_data => next_data.unwrap_or(position),
        };
        let len = hole_end.saturating_sub(position).min(most as u64);
        { file }.seek(io::SeekFrom::Start(position + len))?;
        return Ok(len as usize);
    }
    let _ = (file, metadata, most);
    Ok(0)
}

/// The bytes that a file takes on its disk.
#[cfg(target_os = "linux")]
fn allocated_len(metadata: &Metadata) -> u64 {
    512 * std::os::unix::fs::MetadataExt::blocks(metadata)
}

/// Writes a `file` to its disk.
///
/// On macOS, `sync_all` uses `F_FULLFSYNC`, which only some file systems have. The others still
/// have `fsync`.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if cfg!(target_vendor = "apple") && is_unsupported(&error) => {
            Ok(rustix::fs::fsync(file)?)
        }
        synced => synced,
    }
}

/// Makes a directory that only its owner can enter.
pub(crate) fn create_directory(path: &Path) -> io::Result<()> {
    DirBuilder::new().mode(0o700).create(path)
}

/// Opens a directory. Fails if `path` is anything else.
pub(crate) fn open_directory(path: &Path) -> io::Result<File> {
    OpenOptions::new()
        .read(true)
        .custom_flags(libc::O_DIRECTORY)
        .open(path)
}

/// Syncs the directory at `path`, which holds `entry`. If the directory is not readable, its whole
/// file system is synced instead, on Linux.
pub(crate) fn sync_directory(path: &Path, entry: &File) -> io::Result<()> {
    let _ = entry;
    match open_directory(path) {
        #[cfg(target_os = "linux")]
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(rustix::fs::syncfs(entry)?),
        opened => sync(&opened?),
    }
}

/// Whether a file may be [overwritten](overwrite) after this `error` in replacing it. That is so
/// for a mount point, and in a directory that this user may not change.
pub(crate) fn may_overwrite_after(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(
        error.kind(),
        ResourceBusy | CrossesDevices | PermissionDenied | ReadOnlyFilesystem
    )
}

/// Copies a complete `draft` into `target` while signals wait. The target is first made as private
/// as `access`, and space is reserved. If either fails, the target is left as it was.
pub(crate) fn overwrite(mut target: &File, mut draft: &File, access: &Access) -> io::Result<()> {
    let (len, old_access) = (
        draft.metadata()?.len(),
        Access::of(target, &target.metadata()?),
    );
    let _hold = Hold::new();
    let prepared = access
        .confine(target)
        .and_then(|is_confined| match is_confined {
            true => reserve(target, len),
            false => Err(io::Error::other(
                "it cannot be replaced, nor be made as private as the input",
            )),
        });
    // A failure to restore the access must not hide the first error.
    prepared.inspect_err(|_| drop(old_access.map(|it| it.restore(target))))?;
    draft.rewind()?;
    io::copy(&mut draft, &mut target)?;
    target.set_len(len)
}

/// Reserves `len` bytes for `file` without changing its content, where the file system supports
/// that. If there is no room, the file's blocks and, where permitted, its time are restored.
fn reserve(file: &File, len: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{FallocateFlags, SeekFrom, StatVfs, fallocate, fstatvfs, seek};
        use rustix::io::Errno;
        let (before, keep_size) = (file.metadata()?, FallocateFlags::KEEP_SIZE);
        // A failed reservation leaves traces, so check the free space first. Some file systems
        // report no size.
        let lacking = len.saturating_sub(allocated_len(&before));
        let is_root = rustix::process::geteuid().is_root();
        let free = |it: StatVfs| {
            if is_root { it.f_bfree } else { it.f_bavail }.saturating_mul(it.f_frsize)
        };
        if fstatvfs(file).is_ok_and(|it| it.f_blocks > 0 && lacking > free(it)) {
            return Err(Errno::NOSPC.into());
        }
        if let Err(error @ (Errno::NOSPC | Errno::DQUOT | Errno::FBIG)) =
            fallocate(file, keep_size, 0, len)
        {
            // Free the blocks that were reserved. They were never written, so they still count as
            // holes.
            let mut data = 0;
            while let Ok(hole) = seek(file, SeekFrom::Hole(data)) {
                data = seek(file, SeekFrom::Data(hole)).unwrap_or(before.len());
                let _ = fallocate(
                    file,
                    keep_size | FallocateFlags::PUNCH_HOLE,
                    hole,
                    data.saturating_sub(hole),
                );
            }
            let _ = file.set_len(before.len());
            let _ = before.modified().and_then(|time| file.set_modified(time));
            return Err(error.into());
        }
    }
    let _ = (file, len);
    Ok(())
}
