//! Reading a damaged file at any offset despite bad sectors, and decoding the segments in it.

use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use crc32fast::Hasher;

use crate::block::{BlockDecoder, Footprint, max_encoded_len, shared_text_len};
use crate::classic::{ClassicReader, Piece};
use crate::frame::{CHUNK_LEN, FrameHeader, MAGIC, MAX_CHUNK_LEN, SegmentHeader};
use crate::input::Input;
use crate::kernel::Checksum;
use crate::pipeline::THREAD_BYTES;
use crate::scratch::Scratch;
use crate::{Decoder, Error, Options, Reference};

/// The most bytes that a segment takes, with its header, unless it brings a shared text.
pub(super) const MAX_STORED_SEGMENT: u64 = (SegmentHeader::LEN + max_encoded_len(CHUNK_LEN)) as u64;

const SECTOR: usize = 512;
const READ_LEN: usize = 128 * SECTOR;

/// The byte that stands in for those of a bad sector. Zeros would be mistaken for padding.
const UNREADABLE: u8 = 0xFF;

/// A segment with the header that it is believed to have, which may differ from the stored one.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Segment {
    pub(super) offset: u64,
    pub(super) header: SegmentHeader,
    pub(super) previous_crc: u32,
}

impl Segment {
    pub(super) fn end(&self) -> u64 {
        self.offset + (SegmentHeader::LEN + self.header.stored_len) as u64
    }
}

pub(super) struct DamagedFile<R> {
    reader: R,
    /// Where the file starts in the reader.
    origin: u64,
    pub(super) len: u64,
    /// A buffered part of the file, from offset `start` on.
    window: Vec<u8>,
    start: u64,
    /// The first failed read, and the range from the first bad sector to the last.
    pub(super) unreadable: Option<(io::Error, Range<u64>)>,
    options: Options,
    decoder: BlockDecoder,
    /// The end of the latest segment that decoded to its stated lengths, or 0.
    decoded_end: u64,
    /// The error for a patch that was found after damage. It is dropped if any segment decodes,
    /// since the patch is then more likely a file that was stored inside the damaged one.
    pub(super) missing_reference: Option<Error>,
    /// The content of the current chunk's verified segments. From `history` on, it holds the
    /// segment that was decoded last.
    content: Scratch,
    history: usize,
    /// For each verified segment of the current chunk: its end in the file, and its end in the
    /// content.
    verified: Vec<(u64, usize)>,
}

impl<R: Read + Seek> DamagedFile<R> {
    pub(super) fn new(
        mut reader: R,
        options: Options,
        reference: &Reference,
    ) -> Result<Self, Error> {
        let mut decoder = BlockDecoder::new(options.kernel);
        decoder.reference = reference.clone();
        let origin = reader.stream_position().map_err(Error::Read)?;
        let end = reader.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        Ok(Self {
            reader,
            origin,
            len: end.saturating_sub(origin),
            window: Vec::new(),
            start: 0,
            unreadable: None,
            options,
            decoder,
            decoded_end: 0,
            missing_reference: None,
            content: Scratch::default(),
            history: 0,
            verified: Vec::new(),
        })
    }

    /// The `len` bytes at `offset`, or as many as there are.
    pub(super) fn bytes(&mut self, offset: u64, len: usize) -> Result<&[u8], Error> {
        let range = self.load(offset, len)?;
        Ok(&self.window[range])
    }

    /// Moves the window to cover `len` bytes at `offset`. The window keeps the two segments before
    /// them, because the search looks that far ahead and then returns.
    fn load(&mut self, offset: u64, len: usize) -> Result<Range<usize>, Error> {
        let (offset, end) = (offset.min(self.len), self.len.min(offset + len as u64));
        let loaded = self.start + self.window.len() as u64;
        if offset < self.start || offset > loaded + 2 * MAX_STORED_SEGMENT {
            self.start = offset - offset % SECTOR as u64;
            self.window.clear();
        } else if offset > self.start + 4 * MAX_STORED_SEGMENT {
            let dropped = (offset - self.start - 2 * MAX_STORED_SEGMENT) as usize / SECTOR * SECTOR;
            self.window.drain(..dropped);
            self.start += dropped as u64;
        }
        while self.start + (self.window.len() as u64) < end {
            self.append(READ_LEN)?;
        }
        Ok((offset - self.start) as usize..(end - self.start) as usize)
    }

