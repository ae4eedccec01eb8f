//! Choosing the coding of one basic block, and whether to code a row.

use super::tuning::{LEAST_BLOCK_SAVING, LevelTuning, tree_price};
use crate::block::codec::PlanContext;
use crate::block::cost::{Estimate, Trees, tree_bits};
use crate::block::tree::CodeLengths;
use crate::kernel::{Counts, Kernel};

/// Some bytes, and how to write them.
pub(super) struct Block<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) plan: Plan,
}

pub(super) enum Plan {
    Stored,
    Run,
    Huffman(Box<CodeLengths>),
}

/// One block for `bytes`, which have about these `counts`, and no byte whose count is 0.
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

/// The code for the bytes of a long `row`, if coding it pays after `earlier` rows of its block.
pub(super) fn code_for_row(
    context: PlanContext,
    row: &[u8],
    earlier: usize,
) -> Option<Box<CodeLengths>> {
    let (kernel, rule) = (context.kernel, &LevelTuning::of(context).rows);
    let (raw_bits, tree_price) = (8 * row.len(), tree_price(context));
    if raw_bits < rule.shortest_in_tree_prices * tree_price {
        return None;
    }
    let for_earlier_rows = earlier * rule.tree_prices_per_earlier_row * tree_price;
    let price = rule.saving.of(raw_bits)
        + rule.tree_prices * tree_price
        + for_earlier_rows.min(rule.most_for_earlier_rows.of(raw_bits));
    let most_bits = raw_bits - price;

    // Most rows fail, so the cheapest tests come first.
    if Estimate::sampled_bits::<1024>(kernel, row).is_some_and(|bits| bits > most_bits) {
        return None;
    }
    let counts = kernel.count(row);
    if Estimate::of(kernel, &counts, row.len()).bits() > most_bits {
        return None;
    }
    code_within(kernel, rule.trees, &counts, row.len(), most_bits)
}

/// A code for the `len` bytes that have these `counts`, if it and they take at most `most_bits`.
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

/// A Huffman block for `bytes` may take this many bits, and is otherwise better stored.
pub(super) fn most_bits(bytes: &[u8]) -> usize {
    LEAST_BLOCK_SAVING.subtract_from(8 * bytes.len())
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
    use crate::block::tests::context;
    use crate::scratch::Pool;

    #[test]
    fn only_lopsided_rows_are_coded_and_later_ones_must_save_more() {
        let pool = Pool::default();
        let context = context(&pool, 100_000);
        let row = |values: usize| Vec::from_iter((0..8192).map(|at| (at % values) as u8));
        assert!(code_for_row(context, &row(256), 0).is_none());
        assert!(code_for_row(context, &row(128), 0).is_some());
        assert!(code_for_row(context, &row(128), 3).is_none());
        assert!(code_for_row(context, &row(16), 3).is_some());
    }
}
