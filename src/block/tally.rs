//! Where the bytes of a file went.

/// How a block is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coding {
    Stored,
    Run,
    Huffman,
    /// A Huffman block with at least one coded row.
    CodedRows,
    Planes,
    Contexts,
}

/// The bytes of some blocks, before and after coding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) original: u64,
    pub(crate) stored: u64,
}

/// What the blocks that a [`Coder`](super::Coder) has decoded were made of.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    /// By [`Coding`]. The blocks inside planes count as planes.
    pub(crate) shares: [Share; 6],
    /// The part of the stored bytes that is trees, and that is block headers.
    pub(crate) tree_bits: u64,
    pub(crate) header_bits: u64,
}
