//! The damaged file, at any offset, and the chunks that can be made out in it.

use std::io::{Read, Seek, SeekFrom};

use crate::block::{BlockDecoder, max_encoded_len};
use crate::frame::{CHUNK_LEN, ChunkHeader, FrameHeader, MAGIC};
use crate::input::Input;
use crate::kernel::Checksum;
use crate::scratch::Scratch;
use crate::{Error, Kernel};

/// The most bytes that a chunk takes, with its header.
pub(super) const LONGEST_CHUNK: u64 = (ChunkHeader::LEN + max_encoded_len(CHUNK_LEN)) as u64;

/// A chunk as it is believed to be, which may not be what its header says.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub(super) offset: u64,
    pub(super) header: ChunkHeader,
    pub(super) previous_crc: u32,
}

impl Guess {
    pub(super) fn end(&self) -> u64 {
        self.offset + (ChunkHeader::LEN + self.header.stored_len) as u64
    }
}

/// The whole blocks that some bytes begin with.
pub(super) struct Blocks {
    pub(super) original_len: usize,
    pub(super) stored_len: usize,
    pub(super) crc: u32,
}

pub(super) struct DamagedFile<R> {
    pub(super) input: Input<R>,
    pub(super) len: u64,
    /// Some of the file, from `start` on.
    window: Vec<u8>,
    start: u64,
    decoder: BlockDecoder,
    content: Scratch,
    /// The bytes that were spent on guesses which proved wrong.
    wasted: u64,
}

impl<R: Read + Seek> DamagedFile<R> {
    pub(super) fn new(mut reader: R, kernel: Kernel) -> Result<Self, Error> {
        let start = reader.stream_position().map_err(Error::Read)?;
        let end = reader.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        reader.seek(SeekFrom::Start(start)).map_err(Error::Read)?;
        Ok(Self {
            input: Input::new(reader),
            len: end.saturating_sub(start),
            window: Vec::new(),
            start: 0,
            decoder: BlockDecoder::new(kernel),
            content: Scratch::default(),
            wasted: 0,
        })
    }

    /// The `len` bytes at `offset`, or as many as there are.
    pub(super) fn bytes(&mut self, offset: u64, len: usize) -> Result<&[u8], Error> {
        let range = self.load(offset, len)?;
        Ok(&self.window[range])
    }

    fn load(&mut self, offset: u64, len: usize) -> Result<std::ops::Range<usize>, Error> {
        let offset = offset.min(self.len);
        let end = self.len.min(offset + len as u64);
        if offset < self.start || end > self.start + self.window.len() as u64 {
            // Following a chain of chunks goes a little way ahead and then comes back.
            self.start = offset.saturating_sub(2 * LONGEST_CHUNK);
            self.window.resize(
                (self.len.min(end + 4 * LONGEST_CHUNK) - self.start) as usize,
                0,
            );
            self.input.go_to(self.start)?;
            self.input.require(&mut self.window)?;
        }
        Ok((offset - self.start) as usize..(end - self.start) as usize)
    }

    /// The chunk at `offset`, if its header is well-formed.
    pub(super) fn chunk_at(
        &mut self,
        offset: u64,
        previous_crc: u32,
    ) -> Result<Option<Guess>, Error> {
        let header = self.bytes(offset, ChunkHeader::LEN)?.try_into().ok();
        let header = header.and_then(|bytes| ChunkHeader::parse(bytes).ok());
        Ok(header.map(|header| Guess {
            offset,
            header,
            previous_crc,
        }))
    }

    /// The header of the frame at `offset`, if it is well-formed.
    pub(super) fn frame_at(&mut self, offset: u64) -> Result<Option<FrameHeader>, Error> {
        let bytes = self.bytes(offset, FrameHeader::LEN)?;
        let header = bytes.try_into().ok().filter(|_| bytes.starts_with(&MAGIC));
        Ok(header.and_then(|bytes| FrameHeader::parse(bytes).ok()))
    }

    /// Whether nothing but zeros, if anything, lies from `offset` on.
    pub(super) fn ends_at(&mut self, mut offset: u64) -> Result<bool, Error> {
        while offset < self.len {
            let bytes = self.bytes(offset, 4096)?;
            if bytes.iter().any(|&byte| byte != 0) {
                return Ok(false);
            }
            offset += 4096;
        }
        Ok(true)
    }

    /// Decodes as many blocks of a chunk as it can, whatever its stored length and its checksum.
    pub(super) fn blocks(&mut self, guess: Guess) -> Result<Blocks, Error> {
        let stored = self.load(
            guess.offset + ChunkHeader::LEN as u64,
            guess.header.stored_len,
        )?;
        let mut checksum = Checksum::after(guess.previous_crc);
        let (mut original_len, mut stored_len) = (0, 0);
        let out = self.content.get(guess.header.original_len);
        // How far it got says all that the fault would.
        let _ = self
            .decoder
            .decode(&self.window[stored], out, &mut checksum, |block| {
                original_len += block.content.len();
                stored_len += block.stored_len;
            });
        Ok(Blocks {
            original_len,
            stored_len,
            crc: checksum.value(),
        })
    }

    /// Whether a chunk is just as guessed. Its content is then at hand.
    pub(super) fn verify(&mut self, guess: Guess) -> Result<bool, Error> {
        let (
            Blocks {
                original_len,
                stored_len,
                crc,
            },
            header,
        ) = (self.blocks(guess)?, guess.header);
        Ok(header
            == ChunkHeader {
                original_len,
                stored_len,
                crc,
                ..header
            })
    }

    /// The first `len` bytes of what was decoded last.
    pub(super) fn content(&self, len: usize) -> &[u8] {
        self.content.filled(len)
    }

    /// Takes `work`, in bytes, out of what may be spent on guessing by the time that `offset` is
    /// reached, and says whether there was that much. So no file takes more than linear time.
    pub(super) fn can_afford(&mut self, work: usize, offset: u64) -> bool {
        let affordable = self.wasted + work as u64 <= 256 * LONGEST_CHUNK + 64 * offset;
        self.wasted += if affordable { work as u64 } else { 0 };
        affordable
    }
}
