//! Decoding from a reader to a writer, on several threads.

use std::io::{BufReader, Read, Write};

use super::members::{Members, Part};
use crate::block::BlockDecoder;
use crate::classic::ClassicReader;
use crate::frame::ChunkJob;
use crate::pipeline::Pipeline;
use crate::{Error, Options, Summary};

/// Decompresses all of `reader`, in either format, on several threads, and flushes `writer`.
///
/// Files that were concatenated decode one after another. No byte of the framed format is written
/// before its checksum has been verified. Of the options, the threads and the kernel count.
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
/// If reading or writing fails, or the data is invalid. All the chunks before the fault have been
/// written by then.
pub fn decompress_stream(
    reader: impl Read + Send,
    mut writer: impl Write + Send,
    options: Options,
) -> Result<Summary, Error> {
    // The buffer gathers the reads of headers and tiny files. Large reads go around it.
    let mut members = Members::new(BufReader::new(reader), options.kernel);
    let mut chunks = Pipeline::new(options.threads);
    let mut pieces = Pipeline::new(options.threads);
    let mut emit = |bytes: &[u8]| writer.write_all(bytes).map_err(Error::Write);
    while let Some(mut member) = decode_chunks(&mut members, &mut chunks, |_, _| true, &mut emit)? {
        member.drain(&mut members.input, &mut pieces, &mut emit)?;
    }
    writer.flush().map_err(Error::Write)?;
    Ok(members.summary())
}

/// Decodes chunk after chunk on the threads of `pipeline` and passes them to `emit`, for as long as
/// `go_on` says so before each, which is told the content's length of the part before. A classic
/// member ends that too, and is returned.
pub(super) fn decode_chunks<R: Read + Send>(
    members: &mut Members<R>,
    pipeline: &mut Pipeline<ChunkJob>,
    mut go_on: impl FnMut(&Members<R>, usize) -> bool + Send,
    mut emit: impl FnMut(&[u8]) -> Result<(), Error> + Send,
) -> Result<Option<ClassicReader>, Error> {
    let (kernel, mut classic, mut latest) = (members.kernel, None, 0);
    let read = |job: &mut ChunkJob| {
        while go_on(members, std::mem::take(&mut latest)) {
            match members.next()? {
                Some(Part::Chunk(chunk)) => {
                    latest = chunk.header.original_len;
                    return members.take(chunk, job).map(|()| true);
                }
                Some(Part::EmptyFrame) => continue,
                Some(Part::Classic(member)) => classic = Some(member),
                None => {}
            }
            break;
        }
        Ok(false)
    };
    let new_worker = || {
        let mut decoder = BlockDecoder::new(kernel);
        move |job: &mut ChunkJob| job.decode(&mut decoder)
    };
    pipeline.run(read, new_worker, |job| emit(job.content()))?;
    Ok(classic)
}
