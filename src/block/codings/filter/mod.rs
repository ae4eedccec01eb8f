//! Filters for machine code: the branch converters that xz calls BCJ.
//!
//! A call gives its target as a distance, so calls to one function all differ. A filter turns those
//! distances into addresses, which repeat, and the other codings then work on the filtered bytes.
//! The filter block starts a segment, and only lists the ranges that were filtered:
//!
//! ```text
//! header   the number of ranges   for each: its tag (4), the gap before it, its length, its address
//! ```
//!
//! Matches copy filtered bytes, including those of earlier segments. So the encoder and the decoder
//! each keep a [`View`] of the chunk.

mod arm64;
mod search;
#[cfg(test)]
mod tests;
mod x86;

use std::ops::Range;

pub(crate) use search::Finder;

use crate::block::engine::{Codec, Part, Reader, Scope, header};
use crate::scratch::Scratch;
use crate::{BitReader, BitWriter, Fault, Kernel};

/// The codec for a filter block in the wrong position, which is an error. [`read`] handles one at
/// the start of a segment.
pub(crate) const CODEC: Codec = Codec {
    kind: 10,
    scope: Scope::Segment,
    read: |_, _, _| Err(Fault::Nesting),
};

const TAG_BITS: u32 = 4;

/// The most ranges in a segment.
const MAX_RANGES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Machine {
    X86,
    Arm64,
}

/// The machines, indexed by their tags in the format.
const MACHINES: [Machine; 2] = [Machine::X86, Machine::Arm64];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    ToAddresses,
    ToDistances,
}

/// A range of a segment that is filtered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Filtered {
    machine: Machine,
    range: Range<usize>,
    /// The address of the range's first byte.
    address: u32,
}

impl Filtered {
    /// Converts the part of the range that lies within `segment`.
    fn convert(&self, kernel: Kernel, segment: &mut [u8], direction: Direction) {
        let end = self.range.end.min(segment.len());
        let code = &mut segment[self.range.start.min(end)..end];
        match self.machine {
            Machine::X86 => x86::convert(kernel, code, self.address, direction),
            Machine::Arm64 => arm64::convert(kernel, code, self.address, direction),
        }
    }
}

/// Writes the block for the `ranges` of a `segment`, if there are any.
pub(crate) fn write(ranges: &[Filtered], segment: Part, out: &mut BitWriter) {
    if ranges.is_empty() {
        return;
    }
    let (len, mut done) = (segment.len(), 0);
    header::write(CODEC.kind, len, len, out);
    header::write_count(ranges.len(), MAX_RANGES, out);
    for it in ranges {
        header::write_field(it.machine as usize, TAG_BITS, out);
        header::write_count(it.range.start - done, len - done, out);
        header::write_count(it.range.len(), len - it.range.start, out);
        header::write_number(it.address.into(), out);
        done = it.range.end;
    }
    out.align();
}

/// Whether the `blocks` of a segment start with a filter block.
pub(crate) fn is_first_of(blocks: &[u8]) -> bool {
    header::read_kind(&mut BitReader::new(blocks)) == Ok(CODEC.kind)
}

/// Reads the filter block that a segment of `len` bytes starts with, if it has one.
pub(crate) fn read(input: &mut Reader, len: usize) -> Result<Vec<Filtered>, Fault> {
    if header::read_kind(&mut input.bits.clone()) != Ok(CODEC.kind) {
        return Ok(Vec::new());
    }
    let is_whole = input.header(Scope::Segment, len)?.1 == len;
    let (bits, mut ranges, mut done) = (&mut input.bits, Vec::new(), 0);
    for _ in 0..header::read_count(bits, MAX_RANGES)? {
        let tag = bits.read_bits(TAG_BITS)? as u8;
        let machine = *MACHINES
            .get(usize::from(tag))
            .ok_or(Fault::UnknownFilter(tag))?;
        let start = done + header::read_count(bits, len - done)?;
        done = start + header::read_count(bits, len - start)?;
        let address = u32::try_from(header::read_number(bits)?).map_err(|_| Fault::BlockLength)?;
        ranges.push(Filtered {
            machine,
            range: start..done,
            address,
        });
    }
    let first = ranges
        .first()
        .filter(|_| is_whole)
        .ok_or(Fault::BlockLength)?;
    input.notes.layout = Some(Box::new(["x86 code", "ARM64 code"][first.machine as usize]));
    Ok(ranges)
}

/// Undoes the filters on the `ranges` of a `segment`, which may be truncated.
pub(crate) fn undo(kernel: Kernel, ranges: &[Filtered], segment: &mut [u8]) {
    for range in ranges {
        range.convert(kernel, segment, Direction::ToDistances);
    }
}

/// A copy of a chunk in which the filtered ranges stay filtered. It is empty until the first such
/// range.
#[derive(Default)]
pub(crate) struct View {
    bytes: Scratch,
    len: usize,
}

impl View {
    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        self.bytes.filled(self.len)
    }

    /// Lends the view's buffer for other uses.
    pub(crate) fn buffer(&mut self) -> &mut Scratch {
        &mut self.bytes
    }

    /// Empties the view, overwrites its old bytes, and lends its buffer.
    pub(crate) fn erased(&mut self) -> &mut Scratch {
        self.bytes.get(std::mem::take(&mut self.len)).fill(0);
        &mut self.bytes
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Grows the view to `len` bytes, and copies in the part of the chunk's `history` that it
    /// lacks.
    pub(crate) fn extend(&mut self, history: &[u8], len: usize) -> &mut [u8] {
        let (bytes, known) = (self.bytes.grow(len), self.len.min(history.len()));
        bytes[known..history.len()].copy_from_slice(&history[known..]);
        self.len = len;
        bytes
    }

    /// Appends a `segment` of a `chunk` to the view, and filters its `ranges`.
    pub(crate) fn filter(
        &mut self,
        kernel: Kernel,
        chunk: &[u8],
        segment: Range<usize>,
        ranges: &[Filtered],
    ) -> &[u8] {
        let len = self.len.max(segment.end);
        let bytes = &mut self.extend(&chunk[..segment.start], len)[segment.clone()];
        bytes.copy_from_slice(&chunk[segment]);
        for range in ranges {
            range.convert(kernel, bytes, Direction::ToAddresses);
        }
        bytes
    }
}
