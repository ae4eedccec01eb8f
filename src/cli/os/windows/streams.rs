//! Pipes, the console and live logs on Windows.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsHandle;
use std::path::Path;
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::ERROR_SHARING_VIOLATION;
use windows_sys::Win32::Storage::FileSystem::{FILE_SHARE_DELETE, FILE_SHARE_READ};

use crate::cli::os::Direction;
use crate::system;

/// The bytes that are written at a time after an interrupt. A write of any length may block on
/// Windows, so the interrupt waits only for a few seconds.
pub(crate) const ATOMIC_WRITE_LEN: usize = 4096;

/// The longest pause between two looks at an empty pipe.
const MAX_PAUSE: Duration = Duration::from_millis(20);

/// A standard stream as a plain file, with no buffer and no errors hidden.
pub(crate) fn duplicate(stream: impl AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// Whether [`is_ready`] works on a `stream`. It does on files and pipes, but not on the console.
pub(crate) fn can_poll(stream: &File) -> bool {
    let error = system::bytes_in_pipe(stream).err();
    system::is_on_disk(stream) || error.is_none_or(|it| it.kind() == ErrorKind::BrokenPipe)
}

/// Waits until `stream` is ready or the `timeout` is up, and returns whether it is ready.
///
/// Windows cannot wait on a pipe without reading it, so this looks at the pipe at growing
/// intervals. Without a timeout, the caller's read does the waiting.
pub(crate) fn is_ready(
    stream: &File,
    direction: Direction,
    timeout: Option<Duration>,
) -> io::Result<bool> {
    let (Direction::Read, Some(timeout)) = (direction, timeout) else {
        return Ok(true);
    };
    let start = Instant::now();
    // An error counts as ready. The read then reports it, or the end of the input.
    while matches!(system::bytes_in_pipe(stream), Ok(0)) {
        match start.elapsed() {
            waited if waited >= timeout => return Ok(false),
            waited if waited < Duration::from_millis(1) => std::thread::yield_now(),
            waited => std::thread::sleep((waited / 4).min(MAX_PAUSE).min(timeout - waited)),
        }
    }
    Ok(true)
}

/// Does nothing. A lock would block the logger's own writes, and [`has_logger`] needs none.
pub(crate) fn begin_log(_: &File) {}

/// Whether another process has the file at `path` open for writing, as a logger does.
pub(crate) fn has_logger(_: &File, path: &Path) -> bool {
    let mut options = OpenOptions::new();
    options
        .read(true)
        .share_mode(FILE_SHARE_READ | FILE_SHARE_DELETE);
    options
        .open(path)
        .is_err_and(|it| it.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32))
}

/// Does nothing, since the size of a pipe is fixed when it is created.
pub(crate) fn widen_pipe(_: &File, _: usize) {}

/// The width of the console on standard error, in columns.
pub(crate) fn free_terminal_width() -> Option<usize> {
    let size = terminal_size::terminal_size_of(io::stderr());
    Some(size.map_or(80, |(width, _)| width.0.max(1).into()))
}
