//! Compressing from a reader to a writer, on several threads.

use std::io::{Read, Write};
use std::sync::{Mutex, PoisonError};

use super::write::{Boundary, Encoded, FrameWriter, Position};
use crate::block::{BatchPlan, BlockEncoder};
use crate::input::{Batch, Input};
use crate::pipeline::{Job, Pipeline};
use crate::{BitWriter, Error, Options, Reference, Summary};

#[derive(Default)]
struct BatchJob {
    data: Batch,
    memory: usize,
    position: Position,
    /// The input's size in bytes, if the whole input is in memory and this job is its first half.
    known_size: Option<u64>,
    encoded: Encoded,
    bits: BitWriter<'static>,
}

impl Job for BatchJob {
    fn memory(&self) -> usize {
        self.memory
    }

    fn has_sequel(&self) -> bool {
        self.position.end != Boundary::Output
    }
}

/// Compresses all of `reader` into the framed format on several threads, and flushes `writer`.
///
/// It reads and writes in large pieces, so neither side needs a buffer.
///
/// ```
/// let mut packed = Vec::new();
/// let summary = huff::compress_stream(&b"go go gophers"[..], &mut packed, huff::Level::Best)?;
/// assert_eq!(summary.original_size, 13);
/// # Ok::<(), huff::Error>(())
/// ```
///
/// # Errors
/// If reading or writing fails, or the input is not of the [declared size](Options::size).
pub fn compress_stream(
    reader: impl Read + Send,
    writer: impl Write + Send,
    options: impl Into<Options>,
) -> Result<Summary, Error> {
    compress(reader, writer, options.into(), &Reference::default())
}

impl Reference {
    /// Like [`compress_stream`], but writes a patch against this reference.
    ///
    /// # Errors
    /// As for [`compress_stream`], and if reading the reference fails.
    pub fn compress_stream(
        &self,
        reader: impl Read + Send,
        writer: impl Write + Send,
        options: impl Into<Options>,
    ) -> Result<Summary, Error> {
        compress(reader, writer, options.into(), self)
    }
}

fn compress(
    reader: impl Read + Send,
    mut writer: impl Write + Send,
    options: Options,
    reference: &Reference,
) -> Result<Summary, Error> {
    let (mut input, mut ended, mut second_half) = (Input::new(reader), false, None);
    let (mut frame, plan) = (
        FrameWriter::new(options.size),
        BatchPlan::new(options, reference),
    );
    // A job that waits to be written no longer needs its input, so it leaves that buffer here for
    // the next job.
    let spare = Mutex::new(Vec::new());
    let spare = || spare.lock().unwrap_or_else(PoisonError::into_inner);
    let read = |job: &mut BatchJob| {
        if let Some(half) = second_half.take() {
            (job.data, job.position) = half;
            return Ok(true);
        } else if ended {
            return Ok(false);
        }
        let boundary = |is_outer| {
            if is_outer {
                Boundary::Output
            } else {
                Boundary::within(plan)
            }
        };
        let start = boundary(input.offset() == 0);
        job.data = spare().pop().unwrap_or_default();
        let len = match plan.is_rsyncable && input.peek(plan.len + 1)?.len() > plan.len {
            true => plan.next_len(input.peek(plan.len)?),
            false => plan.len,
        };
        let declared_rest = options.size.unwrap_or(0).saturating_sub(input.offset());
        job.data.reserve(declared_rest.min(len as u64) as usize);
        job.data.read(&mut input, len)?;
        ended = input.peek(1)?.is_empty();
        job.position = Position {
            start,
            end: boundary(ended),
        };
        if let Some((cut, [first, second])) = job.position.halves(plan, job.data.bytes()) {
            (job.position, job.known_size) = (first, Some(input.offset()));
            second_half = Some((job.data.split_off(cut), second));
        }
        job.memory = plan.memory(job.data.bytes().len());
        Ok(true)
    };
    let new_worker = || {
        let mut encoder = BlockEncoder::new(options, reference);
        move |job: &mut BatchJob| {
            job.bits.truncate(0);
            job.encoded =
                Encoded::new(&mut encoder, job.data.bytes(), job.position, &mut job.bits)?;
            spare().push(std::mem::take(&mut job.data));
            Ok(())
        }
    };
    Pipeline::new(options).run(read, new_worker, |job| {
        frame.known = job.known_size;
        frame.seal(&job.encoded, job.bits.as_bytes_mut())?;
        writer.write_all(job.bits.as_bytes()).map_err(Error::Write)
    })?;
    writer.flush().map_err(Error::Write)?;
    Ok(frame.summary)
}
