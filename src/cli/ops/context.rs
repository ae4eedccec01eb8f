//! The context and the helpers that the operations share.

use std::io::{Read, Write};

use crate::cli::config::Config;
use crate::cli::input::Input;
use crate::cli::message::{bad_input, too_little_memory, unwrapped};
use crate::{CHUNK_LEN, Compressor, Decompressor, Error, FileType, Options, Reference};

/// Readers and writers are trait objects, so that the library's stream functions are compiled once.
pub(crate) type Reader<'a> = &'a mut (dyn Read + Send);
pub(crate) type Writer<'a> = &'a mut (dyn Write + Send);

pub(crate) struct Context<'a> {
    pub(crate) config: &'a Config,
    pub(crate) reference: &'a Reference,
    /// Whether no other job is running, so that this one may use all the threads.
    pub(crate) is_alone: bool,
    pub(crate) cache: &'a mut CodecCache,
}

/// Coders and a buffer for short files, which a thread keeps from one file to the next.
#[derive(Default)]
pub(crate) struct CodecCache {
    pub(crate) compressor: Option<Compressor>,
    pub(crate) decompressor: Option<Decompressor>,
    pub(crate) output: Vec<u8>,
}

impl Context<'_> {
    /// The options for a stream, with this job's threads and all its memory except the `reserved`
    /// bytes.
    pub(crate) fn stream_options(&self, reserved: usize) -> Options {
        let (resources, options) = (&self.config.resources, self.config.options);
        match self.is_alone {
            true => resources.fit(options, reserved + self.reference.memory(options)),
            false => options.threads(1),
        }
    }

    /// The bytes of memory that one thread needs to compress with these `options`. Fails if that
    /// exceeds `--memory`.
    pub(crate) fn memory_to_compress(&self, options: Options) -> Result<usize, Error> {
        let (needed, limit) = (
            options.memory_to_compress() + self.reference.memory(options),
            self.config.resources.memory_left(0),
        );
        match limit.is_some_and(|limit| needed > limit) {
            true => Err(too_little_memory(needed)),
            false => Ok(needed),
        }
    }
}

/// The format of an `input`, if it is gzip, zstd, xz or bzip2.
pub(crate) fn foreign_type(input: &mut Input) -> Result<Option<FileType>, Error> {
    let is_foreign = |it: &FileType| !matches!(it, FileType::Huff(_) | FileType::Other { .. });
    Ok(input.file_type().map_err(Error::Read)?.filter(is_foreign))
}

/// Fails if the `input` is in another format, which the `flag` cannot work on.
pub(crate) fn ensure_not_foreign(input: &mut Input, flag: &str) -> Result<(), Error> {
    foreign_type(input)?.map_or(Ok(()), |it| {
        let name = it.name();
        Err(bad_input(format!(
            "{flag} works only on huff's own formats, and this is {name} data"
        )))
    })
}

/// The first `len` bytes of a `buffer`, which is replaced if it is shorter.
pub(crate) fn room(buffer: &mut Vec<u8>, len: usize) -> &mut [u8] {
    if buffer.len() < len {
        // Fresh zeroed memory costs nothing until it is touched.
        *buffer = vec![0; len.next_power_of_two().min(len + CHUNK_LEN / 8)];
    }
    &mut buffer[..len]
}

/// Copies the rest of `reader`, writing each piece as soon as it arrives. Returns the number of
/// bytes.
pub(crate) fn copy(reader: &mut dyn Read, writer: Writer) -> Result<u64, Error> {
    let (mut buffer, mut copied) = (vec![0; 256 << 10], 0);
    while let len @ 1.. = reader.read(&mut buffer).map_err(unwrapped)? {
        writer.write_all(&buffer[..len]).map_err(Error::Write)?;
        copied += len as u64;
    }
    Ok(copied)
}
