//! Huffman-coding a row once more.
//!
//! No code is shorter than one bit, so a byte that makes up nearly all of a block leaves a row of
//! nearly all zeros; and runs of bytes leave runs of bits. But a row is bytes too, and can have a
//! tree and rows of its own, which are always raw.
//!
//! ```text
//! a short row      its bits
//! a long row       0, its bits        or        1, a tree and rows for its bytes
//! ```

use super::estimate::{Estimate, tree_bits};
use super::huffman::Huffman;
use super::leaves::{self, Leaf, Ranking};
use super::row::{LONG_ROW, RawRows, Rows};
use crate::kernel::{Counts, Kernel};
use crate::scratch::Scratch;
use crate::{BitReader, BitWriter, Fault};

/// The rows of a row are short, so their number weighs more than a few bits do.
const FLAT_TOLL: usize = 64;

pub(super) struct CodedRows {
    kernel: Kernel,
    inner: Huffman,
    bytes: Scratch,
    /// What a further tree must save, in bits. With none, rows are written raw.
    toll: Option<usize>,
    /// How many rows of this block were coded.
    earlier: usize,
    /// How many of the rows that were read were coded.
    pub(super) coded: u64,
}

impl CodedRows {
    pub(super) fn new(kernel: Kernel) -> Self {
        let (inner, bytes) = (Huffman::new(kernel), Scratch::default());
        Self {
            kernel,
            inner,
            bytes,
            toll: None,
            earlier: 0,
            coded: 0,
        }
    }

    /// The bits of all the trees that were read.
    pub(super) fn tree_bits(&self) -> u64 {
        self.inner.tree_bits
    }

    /// Readies for writing a block, in which a further tree has this `toll`, or is not wanted.
    pub(super) fn start_block(&mut self, toll: Option<usize>) {
        (self.toll, self.earlier) = (toll, 0);
    }

    /// The counts and the tree for a row's bytes, if coding them pays.
    fn plan(&self, row: &[u8]) -> Option<(Counts, Vec<Leaf>)> {
        let (kernel, bits) = (self.kernel, 8 * row.len());
        // Coding takes time on both sides. So a row must save a twelfth of itself and two tolls,
        // and up to a sixth more once other rows of the block have taken their time.
        let toll = 2 * self.toll?;
        // A row for which the tolls weigh too much is not worth a look.
        if bits < 8 * toll {
            return None;
        }
        let budget = bits - bits / 12 - toll - (3 * self.earlier * toll).min(bits / 6);
        if Estimate::sampled_bits::<1024>(kernel, row).is_some_and(|bits| bits > budget) {
            return None;
        }
        let counts = kernel.count(row);
        if Estimate::of(kernel, &counts, row.len()).bits() > budget {
            return None;
        }
        let leaves = Ranking::new(&counts).round(FLAT_TOLL).leaves();
        (leaves::code_bits(&leaves, &counts) + tree_bits(leaves.len()) <= budget)
            .then_some((counts, leaves))
    }
}

impl Rows for CodedRows {
    fn write(&mut self, count: usize, produce: &mut dyn FnMut(&mut [u8]), out: &mut BitWriter) {
        let (start, mut raw) = (out.bit_len(), RawRows(self.kernel));
        if count < LONG_ROW {
            return raw.write(count, produce, out);
        }
        out.write_bit(false);
        raw.write(count, produce, out);

        let row = &out.as_bytes()[start / 8 + 1..];
        if let Some((counts, leaves)) = self.plan(row) {
            let bytes = self.bytes.get(row.len());
            bytes.copy_from_slice(row);
            out.truncate(start);
            self.earlier += 1;
            out.write_bit(true);
            self.inner.write(bytes, &counts, &leaves, &mut raw, out);
        }
    }

    fn read<'a: 'b, 'b>(
        &mut self,
        bits: &mut BitReader<'a>,
        count: usize,
        place: &'b mut [u8],
    ) -> Result<&'b [u8], Fault> {
        let mut raw = RawRows(self.kernel);
        if count < LONG_ROW || !bits.read_bit()? {
            return raw.read(bits, count, place);
        }
        self.coded += 1;
        self.inner
            .read(bits, &mut raw, &mut place[..count.div_ceil(8)])?;
        Ok(place)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{seeded, skewed_bytes};

    /// Returns the bits written, and whether the row was coded.
    fn round_trip(row: &[u8], count: usize) -> (usize, bool) {
        let (mut rows, mut out) = (CodedRows::new(Kernel::fastest()), BitWriter::new());
        rows.start_block(Some(256));
        rows.write(
            count,
            &mut |place| place[..row.len()].copy_from_slice(row),
            &mut out,
        );
        let mut place = vec![0xA5; row.len() + 128];
        let back = rows
            .read(&mut BitReader::new(out.as_bytes()), count, &mut place)
            .unwrap();
        assert!((0..count).all(|bit| (back[bit / 8] ^ row[bit / 8]) >> (bit % 8) & 1 == 0));
        (out.bit_len(), rows.coded == 1)
    }

    #[test]
    fn only_long_and_lopsided_rows_are_coded() {
        assert_eq!(round_trip(&[0; 1024], LONG_ROW - 1), (LONG_ROW - 1, false));
        assert_eq!(round_trip(&[0; 1024], LONG_ROW), (6, true));
        let even: Vec<u8> = (0..=255).cycle().take(1024).collect();
        assert_eq!(round_trip(&even, 8192), (8200, false));
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn reads_what_it_writes(row in skewed_bytes(1..6000), spare in 0..8usize) {
            let count = 8 * row.len() - spare;
            let (written, coded) = round_trip(&row, count);
            prop_assert_eq!(coded, written < count);
        }
    }
}
