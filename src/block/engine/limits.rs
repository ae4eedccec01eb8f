//! The two limits that keep the time and memory for reading a block in proportion to its length.

/// The kinds of block that a block list may hold. Each scope includes those before it.
///
/// A coding's own streams have a narrower scope than it does, and that bounds the nesting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope {
    /// Stored, run and Huffman blocks.
    Basic,
    /// Basic blocks and contexts.
    Symbols,
    /// Basic blocks, contexts and matches.
    Text,
    /// Basic blocks, contexts, matches and lines.
    Lines,
    /// Any kind. This is the top level.
    Segment,
}

/// The most *work* in a top-level block of `len` bytes: the bytes of its streams, its integers and
/// its cells, at any depth. [`Writer::block`](super::Writer::block) and
/// [`Reader::spend`](super::Reader::spend) enforce it.
pub(crate) fn max_work(len: usize) -> usize {
    8 * len + 1024
}
