//! The interface to the operating system, on Windows.

pub(super) mod access;
pub(super) mod files;
pub(super) mod limits;
pub(super) mod metadata;
pub(super) mod names;
mod sddl;
pub(super) mod streams;
