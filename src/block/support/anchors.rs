//! Content-defined sampling. About one position in 128 is an *anchor*, depending only on the bytes
//! that follow it. So two copies of some bytes have their anchors at the same offsets.

use super::hash::{self, is_anchor};
use crate::kernel::{Kernel, word_at};

#[derive(Default)]
pub(crate) struct Anchors {
    marks: Vec<u64>,
    positions: Vec<u32>,
    hashed: Vec<(usize, u64)>,
}

impl Anchors {
    /// Finds each anchor in `bytes` that is followed by `HASH_LEN` bytes, and returns its position
    /// and the hash of those bytes. Each hash is first passed to `prefetch`. `bytes` must be
    /// shorter than 4 GiB.
    #[inline(always)]
    pub(crate) fn find<const HASH_LEN: usize>(
        &mut self,
        kernel: Kernel,
        bytes: &[u8],
        prefetch: impl Fn(u64),
    ) -> &[(usize, u64)] {
        self.hashed.clear();
        let Some(count) = bytes.len().checked_sub(HASH_LEN) else {
            return &self.hashed;
        };
        kernel.mark_windows(&bytes[..count + 6], is_anchor, &mut self.marks);
        let positions = kernel.marked_positions(&self.marks, count, &mut self.positions);
        self.hashed.extend(positions.iter().map(|&position| {
            let bytes = &bytes[position as usize..][..HASH_LEN];
            let hash =
                (0..HASH_LEN / 8).fold(0, |hash, word| hash::mix(hash, word_at(bytes, 8 * word)));
            prefetch(hash);
            (position as usize, hash)
        }));
        &self.hashed
    }
}
