//! The `Write` adapter.

use std::fmt;
use std::io::{self, ErrorKind, Write};

use super::write::{Boundary, Compressor, FrameWriter, Position};
use crate::error::is_transient;
use crate::{BitWriter, Options, Reference};

/// Compresses what is written to it into the framed format, on this thread.
///
/// Call [`finish`](Self::finish) at the end. Dropping it instead leaves a cut frame, which no
/// decoder accepts: an abandoned output never passes for a whole one.
///
/// When the writer underneath gives [`WouldBlock`](ErrorKind::WouldBlock) or
/// [`TimedOut`](ErrorKind::TimedOut), nothing is lost, and the same call can be made again. After
/// any other error, every further call fails.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = huff::Encoder::new(Vec::new(), huff::Level::Default);
/// encoder.write_all(b"go go gophers")?;
/// let packed = encoder.finish()?;
/// assert_eq!(huff::decompress(&packed, 13)?, b"go go gophers");
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "the output is not complete until `finish` is called"]
pub struct Encoder<W> {
    writer: W,
    compressor: Compressor,
    frame: FrameWriter,
    /// A full batch waits here until it is known whether it is the last.
    pending: Vec<u8>,
    /// Compressed bytes, of which `sent` have gone to the writer.
    bits: BitWriter<'static>,
    sent: usize,
    /// What the pending bytes come after.
    start: Boundary,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Open,
    /// All has been compressed, though perhaps not yet sent.
    Finished,
    Failed(ErrorKind),
}

impl<W: Write> Encoder<W> {
    /// Takes a [`Level`](crate::Level), or [`Options`] for all but their threads.
    pub fn new(writer: W, options: impl Into<Options>) -> Self {
        let options = options.into();
        Self {
            writer,
            compressor: Compressor::new(options),
            frame: FrameWriter::new(options.size),
            pending: Vec::new(),
            bits: BitWriter::new(),
            sent: 0,
            start: Boundary::Output,
            state: State::Open,
        }
    }

    /// Compresses against a `reference`.
    ///
    /// # Panics
    /// If it holds bytes that it has not yet compressed.
    pub fn reference(mut self, reference: &Reference) -> Self {
        assert!(
            self.pending.is_empty(),
            "a reference must be set before writing"
        );
        self.compressor = self.compressor.reference(reference);
        self
    }

    /// How many chunks have [fallen back](crate::Summary::fallback_chunks) so far.
    pub fn fallback_chunks(&self) -> u64 {
        self.compressor.fallback_chunks()
    }

    /// The writer underneath.
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The writer underneath. Writing to it directly damages the frame.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.writer
    }

    /// Writes the last chunk, flushes the writer and returns it.
    ///
    /// # Errors
    /// If writing fails or has failed, or the input is not of the [declared size](Options::size).
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish().map(|()| self.writer)
    }

    /// Like [`finish`](Self::finish), but keeps the encoder, so that it can be called again after
    /// `WouldBlock` or `TimedOut`. Nothing more can be written afterwards.
    ///
    /// # Errors
    /// As for [`finish`](Self::finish).
    pub fn try_finish(&mut self) -> io::Result<()> {
        self.guarded(|this| {
            this.send()?;
            if this.state == State::Open {
                this.compress(this.pending.len(), Boundary::Output)?;
                this.state = State::Finished;
            }
            this.send()?;
            this.writer.flush()
        })
    }

    /// Does `work` unless something has failed for good, and remembers if it does.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> io::Result<T>) -> io::Result<T> {
        if let State::Failed(kind) = self.state {
            return Err(io::Error::new(kind, "the encoder has failed before"));
        }
        work(self).inspect_err(|error| {
            if !is_transient(error) {
                self.state = State::Failed(error.kind());
            }
        })
    }

    /// Turns the first `len` pending bytes into chunks, once all before them has been sent.
    fn compress(&mut self, len: usize, end: Boundary) -> io::Result<()> {
        self.bits.truncate(0);
        self.sent = 0;
        let start = std::mem::replace(&mut self.start, end);
        let (data, position) = (&self.pending[..len], Position { start, end });
        self.compressor
            .write_batch(&mut self.frame, data, position, &mut self.bits)?;
        self.pending.drain(..len);
        Ok(())
    }

    /// Makes a chunk of the pending bytes, however few.
    ///
    /// A last chunk cannot be empty. So unless more bytes are sure to come, this one ends its
    /// frame, and says that another frame follows.
    fn compress_early(&mut self) -> io::Result<()> {
        let len = self.pending.len();
        match self.frame.lacking() {
            Some(lacking) if len > 0 && lacking > len as u64 => {
                self.compress(len, Boundary::within(self.compressor.plan))
            }
            _ => self.compress(len, Boundary::Flush),
        }
    }

    /// Makes chunks of a full batch that more bytes follow. After a flush, each batch is a whole
    /// frame, since the frames of other writers may come between them.
    fn compress_full(&mut self) -> io::Result<()> {
        let plan = self.compressor.plan;
        let end = match (self.start, self.frame.lacking()) {
            (Boundary::Flush, None) => Boundary::Flush,
            _ => Boundary::within(plan),
        };
        self.compress(plan.next_len(&self.pending), end)
    }

    fn send(&mut self) -> io::Result<()> {
        while let unsent @ [_, ..] = &self.bits.as_bytes()[self.sent..] {
            match self.writer.write(unsent) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(len) => self.sent += len,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        if self.state == State::Finished {
            return Err(io::Error::other("the encoder has been finished"));
        }
        self.guarded(|this| {
            this.send()?;
            if this.pending.len() == this.compressor.plan.len && !data.is_empty() {
                this.compress_full()?;
                // That batch says that more follows, so `data` must be taken even if it stalls.
                this.send().or_else(|error| {
                    if is_transient(&error) {
                        Ok(())
                    } else {
                        Err(error)
                    }
                })?;
            }
            let len = data
                .len()
                .min(this.compressor.plan.len - this.pending.len());
            this.pending.extend_from_slice(&data[..len]);
            Ok(len)
        })
    }

    /// Compresses and writes all that it has been given, and flushes the writer. A
    /// [`Decoder`](crate::Decoder) at the other end then gives all of it without waiting for more.
    ///
    /// Each flush with new bytes costs a tree and up to 25 bytes of headers. Unless a
    /// [size](Options::size) was declared, it writes a whole member, as if files were concatenated.
    /// Such members restore in any order, and releases before 1.4 refuse them.
    /// Even before the first byte, a flush leaves an output that reads as cut until it is finished.
    fn flush(&mut self) -> io::Result<()> {
        self.guarded(|this| {
            this.send()?;
            let is_new = this.start == Boundary::Output && this.state == State::Open;
            if is_new || !this.pending.is_empty() {
                this.compress_early()?;
            }
            this.send()?;
            this.writer.flush()
        })
    }
}

impl<W: fmt::Debug> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("writer", &self.writer)
            .finish_non_exhaustive()
    }
}
