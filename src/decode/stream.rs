//! Decoding from a reader to a writer, on several threads.

use std::io::{BufReader, Read, Write};

use super::members::{Members, Part};
use crate::block::BlockDecoder;
use crate::classic::ClassicReader;
use crate::frame::ChunkJob;
use crate::pipeline::Pipeline;
use crate::{Error, Options, Reference, Summary};

/// Decompresses all of `reader`, in either format, on several threads, and flushes `writer`.
///
/// Files that were concatenated decode one after another. No byte of the framed format is written
/// before its checksum has been verified. This uses the threads, the kernel and the limits of
/// `options`.
///
/// ```
/// let packed = huff::compress(b"go go gophers", huff::Level::Default);
/// let mut text = Vec::new();
/// let summary = huff::decompress_stream(&packed[..], &mut text, huff::Options::new())?;
/// assert!(summary.checksummed);
/// assert_eq!(text, b"go go gophers");
/// # Ok::<(), huff::Error>(())
/// ```
///
/// # Errors
/// If reading or writing fails, or the data is invalid. All that could be verified before the fault
/// has been written by then.
pub fn decompress_stream(
    reader: impl Read + Send,
    writer: impl Write + Send,
    options: Options,
) -> Result<Summary, Error> {
    Reference::default().decompress_stream(reader, writer, options)
}

impl Reference {
    /// Like [`decompress_stream`], but also restores patches against this reference.
    ///
    /// # Errors
    /// As for [`decompress_stream`], and if this is the wrong reference or reading it fails.
    pub fn decompress_stream(
        &self,
        reader: impl Read + Send,
        mut writer: impl Write + Send,
        options: Options,
    ) -> Result<Summary, Error> {
        // The buffer combines the small reads of headers and tiny files. Large reads bypass it.
        let mut members = Members::new(BufReader::new(reader), options);
        let (mut chunks, mut pieces) = (Pipeline::new(options), Pipeline::new(options));
        let mut emit = |bytes: &[u8]| writer.write_all(bytes).map_err(Error::Write);
        while let Some(mut member) = decode_chunks(
            &mut members,
            &mut chunks,
            self,
            u64::MAX,
            |_, _| (),
            &mut emit,
        )? {
            member.drain(&mut members.input, &mut pieces, &mut emit)?;
        }
        writer.flush().map_err(Error::Write)?;
        Ok(members.summary())
    }
}

/// Decodes whole chunks on the threads of `pipeline` and passes them to `emit`, for as long as they
/// fit in `room` bytes. Calls `passed` with each chunk's length once the walk is past it. Stops at
/// a classic member, and returns that member.
pub(super) fn decode_chunks<R: Read + Send>(
    members: &mut Members<R>,
    pipeline: &mut Pipeline<ChunkJob>,
    reference: &Reference,
    mut room: u64,
    mut passed: impl FnMut(&Members<R>, usize) + Send,
    mut emit: impl FnMut(&[u8]) -> Result<(), Error> + Send,
) -> Result<Option<ClassicReader>, Error> {
    let (kernel, mut classic, mut has_failed) = (members.options.kernel, None, false);
    let mut read_chunk = |job: &mut ChunkJob| {
        while room > 0 {
            match members.next()? {
                Some(Part::Segment(segment)) if segment.chunk_len() as u64 > room => {
                    members.put_back(segment);
                    break;
                }
                Some(Part::Segment(segment)) => members.take(segment, job)?,
                Some(Part::EmptyFrame | Part::Break) => {}
                Some(Part::Classic(member)) => {
                    classic = Some(member);
                    break;
                }
                None => break,
            }
            // A chunk ends with its final segment, or sooner where its frame breaks off.
            if let Some(len) = job.pending_end().filter(|_| members.is_between_chunks()) {
                room -= len as u64;
                passed(members, len);
                return Ok(true);
            }
        }
        Ok(false)
    };
    let read = |job: &mut ChunkJob| {
        job.clear();
        if has_failed {
            return Ok(false);
        }
        match read_chunk(job) {
            Err(error @ Error::MemoryCap { .. }) => Err(error),
            // The segments before a truncation can still be decoded.
            Err(error) if job.pending_end().is_some() => {
                (job.error, has_failed) = (Some(error), true);
                Ok(true)
            }
            other => other,
        }
    };
    let new_worker = || {
        let mut decoder = BlockDecoder::new(kernel);
        decoder.reference = reference.clone();
        move |job: &mut ChunkJob| {
            job.error = job.decode(&mut decoder, |_| ()).err().or(job.error.take());
            Ok(())
        }
    };
    let write = |job: &mut ChunkJob| {
        emit(job.content()).and_then(|()| job.error.take().map_or(Ok(()), Err))
    };
    pipeline.run(read, new_worker, write)?;
    Ok(classic)
}
