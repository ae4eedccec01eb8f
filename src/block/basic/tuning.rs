//! The numbers by which each level makes its basic blocks.
//!
//! Time is weighed against size by giving it a *price*: the bits that some work must save before it
//! is done. None of this is part of the format, so a later release may change any of it.

use crate::Level;
use crate::block::codec::PlanContext;
use crate::block::cost::{OneIn, Trees};

/// What a Huffman block must save. Stored blocks are so much quicker that a hair is not enough.
pub(super) const LEAST_BLOCK_SAVING: OneIn = OneIn(256);

/// Blocks of one length, with raw rows.
pub(super) struct Fixed {
    pub(super) block_bytes: usize,
    /// A shorter block is counted in full: its sample would say too little.
    pub(super) shortest_sampled: usize,
    pub(super) trees: Trees,
}

pub(super) const FAST: Fixed = Fixed {
    block_bytes: 128 << 10,
    shortest_sampled: 64 << 10,
    trees: Trees {
        merge_price: 0.2,
        flat_price_per_kib: 20.0,
        highest_flat_price: 300.0,
    },
};

/// Blocks that are fitted to the data.
pub(super) struct LevelTuning {
    pub(super) trees: Trees,
    /// The price of one more tree: so many bits, and this part of the chunk's bytes as further
    /// bits. A short chunk is over quickly whatever is done to it, so there a small gain will do.
    pub(super) tree_price_bits: usize,
    pub(super) tree_price_of_chunk: OneIn,

    /// About how many cells the splitter weighs in a window of a chunk, and in one of a stream.
    pub(super) cells_of_chunk: usize,
    pub(super) cells_of_stream: usize,
    /// Absent if every byte is to be counted.
    pub(super) sampling: Option<Sampling>,
    /// Below so many bits a byte, coded rows follow the changes too, and do best when long. There
    /// a cut costs so many tree prices.
    pub(super) lopsided_bits_per_byte: usize,
    pub(super) lopsided_cut_tree_prices: usize,

    pub(super) rows: CodedRows,
}

/// When the splitter goes by a sample.
#[derive(Clone, Copy)]
pub(super) struct Sampling {
    pub(super) shortest_window: usize,
    /// A calm window has at most one cut for each so many bytes.
    pub(super) bytes_per_cut: usize,
}

/// When a long row is coded, which takes time on both sides.
pub(super) struct CodedRows {
    pub(super) trees: Trees,
    /// A row of fewer bits than so many tree prices is not worth a look.
    pub(super) shortest_in_tree_prices: usize,
    /// It must save this part of itself, and so many tree prices.
    pub(super) saving: OneIn,
    pub(super) tree_prices: usize,
    /// And so many more for each row of its block that was coded before, up to this part of it.
    pub(super) tree_prices_per_earlier_row: usize,
    pub(super) most_for_earlier_rows: OneIn,
}

const DEFAULT: LevelTuning = LevelTuning {
    trees: Trees {
        merge_price: 0.02,
        flat_price_per_kib: 2.0,
        highest_flat_price: 40.0,
    },
    tree_price_bits: 64,
    tree_price_of_chunk: OneIn(512),
    cells_of_chunk: 32,
    cells_of_stream: 8,
    sampling: Some(Sampling {
        shortest_window: 64 << 10,
        bytes_per_cut: 256 << 10,
    }),
    lopsided_bits_per_byte: 4,
    lopsided_cut_tree_prices: 6,
    rows: CodedRows {
        trees: Trees {
            merge_price: 0.05,
            flat_price_per_kib: 64.0,
            highest_flat_price: 64.0,
        },
        shortest_in_tree_prices: 12,
        saving: OneIn(16),
        tree_prices: 2,
        tree_prices_per_earlier_row: 6,
        most_for_earlier_rows: OneIn(6),
    },
};

/// For `--best`.
const THOROUGH: LevelTuning = LevelTuning {
    tree_price_of_chunk: OneIn(1024),
    cells_of_stream: 32,
    sampling: None,
    rows: CodedRows {
        saving: OneIn(32),
        tree_prices_per_earlier_row: 3,
        ..DEFAULT.rows
    },
    ..DEFAULT
};

impl LevelTuning {
    pub(super) fn of(context: PlanContext) -> &'static Self {
        match context.level {
            Level::Best => &THOROUGH,
            _ => &DEFAULT,
        }
    }
}

/// What one more tree must save, in bits.
pub(super) fn tree_price(context: PlanContext) -> usize {
    let tuning = LevelTuning::of(context);
    tuning.tree_price_bits + tuning.tree_price_of_chunk.of(context.chunk_len)
}
