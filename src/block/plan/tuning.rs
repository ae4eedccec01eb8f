//! Every number that makes one level differ from another.
//!
//! Time is weighed against size by giving it a *price*: the bits that some work must save before it
//! is done. None of this is part of the format, so a later release may change any of it.

use crate::block::tree::TimePrices;

/// One part in so many.
#[derive(Clone, Copy)]
pub(in crate::block) struct OneIn(usize);

impl OneIn {
    pub(in crate::block) fn of(self, whole: usize) -> usize {
        whole / self.0
    }

    pub(in crate::block) fn less_than(self, whole: usize) -> usize {
        whole - self.of(whole)
    }
}

/// How much size a tree gives up to be quick.
#[derive(Clone, Copy)]
pub(in crate::block) struct Trees {
    /// The price of one byte's pass through one branch, in bits.
    merge_price: f32,
    /// The price of each flat, in bits for each KiB under the tree, and at most.
    flat_price_per_kib: f32,
    highest_flat_price: f32,
}

impl Trees {
    /// The prices for a tree over `len` bytes.
    pub(super) fn prices(self, len: usize) -> TimePrices {
        let for_time = self
            .highest_flat_price
            .min(self.flat_price_per_kib * len as f32 / 1024.0);
        TimePrices {
            merge_bits: self.merge_price,
            unpack_bits: self.merge_price * UNPACK_IN_MERGES,
            flat_bits: FLAT_BITS + for_time,
        }
    }
}

/// Trees for which only the size counts.
const SMALLEST_TREES: Trees = Trees {
    merge_price: 0.0,
    flat_price_per_kib: 0.0,
    highest_flat_price: 0.0,
};

/// About what it takes to write down one more flat, with its branch.
const FLAT_BITS: f32 = 5.0;

/// How long a byte's look-up in a flat takes, beside its pass through a branch.
const UNPACK_IN_MERGES: f32 = 0.6;

/// What a Huffman block must save. Stored blocks are so much quicker that a hair is not enough.
pub(super) const LEAST_BLOCK_SAVING: OneIn = OneIn(256);

/// Blocks of one length, with raw rows.
pub(in crate::block) struct Fixed {
    pub(in crate::block) block_bytes: usize,
    /// A shorter block is counted in full: its sample would say too little.
    pub(super) shortest_sampled: usize,
    pub(in crate::block) trees: Trees,
}

pub(in crate::block) const FAST: Fixed = Fixed {
    block_bytes: 128 << 10,
    shortest_sampled: 64 << 10,
    trees: Trees {
        merge_price: 0.2,
        flat_price_per_kib: 20.0,
        highest_flat_price: 300.0,
    },
};

/// Blocks that are fitted to the data.
pub(in crate::block) struct Fitted {
    pub(super) trees: Trees,
    /// The price of one more tree: so many bits, and this part of the chunk's bytes as further
    /// bits. A short chunk is over quickly whatever is done to it, so there a small gain will do.
    pub(super) tree_price_bits: usize,
    pub(super) tree_price_of_chunk: OneIn,

    /// About how many cells the splitter weighs in a window of bytes, and in one of a plane.
    pub(super) cells_of_bytes: usize,
    pub(super) cells_of_plane: usize,
    /// Absent if every byte is to be counted.
    pub(super) sampling: Option<Sampling>,
    /// Below so many bits a byte, coded rows follow the changes too, and do best when long. There
    /// a cut costs so many tree prices.
    pub(super) lopsided_bits_per_byte: usize,
    pub(super) lopsided_cut_tree_prices: usize,

    pub(super) rows: CodedRows,
    pub(super) arrays: Arrays,
    pub(super) records: Records,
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

/// When bytes are taken for an array of numbers.
pub(super) struct Arrays {
    /// What doubling the width must save.
    pub(super) saving_per_doubling: OneIn,
    /// What rotating must save.
    pub(super) rotation_saving: OneIn,
    /// How far the estimate may move from block to block before the choice is made anew.
    pub(super) drift: OneIn,
}

/// When bytes are taken for records, and how hard their fields are predicted.
pub(super) struct Records {
    /// What a short lag must gain on far ones for a search to be made.
    pub(super) least_gain: OneIn,
    /// And what more in a chunk of less than 128 KiB, where a vain search weighs more.
    pub(super) further_gain_if_short: OneIn,
    /// What records must save on bytes or an array. Their estimate is for one tree, and splitting
    /// and coded rows would take something off it.
    pub(super) saving: OneIn,
    /// And so much more if nearly all records repeat the one before, which coded rows are good at.
    pub(super) saving_among_runs: OneIn,
    /// What a layout must save for each doubt: two for a row, and for records that are longer than
    /// the shortest likely ones, the square of their doublings.
    pub(super) saving_per_doubt: OneIn,
    /// Longer records that seem to save less than this on shorter ones get a second look.
    pub(super) close_call: OneIn,
    /// What each step of a predictor must save of its field.
    pub(super) saving_per_step: OneIn,
    /// How far a layout's estimate may move from block to block before the search is made anew.
    pub(super) drift: OneIn,
}

pub(in crate::block) const DEFAULT: Fitted = Fitted {
    trees: Trees {
        merge_price: 0.02,
        flat_price_per_kib: 2.0,
        highest_flat_price: 40.0,
    },
    tree_price_bits: 64,
    tree_price_of_chunk: OneIn(512),
    cells_of_bytes: 32,
    cells_of_plane: 8,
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
    arrays: Arrays {
        saving_per_doubling: OneIn(50),
        rotation_saving: OneIn(400),
        drift: OneIn(100),
    },
    records: Records {
        least_gain: OneIn(16),
        further_gain_if_short: OneIn(16),
        saving: OneIn(25),
        saving_among_runs: OneIn(5),
        saving_per_doubt: OneIn(100),
        close_call: OneIn(4),
        saving_per_step: OneIn(128),
        drift: OneIn(8),
    },
};

/// What `--best` tries besides the default's blocks, where contexts are no clear win.
pub(in crate::block) const THOROUGH: Fitted = Fitted {
    tree_price_of_chunk: OneIn(1024),
    cells_of_plane: 32,
    sampling: None,
    rows: CodedRows {
        saving: OneIn(32),
        tree_prices_per_earlier_row: 3,
        ..DEFAULT.rows
    },
    ..DEFAULT
};

/// When the previous byte chooses the tree.
pub(in crate::block) struct Contexts {
    pub(super) trees: Trees,
    /// The price of each tree: this part of the chunk's bytes, as bits.
    pub(super) tree_price_of_chunk: OneIn,
    /// Where contexts save this part of the default's blocks, [`THOROUGH`] is not tried.
    pub(in crate::block) clear_win: OneIn,
}

pub(in crate::block) const CONTEXTS: Contexts = Contexts {
    trees: SMALLEST_TREES,
    tree_price_of_chunk: OneIn(2048),
    clear_win: OneIn(8),
};
