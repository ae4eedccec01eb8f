//! Turning up to 1 MiB into a sequence of blocks, and back. There is no I/O here, and no threads.
//!
//! Each block starts on a whole byte, with a [header] that names its coding. Each of these parts
//! uses only those above it:
//!
//! | Part | Job |
//! |---|---|
//! | [`tree`] | Code lengths, the shape that is made from them, and rows of bits under it |
//! | [`cost`], [`hash`], [`interner`], [`scan`], [`viterbi`] | Estimates and small searches that the codings share |
//! | [`codec`] | What a coding is: a reader, and bids that each bring a writer |
//! | [`basic`] | Stored, run and Huffman blocks. Everything else ends in these |
//! | [`chooser`] | Collects the bids for some bytes, and has the best written |
//! | [`stream`] | Bytes inside a block, and the bounds on nesting |
//! | [`column`](mod@column) | Integers inside a block, through steps that it chooses itself |
//! | [`planes`], [`contexts`], [`records`], [`matches`](mod@matches), [`lines`] | One coding each: its search, tuning, writer and reader |
//! | [`table`] | The list of codings |
//! | [`encoder`], [`decoder`] | A whole chunk |

mod basic;
#[cfg(test)]
mod broken;
mod chooser;
mod codec;
mod column;
mod contexts;
mod cost;
mod decoder;
mod encoder;
mod hash;
mod header;
mod interner;
mod lines;
mod matches;
mod planes;
mod records;
mod scan;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod tree;
mod viterbi;

pub(crate) use decoder::{BlockDecoder, Decoded};
pub(crate) use encoder::{BlockEncoder, Written};
pub(crate) use header::{MAX_SEQUENCE, max_encoded_len};
pub use table::Coding;
