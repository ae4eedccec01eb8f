//! Estimates of memory that a caller can get before it compresses or decompresses.

use crate::block::BatchPlan;
use crate::pipeline::THREAD_BYTES;
use crate::{Options, Reference};

impl Options {
    /// The length of the longest chunk that these options write, in bytes.
    ///
    /// ```
    /// assert_eq!(huff::Options::new().longest_chunk(), 8 << 20);
    /// ```
    pub fn longest_chunk(self) -> usize {
        BatchPlan::new(self, &Reference::default()).len
    }

    /// An estimate of the most memory, in bytes, that one thread needs to compress with these
    /// options. A short [declared size](Self::size) lowers it.
    pub fn memory_to_compress(self) -> usize {
        let plan = BatchPlan::new(self, &Reference::default());
        let size = self.size.and_then(|size| usize::try_from(size).ok());
        THREAD_BYTES + plan.memory(plan.len.min(size.unwrap_or(usize::MAX)))
    }

    /// An estimate of the most memory, in bytes, that one thread needs to decompress the output of
    /// these options.
    pub fn memory_to_decompress(self) -> usize {
        THREAD_BYTES + BatchPlan::new(self, &Reference::default()).memory_to_decode()
    }
}
