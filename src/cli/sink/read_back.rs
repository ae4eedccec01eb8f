//! Reading a finished output back from its file, before its input is removed.

use std::fs::File;
use std::io::{self, Seek};

use crate::cli::digest::Digest;
use crate::cli::os;
use crate::{Error, Options, decompress_stream};

/// What an output must hold.
pub(in crate::cli) enum ReadBack {
    /// These very bytes.
    Plain(Digest),
    /// Compressed data with this content, and nothing after it.
    Compressed(Digest, Options),
}

impl ReadBack {
    /// The `file` has been synced, so its bytes can come from the disk and not from the cache.
    pub(super) fn check(&self, mut file: &File) -> io::Result<()> {
        os::evict(file);
        file.rewind()?;
        let is_right = match self {
            Self::Plain(expected) => Digest::of(file)? == *expected,
            Self::Compressed(expected, options) => {
                let mut content = Digest::default();
                match decompress_stream(file, &mut content, *options) {
                    Err(Error::Read(error)) => return Err(error),
                    Err(_) => false,
                    Ok(summary) => {
                        content == *expected && summary.compressed_size == file.metadata()?.len()
                    }
                }
            }
        };
        match is_right {
            true => Ok(()),
            false => Err(io::Error::other(
                "it does not read back as it was written; the input is kept",
            )),
        }
    }
}
