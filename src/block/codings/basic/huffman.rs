//! Huffman blocks: one tree, and a row of bits for each of its nodes.
//!
//! No code is shorter than one bit. So a byte that makes up nearly all of a block leaves a row of
//! nearly all zeros, and runs of bytes leave runs of bits. To compress those further, a long row
//! may be *coded*: its bytes get a Huffman tree and rows of their own. Those inner rows are always
//! raw.
//!
//! ```text
//! header   tree   rows
//!
//! a short row      its bits
//! a long row       0, its bits        or        1, a tree and rows for its bytes
//! ```

use crate::block::engine::{Notes, Reader, Writer};
use crate::block::tree::{CodeLengths, LONG_ROW, MAX_LEN, RawRows, RowCoder, RowSink, RowSource};
use crate::kernel::{Kernel, Prefetcher};
use crate::scratch::Scratch;
use crate::{BitReader, BitWriter, Fault};

/// Decides whether to code a long row, given its bytes and the number of rows already coded in its
/// block. This cannot be planned ahead, because a row exists only once the rows above it are
/// written.
pub(super) type RowTrial<'a> = &'a dyn Fn(&[u8], usize) -> Option<Box<CodeLengths>>;

#[derive(Default)]
struct RowBuffers {
    outer: RowCoder,
    inner: RowCoder,
    row: Scratch,
}

pub(super) fn write(out: &mut Writer, code: &CodeLengths, bytes: &[u8], trial: RowTrial) {
    assert!(bytes.len() <= MAX_LEN, "a Huffman block is too long");
    let (kernel, mut memory) = (out.env.kernel, out.env.pool.take());
    let RowBuffers { outer, inner, row } = &mut *memory;
    let mut rows = RowWriter {
        kernel,
        inner,
        row,
        trial,
        coded: 0,
    };
    let prefetcher = &mut out.prefetcher;
    outer.write(kernel, bytes, code, &mut rows, out.bits, prefetcher);
}

pub(super) fn read(input: &mut Reader, out: &mut [u8]) -> Result<(), Fault> {
    if out.len() > MAX_LEN {
        return Err(Fault::BlockLength);
    }
    let (kernel, mut memory) = (input.kernel, input.pool.take());
    let RowBuffers { outer, inner, .. } = &mut *memory;
    let mut rows = RowReader {
        kernel,
        inner,
        notes: &mut input.notes,
    };
    let (bits, prefetcher) = (&mut input.bits, &mut input.prefetcher);
    let checksum = input.checksum.as_deref_mut();
    let tree_bits = outer.read(kernel, bits, &mut rows, out, prefetcher, checksum)?;
    input.notes.tree_bits += tree_bits;
    Ok(())
}

struct RowWriter<'a> {
    kernel: Kernel,
    inner: &'a mut RowCoder,
    row: &'a mut Scratch,
    trial: RowTrial<'a>,
    /// The number of this block's rows that have been coded.
    coded: usize,
}

impl RowSink for RowWriter<'_> {
    fn write(&mut self, count: usize, produce: &mut dyn FnMut(&mut [u8]), out: &mut BitWriter) {
        let (start, mut raw) = (out.bit_len(), RawRows(self.kernel));
        if count < LONG_ROW {
            return raw.write(count, produce, out);
        }
        // Most rows stay raw, so each is first written raw, in its final position.
        out.write_bit(false);
        raw.write(count, produce, out);
        let row = &out.as_bytes()[start / 8 + 1..];
        if let Some(code) = (self.trial)(row, self.coded) {
            let bytes = self.row.get(row.len());
            bytes.copy_from_slice(row);
            out.truncate(start);
            out.write_bit(true);
            let (inner, prefetcher) = (&mut *self.inner, &mut Prefetcher::default());
            inner.write(self.kernel, bytes, &code, &mut raw, out, prefetcher);
            self.coded += 1;
        }
    }
}

struct RowReader<'a> {
    kernel: Kernel,
    inner: &'a mut RowCoder,
    notes: &'a mut Notes,
}

impl RowSource for RowReader<'_> {
    fn read<'a: 'b, 'b>(
        &mut self,
        bits: &mut BitReader<'a>,
        count: usize,
        buffer: &'b mut [u8],
    ) -> Result<&'b [u8], Fault> {
        let mut raw = RawRows(self.kernel);
        if count < LONG_ROW || !bits.read_bit()? {
            return raw.read(bits, count, buffer);
        }
        let bytes = &mut buffer[..count.div_ceil(8)];
        let (inner, prefetcher) = (&mut *self.inner, &mut Prefetcher::default());
        self.notes.tree_bits += inner.read(self.kernel, bits, &mut raw, bytes, prefetcher, None)?;
        self.notes.has_coded_rows = true;
        Ok(buffer)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{seeded, skewed_bytes};

    /// Writes a row with a trial that always chooses to code it. Returns the bits written and
    /// whether the row was coded.
    fn round_trip(row: &[u8], count: usize) -> (usize, bool) {
        let (kernel, mut out, mut notes) = (Kernel::fastest(), BitWriter::new(), Notes::default());
        let trial = &|row: &[u8], _| Some(Box::new(CodeLengths::shortest(&kernel.count(row))));
        let RowBuffers {
            inner,
            row: scratch,
            ..
        } = &mut RowBuffers::default();
        let produce = &mut |buffer: &mut [u8]| buffer[..row.len()].copy_from_slice(row);
        RowWriter {
            kernel,
            inner,
            row: scratch,
            trial,
            coded: 0,
        }
        .write(count, produce, &mut out);

        let mut buffer = vec![0xA5; row.len() + 128];
        let mut reader = RowReader {
            kernel,
            inner,
            notes: &mut notes,
        };
        let back = reader
            .read(&mut BitReader::new(out.as_bytes()), count, &mut buffer)
            .unwrap();
        assert!((0..count).all(|bit| (back[bit / 8] ^ row[bit / 8]) >> (bit % 8) & 1 == 0));
        (out.bit_len(), notes.has_coded_rows)
    }

    #[test]
    fn a_row_of_zeros_is_coded_once_it_is_long() {
        assert_eq!(round_trip(&[0; 1024], LONG_ROW - 1), (LONG_ROW - 1, false));
        assert_eq!(round_trip(&[0; 1024], LONG_ROW), (6, true));
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn reads_what_it_writes(row in skewed_bytes(1..6000), spare in 0..8usize) {
            let count = 8 * row.len() - spare;
            prop_assert_eq!(round_trip(&row, count).1, count >= LONG_ROW);
        }
    }
}
