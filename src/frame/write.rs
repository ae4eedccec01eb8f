//! Writing frames, one *batch* at a time. A batch is up to one chunk size of input, and the block
//! layer makes one or more chunks of it.

use std::fmt;

use crc32fast::Hasher;

use super::header::{CHUNK_LEN, FrameHeader, SegmentHeader, Series};
use crate::block::{BatchPlan, BlockEncoder, Written, max_encoded_len};
use crate::{BitWriter, Error, Format, Level, Options, Reference, Summary};

/// The kind of boundary at one end of a batch.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Boundary {
    /// The start or the end of the whole output.
    #[default]
    Output,
    /// One frame ends and another begins. The opening bytes of the later frame are written with the
    /// earlier batch, so that the output reads as truncated wherever its writer stops.
    Frame,
    /// One frame ends and the next of its [series](Series) begins. Each frame is complete by
    /// itself.
    Flush,
    Chunk,
}

impl Boundary {
    /// The boundary between two batches when there is no flush.
    pub(super) fn within(plan: BatchPlan) -> Self {
        if plan.is_rsyncable {
            Self::Frame
        } else {
            Self::Chunk
        }
    }

    /// The number of bytes of a frame's header that are written at the start of the batch after
    /// this boundary.
    fn header_len(self) -> usize {
        match self {
            Self::Output | Self::Flush => FrameHeader::LEN,
            Self::Frame => FrameHeader::LEN - FrameHeader::OPENING.len(),
            Self::Chunk => 0,
        }
    }
}

/// The boundaries before and after a batch.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Position {
    pub(super) start: Boundary,
    pub(super) end: Boundary,
}

impl Position {
    /// The flags of the frame that the batch begins. If later batches continue the frame, it is not
    /// yet known whether another frame follows, so the flags cannot say so.
    fn series(self) -> Series {
        match (self.start, self.end) {
            (Boundary::Output, Boundary::Flush) => Series::First,
            (Boundary::Flush, Boundary::Flush) => Series::Middle,
            (Boundary::Flush, _) => Series::Last,
            _ => Series::None,
        }
    }

    /// If a batch of `data` should be cut in two, returns the offset of the cut and the positions
    /// of both halves.
    pub(super) fn halves(self, plan: BatchPlan, data: &[u8]) -> Option<(usize, [Self; 2])> {
        let is_whole = (self.start, self.end) == (Boundary::Output, Boundary::Output);
        let cut = is_whole.then(|| plan.cut_of_whole_input(data))??;
        let (start, end) = (Boundary::Chunk, Boundary::Chunk);
        Some((cut, [Self { end, ..self }, Self { start, ..self }]))
    }
}

/// A batch whose blocks are written and whose headers are not yet filled in. Any thread can produce
/// one.
#[derive(Default)]
pub(super) struct Encoded {
    position: Position,
    written: Written,
}

impl Encoded {
    /// Appends the blocks for `data`, with room for the headers.
    pub(super) fn new(
        encoder: &mut BlockEncoder,
        data: &[u8],
        position: Position,
        out: &mut BitWriter,
    ) -> Result<Self, Error> {
        encoder.fetch(data)?;
        out.write_bytes(&[0; FrameHeader::LEN][..position.start.header_len()]);
        let written = encoder.encode(data, SegmentHeader::LEN, out);
        match (position.start, position.end) {
            (_, Boundary::Frame) => out.write_bytes(&FrameHeader::OPENING),
            // This frame's flags have already been written, so an empty frame begins the series.
            (Boundary::Frame | Boundary::Chunk, Boundary::Flush) => {
                let (series, size) = (Series::First, Some(0));
                out.write_bytes(&FrameHeader { series, size }.to_bytes());
            }
            _ => {}
        }
        Ok(Self { position, written })
    }
}

/// Fills in the headers of encoded batches, which must come in order.
pub(super) struct FrameWriter {
    declared: Option<u64>,
    /// The input's size in bytes, if the whole input is in memory and was cut into two batches.
    pub(super) known: Option<u64>,
    crc: Hasher,
    pub(super) summary: Summary,
}

impl FrameWriter {
    pub(super) fn new(declared: Option<u64>) -> Self {
        Self {
            declared,
            known: None,
            crc: Hasher::new(),
            summary: Summary::new(Format::Framed, 0, 0),
        }
    }

    /// The bytes of input that must still come, if a size was declared.
    pub(super) fn lacking(&self) -> Option<u64> {
        Some(self.declared? - self.summary.original_size)
    }

    /// Fills in the headers among the `bytes` of a batch.
    pub(super) fn seal(&mut self, batch: &Encoded, bytes: &mut [u8]) -> Result<(), Error> {
        let (Position { start, end }, segments) = (batch.position, &batch.written.segments);
        let len: usize = segments.iter().map(|it| it.len).sum();
        let total = self.summary.original_size + len as u64;
        let fits = |declared| match end {
            Boundary::Output => total == declared,
            Boundary::Frame | Boundary::Flush => total <= declared,
            Boundary::Chunk => total < declared,
        };
        if let Some(declared) = self.declared.filter(|&it| !fits(it)) {
            return Err(Error::WrongSize { declared });
        }
        self.summary.original_size = total;
        self.summary.compressed_size += bytes.len() as u64;
        self.summary.fallback_chunks += batch.written.fallback_chunks();

        let (opens, closes) = (start != Boundary::Chunk, end != Boundary::Chunk);
        let (frame, mut rest) = bytes.split_at_mut(start.header_len());
        let size = if closes {
            Some(len as u64)
        } else {
            self.declared.or(self.known)
        };
        let series = batch.position.series();
        let header = FrameHeader { series, size }.to_bytes();
        frame.copy_from_slice(&header[FrameHeader::LEN - frame.len()..]);
        for (index, segment) in segments.iter().enumerate() {
            let crc = Hasher::new_with_initial_len(segment.crc, segment.len as u64);
            match opens && index == 0 {
                true => self.crc = crc,
                false => self.crc.combine(&crc),
            }
            let later = segments[index + 1..].iter().take_while(|it| it.continues);
            let header = SegmentHeader {
                last: closes && index + 1 == segments.len(),
                continues: segment.continues,
                following: later.map(|it| it.len).sum(),
                original_len: segment.len,
                stored_len: segment.stored_len,
                crc: self.crc.clone().finalize(),
            };
            rest[..SegmentHeader::LEN].copy_from_slice(&header.to_bytes());
            rest = &mut rest[SegmentHeader::LEN + segment.stored_len..];
        }
        Ok(())
    }
}

