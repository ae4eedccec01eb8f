//! Decoding from a reader to a writer, on several threads.

use std::io::{BufReader, Read, Write};

use super::{Format, Members};
use crate::block::Coder;
use crate::classic::ClassicReader;
use crate::frame::{ChunkJob, FrameReader};
use crate::input::Input;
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
    let Options {
        threads, kernel, ..
    } = options;
    // The buffer gathers the reads of headers and tiny files. Large reads go around it.
    let (mut input, mut members) = (Input::new(BufReader::new(reader)), Members::default());
    let (mut chunks, mut pieces) = (Pipeline::new(threads), Pipeline::new(threads));
    let mut written = 0;
    let mut emit = |bytes: &[u8]| {
        written += bytes.len() as u64;
        writer.write_all(bytes).map_err(Error::Write)
    };
    while let Some(format) = members.next(&mut input)? {
        match format {
            Format::Framed => {
                let mut frames = FrameReader::default();
                chunks.run(
                    |job: &mut ChunkJob| job.read(&mut frames, &mut input),
                    || {
                        let mut coder = Coder::new(kernel);
                        move |job: &mut ChunkJob| job.decode(&mut coder)
                    },
                    |job| emit(job.content()),
                )?;
            }
            Format::Classic => {
                ClassicReader::open(&mut input, kernel)?.drain(
                    &mut input,
                    &mut pieces,
                    &mut emit,
                )?;
            }
        }
    }
    writer.flush().map_err(Error::Write)?;
    Ok(members.summary(written, input.offset()))
}
