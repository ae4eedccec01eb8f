//! The classic `HC` format, as written by the `huff` program of UC Santa Cruz's course CSE 13S.
//!
//! It has one tree and one stream of codes, holds less than 4 GiB, and **has no checksum**. Damage
//! can go unnoticed and give wrong bytes. Write it only to exchange files with those programs.
//! Every decoder in this crate recognizes it automatically.
//!
//! ```text
//! H C   original size (4)   leaf count (2)   the tree in post-order   each byte's code   zeros
//! ```
//!
//! ```
//! let packed = huff::classic::compress(b"a")?;
//! assert_eq!(packed, b"HC\x01\0\0\0\x03\0\xff\x03\x0c\x63");
//! assert_eq!(huff::decompress(&packed, 1)?, b"a");
//! # Ok::<(), huff::Error>(())
//! ```

mod codes;
mod header;
mod piece;
mod read;
mod tracks;
mod verify;
mod write;

pub(crate) use header::{MAGIC, MAX_HEADER_LEN, is_usual_header};
pub(crate) use piece::Piece;
pub(crate) use read::ClassicReader;
pub use write::{MAX_SIZE, compress, compress_stream, compressed_size};
