//! Reading a sequence of blocks.

use super::MAX_SEQUENCE;
use super::codings::{CODECS, Coding};
use super::engine::{Notes, Reader, Scope};
use crate::kernel::{Checksum, Prefetcher};
use crate::scratch::Pool;
use crate::{BitReader, Fault, Kernel};

/// A block that was just read, and is still in the cache.
pub(crate) struct Decoded<'a> {
    pub(crate) coding: Coding,
    pub(crate) content: &'a [u8],
    pub(crate) stored_len: usize,
    pub(crate) notes: Notes,
}

pub(crate) struct BlockDecoder {
    kernel: Kernel,
    pool: Pool,
    /// Kept from sequence to sequence, which often lie side by side.
    prefetcher: Prefetcher,
}

impl BlockDecoder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            pool: Pool::default(),
            prefetcher: Prefetcher::default(),
        }
    }

    /// Fills `out` from `encoded`, which must be exactly one sequence of blocks, and gives each
    /// block to the `checksum` and to `inspect`. A fault comes with the offset of its block.
    pub(crate) fn decode(
        &mut self,
        encoded: &[u8],
        out: &mut [u8],
        checksum: &mut Checksum,
        mut inspect: impl FnMut(Decoded),
    ) -> Result<(), (usize, Fault)> {
        if out.len() == MAX_SEQUENCE {
            self.pool.trim();
        }
        let mut input = Reader {
            kernel: self.kernel,
            pool: &self.pool,
            codecs: CODECS,
            work_left: 0,
            bits: BitReader::new(encoded),
            notes: Notes::default(),
            prefetcher: self.prefetcher.clone(),
            checksum: Some(checksum),
        };
        let (mut offset, mut done) = (0, 0);
        while done < out.len() {
            // The chunk is all there, so bits that run out are a wrong length and not a cut file.
            let located = |fault| match fault {
                Fault::Truncated => (offset, Fault::BlockLength),
                other => (offset, other),
            };
            let (codec, len) = input
                .header(Scope::Chunk, out.len() - done)
                .map_err(located)?;
            let so_far = &mut out[..done + len];
            input
                .prefetcher
                .go_on_to(&so_far[done..], &encoded[offset..]);
            (codec.read)(&mut input, so_far, done).map_err(located)?;
            let content = &so_far[done..];
            input.bits.align();
            if let Some(checksum) = &mut input.checksum {
                checksum.complete(content);
            }

            let stored_len = input.bits.bit_position() / 8 - offset;
            let notes = std::mem::take(&mut input.notes);
            inspect(Decoded {
                coding: Coding::of(codec),
                content,
                stored_len,
                notes,
            });
            (offset, done) = (offset + stored_len, done + len);
        }
        self.prefetcher = input.prefetcher;
        if offset == encoded.len() {
            Ok(())
        } else {
            Err((offset, Fault::BlockLength))
        }
    }
}
