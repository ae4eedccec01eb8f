//! System calls on Unix.
//!
//! Signal crates do not report whether a signal was ignored at the start, which the commands
//! respect. Their safe interfaces also need a thread in order to remove files.

mod signals;

use std::fs::File;
use std::io;
use std::os::fd::IntoRawFd;

pub(super) use signals::catch_fatal_signals;
pub use signals::{Hold, StopDeferral, Temporary, is_stop_deferred, on_broken_pipe};

/// Removes the temporary files, prints `message` and exits with status 1, all without allocating.
pub(super) fn exit_with(message: &str) -> ! {
    signals::remove_temporaries();
    // SAFETY: the pointer comes with its length.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(1)
    }
}

/// Closes a file. Network file systems report some failed writes only then.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor was owned, and is not used again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Keeps the C library from reserving 64 MiB of addresses for each thread.
pub fn share_one_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes only integers.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}
