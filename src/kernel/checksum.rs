//! The CRC-32 of blocks as they are decoded.
//!
//! `crc32fast` works it out. But with AVX-512, the loop that makes a block's bytes can *fold* them
//! into 256 bytes with the same CRC while they are in registers, which saves a pass over them.

use crc32fast::Hasher;

use super::to_cache_line;

pub(crate) struct Checksum {
    crc: Hasher,
    /// How many bytes of the current block it has.
    done: usize,
}

impl Checksum {
    /// Goes on from the CRC of all that came before.
    pub(crate) fn after(crc: u32) -> Self {
        Self {
            crc: Hasher::new_with_initial(crc),
            done: 0,
        }
    }

    /// Takes the next `bytes` of the current block.
    pub(crate) fn add(&mut self, bytes: &[u8]) {
        self.crc.update(bytes);
        self.done += bytes.len();
    }

    /// Takes what it lacks of the `block`, and goes on to the next.
    pub(crate) fn complete(&mut self, block: &[u8]) {
        let rest = &block[std::mem::take(&mut self.done)..];
        // It is quicker from a cache line on, if there are many of them.
        let head = match rest.len() {
            ..8192 => 0,
            _ => to_cache_line(rest),
        };
        self.crc.update(&rest[..head]);
        self.crc.update(&rest[head..]);
    }

    pub(crate) fn value(&self) -> u32 {
        self.crc.clone().finalize()
    }

    /// Takes what stands for all bytes so far and `len` more, and has a CRC that starts from zeros.
    #[cfg(target_arch = "x86_64")]
    pub(super) fn replace(&mut self, folded: &[u8], len: usize) {
        self.crc = Hasher::new_with_initial(!0);
        self.crc.update(folded);
        self.done += len;
    }
}
