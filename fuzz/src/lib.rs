//! The generators of the tests, by which a target grows its input to whole chunks.

#![allow(
    clippy::should_implement_trait,
    reason = "a generator's `next` never ends"
)]

#[path = "../../tests/common/data.rs"]
pub mod data;
#[path = "../../tests/common/expand.rs"]
pub mod expand;

use huff::{CHUNK_LEN, Level};

/// The length that a `choice` picks. One in 64 fills the longest chunk of the `level`, and starts another.
pub fn len_at(level: Level, choice: u8) -> usize {
    match (choice, level) {
        (..252, _) => expand::len_of(choice),
        (_, Level::Max) => 16 * CHUNK_LEN + 9000,
        _ => 8 * CHUNK_LEN + 9000,
    }
}
