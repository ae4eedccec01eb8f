//! A reader that counts what it has read, and can look ahead.
//!
//! A failed read consumes nothing. The bytes that arrived before the failure stay buffered, so the
//! same call can be repeated after `WouldBlock` or `TimedOut`.

use std::io::{ErrorKind, Read, Seek, SeekFrom};

use crate::scratch::Scratch;
use crate::{Error, Fault};

/// The most bytes by which a buffer grows at a time, so that memory is allocated only as input
/// arrives.
const GROWTH: usize = 1 << 20;

pub(crate) struct Input<R> {
    reader: R,
    /// The lookahead buffer. `ahead[start..end]` has been read and not yet consumed.
    ahead: Vec<u8>,
    start: usize,
    end: usize,
    offset: u64,
    /// Whether the reader has ended. It is not read again then, because a terminal would wait for
    /// more.
    ended: bool,
    /// Whether the last call of [`Self::fill`] failed, and so is likely to fail again.
    stalled: bool,
}

impl<R: Read> Input<R> {
    pub(crate) fn new(reader: R) -> Self {
        Self {
            reader,
            ahead: Vec::new(),
            start: 0,
            end: 0,
            offset: 0,
            ended: false,
            stalled: false,
        }
    }

    /// The number of bytes that have been consumed.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// Returns the next `len` bytes, or all that are left, without consuming them.
    pub(crate) fn peek(&mut self, len: usize) -> Result<&[u8], Error> {
        if self.end - self.start < len && !self.ended {
            if self.start + len > self.ahead.len() {
                self.ahead.copy_within(self.start..self.end, 0);
                self.end -= std::mem::take(&mut self.start);
                self.ahead.resize(self.ahead.len().max(len).max(32), 0);
            }
            let wanted = &mut self.ahead[..self.start + len];
            self.ended = !read_on(&mut self.reader, wanted, &mut self.end)?;
        }
        Ok(&self.ahead[self.start..self.end.min(self.start + len)])
    }

    /// Returns the next `len` bytes without consuming them. Fails as truncated if there are fewer.
    pub(crate) fn peek_all(&mut self, len: usize) -> Result<&[u8], Error> {
        let offset = self.offset;
        match self.peek(len)? {
            bytes if bytes.len() < len => Err(Fault::Truncated.at(offset + bytes.len() as u64)),
            bytes => Ok(bytes),
        }
    }

    /// Consumes up to `len` of the buffered bytes, and returns their number.
    pub(crate) fn consume(&mut self, len: usize) -> usize {
        let len = len.min(self.end - self.start);
        self.start += len;
        self.offset += len as u64;
        len
    }

    /// Fills `buffer`, or as much of it as the input allows, and returns the number of bytes.
    pub(crate) fn fill(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        // After a stall, bytes are collected in the lookahead buffer. Copying them out and back on
        // every retry would take quadratic time.
        if self.stalled {
            self.peek(buffer.len())?;
            self.stalled = false;
        }
        let known = buffer.len().min(self.end - self.start);
        buffer[..known].copy_from_slice(&self.ahead[self.start..][..known]);
        let mut len = known;
        if !self.ended {
            self.ended = !read_on(&mut self.reader, buffer, &mut len).inspect_err(|_| {
                self.ahead.clear();
                self.ahead.extend_from_slice(&buffer[..len]);
                (self.start, self.end, self.stalled) = (0, len, true);
            })?;
        }
        self.start += known;
        self.offset += len as u64;
        Ok(len)
    }

    /// Fills `buffer`. Fails as truncated if the input is too short.
    pub(crate) fn require(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        if self.fill(buffer)? < buffer.len() {
            return Err(Fault::Truncated.at(self.offset));
        }
        Ok(())
    }

    /// Consumes `N` bytes. Fails as truncated if there are fewer.
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut bytes = [0; N];
        self.require(&mut bytes).map(|()| bytes)
    }

    pub(crate) fn reader(&self) -> &R {
        &self.reader
    }

    pub(crate) fn reader_mut(&mut self) -> &mut R {
        &mut self.reader
    }

    pub(crate) fn into_reader(self) -> R {
        self.reader
    }
}

