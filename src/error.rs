//! The error types.

use std::io;

/// Why compressing or decompressing failed.
///
/// [`Encoder`](crate::Encoder) and [`Decoder`](crate::Decoder) wrap this in an [`io::Error`], and
/// [`io::Error::downcast`] recovers it. They return the errors of the underlying reader or writer
/// unchanged.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The reader failed.
    #[error("cannot read the input: {0}")]
    Read(io::Error),
    /// The writer failed.
    #[error("cannot write the output: {0}")]
    Write(io::Error),
    /// The input is not, or not entirely, valid compressed data.
    #[error("{fault} (at byte {offset})")]
    #[non_exhaustive]
    Invalid {
        /// The offset in the input of the header, chunk or block that has the fault. For a
        /// truncated input, this is its end.
        offset: u64,
        /// The kind of fault.
        fault: Fault,
    },
    /// The output does not fit the caller's buffer or limit.
    #[error("the output is larger than the limit of {limit} bytes")]
    #[non_exhaustive]
    OutputLimit {
        /// The most bytes that were allowed.
        limit: usize,
    },
    /// A chunk is longer than [`Options::chunk_limit`](crate::Options::chunk_limit) allows.
    #[error("a chunk of {len} bytes is longer than the limit of {limit} bytes")]
    #[non_exhaustive]
    ChunkLimit {
        /// The length of the chunk's content, in bytes.
        len: usize,
        /// The most bytes that were allowed.
        limit: usize,
    },
    /// A chunk takes more memory than [`Options::memory_cap`](crate::Options::memory_cap) allows.
    #[error("a chunk takes {needed} bytes of memory, which is more than the cap of {cap} bytes")]
    #[non_exhaustive]
    MemoryCap {
        /// An estimate of the bytes that one thread needs to decode the chunk.
        needed: usize,
        /// The most bytes that were allowed.
        cap: usize,
    },
    /// The input's length is not the one given to [`Options::size`](crate::Options::size).
    #[error("the input is not {declared} bytes long, as was declared")]
    #[non_exhaustive]
    WrongSize {
        /// The declared length, in bytes.
        declared: u64,
    },
    /// The input is too long for the classic format, which stores its size in 32 bits.
    #[error("the classic format holds less than 4 GiB; use the default format, which has no limit")]
    TooLargeForClassic,
    /// The input changed between two readings. The classic encoder reads its input twice, and
    /// salvage may do so.
    #[error("the input changed while it was being read")]
    InputChanged,
    /// The data is a patch, and no [reference](crate::Reference) was given.
    #[error("it is a patch, and needs its reference of {len} bytes")]
    #[non_exhaustive]
    NeedsReference {
        /// The length in bytes of the reference that the patch needs.
        len: u64,
    },
    /// The data is a patch, and needs a different [reference](crate::Reference) from the one that
    /// was given.
    #[error("wrong or changed reference: it was compressed against other data, of {len} bytes")]
    #[non_exhaustive]
    WrongReference {
        /// The length in bytes of the reference that the patch needs.
        len: u64,
    },
    /// Reading the [reference](crate::Reference) failed.
    #[error("cannot read the reference: {0}")]
    ReadReference(io::Error),
}

