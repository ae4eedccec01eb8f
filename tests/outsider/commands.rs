//! The commands, compiled as somebody else's program.
//!
//! Here `crate::` reaches only what the library exports. So this builds only for as long as
//! `src/cli/` uses nothing that any other caller could not.

#[path = "../../src/cli/mod.rs"]
pub mod cli;

use huff::*;

fn main() -> std::process::ExitCode {
    cli::huff()
}
