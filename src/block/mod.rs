//! Turning input into block lists, one for each segment of 1 MiB, and back. This module starts no
//! threads, and does no I/O except for reading a reference.
//!
//! Each block starts on a whole byte, with a [header](engine::header) that names its coding. Each
//! of these modules uses only those above it:
//!
//! | Module | Job |
//! |---|---|
//! | [`tree`] | Code lengths, the tree that is made from them, and its rows of bits |
//! | [`support`] | Size estimates, hashing and small searches that the codings share |
//! | [`settings`] | The fields by which a level steers the search |
//! | [`engine`] | Bids, the chooser, and the writer and reader that a coding is handed. It knows no coding |
//! | [`integers`] | Streams of integers inside a block, with the transforms that make them small |
//! | [`codings`] | One folder for each coding: its search, writer and reader |
//! | [`levels`] | The table of what each level means |
//! | [`reference`](mod@reference) | Picking and reading the ranges of a reference |
//! | [`batch`], [`footprint`] | How much input is encoded together, and the memory for decoding a chunk |
//! | [`segments`], [`decoder`] | Writing the segments of a batch, and reading a segment |
//! | [`encoder`] | A batch, with its check |

mod batch;
#[cfg(test)]
mod broken;
mod codings;
mod decoder;
mod encoder;
mod engine;
mod footprint;
mod integers;
mod levels;
mod reference;
mod segments;
mod settings;
mod support;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use batch::BatchPlan;
pub use codings::Coding;
pub(crate) use codings::reference::{MAX_STORED_LEN as MAX_REFERENCE_BLOCK_LEN, ReferenceBlock};
pub(crate) use codings::sorted::shared_text_len;
pub(crate) use decoder::{BlockDecoder, Decoded};
pub(crate) use encoder::{BlockEncoder, Written};
pub(crate) use engine::header::{MAX_STORED_LEN, SEGMENT_LEN, max_encoded_len};
pub(crate) use footprint::Footprint;
pub use reference::Reference;
