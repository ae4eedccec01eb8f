//! Writing frames, from memory and from readers.

use std::fmt;
use std::io::{Read, Write};

use crc32fast::Hasher;

use super::header::{CHUNK_LEN, ChunkHeader, FrameHeader};
use crate::block::{Coder, max_encoded_len};
use crate::input::Input;
use crate::pipeline::Pipeline;
use crate::scratch::Scratch;
use crate::{BitWriter, Error, Level, Options, Summary};

/// One chunk, encoded, which any thread can do. Its header is yet to be filled in.
#[derive(Default)]
pub(super) struct EncodedChunk {
    bits: BitWriter,
    original_len: usize,
    /// Of this chunk's content alone.
    crc: Hasher,
}

impl EncodedChunk {
    pub(super) fn encode(&mut self, coder: &mut Coder, data: &[u8], level: Level) {
        self.original_len = data.len();
        self.crc.reset();
        self.crc.update(data);
        self.bits.truncate(0);
        self.bits
            .write_bytes(&[0; FrameHeader::LEN + ChunkHeader::LEN]);
        if !data.is_empty() {
            coder.encode(data, level, &mut self.bits);
        }
    }
}

/// Makes one frame of encoded chunks, which must come in order.
pub(super) struct FrameWriter {
    declared: Option<u64>,
    crc: Hasher,
    summary: Summary,
}

impl FrameWriter {
    pub(super) fn new(declared: Option<u64>) -> Self {
        Self {
            declared,
            crc: Hasher::new(),
            summary: Summary::new(0, 0, true),
        }
    }

    /// Fills in the headers, and returns the bytes to write. Only an empty frame has an empty chunk.
    pub(super) fn seal<'a>(
        &mut self,
        chunk: &'a mut EncodedChunk,
        last: bool,
    ) -> Result<&'a [u8], Error> {
        let (first, original_len) = (self.summary.original_size == 0, chunk.original_len);
        let total = self.summary.original_size + original_len as u64;
        match self.declared {
            Some(declared) if total > declared || last != (total == declared) => {
                return Err(Error::WrongSize { declared });
            }
            _ => self.summary.original_size = total,
        }
        self.crc.combine(&chunk.crc);

        let bytes = chunk.bits.as_bytes_mut();
        let (headers, blocks) = bytes.split_at_mut(FrameHeader::LEN + ChunkHeader::LEN);
        let frame = FrameHeader {
            size: if last { Some(total) } else { self.declared },
        };
        let crc = self.crc.clone().finalize();
        let header = ChunkHeader {
            last,
            original_len,
            stored_len: blocks.len(),
            crc,
        };
        headers[..FrameHeader::LEN].copy_from_slice(&frame.to_bytes());
        headers[FrameHeader::LEN..].copy_from_slice(&header.to_bytes());

        let bytes = match (first, total) {
            (_, 0) => &bytes[..FrameHeader::LEN],
            (true, _) => &bytes[..],
            (false, _) => &bytes[FrameHeader::LEN..],
        };
        self.summary.compressed_size += bytes.len() as u64;
        Ok(bytes)
    }
}

/// The most bytes that compressing `len` bytes gives: 14 more, and 12 for each MiB begun.
pub fn compress_bound(len: usize) -> usize {
    let per_chunk = ChunkHeader::LEN + max_encoded_len(0);
    len.saturating_add(FrameHeader::LEN + len.div_ceil(CHUNK_LEN) * per_chunk)
}

/// Compresses `data` into the framed format, on this thread.
///
/// ```
/// let packed = huff::compress(&b"abracadabra".repeat(100), huff::Level::Default);
/// assert!(packed.len() < 400);
/// ```
pub fn compress(data: &[u8], level: Level) -> Vec<u8> {
    Compressor::new(level).compress(data)
}

/// Compresses slices into the framed format, keeping its working memory from one to the next.
///
/// ```
/// let mut compressor = huff::Compressor::new(huff::Level::Fast);
/// let mut buffer = vec![0; huff::compress_bound(100)];
/// for message in ["go go gophers", "abracadabra"] {
///     let len = compressor.compress_into(message.as_bytes(), &mut buffer)?;
///     assert_eq!(huff::decompress(&buffer[..len], 100)?, message.as_bytes());
/// }
/// # Ok::<(), huff::Error>(())
/// ```
pub struct Compressor {
    level: Level,
    coder: Coder,
    chunk: EncodedChunk,
}

