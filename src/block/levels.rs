//! The table of levels. [`Settings`] explains each field.

use super::SEGMENT_LEN;
use super::codings::sorted;
use super::settings::Search::{Arrays, Contexts, Lines, Matches, Planes, Records, Sorted, Utf16};
use super::settings::{
    Challenger, GreedyEffort, HashTable, LazyEffort, OptimalEffort, Parser, Settings,
};
use super::support::cost::OneIn;
use super::tree;
use crate::Level;

pub(super) fn settings(level: Level) -> &'static Settings {
    match level {
        Level::Fast => &FAST,
        Level::Quickest => &QUICKEST,
        Level::Quick => &QUICK,
        Level::Default => &DEFAULT,
        Level::Better => &BETTER,
        Level::Best => &BEST,
        Level::Deep => &DEEP,
        Level::Sorting => &SORTING,
        Level::Max => &MAX,
    }
}

/// `--fast`: only basic blocks, which every release reads.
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

/// `-0` and `-1`: matches alone, since the other searches would take a fifth of the time.
pub(super) const QUICKEST: Settings = Settings {
    halves_inputs: false,
    filters: false,
    claimants: &[],
    rivals: &[Matches],
    parser: Parser::Greedy(GreedyEffort {
        table: table(7, 15),
        stride: 3,
        skip_bits: 6,
    }),
    difference_price: Some(OneIn(32)),
    ..QUICK
};

/// The settings of `-2` and `-3`.
pub(super) const QUICK: Settings = Settings {
    verifies: false,
    parser: Parser::Greedy(GreedyEffort {
        table: table(6, 16),
        stride: 2,
        skip_bits: 7,
    }),
    ..DEFAULT
};

/// The settings of `-4` to `-6`.
pub(super) const DEFAULT: Settings = Settings {
    chunk_len: 8 * SEGMENT_LEN,
    max_chunk_len: usize::MAX,
    halves_inputs: true,
    filters: true,
    verifies: true,
    baseline: None,
    sorts: false,
    forecast_error: OneIn::NONE,
    claimants: &[Utf16, Lines, Records, Planes],
    rivals: &[Matches, Arrays],
    part_len: tree::MAX_LEN,
    optimism: OneIn::NONE,
    skips_likely_losers: true,
    challenger: matches_challenge(OneIn(3), OneIn(64)),
    prefers_long_repeats: true,
    parser: Parser::Lazy(LazyEffort {
        tables: [table(5, 16), table(12, 17)],
        depth: 4,
        fill_len: 0,
        is_thorough: false,
    }),
    probe_factor: 1,
    min_probed_len: 4 << 10,
    abandons_close_trials: true,
    difference_price: Some(OneIn(64)),
    match_price: OneIn(50),
    context_price: OneIn(50),
    adapts_blocks: true,
    tree_price: OneIn(512),
    slices_of_stream: 8,
    samples_counts: true,
    coded_row_saving: OneIn(16),
    tree_prices_per_coded_row: 6,
};

/// The settings of `-7` to `-9`.
pub(super) const BETTER: Settings = Settings {
    halves_inputs: false,
    challenger: matches_challenge(OneIn(2), OneIn(64)),
    parser: Parser::Lazy(LazyEffort {
        tables: [table(5, 17), table(12, 19)],
        depth: 4,
        fill_len: 8,
        is_thorough: true,
    }),
    difference_price: Some(OneIn(256)),
    tree_price: OneIn(1024),
    ..DEFAULT
};

/// The settings of `-10` to `-15`.
pub(super) const BEST: Settings = Settings {
    halves_inputs: false,
    baseline: Some(&DEFAULT),
    difference_price: Some(OneIn(256)),
    rivals: &[Matches, Arrays, Contexts],
    optimism: OneIn(4),
    skips_likely_losers: false,
    challenger: matches_challenge(OneIn(2), OneIn::NONE),
    prefers_long_repeats: false,
    parser: Parser::Optimal(SHALLOW_SEARCH),
    probe_factor: 3,
    min_probed_len: 32 << 10,
    abandons_close_trials: false,
    match_price: OneIn::NONE,
    tree_price: OneIn(4096),
    slices_of_stream: 32,
    samples_counts: false,
    coded_row_saving: OneIn(32),
    tree_prices_per_coded_row: 3,
    ..DEFAULT
};

/// The settings of `-16` to `-19`.
pub(super) const DEEP: Settings = Settings {
    chunk_len: 16 * SEGMENT_LEN,
    optimism: OneIn(2),
    challenger: matches_challenge(OneIn(1), OneIn::NONE),
    parser: Parser::Optimal(DEEP_SEARCH),
    ..BEST
};

/// `-20`: sorting, with a shallow search for matches.
const SORTING: Settings = Settings {
    forecast_error: OneIn(16),
    challenger: BEST.challenger,
    parser: Parser::Optimal(OptimalEffort {
        tables: &[table(4, 15), table(8, 18), table(20, 18)],
        doublings: 3,
        ..SHALLOW_SEARCH
    }),
    ..MAX
};

/// The settings of `-21` and `-22`.
const MAX: Settings = Settings {
    chunk_len: sorted::MAX_TEXT,
    sorts: true,
    forecast_error: OneIn(4),
    rivals: &[Matches, Arrays, Contexts, Sorted],
    context_price: OneIn::NONE,
    ..DEEP
};

const SHALLOW_SEARCH: OptimalEffort = OptimalEffort {
    tables: &[table(5, 17), table(9, 19)],
    small_window_tables: Some(&[table(4, 15), table(7, 18), table(16, 18)]),
    doublings: 0,
    good_len: 96,
    is_deep: false,
};

const DEEP_SEARCH: OptimalEffort = OptimalEffort {
    tables: &[
        table(3, 13),
        table(4, 15),
        table(5, 17),
        table(7, 18),
        table(10, 18),
        table(16, 18),
        table(32, 18),
        table(64, 18),
    ],
    small_window_tables: None,
    doublings: 4,
    good_len: 400,
    is_deep: true,
};

const fn matches_challenge(optimism: OneIn, tiny_cost: OneIn) -> Option<Challenger> {
    Some(Challenger {
        search: Matches,
        optimism,
        tiny_cost,
    })
}

const fn table(hash_len: u32, bits: u32) -> HashTable {
    HashTable { hash_len, bits }
}
