//! The bits that begin every block.
//!
//! ```text
//! kind (4)   1                      the block fills what is left of its sequence
//! kind (4)   0   length - 1 (20)    it holds that many original bytes
//! ```

use crate::{BitReader, BitWriter, Fault};

const KIND_BITS: u32 = 4;
const LENGTH_BITS: u32 = 20;

/// The most original bytes in a sequence of blocks.
pub(crate) const MAX_SEQUENCE: usize = 1 << LENGTH_BITS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Stored = 0,
    Run = 1,
    Huffman = 2,
    Planes = 3,
    Contexts = 4,
}

/// Starts a block of `len` bytes on a whole byte. It is `last` if it ends its sequence.
pub(super) fn write(kind: Kind, len: usize, last: bool, out: &mut BitWriter) {
    out.align();
    out.write_bits(kind as u64, KIND_BITS);
    out.write_bit(last);
    if !last {
        out.write_bits(len as u64 - 1, LENGTH_BITS);
    }
}

/// Reads a header, and takes the block's share off the front of `rest`.
pub(super) fn read<'a>(
    bits: &mut BitReader,
    rest: &mut &'a mut [u8],
) -> Result<(Kind, &'a mut [u8]), Fault> {
    bits.align();
    let number = bits.read_bits(KIND_BITS)? as u8;
    let kinds = [
        Kind::Stored,
        Kind::Run,
        Kind::Huffman,
        Kind::Planes,
        Kind::Contexts,
    ];
    let kind = *kinds
        .get(usize::from(number))
        .ok_or(Fault::UnknownBlockKind(number))?;
    let len = if bits.read_bit()? {
        rest.len()
    } else {
        bits.read_bits(LENGTH_BITS)? as usize + 1
    };
    Ok((kind, rest.split_off_mut(..len).ok_or(Fault::BlockLength)?))
}
