//! Choosing the coding of one basic block, and whether to code a row.

use super::prices::{MIN_BLOCK_SAVING, ROW_TREES, tree_price};
use crate::block::engine::Env;
use crate::block::support::cost::{Estimate, OneIn, Trees, tree_bits};
use crate::block::tree::CodeLengths;
use crate::kernel::{Counts, Kernel};

/// The plan for one basic block: its bytes and their coding.
pub(super) struct Block<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) plan: Plan,
}

pub(super) enum Plan {
    Stored,
    Run,
    Huffman(Box<CodeLengths>),
}

/// Plans one block for `bytes`. Their `counts` may be approximate, but every byte that occurs must
/// have a count above 0.
pub(super) fn block<'a>(
    kernel: Kernel,
    trees: Trees,
    bytes: &'a [u8],
    counts: &Counts,
) -> Block<'a> {
    if counts[usize::from(bytes[0])] == counts.iter().sum::<u32>() {
        return Block::run(bytes);
    }
    match code_within(kernel, trees, counts, bytes.len(), most_bits(bytes)) {
        Some(code) => Block {
            bytes,
            plan: Plan::Huffman(code),
        },
        None => Block::stored(bytes),
    }
}

/// Returns a Huffman code for the bytes of a long `row`, if coding the row saves enough. `earlier`
/// is the number of rows already coded in its block.
pub(super) fn code_for_row(env: Env, row: &[u8], earlier: usize) -> Option<Box<CodeLengths>> {
    /// The shortest row that is worth an estimate, as a multiple of the price of a tree in bits.
    const MIN_TREE_PRICES: usize = 12;
    /// The most that earlier coded rows add to the price, as a share of this row.
    const MAX_FOR_EARLIER: OneIn = OneIn(6);
    let (kernel, settings) = (env.kernel, env.settings);
    let (raw_bits, tree_price) = (8 * row.len(), tree_price(env));
    if raw_bits < MIN_TREE_PRICES * tree_price {
        return None;
    }
    let for_earlier = earlier * settings.tree_prices_per_coded_row * tree_price;
    let price = settings.coded_row_saving.of(raw_bits)
        + 2 * tree_price
        + for_earlier.min(MAX_FOR_EARLIER.of(raw_bits));
    let most_bits = raw_bits - price;

    // Most rows fail, so the cheapest tests come first.
    if Estimate::sampled_bits::<1024>(kernel, row).is_some_and(|bits| bits > most_bits) {
        return None;
    }
    let counts = kernel.count(row);
    if Estimate::of(kernel, &counts, row.len()).bits() > most_bits {
        return None;
    }
    code_within(kernel, ROW_TREES, &counts, row.len(), most_bits)
}

/// Returns a code for the `len` bytes that have these `counts`, if the tree and the coded bytes
/// together take at most `most_bits`.
fn code_within(
    kernel: Kernel,
    trees: Trees,
    counts: &Counts,
    len: usize,
    most_bits: usize,
) -> Option<Box<CodeLengths>> {
    let lengths = CodeLengths::flattened(kernel, counts, 256, trees.prices(len));
    let code_bits = kernel.run(
        #[inline(always)]
        || lengths.code_bits(counts),
    );
    let fits = code_bits + tree_bits(lengths.leaf_count()) <= most_bits;
    fits.then(|| Box::new(lengths))
}

/// The most bits that a Huffman block for `bytes` may take. Above that, a stored block is better.
pub(super) fn most_bits(bytes: &[u8]) -> usize {
    MIN_BLOCK_SAVING.subtract_from(8 * bytes.len())
}

impl<'a> Block<'a> {
    pub(super) fn stored(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            plan: Plan::Stored,
        }
    }

    pub(super) fn run(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            plan: Plan::Run,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::tests::Workspace;

    #[test]
    fn only_lopsided_rows_are_coded_and_later_ones_must_save_more() {
        let workspace = Workspace::default();
        let env = workspace.env(100_000);
        let row = |values: usize| Vec::from_iter((0..8192).map(|at| (at % values) as u8));
        assert!(code_for_row(env, &row(256), 0).is_none());
        assert!(code_for_row(env, &row(128), 0).is_some());
        assert!(code_for_row(env, &row(128), 3).is_none());
        assert!(code_for_row(env, &row(16), 3).is_some());
    }
}
