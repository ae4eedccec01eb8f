//! Step four of Huffman coding: pack bits into bytes, and take them out again.
//!
//! Each byte fills from its least significant bit, and a number goes in least significant bit first.
//!
//! ```text
//! write 1, then 0, then the 8-bit number hgfedcba:    byte 0: fedcba01    byte 1: 000000hg
//! ```

use crate::kernel::{Kernel, bits_at};
use crate::{Code, Fault};

/// The most bits that fit a 64-bit word wherever in a byte they start.
const WORD_BITS: u32 = 56;

/// Collects bits in memory.
///
/// ```
/// let mut bits = huff::BitWriter::new();
/// bits.write_bit(true);
/// bits.write_bits(0xFF, 8);
/// assert_eq!(bits.bit_len(), 9);
/// assert_eq!(bits.into_bytes(), [0xFF, 0x01]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct BitWriter {
    /// The bits written, zeros to the end of their last byte, and then room that means nothing.
    bytes: Vec<u8>,
    len: usize,
}

impl BitWriter {
    /// A writer that holds no bits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends one bit.
    pub fn write_bit(&mut self, bit: bool) {
        self.write_bits(bit.into(), 1);
    }

    /// Appends the low `count` bits of `value`.
    ///
    /// # Panics
    /// If `count` is above 64.
    #[inline]
    pub fn write_bits(&mut self, value: u64, count: u32) {
        assert!(count <= 64, "a u64 has no {count} bits");
        let mut cursor = self.cursor(64);
        let low = count.min(32);
        cursor.put(value & ((1 << low) - 1), low);
        if count > low {
            cursor.put(value >> low & ((1 << (count - low)) - 1), count - low);
        }
        self.len = cursor.len;
    }

    /// Appends a code, from the root down.
    pub fn write_code(&mut self, code: Code) {
        self.write_bits(code.bits(), code.length());
    }

    /// How many bits were written.
    pub fn bit_len(&self) -> usize {
        self.len
    }

    /// The bits so far, with zeros to the end of the last byte.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len.div_ceil(8)]
    }

    /// The bits, with zeros to the end of the last byte.
    pub fn into_bytes(mut self) -> Vec<u8> {
        self.bytes.truncate(self.len.div_ceil(8));
        self.bytes
    }

    /// Appends `code(byte)`, which is its bits and their number, at most 56, for each byte.
    #[inline(always)]
    pub(crate) fn write_each(&mut self, data: &[u8], mut code: impl FnMut(u8) -> (u64, u32)) {
        for batch in data.chunks(1024) {
            let mut cursor = self.cursor(batch.len() * WORD_BITS as usize);
            let (groups, rest) = batch.as_chunks();
            for &[a, b, c, d] in groups {
                // Four codes nearly always fit one word, and then cost one store.
                let [a, b, c, d] = [code(a), code(b), code(c), code(d)];
                let count = a.1 + b.1 + c.1 + d.1;
                if count <= WORD_BITS {
                    cursor.put(a.0 | b.0 << a.1 | (c.0 | d.0 << c.1) << (a.1 + b.1), count);
                } else {
                    [a, b, c, d]
                        .into_iter()
                        .for_each(|(bits, count)| cursor.put(bits, count));
                }
            }
            rest.iter()
                .map(|&byte| code(byte))
                .for_each(|(bits, count)| cursor.put(bits, count));
            self.len = cursor.len;
        }
    }

    /// Appends the first `count` bits of `from`.
    pub(crate) fn append(&mut self, kernel: Kernel, from: &[u8], count: usize) {
        let head = count.min(self.len.next_multiple_of(8) - self.len);
        self.write_bits(bits_at(from, 0), head as u32);
        if count > head {
            self.reserve(count);
            kernel.copy_bits(from, head, count - head, &mut self.bytes[self.len / 8..]);
            self.len += count - head;
        }
    }

    /// Pads to a whole byte with zeros, and appends `bytes`.
    pub(crate) fn write_bytes(&mut self, bytes: &[u8]) {
        self.align();
        self.reserve(8 * bytes.len());
        self.bytes[self.len / 8..][..bytes.len()].copy_from_slice(bytes);
        self.len += 8 * bytes.len();
    }

    /// Pads to a whole byte with zeros.
    pub(crate) fn align(&mut self) {
        self.len = self.len.next_multiple_of(8);
    }

    /// Forgets all but the first `len` bits.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.write_bits(0, 0);
    }

    /// The bytes written so far, for filling in a header once its contents are known.
    pub(crate) fn as_bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len.div_ceil(8)]
    }

    /// Makes room for `count` more bits, and a word to spare.
    #[inline]
    fn reserve(&mut self, count: usize) {
        let needed = (self.len + count) / 8 + 16;
        if self.bytes.len() < needed {
            self.bytes.resize(needed.next_multiple_of(256), 0);
        }
    }

    #[inline(always)]
    fn cursor(&mut self, room: usize) -> Cursor<'_> {
        self.reserve(room);
        let pending = u64::from(self.bytes[self.len / 8]) & ((1 << (self.len % 8)) - 1);
        Cursor {
            bytes: &mut self.bytes,
            len: self.len,
            pending,
        }
    }
}

