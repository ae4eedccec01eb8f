//! Pipes, terminals and live logs on Unix.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Seek};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::getpgrp;
use rustix::termios::{LocalModes, tcgetattr, tcgetpgrp, tcgetwinsize};

use crate::cli::os::Direction;

/// A pipe that is [ready](is_ready) for writing takes this many bytes without blocking.
pub(crate) const ATOMIC_WRITE_LEN: usize = libc::PIPE_BUF;

/// A standard stream as a plain file, with no buffer and no errors hidden.
pub(crate) fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Whether [`is_ready`] works on a `stream`. On macOS, `poll` does not support devices.
pub(crate) fn can_poll(stream: &File) -> bool {
    !(cfg!(target_vendor = "apple") && stream.is_terminal())
}

/// Waits until `stream` is ready, a signal arrives, or the `timeout` is up. Returns whether it is
/// ready.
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
/// The file is switched to append mode, because otherwise a write after a truncation would leave a
/// hole before it. A shared lock shows other processes that the file [has a logger](has_logger).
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
pub(crate) fn has_logger(file: &File, _: &Path) -> bool {
    let is_locked = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
    let is_shared = is_locked && file.try_lock_shared().is_ok();
    let _ = file.unlock();
    is_shared
}

/// If `file` is a pipe, raises its capacity to `len` bytes, where the system allows.
pub(crate) fn widen_pipe(file: &File, len: usize) {
    #[cfg(target_os = "linux")]
    if rustix::pipe::fcntl_getpipe_size(file).is_ok_and(|now| now < len) {
        let _ = rustix::pipe::fcntl_setpipe_size(file, len);
    }
    let _ = (file, len);
}

/// The width in columns of the terminal on standard error, or `None` if the bar must not be drawn.
/// That is so in a background job, while a pager is running, and while the user has stopped the
/// terminal's output.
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