/// A defect in compressed data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// The input is empty.
    #[error("empty, so not a huff file")]
    Empty,
    /// The input starts with no known magic number.
    #[error("not a huff file")]
    NotHuff,
    /// The input is in another compressor's format.
    #[error("not a huff file but {format} data: open it with {tool}")]
    #[non_exhaustive]
    Foreign {
        /// The format's name.
        format: &'static str,
        /// A command that opens it.
        tool: &'static str,
    },
    /// The input ends too soon.
    #[error("truncated: the data ends too soon")]
    Truncated,
    /// Something other than compressed data or zeros follows a frame.
    #[error("trailing bytes after the compressed data")]
    TrailingBytes,
    /// The frame has a version that this release does not know.
    #[error("unknown format version {0}: the file is damaged or needs a newer release")]
    UnknownVersion(u8),
    /// A frame or chunk has flags that this release does not know.
    #[error("unknown flags {0:#04x}: the file is damaged or needs a newer release")]
    UnknownFlags(u8),
    /// A block has a kind that this release does not know.
    #[error("unknown block kind {0}: the file is damaged or needs a newer release")]
    UnknownBlockKind(u8),
    /// A chunk states an impossible length.
    #[error("damaged: impossible chunk length")]
    ChunkLength,
    /// The chunks of a frame do not add up to the size in its header.
    #[error("damaged: the chunks do not add up to the stated size of {0} bytes")]
    FrameSize(u64),
    /// A chunk's content does not match its checksum, or the chunk is out of order.
    #[error("damaged: the checksum is {computed:08x} and should be {stored:08x}")]
    #[non_exhaustive]
    Checksum {
        /// The CRC-32 in the chunk's header.
        stored: u32,
        /// The CRC-32 of the decoded content.
        computed: u32,
    },
    /// A block does not fit its chunk, or its parts do not fit the block.
    #[error("damaged: the lengths in a block do not add up")]
    BlockLength,
    /// A block lies inside another where the format does not allow it.
    #[error("damaged: blocks are nested too deeply")]
    Nesting,
    /// A block has more trees than its length allows.
    #[error("damaged: a block has too many trees")]
    TooManyTrees,
    /// A classic header states fewer than 2 or more than 256 leaves.
    #[error("damaged: impossible leaf count {0}")]
    LeafCount(u16),
    /// The bits that should describe a tree do not form one.
    #[error("damaged: malformed tree")]
    MalformedTree,
    /// A tree is deeper than the format allows.
    #[error("damaged: a tree is too deep")]
    TreeTooDeep,
    /// Two leaves of a tree hold the same byte.
    #[error("damaged: repeated symbol {0:#04x} in the tree")]
    RepeatedSymbol(u8),
    /// The fields of a records block do not add up to its record size.
    #[error("damaged: malformed layout of records")]
    MalformedLayout,
    /// A column has a step that this release does not know.
    #[error("unknown step {0} in a column: the file is damaged or needs a newer release")]
    UnknownStep(u8),
    /// A column's steps do not fit its values.
    #[error("damaged: malformed column")]
    MalformedColumn,
    /// A match copies from before the start of its chunk.
    #[error("damaged: a match starts before its chunk")]
    MatchOffset,
    /// The templates of a block of lines do not fit its cells.
    #[error("damaged: malformed templates or cells")]
    MalformedCells,
    /// A block has a filter that this release does not know.
    #[error("unknown filter {0}: the file is damaged or needs a newer release")]
    UnknownFilter(u8),
    /// The runs of a sorted block do not add up to its text.
    #[error("damaged: malformed runs in a sorted block")]
    MalformedRuns,
    /// A writer was stopped before it had finished, and another writer then appended to its output.
    /// This is reported at the end, after all the content.
    #[error("unfinished: its writer was stopped, and more was appended later")]
    Unfinished,
    /// A block that names ranges of a reference is malformed, or is not the first block of its
    /// segment.
    #[error("damaged: malformed list of ranges")]
    MalformedRanges,
}

impl Fault {
    pub(crate) fn at(self, offset: u64) -> Error {
        Error::Invalid {
            offset,
            fault: self,
        }
    }
}

/// Whether a call that failed with this `error` may succeed if it is repeated.
pub(crate) fn is_transient(error: &io::Error) -> bool {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(error.kind(), WouldBlock | TimedOut | Interrupted)
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Read(inner) | Error::Write(inner) => inner,
            Error::Invalid { .. } => Self::new(io::ErrorKind::InvalidData, error),
            _ => Self::new(io::ErrorKind::InvalidInput, error),
        }
    }
}
