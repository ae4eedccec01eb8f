//! Writing the classic format: one pass to count, and one to encode.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use super::codes::Codes;
use super::header::Header;
use super::verify::Verifier;
use crate::input::{Batch, Input};
use crate::kernel::{Counts, Kernel, crc_after};
use crate::pipeline::{self, Pipeline};
use crate::{BitWriter, Error, Format, Histogram, Options, Summary, Tree};

/// The most bytes that the classic format holds.
pub const MAX_SIZE: u64 = u32::MAX as u64;

/// Bytes of input that one thread encodes at a time.
const BATCH_LEN: usize = 512 << 10;

/// Compresses `data` into the classic format, on this thread.
///
/// # Errors
/// [`Error::TooLargeForClassic`] if it is longer than [`MAX_SIZE`].
pub fn compress(data: &[u8]) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    compress_stream(Cursor::new(data), &mut out, Options::new().threads(1))?;
    Ok(out)
}

/// Compresses the rest of `reader` into the classic format on several threads, and flushes
/// `writer`. The input is read twice. Only the threads, the kernel and the check of `options` are
/// used.
///
/// # Errors
/// If reading or writing fails, the input is longer than [`MAX_SIZE`], or it changes between the
/// two readings. The output is then never a complete file.
pub fn compress_stream(
    mut reader: impl Read + Seek + Send,
    mut writer: impl Write + Send,
    options: impl Into<Options>,
) -> Result<Summary, Error> {
    let options = options.into();
    let start = reader.stream_position().map_err(Error::Read)?;
    let end = reader.seek(SeekFrom::End(0)).map_err(Error::Read)?;
    if end.saturating_sub(start) > MAX_SIZE {
        return Err(Error::TooLargeForClassic);
    }
    let mut passes = Passes {
        kernel: options.kernel,
        verifies: options.verify == Some(true),
        pipeline: Pipeline::new(options),
        prints: Vec::new(),
        fallback_chunks: 0,
    };
    reader.seek(SeekFrom::Start(start)).map_err(Error::Read)?;
    let histogram = passes.count(&mut reader)?;
    reader.seek(SeekFrom::Start(start)).map_err(Error::Read)?;
    let compressed_size = passes.encode(&mut reader, &header(&histogram)?, &mut writer)?;
    writer.flush().map_err(Error::Write)?;
    Ok(Summary {
        fallback_chunks: passes.fallback_chunks,
        ..Summary::new(Format::Classic, histogram.total(), compressed_size)
    })
}

/// The length in bytes of the classic file for input with this histogram, or `None` if the input is
/// too long for the format.
///
/// ```
/// assert_eq!(huff::classic::compressed_size(&huff::Histogram::of(b"a")), Some(12));
/// ```
pub fn compressed_size(histogram: &Histogram) -> Option<u64> {
    let (header, mut bits) = (header(histogram).ok()?, BitWriter::new());
    header.write(&mut bits);
    let depths = header.tree.depths();
    let codes = histogram
        .symbols()
        .map(|(byte, count)| count * u64::from(depths[usize::from(byte)]));
    Some((bits.bit_len() as u64 + codes.sum::<u64>()).div_ceil(8))
}

/// Builds the header. The format adds 1 to the counts of 0x00 and 0xFF, so a tree always has at
/// least two leaves.
fn header(histogram: &Histogram) -> Result<Header, Error> {
    let size = histogram
        .total()
        .try_into()
        .map_err(|_| Error::TooLargeForClassic)?;
    let mut histogram = histogram.clone();
    histogram.add(&[0x00, 0xFF]);
    Ok(Header {
        size,
        tree: Tree::build(&histogram).expect("two bytes were just added"),
    })
}

#[derive(Default)]
struct Piece {
    data: Batch,
    crc: u32,
    counts: Option<Counts>,
    codes: BitWriter<'static>,
    fell_back: bool,
}

impl pipeline::Job for Piece {}

struct Passes {
    kernel: Kernel,
    verifies: bool,
    pipeline: Pipeline<Piece>,
    /// The length and CRC of each batch in the first pass. The second pass must match them.
    prints: Vec<(usize, u32)>,
    fallback_chunks: u64,
}

impl Passes {
    fn count(&mut self, reader: impl Read + Send) -> Result<Histogram, Error> {
        let (mut input, mut histogram) = (Input::new(reader), Histogram::new());
        let count = |job: &mut Piece| {
            let data = job.data.bytes();
            (job.crc, job.counts) = (crc_after(0, data), Some(self.kernel.count(data)));
            Ok(())
        };
        self.pipeline.run(
            |job| job.data.read(&mut input, BATCH_LEN),
            || count,
            |job| {
                job.counts
                    .iter()
                    .for_each(|counts| histogram.add_counts(counts));
                self.prints.push((job.data.bytes().len(), job.crc));
                if histogram.total() > MAX_SIZE {
                    Err(Error::TooLargeForClassic)
                } else {
                    Ok(())
                }
            },
        )?;
        Ok(histogram)
    }

    /// Writes the codes. Each batch is encoded as if it started on a byte boundary, and is shifted
    /// to its true bit position when it is written.
    fn encode(
        &mut self,
        reader: impl Read + Send,
        header: &Header,
        mut writer: impl Write + Send,
    ) -> Result<u64, Error> {
        let (kernel, codes) = (self.kernel, Codes::new(&header.tree, header.size));
        let (codes, verifies) = (&codes, self.verifies);
        let new_worker = || {
            let mut verifier = verifies.then(|| Verifier::new(kernel, &header.tree));
            move |job: &mut Piece| {
                let data = job.data.bytes();
                job.crc = crc_after(0, data);
                job.codes.truncate(0);
                codes.write(kernel, data, &mut job.codes);
                job.fell_back = verifier
                    .as_mut()
                    .is_some_and(|it| it.mend(data, &mut job.codes));
                Ok(())
            }
        };

        let (mut input, mut prints) = (Input::new(reader), self.prints.iter());
        let (mut pending, mut written) = (BitWriter::new(), 0);
        header.write(&mut pending);
        self.pipeline.run(
            |job| job.data.read(&mut input, BATCH_LEN),
            new_worker,
            |job| {
                if prints.next() != Some(&(job.data.bytes().len(), job.crc)) {
                    return Err(Error::InputChanged);
                }
                debug_assert!(!job.fell_back, "a batch fell back");
                self.fallback_chunks += u64::from(job.fell_back);
                pending.append(kernel, job.codes.as_bytes(), job.codes.bit_len());
                // The last byte is held back, even when full, until the input is known not to have
                // changed.
                let whole = pending.as_bytes().len() - 1;
                let (last, last_bits) = (pending.as_bytes()[whole], pending.bit_len() - 8 * whole);
                writer
                    .write_all(&pending.as_bytes()[..whole])
                    .map_err(Error::Write)?;
                written += whole as u64;
                pending.truncate(0);
                pending.write_bits(last.into(), last_bits as u32);
                Ok(())
            },
        )?;
        if prints.next().is_some() {
            return Err(Error::InputChanged);
        }
        writer.write_all(pending.as_bytes()).map_err(Error::Write)?;
        Ok(written + pending.as_bytes().len() as u64)
    }
}
