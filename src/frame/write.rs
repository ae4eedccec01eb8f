//! Writing frames, from memory and from readers.

use std::fmt;
use std::io::{Read, Write};

use crc32fast::Hasher;

use super::header::{CHUNK_LEN, ChunkHeader, FrameHeader};
use crate::block::{BlockEncoder, Written, max_encoded_len};
use crate::input::{Batch, Input};
use crate::pipeline::Pipeline;
use crate::{BitWriter, Error, Format, Level, Options, Summary};

/// Where a chunk lies in its frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub(super) first: bool,
    pub(super) last: bool,
}

/// What is known of a chunk once its blocks are written, which any thread can do.
#[derive(Default)]
struct Encoded {
    position: Position,
    original_len: usize,
    written: Written,
}

impl Encoded {
    /// Appends room for the headers, of which the first chunk has two, and then the blocks.
    fn new(
        encoder: &mut BlockEncoder,
        data: &[u8],
        position: Position,
        out: &mut BitWriter,
    ) -> Self {
        let mut written = Written::default();
        if position.first {
            out.write_bytes(&[0; FrameHeader::LEN]);
        }
        // Only an empty frame comes here with no data, and it has no chunk.
        if !data.is_empty() {
            out.write_bytes(&[0; ChunkHeader::LEN]);
            written = encoder.encode(data, out);
        }
        Self {
            position,
            original_len: data.len(),
            written,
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
            summary: Summary::new(Format::Framed, 0, 0),
        }
    }

    pub(super) fn is_at_start(&self) -> bool {
        self.summary.compressed_size == 0
    }

    /// How many more bytes it must get, if a size was declared.
    pub(super) fn lacking(&self) -> Option<u64> {
        Some(self.declared? - self.summary.original_size)
    }

    /// Fills in the headers among the `bytes` of a chunk.
    fn seal(&mut self, chunk: &Encoded, bytes: &mut [u8]) -> Result<(), Error> {
        let (Position { first, last }, original_len) = (chunk.position, chunk.original_len);
        let total = self.summary.original_size + original_len as u64;
        if let Some(declared) = self.declared
            && (total > declared || last != (total == declared))
        {
            return Err(Error::WrongSize { declared });
        }
        self.summary.original_size = total;
        self.summary.compressed_size += bytes.len() as u64;
        self.summary.fallback_chunks += u64::from(chunk.written.fell_back);
        let crc = Hasher::new_with_initial_len(chunk.written.crc, original_len as u64);

        let (frame, rest) = bytes.split_at_mut(if first { FrameHeader::LEN } else { 0 });
        if first {
            let size = if last { Some(total) } else { self.declared };
            frame.copy_from_slice(&FrameHeader { size }.to_bytes());
            self.crc = crc;
        } else {
            self.crc.combine(&crc);
        }
        if let Some((place, blocks)) = rest.split_first_chunk_mut() {
            let (stored_len, crc) = (blocks.len(), self.crc.clone().finalize());
            *place = ChunkHeader {
                last,
                original_len,
                stored_len,
                crc,
            }
            .to_bytes();
        }
        Ok(())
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
    encoder: BlockEncoder,
    fallback_chunks: u64,
}

impl Compressor {
    /// Takes a [`Level`], or [`Options`] for all but their threads and size.
    pub fn new(options: impl Into<Options>) -> Self {
        let options = options.into();
        Self {
            level: options.level,
            encoder: BlockEncoder::new(options),
            fallback_chunks: 0,
        }
    }

    /// How many chunks [fell back](Summary::fallback_chunks) in all calls so far.
    pub fn fallback_chunks(&self) -> u64 {
        self.fallback_chunks
    }

    /// Compresses `data` into a new vector.
    pub fn compress(&mut self, data: &[u8]) -> Vec<u8> {
        let mut out = vec![0; compress_bound(data.len())];
        let len = self
            .compress_into(data, &mut out)
            .expect("the bound is always enough");
        out.truncate(len);
        out.shrink_to_fit();
        out
    }

    /// Compresses `data` to the start of `out`, and returns the length. The rest of `out` may
    /// be overwritten.
    ///
    /// # Errors
    /// [`Error::OutputLimit`] if `out` is too short. [`compress_bound`] bytes are always enough.
    pub fn compress_into(&mut self, data: &[u8], out: &mut [u8]) -> Result<usize, Error> {
        let (mut frame, mut rest) = (FrameWriter::new(Some(data.len() as u64)), data);
        let (limit, mut len) = (out.len(), 0);
        while frame.is_at_start() || !rest.is_empty() {
            let piece;
            (piece, rest) = rest.split_at(rest.len().min(CHUNK_LEN));
            let room = &mut out[len..];
            let mut bits = BitWriter::with_buffer(room);
            let position = Position {
                first: frame.is_at_start(),
                last: rest.is_empty(),
            };
            self.write_chunk(&mut frame, piece, position, &mut bits)?;
            len += bits.as_bytes().len();
            if let Some(bytes) = bits.into_overflow() {
                room.get_mut(..bytes.len())
                    .ok_or(Error::OutputLimit { limit })?
                    .copy_from_slice(&bytes);
            }
        }
        Ok(len)
    }

    /// Writes the bytes that continue `frame` with a chunk for `data` to the empty `out`.
    pub(super) fn write_chunk(
        &mut self,
        frame: &mut FrameWriter,
        data: &[u8],
        position: Position,
        out: &mut BitWriter,
    ) -> Result<(), Error> {
        let chunk = Encoded::new(&mut self.encoder, data, position, out);
        self.fallback_chunks += u64::from(chunk.written.fell_back);
        frame.seal(&chunk, out.as_bytes_mut())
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
    data: Batch,
    position: Position,
    chunk: Encoded,
    bits: BitWriter<'static>,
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
    let options = options.into();
    let (mut input, mut ended) = (Input::new(reader), false);
    let mut frame = FrameWriter::new(options.size);
    Pipeline::new(options.threads).run(
        |job: &mut Job| {
            if ended {
                return Ok(false);
            }
            let first = input.offset() == 0;
            job.data.read(&mut input, CHUNK_LEN)?;
            ended = input.peek(1)?.is_empty();
            job.position = Position { first, last: ended };
            Ok(true)
        },
        || {
            let mut encoder = BlockEncoder::new(options);
            move |job: &mut Job| {
                job.bits.truncate(0);
                let data = job.data.bytes();
                job.chunk = Encoded::new(&mut encoder, data, job.position, &mut job.bits);
                Ok(())
            }
        },
        |job| {
            frame.seal(&job.chunk, job.bits.as_bytes_mut())?;
            writer.write_all(job.bits.as_bytes()).map_err(Error::Write)
        },
    )?;
    writer.flush().map_err(Error::Write)?;
    Ok(frame.summary)
}
