//! The real binaries.

#[path = "../common/mod.rs"]
mod common;
mod explain;
#[cfg(target_os = "linux")]
mod inputs;
mod interface;
mod list;
#[cfg(target_os = "linux")]
mod outputs;
mod sandbox;
#[cfg(target_os = "linux")]
mod terminal;
