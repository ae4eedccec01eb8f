//! Files and streams on Unix.

use std::ffi::OsString;
use std::fs::{DirBuilder, File, Metadata, OpenOptions};
use std::io::{self, Seek};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::getpgrp;
use rustix::termios::{LocalModes, tcgetattr, tcgetpgrp, tcgetwinsize};

use crate::cli::os::common::Direction;

/// Tells a file from all others that exist at the same time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum FileId {
    /// The numbers of a file system and of an inode.
    Inode(u64, u64),
    /// A disk is one file under all its device nodes.
    Disk(u64),
}

pub(crate) fn file_id(metadata: &Metadata) -> FileId {
    match is_disk(metadata) {
        true => FileId::Disk(metadata.rdev()),
        false => FileId::Inode(metadata.dev(), metadata.ino()),
    }
}

/// A name from a piece of the bytes of others.
pub(crate) fn name_from_bytes(bytes: &[u8]) -> OsString {
    OsString::from_vec(bytes.to_vec())
}

/// A standard stream as a plain file, with no buffer and no errors hidden.
pub(crate) fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

pub(crate) fn is_disk(metadata: &Metadata) -> bool {
    metadata.file_type().is_block_device()
}

pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    file_id(a) == file_id(b)
}

/// Whether writing to `output` would change what is read from `input`. A terminal or a socket
/// can be both without harm.
pub(crate) fn feeds_itself(input: &Metadata, output: &Metadata) -> bool {
    let kind = input.file_type();
    is_same_file(input, output) && !kind.is_char_device() && !kind.is_socket()
}

/// Opens what was seen to be a regular file. Should it have been swapped since, this neither
/// follows a link nor waits for a FIFO.
pub(crate) fn open_regular(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    // The first try asks the holder of a lease to give it up. Linux takes it away after 45 seconds.
    const LEASE_WAIT: Duration = Duration::from_secs(60);
    let (options, mut waited) = (
        options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK),
        Duration::ZERO,
    );
    loop {
        match options.open(path) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock && waited < LEASE_WAIT => {
                let pause = waited / 8 + Duration::from_millis(1);
                std::thread::sleep(pause);
                waited += pause;
            }
            opened => return opened,
        }
    }
}

pub(crate) fn change_time(metadata: &Metadata) -> (i64, i64) {
    (metadata.ctime(), metadata.ctime_nsec())
}

pub(crate) fn link_count(metadata: &Metadata) -> u64 {
    metadata.nlink()
}

/// Drops what the cache holds of a `file` that has been synced, where the system can.
pub(crate) fn evict(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
    let _ = file;
}

/// If a sparse `file` is at a hole, moves past at most `most` bytes of it and returns their number.
pub(crate) fn skip_hole(mut file: &File, metadata: &Metadata, most: usize) -> io::Result<usize> {
    if !metadata.is_file() || metadata.blocks() >= metadata.len() / 512 {
        return Ok(0);
    }
    let position = file.stream_position()?;
    #[cfg(any(target_os = "linux", target_os = "macos", target_os = "freebsd"))]
    let hole_end = match rustix::fs::seek(file, rustix::fs::SeekFrom::Data(position)) {
        // No data follows. The file may have shrunk, so the hole ends where the file does now.
        Err(rustix::io::Errno::NXIO) => file.metadata()?.len(),
        next_data => next_data.unwrap_or(position),
    };
    #[cfg(not(any(target_os = "linux", target_os = "macos", target_os = "freebsd")))]
    let hole_end = position;
    let len = hole_end.saturating_sub(position).min(most as u64);
    file.seek(io::SeekFrom::Start(position + len))?;
    Ok(len as usize)
}

/// The rights that new files are denied. Asking changes them for a moment, so no other thread may run.
#[allow(
    clippy::useless_conversion,
    reason = "a mode has 16 bits on some systems"
)]
pub(crate) fn umask() -> u32 {
    let mask = rustix::process::umask(rustix::fs::Mode::all());
    rustix::process::umask(mask);
    mask.as_raw_mode().into()
}

/// Makes a directory that only its owner can enter.
pub(crate) fn create_directory(path: &Path) -> io::Result<()> {
    DirBuilder::new().mode(0o700).create(path)
}

