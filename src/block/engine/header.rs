//! The header of every block, and the fields and variable-length numbers within blocks.
//!
//! ```text
//! kind (4)   1                      the block fills what is left of its block list
//! kind (4)   0   length - 1 (20)    it holds that many original bytes
//!
//! a number   its length in bits (6), and the bits below its top one; or 63, and all 64 bits
//! ```
//!
//! Every field and count is written through [`write_field`] or [`write_count`], which panic on a
//! value that a reader would misread or refuse. The chunk is then written again with basic blocks.

use crate::{BitReader, BitWriter, Fault};

const KIND_BITS: u32 = 4;
const LENGTH_BITS: u32 = 20;

/// The most bytes of content in a block list.
pub(crate) const SEGMENT_LEN: usize = 1 << LENGTH_BITS;

/// The most bytes that `len` bytes of content are encoded as, which is the size of one stored
/// block.
pub(crate) const fn max_encoded_len(len: usize) -> usize {
    len + 1
}

/// The most bytes that a segment is encoded as. A segment with a shared text may take more than its
/// own content.
pub(crate) const MAX_STORED_LEN: usize = (1 << 24) - 1;

/// Writes the header of a block of `len` bytes, starting on a whole byte. `rest` is the bytes that
/// the block list still needs.
pub(crate) fn write(kind: u8, len: usize, rest: usize, out: &mut BitWriter) {
    out.align();
    write_field(kind.into(), KIND_BITS, out);
    out.write_bit(len == rest);
    if len != rest {
        write_field(len - 1, LENGTH_BITS, out);
    }
}

/// Reads the kind of the next block.
pub(crate) fn read_kind(bits: &mut BitReader) -> Result<u8, Fault> {
    bits.align();
    Ok(bits.read_bits(KIND_BITS)? as u8)
}

/// Reads the length that follows a block's kind. `rest` is the bytes that the block list still
/// needs.
pub(crate) fn read_len(bits: &mut BitReader, rest: usize) -> Result<usize, Fault> {
    if bits.read_bit()? {
        return Ok(rest);
    }
    let len = bits.read_bits(LENGTH_BITS)? as usize + 1;
    (len <= rest).then_some(len).ok_or(Fault::BlockLength)
}

pub(crate) fn write_number(number: u64, out: &mut BitWriter) {
    let len = (u64::BITS - number.leading_zeros()).min(63);
    out.write_bits(len.into(), 6);
    out.write_bits(number, if len == 63 { 64 } else { len.saturating_sub(1) });
}

pub(crate) fn read_number(bits: &mut BitReader) -> Result<u64, Fault> {
    match bits.read_bits(6)? as u32 {
        0 => Ok(0),
        63 => bits.read_bits(64),
        len => Ok(1 << (len - 1) | bits.read_bits(len - 1)?),
    }
}

/// Writes `value` as a field of `bits` bits, which it must fit.
pub(crate) fn write_field(value: usize, bits: u32, out: &mut BitWriter) {
    assert!(value >> bits == 0, "{value} does not fit {bits} bits");
    out.write_bits(value as u64, bits);
}

/// Writes a number that the reader accepts up to `most`.
pub(crate) fn write_count(count: usize, most: usize, out: &mut BitWriter) {
    assert!(count <= most, "a count of {count} is above {most}");
    write_number(count as u64, out);
}

/// Reads a number, which must not be above `most`.
pub(crate) fn read_count(bits: &mut BitReader, most: usize) -> Result<usize, Fault> {
    let count = usize::try_from(read_number(bits)?).ok();
    count.filter(|&it| it <= most).ok_or(Fault::BlockLength)
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;

    use super::*;

    #[test]
    fn each_field_is_written_up_to_its_limit_and_never_beyond() {
        let mut out = BitWriter::new();
        write(15, SEGMENT_LEN, SEGMENT_LEN + 1, &mut out);
        write_count(99, 99, &mut out);
        write_number(u64::MAX, &mut out);
        let bits = &mut BitReader::new(out.as_bytes());
        assert_eq!(read_kind(bits), Ok(15));
        assert_eq!(read_len(bits, SEGMENT_LEN + 1), Ok(SEGMENT_LEN));
        assert_eq!(
            (read_count(bits, 99), read_number(bits)),
            (Ok(99), Ok(u64::MAX))
        );

        let beyond: [fn(&mut BitWriter); 4] = [
            |out| write(16, 1, 1, out),
            |out| write(0, SEGMENT_LEN + 1, SEGMENT_LEN + 2, out),
            |out| write_field(32, 5, out),
            |out| write_count(100, 99, out),
        ];
        for write in beyond {
            assert!(catch_unwind(|| write(&mut BitWriter::new())).is_err());
        }
    }
}
