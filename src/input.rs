//! A reader that counts what it has read, and can look a little way ahead.

use std::io::{ErrorKind, Read};

use crate::scratch::Scratch;
use crate::{Error, Fault};

pub(crate) struct Input<R> {
    reader: R,
    /// Bytes that were looked at and not yet taken.
    ahead: Vec<u8>,
    offset: u64,
    /// A terminal would wait for more if it were read again after its end.
    ended: bool,
}

impl<R: Read> Input<R> {
    pub(crate) fn new(reader: R) -> Self {
        Self {
            reader,
            ahead: Vec::new(),
            offset: 0,
            ended: false,
        }
    }

    /// How many bytes were taken.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// The next `len` bytes, or all that are left, without taking them.
    pub(crate) fn peek(&mut self, len: usize) -> Result<&[u8], Error> {
        if self.ahead.len() < len {
            let mut more = vec![0; len - self.ahead.len()];
            let read = self.read_on(&mut more)?;
            self.ahead.extend_from_slice(&more[..read]);
        }
        Ok(&self.ahead[..len.min(self.ahead.len())])
    }

    /// Fills `buffer` as far as the input reaches, and says how far that is.
    pub(crate) fn fill(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        let known = self.ahead.len().min(buffer.len());
        buffer[..known].copy_from_slice(self.ahead.drain(..known).as_slice());
        let len = known + self.read_on(&mut buffer[known..])?;
        self.offset += len as u64;
        Ok(len)
    }

    /// Fills `buffer` with compressed data that must be there.
    pub(crate) fn require(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        if self.fill(buffer)? < buffer.len() {
            return Err(Fault::Truncated.at(self.offset));
        }
        Ok(())
    }

    /// Takes `N` bytes of compressed data that must be there.
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut bytes = [0; N];
        self.require(&mut bytes).map(|()| bytes)
    }

    /// Takes `len` bytes of compressed data by some means of the reader's own, such as seeking.
    /// If fewer are left, `take` says how many. Nothing may have been peeked at.
    pub(crate) fn bypass<T>(
        &mut self,
        len: usize,
        take: impl FnOnce(&mut R) -> Result<Result<T, usize>, Error>,
    ) -> Result<T, Error> {
        debug_assert!(self.ahead.is_empty());
        let taken = take(&mut self.reader)?;
        let taken = taken.map_err(|left| Fault::Truncated.at(self.offset + left as u64))?;
        self.offset += len as u64;
        Ok(taken)
    }

    pub(crate) fn reader(&self) -> &R {
        &self.reader
    }

    pub(crate) fn into_reader(self) -> R {
        self.reader
    }

    fn read_on(&mut self, buffer: &mut [u8]) -> Result<usize, Error> {
        let mut len = 0;
        while len < buffer.len() && !self.ended {
            match self.reader.read(&mut buffer[len..]) {
                Ok(0) => self.ended = true,
                Ok(more) => len += more,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::Read(error)),
            }
        }
        Ok(len)
    }
}

impl<'a> Input<&'a [u8]> {
    /// Takes `len` bytes of compressed data without copying them.
    pub(crate) fn borrow(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.bypass(len, |rest| Ok(rest.split_off(..len).ok_or(rest.len())))
    }
}

/// A stretch of uncompressed input, in a buffer that is reused.
#[derive(Default)]
pub(crate) struct Batch {
    buffer: Scratch,
    len: usize,
}

impl Batch {
    /// Takes the next `len` bytes, or all that are left, and says whether there were any.
    pub(crate) fn read(&mut self, input: &mut Input<impl Read>, len: usize) -> Result<bool, Error> {
        self.len = input.fill(self.buffer.get(len))?;
        Ok(self.len > 0)
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.buffer.filled(self.len)
    }
}
