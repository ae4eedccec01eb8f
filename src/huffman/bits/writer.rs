//! Packing bits into bytes.

use super::WORD_BITS;
use crate::Code;
use crate::kernel::{Kernel, STEP, bits_at};

/// A value and its length in bits.
pub(crate) type Field = (u64, u32);

/// Collects bits in memory.
///
/// ```
/// let mut bits = huff::BitWriter::new();
/// bits.write_bit(true);
/// bits.write_bits(0xFF, 8);
/// assert_eq!(bits.bit_len(), 9);
/// assert_eq!(bits.into_bytes(), [0xFF, 0x01]);
/// ```
#[derive(Debug, Default)]
pub struct BitWriter<'a> {
    /// The caller's buffer, until the output outgrows it and moves to `own`. Either one holds the
    /// bits written, then zeros to the end of their last byte, and then unused room.
    lent: Option<&'a mut [u8]>,
    own: Vec<u8>,
    len: usize,
}

impl<'a> BitWriter<'a> {
    /// Creates an empty writer.
    pub fn new() -> Self {
        Self::default()
    }

    /// Creates a writer that writes into `buffer`, and moves to its own memory when that is nearly
    /// full.
    pub fn with_buffer(buffer: &'a mut [u8]) -> Self {
        Self {
            lent: Some(buffer),
            ..Self::default()
        }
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
        cursor.put((value & ((1 << low) - 1), low));
        if count > low {
            cursor.put((value >> low & ((1 << (count - low)) - 1), count - low));
        }
        self.len = cursor.len;
    }

    /// Appends a code, from the root down.
    pub fn write_code(&mut self, code: Code) {
        self.write_bits(code.bits(), code.length());
    }

    /// The number of bits that have been written.
    pub fn bit_len(&self) -> usize {
        self.len
    }

    /// The bits written so far, padded with zeros to a whole byte.
    pub fn as_bytes(&self) -> &[u8] {
        &self.lent.as_deref().unwrap_or(&self.own)[..self.len.div_ceil(8)]
    }

    /// Returns the bits written, padded with zeros to a whole byte.
    pub fn into_bytes(mut self) -> Vec<u8> {
        let len = self.len.div_ceil(8);
        self.own.truncate(len);
        self.lent.map_or(self.own, |lent| lent[..len].to_vec())
    }

    /// Returns the bytes written, but only if they have outgrown the buffer of
    /// [`Self::with_buffer`].
    pub(crate) fn into_overflow(self) -> Option<Vec<u8>> {
        self.lent.is_none().then(|| self.into_bytes())
    }

    /// Appends some fields of up to 56 bits each.
    #[inline(always)]
    pub(crate) fn write_fields(&mut self, fields: impl ExactSizeIterator<Item = Field>) {
        let mut cursor = self.cursor(fields.len() * WORD_BITS as usize);
        fields.for_each(|field| cursor.put(field));
        self.len = cursor.len;
    }

    /// Appends the `code` of each byte of `data`. A code has up to 56 bits. Five codes share one
    /// store whenever they fit in a word.
    #[inline(always)]
    pub(crate) fn write_each(&mut self, data: &[u8], code: impl Fn(u8) -> Field) {
        for batch in data.chunks(1280) {
            let mut cursor = self.cursor(batch.len() * WORD_BITS as usize);
            let (groups, rest) = batch.as_chunks::<5>();
            for group in groups {
                let (mut word, mut count) = (0u64, 0);
                for &byte in group.iter().rev() {
                    let (bits, length) = code(byte);
                    (word, count) = (word.wrapping_shl(length) | bits, count + length);
                }
                if count <= WORD_BITS {
                    cursor.put((word, count));
                } else {
                    group.iter().for_each(|&byte| cursor.put(code(byte)));
                }
            }
            rest.iter().for_each(|&byte| cursor.put(code(byte)));
            self.len = cursor.len;
        }
    }

