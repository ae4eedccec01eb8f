//! The block that names some ranges of a [reference](crate::Reference). Their bytes, the *prefix*,
//! are put just before the segment, and ordinary matches reach into them. A chunk with its prefixes
//! is its *window*.
//!
//! ```text
//! header   1 (3)   the reference's length   unless all of it is meant: the number of ranges, and
//! for each the pages before it and its pages less 1   CRC of the prefix (32)   check (16)
//! ```
//!
//! The block starts a segment, and has no content itself. Its kind is the escape to further kinds,
//! which the next three bits distinguish. The check covers the block itself, so that damage to it
//! is not mistaken for a wrong reference.

use std::ops::Range;

use crate::block::engine::{Codec, Scope, header};
use crate::{BitReader, BitWriter, Fault};

/// The codec for a reference block that is damaged or in the wrong position, which is an error.
/// [`ReferenceBlock::read`] handles a valid one.
pub(crate) const CODEC: Codec = Codec {
    kind: 15,
    scope: Scope::Segment,
    read: |input, _, _| match input.bits.read_bits(EXTENSION_BITS)? {
        EXTENSION => Err(Fault::MalformedRanges),
        _ => Err(Fault::UnknownBlockKind(15)),
    },
};

/// The width of the field that distinguishes the further kinds of block. `EXTENSION` is its value
/// for a reference block.
const EXTENSION_BITS: u32 = 3;
const EXTENSION: u64 = 1;

/// The length of a page, in bytes. Ranges are whole pages, though the reference's last page may be
/// shorter.
pub(crate) const PAGE: u64 = 4096;

/// The most pages in a prefix. A reference of up to that many is always taken whole.
pub(crate) const MAX_PAGES: usize = 512;
pub(crate) const MAX_PREFIX_LEN: usize = MAX_PAGES * PAGE as usize;

/// The most bytes in a window, up to the end of any segment that has a prefix.
pub(crate) const MAX_WINDOW_LEN: usize = 128 << 20;

/// The most bytes that the block takes: 20 of fixed fields, and 10 for each range.
pub(crate) const MAX_STORED_LEN: usize = 20 + 10 * MAX_PAGES;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ReferenceBlock {
    pub(crate) reference_len: u64,
    /// The ranges in pages, in ascending order. This is empty if the whole reference is used.
    pub(crate) pages: Vec<Range<u64>>,
    /// The CRC-32 of the prefix.
    pub(crate) crc: u32,
}

impl ReferenceBlock {
    pub(crate) fn is_whole(&self) -> bool {
        self.reference_len <= MAX_PREFIX_LEN as u64
    }

    /// The ranges in bytes.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<u64>> {
        let whole = self.is_whole().then_some(0..self.reference_len);
        let in_bytes =
            |it: &Range<u64>| it.start * PAGE..it.end.saturating_mul(PAGE).min(self.reference_len);
        whole.into_iter().chain(self.pages.iter().map(in_bytes))
    }

    pub(crate) fn prefix_len(&self) -> usize {
        self.ranges().map(|it| (it.end - it.start) as usize).sum()
    }

    /// # Panics
    /// If a field is out of range, so that a reader would parse a different block.
    pub(crate) fn write(&self, out: &mut BitWriter) {
        let (start, mut done) = (out.as_bytes().len(), 0);
        header::write(CODEC.kind, 0, 0, out);
        out.write_bits(EXTENSION, EXTENSION_BITS);
        header::write_number(self.reference_len, out);
        if !self.is_whole() {
            header::write_count(self.pages.len(), MAX_PAGES, out);
        }
        for range in &self.pages {
            header::write_number(range.start - done, out);
            header::write_number(range.end - range.start - 1, out);
            done = range.end;
        }
        out.write_bits(self.crc.into(), 32);
        out.align();
        out.write_bits(check(&out.as_bytes()[start..]), 16);
        let written = Self::read(&out.as_bytes()[start..]);
        assert_eq!(written.map(|it| it.0).as_ref(), Some(self));
    }

    /// Whether the first byte of some `blocks` is that of a reference block.
    pub(crate) fn may_start(blocks: &[u8]) -> bool {
        let bits = &mut BitReader::new(blocks);
        // The low bit says that the block fills its block list.
        header::read_kind(bits) == Ok(CODEC.kind)
            && bits.read_bits(1 + EXTENSION_BITS) == Ok(EXTENSION << 1 | 1)
    }

    /// Reads the reference block at the start of a segment's `blocks`, and returns it with its
    /// stored length. Returns `None` if there is no valid one.
    pub(crate) fn read(blocks: &[u8]) -> Option<(Self, usize)> {
        let bits = &mut BitReader::new(Self::may_start(blocks).then(|| &blocks[1..])?);
        let mut block = Self {
            reference_len: header::read_number(bits).ok()?,
            pages: Vec::new(),
            crc: 0,
        };
        let count = if block.is_whole() {
            0
        } else {
            header::read_count(bits, MAX_PAGES).ok()?
        };
        let (mut done, mut room) = (0u64, MAX_PAGES);
        for _ in 0..count {
            let start = done.checked_add(header::read_number(bits).ok()?)?;
            let len = 1 + header::read_count(bits, room.checked_sub(1)?).ok()?;
            done = start.checked_add(len as u64)?;
            (done <= block.reference_len.div_ceil(PAGE)).then_some(())?;
            block.pages.push(start..done);
            room -= len;
        }
        block.crc = bits.read_bits(32).ok()? as u32;
        bits.align();
        let len = 1 + bits.bit_position() / 8;
        (bits.read_bits(16) == Ok(check(&blocks[..len]))).then_some((block, len + 2))
    }
}

fn check(bytes: &[u8]) -> u64 {
    u64::from(crc32fast::hash(bytes) & 0xFFFF)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(reference_len: u64, pages: impl Iterator<Item = Range<u64>>) -> Vec<u8> {
        let (mut out, pages) = (BitWriter::new(), pages.collect());
        ReferenceBlock {
            reference_len,
            pages,
            crc: 7,
        }
        .write(&mut out);
        out.as_bytes().to_vec()
    }

    #[test]
    fn ranges_are_written_up_to_their_limits_and_never_beyond() {
        let spread = |count: u64| (0..count).map(|it| (it << 42)..(it << 42) + 1);
        let last_page = u64::MAX / PAGE;
        let most = written(
            u64::MAX,
            spread(511).chain(std::iter::once(last_page..last_page + 1)),
        );
        assert!(most.len() <= MAX_STORED_LEN);
        assert_eq!(
            ReferenceBlock::read(&most).unwrap().0.prefix_len(),
            MAX_PREFIX_LEN - 1
        );

        let beyond = |len, pages: Vec<_>| {
            std::panic::catch_unwind(|| written(len, pages.into_iter())).is_err()
        };
        assert!(beyond(u64::MAX, spread(513).collect()));
        assert!(beyond(u64::MAX, vec![0..500, 600..613]));
        assert!(beyond(1 << 30, vec![0..1, (1 << 18)..(1 << 18) + 1]));
    }

    #[test]
    fn any_flipped_bit_is_noticed() {
        let mut bytes = written(1 << 30, [3..9, 100..101].into_iter());
        for bit in 0..8 * bytes.len() {
            bytes[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(ReferenceBlock::read(&bytes), None, "{bit}");
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
    }
}
