//! Decoding either format. [`members`] walks through the data, and the other modules are the
//! interfaces to it.

mod file_type;
mod inspect;
mod members;
mod reader;
mod salvage;
mod seek;
mod slice;
mod stream;
mod writers;

pub use file_type::FileType;
pub use inspect::{Inspector, Member, Share};
pub use reader::Decoder;
pub use salvage::{Loss, LossKind, salvage};
pub use seek::SeekableDecoder;
pub use slice::{Decompressor, decompress};
pub use stream::decompress_stream;
