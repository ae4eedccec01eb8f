//! The generators of the tests, by which a target grows its input to whole chunks.

#![allow(
    clippy::should_implement_trait,
    reason = "a generator's `next` never ends"
)]

#[path = "../../tests/common/data.rs"]
pub mod data;
#[path = "../../tests/common/expand.rs"]
pub mod expand;
#[path = "../../tests/common/levels.rs"]
mod levels;

use huff::{Level, Options};
pub use levels::LEVELS;

/// The length that a `choice` picks. One in 64 fills the longest chunk of the `level`, and starts another.
pub fn len_at(level: Level, choice: u8) -> usize {
    match choice {
        ..252 => expand::len_of(choice),
        _ => Options::from(level).longest_chunk().max(8 << 20) + 9000,
    }
}
