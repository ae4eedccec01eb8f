//! Decoding either format: one walk through its [`members`], and the ways to call for it.

mod inspect;
mod members;
mod reader;
mod salvage;
mod seek;
mod slice;
mod stream;

pub use inspect::{Inspector, Member, Share};
pub use reader::Decoder;
pub use salvage::{Loss, LossKind, salvage};
pub use seek::SeekableDecoder;
pub use slice::{Decompressor, decompress};
pub use stream::decompress_stream;

use crate::{Format, classic, frame};

impl Format {
    /// The format whose magic number `start` begins with. Four bytes are enough to tell.
    ///
    /// ```
    /// use huff::Format;
    ///
    /// assert_eq!(Format::of(&huff::compress(b"", huff::Level::Fast)), Some(Format::Framed));
    /// assert_eq!(Format::of(b"plain text"), None);
    /// ```
    pub fn of(start: &[u8]) -> Option<Self> {
        if start.starts_with(&frame::MAGIC) {
            Some(Self::Framed)
        } else {
            start.starts_with(&classic::MAGIC).then_some(Self::Classic)
        }
    }
}
