//! What differs between operating systems.

#[cfg(not(unix))]
mod other;
#[cfg(unix)]
pub(super) mod signals;
#[cfg(unix)]
mod unix;

#[cfg(not(unix))]
pub(super) use other::*;
#[cfg(unix)]
pub(super) use unix::*;
