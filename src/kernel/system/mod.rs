//! Calls to Unix that the commands need, and that no crate makes safe.
//!
//! Signal crates do not tell whether a signal was ignored at the start, which the commands respect.
//! Their safe interfaces also need a thread in order to remove files.

mod allocator;
mod signals;

use std::fs::File;
use std::io;
use std::os::fd::IntoRawFd;

pub use allocator::{Allocator, prepare_heap};
pub use signals::{Hold, StopDeferral, Temporary, is_stop_deferred, on_broken_pipe};

/// Links GCC's unwinder into a program, which then starts without loading `libgcc_s`. It is a macro
/// so that other users of the library link as they always do.
#[macro_export]
#[doc(hidden)]
macro_rules! link_unwinder {
    () => {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        #[link(name = "gcc_eh", kind = "static")]
        // SAFETY: the block declares nothing.
        unsafe extern "C" {}
    };
}

/// Gets the process ready. It prints `out_of_memory` if [`Allocator`] has to give up.
pub fn start(out_of_memory: &'static str) {
    allocator::MESSAGE.get_or_init(|| out_of_memory);
    // The first process of a container gets only the signals that it handles.
    if std::process::id() == 1 {
        signals::catch_fatal_signals();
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
    // SAFETY: it takes only numbers.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}
