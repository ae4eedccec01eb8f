//! Tests of the real binaries. Those in `unix/` and `windows` are about features of one system.

mod clobbering;
#[path = "../common/mod.rs"]
mod common;
mod completions;
mod exclude;
mod explain;
#[cfg(feature = "foreign")]
mod foreign;
mod gzip;
mod habits;
mod inputs;
mod interface;
mod list;
mod live;
mod many;
mod outputs;
mod parts;
mod patches;
mod recipes;
mod sandbox;
#[cfg(target_os = "linux")]
mod unix;
#[cfg(windows)]
mod windows;
