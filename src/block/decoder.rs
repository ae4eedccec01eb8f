//! Reading a sequence of blocks.

use super::coding::{Coder, Coding, Input, Notes};
use crate::kernel::{Ahead, Checksum};
use crate::{BitReader, Fault, Kernel};

/// A block that was just read, and is still in the cache.
pub(crate) struct Decoded<'a> {
    pub(crate) coding: Coding,
    pub(crate) content: &'a [u8],
    pub(crate) stored_len: usize,
    pub(crate) notes: Notes,
}

pub(crate) struct BlockDecoder {
    coder: Box<Coder>,
    /// Kept from sequence to sequence, which often lie side by side.
    ahead: Ahead,
}

impl BlockDecoder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        Self {
            coder: Box::new(Coder::new(kernel)),
            ahead: Ahead::default(),
        }
    }

    /// Fills `out` from `encoded`, which must be exactly one sequence of blocks, and gives each
    /// block to the `checksum` and to `inspect`. A fault comes with the offset of its block.
    pub(crate) fn decode(
        &mut self,
        encoded: &[u8],
        mut out: &mut [u8],
        checksum: &mut Checksum,
        mut inspect: impl FnMut(Decoded),
    ) -> Result<(), (usize, Fault)> {
        let mut input = Input {
            bits: BitReader::new(encoded),
            notes: Notes::default(),
            ahead: self.ahead.clone(),
            checksum: Some(checksum),
        };
        let mut offset = 0;
        while !out.is_empty() {
            // The chunk is all there, so bits that run out are a wrong length and not a cut file.
            let located = |fault| match fault {
                Fault::Truncated => (offset, Fault::BlockLength),
                other => (offset, other),
            };
            let (coding, content) = input.header(&mut out).map_err(located)?;
            input.ahead.go_on_to(content, &encoded[offset..]);
            self.coder
                .read_block(coding, &mut input, content)
                .map_err(located)?;
            input.bits.align();
            if let Some(checksum) = &mut input.checksum {
                checksum.complete(content);
            }

            let stored_len = input.bits.bit_position() / 8 - offset;
            let notes = std::mem::take(&mut input.notes);
            inspect(Decoded {
                coding,
                content,
                stored_len,
                notes,
            });
            offset += stored_len;
        }
        self.ahead = input.ahead;
        if offset == encoded.len() {
            Ok(())
        } else {
            Err((offset, Fault::BlockLength))
        }
    }
}
