//! The types and helpers that are the same on all systems.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use super::{IGNORES_CASE, Metadata, file_id};

/// Whether to wait until a stream can be read or written.
#[derive(Clone, Copy)]
pub(crate) enum Direction {
    Read,
    Write,
}

/// Whether a new file may replace an existing one of the same name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExistingTarget {
    Keep,
    Replace,
}

pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    file_id(a) == file_id(b)
}

/// Whether two names, or parts of names, are equal. On Windows, the case of ASCII letters is
/// ignored.
pub(crate) fn is_same_name(a: &[u8], b: &[u8]) -> bool {
    a == b || (IGNORES_CASE && a.eq_ignore_ascii_case(b))
}

pub(crate) fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// A random file name. It is not derived from the target's name, which may already be as long as a
/// name can be.
pub(crate) fn temporary_name() -> String {
    let random = RandomState::new().hash_one(std::process::id());
    format!(".huff-{:012x}", random >> 16)
}
