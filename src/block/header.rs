//! The bits that begin every block.
//!
//! ```text
//! kind (4)   1                      the block fills what is left of its sequence
//! kind (4)   0   length - 1 (20)    it holds that many original bytes
//! ```

use super::Coding;
use crate::{BitReader, BitWriter, Fault};

const KIND_BITS: u32 = 4;
const LENGTH_BITS: u32 = 20;

/// The most original bytes in a sequence of blocks.
pub(crate) const MAX_SEQUENCE: usize = 1 << LENGTH_BITS;

/// Starts a block of `len` bytes on a whole byte, in a sequence that still lacks `rest` bytes.
pub(super) fn write(coding: Coding, len: usize, rest: usize, out: &mut BitWriter) {
    out.align();
    out.write_bits(coding.kind().into(), KIND_BITS);
    out.write_bit(len == rest);
    if len < rest {
        out.write_bits(len as u64 - 1, LENGTH_BITS);
    }
}

/// Reads a header, and takes the block's share off the front of `rest`.
pub(super) fn read<'a>(
    bits: &mut BitReader,
    rest: &mut &'a mut [u8],
) -> Result<(Coding, &'a mut [u8]), Fault> {
    bits.align();
    let kind = bits.read_bits(KIND_BITS)? as u8;
    let coding = Coding::of_kind(kind).ok_or(Fault::UnknownBlockKind(kind))?;
    let len = if bits.read_bit()? {
        rest.len()
    } else {
        bits.read_bits(LENGTH_BITS)? as usize + 1
    };
    Ok((coding, rest.split_off_mut(..len).ok_or(Fault::BlockLength)?))
}
