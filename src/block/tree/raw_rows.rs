//! The layout of a node's row in a block.
//!
//! Short rows follow one another with no padding, which would waste space in small blocks. A long
//! row starts on a whole byte, so that the kernels can write and read it in place.

use crate::kernel::{Kernel, STEP};
use crate::{BitReader, BitWriter, Fault};

/// A row with at least this many bits is long.
pub(crate) const LONG_ROW: usize = 8192;

/// A writer of rows.
pub(crate) trait RowSink {
    /// Writes the first `count` bits that `produce` puts in a padded slice.
    fn write(&mut self, count: usize, produce: &mut dyn FnMut(&mut [u8]), out: &mut BitWriter);
}

/// A reader of rows.
pub(crate) trait RowSource {
    /// Reads `count` bits, and returns a padded slice that starts with them. The slice may be
    /// `buffer`.
    fn read<'a: 'b, 'b>(
        &mut self,
        bits: &mut BitReader<'a>,
        count: usize,
        buffer: &'b mut [u8],
    ) -> Result<&'b [u8], Fault>;
}

/// Writes and reads rows without coding them.
pub(crate) struct RawRows(pub(crate) Kernel);

impl RowSink for RawRows {
    fn write(&mut self, count: usize, produce: &mut dyn FnMut(&mut [u8]), out: &mut BitWriter) {
        if count >= LONG_ROW {
            return out.write_in_place(count, 2 * STEP, produce);
        }
        // Most rows are far shorter than the limit, and zeroing a buffer for the longest would take
        // more time than writing them.
        let row: &mut [u8] = if count <= 16 * STEP {
            &mut [0; 4 * STEP]
        } else {
            &mut [0; LONG_ROW / 8 + 2 * STEP]
        };
        produce(row);
        out.append(self.0, row, count);
    }
}

impl RowSource for RawRows {
    fn read<'a: 'b, 'b>(
        &mut self,
        bits: &mut BitReader<'a>,
        count: usize,
        buffer: &'b mut [u8],
    ) -> Result<&'b [u8], Fault> {
        if count >= LONG_ROW {
            bits.align();
        }
        let (start, bytes) = (bits.skip(count)?, bits.bytes());
        match bytes.get(start / 8..(start + count) / 8 + 1 + STEP) {
            Some(row) if count >= LONG_ROW => Ok(row),
            _ => {
                self.0.copy_bits(bytes, start, count, buffer);
                Ok(buffer)
            }
        }
    }
}