impl Compressor {
    /// Takes a [`Level`], or [`Options`] for their level and kernel.
    pub fn new(options: impl Into<Options>) -> Self {
        let Options { level, kernel, .. } = options.into();
        Self {
            level,
            coder: Coder::new(kernel),
            chunk: EncodedChunk::default(),
        }
    }

    /// Compresses `data` into a new vector.
    pub fn compress(&mut self, data: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        let done = self.each_chunk(data, |bytes| {
            out.extend_from_slice(bytes);
            Ok(())
        });
        done.map(|()| out)
            .expect("the size is right, and a vector takes any length")
    }

    /// Compresses `data` to the start of `out`, and returns the length.
    ///
    /// # Errors
    /// [`Error::OutputLimit`] if `out` is too short. [`compress_bound`] bytes are always enough.
    pub fn compress_into(&mut self, data: &[u8], out: &mut [u8]) -> Result<usize, Error> {
        let (limit, mut rest) = (out.len(), out);
        self.each_chunk(data, |bytes| {
            let room = rest
                .split_off_mut(..bytes.len())
                .ok_or(Error::OutputLimit { limit })?;
            room.copy_from_slice(bytes);
            Ok(())
        })?;
        Ok(limit - rest.len())
    }

    fn each_chunk(
        &mut self,
        data: &[u8],
        mut emit: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut frame, mut rest) = (FrameWriter::new(Some(data.len() as u64)), data);
        loop {
            let piece;
            (piece, rest) = rest.split_at(rest.len().min(CHUNK_LEN));
            emit(self.next_chunk(&mut frame, piece, rest.is_empty())?)?;
            if rest.is_empty() {
                return Ok(());
            }
        }
    }

    /// The bytes that continue `frame` with a chunk for `data`.
    pub(super) fn next_chunk(
        &mut self,
        frame: &mut FrameWriter,
        data: &[u8],
        last: bool,
    ) -> Result<&[u8], Error> {
        self.chunk.encode(&mut self.coder, data, self.level);
        frame.seal(&mut self.chunk, last)
    }
}

impl Default for Compressor {
    fn default() -> Self {
        Self::new(Options::new())
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compressor")
            .field("level", &self.level)
            .finish_non_exhaustive()
    }
}

#[derive(Default)]
struct Job {
    data: Scratch,
    len: usize,
    last: bool,
    chunk: EncodedChunk,
}

/// Compresses all of `reader` into the framed format on several threads, and flushes `writer`.
///
/// It reads and writes in large pieces, so neither side needs a buffer.
///
/// ```
/// let mut packed = Vec::new();
/// let summary = huff::compress_stream(&b"go go gophers"[..], &mut packed, huff::Level::Best)?;
/// assert_eq!(summary.original_size, 13);
/// # Ok::<(), huff::Error>(())
/// ```
///
/// # Errors
/// If reading or writing fails, or the input is not of the [declared size](Options::size).
pub fn compress_stream(
    reader: impl Read + Send,
    mut writer: impl Write + Send,
    options: impl Into<Options>,
) -> Result<Summary, Error> {
    let Options {
        level,
        threads,
        kernel,
        size,
    } = options.into();
    let (mut input, mut ended) = (Input::new(reader), false);
    let mut frame = FrameWriter::new(size);
    Pipeline::new(threads).run(
        |job: &mut Job| {
            if ended {
                return Ok(false);
            }
            job.len = input.fill(job.data.get(CHUNK_LEN))?;
            ended = input.peek(1)?.is_empty();
            job.last = ended;
            Ok(true)
        },
        || {
            let mut coder = Coder::new(kernel);
            move |job: &mut Job| {
                job.chunk
                    .encode(&mut coder, job.data.filled(job.len), level);
                Ok(())
            }
        },
        |job| {
            writer
                .write_all(frame.seal(&mut job.chunk, job.last)?)
                .map_err(Error::Write)
        },
    )?;
    writer.flush().map_err(Error::Write)?;
    Ok(frame.summary)
}
