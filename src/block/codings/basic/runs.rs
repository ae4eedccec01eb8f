//! Coding bytes that are nearly all equal, such as the high plane of small residuals.
//!
//! Even with coded rows, a Huffman block takes an eighth of a bit for each such byte. Run blocks,
//! with the few other bytes stored between them, take almost nothing and are far quicker.

use super::choose::Block;
use crate::block::support::scan::count_while;
use crate::kernel::{Counts, Kernel, STEP};

/// Estimated bytes for the headers of a run and of the stored block after it.
const GAP_BYTES: usize = 8;

/// Plans run and stored blocks for `bytes`, if they beat a Huffman block that is estimated at
/// `bits`. The `counts` may be approximate.
pub(super) fn blocks<'a>(
    kernel: Kernel,
    bytes: &'a [u8],
    counts: &Counts,
    bits: usize,
) -> Option<Vec<Block<'a>>> {
    let usual = counts
        .iter()
        .position(|&count| 2 * count as usize > bytes.len())?;
    let budget = (bits / 8 + bytes.len() / 64).checked_sub(bytes.len() - counts[usual] as usize)?;
    kernel.run(
        #[inline(always)]
        || within(budget, bytes, usual as u8),
    )
}

/// Plans runs of the `usual` byte with stored blocks between them, unless their headers take more
/// than `budget` bytes.
#[inline(always)]
fn within(mut budget: usize, bytes: &[u8], usual: u8) -> Option<Vec<Block<'_>>> {
    let (mut blocks, mut done, mut at) = (Vec::new(), 0, 0);
    while at < bytes.len() {
        let end = at + count_while::<_, STEP>(&bytes[at..], |byte| byte == usual);
        budget = budget.checked_sub((end - at).min(GAP_BYTES))?;
        if end - at > GAP_BYTES {
            blocks.extend((done < at).then(|| Block::stored(&bytes[done..at])));
            blocks.push(Block::run(&bytes[at..end]));
            done = end;
        }
        at = end + 1;
    }
    blocks.extend((done < bytes.len()).then(|| Block::stored(&bytes[done..])));
    Some(blocks)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lens(bytes: &[u8]) -> Option<Vec<usize>> {
        let kernel = Kernel::fastest();
        let blocks = blocks(kernel, bytes, &kernel.count(bytes), 100)?;
        Some(blocks.iter().map(|block| block.bytes.len()).collect())
    }

    #[test]
    fn near_strays_share_a_stored_block_and_many_leave_it_to_a_tree() {
        let mut bytes = vec![7; 10_000];
        [0, 500, 504, 9999].into_iter().for_each(|at| bytes[at] = 1);
        assert_eq!(lens(&bytes), Some(vec![1, 499, 5, 9494, 1]));
        bytes.iter_mut().step_by(200).for_each(|byte| *byte = 2);
        assert_eq!(lens(&bytes), None);
    }
}
