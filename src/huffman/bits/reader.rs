//! Reading bits from bytes.

use super::WORD_BITS;
use crate::Fault;
use crate::kernel::bits_at;

/// Reads bits from a slice, in the order that a [`BitWriter`](super::BitWriter) wrote them.
///
/// ```
/// let mut bits = huff::BitReader::new(&[0b1010_0001]);
/// assert_eq!(bits.read_bit(), Ok(true));
/// assert_eq!(bits.read_bits(7), Ok(0b101_0000));
/// assert_eq!(bits.read_bit(), Err(huff::Fault::Truncated));
/// ```
#[derive(Clone, Debug)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    /// Creates a reader that starts at the first bit of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// Reads one bit.
    ///
    /// # Errors
    /// [`Fault::Truncated`] if no bit is left.
    #[inline]
    pub fn read_bit(&mut self) -> Result<bool, Fault> {
        Ok(self.read_bits(1)? == 1)
    }

    /// Reads a number of `count` bits.
    ///
    /// # Errors
    /// [`Fault::Truncated`] if fewer bits are left. The position is then unchanged.
    ///
    /// # Panics
    /// If `count` is above 64.
    #[inline]
    pub fn read_bits(&mut self, count: u32) -> Result<u64, Fault> {
        assert!(count <= 64, "a u64 has no {count} bits");
        let mut bits = self.peek();
        if count > WORD_BITS {
            bits |= bits_at(self.bytes, self.position + 32) << 32;
        }
        self.skip(count as usize)?;
        Ok(bits & !u64::MAX.unbounded_shl(count))
    }

    /// The number of bits that have been read.
    pub fn bit_position(&self) -> usize {
        self.position
    }

    /// At least the next [`WORD_BITS`] bits, without advancing. Bits past the end are zeros.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u64 {
        bits_at(self.bytes, self.position)
    }

    /// At least [`WORD_BITS`] bits from bit `position` on. Bits past the end are zeros.
    #[inline(always)]
    pub(crate) fn peek_at(&self, position: usize) -> u64 {
        bits_at(self.bytes, position)
    }

    /// Skips `count` bits, and returns the bit position in [`Self::bytes`] at which they start.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) -> Result<usize, Fault> {
        if (self.position + count).div_ceil(8) > self.bytes.len() {
            return Err(Fault::Truncated);
        }
        self.position += count;
        Ok(self.position - count)
    }

    /// Skips the rest of the current byte, and reads `count` whole bytes.
    pub(crate) fn read_bytes(&mut self, count: usize) -> Result<&'a [u8], Fault> {
        self.align();
        let start = self.skip(8 * count)? / 8;
        Ok(&self.bytes[start..start + count])
    }

    /// Skips the rest of the current byte.
    pub(crate) fn align(&mut self) {
        self.position = self.position.next_multiple_of(8);
    }

    /// The whole slice, including the bytes that have been read.
    pub(crate) fn bytes(&self) -> &'a [u8] {
        self.bytes
    }
}