/// Opens a directory, and nothing else, where the system can.
pub(crate) fn open_directory(path: &Path) -> io::Result<File> {
    OpenOptions::new()
        .read(true)
        .custom_flags(libc::O_DIRECTORY)
        .open(path)
}

/// Syncs the directory at `path`, which holds `entry`. If that cannot be read, as a drop box cannot,
/// its whole file system is synced.
pub(crate) fn sync_directory(path: &Path, entry: &File) -> io::Result<()> {
    let _ = entry;
    match open_directory(path) {
        #[cfg(target_os = "linux")]
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            Ok(rustix::fs::syncfs(entry)?)
        }
        opened => opened?.sync_all(),
    }
}

/// Sets aside `len` bytes for `file` without changing its content, where the file system can. If there
/// is no room, it is left with the blocks and, where permitted, the time that it had.
pub(crate) fn reserve(file: &File, len: u64) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{FallocateFlags, SeekFrom, StatVfs, fallocate, fstatvfs, seek};
        use rustix::io::Errno;
        let (before, keep_size) = (file.metadata()?, FallocateFlags::KEEP_SIZE);
        // A failed try leaves traces, so none is made that is sure to fail. Some file systems state no size.
        let lacking = len.saturating_sub(512 * before.blocks());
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
            // Blocks that were set aside and never written still count as holes.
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

/// Waits until `stream` is ready, a signal comes, or the `timeout` is up. Says whether it is ready.
pub(crate) fn is_ready(
    stream: impl AsFd,
    direction: Direction,
    timeout: Option<Duration>,
) -> io::Result<bool> {
    let event = match direction {
        Direction::Read => PollFlags::IN,
        Direction::Write => PollFlags::OUT,
    };
    let timeout = timeout.and_then(|it| Timespec::try_from(it).ok());
    match poll(&mut [PollFd::new(&stream, event)], timeout.as_ref()) {
        Err(rustix::io::Errno::INTR) => Ok(false),
        ready => Ok(ready? == 1),
    }
}

/// Prepares a regular `file` for a live log, as far as its file system allows.
///
/// The log is appended to, or else a write after a truncation would leave a hole before it. A
/// shared lock shows other processes that it [has a logger](has_logger).
pub(crate) fn begin_log(mut file: &File) {
    use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};
    if let Some(metadata) = file.metadata().ok().filter(Metadata::is_file) {
        if file.stream_position().is_ok_and(|it| it >= metadata.len()) {
            let _ = fcntl_getfl(file).and_then(|flags| fcntl_setfl(file, flags | OFlags::APPEND));
        }
        let _ = file.try_lock_shared();
    }
}

/// Whether another process holds a shared lock on a `file`, as a logger does.
pub(crate) fn has_logger(file: &File) -> bool {
    let is_locked = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
    let is_shared = is_locked && file.try_lock_shared().is_ok();
    let _ = file.unlock();
    is_shared
}

/// If this is a pipe, lets it hold at least `len` bytes, if the system allows.
pub(crate) fn widen_pipe(file: &File, len: usize) {
    #[cfg(target_os = "linux")]
    if rustix::pipe::fcntl_getpipe_size(file).is_ok_and(|now| now < len) {
        let _ = rustix::pipe::fcntl_setpipe_size(file, len);
    }
    let _ = (file, len);
}

/// The width of the terminal on standard error, if drawing there is in nobody's way. It would be
/// from the background, over a pager, or while the user has stopped the terminal's output.
pub(crate) fn free_terminal_width() -> Option<usize> {
    let terminal = io::stderr();
    let in_front = tcgetpgrp(&terminal)
        .ok()
        .is_none_or(|group| group == getpgrp());
    let by_lines =
        tcgetattr(&terminal).is_ok_and(|modes| modes.local_modes.contains(LocalModes::ICANON));
    let columns = tcgetwinsize(&terminal).map_or(0, |size| size.ws_col.into());
    let is_free = in_front
        && by_lines
        && is_ready(&terminal, Direction::Write, Some(Duration::ZERO)).unwrap_or(false);
    is_free.then_some(if columns == 0 { 80 } else { columns })
}