/// The largest possible compressed size of `len` bytes: `len` plus 14, plus 12 for each MiB or part
/// of one.
///
/// With a [chunk size](Options::chunk_size) below 1 MiB or [`Options::rsyncable`], use
/// [`Compressor::bound`] instead.
pub fn compress_bound(len: usize) -> usize {
    bound(len, CHUNK_LEN)
}

fn bound(len: usize, segment_len: usize) -> usize {
    let per_segment = SegmentHeader::LEN + max_encoded_len(0);
    len.saturating_add(FrameHeader::LEN + len.div_ceil(segment_len) * per_segment)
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
    options: Options,
    pub(super) plan: BatchPlan,
    encoder: BlockEncoder,
    fallback_chunks: u64,
}

impl Compressor {
    /// Creates a compressor from a [`Level`] or [`Options`]. The number of threads and the declared
    /// size are ignored.
    pub fn new(options: impl Into<Options>) -> Self {
        Self::against(options.into(), &Reference::default())
    }

    /// Compresses against a `reference` from now on.
    #[must_use]
    pub fn reference(self, reference: &Reference) -> Self {
        Self {
            fallback_chunks: self.fallback_chunks,
            ..Self::against(self.options, reference)
        }
    }

    fn against(options: Options, reference: &Reference) -> Self {
        Self {
            options,
            plan: BatchPlan::new(options, reference),
            encoder: BlockEncoder::new(options, reference),
            fallback_chunks: 0,
        }
    }

    /// The number of chunks that [fell back](Summary::fallback_chunks) in all calls so far.
    pub fn fallback_chunks(&self) -> u64 {
        self.fallback_chunks
    }

    /// The largest possible compressed size of `len` bytes. This equals [`compress_bound`] unless
    /// the chunks are shorter than 1 MiB.
    pub fn bound(&self, len: usize) -> usize {
        let segment_len = self.plan.min_len().min(CHUNK_LEN);
        let more_frames = usize::from(self.plan.is_rsyncable) * (len / segment_len);
        bound(len, segment_len).saturating_add(more_frames * FrameHeader::LEN)
    }

    /// Compresses `data` into a new vector.
    ///
    /// # Panics
    /// If reading a [reference](Self::reference) fails. [`compress_into`](Self::compress_into)
    /// returns that as an error.
    pub fn compress(&mut self, data: &[u8]) -> Vec<u8> {
        let mut out = vec![0; self.bound(data.len())];
        let len = self
            .compress_into(data, &mut out)
            .expect("the bound is always enough, and any reference can be read");
        out.truncate(len);
        out.shrink_to_fit();
        out
    }

    /// Compresses `data` to the start of `out`, and returns the length. The rest of `out` may
    /// be overwritten.
    ///
    /// # Errors
    /// [`Error::OutputLimit`] if `out` is too short. [`bound`](Self::bound) bytes are always
    /// enough. [`Error::ReadReference`] if reading a [reference](Self::reference) fails.
    pub fn compress_into(&mut self, data: &[u8], out: &mut [u8]) -> Result<usize, Error> {
        let (mut frame, mut rest) = (FrameWriter::new(Some(data.len() as u64)), data);
        let (limit, mut len, mut start) = (out.len(), 0, Boundary::Output);
        while len == 0 || !rest.is_empty() {
            let piece;
            (piece, rest) = rest.split_at(if rest.len() > self.plan.len {
                self.plan.next_len(rest)
            } else {
                rest.len()
            });
            let room = &mut out[len..];
            let mut bits = BitWriter::with_buffer(room);
            let end = match rest {
                [] => Boundary::Output,
                _ => Boundary::within(self.plan),
            };
            self.write_batch(&mut frame, piece, Position { start, end }, &mut bits)?;
            start = end;
            len += bits.as_bytes().len();
            if let Some(bytes) = bits.into_overflow() {
                room.get_mut(..bytes.len())
                    .ok_or(Error::OutputLimit { limit })?
                    .copy_from_slice(&bytes);
            }
        }
        Ok(len)
    }

    /// Compresses a batch of `data` as the next part of `frame`, into the empty `out`.
    pub(super) fn write_batch(
        &mut self,
        frame: &mut FrameWriter,
        data: &[u8],
        position: Position,
        out: &mut BitWriter,
    ) -> Result<(), Error> {
        if let Some((cut, [first, second])) = position.halves(self.plan, data) {
            frame.known = Some(data.len() as u64);
            self.write_batch(frame, &data[..cut], first, out)?;
            return self.write_batch(frame, &data[cut..], second, out);
        }
        let start = out.as_bytes().len();
        let batch = Encoded::new(&mut self.encoder, data, position, out)?;
        self.fallback_chunks += batch.written.fallback_chunks();
        frame.seal(&batch, &mut out.as_bytes_mut()[start..])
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
            .field("level", &self.options.level)
            .finish_non_exhaustive()
    }
}
