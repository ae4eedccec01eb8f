//! The prices that stand for time in basic blocks, at all levels. None of them is part of the
//! format.

use crate::block::engine::Env;
use crate::block::support::cost::{OneIn, Trees};

/// Minimum saving, as a share of the block's size, for a block to be Huffman-coded. Stored blocks
/// are much quicker.
pub(super) const MIN_BLOCK_SAVING: OneIn = OneIn(256);

pub(super) const FIXED_TREES: Trees = Trees {
    merge_price: 0.2,
    flat_price_per_kib: 20.0,
    highest_flat_price: 300.0,
};

pub(super) const ADAPTIVE_TREES: Trees = Trees {
    merge_price: 0.02,
    flat_price_per_kib: 2.0,
    highest_flat_price: 40.0,
};

/// The settings for building the trees of coded rows.
pub(super) const ROW_TREES: Trees = Trees {
    merge_price: 0.05,
    flat_price_per_kib: 64.0,
    highest_flat_price: 64.0,
};

/// The bits that an additional tree must save.
pub(super) fn tree_price(env: Env) -> usize {
    64 + env.settings.tree_price.of(env.segment_len)
}
