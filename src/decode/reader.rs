//! The `Read` adapter.

use std::fmt;
use std::io::{self, BufRead, Read};

use super::{Format, Members};
use crate::block::Coder;
use crate::classic::{ClassicReader, Piece};
use crate::frame::{ChunkJob, FrameReader};
use crate::input::Input;
use crate::{Error, Kernel, Options};

/// Decompresses either format as it is read, on this thread.
///
/// It reads to the end of its input: files that were concatenated decode one after another, and
/// other bytes after a classic file are ignored. Invalid data gives
/// [`InvalidData`](io::ErrorKind::InvalidData) with an [`Error`] inside. After an error, every
/// further read fails.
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
    input: Input<R>,
    kernel: Kernel,
    members: Members,
    state: State,
    coder: Coder,
    chunk: ChunkJob,
    piece: Piece,
    /// The part of the current chunk or piece that is being handed out, and how much of it was.
    part: usize,
    consumed: usize,
}

enum State {
    Between,
    /// With a chunk decoded.
    Framed(FrameReader),
    /// With a piece decoded.
    Classic(ClassicReader),
    Ended,
    Failed(io::ErrorKind),
}

impl<R: Read> Decoder<R> {
    /// One that uses the fastest kernel.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, Options::new())
    }

    /// One that uses the kernel of `options`.
    pub fn with_options(reader: R, options: Options) -> Self {
        Self {
            input: Input::new(reader),
            kernel: options.kernel,
            members: Members::default(),
            state: State::Between,
            coder: Coder::new(options.kernel),
            chunk: ChunkJob::default(),
            piece: Piece::default(),
            part: 0,
            consumed: 0,
        }
    }

    /// The reader underneath.
    pub fn get_ref(&self) -> &R {
        self.input.reader()
    }

    /// Checks and discards whatever has not been read, and returns the reader.
    ///
    /// # Errors
    /// If reading fails or has failed, or the rest of the data is invalid.
    pub fn finish(mut self) -> io::Result<R> {
        while let len @ 1.. = self.fill_buf()?.len() {
            self.consume(len);
        }
        Ok(self.input.into_reader())
    }

    fn current_part(&self) -> Option<&[u8]> {
        match self.state {
            State::Framed(_) => (self.part == 0).then(|| self.chunk.content()),
            State::Classic(_) => self.piece.parts().nth(self.part),
            State::Between | State::Ended | State::Failed(_) => None,
        }
    }

    /// Decodes the next chunk or piece, if there is one.
    fn advance(&mut self) -> Result<(), Error> {
        loop {
            let decoded = match &mut self.state {
                State::Framed(frames) => {
                    self.chunk.read(frames, &mut self.input)?
                        && self.chunk.decode(&mut self.coder).map(|()| true)?
                }
                State::Classic(file) => file.next(&mut self.input, &mut self.piece)?,
                State::Between => false,
                State::Ended | State::Failed(_) => true,
            };
            if decoded {
                return Ok(());
            }
            self.state = match self.members.next(&mut self.input)? {
                Some(Format::Framed) => State::Framed(FrameReader::default()),
                Some(Format::Classic) => {
                    State::Classic(ClassicReader::open(&mut self.input, self.kernel)?)
                }
                None => State::Ended,
            };
        }
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        loop {
            match (self.current_part().map(<[u8]>::len), &self.state) {
                (Some(len), _) if self.consumed < len => break,
                (Some(_), _) => (self.part, self.consumed) = (self.part + 1, 0),
                (None, State::Ended) => break,
                (None, &State::Failed(kind)) => {
                    return Err(io::Error::new(kind, "the decoder has failed before"));
                }
                (None, _) => {
                    (self.part, self.consumed) = (0, 0);
                    let advanced = self.advance().map_err(io::Error::from);
                    advanced.inspect_err(|error| self.state = State::Failed(error.kind()))?;
                }
            }
        }
        Ok(self
            .current_part()
            .map_or(&[], |part| &part[self.consumed..]))
    }

    fn consume(&mut self, len: usize) {
        self.consumed = self.consumed.saturating_add(len);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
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