/// Reads into `buffer` from `len` on, and advances `len`. Returns whether the buffer is full.
fn read_on(reader: &mut impl Read, buffer: &mut [u8], len: &mut usize) -> Result<bool, Error> {
    while *len < buffer.len() {
        match reader.read(&mut buffer[*len..]) {
            Ok(0) => return Ok(false),
            Ok(more) => *len += more,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Read(error)),
        }
    }
    Ok(true)
}

impl<R: Read + Seek> Input<R> {
    /// Skips `len` bytes by seeking, and fails as truncated if there are fewer. Reads them instead
    /// if they are few, or if the reader cannot seek.
    pub(crate) fn hop(&mut self, len: usize) -> Result<(), Error> {
        // Seeking past the end succeeds, so the last skipped byte is read to detect truncation. The
        // next header comes with the same read.
        const LAST_AND_HEADER: usize = 12;
        if len < 512 || self.go_to(self.offset + len as u64 - 1).is_err() {
            self.peek_all(len)?;
            self.consume(len);
            return Ok(());
        }
        self.peek(LAST_AND_HEADER)?;
        if self.consume(1) == 1 {
            return Ok(());
        }
        let here = self.reader.stream_position().map_err(Error::Read)?;
        let end = self.reader.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        self.offset = self.offset.saturating_sub(here.saturating_sub(end));
        Err(Fault::Truncated.at(self.offset))
    }

    pub(crate) fn can_seek(&mut self) -> bool {
        self.reader.stream_position().is_ok()
    }

    /// Seeks to `offset`, counted as [`Self::offset`] counts.
    pub(crate) fn go_to(&mut self, offset: u64) -> Result<(), Error> {
        let read = self.offset + (self.end - self.start) as u64;
        let distance = offset.wrapping_sub(read) as i64;
        self.reader
            .seek(SeekFrom::Current(distance))
            .map_err(Error::Read)?;
        (self.start, self.end, self.offset) = (0, 0, offset);
        (self.ended, self.stalled) = (false, false);
        Ok(())
    }
}

impl Input<&[u8]> {
    /// Reads and discards `len` bytes. Fails as truncated if there are fewer.
    pub(crate) fn skip(&mut self, len: usize) -> Result<(), Error> {
        let len = len - self.consume(len);
        if self.reader.split_off(..len).is_none() {
            return Err(Fault::Truncated.at(self.offset + self.reader.len() as u64));
        }
        self.offset += len as u64;
        Ok(())
    }
}

/// A batch of uncompressed input, in a reused buffer.
#[derive(Default)]
pub(crate) struct Batch {
    buffer: Scratch,
    len: usize,
}

impl Batch {
    /// Prepares for reading about `len` bytes.
    pub(crate) fn reserve(&mut self, len: usize) {
        self.buffer.reserve(len);
    }

    /// Reads the next `len` bytes, or all that are left, and returns whether there were any.
    pub(crate) fn read(&mut self, input: &mut Input<impl Read>, len: usize) -> Result<bool, Error> {
        self.len = 0;
        // The buffer grows as bytes arrive, so a short input takes little memory.
        while self.len < len {
            let (start, end) = (self.len, len.min(self.len + GROWTH));
            self.len += input.fill(&mut self.buffer.grow(end)[start..])?;
            if self.len < end || (end < len && input.peek(1)?.is_empty()) {
                break;
            }
        }
        Ok(self.len > 0)
    }

    /// Moves the bytes from `at` on into a new batch.
    pub(crate) fn split_off(&mut self, at: usize) -> Self {
        let (mut buffer, len) = (Scratch::default(), self.len - at);
        buffer.reserve(len);
        buffer.get(len).copy_from_slice(&self.bytes()[at..]);
        self.len = at;
        Self { buffer, len }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.buffer.filled(self.len)
    }
}
