//! Choosing among the codings that take bytes as they come: stored, run and Huffman, and whether to
//! code a row.

use super::cost::{Estimate, tree_bits};
use super::split::Splitter;
use super::tuning::{LEAST_BLOCK_SAVING, Trees};
use super::{Terms, runs};
use crate::block::coding::{Block, Plan, run, stored};
use crate::block::tree::{CodeLengths, MAX_LEN};
use crate::kernel::{Counts, Kernel};

/// Blocks that follow the statistics of `bytes`.
pub(super) fn blocks<'a>(terms: Terms, splitter: &mut Splitter, bytes: &'a [u8]) -> Vec<Block<'a>> {
    split_blocks(terms, splitter, bytes, terms.tuning.cells_of_bytes)
}

/// The blocks for one plane. Many planes are noise, which a sample shows, and few change much.
pub(super) fn plane<'a>(terms: Terms, splitter: &mut Splitter, plane: &'a [u8]) -> Vec<Block<'a>> {
    match Estimate::sampled_bits::<4096>(terms.kernel, plane) {
        Some(bits) if bits > most_bits(plane) => vec![Block::stored(plane)],
        _ => split_blocks(terms, splitter, plane, terms.tuning.cells_of_plane),
    }
}

fn split_blocks<'a>(
    terms: Terms,
    splitter: &mut Splitter,
    bytes: &'a [u8],
    cells: usize,
) -> Vec<Block<'a>> {
    let mut blocks = Vec::new();
    for mut window in bytes.chunks(MAX_LEN) {
        for (part, counts) in splitter.split(terms, window, cells) {
            let bytes;
            (bytes, window) = window.split_at(part.len);
            let nearly_alike = part.bits < bytes.len() / 2;
            if let Some(runs) = nearly_alike
                .then(|| runs::blocks(terms.kernel, bytes, counts, part.bits))
                .flatten()
            {
                blocks.extend(runs);
            } else if part.bits > most_bits(bytes) {
                blocks.push(Block::stored(bytes));
            } else {
                blocks.push(block(terms.kernel, terms.tuning.trees, bytes, counts));
            }
        }
    }
    blocks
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

impl Terms {
    /// The code for the bytes of a long `row`, if coding it pays after `earlier` rows of its block.
    pub(in crate::block) fn code_for_row(
        self,
        row: &[u8],
        earlier: usize,
    ) -> Option<Box<CodeLengths>> {
        let (kernel, rule, raw_bits) = (self.kernel, &self.tuning.rows, 8 * row.len());
        if raw_bits < rule.shortest_in_tree_prices * self.tree_price {
            return None;
        }
        let for_earlier_rows = earlier * rule.tree_prices_per_earlier_row * self.tree_price;
        let price = rule.saving.of(raw_bits)
            + rule.tree_prices * self.tree_price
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
fn most_bits(bytes: &[u8]) -> usize {
    LEAST_BLOCK_SAVING.less_than(8 * bytes.len())
}

impl<'a> Block<'a> {
    pub(in crate::block) fn stored(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            plan: Plan::Stored(stored::Plan),
        }
    }

    pub(super) fn run(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            plan: Plan::Run(run::Plan),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::plan::tuning::DEFAULT;

    #[test]
    fn only_lopsided_rows_are_coded_and_later_ones_must_save_more() {
        let terms = Terms::new(Kernel::fastest(), &DEFAULT, &[0; 100_000]);
        let row = |values: usize| Vec::from_iter((0..8192).map(|at| (at % values) as u8));
        assert!(terms.code_for_row(&row(256), 0).is_none());
        assert!(terms.code_for_row(&row(128), 0).is_some());
        assert!(terms.code_for_row(&row(128), 3).is_none());
        assert!(terms.code_for_row(&row(16), 3).is_some());
    }
}
