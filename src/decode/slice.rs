//! Decoding from memory to memory.

use std::fmt;

use super::members::{Members, Part};
use crate::block::BlockDecoder;
use crate::classic::Piece;
use crate::{Error, Options, Reference};

/// Decompresses either format, on this thread, to at most `limit` bytes.
///
/// A few bytes can expand to a megabyte, so choose the limit by the memory that you can spare.
/// Memory is allocated as the output is produced, never on the word of a header.
///
/// ```
/// let packed = huff::compress(&[0; 1000], huff::Level::Default);
/// assert_eq!(huff::decompress(&packed, 1000)?, [0; 1000]);
/// assert!(huff::decompress(&packed, 999).is_err());
/// # Ok::<(), huff::Error>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] for bad data, and [`Error::OutputLimit`] as soon as a header shows that the
/// output would pass the limit. Zeros after a frame, and any bytes after a classic file, are
/// ignored.
pub fn decompress(data: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
    Decompressor::new().decompress(data, limit)
}

/// Decompresses slices of either format, keeping its working memory from one to the next.
///
/// ```
/// let packed = huff::compress(b"go go gophers", huff::Level::Default);
/// let mut buffer = [0; 100];
/// let len = huff::Decompressor::new().decompress_into(&packed, &mut buffer)?;
/// assert_eq!(&buffer[..len], b"go go gophers");
/// # Ok::<(), huff::Error>(())
/// ```
pub struct Decompressor {
    options: Options,
    decoder: BlockDecoder,
    piece: Piece,
}

impl Decompressor {
    /// A decompressor that uses the fastest kernel.
    pub fn new() -> Self {
        Self::with_options(Options::new())
    }

    /// A decompressor that uses the kernel and the chunk limit of `options`.
    pub fn with_options(options: Options) -> Self {
        Self {
            options,
            decoder: BlockDecoder::new(options.kernel),
            piece: Piece::default(),
        }
    }

    /// Restores patches against a `reference`.
    #[must_use]
    pub fn reference(mut self, reference: &Reference) -> Self {
        self.decoder.reference = reference.clone();
        self
    }

    /// Decompresses `data` into a new vector of at most `limit` bytes.
    ///
    /// # Errors
    /// As for [`decompress`].
    pub fn decompress(&mut self, data: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
        let mut out = Vec::new();
        self.run(
            data,
            Output {
                memory: Destination::Growing(&mut out),
                len: 0,
                limit,
            },
        )?;
        Ok(out)
    }

    /// Decompresses `data` to the start of `out`, and returns the length.
    ///
    /// # Errors
    /// As for [`decompress`], with the length of `out` as the limit. No bytes that failed their
    /// checksum are left in `out`.
    pub fn decompress_into(&mut self, data: &[u8], out: &mut [u8]) -> Result<usize, Error> {
        self.run(
            data,
            Output {
                len: 0,
                limit: out.len(),
                memory: Destination::Fixed(out),
            },
        )
    }

    fn run(&mut self, data: &[u8], mut out: Output) -> Result<usize, Error> {
        let mut members = Members::new(data, self.options);
        while let Some(part) = members.next()? {
            match part {
                Part::Segment(segment) => {
                    let start = members.input.offset() as usize;
                    members.input.skip(segment.header.stored_len)?;
                    let stored = &data[start..][..segment.header.stored_len];
                    let len = segment.header.original_len;
                    out.expect(len as u64 + segment.promised.unwrap_or(0))?;
                    let chunk = out.take(segment.history, len)?;
                    segment.decode(&mut self.decoder, stored, chunk, |_| ())?;
                }
                Part::EmptyFrame | Part::Break => {}
                Part::Classic(mut member) => {
                    out.expect(member.promised())?;
                    while member.next(&mut members.input, &mut self.piece)? {
                        for part in self.piece.parts() {
                            out.take(0, part.len())?.copy_from_slice(part);
                        }
                    }
                }
            }
        }
        Ok(out.len)
    }
}

impl Default for Decompressor {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Decompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decompressor")
            .field("kernel", &self.options.kernel)
            .finish_non_exhaustive()
    }
}

enum Destination<'a> {
    Fixed(&'a mut [u8]),
    Growing(&'a mut Vec<u8>),
}

struct Output<'a> {
    memory: Destination<'a>,
    len: usize,
    limit: usize,
}

impl Output<'_> {
    /// Fails if `more` further bytes would exceed the limit.
    fn expect(&self, more: u64) -> Result<(), Error> {
        if more > (self.limit - self.len) as u64 {
            return Err(Error::OutputLimit { limit: self.limit });
        }
        Ok(())
    }

    /// Returns the last `history` bytes and room for the next `len`. `len` must have passed
    /// [`Self::expect`].
    fn take(&mut self, history: usize, len: usize) -> Result<&mut [u8], Error> {
        let start = self.len;
        self.len += len;
        match &mut self.memory {
            Destination::Fixed(bytes) => Ok(&mut bytes[start - history..self.len]),
            Destination::Growing(bytes) => {
                if bytes.capacity() < self.len {
                    let capacity = self.len.max(start.saturating_mul(2)).min(self.limit);
                    let no_memory = |error| Error::Write(std::io::Error::from(error));
                    bytes
                        .try_reserve_exact(capacity - start)
                        .map_err(no_memory)?;
                }
                bytes.resize(self.len, 0);
                Ok(&mut bytes[start - history..])
            }
        }
    }
}
