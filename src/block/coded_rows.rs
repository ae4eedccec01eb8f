//! Huffman-coding a row once more.
//!
//! No code is shorter than one bit, so a byte that makes up nearly all of a block leaves a row of
//! nearly all zeros; and runs of bytes leave runs of bits. But a row is bytes too, and can have a
//! tree and rows of its own, which are always raw.
//!
//! ```text
//! a short row      its bits
//! any other row    0, its bits        or        1, a tree and rows for its bytes
//! ```

use super::estimate::{Estimate, tree_bits};
use super::huffman::{Huffman, RawRows, Rows};
use super::leaves;
use crate::kernel::Kernel;
use crate::scratch::Scratch;
use crate::{BitReader, BitWriter, Fault};

/// A row with fewer bits is short.
const LONG_ROW: usize = 1024;

/// The bytes of a row that are looked at before all of it is counted.
const SAMPLE: usize = 2048;

/// What a further tree must save, in bits, to be worth the time of building and reading it.
const TREE_TOLL: usize = 256;

pub(super) struct CodedRows {
    kernel: Kernel,
    inner: Huffman,
    bytes: Scratch,
    /// Whether writing codes the rows that gain from it, or leaves them all raw.
    pub(super) enabled: bool,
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
            enabled: true,
            coded: 0,
        }
    }

    /// The bits of all the trees that were read.
    pub(super) fn tree_bits(&self) -> u64 {
        self.inner.tree_bits
    }

    /// Writes the row coded if that saves a twentieth of it, and says whether it did.
    fn write_coded(&mut self, row: &[u8], out: &mut BitWriter) -> bool {
        let kernel = self.kernel;
        let budget = 8 * row.len() - (8 * row.len() / 20).max(TREE_TOLL);
        if row.len() >= 2 * SAMPLE && !self.sample_is_lopsided(row) {
            return false;
        }
        let counts = kernel.count(row);
        let estimate = kernel.run(
            #[inline(always)]
            || Estimate::of(&counts, row.len()),
        );
        if estimate.bits() > budget {
            return false;
        }
        let leaves = leaves::optimal(&counts);
        if leaves::code_bits(&leaves, &counts) + tree_bits(leaves.len()) > budget {
            return false;
        }
        out.write_bit(true);
        self.inner
            .write(row, &counts, &leaves, &mut RawRows(kernel), out);
        true
    }

    /// Whether bytes from all over the row come near to saving a twentieth.
    fn sample_is_lopsided(&mut self, row: &[u8]) -> bool {
        let sample = self.bytes.get(SAMPLE);
        let stride = row.len() / (SAMPLE / 64);
        for (piece, source) in sample
            .as_chunks_mut::<64>()
            .0
            .iter_mut()
            .zip(row.chunks(stride))
        {
            piece.copy_from_slice(&source[..64]);
        }
        let counts = self.kernel.count(sample);
        let estimate = self.kernel.run(
            #[inline(always)]
            || Estimate::of(&counts, SAMPLE),
        );
        estimate.code_bits < 8 * SAMPLE * 19 / 20
    }
}

impl Rows for CodedRows {
    fn write(&mut self, row: &mut [u8], count: usize, out: &mut BitWriter) {
        if count >= LONG_ROW {
            row[count / 8] &= (1 << (count % 8)) - 1;
            if self.enabled && self.write_coded(&row[..count.div_ceil(8)], out) {
                return;
            }
            out.write_bit(false);
        }
        RawRows(self.kernel).write(row, count, out);
    }

    fn read(&mut self, bits: &mut BitReader, count: usize, row: &mut [u8]) -> Result<usize, Fault> {
        let mut raw = RawRows(self.kernel);
        if count < LONG_ROW || !bits.read_bit()? {
            return raw.read(bits, count, row);
        }
        self.coded += 1;
        let bytes = self.bytes.get(count.div_ceil(8));
        self.inner.read(bits, &mut raw, bytes)?;
        raw.read(&mut BitReader::new(bytes), count, row)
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
        rows.write(&mut [row, &[0xFF]].concat(), count, &mut out);
        let [mut back, mut expected] = [0, 1].map(|_| vec![0xA5; row.len() + 8]);
        let ones = rows.read(&mut BitReader::new(out.as_bytes()), count, &mut back);
        assert_eq!(
            ones,
            Ok(Kernel::fastest().copy_bits(row, 0, count, &mut expected))
        );
        assert_eq!(back, expected);
        (out.bit_len(), rows.coded == 1)
    }

    #[test]
    fn only_long_and_lopsided_rows_are_coded() {
        assert_eq!(round_trip(&[0; 128], LONG_ROW - 1), (LONG_ROW - 1, false));
        assert_eq!(round_trip(&[0; 128], LONG_ROW), (6, true));
        let even: Vec<u8> = (0..=255).cycle().take(1024).collect();
        assert_eq!(round_trip(&even, 8192), (8193, false));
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
