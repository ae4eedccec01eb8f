//! The table of levels. [`Settings`] explains each field.

use super::MAX_SEQUENCE;
use super::codings::{basic, contexts, lines, matches, planes, records, sorted, utf16};
use super::engine::settings::{Parser, Settings};
use super::support::cost::OneIn;
use crate::Level;

/// The fields of a level's [`Settings`] that say how much input it takes together.
#[derive(Clone, Copy)]
pub(super) struct Batching {
    pub(super) chunk_len: usize,
    pub(super) max_chunk_len: usize,
    pub(super) sorts: bool,
}

/// The settings point to the encoder's code. These fields are copied out at compile time, so that a
/// program that only decodes can ask for them without linking that code.
pub(super) fn batching(level: Level) -> Batching {
    const fn of(level: Level) -> Batching {
        let settings = settings(level);
        Batching {
            chunk_len: settings.chunk_len,
            max_chunk_len: settings.max_chunk_len,
            sorts: settings.sorts,
        }
    }
    match level {
        Level::Fast => const { of(Level::Fast) },
        Level::Quick => const { of(Level::Quick) },
        Level::Default => const { of(Level::Default) },
        Level::Best => const { of(Level::Best) },
        Level::Max => const { of(Level::Max) },
    }
}

pub(super) const fn settings(level: Level) -> &'static Settings {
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
    max_chunk_len: MAX_SEQUENCE,
    filters: false,
    verifies: false,
    claimants: &[],
    rivals: &[],
    basic: basic::FIXED,
    ..DEFAULT
};

const QUICK: Settings = Settings {
    verifies: false,
    parser: Parser::Greedy,
    ..DEFAULT
};

pub(super) const DEFAULT: Settings = Settings {
    chunk_len: 8 * MAX_SEQUENCE,
    max_chunk_len: usize::MAX,
    filters: true,
    verifies: true,
    baseline: None,
    sorts: false,
    claimants: &[
        utf16::SEARCH,
        lines::SEARCH,
        records::SEARCH,
        planes::SEARCH,
    ],
    rivals: &[matches::SEARCH, records::ARRAY_SEARCH],
    basic: basic::ADAPTIVE,
    optimism: OneIn::NONE,
    skips_likely_losers: true,
    parser: Parser::Lazy,
    subtracts_literals: false,
    probes_densely: false,
    match_price: OneIn(50),
    context_price: OneIn(50),
    tree_price: OneIn(512),
    slices_of_stream: 8,
    samples_counts: true,
    coded_row_saving: OneIn(16),
    tree_prices_per_coded_row: 6,
};

pub(super) const BEST: Settings = Settings {
    baseline: Some(&DEFAULT),
    rivals: &[matches::SEARCH, records::ARRAY_SEARCH, contexts::SEARCH],
    optimism: OneIn(4),
    skips_likely_losers: false,
    parser: Parser::Optimal { doublings: 0 },
    probes_densely: true,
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
    rivals: &[
        matches::SEARCH,
        records::ARRAY_SEARCH,
        contexts::SEARCH,
        sorted::SEARCH,
    ],
    parser: Parser::Optimal { doublings: 3 },
    subtracts_literals: true,
    context_price: OneIn::NONE,
    ..BEST
};
