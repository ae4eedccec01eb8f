//! The framed format: a header, and independent chunks with checksums.
//!
//! ```text
//! frame    89 48 55 46   version (1)   flags (1)   original size (8)   chunks
//! chunk    flags (1)   original length (3)   stored length (3)   CRC-32 (4)   blocks
//! ```
//!
//! A chunk's CRC covers the frame's content from its very start, and the last chunk is flagged.
//! So a chunk that is missing, repeated or out of place is noticed, as is a cut between two.

mod encoder;
mod header;
mod read;
mod write;

pub use encoder::Encoder;
pub use header::CHUNK_LEN;
pub(crate) use header::{ChunkHeader, FrameHeader, MAGIC};
pub(crate) use read::{Chunk, ChunkJob, Frame};
pub use write::{Compressor, compress, compress_bound, compress_stream};
