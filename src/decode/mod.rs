//! Decoding either format: telling which comes next, and the three ways to call for it.

mod reader;
mod slice;
mod stream;

use std::io::Read;

pub use reader::Decoder;
pub use slice::{Decompressor, decompress};
pub use stream::decompress_stream;

use crate::input::Input;
use crate::{Error, Fault, Summary, classic, frame};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Framed,
    Classic,
}

/// What is often mistaken for ours: each magic number, its format, and a tool that opens it.
const FOREIGN: [(&[u8], &str, &str); 8] = [
    (b"\x1F\x8B", "gzip", "gunzip"),
    (b"\x28\xB5\x2F\xFD", "zstd", "unzstd"),
    (b"\xFD7zXZ\0", "xz", "unxz"),
    (b"BZh", "bzip2", "bunzip2"),
    (b"PK\x03\x04", "zip", "unzip"),
    (b"PK\x05\x06", "zip", "unzip"),
    (b"\x04\x22\x4D\x18", "lz4", "unlz4"),
    (b"7z\xBC\xAF\x27\x1C", "7z", "7z"),
];

/// Follows an input from one compressed file to the next that was appended to it.
#[derive(Default)]
pub(crate) struct Members {
    previous: Option<Format>,
    any_classic: bool,
    trailing_bytes: bool,
}

impl Members {
    /// The format of what comes next, or nothing at the end. No bytes are taken.
    pub(crate) fn next(&mut self, input: &mut Input<impl Read>) -> Result<Option<Format>, Error> {
        let offset = input.offset();
        let start = input.peek(6)?;
        let format = if start.starts_with(&frame::MAGIC) {
            Format::Framed
        } else if start.starts_with(&classic::MAGIC) {
            Format::Classic
        } else {
            let cut = frame::MAGIC.starts_with(start) || classic::MAGIC.starts_with(start);
            let fault = match self.previous {
                Some(_) if start.is_empty() => return Ok(None),
                // The programs that the format comes from ignore them, so such files exist.
                Some(Format::Classic) => {
                    self.trailing_bytes = true;
                    return Ok(None);
                }
                None if start.is_empty() => Fault::Empty,
                _ if cut => return Err(Fault::Truncated.at(offset + start.len() as u64)),
                Some(Format::Framed) => Fault::TrailingBytes,
                None => (FOREIGN.iter().find(|(magic, ..)| start.starts_with(magic))).map_or(
                    Fault::NotHuff,
                    |&(_, format, tool)| Fault::Foreign { format, tool },
                ),
            };
            return Err(fault.at(offset));
        };
        self.previous = Some(format);
        self.any_classic |= format == Format::Classic;
        Ok(Some(format))
    }

    pub(crate) fn summary(&self, original_size: u64, compressed_size: u64) -> Summary {
        let summary = Summary::new(original_size, compressed_size, !self.any_classic);
        Summary {
            trailing_bytes: self.trailing_bytes,
            ..summary
        }
    }
}
