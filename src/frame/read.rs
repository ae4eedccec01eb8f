//! Reading frames: going from chunk to chunk, and decoding and checking each.

use std::io::Read;

use super::header::{ChunkHeader, FrameHeader};
use crate::block::{BlockDecoder, Decoded};
use crate::input::Input;
use crate::kernel::Checksum;
use crate::scratch::Scratch;
use crate::{Error, Fault};

/// A frame that has a chunk still to come.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    size: Option<u64>,
    /// The length and CRC of its content so far.
    len: u64,
    crc: u32,
}

/// All that it takes to decode one chunk, on any thread.
#[derive(Clone, Copy, Default)]
pub(crate) struct Chunk {
    pub(crate) header: ChunkHeader,
    /// Where its header is in the input.
    pub(crate) offset: u64,
    /// What the chunk before it states. That is checked in its turn, before this one counts.
    pub(crate) previous_crc: u32,
    /// How many bytes the frame's header promises after this chunk's, if it states a size.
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
            crc: 0,
        }))
    }

    /// Reads the next chunk's header, and leaves its stored bytes for the caller to take.
    pub(crate) fn next_chunk(&mut self, input: &mut Input<impl Read>) -> Result<Chunk, Error> {
        let offset = input.offset();
        let header = ChunkHeader::parse(input.array()?).map_err(|fault| fault.at(offset))?;
        self.len += header.original_len as u64;
        if let Some(size) = self.size
            && (self.len > size || header.last != (self.len == size))
        {
            return Err(Fault::FrameSize(size).at(offset));
        }
        Ok(Chunk {
            header,
            offset,
            previous_crc: std::mem::replace(&mut self.crc, header.crc),
            promised: self.size.map(|size| size - self.len),
        })
    }
}

impl Chunk {
    /// Fills `out`, which has the original length, and checks it. On failure it holds zeros. Each
    /// block is shown to `inspect` before that check.
    pub(crate) fn decode(
        &self,
        decoder: &mut BlockDecoder,
        stored: &[u8],
        out: &mut [u8],
        mut inspect: impl FnMut(&Decoded),
    ) -> Result<(), Error> {
        let mut checksum = Checksum::after(self.previous_crc);
        let decoded = decoder.decode(stored, out, &mut checksum, |block| inspect(&block));
        let error = match (decoded, self.header.crc, checksum.value()) {
            (Ok(()), stored, computed) if stored == computed => return Ok(()),
            (Ok(()), stored, computed) => Fault::Checksum { stored, computed }.at(self.offset),
            (Err((at, fault)), ..) => fault.at(self.offset + (ChunkHeader::LEN + at) as u64),
        };
        out.fill(0);
        Err(error)
    }
}

/// A chunk with buffers of its own.
#[derive(Default)]
pub(crate) struct ChunkJob {
    chunk: Chunk,
    stored: Scratch,
    content: Scratch,
}

impl ChunkJob {
    /// Reads the stored bytes of the chunk whose header was just read.
    pub(crate) fn take(&mut self, chunk: Chunk, input: &mut Input<impl Read>) -> Result<(), Error> {
        self.chunk = chunk;
        input.require(self.stored.get(chunk.header.stored_len))
    }

    pub(crate) fn decode(&mut self, decoder: &mut BlockDecoder) -> Result<(), Error> {
        self.decode_with(decoder, |_| ())
    }

    pub(crate) fn decode_with(
        &mut self,
        decoder: &mut BlockDecoder,
        inspect: impl FnMut(&Decoded),
    ) -> Result<(), Error> {
        let stored = self.stored.filled(self.chunk.header.stored_len);
        let content = self.content.get(self.chunk.header.original_len);
        self.chunk.decode(decoder, stored, content, inspect)
    }

    /// What was decoded.
    pub(crate) fn content(&self) -> &[u8] {
        self.content.filled(self.chunk.header.original_len)
    }
}
