//! The damaged file: its bytes at any offset, bad sectors or not, and the chunks among them.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use crc32fast::Hasher;

use crate::block::{BlockDecoder, max_encoded_len};
use crate::classic::{ClassicReader, Piece};
use crate::frame::{CHUNK_LEN, ChunkHeader, FrameHeader, MAGIC};
use crate::input::Input;
use crate::kernel::Checksum;
use crate::scratch::Scratch;
use crate::{Error, Kernel};

/// The most bytes that a chunk takes, with its header.
pub(super) const MAX_STORED_CHUNK: u64 = (ChunkHeader::LEN + max_encoded_len(CHUNK_LEN)) as u64;

const SECTOR: usize = 512;
const READ_LEN: usize = 128 * SECTOR;

/// What a bad sector reads as. Zeros would pass for padding.
const UNREADABLE: u8 = 0xFF;

/// A chunk as it is believed to be, which may not be what its header says.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Chunk {
    pub(super) offset: u64,
    pub(super) header: ChunkHeader,
    pub(super) previous_crc: u32,
}

impl Chunk {
    pub(super) fn end(&self) -> u64 {
        self.offset + (ChunkHeader::LEN + self.header.stored_len) as u64
    }
}

pub(super) struct DamagedFile<R> {
    reader: R,
    /// Where the file starts in the reader.
    origin: u64,
    pub(super) len: u64,
    /// Some of the file, from `start` on.
    window: Vec<u8>,
    start: u64,
    /// The first failed read, and the range from the first bad sector to the last.
    pub(super) unreadable: Option<(io::Error, Range<u64>)>,
    kernel: Kernel,
    decoder: BlockDecoder,
    content: Scratch,
}

impl<R: Read + Seek> DamagedFile<R> {
    pub(super) fn new(mut reader: R, kernel: Kernel) -> Result<Self, Error> {
        let origin = reader.stream_position().map_err(Error::Read)?;
        let end = reader.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        Ok(Self {
            reader,
            origin,
            len: end.saturating_sub(origin),
            window: Vec::new(),
            start: 0,
            unreadable: None,
            kernel,
            decoder: BlockDecoder::new(kernel),
            content: Scratch::default(),
        })
    }

    /// The `len` bytes at `offset`, or as many as there are.
    pub(super) fn bytes(&mut self, offset: u64, len: usize) -> Result<&[u8], Error> {
        let range = self.load(offset, len)?;
        Ok(&self.window[range])
    }

    /// Slides the window over those bytes. It keeps two chunks before them, since the search goes
    /// that far ahead and comes back.
    fn load(&mut self, offset: u64, len: usize) -> Result<Range<usize>, Error> {
        let (offset, end) = (offset.min(self.len), self.len.min(offset + len as u64));
        let loaded = self.start + self.window.len() as u64;
        if offset < self.start || offset > loaded + 2 * MAX_STORED_CHUNK {
            self.start = offset - offset % SECTOR as u64;
            self.window.clear();
        } else if offset > self.start + 4 * MAX_STORED_CHUNK {
            let dropped = (offset - self.start - 2 * MAX_STORED_CHUNK) as usize / SECTOR * SECTOR;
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
            // A disk that times out is failing. A reader that would block merely has no bytes yet.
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

    /// The chunk at `offset`, if its header is well-formed.
    pub(super) fn chunk_at(&mut self, offset: u64, crc: u32) -> Result<Option<Chunk>, Error> {
        let header = self.bytes(offset, ChunkHeader::LEN)?.try_into().ok();
        let header = header.and_then(|bytes| ChunkHeader::parse(bytes).ok());
        Ok(header.map(|header| Chunk {
            offset,
            header,
            previous_crc: crc,
        }))
    }

    /// The header of the frame at `offset`, if it is well-formed.
    pub(super) fn frame_at(&mut self, offset: u64) -> Result<Option<FrameHeader>, Error> {
        let bytes = self.bytes(offset, FrameHeader::LEN)?;
        let header = bytes.try_into().ok().filter(|_| bytes.starts_with(&MAGIC));
        Ok(header.and_then(|bytes| FrameHeader::parse(bytes).ok()))
    }

    /// Whether nothing but zeros, if anything, lies from `offset` on.
    pub(super) fn ends_at(&mut self, offset: u64) -> Result<bool, Error> {
        for offset in (offset..self.len).step_by(READ_LEN) {
            if self.bytes(offset, READ_LEN)?.iter().any(|&byte| byte != 0) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Decodes as many whole blocks of a chunk as it can, and gives the header that would be right
    /// for those. Their content is then at hand.
    pub(super) fn decode(&mut self, chunk: Chunk) -> Result<ChunkHeader, Error> {
        let blocks = chunk.offset + ChunkHeader::LEN as u64;
        let stored = self.load(blocks, chunk.header.stored_len)?;
        let mut checksum = Checksum::after(chunk.previous_crc);
        let (mut original_len, mut stored_len) = (0, 0);
        let out = self.content.get(chunk.header.original_len);
        // The fault is not needed, since the lengths show how far decoding got.
        let _ = self
            .decoder
            .decode(&self.window[stored], out, &mut checksum, |block| {
                original_len += block.content.len();
                stored_len += block.stored_len;
            });
        Ok(ChunkHeader {
            original_len,
            stored_len,
            crc: checksum.value(),
            ..chunk.header
        })
    }

    /// Whether a chunk decodes to the lengths and checksum of its header. [`Self::content`] then has its
    /// bytes.
    pub(super) fn verify(&mut self, chunk: Chunk) -> Result<bool, Error> {
        Ok(chunk.end() <= self.len && self.decode(chunk)? == chunk.header)
    }

    /// Whether the chunk after this one verifies, which proves this one's checksum and stored length.
    pub(super) fn verify_next(&mut self, chunk: Chunk) -> Result<bool, Error> {
        let next = self.chunk_at(chunk.end(), chunk.header.crc)?;
        next.map_or(Ok(false), |next| self.verify(next))
    }

    /// Whether a chunk verifies as the first of a frame, or else after the checksum `crc`. Gives
    /// the checksum that it follows.
    pub(super) fn verify_either(&mut self, chunk: Chunk, crc: u32) -> Result<Option<u32>, Error> {
        let alone = self.decode(Chunk {
            previous_crc: 0,
            ..chunk
        })?;
        Ok([0, crc].into_iter().find(|&previous| {
            let mut sum = Hasher::new_with_initial(previous);
            let len = alone.original_len as u64;
            sum.combine(&Hasher::new_with_initial_len(alone.crc, len));
            let crc = sum.finalize();
            chunk.header == ChunkHeader { crc, ..alone }
        }))
    }

    /// The first `len` bytes of what was decoded last.
    pub(super) fn content(&self, len: usize) -> &[u8] {
        self.content.filled(len)
    }

    /// Decodes the classic member that starts `range`, as far as that reaches. Returns where it
    /// stopped and how many bytes it still lacks, or nothing if the header is not well-formed.
    pub(super) fn classic(
        &mut self,
        range: Range<u64>,
        mut emit: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<Option<(u64, u64)>, Error> {
        let (kernel, mut piece) = (self.kernel, Piece::default());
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