    /// Appends the first `count` bits of `from`.
    pub(crate) fn append(&mut self, kernel: Kernel, from: &[u8], count: usize) {
        let head = count.min(self.len.next_multiple_of(8) - self.len);
        self.write_bits(bits_at(from, 0), head as u32);
        if count > head {
            let copy = |out: &mut [u8]| kernel.copy_bits(from, head, count - head, out);
            self.write_in_place(count - head, STEP, copy);
        }
    }

    /// Pads to a whole byte with zeros, and appends `bytes`.
    pub(crate) fn write_bytes(&mut self, bytes: &[u8]) {
        self.write_in_place(8 * bytes.len(), 0, |out| {
            out[..bytes.len()].copy_from_slice(bytes)
        });
    }

    /// Pads to a whole byte with zeros, and has `produce` write `count` bits there. `produce` may
    /// overwrite up to `slack` further bytes.
    pub(crate) fn write_in_place(
        &mut self,
        count: usize,
        slack: usize,
        produce: impl FnOnce(&mut [u8]),
    ) {
        self.align();
        let start = self.len / 8;
        produce(&mut self.reserve(count + 8 * slack)[start..]);
        self.len += count;
        self.truncate(self.len);
    }

    /// Writes `value` over `count` zero bits that were written from bit `start` on. `count` is at
    /// most 56.
    pub(crate) fn fill_in(&mut self, start: usize, value: u64, count: u32) {
        let field = &mut self.as_bytes_mut()[start / 8..(start + count as usize).div_ceil(8)];
        for (byte, bits) in field.iter_mut().zip((value << (start % 8)).to_le_bytes()) {
            *byte |= bits;
        }
    }

    /// Pads to a whole byte with zeros.
    pub(crate) fn align(&mut self) {
        self.len = self.len.next_multiple_of(8);
    }

    /// Discards all but the first `len` bits.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        let used = self.len % 8;
        if let Some(unfinished) = self.as_bytes_mut().last_mut().filter(|_| used > 0) {
            *unfinished &= (1 << used) - 1;
        }
    }

    /// The bytes written so far, for filling in a header once its contents are known.
    pub(crate) fn as_bytes_mut(&mut self) -> &mut [u8] {
        &mut self.lent.as_deref_mut().unwrap_or(&mut self.own)[..self.len.div_ceil(8)]
    }

    /// Makes room for `count` more bits and one spare word, and returns the whole buffer.
    #[inline]
    fn reserve(&mut self, count: usize) -> &mut [u8] {
        let needed = (self.len + count) / 8 + 16;
        if self.lent.as_deref().unwrap_or(&self.own).len() < needed {
            self.grow(needed);
        }
        self.lent.as_deref_mut().unwrap_or(&mut self.own)
    }

    #[cold]
    fn grow(&mut self, needed: usize) {
        if let Some(lent) = self.lent.take() {
            self.own = lent[..self.len.div_ceil(8)].to_vec();
        }
        self.own.resize(needed.next_multiple_of(256), 0);
    }

    #[inline(always)]
    fn cursor(&mut self, room: usize) -> Cursor<'_> {
        let (len, bytes) = (self.len, self.reserve(room));
        assert!(bytes.len() >= 8, "there is a word to spare");
        Cursor {
            pending: u64::from(bytes[len / 8]) & ((1 << (len % 8)) - 1),
            bytes,
            len,
        }
    }
}

/// The write position of a [`BitWriter`], in a form that a loop can keep in registers.
struct Cursor<'a> {
    bytes: &'a mut [u8],
    len: usize,
    /// The bits of the unfinished byte.
    pending: u64,
}

impl Cursor<'_> {
    /// Appends `count` bits, at most [`WORD_BITS`]. All higher bits of `bits` must be 0.
    #[inline(always)]
    fn put(&mut self, (bits, count): Field) {
        let (start, used) = (self.len / 8, self.len % 8);
        let word = self.pending | bits << used;
        assert!(start <= self.bytes.len() - 8, "room was reserved");
        self.bytes[start..][..8].copy_from_slice(&word.to_le_bytes());
        self.pending = word >> ((used + count as usize) & !7);
        self.len += count as usize;
    }
}
