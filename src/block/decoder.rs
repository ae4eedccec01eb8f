//! Reading the blocks of a segment.

use std::ops::Range;

use super::codings::reference::{MAX_WINDOW_LEN, ReferenceBlock};
use super::codings::{CODECS, Coding, filter, sorted};
use super::engine::{Notes, Reader, Scope};
use super::{Reference, SEGMENT_LEN};
use crate::kernel::{Checksum, Prefetcher};
use crate::scratch::{Pool, Scratch};
use crate::{BitReader, Error, Fault, Kernel};

/// A block that was just read.
pub(crate) struct Decoded {
    pub(crate) coding: Coding,
    pub(crate) len: usize,
    pub(crate) stored_len: usize,
    pub(crate) notes: Notes,
}

pub(crate) struct BlockDecoder {
    memory: ReaderState,
    /// The chunk with its filters still applied and its prefixes inserted. It is empty until the
    /// first filter or prefix.
    view: filter::View,
    pub(crate) reference: Reference,
    /// The prefixes in the view, in order.
    prefixes: Vec<Fetched>,
}

/// A prefix that has been read from the reference.
struct Fetched {
    /// The offset in the chunk of the segment that follows the prefix.
    segment_start: usize,
    len: usize,
    /// The stored length of the block that names the prefix.
    stored_len: usize,
}

/// The state that a decoder keeps from one segment to the next.
struct ReaderState {
    kernel: Kernel,
    pool: Pool,
    /// The prefetcher is kept between segments, since they often lie side by side in memory.
    prefetcher: Prefetcher,
    shared_text: sorted::SharedText,
}

impl BlockDecoder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        Self {
            memory: ReaderState {
                kernel,
                pool: Pool::default(),
                prefetcher: Prefetcher::default(),
                shared_text: sorted::SharedText::default(),
            },
            view: filter::View::default(),
            reference: Reference::default(),
            prefixes: Vec::new(),
        }
    }

    /// Frees the decoder's buffers.
    pub(crate) fn shrink(&mut self) {
        *self = Self {
            reference: std::mem::take(&mut self.reference),
            ..Self::new(self.memory.kernel)
        };
    }

    /// Reads from the reference the prefix that the `encoded` blocks name, if any. Call this just
    /// before [`decode`](Self::decode), with the same arguments.
    pub(crate) fn fetch(
        &mut self,
        encoded: &[u8],
        chunk: &[u8],
        start: usize,
    ) -> Result<(), Error> {
        self.prefixes.retain(|it| it.segment_start < start);
        let shift = self.shift();
        // If the block is not accepted here, `decode` reports it as malformed.
        if let Some((block, stored_len)) = ReferenceBlock::read(encoded)
            && let len = block.prefix_len()
            && shift + len + chunk.len() <= MAX_WINDOW_LEN
        {
            self.view.truncate(start + shift);
            let view = self.view.extend(&chunk[..start], shift + len + chunk.len());
            self.reference
                .fetch(&block, &mut view[start + shift..][..len])?;
            self.prefixes.push(Fetched {
                segment_start: start,
                len,
                stored_len,
            });
        }
        Ok(())
    }

    /// The total length of the prefixes, by which positions in the view exceed those in the chunk.
    fn shift(&self) -> usize {
        self.prefixes.iter().map(|it| it.len).sum()
    }

    /// Decodes `encoded`, which must be exactly one segment's blocks, into `chunk` from `start` on.
    /// The bytes before `start` must be this decoder's latest output for the chunk's earlier
    /// segments.
    ///
    /// The new bytes are added to the `checksum`, and each block is passed to `inspect`. A fault is
    /// returned with the offset of its block. The blocks before that one have been decoded.
    pub(crate) fn decode(
        &mut self,
        encoded: &[u8],
        chunk: &mut [u8],
        start: usize,
        checksum: &mut Checksum,
        mut inspect: impl FnMut(Decoded),
    ) -> Result<(), (usize, Fault)> {
        let shift = self.shift();
        let (mut input, ranges) = self
            .memory
            .open(encoded, start..chunk.len(), &mut inspect)?;
        if let Some(prefix) = self.prefixes.last().filter(|it| it.segment_start == start) {
            input
                .bits
                .read_bytes(prefix.stored_len)
                .map_err(|fault| located(0, fault))?;
            inspect(decoded(&mut input, Coding::Reference, 0, 0));
        }
        let mut done = start + shift;
        self.view.truncate(done);
        if ranges.is_empty() && self.view.is_empty() {
            input.checksum = Some(checksum);
            let outcome = read_blocks(&mut input, chunk, &mut done, inspect);
            self.memory.prefetcher = input.prefetcher;
            outcome
        } else {
            let view = self.view.extend(&chunk[..start], shift + chunk.len());
            let outcome = read_blocks(&mut input, view, &mut done, inspect);
            let content = &mut chunk[start..done - shift];
            content.copy_from_slice(&view[start + shift..done]);
            filter::undo(input.kernel, &ranges, content);
            checksum.complete(content);
            outcome
        }
    }

    /// Whether `encoded` decodes to the segment `original`, and to its `crc`.
    ///
    /// This needs no second copy of the chunk. It works in `filtered`, which has the filtered bytes
    /// of the chunk's earlier segments with all prefixes, and then room for this segment. `encoded`
    /// does not include the block that names the prefix.
    pub(super) fn restores(
        &mut self,
        encoded: &[u8],
        filtered: &mut [u8],
        original: &[u8],
        crc: u32,
    ) -> bool {
        let (start, mut checksum) = (filtered.len() - original.len(), Checksum::after(0));
        let Ok((mut input, ranges)) = self.memory.open(encoded, start..filtered.len(), |_| ())
        else {
            return false;
        };
        input.checksum = ranges.is_empty().then_some(&mut checksum);
        if read_blocks(&mut input, filtered, &mut { start }, |_| ()).is_err() {
            return false;
        }
        let (mut content, mut copy) = (&filtered[start..], self.memory.pool.take::<Scratch>());
        if !ranges.is_empty() {
            let copy = copy.get(content.len());
            copy.copy_from_slice(content);
            filter::undo(self.memory.kernel, &ranges, copy);
            checksum.complete(copy);
            content = copy;
        }
        content == original && checksum.value() == crc
    }
}

