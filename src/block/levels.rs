//! The table of levels. [`Settings`] explains each field.

use super::SEGMENT_LEN;
use super::codings::sorted;
use super::settings::Search::{Arrays, Contexts, Lines, Matches, Planes, Records, Sorted, Utf16};
use super::settings::{HashTable, Parser, Settings};
use super::support::cost::OneIn;
use super::tree;
use crate::Level;

pub(super) fn settings(level: Level) -> &'static Settings {
    match level {
        Level::Fast => &FAST,
        Level::Quick => &QUICK,
        Level::Default => &DEFAULT,
        Level::Best => &BEST,
        Level::Max => &MAX,
    }
}

/// Only basic blocks, which every release reads.
pub(super) const FAST: Settings = Settings {
    max_chunk_len: SEGMENT_LEN,
    filters: false,
    verifies: false,
    claimants: &[],
    rivals: &[],
    part_len: 128 << 10,
    adapts_blocks: false,
    ..DEFAULT
};

pub(super) const QUICK: Settings = Settings {
    verifies: false,
    parser: Parser::Greedy {
        table: table(6, 16),
    },
    ..DEFAULT
};

pub(super) const DEFAULT: Settings = Settings {
    chunk_len: 8 * SEGMENT_LEN,
    max_chunk_len: usize::MAX,
    filters: true,
    verifies: true,
    baseline: None,
    sorts: false,
    claimants: &[Utf16, Lines, Records, Planes],
    rivals: &[Matches, Arrays],
    part_len: tree::MAX_LEN,
    optimism: OneIn::NONE,
    skips_likely_losers: true,
    challenger: Some(Matches),
    prefers_long_repeats: true,
    parser: Parser::Lazy {
        tables: [table(5, 16), table(12, 17)],
        depth: 4,
    },
    probe_factor: 1,
    min_probed_len: 4 << 10,
    abandons_close_trials: true,
    subtracts_literals: false,
    match_price: OneIn(50),
    context_price: OneIn(50),
    adapts_blocks: true,
    tree_price: OneIn(512),
    slices_of_stream: 8,
    samples_counts: true,
    coded_row_saving: OneIn(16),
    tree_prices_per_coded_row: 6,
};

pub(super) const BEST: Settings = Settings {
    baseline: Some(&DEFAULT),
    rivals: &[Matches, Arrays, Contexts],
    optimism: OneIn(4),
    skips_likely_losers: false,
    challenger: None,
    prefers_long_repeats: false,
    parser: optimal(0),
    probe_factor: 3,
    min_probed_len: 32 << 10,
    abandons_close_trials: false,
    match_price: OneIn::NONE,
    tree_price: OneIn(1024),
    slices_of_stream: 32,
    samples_counts: false,
    coded_row_saving: OneIn(32),
    tree_prices_per_coded_row: 3,
    ..DEFAULT
};

const MAX: Settings = Settings {
    chunk_len: sorted::MAX_TEXT,
    sorts: true,
    rivals: &[Matches, Arrays, Contexts, Sorted],
    optimism: OneIn(2),
    parser: optimal(3),
    subtracts_literals: true,
    context_price: OneIn::NONE,
    ..BEST
};

const fn optimal(doublings: u32) -> Parser {
    Parser::Optimal {
        tables: [
            table(4, 15),
            table(6, 17),
            table(9, 18),
            table(16, 18),
            table(32, 17),
        ],
        doublings,
        good_len: 96,
    }
}

const fn table(hash_len: u32, bits: u32) -> HashTable {
    HashTable { hash_len, bits }
}
