//! The `Write` adapter.

use std::fmt;
use std::io::{self, ErrorKind, Write};

use super::write::{Boundary, Compressor, FrameWriter, Position};
use crate::error::is_transient;
use crate::{BitWriter, Options, Reference};

/// Compresses what is written to it into the framed format, on this thread.
///
/// Call [`finish`](Self::finish) at the end. Dropping the encoder instead leaves a truncated frame,
/// which no decoder accepts. So an abandoned output is never mistaken for a complete one.
///
/// If the underlying writer returns [`WouldBlock`](ErrorKind::WouldBlock) or
/// [`TimedOut`](ErrorKind::TimedOut), nothing is lost, and the same call can be repeated. After any
/// other error, every further call fails.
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
    /// Input that has not been compressed yet. A full batch waits here until it is known whether it
    /// is the last.
    pending: Vec<u8>,
    /// Compressed bytes, of which `sent` have gone to the writer.
    bits: BitWriter<'static>,
    sent: usize,
    /// The boundary before the pending bytes.
    start: Boundary,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Open,
    /// All input has been compressed, though it may not all have been written.
    Finished,
    Failed(ErrorKind),
}

impl<W: Write> Encoder<W> {
    /// Creates an encoder from a [`Level`](crate::Level) or [`Options`]. The number of threads is
    /// ignored.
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
    /// If the encoder holds bytes that it has not yet compressed.
    pub fn reference(mut self, reference: &Reference) -> Self {
        assert!(
            self.pending.is_empty(),
            "a reference must be set before writing"
        );
        self.compressor = self.compressor.reference(reference);
        self
    }

    /// The number of chunks that have [fallen back](crate::Summary::fallback_chunks) so far.
    pub fn fallback_chunks(&self) -> u64 {
        self.compressor.fallback_chunks()
    }

    /// The underlying writer.
    pub fn get_ref(&self) -> &W {
        &self.writer
    }

    /// The underlying writer. Writing to it directly damages the frame.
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

    /// Runs `work` unless the encoder has failed permanently, and records a permanent failure.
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

    /// Writes any earlier output, and then compresses the first `len` pending bytes.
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

    /// Compresses the pending bytes, however few there are.
    ///
    /// A frame's last chunk cannot be empty. So unless more bytes are sure to come, this chunk ends
    /// its frame, and marks that another frame follows.
    fn compress_early(&mut self) -> io::Result<()> {
        let len = self.pending.len();
        match self.frame.lacking() {
            Some(lacking) if len > 0 && lacking > len as u64 => {
                self.compress(len, Boundary::within(self.compressor.plan))
            }
            _ => self.compress(len, Boundary::Flush),
        }
    }

    /// Compresses a full batch that is not the last. After a flush, each batch is a whole frame,
    /// because the frames of other writers may come between them.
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
                // The batch just compressed is marked as not the last, so `data` must be accepted
                // even if the writer stalls.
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

    /// Compresses and writes all input so far, and flushes the writer. A
    /// [`Decoder`](crate::Decoder) at the other end can then return all of it without waiting for
    /// more.
    ///
    /// Each flush with new bytes costs a tree and up to 25 bytes of headers. Unless a
    /// [size](Options::size) was declared, a flush writes a whole member, as if files were
    /// concatenated. Such members can be restored in any order, and releases before 1.4 refuse
    /// them. After any flush, even one before the first byte, the output reads as truncated until
    /// it is finished.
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
