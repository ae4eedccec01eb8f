//! Reading frames: going from segment to segment, and decoding and checking each.

use std::io::Read;

use super::header::{CHUNK_LEN, FrameHeader, SegmentHeader};
use crate::block::{BlockDecoder, Decoded, max_encoded_len, shared_text_len};
use crate::input::Input;
use crate::kernel::Checksum;
use crate::pipeline::Job;
use crate::scratch::Scratch;
use crate::{Error, Fault};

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
    /// Reads a header whose magic number has been recognized. Gives nothing for an empty frame.
    pub(crate) fn open(input: &mut Input<impl Read>) -> Result<Option<Self>, Error> {
        let offset = input.offset();
        let FrameHeader { size } =
            FrameHeader::parse(input.array()?).map_err(|it| it.at(offset))?;
        Ok((size != Some(0)).then_some(Self {
            size,
            len: 0,
            previous: SegmentHeader::default(),
            history: 0,
            room: 0,
        }))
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
    /// The longest shared text that a segment of the chunk brings.
    shared_len: usize,
    content: Scratch,
    /// How much of the content has been decoded and verified.
    verified: usize,
    /// What ended the chunk early, for whoever has written its verified bytes.
    pub(crate) error: Option<Error>,
}

impl ChunkJob {
    pub(crate) fn clear(&mut self) {
        self.pending.clear();
        (self.stored_len, self.shared_len, self.verified, self.error) = (0, 0, 0, None);
    }

    pub(crate) fn has_pending(&self) -> bool {
        !self.pending.is_empty()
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
        self.shared_len = self.shared_len.max(shared_text_len(stored).unwrap_or(0));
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
    /// A chunk with a filter takes a second copy of its content, and unsorting takes five bytes for each.
    fn memory(&self) -> usize {
        self.stored_len
            + 5 * self.shared_len
            + 2 * self.pending.last().map_or(0, Segment::chunk_len)
    }

    fn has_sequel(&self) -> bool {
        self.pending.last().is_some_and(|it| !it.header.last)
    }
}
