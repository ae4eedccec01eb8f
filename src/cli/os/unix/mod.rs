//! The interface to the operating system, on Unix.

pub(super) mod access;
mod acl;
pub(super) mod files;
pub(super) mod limits;
pub(super) mod metadata;
pub(super) mod names;
pub(super) mod streams;
