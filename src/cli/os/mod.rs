//! What differs between operating systems.

#[cfg(unix)]
mod access;
#[cfg(unix)]
mod names;
#[cfg(not(unix))]
mod other;
#[cfg(unix)]
#[path = "../../kernel/process.rs"]
mod process;
#[cfg(unix)]
mod unix;

#[cfg(not(unix))]
pub use other::Allocator;
#[cfg(not(unix))]
pub(super) use other::*;
#[cfg(unix)]
pub use process::Allocator;
#[cfg(unix)]
pub(super) use {
    access::*,
    names::*,
    process::{Hold, close, on_broken_pipe},
    unix::*,
};

/// What a stream is to be ready for.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    Read,
    Write,
}

/// Whether a new name may take the place of a file that has it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Existing {
    Keep,
    Replace,
}

/// Whether an error says only that something is not to be had here, and not that anything is broken.
pub(super) fn is_refusal(error: &std::io::Error) -> bool {
    use std::io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    #[cfg(unix)]
    if [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY, libc::EBADF]
        .map(Some)
        .contains(&error.raw_os_error())
    {
        return true;
    }
    matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported)
}

/// A name that no file is likely to have. It does not grow from the target's, which may be as long
/// as a name can be.
fn temporary_name() -> String {
    use std::hash::{BuildHasher, RandomState};
    format!(
        ".huff-{:012x}",
        RandomState::new().hash_one(std::process::id()) >> 16
    )
}
