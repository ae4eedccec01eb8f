//! The real binaries.

#[path = "../common/mod.rs"]
mod common;
mod explain;
mod gzip;
#[cfg(target_os = "linux")]
mod inputs;
mod interface;
mod list;
#[cfg(target_os = "linux")]
mod many;
#[cfg(target_os = "linux")]
mod outputs;
mod parts;
#[cfg(target_os = "linux")]
mod readers;
mod sandbox;
#[cfg(target_os = "linux")]
mod surroundings;
#[cfg(target_os = "linux")]
mod terminal;
