//! The `Write` adapter.

use std::fmt;
use std::io::{self, Write};

use super::header::CHUNK_LEN;
use super::write::{Compressor, FrameWriter};
use crate::{BitWriter, Options};

/// Compresses what is written to it into the framed format, on this thread.
///
/// Call [`finish`](Self::finish) at the end. Dropping it instead leaves a cut frame, which no
/// decoder accepts: an abandoned output never passes for a whole one. After an error, every
/// further write fails.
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
    /// A full chunk waits here until it is known whether it is the last.
    pending: Vec<u8>,
    bits: BitWriter<'static>,
    failed: bool,
}

impl<W: Write> Encoder<W> {
    /// Takes a [`Level`](crate::Level), or [`Options`] for their level, kernel and size.
    pub fn new(writer: W, options: impl Into<Options>) -> Self {
        let options = options.into();
        let (compressor, frame) = (Compressor::new(options), FrameWriter::new(options.size));
        Self {
            writer,
            compressor,
            frame,
            pending: Vec::new(),
            bits: BitWriter::new(),
            failed: false,
        }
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
        self.write_pending(true)?;
        self.writer.flush()?;
        Ok(self.writer)
    }

    fn write_pending(&mut self, last: bool) -> io::Result<()> {
        if std::mem::replace(&mut self.failed, true) {
            return Err(io::Error::other("the encoder has failed before"));
        }
        self.bits.truncate(0);
        self.compressor
            .write_chunk(&mut self.frame, &self.pending, last, &mut self.bits)?;
        self.writer.write_all(self.bits.as_bytes())?;
        self.pending.clear();
        self.failed = false;
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        if self.pending.len() == CHUNK_LEN && !data.is_empty() {
            self.write_pending(false)?;
        }
        let len = data.len().min(CHUNK_LEN - self.pending.len());
        self.pending.extend_from_slice(&data[..len]);
        Ok(len)
    }

    /// Flushes the writer underneath. Up to 1 MiB of input stays in the encoder, so that the
    /// output does not depend on when it was flushed.
    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl<W: fmt::Debug> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("writer", &self.writer)
            .finish_non_exhaustive()
    }
}
