//! The real binaries.

#[cfg(target_os = "linux")]
mod clobbering;
#[path = "../common/mod.rs"]
mod common;
#[cfg(target_os = "linux")]
mod completions;
#[cfg(target_os = "linux")]
mod exclude;
mod explain;
#[cfg(all(target_os = "linux", feature = "foreign"))]
mod foreign;
mod gzip;
#[cfg(target_os = "linux")]
mod habits;
#[cfg(target_os = "linux")]
mod inputs;
mod interface;
mod list;
#[cfg(target_os = "linux")]
mod live;
#[cfg(target_os = "linux")]
mod many;
#[cfg(target_os = "linux")]
mod outputs;
mod parts;
#[cfg(target_os = "linux")]
mod patches;
#[cfg(target_os = "linux")]
mod readers;
#[cfg(target_os = "linux")]
mod recipes;
#[cfg(target_os = "linux")]
mod removal;
mod sandbox;
#[cfg(target_os = "linux")]
mod surroundings;
#[cfg(target_os = "linux")]
mod terminal;
