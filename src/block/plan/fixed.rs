//! Planning for `--fast`: blocks of one length, whose bytes are counted in a sample.

use super::tuning::Fixed;
use super::{basic, likely};
use crate::block::coding::Block;
use crate::kernel::Kernel;

/// Plans `chunk`, one block at a time.
pub(in crate::block) fn blocks<'a>(
    kernel: Kernel,
    tuning: &Fixed,
    chunk: &'a [u8],
) -> impl Iterator<Item = Block<'a>> {
    chunk.chunks(tuning.block_bytes).map(move |bytes| {
        let mut counts;
        if bytes.len() < tuning.shortest_sampled {
            counts = kernel.count(bytes);
        } else {
            counts = likely::counts::<8>(kernel, bytes);
            kernel.count_missed(bytes, &mut counts);
        }
        basic::block(kernel, tuning.trees, bytes, &counts)
    })
}
