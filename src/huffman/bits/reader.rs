//! Taking bits out of bytes.

use super::WORD_BITS;
use crate::Fault;
use crate::kernel::bits_at;

/// Takes bits from a slice, in the order that [`BitWriter`](super::BitWriter) put them.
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
    /// A reader at the first bit of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// Takes one bit.
    ///
    /// # Errors
    /// [`Fault::Truncated`] if none is left.
    #[inline]
    pub fn read_bit(&mut self) -> Result<bool, Fault> {
        Ok(self.read_bits(1)? == 1)
    }

    /// Takes a number of `count` bits.
    ///
    /// # Errors
    /// [`Fault::Truncated`] if fewer are left, and then it takes none.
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

    /// How many bits were taken.
    pub fn bit_position(&self) -> usize {
        self.position
    }

    /// At least the next [`WORD_BITS`] bits, with zeros past the end.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u64 {
        bits_at(self.bytes, self.position)
    }

    /// The same, from any `position`.
    #[inline(always)]
    pub(crate) fn peek_at(&self, position: usize) -> u64 {
        bits_at(self.bytes, position)
    }

    /// Passes over `count` bits, and returns where they start among [`Self::bytes`].
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) -> Result<usize, Fault> {
        if (self.position + count).div_ceil(8) > self.bytes.len() {
            return Err(Fault::Truncated);
        }
        self.position += count;
        Ok(self.position - count)
    }

    /// Passes over the rest of the current byte, and takes `count` whole ones.
    pub(crate) fn read_bytes(&mut self, count: usize) -> Result<&'a [u8], Fault> {
        self.align();
        let start = self.skip(8 * count)? / 8;
        Ok(&self.bytes[start..start + count])
    }

    /// Passes over the rest of the current byte.
    pub(crate) fn align(&mut self) {
        self.position = self.position.next_multiple_of(8);
    }

    /// All the bytes, taken or not.
    pub(crate) fn bytes(&self) -> &'a [u8] {
        self.bytes
    }
}
