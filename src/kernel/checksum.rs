//! The CRC-32 of some bytes, and of blocks as they are decoded.
//!
//! `crc32fast` computes the CRC. A kernel may first *fold* many bytes into a few that have the same
//! CRC. With AVX-512, the loop that produces a block's bytes folds them while they are in
//! registers, which saves a pass over them.

use crc32fast::Hasher;

use super::to_cache_line;

/// Continues the CRC `before` over more `bytes`. The CRC of no bytes is 0.
#[inline]
pub(crate) fn crc_after(before: u32, bytes: &[u8]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    let (before, bytes) = super::avx2::crc::take_if_quicker(before, bytes);
    let mut crc = Hasher::new_with_initial(before);
    crc.update(bytes);
    crc.finalize()
}

pub(crate) struct Checksum {
    crc: u32,
    /// The bytes of the current block that have been added.
    done: usize,
}

impl Checksum {
    /// Creates a checksum that continues from `crc`.
    pub(crate) fn after(crc: u32) -> Self {
        Self { crc, done: 0 }
    }

    /// Adds the next `bytes` of the current block.
    pub(crate) fn add(&mut self, bytes: &[u8]) {
        self.crc = crc_after(self.crc, bytes);
        self.done += bytes.len();
    }

    /// Adds the bytes of `block` that have not been added yet, and starts the next block.
    pub(crate) fn complete(&mut self, block: &[u8]) {
        let rest = &block[self.done..];
        // A long run of bytes is summed faster if it starts on a cache line.
        if rest.len() >= 8192 {
            self.add(&rest[..to_cache_line(rest)]);
        }
        self.add(&block[self.done..]);
        self.done = 0;
    }

    pub(crate) fn value(&self) -> u32 {
        self.crc
    }

    /// Replaces the checksum by that of `folded`, which stands for all bytes so far and `len` more.
    /// The CRC of `folded` is computed from an initial value of zero.
    #[cfg(target_arch = "x86_64")]
    pub(super) fn replace(&mut self, folded: &[u8], len: usize) {
        self.crc = crc_after(!0, folded);
        self.done += len;
    }
}
