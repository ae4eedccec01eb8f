//! What a caller can ask about memory before it compresses or decompresses.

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

    /// About the most bytes of memory that one thread takes to compress with these options. A short
    /// [declared size](Self::size) lowers it.
    pub fn memory_to_compress(self) -> usize {
        let plan = BatchPlan::new(self, &Reference::default());
        let size = self.size.and_then(|size| usize::try_from(size).ok());
        THREAD_BYTES + plan.memory(plan.len.min(size.unwrap_or(usize::MAX)))
    }

    /// About the most bytes of memory that one thread takes to decompress what these options write.
    pub fn memory_to_decompress(self) -> usize {
        THREAD_BYTES + BatchPlan::new(self, &Reference::default()).memory_to_decode()
    }
}
