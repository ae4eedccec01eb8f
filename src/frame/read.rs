//! Reading frames: going from segment to segment, and decoding and checking each.

use std::io::Read;

use super::header::{CHUNK_LEN, FrameHeader, SegmentHeader};
use crate::block::{BlockDecoder, Decoded, Footprint, max_encoded_len, shared_text_len};
use crate::input::Input;
use crate::kernel::Checksum;
use crate::pipeline::Job;
use crate::scratch::Scratch;
use crate::{Error, Fault, Kernel};

/// The state of reading a frame that has at least one more segment.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    size: Option<u64>,
    /// The bytes of content in the segments so far.
    len: u64,
    /// The latest segment's header, or zeros.
    previous: SegmentHeader,
    /// The bytes of content so far in the current chunk, or 0 between chunks.
    history: usize,
    /// The most stored bytes that the current chunk's later segments may have.
    room: usize,
}

/// Everything needed to decode one segment on any thread, once the earlier segments of its chunk
/// are decoded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Segment {
    pub(crate) header: SegmentHeader,
    /// The offset of the segment's header in the input.
    pub(crate) offset: u64,
    /// The previous header in the frame, or zeros. That segment is verified before this one's
    /// content is used.
    pub(crate) previous: SegmentHeader,
    /// The bytes of content in the chunk's earlier segments, which matches may copy from.
    pub(crate) history: usize,
    /// The bytes of content that must follow this segment, if the frame's header states a size.
    pub(crate) promised: Option<u64>,
}

impl Frame {
    /// Starts to read the frame with this header. Returns `None` for an empty frame.
    pub(crate) fn new(FrameHeader { size, .. }: FrameHeader) -> Option<Self> {
        (size != Some(0)).then_some(Self {
            size,
            len: 0,
            previous: SegmentHeader::default(),
            history: 0,
            room: 0,
        })
    }

    /// Reads the next segment's header. The caller must then read or skip its stored bytes.
    pub(crate) fn next_segment(&mut self, input: &mut Input<impl Read>) -> Result<Segment, Error> {
        let offset = input.offset();
        let header = SegmentHeader::parse(input.array()?).map_err(|fault| fault.at(offset))?;
        if self.previous.following != usize::from(header.continues) * header.rest_of_chunk() {
            return Err(Fault::ChunkLength.at(offset));
        }
        if !header.continues {
            let len = header.rest_of_chunk();
            self.room = len + len.div_ceil(CHUNK_LEN) * max_encoded_len(0);
        }
        self.room = self
            .room
            .checked_sub(header.stored_len)
            .ok_or(Fault::ChunkLength.at(offset))?;
        self.len += header.original_len as u64;
        if let Some(size) = self.size
            && (self.len + header.following as u64 > size || header.last != (self.len == size))
        {
            return Err(Fault::FrameSize(size).at(offset));
        }
        let history = if header.following > 0 {
            self.history + header.original_len
        } else {
            0
        };
        Ok(Segment {
            header,
            offset,
            previous: std::mem::replace(&mut self.previous, header),
            history: std::mem::replace(&mut self.history, history),
            promised: self.size.map(|size| size - self.len),
        })
    }

    pub(crate) fn is_within_chunk(&self) -> bool {
        self.history > 0
    }
}

/// Whether the `input` starts with a frame whose first segment verifies. Consumes nothing.
pub(crate) fn starts_with_sound_frame(
    input: &mut Input<impl Read>,
    kernel: Kernel,
) -> Result<bool, Error> {
    const HEADERS_LEN: usize = FrameHeader::LEN + SegmentHeader::LEN;
    let mut headers = Input::new(input.peek(HEADERS_LEN)?);
    let frame = headers
        .array()
        .ok()
        .and_then(|it| FrameHeader::parse(it).ok());
    let segment = frame.and_then(|it| Frame::new(it)?.next_segment(&mut headers).ok());
    let Some(segment) = segment else {
        return Ok(false);
    };
    let stored = &input.peek(HEADERS_LEN + segment.header.stored_len)?[HEADERS_LEN..];
    let mut content = vec![0; segment.header.original_len];
    let decoded = segment.decode(&mut BlockDecoder::new(kernel), stored, &mut content, |_| ());
    // A patch cannot be decoded without its reference, but its first block has its own checksum.
    Ok(matches!(
        decoded,
        Ok(()) | Err(Error::NeedsReference { .. })
    ))
}