    /// Reads up to `len` more bytes into the window. If that fails, it tries them sector by sector.
    fn append(&mut self, len: usize) -> Result<(), Error> {
        let (filled, offset) = (self.window.len(), self.start + self.window.len() as u64);
        let len = (self.len - offset).min(len as u64) as usize;
        self.window.resize(filled + len, 0);
        let sought = self.reader.seek(SeekFrom::Start(self.origin + offset));
        sought.map_err(Error::Read)?;
        match self.reader.read_exact(&mut self.window[filled..]) {
            Ok(()) => {}
            // A timeout means a failing disk, and counts as damage. `WouldBlock` only means that no
            // bytes are ready.
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                return Err(Error::Read(error));
            }
            Err(_) if len > SECTOR => {
                self.window.truncate(filled);
                (0..len.div_ceil(SECTOR)).try_for_each(|_| self.append(SECTOR))?;
            }
            Err(error) => {
                self.window[filled..].fill(UNREADABLE);
                let (_, bad) = self.unreadable.get_or_insert((error, offset..offset));
                *bad = bad.start.min(offset)..bad.end.max(offset + len as u64);
            }
        }
        Ok(())
    }

    /// The segment at `offset`, if its header is well-formed and agrees with any shared text in it.
    pub(super) fn segment_at(&mut self, offset: u64, crc: u32) -> Result<Option<Segment>, Error> {
        let header = self.bytes(offset, SegmentHeader::LEN)?.try_into().ok();
        let Some(header) = header.and_then(|bytes| SegmentHeader::parse(bytes).ok()) else {
            return Ok(None);
        };
        let most = max_encoded_len(header.original_len + self.shared_text_len(offset)?);
        Ok((header.stored_len <= most).then_some(Segment {
            offset,
            header,
            previous_crc: crc,
        }))
    }

    /// The length of the shared text in the segment at `offset`, or 0.
    pub(super) fn shared_text_len(&mut self, offset: u64) -> Result<usize, Error> {
        let blocks = self.bytes(offset + SegmentHeader::LEN as u64, 16)?;
        Ok(shared_text_len(blocks).unwrap_or(0))
    }

    /// The most bytes that decoding a segment can produce.
    pub(super) fn work_of(&mut self, segment: Segment) -> Result<u64, Error> {
        Ok((segment.header.original_len + self.shared_text_len(segment.offset)?) as u64)
    }

    /// The header of the frame at `offset`, if it is well-formed.
    pub(super) fn frame_at(&mut self, offset: u64) -> Result<Option<FrameHeader>, Error> {
        let bytes = self.bytes(offset, FrameHeader::LEN)?;
        let header = bytes.try_into().ok().filter(|_| bytes.starts_with(&MAGIC));
        Ok(header.and_then(|bytes| FrameHeader::parse(bytes).ok()))
    }

    /// Whether the file has only zeros, or nothing, from `offset` on.
    pub(super) fn ends_at(&mut self, offset: u64) -> Result<bool, Error> {
        for offset in (offset..self.len).step_by(READ_LEN) {
            if self.bytes(offset, READ_LEN)?.iter().any(|&byte| byte != 0) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Decodes as many whole blocks of a segment as possible, and returns the header that would be
    /// right for those. [`Self::content`] then has their bytes.
    pub(super) fn decode(&mut self, segment: Segment) -> Result<SegmentHeader, Error> {
        let blocks = segment.offset + SegmentHeader::LEN as u64;
        let stored = self.load(blocks, segment.header.stored_len)?;
        let mut checksum = Checksum::after(segment.previous_crc);
        let (mut original_len, mut stored_len) = (0, 0);
        // A segment that directly follows verified ones gets them as history whatever its flag
        // says, since the flag may be damaged.
        let before = self.verified.iter().position(|it| it.0 == segment.offset);
        self.verified.truncate(before.map_or(0, |index| index + 1));
        self.history = self.verified.last().map_or(0, |it| it.1);
        let mut footprint = Footprint::default();
        let blocks = &self.window[stored];
        footprint.add(self.history + segment.header.original_len, blocks);
        let needed = THREAD_BYTES + footprint.bytes();
        if let Some(cap) = self.options.memory_cap.filter(|&cap| needed > cap) {
            let needed = needed + segment.header.following;
            return Err(Error::MemoryCap { needed, cap });
        }
        let out = self
            .content
            .grow(self.history + segment.header.original_len);
        let follows_damage =
            ![0, FrameHeader::LEN as u64].contains(&segment.offset.wrapping_sub(self.decoded_end));
        match self.decoder.fetch(blocks, out, self.history) {
            Err(error @ Error::NeedsReference { .. }) if follows_damage => {
                self.missing_reference = Some(error).filter(|_| self.decoded_end == 0);
            }
            fetched => fetched?,
        }
        // The fault is not needed, since the lengths show how far decoding got.
        let _ = self
            .decoder
            .decode(blocks, out, self.history, &mut checksum, |block| {
                original_len += block.len;
                stored_len += block.stored_len;
            });
        if (original_len, stored_len) == (segment.header.original_len, segment.header.stored_len) {
            (self.decoded_end, self.missing_reference) = (segment.end(), None);
        }
        Ok(SegmentHeader {
            original_len,
            stored_len,
            crc: checksum.value(),
            ..segment.header
        })
    }

    /// Whether a segment decodes to the lengths and checksum of its header. [`Self::content`] then
    /// has its bytes.
    pub(super) fn verify(&mut self, segment: Segment) -> Result<bool, Error> {
        let is_verified = segment.end() <= self.len && self.decode(segment)? == segment.header;
        if is_verified {
            self.keep_as_history(segment)?;
        }
        Ok(is_verified)
    }

    /// Keeps the segment that was just decoded as history for the next one, if either header says
    /// that they share a chunk.
    fn keep_as_history(&mut self, segment: Segment) -> Result<(), Error> {
        let (next, len) = (
            self.segment_at(segment.end(), 0)?,
            self.history + segment.header.original_len,
        );
        let goes_on = segment.header.following > 0 || next.is_some_and(|it| it.header.continues);
        if goes_on && len < MAX_CHUNK_LEN {
            self.verified.push((segment.end(), len));
        }
        Ok(())
    }

    /// Like [`Self::verify_next`], for a segment that was just decoded. Its content is assumed to
    /// be right.
    pub(super) fn verify_next_of_decoded(&mut self, segment: Segment) -> Result<bool, Error> {
        let count = self.verified.len();
        self.keep_as_history(segment)?;
        let is_verified = self.verify_next(segment);
        self.verified.truncate(count);
        is_verified
    }

    /// Whether the segment after this one verifies, which proves this one's checksum and stored
    /// length.
    pub(super) fn verify_next(&mut self, segment: Segment) -> Result<bool, Error> {
        let next = self.segment_at(segment.end(), segment.header.crc)?;
        next.map_or(Ok(false), |next| self.verify(next))
    }

    /// Tries to verify a segment as the first of a frame, and then as following the checksum `crc`.
    /// Returns the starting checksum that worked.
    pub(super) fn verify_either(
        &mut self,
        segment: Segment,
        crc: u32,
    ) -> Result<Option<u32>, Error> {
        let alone = self.decode(Segment {
            previous_crc: 0,
            ..segment
        })?;
        Ok([0, crc].into_iter().find(|&previous| {
            let mut sum = Hasher::new_with_initial(previous);
            let len = alone.original_len as u64;
            sum.combine(&Hasher::new_with_initial_len(alone.crc, len));
            let crc = sum.finalize();
            segment.header == SegmentHeader { crc, ..alone }
        }))
    }

    /// The first `len` bytes of the segment that was decoded last.
    pub(super) fn content(&self, len: usize) -> &[u8] {
        &self.content.filled(self.history + len)[self.history..]
    }

    /// Decodes the first `len` bytes of the file as an ordinary decoder does. Returns the length of
    /// the content before the first error, and that error.
    pub(super) fn decode_strictly(&mut self, len: u64) -> (u64, Option<Error>) {
        // Free this buffer, since the ordinary decoder has its own.
        self.content = Scratch::default();
        self.decoder.shrink();
        let reference = self.decoder.reference.clone();
        self.verified.clear();
        let options = Options::new().kernel(self.options.kernel);
        let (mut decoder, mut decoded) = (
            Decoder::with_options(Part(self, 0..len), options).reference(&reference),
            0,
        );
        loop {
            match decoder.fill_buf().map(<[u8]>::len) {
                Ok(0) => return (decoded, None),
                Ok(more) => {
                    decoder.consume(more);
                    decoded += more as u64;
                }
                Err(error) => return (decoded, Some(error.downcast().unwrap_or_else(Error::Read))),
            }
        }
    }

    /// Decodes the classic member at the start of `range`, without reading past the range. Returns
    /// the offset where it stopped and the bytes of content that are missing, or `None` if the
    /// header is malformed.
    pub(super) fn classic(
        &mut self,
        range: Range<u64>,
        mut emit: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<Option<(u64, u64)>, Error> {
        let (kernel, mut piece) = (self.options.kernel, Piece::default());
        let mut input = Input::new(Part(self, range.clone()));
        let mut member = match ClassicReader::open(&mut input, kernel) {
            Err(Error::Invalid { .. }) => return Ok(None),
            other => other?,
        };
        let len = range.end - range.start;
        while let left = len - input.offset()
            && member.next_within(&mut input, &mut piece, left)?
        {
            piece.parts().try_for_each(&mut emit)?;
        }
        Ok(Some((range.start + input.offset(), member.promised())))
    }
}

/// Reads a range of the file.
struct Part<'a, R>(&'a mut DamagedFile<R>, Range<u64>);

impl<R: Read + Seek> Read for Part<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(file, range) = self;
        let len = (range.end - range.start).min(buffer.len().min(CHUNK_LEN) as u64);
        let len = file.bytes(range.start, len as usize)?.read(buffer)?;
        range.start += len as u64;
        Ok(len)
    }
}
