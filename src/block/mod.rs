//! Turning up to 1 MiB into a sequence of blocks, and back. There is no I/O here, and no threads.
//!
//! Each block starts on a whole byte, with a [header] that names its coding. Each of these parts
//! uses only those above it:
//!
//! | Part | Job |
//! |---|---|
//! | [`tree`] | Code lengths, the shape that is made from them, and rows of bits under it |
//! | [`coding`] | A writer and a reader for each kind of block. They choose nothing |
//! | [`plan`] | All the choices that estimates can make, as plain data |
//! | [`encoder`] | Has the plans written, and holds the few trials that no estimate can replace |
//! | [`decoder`] | Reads a sequence |

mod coding;
mod decoder;
mod encoder;
mod header;
mod plan;
#[cfg(test)]
mod tests;
mod tree;

pub use coding::Coding;
pub(crate) use decoder::{BlockDecoder, Decoded};
pub(crate) use encoder::BlockEncoder;
pub(crate) use header::MAX_SEQUENCE;

/// The most bytes that `len` original ones are written as: those of one stored block.
pub(crate) const fn max_encoded_len(len: usize) -> usize {
    len + 1
}