impl Segment {
    /// Decodes the segment into the end of `chunk`, after its history, and verifies the checksum.
    /// On failure, that part of `chunk` holds zeros. `inspect` sees each block before the checksum
    /// is verified.
    pub(crate) fn decode(
        &self,
        decoder: &mut BlockDecoder,
        stored: &[u8],
        chunk: &mut [u8],
        inspect: impl FnMut(Decoded),
    ) -> Result<(), Error> {
        decoder.fetch(stored, chunk, self.history)?;
        let mut checksum = Checksum::after(self.previous.crc);
        let decoded = match shared_text_len(stored) > Some(self.header.rest_of_chunk()) {
            true => Err((0, Fault::BlockLength)),
            false => decoder.decode(stored, chunk, self.history, &mut checksum, inspect),
        };
        let error = match (decoded, self.header.crc, checksum.value()) {
            (Ok(()), stored, computed) if stored == computed => return Ok(()),
            (Ok(()), stored, computed) => Fault::Checksum { stored, computed }.at(self.offset),
            (Err((at, fault)), ..) => fault.at(self.offset + (SegmentHeader::LEN + at) as u64),
        };
        chunk[self.history..].fill(0);
        Err(error)
    }

    pub(crate) fn chunk_len(&self) -> usize {
        self.history + self.header.rest_of_chunk()
    }
}

/// A chunk with buffers of its own, which grow a segment at a time.
#[derive(Default)]
pub(crate) struct ChunkJob {
    /// The segments that have been read and not yet decoded. Their bytes are in `stored`.
    pending: Vec<Segment>,
    stored: Scratch,
    stored_len: usize,
    footprint: Footprint,
    content: Scratch,
    /// The bytes of content that have been decoded and verified.
    verified: usize,
    /// The error that ended the chunk early. It is reported after the verified bytes have been
    /// written.
    pub(crate) error: Option<Error>,
}

impl ChunkJob {
    pub(crate) fn clear(&mut self) {
        self.pending.clear();
        (self.stored_len, self.verified, self.error) = (0, 0, None);
        self.footprint = Footprint::default();
    }

    /// The length of the chunk's content up to the end of the pending segments, if there are any.
    pub(crate) fn pending_end(&self) -> Option<usize> {
        let last = self.pending.last()?;
        Some(last.history + last.header.original_len)
    }

    /// The memory needed to decode the segments that have been read so far.
    pub(crate) fn footprint(&self) -> Footprint {
        self.footprint
    }

    /// Reads the stored bytes of the segment whose header was just read. The job must already hold
    /// the earlier segments of the chunk.
    pub(crate) fn take(
        &mut self,
        segment: Segment,
        input: &mut Input<impl Read>,
    ) -> Result<(), Error> {
        if segment.history == 0 {
            self.clear();
        }
        let end = self.stored_len + segment.header.stored_len;
        let stored = &mut self.stored.grow(end)[self.stored_len..];
        input.require(stored)?;
        self.footprint.add(segment.chunk_len(), stored);
        self.stored_len = end;
        self.pending.push(segment);
        Ok(())
    }

    /// Decodes the pending segments, and passes each block to `inspect`.
    pub(crate) fn decode(
        &mut self,
        decoder: &mut BlockDecoder,
        mut inspect: impl FnMut(Decoded),
    ) -> Result<(), Error> {
        let mut rest = self.stored.filled(std::mem::take(&mut self.stored_len));
        for segment in self.pending.drain(..) {
            let (stored, end);
            (stored, rest) = rest.split_at(segment.header.stored_len);
            end = segment.history + segment.header.original_len;
            segment.decode(decoder, stored, self.content.grow(end), &mut inspect)?;
            self.verified = end;
        }
        Ok(())
    }

    /// The chunk's content, as far as it has been verified.
    pub(crate) fn content(&self) -> &[u8] {
        self.content.filled(self.verified)
    }
}

impl Job for ChunkJob {
    /// A thread keeps its buffer for filtered bytes, so every job is counted as if it had a filter.
    fn memory(&self) -> usize {
        self.footprint.with_filter().bytes()
    }

    fn has_sequel(&self) -> bool {
        self.pending.last().is_some_and(|it| !it.header.last)
    }
}
