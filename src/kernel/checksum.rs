//! The CRC-32 of some bytes, and of blocks as they are decoded.
//!
//! `crc32fast` works it out. But a kernel may first *fold* many bytes into few with the same CRC.
//! With AVX-512, the loop that makes a block's bytes does so while they are in registers, which saves
//! a pass over them.

use crc32fast::Hasher;

use super::to_cache_line;

/// Goes on from the CRC of all that came `before` the `bytes`, which is 0 for nothing.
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
    /// How many bytes of the current block it has.
    done: usize,
}

impl Checksum {
    /// Goes on from the CRC of all that came before.
    pub(crate) fn after(crc: u32) -> Self {
        Self { crc, done: 0 }
    }

    /// Takes the next `bytes` of the current block.
    pub(crate) fn add(&mut self, bytes: &[u8]) {
        self.crc = crc_after(self.crc, bytes);
        self.done += bytes.len();
    }

    /// Takes what it lacks of the `block`, and goes on to the next.
    pub(crate) fn complete(&mut self, block: &[u8]) {
        let rest = &block[self.done..];
        // It is quicker from a cache line on, if there are many of them.
        if rest.len() >= 8192 {
            self.add(&rest[..to_cache_line(rest)]);
        }
        self.add(&block[self.done..]);
        self.done = 0;
    }

    pub(crate) fn value(&self) -> u32 {
        self.crc
    }

    /// Takes what stands for all bytes so far and `len` more, and has a CRC that starts from zeros.
    #[cfg(target_arch = "x86_64")]
    pub(super) fn replace(&mut self, folded: &[u8], len: usize) {
        self.crc = crc_after(!0, folded);
        self.done += len;
    }
}
