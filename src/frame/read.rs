//! Reading frames: walking from chunk to chunk, and decoding and checking each.

use std::io::Read;

use crc32fast::Hasher;

use super::header::{ChunkHeader, FrameHeader, MAGIC};
use crate::block::Coder;
use crate::input::Input;
use crate::scratch::{Scratch, to_cache_line};
use crate::{Error, Fault};

/// Walks the chunks of a frame, and of the frames that directly follow it.
#[derive(Default)]
pub(crate) struct FrameReader {
    /// Absent between frames.
    frame: Option<Frame>,
}

struct Frame {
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
    offset: u64,
    /// What the chunk before it states. That is checked in its turn, before this one counts.
    previous_crc: u32,
}

impl FrameReader {
    /// Reads the next chunk's header, and leaves its stored bytes for the caller to take. Gives
    /// nothing once a frame has ended and no other follows.
    pub(crate) fn next(&mut self, input: &mut Input<impl Read>) -> Result<Option<Chunk>, Error> {
        let frame = loop {
            match &mut self.frame {
                Some(frame) if frame.size != Some(0) => break frame,
                _ if input.peek(MAGIC.len())? != MAGIC => return Ok(None),
                _ => {
                    let offset = input.offset();
                    let header = FrameHeader::parse(input.array()?);
                    let size = header.map_err(|fault| fault.at(offset))?.size;
                    self.frame = Some(Frame {
                        size,
                        len: 0,
                        crc: 0,
                    });
                }
            }
        };
        let offset = input.offset();
        let header = ChunkHeader::parse(input.array()?).map_err(|fault| fault.at(offset))?;
        frame.len += header.original_len as u64;
        match frame.size {
            Some(size) if frame.len > size || header.last != (frame.len == size) => {
                return Err(Fault::FrameSize(size).at(offset));
            }
            _ => {}
        }
        let previous_crc = std::mem::replace(&mut frame.crc, header.crc);
        if header.last {
            self.frame = None;
        }
        Ok(Some(Chunk {
            header,
            offset,
            previous_crc,
        }))
    }

    /// How many more bytes the current frame's header promises, after the chunks so far.
    pub(crate) fn promised(&self) -> u64 {
        self.frame
            .as_ref()
            .and_then(|frame| Some(frame.size? - frame.len))
            .unwrap_or(0)
    }
}

impl Chunk {
    /// Fills `out`, which has the original length, and checks it. On failure it holds zeros.
    pub(crate) fn decode(
        &self,
        coder: &mut Coder,
        stored: &[u8],
        out: &mut [u8],
    ) -> Result<(), Error> {
        let mut crc = Hasher::new_with_initial(self.previous_crc);
        let decoded = coder.decode(stored, out, |block| {
            let (head, aligned) = block.split_at(to_cache_line(block));
            crc.update(head);
            crc.update(aligned);
        });
        let error = match (decoded, self.header.crc, crc.finalize()) {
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
    /// Reads the next chunk, and says whether there was one.
    pub(crate) fn read(
        &mut self,
        frames: &mut FrameReader,
        input: &mut Input<impl Read>,
    ) -> Result<bool, Error> {
        let Some(chunk) = frames.next(input)? else {
            return Ok(false);
        };
        self.take(chunk, input).map(|()| true)
    }

    /// Reads the stored bytes of the chunk whose header was just read.
    pub(crate) fn take(&mut self, chunk: Chunk, input: &mut Input<impl Read>) -> Result<(), Error> {
        self.chunk = chunk;
        input.require(self.stored.get(chunk.header.stored_len))
    }

    pub(crate) fn decode(&mut self, coder: &mut Coder) -> Result<(), Error> {
        let ChunkHeader {
            stored_len,
            original_len,
            ..
        } = self.chunk.header;
        self.chunk.decode(
            coder,
            self.stored.filled(stored_len),
            self.content.get(original_len),
        )
    }

    /// What was decoded.
    pub(crate) fn content(&self) -> &[u8] {
        self.content.filled(self.chunk.header.original_len)
    }
}
