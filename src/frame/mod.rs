//! The framed format: a header, and independent chunks with checksums.
//!
//! ```text
//! frame     89 48 55 46   version (1)   flags (1)   original size (8)   segments
//! segment   flags (1)   original length (3)   stored length (3)   CRC-32 (4)   blocks
//! ```
//!
//! A *segment* holds up to 1 MiB. A *chunk* is one segment, or several whose matches reach back
//! into the earlier ones. No chunk depends on another.
//!
//! A segment's CRC covers the frame's content from the very start, and the last segment has a flag.
//! So a decoder notices a segment that is missing, repeated or out of order, and a cut between two
//! segments.

mod encoder;
mod header;
mod read;
mod stream;
mod write;

pub use encoder::Encoder;
pub use header::CHUNK_LEN;
pub(crate) use header::{FrameHeader, MAGIC, MAX_CHUNK_LEN, SegmentHeader, Series};
pub(crate) use read::{ChunkJob, Frame, Segment, starts_with_sound_frame};
pub use stream::compress_stream;
pub use write::{Compressor, compress, compress_bound};
