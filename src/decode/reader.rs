//! The `Read` adapter.

use std::fmt;
use std::io::{self, BufRead, Read};

use super::members::{Members, Part};
use crate::block::BlockDecoder;
use crate::classic::{ClassicReader, Piece};
use crate::error::is_transient;
use crate::frame::ChunkJob;
use crate::{Error, Format, Options, Reference, Summary};

/// Decompresses either format as it is read, on this thread.
///
/// It reads to the end of its input: files that were concatenated decode one after another, and
/// zeros after a frame and any bytes after a classic file are ignored. Invalid data gives
/// [`InvalidData`](io::ErrorKind::InvalidData) with an [`Error`] inside.
///
/// If the underlying reader returns [`WouldBlock`](io::ErrorKind::WouldBlock) or
/// [`TimedOut`](io::ErrorKind::TimedOut), nothing is lost, and the next read continues. After any
/// other error, every further read fails.
///
/// ```
/// use std::io::Read;
///
/// let packed = huff::compress(b"go go gophers", huff::Level::Default);
/// let mut text = String::new();
/// huff::Decoder::new(&packed[..]).read_to_string(&mut text)?;
/// assert_eq!(text, "go go gophers");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder<R> {
    members: Members<R>,
    next: Next,
    decoder: BlockDecoder,
    chunk: ChunkJob,
    piece: Piece,
    /// Selects the buffer that reads are served from: `chunk` for the framed format, and `piece`
    /// for the classic one. `consumed` counts the bytes already served.
    ready: Option<Format>,
    consumed: usize,
}

/// The kind of data that the decoder expects next.
enum Next {
    Part,
    Piece(ClassicReader),
    Nothing,
    Failed(io::ErrorKind),
}

impl<R: Read> Decoder<R> {
    /// A decoder that uses the fastest kernel.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, Options::new())
    }

    /// A decoder that uses the kernel, the chunk limit and the memory cap of `options`.
    pub fn with_options(reader: R, options: Options) -> Self {
        Self {
            members: Members::new(reader, options),
            next: Next::Part,
            decoder: BlockDecoder::new(options.kernel),
            chunk: ChunkJob::default(),
            piece: Piece::default(),
            ready: None,
            consumed: 0,
        }
    }

    /// Restores patches against a `reference`.
    #[must_use]
    pub fn reference(mut self, reference: &Reference) -> Self {
        self.decoder.reference = reference.clone();
        self
    }

    /// The underlying reader.
    pub fn get_ref(&self) -> &R {
        self.members.input.reader()
    }

    /// The underlying reader. Reading from it directly removes bytes from the compressed data.
    pub fn get_mut(&mut self) -> &mut R {
        self.members.input.reader_mut()
    }

    /// The totals for the data decoded so far. At the end, this includes any trailing bytes.
    pub fn summary(&self) -> Summary {
        self.members.summary()
    }

    /// Checks and discards whatever has not been read, and returns the reader.
    ///
    /// # Errors
    /// If reading fails or has failed, or the rest of the data is invalid.
    pub fn finish(mut self) -> io::Result<R> {
        while let len @ 1.. = self.fill_buf()?.len() {
            self.consume(len);
        }
        Ok(self.members.input.into_reader())
    }

    /// The decoded bytes that have not been returned yet.
    fn ready(&self) -> &[u8] {
        match self.ready {
            Some(Format::Framed) => self
                .chunk
                .content()
                .get(self.consumed..)
                .unwrap_or_default(),
            Some(Format::Classic) => self.piece.bytes_from(self.consumed),
            None => &[],
        }
    }

    /// Does the next step of decoding, which may produce no bytes yet. It can be called again after
    /// a failed read.
    fn advance(&mut self) -> Result<(), Error> {
        (self.ready, self.consumed) = (None, 0);
        match &mut self.next {
            Next::Part => {
                self.next = match self.members.next()? {
                    Some(Part::Segment(segment)) => {
                        self.members.take(segment, &mut self.chunk)?;
                        self.chunk.decode(&mut self.decoder, |_| ())?;
                        self.consumed = segment.history;
                        self.ready = Some(Format::Framed);
                        Next::Part
                    }
                    Some(Part::Classic(member)) => Next::Piece(member),
                    Some(Part::EmptyFrame | Part::Break) => Next::Part,
                    None => Next::Nothing,
                };
            }
            Next::Piece(member) => match member.next(&mut self.members.input, &mut self.piece)? {
                true => self.ready = Some(Format::Classic),
                false => self.next = Next::Part,
            },
            Next::Nothing | Next::Failed(_) => {}
        }
        Ok(())
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.ready().is_empty() {
            match self.next {
                Next::Nothing => break,
                Next::Failed(kind) => {
                    return Err(io::Error::new(kind, "the decoder has failed before"));
                }
                _ => self
                    .advance()
                    .map_err(io::Error::from)
                    .inspect_err(|error| {
                        if !is_transient(error) {
                            self.next = Next::Failed(error.kind());
                        }
                    })?,
            }
        }
        Ok(self.ready())
    }

    fn consume(&mut self, len: usize) {
        self.consumed = self.consumed.saturating_add(len);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R: Read + fmt::Debug> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("reader", self.get_ref())
            .finish_non_exhaustive()
    }
}
