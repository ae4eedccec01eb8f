//! A fast compressor that finds the structure of tables, logs and files of numbers by itself.
//!
//! It looks for repeats as zstd does, cuts CSV, JSON and logs into columns, and predicts samples
//! from their neighbours. Huffman codes are its only entropy coder.
//!
//! ```
//! let text = b"go go gophers".repeat(100);
//! let packed = huff::compress(&text, huff::Level::Default);
//! assert_eq!(huff::decompress(&packed, text.len())?, text);
//! # Ok::<(), huff::Error>(())
//! ```
//!
//! | To go from | compress with | decompress with |
//! |---|---|---|
//! | a slice to a vector | [`compress`] | [`decompress`] |
//! | many slices to your own buffer | [`Compressor`] | [`Decompressor`] |
//! | or to your own reads and writes | [`Encoder`] | [`Decoder`] |
//! | a reader to a writer, on all cores | [`compress_stream`] | [`decompress_stream`] |
//! | a file to any part of its content | | [`SeekableDecoder`] |
//! | a damaged file to what is left of it | | [`salvage`] |
//!
//! These functions write the framed format, which has checksums and no size limit. [`classic`]
//! writes the `HC` format of older programs. Every decoder reads both formats, and an [`Inspector`]
//! describes them. Given a [`Reference`], such as an earlier version of the data, the encoders
//! write patches and the decoders read them.
//!
//! # Huffman coding itself
//!
//! Huffman coding has four steps, and each is public. Count the bytes in a [`Histogram`], build a
//! [`Tree`], read the codes from the tree into a [`CodeTable`], and pack the codes with a
//! [`BitWriter`]. To decode, give the tree a [`BitReader`]. [`CodeTable`] has a complete example.
//!
//! The classic format is just those steps. The framed format also counts bytes and builds a tree,
//! but keeps only the lengths of the codes. From those it builds a tree of fewer nodes, and writes
//! the bits of the codes grouped by node. That order lets it decode 64 bytes at a time.
//!
//! # Panics and the stack
//!
//! If a bug makes the encoder panic, it catches the panic and writes the chunk with plain Huffman
//! coding. **That needs unwinding.** With `panic = "abort"`, such a bug ends the process instead.
//! The fallback after a failed [check](Options::verify) works either way.
//!
//! Give a thread that calls this library 256 KiB of stack. 64 KiB is too little.
//!
//! # Features
//!
//! All three features are on by default.
//!
//! | Feature | Effect | Needs a C compiler |
//! |---|---|---|
//! | `cli` | Builds the commands `huff` and `dehuff` | no |
//! | `foreign` | Lets the commands read gzip, zstd, xz and bzip2 | yes |
//! | `fast-sort` | Makes [`Level::Sorting`] and [`Level::Max`] faster on text, with the same output | yes |
//!
//! With `default-features = false`, the library is pure Rust, and depends on `crc32fast`,
//! `divsufsort`, `libm` and `thiserror`.

#![deny(unsafe_code)]

mod block;
pub mod classic;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod decode;
mod error;
mod frame;
mod huffman;
mod input;
mod kernel;
mod memory;
mod options;
mod pipeline;
mod scratch;
#[cfg(test)]
mod testing;

pub use block::{Coding, Reference};
pub use decode::{
    Decoder, Decompressor, FileType, Inspector, Loss, LossKind, Member, SeekableDecoder, Share,
    decompress, decompress_stream, salvage,
};
pub use error::{Error, Fault};
pub use frame::{CHUNK_LEN, Compressor, Encoder, compress, compress_bound, compress_stream};
pub use huffman::{BitReader, BitWriter, Code, CodeTable, Histogram, Node, Tree};
pub use kernel::Kernel;
/// System calls for the commands. This is not part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use kernel::system;
pub use options::{Format, Level, Options, Summary};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
