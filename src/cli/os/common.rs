//! The types and helpers that are the same on all systems.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;

/// The direction in which a stream is to be ready.
#[derive(Clone, Copy)]
pub(crate) enum Direction {
    Read,
    Write,
}

/// Whether a new file may take a name that another file has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExistingTarget {
    Keep,
    Replace,
}

pub(crate) fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// A name that no file is likely to have. It does not grow from the target's, which may be as long
/// as a name can be.
pub(crate) fn temporary_name() -> String {
    let random = RandomState::new().hash_one(std::process::id());
    format!(".huff-{:012x}", random >> 16)
}