/// The end of a [`BitWriter`], in a form that stays in registers.
struct Cursor<'a> {
    bytes: &'a mut [u8],
    len: usize,
    /// The bits of the unfinished byte.
    pending: u64,
}

impl Cursor<'_> {
    /// Appends `bits`, which has no ones above its `count` of at most [`WORD_BITS`].
    #[inline(always)]
    fn put(&mut self, bits: u64, count: u32) {
        let (start, used) = (self.len / 8, self.len % 8);
        let word = self.pending | bits << used;
        self.bytes[start..start + 8].copy_from_slice(&word.to_le_bytes());
        self.pending = word >> ((used + count as usize) & !7);
        self.len += count as usize;
    }
}

/// Takes bits from a slice, in the order that [`BitWriter`] put them.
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

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn one_by_one(fields: impl Iterator<Item = (u64, u32)>) -> Vec<u8> {
        let bits: Vec<u8> = fields
            .flat_map(|(value, count)| (0..count).map(move |place| (value >> place & 1) as u8))
            .collect();
        bits.chunks(8)
            .map(|byte| byte.iter().rev().fold(0, |sum, bit| 2 * sum + bit))
            .collect()
    }

    #[test]
    fn truncating_leaves_no_stale_bits() {
        let mut bits = BitWriter::new();
        bits.write_bits(u64::MAX, 64);
        bits.truncate(3);
        bits.write_bytes(&[7]);
        bits.write_bit(false);
        assert_eq!(bits.as_bytes(), [7, 7, 0]);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn reads_what_it_writes(fields in vec((any::<u64>(), 0..=64u32), 0..50)) {
            let mut writer = BitWriter::new();
            fields.iter().for_each(|&(value, count)| writer.write_bits(value, count));
            prop_assert_eq!(writer.as_bytes(), one_by_one(fields.iter().copied()));
            let mut reader = BitReader::new(writer.as_bytes());
            for (value, count) in fields {
                let expected = (u128::from(value) % (1 << count)) as u64;
                prop_assert_eq!(reader.read_bits(count), Ok(expected));
            }
            prop_assert_eq!(reader.read_bits(8), Err(Fault::Truncated));
        }

        #[test]
        fn bulk_writes_equal_single_ones(data in vec(any::<u8>(), 0..1500), longest in 1..=56u32) {
            let code = |byte: u8| {
                let count = u32::from(byte) % (longest + 1);
                (0x9E37_79B9_7F4A_7C15 % (1 << count), count)
            };
            let (mut whole, mut piece) = (BitWriter::new(), BitWriter::new());
            for part in data.chunks(longest as usize * 23) {
                piece.truncate(0);
                piece.write_each(part, code);
                whole.append(Kernel::fastest(), piece.as_bytes(), piece.bit_len());
            }
            prop_assert_eq!(whole.into_bytes(), one_by_one(data.into_iter().map(code)));
        }
    }
}
