//! What differs between operating systems.
//!
//! With `--cfg other_os`, what other systems get is compiled on Unix too, so that CI can check it.

#[cfg(all(unix, not(other_os)))]
mod access;
#[cfg(all(unix, not(other_os)))]
mod acl;
#[cfg(all(unix, not(other_os)))]
mod limits;
#[cfg(all(unix, not(other_os)))]
mod names;
#[cfg(any(not(unix), other_os))]
mod other;
mod refusals;
#[cfg(all(unix, not(other_os)))]
mod signals;
#[cfg(all(unix, not(other_os)))]
mod unix;

#[cfg(all(unix, not(other_os)))]
pub use crate::system::Allocator;
#[cfg(any(not(unix), other_os))]
pub use other::Allocator;
#[cfg(any(not(unix), other_os))]
pub(super) use other::*;
pub(super) use refusals::*;
#[cfg(all(unix, not(other_os)))]
pub(super) use {
    crate::system::close,
    access::*,
    limits::*,
    names::*,
    signals::{Hold, StopDeferral, on_broken_pipe},
    unix::*,
};

/// What an output takes after.
pub(super) enum Model {
    File(Access, Option<std::fs::FileTimes>),
    /// An input whose mode says who may read it, but is no mode for the output: a device, a named
    /// pipe, or a file that is only reported on.
    Limit(Access),
    Stream,
}

impl Model {
    /// The same, for the owner alone.
    pub(super) fn private(self) -> Self {
        match self {
            Self::File(access, times) => Self::File(access.private(), times),
            Self::Limit(access) => Self::Limit(access.private()),
            Self::Stream => Self::Stream,
        }
    }
}

/// What a stream is to be ready for.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    Read,
    Write,
}

/// Whether a new name may take the place of a file that has it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Existing {
    /// For want of `-f`.
    Keep,
    /// Because of `--no-clobber`.
    KeepAsAsked,
    Replace,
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
