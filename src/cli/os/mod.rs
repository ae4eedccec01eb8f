//! What differs between operating systems.
//!
//! With `--cfg other_os`, what other systems get is compiled on Unix too, so that CI can check it.

mod common;
mod metadata_errors;
#[cfg_attr(all(unix, not(other_os)), path = "unix/mod.rs")]
#[cfg_attr(any(not(unix), other_os), path = "other.rs")]
mod system;

pub(crate) use common::{Direction, ExistingTarget, directory_of};
pub(crate) use metadata_errors::*;
pub use system::Allocator;
pub(crate) use system::*;
