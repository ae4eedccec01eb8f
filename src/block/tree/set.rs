//! A set of byte values, and its stored form.
//!
//! ```text
//! for each run of consecutive bytes    its distance from the last run, and its length
//! ```
//!
//! Both numbers are in Elias's gamma code. The reader must know the size of the set.

use std::ops::Range;

use crate::kernel::Counts;
use crate::{BitReader, BitWriter, Fault};

/// One bit for each byte value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ByteSet([u64; 4]);

impl ByteSet {
    /// The set of bytes whose counts are above 0.
    #[inline(always)]
    pub(crate) fn of(counts: &Counts) -> Self {
        let mut set = Self::default();
        for (word, counts) in set.0.iter_mut().zip(counts.as_chunks::<64>().0) {
            for (buffer, &count) in counts.iter().enumerate() {
                *word |= u64::from(count > 0) << buffer;
            }
        }
        set
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(super) fn is_ascii(&self) -> bool {
        self.0[2] | self.0[3] == 0
    }

    pub(super) fn insert(&mut self, byte: u8) {
        self.0[usize::from(byte / 64)] |= 1 << (byte % 64);
    }

    /// Calls `visit` with each byte, in ascending order.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(u8)) {
        for (first, mut word) in [0, 64, 128, 192].into_iter().zip(self.0) {
            while word != 0 {
                visit(first | word.trailing_zeros() as u8);
                word &= word - 1;
            }
        }
    }

    pub(crate) fn to_vec(self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.len());
        self.for_each(|byte| bytes.push(byte));
        bytes
    }

    /// Adds `count` bytes below `end`, for which there must be room, and passes each to `added`.
    /// The new bytes lengthen runs or close gaps, which costs the fewest bits to store.
    pub(super) fn grow(&mut self, mut count: usize, end: usize, mut added: impl FnMut(u8)) {
        while count > 0 {
            let after = self.shifted_up(self.0[(end - 1) / 64] >> ((end - 1) % 64) & 1);
            let next = Self(std::array::from_fn(|at| after.0[at] & !self.0[at]));
            next.for_each(|byte| {
                if count > 0 && usize::from(byte) < end {
                    self.insert(byte);
                    added(byte);
                    count -= 1;
                }
            });
        }
    }

    /// The set with 1 added to each byte. `lowest` becomes the bit for byte 0.
    fn shifted_up(&self, mut lowest: u64) -> Self {
        Self(
            self.0
                .map(|word| word << 1 | std::mem::replace(&mut lowest, word >> 63)),
        )
    }

    pub(crate) fn write(&self, out: &mut BitWriter) {
        // A run starts or ends at each byte whose bit differs from the one before.
        let before = self.shifted_up(0);
        let edges = Self(std::array::from_fn(|at| before.0[at] ^ self.0[at]));
        // Counting the first distance from -1 keeps it above 0, like all the others.
        let (mut gaps, mut count, mut last) = ([0; 257], 0, -1);
        edges.for_each(|edge| {
            gaps[count] = (i16::from(edge) - last) as u16;
            (count, last) = (count + 1, edge.into());
        });
        gaps[count] = (256 - last) as u16;
        out.write_fields(
            gaps[..count.next_multiple_of(2)]
                .iter()
                .map(|&gap| gamma(gap)),
        );
    }

    /// Reads a set of `len` bytes.
    pub(crate) fn read(bits: &mut BitReader, mut len: usize) -> Result<Self, Fault> {
        let (mut set, mut end) = (Self::default(), -1);
        while len > 0 {
            let word = bits.peek();
            let (distance, used) = read_gamma(word)?;
            bits.skip(used)?;
            let (length, used) = read_gamma(word >> used)?;
            bits.skip(used)?;
            let start = end + distance;
            end = start + length;
            if end > 256 || length as usize > len {
                return Err(Fault::MalformedTree);
            }
            set.insert_run(start as usize..end as usize);
            len -= length as usize;
        }
        Ok(set)
    }

    fn insert_run(&mut self, run: Range<usize>) {
        for at in run.start / 64..run.end.div_ceil(64) {
            let from = |byte: usize| u64::MAX.unbounded_shl(byte.saturating_sub(64 * at) as u32);
            self.0[at] |= from(run.start) & !from(run.end);
        }
    }
}

/// Elias's gamma code: the index of the top bit in unary, and then the bits below it.
fn gamma(number: u16) -> (u64, u32) {
    let top = number.ilog2();
    ((u64::from(number ^ 1 << top) << 1 | 1) << top, 2 * top + 1)
}

/// The number that `word` begins with, and its length in bits.
#[inline]
fn read_gamma(word: u64) -> Result<(i32, usize), Fault> {
    match word.trailing_zeros() {
        top @ ..=8 => {
            let rest = (word >> (top + 1)) as i32 & ((1 << top) - 1);
            Ok((1 << top | rest, 2 * top as usize + 1))
        }
        _ => Err(Fault::MalformedTree),
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::Kernel;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn grows_and_reads_what_it_writes(mut bytes in vec(any::<u8>(), 1..400), more in 0..300usize) {
            let mut set = ByteSet::of(&Kernel::fastest().count(&bytes));
            let len = (set.len() + more).min(256);
            set.grow(len - set.len(), 256, |byte| bytes.push(byte));
            bytes.sort_unstable();
            bytes.dedup();
            prop_assert_eq!((set.to_vec(), set.len()), (bytes, len));

            let mut out = BitWriter::new();
            set.write(&mut out);
            let mut bits = BitReader::new(out.as_bytes());
            prop_assert_eq!(ByteSet::read(&mut bits, len), Ok(set));
            prop_assert_eq!(bits.bit_position(), out.bit_len());
        }
    }
}
