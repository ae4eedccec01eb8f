//! Reading frames: going from segment to segment, and decoding and checking each.

use std::io::Read;

use super::header::{CHUNK_LEN, FrameHeader, SegmentHeader};
use crate::block::{BlockDecoder, Decoded, Footprint, max_encoded_len, shared_text_len};
use crate::input::Input;
use crate::kernel::Checksum;
use crate::pipeline::Job;
use crate::scratch::Scratch;
use crate::{Error, Fault, Kernel};

/// A frame that has a segment still to come.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    size: Option<u64>,
    /// The length of its content so far.
    len: u64,
    /// The latest segment's header, or zeros.
    previous: SegmentHeader,
    /// The content so far of the chunk that goes on, or 0.
    history: usize,
    /// The stored bytes that the latest chunk's later segments may still have.
    room: usize,
}

/// All that it takes to decode one segment, on any thread, once its chunk's earlier ones are decoded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Segment {
    pub(crate) header: SegmentHeader,
    /// Where its header is in the input.
    pub(crate) offset: u64,
    /// The header before it in its frame, or zeros. That is checked in its turn, before this one counts.
    pub(crate) previous: SegmentHeader,
    /// The content of its chunk's earlier segments, which its matches may copy from.
    pub(crate) history: usize,
    /// How many bytes the frame's header promises after this segment's, if it states a size.
    pub(crate) promised: Option<u64>,
}

impl Frame {
    /// The frame that has this header. Gives nothing for an empty frame.
    pub(crate) fn new(FrameHeader { size, .. }: FrameHeader) -> Option<Self> {
        (size != Some(0)).then_some(Self {
            size,
            len: 0,
            previous: SegmentHeader::default(),
            history: 0,
            room: 0,
        })
    }

    /// Reads the next segment's header, and leaves its stored bytes for the caller to take.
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

/// Whether the `input` starts with a frame whose first segment verifies. Takes none of its bytes.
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
    // The first block of a patch has a check of its own.
    Ok(matches!(
        decoded,
        Ok(()) | Err(Error::NeedsReference { .. })
    ))
}

impl Segment {
    /// Fills the end of `chunk`, after its history, and checks that. On failure it holds zeros. Each
    /// block is shown to `inspect` before that check.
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
    /// The segments that have been taken and not yet decoded, whose bytes are in `stored`.
    pending: Vec<Segment>,
    stored: Scratch,
    stored_len: usize,
    footprint: Footprint,
    content: Scratch,
    /// How much of the content has been decoded and verified.
    verified: usize,
    /// What ended the chunk early, for whoever has written its verified bytes.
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

    /// The memory for decoding the chunk, as far as its segments have been taken.
    pub(crate) fn footprint(&self) -> Footprint {
        self.footprint
    }

    /// Reads the stored bytes of the segment whose header was just read. The job must have taken the
    /// earlier segments of its chunk.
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

    /// Decodes the pending segments, and shows each block to `inspect`.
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
    /// A thread keeps its buffer for filtered bytes, so each job is reckoned as if it had a filter.
    fn memory(&self) -> usize {
        self.footprint.with_filter().bytes()
    }

    fn has_sequel(&self) -> bool {
        self.pending.last().is_some_and(|it| !it.header.last)
    }
}