impl ReaderState {
    /// Reads the shared text and the filter, if any, at the start of the blocks for a `segment` of
    /// a chunk. Returns a reader for the other blocks, and the filtered ranges.
    fn open<'a>(
        &'a mut self,
        encoded: &'a [u8],
        segment: Range<usize>,
        mut inspect: impl FnMut(Decoded),
    ) -> Result<(Reader<'a>, Vec<filter::Filtered>), (usize, Fault)> {
        if segment.len() == SEGMENT_LEN {
            self.pool.trim();
        }
        let mut input = Reader {
            kernel: self.kernel,
            pool: &self.pool,
            codecs: CODECS,
            work_left: 0,
            bits: BitReader::new(encoded),
            shared_text: &[],
            notes: Notes::default(),
            prefetcher: self.prefetcher.clone(),
            checksum: None,
        };
        let has_text = self.shared_text.read(&mut input, segment.start);
        if has_text.map_err(|fault| located(0, fault))? {
            inspect(decoded(&mut input, Coding::Sorted, 0, 0));
        }
        input.shared_text = self.shared_text.bytes();
        let offset = input.bits.bit_position() / 8;
        let ranges =
            filter::read(&mut input, segment.len()).map_err(|fault| located(offset, fault))?;
        if !ranges.is_empty() {
            inspect(decoded(&mut input, Coding::Filter, 0, offset));
        }
        Ok((input, ranges))
    }
}

/// Decodes blocks into `out` from `done` on, and advances `done` after each.
fn read_blocks(
    input: &mut Reader,
    out: &mut [u8],
    done: &mut usize,
    mut inspect: impl FnMut(Decoded),
) -> Result<(), (usize, Fault)> {
    let encoded = input.bits.bytes();
    loop {
        let offset = input.bits.bit_position() / 8;
        if *done == out.len() {
            return (offset == encoded.len())
                .then_some(())
                .ok_or((offset, Fault::BlockLength));
        }
        let located = |fault| located(offset, fault);
        let (codec, len) = input
            .header(Scope::Segment, out.len() - *done)
            .map_err(located)?;
        let so_far = &mut out[..*done + len];
        input
            .prefetcher
            .go_on_to(&so_far[*done..], &encoded[offset..]);
        (codec.read)(input, so_far, *done).map_err(located)?;
        if let Some(checksum) = &mut input.checksum {
            checksum.complete(&so_far[*done..]);
        }
        inspect(decoded(input, Coding::of(codec), len, offset));
        *done += len;
    }
}

/// Finishes reading a block of `len` bytes that started at `offset`, and describes it.
fn decoded(input: &mut Reader, coding: Coding, len: usize, offset: usize) -> Decoded {
    input.bits.align();
    let stored_len = input.bits.bit_position() / 8 - offset;
    Decoded {
        coding,
        len,
        stored_len,
        notes: std::mem::take(&mut input.notes),
    }
}

/// Attaches an `offset` to a fault. The whole segment is in memory, so running out of bits means a
/// wrong length and not a truncated file.
fn located(offset: usize, fault: Fault) -> (usize, Fault) {
    match fault {
        Fault::Truncated => (offset, Fault::BlockLength),
        other => (offset, other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;

    #[test]
    fn a_prefix_is_fetched_only_if_the_window_stays_within_its_limit() {
        const PREFIX: &[u8] = b"prefix";
        let block = ReferenceBlock {
            reference_len: PREFIX.len() as u64,
            pages: Vec::new(),
            crc: crc32fast::hash(PREFIX),
        };
        let (mut encoded, chunk) = (BitWriter::new(), vec![0; MAX_WINDOW_LEN]);
        block.write(&mut encoded);
        let fetched = |chunk_len: usize| {
            let mut decoder = BlockDecoder::new(Kernel::fastest());
            decoder.reference = Reference::new(std::io::Cursor::new(PREFIX)).unwrap();
            let (chunk, start) = (&chunk[..chunk_len], chunk_len - 1);
            decoder.fetch(encoded.as_bytes(), chunk, start).unwrap();
            decoder.shift()
        };
        let longest = MAX_WINDOW_LEN - PREFIX.len();
        assert_eq!([longest, longest + 1].map(fetched), [PREFIX.len(), 0]);
    }
}
