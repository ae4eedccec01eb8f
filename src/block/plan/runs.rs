//! Bytes that are all alike but for a few, such as the high plane of small residuals.
//!
//! Even with coded rows, a Huffman block takes an eighth of a bit for each of them. Runs, with the
//! few others stored in between, take next to nothing, and are far quicker.

use crate::block::coding::Block;
use crate::kernel::{Counts, STEP};

/// About what the headers of a run and of the stored block after it take.
const GAP_BYTES: usize = 8;

/// Runs and stored blocks for `bytes`, which have about these `counts`, if they beat a Huffman block that
/// is estimated at `bits`.
pub(super) fn blocks<'a>(bytes: &'a [u8], counts: &Counts, bits: usize) -> Option<Vec<Block<'a>>> {
    let usual = (0..=255).max_by_key(|&byte| counts[usize::from(byte)])?;
    let mut budget = (bits / 8 + bytes.len() / 64)
        .checked_sub(bytes.len() - counts[usize::from(usual)] as usize)?;
    let (mut blocks, mut done, mut at) = (Vec::new(), 0, 0);
    while at < bytes.len() {
        let alike = bytes[at..]
            .as_chunks::<STEP>()
            .0
            .iter()
            .take_while(|&step| *step == [usual; STEP])
            .count()
            * STEP;
        let end = at
            + alike
            + bytes[at + alike..]
                .iter()
                .take_while(|&&byte| byte == usual)
                .count();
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
    use crate::Kernel;

    fn lens(bytes: &[u8]) -> Option<Vec<usize>> {
        let blocks = blocks(bytes, &Kernel::fastest().count(bytes), 100)?;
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
